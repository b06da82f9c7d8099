//! What a retry needs to know of a failure, whichever pass has met it.

use std::mem::{Discriminant, discriminant};

use super::emit::{Snag, Unwritten};
use super::model::{Cause, Outline};
use super::schedule::{Conflict, Timed};
use super::search::Failure;
use crate::arith::{Condition, Poly};
use crate::kernel::fault::{self, Claim, Expense, Fault, Occasion, OffTime};
use crate::source::Span;
use crate::symbol::Symbol;
use crate::types::{Mismatch, Reason};

pub(super) struct Symptom {
    pub span: Span,
    /// The other places that have a part in it: earlier actions on its channel, waits and delays.
    pub involved: Vec<Span>,
    /// Whether it is a conflict of times, and not the lack of a proof or of potential.
    pub is_about_time: bool,
    pub kind: Kind,
}

/// Equal for two failures that differ at most in how much potential there is, or in when they happen.
#[derive(PartialEq)]
pub(super) enum Kind {
    /// The channel is late by these ticks, which may be negative.
    OffTime(Symbol, Poly),
    /// The channel is due at the first tick, and another is waited for until the second.
    Overtaken(Symbol, Poly, Poly),
    /// Something cannot be at both ticks.
    Torn(Poly, Poly),
    Uncovered(Expense),
    Unspent,
    Unproved(Condition),
    Unscheduled(Discriminant<Failure>),
    TooLarge,
    Refused(Discriminant<fault::Cause>),
}

impl Symptom {
    /// One for each kind, since one mistake often shows in every branch.
    pub fn of_faults(faults: &[Fault]) -> Vec<Symptom> {
        let mut symptoms: Vec<Symptom> = Vec::new();
        for symptom in faults.iter().map(Symptom::of_fault) {
            if symptoms.iter().take(64).all(|earlier| earlier.kind != symptom.kind) {
                symptoms.push(symptom);
            }
        }
        symptoms
    }

    fn of_fault(Fault { span, cause }: &Fault) -> Symptom {
        let kind = Kind::Refused(discriminant(cause));
        let mut symptom = Symptom { span: *span, involved: Vec::new(), is_about_time: false, kind };
        match cause {
            fault::Cause::Unproved { claim, goal, .. } => {
                symptom.kind = match claim {
                    Claim::Covers { expense, .. } => Kind::Uncovered(*expense),
                    Claim::NothingLeft(_) => Kind::Unspent,
                    _ => Kind::Unproved(goal.clone()),
                }
            }
            fault::Cause::WrongType { mismatch: Mismatch::Differ(difference), .. } => {
                symptom.is_about_time = matches!(difference.reason, Reason::Times(..))
            }
            fault::Cause::Impatient { other, .. } => symptom.involved.push(other.source.span),
            fault::Cause::OffTime(OffTime { promise, tick, occasion, .. }) => {
                symptom.is_about_time = true;
                symptom.involved.push(promise.source.span);
                if let Occasion::Overslept { delay, .. } = occasion {
                    symptom.involved.push(delay.span);
                }
                let lateness = match occasion {
                    Occasion::Argument(_) => &promise.due - tick,
                    _ => tick - &promise.due,
                };
                symptom.kind = Kind::OffTime(promise.channel, lateness);
            }
            _ => {}
        }
        symptom
    }

    pub fn of_emission(Unwritten { snag, span, .. }: &Unwritten) -> Symptom {
        let (kind, is_about_time) = match snag {
            Snag::Unordered { at, now, .. } => (Kind::Torn(at.clone(), now.clone()), true),
            Snag::TooLarge(_) => (Kind::TooLarge, false),
        };
        Symptom { span: *span, involved: Vec::new(), is_about_time, kind }
    }

    pub fn of_search(failure: &Failure, outline: &Outline) -> Symptom {
        let involved = match failure {
            Failure::Conflict(conflict) => return Symptom::of_conflict(conflict, outline),
            Failure::Impatient { point, other: (other, _), .. } => {
                let is_handover = outline.handovers.iter().any(|it| it.point == *point);
                (!is_handover).then_some(outline.slots[*other].source.span)
            }
            Failure::GaveUp { closest, .. } => {
                closest.as_ref().map(|closest| outline.points[closest.point()].span)
            }
            Failure::OutOfStep { .. } => None,
        };
        Symptom {
            span: outline.points[failure.point()].span,
            involved: Vec::from_iter(involved),
            is_about_time: false,
            kind: Kind::Unscheduled(discriminant(failure)),
        }
    }

    fn of_conflict(conflict: &Conflict, outline: &Outline) -> Symptom {
        let Timed { constraint, later, earlier } = &conflict.broken;
        let point = &outline.points[constraint.point];
        let promiser = |cause| outline.promiser(cause).map(|slot| &outline.slots[slot]);
        let slot = promiser(constraint.cause);
        let mut involved = Vec::from_iter(slot.map(|slot| slot.source.span));
        if matches!(constraint.cause, Cause::Deadline(..)) || !earlier.is_zero() {
            let has_waited = conflict.waited_until.as_ref().is_some_and(|until| !until.is_zero());
            involved.extend(point.waited.iter().filter(|_| has_waited).map(|(_, span, _)| *span));
            involved.extend(point.latest_costs().map(|cost| cost.span));
        }
        let opposed = conflict.opposed.iter().map(|it| &it.constraint);
        let opposed = opposed.filter(|it| promiser(it.cause).is_some());
        involved.extend(opposed.map(|it| outline.points[it.point].span));
        let kind = match (constraint.cause, slot, conflict.overlong_wait(outline)) {
            (_, Some(slot), Some((_, until))) => {
                Kind::Overtaken(slot.name, later.clone(), until.clone())
            }
            (Cause::Deadline(..) | Cause::Meet(..), Some(slot), _) => {
                Kind::OffTime(slot.name, earlier - later)
            }
            _ => Kind::Torn(later.clone(), earlier.clone()),
        };
        Symptom { span: point.span, involved, is_about_time: true, kind }
    }
}
