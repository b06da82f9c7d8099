//! Gives each seed a process of its own, so that a hang or a crash fails the test and names the seed.

use std::ops::Range;
use std::process::{Command, Output};
use std::sync::Mutex;
use std::sync::mpsc::{RecvTimeoutError, Sender, channel};
use std::time::Duration;

const OWN_SEED: &str = "TSTC_ONLY_SEED";
/// The seconds after which a step counts as hung. Most take a few milliseconds.
const PATIENCE: u64 = 60;

/// Those of `TSTC_SEEDS`, or else the quick ones.
pub fn seeds(quick: Range<u64>) -> Range<u64> {
    let Ok(range) = std::env::var("TSTC_SEEDS") else { return quick };
    let bounds = range.split_once("..").and_then(|(a, b)| Some(a.parse().ok()?..b.parse().ok()?));
    bounds.expect("TSTC_SEEDS looks like 0..10000")
}

/// The seed of this process, if [`for_each_seed`] has started it.
pub fn own_seed() -> Option<u64> {
    std::env::var(OWN_SEED).ok().map(|seed| seed.parse().expect("a seed is a number"))
}

/// Runs the calling test anew for each seed, on all cores.
pub fn for_each_seed(seeds: Range<u64>, take: impl FnMut(u64, Output) + Send) {
    let test = std::thread::current().name().expect("a test's thread has its name").to_owned();
    let (seeds, take) = (Mutex::new(seeds), Mutex::new(take));
    let next = || seeds.lock().unwrap().next();
    std::thread::scope(|scope| {
        for _ in 0..std::thread::available_parallelism().map_or(1, usize::from) {
            scope.spawn(|| {
                while let Some(seed) = next() {
                    let mut command = Command::new(std::env::current_exe().unwrap());
                    command.args(["--exact", &test, "--nocapture"]).env(OWN_SEED, seed.to_string());
                    let output = command.output().expect("the test can start itself");
                    take.lock().unwrap()(seed, output);
                }
            });
        }
    });
}

/// Ends the process when one step takes too long, and says which.
pub struct Watchdog(Sender<String>);

impl Watchdog {
    pub fn start() -> Watchdog {
        let seconds = std::env::var("TSTC_PATIENCE")
            .map_or(PATIENCE, |it| it.parse().expect("TSTC_PATIENCE is a number of seconds"));
        let (steps, watched) = channel();
        std::thread::spawn(move || {
            let mut step = String::new();
            loop {
                match watched.recv_timeout(Duration::from_secs(seconds)) {
                    Ok(next) => step = next,
                    Err(RecvTimeoutError::Disconnected) => return,
                    Err(RecvTimeoutError::Timeout) => {
                        eprintln!("{step}: still running after {seconds} s");
                        std::process::exit(1);
                    }
                }
            }
        });
        Watchdog(steps)
    }

    pub fn begin(&self, step: &str) {
        self.0.send(step.to_owned()).expect("the watchdog outlives its handle");
    }
}
