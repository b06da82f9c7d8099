//! Describes the faults of timing from the state in which they arise. Nothing here decides a verdict.

use super::clock::Channel;
use super::fault::{Cause, Fault, Occasion, OffTime, Promise};
use super::rules::State;
use crate::arith::{Condition, Poly};
use crate::source::Span;
use crate::symbol::Symbol;
use crate::syntax::{ActionKind, EndingKind, Ident, Origin, Process, Role};

impl State {
    pub(super) fn promise(&self, name: Symbol, role: Role, channel: &Channel) -> Promise {
        Promise {
            channel: name,
            role,
            core: channel.core,
            due: self.clock.shown(&channel.due),
            source: channel.source,
        }
    }

    pub(super) fn off_time(
        &self,
        promise: Promise,
        occasion: Occasion,
        tick: &Poly,
        goal: Condition,
    ) -> Cause {
        let (tick, facts) = (self.clock.shown(tick), self.facts.clone());
        let last_when = self.clock.last_waited_for();
        Cause::OffTime(OffTime { promise, tick, occasion, goal, facts, last_when })
    }

    /// The delay at `position` in `process` has passed the tick of `name`. The blame goes to the
    /// action that will now come too late.
    pub(super) fn overslept(&self, name: Symbol, process: &Process, position: usize) -> Box<Fault> {
        let delay = process.actions[position].clone();
        let (role, channel) = match self.context.get(Ident { name, span: delay.span }) {
            Ok(found) => found,
            Err(fault) => return fault,
        };
        let (span, more) =
            next_use(name, process, position + 1).unwrap_or((delay.span, Poly::ZERO));
        let is_in_omitted_branch = matches!(
            (&process.ending.kind, process.ending.origin),
            (EndingKind::Impossible, Origin::Reconstructed)
        );
        let occasion = Occasion::Overslept { delay, is_in_omitted_branch };
        let goal = Condition::at_least(&channel.due, &self.clock.now);
        let tick = &self.clock.now + &more;
        self.off_time(self.promise(name, role, channel), occasion, &tick, goal).at(span)
    }
}

/// The next action on `name` in this block, and the constant delays before it.
fn next_use(name: Symbol, process: &Process, from: usize) -> Option<(Span, Poly)> {
    let mut passed = Poly::ZERO;
    let is_among = |channels: &[Ident]| channels.iter().any(|channel| channel.name == name);
    for action in &process.actions[from..] {
        match &action.kind {
            ActionKind::Tick => passed = passed.plus(1),
            ActionKind::Delay(amount) => {
                passed = passed.plus(Poly::of(amount).as_constant().unwrap_or(0).max(0))
            }
            ActionKind::Spawn(call) if is_among(&call.uses) => return Some((action.span, passed)),
            ActionKind::Cut(cut) if is_among(&cut.takes) => return Some((action.span, passed)),
            ActionKind::SendChannel(_, payload) if payload.name == name => {
                return Some((action.span, passed));
            }
            kind if is_among(kind.channel().as_slice()) => return Some((action.span, passed)),
            _ => {}
        }
    }
    let ends_with_it = match &process.ending.kind {
        EndingKind::Case(channel, _) => channel.name == name,
        EndingKind::If(..) | EndingKind::Impossible => false,
        _ => true,
    };
    ends_with_it.then_some((process.ending.span, passed))
}
