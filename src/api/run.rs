//! Running a program in this process.

use std::ffi::OsString;
use std::fmt;
use std::num::NonZeroUsize;

use tstc_frontend::limits::with_deep_stack;
use tstc_runtime::{Input, InputOptions, SkipCount};

use super::data::{DecimalMark, EmptyRows, Format, IrregularRows, Value};
use super::error::Error;
use super::transcript::Transcript;

/// The native code of a [`Program`](crate::Program), in memory. Its runs are independent of each
/// other, and threads may share it.
pub struct Loaded(tstc_backend::Loaded);

/// Which process to run, and on what. Input is written as for a compiled program.
///
/// ```
/// use tstc::{Checker, Mode, Run};
///
/// let source = "type beats{n} = ({n+1}) +{ beat : beats{n} }
///               decl clock{n} : . |- (x : beats{n})
///               proc x <- clock{n} = x.beat ; x <- clock{n}";
/// let loaded = Checker::new().check_text("clock.tst", source)?.load(Mode::Plain)?;
/// let transcript = loaded.run(&Run::new("clock").indices([2]).until(7).timed(true))?;
/// assert!(transcript.provided().starts_with("beat@3 ; beat@6"));
/// # Ok::<(), tstc::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Run {
    process: String,
    arguments: Vec<Value>,
    input: Vec<u8>,
    named_inputs: Vec<(String, Vec<u8>)>,
    read: Format,
    reads: Vec<(String, Format)>,
    write: Format,
    writes: Vec<(String, Format)>,
    input_options: InputOptions,
    timed: bool,
    until: Option<u64>,
    workers: Option<NonZeroUsize>,
}

/// As many as `--workers` takes.
const MAX_WORKERS: NonZeroUsize = NonZeroUsize::new(1024).unwrap();

impl Loaded {
    pub(super) fn new(loaded: tstc_backend::Loaded) -> Loaded {
        Loaded(loaded)
    }

    /// Runs a process to its end, and returns what it sent.
    ///
    /// All of that is kept in memory, so a process that sends for ever needs [`Run::until`]. If the
    /// run fails half way, [`Error::transcript`] has what was sent before.
    pub fn run(&self, run: &Run) -> Result<Transcript, Error> {
        let request = run.request(&self.0)?;
        let mut outcome =
            with_deep_stack(|| self.0.run(request)).map_err(|fault| Error::of_run(fault, None))?;
        let transcript = Transcript::of(&mut outcome);
        match outcome.fault {
            None => Ok(transcript),
            Some(fault) => Err(Error::of_run(fault, Some(transcript))),
        }
    }

    /// Acts as the program's executable would with these arguments, and returns its exit code. Its
    /// help calls it `name`.
    ///
    /// **This takes over the process.** It reads standard input, prints, and sets a memory limit that
    /// outlasts the call, and past which the process exits. With `--tick`, `--stats` or `--trace` it
    /// handles SIGINT and SIGTERM, and leaves them at their defaults.
    pub fn run_as_main(&self, name: &str, arguments: &[OsString]) -> u8 {
        with_deep_stack(|| tstc_runtime::main(&self.0, name, arguments))
    }

    /// For `tstc time`, which watches and traces its runs.
    pub(crate) fn runtime(&self) -> &tstc_runtime::Program {
        &self.0
    }
}

impl Run {
    /// A run of `process` with no indices and no input.
    pub fn new(process: &str) -> Run {
        Run {
            process: process.to_owned(),
            arguments: Vec::new(),
            input: Vec::new(),
            named_inputs: Vec::new(),
            read: Format::Text,
            reads: Vec::new(),
            write: Format::Text,
            writes: Vec::new(),
            input_options: InputOptions::default(),
            timed: false,
            until: None,
            workers: None,
        }
    }

    /// Sets its indices, in the order of its declaration.
    pub fn indices(self, indices: impl IntoIterator<Item = u64>) -> Run {
        self.arguments(indices.into_iter().map(Value::Nat))
    }

    /// The same, for indices of any sort.
    pub fn arguments(self, values: impl IntoIterator<Item = Value>) -> Run {
        Run { arguments: values.into_iter().collect(), ..self }
    }

    /// Sets what stands for standard input: it feeds the used channel that has no other input, or
    /// else the provided one.
    pub fn input(self, messages: impl Into<Vec<u8>>) -> Run {
        Run { input: messages.into(), ..self }
    }

    /// Feeds the channel of this name, as `--in` does.
    pub fn input_on(mut self, channel: &str, messages: impl Into<Vec<u8>>) -> Run {
        self.named_inputs.push((channel.to_owned(), messages.into()));
        self
    }

    /// Sets the format of [`input`](Self::input), as `--read` does.
    pub fn read(self, format: Format) -> Run {
        Run { read: format, ..self }
    }

    /// Sets the format of the input of the channel of this name.
    pub fn read_on(mut self, channel: &str, format: Format) -> Run {
        self.reads.push((channel.to_owned(), format));
        self
    }

    /// Sets the format of what is sent on the provided channel, as `--write` does.
    pub fn write(self, format: Format) -> Run {
        Run { write: format, ..self }
    }

    /// Sets the format of what is sent on the channel of this name.
    pub fn write_on(mut self, channel: &str, format: Format) -> Run {
        self.writes.push((channel.to_owned(), format));
        self
    }

    /// Reads the number that a type calls `name` from the CSV column with this heading or `#N`, as `--column` does.
    pub fn column(mut self, name: &str, heading: &str) -> Run {
        self.input_options.columns.push((name.to_owned(), heading.to_owned()));
        self
    }

    /// Sets the decimal mark of the input, as `--decimal` does.
    pub fn decimal_mark(mut self, mark: DecimalMark) -> Run {
        self.input_options.decimal_mark = Some(mark.inner());
        self
    }

    /// Ignores the first `count` rows of each CSV input, as `--skip-rows` does.
    pub fn skip_rows(mut self, count: u64) -> Run {
        self.input_options.skip_rows.push(SkipCount { channel: None, count });
        self
    }

    /// Ignores the first `count` rows of the CSV input of `channel`.
    pub fn skip_rows_on(mut self, channel: &str, count: u64) -> Run {
        self.input_options.skip_rows.push(SkipCount { channel: Some(channel.to_owned()), count });
        self
    }

    /// Ignores the first `count` bytes of each raw input, as `--skip-bytes` does.
    pub fn skip_bytes(mut self, count: u64) -> Run {
        self.input_options.skip_bytes.push(SkipCount { channel: None, count });
        self
    }

    /// Ignores the first `count` bytes of the raw input of `channel`.
    pub fn skip_bytes_on(mut self, channel: &str, count: u64) -> Run {
        self.input_options.skip_bytes.push(SkipCount { channel: Some(channel.to_owned()), count });
        self
    }

    /// Sets the meaning of an empty row in CSV input that has one column, as `--empty-rows` does.
    pub fn empty_rows(mut self, policy: EmptyRows) -> Run {
        self.input_options.empty_rows = Some(policy.into_inner());
        self
    }

    /// Sets the meaning of CSV rows that look like summaries, as `--irregular-rows` does.
    pub fn irregular_rows(mut self, policy: IrregularRows) -> Run {
        self.input_options.irregular_rows = Some(policy.into_inner());
        self
    }

    /// Sets whether each message in the transcript has its tick, as in `b1@3`.
    pub fn timed(self, timed: bool) -> Run {
        Run { timed, ..self }
    }

    /// Stops the run before the first message that is later than `tick`.
    pub fn until(self, tick: u64) -> Run {
        Run { until: Some(tick), ..self }
    }

    /// Uses at most this many threads, the caller's included. The default is one for each core.
    pub fn workers(self, workers: NonZeroUsize) -> Run {
        Run { workers: Some(workers), ..self }
    }

    fn request(&self, program: &tstc_runtime::Program) -> Result<tstc_runtime::Run, Error> {
        // The runtime says what is wrong with the name, or with the number of arguments.
        let sorts = program.parameter_sorts(&self.process).unwrap_or_default();
        let word = |(place, value): (usize, &Value)| value.word(sorts.get(place).copied());
        let words = self.arguments.iter().enumerate().map(word).collect::<Result<Vec<_>, _>>()?;
        let mut request = tstc_runtime::Run::new(&self.process, &words);
        request.input = Some(Input::Text(self.input.clone()));
        let named = self.named_inputs.iter().cloned();
        request.inputs = named.map(|(channel, text)| (channel, Input::Text(text))).collect();
        let inner = |(channel, format): &(String, Format)| (channel.clone(), format.inner());
        (request.read, request.reads) = (self.read.inner(), self.reads.iter().map(inner).collect());
        (request.write, request.writes) =
            (self.write.inner(), self.writes.iter().map(inner).collect());
        request.input_options = self.input_options.clone();
        request.style.timed = self.timed;
        request.until = self.until.map(|tick| tick.try_into().unwrap_or(i64::MAX));
        request.workers = self.workers.unwrap_or(request.workers).min(MAX_WORKERS);
        Ok(request)
    }
}

impl fmt::Debug for Loaded {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Loaded").finish_non_exhaustive()
    }
}
