//! The least solution of difference constraints between moments, kept up to date as they are added.
//!
//! A new constraint may raise moments, and those raise others. It cannot be met if the start of the
//! process would have to move, or if the raising comes back to where it began. For constant times that
//! is exact. Symbolic times need not be ordered, and where two bounds are not, a moment takes a
//! polynomial that is above both.

use std::cell::OnceCell;
use std::collections::VecDeque;

use rpds::List;

use super::bound::Bound;
use super::model::*;
use crate::arith::Poly;
use crate::options::Syntax;
use crate::symbol::Symbol;
use crate::syntax::{Primitive, Role};

/// A decision of the search that a constraint rests on: one about this slot, made in or above this arm.
pub(super) type Blame = (SlotId, ArmId);

pub(super) struct Schedule<'a> {
    outline: &'a Outline,
    moments: Table<Moment, MomentState>,
    constraints: Vec<(Constraint, [Option<Blame>; 2])>,
    edges: Vec<Edge>,
    trail: Vec<(Moment, Value)>,
    /// The latest time that the fixed constraints seem to allow each moment, where they give one.
    deadlines: OnceCell<Table<Moment, Option<Poly>>>,
    /// Edges looked at so far, as a measure of effort.
    pub steps: usize,
}

struct MomentState {
    value: Value,
    point: PointId,
    outgoing: Vec<usize>,
    incoming: Vec<usize>,
}

#[derive(Clone, Default)]
struct Value {
    ticks: Poly,
    /// The constraint that last raised it, and the decisions behind that, latest first.
    reason: Option<usize>,
    blame: List<Blame>,
}

struct Edge {
    from: Moment,
    to: Moment,
    weight: Poly,
    constraint: usize,
}

#[derive(Clone, Copy)]
pub(super) struct Mark {
    moments: Moment,
    constraints: usize,
    edges: usize,
    pub raises: usize,
}

/// A constraint, with the ticks that its two sides have in the least solution.
pub(super) struct Timed {
    pub constraint: Constraint,
    pub later: Poly,
    pub earlier: Poly,
}

pub(super) struct Conflict {
    pub broken: Timed,
    /// What holds its two sides where they are.
    pub opposed: Vec<Timed>,
    /// The time of the action that `Point::waited` names.
    pub waited_until: Option<Poly>,
    /// A variable that the time of an earlier action would have had to depend on.
    pub not_yet_known: Option<Symbol>,
    /// A spawn or a cut that makes its parent late, and the tick at which it has to start.
    pub held_up_by: Option<(PointId, Poly)>,
    pub blame: Vec<Blame>,
}

impl Conflict {
    /// For the deadline of a used channel: the slot that was waited for until after it, and that tick.
    pub fn overlong_wait(&self, outline: &Outline) -> Option<(SlotId, &Poly)> {
        let Timed { constraint, later: due, .. } = &self.broken;
        let Cause::Deadline(slot, _) = constraint.cause else { return None };
        let point = &outline.points[constraint.point];
        let (waited, until) = (point.waited.as_ref()?.0, self.waited_until.as_ref()?);
        let is_used = outline.slots[slot].role == Role::Client;
        (is_used && !point.facts.entails_at_least(due, until)).then_some((waited, until))
    }
}

/// Why raising stopped: at this edge, with these decisions behind it.
struct Stuck {
    edge: usize,
    blame: Vec<Blame>,
    not_yet_known: Option<Symbol>,
}

/// How often one constraint may make moments jump to a bound that is not the least.
const MAX_JOINS: usize = 8;
/// How many constraints back from a conflict a spawn that holds things up is looked for.
const LONGEST_TRACE: usize = 64;

impl<'a> Schedule<'a> {
    pub fn new(outline: &'a Outline) -> Schedule<'a> {
        let (moments, constraints, edges, trail, deadlines) = Default::default();
        let mut schedule =
            Schedule { outline, moments, constraints, edges, trail, deadlines, steps: 0 };
        outline.moments.iter().for_each(|&point| drop(schedule.new_moment(point)));
        schedule
    }

    pub fn new_moment(&mut self, point: PointId) -> Time {
        Time::at(self.moments.push(MomentState {
            value: Value::default(),
            point,
            outgoing: Vec::new(),
            incoming: Vec::new(),
        }))
    }

    pub fn ticks(&self, time: &Time) -> Poly {
        &self.moments[time.moment].value.ticks + &time.offset
    }

    pub fn mark(&self) -> Mark {
        Mark {
            moments: self.moments.next_id(),
            constraints: self.constraints.len(),
            edges: self.edges.len(),
            raises: self.trail.len(),
        }
    }

    pub fn restore(&mut self, mark: Mark) {
        for (moment, value) in self.trail.drain(mark.raises..).rev() {
            self.moments[moment].value = value;
        }
        for edge in self.edges.drain(mark.edges..) {
            self.moments[edge.from].outgoing.pop();
            self.moments[edge.to].incoming.pop();
        }
        self.constraints.truncate(mark.constraints);
        self.moments.truncate(mark.moments);
    }

    /// On a conflict, nothing has changed. A constraint on times that are still being inferred is
    /// only recorded.
    pub fn require(
        &mut self,
        constraint: Constraint,
        blame: [Option<Blame>; 2],
    ) -> Result<(), Box<Conflict>> {
        let mark = self.mark();
        let (from, to) = (constraint.earlier.moment, constraint.later.moment);
        let weight = &constraint.earlier.offset - &constraint.later.offset;
        let reverse = constraint.is_exact.then(|| (to, from, -&weight));
        let is_being_inferred =
            constraint.earlier.offset.has_unknowns() || constraint.later.offset.has_unknowns();
        self.constraints.push((constraint, blame));
        if is_being_inferred {
            return Ok(());
        }
        for (from, to, weight) in std::iter::once((from, to, weight)).chain(reverse) {
            self.moments[from].outgoing.push(self.edges.len());
            self.moments[to].incoming.push(self.edges.len());
            self.edges.push(Edge { from, to, weight, constraint: mark.constraints });
            if let Err(stuck) = self.propagate(self.edges.len() - 1) {
                return Err(Box::new(self.conflict(stuck, from, mark)));
            }
        }
        Ok(())
    }

    fn propagate(&mut self, new: usize) -> Result<(), Stuck> {
        let source = self.edges[new].from;
        let inherited = self.moments[source].value.blame.len();
        let mut queue = VecDeque::from([new]);
        let mut joins = 0;
        while let Some(edge) = queue.pop_front() {
            self.steps += 1;
            let Edge { from, to, ref weight, constraint } = self.edges[edge];
            if self.is_met(edge, &self.moments[to].value.ticks) {
                continue;
            }
            let mut ticks = &self.moments[from].value.ticks + weight;
            let own = self.constraints[constraint].1.into_iter().flatten();
            let blame =
                own.fold(self.moments[from].value.blame.clone(), |list, it| list.push_front(it));
            let stuck = |count: usize, not_yet_known| Stuck {
                edge,
                blame: blame.iter().take(count).copied().collect(),
                not_yet_known,
            };
            if to == source && (joins == 0 || from == to) {
                return Err(stuck(blame.len().saturating_sub(inherited), None));
            }
            if to == Moment::START || joins > MAX_JOINS {
                return Err(stuck(usize::MAX, None));
            }
            let current = &self.moments[to];
            if (&ticks - &current.value.ticks).as_constant().is_none() {
                let in_scope = &self.outline.points[current.point].variables;
                if let Some(variable) =
                    ticks.variables().into_iter().find(|it| !in_scope.contains(it))
                {
                    return Err(stuck(usize::MAX, Some(variable)));
                }
                self.steps += current.incoming.len();
                let is_later = (&ticks - &current.value.ticks).is_plainly_natural();
                if !is_later
                    && !current
                        .incoming
                        .iter()
                        .all(|&other| self.edges[other].from == to || self.is_met(other, &ticks))
                {
                    ticks = self.above_both(to, &ticks);
                    joins += 1;
                } else if !is_later {
                    // This may lower the moment for some indices, so it too could go round for ever.
                    joins += usize::from(
                        joins > 0
                            || self.trail.iter().rev().take(16).any(|(raised, _)| *raised == to),
                    );
                }
            }
            joins += usize::from(to == source);
            let before = std::mem::replace(
                &mut self.moments[to].value,
                Value { ticks, reason: Some(constraint), blame },
            );
            self.trail.push((to, before));
            queue.extend(
                self.moments[to].outgoing.iter().filter(|&&next| self.edges[next].to != to),
            );
        }
        Ok(())
    }

    /// A time for `moment` that is at least `needed` and its present time, which are not ordered. The
    /// larger of each coefficient will do, unless that misses a deadline which itself is late enough.
    fn above_both(&self, moment: Moment, needed: &Poly) -> Poly {
        let MomentState { value, point, incoming, .. } = &self.moments[moment];
        let Point { facts, variables, .. } = &self.outline.points[*point];
        if self.outline.policy.takes_maxima {
            return Poly::primitive(Primitive::Max, [value.ticks.clone(), needed.clone()]);
        }
        let join = needed.join(&value.ticks);
        let deadline = self
            .deadlines
            .get_or_init(|| deadlines(self.outline))
            .get(moment)
            .and_then(Option::as_ref);
        let is_better = |deadline: &&Poly| {
            deadline.variables().iter().all(|it| variables.contains(it))
                && !facts.entails_at_least(deadline, &join)
                && incoming
                    .iter()
                    .all(|&edge| self.edges[edge].from == moment || self.is_met(edge, deadline))
        };
        deadline.filter(is_better).cloned().unwrap_or(join)
    }

    /// Moves each moment to its deadline, wherever that can be done.
    pub fn wait_for_deadlines(&mut self) {
        let deadlines = deadlines(self.outline);
        for moment in deadlines.ids().rev().filter(|&it| it != Moment::START) {
            let Some(offset) = deadlines[moment].clone() else { continue };
            let (point, earlier) =
                (self.moments[moment].point, Time { moment: Moment::START, offset });
            // A conflict leaves the schedule as it was, which is all that is needed.
            let _ = self.require(
                Constraint {
                    later: Time::at(moment),
                    earlier,
                    is_exact: false,
                    point,
                    cause: Cause::Order,
                },
                [None; 2],
            );
        }
    }

    /// Whether the edge would hold if its later moment were at `ticks`.
    fn is_met(&self, edge: usize, ticks: &Poly) -> bool {
        let Edge { from, weight, constraint, .. } = &self.edges[edge];
        let needed = &self.moments[*from].value.ticks + weight;
        let facts = &self.outline.points[self.constraints[*constraint].0.point].facts;
        if self.outline.policy.is_thorough {
            // Terms that cancel may lead to a proof, and the checker sees only the delay.
            return facts.entails_at_least(&(ticks - &needed), &Poly::ZERO);
        }
        facts.entails_at_least(ticks, &needed)
    }

    fn conflict(&mut self, stuck: Stuck, source: Moment, mark: Mark) -> Conflict {
        let broken = self.constraints[mark.constraints].0.clone();
        let ceiling = self.edges[stuck.edge].constraint;
        let held_up_by = self.hold_up(stuck.edge);
        self.restore(mark);
        let floor = self.moments[source].value.reason;
        let timed = |constraint: &Constraint| Timed {
            later: self.ticks(&constraint.later),
            earlier: self.ticks(&constraint.earlier),
            constraint: constraint.clone(),
        };
        let opposed =
            [Some(ceiling), floor].into_iter().flatten().filter_map(|it| self.constraints.get(it));
        Conflict {
            waited_until: self.outline.points[broken.point]
                .waited
                .as_ref()
                .map(|(_, _, time)| self.ticks(time)),
            broken: timed(&broken),
            opposed: opposed.map(|(constraint, _)| timed(constraint)).collect(),
            not_yet_known: stuck.not_yet_known,
            held_up_by,
            blame: stuck.blame,
        }
    }

    /// Follows the reasons behind an edge that cannot be met, back to a spawn or a cut that has to start
    /// later than its parent gets to it, and that the next action has to wait for.
    fn hold_up(&self, edge: usize) -> Option<(PointId, Poly)> {
        let Edge { from: mut moment, mut constraint, .. } = self.edges[edge];
        for _ in 0..LONGEST_TRACE {
            let MomentState { value, point, .. } = &self.moments[moment];
            let (next, reason) =
                (&self.constraints[constraint].0, &self.constraints[value.reason?].0);
            let is_waited_for = matches!(next.cause, Cause::Order | Cause::Deadline(..))
                && next.later.moment != moment
                && self.outline.points[next.point].after_start == Some(moment);
            if is_waited_for && !matches!(reason.cause, Cause::Order) {
                return Some((*point, value.ticks.clone()));
            }
            let ends = [reason.earlier.moment, reason.later.moment];
            (moment, constraint) = (ends.into_iter().find(|&it| it != moment)?, value.reason?);
        }
        None
    }

    /// Whether `constraint` puts an action after the one before it. A forward is not one: it may come early.
    fn is_written_step(&self, constraint: &Constraint) -> bool {
        let is_forward = || {
            self.outline.handovers.binary_search_by_key(&constraint.point, |it| it.point).is_ok()
        };
        matches!(constraint.cause, Cause::Order | Cause::Deadline(..)) && !is_forward()
    }

    /// The variables in scope at each moment, and every constraint.
    pub fn requirements(&self, hands_over_exactly: bool) -> (Vec<Vec<Symbol>>, Vec<Bound>) {
        let is_open_handover = |it: &Constraint| {
            matches!(it.cause, Cause::Meet(..))
                && (it.earlier.offset.has_unknowns() || it.later.offset.has_unknowns())
        };
        let points = &self.outline.points;
        let moments = self
            .moments
            .iter()
            .map(|moment| points[moment.point].variables.iter().copied().collect());
        let bounds = self.constraints.iter().map(|(it, _)| Bound {
            earlier: it.earlier.moment.position(),
            later: it.later.moment.position(),
            gap: &it.earlier.offset - &it.later.offset,
            // Explicit syntax has no inserted delays, so each action comes exactly when the last one ends.
            is_exact: it.is_exact
                || self.outline.options.syntax == Syntax::Explicit
                    && (self.is_written_step(it) || hands_over_exactly && is_open_handover(it)),
            unknowns: it.earlier.offset.unknowns().chain(it.later.offset.unknowns()).collect(),
            links_holes: matches!(it.cause, Cause::Meet(..))
                && it.earlier.offset.has_unknowns()
                && it.later.offset.has_unknowns(),
            facts: points[it.point].facts.clone(),
            span: points[it.point].span,
        });
        (moments.collect(), bounds.collect())
    }
}

/// Follows the fixed constraints backward from the start, which cannot move.
fn deadlines(outline: &Outline) -> Table<Moment, Option<Poly>> {
    let mut latest = Table::from(vec![None; outline.moments.len()]);
    latest[Moment::START] = Some(Poly::ZERO);
    for Constraint { later, earlier, is_exact, .. } in
        outline.constraints.iter().rev().chain(outline.constraints.iter().rev())
    {
        for (later, earlier) in
            std::iter::once((later, earlier)).chain(is_exact.then_some((earlier, later)))
        {
            let Some(limit) =
                latest[later.moment].as_ref().filter(|_| earlier.moment != Moment::START)
            else {
                continue;
            };
            let limit = &(limit + &later.offset) - &earlier.offset;
            if latest[earlier.moment]
                .as_ref()
                .is_none_or(|known| (known - &limit).is_plainly_natural())
            {
                latest[earlier.moment] = Some(limit);
            }
        }
    }
    latest
}
