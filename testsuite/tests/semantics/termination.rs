//! No program that is proved to terminate stays in one tick on the reference.

use tstc_frontend::{Compilation, Symbol, Termination};
use tstc_testsuite::generate::{cycles, scenario};
use tstc_testsuite::reference::{Request, stays_in_a_tick};

use crate::isolation::seeds;

/// A run of a small program that takes so many steps is taken to be stuck. One that is proved gets far more.
const STEPS: u64 = 20_000;
const STEPS_IF_PROVED: u64 = 50_000_000;

/// Whether the process is proved to terminate, and whether its run stays in a tick. `None` if it is ill typed.
fn verdicts(source: &str, request: &Request) -> Option<(bool, bool)> {
    let program = Compilation::of("generated.tst", source).result.ok()?;
    let is_proved =
        matches!(program.termination(Symbol::new(&request.process))?, Termination::Proved);
    let is_stuck =
        stays_in_a_tick(&program, request, if is_proved { STEPS_IF_PROVED } else { STEPS });
    assert!(!(is_proved && is_stuck), "this is proved to terminate, but does not:\n{source}");
    Some((is_proved, is_stuck))
}

#[test]
fn random_cycles_of_calls_are_proved_only_if_they_end() {
    let (all, mut proved, mut stuck) = (seeds(0..400), 0, 0);
    for seed in all.clone() {
        let request =
            Request { process: "main".to_owned(), until: Some(3), seed, ..Request::default() };
        let source = cycles(seed);
        let (is_proved, is_stuck) =
            verdicts(&source, &request).unwrap_or_else(|| panic!("ill typed:\n{source}"));
        (proved, stuck) = (proved + usize::from(is_proved), stuck + usize::from(is_stuck));
    }
    println!("of {} programs, {proved} are proved and {stuck} are stuck", all.clone().count());
    assert!(10 * proved.min(stuck) > all.count(), "{proved} are proved and {stuck} are stuck");
}

#[test]
fn generated_programs_and_their_mutants_are_proved_only_if_they_end() {
    let (mut proved, mut refused) = (0, 0);
    for seed in seeds(0..12) {
        let (scenario, mut random) = (scenario(seed), fastrand::Rng::with_seed(seed));
        let program = scenario.program;
        let (process, arguments, until) =
            (program.process, program.arguments, scenario.until.or(Some(40)));
        let request = Request { process, arguments, until, seed, ..Request::default() };
        let changes =
            [("{n-1}", "{n}"), ("(n-1,", "(n,"), ("tick ; ", ""), ("{n > 0}", "{n >= 0}")];
        let mutants = changes.into_iter().filter_map(|(from, to)| {
            let (at, _) = random.choice(Vec::from_iter(program.source.match_indices(from)))?;
            Some(format!("{}{to}{}", &program.source[..at], &program.source[at + from.len()..]))
        });
        for (is_proved, _) in
            mutants.chain([program.source.clone()]).filter_map(|it| verdicts(&it, &request))
        {
            *(if is_proved { &mut proved } else { &mut refused }) += 1;
        }
    }
    println!("{proved} are proved and {refused} are not");
    assert!(proved > 0 && refused > 0, "{proved} are proved and {refused} are not");
}
