//! Says what can be said of processes that are not whole: those with a `?`, and those with an unknown name.

mod next;
mod shortened;
mod untimed;

use std::collections::BTreeMap;

use crate::diagnostic::Diagnostic;
use crate::kernel::Observation;
use crate::options::{CostModel, Options};
use crate::program::Program;
use crate::source::Span;
use crate::syntax::Role;
pub(crate) use shortened::up_to_its_errors;
pub(crate) use untimed::{errors_behind_labels, untimed_errors};

const TITLE: &str = "this process is unfinished";

/// Makes the error of each `?` from what the checker knows when it comes there.
pub(crate) struct Reporter {
    marks: BTreeMap<Span, Mark>,
}

enum Mark {
    Unreached(Options),
    Reached(Diagnostic),
}

impl Reporter {
    pub fn new(program: &Program, marks: Vec<Span>) -> Reporter {
        let mut marks: BTreeMap<_, _> =
            marks.into_iter().map(|span| (span, Mark::Unreached(program.options))).collect();
        for process in &program.processes {
            let Some(definition) = &process.definition else { continue };
            definition.body.for_each_block(&mut |block| {
                if let Some(mark) = marks.get_mut(&block.ending.span) {
                    *mark = Mark::Unreached(process.options);
                }
            });
        }
        Reporter { marks }
    }

    pub fn observe(&mut self, seen: &Observation<'_>) {
        if seen.action.is_none()
            && let Some(mark) = self.marks.get_mut(&seen.span)
            && let Mark::Unreached(options) = *mark
        {
            *mark = Mark::Reached(next::add_actions(state(seen, options), seen, options));
        }
    }

    pub fn into_errors(self) -> impl Iterator<Item = Diagnostic> {
        self.marks.into_iter().map(|(span, mark)| match mark {
            Mark::Reached(error) => error,
            Mark::Unreached(_) => Diagnostic::new(span, TITLE)
                .note("the check stops before this, so its tick and its channels are not known"),
        })
    }
}

fn state(seen: &Observation<'_>, options: Options) -> Diagnostic {
    let mut words = format!("at tick {}", seen.tick());
    if let Some(channel) = seen.last_when() {
        words += &format!(" after `when {channel}`");
    }
    if seen.potential() != "0" || options.work != CostModel::Free {
        words += &format!(", with potential `{}`", seen.potential());
    }
    seen.channels().iter().fold(Diagnostic::new(seen.span, TITLE).saying(words), |error, it| {
        let verb = if it.role == Role::Provider { "provides" } else { "uses" };
        error.note(format!("it {verb} `{} : {}`", it.name, it.ty))
    })
}
