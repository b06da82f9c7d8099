//! Spawns and tail calls.

use super::channels::{EMPTY_LANE, free_list};
use super::emit::Emit;
use super::function::Emitter;
use super::suspend::{Checkpoint, Leave};
use super::variables::{Registers, Variable};
use crate::streams::Lane;
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{InstBuilder, Value};
use tstc_ir::{Binder, Call, Chan, Compound, Expr, Wake};
use tstc_runtime::layout::{
    Class, Direction, FusedService, Report, Service, channel, frame, worker,
};

const LOOP_FUEL: i64 = 2;

impl Emitter<'_, '_> {
    /// The callee's parameters, each with its value.
    fn arguments(&mut self, call: &Call, parameters: Vec<Variable>) -> Vec<(Variable, Value)> {
        // One that the callee never reads is still computed, since it may overflow.
        let numbers: Vec<Value> = call.numbers.iter().map(|number| self.expr(number)).collect();
        let argument = |parameter: Variable| match parameter.name {
            Binder::Number(number) => (parameter, numbers[number.0 as usize]),
            Binder::Channel(channel) => (parameter, self.channel(call.argument(channel))),
            clock => (parameter, self.read(clock)),
        };
        parameters.into_iter().map(argument).collect()
    }

    pub fn spawn(&mut self, name: Chan, call: &Call, wake: Wake) {
        let class = self.generator.plan.class(call.callee);
        let checkpoint = self.checkpoint();
        let first_free = |this: &mut Self, list: Value, offset: i32, class: Class| {
            let block = this.load(list, offset);
            let is_empty = this.compare(IntCC::Equal, block, 0);
            this.leave_if(
                is_empty,
                checkpoint,
                Leave::Request(Service::Refill, class.index().into(), 0),
            );
            block
        };
        // Neither block is taken until both are there, so that the spawn can be tried again.
        let channel = first_free(self, self.worker, free_list(Class::CHANNEL), Class::CHANNEL);
        let child = if class == Class::CHANNEL {
            first_free(self, channel, 0, class)
        } else {
            first_free(self, self.worker, free_list(class), class)
        };
        let arguments = self.arguments(call, self.parameters(call.callee));
        call.channels.iter().for_each(|used| _ = self.use_up(*used));
        for (block, class) in [(channel, Class::CHANNEL), (child, class)]
            .into_iter()
            .skip(usize::from(class == Class::CHANNEL))
        {
            let rest = self.load(block, 0);
            self.store(rest, self.worker, free_list(class));
        }

        let end = self.builder.ins().iadd_imm_s(channel, i64::from(channel::INLINE_END));
        self.store(end, channel, channel::END);
        self.store_constant(EMPTY_LANE, channel, channel::head(Direction::ToClient));
        self.store_constant(EMPTY_LANE, channel, channel::head(Direction::ToProvider));
        self.store(child, channel, channel::PROVIDER);

        let (function, case) = self.generator.plan.entries[call.callee.0];
        let code = self.address_of(function);
        self.store(code, child, frame::CODE);
        self.store(channel, child, frame::PROVIDED);
        self.store_constant(
            frame::header(frame::point(function, case), class),
            child,
            frame::POINT,
        );
        arguments.iter().for_each(|(parameter, value)| self.store(*value, child, parameter.offset));
        match wake {
            Wake::Handoff => self.store(child, channel, channel::WAITER),
            Wake::Ready => {
                self.store_constant(0, channel, channel::WAITER);
                if self.generator.successors.contains_key(&(self.path.place.process, name)) {
                    self.start_successor(child);
                } else {
                    self.push_ready(self.worker, child);
                }
            }
        }
        if self.is_observed(call.callee) {
            let name = self.constant(call.callee.0 as i64);
            self.report(Report::Spawn, &[child, name]);
        } else {
            self.count_iteration();
        }
        self.path.progress.spawned = true;
        self.define(Binder::Channel(name), channel);
    }

    fn start_successor(&mut self, successor: Value) {
        let (deferred, done) = (self.cold_block(), self.builder.create_block());
        let left = self.load(self.worker, worker::SUCCESSORS);
        let left = self.builder.ins().iadd_imm_s(left, -1);
        self.store(left, self.worker, worker::SUCCESSORS);
        let is_ahead = self.compare(IntCC::SignedLessThan, left, 0);
        self.branch_off(is_ahead, deferred);
        self.push_ready(self.worker, successor);
        self.jump(done, &[]);
        self.builder.switch_to_block(deferred);
        let code = self.load(self.worker, worker::fused_service(FusedService::Defer));
        self.call(code, &[self.worker, successor, left, left]);
        self.jump(done, &[]);
        self.builder.switch_to_block(done);
    }

    /// In a checked build, counts a tail call or a function call. It is inline because a report would
    /// cost several times as much as an iteration of a tight loop.
    fn count_iteration(&mut self) {
        if self.generator.checked {
            let count = self.load(self.worker, worker::ITERATION_COUNT);
            let count = self.builder.ins().iadd_imm_s(count, 1);
            self.store(count, self.worker, worker::ITERATION_COUNT);
        }
    }

    pub fn tail_call(&mut self, call: &Call, is_loop: bool) {
        self.count_iteration();
        if self.is_observed(call.callee) && call.callee != self.path.place.process {
            let name = self.constant(call.callee.0 as i64);
            self.report(Report::Become, &[name]);
        }
        // A loop stays out of fused code, which it may have just come from.
        let plan = &self.generator.plan;
        let (function, case) = if is_loop { &plan.starts } else { &plan.entries }[call.callee.0];
        let Some((header, registers)) = self.headers.get(&call.callee).cloned().filter(|_| is_loop)
        else {
            self.become_callee(call, Registers::default());
            return self.transfer(function, case);
        };
        self.become_callee(call, registers);
        let progress = self.path.progress;
        if !(progress.bounded || progress.sent && !progress.spawned) {
            let fuel = self.load(self.worker, worker::FUEL);
            let fuel = self.builder.ins().iadd_imm_s(fuel, -LOOP_FUEL);
            self.store(fuel, self.worker, worker::FUEL);
            let is_spent = self.compare(IntCC::SignedLessThan, fuel, 0);
            let start = Checkpoint(frame::point(function, case));
            self.leave_if(is_spent, start, Leave::Request(Service::Preempt, 0, 0));
        }
        self.jump(header, &self.path.registers.values());
    }

    /// Puts the arguments of a tail call into `registers`, or else into the callee's slots.
    fn become_callee(&mut self, call: &Call, mut registers: Registers) {
        let in_place = |parameter: &Variable| {
            let source = match parameter.name {
                Binder::Channel(channel) => Binder::Channel(call.argument(channel)),
                Binder::Number(number) => match &call.numbers[number.0 as usize] {
                    Expr::Variable(source) => Binder::Number(*source),
                    Expr::Compound(compound) if let Compound::Word(source) = **compound => {
                        Binder::Number(source)
                    }
                    _ => return false,
                },
                clock => clock,
            };
            self.is_saved_at(source, parameter.offset)
        };
        let in_registers: Vec<Variable> =
            registers.variables.iter().map(|register| register.variable).collect();
        let mut parameters = self.parameters(call.callee);
        parameters.retain(|parameter| !in_registers.contains(parameter) && !in_place(parameter));
        let arguments = self.arguments(call, [in_registers, parameters].concat());
        let (in_registers, in_slots) = arguments.split_at(registers.variables.len());
        registers
            .variables
            .iter_mut()
            .zip(in_registers)
            .for_each(|(register, (_, value))| register.value = *value);
        for stream in &mut registers.streams {
            let lane = Lane { channel: call.argument(stream.lane.channel), ..stream.lane };
            let open = self.path.registers.streams.extract_if(.., |open| open.lane == lane).next();
            (stream.next, stream.limit) =
                open.map(|open| (open.next, open.limit)).unwrap_or_else(|| {
                    let channel = self.channel(lane.channel);
                    self.open_stream(channel, lane)
                });
        }
        self.end_streams(|_| true);
        in_slots
            .iter()
            .for_each(|(parameter, value)| self.store(*value, self.frame, parameter.offset));
        self.path.registers = registers;
    }
}
