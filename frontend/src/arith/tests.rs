//! The solver against brute force, on seeded random formulas.

use fastrand::Rng;

use super::{Condition, Facts, Poly, Verdict};
use crate::source::Span;
use crate::symbol::Symbol;
use crate::syntax::{Connective, Expr, ExprKind, Operator, Prop, PropKind, Relation};

const NAMES: [&str; 3] = ["a", "b", "c"];
const BOUND: i64 = 6;

fn number(value: i64) -> Expr {
    Expr::number(value, Span::default())
}

fn variable(name: &str) -> Expr {
    Expr { kind: ExprKind::Variable(Symbol::new(name)), span: Span::default() }
}

fn binary(operator: Operator, left: Expr, right: Expr) -> Expr {
    Expr {
        kind: ExprKind::Binary(operator, Box::new(left), Box::new(right)),
        span: Span::default(),
    }
}

fn prop(kind: PropKind) -> Prop {
    Prop { kind, span: Span::default() }
}

fn random_expr(rng: &mut Rng, depth: usize, is_linear: bool) -> Expr {
    let inner = |rng: &mut Rng| random_expr(rng, depth - 1, is_linear);
    match rng.usize(..if depth == 0 { 3 } else { 10 }) {
        0 => number(rng.i64(0..12)),
        1 | 2 => variable(NAMES[rng.usize(..NAMES.len())]),
        3 | 4 => binary(Operator::Add, inner(rng), inner(rng)),
        5 => binary(Operator::Subtract, inner(rng), inner(rng)),
        6..9 if is_linear || rng.bool() => {
            binary(Operator::Multiply, number(rng.i64(2..8)), inner(rng))
        }
        6..9 => binary(Operator::Multiply, inner(rng), inner(rng)),
        _ => {
            let divisor = if is_linear || rng.bool() {
                number(rng.i64(1..6))
            } else {
                binary(Operator::Add, variable("c"), number(1))
            };
            binary(
                if rng.bool() { Operator::Divide } else { Operator::Modulo },
                inner(rng),
                divisor,
            )
        }
    }
}

fn random_prop(rng: &mut Rng, depth: usize, is_linear: bool) -> Prop {
    use Relation::*;
    let inner = |rng: &mut Rng| Box::new(random_prop(rng, depth - 1, is_linear));
    prop(match rng.usize(..if depth == 0 { 2 } else { 6 }) {
        0 | 1 => {
            let relation =
                [Equal, NotEqual, Less, LessOrEqual, Greater, GreaterOrEqual][rng.usize(..6)];
            PropKind::Compare(
                relation,
                random_expr(rng, 2, is_linear),
                random_expr(rng, 2, is_linear),
            )
        }
        2 => PropKind::Not(inner(rng)),
        kind => PropKind::Binary(
            [Connective::And, Connective::Or, Connective::Implies][kind - 3],
            inner(rng),
            inner(rng),
        ),
    })
}

/// Evaluates the written trees, which shares nothing with the solver's polynomials.
fn breaks(facts: &[Prop], goal: &Prop, value_of: &impl Fn(Symbol) -> Option<i64>) -> bool {
    facts.iter().all(|fact| fact.evaluate(value_of) == Some(true))
        && goal.evaluate(value_of) == Some(false)
}

/// Returns how many goals were valid, refuted and undecided.
fn compare_with_brute_force(
    seed: u64,
    rounds: usize,
    is_linear: bool,
    is_bounded: bool,
) -> [usize; 3] {
    let mut rng = Rng::with_seed(seed);
    let mut counts = [0; 3];
    for _ in 0..rounds {
        let mut facts: Vec<Prop> =
            (0..rng.usize(..4)).map(|_| random_prop(&mut rng, 1, is_linear)).collect();
        if is_bounded {
            facts.extend(NAMES.map(|name| {
                prop(PropKind::Compare(Relation::LessOrEqual, variable(name), number(BOUND)))
            }));
        }
        let goal = random_prop(&mut rng, 2, is_linear);
        let question = format!(
            "{} |= {goal}",
            facts.iter().map(|fact| format!("{fact}; ")).collect::<String>()
        );
        let has_small_counterexample = (0..(BOUND + 1).pow(3)).any(|point| {
            let position = |name: Symbol| NAMES.iter().position(|it| *it == name.as_str());
            breaks(&facts, &goal, &|name| {
                Some(point / (BOUND + 1).pow(position(name)? as u32) % (BOUND + 1))
            })
        });
        let known =
            facts.iter().fold(Facts::default(), |known, fact| known.with(Condition::of(fact)));
        match known.prove(&Condition::of(&goal)) {
            Verdict::Valid => {
                assert!(!has_small_counterexample, "called valid: {question}");
                counts[0] += 1;
            }
            Verdict::Refuted(example) => {
                let value_of = |name| i64::try_from(example.evaluate(&Poly::variable(name))?).ok();
                assert!(breaks(&facts, &goal, &value_of), "{example} does not refute {question}");
                assert!(has_small_counterexample || !is_bounded, "called invalid: {question}");
                counts[1] += 1;
            }
            Verdict::Undecided => {
                assert!(!is_linear, "undecided: {question}");
                counts[2] += 1;
            }
        }
    }
    counts
}

fn rounds(default: usize) -> usize {
    default * std::env::var("TSTC_TEST_SCALE").map_or(1, |scale| scale.parse().unwrap())
}

#[test]
fn linear_formulas_are_decided_exactly() {
    for is_bounded in [true, false] {
        let [valid, refuted, _] = compare_with_brute_force(1, rounds(800), true, is_bounded);
        assert!(
            valid > 100 && refuted > 100,
            "the sample is lopsided: {valid} valid, {refuted} refuted"
        );
    }
}

#[test]
fn nonlinear_formulas_are_never_wrongly_called_valid() {
    let [valid, refuted, undecided] = compare_with_brute_force(2, rounds(400), false, false);
    assert!(
        valid > 40 && refuted > 40 && undecided * 20 < valid + refuted,
        "{valid} valid, {refuted} refuted, {undecided} undecided"
    );
}

#[test]
fn a_polynomial_prints_as_an_equal_expression() {
    let mut rng = Rng::with_seed(3);
    for _ in 0..rounds(1000) {
        let written = random_expr(&mut rng, 3, false);
        let printed = Poly::of(&written).to_expr(Span::default()).unwrap();
        let values = NAMES.map(|_| rng.i64(0..9));
        let value_of =
            |name: Symbol| NAMES.iter().position(|it| *it == name.as_str()).map(|at| values[at]);
        assert_eq!(
            printed.evaluate(&value_of),
            written.evaluate(&value_of),
            "{written} became {printed}"
        );
    }
}

#[test]
fn a_counterexample_meets_the_facts_that_do_not_bear_on_the_goal() {
    let [a, b, c, n] = ["a", "b", "c", "n"].map(|name| Poly::of(&variable(name)));
    let is_positive = |poly: &Poly| Condition::at_least(poly, &Poly::constant(1));
    let facts = Facts::default().with(is_positive(&a)).with(is_positive(&b));
    let Verdict::Refuted(example) = facts.prove(&is_positive(&n)) else { panic!("not refuted") };
    assert_eq!(example.to_string(), "n = 0");
    assert!(example.evaluate(&(&a * &b)) > Some(0));

    // No values meet this, which the solver cannot prove. It must not claim to have any.
    let cube = |poly: &Poly| &(poly * poly) * poly;
    let facts = facts.with(Condition::equal(&(&cube(&a) + &cube(&b)), &cube(&c)));
    assert!(matches!(facts.prove(&is_positive(&n)), Verdict::Undecided));
}

#[test]
fn a_binder_hides_what_is_known_of_its_name() {
    let [a, b] = ["a", "b"].map(|name| Poly::of(&variable(name)));
    let facts = Facts::default()
        .with(Condition::at_least(&a, &Poly::constant(5)))
        .with(Condition::at_least(&b, &a))
        .beneath_binder(Symbol::new("a"));
    assert!(facts.entails_at_least(&b, &Poly::constant(5)));
    assert!(!facts.entails_at_least(&a, &Poly::constant(1)) && !facts.entails_at_least(&b, &a));
}

#[test]
fn overflow_proves_nothing() {
    let huge = (0..4)
        .fold(number(i64::MAX), |power, _| binary(Operator::Multiply, power, number(i64::MAX)));
    let (left, right) =
        (Poly::of(&huge), Poly::of(&binary(Operator::Add, huge.clone(), number(1))));
    assert!(matches!(Facts::default().prove(&Condition::equal(&left, &right)), Verdict::Undecided));
}
