//! What the solver makes of every operation on whole numbers, against brute force on seeded formulas.

use fastrand::Rng;

use crate::arith::{Condition, Facts, Poly, Verdict};
use crate::source::Span;
use crate::symbol::Symbol;
use crate::syntax::{Expr, Prop, Sort};
use crate::{Compilation, Program};

const HEADER: &str = "const t = [3, 0, 7, 255, 1] const u = [i*i-9 for i < 40] const eight = 8
                      fun twice(x:int) = x+x  fun is_odd(x:int) = x & 1 = 1";
const PARAMETERS: &str = "(a, i:int, p:bool)";

fn whole(rng: &mut Rng, depth: usize) -> String {
    let Some(depth) = depth.checked_sub(1) else {
        let leaves = ["a", "a", "i", "i", "0", "1", "2", "3", "7", "eight", "(-2)", "length(t)"];
        return leaves[rng.usize(..leaves.len())].to_owned();
    };
    let [x, y] = [(); 2].map(|()| {
        let depth = rng.usize(..=depth);
        whole(rng, depth)
    });
    match rng.usize(..17) {
        kind @ 0..6 => format!("({x} {} {y})", ["+", "-", "*", "&", "|", "xor"][kind]),
        kind @ 6..9 => format!("({x} {} abs({y}))", ["^", "<<", ">>"][kind - 6]),
        kind @ 9..11 => format!("{}({x}, {y})", ["min", "max"][kind - 9]),
        kind @ 11..14 => format!("{}({x})", ["abs", "log", "twice"][kind - 11]),
        14 => format!("{}[{x} mod 5]", if rng.bool() { "t" } else { "u" }),
        15 => format!("(let i = {x} in {y})"),
        _ => format!("(if {} then {x} else {y})", truth(rng, depth)),
    }
}

fn truth(rng: &mut Rng, depth: usize) -> String {
    let (x, y) = (whole(rng, depth), whole(rng, depth.min(1)));
    match rng.usize(..if depth == 0 { 8 } else { 13 }) {
        kind @ 0..6 => format!("({x} {} {y})", ["=", "<>", "<", "<=", ">", ">="][kind]),
        6 => "p".to_owned(),
        7 => format!("is_odd({x})"),
        8 => format!("(~{})", truth(rng, depth - 1)),
        kind => {
            let connective = ["/\\", "\\/", "=>", "="][kind - 9];
            format!("({} {connective} {})", truth(rng, depth - 1), truth(rng, depth - 1))
        }
    }
}

/// A program with a function `f0`, `f1` and so on for each of the bodies.
fn program(bodies: &[String]) -> Program {
    let function = |(position, body)| format!("fun f{position}{PARAMETERS} = {body}\n");
    let source =
        format!("{HEADER}\n{}", bodies.iter().enumerate().map(function).collect::<String>());
    Compilation::of("test.tst", &source).result.unwrap_or_else(|it| panic!("{source}\n{it:?}"))
}

fn bodies(texts: &[String]) -> Vec<Expr> {
    let program = program(texts);
    let body = |position| program.function_body(Symbol::new(&format!("f{position}"))).cloned();
    (0..texts.len()).filter_map(body).collect()
}

/// Values for the three parameters.
fn points() -> impl Iterator<Item = impl Fn(Symbol) -> Option<i64>> {
    let all = (0..10).flat_map(|a| (-6..6).flat_map(move |i| [[a, i, 0], [a, i, 1]]));
    all.map(|point| {
        move |name: Symbol| Some(point[["a", "i", "p"].iter().position(|it| *it == name.as_str())?])
    })
}

fn rounds(default: usize) -> usize {
    default * std::env::var("TSTC_TEST_SCALE").map_or(1, |scale| scale.parse().unwrap())
}

#[test]
fn no_false_formula_is_called_valid_and_every_counterexample_is_one() {
    let (mut rng, mut counts) = (Rng::with_seed(4), [0; 3]);
    for _ in 0..rounds(300) {
        let texts = [1, 2].map(|depth| truth(&mut rng, depth));
        let [fact, goal] = [0, 1].map({
            let bodies = bodies(&texts);
            move |position| Prop::holding(bodies[position].clone())
        });
        let breaks = |value_of: &dyn Fn(Symbol) -> Option<i64>| {
            (fact.evaluate(&value_of), goal.evaluate(&value_of)) == (Some(true), Some(false))
        };
        match Facts::default().with(Condition::of(&fact)).prove(&Condition::of(&goal)) {
            Verdict::Valid => {
                assert!(!points().any(|point| breaks(&point)), "called valid: {fact} |= {goal}");
                counts[0] += 1;
            }
            Verdict::Refuted(example) => {
                let value_of = |name| i64::try_from(example.evaluate(&Poly::variable(name))?).ok();
                let overflows = fact.evaluate(&value_of).and(goal.evaluate(&value_of)).is_none();
                assert!(
                    breaks(&value_of) || overflows,
                    "{example} does not refute {fact} |= {goal}"
                );
                counts[1] += 1;
            }
            Verdict::Undecided => counts[2] += 1,
        }
    }
    let [valid, refuted, undecided] = counts;
    assert!(valid > 40 && refuted > 40 && undecided * 10 < valid + refuted, "{counts:?}");
}

/// Reconstruction writes polynomials back, and `tstc elaborate` prints them.
#[test]
fn a_polynomial_is_written_as_source_with_the_same_sort_and_values() {
    let mut rng = Rng::with_seed(5);
    for _ in 0..rounds(300) {
        let text = if rng.bool() { whole(&mut rng, 3) } else { truth(&mut rng, 2) };
        let written = bodies(std::slice::from_ref(&text)).remove(0);
        let Some(normal) = Poly::of(&written).to_expr(Span::default()) else { continue };
        let texts = [written.to_string(), normal.written_as(written.sort()).to_string()];
        for reread in bodies(&texts) {
            assert_eq!(
                reread.sort() == Sort::Bool,
                written.sort() == Sort::Bool,
                "{text} became {reread}"
            );
            let values = points().filter_map(|it| written.evaluate(&it).zip(reread.evaluate(&it)));
            values.for_each(|(value, same)| assert_eq!(value, same, "{text} became {reread}"));
        }
    }
}

fn verdict(fact: &str, goal: &str) -> (Verdict, bool) {
    let bodies = bodies(&[fact.to_owned(), goal.to_owned()]);
    let [fact, goal] = [0, 1].map(|position| Prop::holding(bodies[position].clone()));
    let breaks = |a, i| {
        let value_of = |name: Symbol| Some(if name.as_str() == "a" { a } else { i });
        (fact.evaluate(&value_of), goal.evaluate(&value_of)) == (Some(true), Some(false))
    };
    let is_false = (0..70).any(|a| (-3..70).any(|i| breaks(a, i)));
    (Facts::default().with(Condition::of(&fact)).prove(&Condition::of(&goal)), is_false)
}

#[test]
fn what_divide_and_conquer_needs_is_proved() {
    for (fact, goal) in [
        ("a > 1", "log(a) = log(a-a/2)+1"),
        ("a > 1", "log(a/2) < log(a)"),
        ("a > 3", "log(a/4)+2 <= log(a)"),
        ("a > 1", "a*log(a) >= (a/2)*log(a/2) + (a-a/2)*log(a-a/2) + a"),
        ("a > 1", "max(log(a/2), log(a-a/2))+1 = log(a)"),
        ("a > 0", "a > 0 => 2^a = 2*2^(a-1)"),
        ("a > 0", "a > 0 => a*2^a = 2*(a-1)*2^(a-1) + 2^a"),
        ("i >= 0", "2^(a+max(i, 0)) = 2^a * 2^max(i, 0)"),
        ("a < i", "2*3^a < 3^max(i, 0)"),
        ("true", "log(2^a) = a"),
        ("a > 0", "a <= 2^log(a) /\\ 2^log(a) < 2*a"),
        ("a <= 1000", "log(a) <= 10"),
        ("a <= 10", "2^a <= 1024"),
    ] {
        assert!(matches!(verdict(fact, goal), (Verdict::Valid, false)), "{fact} |= {goal}");
    }
}

/// The claims are near the edge of what is true, so a wrong constant in an axiom shows.
#[test]
fn no_false_claim_about_logarithms_and_powers_is_called_valid() {
    let (mut rng, mut valid) = (Rng::with_seed(6), 0);
    let operands = [
        "a",
        "a+1",
        "a/2",
        "a-a/2",
        "(a+1)/2",
        "a/4",
        "a/3",
        "2*a",
        "2*a+1",
        "abs(i)",
        "max(i-1, 0)",
        "5",
    ];
    for _ in 0..rounds(300) {
        let [left, right] = [(); 2].map(|()| {
            let x = operands[rng.usize(..operands.len())];
            let forms = [
                "log(#)",
                "log(#)",
                "log(#)",
                "2^(#)",
                "2*2^(#)",
                "3^(#)",
                "2^log(#)",
                "log(2^(#))",
                "(#)",
                "a*log(#)",
            ];
            forms[rng.usize(..forms.len())].replace('#', x)
        });
        let goal =
            format!("{left} {} {right} + {}", ["<=", "=", "<"][rng.usize(..3)], rng.i32(-2..3));
        let fact = format!(
            "a {} {} /\\ {}",
            [">", "<="][rng.usize(..2)],
            rng.u8(..10),
            ["true", "a <= i", "i = a+1"][rng.usize(..3)]
        );
        if let (Verdict::Valid, is_false) = verdict(&fact, &goal) {
            assert!(!is_false, "called valid: {fact} |= {goal}");
            valid += 1;
        }
    }
    assert!(valid > 30, "{valid}");
}
