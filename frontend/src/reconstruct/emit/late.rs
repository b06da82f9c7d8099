//! Writes the cut that starts a spawn late: `z : ({d})A <- ( delay {d} ; z <- f y )`.
//!
//! A cut takes no potential, so what the call needs is paid to it along its channel:
//! `z : <{p}| ({d})A <- ( get z {p} ; delay {d} ; z <- f y ) ; pay z {p}`.

use super::Emitter;
use super::line::Line;
use super::snag::{Oversized, Written};
use crate::arith::{Facts, Poly};
use crate::reconstruct::model::{Node, SlotId};
use crate::syntax::*;

impl Emitter<'_> {
    /// `line` has come to the spawn, which makes its `call` at `start`.
    pub(super) fn late_spawn(
        &mut self,
        start: &Node,
        mut call: Box<Call>,
        result: SlotId,
        line: &mut Line,
    ) -> Written<()> {
        let (at, span) = (self.plan.schedule.ticks(&start.at), line.span);
        let (name, takes) = (call.provides, call.uses.clone());
        if line.facts.entails_equal(&at, &line.now) && !self.before_point.contains_key(&start.point)
        {
            self.arrive(start, line)?;
            self.coerce_all(start, &mut call, line)?;
            line.actions.push(Action {
                kind: ActionKind::Spawn(call),
                span,
                origin: Origin::Written,
            });
            self.hold(result, line);
            line.rename(result, name.name);
            return Ok(());
        }
        self.late_spawns.push(span);
        let ty = self
            .type_of(result, &(&at - &line.now), span)
            .ok_or_else(|| Oversized::Result(name.name).at(span))?;
        // In `y <- f y`, the cut cannot provide the name that it takes, nor that of its coercion.
        if takes.iter().any(|it| it.name == name.name) {
            let coerced = self.stand_in(name.name);
            call.provides.name = self.stand_in(coerced);
        }
        let provides = call.provides;

        let taken: Vec<SlotId> = start.arguments.iter().map(|&it| self.sides(it)[0].0).collect();
        let mut inner = self.split_off(&taken, line);
        self.arrive(start, &mut inner)?;
        self.coerce_all(start, &mut call, &mut inner)?;
        let funds = shortfall(&inner.actions, &start.spends, &line.facts);
        let payment = (!funds.is_zero()).then(|| line.expr(&funds)).transpose()?;
        inner.potential = &inner.potential + &funds;
        inner.spend_leftover(inner.actions.len())?;
        let mut cut_type = ty.clone();
        if let Some(amount) = &payment {
            inner.insert(ActionKind::Get(provides, amount.clone()));
            inner.actions.rotate_right(1);
            let kind = TypeKind::Potential(Role::Client, amount.clone(), Box::new(cut_type));
            cut_type = Type { kind, span };
        }
        let ending = Ending { kind: EndingKind::TailCall(call), span, origin: Origin::Written };
        let body = Process { actions: inner.actions, ending };
        line.insert(ActionKind::Cut(Box::new(Cut { provides, ty: cut_type, takes, body })));
        if let Some(amount) = payment {
            line.potential = &line.potential - &funds;
            line.insert(ActionKind::Pay(provides, amount));
        }
        if provides.name != name.name {
            let kind = EndingKind::Forward(name, provides);
            let ending = Ending { kind, span, origin: Origin::Reconstructed };
            let body = Process { actions: Vec::new(), ending };
            let renaming = Cut { provides: name, ty, takes: vec![provides], body };
            line.insert(ActionKind::Cut(Box::new(renaming)));
        }
        self.hold_from(&at, result, line);
        line.rename(result, name.name);
        Ok(())
    }
}

/// The potential that a process must start with, to take `actions` and then spend `last`.
fn shortfall(actions: &[Action], last: &Poly, facts: &Facts) -> Poly {
    let expenses = actions.iter().filter_map(|action| match &action.kind {
        ActionKind::Pay(_, amount) => Some(Poly::of(amount)),
        ActionKind::Get(_, amount) => Some(-&Poly::of(amount)),
        _ => None,
    });
    let (mut spent, mut most) = (Poly::ZERO, Poly::ZERO);
    for expense in expenses.chain([last.clone()]) {
        spent = &spent + &expense;
        if spent.has_unknowns() {
            // The amounts are still being inferred, so only the sum of all expenses is sure to do.
            most = spent.clone();
        } else if !facts.entails_at_least(&most, &spent) {
            let is_more = facts.entails_at_least(&spent, &most);
            most = if is_more { spent.clone() } else { most.join(&spent) };
        }
    }
    most
}
