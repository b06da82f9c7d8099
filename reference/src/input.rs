//! What the outside world says next: the next message of a text, or one that it makes up.

use tstc_frontend::Program;
use tstc_frontend::syntax::{Alternative, Role, Sort, TypeKind};

use super::notation::{Item, ItemKind, Script};
use super::session::Session;
use super::value::Value;
use super::{Checked, Violation};

/// Takes the next message from `script`, or supplies one that input may leave out.
pub(super) fn read<'p>(
    script: &mut Script,
    session: &Session<'p>,
    role: Role,
    program: &'p Program,
) -> Checked<Option<Item>> {
    let only_label = |alternatives: &'p [Alternative], is_wanted: fn(&TypeKind) -> bool| {
        let mut found = Vec::new();
        for alternative in alternatives {
            let mut next = session.part(&alternative.ty);
            // An index may be out of range in an alternative that a constraint rules out.
            while next.unfold(program, &mut 0).is_ok() {
                match &next.ty.kind {
                    TypeKind::Now(_, rest)
                    | TypeKind::Constraint(_, _, rest)
                    | TypeKind::Potential(_, _, rest) => next.ty = rest,
                    kind => {
                        found.extend(is_wanted(kind).then_some(alternative.label));
                        break;
                    }
                }
            }
        }
        (found.len() == 1).then(|| word(found[0].name.as_str()))
    };
    Ok(match (&session.ty.kind, script.front().map(|item| &item.kind)) {
        (TypeKind::One, next) if !next.is_some_and(ends_a_channel) => Some(word("close")),
        (TypeKind::Choice(_, alternatives), None) if role == Role::Provider => {
            only_label(alternatives, |kind| matches!(kind, TypeKind::One))
        }
        (TypeKind::Choice(_, alternatives), Some(next))
            if role == Role::Provider && is_number(next, alternatives) =>
        {
            let label = only_label(alternatives, |kind| matches!(kind, TypeKind::Number(..)));
            Some(label.ok_or_else(|| misfit(session, next))?)
        }
        (_, Some(ItemKind::Word(word))) if word == "..." => None,
        _ => script.pop_front().filter(|it| !matches!(&it.kind, ItemKind::Word(it) if it == "-")),
    })
}

fn ends_a_channel(item: &ItemKind) -> bool {
    matches!(item, ItemKind::Word(word) if matches!(word.as_str(), "close" | "-" | "..."))
}

fn is_number(item: &ItemKind, alternatives: &[Alternative]) -> bool {
    match item {
        ItemKind::Word(word) => {
            matches!(word.as_str(), "true" | "false" | "inf" | "-inf" | "nan")
                && alternatives.iter().all(|it| it.label.name.as_str() != word)
        }
        kind => matches!(kind, ItemKind::Number(_)),
    }
}

pub(super) fn misfit(session: &Session<'_>, found: &ItemKind) -> Violation {
    let expected = match &session.ty.kind {
        TypeKind::Choice(_, alternatives) => {
            let labels: Vec<_> = alternatives.iter().map(|it| format!("`{}`", it.label)).collect();
            labels.join(" or ")
        }
        TypeKind::Number(_, name, _) => format!("a value of the sort `{}`", name.name.sort()),
        TypeKind::Channel(..) => "a channel in parentheses".to_owned(),
        TypeKind::Type(..) => "`[_]`".to_owned(),
        _ => "`close`".to_owned(),
    };
    Violation(format!("expected {expected}, found `{found}`"))
}

/// A message at random. A number meets the constraint that follows it, if a small one can. Programs
/// count with a `nat` that has no constraint, so that is always small.
pub(super) fn improvise(session: &Session<'_>, random: &mut fastrand::Rng) -> Checked<Item> {
    let kind = match &session.ty.kind {
        TypeKind::Choice(_, alternatives) => {
            return Ok(word(alternatives[random.usize(..alternatives.len())].label.name.as_str()));
        }
        TypeKind::Number(_, name, rest) => {
            let constraint = match &rest.kind {
                TypeKind::Constraint(_, prop, _) => Some(prop),
                _ => None,
            };
            let fits = |&value: &Value| {
                let mut indices = session.indices.clone();
                indices.bind(name.name, value).is_ok()
                    && constraint.is_none_or(|prop| indices.require(prop).is_ok())
            };
            let sort = name.name.sort();
            let small = (0..random.i64(1..100)).rev().chain(-100..100);
            let tries = if sort == Sort::Nat && constraint.is_none() { 0 } else { 2 };
            let any = (0..tries).map(|_| Value::any(sort, random));
            let value = any.chain(small.map(|word| Value::of_word(sort, word))).find(fits);
            let value = value.ok_or_else(|| Violation(format!("no number fits `{rest}`")))?;
            ItemKind::Number(value.to_string())
        }
        TypeKind::Channel(..) => ItemKind::Channel(Script::new()),
        TypeKind::Type(..) => return Ok(word("[_]")),
        _ => return Ok(word("close")),
    };
    Ok(Item { kind, tick: None })
}

fn word(text: &str) -> Item {
    Item { kind: ItemKind::Word(text.to_owned()), tick: None }
}
