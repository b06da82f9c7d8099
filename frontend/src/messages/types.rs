//! Messages about types that do not match.

use super::constraints::out_of_work;
use crate::arith::work;
use crate::diagnostic::Diagnostic;
use crate::kernel::fault::Taker;
use crate::source::Span;
use crate::symbol::Symbol;
use crate::syntax::{EqType, Role, Sort};
use crate::types::{Difference, Mismatch, NoStream, Reason, Turn, Ty, Types, View};

pub(super) fn wrong_type(
    channel: Symbol,
    [found, expected]: [Ty; 2],
    taker: Taker,
    mismatch: &Mismatch,
    span: Span,
    types: &Types,
) -> Diagnostic {
    let wanted_by = match taker {
        Taker::Receiver(receiver) => format!("`{receiver}` takes"),
        Taker::Provided(provided) => format!("`{provided}` needs"),
    };
    let (found, expected) = (types.show(found), types.show(expected));
    let title = match mismatch {
        Mismatch::Differ(_) => format!("`{channel}` has the wrong type"),
        Mismatch::Undecided(..) => {
            format!("could not decide whether `{channel}` has the right type")
        }
    };
    let error = Diagnostic::new(span, title)
        .saying(format!("`{channel}` has type `{found}`, but {wanted_by} `{expected}`"));
    explain_mismatch(error, types, mismatch)
}

pub(super) fn false_eqtype(
    claim: &EqType,
    mismatch: &Mismatch,
    span: Span,
    types: &Types,
) -> Diagnostic {
    let relation = if claim.both_ways { "equal to" } else { "a subtype of" };
    let title = match mismatch {
        Mismatch::Differ(_) => format!("`{}` is not {relation} `{}`", claim.left, claim.right),
        Mismatch::Undecided(..) => {
            format!("could not decide whether `{}` is {relation} `{}`", claim.left, claim.right)
        }
    };
    explain_mismatch(Diagnostic::new(span, title), types, mismatch)
}

pub(super) fn no_stream(
    channel: Symbol,
    core: Ty,
    NoStream(message): &NoStream,
    span: Span,
    types: &Types,
) -> Diagnostic {
    let reason = match (message, message.sender()) {
        (_, Some(Role::Client)) => "two clients could answer differently",
        (View::Channel(..), _) => "a channel has only one client",
        (View::Potential(..), _) => "each reader would spend the same potential",
        _ => "that could be any type",
    };
    Diagnostic::new(span, format!("`{channel}` cannot be split, since it is not a stream"))
        .saying(format!("its type `{}` may go on with {}", types.show(core), described(message)))
        .note(reason)
        .note("in a stream only the provider speaks, with labels, numbers, proofs, nexts, `<>` and `1`")
}

fn explain_mismatch(mut error: Diagnostic, types: &Types, mismatch: &Mismatch) -> Diagnostic {
    const SHOWN: usize = 24;
    match mismatch {
        Mismatch::Differ(difference) => {
            let Difference { path, reason, example } = &**difference;
            error.is_about_time = matches!(reason, Reason::Times(..));
            let mut messages: Vec<String> = path.iter().rev().map(message).collect();
            if messages.len() > SHOWN {
                messages.splice(SHOWN / 2..messages.len() - SHOWN / 2, ["...".to_owned()]);
            }
            let place = if path.is_empty() {
                "at once".to_owned()
            } else {
                format!("after the messages `{}`", messages.join(" ; "))
            };
            let error = error.note(format!("these differ {place}: {}", because(reason)));
            if example.is_empty() { error } else { error.note(format!("this shows for {example}")) }
        }
        Mismatch::Undecided(..) if work::is_overdrawn() => out_of_work(error),
        Mismatch::Undecided(sub, sup) => error
            .note(format!(
                "no difference was found; the search stopped at `{}` against `{}`",
                types.show(*sub),
                types.show(*sup)
            ))
            .help("add an `eqtype` that relates these types for all their arguments"),
    }
}

fn message(turn: &Turn) -> String {
    match turn {
        Turn::Label(label) => label.to_string(),
        Turn::IntoChannel => "(inside the channel)".to_owned(),
        Turn::PastChannel => "(a channel)".to_owned(),
        Turn::Now => "now".to_owned(),
        Turn::Number(name) => format!("{{{name}}}"),
        Turn::Type(name) => format!("[{name}]"),
    }
}

fn because(reason: &Reason) -> String {
    match reason {
        Reason::Times(a, b) => {
            format!("one goes on after {}, and the other after {}", a.ticks(), b.ticks())
        }
        Reason::Indices(a, b) => format!("one has the index `{a}`, and the other `{b}`"),
        Reason::Label(label) => {
            format!("one may send the label `{label}`, which the other does not accept")
        }
        Reason::Proofs { given, needed } => {
            format!("one proves `{given}`, but the other relies on `{needed}`")
        }
        Reason::Potentials(a, b) => format!("one moves potential `{a}`, and the other `{b}`"),
        Reason::Messages(a, b)
            if let (View::Number(first, a), View::Number(second, b)) = (&**a, &**b)
                && first == second =>
        {
            let (a, b) = (a.name.sort(), b.name.sort());
            format!("one has a number of sort `{a}`, and the other of sort `{b}`")
        }
        Reason::Messages(a, b) => {
            format!("one goes on with {}, and the other with {}", described(a), described(b))
        }
    }
}

fn described(view: &View) -> String {
    match view.sender() {
        Some(Role::Provider) => format!("{} from the provider", view.noun()),
        Some(Role::Client) => format!("{} from the client", view.noun()),
        None => view.noun(),
    }
}

impl View {
    /// The message, as the object of a sentence.
    pub(super) fn noun(&self) -> String {
        match self {
            View::Variable(name) => format!("whatever `{name}` stands for"),
            View::One => "`close`".to_owned(),
            View::Choice(..) => "a label".to_owned(),
            View::Channel(..) => "a channel".to_owned(),
            View::Now(..) => "`now`".to_owned(),
            View::Number(_, binder) => match binder.name.sort() {
                Sort::Nat => "a number".to_owned(),
                sort => format!("a number of sort `{sort}`"),
            },
            View::Constraint(_, condition, _) => format!("a proof of `{condition}`"),
            View::Type(..) => "a type".to_owned(),
            View::Potential(_, amount, _) => format!("potential `{amount}`"),
        }
    }
}
