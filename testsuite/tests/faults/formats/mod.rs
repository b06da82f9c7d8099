//! The text, CSV and raw formats.

mod csv;
mod pipes;
mod raw;
mod text;

use std::ffi::OsString;
use std::num::NonZeroUsize;

use tstc_backend::{Loaded, Mode};
use tstc_frontend::{Compilation, lower};
use tstc_runtime::{Input, Output};

use crate::common::Finished;

const SOURCE: &str = include_str!("../../sources/formats.tst");

#[expect(deprecated, reason = "the IR comes straight from the checker")]
fn load_source(mode: Mode) -> Loaded {
    let Compilation { sources, result, .. } = Compilation::of("formats.tst", SOURCE);
    let mut program = lower(&result.unwrap(), &sources);
    tstc_ir::passes::optimise(&mut program, mode).unwrap();
    Loaded::new(&program, mode).unwrap()
}

fn run_in_pieces(build: &Loaded, arguments: &str, input: &[u8], chunk_bytes: usize) -> Finished {
    let arguments =
        Vec::from_iter(arguments.split_whitespace().chain(["--numbers"]).map(OsString::from));
    let outcome = build.interpret(&arguments).and_then(|mut run| {
        (run.input, run.output) = (Some(Input::Text(input.to_vec())), Output::Capture);
        (run.workers, run.chunk_bytes) = (NonZeroUsize::MIN, chunk_bytes.try_into().unwrap());
        build.run(run)
    });
    let (output, fault) = match outcome {
        Ok(mut outcome) => (outcome.captured.swap_remove(0), outcome.fault),
        Err(fault) => (Vec::new(), Some(fault)),
    };
    Finished {
        code: Some(fault.as_ref().map_or(0, |fault| fault.status as i32)),
        stdout: String::from_utf8_lossy(&output).trim_end().replace('\n', " "),
        // The hint on a second line depends on how much input has arrived.
        stderr: fault
            .map_or(String::new(), |fault| fault.message.lines().next().unwrap().to_owned()),
    }
}

/// Runs `SOURCE` with the command-line `arguments`, and returns the numbers that it prints, separated by spaces.
/// Asserts that the result is the same in both builds, and however `input` is cut into pieces.
#[track_caller]
fn read_numbers(arguments: &str, input: impl AsRef<[u8]>) -> Finished {
    static BUILDS: std::sync::LazyLock<[Loaded; 2]> =
        std::sync::LazyLock::new(|| [Mode::Plain, Mode::Checked].map(load_source));
    let ([plain, checked], input) = (&*BUILDS, input.as_ref());
    let context = format!("{arguments} < {}", input.escape_ascii());
    println!("{context}");
    let result = run_in_pieces(plain, arguments, input, 1 << 16);
    for (build, chunk_bytes) in [(plain, 1), (plain, 7), (checked, 1 << 16)] {
        let other = run_in_pieces(build, arguments, input, chunk_bytes);
        assert_eq!(other, result, "{context}, in pieces of {chunk_bytes} bytes");
    }
    result
}

/// Asserts that `input` is rejected with `cause` after `output`, that the error names the flags of each of
/// `readings`, and that those flags give that reading's numbers.
#[track_caller]
fn assert_ambiguous(
    arguments: &str,
    input: impl AsRef<[u8]>,
    (output, cause): (&str, &str),
    readings: &[(&str, &str)],
) {
    let rejected = read_numbers(arguments, &input);
    rejected.expect_error(2, output, cause);
    for (flags, numbers) in readings {
        rejected.expect_error(2, output, &format!("`{flags}`"));
        read_numbers(&format!("{arguments} {flags}"), &input).expect(numbers);
    }
}

/// Returns up to `max_count` of `pieces`, chosen at random.
fn join_random_pieces(random: &mut fastrand::Rng, pieces: &[&str], max_count: usize) -> String {
    (0..random.usize(..=max_count)).map(|_| pieces[random.usize(..pieces.len())]).collect()
}
