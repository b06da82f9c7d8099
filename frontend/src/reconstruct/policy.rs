//! What one attempt at reconstruction takes as given.

use std::collections::BTreeMap;

use rustc_hash::{FxHashMap, FxHashSet};

use super::ids::SlotId;
use crate::source::Span;

/// The choices that only the checker's arithmetic can judge. Each retry changes one.
#[derive(Clone, Default, PartialEq)]
pub(super) struct Policy {
    pub sharing: Sharing,
    pub pace: Pace,
    /// For the action at a span, for how many of the proofs and payments on their way it waits.
    pub held_back: FxHashMap<Span, usize>,
    /// For a written `now` or the like, how many earlier steps of its kind are reconstructed before it.
    pub skipped_steps: FxHashMap<Span, usize>,
    /// Each `when` goes as early as possible, where the default is as late.
    pub prefers_early_whens: bool,
    /// The actions that take [`Pace::InTurn`], whatever the pace of the others.
    pub in_turn: FxHashSet<Span>,
    /// For a delay of symbolic length, how many steps of a slot are taken before it starts.
    pub before_delay: FxHashMap<Span, BTreeMap<SlotId, usize>>,
    /// For a slot and a cut or a call that takes it, how many of its payments the parent makes first.
    pub prepaid: FxHashMap<SlotId, BTreeMap<Span, usize>>,
    /// The handovers that leave every proof and payment they can to whoever takes the channel.
    pub frugal: FxHashSet<Span>,
    /// A spawn may start after its parent has gone on.
    pub starts_spawns_late: bool,
    /// What follows two times that cannot be ordered happens at their `max`.
    pub takes_maxima: bool,
    /// Times must suit both outcomes of a nonlinear `if`. What one proof draws from it, the next may miss.
    pub ignores_nonlinear_tests: bool,
    /// The search also tries the moves that only proofs and payments between modalities call for, and
    /// times are ordered only by proofs that the checker can repeat.
    pub is_thorough: bool,
}

/// A symbolic `now` cannot be placed if it may fall on either side of an action. The later two are ways
/// to make the order plain.
#[derive(Clone, Copy, Default, PartialEq)]
pub(super) enum Pace {
    #[default]
    Earliest,
    /// No `now` goes before the action that precedes its use.
    InTurn,
    /// Every action with a deadline waits for it.
    Latest,
}

/// Who deals with the proofs and payments that are due on a channel that is about to be handed on.
#[derive(Clone, Copy, Default, PartialEq)]
pub(super) enum Sharing {
    /// Whoever takes the channel.
    #[default]
    LeaveAll,
    TakeAll,
    /// The same as `LeaveAll`, except that a cut has its debts paid for it.
    PayOnly,
}

/// How far a type of endless modalities, proofs or payments is followed.
pub(super) struct Reach {
    /// How often its prefix may come round.
    pub rounds: usize,
    /// How many stages into it a forward may go.
    pub stages: usize,
}

impl Policy {
    pub fn endless_reach(&self) -> Reach {
        if self.is_thorough {
            Reach { rounds: 16, stages: 16 }
        } else {
            Reach { rounds: 2, stages: 8 }
        }
    }
}
