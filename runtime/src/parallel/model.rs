//! Checks the protocol between workers with loom, which tries the interleavings of their steps.
//!
//! The workers, portals, pool and idle loop are the real ones. Only the processes are scripts, which move
//! themselves at chosen moments. Every run must give the expected messages, must not deadlock or
//! fall quiet too early, and must free every block.

use super::forest::Forest;
use super::migrate::migrate;
use super::{Member, Outside, Sleep, Waits};
use crate::Allocator;
use crate::description::{Description, Point, Tables};
use crate::message::Direction::{self, ToClient, ToProvider};
use crate::message::{Message, Word};
use crate::worker::layout::{Class, frame};
use crate::worker::{Awaited, ChannelRef, FrameRef, Kind, Pause, QUEUE_WORDS, Settings, Worker};
use Op::*;
use std::cell::Cell;
use std::sync::Arc;

/// A process has its provided channel, and up to three used ones in its first slots.
const OWN: usize = 9;
const SCRIPT_SLOT: usize = 3;
const LAST_RECEIVED_SLOT: usize = 4;
/// The worker that the process has asked to move to.
const DESTINATION_SLOT: usize = 5;
const STAYS: Word = -1;

#[derive(Clone, Copy)]
enum Op {
    Spawn(usize, &'static [Op]),
    Send(usize, Word),
    /// Sends a whole queue's worth of zeros.
    Flood(usize),
    Drain(usize),
    /// Receives zeros until another word is next.
    SkipZeros(usize),
    Receive(usize),
    /// Sends what was last received.
    Relay(usize),
    SendChannel(usize, usize),
    ReceiveChannel(usize, usize),
    /// Puts a second reader of the first slot's stream in the other.
    Split(usize, usize),
    Wait(usize),
    /// Goes on when the client waits for a message, as the outside world does before it reads.
    AwaitDemand,
    /// Moves this process alone to a worker.
    MoveTo(usize),
    Forward(usize),
    Close,
    /// Stops for good, as a process does whose input has run out.
    Stall,
    Fail,
}

#[test]
fn a_request_and_its_reply_wake_sleeping_workers() {
    const SERVER: &[Op] = &[MoveTo(1), Receive(OWN), Relay(OWN), Receive(OWN), Relay(OWN), Close];
    const CLIENT: &[Op] = &[
        Spawn(0, SERVER),
        Send(0, 1),
        Receive(0),
        Relay(OWN),
        Send(0, 2),
        Receive(0),
        Relay(OWN),
        Wait(0),
        Close,
    ];
    check(2, CLIENT, &[1, 2]);
}

#[test]
fn a_process_moves_away_and_back_with_messages_in_flight() {
    const SENDER: &[Op] = &[Send(OWN, 1), MoveTo(1), Send(OWN, 2), MoveTo(0), Send(OWN, 3), Close];
    const RECEIVER: &[Op] = &[
        Spawn(0, SENDER),
        Receive(0),
        Relay(OWN),
        Receive(0),
        Relay(OWN),
        Receive(0),
        Relay(OWN),
        Wait(0),
        Close,
    ];
    check(2, RECEIVER, &[1, 2, 3]);
}

#[test]
fn a_forward_races_with_sends_from_both_sides() {
    const PROVIDER: &[Op] = &[Receive(OWN), Relay(OWN), Receive(OWN), Relay(OWN), Close];
    const MIDDLE: &[Op] = &[Spawn(0, PROVIDER), MoveTo(1), Send(OWN, 1), Send(0, 2), Forward(0)];
    const CLIENT: &[Op] =
        &[Spawn(0, MIDDLE), Receive(0), Relay(OWN), Receive(0), Relay(OWN), Send(0, 3), Forward(0)];
    check(2, CLIENT, &[1, 2, 3]);
}

#[test]
fn a_forward_joins_two_other_workers() {
    const PROVIDER: &[Op] = &[MoveTo(2), Send(OWN, 2), Close];
    const MIDDLE: &[Op] = &[Spawn(0, PROVIDER), MoveTo(1), Send(OWN, 1), Forward(0)];
    check_with_preemptions(1, 3, &[Spawn(0, MIDDLE), Forward(0)], &[1, 2]);
}

#[test]
fn a_channel_is_sent_to_another_worker_and_back() {
    const CELL: &[Op] = &[Send(OWN, 1), Receive(OWN), Relay(OWN), Close];
    const VISITOR: &[Op] =
        &[MoveTo(1), ReceiveChannel(OWN, 0), Receive(0), Relay(0), SendChannel(OWN, 0), Close];
    const OWNER: &[Op] = &[
        Spawn(0, VISITOR),
        Spawn(1, CELL),
        SendChannel(0, 1),
        ReceiveChannel(0, 1),
        Wait(0),
        Forward(1),
    ];
    check(2, OWNER, &[1]);
}

#[test]
fn a_sender_parked_on_an_emptied_queue_is_woken_for_its_new_client() {
    const SENDER: &[Op] = &[Flood(OWN), Send(OWN, 7), Close];
    const FORWARDER: &[Op] = &[MoveTo(1), Spawn(0, SENDER), Drain(0), Forward(0)];
    const GIVER: &[Op] = &[MoveTo(1), Spawn(0, SENDER), Drain(0), SendChannel(OWN, 0), Close];
    check_with_preemptions(1, 2, &[Spawn(0, FORWARDER), Forward(0)], &[7]);
    check_with_preemptions(
        1,
        2,
        &[Spawn(0, GIVER), ReceiveChannel(0, 1), Wait(0), Forward(1)],
        &[7],
    );
}

#[test]
fn a_sender_that_is_held_back_is_let_go() {
    static SENDER: [Op; 13] = {
        let mut script = [Flood(OWN); 13];
        (script[0], script[11], script[12]) = (MoveTo(1), Send(OWN, 7), Close);
        script
    };
    static RECEIVER: [Op; 12] = {
        let mut script = [Drain(0); 12];
        (script[0], script[11]) = (Spawn(0, &SENDER), Forward(0));
        script
    };
    check_with_preemptions(1, 2, &RECEIVER, &[7]);
}

#[test]
fn demand_crosses_a_link_whenever_the_client_waits() {
    const READER: &[Op] = &[AwaitDemand, Send(OWN, 1), AwaitDemand, Send(OWN, 2), Close];
    const CLIENT: &[Op] = &[Spawn(0, READER), MoveTo(1), Receive(0), Relay(OWN), Forward(0)];
    check_with_preemptions(1, 2, CLIENT, &[1, 2]);
}

#[test]
fn a_portal_is_no_demand() {
    const NEVER_ASKED: &[Op] = &[AwaitDemand, Fail];
    const ASKED_ONCE: &[Op] = &[AwaitDemand, Send(OWN, 1), AwaitDemand, Fail];
    const CLIENTS: [&[Op]; 2] = [
        &[Spawn(0, NEVER_ASKED), MoveTo(1), Send(OWN, 1), Receive(OWN), Fail],
        &[Spawn(0, ASKED_ONCE), MoveTo(1), Receive(0), Relay(OWN), Receive(OWN), Fail],
    ];
    for client in CLIENTS {
        model(2, move || {
            let (mut member, root) = start(2, client);
            assert_eq!(listen(&mut member, root, usize::MAX), [1]);
            member.shut_down();
        });
    }
}

#[test]
fn a_queue_on_another_worker_grows_for_output_that_is_due() {
    const READER: &[Op] = &[Stall];
    const SENDER: &[Op] = &[MoveTo(1), Spawn(0, READER), Flood(0), Flood(0), Send(OWN, 7), Stall];
    model(2, || {
        let (mut member, root) = start(2, SENDER);
        // SAFETY: it is never freed.
        let listener = unsafe { member.worker.new_proxy(Kind::Outside) };
        let (parked, clients) = (
            FromIterator::from_iter([(listener, (root, ToProvider))]),
            FromIterator::from_iter([(root, listener)]),
        );
        let outside = Outside { parked, clients };
        root.park(listener);
        let run = |member: &mut Member, until_quiet: bool| loop {
            match member.work() {
                Pause::Proxy(_) => {
                    root.park(listener).into_iter().for_each(|it| member.worker.ready.push(it))
                }
                Pause::NothingReady if !until_quiet || is_quiet(member) => {
                    break;
                }
                _ => {}
            }
        };
        // The first look may find the other worker busy, and the second finds it at rest.
        for until_quiet in [false, true] {
            run(&mut member, until_quiet);
            let relieved = Waits::inspect(&mut member, &outside, |waits| {
                let chain = waits.follow(listener);
                waits.relieve(chain)
            });
            assert!(matches!(relieved, Some(Ok(_))));
        }
        run(&mut member, true);
        assert_eq!(root.unread(ToClient), [Cell::new(7)]);
        member.shut_down();
    });
}

#[test]
fn a_split_races_with_a_provider_on_another_worker() {
    const SOURCE: &[Op] = &[MoveTo(1), Receive(OWN), Relay(OWN), Send(OWN, 2), Close];
    const READER: &[Op] = &[
        Spawn(0, SOURCE),
        Send(0, 1),
        Split(0, 1),
        Receive(0),
        Relay(OWN),
        Split(0, 2),
        Receive(2),
        Relay(OWN),
        Wait(2),
        Receive(0),
        Relay(OWN),
        Wait(0),
        Forward(1),
    ];
    check(2, READER, &[1, 2, 2, 1, 2]);
}

#[test]
fn a_split_moves_with_its_readers_while_its_provider_sends() {
    const SOURCE: &[Op] = &[Send(OWN, 1), Send(OWN, 2), Close];
    const READER: &[Op] = &[
        Spawn(0, SOURCE),
        Split(0, 1),
        MoveTo(1),
        Receive(0),
        Relay(OWN),
        Receive(0),
        Relay(OWN),
        Wait(0),
        Forward(1),
    ];
    check(2, READER, &[1, 2, 1, 2]);
}

#[test]
fn a_split_follows_the_last_of_its_readers() {
    const SOURCE: &[Op] = &[Send(OWN, 1), Stall];
    const FIRST: &[Op] = &[ReceiveChannel(OWN, 0), MoveTo(1), Receive(0), Relay(OWN), Stall];
    const LAST: &[Op] = &[
        Spawn(0, SOURCE),
        Split(0, 1),
        Spawn(2, FIRST),
        SendChannel(2, 1),
        Receive(2),
        Relay(OWN),
        MoveTo(1),
        Receive(0),
        Relay(OWN),
        Stall,
    ];
    model(2, || {
        let (mut member, root) = start(2, LAST);
        assert_eq!(listen(&mut member, root, usize::MAX), [1, 1]);
        assert_eq!(member.worker.splitters.inputs().count(), 0);
        member.shut_down();
    });
}

#[test]
fn a_reader_is_sent_to_another_worker_and_split_again() {
    const SOURCE: &[Op] = &[Send(OWN, 1), Close];
    const GIVER: &[Op] =
        &[MoveTo(1), Spawn(0, SOURCE), Split(0, 1), SendChannel(OWN, 1), Forward(0)];
    const TAKER: &[Op] = &[
        Spawn(0, GIVER),
        ReceiveChannel(0, 1),
        Split(1, 2),
        Receive(1),
        Relay(OWN),
        Wait(1),
        Receive(2),
        Relay(OWN),
        Wait(2),
        Forward(0),
    ];
    check(2, TAKER, &[1, 1, 1]);
}

const LONG_SOURCE: &[Op] =
    &[Flood(OWN), Flood(OWN), Flood(OWN), Flood(OWN), Flood(OWN), Send(OWN, 7), Close];

#[test]
fn a_split_holds_what_one_reader_has_yet_to_read() {
    const fn one_after_the_other(first: Op, second: Op) -> [Op; 9] {
        let (source, skip) = (Spawn(0, LONG_SOURCE), SkipZeros);
        [source, first, second, skip(0), Receive(0), Relay(OWN), Wait(0), skip(1), Forward(1)]
    }
    static READERS: [[Op; 9]; 2] =
        [one_after_the_other(Split(0, 1), MoveTo(1)), one_after_the_other(MoveTo(1), Split(0, 1))];
    for reader in &READERS {
        model(1, move || {
            let (words, reliefs) = listen_and_relieve(reader, 0);
            assert_eq!(words, [7, 7]);
            assert!(reliefs > 0);
        });
    }
}

#[test]
fn messages_between_workers_do_not_pass_for_a_cycle() {
    const SINK: &[Op] = &[ReceiveChannel(OWN, 0), SkipZeros(0), Receive(0), Wait(0), Close];
    const READER: &[Op] = &[
        Spawn(0, LONG_SOURCE),
        Split(0, 1),
        Spawn(2, SINK),
        SendChannel(2, 1),
        MoveTo(1),
        SkipZeros(0),
        Wait(2),
        Forward(0),
    ];
    model(1, || assert_eq!(listen_and_relieve(READER, 2), (vec![7], 0)));
}

#[test]
fn shutdown_reaches_a_worker_whatever_it_is_doing() {
    const TALKER: &[Op] = &[MoveTo(1), Send(OWN, 1), MoveTo(2), Send(OWN, 2), Receive(OWN), Close];
    model(1, || {
        let (mut member, root) = start(3, TALKER);
        assert_eq!(listen(&mut member, root, 1)[0], 1);
        assert!(member.shut_down().is_some_and(|in_use| in_use > 0));
    });
}

fn check(workers: usize, script: &'static [Op], expected: &'static [Word]) {
    check_with_preemptions(2, workers, script, expected);
}

fn check_with_preemptions(
    preemptions: usize,
    workers: usize,
    script: &'static [Op],
    expected: &'static [Word],
) {
    model(preemptions, move || {
        let (mut member, root) = start(workers, script);
        assert_eq!(listen(&mut member, root, usize::MAX), expected);
        assert_eq!(root.provider.get(), None);
        // SAFETY: it has closed, and the listener is gone.
        unsafe { root.free(&mut member.worker.heap) };
        assert_eq!(member.shut_down(), Some(0));
    });
}

/// `LOOM_MAX_PREEMPTIONS` overrides the bound.
fn model(preemptions: usize, scenario: impl Fn() + Copy + std::marker::Send + Sync + 'static) {
    let mut model = loom::model::Builder::new();
    model.preemption_bound.get_or_insert(preemptions);
    model.max_branches = 100_000;
    model.check(move || {
        loom::thread::Builder::new().stack_size(1 << 16).spawn(scenario).unwrap().join().unwrap();
    });
}

fn start(workers: usize, script: &'static [Op]) -> (Member, ChannelRef) {
    // A point is the set of slots that hold channels.
    let points = (0..8).map(|slots| Point { channels: Some(slots), clock: None });
    let description = Description { points: vec![points.collect()], ..Description::default() };
    let settings = Settings {
        memory: &Allocator,
        stress: Some(0),
        until: None,
        metronome: None,
        may_wait_for_demand: false,
        call_stack: None,
    };
    let mut member =
        Member::first(Arc::new(Tables { description, ..Tables::default() }), settings, workers);
    let root = spawn(&mut member.worker, script);
    (member, root)
}

/// Runs the first worker as the client of `root`, until `most` words have come or all is quiet.
fn listen(member: &mut Member, root: ChannelRef, most: usize) -> Vec<Word> {
    // SAFETY: it is freed below, and the worker runs no more after that.
    let listener = unsafe { member.worker.new_proxy(Kind::Outside) };
    let mut words = Vec::new();
    root.park(listener);
    while words.len() < most {
        match member.work() {
            Pause::Proxy(_) => take_words(member, root, listener, &mut words),
            Pause::NothingReady if is_quiet(member) => break,
            _ => {}
        }
    }
    // SAFETY: as above.
    unsafe { listener.free(&mut member.worker.heap) };
    words
}

/// Runs a script on two workers to its end, and follows the chain of waits whenever all is quiet, and the
/// first few times that only the first worker is. Gives the words, and how often a sender was let go.
fn listen_and_relieve(script: &'static [Op], mut early_looks: usize) -> (Vec<Word>, usize) {
    let (mut member, root) = start(2, script);
    member.outside_roots.push(root);
    // SAFETY: it is freed below, and the worker runs no more after that.
    let listener = unsafe { member.worker.new_proxy(Kind::Outside) };
    let (parked, clients) = (
        FromIterator::from_iter([(listener, (root, ToProvider))]),
        FromIterator::from_iter([(root, listener)]),
    );
    let (outside, mut words, mut reliefs) = (Outside { parked, clients }, Vec::new(), 0);
    root.park(listener);
    loop {
        match member.work() {
            Pause::Proxy(_) => take_words(&mut member, root, listener, &mut words),
            Pause::NothingReady if early_looks > 0 || is_quiet(&mut member) => {
                let relieved = Waits::inspect(&mut member, &outside, |waits| {
                    let chain = waits.follow(listener);
                    waits.relieve(chain).is_ok_and(|has_relieved| has_relieved)
                });
                reliefs += usize::from(relieved == Some(true));
                if early_looks == 0 && relieved != Some(true) {
                    break;
                }
                early_looks = early_looks.saturating_sub(1);
            }
            _ => {}
        }
    }
    assert_eq!(root.provider.get(), None);
    // SAFETY: the channel has closed, and the worker runs no more.
    unsafe {
        listener.free(&mut member.worker.heap);
        root.free(&mut member.worker.heap);
    }
    assert_eq!(member.shut_down(), Some(0));
    (words, reliefs)
}

fn take_words(member: &mut Member, root: ChannelRef, listener: FrameRef, words: &mut Vec<Word>) {
    words.extend(root.unread(ToClient).iter().map(Cell::get));
    root.consume(ToClient, root.len(ToClient));
    root.park(listener).into_iter().for_each(|provider| member.worker.ready.push(provider));
}

/// Waits as the outside world does, and tells whether all workers are idle.
fn is_quiet(member: &mut Member) -> bool {
    !member.spin() && member.sleep(Sleep { until_quiet: true, deadline: None })
}

fn spawn(worker: &mut Worker, script: &'static [Op]) -> ChannelRef {
    // SAFETY: a script ends its process once, and the script that holds the channel waits for it once.
    let (process, channel) = unsafe {
        let process = FrameRef::new(&mut worker.heap, Kind::Process, Class::of_frame(6), step);
        (process, ChannelRef::new(&mut worker.heap, process))
    };
    process.point.set(frame::point(0, 0));
    process.slot(DESTINATION_SLOT).set(STAYS);
    process.slot(SCRIPT_SLOT).set(script.as_ptr().expose_provenance() as Word);
    worker.ready.push(process);
    channel
}

/// Stands in for the random moves of stress, under which a slice ends after every step.
pub(super) fn migrate_as_scripted(member: &mut Member) {
    let scripts = member.worker.ready.backlog.frames.iter().filter(|it| it.kind == Kind::Process);
    if let Some(process) = scripts.copied().find(|it| it.slot(DESTINATION_SLOT).get() != STAYS) {
        let to = process.slot(DESTINATION_SLOT).replace(STAYS) as usize;
        migrate(member, &Forest::below_process(&member.worker, process, 1), |index| index == 0, to);
    }
}

/// Takes one step of a script, as generated code would.
extern "C" fn step(worker: &mut Worker, process: FrameRef) -> Option<FrameRef> {
    let next = std::ptr::with_exposed_provenance::<Op>(process.slot(SCRIPT_SLOT).get() as usize);
    // SAFETY: scripts are static, and end with a step that does not advance.
    let op = unsafe { *next };
    let advance = || process.slot(SCRIPT_SLOT).update(|address| address + size_of::<Op>() as Word);
    let script = Script(process);
    let last = process.slot(LAST_RECEIVED_SLOT);
    let result = match op {
        Spawn(slot, child) => {
            script.hold(slot, spawn(worker, child));
            Ok(())
        }
        Send(to, word) => script.send(worker, to, &[word]),
        Flood(to) => script.send(worker, to, &[0; QUEUE_WORDS]),
        Relay(to) => script.send(worker, to, &[last.get()]),
        Drain(from) => script.receive(worker, from, QUEUE_WORDS).map(drop),
        SkipZeros(from) => script.skip_zeros(worker, from),
        Split(stream, slot) => {
            // SAFETY: scripts split only channels on which the provider sends numbers.
            script.hold(slot, unsafe { worker.split(script.end(stream).0) });
            Ok(())
        }
        Receive(from) => script.receive(worker, from, 1).map(|word| last.set(word)),
        SendChannel(to, slot) => script
            .send(worker, to, &[script.end(slot).0.as_message().encode()])
            .map(|()| script.release(slot)),
        ReceiveChannel(from, slot) => {
            script.receive(worker, from, 1).map(|word| match Message::decode(word) {
                // SAFETY: the message has brought the client's end.
                Message::Channel(address) => script.hold(slot, unsafe { ChannelRef::at(address) }),
                other => panic!("{other:?} is no channel"),
            })
        }
        Wait(slot) => match script.end(slot).0 {
            channel if channel.provider.get().is_some() => Err(channel),
            channel => {
                // SAFETY: it has closed, and leaves its slot.
                unsafe { channel.free(&mut worker.heap) };
                script.release(slot);
                Ok(())
            }
        },
        AwaitDemand => {
            let client = process.channel().waiter.get();
            process.set_wants_demand(client.is_none_or(|client| client.wants_demand()));
            if process.wants_demand() { Err(process.channel()) } else { Ok(()) }
        }
        MoveTo(to) => {
            process.slot(DESTINATION_SLOT).set(to as Word);
            Ok(())
        }
        // SAFETY: the process holds that channel, and a forward ends its script.
        Forward(slot) => match unsafe { worker.forward(process, script.end(slot).0) } {
            Ok(()) => return None,
            waiting => waiting,
        },
        Stall => {
            process.awaits.set(Awaited::Stuck);
            return None;
        }
        Fail => panic!("a process went on when it should have waited"),
        Close => {
            let client = process.channel().close();
            // SAFETY: its channel no longer refers to it.
            unsafe { process.free(&mut worker.heap) };
            return client;
        }
    };
    if let Err(channel) = result {
        return channel.park(process);
    }
    advance();
    Some(process)
}

/// The steps that have to wait give the channel to wait on.
#[derive(Clone, Copy)]
struct Script(FrameRef);

impl Script {
    fn end(self, slot: usize) -> (ChannelRef, Direction) {
        match slot {
            OWN => (self.0.channel(), ToClient),
            // SAFETY: a script uses a slot only while it holds a channel.
            _ => (unsafe { ChannelRef::at(self.0.slot(slot).get() as usize) }, ToProvider),
        }
    }

    fn hold(self, slot: usize, channel: ChannelRef) {
        self.0.slot(slot).set(channel.address() as Word);
        self.0.point.update(|point| point | 1 << slot);
    }

    fn release(self, slot: usize) {
        self.0.point.update(|point| point & !(1 << slot));
    }

    fn send(self, worker: &mut Worker, slot: usize, words: &[Word]) -> Result<(), ChannelRef> {
        let (channel, direction) = self.end(slot);
        let has_room = channel.make_room(&mut worker.heap, direction, words.len());
        self.0.awaits.set(if has_room { Awaited::Message } else { Awaited::Room });
        has_room.then_some(()).ok_or(channel)?;
        channel.push(direction, words.iter().copied());
        worker.wake(channel);
        Ok(())
    }

    fn skip_zeros(self, worker: &mut Worker, slot: usize) -> Result<(), ChannelRef> {
        let channel = self.end(slot).0;
        let zeros = channel.unread(ToClient).iter().take_while(|word| word.get() == 0).count();
        channel.consume(ToClient, zeros);
        self.receive(worker, slot, 0).map(drop)
    }

    fn receive(self, worker: &mut Worker, slot: usize, count: usize) -> Result<Word, ChannelRef> {
        let (channel, outgoing) = self.end(slot);
        let Some(first) = channel.unread(outgoing.reversed()).first().map(Cell::get) else {
            worker.drained(channel, outgoing.reversed());
            return Err(channel);
        };
        channel.consume(outgoing.reversed(), count);
        Ok(first)
    }
}
