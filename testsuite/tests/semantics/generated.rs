//! Generated programs. `TSTC_SEEDS=0..10000` chooses which, and `TSTC_SHOW=1` prints each one.

use std::collections::BTreeMap;
use std::ops::Range;

use tstc_frontend::Symbol;
use tstc_testsuite::generate::{Scenario, generate, scenario};
use tstc_testsuite::reference::{self, Request, Value};

use crate::comparison::Comparison;
use crate::coverage;
use crate::isolation::{self, Watchdog, seeds};
use crate::native::Accepted;

/// The first seeds cover everything. Others are sure to only in greater numbers.
const QUICK: Range<u64> = 0..56;
const ENOUGH_TO_COVER: usize = 400;

// How the process of one seed starts the lines that are meant for the test.
const COVERS: &str = "covers: ";
const REJECTED: &str = "rejected: ";
const REPLACED: &str = "replaces a program that is beyond the solver";

#[test]
fn native_code_equals_the_reference() {
    if let Some(seed) = isolation::own_seed() {
        return try_seed(seed);
    }
    let mut covered: BTreeMap<String, usize> = BTreeMap::new();
    let (mut failures, mut rejected) = (Vec::new(), Vec::new());
    isolation::for_each_seed(seeds(QUICK), |seed, output| {
        let (said, problem) = (str::from_utf8(&output.stdout), str::from_utf8(&output.stderr));
        let lines = |start| said.unwrap().lines().filter_map(move |it| it.strip_prefix(start));
        lines(COVERS).for_each(|it| *covered.entry(it.to_owned()).or_default() += 1);
        for line in lines(REJECTED) {
            println!("seed {seed} is rejected: {line}");
            rejected.push(seed);
        }
        if !output.status.success() || lines(COVERS).next().is_none() {
            println!("seed {seed} fails ({}): {}", output.status, problem.unwrap());
            failures.push(seed);
        } else {
            if std::env::var_os("TSTC_SHOW").is_some() {
                println!("{}", std::fs::read_to_string(path(seed, "")).unwrap());
            }
            std::fs::remove_file(path(seed, "")).unwrap();
        }
    });
    println!("programs by what they cover: {covered:#?}");
    let missing: Vec<_> =
        coverage::REQUIRED.split(", ").filter(|it| !covered.contains_key(*it)).collect();
    println!("not covered: {missing:?}");
    assert!(failures.is_empty(), "these seeds fail: {failures:?}");
    assert!(rejected.is_empty(), "these seeds are well typed, but rejected: {rejected:?}");
    let replaced = covered.get(REPLACED).copied().unwrap_or(0);
    assert!(
        replaced <= 1 + seeds(QUICK).count() / 100,
        "{replaced} programs are beyond the solver"
    );
    if seeds(QUICK) == QUICK || seeds(QUICK).count() >= ENOUGH_TO_COVER {
        assert!(missing.is_empty(), "no program covers {missing:?}");
    }
}

#[test]
fn a_seed_always_gives_the_same_program() {
    assert_eq!(generate(7).source, generate(7).source);
    assert_ne!(generate(7).source, generate(8).source);
    assert_eq!(scenario(7).program.source, scenario(7).program.source);
}

fn path(seed: u64, suffix: &str) -> String {
    format!("{}/seed-{seed}{suffix}.tst", env!("CARGO_TARGET_TMPDIR"))
}

/// The part of the test that has a process to itself.
fn try_seed(seed: u64) {
    let watchdog = Watchdog::start();
    watchdog.begin("generating and checking");
    let scenario = within_the_solvers_limits(seed);
    let (source, accepted) = first_accepted(&scenario, seed);
    let (process, arguments) =
        (scenario.program.process.clone(), scenario.program.arguments.clone());
    let request = Request { process, arguments, until: scenario.until, seed, ..Request::default() };
    // A hang or a crash leaves no chance to save the program afterwards.
    let until = request.until.map_or(String::new(), |tick| format!(" --until {tick}"));
    let decl = &accepted.program.process(Symbol::new(&request.process)).unwrap().decl;
    let arguments = decl.parameters.indices.iter().zip(&request.arguments).map(|(index, &word)| {
        format!(" {}={}", index.name, Value::of_word(index.name.name.sort(), word))
    });
    let command = format!("{}{}{until}", request.process, String::from_iter(arguments));
    std::fs::write(path(seed, ""), format!("{source}% {command}\n")).unwrap();
    eprintln!("{} {command}", path(seed, ""));

    watchdog.begin("the reference");
    let expected = reference::observe(&accepted.program, &request, scenario.delivery);
    let expected = expected.unwrap_or_else(|violation| fail(&violation.to_string()));
    let pieces =
        expected.pieces.iter().map(|it| format!("% channel {}: {}\n", it.channel, it.text));
    let notes = format!("% {command}\n{}", String::from_iter(pieces));
    std::fs::write(path(seed, ""), format!("{source}{notes}")).unwrap();

    let passes = coverage::passes(&accepted).into_iter().map(str::to_owned);
    for feature in coverage::covered(&scenario, source, &expected).into_iter().chain(passes) {
        println!("\n{COVERS}{feature}");
    }

    let comparison = Comparison {
        accepted: &accepted,
        request: &request,
        expected: &expected,
        watchdog: &watchdog,
    };
    comparison.in_every_build().unwrap_or_else(|problem| fail(&problem));
}

/// A random expression now and then needs a proof that the checker says is beyond it. Such a program
/// gives way to another with the same hazard.
fn within_the_solvers_limits(seed: u64) -> Scenario {
    let is_beyond = |scenario: &Scenario| {
        Accepted::of("generated.tst", &scenario.program.explicit_source).is_err_and(|errors| {
            ["within the solver's limits", "too large to reason about"]
                .iter()
                .any(|words| errors.contains(words))
        })
    };
    let first = scenario(seed);
    if !is_beyond(&first) {
        return first;
    }
    println!("\n{COVERS}{REPLACED}");
    scenario(seed + (Scenario::PERIOD << 32))
}

/// A rejection fails the test. The form that leaves inference or reconstruction nothing to do still
/// runs, which shows that the fault is theirs and not the generator's.
fn first_accepted(scenario: &Scenario, seed: u64) -> (&str, Accepted) {
    let Scenario { program, source_with_holes, .. } = scenario;
    let mut forms = Vec::from_iter(source_with_holes);
    forms.extend([&program.source, &program.explicit_source]);
    forms.dedup();
    let mut rejection = None;
    for source in forms {
        match Accepted::of("generated.tst", source) {
            Ok(accepted) => {
                if let Some(errors) = rejection.as_deref().and_then(|it: &str| it.lines().next()) {
                    println!("\n{REJECTED}{}: {errors}", path(seed, "-rejected"));
                }
                return (source, accepted);
            }
            Err(errors) => {
                std::fs::write(path(seed, "-rejected"), source).unwrap();
                rejection = Some(errors);
            }
        }
    }
    fail(&format!("{}: {}", path(seed, "-rejected"), rejection.unwrap_or_default()))
}

fn fail(problem: &str) -> ! {
    eprintln!("{problem}");
    std::process::exit(1)
}
