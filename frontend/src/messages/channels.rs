//! Messages about linearity: channels that are missing, hidden, left open or held at the wrong end.

use crate::diagnostic::{Diagnostic, quoted_list};
use crate::kernel::fault::{Disposal, Exit};
use crate::source::Span;
use crate::symbol::Symbol;
use crate::syntax::{Ident, Role};

fn participle(disposal: Disposal) -> &'static str {
    match disposal {
        Disposal::WaitedFor => "waited for",
        Disposal::Sent => "sent",
        Disposal::PassedOn => "passed on",
        Disposal::Forwarded => "forwarded",
        Disposal::TakenByCut => "taken by a cut",
        Disposal::Split => "split",
    }
}

pub(super) fn still_in_use(channel: Symbol, bound: Span, span: Span) -> Diagnostic {
    Diagnostic::new(span, format!("the name `{channel}` is still in use"))
        .saying("this would hide a channel that is not finished")
        .label(bound, "bound here")
        .help("choose another name")
}

pub(super) fn not_used(provided: Ident, disposal: Disposal, span: Span) -> Diagnostic {
    let how = participle(disposal);
    Diagnostic::new(span, format!("`{provided}` cannot be {how}: this process provides it"))
        .label(provided.span, "provided here")
        .note("a process keeps the channel that it provides until it closes or forwards it")
}

pub(super) fn not_provided(
    channel: Symbol,
    is_used: bool,
    provided: Ident,
    exit: Exit,
    span: Span,
) -> Diagnostic {
    let what = match exit {
        Exit::Close => "`close`",
        Exit::Forward => "a forward",
        Exit::TailCall => "the last call",
    };
    let title = format!("{what} must be on `{provided}`, the channel that this process provides");
    let error = Diagnostic::new(span, title)
        .saying(format!("this is `{channel}`"))
        .label(provided.span, "provided here");
    match exit {
        Exit::Close if is_used => error.help(format!("a client writes `wait {channel}`")),
        Exit::Forward => {
            error.help(format!("the provided channel goes on the left: `{provided} <-> ...`"))
        }
        _ => error,
    }
}

pub(super) fn left_open(left: &[Ident], span: Span) -> Diagnostic {
    let names = quoted_list(left.iter().map(|it| it.name));
    let verb = if left.len() == 1 { "is" } else { "are" };
    let error = Diagnostic::new(span, format!("{names} {verb} still open when the process ends"))
        .saying("the process ends here")
        .note("every channel must be used up: wait for it to close, send it, pass it to a call, or forward it");
    left.iter()
        .take(4)
        .fold(error, |error, it| error.label(it.span, format!("`{it}` is bound here")))
}

pub(super) fn used_up(channel: Symbol, disposal: Disposal, place: Span, span: Span) -> Diagnostic {
    let error = Diagnostic::new(span, format!("`{channel}` is already used up"))
        .saying("used again here")
        .label(place, format!("it was {} here", participle(disposal)));
    match disposal {
        Disposal::PassedOn => {
            error.help(format!("if it is a stream, split it first: `first, second <- {channel}`"))
        }
        _ => error,
    }
}

pub(super) fn unknown(
    channel: Symbol,
    needed: Option<Role>,
    held: &[(Symbol, Role)],
    span: Span,
) -> Diagnostic {
    let mut names: Vec<Symbol> = held.iter().map(|&(name, _)| name).collect();
    names.sort();
    let fitting = held.iter().filter(|&&(_, role)| needed.is_none_or(|it| it == role));
    Diagnostic::new(span, format!("there is no channel `{channel}`"))
        .saying(format!("this process holds {}", quoted_list(names)))
        .suggest(channel, fitting.map(|&(name, _)| name))
}
