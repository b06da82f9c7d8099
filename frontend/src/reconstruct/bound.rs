//! One constraint on times, in the form in which inference gets it.

use crate::arith::{Facts, Poly};
use crate::source::Span;
use crate::types::TimeEquation;

/// Under `facts`, moment `later` is at least `gap` after moment `earlier`.
pub(crate) struct Bound {
    pub earlier: usize,
    pub later: usize,
    pub gap: Poly,
    pub is_exact: bool,
    /// Those of both sides, even where they cancel in `gap`.
    pub unknowns: Vec<u32>,
    /// Whether it makes one hole follow from another, as a recursive call does.
    pub links_holes: bool,
    pub facts: Facts,
    pub span: Span,
}

impl Bound {
    pub fn equation(TimeEquation { facts, difference }: TimeEquation, span: Span) -> Bound {
        Bound {
            earlier: 0,
            later: 0,
            unknowns: difference.unknowns().collect(),
            gap: difference,
            is_exact: true,
            links_holes: false,
            facts,
            span,
        }
    }
}
