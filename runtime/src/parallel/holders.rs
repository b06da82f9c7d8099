//! Finds the client of a channel, while all workers stand still. A channel knows only its provider, so
//! that takes a search from the roots.

use super::forest::{queued_channels, queued_direction};
use super::links::Links;
use super::portal::Portal;
use crate::message::Direction;
use crate::worker::{ChannelRef, FrameRef, HandleMap, Splitter, Worker};

/// Who has the client's end of a channel.
#[derive(Clone, Copy)]
pub(super) enum Holder {
    Frame(FrameRef),
    /// It is a message on this channel, going this way.
    Queue(ChannelRef, Direction),
}

/// A search that goes only as far as it has to, and then on from there.
pub(super) struct Holders {
    known: HandleMap<ChannelRef, Holder>,
    /// The channels whose providers have yet to be looked at.
    unvisited: Vec<ChannelRef>,
    /// Those whose queues have. They come last, since enlarged queues take long to read.
    unread: Vec<ChannelRef>,
}

impl Holders {
    pub fn new(outside_roots: &[ChannelRef], links: &Links) -> Holders {
        let unvisited = outside_roots.to_vec();
        let mut holders = Holders { known: HandleMap::default(), unvisited, unread: Vec::new() };
        for portal in links.held_ends().map(|(_, _, portal)| Portal(portal)) {
            if portal.is_client() {
                holders.add(portal.channel(), Holder::Frame(portal.0));
            }
        }
        holders
    }

    /// `None` if the outside world holds the channel, or has abandoned it.
    pub fn find(&mut self, worker: &Worker, wanted: ChannelRef) -> Option<Holder> {
        while !self.known.contains_key(&wanted) {
            if let Some(channel) = self.unvisited.pop() {
                self.unread.push(channel);
                channel.provider.get().inspect(|provider| self.visit(worker, *provider));
            } else {
                let carrier = self.unread.pop()?;
                let holder = Holder::Queue(carrier, queued_direction(carrier));
                queued_channels(worker, carrier).for_each(|queued| self.add(queued, holder));
            }
        }
        self.known.get(&wanted).copied()
    }

    fn visit(&mut self, worker: &Worker, provider: FrameRef) {
        if let Some(splitter) = Splitter::of(provider) {
            return self.add(splitter.input(), Holder::Frame(splitter.frame()));
        }
        for used in worker.all_used_channels(provider) {
            self.add(used, Holder::Frame(provider));
        }
    }

    fn add(&mut self, channel: ChannelRef, holder: Holder) {
        // Every tap of a split leads to its input.
        if self.known.insert(channel, holder).is_none() {
            self.unvisited.push(channel);
        }
    }
}
