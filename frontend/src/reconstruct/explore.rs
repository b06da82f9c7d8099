//! A best-first search among policies, for a process that the usual retries do not mend.
//!
//! Each failed attempt suggests a few small changes near the action at which it failed. Those of the
//! attempt that came furthest are tried first, so faults are mended one after another.

use std::cmp::Reverse;

use super::attempt::{Obstacle, Rejection, Setback, Task};
use super::model::{CouldWait, Op, Outline};
use super::policy::{Pace, Policy, Sharing};
use crate::source::Span;
use crate::syntax::ProcDef;

/// The fewest and the most attempts. Between them, a process gets as many as visit `PLACES` places.
const ATTEMPTS: (usize, usize) = (3, 96);
const PLACES: usize = 20_000;
/// How many of the actions before a failure are suspected, for each kind of change.
const SUSPECTS: usize = 4;

/// Without a choice to make, a conflict of times stays one under every policy.
pub(super) fn could_help(outline: &Outline, setback: &Setback) -> bool {
    match setback.obstacle {
        Obstacle::OutOfEffort | Obstacle::TooLarge => false,
        Obstacle::NoSchedule => {
            !outline.could_skip.is_empty()
                || places_whens(outline)
                || outline.slots.iter().any(|slot| slot.prefix.is_endless)
        }
        Obstacle::Unordered | Obstacle::Refused => true,
    }
}

/// Fails as `start` itself does. `None` if that has no outline.
pub(super) fn from(task: Task<'_>, start: Policy) -> Option<Result<ProcDef, Box<Rejection>>> {
    let mut seen = vec![start];
    // Positions in `seen`, each with the progress of the attempt that suggested it.
    let mut open = vec![((Obstacle::Refused, 0), Reverse(0))];
    let mut first_failure = None;
    let (mut attempts, mut places) = (0, 0);
    while attempts < ATTEMPTS.0 || attempts < ATTEMPTS.1 && places < PLACES {
        open.sort();
        let Some((_, Reverse(next))) = open.pop() else { break };
        attempts += 1;
        let Ok(outline) = task.outline(&seen[next]) else { continue };
        places += outline.points.len();
        let rejection = match task.attempt(&outline) {
            Ok(definition) => return Some(Ok(definition)),
            Err(rejection) => rejection,
        };
        if rejection.setback.obstacle == Obstacle::OutOfEffort {
            places = PLACES;
        }
        for policy in changes(&outline, &rejection.setback) {
            if !seen.contains(&policy) {
                open.push((rejection.setback.progress(), Reverse(seen.len())));
                seen.push(policy);
            }
        }
        first_failure.get_or_insert(rejection);
    }
    first_failure.map(Err)
}

/// The policies that change one thing in that of `outline` to mend `setback`, the likeliest first.
fn changes(outline: &Outline, setback: &Setback) -> Vec<Policy> {
    let policy = &outline.policy;
    let mut all = Vec::new();
    let mut suggest = |change: &dyn Fn(&mut Policy)| {
        let mut changed = policy.clone();
        change(&mut changed);
        all.push(changed);
    };
    let leads_there = outline.path_to(setback.action);
    let has_schedule = setback.obstacle > Obstacle::NoSchedule;
    if setback.obstacle == Obstacle::Unordered {
        suggest(&|it| _ = it.in_turn.insert(setback.action));
    }
    let is_ahead = |span: &&Span| span.end >= setback.action.start;
    for &span in setback.lavish.iter().filter(is_ahead).take(SUSPECTS) {
        suggest(&|it| _ = it.frugal.insert(span));
    }
    if has_schedule {
        let cuts = outline.could_prepay.iter().rev().filter(|(it, _)| leads_there(*it));
        for &(cut, slot) in cuts.take(2 * SUSPECTS) {
            suggest(&|it| *it.prepaid.entry(slot).or_default().entry(cut).or_default() += 1);
        }
        if outline.hands_on_unread || outline.cuts_take_potential {
            suggest(&|it| it.sharing = Sharing::TakeAll);
        }
        if outline.cuts_take_potential {
            suggest(&|it| it.sharing = Sharing::PayOnly);
        }
        let waits = |action| policy.held_back.get(&action).copied().unwrap_or(0);
        let could_wait = outline.could_wait.iter().rev();
        let could_wait =
            could_wait.filter(|it| waits(it.action) < it.steps && leads_there(it.action));
        for &CouldWait { action, near_steps, .. } in could_wait.take(SUSPECTS) {
            for steps in
                [near_steps, waits(action) + 1].into_iter().filter(|&it| it > waits(action))
            {
                suggest(&|it| _ = it.held_back.insert(action, steps));
            }
        }
        let delays = outline.could_precede.iter().rev().filter(|(it, _)| leads_there(*it));
        for &(delay, slot) in delays.take(SUSPECTS) {
            suggest(&|it| *it.before_delay.entry(delay).or_default().entry(slot).or_default() += 1);
        }
        if outline.has_nonlinear_tests {
            suggest(&|it| it.ignores_nonlinear_tests = true);
        }
        if places_whens(outline) {
            suggest(&|it| it.prefers_early_whens = true);
        }
    }
    for &span in outline.could_skip.iter().rev().filter(|&&it| leads_there(it)).take(SUSPECTS) {
        suggest(&|it| *it.skipped_steps.entry(span).or_default() += 1);
    }
    if setback.obstacle == Obstacle::Unordered {
        suggest(&|it| it.pace = Pace::InTurn);
        suggest(&|it| it.pace = Pace::Latest);
    }
    all
}

fn places_whens(outline: &Outline) -> bool {
    outline.ops.iter().any(|op| matches!(op, Op::Gap { rigid: None, .. }))
}
