//! What inference learns from reconstruction: the bounds that a definition puts on its holes.

use super::bound::Bound;
use super::explain::explain_in_full;
use super::model::{HandoverId, Outline, Table};
use super::outline;
use super::policy::Policy;
use super::search::{self, Failure};
use crate::diagnostic::Diagnostic;
use crate::kernel::Env;
use crate::options::Options;
use crate::symbol::Symbol;
use crate::syntax::ProcDef;

/// What the timing of one definition asks of the times that are being inferred.
#[derive(Default)]
pub(crate) struct Requirements {
    /// The index variables in scope at each moment. Moment 0 is the start.
    pub moments: Vec<Vec<Symbol>>,
    pub bounds: Vec<Bound>,
    /// Whether it has a `case` with more than one branch.
    pub branches_on_data: bool,
    pub places_whens: bool,
    /// Whether starting its spawns late would change anything.
    pub could_start_late: bool,
}

/// The choices that must be made before the times are known.
#[derive(Clone, Copy)]
pub(crate) struct Placement {
    pub prefers_early_whens: bool,
    pub starts_spawns_late: bool,
    /// In explicit syntax, the two sides of a handover may differ in when a modality is ready only if
    /// both times are past. This takes them to be equal.
    pub hands_over_exactly: bool,
}

/// Fails with the errors that no choice of the unknown times could mend.
pub(crate) fn requirements(
    env: Env<'_>,
    written: &ProcDef,
    options: Options,
    Placement { prefers_early_whens, starts_spawns_late, hands_over_exactly }: Placement,
) -> Result<Requirements, Vec<Diagnostic>> {
    let policy = Policy { prefers_early_whens, starts_spawns_late, ..Policy::default() };
    let mut outline = outline::outline(env, written, options, &policy)?;
    // A definition that meets no hole is judged like any other, with every retry.
    if !outline.has_unknown_times() {
        return Ok(Requirements { moments: vec![Vec::new()], ..Requirements::default() });
    }
    of_outline(&mut outline, hands_over_exactly).or_else(|failure| {
        if starts_spawns_late
            || !outline.could_start_late
            || matches!(failure, Failure::GaveUp { .. })
        {
            return Err(vec![explain_in_full(&failure, &outline, env.types)]);
        }
        // The conflict is among known times, so only late spawns can leave room for a solution.
        let policy = Policy { starts_spawns_late: true, ..policy };
        let mut outline = outline::outline(env, written, options, &policy)?;
        of_outline(&mut outline, hands_over_exactly)
            .map_err(|failure| vec![explain_in_full(&failure, &outline, env.types)])
    })
}

fn of_outline(outline: &mut Outline, hands_over_exactly: bool) -> Result<Requirements, Failure> {
    let plan = search::solve(outline)?;
    let (moments, mut bounds) = plan.schedule.requirements(hands_over_exactly);
    let places_whens = plan
        .decisions
        .iter()
        .any(|it| matches!(it, search::Decision::When { is_written: false, .. }));
    let picks = plan.picks;
    bounds.extend(equations(outline, &picks));
    let Outline { branches_on_data, could_start_late, .. } = *outline;
    Ok(Requirements { moments, bounds, branches_on_data, places_whens, could_start_late })
}

/// Takes out the equations that the types need, with these candidates for the handovers.
pub(super) fn equations(outline: &mut Outline, picks: &Table<HandoverId, usize>) -> Vec<Bound> {
    let mut all = std::mem::take(&mut outline.equations);
    for id in outline.handovers.ids() {
        let handover = &mut outline.handovers[id];
        let span = outline.points[handover.point].span;
        all.extend(handover.candidates[picks[id]].equations.drain(..).map(|it| (it, span)));
    }
    all.into_iter().map(|(equation, span)| Bound::equation(equation, span)).collect()
}
