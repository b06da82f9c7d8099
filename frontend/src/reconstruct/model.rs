//! What the passes of reconstruction tell each other about one definition.

use std::ops::Range;
use std::rc::Rc;

use rpds::{HashTrieSet, List};
use rustc_hash::FxHashSet;

pub(super) use super::ids::{ArmId, HandoverId, Id, Moment, PointId, SlotId, Table};
use super::policy::Policy;
use super::prefix::{Prefix, Step};
use crate::arith::{Condition, Facts, Poly};
use crate::kernel::fault::TypeSource;
use crate::options::Options;
use crate::source::Span;
use crate::symbol::Symbol;
use crate::syntax::{Action, Ident, Origin, Prop, Role};
use crate::types::TimeEquation;

/// Ticks count as if every `when` were answered at once, which is how the types count them.
#[derive(Clone, Default, PartialEq)]
pub(super) struct Time {
    pub moment: Moment,
    pub offset: Poly,
}

#[derive(Default)]
pub(super) struct Outline {
    pub options: Options,
    pub policy: Policy,
    pub slots: Table<SlotId, Slot>,
    pub points: Table<PointId, Point>,
    /// Where each moment was introduced.
    pub moments: Table<Moment, PointId>,
    /// Those that hold whatever the search decides, in program order.
    pub constraints: Vec<Constraint>,
    pub handovers: Table<HandoverId, Handover>,
    /// For each arm, the first arm that is not inside it.
    pub arm_ends: Table<ArmId, ArmId>,
    /// The process as the search sees it.
    pub ops: Vec<Op>,
    /// The process as emission sees it, and the slots that it starts with.
    pub body: Option<Block>,
    pub parameters: Vec<SlotId>,
    pub potential: Poly,
    /// Between a written `pay` or `get` and an amount that is being inferred.
    pub equations: Vec<(TimeEquation, Span)>,
    /// Whether a channel is handed on while a proof or a payment waits on it.
    pub hands_on_unread: bool,
    pub cuts_take_potential: bool,
    /// Whether some `case` has more than one written branch.
    pub branches_on_data: bool,
    pub could_wait: Vec<CouldWait>,
    /// Written steps that could also stand for a later step of the same kind, as a `now` on `<>()<>A` can.
    pub could_skip: Vec<Span>,
    /// Delays of symbolic length, each with a slot that could take one more step before it.
    pub could_precede: Vec<(Span, SlotId)>,
    /// Cuts, calls and sends, each with a slot on which the parent could make one more payment first.
    pub could_prepay: Vec<(Span, SlotId)>,
    /// Whether starting its spawns late would change anything.
    pub could_start_late: bool,
    pub has_nonlinear_tests: bool,
}

/// An action with a free time, at which proofs or payments are still to come.
pub(super) struct CouldWait {
    pub action: Span,
    /// The `work` that goes right before it.
    pub work: Vec<Span>,
    /// How many things it could wait for.
    pub steps: usize,
    /// How many of those lie before any `now` or `when`.
    pub near_steps: usize,
}

/// A channel, from one written action on it to the next.
pub(super) struct Slot {
    /// For the result of a tail call, the name of the process.
    pub name: Symbol,
    pub role: Role,
    pub prefix: Rc<Prefix>,
    pub born: Time,
    /// Whether it is held before it is born, as the result of a late spawn is.
    pub starts_late: bool,
    /// Whether its steps are timed by the search.
    pub is_searched: bool,
    pub source: TypeSource,
    /// For the first slot of a reader, that of the stream. It goes on from whatever stage that has reached.
    pub split_from: Option<SlotId>,
}

/// A written action, with what is known there.
#[derive(Clone, Default)]
pub(super) struct Point {
    pub span: Span,
    /// Includes assumptions that are sure to come but may not have arrived yet.
    pub facts: Facts,
    pub variables: HashTrieSet<Symbol>,
    /// The last action that had to wait for its channel.
    pub waited: Option<(SlotId, Span, Time)>,
    /// Each `tick` and `delay` since then, latest first.
    pub costs: List<Action>,
    /// A channel that has been waited for with `when`.
    pub after_when: Option<Symbol>,
    /// The moment of the last spawn or cut, if no message has come since.
    pub after_start: Option<Moment>,
    pub arm: ArmId,
}

#[derive(Clone)]
pub(super) struct Constraint {
    pub later: Time,
    pub earlier: Time,
    pub is_exact: bool,
    pub point: PointId,
    pub cause: Cause,
}

/// What a constraint means, for the sake of its error.
#[derive(Clone, Copy)]
pub(super) enum Cause {
    /// An action (`later`) with a free time follows the one before it.
    Order,
    /// A stage of a slot (`later`) must not be past when the process gets to it.
    Deadline(SlotId, usize),
    /// Something (`later`) cannot happen before this stage of a slot is due.
    Ready(SlotId, usize),
    /// The used side of a handover (`earlier`) against the provided side, at the given stages.
    Meet(HandoverId, usize, usize),
    /// A `now` on the first slot (`later`) must follow the `when` on the second.
    NowAfterWhen(SlotId, SlotId),
    /// A `now` on this slot must be on one side of a branch.
    NowAndBranch(SlotId),
}

/// A forward, or the coercion of an argument to the type that it is passed at.
pub(super) struct Handover {
    pub used: SlotId,
    pub provided: SlotId,
    /// What takes the argument. `None` for a forward.
    pub receiver: Option<Symbol>,
    pub point: PointId,
    pub arm: ArmId,
    /// Never empty. Those that insert less come first.
    pub candidates: Vec<Candidate>,
}

/// Stages of the two sides whose cores are in the subtype relation.
pub(super) struct Candidate {
    pub used: usize,
    pub provided: usize,
    pub equations: Vec<TimeEquation>,
}

/// Only slots that need a search appear in these, except in a `Meet` or an `Await`.
pub(super) enum Op {
    Born(SlotId),
    /// The place before an action, where `when`s may go. `rigid` is an open channel that forbids them.
    Gap {
        point: PointId,
        from: Time,
        until: Option<Time>,
        rigid: Option<SlotId>,
    },
    Use {
        point: PointId,
        slot: SlotId,
        stage: usize,
        from: Time,
        at: Time,
        rigid: Option<SlotId>,
    },
    /// The slot takes its step at `stage` no later than `at`.
    Await {
        point: PointId,
        slot: SlotId,
        stage: usize,
        at: Time,
        rigid: Option<SlotId>,
    },
    Meet {
        handover: HandoverId,
        from: Time,
        rigid: Option<SlotId>,
    },
    /// Followed by an `Arm` for each branch, and then a `Join`.
    Fork {
        point: PointId,
        at: Time,
    },
    Arm(ArmId),
    Join,
    /// The stream ends, and its readers begin.
    Split(SlotId, Vec<SlotId>),
    /// Starts a process that takes these slots, until the matching `Leave`.
    Enter(Vec<SlotId>),
    Leave,
}

pub(super) struct Block {
    pub nodes: Vec<(Node, Action)>,
    pub last: Node,
    pub end: End,
    pub origin: Origin,
}

/// The timing of one written action or ending.
#[derive(Default)]
pub(super) struct Node {
    pub point: PointId,
    pub at: Time,
    /// `work` that was written or charged before it. It has no time, so it waits for any `get`.
    pub work: Vec<Action>,
    pub acts_on: Option<(SlotId, usize)>,
    pub arguments: Vec<HandoverId>,
    pub born: Vec<SlotId>,
    /// The potential that the action takes.
    pub spends: Poly,
    /// The slots that a cut starts with, its own last, and its body.
    pub cut: Option<Box<(Vec<SlotId>, Block)>>,
    /// For a spawn that may start after its parent has gone on, that start. It has the arguments.
    pub late_start: Option<Box<Node>>,
}

pub(super) enum End {
    Close(Ident),
    Forward(HandoverId),
    TailCall(Box<crate::syntax::Call>, HandoverId),
    Case(Ident, Vec<(Ident, Arm)>),
    /// With what each arm learns, if the test is heeded.
    If(Box<Prop>, Box<[(Option<Condition>, Arm); 2]>),
    Impossible,
    /// The rest of the process is missing.
    Open,
}

pub(super) struct Arm {
    pub id: ArmId,
    pub born: Option<SlotId>,
    pub body: Block,
}

impl Time {
    pub fn at(moment: Moment) -> Time {
        Time { moment, offset: Poly::ZERO }
    }

    pub fn plus(&self, ticks: &Poly) -> Time {
        Time { moment: self.moment, offset: &self.offset + ticks }
    }
}

impl Point {
    /// The ticks and delays that take the blame if the action here is late.
    pub fn latest_costs(&self) -> impl Iterator<Item = &Action> {
        self.costs.iter().take(3)
    }
}

impl Slot {
    /// The earliest time of `stage`, which is its only time if no `now` comes before it.
    pub fn due(&self, stage: usize) -> Time {
        self.born.plus(&self.prefix.wait_until(stage))
    }
}

impl Candidate {
    /// How many proofs and payments it takes to bring the used and the provided side to their stages.
    pub fn outlay(&self, [used, provided]: [&Prefix; 2]) -> usize {
        let steps = used.stages[..self.used].iter().chain(&provided.stages[..self.provided]);
        steps.filter(|it| matches!(it.step, Some(Step::Assert(_) | Step::Pay(_)))).count()
    }
}

impl Outline {
    /// Tells whether the action at a span is the one at `end`, or comes before it in the same branch.
    pub fn path_to(&self, end: Span) -> impl Fn(Span) -> bool {
        let arm = self.points.iter().find(|it| it.span == end).map(|it| it.arm);
        let on_path = self.points.iter().filter(|it| {
            it.span.start <= end.start
                && arm.is_none_or(|arm| self.arms_within(it.arm).contains(&arm))
        });
        let spans: FxHashSet<Span> = on_path.map(|it| it.span).collect();
        move |span| spans.contains(&span)
    }

    /// `slot`, the stream that it was split from, and so on.
    pub fn origins(&self, slot: SlotId) -> impl Iterator<Item = SlotId> {
        std::iter::successors(Some(slot), |&slot| self.slots[slot].split_from)
    }

    /// The slot whose type is behind a constraint, if there is one.
    pub fn promiser(&self, cause: Cause) -> Option<SlotId> {
        match cause {
            Cause::Deadline(slot, _) | Cause::Ready(slot, _) => Some(slot),
            Cause::Meet(handover, ..) => {
                let Handover { used, provided, receiver, .. } = self.handovers[handover];
                Some(if receiver.is_some() { used } else { provided })
            }
            Cause::Order | Cause::NowAfterWhen(..) | Cause::NowAndBranch(_) => None,
        }
    }

    pub fn point_of(&self, op: &Op) -> Option<PointId> {
        match op {
            Op::Gap { point, .. }
            | Op::Use { point, .. }
            | Op::Await { point, .. }
            | Op::Fork { point, .. } => Some(*point),
            Op::Meet { handover, .. } => Some(self.handovers[*handover].point),
            _ => None,
        }
    }

    /// Whether waiting sooner on some channel would bring a proof or potential sooner.
    pub fn receives_after_a_when(&self) -> bool {
        self.slots.iter().any(|Slot { prefix, .. }| {
            prefix.next_when(0).and_then(|when| prefix.find(when, Step::is_incoming)).is_some()
        })
    }

    /// Whether its timing involves a time that is still being inferred.
    pub fn has_unknown_times(&self) -> bool {
        let mut stages = self.slots.iter().flat_map(|slot| &slot.prefix.stages);
        let mut candidates = self.handovers.iter().flat_map(|handover| &handover.candidates);
        stages.any(|stage| stage.wait.has_unknowns())
            || candidates.any(|it| !it.equations.is_empty())
    }

    pub fn arms_within(&self, arm: ArmId) -> Range<ArmId> {
        arm..self.arm_ends[arm]
    }
}
