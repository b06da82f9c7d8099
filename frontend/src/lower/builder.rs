//! The state of lowering: the process whose blocks are being written, and those that it has given rise to.

use std::sync::Arc;

use rustc_hash::FxHashMap;
use tstc_ir::{self as ir, Chan, Exit, Instr, Num, ProcessId};

use super::Sites;
use crate::program::Program;
use crate::symbol::Symbol;
use crate::syntax::Function;

pub(super) struct Lowering<'a, 's> {
    pub program: &'a Program,
    pub sites: &'a mut Sites<'s>,
    pub body: Body,
    /// The processes that come after those of the program: cuts, and what computes values.
    pub lifted: Vec<ir::Process>,
    /// The process of each function that has been called as one, and those whose code is still to come.
    pub functions: FxHashMap<Symbol, ProcessId>,
    pub unlowered: Vec<Arc<Function>>,
}

/// The process that is being lowered.
#[derive(Default)]
pub(super) struct Body {
    pub name: String,
    blocks: Vec<ir::Block>,
    /// Those of the current block so far.
    pub instrs: Vec<Instr>,
    pub channels: Scope,
    pub numbers: Scope,
}

/// Names with their variables. What a branch binds is taken back when it ends.
#[derive(Default)]
pub(super) struct Scope {
    pub variables: FxHashMap<Symbol, u32>,
    replaced: Vec<(Symbol, Option<u32>)>,
    pub count: u32,
}

impl Scope {
    pub fn bind(&mut self, name: Symbol) -> u32 {
        self.alias(name, self.count);
        self.count += 1;
        self.count - 1
    }

    /// Gives a variable another name.
    pub fn alias(&mut self, name: Symbol, variable: u32) {
        self.replaced.push((name, self.variables.insert(name, variable)));
    }

    fn restore(&mut self, depth: usize) {
        for (name, variable) in self.replaced.drain(depth..).rev() {
            match variable {
                Some(variable) => self.variables.insert(name, variable),
                None => self.variables.remove(&name),
            };
        }
    }
}

impl Lowering<'_, '_> {
    /// A process with these parameters, whose first block `fill` writes. It may be called inside another.
    pub fn process(
        &mut self,
        name: String,
        channels: impl IntoIterator<Item = Symbol>,
        numbers: impl IntoIterator<Item = Symbol>,
        fill: impl FnOnce(&mut Self) -> Exit,
    ) -> ir::Process {
        let mut body = Body { name, ..Body::default() };
        channels.into_iter().for_each(|channel| _ = body.channels.bind(channel));
        numbers.into_iter().for_each(|number| _ = body.numbers.bind(number));
        let (numbers, channels) = (body.numbers.count, body.channels.count - 1);
        let outer = std::mem::replace(&mut self.body, body);
        self.block(fill);
        let Body { name, blocks, .. } = std::mem::replace(&mut self.body, outer);
        ir::Process { name, numbers, channels, clocked: true, blocks }
    }

    /// A block with the instructions that `fill` adds, and the exit that it gives.
    pub fn block(&mut self, fill: impl FnOnce(&mut Self) -> Exit) -> ir::BlockId {
        let id = self.body.blocks.len();
        self.body.blocks.push(ir::Block { instrs: Vec::new(), exit: Exit::Stuck });
        let depths = (self.body.channels.replaced.len(), self.body.numbers.replaced.len());
        let outer = std::mem::take(&mut self.body.instrs);
        let exit = fill(self);
        self.body.blocks[id] =
            ir::Block { instrs: std::mem::replace(&mut self.body.instrs, outer), exit };
        self.body.channels.restore(depths.0);
        self.body.numbers.restore(depths.1);
        ir::BlockId(id)
    }

    pub fn add(&mut self, process: ir::Process) -> ProcessId {
        self.lifted.push(process);
        ProcessId(self.program.processes.len() + self.lifted.len() - 1)
    }

    /// The name in the source of what is being lowered.
    pub fn source_name(&self) -> &str {
        self.body.name.split('.').next().unwrap_or_default()
    }

    /// The variables in scope that `each_read` visits, in the order of their binding.
    pub fn captured(&self, each_read: impl FnOnce(&mut dyn FnMut(Symbol))) -> Vec<(Num, Symbol)> {
        let mut captured = Vec::new();
        let variables = &self.body.numbers.variables;
        each_read(&mut |name| {
            captured.extend(variables.get(&name).map(|number| (Num(*number), name)))
        });
        captured.sort();
        captured.dedup();
        captured
    }

    pub fn bind_number(&mut self, name: Symbol) -> Num {
        Num(self.body.numbers.bind(name))
    }

    pub fn bind_channel(&mut self, name: Symbol) -> Chan {
        Chan(self.body.channels.bind(name))
    }
}

/// A process that has no code.
pub(super) fn stuck(name: String, numbers: usize, channels: usize) -> ir::Process {
    let blocks = vec![ir::Block { instrs: Vec::new(), exit: Exit::Stuck }];
    ir::Process { name, numbers: numbers as u32, channels: channels as u32, clocked: true, blocks }
}
