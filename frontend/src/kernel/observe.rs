//! What the checker knows at each action, for editors.

use super::rules::State;
use crate::arith::{Facts, Poly};
use crate::source::Span;
use crate::symbol::Symbol;
use crate::syntax::{ActionKind, Origin, Role};
use crate::types::{Ty, Types};

/// Called before each action and ending of each definition, in explicit form, up to its first error.
pub type Observer<'a> = dyn FnMut(&Observation<'_>) + 'a;

/// The state just before an action. Nothing is computed until it is asked for.
pub struct Observation<'a> {
    pub span: Span,
    pub origin: Origin,
    /// `None` at an ending.
    pub action: Option<&'a ActionKind>,
    pub(super) state: &'a State,
    pub(crate) types: &'a Types,
}

pub struct LiveChannel {
    pub name: Symbol,
    /// The end that this process holds.
    pub role: Role,
    /// As source text.
    pub ty: String,
}

/// A live channel, whose type is `({wait})core`.
pub(crate) struct HeldEnd {
    pub name: Symbol,
    pub role: Role,
    pub wait: Poly,
    pub core: Ty,
}

impl Observation<'_> {
    /// As source text, counted from the start of the process or from [`Self::last_when`].
    pub fn tick(&self) -> String {
        self.now().to_string()
    }

    pub(crate) fn now(&self) -> Poly {
        self.state.clock.shown(&self.state.clock.now)
    }

    pub(crate) fn facts(&self) -> &Facts {
        &self.state.facts
    }

    /// The channel that the process last waited on for an unknown time.
    pub fn last_when(&self) -> Option<Symbol> {
        self.state.clock.last_waited_for()
    }

    pub fn potential(&self) -> String {
        self.state.potential.to_string()
    }

    /// The used channels by name, and then the provided one.
    pub fn channels(&self) -> Vec<LiveChannel> {
        let shown = |HeldEnd { name, role, wait, core }| LiveChannel {
            name,
            role,
            ty: self.types.show(self.types.delayed(&wait, core)),
        };
        self.ends().into_iter().map(shown).collect()
    }

    /// In the order of [`Self::channels`].
    pub(crate) fn ends(&self) -> Vec<HeldEnd> {
        let State { context, clock, facts, .. } = self.state;
        let live = context.iter().map(|(name, role, channel)| {
            let has_come = facts.entails_at_least(&clock.now, &channel.due);
            let wait = if has_come { Poly::ZERO } else { &channel.due - &clock.now };
            HeldEnd { name, role, wait, core: channel.core }
        });
        let mut ends: Vec<HeldEnd> = live.collect();
        ends.sort_by_key(|end| (end.role == Role::Provider, end.name));
        ends
    }
}
