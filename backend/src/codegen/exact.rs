//! The expressions of a process, and the steps that are exact even where those overflow.

use super::compute::Computer;
use super::emit::Emit;
use super::function::Emitter;
use super::suspend::Leave;
use crate::graph::{each_part, each_part_of_test, variable};
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{Block, InstBuilder, Value};
use std::collections::HashMap;
use tstc_ir::{Binder, Chan, Condition, Expr, Num, Site};
use tstc_runtime::description::{ExactAction, Term};
use tstc_runtime::layout::{Halt, Report, Service, worker};

impl Emitter<'_, '_> {
    pub fn expr(&mut self, expr: &Expr) -> Value {
        let mut variables = Vec::new();
        each_part(expr, &mut |part| variables.extend(variable(part)));
        self.compute(variables, |computer| computer.expr(expr))
    }

    /// Ends the current block with a branch on `condition`.
    pub fn decide(&mut self, condition: &Condition, holds: Block, fails: Block) {
        let mut variables = Vec::new();
        each_part_of_test(condition, &mut |part| variables.extend(variable(part)));
        self.compute(variables, |computer| computer.decide(condition, holds, fails));
    }

    /// An overflow stops the process, except in an exact step.
    fn compute<T>(&mut self, variables: Vec<Num>, emit: impl FnOnce(&mut Computer) -> T) -> T {
        let values = variables.into_iter().map(|it| (it, self.read(Binder::Number(it))));
        let values: HashMap<Num, Value> = values.collect();
        let (builder, target) = (&mut self.builder, &mut self.generator.target);
        let mut computer = Computer::new(builder, target, self.worker, &values, self.on_overflow);
        let result = emit(&mut computer);
        for (block, site) in computer.overflows {
            self.stop_in(block, Halt::Overflow, site);
        }
        result
    }

    /// Goes on only if `condition` holds. Otherwise the process waits on `channel` for ever.
    pub fn guard(&mut self, channel: Chan, condition: &Condition) {
        let channel = self.encode_channel(channel);
        let term = condition.can_overflow().then(|| self.generator.describer.truth(condition));
        self.exactly(ExactAction::Guard { encoded_channel: channel as usize }, term, |this| {
            let (holds, fails) = (this.builder.create_block(), this.await_proof(channel));
            this.decide(condition, holds, fails);
            this.builder.switch_to_block(holds);
        });
    }

    /// A clock counts down from the top of the unsigned words, so no delay can wrap it around.
    pub fn delay(&mut self, ticks: &Expr, site: Site) {
        let term = ticks.can_overflow().then(|| self.generator.describer.term(ticks));
        self.exactly(ExactAction::Delay, term, |this| {
            let (ticks, clock) = (this.expr(ticks), this.read(Binder::Now));
            let later = this.builder.ins().isub(clock, ticks);
            this.define(Binder::Now, later);
        });
        let (clock, horizon) = (self.read(Binder::Now), self.load(self.worker, worker::HORIZON));
        let is_past = self.builder.ins().icmp(IntCC::UnsignedLessThan, clock, horizon);
        self.stop_if(is_past, Halt::PastHorizon, site);
    }

    pub fn work(&mut self, amount: &Expr) {
        let term = amount.can_overflow().then(|| self.generator.describer.term(amount));
        self.exactly(ExactAction::Work, term, |this| {
            let amount = this.expr(amount);
            this.report(Report::Work, &[amount]);
        });
    }

    pub fn bind_exactly(&mut self, number: Num, value: &Expr, site: Site) {
        let term = value.can_overflow().then(|| self.generator.describer.term(value));
        let (binder, position) = (Binder::Number(number), self.path.place);
        let slots = &self.generator.plan.slots[position.process.0];
        let is_live = slots.is_live(number, position.block, position.index + 1);
        let slot = is_live.then(|| slots.of(binder));
        let action = ExactAction::Bind { slot, site: self.generator.describer.site(site) };
        self.exactly(action, term, |this| {
            let word = this.expr(value);
            this.bind(binder, word);
        });
    }

    /// Emits a step. If it overflows, the runtime applies `action` to the exact value of `term` instead.
    fn exactly(&mut self, action: ExactAction, term: Option<Term>, emit: impl FnOnce(&mut Self)) {
        let Some(term) = term else { return emit(self) };
        let slots = &self.generator.plan.slots[self.path.place.process.0];
        let slot_of = |number| slots.of(Binder::Number(number));
        let step_index = self.generator.describer.add_exact_step(action, term, slot_of);
        let decide = Leave::Request(Service::Decide, step_index as i64, 0);
        self.on_overflow = Some(self.slow_path(self.next_checkpoint(), decide));
        emit(self);
        self.on_overflow = None;
        self.checkpoint();
    }
}
