//! Keeps a process's variables in their slots, and the few most recent in registers too. The bound
//! keeps the code for a suspension small, however many channels a process holds.

use super::emit::Emit;
use super::function::Emitter;
use crate::slots::Slots;
use crate::streams::Lane;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{Block, InstBuilder, Value};
use tstc_ir::{Binder, BlockId, Chan, ProcessId};
use tstc_runtime::layout::{CHANNEL_BASE, frame};

const MAX_IN_REGISTERS: usize = 6;

/// A variable, and where it lives in the frame.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Variable {
    pub name: Binder,
    pub offset: i32,
}

#[derive(Clone, Default)]
pub(super) struct Registers {
    /// Oldest first.
    pub variables: Vec<Register>,
    pub streams: Vec<Stream>,
}

#[derive(Clone, Copy)]
pub(super) struct Register {
    pub variable: Variable,
    pub value: Value,
    pub is_saved: bool,
}

/// A lane whose cursor is in a register. The channel, which is in its slot, is not up to date.
#[derive(Clone, Copy)]
pub(super) struct Stream {
    pub lane: Lane,
    pub offset: i32,
    /// The address of the next word to read or write, and the one at which that must stop.
    pub next: Value,
    pub limit: Value,
}

impl Registers {
    pub fn values(&self) -> Vec<Value> {
        let streams = self.streams.iter().flat_map(|stream| [stream.next, stream.limit]);
        self.variables.iter().map(|register| register.value).chain(streams).collect()
    }

    fn values_mut(&mut self) -> impl Iterator<Item = &mut Value> {
        let streams =
            self.streams.iter_mut().flat_map(|stream| [&mut stream.next, &mut stream.limit]);
        self.variables.iter_mut().map(|register| &mut register.value).chain(streams)
    }

    fn find(&self, name: Binder) -> Option<&Register> {
        self.variables.iter().find(|register| register.variable.name == name)
    }
}

impl Emitter<'_, '_> {
    fn slots(&self) -> &Slots {
        &self.generator.plan.slots[self.path.place.process.0]
    }

    pub fn variable_of(&self, process: ProcessId, name: Binder) -> Variable {
        let slot = || frame::slot(self.generator.plan.slots[process.0].of(name));
        let is_provided = name == Binder::Channel(Chan::PROVIDED);
        Variable { name, offset: if is_provided { frame::PROVIDED } else { slot() } }
    }

    fn variable(&self, name: Binder) -> Variable {
        self.variable_of(self.path.place.process, name)
    }

    /// The parameters that a process reads, and its clock if it starts with one.
    pub fn parameters(&self, id: ProcessId) -> Vec<Variable> {
        let (process, slots) =
            (self.generator.program.process(id), &self.generator.plan.slots[id.0]);
        let is_read = |name: &Binder| match name {
            Binder::Number(number) => slots.is_live(*number, BlockId(0), 0),
            _ => true,
        };
        let names = process
            .clocked
            .then_some(Binder::Now)
            .into_iter()
            .chain(process.parameters().filter(is_read));
        names.map(|name| self.variable_of(id, name)).collect()
    }

    /// What is in registers at the start of a process in a loop. The values are placeholders.
    pub fn header_registers(&self, process: ProcessId, lanes: &[Lane]) -> Registers {
        let value = self.frame;
        let provided = self.variable_of(process, Binder::Channel(Chan::PROVIDED));
        // Streams make the channels themselves rare, and need the registers.
        let is_wanted =
            |variable: &Variable| lanes.is_empty() || !matches!(variable.name, Binder::Channel(_));
        let variables = std::iter::once(provided).chain(self.parameters(process)).filter(is_wanted);
        let register = |variable| Register { variable, value, is_saved: variable == provided };
        let stream = |lane: &Lane| {
            let offset = self.variable_of(process, Binder::Channel(lane.channel)).offset;
            Stream { lane: *lane, offset, next: value, limit: value }
        };
        Registers {
            variables: variables.take(MAX_IN_REGISTERS).map(register).collect(),
            streams: lanes.iter().map(stream).collect(),
        }
    }

    /// A block whose parameters take the place of the values in `registers`.
    pub fn block_taking(&mut self, registers: &mut Registers) -> Block {
        let block = self.builder.create_block();
        registers
            .values_mut()
            .for_each(|value| *value = self.builder.append_block_param(block, I64));
        block
    }

    /// The same registers, filled from the frame and the channels.
    pub fn reload(&mut self, registers: &Registers) -> Registers {
        let mut loaded = registers.clone();
        for register in &mut loaded.variables {
            register.value = self.load(self.frame, register.variable.offset);
        }
        for stream in &mut loaded.streams {
            let channel = self.load(self.frame, stream.offset);
            (stream.next, stream.limit) = self.open_stream(channel, stream.lane);
        }
        loaded
    }

    pub fn save(&mut self, registers: &Registers) {
        for register in registers.variables.iter().filter(|register| !register.is_saved) {
            self.store(register.value, self.frame, register.variable.offset);
        }
        registers.streams.iter().for_each(|stream| self.flush_stream(*stream));
    }

    pub fn read(&mut self, name: Binder) -> Value {
        match self.path.registers.find(name) {
            Some(register) => register.value,
            None => self.load(self.frame, self.variable(name).offset),
        }
    }

    /// Whether the frame has the value of `name` at `offset`.
    pub fn is_saved_at(&self, name: Binder, offset: i32) -> bool {
        self.variable(name).offset == offset
            && self.path.registers.find(name).is_none_or(|register| register.is_saved)
    }

    pub fn channel(&mut self, channel: Chan) -> Value {
        self.read(Binder::Channel(channel))
    }

    /// Gives the value of a channel that the process no longer holds.
    pub fn use_up(&mut self, channel: Chan) -> Value {
        self.end_streams(|stream| stream.lane.channel == channel);
        let value = self.channel(channel);
        self.path
            .registers
            .variables
            .retain(|register| register.variable.name != Binder::Channel(channel));
        let slot = self.slots().of_channel(channel);
        self.path.place.slots.toggle(slot, self.generator);
        value
    }

    /// Binds a word that has been received or computed.
    pub fn bind(&mut self, binder: Binder, word: Value) {
        let place = self.path.place;
        match binder {
            Binder::Type => {}
            Binder::Value(..) => self.bind(binder.unsorted(), word),
            Binder::Number(number)
                if !self.slots().is_live(number, place.block, place.index + 1) => {}
            Binder::Number(_) | Binder::Now => self.define(binder, word),
            Binder::Channel(_) => {
                let address = self.recode_channel(word);
                self.define(binder, address);
            }
        }
    }

    /// Turns a channel's address into its message, and back.
    pub fn recode_channel(&mut self, value: Value) -> Value {
        let base = self.constant(CHANNEL_BASE);
        self.builder.ins().isub(base, value)
    }

    pub fn define(&mut self, name: Binder, value: Value) {
        let variable = self.variable(name);
        if let Binder::Channel(channel) = name {
            let slot = self.slots().of_channel(channel);
            self.path.place.slots.toggle(slot, self.generator);
        } else if name == Binder::Now {
            self.path.place.slots.point.clock = Some(self.slots().of(name));
        }
        // Whatever had the slot before is dead.
        let registers = &mut self.path.registers.variables;
        registers.retain(|register| register.variable.offset != variable.offset);
        registers.push(Register { variable, value, is_saved: false });
        if registers.len() > MAX_IN_REGISTERS {
            let variables = vec![registers.remove(0)];
            self.save(&Registers { variables, streams: Vec::new() });
        }
    }

    pub fn forget_dead_numbers(&mut self) {
        let place = self.path.place;
        let slots = &self.generator.plan.slots[place.process.0];
        self.path.registers.variables.retain(|register| match register.variable.name {
            Binder::Number(number) => slots.is_live(number, place.block, place.index),
            _ => true,
        });
    }
}
