//! Explains a call whose arguments do not fit each other in time, as where the branches of a split meet.
//!
//! The schedule blames whichever argument it comes to second. The one to mend is the one that is early.

use super::model::*;
use super::schedule::Schedule;
use super::search::Failure;
use crate::arith::{Condition, Poly};
use crate::diagnostic::Diagnostic;
use crate::kernel::fault::Promise;
use crate::messages::timing::Offset;
use crate::types::Types;

/// With more arguments than this, no pair is looked for.
const MAX_ARGUMENTS: usize = 16;

/// An argument whose tick its type fixes.
struct Branch<'a> {
    handover: &'a Handover,
    /// That it is due when the callee takes it.
    meeting: &'a Constraint,
    stage: usize,
}

pub(super) fn mismatch(failure: &Failure, outline: &Outline, types: &Types) -> Option<Diagnostic> {
    let Failure::Conflict(conflict) = failure else { return None };
    let Cause::Meet(broken, ..) = conflict.broken.constraint.cause else { return None };
    outline.slots.iter().find(|slot| slot.split_from.is_some())?;
    let branches = arguments_beside(&outline.handovers[broken], outline);
    let first_point = branches.first().filter(|_| branches.len() <= MAX_ARGUMENTS)?.meeting.point;
    let schedule_with = |branches: &[&Branch<'_>]| {
        let before = outline.constraints.iter().filter(|it| it.point < first_point);
        let mut constraints = before.chain(branches.iter().map(|branch| branch.meeting));
        let mut schedule = Schedule::new(outline);
        constraints
            .try_for_each(|it| schedule.require(it.clone(), [None; 2]))
            .ok()
            .map(|()| schedule)
    };
    let alone: Vec<&Branch<'_>> =
        branches.iter().filter(|it| schedule_with(&[it]).is_some()).collect();
    let pairs =
        alone.iter().enumerate().flat_map(|(at, &b)| alone[..at].iter().map(move |&a| [a, b]));
    let pair = pairs.into_iter().find(|pair| schedule_with(pair).is_none())?;
    let schedule = schedule_with(&[])?;
    Some(explain(pair.map(|it| (it, schedule.ticks(&it.meeting.earlier))), outline, types))
}

/// All the arguments of the call that `argument` goes to.
fn arguments_beside<'a>(argument: &Handover, outline: &'a Outline) -> Vec<Branch<'a>> {
    let start = |handover: &Handover| &outline.slots[handover.provided].born;
    let branch = |meeting: &'a Constraint| {
        let Cause::Meet(handover, stage, _) = meeting.cause else { return None };
        let handover = &outline.handovers[handover];
        let is_beside = handover.receiver.is_some()
            && (handover.receiver, start(handover)) == (argument.receiver, start(argument));
        is_beside.then_some(Branch { handover, meeting, stage })
    };
    outline.constraints.iter().filter_map(branch).collect()
}

/// Each branch comes with the tick at which it is due.
fn explain(mut pair: [(&Branch<'_>, Poly); 2], outline: &Outline, types: &Types) -> Diagnostic {
    let facts = &outline.points[pair[1].0.meeting.point].facts;
    let offset_of = |[(first, due), (second, other_due)]: &[(&Branch<'_>, Poly); 2]| {
        let wanted = other_due + &(&first.meeting.later.offset - &second.meeting.later.offset);
        (Offset::between(due, &wanted, &Condition::equal(due, &wanted), facts), wanted)
    };
    if offset_of(&pair).0.is_late {
        pair.reverse();
    }
    let (offset, wanted) = offset_of(&pair);
    let receiver = pair[0].0.handover.receiver.expect("it is an argument");
    let [(early, due, early_span), (late, _, late_span)] = pair.map(|(branch, due)| {
        let Slot { name, role, ref prefix, source, .. } = outline.slots[branch.handover.used];
        let core = prefix.stages[branch.stage].core;
        let promise = Promise { channel: name, role, core, due: due.clone(), source };
        (promise, due, outline.points[branch.handover.point].span)
    });
    let title =
        format!("`{}` is {} where it meets `{}`", early.channel, offset.words, late.channel);
    let error = Diagnostic::new(early_span, title)
        .saying(format!("`{receiver}` needs it at tick {wanted}"));
    let error = late.label(early.label(error, types), types).label(late_span, "to go with this");
    offset.explain(error).help(format!(
        "put processes on the way of `{}` that pass it on {} later",
        early.channel,
        (&wanted - &due).ticks()
    ))
}
