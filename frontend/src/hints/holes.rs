//! Where no time fits a hole, looks for a cause that has a witness, and for a change that mends it.

use super::{Bench, Hint};
use crate::diagnostic::{Diagnostic, Fix};
use crate::infer::{Misfit, for_each_type, out_of_scope, witnessed_cause};
use crate::program::Program;
use crate::source::{SourceMap, Span};
use crate::symbol::Symbol;
use crate::syntax::*;

/// How many holes one piece of advice may change.
const MAX_HOLES: usize = 4;

/// A change that makes the program check is its own witness.
pub(super) fn cause(bench: &mut Bench<'_>, misfit: &Misfit) -> Option<Diagnostic> {
    if let Some(error) = lacks_a_parameter(bench, misfit) {
        return Some(error);
    }
    let error = witnessed_cause(&mut bench.program.clone(), bench.sources, bench.process, misfit)?;
    let others = misfit.holes.iter().filter(|&&hole| hole != error.primary.span);
    let holes: Vec<Span> = std::iter::once(&error.primary.span).chain(others).copied().collect();
    Some(match any_tick(bench, &holes, &misfit.linked) {
        Some(hint) => {
            Hint { labels: hint.labels.into_iter().skip(1).collect(), ..hint }.added_to(error)
        }
        None => error,
    })
}

/// The holes at the start of the types that `error` points to, among those of the declaration.
pub(super) fn marked(bench: &Bench<'_>, error: &Diagnostic) -> Vec<Span> {
    let types = bench.program.process(bench.process).into_iter().flat_map(|it| it.decl.types());
    let marked = types.filter(|ty| error.related.iter().any(|label| label.span == ty.span));
    marked
        .filter_map(|ty| match ty.kind {
            TypeKind::Next(Ticks::Hole(span), _) => Some(span),
            _ => None,
        })
        .collect()
}

/// Tries `<>` or `[]` after the first of `holes`, then after all, and then after the `linked` ones too.
pub(super) fn any_tick(bench: &mut Bench<'_>, holes: &[Span], linked: &[Span]) -> Option<Hint> {
    let mut all = holes.to_vec();
    all.extend(linked.iter().filter(|it| !holes.contains(it)).take(MAX_HOLES));
    let mut counts = vec![1, holes.len(), all.len()];
    counts.dedup();
    let groups = counts.into_iter().filter(|count| (1..=MAX_HOLES).contains(count));
    let mut groups = groups.filter_map(|count| all.get(..count));
    groups.find_map(|group| {
        [(Role::Provider, "<>"), (Role::Client, "[]")].into_iter().find_map(|(sender, modality)| {
            let insert = |ty: &mut Type, _: &[Ident]| {
                if let TypeKind::Next(Ticks::Hole(span), rest) = &mut ty.kind
                    && group.contains(span)
                {
                    rest.kind = TypeKind::Now(sender, rest.clone());
                }
            };
            bench.is_mended_by(|program| for_each_type(program, &mut { insert })).then(|| {
                let chooser = if sender == Role::Provider { "provider" } else { "client" };
                let places = match group.len() {
                    1 => String::new(),
                    count => format!(", in the {count} marked places"),
                };
                let edit = |&hole| Some((behind(hole, bench.sources)?, modality.to_owned()));
                let edits: Option<Vec<_>> = group.iter().map(edit).collect();
                let title = format!("Write `({{?}}){modality}`");
                Hint {
                    fix: edits.map(|edits| Fix::Replace { title, edits }),
                    help: format!("write `({{?}}){modality}`{places}, which lets the {chooser} choose any later tick"),
                    labels: group.iter().map(|&hole| (hole, format!("`{modality}` fits after this"))).collect(),
                    ..Hint::default()
                }
            })
        })
    })
}

/// The place right behind the `({?})` of `hole`, unless a comment is in the way.
fn behind(hole: Span, sources: &SourceMap) -> Option<Span> {
    let after = sources.text(Span { start: hole.end, end: sources.file_of(hole).span().end });
    let rest = after.trim_start().strip_prefix('}')?.trim_start().strip_prefix(')')?;
    let end = hole.end + (after.len() - rest.len()) as u32;
    Some(Span { start: end, end })
}

/// Tries each index of the process as a further parameter of a type that holds one of its holes.
fn lacks_a_parameter(bench: &mut Bench<'_>, misfit: &Misfit) -> Option<Diagnostic> {
    let (program, sources) = (bench.program, bench.sources);
    let (hole, def) = misfit.holes.iter().find_map(|&hole| {
        Some((hole, program.types.iter().find(|def| def.body.span.contains(hole))?))
    })?;
    let name = def.name.name;
    // An `eqtype` or an `exec` has no index to pass on.
    let claims = program.eqtypes.iter().flat_map(|claim| [&claim.left, &claim.right]);
    let execs =
        program.execs.iter().chain(&program.included_execs).flat_map(|it| &it.process.types);
    claims.chain(execs).all(|ty| !ty.mentioned_types().contains(&name)).then_some(())?;
    let indices = &program.process(bench.process)?.decl.parameters.indices;
    indices.iter().take(3).find_map(|index| {
        let written = sources.text(index.name.span);
        index.name.name.sort().is_whole().then_some(())?;
        let is_it = |binder: &Ident| sources.text(binder.span) == written;
        (written != "_" && !def.parameters.indices.iter().any(|it| is_it(&it.name))).then_some(())?;
        let added = Ident { name: Symbol::new("added parameter").with_sort(index.name.name.sort()), span: index.name.span };
        let is_passed_everywhere = std::cell::Cell::new(true);
        let add = |program: &mut Program| {
            for def in program.types.iter_mut().filter(|def| def.name.name == name) {
                def.parameters.indices.push(IndexParameter { name: added, constraint: None });
            }
            for_each_type(program, &mut |ty, binders| {
                if let TypeKind::Name(instance) = &mut ty.kind
                    && instance.name.name == name
                {
                    let binder = binders.iter().rfind(|it| is_it(it));
                    is_passed_everywhere.set(is_passed_everywhere.get() && binder.is_some());
                    let kind = binder.map_or(ExprKind::Number(0), |it| ExprKind::Variable(it.name));
                    instance.indices.push(Expr { kind, span: ty.span });
                }
            });
        };
        let found = bench.attempt(add)?.into_iter().find(|it| it.hole == hole)?;
        let mut is_used = false;
        found.count.for_each_variable(&mut |it| is_used |= it == added.name);
        (is_used && bench.confirms(add)).then_some(())?;
        let elsewhere = if is_passed_everywhere.get() { "" } else { ", or `{0}` where there is none" };
        Some(
            out_of_scope(hole, written)
                .label_once(index.name.span, format!("`{name}` cannot see this"))
                .note(format!("with `{written}` as a parameter of `{name}`, the time is `{}`", found.time))
                .help(format!("add the parameter `{{{written}}}` to `{name}`, and pass it wherever `{name}` is used{elsewhere}")),
        )
    })
}
