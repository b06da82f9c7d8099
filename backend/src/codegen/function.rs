//! The outline of one function: the walk over its blocks, and the jump to a point at its start.

use super::emit::Emit;
use super::suspend::{SlowPath, Tail};
use super::variables::Registers;
use super::{Contents, Generator, Place};
use crate::graph;
use crate::plan::FUNCTION_SIZE;
use crate::streams::{self, Lane};
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{Block, Function, InstBuilder, Value};
use cranelift_frontend::{FunctionBuilder, FunctionBuilderContext};
use std::collections::HashMap;
use tstc_ir::{Binder, BlockId, Exit, Instr, Process, ProcessId};
use tstc_runtime::description::Point;
use tstc_runtime::layout::{Report, worker};

/// An instruction adds at most four points, and a point's number is a byte.
const MAX_POINTS: usize = 250;

pub(super) struct Emitter<'e, 'a> {
    pub generator: &'e mut Generator<'a>,
    pub builder: FunctionBuilder<'e>,
    pub function: usize,
    pub worker: Value,
    pub frame: Value,
    pub path: Path,
    /// The start of each process of this function, and the registers that it takes as parameters.
    pub headers: HashMap<ProcessId, (Block, Registers)>,
    /// For each point, the block that resumes there and what the slots hold.
    pub points: Vec<(Block, Contents)>,
    /// What the slots hold where a process stops for good. These points come after the others.
    pub stops: Vec<Contents>,
    pub tails: Vec<(Tail, Block)>,
    pub slow_paths: Vec<SlowPath>,
    /// Within an exact step, where an overflow goes instead of stopping the process.
    pub on_overflow: Option<Block>,
    pending: Vec<(Block, Path)>,
    size: usize,
}

/// What is known on the way to the instruction being translated.
#[derive(Clone)]
pub(super) struct Path {
    pub place: Place,
    pub registers: Registers,
    pub progress: Progress,
    /// Whether the path has left its loop.
    pub is_cold: bool,
}

/// What a path has done since the start of its process. A loop that empties or fills a queue on
/// every turn ends by itself, and needs no test for the end of the time slice.
#[derive(Clone, Copy, Default)]
pub(super) struct Progress {
    pub bounded: bool,
    pub sent: bool,
    pub spawned: bool,
}

/// Fills in `function`, and gives its points.
pub(super) fn translate(
    generator: &mut Generator,
    index: usize,
    function: &mut Function,
    context: &mut FunctionBuilderContext,
) -> Vec<Contents> {
    let mut builder = FunctionBuilder::new(function, context);
    let (entry, parameters) = builder.entry_block();
    let (worker, frame) = (parameters[0], parameters[1]);
    let group = generator.plan.groups.get(index).cloned();
    let place = match &group {
        Some(group) => start_of(generator, group[0]),
        None => generator.continuations[index - generator.first_continuation],
    };
    let is_checked = generator.checked;
    let mut emitter = Emitter {
        generator,
        builder,
        function: index,
        worker,
        frame,
        path: Path {
            place,
            registers: Registers::default(),
            progress: Progress::default(),
            is_cold: false,
        },
        headers: HashMap::new(),
        points: Vec::new(),
        stops: Vec::new(),
        pending: Vec::new(),
        tails: Vec::new(),
        slow_paths: Vec::new(),
        on_overflow: None,
        size: 0,
    };
    match group {
        Some(group) => {
            let streams = streams::find(emitter.generator.program, &group);
            let lanes = |process| if is_checked { &[][..] } else { &streams[process] };
            group.iter().for_each(|process| emitter.start(*process, lanes(process)));
        }
        None => {
            let block = emitter.branch(place.block);
            emitter.pending[0].1.place = place;
            emitter.points.push((block, place.slots));
        }
    }
    while let Some((block, path)) = emitter.pending.pop() {
        emitter.builder.switch_to_block(block);
        emitter.path = path;
        let first_new = emitter.builder.func.dfg.num_blocks() as u32;
        emitter.rest_of_block();
        if emitter.path.is_cold {
            let new = first_new..emitter.builder.func.dfg.num_blocks() as u32;
            new.map(Block::from_u32)
                .chain([block])
                .for_each(|block| emitter.builder.set_cold_block(block));
        }
    }
    emitter.finish(entry)
}

fn start_of(generator: &mut Generator, process: ProcessId) -> Place {
    let (Process { channels, clocked, .. }, slots) =
        (generator.program.process(process), &generator.plan.slots[process.0]);
    let clock = clocked.then(|| slots.of(Binder::Now));
    let point = Point { channels: (slots.count < u64::BITS as usize).then_some(0), clock };
    let mut contents = Contents { point, last_change: None };
    (0..*channels as usize).for_each(|slot| contents.toggle(slot, generator));
    Place { process, block: BlockId(0), index: 0, slots: contents }
}

impl Contents {
    /// Notes that `slot` has come to hold a channel, or has ceased to.
    pub fn toggle(&mut self, slot: usize, generator: &mut Generator) {
        match &mut self.point.channels {
            Some(channels) => *channels ^= 1 << slot,
            None => {
                self.last_change = Some(generator.describer.appendix.change(self.last_change, slot))
            }
        }
    }

    pub fn has_same_channels(&self, other: &Contents) -> bool {
        (self.point.channels, self.last_change) == (other.point.channels, other.last_change)
    }
}

impl<'e> Emit<'e> for Emitter<'e, '_> {
    fn builder(&mut self) -> &mut FunctionBuilder<'e> {
        &mut self.builder
    }
}

impl Emitter<'_, '_> {
    fn start(&mut self, process: ProcessId, lanes: &[Lane]) {
        let plan = &self.generator.plan;
        let mut registers = self.header_registers(process, lanes);
        // Only a loop passes in values that are not in the frame yet.
        if !plan.groups[self.function].iter().any(|member| plan.loops[member.0][0]) {
            registers.variables.iter_mut().for_each(|register| register.is_saved = true);
        }
        self.path.place = start_of(self.generator, process);
        let header = self.add_point(&mut registers);
        self.headers.insert(process, (header, registers.clone()));
        self.pending.push((header, Path { registers, ..self.path.clone() }));
    }

    /// A block in which `block` of the current process will be translated.
    pub fn branch(&mut self, block: BlockId) -> Block {
        let target = self.builder.create_block();
        let place = Place { block, index: 0, ..self.path.place };
        let is_cold = self.path.is_cold || self.leaves_loop(block);
        self.pending.push((target, Path { place, is_cold, ..self.path.clone() }));
        target
    }

    /// Whether the current block can still loop, but its successor `block` cannot.
    pub fn leaves_loop(&self, block: BlockId) -> bool {
        let loops = &self.generator.plan.loops[self.path.place.process.0];
        loops[self.path.place.block.0] && !loops[block.0]
    }

    fn rest_of_block(&mut self) {
        let Place { process, block, .. } = self.path.place;
        let block = &self.generator.program.process(process).blocks[block.0];
        loop {
            self.size += 1;
            let instr = block.instrs.get(self.path.place.index);
            let is_last = instr.is_none() && matches!(block.exit, Exit::Stuck);
            let points = self.points.len() + self.stops.len();
            if self.size > FUNCTION_SIZE && !is_last || points > MAX_POINTS {
                return self.continue_elsewhere();
            }
            self.forget_dead_numbers();
            self.offer_point(instr, &block.exit);
            match instr {
                Some(instr) => self.instr(instr),
                None => return self.exit(&block.exit),
            }
            self.path.place.index += 1;
        }
    }

    /// Gives the current instruction a point, if fused code can leave a process there.
    fn offer_point(&mut self, instr: Option<&Instr>, exit: &Exit) {
        let Place { process, block, index, .. } = self.path.place;
        let place = graph::Place { process, block, index };
        if self.generator.landings.contains_key(&place) {
            let starts_with_point = match instr {
                Some(instr) => instr.subject().is_some() && !matches!(instr, Instr::Split { .. }),
                None => matches!(exit, Exit::Case { .. } | Exit::Forward { .. }),
            };
            let point = if starts_with_point { self.next_checkpoint() } else { self.checkpoint() };
            self.generator.landings.insert(place, Some(point.0));
        }
    }

    fn instr(&mut self, instr: &Instr) {
        match instr {
            Instr::Delay { ticks, site } => self.delay(ticks, *site),
            Instr::Work { amount } if self.generator.checked => self.work(amount),
            Instr::Work { .. } => {}
            Instr::Guard { channel, condition } => self.guard(*channel, condition),
            Instr::Send { channel, messages, wake, site } => {
                self.send(*channel, messages, *wake, *site)
            }
            Instr::Receive { channel, binder, site } => {
                let word = self.receive(*channel, *binder, *site);
                self.bind(*binder, word);
            }
            Instr::Let { number, value } => {
                let word = self.expr(value);
                self.bind(Binder::Number(*number), word);
            }
            Instr::ExactLet { number, value, site } => self.bind_exactly(*number, value, *site),
            Instr::Split { channel, copy } => self.split(*channel, *copy),
            Instr::Wait { channel, site } => self.wait(*channel, *site),
            Instr::Spawn { channel, call, wake } => self.spawn(*channel, call, *wake),
        }
    }

    fn exit(&mut self, exit: &Exit) {
        match exit {
            Exit::Case { channel, arms, site } => self.case(*channel, arms, *site),
            Exit::If { condition, then, otherwise } => {
                let (otherwise, then) = (self.branch(*otherwise), self.branch(*then));
                self.decide(condition, then, otherwise);
            }
            Exit::Call(call) => self.tail_call(call, false),
            Exit::Loop(call) => self.tail_call(call, true),
            Exit::Forward { channel } => self.forward(*channel),
            Exit::Close { site } => self.close(*site),
            Exit::Stuck => self.stop_here(),
        }
    }

    fn continue_elsewhere(&mut self) {
        self.forget_dead_numbers();
        self.save(&self.path.registers.clone());
        let function = self.generator.continue_elsewhere(self.path.place);
        self.transfer(function, 0);
    }

    pub fn address_of(&mut self, function: usize) -> Value {
        let id = self.generator.functions[function];
        let reference = self.generator.target.module.declare_func_in_func(id, self.builder.func);
        self.builder.ins().func_addr(I64, reference)
    }

    /// Whether the runtime is told what `process` sends and starts. A function is no part of the count.
    pub fn is_observed(&self, process: ProcessId) -> bool {
        self.generator.checked && !self.generator.program.process(process).is_function()
    }

    /// Tells a checked build's runtime what the process does, and gives its answer.
    pub fn report(&mut self, report: Report, details: &[Value]) -> Value {
        let mut arguments = vec![self.worker, self.frame, self.read(Binder::Now)];
        arguments.extend(details);
        arguments.resize(7, self.frame);
        let code = self.load(self.worker, worker::report(report));
        self.call(code, &arguments)
    }

    fn finish(mut self, entry: Block) -> Vec<Contents> {
        self.write_slow_paths();
        self.builder.switch_to_block(entry);
        let targets: Vec<Block> = self.points.iter().map(|(block, _)| *block).collect();
        self.dispatch(self.frame, &targets);
        self.builder.seal_all_blocks();
        self.builder.finalize(self.generator.target.module.target_config());
        self.points.into_iter().map(|(_, slots)| slots).chain(self.stops).collect()
    }
}
