//! Short programs that would take minutes stop near the end of their budget, which is small here.

use super::{begin, charge, is_exhausted, spent};
use crate::analysis::analyse;
use crate::diagnostic::Diagnostic;
use crate::limits::with_deep_stack;
use crate::load::load;
use crate::options::Overrides;
use crate::source::Source;
use crate::{hints, names};

const BUDGET: u64 = 2_000_000;

/// The errors of `source`, with the search for suggestions. Asserts that the work stays near the budget.
fn errors_within_budget(source: &str) -> Vec<Diagnostic> {
    with_deep_stack(|| {
        let mut no_includes = |_: &Source, _: &str| Err(String::new());
        let mut loaded =
            load(Source::new("hard.tst", source), Overrides::default(), &mut no_includes);
        let mut program = names::resolve(loaded.files, &mut loaded.errors).0;
        assert_eq!(loaded.errors, []);
        begin(BUDGET);
        let mut analysis = analyse(&mut program, &loaded.sources, None);
        hints::add(&program, &loaded.sources, &mut analysis);
        assert!((BUDGET..3 * BUDGET).contains(&spent()), "{} units for {source:.200}", spent());
        analysis.errors.into_iter().map(|(_, error)| error).collect()
    })
}

fn blames_the_budget(error: &Diagnostic) -> bool {
    error.texts().any(|text| text.contains("has used up the work"))
}

const INDICES: &str = "{a}{b}{c}{d}{e}{f}{g}{h}";

fn power_of_a_sum(exponent: usize) -> String {
    vec!["(a+b+c+d+e+f+g+h+1)"; exponent].join("*")
}

#[test]
fn a_comparison_pays_for_its_arithmetic_and_leaves_enough_for_easy_ones() {
    let pair =
        "type @0[A]{n}{m} = !{m*m > 1}. (@0[A]{(m-1) mod 3}{n*m} * @1[@1[A]{m}]{(m-1) mod 3})
                type @1[A]{n} = &{ q : @1[&{ p : A, r : A }]{n} }";
    let errors = errors_within_budget(&format!(
        "#options --syntax=explicit
         {} {}
         decl f[A]{{n}}{{m}} : (y : s0[A]{{m+n}}{{n}}) |- (x : t0[A]{{m+n}}{{n}})
         proc x <- f[A]{{n}}{{m}} y = x <-> y
         decl easy{{n | n > 1}} : (y : ?{{n > 2}}. 1) |- (x : ?{{n > 0}}. 1)
         proc x <- easy{{n}} y = x <-> y",
        pair.replace('@', "s"),
        pair.replace('@', "t"),
    ));
    let titles: Vec<&str> = errors.iter().map(|error| error.title.as_str()).collect();
    assert_eq!(titles, ["could not decide whether `y` has the right type"]);
    assert!(blames_the_budget(&errors[0]), "{errors:?}");
}

#[test]
fn many_questions_share_one_budget() {
    let claim = |number: usize| {
        let factor = (number + 1).pow(3);
        format!(
            "decl f{number}{{a}}{{b}}{{c | a*a*a+b*b*b = {factor}*c*c*c /\\ a > 0 /\\ b > 0}} : . |- (x : 1)
             proc x <- f{number}{{a}}{{b}}{{c}} = impossible\n"
        )
    };
    let errors = errors_within_budget(&(0..100).map(claim).collect::<String>());
    assert!(is_exhausted() && errors.len() == 100);
    assert!(errors.iter().all(|error| error.title == "this cannot be proved impossible"));
    assert!(blames_the_budget(&errors[99]), "{:?}", errors[99]);
}

#[test]
fn substitution_overflows_when_the_work_runs_out() {
    let errors = errors_within_budget(&format!(
        "type t{INDICES} = &{{ go : t{} }}
         decl p{INDICES} : (y : t{INDICES}) |- (x : 1)
         proc x <- p{INDICES} y = {} x <-> y",
        format!("{{{}}}", power_of_a_sum(3)).repeat(8),
        "y.go ; ".repeat(20),
    ));
    assert!(errors[0].primary.message.contains("<too large>"), "{errors:?}");
}

#[test]
fn written_polynomials_overflow_when_the_work_runs_out() {
    let definition = |number| format!("type t{number}{INDICES} = ({{{}}})1\n", power_of_a_sum(5));
    let errors = errors_within_budget(&(0..40).map(definition).collect::<String>());
    assert!(errors.iter().any(blames_the_budget), "{errors:?}");
}

#[test]
fn a_variance_that_takes_too_long_to_find_is_not_guessed() {
    const COUNT: usize = 100;
    let arguments = |show: &dyn Fn(usize) -> String| {
        (0..COUNT).map(|it| format!("[{}]", show(it))).collect::<String>()
    };
    // Each round of the fixed point finds that one more parameter is reached.
    let errors = errors_within_budget(&format!(
        "type t{} = A0 * {}t{}  eqtype t{} <= t{}",
        arguments(&|it| format!("A{it}")),
        "[]".repeat(COUNT),
        arguments(&|it| format!("A{}", (it + 1) % COUNT)),
        arguments(&|it| if it + 1 == COUNT { "1 * 1" } else { "1" }.to_owned()),
        arguments(&|_| "1".to_owned()),
    ));
    assert_eq!(errors.len(), 1);
}

#[test]
fn what_inference_has_spent_is_not_missing_afterwards() {
    with_deep_stack(|| {
        let source =
            "decl f{n} : . |- (x : ({?}) 1) proc x <- f{n} = delay {(n*n+5) mod 4} ; close x";
        let mut no_includes = |_: &Source, _: &str| Err(String::new());
        let mut loaded =
            load(Source::new("easy.tst", source), Overrides::default(), &mut no_includes);
        let mut program = names::resolve(loaded.files, &mut loaded.errors).0;
        begin(BUDGET);
        charge(BUDGET as usize);
        assert!(analyse(&mut program, &loaded.sources, None).errors.is_empty());
        assert!(spent() < BUDGET, "{}", spent());
    })
}
