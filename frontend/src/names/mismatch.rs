//! The words for an expression that has the wrong sort for its place.

use crate::diagnostic::Diagnostic;
use crate::syntax::*;

/// The longest expression that a help repeats.
const LONGEST_QUOTED: usize = 60;

/// Names the conversion to write. `is_test` says that a condition is wanted.
pub(super) fn mismatch(expr: &Expr, found: Sort, wanted: Sort, is_test: bool) -> Diagnostic {
    let text = quoted(expr);
    let is_constraint = is_test || matches!(expr.compound(), Some(Compound::Truth(_)));
    let noun = |sort: Sort, other: Sort| match (sort, other) {
        (Sort::Float, _) => "a float",
        (Sort::Bool, _) if is_constraint => "a constraint",
        (Sort::Bool, _) => "a `bool`",
        (_, Sort::Float) => "a whole number",
        _ => "a number",
    };
    let title = format!("expected {}, found {}", noun(wanted, found), noun(found, wanted));
    Diagnostic::new(expr.span, title).help(match (found, wanted, &expr.kind) {
        (Sort::Bool, ..) => format!("`if {text} then 1 else 0` makes a number of it"),
        (_, Sort::Bool, _) => format!("compare it with something, as in `{text} > 0`"),
        (Sort::Float, ..) => format!("convert it with `floor({text})` or `round({text})`"),
        (_, _, ExprKind::Binary(Operator::Divide, dividend, divisor)) => {
            let [dividend, divisor] = [dividend, divisor].map(|side| match side.kind {
                ExprKind::Number(value) => format!("{value}.0"),
                _ => format!("float({})", quoted(side)),
            });
            format!(
                "write `{dividend}/{divisor}`, or `float({text})` for the quotient rounded down"
            )
        }
        _ => format!("convert it with `float({text})`"),
    })
}

fn quoted(expr: &Expr) -> String {
    Some(expr.to_string()).filter(|text| text.len() <= LONGEST_QUOTED).unwrap_or("...".to_owned())
}

/// The error for a part of `expr` that the checker cannot reason about, if it has one.
pub(super) fn hidden_in_time(expr: &Expr) -> Option<Diagnostic> {
    const PLACES: &str = "a time, a potential or a constraint";
    let part = expr.find(&mut |part| part.own_traits().is_opaque())?;
    let error = match part.compound() {
        Some(Compound::Call(function, _)) if function.result != Sort::Float => {
            let reason = if function.traits.has_externs {
                "this is a function of C, or calls one"
            } else if function.traits.has_calls {
                "this is recursive or very long, or calls a function that is"
            } else {
                "this computes with floats"
            };
            Diagnostic::new(part.span, format!("`{}` cannot appear in {PLACES}", function.name))
                .label(function.name.span, reason)
        }
        _ => Diagnostic::new(part.span, format!("a float cannot appear in {PLACES}"))
            .saying("the checker does not reason about floats"),
    };
    Some(error.help("compute a whole number first, with `const` or `let`, and use its name"))
}
