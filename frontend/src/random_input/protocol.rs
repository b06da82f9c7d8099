//! Queries on the structure of a session type: who sends next, and what can follow.

use rustc_hash::FxHashSet;

use super::constraint::Constraint;
use super::scope::{Cursor, enter_payload, get_state, pass_label, pass_message, skip_step};
use crate::program::Program;
use crate::symbol::Symbol;
use crate::syntax::{Alternative, Role, TypeKind};

/// How many choices of the program are followed to see whether their branches converge.
const MAX_CHOICES: usize = 100_000;
/// The length of a run of constructors that is followed without asking whether it leads to input.
const FIRST_INPUT_TEST: usize = 64;
/// How many constructors are passed on the way to one message of the environment.
const MAX_STEPS: usize = 100_000_000;
/// How many constructors are visited to see whether a type takes input.
const MAX_INPUT_SEARCH_STEPS: usize = 10_000;

/// What the environment does next on a channel.
pub(super) enum Turn<'a> {
    /// The channel takes no more input.
    End,
    /// It sends a message, serves a channel from the program, or owes a constraint that is not true.
    At(Cursor<'a>),
    /// That depends on the label that the program sends at this choice.
    DependsOn(&'a [Alternative]),
}

/// Skips the messages of the program, on each branch that it may take. `role` is the environment's.
pub(super) fn find_turn<'a>(program: &'a Program, cursor: Cursor<'a>, role: Role) -> Turn<'a> {
    let (mut next, mut pending) = (Some(cursor), Vec::new());
    let (mut visited, mut first_choice) = (FxHashSet::default(), None);
    let mut common_turn: Option<Option<Cursor>> = None;
    while let Some(cursor) = next.take().or_else(|| pending.pop()) {
        let turn = skip_to_decision(program, cursor, role);
        if let Some(cursor) = &turn
            && let TypeKind::Choice(sender, alternatives) = cursor.kind()
            && *sender != role
        {
            let choice = *first_choice.get_or_insert(&alternatives[..]);
            if visited.len() > MAX_CHOICES {
                return Turn::DependsOn(choice);
            } else if visited.insert(get_state(cursor)) {
                pending.extend(list_possible_branches(program, cursor, alternatives, role));
            }
        } else if let (Some(other), Some(choice)) = (&common_turn, first_choice)
            && other.as_ref().map(get_state) != turn.as_ref().map(get_state)
        {
            return Turn::DependsOn(choice);
        } else {
            common_turn = Some(turn);
        }
    }
    common_turn.flatten().map_or(Turn::End, Turn::At)
}

/// Advances to a turn of the environment, or to a choice in which the program has several options.
/// `None` if the channel takes no more input.
fn skip_to_decision<'a>(
    program: &'a Program,
    mut cursor: Cursor<'a>,
    role: Role,
) -> Option<Cursor<'a>> {
    for step in 0..MAX_STEPS {
        // Without this test, an endless output would be followed up to the limit.
        if step >= FIRST_INPUT_TEST
            && step.is_power_of_two()
            && !takes_input(program, &cursor, role)
        {
            return None;
        }
        cursor = match cursor.kind() {
            kind if is_input(kind, role) => return Some(cursor),
            TypeKind::Constraint(sender, prop, _) if *sender == role => {
                match cursor.context().evaluate_prop(prop) {
                    Some(Constraint::Constant(true)) => skip_step(program, cursor)?,
                    _ => return Some(cursor),
                }
            }
            TypeKind::Channel(..)
                if takes_input(program, &enter_payload(&cursor), Role::Client) =>
            {
                return Some(cursor);
            }
            TypeKind::Channel(..) | TypeKind::Number(..) | TypeKind::Type(..) => {
                pass_message(cursor, None)
            }
            TypeKind::Choice(_, alternatives) => {
                let mut branches = list_possible_branches(program, &cursor, alternatives, role);
                if branches.len() > 1 {
                    return takes_input(program, &cursor, role).then_some(cursor);
                }
                branches.pop()?
            }
            _ => skip_step(program, cursor)?,
        };
    }
    None
}

/// The branches of a choice of the program that do not start with a false constraint.
fn list_possible_branches<'a>(
    program: &'a Program,
    choice: &Cursor<'a>,
    alternatives: &[Alternative],
    role: Role,
) -> Vec<Cursor<'a>> {
    let is_refuted = |cursor: Cursor| {
        matches!(cursor.kind(), TypeKind::Constraint(sender, prop, _) if *sender != role
            && cursor.context().evaluate_prop(prop).is_some_and(|it| it.is_false()))
    };
    let is_possible = |branch: &Cursor<'a>| {
        let steps =
            std::iter::successors(Some(branch.clone()), |it| skip_step(program, it.clone()));
        !steps.take(FIRST_INPUT_TEST).any(is_refuted)
    };
    alternatives.iter().map(|it| pass_label(choice, it.label.name)).filter(is_possible).collect()
}

/// Whether `kind` is a message of the environment that is written in the input.
fn is_input(kind: &TypeKind, role: Role) -> bool {
    matches!(kind, TypeKind::Choice(sender, _)
        | TypeKind::Number(sender, ..)
        | TypeKind::Channel(sender, ..)
        | TypeKind::Type(sender, ..) if *sender == role)
}

/// Whether the channel, or one that it carries, can take input for some values of its indices.
fn takes_input<'a>(program: &'a Program, start: &Cursor<'a>, role: Role) -> bool {
    // A generic instance is unfolded once on each path, since its type arguments may differ between paths.
    let mut pending = vec![(start.clone(), role, Vec::new())];
    let mut visited: FxHashSet<(Symbol, Role)> = FxHashSet::default();
    for _ in 0..MAX_INPUT_SEARCH_STEPS {
        let Some((cursor, role, mut path)) = pending.pop() else { return false };
        let next = match cursor.kind() {
            kind if is_input(kind, role) => return true,
            TypeKind::Choice(_, alternatives) => {
                let branches = alternatives.iter().map(|it| pass_label(&cursor, it.label.name));
                pending.extend(branches.map(|branch| (branch, role, path.clone())));
                None
            }
            TypeKind::Channel(..) => {
                pending.push((enter_payload(&cursor), Role::Client, path.clone()));
                Some(pass_message(cursor, None))
            }
            TypeKind::Number(..) | TypeKind::Type(..) => Some(pass_message(cursor, None)),
            TypeKind::Name(instance) => {
                let key = (std::ptr::from_ref(instance), role);
                let is_new = if instance.types.is_empty() {
                    visited.insert((instance.name.name, role))
                } else {
                    !path.contains(&key)
                };
                path.push(key);
                if is_new { skip_step(program, cursor) } else { None }
            }
            _ => skip_step(program, cursor),
        };
        pending.extend(next.map(|cursor| (cursor, role, path)));
    }
    true
}

/// Whether the channel itself can close, for some values of its indices and type variables.
pub(super) fn can_close(program: &Program, start: &TypeKind) -> bool {
    can_reach(program, start, false, |kind| matches!(kind, TypeKind::One | TypeKind::Variable(_)))
}

/// Whether a constructor that satisfies `predicate` is reachable from `start`. Constraints are ignored.
pub(super) fn can_reach(
    program: &Program,
    start: &TypeKind,
    enters_payloads: bool,
    predicate: impl Fn(&TypeKind) -> bool,
) -> bool {
    let (mut pending, mut visited) = (vec![start], FxHashSet::default());
    while let Some(kind) = pending.pop() {
        if predicate(kind) {
            return true;
        }
        match kind {
            TypeKind::One | TypeKind::Variable(_) => {}
            TypeKind::Name(instance) => {
                if visited.insert(instance.name.name) {
                    pending.extend(program.type_def(instance.name.name).map(|it| &it.body.kind));
                }
                if enters_payloads {
                    pending.extend(instance.types.iter().map(|it| &it.kind));
                }
            }
            TypeKind::Choice(_, alternatives) => {
                pending.extend(alternatives.iter().map(|it| &it.ty.kind));
            }
            TypeKind::Channel(_, payload, rest) => {
                pending.extend(enters_payloads.then_some(&payload.kind));
                pending.push(&rest.kind);
            }
            TypeKind::Next(_, rest)
            | TypeKind::Now(_, rest)
            | TypeKind::Number(_, _, rest)
            | TypeKind::Constraint(_, _, rest)
            | TypeKind::Type(_, _, rest)
            | TypeKind::Potential(_, _, rest) => pending.push(&rest.kind),
        }
    }
    false
}
