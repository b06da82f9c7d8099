//! Checks what the back end relies on: blocks form a tree, variables are defined before use,
//! channels are linear, calls match their callees, and every handoff is followed up.

use crate::{
    Binder, Block, BlockId, Call, Chan, Exit, Instr, Message, Num, Process, Program, Wake,
};
use std::collections::{BTreeSet, HashSet};
use std::fmt;

#[derive(Debug, PartialEq, Eq)]
pub struct VerifyError(String);

pub fn verify(program: &Program) -> Result<(), VerifyError> {
    let mut names = HashSet::new();
    for process in &program.processes {
        let located = |problem| VerifyError(format!("in process {}: {problem}", process.name));
        if !names.insert(&process.name) {
            return Err(located("the name is taken".to_owned()));
        }
        verify_process(program, process).map_err(located)?;
    }
    for entry in &program.interface.entries {
        let Ok(id) = entry.process else { continue };
        let fits = |process: &Process| {
            process.numbers as usize == entry.parameters.len()
                && process.channels as usize == entry.used.len()
        };
        if !program.processes.get(id.0).is_some_and(fits) {
            return Err(VerifyError(format!("entry {} does not match its process", entry.name)));
        }
    }
    Ok(())
}

/// What a process holds at one point. Numbers are never used up, so they are tracked apart.
#[derive(Clone)]
struct Holdings {
    channels: BTreeSet<Chan>,
    clock: bool,
}

struct Verifier<'a> {
    program: &'a Program,
    /// The numbers defined on the path to the current block, in order and as a set.
    path: Vec<Num>,
    numbers: HashSet<Num>,
    held: Holdings,
    /// The variables defined anywhere in the process.
    defined: HashSet<Binder>,
}

fn verify_process(program: &Program, process: &Process) -> Result<(), String> {
    let path: Vec<Num> = (0..process.numbers).map(Num).collect();
    let channels = (0..=process.channels).map(Chan).collect();
    let held = Holdings { channels, clock: process.clocked };
    let mut pending = vec![(BlockId(0), path.len(), held.clone())];
    let numbers = path.iter().copied().collect();
    let defined = process.parameters().chain([Binder::Channel(Chan::PROVIDED)]).collect();
    let mut verifier = Verifier { program, path, numbers, held, defined };
    let mut reached = vec![false; process.blocks.len()];
    while let Some((id, depth, held)) = pending.pop() {
        let block = process.blocks.get(id.0).ok_or_else(|| format!("{id} does not exist"))?;
        if std::mem::replace(&mut reached[id.0], true) {
            return Err(format!("{id} has two parents"));
        }
        for number in verifier.path.drain(depth..) {
            verifier.numbers.remove(&number);
        }
        verifier.held = held;
        verifier.block(block).map_err(|problem| format!("{id}: {problem}"))?;
        for successor in block.exit.successors() {
            if successor.0 <= id.0 {
                return Err(format!("{successor} comes before its parent {id}"));
            }
            pending.push((successor, verifier.path.len(), verifier.held.clone()));
        }
    }
    match reached.iter().position(|reached| !reached) {
        Some(index) => Err(format!("{} is unreachable", BlockId(index))),
        None => Ok(()),
    }
}

impl Verifier<'_> {
    fn block(&mut self, block: &Block) -> Result<(), String> {
        for (index, instr) in block.instrs.iter().enumerate() {
            self.instr(instr)?;
            if let Instr::Send { channel, wake: Wake::Handoff, .. }
            | Instr::Spawn { channel, wake: Wake::Handoff, .. } = instr
                && !block.hands_over(index + 1, *channel, self.program)
            {
                return Err(format!("nothing follows up the handoff on {channel}"));
            }
        }
        self.exit(&block.exit)
    }

    fn instr(&mut self, instr: &Instr) -> Result<(), String> {
        self.reads(|mut visit| instr.each_number(&mut visit))?;
        instr.used_up().into_iter().try_for_each(|channel| self.use_up(channel))?;
        match instr {
            Instr::Delay { ticks: amount, .. }
            | Instr::Work { amount }
            | Instr::ExactLet { value: amount, .. }
                if amount.is_inexact() =>
            {
                Err("an exact amount involves floats or a function of C".to_owned())
            }
            Instr::Guard { condition, .. } if condition.is_inexact() => {
                Err("a guard involves floats or a function of C".to_owned())
            }
            Instr::Delay { .. } => self.needs_clock(),
            Instr::Let { number, .. } | Instr::ExactLet { number, .. } => {
                self.bind(Binder::Number(*number))
            }
            Instr::Split { channel: Chan::PROVIDED, .. } => {
                Err("the provided channel is split".to_owned())
            }
            Instr::Split { channel, copy } => {
                self.holds(*channel)?;
                self.bind(Binder::Channel(*copy))
            }
            Instr::Guard { channel, .. } => self.holds(*channel),
            Instr::Work { .. } | Instr::Wait { .. } => Ok(()),
            Instr::Send { channel, messages, .. } => {
                if !(1..=crate::process::MAX_JOINED).contains(&messages.len()) {
                    return Err(format!("a send has {} messages", messages.len()));
                }
                if messages.contains(&Message::Now) {
                    self.needs_clock()?;
                }
                self.holds(*channel)
            }
            Instr::Receive { channel, binder, .. } => {
                self.holds(*channel)?;
                self.bind(*binder)
            }
            Instr::Spawn { channel, call, .. } => {
                self.call(call)?;
                self.bind(Binder::Channel(*channel))
            }
        }
    }

    fn exit(&mut self, exit: &Exit) -> Result<(), String> {
        self.reads(|mut visit| exit.each_number(&mut visit))?;
        match exit {
            Exit::Case { channel, arms, .. } => {
                let labels: HashSet<&String> = arms.iter().map(|(label, _)| label).collect();
                if labels.len() != arms.len() {
                    return Err("a label has two arms".to_owned());
                }
                return self.holds(*channel);
            }
            Exit::If { .. } | Exit::Stuck => return Ok(()),
            Exit::Call(call) | Exit::Loop(call) => {
                call.channels.iter().try_for_each(|channel| self.use_up(*channel))?;
                self.call(call)?;
            }
            Exit::Forward { channel } => self.use_up(*channel)?,
            Exit::Close { .. } => {}
        }
        match self.held.channels.iter().find(|channel| **channel != Chan::PROVIDED) {
            Some(channel) => Err(format!("{channel} is left over")),
            None => Ok(()),
        }
    }

    fn call(&self, call: &Call) -> Result<(), String> {
        let callee = self.program.processes.get(call.callee.0).ok_or("no such callee")?;
        if callee.numbers as usize != call.numbers.len()
            || callee.channels as usize != call.channels.len()
        {
            return Err(format!("the arguments do not match {}", callee.name));
        }
        if callee.clocked { self.needs_clock() } else { Ok(()) }
    }

    fn bind(&mut self, binder: Binder) -> Result<(), String> {
        match binder {
            Binder::Type => {}
            Binder::Now => self.held.clock = true,
            _ if !self.defined.insert(binder.unsorted()) => {
                return Err(format!("{binder} is defined twice"));
            }
            Binder::Number(number) | Binder::Value(_, number) => {
                self.numbers.insert(number);
                self.path.push(number);
            }
            Binder::Channel(channel) => self.held.channels.extend([channel]),
        }
        Ok(())
    }

    fn reads(&self, each_number: impl FnOnce(&mut dyn FnMut(Num))) -> Result<(), String> {
        let mut result = Ok(());
        each_number(&mut |number| {
            if !self.numbers.contains(&number) {
                result = Err(format!("{number} is not defined"));
            }
        });
        result
    }

    fn holds(&self, channel: Chan) -> Result<(), String> {
        let held = self.held.channels.contains(&channel);
        if held { Ok(()) } else { Err(format!("{channel} is not held")) }
    }

    fn use_up(&mut self, channel: Chan) -> Result<(), String> {
        if channel == Chan::PROVIDED {
            return Err("the provided channel is given away".to_owned());
        }
        self.holds(channel)?;
        self.held.channels.remove(&channel);
        Ok(())
    }

    fn needs_clock(&self) -> Result<(), String> {
        if self.held.clock { Ok(()) } else { Err("there is no clock".to_owned()) }
    }
}

impl fmt::Display for VerifyError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for VerifyError {}
