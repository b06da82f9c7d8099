//! The functions of the graph IR: its bodies, and the kernels of its stages.

mod body;
mod floats;
mod kernel;
mod laps;
mod ports;
mod rebuild;
mod vector;

use super::Generator;
use super::emit::Emit;
use crate::graph::{BodyId, BodyKind, Graph};
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{AbiParam, Function, InstBuilder, Signature};
use cranelift_codegen::isa::CallConv;
use cranelift_frontend::{FunctionBuilder, FunctionBuilderContext};
use kernel::Shape;
use tstc_runtime::description::{Point, Stage};
use tstc_runtime::layout::{FusedService, frame, worker};

#[derive(Clone, Copy)]
pub(super) enum Part {
    Body(BodyId),
    /// What a process starts with if it is the stage with this index.
    Row(usize),
    Kernel(usize, Shape),
}

impl Part {
    /// In the order that the plan expects.
    pub fn all(graph: &Graph) -> Vec<Part> {
        let bodies = (0..graph.bodies.len()).map(BodyId).map(Part::Body);
        let kernels = graph.stages.iter().enumerate().flat_map(|(index, stage)| {
            Shape::all_of(stage).into_iter().map(move |shape| Part::Kernel(index, shape))
        });
        bodies.chain((0..graph.stages.len()).map(Part::Row)).chain(kernels).collect()
    }

    pub fn name(self, generator: &Generator) -> String {
        let process =
            |stage: usize| &generator.program.process(generator.graph.stages[stage].process).name;
        match self {
            Part::Body(id) => generator.graph.bodies[id.0].name.clone(),
            Part::Row(stage) => format!("{}#row", process(stage)),
            Part::Kernel(stage, Shape { stages, lanes }) => {
                format!("{}#{stages}x{lanes}", process(stage))
            }
        }
    }

    /// A function of the graph is `fn(worker, fuel, arguments) -> (kind of answer, fuel, worker, words)`.
    pub fn signature(self, generator: &Generator) -> Signature {
        match self {
            Part::Body(id)
                if let BodyKind::Function { answers } = &generator.graph.bodies[id.0].kind =>
            {
                let words = |count: usize| vec![AbiParam::new(I64); 2 + count];
                let params = words(generator.graph.bodies[id.0].blocks[0].parameters.len());
                let returns = words(1 + answers.iter().copied().fold(1, usize::max));
                Signature { params, returns, call_conv: CallConv::Tail }
            }
            Part::Body(_) | Part::Row(_) => generator.target.signature(2),
            Part::Kernel(..) => generator.target.signature(4),
        }
    }

    /// Fills in `function`, which has this index, and gives its points.
    pub fn translate(
        self,
        generator: &mut Generator,
        index: usize,
        function: &mut Function,
        context: &mut FunctionBuilderContext,
    ) -> Vec<Point> {
        let (mut builder, graph) =
            (FunctionBuilder::new(function, context), generator.graph.clone());
        let points = match self {
            Part::Body(id) => body::translate(generator, &mut builder, &graph.bodies[id.0], index),
            Part::Row(stage) => start_row(&mut builder, stage, index),
            Part::Kernel(stage, shape) => {
                kernel::translate(&mut generator.target, &mut builder, &graph.stages[stage], shape);
                Vec::new()
            }
        };
        builder.seal_all_blocks();
        builder.finalize(generator.target.module.target_config());
        points
    }
}

/// The first point is that of a new process, and the second that of a row.
fn start_row(builder: &mut FunctionBuilder, stage: usize, function: usize) -> Vec<Point> {
    let (entry, mut arguments) = builder.entry_block();
    builder.switch_to_block(entry);
    arguments
        .extend([stage as i64, frame::point(function, 1).into()].map(|it| builder.constant(it)));
    let code = builder.load(arguments[0], worker::fused_service(FusedService::Row));
    let next = builder.call(code, &arguments);
    builder.ins().return_(&[next]);
    vec![Point { channels: Some(1), clock: None }; 2]
}

/// Adds what the runtime must know, once every point has its number.
pub(super) fn describe(generator: &mut Generator) {
    let Generator { graph, plan, describer, .. } = &*generator;
    let describe_stage = |stage: &crate::graph::Stage| {
        let labels = stage.labels.iter().map(|it| describer.words.label(it)).collect();
        let (function, case) = plan.starts[stage.process.0];
        let start = (frame::point(function, case), plan.class(stage.process).index());
        Stage::new(labels, stage.outputs.len(), stage.next_state.len(), start)
    };
    let mut stages: Vec<Stage> = graph.stages.iter().map(describe_stage).collect();
    for (function, part) in (plan.groups.len()..).zip(&generator.parts) {
        if let Part::Kernel(stage, shape) = part {
            stages[*stage].add_kernel(function, shape.stages, shape.lanes);
        }
    }
    let has_calls = graph.bodies.iter().any(|it| matches!(it.kind, BodyKind::Function { .. }));
    let unfusions = generator.unfusions.iter().map(|it| rebuild::steps(generator, it)).collect();
    let appendix = &mut generator.describer.appendix;
    appendix.most_handed_over =
        generator.unfusions.iter().map(|it| it.values().len()).max().unwrap_or(0);
    (appendix.stages, appendix.has_calls, appendix.unfusions) = (stages, has_calls, unfusions);
}
