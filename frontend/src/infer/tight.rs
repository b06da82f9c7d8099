//! The bounds that grow slowest, with coefficients of either sign.
//!
//! The terms that grow fastest are made as small as they can be, then the next, and so on. The checker's
//! arithmetic may be unable to follow the tightest answer, so plainer ones are proposed beside it.

use std::cmp::{Ordering, Reverse};
use std::collections::BTreeMap;

use super::InferredTime;
use super::encode::{Form, for_all_indices};
use super::fraction::Fraction;
use super::groups::{Group, Member};
use super::holes::{Amount, Hole, Holes};
use super::linear::{Point, System, TOLERANCE};
use super::shapes::{self, Growth};
use crate::arith::{Atom, Poly};
use crate::reconstruct::{Bound, Requirements};
use crate::types::TimeEquation;

/// Values for all the holes of one group.
#[derive(Clone)]
pub(crate) struct Proposal {
    pub values: Vec<InferredTime>,
    /// Whether they meet all the bounds, or only come close.
    pub fits: bool,
    /// The size of the terms of each rank, the highest first.
    sizes: Vec<f64>,
}

#[derive(Clone, Copy, PartialEq)]
enum Coefficients {
    Fractions,
    Integers,
    Naturals,
}

/// A term of a higher rank counts for more than all those of lower ones.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Rank {
    grows: bool,
    /// Potential that processes hold is better than a price that grows: that is amortisation.
    is_price: bool,
    growth: Growth,
}

struct Term {
    unknown: u32,
    /// A position in the group.
    hole: usize,
    size: f64,
    may_be_negative: bool,
}

/// A coefficient that is no multiple of one over this is rounded to a whole number.
const DENOMINATOR: f64 = 24.0;
/// What the absolute value of a coefficient counts for, beside the size of its term.
const TIE_BREAK: f64 = 1e-3;
/// Terms that one group may rewrite, and more for each of its bounds.
const EFFORT: (usize, usize) = (2_000_000, 20_000);

/// A linear program with more rows than this would take seconds.
const MAX_ROWS: usize = 4000;
/// How often the search for the closest values may ask whether some bounds can be met.
const MAX_TESTS: usize = 32;

impl Proposal {
    /// The tighter is the lesser.
    pub fn compare(&self, other: &Proposal) -> Ordering {
        let differs = |(a, b): &(&f64, &f64)| (*a - *b).abs() > TOLERANCE;
        let first = self.sizes.iter().zip(&other.sizes).find(differs);
        other.fits.cmp(&self.fits).then(first.map_or(Ordering::Equal, |(a, b)| a.total_cmp(b)))
    }
}

pub(super) struct Search<'a> {
    group: Group<'a>,
    holes: &'a Holes,
    ranks: BTreeMap<Reverse<Rank>, Vec<Term>>,
}

impl<'a> Search<'a> {
    pub fn new(mut group: Group<'a>, holes: &'a Holes) -> Search<'a> {
        let mut ranks: BTreeMap<_, Vec<Term>> = BTreeMap::new();
        for (position, hole) in group.holes.iter().enumerate() {
            for ((unknown, term), size) in hole.terms.iter().zip(shapes::sizes(hole)) {
                let growth = Growth::of(term);
                let is_price = hole.amount == Amount::Potential && hole.is_in_type;
                let is_polynomial = term.atoms().all(|atom| atom.variable().is_some());
                let may_be_negative = is_polynomial || hole.shape.is_some();
                let rank = Rank { grows: !growth.is_constant(), is_price, growth };
                ranks.entry(Reverse(rank)).or_default().push(Term {
                    unknown: *unknown,
                    hole: position,
                    size,
                    may_be_negative,
                });
            }
        }
        let bounds = group.holes.iter().map(|hole| not_negative(hole)).collect();
        let requirements =
            Requirements { moments: vec![Vec::new()], bounds, ..Requirements::default() };
        group.members.insert(0, Member { process: None, requirements, is_faulty: false });
        Search { group, holes, ranks }
    }

    /// The tightest first. Unless `is_tight`, a written shape keeps to natural coefficients where those fit.
    pub fn proposals(&self, is_tight: bool) -> Vec<Proposal> {
        let Some(system) = self.system(None) else { return Vec::new() };
        let is_shaped = self.group.holes.iter().all(|hole| hole.shape.is_some());
        if is_shaped
            && !is_tight
            && let Some(point) = self.least(system.clone(), Coefficients::Naturals)
        {
            return self.proposal(&point, true).into_iter().collect();
        }
        let (mut proposals, mut last) = (Vec::new(), None::<Point>);
        for coefficients in
            [Coefficients::Fractions, Coefficients::Integers, Coefficients::Naturals]
        {
            if !last.as_ref().is_some_and(|point| point.values().all(|&it| coefficients.allow(it)))
            {
                last = self.least(system.clone(), coefficients);
                proposals.extend(last.iter().filter_map(|point| self.proposal(point, true)));
            }
        }
        proposals
    }

    /// Takes the bounds in their order, and drops each that conflicts with those before it. The checker's error
    /// then falls on such a one.
    pub fn closest(&self) -> Proposal {
        let counts = || self.group.members.iter().map(|member| member.requirements.bounds.len());
        let order = counts()
            .enumerate()
            .flat_map(|(member, count)| (0..count).map(move |bound| (member, bound)));
        let order: Vec<(usize, usize)> = order.collect();
        let mut kept: Vec<Vec<bool>> = counts().map(|count| vec![false; count]).collect();
        let (first, second) = order.split_at(order.len() / 2);
        let (mut runs, mut best) = (vec![second, first], None);
        for _ in 0..MAX_TESTS {
            let Some(run) = runs.pop() else { break };
            run.iter().for_each(|&(member, bound)| kept[member][bound] = true);
            if let system @ Some(_) = self.system(Some(&kept)) {
                best = system;
                continue;
            }
            run.iter().for_each(|&(member, bound)| kept[member][bound] = false);
            let (first, second) = run.split_at(run.len() / 2);
            runs.extend([second, first].into_iter().filter(|_| run.len() > 1));
        }
        let point = best.and_then(|system| self.least(system, Coefficients::Integers));
        let proposal = point.and_then(|point| self.proposal(&point, false));
        proposal
            .or_else(|| self.proposal(&Point::default(), false))
            .expect("zero is a whole number")
    }

    /// That of the first level at which the `kept` bounds can be met.
    fn system(&self, kept: Option<&[Vec<bool>]>) -> Option<System> {
        let bounds: usize = self.group.members.iter().map(|it| it.requirements.bounds.len()).sum();
        self.holes.effort.set(EFFORT.0 + EFFORT.1 * bounds);
        let unknowns =
            || self.group.holes.iter().flat_map(|hole| &hole.terms).map(|(unknown, _)| *unknown);
        let is_new = |level: &usize| unknowns().any(|it| self.holes.levels(it).start() == level);
        (0..=self.holes.last_level).filter(is_new).find_map(|level| {
            let mut system = for_all_indices(
                &self.group,
                self.holes,
                Form { level, allows_negative: true, kept },
            )?;
            for term in self.ranks.values().flatten() {
                let is_left_out = !self.holes.levels(term.unknown).contains(&level);
                if is_left_out || !term.may_be_negative {
                    system.make_natural(term.unknown);
                }
            }
            Some(system).filter(|it| it.rows() <= MAX_ROWS && it.is_feasible())
        })
    }

    fn least(&self, mut system: System, coefficients: Coefficients) -> Option<Point> {
        if coefficients == Coefficients::Naturals {
            self.ranks.values().flatten().for_each(|term| system.make_natural(term.unknown));
        }
        let (mut fixed, mut has_fraction) = (Point::default(), vec![false; self.group.holes.len()]);
        let mut point = system.minimise(&[], &fixed)?;
        for (Reverse(rank), terms) in &self.ranks {
            let value =
                |point: &Point, term: &Term| point.get(&term.unknown).copied().unwrap_or(0.0);
            if terms
                .iter()
                .any(|term| system.is_signed(term.unknown) || value(&point, term) > TOLERANCE)
            {
                point = smallest(&system, terms, &fixed)?;
            }
            // A constant may be a fraction only to make up for another.
            let is_allowed =
                |point: &Point, term: &Term| match rank.grows || has_fraction[term.hole] {
                    true => coefficients.allow_fraction(value(point, term)),
                    false => is_whole(value(point, term)),
                };
            while let Some(term) = terms.iter().find(|term| !is_allowed(&point, term)) {
                let least = value(&point, term);
                point = [least.ceil(), least.floor(), least.ceil() + 1.0].into_iter().find_map(
                    |whole| {
                        fixed.insert(term.unknown, whole);
                        smallest(&system, terms, &fixed)
                    },
                )?;
                point.extend(&fixed);
            }
            for term in terms {
                let value = (value(&point, term) * DENOMINATOR).round() / DENOMINATOR;
                has_fraction[term.hole] |= !is_whole(value);
                fixed.insert(term.unknown, value);
            }
        }
        Some(fixed)
    }

    fn proposal(&self, point: &Point, fits: bool) -> Option<Proposal> {
        let values: Option<Vec<Fraction>> =
            self.group.holes.iter().map(|hole| hole.value(point)).collect();
        let size = |term: &Term| term.size * point.get(&term.unknown).unwrap_or(&0.0);
        let sizes = self.ranks.values().map(|terms| terms.iter().map(size).sum()).collect();
        Some(Proposal { values: self.group.shown(&values?), fits, sizes })
    }
}

impl Coefficients {
    fn allow(self, value: f64) -> bool {
        self.allow_fraction(value) && (self != Coefficients::Naturals || value > -TOLERANCE)
    }

    fn allow_fraction(self, value: f64) -> bool {
        is_whole(if self == Coefficients::Fractions { value * DENOMINATOR } else { value })
    }
}

fn is_whole(value: f64) -> bool {
    (value - value.round()).abs() <= TOLERANCE
}

/// Of equally small choices, this takes a polynomial, and then the smallest coefficients in the earliest terms.
fn smallest(system: &System, terms: &[Term], fixed: &Point) -> Option<Point> {
    let (mut system, mut magnitudes) = (system.clone(), Point::default());
    for (position, term) in terms.iter().enumerate() {
        let magnitude = system.new_unknown(false);
        let [above, value] = [magnitude, term.unknown].map(|it| Poly::atom(Atom::Unknown(it)));
        system.require(&above - &value, false)?;
        system.require(&above + &value, false)?;
        let order =
            if term.may_be_negative { 2.0 } else { 8.0 } - position as f64 / terms.len() as f64;
        magnitudes.insert(magnitude, TIE_BREAK * order);
    }
    let mut costs = magnitudes.clone();
    costs.extend(terms.iter().map(|term| (term.unknown, term.size)));
    // Under constraints that no sample meets, the sizes may have no least sum.
    system.minimise_cost(&costs, fixed).or_else(|| system.minimise_cost(&magnitudes, fixed))
}

fn not_negative(hole: &Hole) -> Bound {
    let equation = TimeEquation { facts: shapes::facts(hole), difference: -&hole.template() };
    Bound { is_exact: false, ..Bound::equation(equation, hole.span) }
}
