//! Unfolds a type far enough to see its next message, and when that is due.

use std::rc::Rc;

use super::{Applied, Body, Node, Substitution, Ty, Types};
use crate::arith::{Condition, Poly};
use crate::symbol::Symbol;
use crate::syntax::Role;

/// The first message of a type. Each role is the end that sends it.
pub(crate) enum View {
    Variable(Symbol),
    One,
    Choice(Role, Choices),
    Channel(Role, Ty, Ty),
    Now(Role, Ty),
    Number(Role, Binder),
    Constraint(Role, Condition, Ty),
    Type(Role, Binder),
    Potential(Role, Poly, Ty),
}

/// Alternatives that are unfolded one at a time, so that a wide choice is cheap to use.
pub(crate) struct Choices {
    alternatives: Rc<[(Symbol, Ty)]>,
    values: Substitution,
}

/// A type that waits for the value of one variable.
pub(crate) struct Binder {
    pub name: Symbol,
    rest: Ty,
    values: Substitution,
}

impl Types {
    /// Splits a type into its leading ticks and its *core*, which starts with a message or is a variable.
    pub fn head(&self, ty: Ty) -> (Poly, Ty) {
        let (mut ticks, mut core) = (Poly::ZERO, ty);
        loop {
            let (more, rest) = match self.node(core) {
                Node::Next(more, rest) => (more, rest),
                Node::Apply(applied) => {
                    let shape = self.shape(applied.shape);
                    match shape.body {
                        // A name that stands directly for a message is kept, for the sake of messages.
                        Body::Named(_, body) if !self.is_nameless(body) => {
                            let (more, rest) = self.head_of_definition(body);
                            let values = shape.bind(&applied);
                            (values.poly(&more), self.substitute(rest, &values))
                        }
                        _ => return (ticks, core),
                    }
                }
                Node::Variable(_) => return (ticks, core),
            };
            (ticks, core) = (&ticks + &more, rest);
        }
    }

    /// Remembered, because definitions that only rename others can be chained or doubled many times.
    pub(super) fn head_of_definition(&self, body: Ty) -> (Poly, Ty) {
        if let Some(known) = self.store.borrow().heads.get(&body) {
            return known.clone();
        }
        let head = with_room(|| self.head(body));
        self.store.borrow_mut().heads.insert(body, head.clone());
        head
    }

    fn is_nameless(&self, ty: Ty) -> bool {
        matches!(self.node(ty), Node::Apply(applied) if !matches!(self.shape(applied.shape).body, Body::Named(..)))
    }

    /// The constructor that a core applies, or else the variable that it is.
    pub(super) fn constructor(&self, core: Ty) -> Result<Applied, Symbol> {
        match self.node(core) {
            Node::Variable(name) => Err(name),
            Node::Next(_, rest) => self.constructor(rest),
            Node::Apply(applied) => {
                let shape = self.shape(applied.shape);
                match shape.body {
                    Body::Named(_, body) => {
                        self.constructor(self.substitute(body, &shape.bind(&applied)))
                    }
                    _ => Ok(applied),
                }
            }
        }
    }

    pub fn view(&self, core: Ty) -> View {
        self.constructor(core).map_or_else(View::Variable, |applied| self.view_of(&applied))
    }

    pub(super) fn view_of(&self, applied: &Applied) -> View {
        let shape = self.shape(applied.shape);
        let values = shape.bind(applied);
        let part = |ty: &Ty| self.substitute(*ty, &values);
        match &shape.body {
            Body::Named(_, body) => self.view(part(body)),
            Body::One => View::One,
            Body::Choice(sender, alternatives) => {
                View::Choice(*sender, Choices { alternatives: alternatives.clone(), values })
            }
            Body::Channel(sender, payload, rest) => {
                View::Channel(*sender, part(payload), part(rest))
            }
            Body::Now(sender, rest) => View::Now(*sender, part(rest)),
            Body::Number(sender, name, rest) => {
                View::Number(*sender, Binder { name: *name, rest: *rest, values })
            }
            Body::Constraint(sender, condition, rest) => {
                View::Constraint(*sender, values.condition(condition), part(rest))
            }
            Body::Type(sender, name, rest) => {
                View::Type(*sender, Binder { name: *name, rest: *rest, values })
            }
            Body::Potential(sender, amount, rest) => {
                View::Potential(*sender, values.poly(amount), part(rest))
            }
        }
    }

    /// Whether `role` is free to choose the time of the next message: it uses a `[]`, or provides a `<>`.
    pub fn is_patient(&self, core: Ty, role: Role) -> bool {
        let mut ty = core;
        while let Node::Apply(applied) = self.node(ty) {
            match self.shape(applied.shape).body {
                Body::Named(_, body) => ty = body,
                Body::Now(sender, _) => return sender == role,
                _ => break,
            }
        }
        false
    }
}

/// Recursion that follows definitions is as deep as the program is long, so it grows the stack itself.
pub(crate) fn with_room<T>(work: impl FnOnce() -> T) -> T {
    stacker::maybe_grow(4 << 20, 16 << 20, work)
}

impl View {
    pub fn sender(&self) -> Option<Role> {
        match self {
            View::Variable(_) => None,
            View::One => Some(Role::Provider),
            View::Choice(sender, _)
            | View::Channel(sender, ..)
            | View::Now(sender, _)
            | View::Number(sender, _)
            | View::Constraint(sender, ..)
            | View::Type(sender, _)
            | View::Potential(sender, ..) => Some(*sender),
        }
    }
}

impl Choices {
    pub fn labels(&self) -> impl Iterator<Item = Symbol> {
        self.alternatives.iter().map(|&(label, _)| label)
    }

    pub fn after(&self, label: Symbol, types: &Types) -> Option<Ty> {
        let position = self.alternatives.binary_search_by_key(&label, |&(label, _)| label).ok()?;
        Some(types.substitute(self.alternatives[position].1, &self.values))
    }
}

impl Binder {
    pub fn with_index(mut self, value: Poly, types: &Types) -> Ty {
        self.values.indices.push((self.name, value));
        types.substitute(self.rest, &self.values)
    }

    pub fn with_type(mut self, value: Ty, types: &Types) -> Ty {
        self.values.types.push((self.name, value));
        types.substitute(self.rest, &self.values)
    }
}
