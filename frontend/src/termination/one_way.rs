//! The channels on which a process cannot keep its own supply of messages going.
//!
//! A client that answers could go on with its provider for ever, so it may count on the end of a used channel only
//! if it sends no data there. A provider may count on the end of its client's requests, unless it sends channels:
//! one of its own children could then become its client.

use rustc_hash::FxHashSet;

use crate::program::Program;
use crate::symbol::Symbol;
use crate::syntax::{Role, Type, TypeKind};

pub(super) struct OneWay {
    /// The defined types on which each role may send what it must not.
    two_way: FxHashSet<(Symbol, Role)>,
    /// A type with the position of a parameter that the channel itself may go on as.
    continuations: FxHashSet<(Symbol, usize)>,
}

impl OneWay {
    pub fn of(program: &Program) -> OneWay {
        let mut known =
            OneWay { two_way: FxHashSet::default(), continuations: FxHashSet::default() };
        let mut users = rustc_hash::FxHashMap::<Symbol, Vec<_>>::default();
        for def in &program.types {
            def.body
                .mentioned_types()
                .into_iter()
                .for_each(|it| users.entry(it).or_default().push(def));
        }
        let mut pending: Vec<_> = program.types.iter().collect();
        while let Some(def) = pending.pop() {
            let (name, size) = (def.name.name, known.two_way.len() + known.continuations.len());
            for part in known.spine(&def.body) {
                let roles = [Role::Provider, Role::Client].into_iter();
                let roles: Vec<Role> =
                    roles.filter(|&role| known.is_feedback(role, part)).collect();
                known.two_way.extend(roles.into_iter().map(|role| (name, role)));
                if let TypeKind::Variable(variable) = part.kind {
                    let position = def.parameters.types.iter().position(|it| it.name == variable);
                    known.continuations.extend(position.map(|position| (name, position)));
                }
            }
            if known.two_way.len() + known.continuations.len() > size {
                pending.extend(users.get(&name).into_iter().flatten());
            }
        }
        known
    }

    /// Whether `role` receives only finitely many messages in a tick, if the rest of the program terminates.
    pub fn is_finite_for(&self, role: Role, ty: &Type) -> bool {
        !self.spine(ty).into_iter().any(|part| self.is_feedback(role, part))
    }

    /// The parts of `ty` that the channel itself may go on as, without those that it carries.
    fn spine<'a>(&self, ty: &'a Type) -> Vec<&'a Type> {
        let (mut spine, mut visited) = (vec![ty], 0);
        while let Some(&part) = spine.get(visited) {
            match &part.kind {
                TypeKind::Channel(_, _, rest) => spine.push(rest),
                TypeKind::Name(instance) => {
                    let continues =
                        |it: &(usize, _)| self.continuations.contains(&(instance.name.name, it.0));
                    spine
                        .extend(instance.types.iter().enumerate().filter(continues).map(|it| it.1));
                }
                _ => spine.extend(part.parts()),
            }
            visited += 1;
        }
        spine
    }

    /// Who sends a type can make the rest of the conversation anything.
    fn is_feedback(&self, role: Role, part: &Type) -> bool {
        match &part.kind {
            TypeKind::Name(instance) => self.two_way.contains(&(instance.name.name, role)),
            TypeKind::Channel(sender, ..) | TypeKind::Type(sender, ..) => *sender == role,
            TypeKind::Choice(sender, _) | TypeKind::Number(sender, ..) => {
                (*sender, role) == (Role::Client, Role::Client)
            }
            _ => false,
        }
    }
}
