//! Chooses the processes to give away, once the balancer has decided to give some.

use super::Member;
use super::forest::{Forest, Node};
use super::migrate::migrate;
use super::portal::Portal;
use crate::worker::FrameRef;

/// With this many ready processes, the oldest is not most of the work: the fork is flat.
const CROWD: usize = 64;
/// How many processes are worth looking through for each ready one, and in all.
const SURVEYED_PER_READY: usize = 16;
const MAX_SURVEYED: usize = 16 << 10;
/// The most channels that may lead out of the surveyed part, since each may have to be cut.
const MAX_UNSURVEYED: usize = 64;

/// Gives away the oldest ready process, with all below it.
pub(super) fn offload_oldest(member: &mut Member, to: usize) {
    let frames = &member.worker.ready.backlog.frames;
    let (Some(&newest), Some(&oldest)) = (frames.front(), frames.back()) else { return };
    let forest = Forest::below_process(&member.worker, oldest, usize::MAX);
    // If the running process is below the oldest, the two must part all the same.
    let kept = forest.nodes.iter().position(|node| node.frame == newest);
    let below_kept = kept.map(|kept| forest.subtree(kept));
    migrate(member, &forest, |index| below_kept.as_ref().is_none_or(|kept| !kept[index]), to);
}

/// Gives away the oldest ready process, and all that can be reached from it without passing
/// another ready one. Fails if the survey does not find it.
pub(super) fn offload_stretch(member: &mut Member, to: usize) -> bool {
    let (forest, frames) =
        (Forest::from_roots(member, usize::MAX), &member.worker.ready.backlog.frames);
    let Some(oldest) = forest.nodes.iter().position(|node| Some(&node.frame) == frames.back())
    else {
        return false;
    };
    let is_passable = |node: &Node| node.movable && !node.frame.is_marked();
    let stretch = FrameRef::while_marked(frames.iter().rev().skip(1).copied(), || {
        let top = forest.ancestors(oldest).take_while(|it| is_passable(&forest.nodes[*it]));
        top.last().map(|top| forest.reach(top, is_passable))
    });
    stretch.inspect(|stretch| migrate(member, &forest, |index| stretch[index], to));
    true
}

/// Gives away about half of a crowd of ready processes, in as few subtrees as will do. Of a
/// very long chain it gives only the top.
pub(super) fn offload_half(member: &mut Member, to: usize) -> bool {
    let frames = &member.worker.ready.backlog.frames;
    if frames.len() < CROWD {
        return false;
    }
    let most = MAX_SURVEYED.min(SURVEYED_PER_READY * frames.len());
    let forest = Forest::from_roots(member, most);
    if forest.nodes.len() > most + MAX_UNSURVEYED {
        return false;
    }
    let is_ready = |node: &Node| node.movable && node.frame.is_marked();
    let weights = FrameRef::while_marked(frames.iter().copied(), || forest.weights(is_ready));
    // The children of the deepest node with more than half have at most half each.
    let half = frames.len() / 2;
    let fork = weights.iter().rposition(|weight| *weight > half);
    let (mut chosen, mut given) = (Vec::with_capacity(weights.len()), 0);
    for (node, weight) in forest.nodes.iter().zip(weights) {
        let is_top = node.parent() == fork && weight > 0 && given + weight / 2 < half;
        given += if is_top { weight } else { 0 };
        chosen.push(is_top || node.parent().is_some_and(|parent| chosen[parent]));
    }
    migrate(member, &forest, |index| chosen[index], to);
    given > 0
}

/// Gives away `share` of the processes that `portal` leads to, the nearest first.
pub(super) fn shift_cut(member: &mut Member, portal: Portal, share: f64, to: usize) {
    let wanted = |count: usize| (count as f64 * share + 0.5) as usize;
    if portal.is_client() {
        let forest =
            Forest::below_channels(&member.worker, std::iter::once(portal.channel()), usize::MAX);
        let count = wanted(forest.nodes.len());
        return migrate(member, &forest, |index| index < count, to);
    }
    let forest = Forest::from_roots(member, usize::MAX);
    let Some(leaf) = forest.nodes.iter().position(|node| node.frame == portal.0) else {
        return;
    };
    let sizes = forest.weights(|node| node.movable);
    let count = wanted(forest.ancestors(leaf).last().map_or(0, |root| sizes[root]));
    if let Some(top) = forest.ancestors(leaf).take_while(|index| sizes[*index] <= count).last() {
        let inside = forest.subtree(top);
        migrate(member, &forest, |index| inside[index], to);
    }
}
