//! Discards the inferred values that an error may have influenced.
//!
//! Inference solves for the code that it can check, so a hole whose process is truncated at an error
//! gets a value that is too small. An error in a process body invalidates the holes of that process.
//! It spreads in both directions along each call to a process that has a hole in its `decl`, since
//! caller and callee are solved together. Any other error invalidates every hole.

use std::collections::HashSet;

use tstc_frontend::syntax::{Item, ItemKind, ProcDef};
use tstc_frontend::{Compilation, InferredTime, Span, Symbol};

use crate::document::{Compiled, Document, Parsed, bytes};

impl Document<'_> {
    /// Removes from `compilation.inferred` each value that depends on code with an error.
    pub(crate) fn discard_invalid_inferences(&self, compilation: &mut Compilation) {
        if compilation.result.is_err() && !compilation.inferred.is_empty() {
            let valid_holes = find_valid_holes(&self.parse(), &Compiled::new(compilation));
            let valid_holes = valid_holes.unwrap_or_default();
            compilation.inferred.retain(|it| valid_holes.contains(&it.hole));
        }
    }
}

/// Whether no process in `files` ends in `?`.
pub(crate) fn are_finished(files: &[Parsed]) -> bool {
    files.iter().all(|it| it.file.unfinished().is_empty())
}

/// Whether an editor may write `inferred` into its hole. Code that is still missing may need more time.
pub(crate) fn is_writable(inferred: &InferredTime, is_finished: bool) -> bool {
    is_finished && inferred.shadowing_function.is_none()
}

/// Returns `None` if an error or a hole is outside the processes, so that any hole may be affected.
fn find_valid_holes(files: &[Parsed], compiled: &Compiled<'_>) -> Option<HashSet<Span>> {
    let Compilation { result, inferred, .. } = compiled.compilation;
    let mut invalid_processes = HashSet::new();
    for error in result.as_ref().err().into_iter().flatten() {
        let (file, item, offset) = find_item(files, compiled, error.primary.span)?;
        // A hole gets the least value that the code before a `?` allows.
        if file.file.unfinished().iter().any(|it| it.start as usize == offset) {
            continue;
        }
        match &item.kind {
            ItemKind::Proc(definition) if offset >= definition.name.span.end as usize => {
                invalid_processes.insert(definition.name.name);
            }
            _ => return None,
        }
    }
    if invalid_processes.is_empty() {
        return Some(inferred.iter().map(|it| it.hole).collect());
    }

    let (mut hole_owners, mut decls_with_holes) = (Vec::new(), HashSet::new());
    for hole in inferred.iter().map(|it| it.hole) {
        match &find_item(files, compiled, hole)?.1.kind {
            ItemKind::Decl(decl) => {
                decls_with_holes.insert(decl.name.name);
                hole_owners.push((hole, decl.name.name));
            }
            ItemKind::Proc(definition) => hole_owners.push((hole, definition.name.name)),
            _ => return None,
        }
    }
    let mut calls = list_calls(files);
    calls.retain(|[_, callee]| decls_with_holes.contains(callee));
    let mut pending = Vec::from_iter(invalid_processes.iter().copied());
    while let Some(process) = pending.pop() {
        let neighbours = calls.extract_if(.., |call| call.contains(&process)).flatten();
        pending.extend(neighbours.filter(|it| invalid_processes.insert(*it)));
    }
    hole_owners.retain(|(_, owner)| !invalid_processes.contains(owner));
    Some(hole_owners.into_iter().map(|(hole, _)| hole).collect())
}

/// Returns the item in which `span` starts, with its file and the offset of `span` in that file.
fn find_item<'a>(
    files: &'a [Parsed],
    compiled: &Compiled<'_>,
    span: Span,
) -> Option<(&'a Parsed, &'a Item, usize)> {
    let location = compiled.location(span);
    let file = files.iter().find(|it| it.source.identity == location.source.identity)?;
    let item = file.file.items.iter().find(|it| bytes(it.span).contains(&location.range.start))?;
    Some((file, item, location.range.start))
}

/// Returns `[caller, callee]` for each call in `files`.
fn list_calls(files: &[Parsed]) -> Vec<[Symbol; 2]> {
    let mut calls = Vec::new();
    for item in files.iter().flat_map(|it| &it.file.items) {
        if let ItemKind::Proc(ProcDef { name, body, .. }) = &item.kind {
            body.for_each_block(&mut |block| {
                calls.extend(block.calls().map(|call| [name.name, call.process.name.name]));
            });
        }
    }
    calls
}
