//! Finds the spawns in which a producer starts its *successor*, which goes on with the same stream.

use super::facts::Facts;
use std::collections::BTreeMap;
use tstc_ir::{Chan, Instr, ProcessId, Wake};

/// For the process of each spawn and the channel that it makes, the process that it starts.
pub(crate) type Successors = BTreeMap<(ProcessId, Chan), ProcessId>;

/// A process that spawns several of its kind is a fork, and one that only answers is worth starting early.
pub(super) fn find(facts: &Facts) -> Successors {
    let mut successors = Successors::new();
    for (process, id) in facts.program.processes.iter().zip((0..).map(ProcessId)) {
        if !(facts.of(id).streams || facts.of(id).forwards) {
            continue;
        }
        let mut so_far = vec![Vec::new(); process.blocks.len()];
        for (index, block) in process.blocks.iter().enumerate() {
            let mut recursive = std::mem::take(&mut so_far[index]);
            recursive.extend(block.instrs.iter().filter_map(|instr| match instr {
                Instr::Spawn { channel, call, wake } if facts.share_a_cycle(id, call.callee) => {
                    Some((*channel, call.callee, *wake))
                }
                _ => None,
            }));
            recursive.truncate(2);
            match (&block.exit.successors()[..], &recursive[..]) {
                ([], [(channel, callee, Wake::Ready)]) => {
                    _ = successors.insert((id, *channel), *callee)
                }
                (later, _) => later.iter().for_each(|it| so_far[it.0].clone_from(&recursive)),
            }
        }
    }
    successors
}
