//! The most work that lies on any chain of causes, for each process and each message.
//!
//! A chain runs through a process from one action to the next, to the processes that it spawns, and along messages.
//! It also runs through the environment: see `EnvironmentClock`.

use crate::message::{Direction, Word};
use std::collections::{BTreeMap, HashMap};

/// The end of a longest chain.
#[derive(Clone, Copy, Default)]
pub(super) struct Tip {
    pub work: i64,
    /// Its last event, if there is a trace.
    pub event: Option<usize>,
}

pub(super) struct Chains {
    /// By the address of the frame.
    processes: HashMap<usize, Tip>,
    /// By the address of the channel, for each direction. No message is earlier than a forward that it passes.
    forwards: HashMap<usize, [Forwards; 2]>,
    /// For each event of a trace: the work up to it, and the event before it on its chain.
    events: Option<Vec<Tip>>,
}

/// The forwards on the way of a channel's messages, each by how many unread ones have not passed it.
type Forwards = BTreeMap<usize, Tip>;

fn add(forwards: &mut Forwards, ahead: usize, tip: Tip) {
    forwards.entry(ahead).and_modify(|known| *known = known.or_later(tip)).or_insert(tip);
}

impl Tip {
    /// Of two equals it gives `other`.
    pub fn or_later(self, other: Tip) -> Tip {
        if self.work > other.work { self } else { other }
    }
}

impl Chains {
    pub fn new(is_traced: bool) -> Chains {
        Chains {
            processes: HashMap::new(),
            forwards: HashMap::new(),
            events: is_traced.then(Vec::new),
        }
    }

    pub fn of_process(&self, frame: usize) -> Tip {
        self.processes.get(&frame).copied().unwrap_or_default()
    }

    /// Notes that the `event` of a trace, if there is one, follows from `cause`. The chain goes on in `frame`.
    pub fn extend(&mut self, cause: Tip, event: Option<usize>, frame: Option<usize>) -> Tip {
        if let (Some(events), Some(event)) = (&mut self.events, event) {
            events.resize(event + 1, cause);
        }
        let tip = Tip { event, ..cause };
        self.processes.extend(frame.map(|frame| (frame, tip)));
        tip
    }

    pub fn start(&mut self, frame: usize, provided: usize, tip: Tip) {
        self.processes.insert(frame, tip);
        self.open(provided, None);
    }

    pub fn add_work(&mut self, frame: usize, amount: i64) {
        let tip = self.processes.entry(frame).or_default();
        tip.work = tip.work.saturating_add(amount);
    }

    /// With a trace, a message carries its event. Without one, it carries its work.
    pub fn ticket(&self, tip: Tip) -> Word {
        if self.events.is_some() {
            tip.event.map_or(0, |event| event as Word + 1)
        } else {
            tip.work
        }
    }

    /// Takes the next message of a channel, and gives the latest forward that it has passed.
    pub fn take(&mut self, channel: usize, direction: Direction) -> Option<Tip> {
        let forwards = &mut self.forwards.get_mut(&channel)?[direction as usize];
        let passed = forwards.get(&0).copied();
        if forwards.last_key_value().is_some_and(|(ahead, _)| *ahead > 0) {
            std::mem::take(forwards)
                .into_iter()
                .for_each(|(ahead, tip)| add(forwards, ahead.saturating_sub(1), tip));
        }
        passed
    }

    /// The latest of the receiver, the message with this `ticket`, and the forward that it has `passed`.
    pub fn arrival(&self, receiver: Option<usize>, passed: Option<Tip>, ticket: Word) -> Tip {
        let sent = match (&self.events, usize::try_from(ticket - 1)) {
            (Some(events), Ok(event)) => Tip { work: events[event].work, event: Some(event) },
            _ => Tip { work: ticket, event: None },
        };
        let ready = receiver.map(|frame| self.of_process(frame));
        passed.into_iter().chain(ready).rfold(sent, |later, it| it.or_later(later))
    }

    /// A channel is made at this address, perhaps as another reader of `stream`.
    pub fn open(&mut self, channel: usize, stream: Option<usize>) {
        match stream.and_then(|stream| self.forwards.get(&stream)).cloned() {
            Some(forwards) => self.forwards.insert(channel, forwards),
            None => self.forwards.remove(&channel),
        };
    }

    /// `own` says for each direction how many unread messages the process that forwards has sent itself.
    pub fn forward(
        &mut self,
        frame: usize,
        [used, provided]: [usize; 2],
        own: impl Fn(Direction) -> usize,
    ) {
        let [mut far, mut near] =
            [used, provided].map(|it| self.forwards.remove(&it).unwrap_or_default());
        std::mem::swap(
            &mut near[Direction::ToProvider as usize],
            &mut far[Direction::ToProvider as usize],
        );
        // Now `near` has those on the side of each direction's receiver, and `far` those on the sender's.
        for direction in [Direction::ToClient, Direction::ToProvider] {
            let farther = std::mem::take(&mut far[direction as usize])
                .into_iter()
                .chain([(0, self.of_process(frame))]);
            farther.for_each(|(ahead, tip)| {
                add(&mut near[direction as usize], ahead + own(direction), tip)
            });
        }
        self.forwards.insert(provided, near);
    }

    /// For each event of the trace, the one before it on its chain.
    pub fn into_causes(self) -> Vec<Option<usize>> {
        self.events.into_iter().flatten().map(|cause| cause.event).collect()
    }
}
