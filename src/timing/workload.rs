//! Estimates the actions and iterations of a run from those of a sweep, if the sweep determines them.

use std::collections::BTreeSet;

use super::extrapolate::{CountModel, Estimate, MAX_INDICES};
use super::results::{Results, Row};

/// How many values of an index a formula in it needs, to be fitted and validated.
pub const MIN_RUNS: usize = 4;
/// The least ratio between the steps of the largest and the smallest run.
pub const MIN_STEP_RATIO: f64 = 3.0;
/// The largest ratio between the run to forecast and the largest run, in steps and in each index.
pub const MAX_GROWTH: f64 = 1000.0;
/// An index that hardly affects the steps must itself vary by this factor.
const MIN_INDEX_RATIO: f64 = 2.0;
/// A suggested sweep has this many runs.
const SUGGESTED_RUNS: i64 = 8;

pub struct Workload<'a> {
    results: &'a Results<'a>,
    rows: &'a [&'a Row],
    /// The positions of the indices that have more than one value in the sweep.
    varying: Vec<usize>,
}

/// The models of the actions and of the iterations.
pub struct StepModel<'a> {
    workload: &'a Workload<'a>,
    models: [CountModel; 2],
}

impl<'a> Workload<'a> {
    pub fn new(results: &'a Results<'a>, rows: &'a [&'a Row]) -> Workload<'a> {
        let varies = |index: &usize| {
            rows.iter().any(|row| row.arguments[*index] != rows[0].arguments[*index])
        };
        Workload { results, rows, varying: (0..results.sorts.len()).filter(varies).collect() }
    }

    pub fn get_largest_run(&self) -> &'a Row {
        let largest = self.rows.iter().max_by(|a, b| a.count_steps().total_cmp(&b.count_steps()));
        largest.expect("a forecast has runs")
    }

    fn get_index_name(&self, index: usize) -> &'static str {
        self.results.index_names().nth(index).expect("the index is declared")
    }

    /// Checks that the sweep shows the effect of each index in which `target` lies outside it.
    pub fn check_indices(&self, target: &[i64]) -> Result<(), String> {
        let largest = self.get_largest_run();
        for index in 0..target.len() {
            let get_position = |arguments: &[i64]| self.results.index_position(arguments, index);
            let (low, high) = compute_range(self.rows.iter().map(|it| get_position(&it.arguments)));
            let (name, position) = (self.get_index_name(index), get_position(target));
            if (low..=high).contains(&position) {
                continue;
            }
            let values = BTreeSet::from_iter(self.rows.iter().map(|row| row.arguments[index]));
            let is_on_axis = |row: &&&Row| {
                (0..target.len())
                    .all(|it| it == index || row.arguments[it] == largest.arguments[it])
            };
            let (min_steps, max_steps) =
                compute_range(self.rows.iter().filter(is_on_axis).map(|row| row.count_steps()));
            let magnitude = low.abs().max(high.abs());
            if values.len() == 1 {
                return Err(format!(
                    "the sweep has only one value of `{name}`, and so does not show what that changes"
                ));
            } else if values.len() < MIN_RUNS {
                return Err(format!(
                    "the sweep has {} values of `{name}`, and a formula in it needs {MIN_RUNS}",
                    values.len()
                ));
            } else if max_steps < MIN_STEP_RATIO * min_steps
                && high - low < magnitude / MIN_INDEX_RATIO
            {
                return Err(format!(
                    "the sweep is too narrow: `{name}` goes only from {low} to {high}"
                ));
            } else if position.abs() > MAX_GROWTH * magnitude {
                return Err(format!(
                    "`{name}` is more than {MAX_GROWTH} times as large as anywhere in the sweep"
                ));
            }
        }
        Ok(())
    }

    fn get_point(&self, arguments: &[i64]) -> Vec<f64> {
        self.varying.iter().map(|index| self.results.index_position(arguments, *index)).collect()
    }

    fn fit_count(&self, get_count: fn(&Row) -> f64) -> Result<CountModel, String> {
        if self.varying.len() > MAX_INDICES {
            return Err(format!("more than {MAX_INDICES} indices vary in the sweep"));
        }
        let samples = self.rows.iter().map(|row| (self.get_point(&row.arguments), get_count(row)));
        CountModel::fit(samples.collect())
            .ok_or_else(|| "no formula fits the counts of the sweep".to_owned())
    }

    pub fn fit_steps(&'a self) -> Result<StepModel<'a>, String> {
        let actions = self.fit_count(|row| row.counts.actions as f64)?;
        let iterations = self.fit_count(|row| row.counts.iterations as f64)?;
        Ok(StepModel { workload: self, models: [actions, iterations] })
    }

    /// The tick of the last action of the run with `arguments`.
    pub fn estimate_last_tick(&self, arguments: &[i64]) -> Option<Estimate> {
        self.fit_count(|row| row.counts.last_tick as f64).ok()?.estimate(&self.get_point(arguments))
    }
}

impl StepModel<'_> {
    /// The actions and the iterations of the run with `arguments`. `None` if a formula overflows.
    pub fn estimate_counts(&self, arguments: &[i64]) -> Option<[Estimate; 2]> {
        let (point, [actions, iterations]) = (self.workload.get_point(arguments), &self.models);
        Some([actions.estimate(&point)?, iterations.estimate(&point)?])
    }

    /// A range, such as `n=1000..8000:1000`, whose last run has about `step_count` steps. `None` unless
    /// `target` differs from the largest run in one integer index, and has more steps than that.
    pub fn suggest_range(&self, target: &[i64], step_count: f64) -> Option<String> {
        let (workload, mut arguments) = (self.workload, target.to_vec());
        let largest = &workload.get_largest_run().arguments;
        let differing = Vec::from_iter((0..target.len()).filter(|it| target[*it] != largest[*it]));
        let [index] = differing[..] else { return None };
        if !workload.varying.contains(&index) || target[index] < largest[index] {
            return None;
        }
        let mut find_value = |step_count: f64| {
            let (mut low, mut high) = (0, target[index]);
            while low + 1 < high {
                arguments[index] = low.midpoint(high);
                match self.estimate_counts(&arguments) {
                    Some([a, b]) if a.value + b.value < step_count => low = arguments[index],
                    _ => high = arguments[index],
                }
            }
            high
        };
        let (last, first) =
            (find_value(step_count), find_value(step_count / SUGGESTED_RUNS as f64));
        let first = first.min(last - (MIN_RUNS as i64 - 1));
        let step = round_up((last - first) / (SUGGESTED_RUNS - 1));
        let (name, first) = (workload.get_index_name(index), (first / step * step).max(step));
        let last = first + step * (last - first + step - 1).div_euclid(step);
        let suffix = if step > 1 { format!(":{step}") } else { String::new() };
        (last < target[index]).then(|| format!("{name}={first}..{last}{suffix}"))
    }
}

/// Rounds up to one significant digit, and to at least 1.
fn round_up(value: i64) -> i64 {
    let unit = 10i64.pow(value.max(1).ilog10());
    (value.max(1) + unit - 1) / unit * unit
}

pub fn compute_range(values: impl Iterator<Item = f64>) -> (f64, f64) {
    values.fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), it| (low.min(it), high.max(it)))
}
