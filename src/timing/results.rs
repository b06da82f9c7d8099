//! What a sweep found, and whether that keeps the type's promises.

use std::collections::BTreeSet;
use std::time::Duration;

use tstc_frontend::syntax::Decl;
use tstc_frontend::{Bound, Termination};
use tstc_runtime::description::Sort;
use tstc_runtime::observe::{Counts, Observation, Trace};
use tstc_runtime::{Fault, Status};

use crate::report::Failure;

pub struct Results<'a> {
    pub decl: &'a Decl,
    /// Those of its indices.
    pub sorts: &'a [Sort],
    /// Whether all messages of a row are wanted, or only the first.
    pub every_message: bool,
    /// Whether the outside world may add to the declared potential.
    pub is_paid: bool,
    pub termination: Termination,
    pub forecast: Option<Forecast>,
    /// Never empty.
    pub rows: Vec<Row>,
    /// How many combinations of indices break the declaration's constraints.
    pub skipped: usize,
    /// The channels whose random input ends before they close.
    pub open_inputs: BTreeSet<String>,
    /// What ended the sweep early.
    pub failure: Option<Fault>,
    pub sample: Option<Sample>,
}

pub struct Forecast {
    pub arguments: Vec<i64>,
    /// That of the first message.
    pub bound: Option<Bound>,
    /// The declared potential, unless the environment may pay more.
    pub potential: Option<i64>,
    pub actions: f64,
    pub iterations: f64,
    pub on_one: Guess,
    pub on_all: Guess,
    pub workers: usize,
}

/// In nanoseconds.
pub struct Guess {
    pub likely: f64,
    pub least: f64,
    pub most: f64,
}

/// One combination of indices.
#[derive(Default)]
pub struct Row {
    /// As words: a float is its bits.
    pub arguments: Vec<i64>,
    pub messages: Vec<Message>,
    /// The conversation up to and with the first of them.
    pub opening: Vec<Observation>,
    /// How many messages the process sent on its channel. The checked build compared them all.
    pub compared: u64,
    pub counts: Counts,
    pub potential: Option<i64>,
    /// The first tick that the checked build saw missed, on any channel.
    pub missed: Option<String>,
    /// The tick at which a run with no end in sight was stopped.
    pub stopped_after: Option<i64>,
    /// Whether processes were still busy long after the last output.
    pub unsettled: bool,
    pub wall: Option<Wall>,
}

/// A message that the process sent on the channel that it provides, or on one sent over that.
pub struct Message {
    pub text: String,
    pub depth: usize,
    /// The client's message just before it, with its tick.
    pub request: Option<(String, i64)>,
    pub bound: Option<Bound>,
    pub observed: i64,
    /// Its tick if only `tick`s took time.
    pub needed: Option<i64>,
}

/// The run that the diagram shows.
pub struct Sample {
    pub name: String,
    pub trace: Trace,
    /// For each event, the one that decides the tick that it needs.
    pub causes: Vec<Option<usize>>,
    /// The event that sends the first message of the provided channel.
    pub result: Option<usize>,
}

pub struct Wall {
    pub on_one: Duration,
    /// The least wall time or CPU time of any repetition, which other load on the machine hardly affects.
    pub unloaded_on_one: Duration,
    pub on_all: Duration,
    pub workers: usize,
}

impl Results<'_> {
    pub fn status(&self) -> Result<(), Failure> {
        match &self.failure {
            Some(fault) => Err(fault.clone().into()),
            None if self.all_held() => Ok(()),
            None => Err(Failure::Exit(Status::MissedTiming as u8)),
        }
    }

    pub fn all_held(&self) -> bool {
        self.rows.iter().all(|row| self.breach(row).is_none())
    }

    /// The first way in which a run broke a promise.
    pub fn breach(&self, row: &Row) -> Option<String> {
        let potential = if self.decl.potential.is_some() { row.potential } else { Some(0) };
        let excess = potential.filter(|it| !self.is_paid && row.counts.work > *it as u128);
        let overwork = excess.map(|potential| {
            format!("it did {} work, but its potential is {potential}", row.counts.work)
        });
        row.messages.iter().find_map(Message::breach).or(row.missed.clone()).or(overwork)
    }

    /// One sentence on whether every bound held.
    pub fn verdict(&self) -> String {
        let runs = counted(self.rows.len() as u64, "run");
        let mut broken = self.rows.iter().filter_map(|row| Some((row, self.breach(row)?)));
        if let Some((row, breach)) = broken.next() {
            let (count, name) = (1 + broken.count(), self.name_of(&row.arguments));
            return format!("A bound was missed in {count} of {runs}: in `{name}`, {breach}.");
        }
        let channel = self.decl.provides.name;
        match self.rows.iter().map(|row| row.compared).sum() {
            0 => format!(
                "No bound was tested: nothing was sent on `{channel}`, which may need more input or time."
            ),
            sent => {
                format!("Every bound held: {} on `{channel}` in {runs}.", counted(sent, "message"))
            }
        }
    }

    /// One sentence on whether every tick is proved to take finitely many steps.
    pub fn describe_termination(&self) -> String {
        match &self.termination {
            Termination::Unproved(error) => {
                format!("Termination is not proved: {}. --terminate says more.", error.title)
            }
            Termination::Proved => "Termination is proved.".to_owned(),
            _ => "Termination is not proved.".to_owned(),
        }
    }

    /// What a reader of the table has to be told.
    pub fn notes(&self) -> Vec<String> {
        let mut notes = Vec::new();
        let mut bounds = self.rows.iter().flat_map(|row| &row.messages).flat_map(|it| &it.bound);
        if bounds.any(|bound| !bound.is_exact) {
            notes.push("After a `<>`, the type gives only a lower bound (>=).".to_owned());
        }
        if self.is_paid && self.rows.iter().any(|row| row.potential.is_some()) {
            notes.push("The outside world may pay more potential than is declared (+).".to_owned());
        }
        if let Some(tick) = self.rows.iter().find_map(|row| row.stopped_after) {
            notes.push(format!(
                "`{}` showed no sign of ending, and was stopped after tick {tick}; --until sets the tick.",
                self.decl.provides.name
            ));
        }
        if let Some(row) = self.rows.iter().find(|row| row.unsettled) {
            notes.push(format!(
                "`{}` was still busy long after its last output, so its counts are incomplete.",
                self.name_of(&row.arguments)
            ));
        }
        notes.extend(self.open_inputs.iter().map(|channel| {
            format!(
                "The type of `{channel}` allows endless input, so the random input leaves it open."
            )
        }));
        if self.skipped > 0 {
            let skipped = counted(self.skipped as u64, "run");
            notes.push(format!("The constraints of `{}` rule out {skipped}.", self.decl.name));
        }
        notes
    }

    pub fn index_names(&self) -> impl Iterator<Item = &'static str> {
        self.decl.parameters.indices.iter().map(|index| index.name.name.as_str())
    }

    /// The index at `place` of a run, as it is printed.
    pub fn index_text(&self, values: &[i64], place: usize) -> String {
        self.sorts[place].show(values[place])
    }

    /// The same, as a point on an axis.
    pub fn index_position(&self, values: &[i64], place: usize) -> f64 {
        match self.sorts[place] {
            Sort::Float => f64::from_bits(values[place] as u64),
            _ => values[place] as f64,
        }
    }

    /// A run, as one would ask for it: `main h=3`.
    pub fn name_of(&self, values: &[i64]) -> String {
        let index = |(place, name)| format!(" {name}={}", self.index_text(values, place));
        let indices = self.index_names().enumerate().map(index);
        format!("{}{}", self.decl.name, indices.collect::<String>())
    }
}

impl Message {
    pub fn breach(&self) -> Option<String> {
        let Bound { value, is_exact, .. } = self.bound.as_ref()?;
        let (text, observed) = (&self.text, self.observed);
        let qualifier = if *is_exact { "" } else { " at the earliest" };
        (observed < *value || *is_exact && observed > *value).then(|| {
            format!("`{text}` came at tick {observed}, but the type says {value}{qualifier}")
        })
    }
}

impl Row {
    /// On one worker.
    pub fn nanoseconds_a_message(&self) -> Option<f64> {
        let wall = self.wall.as_ref().filter(|_| self.counts.messages > 0 && !self.unsettled)?;
        Some(wall.on_one.as_nanos() as f64 / self.counts.messages as f64)
    }

    /// Actions and iterations together.
    pub fn count_steps(&self) -> f64 {
        (self.counts.actions + self.counts.iterations) as f64
    }

    /// The least and the most speed-up of a scheduler with no overhead. On P workers, W steps with a
    /// longest chain of S take at least the larger of W/P and S, and by Brent at most S + (W-S)/P.
    ///
    /// Iterations are not attributed to chains, so S has none of them for the upper bound, and all for the lower.
    pub fn brent(&self, workers: usize) -> (f64, f64) {
        let (steps, workers) = (self.count_steps().max(1.0), workers as f64);
        let min_span = (self.counts.action_span as f64).clamp(1.0, steps);
        let max_span = steps.min(min_span + self.counts.iterations as f64);
        (steps / (max_span + (steps - max_span) / workers), workers.min(steps / min_span))
    }
}

impl Wall {
    pub fn speed_up(&self) -> f64 {
        self.on_one.as_nanos().max(1) as f64 / self.on_all.as_nanos().max(1) as f64
    }
}

pub fn counted(count: u64, noun: &str) -> String {
    let ending = if noun.ends_with('s') { "es" } else { "s" };
    format!("{count} {noun}{}", if count == 1 { "" } else { ending })
}
