//! Matches an action with the message that a channel's type asks for next.
//!
//! The paper has a left and a right rule for each connective. They differ only in which end sends,
//! so each pair is one function here.

use rustc_hash::FxHashSet;

use super::fault::{Cause, Direction, Fault, Judged, Message};
use crate::arith::{Condition, Poly};
use crate::source::Span;
use crate::symbol::Symbol;
use crate::syntax::{Branch, Ident, Role, Sort};
use crate::types::{Binder, Choices, Ty, Types, View};

/// The labels that a `case` has no branch for, each with the type that follows it.
pub(crate) type Uncovered = Vec<(Symbol, Ty)>;

/// One end of a channel, at the action that is about to use it.
#[derive(Clone, Copy)]
pub(crate) struct Endpoint<'a> {
    pub types: &'a Types,
    pub channel: Symbol,
    pub role: Role,
    pub core: Ty,
    pub action: Span,
}

/// The side condition of a split of `channel`.
pub(crate) fn require_stream(channel: Ident, core: Ty, types: &Types) -> Judged<()> {
    types
        .require_stream(core)
        .map_err(|why| Cause::NoStream(channel.name, core, why).at(channel.span))
}

impl Endpoint<'_> {
    fn sender(self, direction: Direction) -> Role {
        if direction == Direction::Send { self.role } else { self.role.opposite() }
    }

    /// ⊕R and &L.
    pub fn send_label(self, label: Ident) -> Judged<Ty> {
        let choices = self.choices(Direction::Send)?;
        self.after(&choices, label, &[])
    }

    /// ⊕L and &R: the type in each of `branches`, and the labels that have no branch, with theirs.
    pub fn branches(self, branches: &[Branch]) -> Judged<(Vec<Ty>, Uncovered)> {
        let choices = self.choices(Direction::Receive)?;
        let written: FxHashSet<Symbol> = branches.iter().map(|branch| branch.label.name).collect();
        let covered = branches
            .iter()
            .map(|branch| self.after(&choices, branch.label, branches))
            .collect::<Judged<_>>()?;
        let missing = choices.labels().filter(|label| !written.contains(label));
        Ok((
            covered,
            missing.filter_map(|label| Some((label, choices.after(label, self.types)?))).collect(),
        ))
    }

    pub fn missing_branches(self, labels: Vec<Symbol>) -> Box<Fault> {
        Cause::MissingBranches { channel: self.channel, core: self.core, labels }.at(self.action)
    }

    fn choices(self, direction: Direction) -> Judged<Choices> {
        match self.types.view(self.core) {
            View::Choice(sender, choices) if sender == self.sender(direction) => Ok(choices),
            _ => Err(self.mismatch(direction, Message::Label)),
        }
    }

    fn after(self, choices: &Choices, label: Ident, branches: &[Branch]) -> Judged<Ty> {
        choices.after(label.name, self.types).ok_or_else(|| {
            let Endpoint { channel, core, .. } = self;
            let allowed = choices.labels().collect();
            let taken = branches.iter().map(|branch| branch.label.name).collect();
            Cause::NoLabel { channel, core, label: label.name, allowed, taken }.at(label.span)
        })
    }

    /// ⊗R and ⊸L: the type that `payload` must have, and that of the rest.
    pub fn send_channel(self, payload: Ident) -> Judged<(Ty, Ty)> {
        if payload.name == self.channel {
            return Err(Cause::SentAlongItself(payload.name).at(payload.span));
        }
        self.channel(Direction::Send)
    }

    /// ⊗ and ⊸: the type of the channel in the message, and of the rest.
    pub fn channel(self, direction: Direction) -> Judged<(Ty, Ty)> {
        match self.types.view(self.core) {
            View::Channel(sender, payload, rest) if sender == self.sender(direction) => {
                Ok((payload, rest))
            }
            _ => Err(self.mismatch(direction, Message::Channel)),
        }
    }

    /// 1R and 1L.
    pub fn close(self, direction: Direction) -> Judged<()> {
        match self.types.view(self.core) {
            View::One if self.sender(direction) == Role::Provider => Ok(()),
            _ => Err(self.mismatch(direction, Message::Close)),
        }
    }

    /// □ and ◇.
    pub fn now(self, direction: Direction) -> Judged<Ty> {
        match self.types.view(self.core) {
            View::Now(sender, rest) if sender == self.sender(direction) => Ok(rest),
            _ => Err(self.mismatch(direction, Message::Now)),
        }
    }

    pub fn number(self, direction: Direction, sort: Sort) -> Judged<Binder> {
        match self.types.view(self.core) {
            View::Number(sender, binder) if sender == self.sender(direction) => {
                let sorts = [binder.name.sort(), sort];
                if sorts[0] == sort {
                    Ok(binder)
                } else {
                    Err(Cause::WrongSort(self.channel, sorts).at(self.action))
                }
            }
            _ => Err(self.mismatch(direction, Message::Number)),
        }
    }

    pub fn type_message(self, direction: Direction) -> Judged<Binder> {
        match self.types.view(self.core) {
            View::Type(sender, binder) if sender == self.sender(direction) => Ok(binder),
            _ => Err(self.mismatch(direction, Message::Type)),
        }
    }

    pub fn proof(self, direction: Direction) -> Judged<(Condition, Ty)> {
        match self.types.view(self.core) {
            View::Constraint(sender, condition, rest) if sender == self.sender(direction) => {
                Ok((condition, rest))
            }
            _ => Err(self.mismatch(direction, Message::Proof)),
        }
    }

    pub fn potential(self, direction: Direction) -> Judged<(Poly, Ty)> {
        match self.types.view(self.core) {
            View::Potential(sender, amount, rest) if sender == self.sender(direction) => {
                Ok((amount, rest))
            }
            _ => Err(self.mismatch(direction, Message::Potential)),
        }
    }

    fn mismatch(self, direction: Direction, message: Message) -> Box<Fault> {
        let Endpoint { channel, role, core, action, .. } = self;
        Cause::WrongMessage { channel, role, core, direction, message }.at(action)
    }
}
