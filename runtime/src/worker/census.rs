//! Counts what a run does. All counts are by ticks, so none depends on the schedule.

use std::collections::BTreeMap;
use std::fmt;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Counts {
    /// Sent by processes or by the outside world, `now` and `close` included.
    pub messages: u64,
    /// The first process and all that were spawned.
    pub processes: u64,
    /// The most processes that exist during one tick.
    pub most_alive: u64,
    pub work: u128,
    /// The sends, receives and spawns of processes.
    pub actions: u64,
    /// Tail calls, and calls of functions that are not expanded inline.
    pub iterations: u64,
    /// The most actions on one chain of causes. It is 0 unless [chains](crate::Run::chains) are followed.
    pub action_span: u64,
    /// The tick of the last action.
    pub last_tick: i64,
}

pub(super) struct Census {
    counts: Counts,
    /// Nothing later than this tick counts.
    until: i64,
    /// By how much the number of processes changes at the start of a tick.
    changes: BTreeMap<i64, i64>,
}

impl Census {
    pub fn new(until: i64) -> Census {
        Census { counts: Counts::default(), until, changes: BTreeMap::new() }
    }

    pub fn act(&mut self, tick: i64) {
        if tick <= self.until {
            self.counts.actions += 1;
            self.counts.last_tick = self.counts.last_tick.max(tick);
        }
    }

    pub fn extend_span(&mut self, chain_length: u64, tick: i64) {
        if tick <= self.until {
            self.counts.action_span = self.counts.action_span.max(chain_length);
        }
    }

    pub fn send(&mut self, by_process: bool, tick: i64) {
        self.counts.messages += u64::from(tick <= self.until);
        if by_process {
            self.act(tick);
        }
    }

    pub fn spawn(&mut self, tick: i64) {
        self.counts.processes += u64::from(tick <= self.until);
        self.act(tick);
        self.change(tick, 1);
    }

    pub fn end(&mut self, tick: i64) {
        self.change(tick + 1, -1);
    }

    pub fn work(&mut self, amount: u128, tick: i64) {
        if tick <= self.until {
            self.counts.work = self.counts.work.saturating_add(amount);
        }
    }

    fn change(&mut self, tick: i64, by: i64) {
        if tick > self.until {
            return;
        }
        let change = self.changes.entry(tick).or_default();
        *change += by;
        if *change == 0 {
            self.changes.remove(&tick);
        }
    }

    pub fn finish(self, iterations: u64) -> Counts {
        let alive = self.changes.values().scan(0, |alive, change| {
            *alive += change;
            Some(*alive as u64)
        });
        Counts { most_alive: alive.max().unwrap_or(0), iterations, ..self.counts }
    }
}

impl Counts {
    /// Actions for each tick, from tick 0 to the last.
    pub fn parallelism(&self) -> f64 {
        self.actions as f64 / (self.last_tick as f64 + 1.0)
    }
}

impl fmt::Display for Counts {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "messages: {}", self.messages)?;
        writeln!(f, "processes: {}", self.processes)?;
        writeln!(f, "most alive: {}", self.most_alive)?;
        writeln!(f, "work: {}", self.work)?;
        writeln!(f, "actions: {}", self.actions)?;
        writeln!(f, "last tick: {}", self.last_tick)?;
        writeln!(f, "parallelism: {:.2}", self.parallelism())
    }
}
