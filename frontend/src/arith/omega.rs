//! Pugh's Omega test: finds an integer solution of linear equations and inequalities, or shows that
//! there is none.

use std::collections::BTreeMap;

use super::work::{self, Allowance};

/// A coefficient for each variable, and last the constant.
pub(super) type Row = Vec<i128>;

/// The effort ran out, or a number overflowed.
#[derive(Debug)]
pub(super) struct GaveUp;

/// What one question may still cost.
pub(super) struct Effort {
    /// In cells of rows.
    steps: usize,
    allowance: Allowance,
}

impl Effort {
    pub fn new(steps: usize) -> Effort {
        Effort { steps, allowance: Allowance::for_task() }
    }

    /// Counts steps that are about to be taken, and charges for them.
    pub fn spend(&mut self, steps: usize) -> Result<(), GaveUp> {
        self.count(steps)?;
        work::charge(2 * steps);
        Ok(())
    }

    /// Counts steps on polynomials, which charge for their own work.
    pub fn count(&mut self, steps: usize) -> Result<(), GaveUp> {
        self.steps = self.steps.checked_sub(steps).ok_or(GaveUp)?;
        self.check()
    }

    pub fn check(&self) -> Result<(), GaveUp> {
        if self.allowance.is_spent() { Err(GaveUp) } else { Ok(()) }
    }
}

#[derive(Clone)]
pub(super) struct System {
    pub variables: usize,
    /// Each is zero.
    pub equations: Vec<Row>,
    /// Each is at least zero.
    pub inequalities: Vec<Row>,
}

type Solution = Option<Vec<i128>>;

impl System {
    /// Values are chosen close to zero, so that counterexamples are easy to read.
    pub fn solve(mut self, effort: &mut Effort) -> Result<Solution, GaveUp> {
        let mut substitutions = Vec::new();
        loop {
            while let Some(equation) = self.equations.pop() {
                if !self.reduce_equation(equation, &mut substitutions, effort)? {
                    return Ok(None);
                }
            }
            effort.spend((self.inequalities.len() + 1) * (self.variables + 8))?;
            if !self.tighten()? {
                return Ok(None);
            }
            if self.equations.is_empty() {
                break;
            }
        }
        let Some(mut values) = self.eliminate(effort)? else { return Ok(None) };
        for (variable, definition) in substitutions.iter().rev() {
            values[*variable] = value_of(definition, &values)?;
        }
        Ok(Some(values))
    }

    /// Solves for a variable with a unit coefficient, or else changes variables to shrink the
    /// coefficients as Euclid's algorithm does. False if the equation has no integer solution.
    fn reduce_equation(
        &mut self,
        mut equation: Row,
        done: &mut Vec<(usize, Row)>,
        effort: &mut Effort,
    ) -> Result<bool, GaveUp> {
        let divisor = common_divisor(&equation[..self.variables]);
        if divisor == 0 || equation[self.variables] % divisor != 0 {
            return Ok(equation[self.variables] == 0);
        }
        equation.iter_mut().for_each(|cell| *cell /= divisor);
        let pivot = (0..self.variables)
            .filter(|&it| equation[it] != 0)
            .min_by_key(|&it| equation[it].abs())
            .ok_or(GaveUp)?;
        let leading = equation[pivot];
        let mut definition: Row = equation.iter().map(|cell| -cell.div_euclid(leading)).collect();
        // Unless it is solved for, the variable's column now stands for a new variable.
        definition[pivot] = i128::from(leading.abs() != 1);
        self.equations.push(equation);
        effort.spend(self.equations.len() + self.inequalities.len())?;
        for row in
            self.equations.iter_mut().chain(&mut self.inequalities).filter(|row| row[pivot] != 0)
        {
            effort.spend(row.len())?;
            let factor = std::mem::take(&mut row[pivot]);
            *row = combine(1, row, factor, &definition)?;
        }
        done.push((pivot, definition));
        Ok(true)
    }

    /// Rounds each inequality, keeps the strongest of parallel ones, and turns those that meet into
    /// equations. False on a contradiction.
    fn tighten(&mut self) -> Result<bool, GaveUp> {
        let mut strongest: BTreeMap<Row, i128> = BTreeMap::new();
        for mut row in std::mem::take(&mut self.inequalities) {
            let constant = row.pop().ok_or(GaveUp)?;
            match common_divisor(&row) {
                0 if constant < 0 => return Ok(false),
                0 => {}
                divisor => {
                    row.iter_mut().for_each(|cell| *cell /= divisor);
                    let known = strongest.entry(row).or_insert(i128::MAX);
                    *known = constant.div_euclid(divisor).min(*known);
                }
            }
        }
        for (coefficients, &constant) in &strongest {
            let opposite: Row = coefficients.iter().map(|cell| -cell).collect();
            let row = coefficients.iter().copied().chain([constant]).collect();
            match strongest.get(&opposite).map(|other| other + constant) {
                Some(..0) => return Ok(false),
                Some(0) => self.equations.push(row),
                _ => self.inequalities.push(row),
            }
        }
        Ok(true)
    }

    /// Removes one variable from a system of inequalities, and solves the rest.
    fn eliminate(self, effort: &mut Effort) -> Result<Solution, GaveUp> {
        let Some((variable, is_exact)) = self.cheapest_variable() else {
            return Ok(Some(vec![0; self.variables]));
        };
        let lower: Vec<&Row> = self.inequalities.iter().filter(|row| row[variable] > 0).collect();
        let upper: Vec<&Row> = self.inequalities.iter().filter(|row| row[variable] < 0).collect();
        // The real shadow holds every solution. The dark one holds only points with an integer above them.
        let shadow = |is_dark: bool, effort: &mut Effort| {
            effort.spend(lower.len() * upper.len() * (self.variables + 8))?;
            let mut inequalities: Vec<Row> =
                self.inequalities.iter().filter(|row| row[variable] == 0).cloned().collect();
            for (low, high) in
                lower.iter().flat_map(|low| upper.iter().map(move |high| (low, high)))
            {
                let (b, a) = (low[variable], -high[variable]);
                let mut row = combine(a, low, b, high)?;
                row[self.variables] -=
                    if is_dark { bounded((a - 1).checked_mul(b - 1))? } else { 0 };
                inequalities.push(row);
            }
            System { variables: self.variables, equations: Vec::new(), inequalities }.solve(effort)
        };
        for is_dark in [false, true] {
            let Some(mut values) = shadow(is_dark, effort)? else {
                if is_dark { break } else { return Ok(None) }
            };
            values[variable] = 0;
            let (mut least, mut most) = (i128::MIN, i128::MAX);
            for row in &lower {
                least = least.max(-value_of(row, &values)?.div_euclid(row[variable]));
            }
            for row in &upper {
                most = most.min(value_of(row, &values)?.div_euclid(-row[variable]));
            }
            if least <= most {
                values[variable] = 0.clamp(least, most);
                return Ok(Some(values));
            }
            debug_assert!(!is_exact && !is_dark, "this shadow always has an integer above it");
        }
        // Any solution outside the dark shadow lies close to one of the lower bounds.
        let steepest = upper.iter().map(|row| -row[variable]).max().unwrap_or(1);
        for low in &lower {
            let b = low[variable];
            for distance in
                0..=(bounded(steepest.checked_mul(b))? - steepest - b).div_euclid(steepest)
            {
                effort.spend(self.inequalities.len() * self.variables)?;
                let mut splinter = self.clone();
                splinter.equations.push((*low).clone());
                splinter.equations[0][self.variables] -= distance;
                if let Some(values) = splinter.solve(effort)? {
                    return Ok(Some(values));
                }
            }
        }
        Ok(None)
    }

    /// Prefers a variable whose two shadows coincide, and then one that makes few new rows.
    fn cheapest_variable(&self) -> Option<(usize, bool)> {
        let costs = (0..self.variables).filter_map(|variable| {
            let (mut lower, mut upper, mut most, mut least) = (0isize, 0isize, 0, 0);
            for cell in self.inequalities.iter().map(|row| row[variable]) {
                (lower, upper) = (lower + isize::from(cell > 0), upper + isize::from(cell < 0));
                (most, least) = (cell.max(most), cell.min(least));
            }
            let splinters = if most <= 1 || least >= -1 { 0 } else { most };
            (lower + upper > 0).then_some((splinters, lower * upper - lower - upper, variable))
        });
        costs.min().map(|(splinters, _, variable)| (variable, splinters == 0))
    }
}

/// Keeps cells far enough from the ends of `i128` that negating or adding two cannot overflow.
fn bounded(value: Option<i128>) -> Result<i128, GaveUp> {
    value.filter(|value| value.unsigned_abs() < 1 << 124).ok_or(GaveUp)
}

/// `a*left + b*right`
fn combine(a: i128, left: &Row, b: i128, right: &Row) -> Result<Row, GaveUp> {
    let cell = |(x, y): (&i128, &i128)| {
        bounded(Some(bounded(a.checked_mul(*x))? + bounded(b.checked_mul(*y))?))
    };
    left.iter().zip(right).map(cell).collect()
}

fn value_of(row: &Row, values: &[i128]) -> Result<i128, GaveUp> {
    let mut products = row.iter().zip(values.iter().chain([&1]));
    products
        .try_fold(0, |sum, (cell, value)| bounded(Some(sum + bounded(cell.checked_mul(*value))?)))
}

fn common_divisor(cells: &[i128]) -> i128 {
    let mut divisions = 0;
    let divisor = cells.iter().fold(0, |mut a, cell| {
        let mut b = cell.abs();
        while b != 0 && a != 1 {
            (a, b) = (b, a % b);
            divisions += 1;
        }
        a
    });
    work::charge(divisions);
    divisor
}
