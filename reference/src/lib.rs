//! The reference semantics: the paper's multiset rewriting rules, run on a checked explicit program.
//!
//! It is the yardstick for native code, so it shares nothing with the IR, the back end or the runtime,
//! and it prefers the rules as printed to speed. Each step applies one rule, chosen at random among
//! those that apply, and verifies the rule's side condition on times. The playground runs it too.

mod configuration;
mod evaluate;
mod indices;
mod input;
mod notation;
mod operations;
mod outside;
mod play;
mod process;
mod quiescence;
mod records;
mod session;
mod tracer;
mod value;

use std::collections::BTreeSet;

use tstc_frontend::syntax::{Decl, Primitive};
use tstc_frontend::{Program, Symbol};

use configuration::{Configuration, Object};
use evaluate::Globals;
use indices::Indices;
use notation::Script;
use outside::Agent;
pub use play::{Playback, play};
use process::Proc;
pub use records::Printed;
pub use value::Value;

/// Runs one process, with the outside world at the other end of each of its channels.
pub fn run(program: &Program, request: &Request) -> Result<Transcript, Violation> {
    let report = observe(program, request, Delivery::default())?;
    require(report.overflow == Overflow::None, || "an index overflows".to_owned())?;
    Ok(report.transcript)
}

/// Like [`run`], with input that may stop or stall, and with all that can be asked of native code.
pub fn observe(
    program: &Program,
    request: &Request,
    delivery: Delivery,
) -> Result<Report, Violation> {
    observe_within(program, request, delivery, configuration::STEPS)
}

/// Whether a run up to [`Request::until`] is still going after so many steps, or never finishes an expression.
pub fn stays_in_a_tick(program: &Program, request: &Request, steps: u64) -> bool {
    let report = observe_within(program, request, Delivery::default(), steps);
    report.is_err_and(|Violation(problem)| problem.starts_with("still "))
}

fn observe_within(
    program: &Program,
    request: &Request,
    delivery: Delivery,
    steps: u64,
) -> Result<Report, Violation> {
    let globals = Globals::of(program)?;
    let mut configuration = Configuration::new(program, request.seed, request.until);
    configuration.most_steps = steps;
    let decl = declaration(program, &request.process)?;
    let fed = decl.uses.len().min(1);
    let texts = (0..=decl.uses.len()).map(|at| match &request.input {
        Input::Improvised => None,
        Input::Text(text) => Some(if at == fed { text.as_str() } else { "" }),
    });
    let scripts =
        texts.map(|text| text.map(notation::parse).transpose()).collect::<Checked<_>>()?;
    start(&mut configuration, &globals, decl, &request.arguments, scripts, delivery)?;
    let ending = quiescence::run_out(&mut configuration)?;

    let (records, channels) = (&configuration.records, 0..=decl.uses.len());
    let outputs: Vec<_> = channels.clone().map(|at| records.output(at)).collect();
    let asides = records.asides(decl.uses.len() + 1);
    let mut aside_texts: Vec<_> = asides.iter().map(|it| it.text(true)).collect();
    aside_texts.sort();
    Ok(Report {
        pieces: records.pieces(decl.uses.len() + 1),
        silent: channels.clone().filter(|&at| records.is_silent(at)).collect(),
        transcript: Transcript {
            outputs: outputs.iter().map(|it| it.text(true)).collect(),
            inputs: channels.map(|at| records.input(at)).collect(),
            asides: aside_texts,
            is_finished: ending.is_finished,
            rules: &configuration.rules | &globals.rules.take(),
            longest_run: configuration.longest_run,
        },
        outputs,
        asides,
        overflow: ending.overflow,
        surplus: ending.surplus,
        work: ending.work,
        backlog: ending.backlog,
        left: ending.left,
        primitives: globals.primitives.take(),
    })
}

fn declaration<'p>(program: &'p Program, process: &str) -> Checked<&'p Decl> {
    let item = program.process(Symbol::new(process));
    item.map(|it| &it.decl).ok_or_else(|| Violation(format!("there is no process `{process}`")))
}

/// Adds the process, and the outside world with a script for each channel. One that has none is improvised.
fn start<'p>(
    configuration: &mut Configuration<'p>,
    globals: &'p Globals<'p>,
    decl: &'p Decl,
    arguments: &[i64],
    scripts: Vec<Option<Script>>,
    delivery: Delivery,
) -> Checked<()> {
    let sorts = decl.parameters.indices.iter().map(|index| index.name.name.sort());
    require(sorts.len() == arguments.len(), || format!("expected {} indices", sorts.len()))?;
    let arguments: Vec<_> =
        sorts.zip(arguments).map(|(sort, &word)| Value::of_word(sort, word)).collect();
    let provided = configuration.fresh_channel();
    let used: Vec<_> = decl.uses.iter().map(|_| configuration.fresh_channel()).collect();
    let mut root = Proc::start(globals, decl.name.name, &arguments, provided, &used, 0)?;
    root.lane = configuration.tracer.spawn(root.name, 0);
    configuration.add(Object::Proc(root));
    let indices = Indices::of(globals, &decl.parameters, &arguments)?;
    let ends = (provided, &used[..]);
    for agent in Agent::around(decl, &indices, scripts, delivery, ends, configuration) {
        configuration.add(Object::Outside(agent));
    }
    Ok(())
}

/// What to run.
#[derive(Clone, Debug, Default)]
pub struct Request {
    pub process: String,
    /// A `bool` is 0 or 1, and a float is its bits.
    pub arguments: Vec<i64>,
    pub input: Input,
    /// Nothing happens later than this tick.
    pub until: Option<i64>,
    /// Decides the order of the rules, and what is improvised.
    pub seed: u64,
}

/// What the outside world says.
#[derive(Clone, Debug, Default)]
pub enum Input {
    /// Anything that the types allow, at any time that they allow.
    #[default]
    Improvised,
    /// Like standard input: it feeds the first used channel, or else the provided one.
    Text(String),
}

/// How improvised input comes. By default all of it does, and at once.
#[derive(Clone, Copy, Debug, Default)]
pub struct Delivery {
    /// The input of each used channel stops after this many messages.
    pub used_stop_after: Option<usize>,
    /// The same for the provided channel.
    pub provided_stops_after: Option<usize>,
    /// Now and then the next message comes only when no rule applies without it.
    pub stalls: bool,
    /// Where the outside may choose the time of its first message, it lets `until` pass.
    pub stays_silent: bool,
}

/// Outputs and inputs start with the provided channel, and go on with the used ones.
#[derive(Clone, Debug)]
pub struct Transcript {
    /// What the program sent, as a checked build prints it with `--timed`, without the line break.
    pub outputs: Vec<String>,
    /// What the outside world sent, in the notation of input.
    pub inputs: Vec<String>,
    /// What the program sent on the channels that were part of its input, sorted.
    pub asides: Vec<String>,
    /// Whether no process or message is left.
    pub is_finished: bool,
    /// The rules that were applied, by the paper's names.
    pub rules: BTreeSet<&'static str>,
    /// The most messages that one end of a channel sent before the other end sent any.
    pub longest_run: usize,
}

/// Channels are numbered as in a [`Transcript`].
#[derive(Clone, Debug)]
pub struct Report {
    pub transcript: Transcript,
    pub outputs: Vec<Printed>,
    pub asides: Vec<Printed>,
    /// The input in the order of its delivery. Each channel has a first piece that waits for nothing.
    pub pieces: Vec<Piece>,
    /// The channels whose input stays open and says nothing.
    pub silent: Vec<usize>,
    pub overflow: Overflow,
    pub surplus: Surplus,
    /// The work done, unless it depends on the length of a queue or on when a proof is sent.
    pub work: Option<u128>,
    /// The most unread messages on one channel while everything waited for input.
    pub backlog: usize,
    /// The processes that have not ended, by name.
    pub left: BTreeSet<(String, Halt)>,
    /// Those that were applied, other than in a constant.
    pub primitives: BTreeSet<Primitive>,
}

/// A part of the input of one channel.
#[derive(Clone, Debug)]
pub struct Piece {
    pub channel: usize,
    pub text: String,
    /// What each channel has printed before this piece comes.
    pub after: Vec<Printed>,
}

/// Whether a process has stopped at a value beyond 64 bits.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Overflow {
    None,
    /// One has, but the outside world may have had all that it asked for.
    Aside,
    /// One has, and the outside world waits in vain.
    Fatal,
}

/// Whether native code has to report that a part of the input is unused.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Surplus {
    None,
    /// Some input has stopped. Native code runs processes on demand, and so may use less of the others.
    Possible,
    /// One input has stopped, and no process has received some message of another.
    Certain,
}

/// Why a process takes no more steps.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Halt {
    PastUntil,
    Overflow,
    AwaitsMessage,
    AwaitsPotential,
    AwaitsProof,
}

/// How much of an output the rules and the manual decide.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Certainty {
    #[default]
    Whole,
    /// Every message, but not whether `-`, `...` or nothing follows the last.
    Messages,
    /// Only the start: native code sends no proofs, and so may get further.
    Start,
}

/// A side condition failed, no rule applies, or the request makes no sense.
#[derive(Clone, Debug)]
pub struct Violation(pub String);

impl std::fmt::Display for Violation {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for Violation {}

type Checked<T> = Result<T, Violation>;

fn require(holds: bool, violation: impl FnOnce() -> String) -> Checked<()> {
    if holds { Ok(()) } else { Err(Violation(violation())) }
}
