//! What each move of the search asks of the schedule: the implicit rules for `[]` and `<>`.

use super::{Blamed, Cursor, Decision, Failure, Move, Search, State};
use crate::reconstruct::model::*;
use crate::reconstruct::policy::Pace;
use crate::reconstruct::prefix::Step;
use crate::reconstruct::schedule::Blame;

type Moved<T = ()> = Result<T, Blamed>;

impl Search<'_> {
    pub(super) fn perform(&mut self, op: &Op, chosen: Move) -> Moved {
        if let Op::Use { from, .. } | Op::Meet { from, .. } = op
            && self.is_in_turn(op)
        {
            self.state.last_branch = Some(from.clone());
        }
        match (op, chosen) {
            (Op::Born(slot), _) => self.place(*slot, self.cursor(*slot)),
            (Op::Gap { point, from, until, .. }, Move::When(slot)) => {
                self.insert_when(slot, *point, from, until.as_ref())?
            }
            (Op::Gap { point, .. }, Move::Hoist(slot)) => drop(self.take_next_now(slot, *point)?),
            (Op::Use { point, slot, stage, at, rigid, .. }, _) => {
                self.reach(*slot, *stage, at, *point, *rigid)?
            }
            (Op::Await { point, slot, stage, at, rigid }, _) => {
                self.await_step(*slot, *stage, at, *point, *rigid)?
            }
            (Op::Meet { handover, from, rigid }, Move::Candidate(candidate)) => {
                self.meet(*handover, candidate, from, *rigid)?
            }
            (Op::Fork { point, at }, Move::Hoist(slot)) => self.hoist(slot, at, *point)?,
            (Op::Fork { at, .. }, _) => {
                self.state.last_branch = Some(at.clone());
                self.state.outer = self.state.outer.push_front(self.state.clone());
            }
            (Op::Arm(arm), _) => {
                let outer = self.state.outer.clone();
                self.state = State {
                    arm: *arm,
                    outer: outer.clone(),
                    ..outer.first().cloned().unwrap_or_default()
                };
            }
            (Op::Join | Op::Leave, _) => {
                self.state = self.state.outer.first().cloned().unwrap_or_default()
            }
            (Op::Split(stream, readers), _) => {
                let cursor = self.cursor(*stream);
                self.remove(*stream);
                readers.iter().for_each(|&reader| self.place(reader, cursor.clone()));
            }
            (Op::Enter(slots), _) => {
                let taken: Vec<_> =
                    slots.iter().filter_map(|&slot| Some((slot, self.remove(slot)?))).collect();
                self.state.outer = self.state.outer.push_front(self.state.clone());
                (self.state.cursors, self.state.waiters) = Default::default();
                taken.into_iter().for_each(|(slot, cursor)| self.place(slot, cursor));
            }
            (Op::Gap { .. } | Op::Meet { .. }, _) => {}
        }
        self.add_barriers()
    }

    fn is_in_turn(&self, op: &Op) -> bool {
        let is_named =
            |point: PointId| self.outline.policy.in_turn.contains(&self.outline.points[point].span);
        self.outline.policy.pace == Pace::InTurn || self.outline.point_of(op).is_some_and(is_named)
    }

    /// A written action takes place at `stage` of `slot`.
    fn reach(
        &mut self,
        slot: SlotId,
        stage: usize,
        at: &Time,
        point: PointId,
        rigid: Option<SlotId>,
    ) -> Moved {
        let Cursor { due, .. } = self.advance(slot, stage, point, rigid)?;
        let step = self.outline.slots[slot].prefix.step(stage);
        self.require(at, &due, point, Cause::Ready(slot, stage), [slot; 2])?;
        if !matches!(step, Some(Step::Now)) {
            self.require(&due, at, point, Cause::Deadline(slot, stage), [slot; 2])?;
        }
        if matches!(step, Some(Step::When)) {
            if self.obstacle(slot, rigid).is_some() {
                return Err(self.out_of_step(slot, point, rigid));
            }
            self.begin_wait(slot, stage, at, point, true)?;
        }
        self.remove(slot);
        Ok(())
    }

    /// An action at `at` needs the step of `slot` at `stage` to have been taken.
    fn await_step(
        &mut self,
        slot: SlotId,
        stage: usize,
        at: &Time,
        point: PointId,
        rigid: Option<SlotId>,
    ) -> Moved {
        let prefix = &self.outline.slots[slot].prefix;
        if self.outline.slots[slot].is_searched && self.cursor(slot).stage <= stage {
            // The tick of a modality is known only once it is passed.
            let due = if matches!(prefix.step(stage), Some(Step::Now | Step::When)) {
                let Cursor { due, .. } = self.advance(slot, stage + 1, point, rigid)?;
                due.plus(&-&prefix.stages[stage + 1].wait)
            } else {
                self.advance(slot, stage, point, rigid)?.due
            };
            self.require(at, &due, point, Cause::Ready(slot, stage), [slot; 2])?;
        }
        self.decisions.push(Decision::Hoist { point, slot, stage: stage + 1 });
        Ok(())
    }

    /// ◇L and □R, between the times `from` and `until` of two written actions.
    fn insert_when(
        &mut self,
        slot: SlotId,
        point: PointId,
        from: &Time,
        until: Option<&Time>,
    ) -> Moved {
        let prefix = &self.outline.slots[slot].prefix;
        let stage = prefix.next_when(self.cursor(slot).stage).expect("a waiter has a `when` ahead");
        let Cursor { due, .. } = self.advance(slot, stage, point, None)?;
        self.not_before(&due, from, point, (slot, stage))?;
        if let Some(until) = until {
            self.require(until, &due, point, Cause::Ready(slot, stage), [slot; 2])?;
        }
        self.begin_wait(slot, stage, &due, point, false)?;
        self.place(
            slot,
            Cursor {
                stage: stage + 1,
                due: due.plus(&prefix.stages[stage + 1].wait),
                pushed_by: None,
            },
        );
        Ok(())
    }

    /// Every other slot must have come to its `[]` or `<>` by the time `at` of the `when`.
    fn begin_wait(
        &mut self,
        waiter: SlotId,
        stage: usize,
        at: &Time,
        point: PointId,
        is_written: bool,
    ) -> Moved {
        self.schedule.steps += self.state.cursors.size();
        for (&slot, cursor) in
            self.state.cursors.clone().iter().filter(|(slot, _)| **slot != waiter)
        {
            if let Some(patient) = self.outline.slots[slot]
                .prefix
                .next_modality(cursor.stage)
                .filter(|&it| it > cursor.stage)
            {
                let last = self.advance(slot, patient - 1, point, None)?;
                self.require(at, &last.due, point, Cause::Ready(slot, last.stage), [slot, waiter])?;
                let cursor = self.advance(slot, patient, point, None)?;
                self.place(slot, Cursor { pushed_by: Some(waiter), ..cursor });
            }
        }
        self.state.last_when = Some((self.decisions.len(), waiter, at.clone()));
        self.decisions.push(Decision::When {
            point,
            slot: waiter,
            stage,
            at: at.clone(),
            is_written,
        });
        Ok(())
    }

    fn take_next_now(&mut self, slot: SlotId, point: PointId) -> Moved<Cursor> {
        let stage = self.outline.slots[slot]
            .prefix
            .next_modality(self.cursor(slot).stage)
            .expect("it can be hoisted");
        self.advance(slot, stage + 1, point, None)
    }

    fn hoist(&mut self, slot: SlotId, branch: &Time, point: PointId) -> Moved {
        let opened = self.take_next_now(slot, point)?;
        self.decisions.push(Decision::Hoist { point, slot, stage: opened.stage });
        self.require(
            branch,
            &Time::at(opened.due.moment),
            point,
            Cause::NowAndBranch(slot),
            [slot; 2],
        )
    }

    /// id: both sides come to the candidate's stages, and have the same type at some time after `from`.
    fn meet(
        &mut self,
        handover: HandoverId,
        candidate: usize,
        from: &Time,
        rigid: Option<SlotId>,
    ) -> Moved {
        let Handover { used, provided, point, ref candidates, .. } =
            self.outline.handovers[handover];
        let stages = (candidates[candidate].used, candidates[candidate].provided);
        let both = [used, provided];
        let blame = self.blame(both).into_iter().flatten();
        let reach = |this: &mut Self, slot, stage| {
            let pushed_by = this.cursor(slot).pushed_by.filter(|_| this.outline.policy.is_thorough);
            let waiter = pushed_by.map(|waiter| (waiter, this.state.arm));
            this.advance(slot, stage, point, rigid)
                .map_err(|_| blame.clone().chain(waiter).collect::<Blamed>())
        };
        let (given, needed) =
            (reach(self, used, stages.0)?.due, reach(self, provided, stages.1)?.due);
        let cause = Cause::Meet(handover, stages.0, stages.1);
        // A `[]` may be ready early, and a `<>` may come late. The other side sets the time.
        let constraint = match (
            self.outline.slots[used].prefix.step(stages.0),
            self.outline.slots[provided].prefix.step(stages.1),
        ) {
            (_, Some(Step::Now)) => {
                Constraint { later: given, earlier: needed, is_exact: false, point, cause }
            }
            (step, _) => Constraint {
                later: needed,
                earlier: given,
                is_exact: !matches!(step, Some(Step::Now)),
                point,
                cause,
            },
        };
        let fixed = if matches!(self.outline.slots[provided].prefix.step(stages.1), Some(Step::Now))
        {
            (used, stages.0)
        } else {
            (provided, stages.1)
        };
        self.not_before(&constraint.later, from, point, fixed)
            .map_err(|blamed| blamed.into_iter().chain(blame.clone()).collect::<Blamed>())?;
        self.add(constraint, self.blame(both))?;
        self.decisions.push(Decision::Pick { handover, candidate });
        Ok(())
    }

    /// The stage of a slot, which is `due`, must not be past at `from`, nor at the last `when`.
    fn not_before(
        &mut self,
        due: &Time,
        from: &Time,
        point: PointId,
        (slot, stage): (SlotId, usize),
    ) -> Moved {
        self.require(due, from, point, Cause::Deadline(slot, stage), [slot; 2])?;
        match self.state.last_when.clone() {
            Some((_, waiter, at)) => {
                self.require(due, &at, point, Cause::Deadline(slot, stage), [slot, waiter])
            }
            None => Ok(()),
        }
    }

    /// Takes the steps of `slot` up to `target`, each at whatever earlier time it needs. □L and ◇R.
    fn advance(
        &mut self,
        slot: SlotId,
        target: usize,
        point: PointId,
        rigid: Option<SlotId>,
    ) -> Moved<Cursor> {
        let prefix = &self.outline.slots[slot].prefix;
        let Cursor { stage: start, mut due, pushed_by } = self.cursor(slot);
        if start > target || prefix.next_when(start).is_some_and(|when| when < target) {
            return Err(self.out_of_step(slot, point, rigid));
        }
        for stage in start..target {
            if matches!(prefix.step(stage), Some(Step::Now)) {
                let at = self.schedule.new_moment(point);
                self.require(&at, &due, point, Cause::Ready(slot, stage), [slot; 2])?;
                self.open(slot, stage, &at, point);
                due = at;
            }
            due = due.plus(&prefix.stages[stage + 1].wait);
        }
        let cursor = Cursor { stage: target, due, pushed_by };
        self.place(slot, cursor.clone());
        Ok(cursor)
    }

    /// A `now` cannot go back past a branch, nor past a `when` unless its channel stays patient.
    fn open(&mut self, slot: SlotId, stage: usize, at: &Time, point: PointId) {
        let stays_patient =
            matches!(self.outline.slots[slot].prefix.step(stage + 1), Some(Step::Now));
        let when = self.state.last_when.clone().filter(|_| !stays_patient);
        let barrier = |earlier: &Time, cause| Constraint {
            later: at.clone(),
            earlier: earlier.clone(),
            is_exact: false,
            point,
            cause,
        };
        if let Some((_, waiter, time)) = &when {
            self.barriers.push((
                barrier(time, Cause::NowAfterWhen(slot, *waiter)),
                self.blame([slot, *waiter]),
            ));
        }
        if let Some(time) = &self.state.last_branch {
            self.barriers.push((barrier(time, Cause::NowAndBranch(slot)), self.blame([slot; 2])));
        }
        self.decisions.push(Decision::Now {
            slot,
            stage,
            at: at.clone(),
            after: when.map(|it| it.0),
            arm: self.state.arm,
        });
    }

    fn add_barriers(&mut self) -> Moved {
        for (constraint, blame) in std::mem::take(&mut self.barriers) {
            let (before, point, cause) =
                (self.schedule.mark().raises, constraint.point, constraint.cause);
            self.add(constraint, blame)?;
            // Raising the `now` alone only uses up slack.
            if let (Cause::NowAndBranch(slot), 2..) = (cause, self.schedule.mark().raises - before)
            {
                self.branch_delayed_something = true;
                if self.branches_must_not_delay {
                    return Err(self.out_of_step(slot, point, None));
                }
            }
        }
        Ok(())
    }

    /// A slot, with its stage, that forbids a `when` on `waiter` here.
    pub(super) fn obstacle(
        &self,
        waiter: SlotId,
        rigid: Option<SlotId>,
    ) -> Option<(SlotId, usize)> {
        if let Some(slot) = rigid {
            return Some((slot, self.outline.slots[slot].prefix.last()));
        }
        self.state.cursors.iter().filter(|(slot, _)| **slot != waiter).find_map(
            |(&slot, cursor)| {
                let prefix = &self.outline.slots[slot].prefix;
                let stage = prefix.next_modality(cursor.stage).unwrap_or(prefix.last());
                (!matches!(prefix.step(stage), Some(Step::Now))).then_some((slot, stage))
            },
        )
    }

    fn out_of_step(&mut self, slot: SlotId, point: PointId, rigid: Option<SlotId>) -> Blamed {
        let obstacle = self.obstacle(slot, rigid).filter(|_| self.state.waiters.contains(&slot));
        match obstacle {
            Some((other, stage)) => {
                let cursor = self.cursor(other);
                let prefix = &self.outline.slots[other].prefix;
                let due = &self.schedule.ticks(&cursor.due)
                    + &(&prefix.wait_until(stage) - &prefix.wait_until(cursor.stage));
                self.record(
                    point,
                    1,
                    Failure::Impatient { point, waiter: slot, other: (other, stage), due },
                );
            }
            None => self.record(point, 0, Failure::OutOfStep { point, slot }),
        }
        self.blame([slot, obstacle.map_or(slot, |(other, _)| other)])
            .into_iter()
            .flatten()
            .collect()
    }

    fn require(
        &mut self,
        later: &Time,
        earlier: &Time,
        point: PointId,
        cause: Cause,
        slots: [SlotId; 2],
    ) -> Moved {
        if later == earlier {
            return Ok(());
        }
        self.add(
            Constraint {
                later: later.clone(),
                earlier: earlier.clone(),
                is_exact: false,
                point,
                cause,
            },
            self.blame(slots),
        )
    }

    fn add(&mut self, constraint: Constraint, blame: [Option<Blame>; 2]) -> Moved {
        let point = constraint.point;
        self.schedule.require(constraint, blame).map_err(|mut conflict| {
            let blamed = std::mem::take(&mut conflict.blame);
            self.schedule.steps += blamed.len();
            self.record(point, 1, Failure::Conflict(conflict));
            blamed
        })
    }

    /// Among failures at one point the first wins, unless a later one has more to say.
    fn record(&mut self, point: PointId, detail: u8, failure: Failure) {
        if self.furthest.as_ref().is_none_or(|(rank, _)| (point, detail) > *rank) {
            self.furthest = Some(((point, detail), failure));
        }
    }

    fn blame(&self, slots: [SlotId; 2]) -> [Option<Blame>; 2] {
        [
            Some((slots[0], self.state.arm)),
            (slots[0] != slots[1]).then_some((slots[1], self.state.arm)),
        ]
    }

    fn cursor(&self, slot: SlotId) -> Cursor {
        self.state.cursors.get(&slot).cloned().unwrap_or_else(|| Cursor {
            stage: 0,
            due: self.outline.slots[slot].due(0),
            pushed_by: None,
        })
    }

    fn place(&mut self, slot: SlotId, cursor: Cursor) {
        if self.outline.slots[slot].prefix.next_when(cursor.stage).is_some() {
            self.state.waiters.insert_mut(slot);
        } else {
            self.state.waiters.remove_mut(&slot);
        }
        self.state.cursors.insert_mut(slot, cursor);
    }

    fn remove(&mut self, slot: SlotId) -> Option<Cursor> {
        let cursor = self.state.cursors.get(&slot).cloned();
        self.state.cursors.remove_mut(&slot);
        self.state.waiters.remove_mut(&slot);
        cursor
    }
}
