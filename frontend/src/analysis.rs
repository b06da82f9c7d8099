//! Proposes the explicit form of a program whose names are resolved: infers its holes, reconstructs
//! what is implicit, and finds every error on the way. Only the kernel can accept the result.

use crate::arith::work;
use crate::diagnostic::Diagnostic;
use crate::infer::{
    Amount, Inference, InferredTime, Proposals, Request, fill, infer, propose, without_potential,
};
use crate::judge::{Analysis, judge, judge_with};
use crate::kernel::Observer;
use crate::options::Syntax;
use crate::program::Program;
use crate::source::SourceMap;
use crate::symbol::Symbol;

/// Fills in the holes of `program`, and leaves it otherwise as it was written.
pub(crate) fn analyse(
    program: &mut Program,
    sources: &SourceMap,
    observer: Option<&mut Observer<'_>>,
) -> Analysis {
    let Some(best) = best_values(program, sources) else { return judge(program, observer) };
    let with_holes = Some(program.clone());
    work::renew();
    Analysis { with_holes, ..judge_with(program, &best, observer) }
}

/// The errors that [`analyse`] gives for a changed copy. All copies share what is left of the budget.
pub(crate) fn errors_of_copy(
    program: &mut Program,
    sources: &SourceMap,
) -> Vec<(Option<Symbol>, Diagnostic)> {
    match best_values(program, sources) {
        Some(best) => judge_with(program, &best, None).errors,
        None => judge(program, None).errors,
    }
}

/// The times and potentials that leave the fewest errors, if there are holes.
fn best_values(program: &mut Program, sources: &SourceMap) -> Option<Inference> {
    let Some(mut free) = without_potential(program) else { return best_times(program, sources) };
    let times = best_times(&mut free, sources).unwrap_or_default();
    Some(with_potentials(program, sources, times))
}

fn with_potentials(program: &Program, sources: &SourceMap, mut best: Inference) -> Inference {
    let mut timed = program.clone();
    fill(&mut timed, best.values());
    for proposals in
        propose(&mut timed, sources, Amount::Potential, &[Request::USUAL], &|_| true).into_values()
    {
        adopt_the_best(&timed, &mut best, proposals, Amount::Potential);
    }
    best
}

/// Takes the tightest proposal that checks. If none does, a polynomial that was found stays.
fn adopt_the_best(program: &Program, best: &mut Inference, proposals: Proposals, amount: Amount) {
    let checks = |values: &[InferredTime]| {
        let mut copy = program.with_definitions(&|name| values[0].processes.contains(&name));
        fill(&mut copy, values);
        fill(&mut copy, best.values());
        let is_own =
            |error: &Diagnostic| values.iter().any(|it| it.hole.contains(error.primary.span));
        judge(&copy, None).errors.iter().all(|(process, error)| process.is_none() && !is_own(error))
    };
    let has_choice = !proposals.is_needed || proposals.all.len() > 1;
    let chosen = proposals.all.iter().find(|it| has_choice && checks(&it.values));
    if let Some(chosen) = chosen.or(proposals.all.last().filter(|_| proposals.is_needed)) {
        best.adopt(chosen.clone(), amount);
    }
}

fn best_times(program: &mut Program, sources: &SourceMap) -> Option<Inference> {
    let mut best = infer(program, sources, Request::USUAL).unwrap_or_default();
    if best.times.is_empty() && best.closest.is_empty() {
        return None;
    }
    // Inference must place each `when` before it knows the times, and the latest place may be too late.
    // And the checker may be unable to prove a time with a fraction. And a hole may be what makes a spawn late.
    // And explicit syntax has no coercion to make up for a `[]` that is early or a `<>` that is late.
    let is_explicit = program.processes.iter().any(|it| it.options.syntax == Syntax::Explicit);
    let others = [
        (best.has_fractions, Request { spares_callees: false, ..Request::USUAL }),
        (best.placed_whens, Request { prefers_early_whens: true, ..Request::USUAL }),
        (best.could_start_late, Request { starts_spawns_late: true, ..Request::USUAL }),
        (is_explicit, Request { hands_over_exactly: true, ..Request::USUAL }),
    ];
    let errors = |program: &Program, inference: &Inference| {
        judge_with(&mut program.clone(), inference, None).errors.len()
    };
    let mut fewest = None;
    for &(_, request) in others.iter().filter(|(differs, _)| *differs) {
        let to_beat = *fewest.get_or_insert_with(|| errors(program, &best));
        if to_beat > 0
            && let Some(other) = infer(program, sources, request)
            && let count = errors(program, &other)
            && count < to_beat
        {
            (best, fewest) = (other, Some(count));
        }
    }
    let placements = others.iter().filter(|(differs, request)| *differs && request.spares_callees);
    let requests: Vec<Request> =
        [Request::USUAL].into_iter().chain(placements.map(|it| it.1)).collect();
    // The closest times may check, since reconstruction tries more than inference does.
    let lacks_times =
        !best.closest.is_empty() && fewest.unwrap_or_else(|| errors(program, &best)) > 0;
    let (is_tight, closest) = (program.infers_tightly, best.closest.clone());
    let is_wanted = |hole| is_tight || lacks_times && closest.iter().any(|it| it.hole == hole);
    for proposals in propose(program, sources, Amount::Time, &requests, &is_wanted).into_values() {
        adopt_the_best(program, &mut best, proposals, Amount::Time);
    }
    Some(best)
}

/// A quicker [`analyse`] for a program that is only a guess. `None` if a definition or a hole fails.
pub(crate) fn try_out(program: &mut Program, sources: &SourceMap) -> Option<Analysis> {
    if let Some(free) = without_potential(program) {
        *program = free;
    }
    let inference = infer(program, sources, Request { is_guess: true, ..Request::USUAL })?;
    let analysis = judge_with(program, &inference, None);
    analysis.errors.iter().all(|(process, _)| process.is_none()).then_some(analysis)
}
