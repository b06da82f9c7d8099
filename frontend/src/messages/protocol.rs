//! Messages about actions that are not the ones that a type asks for.

use rustc_hash::FxHashSet;

use crate::diagnostic::{Diagnostic, Fix, quoted_list};
use crate::kernel::fault::{Direction, Message};
use crate::source::Span;
use crate::symbol::Symbol;
use crate::syntax::Role;
use crate::types::{Ty, Types, View};

pub(super) fn missing_branches(
    x: Symbol,
    core: Ty,
    labels: &[Symbol],
    span: Span,
    types: &Types,
) -> Diagnostic {
    let missing = quoted_list(labels.iter().copied());
    Diagnostic::new(span, format!("this `case` has no branch for {missing}"))
        .saying(format!("`{x}` has type `{}` here", types.show(core)))
        .fixed_by([Fix::AddBranches { channel: x, labels: labels.to_vec() }])
}

/// `label` cannot be a slip for one of `taken`, which have branches of their own.
pub(super) fn no_label(
    x: Symbol,
    core: Ty,
    label: Symbol,
    allowed: &[Symbol],
    taken: &[Symbol],
    span: Span,
    types: &Types,
) -> Diagnostic {
    let (allowed, taken) = (allowed.iter().copied(), FxHashSet::from_iter(taken));
    Diagnostic::new(span, format!("`{x}` has no label `{label}` here"))
        .saying(format!("`{}` allows {}", types.show(core), quoted_list(allowed.clone())))
        .suggest(label, allowed.filter(|it| !taken.contains(it)))
}

pub(super) fn wrong_message(
    x: Symbol,
    role: Role,
    core: Ty,
    (attempted, message): (Direction, Message),
    span: Span,
    types: &Types,
) -> Diagnostic {
    let view = types.view(core);
    let noun = match message {
        Message::Label => "a label",
        Message::Channel => "a channel",
        Message::Close => "`close`",
        Message::Now => "`now`",
        Message::Number => "a number",
        Message::Type => "a type",
        Message::Proof => "a proof",
        Message::Potential => "potential",
    };
    let verb = |direction| if direction == Direction::Send { "send" } else { "receive" };
    let tried = format!("this tries to {} {noun}", verb(attempted));
    let has_type = format!("`{x}` has type `{}` here", types.show(core));
    let Some(sender) = view.sender() else {
        return Diagnostic::new(span, format!("nothing is known of the messages on `{x}`"))
            .saying(tried)
            .note(format!("{has_type}, and a channel whose type is a variable can only be passed on or forwarded"));
    };
    let needed = verb(if sender == role { Direction::Send } else { Direction::Receive });
    Diagnostic::new(span, format!("this process must {needed} {} on `{x}` next", view.noun()))
        .saying(tried)
        .note(has_type)
        .help(format!("the next action on `{x}` has the form `{}`", next_action(x, role, &view)))
}

/// The form of the action that the end `role` of `x` takes at `view`, with `...` for what the author decides.
pub(crate) fn next_action(x: Symbol, role: Role, view: &View) -> String {
    let sends = view.sender() == Some(role);
    let pick = |send: String, receive: String| if sends { send } else { receive };
    match view {
        View::Choice(_, choices) => {
            let label = choices.labels().next().map_or("label", Symbol::as_str);
            pick(format!("{x}.{label}"), format!("case {x} ( {label} => ... )"))
        }
        View::Channel(..) => pick(format!("send {x} ..."), format!("... <- recv {x}")),
        View::Now(..) => pick(format!("now {x}"), format!("when {x}")),
        View::Number(..) => pick(format!("send {x} {{...}}"), format!("{{...}} <- recv {x}")),
        View::Type(..) => pick(format!("send {x} [...]"), format!("[...] <- recv {x}")),
        View::Constraint(_, it, _) => {
            pick(format!("assert {x} {{{it}}}"), format!("assume {x} {{{it}}}"))
        }
        View::Potential(_, it, _) => pick(format!("pay {x} {{{it}}}"), format!("get {x} {{{it}}}")),
        View::One | View::Variable(_) => pick(format!("close {x}"), format!("wait {x}")),
    }
}
