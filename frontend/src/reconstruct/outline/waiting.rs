//! An action may need a proof or potential that is still on its way. Only the checker's arithmetic can
//! tell, so the outline notes what each action could wait for, and a retry has it wait.

use std::collections::{BTreeMap, BTreeSet};

use super::{Timeline, Walk};
use crate::reconstruct::model::*;
use crate::reconstruct::prefix::Step;
use crate::source::Span;

/// For how many of the newest slots a delay may wait.
const SLOTS_BEFORE_A_DELAY: usize = 4;

/// The open slots with a proof or a payment that is not due yet, each with the stage of the last.
#[derive(Clone, Default)]
pub(super) struct Pending {
    /// Of those that come in before the process has to do anything.
    incoming: BTreeMap<SlotId, usize>,
    /// Of all before the first modality.
    near: BTreeMap<SlotId, usize>,
    /// Of those that come in behind a modality.
    distant: BTreeMap<SlotId, usize>,
    /// The open slots whose steps are timed by the search.
    searched: BTreeSet<SlotId>,
}

impl Pending {
    pub fn hold(&mut self, slot: SlotId, Slot { prefix, starts_late, is_searched, .. }: &Slot) {
        let last_if_later = |end: usize| {
            let last =
                end.checked_sub(1).filter(|&it| *starts_late || !prefix.wait_until(it).is_zero());
            last.map(|stage| (slot, stage))
        };
        let modality = prefix.next_modality(0).unwrap_or(prefix.last());
        self.incoming.extend(last_if_later(prefix.incoming()));
        self.near.extend(last_if_later(modality));
        let comes_in = |stage: &usize| prefix.step(*stage).is_some_and(Step::is_incoming);
        self.distant.extend((modality..prefix.last()).rfind(comes_in).map(|stage| (slot, stage)));
        self.searched.extend(is_searched.then_some(slot));
    }

    pub fn release(&mut self, slot: SlotId) {
        for slots in [&mut self.incoming, &mut self.near, &mut self.distant] {
            slots.remove(&slot);
        }
        self.searched.remove(&slot);
    }

    pub fn has_near_news(&self) -> bool {
        !self.near.is_empty()
    }

    /// Even an action with a fixed time can have a `now` or a `when` put before it.
    pub fn has_distant_news(&self) -> bool {
        !self.distant.is_empty()
    }

    fn len(&self) -> usize {
        self.incoming.len() + self.near.len() + self.distant.len()
    }
}

impl Walk<'_> {
    /// Whether a retry holds back the action at `span`. If not, notes that one could.
    pub(super) fn should_wait(&mut self, span: Span, line: &Timeline) -> bool {
        let is_held_back = self.policy.held_back.contains_key(&span);
        if !is_held_back {
            self.note_could_wait(span, line);
        }
        is_held_back
    }

    fn note_could_wait(&mut self, action: Span, line: &Timeline) {
        let steps = line.pending.len();
        if steps > 0 {
            let near_steps = steps - line.pending.distant.len();
            self.out.could_wait.push(CouldWait {
                action,
                work: line.work.clone(),
                steps,
                near_steps,
            });
        }
    }

    /// A step cannot be placed inside a delay of symbolic length, so the policy may put it before one.
    pub(super) fn clear_for_delay(&mut self, delay: &Node, line: &Timeline) {
        let (point, span) = (delay.point, self.out.points[delay.point].span);
        let counts = self.policy.before_delay.get(&span);
        for &slot in line.pending.searched.iter().rev().take(SLOTS_BEFORE_A_DELAY) {
            let taken = counts.and_then(|it| it.get(&slot)).copied().unwrap_or(0);
            if let Some(stage) = taken.checked_sub(1) {
                let (at, rigid) = (delay.at.clone(), line.rigid.first().copied());
                self.out.ops.push(Op::Await { point, slot, stage, at, rigid });
            }
            let has_more = taken < self.out.slots[slot].prefix.last();
            self.out.could_precede.extend(has_more.then_some((span, slot)));
        }
    }

    /// A cut starts with no potential, and so does a coercion. The policy may have the parent pay on the
    /// slots that it takes first. Gives the entries of `paid_until` to restore once it has ended.
    pub(super) fn prepay_all(
        &mut self,
        taken: &[SlotId],
        cut: &Node,
        line: &Timeline,
    ) -> Vec<(SlotId, usize)> {
        let prepay = |&slot: &SlotId| {
            let stage = self.prepay(slot, cut, line)?;
            Some((slot, self.paid_until.insert(slot, stage).unwrap_or(0)))
        };
        taken.iter().filter_map(prepay).collect()
    }

    /// Also takes any `now` or `when` before the payments. Gives the stage that the slot is then at.
    fn prepay(&mut self, slot: SlotId, cut: &Node, line: &Timeline) -> Option<usize> {
        let (point, span) = (cut.point, self.out.points[cut.point].span);
        let prefix = self.out.slots[slot].prefix.clone();
        let first = self.paid_until.get(&slot).copied().unwrap_or(0);
        let payments =
            (first..prefix.last()).filter(|&it| matches!(prefix.step(it), Some(Step::Pay(_))));
        let payments: Vec<usize> = payments.collect();
        let count =
            self.policy.prepaid.get(&slot).and_then(|it| it.get(&span)).copied().unwrap_or(0);
        self.out.could_prepay.extend((count < payments.len()).then_some((span, slot)));
        let stage = *payments.get(count.checked_sub(1)?)?;
        self.require(&cut.at, &self.out.slots[slot].due(stage), point, Cause::Ready(slot, stage));
        let (at, rigid) = (cut.at.clone(), line.rigid.first().copied());
        self.out.ops.push(Op::Await { point, slot, stage, at, rigid });
        Some(stage + 1)
    }

    /// Has the action at `point` wait for as much as the policy says, the mildest demands first.
    pub(super) fn hold_back(&mut self, point: PointId, at: &Time, line: &Timeline) {
        let span = self.out.points[point].span;
        self.note_could_wait(span, line);
        let Pending { incoming, near, distant, .. } = &line.pending;
        let count = self.policy.held_back.get(&span).copied().unwrap_or(0);
        for (&slot, &stage) in incoming.iter().chain(near).take(count) {
            self.require(at, &self.out.slots[slot].due(stage), point, Cause::Ready(slot, stage));
        }
        for (&slot, &stage) in
            distant.iter().take(count.saturating_sub(incoming.len() + near.len()))
        {
            let (at, rigid) = (at.clone(), line.rigid.first().copied());
            self.out.ops.push(Op::Await { point, slot, stage, at, rigid });
        }
    }
}
