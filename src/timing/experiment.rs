//! Makes the runs of a sweep: the checked build for ticks and counts, the plain one for wall time.

use std::collections::BTreeSet;
use std::ffi::OsString;
use std::num::NonZeroUsize;
use std::time::Duration;

use fastrand::Rng;
use rustix::time::{ClockId, clock_gettime};
use tstc_frontend::syntax::{Decl, Role};
use tstc_frontend::{Program, Termination, Timeline, generate_random_input};
use tstc_runtime::observe::Observation;
use tstc_runtime::{Fault, Format, Input, Outcome, Output, Run, Status};

use super::page;
use super::potential::may_be_paid;
use super::progress::Progress;
use super::results::{Forecast, Message, Results, Row, Sample, Wall};
use super::sweep::{Sweep, index_value, meets_constraints};
use crate::report::Failure;

/// How much of a run is recorded, to choose from it what the diagram has room for.
const TRACED_EVENTS: usize = 500_000;

pub struct Experiment<'a> {
    pub program: &'a Program,
    pub checked: &'a tstc_runtime::Program,
    pub plain: &'a tstc_runtime::Program,
    /// A checked build in which each `tick` is a unit of work.
    pub ticks_as_work: &'a tstc_runtime::Program,
    /// The seed of the input for the channels that are given none.
    pub random: Option<u64>,
    /// Whether to wait for a run that is stuck in one tick.
    pub is_patient: bool,
    /// Flags of a compiled program, for every run.
    pub flags: Vec<OsString>,
    pub every_message: bool,
    pub repeat: usize,
    /// Whether a space-time diagram will be asked for.
    pub draws: bool,
}

impl<'a> Experiment<'a> {
    /// A run that fails ends the sweep. The rows before it are kept, if there are any.
    pub fn run(&self, sweep: &Sweep<'a>) -> Result<Results<'a>, Failure> {
        let (mut common, points) = self.requests(sweep)?;
        let target = sweep.target.as_ref().map(|words| self.interpret(sweep, words)).transpose()?;
        if target.as_ref().is_some_and(|run| !meets_constraints(sweep.decl, &run.arguments)) {
            return Err(Failure::usage(format!(
                "the constraints of `{}` rule out the run to forecast",
                sweep.decl.name
            )));
        }
        let termination =
            self.program.termination(sweep.decl.name.name).expect("the sweep has found it");
        common.stop_if_stuck = !self.is_patient && matches!(termination, Termination::Unproved(_));
        let mut results = Results {
            decl: sweep.decl,
            sorts: self.checked.parameter_sorts(&common.entry)?,
            every_message: self.every_message,
            is_paid: may_be_paid(self.program, sweep.decl),
            termination,
            forecast: None,
            rows: Vec::new(),
            skipped: 0,
            open_inputs: BTreeSet::new(),
            failure: None,
            sample: None,
        };
        let mut valid: Vec<_> =
            points.iter().filter(|values| meets_constraints(sweep.decl, values)).collect();
        results.skipped = points.len() - valid.len();
        if valid.is_empty() {
            // The runtime says which constraint is broken.
            valid.push(&points[0]);
        }
        let mut open_inputs = BTreeSet::new();
        let mut request = |values: &[i64]| {
            let mut run = common.clone();
            run.arguments = values.to_vec();
            // The runtime reports arguments that violate the declaration's constraints.
            if let Some(seed) = self.random
                && meets_constraints(sweep.decl, values)
            {
                open_inputs.extend(self.add_random_input(sweep.decl, &mut run, seed)?);
            }
            Ok(run)
        };
        let mut progress = Progress::new(valid.len());
        for values in valid {
            let name = results.name_of(values);
            let done = results.rows.len();
            match request(values)
                .and_then(|run| self.row(sweep.decl, run, || progress.show(done, &name)))
            {
                Ok(row) => results.rows.push(row),
                Err(fault) if done == 0 && points.len() == 1 => return Err(fault.into()),
                Err(Fault { status, message }) => {
                    let fault = Fault { status, message: format!("`{name}`: {message}") };
                    if done == 0 {
                        return Err(fault.into());
                    }
                    results.failure = Some(fault);
                    break;
                }
            }
        }
        if self.draws {
            let row = page::row_to_draw(&results.rows);
            let mut run = request(&row.arguments)?;
            run.until = row.stopped_after.or(run.until);
            results.sample = Some(self.sample(results.name_of(&row.arguments), run)?);
        }
        results.open_inputs = open_inputs;
        if let Some(Run { arguments, until, .. }) = target.filter(|_| results.failure.is_none()) {
            let opening = &results.rows[results.rows.len() - 1].opening;
            let first = compare(Timeline::new(self.program, sweep.decl, &arguments), opening).pop();
            let bound = first.and_then(|message| message.bound);
            match Forecast::from_sweep(&results, arguments, bound, until) {
                Ok(forecast) => results.forecast = Some(forecast),
                Err(reason) => {
                    let message = format!("there is no forecast: {reason}");
                    results.failure = Some(Fault { status: Status::BadInput, message });
                }
            }
        }
        Ok(results)
    }

    fn interpret(&self, sweep: &Sweep, point: &[String]) -> Result<Run, Fault> {
        let words = std::iter::once(sweep.decl.name.name.as_str());
        let words = words.chain(point.iter().map(String::as_str)).map(OsString::from);
        self.checked.interpret(&words.chain(self.flags.iter().cloned()).collect::<Vec<_>>())
    }

    /// Generates input for each channel that has no `--in`, in place of standard input. It depends only on
    /// `seed` and the arguments. Returns the channels that it leaves open.
    fn add_random_input(
        &self,
        decl: &Decl,
        run: &mut Run,
        seed: u64,
    ) -> Result<Vec<String>, Fault> {
        let mix_seed = |seed: u64, word: &i64| Rng::with_seed(seed ^ *word as u64).u64(..);
        let mut random = Rng::with_seed(run.arguments.iter().fold(seed, mix_seed));
        let used = decl.uses.iter().map(|channel| (channel, Role::Provider));
        let mut open_channels = Vec::new();
        for (channel, role) in used.chain([(&decl.provides, Role::Client)]) {
            let (name, seed) = (channel.name.to_string(), random.u64(..));
            if run.inputs.iter().any(|(given, _)| *given == name) {
                continue;
            }
            let input =
                generate_random_input(self.program, decl, &run.arguments, &channel.ty, role, seed)
                    .map_err(|error| Fault {
                        status: Status::BadInput,
                        message: format!(
                            "--random cannot complete the input on `{name}`: {error}; \
                             give it with `--in {name}=FILE`"
                        ),
                    })?;
            open_channels.extend(input.is_left_open.then(|| name.clone()));
            if !input.text.is_empty() {
                run.reads.push((name.clone(), Format::Text));
                run.inputs.push((name, Input::Text(input.text.into_bytes())));
            }
        }
        run.input = None;
        Ok(open_channels)
    }

    /// What all runs have in common, and the indices of each.
    fn requests(&self, sweep: &Sweep) -> Result<(Run, Vec<Vec<i64>>), Fault> {
        let interpret = |point| self.interpret(sweep, point);
        let points = sweep.points.iter().map(|point| Ok(interpret(point)?.arguments));
        let points = points.collect::<Result<_, Fault>>()?;
        let mut common = interpret(&sweep.points[0])?;
        for input in common.inputs.iter_mut().map(|(_, input)| input).chain(&mut common.input) {
            *input = input.clone().replayed()?;
        }
        common.output = Output::Discard;
        common.stop_if_endless = common.until.is_none();
        Ok((common, points))
    }

    fn row(&self, decl: &Decl, mut run: Run, mut on_start: impl FnMut()) -> Result<Row, Fault> {
        let mut observe = |run: &Run| {
            let mut run = run.clone();
            run.watch = match (self.every_message, self.draws) {
                (true, _) => usize::MAX,
                (false, true) => page::MAX_PLOTTED_MESSAGES,
                (false, false) => 1,
            };
            run.count = true;
            on_start();
            finish(self.checked, run)
        };
        let mut outcome = observe(&run)?;
        // Where an endless run stops depends on the schedule. Up to a tick, its counts do not.
        let stopped_after = outcome.watched.stopped_at.map(|tick| (tick - 1).max(0));
        if stopped_after.is_some() {
            run.until = stopped_after;
            outcome = observe(&run)?;
        }
        // The wall time has to cover the messages that were counted.
        run.settle = run.until.is_none() && !outcome.unsettled;
        let timeline = Timeline::new(self.program, decl, &run.arguments);
        let value_of = |name| index_value(decl, &run.arguments, name);
        let observations = &outcome.watched.observations;
        let mut messages = compare(timeline, observations);
        self.add_needed(&run, &mut messages)?;
        let first = observations.iter().position(is_printed).map_or(0, |at| at + 1);
        // The run is known to end, and watching it would disable the bulk transfer of messages.
        (run.stop_if_stuck, run.stop_if_endless) = (false, false);
        let mut counts = outcome.counts.unwrap_or_default();
        if self.repeat > 0 && run.workers.get() > 1 {
            counts.action_span = self.measure_action_span(&run)?;
        }
        Ok(Row {
            messages,
            opening: observations[..first].to_vec(),
            compared: outcome.watched.printed,
            counts,
            potential: decl.potential.as_ref().and_then(|it| it.evaluate(&value_of)),
            missed: outcome.fault.map(|fault| fault.message),
            stopped_after,
            unsettled: outcome.unsettled,
            wall: self.wall(&run, on_start)?,
            arguments: run.arguments,
        })
    }

    fn add_needed(&self, run: &Run, messages: &mut [Message]) -> Result<(), Fault> {
        let Some(last) = messages.iter().map(|message| message.observed).max() else {
            return Ok(());
        };
        let mut run = run.clone();
        (run.watch, run.until, run.chains, run.settle) = (messages.len(), Some(last), true, false);
        let outcome = finish(self.ticks_as_work, run)?;
        let printed = outcome.watched.observations.iter().filter(|it| is_printed(it));
        messages
            .iter_mut()
            .zip(printed)
            .for_each(|(message, seen)| message.needed = seen.longest_chain);
        Ok(())
    }

    fn measure_action_span(&self, run: &Run) -> Result<u64, Fault> {
        let mut run = run.clone();
        (run.watch, run.count, run.chains) = (1, true, true);
        Ok(finish(self.checked, run)?.counts.unwrap_or_default().action_span)
    }

    /// Runs on one worker and on all take turns, so that a busy moment slows both.
    fn wall(&self, run: &Run, mut on_start: impl FnMut()) -> Result<Option<Wall>, Fault> {
        let mut alone = run.clone();
        alone.workers = NonZeroUsize::MIN;
        let (mut on_one, mut on_all) = (Vec::new(), Vec::new());
        let mut unloaded_on_one = Duration::MAX;
        for _ in 0..self.repeat {
            on_start();
            let (request, cpu_time_before) = (alone.clone(), get_cpu_time());
            let elapsed = finish(self.plain, request)?.elapsed;
            unloaded_on_one = unloaded_on_one.min(elapsed).min(get_cpu_time() - cpu_time_before);
            on_one.push(elapsed);
            if run.workers > alone.workers {
                on_all.push(finish(self.plain, run.clone())?.elapsed);
            }
        }
        let (workers, on_all) = (run.workers.get(), median(on_all));
        Ok(median(on_one).map(|on_one| Wall {
            on_one,
            unloaded_on_one,
            on_all: on_all.unwrap_or(on_one),
            workers,
        }))
    }

    fn sample(&self, name: String, mut run: Run) -> Result<Sample, Fault> {
        (run.watch, run.trace, run.chains) = (1, TRACED_EVENTS, true);
        let outcome = finish(self.ticks_as_work, run)?;
        let first = outcome.watched.observations.iter().find(|it| is_printed(it));
        let result = first.and_then(|first| first.event);
        Ok(Sample {
            name,
            result,
            causes: outcome.causes,
            trace: outcome.trace.expect("the run was traced"),
        })
    }
}

fn is_printed(observation: &Observation) -> bool {
    !observation.is_input && !observation.is_now
}

/// An outcome whose fault, if it has one, is a missed tick.
fn finish(program: &tstc_runtime::Program, run: Run) -> Result<Outcome, Fault> {
    let mut outcome = program.run(run)?;
    outcome.fault.take_if(|fault| fault.status != Status::MissedTiming).map_or(Ok(outcome), Err)
}

/// Gives each message that the process sent the bound that the type has for it.
fn compare(timeline: Timeline, observations: &[Observation]) -> Vec<Message> {
    // One for each open pair of parentheses. A hidden type has none.
    let mut timelines = vec![Some(timeline)];
    let (mut messages, mut request) = (Vec::new(), None);
    for observation in observations {
        let Observation { text, depth, tick, .. } = observation;
        timelines.resize(depth + 1, None);
        let mut timeline = timelines[*depth].as_mut();
        if observation.is_now {
            timeline.and_then(|timeline| timeline.pass_now(*tick));
            continue;
        } else if observation.is_input {
            request = Some(observation);
        } else {
            messages.push(Message {
                text: text.clone(),
                depth: *depth,
                request: request.take().map(|request| (request.text.clone(), request.tick)),
                bound: timeline.as_mut().and_then(|timeline| timeline.bound()),
                observed: *tick,
                needed: None,
            });
        }
        let carried = timeline.and_then(|timeline| timeline.pass(text));
        timelines.push(carried);
    }
    messages
}

/// The CPU time of this process so far.
fn get_cpu_time() -> Duration {
    clock_gettime(ClockId::ProcessCPUTime).try_into().expect("CPU time is not negative")
}

fn median(mut times: Vec<Duration>) -> Option<Duration> {
    times.sort();
    let upper = *times.get(times.len() / 2)?;
    Some((times[(times.len() - 1) / 2] + upper) / 2)
}

impl From<Fault> for Failure {
    fn from(fault: Fault) -> Failure {
        Failure::Message(fault.status as u8, fault.message)
    }
}
