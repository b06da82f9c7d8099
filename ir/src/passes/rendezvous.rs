//! Drops a `now` that is sent to a process just spawned, together with the `when` that awaits it.
//!
//! The callee can do nothing before that `when`, so it may as well be spawned where the `now` was,
//! with the spawner's clock, and start just after it.

use crate::{Binder, Block, Chan, Instr, Message, Process, ProcessId, Program};
use std::collections::HashMap;

pub(super) fn run(program: &mut Program) {
    let waits_first: Vec<bool> = program.processes.iter().map(starts_with_when).collect();
    let first_copy = program.processes.len();
    let mut copies: HashMap<ProcessId, ProcessId> = HashMap::new();
    let mut originals = Vec::new();
    for block in super::blocks(program) {
        meet(block, |callee| {
            // A copy has met its `now` already, and a second one is sent as usual.
            (waits_first.get(callee.0) == Some(&true)).then(|| {
                *copies.entry(callee).or_insert_with(|| {
                    originals.push(callee);
                    ProcessId(first_copy + originals.len() - 1)
                })
            })
        });
    }
    for original in originals {
        let mut copy = program.process(original).clone();
        copy.name.push_str(".now");
        copy.clocked = true;
        copy.blocks[0].instrs.remove(0);
        program.processes.push(copy);
    }
}

fn starts_with_when(process: &Process) -> bool {
    matches!(
        process.blocks[0].instrs.first(),
        Some(Instr::Receive { channel: Chan::PROVIDED, binder: Binder::Now, .. })
    )
}

fn meet(block: &mut Block, mut after_when: impl FnMut(ProcessId) -> Option<ProcessId>) {
    let mut kept: Vec<Instr> = Vec::with_capacity(block.instrs.len());
    for instr in block.instrs.drain(..) {
        if let Instr::Send { channel, messages, .. } = &instr
            && messages == &[Message::Now]
            && let Some(last) = kept.iter().rposition(|kept| !matches!(kept, Instr::Delay { .. }))
            // An overflow must come at its own tick.
            && (last + 1 == kept.len() || !kept[last].can_overflow())
            && let Instr::Spawn { channel: spawned, call, .. } = &mut kept[last]
            && spawned == channel
            && let Some(callee) = after_when(call.callee)
        {
            call.callee = callee;
            kept[last..].rotate_left(1);
        } else {
            kept.push(instr);
        }
    }
    block.instrs = kept;
}
