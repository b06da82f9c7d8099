//! Records the conversation on the provided channel, for whoever compares it with the type.

use super::standstill::Standstill;
use crate::message::{Message, message_text};

/// How many messages in a row, with no input between them, make a run count as endless.
const ENDLESS_IF_IT_CANNOT_CLOSE: u64 = 1_000;
const ENDLESS: u64 = 10_000_000;
/// The same for `now`s with no other message between them. Only nested types have many by chance.
const ENDLESS_NOWS: u64 = 1_000;
/// The same for time slices in which some clock moves on while the channel is silent.
const SILENT_SLICES_IF_IT_CANNOT_CLOSE: u64 = 2_000;
const SILENT_SLICES: u64 = 50_000;
/// How many ticks of an endless silence count as part of the run.
const TICKS_OF_SILENCE: i64 = 1_000;

/// A message on the provided channel, or on a channel that came over it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Observation {
    /// As it is printed; a channel is `(...)`.
    pub text: String,
    /// How many parentheses are around it.
    pub depth: usize,
    /// Whether the outside world sent it.
    pub is_input: bool,
    /// Whether it is a `now`, which is not printed.
    pub is_now: bool,
    /// In a checked build, the sender's own clock.
    pub tick: i64,
    /// The event of the trace that sent it, for a message of the program.
    pub event: Option<usize>,
    /// Where [chains](crate::Run::chains) are followed: the most work on one that leads to a message of the program.
    pub longest_chain: Option<i64>,
}

impl Observation {
    pub(crate) fn of_input(message: Message, labels: &[String], depth: usize, tick: i64) -> Self {
        let (text, is_now) = (message_text(message, labels), matches!(message, Message::Now(_)));
        Observation { text, depth, is_input: true, is_now, tick, event: None, longest_chain: None }
    }
}

#[derive(Clone, Debug, Default)]
pub struct Watched {
    pub observations: Vec<Observation>,
    /// How many messages the program printed on the provided channel, recorded or not.
    pub printed: u64,
    /// If the run was stopped for being endless: the tick of the last of them, or one in the
    /// silence that followed.
    pub stopped_at: Option<i64>,
}

pub(super) struct Watch {
    pub watched: Watched,
    wanted: u64,
    /// How much may happen in a row, and how much has.
    patience: Streak,
    streak: Streak,
    last_tick: i64,
    /// The latest clock that a process has been seen with.
    latest_clock: i64,
    pub standstill: Option<Standstill>,
}

#[derive(Default)]
struct Streak {
    messages: u64,
    nows: u64,
    silent_slices: u64,
}

impl Watch {
    /// Records until `wanted` messages have been printed.
    pub fn new(wanted: usize, stops_if_endless: bool, can_close: impl FnOnce() -> bool) -> Watch {
        let (messages, nows, silent_slices) = match stops_if_endless {
            false => (u64::MAX, u64::MAX, u64::MAX),
            true if can_close() => (ENDLESS, ENDLESS_NOWS, SILENT_SLICES),
            true => (ENDLESS_IF_IT_CANNOT_CLOSE, ENDLESS_NOWS, SILENT_SLICES_IF_IT_CANNOT_CLOSE),
        };
        Watch {
            watched: Watched::default(),
            wanted: wanted as u64,
            patience: Streak { messages, nows, silent_slices },
            streak: Streak::default(),
            last_tick: 0,
            latest_clock: 0,
            standstill: None,
        }
    }

    pub fn stops_endless_runs(&self) -> bool {
        self.patience.messages != u64::MAX
    }

    /// Whether it has to see each message.
    pub fn is_active(&self) -> bool {
        self.stops_endless_runs() || self.watched.printed < self.wanted
    }

    #[inline]
    pub fn record(&mut self, observe: impl FnOnce() -> Observation) {
        if self.watched.printed < self.wanted {
            self.watched.observations.push(observe());
        }
    }

    pub fn note_printed(&mut self, tick: i64) {
        self.watched.printed += 1;
        self.streak = Streak { messages: self.streak.messages + 1, ..Streak::default() };
        self.last_tick = self.last_tick.max(tick);
    }

    /// A `now` has been sent on the provided channel, by either side.
    pub fn note_now(&mut self, tick: i64) {
        self.streak.nows += 1;
        self.last_tick = self.last_tick.max(tick);
    }

    /// A slice has ended with no message due on the provided channel, and a process at `clock`.
    pub fn note_silent_slice(&mut self, clock: i64) {
        self.streak.silent_slices += u64::from(clock > self.latest_clock);
        self.latest_clock = self.latest_clock.max(clock);
    }

    /// The type of the provided channel has no more messages.
    pub fn note_endless_silence(&mut self) {
        self.streak.silent_slices = u64::from(self.stops_endless_runs()) * SILENT_SLICES;
    }

    /// Input has arrived on some channel, so the output so far may have been an answer to it.
    pub fn note_input(&mut self) {
        self.standstill.iter_mut().for_each(|it| *it = Standstill::default());
        self.streak = Streak::default();
    }

    /// Whether the run should stop before it prints another message.
    pub fn gives_up(&mut self) -> bool {
        let (streak, patience) = (&self.streak, &self.patience);
        if streak.messages >= patience.messages || streak.nows >= patience.nows {
            self.watched.stopped_at = Some(self.last_tick);
        }
        self.watched.stopped_at.is_some()
    }

    /// Whether the run should stop although no message has come.
    pub fn has_been_silent_for_too_long(&mut self) -> bool {
        let is_too_long = self.streak.silent_slices >= self.patience.silent_slices;
        if is_too_long {
            self.watched.stopped_at = Some(self.last_tick + TICKS_OF_SILENCE + 1);
        }
        is_too_long
    }
}
