//! Measures how late messages are released, in real time.

use crate::worker::Metronome;
use std::time::{Duration, Instant};

/// Lags are counted in buckets whose width is at most this fraction of their value.
const PRECISION_BITS: u32 = 6;

pub(super) struct Pace {
    pub metronome: Metronome,
    /// The tick and the moment at which live input last arrived.
    arrival: Option<(i64, Instant)>,
    worst: Duration,
    buckets: Vec<u64>,
}

/// How late messages were released.
#[derive(Clone, Copy, Debug)]
pub struct Lag {
    pub messages: u64,
    pub median: Duration,
    pub worst: Duration,
}

impl Pace {
    pub fn new(metronome: Metronome) -> Pace {
        Pace { metronome, arrival: None, worst: Duration::ZERO, buckets: Vec::new() }
    }

    /// The tick of live input that arrived at `instant`.
    pub fn admit(&mut self, instant: Instant) -> i64 {
        let tick = self.metronome.tick_at(instant);
        self.arrival = Some((tick, instant));
        tick
    }

    /// From when a message of `tick` counts as late. An answer in the very tick of its question
    /// cannot be due before that was asked.
    pub fn expected(&self, tick: i64) -> Instant {
        let asked = self.arrival.filter(|(arrived, _)| *arrived == tick);
        asked.map_or_else(|| self.metronome.due(tick), |(_, instant)| instant)
    }

    /// Notes that a message of `tick` has just been released, and gives its lag.
    pub fn release(&mut self, tick: i64) -> Duration {
        let lag = self.expected(tick).elapsed();
        self.worst = self.worst.max(lag);
        let nanoseconds = lag.as_nanos() as u64;
        let shift = nanoseconds.max(1).ilog2().saturating_sub(PRECISION_BITS);
        let bucket = ((u64::from(shift) << PRECISION_BITS) + (nanoseconds >> shift)) as usize;
        self.buckets.resize(self.buckets.len().max(bucket + 1), 0);
        self.buckets[bucket] += 1;
        lag
    }

    pub fn lag(&self) -> Lag {
        let messages: u64 = self.buckets.iter().sum();
        let mut below = 0;
        let middle = self.buckets.iter().position(|count| {
            below += count;
            2 * below >= messages
        });
        let bucket = middle.unwrap_or(0) as u64;
        let shift = (bucket >> PRECISION_BITS).saturating_sub(1);
        let median = Duration::from_nanos((bucket - (shift << PRECISION_BITS)) << shift);
        Lag { messages, median, worst: self.worst }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const SECOND: Duration = Duration::from_secs(1);

    /// A pace of one tick a second, which is already at `tick`.
    fn pace_at(tick: u32) -> Pace {
        Pace::new(Metronome { start: Instant::now() - SECOND * tick, period: SECOND })
    }

    #[test]
    fn a_late_message_moves_no_deadline() {
        let mut pace = pace_at(5);
        assert!(pace.release(1) >= SECOND * 4);
        assert_eq!(pace.expected(1_000_000), pace.metronome.start + SECOND * 1_000_000);
    }

    #[test]
    fn the_report_has_the_middle_lag_and_the_worst() {
        let mut pace = pace_at(9);
        let lags = [8, 6, 4, 2, 0].map(|tick| pace.release(tick));
        let Lag { messages, median, worst } = pace.lag();
        assert_eq!((messages, Some(&worst)), (5, lags.iter().max()));
        assert!(median <= lags[2] && median >= lags[2].mul_f64(0.98), "{median:?} of {lags:?}");
    }
}
