//! `[]A * B` is `[](A * B)`, but readers of the paper expect `([]A) * B`. Where their reading would
//! check, the error says so.

use super::{Bench, Hint};
use crate::infer::for_each_type;
use crate::source::Span;
use crate::syntax::{Ticks, Type, TypeKind};

pub(super) fn hint(bench: &mut Bench<'_>) -> Option<Hint> {
    let mut sites: Vec<&Type> = Vec::new();
    for ty in bench.related_types() {
        ty.for_each(&mut |part| sites.extend(is_loose(part).then_some(part)));
    }
    let modal: Vec<&Type> =
        sites.iter().copied().filter(|site| matches!(site.kind, TypeKind::Now(..))).collect();
    let singles = sites.iter().take(6).map(|&site| vec![site]);
    let together = [modal, sites.clone()].into_iter().filter(|group| group.len() > 1);
    let group = singles.chain(together).find(|group| {
        let spans: Vec<Span> = group.iter().map(|site| site.span).collect();
        let regroup_all = |ty: &mut Type, _: &[_]| {
            if is_loose(ty) && spans.contains(&ty.span) {
                regroup(ty);
            }
        };
        bench.is_mended_by(|program| for_each_type(program, &mut { regroup_all }))
    })?;
    let mut meant = group[0].clone();
    regroup(&mut meant);
    Some(Hint {
        help: format!(
            "a prefix takes everything to its right, so this is read as `{}`; it checks as `{meant}`",
            group[0]
        ),
        labels: group
            .iter()
            .take(4)
            .map(|site| (site.span, "the prefix covers all of this".to_owned()))
            .collect(),
        ..Hint::default()
    })
}

/// A modality directly before `A * B` or `A -o B`, with no parentheses to say which was meant.
fn is_loose(ty: &Type) -> bool {
    match &ty.kind {
        TypeKind::Now(_, rest)
        | TypeKind::Next(Ticks::One | Ticks::Count(_) | Ticks::Hole(_), rest) => {
            matches!(rest.kind, TypeKind::Channel(..)) && rest.span.end == ty.span.end
        }
        _ => false,
    }
}

/// From `[](A * B)` to `([]A) * B`.
fn regroup(ty: &mut Type) {
    let mut modality = ty.clone();
    if let Some(inside) = modality.parts_mut().pop()
        && let TypeKind::Channel(sender, payload, rest) = inside.kind.clone()
    {
        *inside = *payload;
        modality.span.end = modality.span.start;
        ty.kind = TypeKind::Channel(sender, Box::new(modality), rest);
    }
}
