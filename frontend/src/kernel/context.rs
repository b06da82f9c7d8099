//! The linear context: each channel is held by one process, and is used up exactly once.

use rustc_hash::FxHashMap;

use super::fault::{Cause, Disposal, Exit, Fault, Judged};
use crate::source::Span;
use crate::symbol::Symbol;
use crate::syntax::{Ident, Role};

/// The channels of a process, with what a pass knows of each.
#[derive(Clone)]
pub(crate) struct Context<C> {
    provided: (Ident, C),
    used: FxHashMap<Symbol, (Span, C)>,
    /// Where and how each used-up channel went.
    gone: FxHashMap<Symbol, (Span, Disposal)>,
}

impl<C> Context<C> {
    pub fn providing(channel: Ident, state: C) -> Context<C> {
        Context {
            provided: (channel, state),
            used: FxHashMap::default(),
            gone: FxHashMap::default(),
        }
    }

    /// The end that this process holds of `channel`, and its state.
    pub fn get(&self, channel: Ident) -> Judged<(Role, &C)> {
        if channel.name == self.provided.0.name {
            return Ok((Role::Provider, &self.provided.1));
        }
        self.used
            .get(&channel.name)
            .map(|(_, state)| (Role::Client, state))
            .ok_or_else(|| self.missing(channel, None))
    }

    /// Requires that `channel` is held at all, before an action that only `role` can take.
    pub fn expect(&self, channel: Ident, role: Role) -> Judged<()> {
        let is_held = channel.name == self.provided.0.name || self.used.contains_key(&channel.name);
        if is_held { Ok(()) } else { Err(self.missing(channel, Some(role))) }
    }

    /// Replaces the state of a channel that `get` has found.
    pub fn set(&mut self, channel: Symbol, state: C) {
        match self.used.get_mut(&channel) {
            Some(entry) => entry.1 = state,
            None => self.provided.1 = state,
        }
    }

    pub fn bind(&mut self, channel: Ident, state: C) -> Judged<()> {
        let bound = match self.used.get(&channel.name) {
            _ if channel.name == self.provided.0.name => self.provided.0.span,
            Some((bound, _)) => *bound,
            None => {
                self.used.insert(channel.name, (channel.span, state));
                return Ok(());
            }
        };
        Err(Cause::StillInUse { channel: channel.name, bound }.at(channel.span))
    }

    /// Uses up a channel of which this process is the client.
    pub fn take(&mut self, channel: Ident, disposal: Disposal) -> Judged<C> {
        if channel.name == self.provided.0.name {
            return Err(Cause::NotUsed { provided: self.provided.0, disposal }.at(channel.span));
        }
        let Some((_, state)) = self.used.remove(&channel.name) else {
            return Err(self.missing(channel, Some(Role::Client)));
        };
        self.gone.insert(channel.name, (channel.span, disposal));
        Ok(state)
    }

    /// Requires that `channel`, on which the process ends, is the provided one.
    pub fn provided(&self, Ident { name: channel, span }: Ident, exit: Exit) -> Judged<&C> {
        let (provided, state) = &self.provided;
        if channel != provided.name {
            let is_used = self.used.contains_key(&channel);
            return Err(Cause::NotProvided { channel, is_used, provided: *provided, exit }.at(span));
        }
        Ok(state)
    }

    /// The process ends on `channel`, at `ending`: that must be all that it still holds.
    pub fn finish(&self, channel: Ident, exit: Exit, ending: Span) -> Judged<&C> {
        let state = self.provided(channel, exit)?;
        let mut left: Vec<Ident> =
            self.used.iter().map(|(&name, &(span, _))| Ident { name, span }).collect();
        left.sort_by_key(|it| (it.span, it.name));
        if left.is_empty() { Ok(state) } else { Err(Cause::LeftOpen(left).at(ending)) }
    }

    /// The provided channel first, and the rest in no order.
    pub fn iter(&self) -> impl Iterator<Item = (Symbol, Role, &C)> {
        let used = self.used.iter().map(|(name, (_, state))| (*name, Role::Client, state));
        std::iter::once((self.provided.0.name, Role::Provider, &self.provided.1)).chain(used)
    }

    fn missing(&self, Ident { name: channel, span }: Ident, needed: Option<Role>) -> Box<Fault> {
        let cause = match self.gone.get(&channel) {
            Some(&(place, disposal)) => Cause::UsedUp { channel, disposal, place },
            None => {
                let held = self.iter().map(|(name, role, _)| (name, role)).collect();
                Cause::NoChannel { channel, needed, held }
            }
        };
        cause.at(span)
    }
}
