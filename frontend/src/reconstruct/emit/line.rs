//! Moves one process forward in time, and takes each step of each prefix when it falls due.

use std::collections::BTreeSet;

use rustc_hash::FxHashMap;

use super::Emitter;
use super::snag::{Oversized, Snag, Written};
use crate::arith::{Condition, Facts, Poly};
use crate::reconstruct::model::*;
use crate::reconstruct::prefix::Step;
use crate::source::Span;
use crate::symbol::Symbol;
use crate::syntax::*;

/// A block that is being written, with the state that the checker will have at its end.
#[derive(Clone, Default)]
pub(super) struct Line {
    pub actions: Vec<Action>,
    pub now: Poly,
    pub facts: Facts,
    /// The facts that will hold at the next written action, once all its proofs have come.
    pub expected: Facts,
    pub potential: Poly,
    pub arm: ArmId,
    /// The point of the cut that this is the body of, or the start.
    pub start: PointId,
    /// A position among the decisions. These grow along every path.
    pub last_when: Option<usize>,
    /// The written action that comes next.
    pub span: Span,
    channels: FxHashMap<SlotId, Channel>,
    /// The slots whose next step has a time of its own.
    active: BTreeSet<SlotId>,
}

#[derive(Clone)]
struct Channel {
    name: Symbol,
    stage: usize,
    due: Poly,
}

/// Which of the steps that are due now must be taken.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Urgency {
    Incoming,
    TimePasses,
}

impl Line {
    pub fn start(facts: Facts, potential: Poly) -> Line {
        Line { facts, potential, ..Line::default() }
    }

    pub fn without_actions(&mut self) -> Line {
        let actions = std::mem::take(&mut self.actions);
        let copy = self.clone();
        self.actions = actions;
        copy
    }

    pub fn release(&mut self, slot: SlotId) {
        self.channels.remove(&slot);
        self.active.remove(&slot);
    }

    pub fn rename(&mut self, slot: SlotId, name: Symbol) {
        self.channels.entry(slot).and_modify(|channel| channel.name = name);
    }

    pub fn ident(&self, slot: SlotId) -> Ident {
        Ident { name: self.channels[&slot].name, span: self.span }
    }

    pub fn due(&self, slot: SlotId) -> Poly {
        self.channels[&slot].due.clone()
    }

    pub fn insert(&mut self, kind: ActionKind) {
        self.actions.push(Action { kind, span: self.span, origin: Origin::Reconstructed });
    }

    pub fn do_work(&mut self, work: &[Action]) {
        for action in work {
            if let ActionKind::Work(amount) = &action.kind {
                self.potential = &self.potential - &Poly::of(amount);
            }
            self.actions.push(action.clone());
        }
    }

    /// Works off the potential that is left, at `position`. A debt is for the checker to report.
    pub fn spend_leftover(&mut self, position: usize) -> Written<()> {
        if !self.potential.has_unknowns()
            && self.facts.entails_at_least(&self.potential, &Poly::ZERO)
            && !self.facts.entails_equal(&self.potential, &Poly::ZERO)
        {
            let amount = self.expr(&self.potential)?;
            self.insert(ActionKind::Work(amount));
            self.actions[position..].rotate_right(1);
            self.potential = Poly::ZERO;
        }
        Ok(())
    }

    pub fn expr(&self, poly: &Poly) -> Written<Expr> {
        poly.to_expr(self.span).ok_or_else(|| Oversized::Number(poly.clone()).at(self.span))
    }

    fn prop(&self, condition: &Condition) -> Written<Box<Prop>> {
        condition
            .to_prop(self.span, &|poly| poly.to_exact_expr(self.span))
            .map(Box::new)
            .ok_or_else(|| Oversized::Proof(condition.clone()).at(self.span))
    }

    /// The `now` on `channel`, or else the next action, is due at a time that may be before or after this.
    fn unordered(&self, channel: Option<SlotId>, at: &Poly) -> Box<(Snag, Span)> {
        let channel = channel.map(|slot| self.channels[&slot].name);
        let (at, now, facts) = (at.clone(), self.now.clone(), self.facts.clone());
        Box::new((Snag::Unordered { channel, at, now, facts }, self.span))
    }
}

impl Emitter<'_> {
    /// Starts to follow a slot that is born now.
    pub(super) fn hold(&self, slot: SlotId, line: &mut Line) {
        self.hold_from(&line.now.clone(), slot, line);
    }

    pub(super) fn hold_from(&self, born: &Poly, slot: SlotId, line: &mut Line) {
        let Slot { name, prefix, .. } = &self.outline.slots[slot];
        line.channels
            .insert(slot, Channel { name: *name, stage: 0, due: born + &prefix.stages[0].wait });
        self.refresh(slot, line);
    }

    /// Starts to follow the readers of a split, in place of their stream.
    pub(super) fn hold_readers(&self, readers: &[SlotId], line: &mut Line) {
        let stream = self.outline.slots[readers[0]].split_from.expect("it is a reader");
        let channel = line.channels[&stream].clone();
        line.release(stream);
        for &reader in readers {
            let name = self.outline.slots[reader].name;
            line.channels.insert(reader, Channel { name, ..channel.clone() });
            self.refresh(reader, line);
        }
    }

    /// The start of a new process, which takes those of `slots` that `parent` has, and begins the others.
    pub(super) fn split_off(&self, slots: &[SlotId], parent: &mut Line) -> Line {
        let Line { arm, start, last_when, span, .. } = *parent;
        let mut line = Line {
            now: parent.now.clone(),
            facts: parent.facts.clone(),
            arm,
            start,
            last_when,
            span,
            ..Line::default()
        };
        for &slot in slots {
            match parent.channels.remove(&slot) {
                Some(channel) => drop(line.channels.insert(slot, channel)),
                None => self.hold(slot, &mut line),
            }
            parent.release(slot);
            self.refresh(slot, &mut line);
        }
        line
    }

    pub(super) fn refresh(&self, slot: SlotId, line: &mut Line) {
        let has_time = line.channels.get(&slot).is_some_and(|channel| {
            match self.outline.slots[slot].prefix.step(channel.stage) {
                None | Some(Step::When) => false,
                Some(Step::Now) => self.nows.contains_key(&(slot, channel.stage)),
                Some(_) => true,
            }
        });
        if has_time {
            line.active.insert(slot)
        } else {
            line.active.remove(&slot)
        };
    }

    pub(super) fn is_stopped(&self, slot: SlotId, stage: usize, line: &Line) -> bool {
        let arms = self.outline.arms_within(line.arm);
        self.stops.get(&slot).is_some_and(|stops| {
            stops.iter().any(|(arm, stop)| *stop <= stage && arms.contains(arm))
        })
    }

    fn is_left_to_a_cut(&self, slot: SlotId, line: &Line) -> bool {
        let arms = self.outline.arms_within(line.arm);
        self.left_to_cuts.get(&slot).is_some_and(|cuts| {
            cuts.iter().any(|(arm, cut)| *cut > line.start && arms.contains(arm))
        })
    }

    /// The next step of `slot` and its time, if nothing else has to happen first.
    fn event(&self, slot: SlotId, line: &Line) -> Option<(&Step, Poly)> {
        let channel = line.channels.get(&slot)?;
        match self.outline.slots[slot].prefix.step(channel.stage)? {
            Step::When => None,
            step @ Step::Now => {
                let (at, after) = self.nows.get(&(slot, channel.stage))?;
                (*after <= line.last_when).then(|| (step, at.clone()))
            }
            step => Some((step, channel.due.clone())),
        }
    }

    /// Takes the next step of `slot`, whatever the time.
    fn take_step(&self, slot: SlotId, line: &mut Line) -> Written<()> {
        let (x, stage) = (line.ident(slot), line.channels[&slot].stage);
        let prefix = &self.outline.slots[slot].prefix;
        let kind = match prefix.step(stage).expect("no slot is forced past its last stage") {
            Step::Now => match self.nows.get(&(slot, stage)) {
                Some((at, _)) if !line.facts.entails_equal(at, &line.now) => {
                    return Err(line.unordered(Some(slot), at));
                }
                _ => ActionKind::Now(x),
            },
            Step::When => ActionKind::When(x),
            Step::Assert(condition) => ActionKind::Assert(x, line.prop(condition)?),
            Step::Assume(condition) => {
                line.facts = line.facts.with(condition.clone());
                ActionKind::Assume(x, line.prop(condition)?)
            }
            Step::Pay(amount) => {
                line.potential = &line.potential - amount;
                ActionKind::Pay(x, line.expr(amount)?)
            }
            Step::Get(amount) => {
                line.potential = &line.potential + amount;
                ActionKind::Get(x, line.expr(amount)?)
            }
        };
        line.insert(kind);
        line.channels.insert(
            slot,
            Channel {
                name: x.name,
                stage: stage + 1,
                due: &line.now + &prefix.stages[stage + 1].wait,
            },
        );
        self.refresh(slot, line);
        Ok(())
    }

    /// Takes steps that are due now: what comes in first, since it may be what a proof or payment needs.
    pub(super) fn settle(&self, urgency: Urgency, line: &mut Line) -> Written<()> {
        loop {
            let due = line.active.iter().filter_map(|&slot| {
                let (step, at) = self.event(slot, line)?;
                let stage = line.channels[&slot].stage;
                let is_wanted = match urgency {
                    Urgency::Incoming => {
                        step.is_incoming()
                            && !self.is_stopped(slot, stage, line)
                            && !(step.moves_potential() && self.is_left_to_a_cut(slot, line))
                    }
                    // A `now` is only ever planned where it is needed.
                    Urgency::TimePasses => {
                        matches!(step, Step::Now) || !self.is_stopped(slot, stage, line)
                    }
                };
                (is_wanted && line.facts.entails_equal(&at, &line.now)).then(|| (rank(step), slot))
            });
            let mut due: Vec<(u8, SlotId)> = due.collect();
            let Some(first) = due.iter().map(|&(rank, _)| rank).min() else { return Ok(()) };
            due.retain(|&(rank, _)| rank == first);
            // What the answer to one proof or payment brings may be what another needs.
            if let Some(&key) = due
                .iter()
                .find(|(_, slot)| first == OUTGOING && self.unlocks_something(*slot, line))
            {
                due = vec![key];
            }
            due.into_iter().try_for_each(|(_, slot)| self.take_step(slot, line))?;
        }
    }

    /// Whether the next step of `slot` is a proof or payment that can be made now, and is answered at once.
    fn unlocks_something(&self, slot: SlotId, line: &Line) -> bool {
        let (prefix, stage) = (&self.outline.slots[slot].prefix, line.channels[&slot].stage);
        let is_answered = prefix
            .find(stage, Step::is_incoming)
            .is_some_and(|answer| prefix.wait_until(answer) == prefix.wait_until(stage));
        is_answered
            && match prefix.step(stage) {
                Some(Step::Assert(condition)) => line.facts.entails(condition),
                Some(Step::Pay(amount)) => line.facts.entails_at_least(&line.potential, amount),
                _ => false,
            }
    }

    /// The earliest step that is known to lie between now and `limit`, or else `limit`.
    pub(super) fn next_event(&self, limit: &Poly, line: &Line) -> Poly {
        let times = line.active.iter().filter_map(|&slot| self.event(slot, line)).map(|(_, at)| at);
        times.fold(limit.clone(), |earliest, at| {
            let facts = &line.facts;
            let is_between = (facts.entails_at_least(&earliest, &at)
                || !line.expected.is_contradictory()
                    && line.expected.entails_at_least(&earliest, &at))
                && facts.entails_at_least(&at, &line.now);
            if is_between
                && !facts.entails_equal(&at, &earliest)
                && !facts.entails_equal(&at, &line.now)
            {
                at
            } else {
                earliest
            }
        })
    }

    pub(super) fn advance_to(&self, target: &Poly, line: &mut Line) -> Written<()> {
        loop {
            self.settle(Urgency::Incoming, line)?;
            if line.facts.entails_equal(&line.now, target) {
                line.now = target.clone();
                return Ok(());
            }
            self.settle(Urgency::TimePasses, line)?;
            let next = self.next_event(target, line);
            if !line.facts.entails_at_least(&next, &line.now) {
                return Err(line.unordered(None, &next));
            }
            if !line.facts.entails_equal(&line.now, &next) {
                let ticks = line.expr(&(&next - &line.now))?;
                line.insert(ActionKind::Delay(ticks));
            }
            line.now = next;
        }
    }

    /// Brings `slot` to `stage` without letting time pass.
    pub(super) fn force(&self, slot: SlotId, stage: usize, line: &mut Line) -> Written<()> {
        while line.channels.get(&slot).is_some_and(|channel| channel.stage < stage) {
            self.take_step(slot, line)?;
        }
        Ok(())
    }

    /// Takes the steps toward `stage` that are due now, so that no coercion is needed for them.
    pub(super) fn prepare(&self, (slot, stage): (SlotId, usize), line: &mut Line) -> Written<()> {
        while line.channels[&slot].stage < stage
            && self
                .event(slot, line)
                .is_some_and(|(_, at)| line.facts.entails_equal(&at, &line.now))
        {
            self.take_step(slot, line)?;
        }
        Ok(())
    }

    /// Brings both sides of a forward to their stages, each step at its time.
    pub(super) fn finish_steps(&self, sides: [(SlotId, usize); 2], line: &mut Line) -> Written<()> {
        loop {
            self.settle(Urgency::Incoming, line)?;
            let open = sides.into_iter().filter(|(slot, stage)| line.channels[slot].stage < *stage);
            let events = open.map(|(slot, _)| match self.event(slot, line) {
                Some((step, at)) => (slot, at, rank(step)),
                None => (slot, line.due(slot), u8::MAX),
            });
            let earliest = events.reduce(|a, b| {
                let is_first = if line.facts.entails_equal(&a.1, &b.1) {
                    a.2 <= b.2
                } else {
                    !line.facts.entails_at_least(&a.1, &b.1)
                };
                if is_first { a } else { b }
            });
            let Some((slot, at, _)) = earliest else { return Ok(()) };
            if matches!(self.event(slot, line), Some((Step::Now, _)))
                && !line.facts.entails_at_least(&at, &line.now)
            {
                return Err(line.unordered(Some(slot), &at));
            }
            let stage = line.channels[&slot].stage;
            self.advance_to(&at, line)?;
            self.force(slot, stage + 1, line)?;
        }
    }

    /// Lets time pass until the assumptions that are on their way contradict each other.
    pub(super) fn reach_contradiction(&self, line: &mut Line) -> Written<()> {
        self.settle(Urgency::Incoming, line)?;
        while !line.facts.is_unsatisfiable() {
            let arrivals =
                line.active.iter().filter_map(|&slot| Some((slot, self.event(slot, line)?)));
            let arrivals = arrivals
                .filter(|(_, (step, _))| step.is_incoming())
                .map(|(slot, (_, at))| (slot, at));
            let Some((slot, at)) =
                arrivals.reduce(|a, b| if line.facts.entails_at_least(&b.1, &a.1) { a } else { b })
            else {
                break;
            };
            let stage = line.channels[&slot].stage;
            self.advance_to(&at, line)?;
            self.force(slot, stage + 1, line)?;
        }
        Ok(())
    }
}

const OUTGOING: u8 = 2;

/// The order of steps within a tick.
fn rank(step: &Step) -> u8 {
    match step {
        Step::Assume(_) | Step::Get(_) => 0,
        Step::Now | Step::When => 1,
        Step::Assert(_) | Step::Pay(_) => OUTGOING,
    }
}
