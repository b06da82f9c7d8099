//! Types, unfolded at the values of their indices.

use std::collections::HashSet;
use std::rc::Rc;

use tstc_frontend::syntax::{Role, Ticks, Type, TypeKind};
use tstc_frontend::{Program, Symbol};

use super::indices::Indices;
use super::{Checked, Violation};

/// A type may go on for ever without a message that is shown, so a look ahead has to end.
pub(super) const LOOK_AHEAD: usize = 64;

/// What is left of a channel's type.
#[derive(Clone)]
pub(super) struct Session<'p> {
    pub ty: &'p Type,
    pub indices: Indices<'p>,
    /// The type variables, innermost last. One that the program has hidden has no value.
    types: Rc<[(Symbol, Option<Session<'p>>)]>,
}

impl<'p> Session<'p> {
    pub fn new(ty: &'p Type, indices: Indices<'p>) -> Session<'p> {
        Session { ty, indices, types: Rc::new([]) }
    }

    /// A part of this type, with the same values for its variables.
    pub fn part(&self, ty: &'p Type) -> Session<'p> {
        Session { ty, ..self.clone() }
    }

    pub fn hide(&mut self, name: Symbol) {
        let others = self.types.iter().filter(|(bound, _)| *bound != name).cloned();
        self.types = others.chain([(name, None)]).collect();
    }

    /// Whether this unfolded type is one that the program has hidden.
    pub fn is_hidden(&self) -> bool {
        matches!(self.ty.kind, TypeKind::Variable(_))
    }

    /// The end that sends the first message of this unfolded type, unless it is hidden.
    pub fn sender(&self) -> Option<Role> {
        match self.ty.kind {
            TypeKind::Choice(role, _)
            | TypeKind::Channel(role, ..)
            | TypeKind::Now(role, _)
            | TypeKind::Number(role, ..)
            | TypeKind::Constraint(role, ..)
            | TypeKind::Type(role, ..)
            | TypeKind::Potential(role, ..) => Some(role),
            TypeKind::One => Some(Role::Provider),
            TypeKind::Name(_) | TypeKind::Next(..) | TypeKind::Variable(_) => None,
        }
    }

    /// False if the session is sure to go on for ever.
    pub fn may_close(&self, program: &Program) -> bool {
        let (mut pending, mut seen) = (vec![self.ty], HashSet::new());
        while let Some(ty) = pending.pop() {
            match &ty.kind {
                TypeKind::One | TypeKind::Variable(_) => return true,
                TypeKind::Name(instance) => {
                    let def = program.type_def(instance.name.name);
                    pending.extend(def.filter(|it| seen.insert(it.name.name)).map(|it| &it.body));
                }
                TypeKind::Choice(_, alternatives) => {
                    pending.extend(alternatives.iter().map(|it| &it.ty));
                }
                TypeKind::Channel(.., rest)
                | TypeKind::Next(_, rest)
                | TypeKind::Now(_, rest)
                | TypeKind::Number(.., rest)
                | TypeKind::Constraint(.., rest)
                | TypeKind::Type(.., rest)
                | TypeKind::Potential(.., rest) => pending.push(rest),
            }
        }
        false
    }

    /// Whether the next message that is shown is `close`.
    pub fn is_closing(&self, program: &'p Program) -> bool {
        let mut session = self.clone();
        for _ in 0..LOOK_AHEAD {
            if session.unfold(program, &mut 0).is_err() {
                break;
            }
            session.ty = match &session.ty.kind {
                TypeKind::Now(_, rest)
                | TypeKind::Constraint(.., rest)
                | TypeKind::Potential(.., rest) => rest,
                kind => return matches!(kind, TypeKind::One),
            };
        }
        false
    }

    /// Unfolds the type until it starts with a message or is hidden, and adds the nexts on the way to `time`.
    pub fn unfold(&mut self, program: &'p Program, time: &mut i64) -> Checked<()> {
        loop {
            match &self.ty.kind {
                TypeKind::Next(ticks, rest) => {
                    let ticks = match ticks {
                        Ticks::Count(count) => self.indices.ticks(count)?,
                        Ticks::One | Ticks::Cost => 1,
                        Ticks::Hole(_) => return Err(Violation("a time is unknown".to_owned())),
                    };
                    (*time, self.ty) = (later(*time, ticks)?, rest);
                }
                TypeKind::Name(instance) => {
                    let Some(def) = program.type_def(instance.name.name) else {
                        return Err(Violation(format!("there is no type `{}`", instance.name)));
                    };
                    let arguments = self.indices.arguments(instance);
                    let arguments = arguments.map_err(|stop| stop.in_value_of(instance))?;
                    let indices = Indices::of(self.indices.globals, &def.parameters, &arguments)?;
                    let types = def.parameters.types.iter().zip(&instance.types);
                    let types = types.map(|(name, ty)| (name.name, Some(self.part(ty)))).collect();
                    *self = Session { ty: &def.body, indices, types };
                }
                TypeKind::Variable(name) => {
                    let Some((_, value)) = self.types.iter().rfind(|(bound, _)| bound == name)
                    else {
                        return Err(Violation(format!("the outside cannot talk at type `{name}`")));
                    };
                    let Some(value) = value else { return Ok(()) };
                    *self = value.clone();
                }
                _ => return Ok(()),
            }
        }
    }
}

pub(super) fn later(time: i64, ticks: i64) -> Checked<i64> {
    time.checked_add(ticks).ok_or_else(|| Violation("a clock overflows".to_owned()))
}
