//! One attempt at reconstruction, and as data, why it failed.

use rustc_hash::FxHashMap;

use super::emit::{Emitted, Snag};
use super::model::Outline;
use super::policy::Policy;
use super::search::{self, Failure, Plan};
use super::symptom::Symptom;
use super::{Reconstructed, emit, explain, outline};
use crate::diagnostic::{Diagnostic, Note};
use crate::kernel::{Env, Refusal};
use crate::messages;
use crate::options::Options;
use crate::source::Span;
use crate::symbol::Symbol;
use crate::syntax::ProcDef;

/// A definition to reconstruct.
#[derive(Clone, Copy)]
pub(super) struct Task<'a> {
    pub env: Env<'a>,
    pub written: &'a ProcDef,
    pub options: Options,
}

pub(super) struct Rejection {
    /// The explicit form, if it came as far as the kernel.
    definition: Option<ProcDef>,
    /// Never empty. They are for the user alone, and a retry goes by the setback.
    errors: Vec<Diagnostic>,
    pub setback: Setback,
    hold_up: Option<explain::HoldUp>,
}

pub(super) struct Setback {
    pub obstacle: Obstacle,
    /// The written action at which it arose.
    pub action: Span,
    /// Never empty.
    pub symptoms: Vec<Symptom>,
    /// The handovers that made a proof or a payment which they could have passed on.
    pub lavish: Vec<Span>,
}

/// In the order of the passes that meet them.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Obstacle {
    OutOfEffort,
    NoSchedule,
    /// A time or a type has no spelling within the limits.
    TooLarge,
    /// Two symbolic times cannot be ordered.
    Unordered,
    /// The kernel does not accept the proposal.
    Refused,
}

impl Setback {
    /// Larger for an attempt that came further.
    pub fn progress(&self) -> (Obstacle, u32) {
        (self.obstacle, self.action.start)
    }
}

impl Rejection {
    /// Whether this failure with late spawns shows that `other` only came of waiting for them.
    pub fn supersedes(&self, other: &Rejection) -> bool {
        let (here, there) = (self.setback.progress(), other.setback.progress());
        other.setback.obstacle == Obstacle::NoSchedule
            && (here > there || here == there && other.hold_up.is_some())
    }

    pub fn into_report(self) -> Reconstructed {
        let Rejection { definition, mut errors, hold_up, .. } = self;
        if let Some(hold_up) = hold_up {
            errors = errors.into_iter().map(|error| hold_up.shown_in(error)).collect();
        }
        Reconstructed { definition, errors }
    }
}

impl Task<'_> {
    pub fn outline(self, policy: &Policy) -> Result<Outline, Vec<Diagnostic>> {
        outline::outline(self.env, self.written, self.options, policy)
    }

    pub fn attempt(self, outline: &Outline) -> Result<ProcDef, Box<Rejection>> {
        let types = self.env.types;
        let plan = search::solve(outline).map_err(|failure| {
            let obstacle = match failure {
                Failure::GaveUp { .. } => Obstacle::OutOfEffort,
                _ => Obstacle::NoSchedule,
            };
            let action = outline.points[failure.point()].span;
            let symptoms = vec![Symptom::of_search(&failure, outline)];
            Box::new(Rejection {
                definition: None,
                errors: vec![explain::explain(&failure, outline, types)],
                setback: Setback { obstacle, action, symptoms, lavish: Vec::new() },
                hold_up: explain::hold_up(&failure, outline),
            })
        })?;
        let rejected = |obstacle, action, symptoms, errors, definition| {
            let setback =
                Setback { obstacle, action, symptoms, lavish: lavish_handovers(outline, &plan) };
            Box::new(Rejection { definition, errors, setback, hold_up: None })
        };
        let Emitted { body, stand_ins, late_spawns } =
            emit::emit(outline, &plan, types).map_err(|it| {
                let obstacle = match it.snag {
                    Snag::Unordered { .. } => Obstacle::Unordered,
                    Snag::TooLarge(_) => Obstacle::TooLarge,
                };
                let errors = vec![explain::snag(&it.snag, it.span)];
                rejected(obstacle, it.action, vec![Symptom::of_emission(&it)], errors, None)
            })?;
        let ProcDef { name, parameters, provides, uses, .. } = self.written;
        let definition = ProcDef {
            name: *name,
            parameters: parameters.clone(),
            provides: *provides,
            uses: uses.clone(),
            body,
        };
        let Err(Refusal { action, faults }) = self.env.check_process(&definition, None) else {
            return Ok(definition);
        };
        let mut errors = messages::of_all(&faults, self.options.time, types);
        errors.iter_mut().for_each(|error| use_own_names(error, &stand_ins));
        if late_spawns.contains(&action) {
            errors[0].notes.push(Note::Note(explain::LATE_START.to_owned()));
        }
        Err(rejected(
            Obstacle::Refused,
            action,
            Symptom::of_faults(&faults),
            errors,
            Some(definition),
        ))
    }
}

fn lavish_handovers(outline: &Outline, plan: &Plan<'_>) -> Vec<Span> {
    let picked = outline.handovers.iter().zip(plan.picks.iter());
    let lavish = picked.filter(|(handover, pick)| {
        let sides = [handover.used, handover.provided].map(|it| &*outline.slots[it].prefix);
        handover.candidates[**pick].outlay(sides) > handover.candidates[0].outlay(sides)
    });
    lavish.map(|(handover, _)| outline.points[handover.point].span).collect()
}

/// Inserted cuts need channel names of their own, which the user should never have to read.
fn use_own_names(error: &mut Diagnostic, stand_ins: &FxHashMap<Symbol, Symbol>) {
    for (original, stand_in) in stand_ins {
        // A stand-in may have one of its own.
        for name in [stand_in].into_iter().chain(stand_ins.get(stand_in)) {
            error.replace_text(&format!("`{name}`"), &format!("`{original}`"));
        }
    }
}
