//! Lowers a checked program to the IR. Types, proofs and most payments go; cuts and recursive functions
//! become processes.

mod builder;
mod exact;
mod indices;
mod interface;
mod processes;
mod values;

use rustc_hash::FxHashMap;
use tstc_ir as ir;

use crate::cost;
use crate::kernel::Verified;
use crate::limits::with_deep_stack;
use crate::program::Program;
use crate::source::{SourceMap, Span};

/// The IR of `program`, before any pass. `sources` gives the positions for errors at run time.
pub fn lower_verified(program: &Verified, sources: &SourceMap) -> ir::Program {
    lower(program.program(), sources)
}

/// The same program, except that each `tick` is also a unit of work and nothing else is. The most work on a chain
/// of causes is then the time that a message would need if no `delay` took any.
pub fn lower_with_ticks_as_work(program: &Verified, sources: &SourceMap) -> ir::Program {
    let mut program = with_deep_stack(|| program.program().clone());
    let definitions = program.processes.iter_mut().flat_map(|it| &mut it.definition);
    with_deep_stack(|| definitions.for_each(|it| cost::count_ticks_as_work(&mut it.body)));
    lower(&program, sources)
}

/// The same as [`lower_verified`], on the caller's word that `program` is as [`crate::compile`] made it.
pub fn lower(program: &Program, sources: &SourceMap) -> ir::Program {
    with_deep_stack(|| {
        let mut sites = Sites { sources, files: Vec::new(), numbers: FxHashMap::default() };
        let processes = processes::lower(program, &mut sites);
        let interface = interface::lower(program, &processes, &mut sites);
        let mut lowered = ir::Program { files: sites.files, processes, interface };
        ir::passes::erase_payments(&mut lowered);
        lowered
    })
}

struct Sites<'a> {
    sources: &'a SourceMap,
    files: Vec<String>,
    numbers: FxHashMap<&'a str, u32>,
}

impl Sites<'_> {
    fn of(&mut self, span: Span) -> ir::Site {
        let location = self.sources.locate(span);
        let file = *self.numbers.entry(location.path).or_insert_with(|| {
            self.files.push(location.path.to_owned());
            self.files.len() as u32 - 1
        });
        ir::Site { file, line: location.line as u32, column: location.column as u32 }
    }
}
