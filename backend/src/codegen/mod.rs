//! Translates processes to Cranelift functions of the form `fn(worker, frame) -> next frame`.
//!
//! A function starts by jumping to the frame's *point*. Every instruction that may not be able to go
//! on has one: on its slow path the process saves its variables, leaves the function, and later
//! tries that instruction again. So a process needs no stack while it waits.
//!
//! The files here translate the tree IR, and those in `fused` the graph IR.

mod calls;
mod channels;
mod compute;
mod emit;
mod exact;
mod function;
mod fused;
mod queues;
mod suspend;
mod variables;

use crate::describe::Describer;
use crate::fusion::{Fusion, Successors};
use crate::graph::{self, Graph, Resume, Unfusion};
use crate::plan::Plan;
use crate::{Error, Mode};
use cranelift_codegen::ir::{Function, Signature, UserFuncName};
use cranelift_frontend::FunctionBuilderContext;
use cranelift_module::{FuncId, Linkage, Module};
use emit::{Import, Target};
use fused::Part;
use std::collections::HashMap;
use std::rc::Rc;
use tstc_ir::{BlockId, ProcessId, Program};
use tstc_runtime::description::Point;

pub(crate) struct Generator<'a> {
    pub target: Target<'a>,
    program: &'a Program,
    graph: Rc<Graph>,
    plan: Plan,
    successors: Successors,
    checked: bool,
    describer: Describer<'a>,
    /// First those of the plan's groups, then those of `parts`, then those in which long processes go on.
    functions: Vec<FuncId>,
    parts: Vec<Part>,
    first_continuation: usize,
    continuations: Vec<Place>,
    /// The places where fused code can leave a process, each with its point once that is known.
    landings: HashMap<graph::Place, Option<u32>>,
    unfusions: Vec<Unfusion>,
}

/// What the runtime loads a program from.
pub(crate) struct Image {
    /// Those whose addresses come first.
    pub functions: Vec<Option<FuncId>>,
    /// The description, with its appendix.
    pub encoded: Vec<u8>,
    pub imports: Vec<Import>,
}

/// A place in a process, with what its slots hold there.
#[derive(Clone, Copy)]
struct Place {
    process: ProcessId,
    block: BlockId,
    index: usize,
    slots: Contents,
}

/// What the slots of a frame hold.
#[derive(Clone, Copy)]
struct Contents {
    point: Point,
    /// Where `point` cannot list the channels: the last change to them, in the appendix.
    last_change: Option<usize>,
}

impl<'a> Generator<'a> {
    pub fn new(
        module: &'a mut dyn Module,
        program: &'a Program,
        mode: Mode,
    ) -> Result<Self, Error> {
        let Fusion { plan, words, graph, successors, .. } = Fusion::of(program, mode)?;
        let checked = mode == Mode::Checked;
        if checked && !program.processes.iter().all(|process| process.clocked) {
            return Err(Error::Compiler("a checked build needs every clock".to_owned()));
        }
        let frames = graph.bodies.iter().flat_map(graph::Body::unfusions).flat_map(|it| &it.frames);
        let landings = frames.filter_map(|frame| match frame.resume {
            Resume::At(place) if place != graph::Place::start_of(place.process) => {
                Some((place, None))
            }
            _ => None,
        });
        let mut generator = Generator {
            target: Target::new(module),
            program,
            successors,
            checked,
            describer: Describer::new(program, &plan, words, mode),
            plan,
            functions: Vec::new(),
            parts: Part::all(&graph),
            first_continuation: 0,
            continuations: Vec::new(),
            landings: landings.collect(),
            unfusions: Vec::new(),
            graph: Rc::new(graph),
        };
        for group in 0..generator.plan.groups.len() {
            let name = &program.process(generator.plan.groups[group][0]).name;
            generator.declare(&format!("proc_{name}"), generator.target.signature(2));
        }
        for part in generator.parts.clone() {
            generator
                .declare(&format!("fused_{}", part.name(&generator)), part.signature(&generator));
        }
        generator.first_continuation = generator.functions.len();
        Ok(generator)
    }

    pub fn next_function(&mut self) -> Option<(FuncId, Function)> {
        let index = self.describer.description.points.len();
        let id = *self.functions.get(index)?;
        let signature = self.target.module.declarations().get_function_decl(id).signature.clone();
        let mut function =
            Function::with_name_signature(UserFuncName::user(0, id.as_u32()), signature);
        let context = &mut FunctionBuilderContext::new();
        let points =
            match index.checked_sub(self.plan.groups.len()).and_then(|it| self.parts.get(it)) {
                Some(&part) => {
                    let points = part.translate(self, index, &mut function, context);
                    points.into_iter().map(|point| Contents { point, last_change: None }).collect()
                }
                None => function::translate(self, index, &mut function, context),
            };
        self.describer.description.points.push(points.iter().map(|it| it.point).collect());
        let is_wide = points.iter().any(|it| it.point.channels.is_none());
        let last_changes = points.iter().filter(|_| is_wide);
        self.describer.appendix.last_changes.push(last_changes.map(|it| it.last_change).collect());
        Some((id, function))
    }

    pub fn finish(mut self) -> Image {
        fused::describe(&mut self);
        let imports = Vec::from_iter(std::mem::take(&mut self.target.imports).into_values());
        imports.iter().for_each(|import| self.describer.note_extern(&import.function));
        let entries =
            self.program.interface.entries.iter().map(|entry| entry.process.as_ref().ok());
        let entries = entries.map(|process| Some(self.functions[self.plan.entries[process?.0].0]));
        let all = self.functions.iter().copied().map(Some).filter(|_| !self.parts.is_empty());
        let encoded = self.describer.description.encode(&self.describer.appendix);
        Image { functions: entries.chain(all).collect(), encoded, imports }
    }

    fn declare(&mut self, symbol: &str, signature: Signature) -> usize {
        let id = self.target.module.declare_function(symbol, Linkage::Local, &signature);
        self.functions.push(id.expect("process names are unique"));
        self.functions.len() - 1
    }

    /// Declares a function that starts at `place`, and gives its index.
    fn continue_elsewhere(&mut self, place: Place) -> usize {
        self.continuations.push(place);
        let name = &self.program.process(place.process).name;
        self.declare(
            &format!("proc_{name}..{}", self.continuations.len()),
            self.target.signature(2),
        )
    }
}
