//! Translates a machine or a function. Its values and its fuel stay in registers until it leaves.

use super::floats;
use super::ports::Ports;
use crate::codegen::Generator;
use crate::codegen::compute::Computer;
use crate::codegen::emit::{Emit, TRUSTED};
use crate::graph::{Body, BodyId, BodyKind, Exit, Instr, Operand, Unfusion};
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{F64, I64};
use cranelift_codegen::ir::{Block, InstBuilder, Value};
use cranelift_frontend::{FunctionBuilder, Variable};
use std::collections::{HashMap, HashSet};
use tstc_ir::{BlockId, Num};
use tstc_runtime::description::Point;
use tstc_runtime::layout::{FusedService, TYPE_TOKEN, WORD, frame, worker};

/// What a turn of a loop takes, or a call.
const LOOP_FUEL: i64 = 2;
/// The kind of answer of a call that has unwound. The others count from 1.
const UNWOUND: i64 = 0;

pub(super) struct BodyEmitter<'e, 'f, 'a> {
    pub generator: &'e mut Generator<'a>,
    pub builder: &'e mut FunctionBuilder<'f>,
    pub body: &'e Body,
    pub function: usize,
    /// A call gives it back, so that no function has to save it.
    worker: Variable,
    /// Only a machine has one.
    pub frame: Option<Value>,
    /// In a function, this is what is left above the worker's floor.
    pub fuel: Variable,
    pub ports: Ports,
    pub blocks: Vec<Block>,
    /// Each is a word, also if it is one of `floats`.
    pub values: HashMap<Num, Value>,
    floats: HashSet<Num>,
}

impl<'f> Emit<'f> for BodyEmitter<'_, 'f, '_> {
    fn builder(&mut self) -> &mut FunctionBuilder<'f> {
        self.builder
    }
}

pub(super) fn translate(
    generator: &mut Generator,
    builder: &mut FunctionBuilder,
    body: &Body,
    function: usize,
) -> Vec<Point> {
    let (entry, parameters) = builder.entry_block();
    let is_machine = matches!(body.kind, BodyKind::Machine { .. });
    let mut this = BodyEmitter {
        generator,
        body,
        function,
        worker: builder.declare_var(I64),
        frame: is_machine.then_some(parameters[1]),
        fuel: builder.declare_var(I64),
        ports: Ports::new(body, builder),
        blocks: Vec::new(),
        values: HashMap::new(),
        floats: floats::find(body),
        builder,
    };
    this.create_blocks();
    this.builder.switch_to_block(entry);
    this.builder.def_var(this.worker, parameters[0]);
    let points = if is_machine {
        this.resume()
    } else {
        this.builder.def_var(this.fuel, parameters[1]);
        this.enter(BlockId(0), &parameters[2..]);
        Vec::new()
    };
    (0..body.blocks.len()).for_each(|index| this.block(BlockId(index)));
    this.write_exits();
    points
}

impl BodyEmitter<'_, '_, '_> {
    fn create_blocks(&mut self) {
        let blocks = &self.body.blocks;
        // A block that leads to no loop runs once. In a function, that is the usual case.
        let mut goes_on: Vec<bool> =
            blocks.iter().map(|it| matches!(it.exit, Exit::Return { .. })).collect();
        for (index, block) in blocks.iter().enumerate().rev() {
            goes_on[index] |=
                block.successors().iter().any(|next| next.0 <= index || goes_on[next.0]);
        }
        for (block, is_hot) in blocks.iter().zip(&goes_on) {
            let is_cold =
                !is_hot && goes_on[0] || matches!(block.exit, Exit::Unfuse(_) | Exit::Unwind(..));
            let new = if is_cold { self.cold_block() } else { self.builder.create_block() };
            for parameter in &block.parameters {
                self.builder.append_block_param(
                    new,
                    if self.floats.contains(parameter) { F64 } else { I64 },
                );
            }
            self.blocks.push(new);
        }
    }

    pub fn worker(&mut self) -> Value {
        self.builder.use_var(self.worker)
    }

    pub fn worker_field(&mut self, offset: i32) -> Value {
        let worker = self.worker();
        self.load(worker, offset)
    }

    /// Jumps to a block with these words.
    pub fn enter(&mut self, block: BlockId, words: &[Value]) {
        let parameters = self.body.blocks[block.0].parameters.iter().zip(words);
        let convert = |(name, word): (_, &Value)| {
            if self.floats.contains(name) { self.builder.float_of(*word) } else { *word }
        };
        let arguments: Vec<Value> = parameters.map(convert).collect();
        self.jump(self.blocks[block.0], &arguments);
    }

    /// Loads the word that `name` is to be.
    pub fn load_as(&mut self, name: Num, base: Value, offset: i32) -> Value {
        if !self.floats.contains(&name) {
            return self.load(base, offset);
        }
        let float = self.builder.ins().load(F64, TRUSTED, base, offset);
        self.bits_of(float)
    }

    pub fn operand(&mut self, operand: &Operand) -> Value {
        match operand {
            Operand::Value(value) => self.values[value],
            Operand::Constant(word) => self.constant(*word),
            Operand::Label(label) => self.constant(self.generator.describer.words.label(label)),
            Operand::Token => self.constant(TYPE_TOKEN),
        }
    }

    fn operands(&mut self, operands: &[Operand]) -> Vec<Value> {
        operands.iter().map(|it| self.operand(it)).collect()
    }

    fn compute<T>(
        &mut self,
        on_overflow: Option<BlockId>,
        emit: impl FnOnce(&mut Computer) -> T,
    ) -> T {
        let (handler, worker) = (on_overflow.map(|it| self.blocks[it.0]), self.worker());
        let mut computer =
            Computer::new(self.builder, &mut self.generator.target, worker, &self.values, handler);
        let result = emit(&mut computer);
        assert!(computer.overflows.is_empty(), "the verifier has seen to a handler");
        result
    }

    fn block(&mut self, id: BlockId) {
        let (block, start) = (&self.body.blocks[id.0], self.blocks[id.0]);
        let first_new = self.builder.func.dfg.num_blocks() as u32;
        self.builder.switch_to_block(start);
        let parameters = self.builder.block_params(start).to_vec();
        for (name, value) in block.parameters.iter().zip(self.run_laps_in_pairs(id, parameters)) {
            let word = if self.floats.contains(name) { self.bits_of(value) } else { value };
            self.values.insert(*name, word);
        }
        block.instrs.iter().for_each(|instr| self.instr(id, instr));
        self.exit(id, &block.exit);
        if self.builder.func.layout.is_cold(start) {
            let new = first_new..self.builder.func.dfg.num_blocks() as u32;
            new.for_each(|it| self.builder.set_cold_block(Block::from_u32(it)));
        }
    }

    fn instr(&mut self, block: BlockId, instr: &Instr) {
        match instr {
            Instr::Let { value, expr, on_overflow } => {
                let word = self.compute(*on_overflow, |computer| computer.expr(expr));
                self.values.insert(*value, word);
            }
            Instr::Delay { later, clock, ticks, past_horizon } => {
                let (clock, ticks) = (self.operand(clock), self.operand(ticks));
                let (clock, horizon) =
                    (self.builder.ins().isub(clock, ticks), self.worker_field(worker::HORIZON));
                let is_past = self.builder.ins().icmp(IntCC::UnsignedLessThan, clock, horizon);
                self.branch_off(is_past, self.blocks[past_horizon.0]);
                self.values.insert(*later, clock);
            }
            Instr::Receive { port, sort, value, .. } => self.receive(block, *port, *sort, *value),
            Instr::Send { port, words } => self.send(block, *port, words),
            Instr::Wait { port } => self.wait(block, *port),
            Instr::Yield { .. } => {
                let is_spent = self.burn(LOOP_FUEL);
                self.preempt_if(is_spent, block);
            }
            Instr::Beat { is_spent } => {
                let (handler, is_spent) = (self.blocks[is_spent.0], self.burn(LOOP_FUEL));
                self.branch_off(is_spent, handler);
                if self.body.blocks.iter().any(|it| matches!(it.exit, Exit::Call { .. })) {
                    let (top, floor) = (
                        self.builder.ins().get_stack_pointer(I64),
                        self.worker_field(worker::STACK_FLOOR),
                    );
                    let is_deep = self.builder.ins().icmp(IntCC::UnsignedLessThan, top, floor);
                    self.branch_off(is_deep, handler);
                }
            }
        }
    }

    /// Takes fuel, and tells whether it has run out.
    fn burn(&mut self, amount: i64) -> Value {
        let fuel = self.builder.use_var(self.fuel);
        let fuel = self.builder.ins().iadd_imm_s(fuel, -amount);
        self.builder.def_var(self.fuel, fuel);
        self.compare(IntCC::SignedLessThan, fuel, 0)
    }

    /// So much that the next test passes, for a machine that has just been given its turn.
    pub fn refuel(&mut self) {
        let (fuel, least) = (self.builder.use_var(self.fuel), self.constant(LOOP_FUEL));
        let fuel = self.builder.ins().smax(fuel, least);
        self.builder.def_var(self.fuel, fuel);
    }

    fn exit(&mut self, block: BlockId, exit: &Exit) {
        match exit {
            Exit::Jump(target, arguments) => {
                let words = self.operands(arguments);
                self.enter(*target, &words);
            }
            Exit::If { condition, then, otherwise, on_overflow } => {
                let (holds, fails) = (self.blocks[then.0], self.blocks[otherwise.0]);
                self.compute(*on_overflow, |computer| computer.decide(condition, holds, fails));
            }
            Exit::IfIdle { then, otherwise } => {
                let is_idle = self.worker_field(worker::FORKS_EAGERLY);
                self.builder.ins().brif(
                    is_idle,
                    self.blocks[then.0],
                    &[],
                    self.blocks[otherwise.0],
                    &[],
                );
            }
            Exit::Case { label, arms } => {
                let words = &self.generator.describer.words;
                let mut targets = Vec::from_iter(
                    arms.iter().map(|(it, arm)| (words.label_index(it), self.blocks[arm.0])),
                );
                let (_, last) = targets.pop().expect("a case has an arm");
                self.branch_on_label(self.values[label], targets, last);
            }
            Exit::Call { function, arguments, answers, unfused } => {
                self.call_function(*function, arguments, answers, *unfused)
            }
            Exit::Return { answer, words } => {
                let words = self.operands(words);
                self.answer(*answer as i64 + 1, words);
            }
            Exit::Close => {
                let nothing = self.constant(0);
                self.leave(&[], worker::fused_service(FusedService::Close), [nothing; 2]);
            }
            Exit::Unfuse(unfusion) if self.frame.is_some() => {
                let (open, arguments) =
                    (self.ports.open[block.0].clone(), self.hand_over(unfusion));
                self.leave(&open, worker::fused_service(FusedService::Unfuse), arguments);
            }
            Exit::Unfuse(unfusion) => {
                let channel = self.unwind(unfusion);
                self.answer(UNWOUND, vec![channel]);
            }
            Exit::Unwind(unfusion, next) => {
                let channel = self.unwind(unfusion);
                self.enter(*next, &[channel]);
            }
        }
    }

    fn call_function(
        &mut self,
        function: BodyId,
        arguments: &[Operand],
        answers: &[BlockId],
        unfused: BlockId,
    ) {
        let id = self.generator.functions[self.generator.plan.groups.len() + function.0];
        let callee = self.generator.target.module.declare_func_in_func(id, self.builder.func);
        let floor = self.frame.map(|_| self.worker_field(worker::FUEL_FLOOR));
        let fuel = self.builder.use_var(self.fuel);
        let fuel = floor.map_or(fuel, |floor| self.builder.ins().isub(fuel, floor));
        let arguments = [vec![self.worker(), fuel], self.operands(arguments)].concat();
        let call = self.builder.ins().call(callee, &arguments);
        let results = self.builder.inst_results(call).to_vec();
        let fuel = floor.map_or(results[1], |floor| self.builder.ins().iadd(results[1], floor));
        self.builder.def_var(self.fuel, fuel);
        self.builder.def_var(self.worker, results[2]);
        let tests = answers.iter().zip(1..).map(|(block, kind)| (*block, kind));
        let mut cases =
            Vec::from_iter(std::iter::once((unfused, UNWOUND)).chain(tests)).into_iter().peekable();
        while let Some((block, kind)) = cases.next() {
            let count = self.body.blocks[block.0].parameters.len();
            let other = cases.peek().map(|_| self.builder.create_block());
            if let Some(other) = other {
                let this =
                    if kind == UNWOUND { self.cold_block() } else { self.builder.create_block() };
                let is_other = self.compare(IntCC::NotEqual, results[0], kind);
                self.builder.ins().brif(is_other, other, &[], this, &[]);
                self.builder.switch_to_block(this);
            }
            self.enter(block, &results[3..3 + count]);
            other.into_iter().for_each(|it| self.builder.switch_to_block(it));
        }
    }

    fn answer(&mut self, kind: i64, words: Vec<Value>) {
        let mut results =
            [vec![self.constant(kind), self.builder.use_var(self.fuel), self.worker()], words]
                .concat();
        results.resize(self.builder.func.signature.returns.len(), results[0]);
        self.builder.ins().return_(&results);
    }

    /// Stores the values of an unfusion, and gives its plan and their address.
    fn hand_over(&mut self, unfusion: &Unfusion) -> [Value; 2] {
        let address = self.worker_field(worker::HANDOVER);
        for (value, index) in unfusion.values().into_iter().zip(0..) {
            self.store(self.values[&value], address, index * WORD);
        }
        let plan = self.constant(self.generator.unfusions.len() as i64);
        self.generator.unfusions.push(unfusion.clone());
        [plan, address]
    }

    /// Gives the channel on which the answer will come.
    fn unwind(&mut self, unfusion: &Unfusion) -> Value {
        let [plan, address] = self.hand_over(unfusion);
        let (worker, code) = (self.worker(), self.worker_field(worker::UNWIND));
        self.call(code, &[worker, plan, address])
    }

    /// Where a machine keeps the parameter with this index while it is suspended.
    pub fn slot(&self, index: usize) -> usize {
        if let BodyKind::Machine { used } = self.body.kind { used as usize + index } else { index }
    }

    pub fn slot_offset(&self, index: usize) -> i32 {
        frame::slot(self.slot(index))
    }
}
