//! What the targets `values`, `raw` and `csv` share: runs of processes that pass on what they read.

use std::num::NonZeroUsize;

use tstc_backend::{Loaded, Mode};
use tstc_frontend::{Compilation, lower};
use tstc_runtime::{Format, Input, Run, Status};

const SOURCE: &str = include_str!("../../tests/sources/formats.tst");

thread_local! {
    static BUILD: Loaded = load();
}

/// What came out, and the error after it.
#[derive(PartialEq)]
pub struct Passed {
    pub output: Vec<u8>,
    pub error: Option<String>,
}

impl std::fmt::Debug for Passed {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{} {:?}", self.output.escape_ascii(), self.error)
    }
}

#[expect(deprecated, reason = "the IR comes straight from the checker")]
fn load() -> Loaded {
    let Compilation { sources, result, .. } = Compilation::of("formats.tst", SOURCE);
    let mut program = lower(&result.unwrap(), &sources);
    tstc_ir::passes::optimise(&mut program, Mode::Plain).unwrap();
    Loaded::new(&program, Mode::Plain).unwrap()
}

/// The first byte chooses among `choices`, and the second the size of the pieces in which the rest is read.
pub fn choose<'a, T: Copy>(choices: &[T], bytes: &'a [u8]) -> Option<(T, usize, &'a [u8])> {
    let ([choice, size], rest) = bytes.split_first_chunk()?;
    Some((choices[usize::from(*choice) % choices.len()], 1 + usize::from(size % 16), rest))
}

pub fn pass(process: &str, input: &[u8], read: Format, write: Format) -> Passed {
    pass_in_pieces(process, input, read, write, input.len() + 1)
}

pub fn pass_in_pieces(
    process: &str,
    input: &[u8],
    read: Format,
    write: Format,
    size: usize,
) -> Passed {
    thread_local! {
        /// Making one asks the system for the number of cores, which is slow.
        static TEMPLATE: Run = Run::new("", &[]);
    }
    let mut run = TEMPLATE.with(Run::clone);
    (run.entry, run.input) = (process.to_owned(), Some(Input::Text(input.to_vec())));
    (run.read, run.write) = (read, write);
    (run.workers, run.chunk_bytes) = (NonZeroUsize::MIN, size.try_into().unwrap());
    let mut outcome = BUILD.with(|build| build.run(run)).unwrap();
    let error = outcome.fault.map(|fault| {
        assert_eq!(fault.status, Status::BadInput, "{fault}");
        // The hint on a second line depends on how much has come.
        fault.message.lines().next().unwrap().to_owned()
    });
    Passed { output: outcome.captured.swap_remove(0), error }
}
