//! The retries that mend most failures, in a fixed order that decides which derivation a process gets.

use super::attempt::{Obstacle, Rejection, Task};
use super::model::{CouldWait, Outline};
use super::policy::{Pace, Policy, Sharing};
use super::symptom::Symptom;
use crate::source::Span;
use crate::syntax::ProcDef;

const RETRIES: usize = 24;

/// `first` is the outline of the default policy.
pub(super) fn in_fixed_order(task: Task<'_>, first: &Outline) -> Result<ProcDef, Box<Rejection>> {
    let mut policy = Policy::default();
    let mut first_failure: Option<Box<Rejection>> = None;
    // The actions that may be held back once every way of sharing has failed.
    let (mut to_hold_back, mut last_resort) = (None, None);
    let mut redrawn = None;
    for round in 0..RETRIES {
        if round > 0 {
            let Ok(outline) = task.outline(&policy) else { break };
            redrawn = Some(outline);
        }
        let outline = redrawn.as_ref().unwrap_or(first);
        let attempt = match task.attempt(outline) {
            Ok(definition) => return Ok(definition),
            Err(rejection) => rejection,
        };
        let (symptom, is_unordered) =
            (&attempt.setback.symptoms[0], attempt.setback.obstacle == Obstacle::Unordered);
        let [named, last] = could_hold_back(outline, &policy, symptom);
        (to_hold_back, last_resort) = (to_hold_back.or(named), last_resort.or(last));
        let to_skip = outline.could_skip.iter().rev().find(|span| span.start <= symptom.span.start);
        // The same failure after more waiting says better how much is missing.
        let has_only_waited = policy.sharing == Sharing::LeaveAll && !policy.held_back.is_empty();
        if first_failure.as_ref().is_none_or(|first| has_only_waited && fail_alike(&attempt, first))
        {
            first_failure = Some(attempt);
        }
        policy.pace = match policy.pace {
            Pace::Earliest if is_unordered => Pace::InTurn,
            Pace::InTurn => Pace::Latest,
            Pace::Earliest | Pace::Latest => Pace::Earliest,
        };
        if policy.pace != Pace::Earliest {
            continue;
        }
        policy.sharing = match policy.sharing {
            Sharing::LeaveAll if outline.hands_on_unread || outline.cuts_take_potential => {
                Sharing::TakeAll
            }
            Sharing::TakeAll if outline.cuts_take_potential => Sharing::PayOnly,
            _ => {
                match (to_hold_back.take(), to_skip, last_resort.take()) {
                    (Some(span), ..) | (_, None, Some(span)) => {
                        *policy.held_back.entry(span).or_default() += 1
                    }
                    (_, Some(span), _) => *policy.skipped_steps.entry(*span).or_default() += 1,
                    _ if !policy.prefers_early_whens && outline.receives_after_a_when() => {
                        policy = Policy { prefers_early_whens: true, ..Policy::default() }
                    }
                    _ => break,
                }
                Sharing::LeaveAll
            }
        };
    }
    Err(first_failure.expect("there is at least one attempt"))
}

/// An action that has a part in `symptom` and that can wait for more, and the same for the last one before
/// it, which may fix the time of what follows.
fn could_hold_back(outline: &Outline, policy: &Policy, symptom: &Symptom) -> [Option<Span>; 2] {
    let can_wait = |it: &&CouldWait| policy.held_back.get(&it.action).unwrap_or(&0) < &it.steps;
    let is_named = |it: &&CouldWait| {
        let places = || symptom.involved.iter().chain([&symptom.span]);
        it.work.iter().chain([&it.action]).any(|span| places().any(|&place| span.contains(place)))
    };
    let is_before =
        |it: &&CouldWait| it.action.start < symptom.span.start && !symptom.is_about_time;
    let actions = || outline.could_wait.iter();
    [actions().filter(is_named).find(can_wait), actions().rfind(is_before).filter(can_wait)]
        .map(|found| found.map(|it| it.action))
}

fn fail_alike(a: &Rejection, b: &Rejection) -> bool {
    let [a, b] = [a, b].map(|it| it.setback.symptoms.iter().map(|it| (it.span, &it.kind)));
    a.eq(b)
}
