//! Times whole processes, from start to exit.

use std::fs::File;
use std::io::Read;
use std::path::PathBuf;
use std::process::{Command, Stdio};
use std::time::Instant;
use wait4::Wait4;

pub struct Sample {
    pub milliseconds: f64,
    pub peak_bytes: u64,
    pub answer: String,
    rounds: Vec<f64>,
}

pub struct Job {
    pub command: Command,
    /// Its input and its output. Without them it reads nothing, and what it prints is its answer.
    pub files: Option<[PathBuf; 2]>,
}

impl From<Command> for Job {
    fn from(command: Command) -> Job {
        Job { command, files: None }
    }
}

impl Job {
    fn run(&mut self) -> Sample {
        let Some([input, output]) = &self.files else { return run(&mut self.command) };
        let (input, output) = (File::open(input), File::create(output));
        time(
            self.command
                .stdin(input.expect("it was written"))
                .stdout(output.expect("`target` is writable")),
        )
    }
}

impl Sample {
    /// The median ratio of two times from the same round, between which the machine changes least.
    pub fn ratio_to(&self, other: &Sample) -> f64 {
        median(self.rounds.iter().zip(&other.rounds).map(|(own, others)| own / others))
    }

    pub fn megabytes(&self) -> String {
        format!("{:.1}", self.peak_bytes as f64 / 1e6)
    }
}

/// The median time and the highest peak of each command, which must all give the same answer.
pub fn compare<const N: usize>(rounds: usize, commands: [impl Into<Job>; N]) -> [Sample; N] {
    let [samples] = compare_groups(rounds, [commands]);
    samples
}

/// The same for several groups, each with its own answer. All commands take turns, so that a change
/// in the machine's speed falls on all alike.
pub fn compare_groups<const N: usize, const GROUPS: usize>(
    rounds: usize,
    groups: [[impl Into<Job>; N]; GROUPS],
) -> [[Sample; N]; GROUPS] {
    let mut groups = groups.map(|group| group.map(Into::<Job>::into));
    let rounds: Vec<_> = (0..rounds)
        .map(|_| groups.each_mut().map(|group| group.each_mut().map(Job::run)))
        .collect();
    let summary = |group: usize, index: usize| {
        let samples = || rounds.iter().map(|round| &round[group][index]);
        let answer = rounds[0][group][0].answer.clone();
        samples().for_each(|sample| {
            assert_eq!(sample.answer, answer, "{:?} disagrees", groups[group][index].command)
        });
        Sample {
            milliseconds: median(samples().map(|sample| sample.milliseconds)),
            peak_bytes: samples().map(|sample| sample.peak_bytes).max().unwrap_or(0),
            answer,
            rounds: samples().map(|sample| sample.milliseconds).collect(),
        }
    };
    std::array::from_fn(|group| std::array::from_fn(|index| summary(group, index)))
}

pub fn run(command: &mut Command) -> Sample {
    time(command.stdin(Stdio::null()).stdout(Stdio::piped()))
}

fn time(command: &mut Command) -> Sample {
    let start = Instant::now();
    let started = command.spawn();
    let mut child = started.unwrap_or_else(|error| panic!("cannot start {command:?}: {error}"));
    let mut answer = String::new();
    if let Some(mut printed) = child.stdout.take() {
        printed.read_to_string(&mut answer).expect("it prints text");
    }
    let usage = child.wait4().expect("it can be waited for");
    assert!(usage.status.success(), "{command:?} failed");
    let milliseconds = start.elapsed().as_secs_f64() * 1e3;
    Sample { milliseconds, peak_bytes: usage.rusage.maxrss, answer, rounds: vec![milliseconds] }
}

pub fn median(values: impl Iterator<Item = f64>) -> f64 {
    let mut values: Vec<f64> = values.collect();
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}

pub fn geometric_mean(values: &[f64]) -> f64 {
    (values.iter().map(|value| value.ln()).sum::<f64>() / values.len() as f64).exp()
}
