//! The ways in which a run can fail.

use crate::message::LAST_TICK;
use std::io::{self, ErrorKind};
use std::path::Path;
use std::time::Duration;

/// How each message about a lack of memory starts.
pub(crate) const OUT_OF_MEMORY: &str = "out of memory: ";

/// What keeps a run from getting more memory. Printing it allocates nothing.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Shortage {
    /// So many bytes.
    Limit(usize),
    System,
}

/// The exit code that goes with a fault.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Status {
    /// Wrong usage, an unreadable file or bad input.
    BadInput = 2,
    /// Overflow, no memory, or output that cannot be written.
    Failed = 3,
    MissedTiming = 4,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Fault {
    pub status: Status,
    pub message: String,
}

impl Fault {
    pub(crate) fn bad_input(message: impl Into<String>) -> Fault {
        Fault { status: Status::BadInput, message: message.into() }
    }

    pub(crate) fn failed(message: impl Into<String>) -> Fault {
        Fault { status: Status::Failed, message: message.into() }
    }

    pub(crate) fn missed_timing(message: String) -> Fault {
        Fault { status: Status::MissedTiming, message }
    }

    pub(crate) fn late(message: &str, tick: i64, lag: Duration, limit: Duration) -> Fault {
        Fault::missed_timing(format!(
            "{message} at tick {tick} was {lag:.1?} late, more than --max-lag {limit:?}"
        ))
    }

    /// A file that cannot be created is wrong usage, unless the disk is full.
    pub(crate) fn cannot_create(path: &Path, error: &io::Error) -> Fault {
        let message = format!("cannot write {}: {error}", path.display());
        match error.kind() {
            ErrorKind::StorageFull | ErrorKind::QuotaExceeded => Fault::failed(message),
            _ => Fault::bad_input(message),
        }
    }

    pub(crate) fn overflow(site: &str) -> Fault {
        Fault::failed(format!("{site}: overflow: an index or a tick is too large for 64 bits"))
    }

    pub(crate) fn negative_result(site: &str, function: &str) -> Fault {
        Fault::failed(format!(
            "{site}: `{function}` gave a negative number, but its result is a `nat`"
        ))
    }

    pub(crate) fn tick_past_limit(site: &str) -> Fault {
        Fault::failed(format!(
            "{site}: overflow: this passes tick {LAST_TICK}, the last that a run can reach"
        ))
    }
}

impl std::fmt::Display for Shortage {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{OUT_OF_MEMORY}more is needed than the ")?;
        match *self {
            Shortage::System => f.write_str("system allows"),
            Shortage::Limit(bytes @ ..0x10_0000) => write!(f, "limit of {bytes} bytes"),
            Shortage::Limit(bytes) => {
                write!(f, "limit of {:.1} MB", bytes as f64 / f64::from(1 << 20))
            }
        }
    }
}

impl std::fmt::Display for Fault {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.message)
    }
}

impl std::error::Error for Fault {}
