//! The words for the kernel's faults. Nothing here decides a verdict.

mod channels;
mod constraints;
mod internal;
mod protocol;
pub(crate) mod timing;
mod types;

use crate::diagnostic::Diagnostic;
use crate::kernel::fault::{Cause, Fault};
use crate::options::CostModel;
use crate::types::Types;
pub(crate) use internal::unverified;
pub(crate) use protocol::next_action;

/// The errors of one definition, whose ticks are charged under `time`. None is repeated.
pub(crate) fn of_all(faults: &[Fault], time: CostModel, types: &Types) -> Vec<Diagnostic> {
    let mut errors = Vec::new();
    faults.iter().for_each(|fault| of(fault, time, types).add_unless_repeated(&mut errors));
    errors
}

pub(crate) fn of(fault: &Fault, time: CostModel, types: &Types) -> Diagnostic {
    let span = fault.span;
    match &fault.cause {
        Cause::IllFormed(flaw) => internal::ill_formed(*flaw, span),
        Cause::Altered(alteration) => internal::altered(*alteration, span),
        Cause::Unproved { claim, goal, facts, verdict } => {
            constraints::unproved(claim, goal, facts, verdict, span)
        }
        Cause::TooLarge => constraints::too_large(span),
        Cause::Reachable(example) => constraints::reachable(example.as_ref(), span),
        Cause::WrongType { channel, cores, taker, mismatch } => {
            types::wrong_type(*channel, *cores, *taker, mismatch, span, types)
        }
        Cause::FalseEqType { claim, mismatch } => types::false_eqtype(claim, mismatch, span, types),
        &Cause::StillInUse { channel, bound } => channels::still_in_use(channel, bound, span),
        &Cause::NotUsed { provided, disposal } => channels::not_used(provided, disposal, span),
        &Cause::NotProvided { channel, is_used, provided, exit } => {
            channels::not_provided(channel, is_used, provided, exit, span)
        }
        Cause::LeftOpen(left) => channels::left_open(left, span),
        &Cause::UsedUp { channel, disposal, place } => {
            channels::used_up(channel, disposal, place, span)
        }
        Cause::NoChannel { channel, needed, held } => {
            channels::unknown(*channel, *needed, held, span)
        }
        &Cause::WrongMessage { channel, role, core, direction, message } => {
            protocol::wrong_message(channel, role, core, (direction, message), span, types)
        }
        Cause::NoLabel { channel, core, label, allowed, taken } => {
            protocol::no_label(*channel, *core, *label, allowed, taken, span, types)
        }
        Cause::MissingBranches { channel, core, labels } => {
            protocol::missing_branches(*channel, *core, labels, span, types)
        }
        Cause::SentAlongItself(channel) => {
            Diagnostic::new(span, format!("`{channel}` cannot be sent along itself"))
        }
        Cause::WrongSort(channel, [wanted, found]) => {
            Diagnostic::new(span, format!("the next number on `{channel}` has the sort `{wanted}`"))
                .saying(format!("this takes it for `{found}`"))
        }
        Cause::NoStream(channel, core, why) => types::no_stream(*channel, *core, why, span, types),
        Cause::Impatient { waited, other, last_when } => {
            timing::counted_from(timing::impatient(*waited, other, span, types), *last_when)
        }
        Cause::OffTime(off_time) => timing::off_time(off_time, span, time, types),
    }
}
