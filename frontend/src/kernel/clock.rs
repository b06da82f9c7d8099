//! The time of a process, and the deadlines of its channels.
//!
//! The paper shifts every type at every delay. Here each channel keeps the tick at which its core is
//! due, and only the clock moves: its type is `({due - now})core`, or just `core` for a patient channel
//! whose tick has passed. A delay is then allowed exactly if it passes no impatient channel's tick.

use std::collections::{BTreeMap, BTreeSet};

use super::fault::TypeSource;
use crate::arith::{Condition, Facts, Poly};
use crate::symbol::Symbol;
use crate::syntax::{Connective, Role};
use crate::types::{Ty, Types};

#[derive(Clone)]
pub(super) struct Channel {
    pub due: Poly,
    pub core: Ty,
    /// This process chooses the time of the next message: it uses a `[]`, or provides a `<>`.
    pub is_patient: bool,
    pub source: TypeSource,
}

#[derive(Clone, Default)]
pub(super) struct Clock {
    /// A `when` leaves this alone, since it also leaves every other channel's type alone.
    pub now: Poly,
    /// The channel of the last `when`, and `now` at that point. Messages count ticks from there.
    pub last_when: Option<(Symbol, Poly)>,
    /// The impatient channels, grouped so that ticks in a group differ by constants.
    deadlines: BTreeMap<Poly, BTreeSet<(i128, Symbol)>>,
}

impl Clock {
    /// The same time, for a process that has no channels yet.
    pub fn forked(&self) -> Clock {
        Clock {
            now: self.now.clone(),
            last_when: self.last_when.clone(),
            deadlines: BTreeMap::new(),
        }
    }

    /// A channel that has type `ty` from now on.
    pub fn channel(&self, ty: Ty, role: Role, source: TypeSource, types: &Types) -> Channel {
        let (ticks, core) = types.head(ty);
        Channel { due: &self.now + &ticks, core, is_patient: types.is_patient(core, role), source }
    }

    pub fn watch(&mut self, name: Symbol, channel: &Channel) {
        if !channel.is_patient {
            self.deadlines
                .entry(channel.due.without_constant())
                .or_default()
                .insert((channel.due.constant_term(), name));
        }
    }

    pub fn release(&mut self, name: Symbol, channel: &Channel) {
        let key = channel.due.without_constant();
        if let Some(group) = self.deadlines.get_mut(&key) {
            group.remove(&(channel.due.constant_term(), name));
            if group.is_empty() {
                self.deadlines.remove(&key);
            }
        }
    }

    /// An impatient channel whose tick may have passed.
    pub fn overdue(&self, facts: &Facts) -> Option<Symbol> {
        self.deadlines.iter().find_map(|(base, group)| {
            let &(earliest, name) = group.first()?;
            (!facts.entails_at_least(&base.plus(earliest), &self.now)).then_some(name)
        })
    }

    pub fn impatient(&self) -> impl Iterator<Item = Symbol> {
        self.deadlines.values().flatten().map(|&(_, name)| name)
    }

    /// That `channel` has the type `({fixed - now})core`, given that `fixed` is not in the past.
    pub fn agrees(&self, channel: &Channel, fixed: &Poly) -> Condition {
        let same = Condition::equal(&channel.due, fixed);
        if !channel.is_patient {
            return same;
        }
        let has_passed = Condition::at_least(&self.now, &channel.due);
        if *fixed == self.now {
            return has_passed;
        }
        same.connect(
            Connective::Or,
            has_passed.connect(Connective::And, Condition::equal(fixed, &self.now)),
        )
    }

    pub fn last_waited_for(&self) -> Option<Symbol> {
        self.last_when.as_ref().map(|(channel, _)| *channel)
    }

    /// A tick as messages count it.
    pub fn shown(&self, tick: &Poly) -> Poly {
        self.last_when.as_ref().map_or(tick.clone(), |(_, origin)| tick - origin)
    }
}
