//! The part of a type that an implicit process leaves unsaid: the ticks, modalities, proofs and
//! payments before the next written message.

use crate::arith::{Condition, Poly};
use crate::limits::NESTING;
use crate::syntax::{ActionKind, Role};
use crate::types::{Ty, Types, View};

pub(crate) struct Prefix {
    /// Never empty. Every stage but the last has a step.
    pub stages: Vec<Stage>,
    /// The steps go on for ever, as in `type t = []t`, and only the first few are here.
    pub is_endless: bool,
}

/// After `wait` ticks, the channel has the type `core`.
pub(crate) struct Stage {
    pub wait: Poly,
    pub core: Ty,
    pub step: Option<Step>,
}

/// An action that can be reconstructed.
pub(crate) enum Step {
    Now,
    When,
    Assert(Condition),
    Assume(Condition),
    Pay(Poly),
    Get(Poly),
}

impl Prefix {
    /// An endless prefix is cut off once a type has come round `rounds` times.
    pub fn of(mut ty: Ty, role: Role, rounds: usize, types: &Types) -> Prefix {
        let mut stages: Vec<Stage> = Vec::new();
        loop {
            let (wait, core) = types.head(ty);
            let next = match types.view(core) {
                View::Now(sender, rest) => {
                    Some((if sender == role { Step::Now } else { Step::When }, rest))
                }
                View::Constraint(sender, it, rest) => {
                    Some((if sender == role { Step::Assert(it) } else { Step::Assume(it) }, rest))
                }
                View::Potential(sender, it, rest) => {
                    Some((if sender == role { Step::Pay(it) } else { Step::Get(it) }, rest))
                }
                _ => None,
            };
            let is_endless = next.is_some()
                && (stages.len() > NESTING
                    || stages.iter().filter(|it| it.core == core).count() >= rounds);
            let Some((step, rest)) = next.filter(|_| !is_endless) else {
                stages.push(Stage { wait, core, step: None });
                return Prefix { stages, is_endless };
            };
            stages.push(Stage { wait, core, step: Some(step) });
            ty = rest;
        }
    }

    pub fn last(&self) -> usize {
        self.stages.len() - 1
    }

    pub fn step(&self, stage: usize) -> Option<&Step> {
        self.stages[stage].step.as_ref()
    }

    /// The ticks that the types spend up to `stage`.
    pub fn wait_until(&self, stage: usize) -> Poly {
        self.stages[..=stage].iter().fold(Poly::ZERO, |sum, it| &sum + &it.wait)
    }

    /// The first stage from `from` on whose step is `wanted`.
    pub fn find(&self, from: usize, wanted: impl Fn(&Step) -> bool) -> Option<usize> {
        (from..self.last()).find(|&stage| self.step(stage).is_some_and(&wanted))
    }

    pub fn next_modality(&self, from: usize) -> Option<usize> {
        self.find(from, |step| matches!(step, Step::Now | Step::When))
    }

    pub fn next_when(&self, from: usize) -> Option<usize> {
        self.find(from, |step| matches!(step, Step::When))
    }

    /// How many steps come to the process before it has to send or wait for anything.
    pub fn incoming(&self) -> usize {
        self.find(0, |step| !step.is_incoming()).unwrap_or(self.last())
    }

    /// Every tick is fixed by the types.
    pub fn is_rigid(&self) -> bool {
        self.next_modality(0).is_none()
    }

    /// Whether there is anything to decide. There is not for a rigid prefix, nor for one that is
    /// patient until its steps are all taken at once, right before the message.
    pub fn needs_search(&self) -> bool {
        let is_instant = self.next_when(0).is_none()
            && self.stages[1..].iter().all(|stage| stage.wait.is_zero());
        !(self.is_rigid() || matches!(self.step(0), Some(Step::Now)) && is_instant)
    }

    pub fn assumptions(&self, stages: std::ops::Range<usize>) -> impl Iterator<Item = Condition> {
        stages.filter_map(|stage| match self.step(stage) {
            Some(Step::Assume(condition)) => Some(condition.clone()),
            _ => None,
        })
    }

    /// The stages whose step `action` could be, written out.
    pub fn stages_of(&self, action: &ActionKind) -> Vec<usize> {
        let is_written = |step: &Step| {
            matches!(
                (step, action),
                (Step::Now, ActionKind::Now(_))
                    | (Step::When, ActionKind::When(_))
                    | (Step::Assert(_), ActionKind::Assert(..))
                    | (Step::Assume(_), ActionKind::Assume(..))
                    | (Step::Pay(_), ActionKind::Pay(..))
                    | (Step::Get(_), ActionKind::Get(..))
            )
        };
        (0..self.last()).filter(|&stage| self.step(stage).is_some_and(is_written)).collect()
    }

    /// The first stage whose step is the other end's half of `action`.
    pub fn stage_opposite_to(&self, action: &ActionKind) -> Option<usize> {
        self.find(0, |step| match action {
            ActionKind::Now(_) => matches!(step, Step::When),
            ActionKind::When(_) => matches!(step, Step::Now),
            ActionKind::Assert(..) => matches!(step, Step::Assume(_)),
            ActionKind::Assume(..) => matches!(step, Step::Assert(_)),
            ActionKind::Pay(..) => matches!(step, Step::Get(_)),
            ActionKind::Get(..) => matches!(step, Step::Pay(_)),
            _ => false,
        })
    }
}

impl Step {
    pub fn moves_potential(&self) -> bool {
        matches!(self, Step::Pay(_) | Step::Get(_))
    }

    /// These only ever help, so they are taken as early as possible, and the others as late.
    pub fn is_incoming(&self) -> bool {
        matches!(self, Step::Assume(_) | Step::Get(_))
    }
}
