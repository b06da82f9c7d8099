//! What a checked build sees: it compares the ticks of every message, and on request counts and
//! records what the processes do.

use super::census::Census;
use super::chains::{Chains, Tip};
use super::trace::Recorder;
use super::{Action, ChannelRef, Counts, FrameRef, Trace, Worker};
use crate::description::{Sort, Value};
use crate::fault::Fault;
use crate::message::{
    CLOCK_BASE, Direction, Message, PAYMENT_LABEL, UNRECORDED, Word, message_text,
};
use std::cell::Cell;

#[derive(Default)]
pub(crate) struct Observer {
    census: Option<Census>,
    recorder: Option<Recorder>,
    pub(super) chains: Option<Chains>,
    /// Whether a missed tick lets the run go on, and the first that did.
    tolerant: bool,
    missed: Option<Fault>,
}

/// What is known of a message that the outside world has received.
#[derive(Clone, Copy, Default)]
pub(crate) struct Provenance {
    /// The event of the trace that sent it.
    pub event: Option<usize>,
    /// The most work on a chain of causes that leads to it.
    pub longest_chain: Option<i64>,
}

/// The position of the environment on the causal chains of one channel.
///
/// The environment is a process whose only costs are the delays in front of its own input. The delays in
/// front of a message of the program are slack, and a reply to that message does not inherit them.
#[derive(Clone, Copy, Default)]
pub(crate) struct EnvironmentClock {
    /// The tick of the last message, other than a `now` of the environment.
    tick: i64,
    /// The longest chain that the environment has seen up to `tick`.
    chain: Tip,
}

impl EnvironmentClock {
    /// The clock for input that specifies `tick` itself, so that no faster program could move it.
    pub fn from_tick(tick: i64) -> EnvironmentClock {
        EnvironmentClock { tick, chain: Tip { work: tick, event: None } }
    }
}

#[derive(Clone, Copy)]
enum Actor {
    Process(FrameRef),
    /// The environment, with the chain that causes its action.
    Environment(Tip),
}

impl Actor {
    fn frame(self) -> Option<FrameRef> {
        match self {
            Actor::Process(frame) => Some(frame),
            Actor::Environment(_) => None,
        }
    }
}

pub(crate) struct Findings {
    pub counts: Option<Counts>,
    pub trace: Option<Trace>,
    pub causes: Vec<Option<usize>>,
    pub missed: Option<Fault>,
}

impl Observer {
    /// Counts if asked to, and records `traced` events, up to the tick `until`.
    pub fn new(counts: bool, traced: usize, tolerant: bool, until: Option<i64>) -> Observer {
        let until = until.unwrap_or(i64::MAX);
        Observer {
            census: counts.then(|| Census::new(until)),
            recorder: (traced > 0).then(|| Recorder::new(traced, until)),
            chains: None,
            tolerant,
            missed: None,
        }
    }

    pub fn following_chains(self, is_wanted: bool) -> Observer {
        Observer { chains: is_wanted.then(|| Chains::new(self.recorder.is_some())), ..self }
    }

    pub fn is_recording(&self) -> bool {
        self.census.is_some() || self.recorder.is_some() || self.chains.is_some() || self.tolerant
    }

    /// Notes a missed tick, if that need not stop the run.
    pub fn tolerates(&mut self, message: &str) -> bool {
        if self.tolerant {
            self.missed.get_or_insert_with(|| Fault::missed_timing(message.to_owned()));
        }
        self.tolerant
    }

    pub fn start(&mut self, frame: FrameRef, name: &str) {
        self.spawn(None, frame, name, 0);
    }

    /// In a run that counts, chains are measured in actions. This adds one to that of `frame`.
    fn add_action(&mut self, frame: Option<FrameRef>, tick: i64) {
        if let (Some(census), Some(chains), Some(frame)) =
            (&mut self.census, &mut self.chains, frame)
        {
            chains.add_work(frame.address(), 1);
            census.extend_span(chains.of_process(frame.address()).work as u64, tick);
        }
    }

    /// Extends the chain of `actor` by `event`.
    fn act(&mut self, actor: Actor, event: Option<usize>) -> Option<Tip> {
        let chains = self.chains.as_mut()?;
        let cause = match actor {
            Actor::Process(frame) => chains.of_process(frame.address()),
            Actor::Environment(chain) => chain,
        };
        Some(chains.extend(cause, event, actor.frame().map(FrameRef::address)))
    }

    fn spawn(&mut self, parent: Option<FrameRef>, child: FrameRef, name: &str, tick: i64) {
        self.census.iter_mut().for_each(|census| census.spawn(tick));
        let event =
            self.recorder.as_mut().and_then(|it| it.spawn(parent, child.address(), name, tick));
        self.add_action(parent, tick);
        let actor = parent.map_or(Actor::Environment(Tip::default()), Actor::Process);
        if let (Some(tip), Some(chains)) = (self.act(actor, event), &mut self.chains) {
            chains.start(
                child.address(),
                child.channel().address(),
                Tip { event: parent.and(tip.event), ..tip },
            );
        }
    }

    fn send(
        &mut self,
        actor: Actor,
        message: Message,
        tick: i64,
        describe: impl FnOnce() -> Action,
    ) -> Word {
        if message == Message::Label(PAYMENT_LABEL) {
            return UNRECORDED;
        }
        let sender = actor.frame();
        self.census.iter_mut().for_each(|census| census.send(sender.is_some(), tick));
        let event =
            self.recorder.as_mut().and_then(|recorder| recorder.record(sender, tick, describe));
        self.add_action(sender, tick);
        match (self.act(actor, event), &self.chains) {
            (Some(tip), Some(chains)) => chains.ticket(tip),
            _ => event.map_or(0, |index| index as Word + 1),
        }
    }

    /// Returns the event that sent the message, and the longest chain up to its receipt.
    fn receive(
        &mut self,
        receiver: Option<FrameRef>,
        (channel, direction): (usize, Direction),
        ticket: Word,
        tick: i64,
    ) -> (Option<usize>, Option<Tip>) {
        let passed = self.chains.as_mut().and_then(|chains| chains.take(channel, direction));
        if ticket == UNRECORDED {
            return (None, None);
        }
        self.census.iter_mut().filter(|_| receiver.is_some()).for_each(|census| census.act(tick));
        let send = self.recorder.as_ref().and(usize::try_from(ticket - 1).ok());
        let recorded = self.recorder.as_mut().zip(send);
        let event =
            recorded.and_then(|(it, send)| it.record(receiver, tick, || Action::Receive { send }));
        let chain = self.chains.as_mut().map(|chains| {
            let receiver = receiver.map(FrameRef::address);
            chains.extend(chains.arrival(receiver, passed, ticket), event, receiver)
        });
        self.add_action(receiver, tick);
        (send, chain)
    }

    pub fn outside_sends(
        &mut self,
        clock: &Cell<EnvironmentClock>,
        message: Message,
        tick: i64,
        labels: &[String],
    ) -> Word {
        let EnvironmentClock { tick: previous_tick, mut chain } = clock.get();
        // A `now` or a payment is not input: the next message determines whose delays precede it.
        if !matches!(message, Message::Now(_) | Message::Label(PAYMENT_LABEL)) {
            chain.work = chain.work.saturating_add(tick - previous_tick);
            clock.set(EnvironmentClock { tick, chain });
        }
        if let (Some(chains), Message::Channel(channel)) = (&mut self.chains, message) {
            chains.open(channel, None);
        }
        // Ticks do not belong in a chain that is measured in actions.
        let cause = if self.census.is_some() { Tip::default() } else { chain };
        self.send(Actor::Environment(cause), message, tick, || Action::Send {
            text: message_text(message, labels),
            site: None,
        })
    }

    pub fn outside_receives(
        &mut self,
        clock: &Cell<EnvironmentClock>,
        (channel, direction): (ChannelRef, Direction),
        ticket: Word,
        tick: i64,
    ) -> Provenance {
        let (event, chain) = self.receive(None, (channel.address(), direction), ticket, tick);
        if let Some(chain) = chain {
            clock.set(EnvironmentClock { tick, chain: clock.get().chain.or_later(chain) });
        }
        Provenance { event, longest_chain: chain.map(|chain| chain.work) }
    }

    pub fn work(&mut self, frame: FrameRef, amount: u128, tick: i64) {
        if let Some(census) = &mut self.census {
            census.work(amount, tick);
        } else if let Some(chains) = &mut self.chains {
            chains.add_work(frame.address(), amount.try_into().unwrap_or(i64::MAX));
        }
    }

    pub fn finish(self, iterations: u64) -> Findings {
        Findings {
            counts: self.census.map(|census| census.finish(iterations)),
            trace: self.recorder.map(Recorder::finish),
            causes: self.chains.map_or(Vec::new(), Chains::into_causes),
            missed: self.missed,
        }
    }
}

pub(super) type Report = extern "C" fn(&mut Worker, FrameRef, Word, Word, Word, Word, Word) -> Word;

/// In the order of [`super::layout::Report`].
pub(super) const REPORTS: [Report; 7] =
    [send, receive::<false>, receive::<true>, spawn, become_, end, work];

fn tick(clock: Word) -> i64 {
    CLOCK_BASE - clock
}

extern "C" fn send(
    worker: &mut Worker,
    frame: FrameRef,
    clock: Word,
    payload: Word,
    site: Word,
    sort: Word,
    _: Word,
) -> Word {
    let description = &worker.description;
    let message = match Sort::ALL[sort as usize] {
        Sort::Nat => Message::decode(payload),
        sort => Message::Number(Value { sort, word: payload }),
    };
    worker.observer.send(Actor::Process(frame), message, tick(clock), || Action::Send {
        text: message_text(message, &description.labels),
        site: Some(description.sites[site as usize].clone()),
    })
}

extern "C" fn receive<const WHEN: bool>(
    worker: &mut Worker,
    frame: FrameRef,
    clock: Word,
    stamp: Word,
    ticket: Word,
    site: Word,
    channel: Word,
) -> Word {
    let (ready, sent) = (tick(clock), tick(stamp));
    let is_provider = frame.channel().address() == channel as usize;
    let direction = if is_provider { Direction::ToProvider } else { Direction::ToClient };
    worker.observer.receive(Some(frame), (channel as usize, direction), ticket, ready.max(sent));
    if sent == ready || WHEN && sent > ready {
        return 1;
    }
    let site = &worker.description.sites[site as usize];
    let expects = if WHEN { "is not ready for it until" } else { "expects it at" };
    let message = format!(
        "{site}: a message was sent at tick {sent}, but its receiver {expects} tick {ready}"
    );
    let tolerated = worker.observer.tolerates(&message);
    if !tolerated {
        worker.incidents.fatal.get_or_insert(Fault::missed_timing(message));
    }
    tolerated.into()
}

extern "C" fn spawn(
    worker: &mut Worker,
    frame: FrameRef,
    clock: Word,
    child: Word,
    name: Word,
    _: Word,
    _: Word,
) -> Word {
    // SAFETY: generated code passes the frame that it has just made.
    let child = unsafe { FrameRef::at(child as usize) };
    worker.observer.spawn(
        Some(frame),
        child,
        &worker.description.names[name as usize],
        tick(clock),
    );
    0
}

extern "C" fn become_(
    worker: &mut Worker,
    frame: FrameRef,
    clock: Word,
    name: Word,
    _: Word,
    _: Word,
    _: Word,
) -> Word {
    let (observer, name) = (&mut worker.observer, &worker.description.names[name as usize]);
    if let event @ Some(_) =
        observer.recorder.as_mut().and_then(|it| it.rename(frame, name, tick(clock)))
    {
        observer.act(Actor::Process(frame), event);
    }
    0
}

extern "C" fn end(
    worker: &mut Worker,
    frame: FrameRef,
    clock: Word,
    _: Word,
    _: Word,
    _: Word,
    _: Word,
) -> Word {
    worker.observer.census.iter_mut().for_each(|census| census.end(tick(clock)));
    let event =
        worker.observer.recorder.as_mut().and_then(|recorder| recorder.end(frame, tick(clock)));
    worker.observer.act(Actor::Process(frame), event);
    0
}

extern "C" fn work(
    worker: &mut Worker,
    frame: FrameRef,
    clock: Word,
    amount: Word,
    _: Word,
    _: Word,
    _: Word,
) -> Word {
    worker.observer.work(frame, amount as u128, tick(clock));
    0
}
