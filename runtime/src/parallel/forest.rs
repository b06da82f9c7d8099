//! Finds the tree of processes on a worker, by following the channels that each holds.

use super::Member;
use crate::message::{Direction, Encoding, Message};
use crate::worker::{ChannelRef, FrameRef, Splitter, Worker};
use std::num::NonZeroU32;

/// In real time, a survey that would hold up the ticks gives up and finds nothing.
const MAX_WHEN_PACED: usize = 4096;

/// Part of the tree of processes, breadth first. A process is a child of the one that holds its
/// channel, in a slot or in the queue of a channel that it holds. The taps of a split are leaves, and
/// the provider of its input is a root.
#[derive(Default)]
pub(super) struct Forest {
    pub nodes: Vec<Node>,
}

#[derive(Clone, Copy)]
pub(super) struct Node {
    pub frame: FrameRef,
    /// One more than its index. There may be millions of nodes, so they are kept to two words.
    parent: Option<NonZeroU32>,
    /// Portals, taps, the outside world and processes whose points do not list their channels stay put.
    pub movable: bool,
}

impl Node {
    pub fn parent(&self) -> Option<usize> {
        self.parent.map(|parent| parent.get() as usize - 1)
    }
}

impl Forest {
    /// The providers of `channel` and of the channels queued in it.
    fn add_providers(
        &mut self,
        worker: &Worker,
        channel: ChannelRef,
        parent: Option<NonZeroU32>,
        nested: &mut Vec<ChannelRef>,
    ) {
        nested.push(channel);
        while let Some(channel) = nested.pop() {
            self.nodes.extend(channel.provider.get().map(|frame| Node {
                frame,
                parent,
                movable: false,
            }));
            nested.extend(queued_channels(worker, channel));
        }
    }

    /// Node `index`, its parent, and so on.
    pub fn ancestors(&self, index: usize) -> impl Iterator<Item = usize> {
        std::iter::successors(Some(index), |index| self.nodes[*index].parent())
    }

    /// How many nodes count in the subtree of each.
    pub fn weights(&self, counts: impl Fn(&Node) -> bool) -> Vec<usize> {
        let mut weights = vec![0; self.nodes.len()];
        for (index, node) in self.nodes.iter().enumerate().rev() {
            weights[index] += usize::from(counts(node));
            node.parent().inspect(|parent| weights[*parent] += weights[index]);
        }
        weights
    }

    /// Which nodes lie in the subtree of node `top`.
    pub fn subtree(&self, top: usize) -> Vec<bool> {
        self.reach(top, |_| true)
    }

    /// Which nodes can be reached from node `top`, going down through passable ones.
    pub fn reach(&self, top: usize, is_passable: impl Fn(&Node) -> bool) -> Vec<bool> {
        let mut inside = vec![false; self.nodes.len()];
        for (index, node) in self.nodes.iter().enumerate().skip(top) {
            let is_below = node.parent().is_some_and(|parent| inside[parent]);
            inside[index] = index == top || is_below && is_passable(node);
        }
        inside
    }

    /// The providers of `roots` and everything below them on this worker. Only the first `most`
    /// nodes are looked into.
    pub fn below_channels(
        worker: &Worker,
        roots: impl Iterator<Item = ChannelRef>,
        most: usize,
    ) -> Forest {
        let (mut forest, mut nested) = (Forest::default(), Vec::new());
        roots.for_each(|root| forest.add_providers(worker, root, None, &mut nested));
        forest.grown(worker, most)
    }

    /// A process and what lies below it. A splitter is no node, so of that only what lies below.
    pub fn below_process(worker: &Worker, frame: FrameRef, most: usize) -> Forest {
        if let Some(splitter) = Splitter::of(frame) {
            return Forest::below_channels(worker, std::iter::once(splitter.input()), most);
        }
        Forest { nodes: vec![Node { frame, parent: None, movable: false }] }.grown(worker, most)
    }

    /// What can be reached from the splitters, and the clients that portals and the outside world stand for.
    pub fn from_roots(member: &Member, most: usize) -> Forest {
        let clients = member.portals.0.iter().filter(|portal| portal.is_client());
        let roots =
            clients.map(|portal| portal.channel()).chain(member.outside_roots.iter().copied());
        Forest::below_channels(&member.worker, roots.chain(member.worker.splitters.inputs()), most)
    }

    fn grown(mut self, worker: &Worker, most: usize) -> Forest {
        let mut nested = Vec::new();
        for number in (1..=u32::MAX).take(most) {
            if worker.settings.metronome.is_some() && self.nodes.len() > MAX_WHEN_PACED {
                return Forest::default();
            }
            let Some(node) = self.nodes.get_mut(number as usize - 1) else { break };
            if let Some(used) = worker.used_channels(node.frame) {
                node.movable = true;
                let parent = NonZeroU32::new(number);
                used.for_each(|channel| self.add_providers(worker, channel, parent, &mut nested));
            }
        }
        self
    }
}

/// The way that the unread messages of a channel go, if it has any.
pub(super) fn queued_direction(channel: ChannelRef) -> Direction {
    if channel.len(Direction::ToClient) > 0 { Direction::ToClient } else { Direction::ToProvider }
}

pub(super) fn queued_channels(
    worker: &Worker,
    channel: ChannelRef,
) -> impl Iterator<Item = ChannelRef> + use<> {
    let direction = queued_direction(channel);
    let searched =
        if Encoding::of(&worker.description).is_bare { 0 } else { channel.len(direction) };
    (0..searched).filter_map(move |index| {
        match Message::decode(channel.unread(direction)[index].get()) {
            // SAFETY: a channel lives at least until the message that carries it is received.
            Message::Channel(address) => Some(unsafe { ChannelRef::at(address) }),
            _ => None,
        }
    })
}
