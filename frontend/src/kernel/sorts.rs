//! Every operation has operands of its sorts, and every call is of a function of this program.

use std::sync::Arc;

use super::fault::{Cause, Flaw, Judged};
use crate::program::Definitions;
use crate::source::Span;
use crate::syntax::*;

pub(super) fn ensure_sorted(holds: bool, span: Span) -> Judged<()> {
    if holds { Ok(()) } else { Err(Cause::IllFormed(Flaw::IllSorted).at(span)) }
}

/// Checks the outermost operation of `expr`.
pub(super) fn operation(expr: &Expr, definitions: &Definitions) -> Judged<()> {
    let takes = |sorts: &mut dyn ExactSizeIterator<Item = Sort>, operands: &[Expr]| {
        sorts.len() == operands.len()
            && sorts.zip(operands).all(|(sort, it)| it.sort().is_like(sort))
    };
    let fits = match expr.compound() {
        None | Some(Compound::Int(_)) => expr.operands().iter().all(|it| it.sort().is_whole()),
        Some(Compound::Float(_) | Compound::Bool(_) | Compound::Length(_)) => true,
        Some(Compound::Truth(prop)) => return comparisons(prop),
        Some(Compound::Primitive(primitive, operands)) => {
            takes(&mut primitive.operands().iter().copied(), operands)
        }
        Some(Compound::If(test, then, otherwise)) => {
            comparisons(test)?;
            then.sort() == otherwise.sort()
        }
        Some(Compound::Let(name, value, _)) => value.sort().is_like(name.name.sort()),
        Some(Compound::Constant(constant)) => constant.words.len() == 1,
        Some(Compound::Element(table, index)) => {
            let is_of_its_sort = |(least, greatest)| match table.sort {
                Sort::Nat => least >= 0,
                Sort::Bool => least >= 0 && greatest <= 1,
                _ => true,
            };
            index.sort().is_whole() && table.range().is_none_or(is_of_its_sort)
        }
        Some(Compound::Call(function, arguments)) => {
            let own = definitions.functions.get(&function.name.name);
            own.is_some_and(|(own, _)| Arc::ptr_eq(own, function))
                && takes(&mut function.parameters.iter().map(|it| it.name.name.sort()), arguments)
        }
        Some(
            Compound::Application(..)
            | Compound::Subscript(..)
            | Compound::Hole(..)
            | Compound::Coefficient(_),
        ) => false,
    };
    ensure_sorted(fits, expr.span)
}

/// Words are compared as integers, which is right for every sort but floats.
pub(super) fn comparisons(prop: &Prop) -> Judged<()> {
    let is_right =
        |pair: &[&Expr]| pair[0].sort() == pair[1].sort() && pair[0].sort() != Sort::Float;
    ensure_sorted(prop.sides().chunks(2).all(is_right), prop.span)
}
