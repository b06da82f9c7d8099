//! Messages about ticks: which channel is early or late, by how much, and why.

use super::constraints::undecided;
use crate::arith::{Condition, Facts, Poly, Verdict};
use crate::diagnostic::Diagnostic;
use crate::kernel::fault::{Occasion, OffTime, Promise};
use crate::options::CostModel;
use crate::source::Span;
use crate::symbol::Symbol;
use crate::syntax::{Action, ActionKind, Origin, Role};
use crate::types::{Types, View};

pub(super) fn off_time(fault: &OffTime, span: Span, time: CostModel, types: &Types) -> Diagnostic {
    let OffTime { promise, tick, occasion, goal, facts, last_when } = fault;
    let offset = match occasion {
        Occasion::Argument(_) => Offset::between(&promise.due, tick, goal, facts),
        _ => Offset::between(tick, &promise.due, goal, facts),
    };
    let error = match occasion {
        Occasion::Argument(receiver) => promise.handed_over(tick, *receiver, &offset, span, types),
        Occasion::Forward(by) => promise.forwarded(*by, tick, &offset, span, types),
        Occasion::Action => {
            let error = counted_from(promise.missed(tick, &offset, span, types), *last_when);
            return match &promise.due - tick {
                wait if wait.as_constant() == Some(1) => error.help("write `delay` before it"),
                wait if facts.entails_at_least(&wait, &Poly::ZERO) => {
                    error.help(format!("write `delay {{{wait}}}` before it"))
                }
                _ => error,
            };
        }
        Occasion::Overslept { delay, is_in_omitted_branch } => {
            let mut error = promise.missed(tick, &offset, span, types);
            if *is_in_omitted_branch {
                error = error.saying(format!(
                    "a branch that is left out here is not known to be impossible before tick {tick}"
                ));
            }
            if span == delay.span {
                error
            } else {
                error.label(delay.span, cost_words(delay, time))
            }
        }
    };
    counted_from(error, *last_when)
}

/// How far one tick is from another.
pub(crate) struct Offset {
    /// "one tick late", "n ticks early".
    pub words: String,
    pub is_late: bool,
    actual: Poly,
    due: Poly,
    verdict: Verdict,
}

impl Offset {
    /// `goal` is the relation between the two that could not be proved.
    pub fn between(actual: &Poly, due: &Poly, goal: &Condition, facts: &Facts) -> Offset {
        let verdict = facts.prove(goal);
        let lateness = actual - due;
        let is_late = match &verdict {
            Verdict::Refuted(example) => example.evaluate(&lateness) >= Some(0),
            _ => !facts.entails_at_least(due, actual),
        };
        let words = if is_late {
            format!("{} late", lateness.ticks())
        } else {
            format!("{} early", (-&lateness).ticks())
        };
        Offset { words, is_late, actual: actual.clone(), due: due.clone(), verdict }
    }

    pub fn is_undecided(&self) -> bool {
        matches!(self.verdict, Verdict::Undecided)
    }

    /// Adds values of the indices that show the offset, or admits that there may be none.
    pub fn explain(&self, mut error: Diagnostic) -> Diagnostic {
        error.is_about_time = true;
        match &self.verdict {
            Verdict::Refuted(example) if !example.is_empty() => {
                match (example.evaluate(&self.actual), example.evaluate(&self.due)) {
                    (Some(actual), Some(due)) => error
                        .note(format!("for {example}, that is tick {actual} against tick {due}")),
                    _ => error.note(format!("this shows for {example}")),
                }
            }
            Verdict::Undecided => {
                error.title = format!("cannot rule out that {}", error.title);
                undecided(error)
            }
            _ => error,
        }
    }
}

impl Promise {
    /// "promises a label at tick 0", with no subject.
    pub fn words(&self, types: &Types) -> String {
        let view = types.view(self.core);
        let due = &self.due;
        match (&view, view.sender(), self.role) {
            (View::Variable(name), ..) => format!("starts as `{name}` at tick {due}"),
            (View::Now(..), Some(sender), role) if sender == role => {
                format!("is ready from tick {due}")
            }
            (View::Now(..), _, Role::Provider) => format!("promises to be ready from tick {due}"),
            (View::Now(..), _, Role::Client) => format!("may speak at any tick from tick {due}"),
            (View::One, _, Role::Client) => format!("closes at tick {due}"),
            (View::One, _, Role::Provider) => format!("promises to close at tick {due}"),
            (_, Some(Role::Provider), Role::Provider) => {
                format!("promises {} at tick {due}", view.noun())
            }
            (_, Some(Role::Provider), Role::Client) => {
                format!("sends {} at tick {due}", view.noun())
            }
            _ => format!("expects {} at tick {due}", view.noun()),
        }
    }

    pub fn label(&self, error: Diagnostic, types: &Types) -> Diagnostic {
        let subject = if self.source.is_declaration {
            String::new()
        } else {
            format!("after this, `{}` ", self.channel)
        };
        error.label(self.source.span, subject + &self.words(types))
    }

    /// The action at `span` gets to the channel at tick `actual`, and not when it is due.
    pub fn missed(&self, actual: &Poly, offset: &Offset, span: Span, types: &Types) -> Diagnostic {
        let used = if self.role == Role::Client { "used " } else { "" };
        let place = if offset.is_late { "cannot happen before" } else { "happens at" };
        let error = Diagnostic::new(span, format!("`{}` is {used}{}", self.channel, offset.words))
            .saying(format!("{place} tick {actual}"));
        offset.explain(self.label(error, types))
    }

    /// `receiver` takes the channel at `span`, and needs it to be due at `wanted`.
    pub fn handed_over(
        &self,
        wanted: &Poly,
        receiver: Symbol,
        offset: &Offset,
        span: Span,
        types: &Types,
    ) -> Diagnostic {
        let error = Diagnostic::new(
            span,
            format!("`{}` is {} for `{receiver}`", self.channel, offset.words),
        )
        .saying(format!("`{receiver}` needs it to start at tick {wanted}"));
        offset.explain(self.label(error, types))
    }

    /// The provided channel is left to the channel or process `by`, whose first message is due at `starts`.
    pub fn forwarded(
        &self,
        by: Symbol,
        starts: &Poly,
        offset: &Offset,
        span: Span,
        types: &Types,
    ) -> Diagnostic {
        let error = Diagnostic::new(span, format!("`{}` is {}", self.channel, offset.words))
            .saying(format!("`{by}` starts at tick {starts}"));
        offset.explain(self.label(error, types))
    }
}

/// Why time passes at a `tick` or a `delay`.
pub(crate) fn cost_words(action: &Action, model: CostModel) -> String {
    match (&action.kind, action.origin) {
        (ActionKind::Delay(amount), _) => format!("takes {}", Poly::of(amount).ticks()),
        (_, Origin::CostModel) => format!("costs one tick under --time={model}"),
        _ => "takes one tick".to_owned(),
    }
}

/// Says what tick 0 is, once that is not the start of the process.
pub(super) fn counted_from(error: Diagnostic, when: Option<Symbol>) -> Diagnostic {
    match when {
        Some(channel) => {
            error.note(format!("ticks count from the end of the wait for `{channel}`"))
        }
        None => error,
    }
}

/// The process would wait for `waited` for as long as it takes, while `other` has a deadline.
pub(crate) fn impatient(waited: Symbol, other: &Promise, span: Span, types: &Types) -> Diagnostic {
    let needed = if other.role == Role::Client { "`[]`" } else { "`<>`" };
    let error = Diagnostic::new(
        span,
        format!("`{}` cannot wait while this process waits for `{waited}`", other.channel),
    )
    .saying(format!("waiting for `{waited}` may take any number of ticks"));
    other.label(error, types).note(format!(
        "during such a wait, `{}` must have a type that starts with {needed}, after any nexts; it has `{}`",
        other.channel,
        types.show(other.core)
    ))
}
