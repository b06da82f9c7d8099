//! Forecasts the wall time of a run from a sweep, or explains why the sweep cannot support a forecast.
//!
//! The time on one worker is the estimated number of steps, times the time for a step in the largest runs.
//! Each uncertainty widens the margin, and a forecast whose margin is too wide is refused.

use tstc_frontend::Bound;

use super::extrapolate::Estimate;
use super::results::{Forecast, Guess, Results, Row, Wall};
use super::sweep::index_value;
use super::table::time;
use super::workload::{MAX_GROWTH, MIN_RUNS, MIN_STEP_RATIO, StepModel, Workload, compute_range};

/// In nanoseconds. A shorter run measures mostly its own start.
const MIN_RUN_TIME: f64 = 1e6;
/// Few programs take less than `MIN_RUN_TIME` for this many steps.
const SUFFICIENT_STEPS: f64 = 2e7;
/// No two runs on one machine agree much better.
const MIN_MARGIN: f64 = 1.25;
/// What each tenfold growth beyond the sweep adds to the margin.
const MARGIN_PER_DECADE: f64 = 1.15;
/// What it adds to the upper end if more processes are alive in larger runs, which then outgrow the caches.
const MEMORY_MARGIN_PER_DECADE: f64 = 1.5;
/// The largest factor between the costs of an action and of an iteration, in either direction.
const MAX_COST_RATIO: f64 = 30.0;
/// The largest ratio between the ends of the estimated range of steps.
const MAX_COUNT_RATIO: f64 = 4.0;
/// The largest ratio between the ends of the margin on one worker, before memory and load are allowed for.
const MAX_MARGIN_RATIO: f64 = 16.0;

impl Forecast {
    /// `until` is the tick at which each run was cut off. The error says why there is no forecast.
    pub fn from_sweep(
        results: &Results,
        arguments: Vec<i64>,
        bound: Option<Bound>,
        until: Option<i64>,
    ) -> Result<Forecast, String> {
        if let Some(row) = results.rows.iter().find(|it| it.stopped_after.is_some()) {
            let name = results.name_of(&row.arguments);
            return Err(format!("`{name}` was stopped before its end; set a tick with --until"));
        }
        let rows =
            Vec::from_iter(results.rows.iter().filter(|it| it.wall.is_some() && !it.unsettled));
        if rows.len() < MIN_RUNS {
            return Err(format!(
                "a forecast needs the wall times of {MIN_RUNS} runs or more, and the sweep has {}",
                rows.len()
            ));
        }
        let workload = Workload::new(results, &rows);
        let model = workload.fit_steps()?;
        let largest = workload.get_largest_run();
        let add_advice =
            |reason| format!("{reason}; {}", advise_sweep(&model, largest, &arguments));
        workload.check_indices(&arguments).map_err(add_advice)?;
        let counts = estimate_counts(&model, &rows, largest, &arguments).map_err(add_advice)?;
        if let Some(until) = until
            && workload
                .estimate_last_tick(&arguments)
                .is_none_or(|it| it.value > 1.1 * until as f64)
        {
            return Err(format!(
                "--until {until} would cut off the run earlier than those of the sweep"
            ));
        }
        let on_one = estimate_time(&rows, largest, counts).map_err(add_advice)?;
        let wall = get_wall(largest);
        let declared = results.decl.potential.as_ref().filter(|_| !results.is_paid);
        let get_index = |name| index_value(results.decl, &arguments, name);
        Ok(Forecast {
            potential: declared.and_then(|potential| potential.evaluate(&get_index)),
            actions: counts[0].value,
            iterations: counts[1].value,
            on_all: estimate_parallel_time(&on_one, wall),
            on_one,
            workers: wall.workers,
            arguments,
            bound,
        })
    }
}

fn get_wall(row: &Row) -> &Wall {
    row.wall.as_ref().expect("only timed runs take part in a forecast")
}

/// In nanoseconds.
fn get_unloaded_time(row: &Row) -> f64 {
    get_wall(row).unloaded_on_one.as_nanos().max(1) as f64
}

/// Says what sweep would support a forecast of the run with `target`.
fn advise_sweep(model: &StepModel, largest: &Row, target: &[i64]) -> String {
    let target_steps = model.estimate_counts(target).map_or(0.0, |[a, b]| a.value + b.value);
    let measurable_steps = match get_unloaded_time(largest) {
        time if time < MIN_RUN_TIME / 10.0 => SUFFICIENT_STEPS,
        time if time < MIN_RUN_TIME => largest.count_steps() * 5.0 * MIN_RUN_TIME / time,
        _ => largest.count_steps(),
    };
    let step_count = measurable_steps.max(target_steps / (MAX_GROWTH / 10.0));
    match model.suggest_range(target, step_count) {
        Some(range) if step_count > largest.count_steps() => format!("sweep `{range}`"),
        _ => format!(
            "sweep over {MIN_RUNS} values or more, nearer to the run to forecast, so that the largest \
             run has {MIN_STEP_RATIO} times the steps of the smallest and takes {} or more, or time \
             that run itself",
            time(MIN_RUN_TIME)
        ),
    }
}

/// The actions and the iterations of the run with `target`.
fn estimate_counts(
    model: &StepModel,
    rows: &[&Row],
    largest: &Row,
    target: &[i64],
) -> Result<[Estimate; 2], String> {
    let (min_steps, max_steps) = compute_range(rows.iter().map(|row| row.count_steps()));
    if max_steps < MIN_STEP_RATIO * min_steps {
        return Err(format!(
            "the sweep is too narrow: its runs have from {min_steps} to {max_steps} steps"
        ));
    }
    let counts = model.estimate_counts(target).ok_or("its steps are too many to compute")?;
    let [actions, iterations] = counts;
    let growth = (actions.value + iterations.value) / largest.count_steps();
    if actions.high + iterations.high > MAX_COUNT_RATIO * (actions.low + iterations.low) {
        Err("no formula fits the counts of the sweep well enough to reach that run".to_owned())
    } else if growth.round() > MAX_GROWTH {
        Err(format!(
            "the run has {growth:.0} times the steps of the largest in the sweep, and the limit is {MAX_GROWTH}"
        ))
    } else {
        Ok(counts)
    }
}

/// The time on one worker for a run with `counts`.
fn estimate_time(rows: &[&Row], largest: &Row, counts: [Estimate; 2]) -> Result<Guess, String> {
    let (max_steps, max_time) = (largest.count_steps(), get_unloaded_time(largest));
    if max_time < MIN_RUN_TIME {
        return Err(format!(
            "the largest run takes {}, too little to rise above the start-up time",
            time(max_time)
        ));
    }
    let small_runs = rows.iter().map(|row| row.count_steps());
    let (_, min_steps) = compute_range(small_runs.filter(|it| MIN_STEP_RATIO * it <= max_steps));
    let compared = Vec::from_iter(rows.iter().filter(|row| row.count_steps() >= min_steps));
    let samples =
        Vec::from_iter(compared.iter().map(|it| (it.count_steps(), get_unloaded_time(it))));
    let trend = Trend::fit(&samples);

    let [actions, iterations] = counts;
    let growth = (actions.value + iterations.value) / max_steps;
    // The mix of actions and iterations may change, and their costs are not measured separately.
    let compute_growth = |weight: f64, get_count: fn(Estimate) -> f64| {
        (weight * get_count(actions) + get_count(iterations))
            / (weight * largest.counts.actions as f64 + largest.counts.iterations as f64)
    };
    let weights = [MAX_COST_RATIO, 1.0 / MAX_COST_RATIO];
    let (min_growth, _) = compute_range(weights.iter().map(|it| compute_growth(*it, |it| it.low)));
    let (_, max_growth) = compute_range(weights.iter().map(|it| compute_growth(*it, |it| it.high)));

    let decades = growth.log10().abs();
    let margin = trend.spread.powi(2).max(MIN_MARGIN) * MARGIN_PER_DECADE.powf(decades);
    let drift = growth.powf(trend.exponent - 1.0);
    let (min_alive, max_alive) =
        compute_range(compared.iter().map(|it| it.counts.most_alive as f64));
    let memory_margin = match max_alive > 1.5 * min_alive {
        true => MEMORY_MARGIN_PER_DECADE.powf(growth.log10().max(0.0)),
        false => 1.0,
    };
    let base_time = trend.evaluate(max_steps);
    let load = get_wall(largest).on_one.as_nanos() as f64 / max_time;
    let (least, likely) = (base_time * min_growth * drift.min(1.0) / margin, base_time * growth);
    let most = base_time * max_growth * drift.max(1.0) * margin;
    if likely < MIN_RUN_TIME {
        Err("the run to forecast is too short to rise above the start-up time".to_owned())
    } else if most > MAX_MARGIN_RATIO * least {
        Err(format!(
            "the wall times do not follow the steps closely enough: the run could take from {} to {}",
            time(least),
            time(most)
        ))
    } else {
        Ok(Guess { likely: likely * load, least, most: most * memory_margin * load })
    }
}

/// The speed-up of the largest run is the likely one, but a larger run may have any up to the number of workers.
/// The scheduler reverts a migration that does not pay, so a loss does not grow with the run.
fn estimate_parallel_time(on_one: &Guess, largest: &Wall) -> Guess {
    let loss = largest.on_all.saturating_sub(largest.on_one).as_nanos() as f64;
    let speed_up = largest.speed_up().min(largest.workers as f64);
    Guess {
        likely: (on_one.likely / speed_up).min(on_one.likely + loss),
        least: on_one.least / largest.workers as f64,
        most: on_one.most / speed_up.min(1.0),
    }
}

/// The power law `time = factor * steps^exponent` that fits some runs best.
struct Trend {
    factor: f64,
    exponent: f64,
    /// The typical factor between a measured time and the law.
    spread: f64,
}

impl Trend {
    /// Linear regression on the logarithms of `samples`, which are pairs of steps and time.
    fn fit(samples: &[(f64, f64)]) -> Trend {
        let compute_mean = |get_term: &dyn Fn(f64, f64) -> f64| {
            let terms = samples.iter().map(|(steps, time)| get_term(steps.ln(), time.ln()));
            terms.sum::<f64>() / samples.len() as f64
        };
        let (mean_x, mean_y) = (compute_mean(&|x, _| x), compute_mean(&|_, y| y));
        let exponent = compute_mean(&|x, y| (x - mean_x) * (y - mean_y))
            / compute_mean(&|x, _| (x - mean_x).powi(2));
        let intercept = mean_y - exponent * mean_x;
        let variance = compute_mean(&|x, y| (y - intercept - exponent * x).powi(2));
        Trend { factor: intercept.exp(), exponent, spread: variance.sqrt().exp() }
    }

    fn evaluate(&self, steps: f64) -> f64 {
        self.factor * steps.powf(self.exponent)
    }
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;

    /// Forecasts `growth` times the largest of eight runs with 1 to 8 million iterations.
    fn forecast_time(get_time: impl Fn(f64) -> f64, growth: f64) -> Result<Guess, String> {
        let create_row = |millions: u64| {
            let time = Duration::from_nanos(get_time(millions as f64 * 1e6) as u64);
            let wall = Wall { on_one: time, unloaded_on_one: time, on_all: time, workers: 1 };
            let mut row = Row { wall: Some(wall), ..Row::default() };
            row.counts.iterations = millions * 1_000_000;
            row
        };
        let rows = Vec::from_iter((1..=8).map(create_row));
        let counts = [0.0, 8e6 * growth].map(|value| Estimate { value, low: value, high: value });
        estimate_time(&Vec::from_iter(&rows), &rows[7], counts)
    }

    #[test]
    fn the_margin_contains_the_time_of_a_regular_program() {
        let laws: [&dyn Fn(f64) -> f64; 3] =
            [&|steps| steps, &|steps| 3e5 + steps, &|steps| steps * steps.ln()];
        for get_time in laws {
            let (guess, actual) = (forecast_time(get_time, 100.0).unwrap(), get_time(8e8));
            assert!(guess.least < actual && actual < guess.most && guess.most < 5.0 * guess.least);
        }
    }

    #[test]
    fn times_that_do_not_follow_the_steps_give_no_forecast() {
        let laws: [(&dyn Fn(f64) -> f64, &str); 4] = [
            (&|steps| steps / 100.0, "start-up time"),
            (&|steps| 5e7 + steps, "do not follow the steps"),
            (&|steps| steps * steps / 1e6, "do not follow the steps"),
            (&|steps| steps * (1.0 + 4.0 * (steps / 1e6 % 2.0)), "do not follow the steps"),
        ];
        for (get_time, expected) in laws {
            let reason = forecast_time(get_time, 100.0).err().unwrap();
            assert!(reason.contains(expected), "{reason}");
        }
    }

    #[test]
    fn a_loss_to_a_second_worker_is_not_scaled_up() {
        let estimate_likely = |on_all| {
            let (on_one, on_all) = (Duration::from_nanos(100), Duration::from_nanos(on_all));
            let wall = Wall { on_one, unloaded_on_one: on_one, on_all, workers: 2 };
            estimate_parallel_time(&Guess { likely: 800.0, least: 400.0, most: 1600.0 }, &wall)
                .likely
        };
        assert_eq!([estimate_likely(150), estimate_likely(50)], [850.0, 400.0]);
    }
}
