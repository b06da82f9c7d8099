//! In real time, a process that is far ahead of the wall clock sleeps. Nothing else would hold back
//! one that only lets time pass.

use super::FrameRef;
use super::run_queue::RunQueue;
use std::collections::BTreeMap;
use std::time::{Duration, Instant};

/// How far a process may run ahead, to have its messages ready: the longer of these two.
const LEAD: Duration = Duration::from_secs(1);
const LEAD_TICKS: i64 = 1024;

/// Ties ticks to the wall clock. Every deadline is measured from the start, so lag never adds up.
#[derive(Clone, Copy)]
pub(crate) struct Metronome {
    pub start: Instant,
    /// Not zero.
    pub period: Duration,
}

impl Metronome {
    pub fn due(self, tick: i64) -> Instant {
        // 584 years from now is as good as any later time.
        let nanoseconds = self.period.as_nanos().saturating_mul(tick.max(0) as u128);
        self.start + Duration::from_nanos(nanoseconds.try_into().unwrap_or(u64::MAX))
    }

    pub fn tick_at(self, instant: Instant) -> i64 {
        ((instant - self.start).as_nanos() / self.period.as_nanos()) as i64
    }

    /// When work for `tick` may begin.
    pub fn opening(self, tick: i64) -> Instant {
        self.due(tick - self.lead())
    }

    fn lead(self) -> i64 {
        self.tick_at(self.start + LEAD).max(LEAD_TICKS)
    }
}

pub(crate) struct Sleepers {
    metronome: Option<Metronome>,
    /// The last tick for which work may be done in this slice.
    last_open_tick: i64,
    by_tick: BTreeMap<i64, Vec<FrameRef>>,
}

impl Sleepers {
    pub fn new(metronome: Option<Metronome>) -> Sleepers {
        Sleepers { metronome, last_open_tick: 0, by_tick: BTreeMap::new() }
    }

    pub fn next_waking(&self) -> Option<Instant> {
        Some(self.metronome?.opening(*self.by_tick.first_key_value()?.0))
    }

    /// Puts a process whose clock is at `tick` to sleep, if that is too far ahead.
    pub(super) fn take_if_early(&mut self, frame: FrameRef, tick: i64) -> bool {
        let is_early = tick > self.last_open_tick;
        if is_early {
            self.by_tick.entry(tick).or_default().push(frame);
        }
        is_early
    }

    pub(super) fn wake_due(&mut self, ready: &mut RunQueue) {
        let Some(metronome) = self.metronome else { return };
        self.last_open_tick = metronome.tick_at(Instant::now()) + metronome.lead();
        self.wake(self.last_open_tick, ready);
    }

    /// Wakes those whose clocks are at `last_tick` or before.
    pub fn wake(&mut self, last_tick: i64, ready: &mut RunQueue) {
        while let Some(first) = self.by_tick.first_entry().filter(|it| *it.key() <= last_tick) {
            first.remove().into_iter().for_each(|frame| ready.push(frame));
        }
    }
}
