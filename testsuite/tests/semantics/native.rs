//! Compiles and runs native code in this process.

use std::num::NonZeroUsize;

use tstc_backend::{Loaded, Mode};
use tstc_frontend::{Compilation, Program, SourceMap};
use tstc_runtime::{Fault, Outcome, Run};
use tstc_testsuite::reference::{Request, Transcript};

pub struct Accepted {
    pub program: Program,
    sources: SourceMap,
}

impl Accepted {
    /// The checked program, or its errors as a user sees them.
    pub fn of(path: &str, text: &str) -> Result<Accepted, String> {
        let Compilation { sources, result, .. } = Compilation::of(path, text);
        match result {
            Ok(program) => Ok(Accepted { program, sources }),
            Err(errors) => Err(errors.iter().map(|it| it.render(&sources, false) + "\n").collect()),
        }
    }

    pub fn lower(&self) -> tstc_ir::Program {
        tstc_frontend::lower(&self.program, &self.sources)
    }
}

/// What `outputs` gives if native code agrees with the reference.
pub fn expected_outputs(transcript: &Transcript) -> Vec<String> {
    [&transcript.outputs[..], &transcript.asides].concat()
}

#[expect(deprecated, reason = "the tests choose the IR")]
pub fn load(mut program: tstc_ir::Program, mode: Mode) -> Loaded {
    tstc_ir::passes::optimise(&mut program, mode).expect("the passes keep the IR valid");
    Loaded::new(&program, mode).expect("valid IR compiles")
}

/// The run that `request` describes, with `--timed` and still without input.
pub fn timed_run(request: &Request, workers: usize) -> Run {
    let mut run = Run::new(&request.process, &request.arguments);
    run.style.timed = true;
    run.until = request.until;
    run.workers = NonZeroUsize::new(workers).expect("there is a worker");
    run
}

/// The text of the provided channel and then of each used one, and then the asides, sorted.
pub fn outputs(loaded: &Loaded, run: Run) -> (Vec<String>, Option<Fault>) {
    let outcome = loaded.run(run).expect("the run starts");
    let (texts, mut asides) = texts(&outcome);
    asides.sort();
    ([texts, asides].concat(), outcome.fault)
}

/// The text of the provided channel and then of each used one, and the asides.
pub fn texts(outcome: &Outcome) -> (Vec<String>, Vec<String>) {
    let texts = outcome.captured.iter().map(|it| String::from_utf8_lossy(it).trim_end().to_owned());
    (texts.collect(), String::from_utf8_lossy(&outcome.asides).lines().map(String::from).collect())
}

pub fn without_ticks(text: &str) -> String {
    let mut parts = text.split('@');
    let first = parts.next().into_iter();
    first.chain(parts.map(|part| part.trim_start_matches(|c: char| c.is_ascii_digit()))).collect()
}
