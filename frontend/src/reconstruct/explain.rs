//! Says why there is no reconstruction: the two things in conflict, in ticks and in the user's names.

use super::emit::{Oversized, Snag};
use super::join;
use super::model::*;
use super::prefix::Step;
use super::schedule::{Conflict, Timed};
use super::search::Failure;
use crate::arith::{Condition, Poly};
use crate::diagnostic::Diagnostic;
use crate::kernel::fault::Promise;
use crate::messages::timing::{Offset, cost_words, impatient};
use crate::source::Span;
use crate::types::Types;

/// For an error at a spawn that starts late.
pub(super) const LATE_START: &str = "this call starts after its parent has gone on, so its type must be valid and its potential paid when the parent gets to it";

pub(super) fn explain(failure: &Failure, outline: &Outline, types: &Types) -> Diagnostic {
    let explainer = Explainer { outline, types };
    match failure {
        Failure::Conflict(conflict) => {
            join::mismatch(failure, outline, types).unwrap_or_else(|| explainer.conflict(conflict))
        }
        Failure::Impatient { point, waiter, other, due } => {
            explainer.impatient(*point, *waiter, *other, due)
        }
        Failure::OutOfStep { point, slot } => {
            let name = outline.slots[*slot].name;
            Diagnostic::new(outline.points[*point].span, format!("there is no place before this to wait for `{name}`"))
                .note("a process may wait for an unknown time only while all its other channels are `[]` or `<>`")
        }
        Failure::GaveUp { point, slot, closest } => {
            let Slot { name, prefix, .. } = &outline.slots[*slot];
            let by_hand = match prefix.next_modality(0).and_then(|stage| prefix.step(stage)) {
                Some(Step::Now) => format!("`now {name}`"),
                Some(_) => format!("`when {name}`"),
                None => "`delay`".to_owned(),
            };
            let error = Diagnostic::new(outline.points[*point].span, "there are too many ways to time this process")
                .saying(format!("the search stopped while placing {by_hand} before this"))
                .help(format!("write {by_hand} by hand where it belongs, with any `delay` before it, and likewise for channels of the same kind"));
            match closest.as_deref().map(|closest| explain(closest, outline, types)) {
                Some(closest) => error.label(
                    closest.primary.span,
                    format!("the best attempt failed here: {}", closest.title),
                ),
                None => error,
            }
        }
    }
}

/// Why a schedule could not be written out, at the action at `span`.
pub(super) fn snag(snag: &Snag, span: Span) -> Diagnostic {
    match snag {
        Snag::TooLarge(Oversized::Argument(name)) => Diagnostic::new(
            span,
            format!("the type that `{name}` is passed at is too large to write out"),
        ),
        Snag::TooLarge(Oversized::Result(name)) => {
            Diagnostic::new(span, format!("the type of `{name}` is too large to write out"))
        }
        Snag::TooLarge(Oversized::Number(poly)) => too_large(poly, span),
        Snag::TooLarge(Oversized::Proof(condition)) => too_large(condition, span),
        Snag::Unordered { channel, at, now, facts } => {
            let (subject, by_hand) = match channel {
                Some(x) => (format!("`{x}`"), format!("`now {x}` by hand where it belongs")),
                None => ("this".to_owned(), "the `delay` before it by hand".to_owned()),
            };
            let title = format!(
                "{subject} must start at tick {at}, which may be before or after tick {now}"
            );
            let error = Diagnostic::new(span, title)
                .saying(format!("the actions before this take until tick {now}"));
            Offset::between(now, at, &Condition::at_least(at, now), facts)
                .explain(error)
                .help(format!("compare the two times with `if`, or write {by_hand}"))
        }
    }
}

fn too_large(what: &impl std::fmt::Display, span: Span) -> Diagnostic {
    Diagnostic::new(span, "a time or an index here is too large")
        .saying(format!("this needs `{what}`"))
        .note(format!("the largest number is {}", i64::MAX))
}

/// The error, with the spawn or the cut that holds things up.
pub(super) fn explain_in_full(failure: &Failure, outline: &Outline, types: &Types) -> Diagnostic {
    let error = explain(failure, outline, types);
    hold_up(failure, outline).iter().fold(error, |error, it| it.shown_in(error))
}

/// A spawn or a cut whose parent cannot go on before it starts.
pub(super) struct HoldUp {
    span: Span,
    until: Poly,
}

pub(super) fn hold_up(failure: &Failure, outline: &Outline) -> Option<HoldUp> {
    let Failure::Conflict(conflict) = failure else { return None };
    let (point, until) = conflict.held_up_by.clone()?;
    Some(HoldUp { span: outline.points[point].span, until })
}

impl HoldUp {
    pub fn shown_in(&self, error: Diagnostic) -> Diagnostic {
        let words =
            format!("this has to start at tick {}, and holds up what follows it", self.until);
        error.label(self.span, words)
    }
}

struct Explainer<'a> {
    outline: &'a Outline,
    types: &'a Types,
}

impl Explainer<'_> {
    fn promise(&self, slot: SlotId, stage: usize, due: &Poly) -> Promise {
        let Slot { name, role, prefix, source, .. } = &self.outline.slots[slot];
        // A message right behind a `when` has no tick of its own: it is the wait that is due.
        let waits = |&first: &usize| {
            first < stage
                && matches!(prefix.step(first), Some(Step::When))
                && prefix.wait_until(first) == prefix.wait_until(stage)
        };
        let stage = prefix.next_modality(0).filter(waits).unwrap_or(stage);
        Promise {
            channel: *name,
            role: *role,
            core: prefix.stages[stage].core,
            due: due.clone(),
            source: *source,
        }
    }

    fn impatient(
        &self,
        point: PointId,
        waiter: SlotId,
        (other, stage): (SlotId, usize),
        due: &Poly,
    ) -> Diagnostic {
        let span = self.outline.points[point].span;
        let Some(handover) = self.outline.handovers.iter().find(|it| it.point == point) else {
            return impatient(
                self.outline.slots[waiter].name,
                &self.promise(other, stage, due),
                span,
                self.types,
            );
        };
        let (used, provided) =
            (&self.outline.slots[handover.used], &self.outline.slots[handover.provided]);
        let [given, needed] =
            [used, provided].map(|slot| self.types.show(slot.prefix.stages[0].core));
        let wanted_by = handover
            .receiver
            .map_or(format!("`{}` needs", provided.name), |it| format!("`{it}` takes"));
        let title = if waiter == handover.used {
            format!("`{}` may speak at any tick, but {wanted_by} a tick that is known", used.name)
        } else {
            format!(
                "`{}` cannot wait for as long as it takes, but {wanted_by} a channel that can",
                used.name
            )
        };
        Diagnostic::new(span, title)
            .saying(format!("`{}` goes on as `{given}`, and {wanted_by} `{needed}`", used.name))
    }

    fn conflict(&self, conflict: &Conflict) -> Diagnostic {
        let Timed { constraint, later, earlier } = &conflict.broken;
        let point = &self.outline.points[constraint.point];
        let goal = if constraint.is_exact {
            Condition::equal(later, earlier)
        } else {
            Condition::at_least(later, earlier)
        };
        let offset = |actual: &Poly, due: &Poly| Offset::between(actual, due, &goal, &point.facts);
        let mut error = match constraint.cause {
            Cause::Deadline(slot, stage) => {
                return self.finish(
                    self.deadline(slot, stage, &offset(earlier, later), conflict),
                    conflict,
                );
            }
            Cause::Meet(handover, i, j) => {
                let Handover { used, provided, receiver, .. } = self.outline.handovers[handover];
                let is_turned =
                    matches!(self.outline.slots[provided].prefix.step(j), Some(Step::Now));
                let (given, needed) = if is_turned { (later, earlier) } else { (earlier, later) };
                let offset = offset(given, needed);
                match receiver {
                    Some(it) => self
                        .promise(used, i, given)
                        .handed_over(needed, it, &offset, point.span, self.types),
                    None => self.promise(provided, j, needed).forwarded(
                        self.outline.slots[used].name,
                        given,
                        &offset,
                        point.span,
                        self.types,
                    ),
                }
            }
            Cause::Ready(slot, stage) => {
                let promise = self.promise(slot, stage, earlier);
                let title = format!(
                    "`{}` {}, but is needed at tick {later}",
                    promise.channel,
                    promise.words(self.types)
                );
                let offset = offset(earlier, later);
                offset.explain(
                    promise.label(
                        Diagnostic::new(point.span, title)
                            .saying(format!("`{}` is {}", promise.channel, offset.words)),
                        self.types,
                    ),
                )
            }
            Cause::NowAfterWhen(slot, waiter) => {
                let (name, waiter) =
                    (self.outline.slots[slot].name, self.outline.slots[waiter].name);
                let title = format!(
                    "`{name}` would have to start at tick {later}, but this process waits for `{waiter}` until tick {earlier} or later"
                );
                offset(earlier, later).explain(
                    Diagnostic::new(point.span, title)
                        .saying(format!("for this, `{name}` must start that early")),
                )
            }
            Cause::NowAndBranch(slot) => {
                let name = self.outline.slots[slot].name;
                let title = format!(
                    "`{name}` would have to start before the process branches, at a tick that does not suit every branch"
                );
                offset(earlier, later).explain(
                    Diagnostic::new(point.span, title)
                        .saying(format!("this branch needs tick {later}, against tick {earlier}")),
                )
            }
            Cause::Order => {
                let title = format!(
                    "this is needed at tick {later}, but cannot happen before tick {earlier}"
                );
                offset(earlier, later).explain(Diagnostic::new(point.span, title))
            }
        };
        if !earlier.is_zero() {
            error = self.why_not_earlier(error, conflict);
        }
        self.finish(error, conflict)
    }

    fn deadline(
        &self,
        slot: SlotId,
        stage: usize,
        offset: &Offset,
        conflict: &Conflict,
    ) -> Diagnostic {
        let Timed { constraint, later: due, earlier: actual } = &conflict.broken;
        let point = &self.outline.points[constraint.point];
        let promise = self.promise(slot, stage, due);
        let mut error = promise.missed(actual, offset, point.span, self.types);
        if let Some((waited, until)) = conflict.overlong_wait(self.outline)
            && !offset.is_undecided()
        {
            let (waited, words) = (self.outline.slots[waited].name, promise.words(self.types));
            let lateness = std::mem::replace(
                &mut error.title,
                format!(
                    "`{}` {words}, but this process waits for `{waited}` until tick {until}",
                    promise.channel
                ),
            );
            error.primary.message = format!("{lateness}: this {}", error.primary.message);
        }
        self.why_not_earlier(error, conflict)
    }

    fn why_not_earlier(&self, mut error: Diagnostic, conflict: &Conflict) -> Diagnostic {
        let point = &self.outline.points[conflict.broken.constraint.point];
        if let (Some((waited, span, _)), Some(until)) = (&point.waited, &conflict.waited_until)
            && !until.is_zero()
        {
            let words =
                format!("waits for `{}` until tick {until}", self.outline.slots[*waited].name);
            error = error.label_once(*span, words);
        }
        let (primary, model) = (error.primary.span, self.outline.options.time);
        for cost in point.latest_costs().filter(|cost| cost.span != primary) {
            let words = cost_words(cost, model);
            match error.related.iter_mut().find(|label| label.span == cost.span) {
                Some(label) if label.message.starts_with("after this") => {
                    label.message = format!("{words}; {}", label.message)
                }
                Some(label) => label.message += &format!(", and {words}"),
                None => error = error.label_once(cost.span, words),
            }
        }
        error
    }

    /// Adds what else pins the times down, and how they are counted.
    fn finish(&self, mut error: Diagnostic, conflict: &Conflict) -> Diagnostic {
        for Timed { constraint, later, earlier } in &conflict.opposed {
            let span = self.outline.points[constraint.point].span;
            let (slot, stage, due) = match constraint.cause {
                Cause::Deadline(slot, stage) => (slot, stage, later),
                Cause::Ready(slot, stage) => (slot, stage, earlier),
                Cause::Meet(handover, i, j) => match &self.outline.handovers[handover] {
                    Handover { used, receiver: Some(_), .. } => (*used, i, earlier),
                    Handover { provided, .. } => (*provided, j, later),
                },
                _ => continue,
            };
            let promise = self.promise(slot, stage, due);
            error = error
                .label_once(span, format!("`{}` {}", promise.channel, promise.words(self.types)));
        }
        if let Some(variable) = conflict.not_yet_known {
            error = error.note(format!("an earlier action would have to wait for a time that depends on `{variable}`, which it has not received yet"));
        }
        match self.outline.points[conflict.broken.constraint.point].after_when {
            Some(channel) => {
                error.note(format!("ticks are counted as if the wait for `{channel}` took no time"))
            }
            None => error,
        }
    }
}
