//! Backtracks over the choices that timing constraints cannot make.
//!
//! A `now` needs no choice: it is placed in hindsight, once the action that needs it has a time. What
//! is left is the place of each `when` among the actions of its tick, whether a `now` comes before a
//! branch, and which candidate a handover takes. The default inserts least and latest. A failure names
//! the slots that it rests on, and the search jumps back past all choices about others.

mod moves;

use std::collections::BTreeSet;

use rpds::{List, RedBlackTreeMap, RedBlackTreeSet};

use super::model::*;
use super::policy::Pace;
use super::prefix::Step;
use super::schedule::{Blame, Conflict, Mark, Schedule};

pub(super) struct Plan<'a> {
    pub schedule: Schedule<'a>,
    pub decisions: Vec<Decision>,
    /// The candidate of each handover.
    pub picks: Table<HandoverId, usize>,
}

pub(super) enum Decision {
    /// `after` is the position among the decisions of a `when` that must come first.
    Now {
        slot: SlotId,
        stage: usize,
        at: Time,
        after: Option<usize>,
        arm: ArmId,
    },
    /// In the gap before `point`.
    When {
        point: PointId,
        slot: SlotId,
        stage: usize,
        at: Time,
        is_written: bool,
    },
    /// The slot must have reached `stage` before the action or branch at `point`.
    Hoist {
        point: PointId,
        slot: SlotId,
        stage: usize,
    },
    Pick {
        handover: HandoverId,
        candidate: usize,
    },
}

pub(super) enum Failure {
    Conflict(Box<Conflict>),
    /// At `point`, `waiter` needs a `when`, and a stage of another slot has a deadline.
    Impatient {
        point: PointId,
        waiter: SlotId,
        other: (SlotId, usize),
        due: crate::arith::Poly,
    },
    /// The effort ran out while a choice about `slot` was open before `point`.
    GaveUp {
        point: PointId,
        slot: SlotId,
        closest: Option<Box<Failure>>,
    },
    /// At `point`, `slot` has passed or not reached a step in a way that no time can mend.
    OutOfStep {
        point: PointId,
        slot: SlotId,
    },
}

impl Failure {
    pub fn point(&self) -> PointId {
        match self {
            Failure::Conflict(conflict) => conflict.broken.constraint.point,
            Failure::Impatient { point, .. }
            | Failure::GaveUp { point, .. }
            | Failure::OutOfStep { point, .. } => *point,
        }
    }
}

/// Steps allowed for any process, and more for each of its operations.
const EFFORT: (usize, usize) = (400_000, 200);

pub(super) fn solve(outline: &Outline) -> Result<Plan<'_>, Failure> {
    let policy = &outline.policy;
    let effort = EFFORT.0 + EFFORT.1 * outline.ops.len();
    let mut search = match Search::new(outline, PointId::END) {
        Ok(search) => search,
        Err(conflict) => {
            // A `when` with no place, earlier in the process, may be the real fault.
            let earlier = Search::new(outline, conflict.broken.constraint.point)
                .ok()
                .and_then(|mut it| it.run(effort / 20).err());
            return Err(earlier
                .filter(|it| !matches!(it, Failure::GaveUp { .. }))
                .unwrap_or(Failure::Conflict(conflict)));
        }
    };
    if policy.pace == Pace::Latest {
        search.schedule.wait_for_deadlines();
    }
    search.run(effort)?;
    // Leaving a `now` inside a branch has delayed something. See whether it can go earlier.
    if search.branch_delayed_something && policy.pace == Pace::Earliest {
        let mut stricter = Search {
            branches_must_not_delay: true,
            ..Search::new(outline, PointId::END).map_err(Failure::Conflict)?
        };
        let is_no_later = |moment: Moment, stricter: &Search<'_>| {
            (&search.schedule.ticks(&Time::at(moment))
                - &stricter.schedule.ticks(&Time::at(moment)))
                .is_plainly_natural()
        };
        if stricter.run(effort / 4).is_ok()
            && outline.moments.ids().all(|it| is_no_later(it, &stricter))
        {
            search = stricter;
        }
    }
    let mut picks = Table::from(vec![0; outline.handovers.len()]);
    for decision in &search.decisions {
        if let Decision::Pick { handover, candidate } = *decision {
            picks[handover] = candidate;
        }
    }
    Ok(Plan { schedule: search.schedule, decisions: search.decisions, picks })
}

/// Meets the constraints that hold whatever is chosen. Program order gives the first error. Equations
/// first is a second chance for symbolic times, since it fixes moments before any must be guessed.
fn fixed_schedule(outline: &Outline, end: PointId) -> Result<Schedule<'_>, Box<Conflict>> {
    let attempt = |constraints: &[&Constraint]| {
        let mut schedule = Schedule::new(outline);
        constraints
            .iter()
            .try_for_each(|&it| schedule.require(it.clone(), [None; 2]))
            .map(|()| schedule)
    };
    let mut constraints: Vec<&Constraint> =
        outline.constraints.iter().filter(|it| it.point < end).collect();
    attempt(&constraints).or_else(|first| {
        constraints.sort_by_key(|it| {
            (
                !it.is_exact,
                it.is_exact
                    && it.earlier.moment != Moment::START
                    && it.later.moment != Moment::START,
            )
        });
        attempt(&constraints).map_err(|_| first)
    })
}

struct Search<'a> {
    outline: &'a Outline,
    /// The search covers the points before this.
    end: PointId,
    schedule: Schedule<'a>,
    state: State,
    decisions: Vec<Decision>,
    choices: Vec<Choice>,
    /// Constraints that keep a `now` after a `when` or inside a branch, to be added last in a move.
    barriers: Vec<(Constraint, [Option<Blame>; 2])>,
    /// The failure that got furthest, which is the one most likely to be the user's mistake.
    furthest: Option<((PointId, u8), Failure)>,
    branches_must_not_delay: bool,
    branch_delayed_something: bool,
}

/// Cheap to clone, so that a choice can keep it.
#[derive(Clone, Default)]
struct State {
    cursors: RedBlackTreeMap<SlotId, Cursor>,
    /// The slots among `cursors` that have a `when` ahead.
    waiters: RedBlackTreeSet<SlotId>,
    /// Its position among the decisions, its slot and its time.
    last_when: Option<(usize, SlotId, Time)>,
    /// No `now` may be placed before this: the last branch, or under `Pace::InTurn` the last action.
    last_branch: Option<Time>,
    arm: ArmId,
    /// The states to return to at an `Arm` or a `Leave`.
    outer: List<State>,
}

/// How far into its prefix a slot is, and when that stage is due.
#[derive(Clone)]
struct Cursor {
    stage: usize,
    due: Time,
    /// The slot whose `when` made this one take proofs or payments.
    pushed_by: Option<SlotId>,
}

#[derive(Clone, Copy, PartialEq)]
enum Move {
    Proceed,
    When(SlotId),
    Hoist(SlotId),
    Candidate(usize),
}

struct Choice {
    position: usize,
    state: State,
    mark: Mark,
    decisions: usize,
    tried: Vec<Move>,
    /// What the failures of those rested on.
    blame: BTreeSet<Blame>,
}

/// A move has failed, for reasons that rest on these decisions.
type Blamed = Vec<Blame>;

impl<'a> Search<'a> {
    fn new(outline: &'a Outline, end: PointId) -> Result<Search<'a>, Box<Conflict>> {
        let (state, decisions, choices, barriers) = Default::default();
        Ok(Search {
            outline,
            end,
            schedule: fixed_schedule(outline, end)?,
            state,
            decisions,
            choices,
            barriers,
            furthest: None,
            branches_must_not_delay: false,
            branch_delayed_something: false,
        })
    }

    fn run(&mut self, effort: usize) -> Result<(), Failure> {
        let limit = self.schedule.steps + effort;
        let (mut position, mut retry) = (0, None);
        while let Some(op) =
            self.outline.ops.get(position).filter(|op| self.outline.point_of(op) < Some(self.end))
        {
            self.schedule.steps += 1;
            let chosen = retry.take().unwrap_or_else(|| self.first_move(position, op));
            match self.perform(op, chosen) {
                // After a `when` or an early `now`, the same place may take another.
                Ok(()) => {
                    position += usize::from(!matches!(chosen, Move::When(_) | Move::Hoist(_)))
                }
                Err(blame) => {
                    let blame = blame.into_iter().flat_map(|(slot, arm)| {
                        self.outline.origins(slot).map(move |origin| (origin, arm))
                    });
                    let Some((resumed, next)) = self.backtrack(blame.collect()) else {
                        return Err(self.furthest.take().expect("every failed move records why").1);
                    };
                    (position, retry) = (resumed, Some(next));
                    if self.schedule.steps > limit {
                        return Err(self.give_up(position, next));
                    }
                }
            }
        }
        Ok(())
    }

    /// Opens a choice if `op` has alternatives.
    fn first_move(&mut self, position: usize, op: &Op) -> Move {
        let (first, has_others) = match op {
            Op::Gap { rigid: None, .. } if self.outline.policy.prefers_early_whens => (
                self.state
                    .waiters
                    .iter()
                    .find(|&&it| self.obstacle(it, None).is_none())
                    .map_or(Move::Proceed, |&it| Move::When(it)),
                true,
            ),
            Op::Gap { rigid, .. } => {
                (Move::Proceed, rigid.is_none() && !self.state.waiters.is_empty())
            }
            Op::Fork { .. } => (Move::Proceed, !self.state.cursors.is_empty()),
            Op::Meet { handover, .. } => {
                (Move::Candidate(0), self.outline.handovers[*handover].candidates.len() > 1)
            }
            _ => (Move::Proceed, false),
        };
        if has_others {
            let (state, mark, decisions) =
                (self.state.clone(), self.schedule.mark(), self.decisions.len());
            self.choices.push(Choice {
                position,
                state,
                mark,
                decisions,
                tried: vec![first],
                blame: BTreeSet::new(),
            });
        }
        first
    }

    /// Returns to the latest choice that could mend a failure, with the move to try there.
    fn backtrack(&mut self, mut blame: BTreeSet<Blame>) -> Option<(usize, Move)> {
        while let Some(mut choice) = self.choices.pop() {
            self.schedule.steps += 1 + choice.blame.len() + choice.state.waiters.size();
            blame.extend(std::mem::take(&mut choice.blame));
            self.state = choice.state.clone();
            if let Some(next) = self.next_move(&choice, &mut blame) {
                self.schedule.restore(choice.mark);
                self.decisions.truncate(choice.decisions);
                self.barriers.clear();
                choice.tried.push(next);
                let position = choice.position;
                self.choices.push(Choice { blame, ..choice });
                return Some((position, next));
            }
        }
        None
    }

    fn next_move(&self, choice: &Choice, blame: &mut BTreeSet<Blame>) -> Option<Move> {
        let (arm, arms) = (self.state.arm, self.outline.arms_within(self.state.arm));
        let is_blamed = |slot: SlotId, blame: &BTreeSet<Blame>| {
            blame.range((slot, arms.start)..(slot, arms.end)).next().is_some()
        };
        let is_new = |candidate: &Move| !choice.tried.contains(candidate);
        match &self.outline.ops[choice.position] {
            Op::Gap { .. } => {
                let waiters = || self.state.waiters.iter().copied();
                if !waiters().any(|slot| is_blamed(slot, blame)) {
                    return None;
                }
                // One `when` can stand in the way of another, so they are reconsidered together.
                let mut slots: Vec<SlotId> =
                    waiters().filter(|&slot| self.obstacle(slot, None).is_none()).collect();
                slots.sort_by_key(|&slot| !is_blamed(slot, blame));
                blame.extend(
                    waiters().filter(|&slot| self.is_waiting(slot)).map(|slot| (slot, arm)),
                );
                let blamed = blame.iter().filter(|(_, within)| arms.contains(within));
                let hoists =
                    blamed.map(|&(slot, _)| slot).filter(|&it| self.settles_between_nows(it));
                let whens = slots.into_iter().map(Move::When);
                whens.chain([Move::Proceed]).chain(hoists.map(Move::Hoist)).find(is_new)
            }
            Op::Fork { .. } => {
                let blamed =
                    blame.iter().filter(|(_, within)| arms.contains(within)).map(|&(slot, _)| slot);
                blamed.filter(|&slot| self.can_hoist(slot)).map(Move::Hoist).find(is_new)
            }
            Op::Meet { handover, .. } => {
                let Handover { used, provided, candidates, .. } =
                    &self.outline.handovers[*handover];
                let matters = is_blamed(*used, blame) || is_blamed(*provided, blame);
                (matters && choice.tried.len() < candidates.len())
                    .then_some(Move::Candidate(choice.tried.len()))
            }
            _ => None,
        }
    }

    /// Whether the next modality of `slot` is a `when`.
    fn is_waiting(&self, slot: SlotId) -> bool {
        let prefix = &self.outline.slots[slot].prefix;
        let next =
            self.state.cursors.get(&slot).and_then(|cursor| prefix.next_modality(cursor.stage));
        next.is_some_and(|stage| matches!(prefix.step(stage), Some(Step::When)))
    }

    /// A `now` before a branch helps only if some ticks follow it.
    fn can_hoist(&self, slot: SlotId) -> bool {
        let prefix = &self.outline.slots[slot].prefix;
        let next =
            self.state.cursors.get(&slot).and_then(|cursor| prefix.next_modality(cursor.stage));
        !self.is_waiting(slot)
            && next
                .is_some_and(|stage| prefix.stages[stage + 1..].iter().any(|it| !it.wait.is_zero()))
    }

    /// Whether proofs or payments lie between two of the next `now`s of `slot`. The earlier can then come
    /// before a `when` only together with those, which hindsight alone does not arrange.
    fn settles_between_nows(&self, slot: SlotId) -> bool {
        let prefix = &self.outline.slots[slot].prefix;
        let next_now = |from| {
            prefix.next_modality(from).filter(|&it| matches!(prefix.step(it), Some(Step::Now)))
        };
        let first = self.state.cursors.get(&slot).and_then(|cursor| next_now(cursor.stage));
        let mut nows = std::iter::successors(first, |now| next_now(now + 1));
        self.outline.policy.is_thorough
            && nows.any(|now| next_now(now + 1).is_some_and(|next| next > now + 1))
    }

    fn give_up(&mut self, position: usize, next: Move) -> Failure {
        let (point, slot) = match (&self.outline.ops[position], next) {
            (
                Op::Gap { point, .. } | Op::Fork { point, .. },
                Move::When(slot) | Move::Hoist(slot),
            ) => (*point, slot),
            (Op::Meet { handover, .. }, _) => {
                (self.outline.handovers[*handover].point, self.outline.handovers[*handover].used)
            }
            _ => (PointId::START, SlotId::PROVIDED),
        };
        Failure::GaveUp {
            point,
            slot,
            closest: self.furthest.take().map(|(_, failure)| Box::new(failure)),
        }
    }
}
