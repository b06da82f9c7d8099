//! Why no input was generated.

use std::fmt;

use super::scope::Scope;
use crate::symbol::Symbol;
use crate::syntax::{Alternative, Prop, Sort};

/// How many constraints one message names.
const MAX_NAMED_PROPS: usize = 4;

/// It prints as a clause that names the cause.
#[derive(Debug)]
pub struct RandomInputError {
    message: String,
    pub(super) kind: ErrorKind,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum ErrorKind {
    /// Other choices earlier in the input may avoid it.
    Unsatisfiable,
    DependsOnOutput,
    /// The solver was undecided, or the input exceeds a limit.
    Limit,
}

impl RandomInputError {
    /// No `subject`, such as "label", satisfies `props`.
    pub(super) fn from_props(
        kind: ErrorKind,
        subject: &str,
        props: &[&Prop],
        scope: &Scope,
    ) -> RandomInputError {
        let (mut texts, mut variables) = (Vec::new(), Vec::new());
        for prop in props {
            let text = format!("`{prop}`");
            if texts.len() < MAX_NAMED_PROPS && !texts.contains(&text) {
                texts.push(text);
                prop.for_each_variable(&mut |name| variables.push(name));
            }
        }
        let values = scope.values.iter().filter(|(name, _)| variables.contains(name));
        let values = Vec::from_iter(values.filter_map(|(name, _)| format_value(*name, scope)));
        let noun = if texts.len() == 1 { "constraint" } else { "constraints" };
        let mut message = format!("found no {subject} that satisfies the {noun} ");
        message += &texts.join(", ");
        message.extend(scope.definition.map(|name| format!(" in type `{name}`")));
        if !values.is_empty() {
            message += &format!(", where {}", values.join(" and "));
        }
        RandomInputError { message, kind }
    }

    pub(super) fn from_dependent_prop(prop: &Prop) -> RandomInputError {
        let message = format!("the constraint `{prop}` depends on a number that the program sends");
        RandomInputError { message, kind: ErrorKind::DependsOnOutput }
    }

    pub(super) fn from_dependent_choice(alternatives: &[Alternative]) -> RandomInputError {
        let labels = Vec::from_iter(alternatives.iter().map(|it| format!("`{}`", it.label)));
        let message = format!(
            "the next message depends on whether the program sends {}",
            labels.join(" or ")
        );
        RandomInputError { message, kind: ErrorKind::DependsOnOutput }
    }

    pub(super) fn from_limit(limit: usize, unit: &str) -> RandomInputError {
        let message = format!("the input would have more than {limit} {unit}");
        RandomInputError { message, kind: ErrorKind::Limit }
    }
}

fn format_value(name: Symbol, scope: &Scope) -> Option<String> {
    let value = scope.get_constant(name)?;
    Some(match name.sort() {
        Sort::Bool => format!("{name} = {}", value != 0),
        _ => format!("{name} = {value}"),
    })
}

impl fmt::Display for RandomInputError {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.message)
    }
}

impl std::error::Error for RandomInputError {}
