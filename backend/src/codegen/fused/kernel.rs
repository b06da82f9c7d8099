//! The loops that run stages over the columns of a row.

use super::floats::{float_operands, gives_float};
use super::vector::{self, Turn, Vectors};
use crate::codegen::compute::Computer;
use crate::codegen::emit::{Emit, TRUSTED, Target};
use crate::graph::{Stage, each_part, variable};
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{F64, F64X2, I64};
use cranelift_codegen::ir::{Block, InstBuilder, MemFlagsData, Type, Value};
use cranelift_frontend::FunctionBuilder;
use std::collections::HashMap;
use tstc_ir::Num;
use tstc_runtime::layout::{COLUMN_WORDS, WORD};

/// The registers that the states of a kernel's stages may take together.
const STATE_REGISTERS: usize = 10;
const MAX_STAGES: usize = 8;

/// A kernel takes so many stages and so many records at a time.
#[derive(Clone, Copy)]
pub(in crate::codegen) struct Shape {
    pub stages: usize,
    pub lanes: usize,
}

impl Shape {
    /// The widest first. Several stages in one loop share its loads and stores, and overlap in time.
    pub fn all_of(stage: &Stage) -> Vec<Shape> {
        let most = (STATE_REGISTERS / stage.next_state.len().max(1)).clamp(1, MAX_STAGES);
        let together = 1 << most.ilog2();
        let mut shapes = match vector::suits(turn_of(stage)) {
            true => vec![(together, 2), (1, 2), (1, 1)],
            false => vec![(together, 1), (1, 1)],
        };
        shapes.dedup();
        shapes.into_iter().map(|(stages, lanes)| Shape { stages, lanes }).collect()
    }
}

struct Kernel<'k, 'f, 'm> {
    target: &'k mut Target<'m>,
    builder: &'k mut FunctionBuilder<'f>,
    stage: &'k Stage,
    worker: Value,
    overflow: Block,
    /// For each variable of the stage, the type that it is kept in.
    types: Vec<Type>,
}

pub(super) fn translate(
    target: &mut Target,
    builder: &mut FunctionBuilder,
    stage: &Stage,
    shape: Shape,
) {
    let (entry, parameters) = builder.entry_block();
    let &[worker, states, columns, records] = parameters.as_slice() else {
        unreachable!("a kernel takes four")
    };
    let (overflow, [round, done]) =
        (builder.cold_block(), [(); 2].map(|()| builder.create_block()));
    let (numbers, is_vector) = (stage.next_state.len(), shape.lanes > 1);
    let types =
        if is_vector { vec![F64X2; numbers + stage.outputs.len()] } else { scalar_types(stage) };
    let mut kernel = Kernel { target, builder, stage, worker, overflow, types };
    let builder = &mut *kernel.builder;
    builder.switch_to_block(entry);
    let bytes = builder.ins().imul_imm_s(records, i64::from(WORD));
    let end = builder.ins().iadd(columns, bytes);
    let load_state = |index: usize| {
        let kind = kernel.types[index % numbers];
        let state = builder.ins().load(kind.lane_type(), TRUSTED, states, index as i32 * WORD);
        if is_vector { builder.ins().splat(kind, state) } else { state }
    };
    let first: Vec<Value> = (0..shape.stages * numbers).map(load_state).collect();
    builder.jump(round, &[&[columns], &first[..]].concat());

    let place = builder.append_block_param(round, I64);
    let before = Vec::from_iter(
        (0..first.len()).map(|it| builder.append_block_param(round, kernel.types[it % numbers])),
    );
    builder.switch_to_block(round);
    let (flags, offset) =
        (MemFlagsData::new().with_notrap(), |column: usize| (column * COLUMN_WORDS) as i32 * WORD);
    let load_column =
        |(column, kind): (usize, &Type)| builder.ins().load(*kind, flags, place, offset(column));
    let inputs: Vec<Value> = kernel.types[numbers..].iter().enumerate().map(load_column).collect();
    let (mut record, mut after) = (inputs.clone(), Vec::new());
    for index in 0..shape.stages {
        let state = &before[index * numbers..][..numbers];
        let (outputs, next_state) = match is_vector {
            true => Vectors::turn(kernel.builder, turn_of(stage), &[], state, &record, overflow),
            false => kernel.turn(state, &record),
        };
        record = outputs;
        after.extend(next_state);
    }
    let builder = kernel.builder;
    let is_changed =
        |column: &usize| variable(&stage.outputs[*column]) != Some(Num((numbers + column) as u32));
    for column in (0..record.len()).filter(is_changed) {
        builder.ins().store(flags, record[column], place, offset(column));
    }
    let next = builder.ins().iadd_imm_s(place, shape.lanes as i64 * i64::from(WORD));
    let goes_on = builder.ins().icmp(IntCC::NotEqual, next, end);
    let arguments =
        Vec::from_iter(std::iter::once(next).chain(after.iter().copied()).map(Into::into));
    builder.ins().brif(goes_on, round, &arguments, done, &[]);

    builder.switch_to_block(done);
    for (state, index) in after.into_iter().zip(0..) {
        let last = if is_vector { builder.ins().extractlane(state, 1) } else { state };
        builder.store(last, states, index * WORD);
    }
    let succeeded = builder.constant(0);
    builder.ins().return_(&[succeeded]);
    builder.switch_to_block(overflow);
    let failed = builder.constant(1);
    builder.ins().return_(&[failed]);
}

impl Kernel<'_, '_, '_> {
    /// The record that one stage sends, and its next state.
    fn turn(&mut self, state: &[Value], record: &[Value]) -> (Vec<Value>, Vec<Value>) {
        let word = |(value, kind): (&Value, &Type)| {
            if *kind == F64 { self.builder.bits_of(*value) } else { *value }
        };
        let words = state.iter().chain(record).zip(&self.types).map(word);
        let variables: HashMap<Num, Value> = (0..).map(Num).zip(words).collect();
        let mut computer =
            Computer::new(self.builder, self.target, self.worker, &variables, Some(self.overflow));
        self.stage.checks.iter().for_each(|it| _ = computer.expr(it));
        let results = self.stage.next_state.iter().chain(&self.stage.outputs).zip(&self.types).map(
            |(expr, kind)| {
                let word = computer.expr(expr);
                if *kind == F64 { computer.float_of(word) } else { word }
            },
        );
        let mut next_state: Vec<Value> = results.collect();
        (next_state.split_off(state.len()), next_state)
    }
}

fn turn_of(Stage { outputs, next_state, checks, .. }: &Stage) -> Turn<'_> {
    Turn { outputs, next_state, checks }
}

fn scalar_types(stage: &Stage) -> Vec<Type> {
    let results = || stage.next_state.iter().chain(&stage.outputs);
    let mut types = Vec::from_iter(results().map(|it| if gives_float(it) { F64 } else { I64 }));
    for expr in results() {
        each_part(expr, &mut |it| {
            float_operands(it).iter().filter_map(variable).for_each(|it| types[it.0 as usize] = F64)
        });
    }
    types
}
