//! Finds the entry that a run asks for, and checks its arguments.

use crate::description::{Description, Endpoint, Entry, Sort, Start};
use crate::fault::Fault;

const LISTING: &str = if cfg!(object = "library") { "the header" } else { "`--help`" };

impl Description {
    pub(crate) fn entry(&self, name: &str) -> Result<(usize, &Entry), Fault> {
        self.entries.iter().enumerate().find(|(_, entry)| entry.name == name).ok_or_else(|| {
            let advice = if self.names.iter().any(|known| known == name) {
                format!(" without type parameters; {LISTING} lists those that can run")
            } else if name.contains('{') {
                format!("; write indices as in `{}`", name.replace('{', " ").replace('}', ""))
            } else if let Some(near) =
                self.entries.iter().find(|entry| is_one_slip_apart(&entry.name, name))
            {
                format!("; did you mean `{}`?", near.name)
            } else {
                format!("; {LISTING} lists those that can run")
            };
            Fault::bad_input(format!("there is no process `{name}`{advice}"))
        })
    }
}

/// Whether one character is wrong, missing or too many, or two are swapped.
fn is_one_slip_apart(first: &str, second: &str) -> bool {
    let (mut first, mut second) = (first.as_bytes(), second.as_bytes());
    while let ([a, first_rest @ ..], [b, second_rest @ ..]) = (first, second)
        && a == b
    {
        (first, second) = (first_rest, second_rest);
    }
    while let ([first_rest @ .., a], [second_rest @ .., b]) = (first, second)
        && a == b
    {
        (first, second) = (first_rest, second_rest);
    }
    first.len().max(second.len()) == 1
        || matches!((first, second), ([a, b], [c, d]) if a == d && b == c)
}

impl Entry {
    /// The provided channel, and then the used ones.
    pub(crate) fn endpoints(&self) -> impl Iterator<Item = &Endpoint> {
        std::iter::once(&self.provided).chain(&self.used)
    }

    /// `sorts` are those of the parameters.
    pub(crate) fn check_arguments(&self, sorts: &[Sort], arguments: &[i64]) -> Result<(), Fault> {
        let is_of_sort = |(sort, word): (&Sort, &i64)| match sort {
            Sort::Nat => *word >= 0,
            Sort::Bool => matches!(word, 0 | 1),
            Sort::Int | Sort::Float => true,
        };
        if arguments.len() != sorts.len() || !sorts.iter().zip(arguments).all(is_of_sort) {
            return Err(self.wrong_arguments(sorts));
        }
        match self.requirements.iter().find_map(|requirement| requirement.breach(arguments)) {
            Some(text) => Err(Fault::bad_input(format!("`{}` requires {text}", self.name))),
            None => Ok(()),
        }
    }

    pub(crate) fn wrong_arguments(&self, sorts: &[Sort]) -> Fault {
        let wanted = if sorts.iter().all(|sort| *sort == Sort::Nat) {
            format!("{} natural numbers", sorts.len())
        } else {
            let parameters = self.parameters.iter().zip(sorts);
            parameters.map(|(name, sort)| format!("`{name}:{sort}`")).collect::<Vec<_>>().join(", ")
        };
        Fault::bad_input(format!("`{}` takes {wanted}", self.name))
    }

    pub(crate) fn lacks_channel(&self, name: &str) -> Fault {
        let known = Vec::from_iter(self.endpoints().map(|endpoint| format!("`{}`", endpoint.name)));
        Fault::bad_input(format!(
            "`{}` has no channel `{name}`; it has {}",
            self.name,
            known.join(", ")
        ))
    }

    pub(crate) fn cannot_run(&self) -> Fault {
        let lacking = if let Start::Lacks { process } = &self.start { process } else { &self.name };
        Fault::bad_input(format!(
            "`{}` cannot run: `{lacking}` has a `decl` but no `proc`",
            self.name
        ))
    }
}
