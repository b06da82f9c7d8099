//! Messages about constraints and potential.

use std::fmt;

use crate::arith::{Atom, Condition, Counterexample, Facts, Poly, Verdict, work};
use crate::diagnostic::{Diagnostic, join_words};
use crate::kernel::fault::{Claim, Expense, Quantity};
use crate::source::Span;
use crate::syntax::{Expr, Sort};

const OUT_OF_WORK: &str =
    "the checker has used up the work that it may spend on a program of this length";

pub(super) fn unproved(
    claim: &Claim,
    goal: &Condition,
    facts: &Facts,
    verdict: &Verdict,
    span: Span,
) -> Diagnostic {
    let verb = match verdict {
        Verdict::Refuted(example) if example.is_empty() => "does not",
        Verdict::Refuted(_) => "does not always",
        _ => "cannot be proved to",
    };
    let error = Diagnostic::new(span, title(claim, goal, verb))
        .saying(format!("this needs `{}`", goal.simplified()));
    let error = with_evidence(error, facts, goal, verdict);
    match claim {
        Claim::MeetsConstraint { constraint, .. } => error.label(*constraint, "required here"),
        Claim::Natural(_, Quantity::Value) => {
            error.help("a number that may be negative has the sort `int`")
        }
        Claim::Natural(expr, Quantity::Index | Quantity::Message) if is_signed(expr) => {
            error.help("a number that may be negative is bound as `x:int`")
        }
        Claim::Covers { held, needed, .. } => {
            error.saying(format!("this needs `{needed}`, and the process has `{held}`"))
        }
        Claim::NothingLeft(held) => error
            .saying(format!("`{held}` is left"))
            .help(format!("explicit syntax must spend it: write `work {{{held}}}`")),
        _ => error,
    }
}

/// Whether its author seems to compute with negative numbers, and not to have missed a bound.
fn is_signed(expr: &Expr) -> bool {
    let value = Poly::of(expr);
    value.as_constant().is_some() && expr.operands().len() == 1
        || value.atoms().any(|atom| atom.is_free() && atom.sort() == Sort::Int)
}

/// `verb` is "does not" or the like.
fn title(claim: &Claim, goal: &Condition, verb: &str) -> String {
    match claim {
        Claim::Natural(expr, quantity) => {
            let what = match quantity {
                Quantity::Index => "an index",
                Quantity::Time => "a time",
                Quantity::Potential => "a potential",
                Quantity::Message => "a message",
                Quantity::Work => "work",
                Quantity::Delay => "a delay",
                Quantity::Exponent => "an exponent or a shift",
                Quantity::Value => "a `nat`",
            };
            format!("`{expr}` {verb} stay at zero or above, as {what} must")
        }
        Claim::PositiveDivisor(divisor) => {
            format!("the divisor `{divisor}` {verb} stay above zero")
        }
        Claim::InRange(index, table) => {
            format!("the index `{index}` {verb} stay inside the table `{table}`")
        }
        Claim::MeetsConstraint { owner, .. } => {
            format!("this index {verb} meet the constraint of `{owner}`")
        }
        Claim::FollowsFromDecl => format!("this constraint {verb} follow from the `decl`"),
        Claim::Required(channel) => format!("`{goal}` {verb} hold, and `{channel}` requires it"),
        Claim::Asserted(prop) => format!("`{prop}` {verb} hold"),
        Claim::Assumed { prop, given, channel } => {
            format!("`{prop}` {verb} follow from `{given}`, which `{channel}` proves")
        }
        Claim::SameAmount { written, amount, channel } => {
            format!("`{written}` {verb} equal `{amount}`, the potential that `{channel}` carries")
        }
        Claim::Covers { expense, .. } => {
            let what = match expense {
                Expense::Work => "this work".to_owned(),
                Expense::ChargedWork => "the work of this action".to_owned(),
                Expense::Payment(channel) => format!("the payment on `{channel}`"),
                Expense::Call(callee) => format!("the call of `{callee}`"),
            };
            format!("the potential {verb} cover {what}")
        }
        Claim::NothingLeft(_) => format!("the potential {verb} run out where the process ends"),
    }
}

pub(super) fn too_large(span: Span) -> Diagnostic {
    let cause = if work::is_overdrawn() {
        OUT_OF_WORK
    } else {
        "multiplied out, it has too high a degree, too many terms or too large a coefficient"
    };
    Diagnostic::new(span, "this expression is too large to reason about").note(cause)
}

pub(super) fn reachable(example: Option<&Counterexample>, span: Span) -> Diagnostic {
    match example {
        Some(example) if example.is_empty() => {
            Diagnostic::new(span, "this is not impossible").saying("no constraint rules it out")
        }
        Some(example) => Diagnostic::new(span, "this is not impossible")
            .saying(format!("it is reached for {example}")),
        None => undecided(Diagnostic::new(span, "this cannot be proved impossible")),
    }
}

impl fmt::Display for Counterexample {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let show = |(atom, value): (&Atom, i128)| match (Poly::atom(atom.clone()), atom.sort()) {
            (shown, Sort::Bool) if matches!(atom, Atom::Variable(_)) => {
                format!("{shown} = {}", value != 0)
            }
            (shown, Sort::Bool) => format!("({shown}) = {}", value != 0),
            (shown, _) => format!("{shown} = {value}"),
        };
        let values: Vec<String> = self.values().take(12).map(show).collect();
        f.write_str(&join_words(&values, "and"))
    }
}

fn with_evidence(
    mut error: Diagnostic,
    facts: &Facts,
    goal: &Condition,
    verdict: &Verdict,
) -> Diagnostic {
    let known: Vec<String> = facts
        .nearest(goal.variables(), 6)
        .iter()
        .rev()
        .map(|it| format!("`{}`", it.simplified()))
        .collect();
    if !known.is_empty() {
        error = error.note(format!("known here: {}", join_words(&known, "and")));
    }
    match verdict {
        Verdict::Refuted(example) if !example.is_empty() => {
            let error = error.note(format!("it fails for {example}"));
            let is_hidden = example.values().any(|(atom, _)| matches!(atom, Atom::Applied(_)));
            if is_hidden {
                error.note("of floats and of recursive functions, the checker knows only the sort of the result")
            } else {
                error
            }
        }
        Verdict::Undecided => undecided(error),
        _ => error,
    }
}

/// With little work left, even an easy question may stay open, and a step that is added does not help.
pub(super) fn out_of_work(error: Diagnostic) -> Diagnostic {
    error
        .note(OUT_OF_WORK)
        .help("simplify the largest indices and types, which take most of that work")
}

pub(super) fn undecided(error: Diagnostic) -> Diagnostic {
    if work::is_overdrawn() {
        return out_of_work(error);
    }
    error
        .note("no proof and no counterexample was found within the solver's limits, and nothing is taken on trust")
        .help("state the missing step as a constraint on a parameter, or test it with `if`")
}
