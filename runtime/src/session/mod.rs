//! A session with a program. The outside world is the client of the channel that the program provides,
//! and the provider of those that it uses. It follows their types, and takes input from a [`Source`] and
//! gives output to a [`Sink`] as they say.
//!
//! It runs on the first worker, where each [`Conversation`] is scheduled like a process.

mod batch;
mod bulk;
mod conversation;
mod cursor;
mod deliveries;
mod driver;
mod ending;
mod endpoint;
mod fields;
mod hosted;
mod implied;
mod input;
mod latency;
mod output;
mod overdue;
mod pace;
mod precedence;
mod receive;
mod records;
mod send;
mod stalls;
mod standstill;
mod start;
mod surplus;
mod watch;

pub use pace::Lag;
pub use start::Outcome;
pub use watch::{Observation, Watched};

pub(crate) use batch::{Batch, Pair};
pub(crate) use fields::{FieldPosition, compute_field_positions, find_next_message};
pub(crate) use hosted::{Hosted, Progress};
pub(crate) use input::{Content, Expected, Extent, Feed, InputFormat, Item, Misfit, Place, Source};
pub(crate) use output::{Broken, Shown, Sink};
pub(crate) use records::{Field, Record};
pub(crate) use start::{Request, Wiring, takes_input, talk_to};

use crate::description::Tables;
use crate::fault::Fault;
use crate::message::Encoding;
use crate::parallel::Member;
use crate::system::Interrupt;
use crate::worker::{ChannelRef, Unseeded};
use conversation::Conversation;
use pace::Pace;
use std::cell::Cell;
use std::collections::HashSet;
use std::sync::Arc;
use std::task::Waker;
use std::time::{Duration, Instant};
use watch::Watch;

/// What all conversations share.
struct Context<'a> {
    description: &'a Tables,
    encoding: Encoding,
    automaton: records::Automaton,
    /// Kept for its capacity: see [`Batch::scout`].
    scout: cursor::Cursor,
    member: Member,
    /// Wakes that worker when input has come.
    waker: Waker,
    until: Option<i64>,
    pace: Option<Pace>,
    max_lag: Option<Duration>,
    /// Conversations that have just begun, and are not scheduled yet.
    started: Vec<Conversation>,
    /// Those that only look for errors in a channel of the input, before it is sent.
    dry_runs: Vec<Conversation>,
    /// Whether some channel was left before it closed.
    left_open: bool,
    /// The channels of which the outside world was the client until it reached `until`.
    cut_channels: HashSet<ChannelRef, Unseeded>,
    /// Those on which it was the client's turn when its input ended or failed, each with that tick. Their
    /// providers may still overflow on earlier requests.
    abandoned_channels: Vec<(ChannelRef, i64)>,
    /// Whether the input of any conversation has ended before its channel closed.
    has_input_run_out: bool,
    /// Whether input that is left at the end of the run is an error.
    checks_surplus: bool,
    /// The number of events that the trace holds, or 0 if there is none.
    trace_capacity: u64,
    /// How many chunks have been read from inputs that are known to end.
    file_read_count: Cell<u64>,
    interrupt: Option<Arc<Interrupt>>,
    shown: u64,
    latest_shown: i64,
    watch: Watch,
    settling: Settling,
}

/// What becomes of the work that is left when the conversations are over, with a channel still open.
#[derive(Clone, Copy, PartialEq)]
enum Settling {
    Unwanted,
    Wanted,
    Until(Instant),
    TimedOut,
}

impl Settling {
    const TIME: Duration = Duration::from_secs(2);

    fn goes_on(&mut self) -> bool {
        *self = match *self {
            Settling::Wanted => Settling::Until(Instant::now() + Settling::TIME),
            Settling::Until(deadline) if deadline < Instant::now() => Settling::TimedOut,
            state => state,
        };
        matches!(self, Settling::Until(_))
    }
}

/// Why a conversation cannot take its next step.
enum Stop {
    /// For the program, on this channel.
    Wait(ChannelRef),
    /// For the program to wait on this channel, before input is read for it.
    Demand(ChannelRef),
    /// For a read that is under way, up to a time if one is given. Or for the host of a library.
    Input(Option<Instant>),
    /// For the wall clock.
    Sleep(Instant),
    /// It can, but others should have their turn.
    Yield,
    /// Nothing more will ever come on the current channel.
    Stuck,
    Done,
    /// The conversation fails, and the run ends when the output that is due has come.
    Fault(Fault),
    /// The step is complete, but the reader of the output has gone.
    OutputClosed,
    /// The run ends at once.
    Abort(Option<Fault>),
}

impl From<Fault> for Stop {
    fn from(fault: Fault) -> Stop {
        Stop::Fault(fault)
    }
}

impl From<Broken> for Stop {
    fn from(broken: Broken) -> Stop {
        match broken {
            Broken::ClosedPipe => Stop::OutputClosed,
            Broken::Failed(fault) => Stop::Abort(Some(fault)),
        }
    }
}

impl Context<'_> {
    fn is_past_until(&self, tick: i64) -> bool {
        self.until.is_some_and(|until| tick > until)
    }

    /// In real time, when the tick of `--until` is over.
    fn wall_time_past_until(&self) -> Option<Instant> {
        Some(self.pace.as_ref()?.metronome.due(self.until? + 1))
    }

    /// Follows a channel of the input as far as that does not depend on the program, so that an
    /// error in it is reported even if the program never looks at it.
    fn dry_run(&mut self, first: Conversation) -> Result<(), Stop> {
        /// A type such as `t = []t` goes on for ever without taking input.
        const STEPS_WITHOUT_INPUT: usize = 1000;
        let until = self.until.take();
        self.dry_runs.push(first);
        let mut result = Ok(());
        while let Some(mut dry_run) = self.dry_runs.pop().filter(|_| result.is_ok()) {
            let steps = STEPS_WITHOUT_INPUT + 8 * dry_run.feed.group_length();
            if let Err(fault @ Stop::Fault(_)) = (0..steps).try_for_each(|_| dry_run.step(self)) {
                result = Err(fault);
            }
        }
        self.dry_runs.clear();
        self.until = until;
        result
    }
}
