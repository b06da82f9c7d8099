//! The input reader. No input makes a checked build miss a tick, or differ from a plain one.

#![no_main]

use std::num::NonZeroUsize;

use tstc_backend::{Loaded, Mode};
use tstc_frontend::{Compilation, lower};
use tstc_runtime::{Input, Run, Status};

const PROCESSES: [&str; 5] = ["numbers", "lists", "trees", "serves", "echoes"];

thread_local! {
    static BUILDS: [Loaded; 2] = [Mode::Plain, Mode::Checked].map(load);
}

// The first byte chooses the process. What follows a `|` feeds the provided channel.
libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Some((&choice, text)) = bytes.split_first() else { return };
    let process = PROCESSES[usize::from(choice) % PROCESSES.len()];
    let [plain, checked] = BUILDS.with(|builds| builds.each_ref().map(|it| run(it, process, text)));
    assert_ne!(checked.1, Some(Status::MissedTiming));
    // After a fault, how far the other channels got is not fixed.
    assert!(plain == checked || plain.1.is_some() && checked.1.is_some(), "{plain:?}\n{checked:?}");
});

#[expect(deprecated, reason = "the IR comes straight from the checker")]
fn load(mode: Mode) -> Loaded {
    let Compilation { sources, result, .. } =
        Compilation::of("input.tst", include_str!("input.tst"));
    let mut program = lower(&result.unwrap(), &sources);
    tstc_ir::passes::optimise(&mut program, mode).unwrap();
    Loaded::new(&program, mode).unwrap()
}

fn run(build: &Loaded, process: &str, text: &[u8]) -> (Vec<String>, Option<Status>) {
    let mut texts = text.splitn(2, |&byte| byte == b'|').map(|it| Input::Text(it.to_vec()));
    let mut run = Run::new(process, &[]);
    (run.workers, run.style.timed, run.input) = (NonZeroUsize::MIN, true, texts.next());
    run.inputs.extend(texts.next().map(|text| ("x".to_owned(), text)));
    let outcome = build.run(run).unwrap();
    let texts = outcome.captured.iter().map(|it| String::from_utf8_lossy(it).into_owned());
    (texts.collect(), outcome.fault.map(|fault| fault.status))
}
