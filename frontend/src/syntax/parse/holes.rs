//! Times and potentials with a `?` in them, which inference fills in.

use super::{Builder, Pair};
use crate::diagnostic::{Checked, Diagnostic};
use crate::source::Span;
use crate::syntax::expr::*;

impl Builder {
    /// What stands in the braces of the prefix or the turnstile at `opening`.
    pub(super) fn expr_or_hole(&self, pair: Pair<'_>, opening: Span) -> Checked<Expr> {
        self.may_have_holes.set(true);
        let expr = self.expr(pair);
        self.may_have_holes.set(false);
        let (span, expr) = expr.map(|expr| (expr.span, expr))?;
        Ok(if first_coefficient(&expr)?.is_some() {
            Expr::of(Compound::Hole(opening, expr), span)
        } else {
            expr
        })
    }

    pub(super) fn coefficient(&self, span: Span) -> Checked<Expr> {
        if self.may_have_holes.get() {
            return Ok(Expr::of(Compound::Coefficient(0), span));
        }
        Err(Diagnostic::new(span, "this cannot be inferred")
            .note("a `?` may stand in a time or a potential of a type or a `decl`, as in `({?})` and `|{?}-`"))
    }
}

/// Fails unless `expr` is linear in its coefficients.
fn first_coefficient(expr: &Expr) -> Checked<Option<Span>> {
    let inner = expr.operands().into_iter().map(first_coefficient);
    let inner: Vec<Span> = inner.filter_map(Result::transpose).collect::<Checked<_>>()?;
    match (&expr.kind, &inner[..]) {
        (_, []) => Ok(expr.is_coefficient().then_some(expr.span)),
        (
            ExprKind::Negate(_) | ExprKind::Binary(Operator::Add | Operator::Subtract, ..),
            [first, ..],
        )
        | (ExprKind::Binary(Operator::Multiply, ..), [first]) => Ok(Some(*first)),
        (_, [.., last]) => {
            Err(Diagnostic::new(*last, "a `?` can only be the coefficient of a term")
                .help("write a shape as a sum, such as `?*n*log(n) + ?*2^n + ?`"))
        }
    }
}
