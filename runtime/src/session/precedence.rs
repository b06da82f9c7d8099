//! Chooses the one error that a run reports, and limits how long the run continues after an error.
//!
//! Input is read ahead and producers run ahead, by amounts that depend on the build and on the workers. So
//! the order in which errors occur is arbitrary. They are ranked by what the output waits for instead.

use super::Context;
use crate::fault::{Fault, Status};
use std::time::{Duration, Instant};

/// After an error, the rest of the program continues in order to produce the output that is due. If it never
/// becomes idle, it is stopped after this time.
const TIMEOUT_AFTER_FAULT: Duration = Duration::from_secs(2);
/// After bad input, it must also have printed this many messages.
const MIN_MESSAGES_AFTER_BAD_INPUT: u64 = 1 << 20;
/// The factor by which stress multiplies timeouts.
const STRESS_SLOWDOWN: u32 = 10;

/// In order of precedence.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum FaultRank {
    /// An output waits for a process that has failed. The program never receives bad input, so the failure
    /// follows from the input before it.
    AwaitedFailure,
    /// An output waits for a conversation that has failed.
    AwaitedInput,
    /// A conversation has failed, but no output waits for it.
    UnawaitedInput,
}

/// The least one is reported.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct RankedFault {
    pub rank: FaultRank,
    /// The tick of the bad input, or of the output that waits for the failed process.
    pub tick: i64,
    pub fault: Fault,
}

impl RankedFault {
    pub fn is_awaited(&self) -> bool {
        self.rank != FaultRank::UnawaitedInput
    }
}

/// A fault after which the run continues only to produce the output that is due.
pub(super) struct PendingFault {
    pub ranked: RankedFault,
    deadline: Instant,
    /// The values of [`Context::shown`] and [`Context::file_read_count`] when the timeout started.
    shown: u64,
    file_read_count: u64,
}

impl PendingFault {
    pub fn new(ranked: RankedFault, context: &Context) -> PendingFault {
        let (shown, file_read_count) = (context.shown, context.file_read_count.get());
        PendingFault { ranked, deadline: compute_deadline(context), shown, file_read_count }
    }

    /// Extends the timeout by a `pause` in which the program could not run.
    pub fn allow_for(&mut self, pause: Duration) {
        self.deadline += pause;
    }

    /// Returns the time at which the run stops even if it prints nothing more.
    pub fn deadline(&self) -> Option<Instant> {
        (self.ranked.fault.status == Status::Failed).then_some(self.deadline)
    }

    /// Returns whether the run has to stop. Progress in a file restarts the timeout, since a file ends.
    pub fn check_timeout(&mut self, context: &Context) -> bool {
        if context.file_read_count.get() != self.file_read_count {
            *self = PendingFault::new(self.ranked.clone(), context);
        }
        let has_printed_enough = context.shown - self.shown > MIN_MESSAGES_AFTER_BAD_INPUT
            && context.latest_shown > self.ranked.tick;
        (self.deadline().is_some() || has_printed_enough) && self.deadline <= Instant::now()
    }
}

/// Returns the end of a timeout that starts now.
pub(super) fn compute_deadline(context: &Context) -> Instant {
    let slowdown = context.member.worker.settings.stress.map_or(1, |_| STRESS_SLOWDOWN);
    Instant::now() + TIMEOUT_AFTER_FAULT * slowdown
}
