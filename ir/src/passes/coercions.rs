//! Removes coercions that only delay and forward.
//!
//! Such a process sends nothing, so its clock is never seen. Spawning one is a renaming, calling
//! one is a forward, and a spawn whose channel is only forwarded later is a tail call.

use crate::{Block, Call, Chan, Exit, Instr, Message, Process, Program};
use std::collections::HashMap;

pub(super) fn run(program: &mut Program) {
    super::blocks(program).for_each(make_tail_call);
    let identities: Vec<bool> = program.processes.iter().map(is_identity).collect();
    let argument = |call: &Call| {
        let droppable = identities[call.callee.0] && !call.can_overflow();
        droppable.then(|| call.channels[0])
    };
    for process in &mut program.processes {
        remove_identities(process, argument);
    }
    super::blocks(program).for_each(make_tail_call);
}

fn is_identity(process: &Process) -> bool {
    let root = &process.blocks[0];
    process.channels == 1
        && matches!(root.exit, Exit::Forward { .. })
        && root.instrs.iter().all(is_unseen)
}

fn is_unseen(instr: &Instr) -> bool {
    matches!(instr, Instr::Delay { .. } | Instr::Work { .. })
}

fn make_tail_call(block: &mut Block) {
    let Exit::Forward { channel } = block.exit else { return };
    let Some(last) = block.instrs.iter().rposition(|instr| !is_unseen(instr)) else { return };
    if let Instr::Spawn { channel: spawned, call, .. } = &block.instrs[last]
        && *spawned == channel
    {
        block.exit = Exit::Call(call.clone());
        block.instrs.truncate(last);
    }
}

fn remove_identities(process: &mut Process, argument: impl Fn(&Call) -> Option<Chan>) {
    let mut renamed = HashMap::new();
    for block in &mut process.blocks {
        block.instrs.retain_mut(|instr| {
            rename_instr(instr, &renamed);
            let Instr::Spawn { channel, call, .. } = instr else { return true };
            let Some(original) = argument(call) else { return true };
            renamed.insert(*channel, original);
            false
        });
        match &mut block.exit {
            Exit::Case { channel, .. } | Exit::Forward { channel } => rename(channel, &renamed),
            Exit::Call(call) | Exit::Loop(call) => {
                call.channels.iter_mut().for_each(|channel| rename(channel, &renamed));
                if let Some(channel) = argument(call) {
                    block.exit = Exit::Forward { channel };
                }
            }
            Exit::If { .. } | Exit::Close { .. } | Exit::Stuck => {}
        }
    }
}

pub(super) fn rename_instr(instr: &mut Instr, renamed: &HashMap<Chan, Chan>) {
    match instr {
        Instr::Send { channel, messages, .. } => {
            rename(channel, renamed);
            for message in messages {
                if let Message::Channel(sent) = message {
                    rename(sent, renamed);
                }
            }
        }
        Instr::Receive { channel, .. }
        | Instr::Guard { channel, .. }
        | Instr::Wait { channel, .. }
        | Instr::Split { channel, .. } => rename(channel, renamed),
        Instr::Spawn { call, .. } => {
            call.channels.iter_mut().for_each(|channel| rename(channel, renamed));
        }
        Instr::Delay { .. } | Instr::Work { .. } | Instr::Let { .. } | Instr::ExactLet { .. } => {}
    }
}

fn rename(channel: &mut Chan, renamed: &HashMap<Chan, Chan>) {
    *channel = renamed.get(channel).copied().unwrap_or(*channel);
}
