//! Writes the explicit process: the written actions at their solved times, and all that lies between.

mod late;
mod line;
mod snag;

use rustc_hash::{FxHashMap, FxHashSet};

use super::model::*;
use super::policy::Sharing;
use super::prefix::Step;
use super::search::{Decision, Plan};
use crate::arith::{Condition, Poly};
use crate::source::Span;
use crate::symbol::Symbol;
use crate::syntax::*;
use crate::types::Types;
use line::{Line, Urgency};
use snag::Written;
pub(super) use snag::{Oversized, Snag};

pub(super) struct Emitted {
    pub body: Process,
    /// The name that inserted cuts use in place of each channel.
    pub stand_ins: FxHashMap<Symbol, Symbol>,
    pub late_spawns: Vec<Span>,
}

/// The `snag` at `span` was met in the written `action`.
pub(super) struct Unwritten {
    pub action: Span,
    pub snag: Snag,
    pub span: Span,
}

pub(super) fn emit(
    outline: &Outline,
    plan: &Plan<'_>,
    types: &Types,
) -> Result<Emitted, Box<Unwritten>> {
    let body = outline.body.as_ref().expect("an outline without errors has a body");
    let (before_point, nows_in_arm, nows, stops, left_to_cuts, stand_ins) = Default::default();
    let names = outline.slots.iter().map(|slot| slot.name).collect();
    let mut emitter = Emitter {
        outline,
        plan,
        left_to_cuts,
        types,
        before_point,
        nows_in_arm,
        nows,
        stops,
        names,
        stand_ins,
        late_spawns: Vec::new(),
        reached: outline.points[PointId::START].span,
    };
    emitter.index(body);
    let mut line =
        Line::start(outline.points[PointId::START].facts.clone(), outline.potential.clone());
    emitter.enter_arm(ArmId::WHOLE, &mut line);
    outline.parameters.iter().for_each(|&slot| emitter.hold(slot, &mut line));
    match emitter.block(body, line) {
        Ok(body) => {
            Ok(Emitted { body, stand_ins: emitter.stand_ins, late_spawns: emitter.late_spawns })
        }
        Err(found) => {
            let (snag, span) = *found;
            Err(Box::new(Unwritten { action: emitter.reached, snag, span }))
        }
    }
}

struct Emitter<'a> {
    outline: &'a Outline,
    plan: &'a Plan<'a>,
    types: &'a Types,
    /// Positions among the decisions: of the `when`s and hoists before a point, and the `now`s of an arm.
    before_point: FxHashMap<PointId, Vec<usize>>,
    nows_in_arm: FxHashMap<ArmId, Vec<usize>>,
    /// For the arms that are being written: the time of each `now`, and the `when` that it follows.
    nows: FxHashMap<(SlotId, usize), (Poly, Option<usize>)>,
    /// The stages at which a slot is used with steps still ahead, which must not be taken for it.
    stops: FxHashMap<SlotId, Vec<(ArmId, usize)>>,
    /// The slots whose potential is for a cut to get, with the arm and the point of each such cut.
    left_to_cuts: FxHashMap<SlotId, Vec<(ArmId, PointId)>>,
    names: FxHashSet<Symbol>,
    stand_ins: FxHashMap<Symbol, Symbol>,
    late_spawns: Vec<Span>,
    /// The written action that is being emitted.
    reached: Span,
}

impl Emitter<'_> {
    fn index(&mut self, body: &Block) {
        for (position, decision) in self.plan.decisions.iter().enumerate() {
            match *decision {
                Decision::Now { arm, .. } => {
                    self.nows_in_arm.entry(arm).or_default().push(position)
                }
                Decision::When { point, .. } | Decision::Hoist { point, .. } => {
                    self.before_point.entry(point).or_default().push(position)
                }
                Decision::Pick { .. } => {}
            }
        }
        for id in self.outline.handovers.ids() {
            self.sides(id)
                .into_iter()
                .for_each(|(slot, stage)| self.stop(slot, stage, self.outline.handovers[id].arm));
        }
        self.index_written_steps(body, ArmId::WHOLE);
    }

    fn index_written_steps(&mut self, block: &Block, arm: ArmId) {
        for (node, _) in &block.nodes {
            node.acts_on.into_iter().for_each(|(slot, stage)| self.stop(slot, stage, arm));
            if let Some((slots, body)) = node.cut.as_deref() {
                for &slot in
                    slots.iter().filter(|_| self.outline.policy.sharing != Sharing::TakeAll)
                {
                    self.left_to_cuts.entry(slot).or_default().push((arm, node.point));
                }
                self.index_written_steps(body, arm);
            }
        }
        match &block.end {
            End::Case(_, arms) => {
                arms.iter().for_each(|(_, arm)| self.index_written_steps(&arm.body, arm.id))
            }
            End::If(_, arms) => {
                arms.iter().for_each(|(_, arm)| self.index_written_steps(&arm.body, arm.id))
            }
            _ => {}
        }
    }

    fn stop(&mut self, slot: SlotId, stage: usize, arm: ArmId) {
        if stage < self.outline.slots[slot].prefix.last() {
            for origin in self.outline.origins(slot) {
                self.stops.entry(origin).or_default().push((arm, stage));
            }
        }
    }

    /// The used and the provided slot of a handover, each with the stage at which they meet.
    fn sides(&self, id: HandoverId) -> [(SlotId, usize); 2] {
        let handover = &self.outline.handovers[id];
        let candidate = &handover.candidates[self.plan.picks[id]];
        [(handover.used, candidate.used), (handover.provided, candidate.provided)]
    }

    fn enter_arm(&mut self, arm: ArmId, line: &mut Line) {
        line.arm = arm;
        for &position in self.nows_in_arm.get(&arm).into_iter().flatten() {
            if let Decision::Now { slot, stage, at, after, .. } = &self.plan.decisions[position] {
                self.nows.insert((*slot, *stage), (self.plan.schedule.ticks(at), *after));
                self.refresh(*slot, line);
            }
        }
    }

    fn arm(&mut self, arm: &Arm, mut line: Line) -> Written<Process> {
        self.enter_arm(arm.id, &mut line);
        arm.born.into_iter().for_each(|slot| self.hold(slot, &mut line));
        let body = self.block(&arm.body, line);
        for &position in self.nows_in_arm.get(&arm.id).into_iter().flatten() {
            if let Decision::Now { slot, stage, .. } = self.plan.decisions[position] {
                self.nows.remove(&(slot, stage));
            }
        }
        body
    }

    fn block(&mut self, block: &Block, mut line: Line) -> Written<Process> {
        for (node, action) in &block.nodes {
            self.action(node, action.clone(), &mut line)?;
        }
        let last = &block.last;
        let span = self.outline.points[last.point].span;
        (line.span, self.reached) = (span, span);
        if !matches!(block.end, End::Forward(_) | End::Impossible | End::Open) {
            self.arrive(last, &mut line)?;
        }
        let kind = match &block.end {
            End::Close(x) => {
                line.spend_leftover(line.actions.len() - last.work.len())?;
                EndingKind::Close(*x)
            }
            End::Forward(handover) => {
                let kind = self.forward(*handover, &mut line)?;
                line.do_work(&last.work);
                line.spend_leftover(line.actions.len())?;
                kind
            }
            End::TailCall(call, handover) => {
                self.tail_call(last, call.clone(), *handover, &mut line)?
            }
            End::Impossible => {
                self.reach_contradiction(&mut line)?;
                line.do_work(&last.work);
                EndingKind::Impossible
            }
            End::Open => {
                self.settle(Urgency::Incoming, &mut line)?;
                line.do_work(&last.work);
                EndingKind::Impossible
            }
            End::Case(x, arms) => {
                let actions = std::mem::take(&mut line.actions);
                let branches = arms.iter().zip(std::iter::repeat_n(line, arms.len()));
                let branches = branches.map(|((label, arm), line)| {
                    Ok(Branch { label: *label, body: self.arm(arm, line)? })
                });
                let kind = EndingKind::Case(*x, branches.collect::<Written<_>>()?);
                return Ok(Process {
                    actions,
                    ending: Ending { kind, span, origin: block.origin },
                });
            }
            End::If(prop, arms) => {
                let mut branch = |(known, arm): &(Option<Condition>, Arm)| {
                    let mut inner = line.without_actions();
                    inner.facts =
                        known.iter().fold(inner.facts, |facts, it| facts.with(it.clone()));
                    self.arm(arm, inner).map(Box::new)
                };
                EndingKind::If(prop.clone(), branch(&arms[0])?, branch(&arms[1])?)
            }
        };
        Ok(Process { actions: line.actions, ending: Ending { kind, span, origin: block.origin } })
    }

    /// Everything that comes before the action of `node`.
    fn arrive(&mut self, node: &Node, line: &mut Line) -> Written<()> {
        line.span = self.outline.points[node.point].span;
        line.expected = self.outline.points[node.point].facts.clone();
        let at = self.plan.schedule.ticks(&node.at);
        self.wait_in_gap(node.point, line)?;
        // In a branch that cannot happen the schedule is arbitrary, and the proof of that comes first.
        if !line.facts.entails_at_least(&at, &line.now) && line.expected.is_contradictory() {
            self.reach_contradiction(line)?;
        }
        self.advance_to(&at, line)?;
        if let Some((slot, stage)) = node.acts_on {
            self.force(slot, stage, line)?;
            line.release(slot);
        }
        for &position in self.before_point.get(&node.point).into_iter().flatten() {
            if let Decision::Hoist { slot, stage, .. } = self.plan.decisions[position] {
                self.force(slot, stage, line)?;
            }
        }
        for &argument in &node.arguments {
            self.prepare(self.sides(argument)[0], line)?;
        }
        line.do_work(&node.work);
        line.potential = &line.potential - &node.spends;
        Ok(())
    }

    /// The `when`s that the search has put before `point`. A written one is its own node's business.
    fn wait_in_gap(&self, point: PointId, line: &mut Line) -> Written<()> {
        for &position in self.before_point.get(&point).into_iter().flatten() {
            if let Decision::When { slot, stage, at, is_written, .. } =
                &self.plan.decisions[position]
            {
                self.advance_to(&self.plan.schedule.ticks(at), line)?;
                self.settle(Urgency::TimePasses, line)?;
                self.force(*slot, stage + usize::from(!is_written), line)?;
                line.last_when = Some(position);
            }
        }
        Ok(())
    }

    fn action(&mut self, node: &Node, mut action: Action, line: &mut Line) -> Written<()> {
        self.reached = action.span;
        self.arrive(node, line)?;
        if let (Some(start), ActionKind::Spawn(call)) = (&node.late_start, &action.kind) {
            return self.late_spawn(start, call.clone(), node.born[0], line);
        }
        match &mut action.kind {
            ActionKind::Tick | ActionKind::Delay(_) => return self.pass_time(action, line),
            ActionKind::Let(name, value) => line.facts = line.facts.with_let(name.name, value),
            ActionKind::Split(..) => {
                self.hold_readers(&node.born, line);
                line.actions.push(action);
                return Ok(());
            }
            ActionKind::Assume(_, prop) => line.facts = line.facts.with(Condition::of(prop)),
            ActionKind::SendChannel(_, payload) => self.coerce(node.arguments[0], payload, line)?,
            ActionKind::Spawn(call) => self.coerce_all(node, call, line)?,
            ActionKind::Cut(cut) => {
                if let Some((slots, body)) = node.cut.as_deref() {
                    self.pay_for_cut(&slots[..slots.len() - 1], line)?;
                    let mut inner = self.split_off(slots, line);
                    inner.start = node.point;
                    cut.body = self.block(body, inner)?;
                }
            }
            _ => {}
        }
        line.actions.push(action);
        node.born.iter().for_each(|&slot| self.hold(slot, line));
        Ok(())
    }

    /// A cut starts with no potential, so its parent may have to pay what is due on the channels that it takes.
    fn pay_for_cut(&self, taken: &[SlotId], line: &mut Line) -> Written<()> {
        for &slot in taken.iter().filter(|_| self.outline.policy.sharing != Sharing::LeaveAll) {
            let prefix = &self.outline.slots[slot].prefix;
            let payments = (0..prefix.last())
                .filter(|&stage| matches!(prefix.step(stage), Some(Step::Pay(_))));
            if let Some(last) = payments.rev().find(|&stage| !self.is_stopped(slot, stage, line)) {
                self.prepare((slot, last + 1), line)?;
            }
        }
        Ok(())
    }

    /// A written delay stays as it is, unless a step falls inside it.
    fn pass_time(&self, action: Action, line: &mut Line) -> Written<()> {
        let ticks = if let ActionKind::Delay(amount) = &action.kind {
            Poly::of(amount)
        } else {
            Poly::constant(1)
        };
        let end = &line.now + &ticks;
        if !ticks.is_zero() {
            self.settle(Urgency::TimePasses, line)?;
        }
        if self.next_event(&end, line) != end {
            return self.advance_to(&end, line);
        }
        line.now = end;
        line.actions.push(action);
        Ok(())
    }

    fn coerce_all(&mut self, node: &Node, call: &mut Call, line: &mut Line) -> Written<()> {
        node.arguments
            .iter()
            .zip(&mut call.uses)
            .try_for_each(|(&handover, argument)| self.coerce(handover, argument, line))
    }

    /// Puts a cut in front of `argument` if it does not have the type that is asked for yet.
    fn coerce(
        &mut self,
        handover: HandoverId,
        argument: &mut Ident,
        line: &mut Line,
    ) -> Written<()> {
        let [(used, _), (provided, _)] = self.sides(handover);
        let mut inner = self.split_off(&[used, provided], line);
        let stand_in = Ident { name: self.stand_in(argument.name), span: argument.span };
        inner.span = argument.span;
        inner.rename(provided, stand_in.name);
        let kind = self.forward(handover, &mut inner)?;
        if inner.actions.is_empty() {
            return Ok(());
        }
        inner.spend_leftover(inner.actions.len())?;
        let ty = self
            .type_of(provided, &Poly::ZERO, argument.span)
            .ok_or_else(|| Oversized::Argument(argument.name).at(argument.span))?;
        let body = Process {
            actions: inner.actions,
            ending: Ending { kind, span: argument.span, origin: Origin::Reconstructed },
        };
        line.insert(ActionKind::Cut(Box::new(Cut {
            provides: stand_in,
            ty,
            takes: vec![*argument],
            body,
        })));
        *argument = stand_in;
        Ok(())
    }

    /// The type that `slot` has, `ticks` before it is born. `None` if it is too large to write out.
    fn type_of(&self, slot: SlotId, ticks: &Poly, span: Span) -> Option<Type> {
        let first = &self.outline.slots[slot].prefix.stages[0];
        self.types.to_syntax(self.types.delayed(&(ticks + &first.wait), first.core), span)
    }

    /// A spawn and a forward, which stay a tail call if nothing has to come between them.
    fn tail_call(
        &mut self,
        node: &Node,
        mut call: Box<Call>,
        handover: HandoverId,
        line: &mut Line,
    ) -> Written<EndingKind> {
        let [(used, _), provided] = self.sides(handover);
        self.prepare(provided, line)?;
        if let Some(start) = &node.late_start {
            call.provides.name = self.stand_in(call.provides.name);
            self.late_spawn(start, call, used, line)?;
            let forward = self.forward(handover, line)?;
            line.spend_leftover(line.actions.len())?;
            return Ok(forward);
        }
        self.coerce_all(node, &mut call, line)?;
        let spawn_position = line.actions.len();
        let stand_in = self.stand_in(call.provides.name);
        self.hold(used, line);
        line.rename(used, stand_in);
        let forward = self.forward(handover, line)?;
        let after_spawn = line.actions.split_off(spawn_position);
        let gets_more = after_spawn.iter().any(|action| matches!(action.kind, ActionKind::Get(..)));
        if !gets_more {
            line.spend_leftover(spawn_position)?;
        }
        if after_spawn.is_empty() {
            return Ok(EndingKind::TailCall(call));
        }
        call.provides.name = stand_in;
        line.actions.push(Action {
            kind: ActionKind::Spawn(call),
            span: line.span,
            origin: Origin::Written,
        });
        line.actions.extend(after_spawn);
        line.spend_leftover(line.actions.len())?;
        Ok(forward)
    }

    fn forward(&self, handover: HandoverId, line: &mut Line) -> Written<EndingKind> {
        let sides = self.sides(handover);
        line.expected = self.outline.points[self.outline.handovers[handover].point].facts.clone();
        self.wait_in_gap(self.outline.handovers[handover].point, line)?;
        self.finish_steps(sides, line)?;
        let [given, needed] = sides.map(|(slot, _)| line.due(slot));
        if !line.facts.entails_equal(&given, &needed) {
            let (provided, stage) = sides[1];
            let comes_late = self
                .types
                .is_patient(self.outline.slots[provided].prefix.stages[stage].core, Role::Provider);
            self.advance_to(if comes_late { &given } else { &needed }, line)?;
        }
        let [used, provided] = sides.map(|(slot, _)| line.ident(slot));
        Ok(EndingKind::Forward(provided, used))
    }

    fn stand_in(&mut self, original: Symbol) -> Symbol {
        *self.stand_ins.entry(original).or_insert_with(|| {
            let fresh = original.freshened(|name| self.names.contains(&name));
            self.names.insert(fresh);
            fresh
        })
    }
}
