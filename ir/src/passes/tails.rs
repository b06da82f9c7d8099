//! Makes a tail call of a process that is spawned, and forwarded to after a few sends.
//!
//! `r <- count{n-1} ; x.cons ; send x {n} ; x <-> r` is the usual way to build a list. As written, it
//! takes a process for each element, and each can run ahead of the reader. As a loop, it takes one.
//!
//! The spawn's arguments are then computed after the sends. Those that may overflow are computed at
//! their old place too, in a test that cannot fail, so that the same messages go out before an overflow.

use super::coercions::rename_instr;
use super::graphs::{callers, reachable};
use crate::{
    Block, BlockId, Call, Chan, Comparison, Condition, Exit, Expr, Instr, Message, Process, Program,
};
use std::collections::HashMap;

/// The most instructions of a cell that are copied to its callers.
const LONGEST_CELL: usize = 16;

/// What decides whether a process may start later than it was spawned.
#[derive(Clone, Copy)]
struct Callee {
    is_clocked: bool,
    /// Whether it may send on a channel that it is given, which shows even if nobody reads its own.
    sends_as_client: bool,
}

/// A step of the rewritten block.
enum Step {
    Instr(Instr),
    /// Computes these, for their overflow alone.
    Compute(Vec<Expr>),
}

pub(super) fn run(program: &mut Program) {
    let cells: Vec<Option<Block>> = program.processes.iter().map(as_cell).collect();
    let callees = callees(program);
    for process in &mut program.processes {
        for index in 0..process.blocks.len() {
            let block = &process.blocks[index];
            let mut steps: Vec<Step> = Vec::new();
            let forwarded = match &block.exit {
                Exit::Forward { channel } => *channel,
                Exit::Call(call) | Exit::Loop(call) => {
                    let Some(cell) = &cells[call.callee.0] else { continue };
                    let Exit::Forward { channel } = cell.exit else { continue };
                    let Some(instrs) = instantiate(cell, call) else { continue };
                    steps.push(Step::computing(call));
                    steps.extend(instrs.into_iter().map(Step::Instr));
                    call.argument(channel)
                }
                _ => continue,
            };
            steps.splice(..0, block.instrs.iter().cloned().map(Step::Instr));
            if let Some(call) = take_spawn(&mut steps, forwarded, &callees) {
                replace_block(process, index, steps, call);
            }
        }
    }
}

fn callees(program: &Program) -> Vec<Callee> {
    let sends_as_client = |process: &Process| {
        let mut instrs = process.blocks.iter().flat_map(|block| &block.instrs);
        instrs.any(|it| matches!(it, Instr::Send { channel, .. } if *channel != Chan::PROVIDED))
    };
    let (count, callers) = (program.processes.len(), callers(program));
    let senders = (0..count).filter(|index| sends_as_client(&program.processes[*index]));
    let sending = reachable(count, senders, |callee| callers[callee].iter().copied());
    let callee = |(process, sends): (&Process, bool)| Callee {
        is_clocked: process.clocked,
        sends_as_client: sends && process.channels > 0,
    };
    program.processes.iter().zip(sending).map(callee).collect()
}

/// A cell sends a few messages, and forwards.
fn as_cell(process: &Process) -> Option<Block> {
    let root = &process.blocks[0];
    let only_sends =
        root.instrs.iter().all(|it| matches!(it, Instr::Send { .. } | Instr::Delay { .. }));
    let forwards = matches!(root.exit, Exit::Forward { .. });
    (only_sends && forwards && root.instrs.len() <= LONGEST_CELL).then(|| root.clone())
}

/// The cell's instructions, in its caller's variables. `None` if that would put a float in a delay.
fn instantiate(cell: &Block, call: &Call) -> Option<Vec<Instr>> {
    let renamed: HashMap<Chan, Chan> = (1..).map(Chan).zip(call.channels.iter().copied()).collect();
    let mut instrs = cell.instrs.clone();
    for instr in &mut instrs {
        rename_instr(instr, &renamed);
        match instr {
            Instr::Delay { ticks, .. } => ticks.substitute(&call.numbers),
            Instr::Send { messages, .. } => {
                for message in messages {
                    if let Message::Number(value) | Message::Value(_, value) = message {
                        value.substitute(&call.numbers);
                    }
                }
            }
            _ => {}
        }
    }
    let is_inexact = |it: &Instr| matches!(it, Instr::Delay { ticks, .. } if ticks.is_inexact());
    (!instrs.iter().any(is_inexact)).then_some(instrs)
}

/// Removes the spawn of `channel`, if all that follows it can go first.
fn take_spawn(steps: &mut [Step], channel: Chan, callees: &[Callee]) -> Option<Call> {
    let uses_channel =
        |step: &Step| matches!(step, Step::Instr(it) if it.subject() == Some(channel));
    let last_use = steps.iter().rposition(uses_channel)?;
    let Step::Instr(Instr::Spawn { call, .. }) = &steps[last_use] else { return None };
    let Callee { is_clocked, sends_as_client } = callees[call.callee.0];
    // The callee must not have to wait for a receive, nor start at another tick. If it shows by
    // itself, it must not be lost to an overflow or to `--until` either.
    let can_go_first = |step: &Step| match step {
        Step::Instr(instr @ (Instr::Send { .. } | Instr::Spawn { .. })) => {
            !(sends_as_client && instr.can_overflow())
        }
        Step::Instr(Instr::Delay { .. }) => !is_clocked && !sends_as_client,
        Step::Instr(_) => false,
        Step::Compute(numbers) => !sends_as_client || numbers.is_empty(),
    };
    let call = steps[last_use + 1..].iter().all(can_go_first).then(|| call.clone())?;
    steps[last_use] = Step::computing(&call);
    Some(call)
}

/// Makes block `index` take `steps` and then call. Each computation ends a block.
fn replace_block(process: &mut Process, mut index: usize, steps: Vec<Step>, call: Call) {
    let empty = || Block { instrs: Vec::new(), exit: Exit::Stuck };
    let fits = |it| Condition::Compare(Comparison::GreaterOrEqual, it, Expr::Constant(i64::MIN));
    let both = |first, second| Condition::And(Box::new([first, second]));
    process.blocks[index] = empty();
    for step in steps {
        match step {
            Step::Instr(instr) => process.blocks[index].instrs.push(instr),
            Step::Compute(numbers) => {
                let Some(condition) = numbers.into_iter().map(fits).reduce(both) else {
                    continue;
                };
                let next = process.blocks.len();
                let (then, otherwise) = (BlockId(next), BlockId(next + 1));
                process.blocks[index].exit = Exit::If { condition, then, otherwise };
                process.blocks.extend([empty(), empty()]);
                index = next;
            }
        }
    }
    process.blocks[index].exit = Exit::Call(call);
}

impl Step {
    fn computing(call: &Call) -> Step {
        Step::Compute(call.numbers.iter().filter(|it| it.can_overflow()).cloned().collect())
    }
}
