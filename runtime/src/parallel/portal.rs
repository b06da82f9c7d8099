//! A portal stands at one end of a local channel for a process on another worker.
//!
//! It is the channel's waiter whenever the process is not. A process that waits displaces it and so
//! runs it; from then on only a change of its link can give the portal something to do. That relies on the waiter
//! having looked at the channel last, so whatever gives a channel a new end also wakes its waiter.

use super::Member;
use super::balance::count_useful_time;
use super::batch::Batch;
use super::links::{Demand, EndId};
use super::migrate::can_travel_whole;
use super::pool::Locked;
use crate::message::Direction::{self, ToClient, ToProvider};
use crate::message::{Encoding, Message, Word, is_channel};
use crate::worker::{Awaited, ChannelRef, FrameRef, Kind, QUEUE_WORDS, Worker};
use std::cell::Cell;

/// The portals of one worker.
#[derive(Default)]
pub(super) struct Portals(pub Vec<Portal>);

impl Portals {
    pub fn add(&mut self, frame: FrameRef) {
        Portal(frame).slot(Slot::Place).set(self.0.len() as Word);
        self.0.push(Portal(frame));
    }
}

/// A frame of kind `Portal`, which keeps its state in its slots.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Portal(pub FrameRef);

#[derive(Clone, Copy)]
enum Slot {
    End,
    /// The channel of a portal that acts as a client. One that provides has it in its header.
    Used,
    /// Its place in [`Portals`].
    Place,
    Flags,
}

#[derive(Clone, Copy)]
enum Flag {
    /// It is the channel's waiter, or on the ready list.
    Armed = 1,
    /// Its end of the link may have changed.
    Changed = 2,
    HeldBack = 4,
    /// It is done, and frees itself when the ready list comes to it.
    Retired = 8,
    /// The other end wants to hear when the client here waits.
    Asked = 16,
}

impl Portal {
    fn slot(&self, slot: Slot) -> &Cell<Word> {
        self.0.slot(slot as usize)
    }

    fn is(self, flag: Flag) -> bool {
        self.slot(Slot::Flags).get() & flag as Word != 0
    }

    fn set(self, flag: Flag, on: bool) {
        let bit = flag as Word;
        self.slot(Slot::Flags).update(|flags| if on { flags | bit } else { flags & !bit });
    }

    pub fn end(self) -> EndId {
        EndId(self.slot(Slot::End).get() as usize)
    }

    pub fn is_client(self) -> bool {
        self.0.provided.get().is_none()
    }

    pub fn is_held_back(self) -> bool {
        self.is(Flag::HeldBack)
    }

    pub fn channel(self) -> ChannelRef {
        // SAFETY: a portal that provides no channel is the client of this one.
        let used = || unsafe { ChannelRef::at(self.slot(Slot::Used).get() as usize) };
        self.0.provided.get().unwrap_or_else(used)
    }

    /// The direction, on the local channel, of the messages that leave through this portal.
    pub fn outgoing(self) -> Direction {
        if self.is_client() { ToClient } else { ToProvider }
    }

    /// Whether the provider here is the outside world, and has sent all that it can without demand.
    fn should_ask(self) -> bool {
        let (channel, is_unsure) = (self.channel(), self.0.wants_demand());
        let is_wanted = channel.waiter.get().is_some_and(|waiter| waiter.wants_demand());
        is_unsure && is_wanted && channel.len(ToClient) == 0
    }

    /// Whether the client here waits for a message, and the other end has asked about that.
    fn should_answer(self) -> bool {
        let channel = self.channel();
        self.is(Flag::Asked) && channel.waiter.get().is_some() && channel.len(ToClient) == 0
    }

    /// Passes on the question whether the client waits, and the answer.
    fn relay_demand(self, locked: &mut Locked, peer: EndId, has_carried: bool) {
        if self.is_client() {
            let demand = &mut locked.links[self.end()].demand;
            if *demand == Demand::Answered {
                *demand = Demand::Unasked;
                self.0.set_wants_demand(false);
            } else if has_carried {
                self.0.set_wants_demand(true);
            } else if *demand == Demand::Unasked && self.should_ask() {
                *demand = Demand::Asked;
                locked.notify(peer);
            }
            return;
        }
        self.set(Flag::Asked, locked.links[peer].demand == Demand::Asked);
        if !has_carried && self.should_answer() {
            self.set(Flag::Asked, false);
            locked.links[peer].demand = Demand::Answered;
            locked.notify(peer);
        }
    }
}

/// A portal for the worker `holder`, which must then adopt it. It is the client of `used`; without that,
/// the caller connects it as a provider.
pub(super) fn new(
    worker: &mut Worker,
    locked: &mut Locked,
    (holder, end): (usize, EndId),
    used: Option<ChannelRef>,
) -> FrameRef {
    // SAFETY: `retire` frees it, once its link and its channel have let go of it.
    let portal = Portal(unsafe { worker.new_proxy(Kind::Portal) });
    portal.slot(Slot::End).set(end.0 as Word);
    portal.slot(Slot::Used).set(used.map_or(0, ChannelRef::address) as Word);
    portal.0.set_wants_demand(used.is_some());
    portal.slot(Slot::Flags).set(Flag::Armed as Word | Flag::Changed as Word);
    locked.links[end].holder = Some((holder, portal.0));
    portal.0
}

pub(super) fn schedule(worker: &mut Worker, frame: FrameRef) {
    let portal = Portal(frame);
    portal.set(Flag::Changed, true);
    if portal.channel().waiter.get() == Some(frame) {
        worker.wake(portal.channel());
    } else if !portal.is(Flag::Armed) {
        portal.set(Flag::Armed, true);
        worker.ready.push(frame);
    }
}

/// Disposes of a portal whose end has been removed.
fn retire(member: &mut Member, portal: Portal) {
    member.balancer.forget(portal);
    let place = portal.slot(Slot::Place).get();
    member.portals.0.swap_remove(place as usize);
    member.portals.0.get(place as usize).inspect(|moved| moved.slot(Slot::Place).set(place));
    let waiter = &portal.channel().waiter;
    if waiter.get() == Some(portal.0) {
        waiter.set(None);
    } else if portal.is(Flag::Armed) {
        return portal.set(Flag::Retired, true);
    }
    // SAFETY: it is neither ready nor parked, and its end is gone.
    unsafe { portal.0.free(&mut member.worker.heap) };
}

/// Takes a batch of the unread words in `direction`, and tells which channels among them have to stay.
fn pack(member: &mut Member, channel: ChannelRef, direction: Direction) -> Option<Parcel> {
    let queued = Some(channel.unread(direction)).filter(|queued| !queued.is_empty())?;
    // An enlarged queue goes in pieces.
    let encoding = Encoding::of(&member.worker.description);
    let batch = Batch::of(&queued[..encoding.whole_messages(queued, QUEUE_WORDS)]);
    channel.consume(direction, batch.len());
    if channel.len(direction) == 0 {
        member.worker.drained(channel, direction);
    }
    let Batch::Wide { words, .. } = &batch else {
        return Some(Parcel { batch, staying: Vec::new() });
    };
    let channels =
        if encoding.is_bare { 0 } else { words.iter().filter(|it| is_channel(**it)).count() };
    member.balancer.note_crossings(channels);
    let staying = |(place, word): (usize, &Word)| match Message::decode(*word) {
        // SAFETY: the batch holds the client's end of the channel.
        Message::Channel(address) => Some((place, unsafe { ChannelRef::at(address) }))
            .filter(|(_, sent)| !can_travel_whole(&member.worker, *sent)),
        _ => None,
    };
    let staying =
        words.iter().enumerate().take_while(|_| channels > 0).filter_map(staying).collect();
    Some(Parcel { batch, staying })
}

/// Posts a parcel, with a link for each channel that stays.
fn export(
    member: &mut Member,
    locked: &mut Locked,
    Parcel { mut batch, staying }: Parcel,
    to: EndId,
) {
    if let Batch::Wide { links, .. } = &mut batch {
        for (place, channel) in staying {
            let (here, travelling) = locked.links.open();
            let portal = new(&mut member.worker, locked, (member.index, here), Some(channel));
            member.worker.wake(channel);
            member.adopt(portal);
            links.push((place, travelling));
        }
    }
    locked.links[to].post(batch);
    locked.notify(to);
}

/// Gives each link end that came in a batch a local channel.
fn import(member: &mut Member, locked: &mut Locked, batch: &mut Batch) {
    let Batch::Wide { words, links } = batch else { return };
    for (place, end) in links.drain(..) {
        let portal = new(&mut member.worker, locked, (member.index, end), None);
        // SAFETY: whoever receives the message is its client, and frees it.
        words[place] =
            unsafe { ChannelRef::new(&mut member.worker.heap, portal) }.as_message().encode();
        member.adopt(portal);
    }
}

/// Sends and receives what it can, and tells whether anything moved.
fn carry(
    member: &mut Member,
    portal: Portal,
    parcel: Option<Parcel>,
    mut locked: Locked,
) -> Carried {
    let (end, channel, outgoing) = (portal.end(), portal.channel(), portal.outgoing());
    let peer = locked.links[end].peer;
    let mut words = 0;
    if let Some((parcel, peer)) = parcel.zip(peer) {
        words += parcel.batch.len();
        export(member, &mut locked, parcel, peer);
        locked.links[end].held_back = !locked.links.accepts(peer, false);
    }
    portal.set(Flag::HeldBack, locked.links[end].held_back);
    let has_room = channel.len(outgoing.reversed()) == 0;
    let mut batch = has_room.then(|| locked.links.deliver(end)).flatten();
    if let Some(batch) = &mut batch {
        words += batch.len();
        import(member, &mut locked, batch);
        if let Some(peer) = peer
            && locked.links[peer].held_back
            && locked.links.accepts(end, true)
        {
            locked.links[peer].held_back = false;
            locked.notify(peer);
        }
    }
    peer.inspect(|peer| portal.relay_demand(&mut locked, *peer, words > 0));
    let drained = locked.links[end].is_drained();
    portal.set(Flag::Changed, !drained);
    if let Some(worker) = peer.and_then(|peer| locked.links.worker_of(peer)) {
        member.balancer.note_traffic(portal, worker, words);
    }
    let local_peer = locked.links.local_peer(end).filter(|id| locked.links[*id].is_drained());
    let carried = if channel.provider.get().is_none() && channel.len(ToClient) == 0 {
        locked.links.remove(end);
        if let Some(peer) = peer {
            locked.links.join(peer, None);
            locked.notify(peer);
        }
        Carried::SentClose
    } else if drained && peer.is_none() {
        locked.links.remove(end);
        Carried::ReceivedClose
    } else if let Some(peer) = local_peer.filter(|_| drained) {
        locked.links.remove(end);
        let (_, other) = locked.links.remove(peer).holder.expect("it is held here");
        Carried::Reunited(Portal(other))
    } else if words > 0 {
        Carried::Words
    } else {
        Carried::Nothing
    };
    drop(locked);
    if let Some(batch) = batch {
        channel.make_room(&mut member.worker.heap, outgoing.reversed(), batch.len());
        batch.deliver(channel, outgoing.reversed());
    }
    carried
}

/// Replaces a link whose two ends have met on this worker by a process that forwards.
fn dissolve(member: &mut Member, one: Portal, other: Portal) -> FrameRef {
    let (client, provider) = if one.is_client() { (one, other) } else { (other, one) };
    let (used, provided) = (client.channel(), provider.channel());
    retire(member, client);
    retire(member, provider);
    member.worker.wake(used);
    member.worker.wake(provided);
    // SAFETY: the portals that had these ends are gone.
    unsafe { member.worker.new_forwarder(provided, used) }
}

/// Joins the two links of a channel that has portals at both ends, and so leaves no relay.
fn splice(member: &mut Member, mut locked: Locked, client: Portal, provider: Portal) {
    let channel = client.channel();
    let (upper, lower) = (locked.links.remove(client.end()), locked.links.remove(provider.end()));
    let (above, below) = (upper.peer.expect("only providers close"), lower.peer);
    locked.links.join(above, below);
    for (direction, mut from, to) in [(ToClient, lower, Some(above)), (ToProvider, upper, below)] {
        let Some(to) = to else { continue };
        while let Some(parcel) = pack(member, channel, direction) {
            export(member, &mut locked, parcel, to);
        }
        while let Some(batch) = from.take() {
            locked.links[to].post(batch);
        }
        locked.links[to].held_back = false;
        locked.notify(to);
    }
    drop(locked);
    retire(member, client);
    retire(member, provider);
    // SAFETY: both its ends are retired.
    unsafe { channel.free(&mut member.worker.heap) };
}

/// Messages that have been taken from a queue, and the places of the channels that cannot go along.
struct Parcel {
    batch: Batch,
    staying: Vec<(usize, ChannelRef)>,
}

enum Carried {
    Nothing,
    Words,
    SentClose,
    ReceivedClose,
    /// The link is empty, and this portal on the same worker has its other end.
    Reunited(Portal),
}

/// The turn of a portal. Gives the frame to run next.
pub(super) fn run(member: &mut Member, frame: FrameRef) -> Option<FrameRef> {
    let portal = Portal(frame);
    if portal.is(Flag::Retired) {
        // SAFETY: it was retired while it was ready, so the run queue had the last handle.
        unsafe { frame.free(&mut member.worker.heap) };
        return None;
    }
    portal.set(Flag::Armed, false);
    let channel = portal.channel();
    let has_work = || {
        let has_output = channel.len(portal.outgoing()) > 0 || channel.provider.get().is_none();
        has_output && !portal.is(Flag::HeldBack)
    };
    let facing = channel
        .provider
        .get()
        .filter(|provider| provider.kind == Kind::Portal && *provider != frame);
    let mut carried = Carried::Nothing;
    let is_about_demand = portal.should_ask() || portal.should_answer();
    if facing.is_some() || portal.is(Flag::Changed) || has_work() || is_about_demand {
        count_useful_time(member);
        // Copying comes before the lock, since it waits for the other worker's cache.
        let may_send = facing.is_none() && !portal.is(Flag::HeldBack);
        let parcel = may_send.then(|| pack(member, channel, portal.outgoing())).flatten();
        let pool = member.pool.clone();
        let mut locked = pool.lock();
        // The other end of this link may have just arrived.
        locked.inboxes[member.index].arrivals.drain(..).for_each(|frame| member.adopt(frame));
        if let Some(provider) = facing {
            splice(member, locked, portal, Portal(provider));
            return None;
        }
        carried = carry(member, portal, parcel, locked);
        member.balancer.start_useful_time();
    }
    if let (Carried::Nothing | Carried::Words, true) = (&carried, has_work()) {
        portal.set(Flag::Armed, true);
        member.worker.wake(channel);
        return Some(frame);
    }
    // Only a dormant successor is woken for no message, and the outside world once the remote client waits.
    let needs_message = |waiter: FrameRef| match waiter.awaits.get() {
        Awaited::Client => {
            waiter.awaits.set(Awaited::Message);
            false
        }
        awaited => awaited != Awaited::Demand || frame.wants_demand(),
    };
    match carried {
        Carried::Nothing if channel.waiter.get().is_some_and(needs_message) => None,
        Carried::Nothing | Carried::Words => {
            portal.set(Flag::Armed, true);
            channel.park(frame)
        }
        Carried::SentClose => {
            retire(member, portal);
            // SAFETY: the provider has closed it, and its client is retired.
            unsafe { channel.free(&mut member.worker.heap) };
            None
        }
        Carried::ReceivedClose => {
            retire(member, portal);
            channel.close()
        }
        Carried::Reunited(other) => Some(dissolve(member, portal, other)),
    }
}
