//! Tells when a checked run has stayed in one tick for so long that it may never leave it.

use crate::fault::Fault;
use crate::worker::Worker;

/// In so many slices, every process that is busy is seen at the end of one.
const WINDOW: u64 = 500;
/// The run is given up after this many windows, or once it has taken this much more memory.
const MAX_WINDOWS: u64 = 200;
const MAX_BYTES: usize = 1 << 30;

#[derive(Default)]
pub(super) struct Standstill {
    slices: u64,
    /// The earliest clock of a busy process in this window.
    earliest: Option<i64>,
    since: Option<Since>,
}

struct Since {
    tick: i64,
    windows: u64,
    bytes: usize,
}

impl Standstill {
    /// Runs at the end of each slice. It starts afresh whenever input arrives.
    pub fn check(&mut self, worker: &Worker) -> Result<(), Fault> {
        let frames = &worker.ready.backlog.frames;
        let clocks =
            frames.front().into_iter().chain(frames.back()).filter_map(|it| worker.clock_of(*it));
        (self.earliest, self.slices) = (clocks.chain(self.earliest).min(), self.slices + 1);
        let Some(tick) = self.earliest.take_if(|_| self.slices.is_multiple_of(WINDOW)) else {
            return Ok(());
        };
        let bytes = worker.heap.bytes();
        self.since.take_if(|since| since.tick != tick);
        let since = self.since.get_or_insert(Since { tick, windows: 0, bytes });
        since.windows += 1;
        let spent = match since.windows {
            MAX_WINDOWS.. => "over a billion steps",
            _ if bytes > since.bytes + MAX_BYTES => "a gigabyte of memory",
            _ => return Ok(()),
        };
        Err(Fault::failed(format!(
            "the run seems stuck in tick {tick}, where it has taken {spent}"
        )))
    }
}
