//! Draws a random value of one variable from the models of a constraint.
//!
//! Rejection sampling comes first, since it needs no solver. Otherwise the solver finds one model, and
//! random targets in an interval around it are tried, with the interval shrinking after each failure.
//! Where the solver is undecided, a random search evaluates the constraint.

use std::ops::RangeInclusive;

use fastrand::Rng;

use super::constraint::{Constraint, Solution};
use crate::arith::{Atom, Formula, Poly};
use crate::symbol::Symbol;
use crate::syntax::{Relation, Sort};

/// Integers have a magnitude below this, unless a constraint requires more.
const DEFAULT_LIMIT: i128 = 1000;
const REJECTION_TRIES: usize = 32;
const SEARCH_TRIES: usize = 200_000;
const PARTIAL_SEARCH_TRIES: usize = 64;

type Interval = RangeInclusive<i128>;

pub(super) struct Sampler<'r> {
    pub random: &'r mut Rng,
    pub constraint: Constraint,
    /// A `nat`, an `int` or a `bool`.
    pub variable: Symbol,
    /// Whether to draw from the whole feasible interval if that is bounded, as for the size of a subtree.
    pub uses_whole_range: bool,
    /// Whether the solver has been undecided on a constraint like this one. The search then comes first.
    pub is_solver_undecided: bool,
}

impl Sampler<'_> {
    pub fn sample_value(&mut self) -> Solution {
        let bounds = self.compute_direct_bounds();
        if bounds.is_empty() || self.constraint.is_false() {
            return Solution::Unsatisfiable;
        }
        let interval = self.choose_interval(&bounds);
        let Constraint::Open(condition) = &self.constraint else {
            return Solution::Found(self.random.i128(interval));
        };
        if condition.variables().len() == 1 {
            for _ in 0..REJECTION_TRIES {
                let value = self.random.i128(interval.clone());
                if condition.evaluate(&|_| value) == Some(true) {
                    return Solution::Found(value);
                }
            }
        }
        if self.is_solver_undecided
            && let Some(value) = self.search_value(&bounds)
        {
            return Solution::Found(value);
        }
        let solution = match self.solve_within(&bounds) {
            Solution::Found(value) => self.vary_value(value, &bounds, &interval),
            solution => solution,
        };
        match solution {
            Solution::Undecided => {
                self.is_solver_undecided = true;
                self.search_value(&bounds)
                    .map_or_else(|| self.solve_within(&bounds), Solution::Found)
            }
            solution => solution,
        }
    }

    /// The minimum if `sign` is 1, and the maximum if it is -1. A random value if there is none.
    pub fn sample_extreme(&mut self, sign: i128) -> Solution {
        let solution = self.sample_value();
        let Solution::Found(value) = solution else { return solution };
        let term = Poly::variable(self.variable).times(sign);
        match self.constraint.minimize(&term, sign * value) {
            Some(minimum) if self.get_sort_range().contains(&(sign * minimum)) => {
                Solution::Found(sign * minimum)
            }
            _ => solution,
        }
    }

    fn get_sort_range(&self) -> Interval {
        get_sort_range(self.variable.sort())
    }

    /// The range of the sort, narrowed by the conjuncts that are linear in the variable alone.
    fn compute_direct_bounds(&self) -> Interval {
        let (mut low, mut high) = self.get_sort_range().into_inner();
        for conjunct in self.constraint.list_conjuncts() {
            let inequalities = match Formula::of(conjunct, true) {
                Formula::Natural(poly) => vec![poly],
                Formula::Zero(poly) => vec![-&poly, poly],
                _ => continue,
            };
            for poly in inequalities {
                if let Some((factor, rest)) = poly.isolate(&Atom::Variable(self.variable))
                    && let Some(constant) = rest.as_constant()
                {
                    if factor > 0 {
                        low = low.max(-constant.div_euclid(factor));
                    } else {
                        high = high.min(constant.div_euclid(-factor));
                    }
                }
            }
        }
        low..=high
    }

    /// The part of `bounds` to draw from.
    fn choose_interval(&self, bounds: &Interval) -> Interval {
        let (low, high) = bounds.clone().into_inner();
        let is_bounded = low > i64::MIN.into() && high < i64::MAX.into();
        // In a sorted list, the default interval would shrink to a single value.
        let margin = if self.uses_whole_range { DEFAULT_LIMIT / 2 } else { 0 };
        if self.uses_whole_range && is_bounded {
            low..=high
        } else if low >= DEFAULT_LIMIT - margin {
            low..=high.min(low + DEFAULT_LIMIT)
        } else if high <= margin - DEFAULT_LIMIT {
            low.max(high - DEFAULT_LIMIT)..=high
        } else {
            low.max(1 - DEFAULT_LIMIT)..=high.min(DEFAULT_LIMIT - 1)
        }
    }

    fn solve_within(&self, interval: &Interval) -> Solution {
        let (term, sort_range) = (Poly::variable(self.variable), self.get_sort_range());
        let restrict = |is_restricted: &dyn Fn(i128, i128) -> bool| {
            let limits = [
                (Relation::GreaterOrEqual, *interval.start(), *sort_range.start()),
                (Relation::LessOrEqual, *interval.end(), *sort_range.end()),
            ];
            let limits = limits.into_iter().filter(|(_, own, sort)| is_restricted(*own, *sort));
            let limits = limits.map(|(relation, own, _)| Constraint::compare(&term, relation, own));
            limits.fold(self.constraint.clone(), Constraint::and)
        };
        // The limits of a machine word would only attract the model, so they are added on demand.
        match restrict(&|own, sort| own != sort).solve(&term) {
            Solution::Found(value) if !interval.contains(&value) => {
                restrict(&|_, _| true).solve(&term)
            }
            solution => solution,
        }
    }

    /// Replaces the feasible value `origin` by a random one.
    fn vary_value(&mut self, origin: i128, bounds: &Interval, preferred: &Interval) -> Solution {
        let ends = [-1, 1].map(|sign| self.find_interval_end(origin, sign, bounds, preferred));
        let [Some(mut low), Some(mut high)] = ends else { return Solution::Undecided };
        loop {
            let target = self.random.i128(low..=high);
            if target == origin {
                return Solution::Found(origin);
            }
            let beyond_target = if target > origin { target..=high } else { low..=target };
            let solution = match self.solve_within(&(target..=target)) {
                Solution::Unsatisfiable => self.solve_within(&beyond_target),
                solution => solution,
            };
            match solution {
                Solution::Unsatisfiable if target > origin => high = target - 1,
                Solution::Unsatisfiable => low = target + 1,
                solution => return solution,
            }
        }
    }

    /// How far to look from `origin` in the direction of `sign`. `None` if the solver is undecided.
    fn find_interval_end(
        &self,
        origin: i128,
        sign: i128,
        bounds: &Interval,
        preferred: &Interval,
    ) -> Option<i128> {
        let get_end = |it: &Interval| if sign > 0 { *it.end() } else { *it.start() };
        let solve_beyond = |value: i128| {
            let rest =
                if sign > 0 { value + 1..=*bounds.end() } else { *bounds.start()..=value - 1 };
            if rest.is_empty() { Solution::Unsatisfiable } else { self.solve_within(&rest) }
        };
        let neighbor = match solve_beyond(origin) {
            Solution::Found(neighbor) => neighbor,
            Solution::Unsatisfiable => return Some(origin),
            Solution::Undecided => return None,
        };
        if self.uses_whole_range {
            let largest_constant = self.constraint.collect_constants().pop_last().unwrap_or(0);
            let limit = neighbor + sign * largest_constant;
            if let Solution::Unsatisfiable = solve_beyond(limit) {
                return Some(limit.clamp(*bounds.start(), *bounds.end()));
            }
        }
        if preferred.contains(&neighbor) {
            return Some(get_end(preferred));
        }
        // Sparse solutions, such as the multiples of 4096, need a proportionally wider interval.
        Some((origin + DEFAULT_LIMIT * (neighbor - origin)).clamp(*bounds.start(), *bounds.end()))
    }

    /// The cheap searches come first.
    fn search_value(&mut self, bounds: &Interval) -> Option<i128> {
        self.search_assignments(bounds, SEARCH_TRIES / 100)
            .or_else(|| self.search_partial_assignments(bounds))
            .or_else(|| self.search_assignments(bounds, SEARCH_TRIES))
    }

    /// Fixes one other variable at random and solves for the rest, which often makes a product linear.
    fn search_partial_assignments(&mut self, bounds: &Interval) -> Option<i128> {
        let Constraint::Open(condition) = &self.constraint else { return None };
        let constants = Vec::from_iter(self.constraint.collect_constants());
        let others =
            Vec::from_iter(condition.variables().into_iter().filter(|it| *it != self.variable));
        for _ in 0..PARTIAL_SEARCH_TRIES {
            let name = *self.random.choice(&others)?;
            let value = Poly::constant(draw_value(self.random, name.sort(), &constants));
            let rest = condition.substitute(&|it| (it == name).then(|| value.clone()));
            if let Solution::Found(value) =
                Constraint::from_condition(&rest).solve(&Poly::variable(self.variable))
                && bounds.contains(&value)
            {
                return Some(value);
            }
        }
        None
    }

    /// Evaluates the constraint on random assignments.
    fn search_assignments(&mut self, bounds: &Interval, try_count: usize) -> Option<i128> {
        let Constraint::Open(condition) = &self.constraint else { return None };
        let constants = Vec::from_iter(self.constraint.collect_constants());
        let mut assignment = Vec::from_iter(condition.variables().into_iter().map(|it| (it, 0)));
        for _ in 0..try_count {
            for (name, value) in &mut assignment {
                *value = draw_value(self.random, name.sort(), &constants);
            }
            let get_value = |name| assignment.iter().find(|it| it.0 == name).map_or(0, |it| it.1);
            let value = get_value(self.variable);
            if bounds.contains(&value) && condition.evaluate(&get_value) == Some(true) {
                return Some(value);
            }
        }
        None
    }
}

fn get_sort_range(sort: Sort) -> Interval {
    match sort {
        Sort::Bool => 0..=1,
        Sort::Int => i64::MIN.into()..=i64::MAX.into(),
        _ => 0..=i64::MAX.into(),
    }
}

fn draw_value(random: &mut Rng, sort: Sort, constants: &[i128]) -> i128 {
    let (min, max) = get_sort_range(sort).into_inner();
    let sign = if min < 0 && random.bool() { -1 } else { 1 };
    (sign * draw_magnitude(random, constants)).clamp(min, max)
}

/// Random bits of a random width, alone or combined with the `constants` of the constraint.
fn draw_magnitude(random: &mut Rng, constants: &[i128]) -> i128 {
    let [first, second] = [(); 2].map(|()| constants[random.usize(..constants.len())]);
    let max_width = if random.bool() { 12 } else { 62 };
    let power_of_two = 1i128 << random.u32(..=max_width);
    let bits = random.i128(0..power_of_two);
    match random.u8(..10) {
        0 => first | bits,
        1 => first | bits & !second,
        2 => first ^ second,
        3 => first + bits,
        4 => first.isqrt() + bits,
        5 => bits << random.u32(..32),
        6 => power_of_two - random.i128(0..=1),
        _ => bits,
    }
}
