//! Bypasses the ready list where it is known who runs next.
//!
//! A process that waits on a channel, or closes it, jumps to whichever process is parked there. So
//! if that is what comes next, a send can leave its receiver parked, and a spawn can park the new
//! process on its own channel.

use crate::{Instr, Program, Wake};

/// A send after which the direction turns, or the channel closes.
pub(super) fn at_turns(program: &mut Program) {
    mark(program, |instr| matches!(instr, Instr::Send { .. }));
}

/// A spawn whose client at once talks to the new process.
pub(super) fn at_spawns(program: &mut Program) {
    mark(program, |instr| matches!(instr, Instr::Spawn { .. }));
}

fn mark(program: &mut Program, applies: fn(&Instr) -> bool) {
    let blocks = program.processes.iter().flat_map(|process| &process.blocks);
    let verdicts = blocks.flat_map(|block| {
        let hands_over = |(index, instr): (usize, &Instr)| {
            applies(instr)
                && instr
                    .subject()
                    .is_some_and(|channel| block.hands_over(index + 1, channel, program))
        };
        block.instrs.iter().enumerate().map(hands_over)
    });
    let verdicts: Vec<bool> = verdicts.collect();
    for (instr, hands_over) in
        super::blocks(program).flat_map(|block| &mut block.instrs).zip(verdicts)
    {
        if hands_over && let Instr::Send { wake, .. } | Instr::Spawn { wake, .. } = instr {
            *wake = Wake::Handoff;
        }
    }
}
