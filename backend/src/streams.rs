//! Finds the queues that a loop empties or fills, so that their cursors can stay in registers.
//!
//! A cursor in memory costs a store and a dependent load for every message, which takes several
//! times as long as the rest of a small loop.

use std::collections::HashMap;
use tstc_ir::{Chan, Exit, Instr, Process, ProcessId, Program};
use tstc_runtime::layout::Direction;

/// Each takes two registers.
const MAX_STREAMS: usize = 3;

/// One direction of a channel that a process starts with.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Lane {
    pub channel: Chan,
    pub is_outgoing: bool,
}

impl Lane {
    pub fn direction(self) -> Direction {
        let is_upward = (self.channel == Chan::PROVIDED) == self.is_outgoing;
        if is_upward { Direction::ToClient } else { Direction::ToProvider }
    }
}

/// The streams of each process of a group that shares a function.
pub(crate) fn find(program: &Program, group: &[ProcessId]) -> HashMap<ProcessId, Vec<Lane>> {
    let mut streams: HashMap<_, _> =
        group.iter().map(|id| (*id, one_way_lanes(program.process(*id), group))).collect();
    // A process that only passes a stream on keeps it open too.
    let mut changed = true;
    while std::mem::take(&mut changed) {
        for id in group {
            let process = program.process(*id);
            for call in process.blocks.iter().filter_map(|block| loop_within(&block.exit, group)) {
                for lane in streams[&call.callee].clone() {
                    let lane = Lane { channel: call.argument(lane.channel), ..lane };
                    changed |= lane.channel.0 <= process.channels
                        && add(streams.entry(*id).or_default(), lane);
                }
            }
        }
    }
    streams
}

fn loop_within<'a>(exit: &'a Exit, group: &[ProcessId]) -> Option<&'a tstc_ir::Call> {
    exit.tail_call().filter(|call| matches!(exit, Exit::Loop(_)) && group.contains(&call.callee))
}

fn add(streams: &mut Vec<Lane>, lane: Lane) -> bool {
    let is_new = streams.len() < MAX_STREAMS && !streams.contains(&lane);
    streams.extend(is_new.then_some(lane));
    is_new
}

/// The lanes that some turn of the loop uses without turning the channel around.
fn one_way_lanes(process: &Process, group: &[ProcessId]) -> Vec<Lane> {
    let mut streams = Vec::new();
    let mut pending = vec![(0, Vec::<Lane>::new())];
    while let Some((index, mut used)) = pending.pop() {
        let block = &process.blocks[index];
        let in_instrs = block.instrs.iter().filter_map(|instr| match instr {
            Instr::Send { channel, .. } => Some(Lane { channel: *channel, is_outgoing: true }),
            Instr::Receive { channel, .. } => Some(Lane { channel: *channel, is_outgoing: false }),
            _ => None,
        });
        let in_exit = match block.exit {
            Exit::Case { channel, .. } => Some(Lane { channel, is_outgoing: false }),
            _ => None,
        };
        for lane in in_instrs.chain(in_exit).filter(|lane| lane.channel.0 <= process.channels) {
            used.extend((!used.contains(&lane)).then_some(lane));
        }
        if let Some(call) = loop_within(&block.exit, group) {
            let is_kept = |lane: &&Lane| {
                lane.channel == Chan::PROVIDED || call.channels.contains(&lane.channel)
            };
            let turns =
                |lane: &Lane| used.contains(&Lane { is_outgoing: !lane.is_outgoing, ..*lane });
            used.iter()
                .filter(is_kept)
                .filter(|lane| !turns(lane))
                .for_each(|lane| _ = add(&mut streams, *lane));
        }
        pending.extend(block.exit.successors().into_iter().map(|next| (next.0, used.clone())));
    }
    streams
}
