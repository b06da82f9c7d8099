//! Linear programs over unknown coefficients. The solver works in floating point, which is safe here:
//! a wrong answer would only be rejected by the checker.

use std::collections::BTreeMap;

use microlp::{ComparisonOp, OptimizationDirection, Problem};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::arith::{Atom, Poly};

/// Unknowns are at least zero unless they are `signed`.
#[derive(Clone)]
pub(super) struct System {
    next_unknown: u32,
    signed: FxHashSet<u32>,
    /// Each is linear in the unknowns, and is zero (`true`) or at least zero.
    rows: BTreeMap<Poly, bool>,
}

/// Values of unknowns. One that is left out is zero.
pub(super) type Point = FxHashMap<u32, f64>;

/// The outcome of a search for whole numbers.
pub(super) enum Least {
    Infeasible,
    /// No fractions could do better.
    Exact(Point),
    /// A minimum was a fraction. `None` if no whole numbers near it fit.
    Rounded(Option<Point>),
}

/// How far above its fractional minimum a coefficient is tried, and how often in all.
const ROUNDING_STEPS: f64 = 6.0;
const MAX_ROUNDINGS: usize = 200;
/// With more coefficients than this, one linear program for each would take too long.
const MAX_ONE_BY_ONE: usize = 120;
pub(super) const TOLERANCE: f64 = 1e-5;
/// Fractions are taken to be multiples of one over this.
pub(super) const DENOMINATOR: f64 = 720.0;

impl System {
    /// The unknowns below `first` are taken already.
    pub fn new(first: u32) -> System {
        System { next_unknown: first, signed: FxHashSet::default(), rows: BTreeMap::new() }
    }

    pub fn make_signed(&mut self, unknown: u32) {
        self.signed.insert(unknown);
    }

    pub fn make_natural(&mut self, unknown: u32) {
        self.signed.remove(&unknown);
    }

    pub fn new_unknown(&mut self, is_signed: bool) -> u32 {
        self.signed.extend(is_signed.then_some(self.next_unknown));
        self.next_unknown += 1;
        self.next_unknown - 1
    }

    pub fn is_signed(&self, unknown: u32) -> bool {
        self.signed.contains(&unknown)
    }

    pub fn are_natural(&self, poly: &Poly) -> bool {
        !poly.unknowns().any(|unknown| self.is_signed(unknown))
    }

    /// `None` if `row` can never hold.
    pub fn require(&mut self, row: Poly, is_equation: bool) -> Option<()> {
        match row.as_constant() {
            Some(value) => return (value == 0 || value > 0 && !is_equation).then_some(()),
            None if !is_equation && row.is_plainly_natural() && self.are_natural(&row) => {}
            None => *self.rows.entry(row).or_default() |= is_equation,
        }
        Some(())
    }

    pub fn rows(&self) -> usize {
        self.rows.len()
    }

    pub fn is_feasible(&self) -> bool {
        self.minimise(&[], &Point::default()).is_some()
    }

    /// The least natural values of the unknowns in `ranks`, where each counts for more than all that follow it.
    pub fn least(&self, ranks: &[Vec<u32>]) -> Least {
        let order = ranks.concat();
        if order.len() > MAX_ONE_BY_ONE {
            match self.least_sums(ranks) {
                None => return Least::Infeasible,
                Some(point) if point.values().all(|it| it.fract() == 0.0) => {
                    return Least::Exact(point);
                }
                Some(_) => {}
            }
        }
        let mut roundings = 0;
        match (self.least_whole(&order, &mut roundings), roundings) {
            (None, 0) => Least::Infeasible,
            (Some(point), 0) => Least::Exact(point),
            (point, _) => Least::Rounded(point),
        }
    }

    fn least_whole(&self, order: &[u32], roundings: &mut usize) -> Option<Point> {
        let mut fixed = Point::default();
        let mut point = self.minimise(&[], &fixed)?;
        // The positions in `order` that were rounded up or could be, with the last value to try.
        let mut open: Vec<(usize, f64)> = Vec::new();
        let mut position = 0;
        while let Some(&unknown) = order.get(position) {
            if point.get(&unknown).is_some_and(|&value| value > TOLERANCE) {
                point = self.minimise(&[unknown], &fixed)?;
            }
            let least = point.get(&unknown).copied().unwrap_or(0.0);
            let value = (least - TOLERANCE).ceil();
            fixed.insert(unknown, value);
            open.push((position, value + ROUNDING_STEPS));
            if (value - least).abs() > TOLERANCE {
                point = loop {
                    *roundings += 1;
                    if let Some(point) = self.minimise(&[], &fixed) {
                        break point;
                    }
                    while let Some((at, _)) = open.pop_if(|(at, last)| fixed[&order[*at]] >= *last)
                    {
                        fixed.remove(&order[at]);
                    }
                    position = open.last().filter(|_| *roundings < MAX_ROUNDINGS)?.0;
                    *fixed.entry(order[position]).or_default() += 1.0;
                };
            }
            position += 1;
        }
        Some(fixed)
    }

    /// Like [`System::least`], but with nothing rounded.
    pub fn least_fractions(&self, ranks: &[Vec<u32>]) -> Option<Point> {
        match ranks.concat() {
            order if order.len() > MAX_ONE_BY_ONE => self.least_sums(ranks),
            order => self.least_sums(&order.into_iter().map(|it| vec![it]).collect::<Vec<_>>()),
        }
    }

    /// Minimises the sum of each rank in turn. Their unknowns must not be signed.
    fn least_sums(&self, ranks: &[Vec<u32>]) -> Option<Point> {
        let mut fixed = Point::default();
        let mut point = self.minimise(&[], &fixed)?;
        for rank in ranks {
            if rank.iter().any(|it| point.get(it).is_some_and(|&value| value > TOLERANCE)) {
                point = self.minimise(rank, &fixed)?;
            }
            for unknown in rank {
                let value = point.get(unknown).copied().unwrap_or(0.0);
                let near = (value * DENOMINATOR).round() / DENOMINATOR;
                fixed
                    .insert(*unknown, if (near - value).abs() <= TOLERANCE { near } else { value });
            }
        }
        Some(fixed)
    }

    /// A point that meets the rows, with the sum of `objective` as small as it can be.
    pub fn minimise(&self, objective: &[u32], fixed: &Point) -> Option<Point> {
        self.minimise_cost(&objective.iter().map(|&it| (it, 1.0)).collect(), fixed)
    }

    /// The same, with a cost for each unknown that counts.
    pub fn minimise_cost(&self, costs: &Point, fixed: &Point) -> Option<Point> {
        let mut problem = Problem::new(OptimizationDirection::Minimize);
        let mut variables = BTreeMap::new();
        for (row, &is_equation) in &self.rows {
            let mut terms = Vec::new();
            let mut constant = row.constant_term() as f64;
            for (monomial, coefficient) in row.terms() {
                let [Atom::Unknown(unknown)] = monomial[..] else { return None };
                if let Some(&value) = fixed.get(&unknown) {
                    constant += *coefficient as f64 * value;
                    continue;
                }
                let lowest = if self.is_signed(unknown) { f64::NEG_INFINITY } else { 0.0 };
                let cost = costs.get(&unknown).copied().unwrap_or(0.0);
                terms.push((
                    *variables
                        .entry(unknown)
                        .or_insert_with(|| problem.add_var(cost, (lowest, f64::INFINITY))),
                    *coefficient as f64,
                ));
            }
            if !terms.is_empty() {
                problem.add_constraint(
                    &terms,
                    if is_equation { ComparisonOp::Eq } else { ComparisonOp::Ge },
                    -constant,
                );
            } else if constant < -TOLERANCE || is_equation && constant > TOLERANCE {
                return None;
            }
        }
        if variables.is_empty() {
            return Some(Point::default());
        }
        let solution = problem.solve().ok()?.into_solution().ok()?;
        Some(
            variables
                .into_iter()
                .map(|(unknown, variable)| (unknown, solution.var_value(variable)))
                .collect(),
        )
    }
}
