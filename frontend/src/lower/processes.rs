//! Lowers process definitions. The first processes of the result are those of the program, in order.

use tstc_ir::{self as ir, Binder, Chan, Exit, Instr, Message, ProcessId, Wake};

use super::Sites;
use super::builder::{Lowering, stuck};
use super::indices::read;
use crate::program::Program;
use crate::symbol::Symbol;
use crate::syntax::{Action, ActionKind, Call, Cut, Ending, EndingKind, Ident, Origin, Process};

pub(super) fn lower(program: &Program, sites: &mut Sites) -> Vec<ir::Process> {
    let (body, lifted, functions, unlowered) = Default::default();
    let mut lowering = Lowering { program, sites, body, lifted, functions, unlowered };
    let mut processes = Vec::new();
    for item in &program.processes {
        let name = item.decl.name.name.to_string();
        processes.push(match &item.definition {
            Some(definition) => {
                let indices = definition.parameters.indices.iter().map(|index| index.name.name);
                let channels = [&definition.provides].into_iter().chain(&definition.uses);
                lowering.process(name, channels.map(|it| it.name), indices, |it| {
                    it.steps(&definition.body)
                })
            }
            None => stuck(name, item.decl.parameters.indices.len(), item.decl.uses.len()),
        });
    }
    lowering.finish_functions();
    processes.append(&mut lowering.lifted);
    processes
}

impl Lowering<'_, '_> {
    fn steps(&mut self, process: &Process) -> Exit {
        for action in &process.actions {
            let instr = self.action(action);
            self.body.instrs.extend(instr);
        }
        self.ending(&process.ending)
    }

    fn branch(&mut self, process: &Process) -> ir::BlockId {
        self.block(|this| this.steps(process))
    }

    /// Gives the last instruction of the action, and has added any others.
    fn action(&mut self, action: &Action) -> Option<Instr> {
        let site = self.sites.of(action.span);
        let subject = action.kind.channel().map(|channel| self.channel(channel));
        let send = |message| {
            Some(Instr::Send {
                channel: subject?,
                messages: vec![message],
                wake: Wake::Ready,
                site,
            })
        };
        let receive = |binder| Some(Instr::Receive { channel: subject?, binder, site });
        match &action.kind {
            ActionKind::SendLabel(_, label) => send(Message::Label(label.name.to_string())),
            ActionKind::SendChannel(_, sent) => send(Message::Channel(self.channel(*sent))),
            ActionKind::SendNumber(_, value) => {
                send(Message::number(value.message_sort(), self.expr(value)))
            }
            ActionKind::SendType(..) => send(Message::Type),
            ActionKind::Now(_) => send(Message::Now),
            ActionKind::ReceiveChannel(_, name) => receive(Binder::Channel(self.bind(*name))),
            ActionKind::ReceiveNumber(_, name) => {
                receive(Binder::number(name.name.sort(), self.bind_number(name.name)))
            }
            ActionKind::ReceiveType(..) => receive(Binder::Type),
            ActionKind::When(_) => receive(Binder::Now),
            ActionKind::Wait(_) => Some(Instr::Wait { channel: subject?, site }),
            ActionKind::Assume(_, prop) => Some(Instr::Guard {
                channel: subject?,
                condition: self.lower_exact_condition(prop),
            }),
            ActionKind::Assert(..) => None,
            ActionKind::Pay(..) => send(Message::payment()),
            ActionKind::Get(..) => receive(Binder::Type),
            // Reconstruction spends what is left of the potential, which is not work done.
            ActionKind::Work(_) if action.origin == Origin::Reconstructed => None,
            ActionKind::Work(amount) => {
                Some(Instr::Work { amount: self.lower_exact_amount(amount) })
            }
            ActionKind::Delay(ticks) => {
                Some(Instr::Delay { ticks: self.lower_exact_amount(ticks), site })
            }
            ActionKind::Tick => Some(Instr::Delay { ticks: ir::Expr::Constant(1), site }),
            ActionKind::Spawn(spawn) => {
                let call = self.call(spawn);
                Some(Instr::Spawn { channel: self.bind(spawn.provides), call, wake: Wake::Ready })
            }
            ActionKind::Cut(cut) => {
                let call = self.lift(cut);
                Some(Instr::Spawn { channel: self.bind(cut.provides), call, wake: Wake::Ready })
            }
            ActionKind::Let(name, value) => {
                self.name(name.name, value);
                None
            }
            ActionKind::Split(stream, readers) => {
                let channel = self.channel(*stream);
                self.body.channels.alias(readers[0].name, channel.0);
                for reader in &readers[1..] {
                    let copy = self.bind(*reader);
                    self.body.instrs.push(Instr::Split { channel, copy });
                }
                None
            }
        }
    }

    fn ending(&mut self, ending: &Ending) -> Exit {
        let site = self.sites.of(ending.span);
        match &ending.kind {
            EndingKind::Close(_) => Exit::Close { site },
            EndingKind::Forward(_, used) => Exit::Forward { channel: self.channel(*used) },
            EndingKind::TailCall(call) => Exit::Call(self.call(call)),
            EndingKind::Case(channel, branches) => {
                let arms = branches
                    .iter()
                    .map(|branch| (branch.label.name.to_string(), self.branch(&branch.body)))
                    .collect();
                Exit::Case { channel: self.channel(*channel), arms, site }
            }
            EndingKind::If(prop, then, otherwise) => Exit::If {
                condition: self.condition(prop),
                then: self.branch(then),
                otherwise: self.branch(otherwise),
            },
            EndingKind::Impossible => Exit::Stuck,
        }
    }

    fn call(&mut self, call: &Call) -> ir::Call {
        ir::Call {
            callee: ProcessId(self.program.process_positions[&call.process.name.name]),
            numbers: self.exprs(&call.process.indices),
            channels: call.uses.iter().map(|used| self.channel(*used)).collect(),
        }
    }

    /// Makes a process of a cut's body, with the indices that it reads as parameters.
    fn lift(&mut self, cut: &Cut) -> ir::Call {
        let indices = self.captured(|visit| read_indices(&cut.body, visit));
        let channels = [&cut.provides].into_iter().chain(&cut.takes).map(|channel| channel.name);
        let (name, names) = (self.source_name().to_owned(), indices.iter().map(|(_, name)| *name));
        let mut process = self.process(name, channels, names, |this| this.steps(&cut.body));
        process.name += &format!(".{}", self.lifted.len() + 1);
        ir::Call {
            callee: self.add(process),
            numbers: indices.iter().map(|&(number, name)| read(number, name.sort())).collect(),
            channels: cut.takes.iter().map(|taken| self.channel(*taken)).collect(),
        }
    }

    fn channel(&self, name: Ident) -> Chan {
        Chan(self.body.channels.variables[&name.name])
    }

    fn bind(&mut self, name: Ident) -> Chan {
        self.bind_channel(name.name)
    }
}

/// Visits the index variables whose values `process` needs at run time.
fn read_indices(process: &Process, visit: &mut dyn FnMut(Symbol)) {
    process.for_each_block(&mut |block| {
        block
            .calls()
            .flat_map(|call| &call.process.indices)
            .for_each(|it| it.for_each_variable(visit));
        for action in &block.actions {
            match &action.kind {
                ActionKind::SendNumber(_, expr)
                | ActionKind::Let(_, expr)
                | ActionKind::Work(expr)
                | ActionKind::Delay(expr) => expr.for_each_variable(visit),
                ActionKind::Assume(_, prop) => prop.for_each_variable(visit),
                _ => {}
            }
        }
        if let EndingKind::If(prop, ..) = &block.ending.kind {
            prop.for_each_variable(visit);
        }
    });
}
