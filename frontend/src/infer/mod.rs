//! Inference: finds the least value for each hole, a polynomial by [`infer`] and a tight bound by [`propose`].
//!
//! Each hole becomes a sum of terms with unknown coefficients. Reconstruction then reports the bounds
//! that each definition puts on its times, `encode` turns "for all indices" into linear constraints on
//! the coefficients, and a linear program minimises them. Holes that no definition links are solved
//! apart. The answer is only a proposal: the filled-in program is reconstructed and checked as usual.
//! So is the closest miss where nothing fits, which is how its errors come to be in plain ticks.

mod closest;
mod encode;
mod fraction;
mod groups;
mod holes;
mod linear;
mod positional;
mod potential;
mod region;
mod shapes;
mod solve;
mod stand_ins;
mod tight;
mod visit;
mod witness;

use std::collections::BTreeMap;
use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::arith::{Atom, Poly};
use crate::diagnostic::Diagnostic;
use crate::kernel::Env;
use crate::program::Program;
use crate::reconstruct::{Placement, requirements};
use crate::source::{SourceMap, Span};
use crate::symbol::Symbol;
use crate::syntax::{Compound, Expr, built_in};
use closest::{Closest, Fit, closest};
use fraction::Fraction;
use groups::{Group, groups, member, members};
pub(crate) use holes::{Amount, fill};
use holes::{Hole, Holes};
pub(crate) use potential::without_potential;
use solve::Times;
pub(crate) use tight::Proposal;
pub(crate) use visit::for_each_type;
pub(crate) use witness::{out_of_scope, witnessed_cause};

/// The time or the potential that was found for one hole.
#[derive(Clone, Debug)]
pub struct InferredTime {
    /// Where its `({`, `|{` or `<{` starts.
    pub prefix: Span,
    /// The `?` itself, or the whole shape.
    pub hole: Span,
    /// As source text, in the names that are in scope there.
    pub time: String,
    /// A function of the program that hides a built-in one in `time`, which then cannot be written into the source.
    pub shadowing_function: Option<Symbol>,
    /// In resolved names.
    pub(crate) count: Expr,
    /// The processes whose timing it was solved with, callees first.
    pub(crate) processes: Arc<[Symbol]>,
}

impl InferredTime {
    pub(crate) fn find_shadowing_function(&self, program: &Program) -> Option<Symbol> {
        let functions = program.definitions().iter().filter(|it| it.parameters().is_some());
        functions.map(|function| function.name.name).find(|name| {
            let Some(hidden) = built_in(name.as_str()) else { return false };
            let mut is_call = |part: &Expr| matches!(part.compound(), Some(Compound::Primitive(it, _)) if *it == hidden);
            self.count.find(&mut is_call).is_some()
        })
    }
}

#[derive(Default)]
pub(crate) struct Inference {
    /// In source order.
    pub times: Vec<InferredTime>,
    /// For the holes with no solution, the times that come closest.
    pub closest: Vec<InferredTime>,
    pub potentials: Vec<InferredTime>,
    /// For the shapes and potentials with no solution, what comes closest.
    pub unfitted: Vec<InferredTime>,
    pub misfits: FxHashMap<Symbol, Misfit>,
    /// The processes that had no say in the closest times, each with a hole of its group.
    pub untried: FxHashMap<Symbol, Span>,
    /// The definitions that are wrong whatever their holes are, with their errors if these show no unknown.
    pub faults: FxHashMap<Symbol, Vec<Diagnostic>>,
    /// Whether a `when` had to be placed, so that preferring early ones could give another answer.
    pub placed_whens: bool,
    /// Whether a spawn could start late, which may leave room for times that do not fit otherwise.
    pub could_start_late: bool,
    /// Whether a time has a fraction, which the checker's arithmetic may be unable to follow.
    pub has_fractions: bool,
}

/// A definition that no times were found for.
#[derive(Clone)]
pub(crate) struct Misfit {
    /// The first action that could not be timed together with what comes before it.
    pub culprit: Span,
    /// The holes that it meets: those of its callees last, and otherwise the nearest to the culprit first.
    pub holes: Vec<Span>,
    /// All the holes that are solved with those.
    pub linked: Vec<Span>,
    /// The processes that they are solved with, as far as these fit.
    fitting: Vec<Symbol>,
}

#[derive(Clone, Copy)]
pub(crate) struct Request {
    pub prefers_early_whens: bool,
    pub starts_spawns_late: bool,
    pub hands_over_exactly: bool,
    /// Whether a caller gets fractions, where whole coefficients would slow down a callee.
    pub spares_callees: bool,
    /// A guess gets little effort, and ends at the first thing that does not fit.
    pub is_guess: bool,
}

impl Request {
    pub const USUAL: Request = Request {
        prefers_early_whens: false,
        starts_spawns_late: false,
        hands_over_exactly: false,
        spares_callees: true,
        is_guess: false,
    };

    fn placement(self) -> Placement {
        let Request { prefers_early_whens, starts_spawns_late, hands_over_exactly, .. } = self;
        Placement { prefers_early_whens, starts_spawns_late, hands_over_exactly }
    }
}

const HIGHEST_DEGREE: usize = 3;
/// Terms that one group of holes may rewrite, and more for each of its bounds.
const EFFORT: (usize, usize) = (2_000_000, 5_000);
const EFFORT_FOR_A_GUESS: usize = 60_000;

/// `None` for a guess that fails.
pub(crate) fn infer(
    program: &mut Program,
    sources: &SourceMap,
    request: Request,
) -> Option<Inference> {
    let holes = Holes::of(program, sources);
    let mut inference = Inference::default();
    if holes.all.is_empty() {
        return Some(inference);
    }
    let renamed = positional::with_positional_indices(program);
    let types = holes.types(&renamed, |_, hole| hole.template());
    let env = Env { program: &renamed, types: &types };
    let members = members(env, |item| member(env, item, request.placement()));
    let faulty: Vec<Symbol> =
        members.iter().filter(|it| it.is_faulty).filter_map(|it| it.process).collect();
    if !faulty.is_empty() {
        (!request.is_guess).then_some(())?;
        inference.faults = faults(program, &holes, &faulty, request);
    }
    inference.placed_whens = members.iter().any(|it| it.requirements.places_whens);
    inference.could_start_late = members.iter().any(|it| it.requirements.could_start_late);
    for group in groups(&holes, members) {
        let bounds: usize = group.members.iter().map(|it| it.requirements.bounds.len()).sum();
        let effort = EFFORT.0 + EFFORT.1 * bounds;
        holes.effort.set(if request.is_guess { EFFORT_FOR_A_GUESS } else { effort });
        match group.solve(&holes, None, request.spares_callees) {
            Some(times) => {
                inference.has_fractions |= !times.iter().all(|it| it.has_whole_coefficients());
                inference.times.extend(group.shown(&times));
            }
            None if request.is_guess => return None,
            None => inference.come_close(&group, &holes, effort),
        }
    }
    inference.times.sort_by_key(|found| found.hole);
    Some(inference)
}

/// What the search for tight bounds has for one group of holes.
pub(crate) struct Proposals {
    /// The tightest first.
    pub all: Vec<Proposal>,
    /// Whether a polynomial is no answer for it, as it has a shape or a potential. Then `all` is not empty.
    pub is_needed: bool,
}

/// For each group with a shape, a potential or a hole that `is_wanted`, by the span of its first hole. The holes
/// for other amounts must be filled.
pub(crate) fn propose(
    program: &mut Program,
    sources: &SourceMap,
    amount: Amount,
    requests: &[Request],
    is_wanted: &dyn Fn(Span) -> bool,
) -> BTreeMap<Span, Proposals> {
    let (found, mut proposed) = (holes::find(program, sources, amount), BTreeMap::new());
    let is_needed = |hole: &Hole| hole.shape.is_some() || amount == Amount::Potential;
    if !found.iter().any(|hole| is_needed(hole) || is_wanted(hole.span)) {
        return proposed;
    }
    let bases = shapes::bases(program);
    let holes =
        Holes::with_terms(found, shapes::last_level(&bases), |hole| shapes::terms(hole, &bases));
    let renamed = positional::with_positional_indices(program);
    let types = holes.types(&renamed, |_, hole| hole.template());
    let env = Env { program: &renamed, types: &types };
    for (position, request) in requests.iter().enumerate() {
        let members = members(env, |item| match amount {
            Amount::Time => member(env, item, request.placement()),
            Amount::Potential => potential::member(env, item),
        });
        for group in groups(&holes, members) {
            let is_needed = group.holes.iter().any(|hole| is_needed(hole));
            if is_needed || group.holes.iter().any(|hole| is_wanted(hole.span)) {
                let entry = proposed.entry(group.holes[0].span);
                let all = &mut entry.or_insert(Proposals { all: Vec::new(), is_needed }).all;
                let search = tight::Search::new(group, &holes);
                all.extend(search.proposals(program.infers_tightly));
                all.extend(
                    (is_needed && all.is_empty() && position + 1 == requests.len())
                        .then(|| search.closest()),
                );
                all.sort_by(Proposal::compare);
            }
        }
    }
    proposed
}

/// Each hole is a single unknown here, which prints as the `({?})` that the user wrote.
fn faults(
    program: &Program,
    holes: &Holes,
    faulty: &[Symbol],
    request: Request,
) -> FxHashMap<Symbol, Vec<Diagnostic>> {
    let types = holes.types(program, |position, _| Poly::atom(Atom::Unknown(position)));
    let env = Env { program, types: &types };
    let errors = |name: Symbol| {
        let process = program.process(name)?;
        let definition = process.definition.as_ref()?;
        let errors = requirements(env, definition, process.options, request.placement()).err()?;
        let reads_well = !errors.iter().flat_map(Diagnostic::texts).any(shows_an_unknown);
        reads_well.then_some(errors)
    };
    faulty.iter().map(|&name| (name, errors(name).unwrap_or_default())).collect()
}

/// Whether `text` has a `?` that is neither a whole hole nor the start of `?n.`, `?{c}.` or `?[a].`.
fn shows_an_unknown(text: &str) -> bool {
    let starts_a_type = |it: char| "{[".contains(it) || crate::syntax::is_name_character(it);
    text.replace("({?})", "").split('?').skip(1).any(|rest| !rest.starts_with(starts_a_type))
}

impl Inference {
    /// One for each hole.
    pub fn values(&self) -> impl Iterator<Item = &InferredTime> {
        [&self.times, &self.closest, &self.potentials, &self.unfitted].into_iter().flatten()
    }

    /// Puts `proposal` in the place of whatever was found for its holes.
    pub fn adopt(&mut self, Proposal { values, fits, .. }: Proposal, amount: Amount) {
        let holes: FxHashSet<Span> = values.iter().map(|it| it.hole).collect();
        for found in [&mut self.times, &mut self.closest] {
            found.retain(|it| !holes.contains(&it.hole));
        }
        for process in values[0].processes.iter().filter(|_| amount == Amount::Time) {
            self.misfits.remove(process);
            self.untried.remove(process);
        }
        match (fits, amount) {
            (false, _) => self.unfitted.extend(values),
            (_, Amount::Time) => self.times.extend(values),
            (_, Amount::Potential) => self.potentials.extend(values),
        }
    }

    fn come_close(&mut self, group: &Group<'_>, holes: &Holes, effort: usize) {
        let found = holes.spend(0).and_then(|()| {
            holes.effort.set(effort);
            closest(group, holes)
        });
        let Some(Closest { times, fits }) = found else {
            self.closest.extend(group.shown(&vec![Fraction::ZERO; group.holes.len()]));
            let processes = group.members.iter().filter_map(|it| it.process);
            return self.untried.extend(processes.map(|name| (name, group.holes[0].span)));
        };
        self.closest.extend(group.shown(&times));
        let processes =
            group.members.iter().zip(&fits).filter_map(|(it, fit)| Some((it.process?, it, *fit)));
        for (process, member, fit) in processes.clone() {
            match fit {
                Fit::Whole => {}
                Fit::Untried => {
                    self.untried.insert(process, group.holes[0].span);
                }
                Fit::Broken(first) => {
                    let (before, after) = member.requirements.bounds.split_at(first + 1);
                    let mut seen = FxHashSet::default();
                    let met =
                        before.iter().rev().chain(after).flat_map(|it| holes.mentioned_by(it));
                    let mut met: Vec<&Hole> =
                        met.filter(|&at| seen.insert(at)).map(|at| &holes.all[at]).collect();
                    met.sort_by_key(|hole| hole.owner.is_some_and(|owner| owner != process));
                    let misfit = Misfit {
                        culprit: before[first].span,
                        holes: met.iter().map(|hole| hole.span).collect(),
                        linked: group.holes.iter().map(|hole| hole.span).collect(),
                        fitting: processes
                            .clone()
                            .filter(|it| it.2 == Fit::Whole)
                            .map(|it| it.0)
                            .collect(),
                    };
                    self.misfits.insert(process, misfit);
                }
            }
        }
    }
}

impl Group<'_> {
    fn shown(&self, times: &Times) -> Vec<InferredTime> {
        let processes: Arc<[Symbol]> = self.members.iter().filter_map(|it| it.process).collect();
        self.holes.iter().zip(times).map(|(hole, it)| hole.shown(it, processes.clone())).collect()
    }
}
