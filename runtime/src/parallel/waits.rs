//! Follows the chain of waits that starts where the outside world waits for output.
//!
//! A parked process waits on one channel, and so for whoever is at its other end. Where such a chain
//! leads through a full queue to something that will not move, or by way of a split back to itself, a
//! queue on it has to grow (Parks, 1995). All other queues stay bounded, so an endless source beside a
//! stalled input takes no memory, and nor does a reader that is faster than another.

use super::Member;
use super::holders::{Holder, Holders};
use super::links::EndId;
use super::pool::Locked;
use super::portal::Portal;
use crate::fault::Fault;
use crate::message::Direction::{self, ToClient, ToProvider};
use crate::worker::{Awaited, ChannelRef, FrameRef, HandleMap, Kind, Splitter};

/// Where the frames that stand for the outside world are.
#[derive(Default)]
pub(crate) struct Outside {
    /// For each that is parked: the channel, and the direction in which it sends there.
    pub parked: HandleMap<FrameRef, (ChannelRef, Direction)>,
    /// The frame that is the client of each channel, unless the channel was abandoned.
    pub clients: HandleMap<ChannelRef, FrameRef>,
}

#[derive(Clone, Copy, Default)]
pub(crate) struct Chain {
    /// What the chain leads to, unless that can run: a frame that has halted or waits for input, or
    /// a channel that the outside world has abandoned.
    pub stall: Option<Result<FrameRef, ChannelRef>>,
    /// If it has a stall or a cycle: of the senders on it that lack room, the one with the shortest queue.
    narrowest: Option<Wait>,
}

/// A frame's wait for the other end of a channel.
#[derive(Clone, Copy)]
struct Wait {
    frame: FrameRef,
    worker: usize,
    channel: ChannelRef,
    outgoing: Direction,
}

/// A view of all workers while they stand still.
pub(crate) struct Waits<'a> {
    member: &'a mut Member,
    locked: Locked<'a>,
    outside: &'a Outside,
    /// The search starts when a chain first goes from a provider to its client.
    holders: Option<Holders>,
    /// For each link end that is inside a batch, the worker and the portal that it will come to.
    travelling: Option<HandleMap<EndId, (usize, FrameRef)>>,
    known: HandleMap<FrameRef, Chain>,
}

impl Chain {
    pub fn has_full_queue(&self) -> bool {
        self.narrowest.is_some()
    }

    fn note_full_queue(&mut self, wait: Wait) {
        let is_cycle = self.stall.is_none();
        let size = |Wait { channel, outgoing, .. }| {
            if is_cycle { channel.capacity() } else { channel.len(outgoing) }
        };
        if wait.frame.awaits.get() == Awaited::Room
            && (!is_cycle || wait.channel.may_have_been_filled(wait.outgoing))
            && self.narrowest.is_none_or(|narrowest| size(wait) <= size(narrowest))
        {
            self.narrowest = Some(wait);
        }
    }
}

impl Waits<'_> {
    /// Calls `look` on the first worker while the others stand still. Fails if one has raised a fault.
    pub fn inspect<T>(
        member: &mut Member,
        outside: &Outside,
        look: impl FnOnce(&mut Waits) -> T,
    ) -> Option<T> {
        let pool = member.pool.clone();
        let locked = pool.freeze()?;
        let (travelling, known) = (None, HandleMap::default());
        let mut waits = Waits { member, locked, outside, holders: None, travelling, known };
        let seen = look(&mut waits);
        waits.locked.thaw();
        Some(seen)
    }

    /// Whether no process can run now.
    pub fn is_quiet(&self) -> bool {
        let others_rest = self.locked.inboxes[1..].iter().all(|inbox| inbox.idle_since.is_some());
        others_rest && self.member.worker.ready.is_empty() && !self.member.is_notified()
    }

    pub fn has_sleepers(&self) -> bool {
        self.member.worker.sleepers.next_waking().is_some()
            || self.locked.inboxes[1..].iter().any(|inbox| inbox.has_sleepers)
    }

    pub fn failure_of(&self, process: FrameRef) -> Option<&Fault> {
        self.locked.failures.get(&process)
    }

    /// The chain from a frame of the outside world.
    pub fn follow(&mut self, start: FrameRef) -> Chain {
        self.follow_from(start, 0)
    }

    /// Returns the chain from the provider of a channel that the outside world has abandoned.
    pub fn follow_provider(&mut self, channel: ChannelRef) -> Chain {
        match self.other_end(0, channel, ToProvider) {
            Ok(Some((provider, worker))) => self.follow_from(provider, worker),
            Ok(None) | Err(_) => Chain::default(),
        }
    }

    /// Returns how many words the outside world has sent on `channel` that no process has received.
    pub fn count_unread_words(&mut self, mut channel: ChannelRef, direction: Direction) -> usize {
        let mut word_count = 0;
        loop {
            word_count += channel.len(direction);
            let receiver = match direction {
                ToProvider => channel.provider.get().map(Holder::Frame),
                ToClient => self.holder_of(channel),
            };
            let far_end = match receiver {
                Some(Holder::Frame(frame)) if frame.kind == Kind::Portal => {
                    self.locked.links[Portal(frame).end()].peer
                }
                _ => None,
            };
            let Some(far_end) = far_end.map(|id| &self.locked.links[id]) else { return word_count };
            word_count += far_end.count_inbound_words();
            let Some((_, far_portal)) = far_end.holder else { return word_count };
            channel = Portal(far_portal).channel();
        }
    }

    fn follow_from(&mut self, start: FrameRef, worker: usize) -> Chain {
        let (mut path, mut next) = (Vec::<Wait>::new(), (start, worker));
        let mut chain = loop {
            let (frame, worker) = next;
            if let Some(mut chain) = self.known.get(&frame).copied() {
                let cycle = path.iter().skip_while(|wait| wait.frame != frame);
                cycle.for_each(|wait| chain.note_full_queue(*wait));
                break chain;
            } else if let Awaited::Input | Awaited::PastUntil | Awaited::Failed | Awaited::Stuck =
                frame.awaits.get()
            {
                break Chain { stall: Some(Ok(frame)), narrowest: None };
            }
            let Some(wait) = self.wait_of(frame, worker) else { break Chain::default() };
            // A chain that comes back to this frame ends here.
            self.known.insert(frame, Chain::default());
            path.push(wait);
            match self.other_end(wait.worker, wait.channel, wait.outgoing) {
                Ok(Some(peer)) => next = peer,
                Ok(None) => break Chain::default(),
                Err(abandoned) => break Chain { stall: Some(Err(abandoned)), narrowest: None },
            }
        };
        for wait in path.into_iter().rev() {
            if chain.stall.is_some() || chain.has_full_queue() {
                chain.note_full_queue(wait);
            }
            self.known.insert(wait.frame, chain);
        }
        chain
    }

    /// Lets the sender with the shortest queue on a chain go on, and tells whether there was one.
    pub fn relieve(&mut self, chain: Chain) -> Result<bool, Fault> {
        let Some(Wait { frame, worker, channel, outgoing }) = chain.narrowest else {
            return Ok(false);
        };
        // Chains may meet.
        if frame.awaits.replace(Awaited::Message) == Awaited::Room {
            // A queue on a cycle grows even if it has room by now. Its receiver has woken nobody, and
            // would otherwise need an inspection for every queue's worth of the stream.
            if chain.stall.is_none() || !channel.is_half_free(outgoing) {
                channel.enlarge(&mut self.member.worker.heap, outgoing)?;
            }
            channel.waiter.set(None);
            if worker == 0 {
                self.member.worker.ready.push(frame);
            } else {
                self.locked.inboxes[worker].arrivals.push(frame);
                self.locked.unpark_elsewhere(worker);
            }
        }
        Ok(true)
    }

    /// `None` for a frame that is ready or asleep.
    fn wait_of(&self, frame: FrameRef, worker: usize) -> Option<Wait> {
        let (channel, outgoing) = if frame.kind == Kind::Outside {
            *self.outside.parked.get(&frame)?
        } else if let Some(splitter) = Splitter::of(frame) {
            match frame.awaits.get() {
                Awaited::Room => (splitter.blocking_output(), ToClient),
                _ => (splitter.input(), ToProvider),
            }
        } else {
            let used = self.member.worker.all_used_channels(frame).into_iter();
            let mut ends = used.map(|used| (used, ToProvider)).chain([(frame.channel(), ToClient)]);
            ends.find(|(channel, _)| channel.waiter.get() == Some(frame))?
        };
        let is_parked = channel.waiter.get() == Some(frame);
        is_parked.then_some(Wait { frame, worker, channel, outgoing })
    }

    /// The frame that would receive what is sent, with its worker, or else the channel that nobody
    /// listens to. There is none if the channel has closed, or if a message from another worker is about
    /// to end the wait. To count such a wait would let queues grow that need not.
    fn other_end(
        &mut self,
        mut worker: usize,
        mut channel: ChannelRef,
        mut outgoing: Direction,
    ) -> Result<Option<(FrameRef, usize)>, ChannelRef> {
        let mut can_receive = channel.len(outgoing.reversed()) == 0;
        loop {
            let holder = match outgoing {
                ToProvider => channel.provider.get().map(Holder::Frame),
                ToClient => Some(self.holder_of(channel).ok_or(channel)?),
            };
            (channel, outgoing) = match holder {
                None => return Ok(None),
                Some(Holder::Queue(carrier, direction)) => {
                    can_receive = false;
                    (carrier, direction)
                }
                Some(Holder::Frame(frame)) if frame.kind != Kind::Portal => {
                    return Ok(Some((Splitter::of(frame).map_or(frame, Splitter::frame), worker)));
                }
                Some(Holder::Frame(portal)) => {
                    let Some((far_worker, far)) = self.far_portal(Portal(portal)) else {
                        return Ok(None);
                    };
                    let (near, far) = (&self.locked.links[Portal(portal).end()], Portal(far));
                    let has_arrived = near.peer == Some(far.end());
                    let is_sending = has_arrived && far.channel().len(far.outgoing()) > 0;
                    if can_receive && (is_sending || !near.is_drained()) {
                        return Ok(None);
                    }
                    can_receive &= has_arrived;
                    worker = far_worker;
                    (far.channel(), far.outgoing().reversed())
                }
            };
        }
    }

    fn far_portal(&mut self, portal: Portal) -> Option<(usize, FrameRef)> {
        let links = &self.locked.links;
        let far_end = links[portal.end()].peer?;
        links[far_end].holder.or_else(|| {
            self.travelling.get_or_insert_with(|| links.destinations()).get(&far_end).copied()
        })
    }

    fn holder_of(&mut self, channel: ChannelRef) -> Option<Holder> {
        let outside = self.outside.clients.get(&channel).copied().map(Holder::Frame);
        outside.or_else(|| {
            let start = || Holders::new(&self.member.outside_roots, &self.locked.links);
            self.holders.get_or_insert_with(start).find(&self.member.worker, channel)
        })
    }
}
