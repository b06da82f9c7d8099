//! One run of one process, as a library call.

mod channels;

use crate::allocator::Allocator;
use crate::fault::Fault;
use crate::formats::{CHUNK_BYTES, Format, Input, InputOptions, Output, Style};
use crate::program::Program;
use crate::session::{Outcome, Request, talk_to};
use crate::system::Interrupt;
use std::num::NonZeroUsize;
use std::sync::Arc;
use std::time::Duration;

/// What to run, and how. Start from [`Run::new`].
#[derive(Clone)]
pub struct Run {
    pub entry: String,
    /// A word for each parameter: a `bool` is 0 or 1, and a `float` is its bits.
    pub arguments: Vec<i64>,
    /// Feeds the used channel that has no other input, or else the provided one.
    pub input: Option<Input>,
    pub inputs: Vec<(String, Input)>,
    /// Where channels go that have no other output. For `Stdout`, used ones go to `Stderr`.
    pub output: Output,
    pub outputs: Vec<(String, Output)>,
    /// The format of `input` and of standard input. If they feed no channel that takes input, it is
    /// that of all `inputs`.
    pub read: Format,
    /// The formats of the inputs of single channels.
    pub reads: Vec<(String, Format)>,
    /// The format of standard output, and of the provided channel in `output`. If no channel goes
    /// there, it is that of all `outputs`.
    pub write: Format,
    /// The formats of the outputs of single channels.
    pub writes: Vec<(String, Format)>,
    pub input_options: InputOptions,
    /// The most bytes of input that are read at a time. It changes no message.
    pub chunk_bytes: NonZeroUsize,
    pub style: Style,
    pub until: Option<i64>,
    pub workers: NonZeroUsize,
    /// The length of a tick on the wall clock. It is not zero.
    pub tick: Option<Duration>,
    pub max_lag: Option<Duration>,
    /// Moves processes between workers at every chance, at random from this seed, and fails if a
    /// program that has finished has not freed all its memory.
    pub stress: Option<u64>,
    /// Records the provided channel until this many messages have been printed on it. In a checked
    /// build it also lets the run go on past a missed tick, which is then its fault at the end.
    pub watch: usize,
    /// Cuts off a provided channel that goes on and on, or stays silent, while no input is taken.
    pub stop_if_endless: bool,
    /// In a checked build on one worker: fails a run that stays in one tick for very long, while no input is taken.
    pub stop_if_stuck: bool,
    /// Where a channel is left open, lets the processes finish what they can still do, for up to
    /// two seconds. A run that counts or traces always does.
    pub settle: bool,
    /// In a checked build: counts processes, messages and work, on one worker.
    pub count: bool,
    /// In a checked build: records this many events, on one worker.
    pub trace: usize,
    /// In a checked build: finds the most work on a chain of causes to each message, on one worker.
    /// With `count`, it finds the most actions on any chain instead.
    pub chains: bool,
    pub(crate) interrupt: Option<Arc<Interrupt>>,
}

impl Run {
    /// With no input, captured output, and a worker for each available core.
    pub fn new(entry: &str, arguments: &[i64]) -> Run {
        Run {
            entry: entry.to_owned(),
            arguments: arguments.to_vec(),
            input: None,
            inputs: Vec::new(),
            output: Output::Capture,
            outputs: Vec::new(),
            read: Format::Text,
            reads: Vec::new(),
            write: Format::Text,
            writes: Vec::new(),
            input_options: InputOptions::default(),
            chunk_bytes: const { NonZeroUsize::new(CHUNK_BYTES).unwrap() },
            style: Style::default(),
            until: None,
            workers: std::thread::available_parallelism().unwrap_or(NonZeroUsize::MIN),
            tick: None,
            max_lag: None,
            stress: None,
            watch: 0,
            stop_if_endless: false,
            stop_if_stuck: false,
            chains: false,
            settle: false,
            count: false,
            trace: 0,
            interrupt: None,
        }
    }
}

impl Program {
    /// Gives an error if the run cannot start. What goes wrong later is in the outcome.
    pub fn run(&self, mut run: Run) -> Result<Outcome, Fault> {
        let launch = self.launch(&run.entry, &run.arguments)?;
        let mut output_monitors = Vec::new();
        let channels =
            channels::open(&self.description, launch.entry, &mut run, &mut output_monitors)?;
        let request = Request {
            memory: &Allocator,
            until: run.until,
            workers: run.workers.get(),
            tick: run.tick,
            max_lag: run.max_lag,
            stress: run.stress,
            watch: run.watch,
            stop_if_endless: run.stop_if_endless,
            stop_if_stuck: run.stop_if_stuck,
            chains: run.chains,
            settle: run.settle,
            count: run.count,
            trace: run.trace,
            interrupt: run.interrupt,
            call_stack: None,
            // A run that only measures has no result that unused input could falsify.
            checks_surplus: !matches!(run.output, Output::Discard),
            output_monitors,
        };
        Ok(talk_to(self, &launch, channels, request))
    }
}
