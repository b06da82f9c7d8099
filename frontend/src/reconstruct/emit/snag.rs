//! Why a schedule cannot be written out.

use crate::arith::{Condition, Facts, Poly};
use crate::source::Span;
use crate::symbol::Symbol;

/// Fails with the place of the snag.
pub(super) type Written<T> = Result<T, Box<(Snag, Span)>>;

pub(in crate::reconstruct) enum Snag {
    /// The `now` on `channel`, or else the action, is due `at` a time that may be before or after `now`.
    Unordered {
        channel: Option<Symbol>,
        at: Poly,
        now: Poly,
        facts: Facts,
    },
    TooLarge(Oversized),
}

/// What has no spelling within the limits.
pub(in crate::reconstruct) enum Oversized {
    /// The type that this channel is passed at.
    Argument(Symbol),
    /// The type of this channel, which a late spawn provides.
    Result(Symbol),
    Number(Poly),
    Proof(Condition),
}

impl Oversized {
    pub(super) fn at(self, span: Span) -> Box<(Snag, Span)> {
        Box::new((Snag::TooLarge(self), span))
    }
}
