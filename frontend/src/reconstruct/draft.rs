//! The explicit form of a definition whose times are known, but whose potentials are still being inferred.

use super::bound::Bound;
use super::policy::{Pace, Policy, Sharing};
use super::{emit, outline, requirements, search};
use crate::kernel::Env;
use crate::options::Options;
use crate::syntax::{Action, ActionKind, ProcDef, Process};

/// The body, and the equations between amounts that its types need. The kernel's rules are not tried on it, so
/// each payment is where a first attempt puts it.
pub(crate) fn draft(
    env: Env<'_>,
    written: &ProcDef,
    options: Options,
) -> Option<(Process, Vec<Bound>)> {
    let draft = |policy: Policy| {
        let mut outline = outline::outline(env, written, options, &policy).ok()?;
        let plan = search::solve(&outline).ok()?;
        let (body, picks) = (emit::emit(&outline, &plan, env.types).ok()?.body, plan.picks);
        Some((body, requirements::equations(&mut outline, &picks)))
    };
    let thorough = Policy { is_thorough: true, ..Policy::default() };
    let timings = [
        Policy::default(),
        Policy { pace: Pace::InTurn, ..Policy::default() },
        Policy { pace: Pace::Latest, ..Policy::default() },
        Policy { starts_spawns_late: true, ..thorough.clone() },
        Policy { takes_maxima: true, ..thorough.clone() },
        Policy { takes_maxima: true, starts_spawns_late: true, ..thorough },
    ];
    let (timing, first) = timings.into_iter().find_map(|it| Some((it.clone(), draft(it)?)))?;
    if !has_penniless_cut(&first.0) {
        return Some(first);
    }
    let others =
        [Sharing::TakeAll, Sharing::PayOnly].map(|sharing| Policy { sharing, ..timing.clone() });
    others.into_iter().filter_map(draft).find(|(body, _)| !has_penniless_cut(body)).or(Some(first))
}

/// A cut starts with no potential, so it cannot pay before it has got some.
fn has_penniless_cut(body: &Process) -> bool {
    let pays_first = |action: &Action| {
        let ActionKind::Cut(cut) = &action.kind else { return false };
        let mut kinds = cut.body.actions.iter().map(|it| &it.kind);
        matches!(
            kinds.find(|it| matches!(it, ActionKind::Pay(..) | ActionKind::Get(..))),
            Some(ActionKind::Pay(..))
        )
    };
    let mut is_found = false;
    body.for_each_block(&mut |block| is_found |= block.actions.iter().any(pays_first));
    is_found
}
