//! Temporal subtyping. `A <= B` holds exactly when a forward from `A` to `B` can be reconstructed, so an
//! argument is treated as a small process that forwards it at the type that is asked for.

use super::{State, Timeline, Walk};
use crate::kernel::fault::{self, Disposal, Judged, Taker, TypeSource};
use crate::reconstruct::model::*;
use crate::reconstruct::policy::Sharing;
use crate::reconstruct::prefix::Prefix;
use crate::source::Span;
use crate::symbol::Symbol;
use crate::syntax::{Ident, Role};
use crate::types::Ty;

impl Walk<'_> {
    /// At `action`, gives `y` to `receiver`, which takes it at type `expected`.
    pub(super) fn argument(
        &mut self,
        y: Ident,
        how: Disposal,
        expected: Ty,
        receiver: Symbol,
        action: &Node,
        state: &mut State,
    ) -> Judged<HandoverId> {
        let used = state.context.take(y, how)?;
        let paid_before = self.prepay_all(&[used], action, &state.line);
        let handover = self.coercion(y, used, expected, receiver, &mut state.line);
        self.paid_until.extend(paid_before);
        handover
    }

    /// The same, for a slot that has left the context.
    pub(super) fn coercion(
        &mut self,
        y: Ident,
        used: SlotId,
        expected: Ty,
        receiver: Symbol,
        parent: &mut Timeline,
    ) -> Judged<HandoverId> {
        let mut line = self.enter(&[used], parent);
        let provided =
            self.slot(y.name, Role::Provider, expected, TypeSource::after(y.span), &mut line);
        let handover = self.handover(used, provided, Some(receiver), [y.span; 2], &line)?;
        self.out.ops.push(Op::Leave);
        Ok(handover)
    }

    /// The spans are those of the used channel's name, and of the action.
    pub(super) fn handover(
        &mut self,
        used: SlotId,
        provided: SlotId,
        receiver: Option<Symbol>,
        spans: [Span; 2],
        line: &Timeline,
    ) -> Judged<HandoverId> {
        let (from, to) =
            (self.out.slots[used].prefix.clone(), self.out.slots[provided].prefix.clone());
        // A coercion's own end has had no chance to receive anything early.
        let unread = (from.incoming(), if receiver.is_some() { 0 } else { to.incoming() });
        self.out.hands_on_unread |= unread != (0, 0);
        let least = if self.policy.sharing == Sharing::TakeAll { unread } else { (0, 0) };
        let least = (least.0.max(self.paid_until.get(&used).copied().unwrap_or(0)), least.1);

        let mut candidates = Vec::new();
        let mut deepest_mismatch = None;
        for (i, j) in stage_pairs(&from, &to, self.policy.endless_reach().stages)
            .into_iter()
            .filter(|&(i, j)| i >= least.0 && j >= least.1 || (i, j) == (from.last(), to.last()))
        {
            let mut inner = line.forked();
            inner.learn(
                from.assumptions(from.incoming()..i).chain(to.assumptions(to.incoming()..j)),
            );
            let cores = [from.stages[i].core, to.stages[j].core];
            match self.types.subtype(cores[0], cores[1], &inner.known.facts) {
                Ok(equations) => candidates.push(Candidate { used: i, provided: j, equations }),
                Err(mismatch) => deepest_mismatch = Some((cores, mismatch)),
            }
        }
        if let Some((cores, mismatch)) = deepest_mismatch.filter(|_| candidates.is_empty()) {
            let taker =
                receiver.map_or(Taker::Provided(self.out.slots[provided].name), Taker::Receiver);
            let channel = self.out.slots[used].name;
            return Err(fault::Cause::WrongType { channel, cores, taker, mismatch }.at(spans[0]));
        }

        if self.policy.frugal.contains(&spans[1]) {
            let least = candidates[0].outlay([&from, &to]);
            candidates.retain(|it| it.outlay([&from, &to]) <= least);
        }

        let (id, point) = (self.out.handovers.next_id(), self.point(spans[1], line));
        match &candidates[..] {
            [only] if from.is_rigid() && to.is_rigid() => {
                let (earlier, later) = (
                    self.out.slots[used].due(only.used),
                    self.out.slots[provided].due(only.provided),
                );
                let cause = Cause::Meet(id, only.used, only.provided);
                self.out.constraints.push(Constraint {
                    later: later.clone(),
                    earlier,
                    is_exact: true,
                    point,
                    cause,
                });
                if receiver.is_none() {
                    self.require(
                        &later,
                        &line.now,
                        point,
                        Cause::Deadline(provided, only.provided),
                    );
                }
            }
            _ => {
                self.gap(point, None, line);
                self.out.ops.push(Op::Meet {
                    handover: id,
                    from: line.now.clone(),
                    rigid: line.rigid.first().copied(),
                });
            }
        }
        self.out.handovers.push(Handover {
            used,
            provided,
            receiver,
            point,
            arm: line.arm,
            candidates,
        });
        Ok(id)
    }
}

/// Structural subtyping keeps every constructor, so both sides must have equally many steps left.
fn stage_pairs(from: &Prefix, to: &Prefix, endless_stages: usize) -> Vec<(usize, usize)> {
    if !from.is_endless && !to.is_endless {
        return (0..=from.last().min(to.last()))
            .rev()
            .map(|left| (from.last() - left, to.last() - left))
            .collect();
    }
    let early = |prefix: &Prefix| 0..=prefix.last().min(endless_stages);
    let mut pairs: Vec<_> = early(from).flat_map(|i| early(to).map(move |j| (i, j))).collect();
    pairs.sort_by_key(|(i, j)| i + j);
    pairs.push((from.last(), to.last()));
    pairs
}
