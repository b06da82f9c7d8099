//! Drops the clock updates that nobody can see, and merges the constant ones that remain.
//!
//! The types fix the tick of every message but `now`. So a clock matters only on a path that
//! reaches a `now`, in this process or one that it starts, before a `when` sets it anew, and where
//! `--until` [relies on it](super::silence). Work is counted in checked builds alone, and goes here too.

use super::graphs::callers;
use super::silence::{Timekeeping, timekeeping};
use crate::{Binder, Block, Exit, Expr, Instr, Message, Process, Program};
use std::collections::VecDeque;

pub(super) fn run(program: &mut Program) {
    let timekeeping = timekeeping(program);
    let clocked = clocked_processes(program, &timekeeping);
    for (index, process) in program.processes.iter_mut().enumerate() {
        let readers = Readers::new(&clocked, timekeeping[index]);
        let needed = readers.needed_at_starts(process);
        process.clocked = clocked[index];
        for block in &mut process.blocks {
            let mut live = readers.needed_at_exit(block, &needed);
            block.instrs.reverse();
            block.instrs.retain(|instr| {
                live = readers.needed_before(instr, live);
                match instr {
                    Instr::Delay { ticks, .. } => live && *ticks != Expr::Constant(0),
                    _ => !matches!(instr, Instr::Work { .. }),
                }
            });
            block.instrs.reverse();
            readers.merge_constant_delays(block);
        }
    }
}

/// The least solution of "a process needs its caller's clock".
fn clocked_processes(program: &Program, timekeeping: &[Timekeeping]) -> Vec<bool> {
    let (count, callers) = (program.processes.len(), callers(program));
    let mut clocked: Vec<bool> =
        timekeeping.iter().map(|it| *it != Timekeeping::Optional).collect();
    let mut queued = vec![true; count];
    let mut pending: VecDeque<usize> = (0..count).collect();
    while let Some(index) = pending.pop_front() {
        queued[index] = false;
        let readers = Readers::new(&clocked, timekeeping[index]);
        if !clocked[index] && readers.needed_at_starts(&program.processes[index])[0] {
            clocked[index] = true;
            for &caller in &callers[index] {
                if !std::mem::replace(&mut queued[caller], true) {
                    pending.push_back(caller);
                }
            }
        }
    }
    clocked
}

/// Which steps of one process need its clock to be right.
struct Readers<'a> {
    /// For each process, whether it starts with its caller's clock.
    clocked: &'a [bool],
    timekeeping: Timekeeping,
}

impl Readers<'_> {
    fn new(clocked: &[bool], timekeeping: Timekeeping) -> Readers<'_> {
        Readers { clocked, timekeeping }
    }

    fn includes_every_send(&self) -> bool {
        self.timekeeping == Timekeeping::BeforeEverySend
    }

    fn needed_at_starts(&self, process: &Process) -> Vec<bool> {
        let mut needed = vec![false; process.blocks.len()];
        for (index, block) in process.blocks.iter().enumerate().rev() {
            let at_exit = self.needed_at_exit(block, &needed);
            let instrs = block.instrs.iter().rev();
            needed[index] = instrs.fold(at_exit, |live, instr| self.needed_before(instr, live));
        }
        needed
    }

    fn needed_at_exit(&self, block: &Block, needed: &[bool]) -> bool {
        self.includes_every_send() && matches!(block.exit, Exit::Close { .. })
            || block.exit.tail_call().is_some_and(|call| self.clocked[call.callee.0])
            || block.exit.successors().iter().any(|successor| needed[successor.0])
    }

    fn needed_before(&self, instr: &Instr, needed_after: bool) -> bool {
        let is_when = matches!(instr, Instr::Receive { binder: Binder::Now, .. });
        !is_when && (needed_after || self.reads_clock(instr))
    }

    fn reads_clock(&self, instr: &Instr) -> bool {
        match instr {
            Instr::Send { messages, .. } => {
                self.includes_every_send() || messages.contains(&Message::Now)
            }
            Instr::Spawn { call, .. } => self.clocked[call.callee.0],
            _ => false,
        }
    }

    /// Whether a process that is past the last tick must stop before `instr`, which could stop it for
    /// another reason. If nothing relies on its clock it may wait for a message, as one without a clock does.
    fn must_stop_before(&self, instr: &Instr) -> bool {
        let may_wait = self.timekeeping == Timekeeping::Optional;
        instr.can_stop() && !(may_wait && matches!(instr, Instr::Receive { .. }))
    }

    /// Moves each constant delay down to where the clock next matters, adding them up on the way.
    fn merge_constant_delays(&self, block: &mut Block) {
        let mut merged = Vec::with_capacity(block.instrs.len());
        let mut owed: Option<Instr> = None;
        for instr in block.instrs.drain(..) {
            if let Instr::Delay { ticks: Expr::Constant(more), .. } = instr {
                match &mut owed {
                    Some(Instr::Delay { ticks: Expr::Constant(ticks), .. })
                        if ticks.checked_add(more).is_some() =>
                    {
                        *ticks += more;
                    }
                    _ => merged.extend(owed.replace(instr)),
                }
                continue;
            }
            if self.reads_clock(&instr) || self.must_stop_before(&instr) {
                merged.extend(owed.take());
            }
            merged.push(instr);
        }
        merged.extend(owed);
        block.instrs = merged;
    }
}
