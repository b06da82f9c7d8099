//! Moves a group of processes to another worker.
//!
//! Nothing is copied. Each channel with one end in the group is cut: the client keeps the channel
//! and what is queued in it, the provider gets a new one, and a link joins the two. A split goes along
//! when the last of its readers leaves for the same worker.

use super::forest::{Forest, queued_channels};
use super::pool::Locked;
use super::portal::Portal;
use super::{Member, portal};
use crate::message::Direction::ToProvider;
use crate::worker::{ChannelRef, FrameRef, HandleMap, Kind, Splitter, Worker};

const MAX_TRAVELLING: usize = 16;

/// Whether all that lies below `channel` is small and asleep, so that it can simply go with the
/// channel to another worker, with no link and no process to reschedule.
pub(super) fn can_travel_whole(worker: &Worker, channel: ChannelRef) -> bool {
    let (mut pending, mut room) = (vec![channel], MAX_TRAVELLING);
    while let Some(channel) = pending.pop() {
        pending.extend(queued_channels(worker, channel).take(room + 1));
        if let Some(provider) = channel.provider.get() {
            let Some(used) = worker.used_channels(provider) else { return false };
            let first_used = pending.len();
            pending.extend(used);
            let mut ends = pending[first_used..].iter().chain([&channel]);
            if !ends.any(|end| end.waiter.get() == Some(provider)) {
                return false;
            }
        }
        if room <= pending.len() {
            return false;
        }
        room -= 1;
    }
    true
}

/// A channel of which only one end leaves.
struct Cut {
    provider: FrameRef,
    /// Whether that end is the provider.
    leaves: bool,
}

/// Gives worker `to` the movable nodes that are `chosen`. The ready list must be shelved.
pub(super) fn migrate(
    member: &mut Member,
    forest: &Forest,
    chosen: impl Fn(usize) -> bool,
    to: usize,
) {
    let moves = |index: usize| forest.nodes[index].movable && chosen(index);
    let indices = || 0..forest.nodes.len();
    let pool = member.pool.clone();
    if !indices().any(moves) || !member.start_other(&mut pool.lock(), to) {
        return;
    }
    let is_cut = |index: &usize| moves(*index) != forest.nodes[*index].parent().is_some_and(moves);
    let cut_at = |index: usize| Cut { provider: forest.nodes[index].frame, leaves: moves(index) };
    let mut cuts: Vec<Cut> = indices().filter(is_cut).map(cut_at).collect();
    let splitters = take_splits_along(member, &mut cuts, to);
    let processes = indices().filter(|index| moves(*index)).map(|index| forest.nodes[index].frame);
    let group = processes.chain(splitters.iter().map(|splitter| splitter.frame()));
    // Whoever waits on a channel that is cut starts again, on the right side of the cut.
    cuts.iter().for_each(|cut| member.worker.wake(cut.provider.channel()));
    member.worker.sleepers.wake(i64::MAX, &mut member.worker.ready);
    member.worker.ready.shelve();
    let mut leaving = Vec::new();
    FrameRef::while_marked(group, || {
        member.worker.ready.backlog.frames.retain(|frame| {
            leaving.extend(frame.is_marked().then_some(*frame));
            !frame.is_marked()
        })
    });
    leaving.reverse();
    let mut locked = pool.lock();
    for Cut { provider, leaves } in cuts {
        let (here, there) = (member.index, to);
        let sides = if leaves { (here, there) } else { (there, here) };
        leaving.push(cut(member, &mut locked, provider, sides));
    }
    locked.inboxes[to].arrivals.append(&mut leaving);
    locked.unpark_elsewhere(to);
}

/// Gives up the splitters whose readers will all be on worker `to`, makes them ready, and changes `cuts`
/// to suit. Left behind, a split would have its stream cross between the workers once for each reader.
fn take_splits_along(member: &mut Member, cuts: &mut Vec<Cut>, to: usize) -> Vec<Splitter> {
    let mut taps: Vec<FrameRef> =
        cuts.iter().map(|cut| cut.provider).filter(|frame| frame.kind == Kind::Tap).collect();
    if taps.is_empty() {
        return Vec::new();
    }
    let locked = member.pool.lock();
    let leads_there = |portal: &&Portal| {
        let peer = locked.links[portal.end()].peer;
        portal.is_client() && peer.and_then(|peer| locked.links.worker_of(peer)) == Some(to)
    };
    let portals = member.portals.0.iter().filter(leads_there);
    let providers = portals.filter_map(|portal| portal.channel().provider.get());
    taps.extend(providers.filter(|frame| frame.kind == Kind::Tap));
    drop(locked);
    let (mut readers_left, mut splitters) = (HandleMap::default(), Vec::new());
    while let Some(splitter) = taps.pop().and_then(Splitter::of) {
        let left =
            readers_left.entry(splitter.frame()).or_insert_with(|| splitter.tap_frames().count());
        *left -= 1;
        // What the client sent before the split may still be unread, and have channels that stay here.
        if *left == 0 && splitter.input().len(ToProvider) == 0 {
            let provider = splitter.input().provider.get();
            taps.extend(provider.filter(|frame| frame.kind == Kind::Tap));
            cuts.extend(provider.map(|provider| Cut { provider, leaves: false }));
            cuts.extend(splitter.tap_frames().map(|provider| Cut { provider, leaves: true }));
            member.worker.wake(splitter.input());
            member.worker.wake(splitter.blocking_output());
            member.worker.splitters.remove(splitter);
            splitters.push(splitter);
        }
    }
    // A channel that is listed twice leaves with both of its ends.
    let mut leaving_ends = HandleMap::default();
    cuts.iter().for_each(|cut| *leaving_ends.entry(cut.provider).or_insert(0) += 1);
    cuts.retain(|cut| leaving_ends[&cut.provider] == 1);
    splitters
}

/// Puts a link between `provider` and its client, and gives the portal for the other worker.
fn cut(
    member: &mut Member,
    locked: &mut Locked,
    provider: FrameRef,
    workers: (usize, usize),
) -> FrameRef {
    let (client_worker, provider_worker) = workers;
    let (upper_end, lower_end) = locked.links.open();
    let upper = portal::new(&mut member.worker, locked, (client_worker, upper_end), None);
    provider.channel().connect(upper);
    // SAFETY: the portal below is its client, and frees it.
    let channel = unsafe { ChannelRef::new(&mut member.worker.heap, provider) };
    let lower =
        portal::new(&mut member.worker, locked, (provider_worker, lower_end), Some(channel));
    let (staying, leaving) =
        if client_worker == member.index { (upper, lower) } else { (lower, upper) };
    member.adopt(staying);
    leaving
}
