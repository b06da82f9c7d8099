//! Cuts a faulty definition off at its errors, so that an observer still sees all that comes before them.

use std::sync::Arc;

use crate::diagnostic::{Diagnostic, Fix};
use crate::kernel::Env;
use crate::options::{Options, Syntax};
use crate::program::Program;
use crate::reconstruct::reconstruct;
use crate::source::Span;
use crate::symbol::Symbol;
use crate::syntax::*;

/// Each round may bring errors to light that the last ones hid.
const MAX_ROUNDS: usize = 4;

/// The explicit form of `written` with each branch cut off before its error, in a program that allows that.
pub(crate) fn up_to_its_errors(
    env: Env<'_>,
    written: &ProcDef,
    errors: &[Diagnostic],
    options: Options,
) -> Option<(Program, ProcDef)> {
    let mut program = env.program.with_definitions(&|name| name == written.name.name);
    let (mut shortened, mut errors) = (written.clone(), errors.to_vec());
    for _ in 0..MAX_ROUNDS {
        let ends = errors.iter().map(|error| match error.fixes() {
            [Fix::AddBranches { labels, .. }] => {
                add_open_branches(&mut shortened.body, error.primary.span, labels);
                error.primary.span
            }
            _ => shortened.body.cut_at(error.primary.span),
        });
        Arc::make_mut(&mut program.open_ends).extend(ends);
        if options.syntax == Syntax::Explicit {
            return Some((program, shortened));
        }
        let found = reconstruct(Env { program: &program, ..env }, &shortened, options);
        if found.definition.is_some() || found.errors.is_empty() {
            return Some((program, found.definition.unwrap_or(shortened)));
        }
        errors = found.errors;
    }
    None
}

/// Gives the `case` at `span` a branch for each label, whose ending has that span too.
fn add_open_branches(process: &mut Process, span: Span, labels: &[Symbol]) {
    let ending = Ending { kind: EndingKind::Impossible, span, origin: Origin::Reconstructed };
    let body = Process { actions: Vec::new(), ending };
    let open = |&name| Branch { label: Ident { name, span }, body: body.clone() };
    process.for_each_block_mut(&mut |block| {
        if let EndingKind::Case(_, branches) = &mut block.ending.kind
            && block.ending.span == span
        {
            branches.extend(labels.iter().map(open));
        }
    });
}
