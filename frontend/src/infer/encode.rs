//! Turns bounds that must hold for all indices into linear constraints on unknown coefficients.
//!
//! A polynomial is at least zero on a region if it is a sum, with weights of at least zero, of products
//! of the region's variables and remaining facts (Handelman's form). The weights are more unknowns.

use std::collections::{BTreeMap, BTreeSet};

use super::HIGHEST_DEGREE;
use super::groups::{Group, Member};
use super::holes::{Holes, monomials, template};
use super::linear::System;
use super::region::{Region, regions};
use super::stand_ins;
use crate::arith::{Atom, Monomial, Poly};
use crate::reconstruct::{Bound, Requirements};
use crate::symbol::Symbol;

/// Which problem to pose.
#[derive(Clone, Copy)]
pub(super) struct Form<'a> {
    /// Which terms of the holes take part.
    pub level: usize,
    pub allows_negative: bool,
    /// For each member of the group, which of its bounds to include. `None` includes all.
    pub kept: Option<&'a [Vec<bool>]>,
}

impl Form<'_> {
    pub const WIDEST: Form<'static> =
        Form { level: HIGHEST_DEGREE, allows_negative: false, kept: None };
}

const MAX_PRODUCTS: usize = 200;

/// `None` if the system plainly has no solution.
pub(super) fn for_all_indices(group: &Group<'_>, holes: &Holes, form: Form<'_>) -> Option<System> {
    let mut system = System::new(holes.unknowns());
    let terms = group.holes.iter().flat_map(|hole| &hole.terms);
    terms.filter(|_| form.allows_negative).for_each(|(unknown, _)| system.make_signed(*unknown));
    let is_left_out = |atom: &Atom| match atom {
        Atom::Unknown(unknown) => !holes.levels(*unknown).contains(&form.level),
        _ => false,
    };
    for (position, Member { requirements, .. }) in group.members.iter().enumerate() {
        let is_kept = |&(at, _): &(usize, _)| form.kept.is_none_or(|kept| kept[position][at]);
        let bounds: Vec<&Bound> =
            requirements.bounds.iter().enumerate().filter(is_kept).map(|(_, it)| it).collect();
        if bounds.is_empty() {
            continue;
        }
        let gaps: Vec<Poly> = bounds
            .iter()
            .map(|bound| bound.gap.retaining(|monomial| !monomial.iter().any(is_left_out)))
            .collect();
        let moments = moment_times(requirements, &bounds, &gaps, &mut system);
        for (bound, gap) in bounds.iter().zip(&gaps) {
            let slack = &(&moments[bound.later] - &moments[bound.earlier]) - gap;
            if slack.is_zero()
                || !bound.is_exact
                    && !form.allows_negative
                    && slack.is_plainly_natural()
                    && system.are_natural(&slack)
            {
                continue;
            }
            for region in regions(&bound.facts, &slack)
                .into_iter()
                .filter(|_| !bound.facts.is_contradictory())
            {
                let slack = region.apply_within(&slack, holes)?;
                holes
                    .spend(slack.terms().len() * (1 + region.natural.len()) + 20 * region.size())?;
                match bound.is_exact {
                    true if region.natural.is_empty() => by_monomial(&slack)
                        .into_values()
                        .try_for_each(|row| system.require(row, true))?,
                    true => [-&slack, slack]
                        .iter()
                        .try_for_each(|side| require_natural(side, &region, form, &mut system))?,
                    false => require_natural(&slack, &region, form, &mut system)?,
                }
            }
        }
    }
    Some(system)
}

/// A polynomial for each moment. One that only has to follow one other is simply put right after it.
fn moment_times(
    requirements: &Requirements,
    bounds: &[&Bound],
    gaps: &[Poly],
    system: &mut System,
) -> Vec<Poly> {
    let mut lower_bounds = vec![Vec::new(); requirements.moments.len()];
    for (position, bound) in bounds.iter().enumerate() {
        lower_bounds[bound.later].push(position);
        lower_bounds[bound.earlier].extend(bound.is_exact.then_some(position));
    }
    let relevant: BTreeSet<Symbol> = gaps.iter().flat_map(Poly::variables).collect();
    let operations: BTreeSet<&Atom> = gaps
        .iter()
        .flat_map(Poly::atoms)
        .filter(|atom| atom.division().is_some() || stand_ins::operation(atom).is_some())
        .collect();
    let degree = gaps.iter().map(index_degree).max().unwrap_or(0);
    let mut times = vec![Poly::ZERO];
    for (moment, scope) in requirements.moments.iter().enumerate().skip(1) {
        times.push(match lower_bounds[moment][..] {
            [only]
                if bounds[only].earlier < moment
                    && bounds[only].later == moment
                    && !bounds[only].is_exact =>
            {
                &times[bounds[only].earlier] + &gaps[only]
            }
            _ => {
                let mut terms =
                    monomials(scope.iter().copied().filter(|it| relevant.contains(it)), degree);
                // A gap's own terms with divisions, logarithms and the like are the likeliest ones for a moment to need.
                let in_scope = |monomial: &Monomial| {
                    Poly::term(monomial.clone(), 1).variables().iter().all(|it| scope.contains(it))
                };
                let others = gaps
                    .iter()
                    .filter(|_| !operations.is_empty())
                    .flat_map(|gap| by_monomial(gap).into_keys());
                terms.extend(
                    others
                        .filter(|it| {
                            it.iter().any(|atom| operations.contains(atom)) && in_scope(it)
                        })
                        .collect::<BTreeSet<_>>(),
                );
                template(
                    &terms
                        .into_iter()
                        .map(|monomial| (system.new_unknown(true), Poly::term(monomial, 1)))
                        .collect::<Vec<_>>(),
                )
            }
        });
    }
    times
}

fn require_natural(
    poly: &Poly,
    region: &Region,
    form: Form<'_>,
    system: &mut System,
) -> Option<()> {
    let degree = index_degree(poly).max(1);
    let atoms: BTreeSet<&Atom> = region
        .natural
        .iter()
        .chain([poly])
        .flat_map(Poly::atoms)
        .filter(|it| !matches!(it, Atom::Unknown(_)))
        .collect();
    let factors: Vec<Poly> =
        atoms.into_iter().cloned().map(Poly::atom).chain(region.natural.iter().cloned()).collect();
    // Products of variables alone need no weights: they are the slack of each coefficient.
    let mut products: BTreeSet<Poly> = region.natural.iter().cloned().collect();
    for _ in 1..degree {
        let longer =
            products.iter().flat_map(|product| factors.iter().map(move |factor| product * factor));
        products.extend(
            longer.filter(|it| it.degree() <= degree).take(MAX_PRODUCTS).collect::<Vec<_>>(),
        );
    }
    let weighted = products
        .iter()
        .map(|product| product * &Poly::atom(Atom::Unknown(system.new_unknown(false))));
    let rest = poly - &Poly::total(weighted);
    let rest = if form.allows_negative { in_falling_powers(&rest) } else { rest };
    by_monomial(&rest).into_values().try_for_each(|row| system.require(row, false))
}

/// The same polynomial, if `n*n` is read as `n*(n-1)` and `n*n*n` as `n*(n-1)*(n-2)`. Those are natural too, and
/// so the coefficients show more polynomials to be.
fn in_falling_powers(poly: &Poly) -> Poly {
    let power = |atoms: &[Atom]| {
        let of_degree = |degree: usize| Poly::term(atoms[..degree].into(), 1);
        match atoms.len() {
            2 => &of_degree(2) + &of_degree(1),
            3 => Poly::total([of_degree(3), of_degree(2).times(3), of_degree(1)]),
            degree => of_degree(degree),
        }
    };
    Poly::total(poly.all_terms().map(|(monomial, coefficient)| {
        match monomial.windows(2).any(|it| it[0] == it[1]) {
            true => monomial
                .chunk_by(|a, b| a == b)
                .fold(Poly::constant(coefficient), |product, it| &product * &power(it)),
            false => Poly::term(monomial, coefficient),
        }
    }))
}

/// The coefficient of each product of indices, which is linear in the unknowns.
pub(super) fn by_monomial(poly: &Poly) -> BTreeMap<Monomial, Poly> {
    let mut rows: BTreeMap<Monomial, Vec<Poly>> = BTreeMap::new();
    for (monomial, coefficient) in poly.all_terms() {
        let (unknowns, indices): (Vec<Atom>, Vec<Atom>) =
            monomial.iter().cloned().partition(|it| matches!(it, Atom::Unknown(_)));
        rows.entry(indices.into()).or_default().push(Poly::term(unknowns.into(), coefficient));
    }
    rows.into_iter().map(|(monomial, terms)| (monomial, Poly::total(terms))).collect()
}

fn index_degree(poly: &Poly) -> usize {
    let degrees = poly
        .terms()
        .iter()
        .map(|(monomial, _)| monomial.iter().filter(|it| !matches!(it, Atom::Unknown(_))).count());
    degrees.max().unwrap_or(0)
}
