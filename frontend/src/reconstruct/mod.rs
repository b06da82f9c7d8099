//! Reconstruction: proposes an explicit process for an implicit one.
//!
//! 1. `outline` follows the types through the written actions. Each action gets a time, as an offset
//!    from an unknown *moment*, and most timing becomes difference constraints between moments.
//! 2. `schedule` keeps the least solution of those constraints, so everything happens as early as it can.
//! 3. `search` makes the few real choices: where each `when` goes, which `now`s precede a branch, and
//!    how many modalities a forward or an argument strips.
//! 4. `emit` walks through the solved times and writes the missing actions.
//!
//! The kernel's rules are tried on the result. Where they or a pass say no, the `attempt` is
//! repeated under another `policy`: first in the fixed order of `retry`, and then as `explore` finds best.

mod attempt;
mod bound;
mod draft;
mod emit;
mod explain;
mod explore;
mod ids;
mod join;
mod model;
mod outline;
mod policy;
mod prefix;
mod requirements;
mod retry;
mod schedule;
mod search;
mod symptom;

use crate::diagnostic::Diagnostic;
use crate::kernel::Env;
use crate::options::Options;
use crate::syntax::ProcDef;
use attempt::{Obstacle, Rejection, Task};
pub(crate) use bound::Bound;
pub(crate) use draft::draft;
use policy::Policy;
pub(crate) use prefix::Prefix;
pub(crate) use requirements::{Placement, Requirements, requirements};

/// The outcome for one definition.
pub(crate) struct Reconstructed {
    /// The explicit form, where it differs from the written one. If there are errors, it has them too.
    pub definition: Option<ProcDef>,
    pub errors: Vec<Diagnostic>,
}

pub(crate) fn reconstruct(env: Env<'_>, written: &ProcDef, options: Options) -> Reconstructed {
    if env.check_process(written, None).is_ok() {
        return Reconstructed { definition: None, errors: Vec::new() };
    }
    let task = Task { env, written, options };
    match task.outline(&Policy::default()).map(|outline| derive(task, &outline)) {
        Ok(Ok(definition)) => Reconstructed { definition: Some(definition), errors: Vec::new() },
        Ok(Err(rejection)) => rejection.into_report(),
        Err(errors) => Reconstructed { definition: None, errors },
    }
}

/// `outline` is that of the default policy.
fn derive(task: Task<'_>, outline: &model::Outline) -> Result<ProcDef, Box<Rejection>> {
    let rejection = match retry::in_fixed_order(task, outline) {
        Ok(definition) => return Ok(definition),
        Err(rejection) => rejection,
    };
    let thorough = Policy { is_thorough: true, ..Policy::default() };
    if explore::could_help(outline, &rejection.setback)
        && let Some(Ok(definition)) = explore::from(task, thorough.clone())
    {
        return Ok(definition);
    }
    let is_about_time =
        matches!(rejection.setback.obstacle, Obstacle::NoSchedule | Obstacle::Unordered);
    if !is_about_time {
        return Err(rejection);
    }
    let late = Policy { starts_spawns_late: true, ..thorough.clone() };
    let late = outline.could_start_late.then_some(late);
    let rejection = match late.clone().and_then(|late| explore::from(task, late)) {
        Some(Ok(definition)) => return Ok(definition),
        Some(Err(late)) if late.supersedes(&rejection) => late,
        _ => rejection,
    };
    // These come last, since a schedule without `max` is easier to read and to prove.
    let mut exact =
        [thorough].into_iter().chain(late).map(|it| Policy { takes_maxima: true, ..it });
    let attempt = |policy| task.attempt(&task.outline(&policy).ok()?).ok();
    exact.find_map(attempt).ok_or(rejection)
}
