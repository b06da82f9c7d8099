//! The error for a cycle of calls along which nothing is known to shrink.

use super::calls::{Call, Routine, Thread};
use crate::arith::Poly;
use crate::diagnostic::{Diagnostic, join_words};
use crate::symbol::Symbol;

const MAX_SHOWN: usize = 8;
const MAX_INDICES: usize = 4;

pub(super) fn endless(routines: &[Routine], cycle: &[&Call], is_undecided: bool) -> Diagnostic {
    let first = &routines[cycle[0].caller];
    let (name, is_process) = (first.name, !first.channels.is_empty());
    let title = match (is_undecided, is_process) {
        (true, _) => format!("proving that `{name}` terminates takes too much effort"),
        (_, true) => format!("`{name}` may call itself for ever within one tick"),
        (_, false) => format!("`{name}` may call itself for ever"),
    };
    let words = |call: &Call| match (&routines[call.caller].name, &routines[call.callee].name) {
        (caller, _) if call.caller == call.callee => format!("`{caller}` starts again"),
        (caller, callee) => format!("`{caller}` calls `{callee}`"),
    };
    let mut error = Diagnostic::new(cycle[0].span, title).saying(words(cycle[0]));
    for call in cycle.iter().take(MAX_SHOWN) {
        error = error.label_once(call.span, words(call));
    }
    if cycle.len() > 1 {
        let callers =
            cycle.iter().take(MAX_SHOWN).map(|call| format!("`{}`", routines[call.caller].name));
        let rest = (cycle.len() > MAX_SHOWN).then(|| "...".to_owned());
        let names: Vec<String> = callers.chain(rest).chain([format!("`{name}`")]).collect();
        error = error.note(format!("the cycle is {}", names.join(" -> ")));
    }
    if !is_undecided {
        let notes = indices(routines, cycle).into_iter().chain(channels(routines, cycle));
        error = notes.fold(error, Diagnostic::note);
    }
    error.help(match is_process {
        true => "each round must take a tick, bring an index closer to a limit that is tested, or take a message from a stream that it was started with",
        false => "each round must bring an argument closer to a limit that is tested",
    })
}

/// What one round makes of the whole numbers.
fn indices(routines: &[Routine], cycle: &[&Call]) -> Option<String> {
    let after_round = |parameter: Symbol| {
        cycle.iter().rev().try_fold(Poly::variable(parameter), |value, call| {
            let callee = &routines[call.callee];
            callee
                .has_all(value.variables())
                .then(|| value.substitute(&|name| call.argument(callee, name)))
        })
    };
    let whole = routines[cycle[0].caller].parameters.iter().filter(|it| it.sort().is_whole());
    let fates = whole.take(MAX_INDICES).filter_map(|&name| match after_round(name)? {
        value if value == Poly::variable(name) => Some(format!("`{name}` stays as it is")),
        value => Some(format!("`{name}` becomes `{}`", value.to_shown_expr())),
    });
    let fates: Vec<String> = fates.collect();
    (!fates.is_empty()).then(|| format!("in one round, {}", join_words(&fates, "and")))
}

/// Why the messages that the first call has taken do not count.
fn channels(routines: &[Routine], cycle: &[&Call]) -> Option<String> {
    let own = &routines[cycle[0].caller].channels;
    let Thread { position, .. } = cycle[0].channels.iter().flatten().find(|it| it.has_received)?;
    let (name, is_provided) = (own[*position].name, position + 1 == own.len());
    Some(match (own[*position].is_finite, is_provided) {
        (true, _) => format!(
            "it takes a message from `{name}`, but the next round may take one from another channel"
        ),
        (_, true) => format!(
            "the requests on `{name}` may never end, since the channels that it sends could make them"
        ),
        (_, false) => {
            format!("the messages on `{name}` may never end, since they may be answers to its own")
        }
    })
}
