//! One line on a terminal that says how far a long sweep has come.

use std::io::{IsTerminal, stderr};
use std::time::{Duration, Instant};

use crate::report::complain;

/// The line appears only after this long, and changes no more often.
const INTERVAL: Duration = Duration::from_millis(100);
const CLEAR_LINE: &str = "\r\x1b[K";
const BAR_WIDTH: usize = 20;

pub struct Progress {
    total: usize,
    /// `None` where standard error is no terminal.
    updated: Option<Instant>,
    is_shown: bool,
}

impl Progress {
    pub fn new(total: usize) -> Progress {
        let is_capable = std::env::var_os("TERM").is_none_or(|terminal| terminal != "dumb");
        let updated = (is_capable && stderr().is_terminal()).then(Instant::now);
        Progress { total, updated, is_shown: false }
    }

    /// `done` runs are over, and `next` is about to start.
    pub fn show(&mut self, done: usize, next: &str) {
        if self.updated.is_some_and(|updated| updated.elapsed() >= INTERVAL) {
            (self.updated, self.is_shown) = (Some(Instant::now()), true);
            let (bar, total) = ("#".repeat(done * BAR_WIDTH / self.total), self.total);
            complain(&format!("{CLEAR_LINE}[{bar:BAR_WIDTH$}] {done}/{total}  {next:.40}"));
        }
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        if self.is_shown {
            complain(CLEAR_LINE);
        }
    }
}
