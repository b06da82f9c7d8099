//! What a run can report: the counts and the trace of a checked build, the conversation on the
//! provided channel, and the lag in real time.

pub use crate::session::{Lag, Observation, Watched};
pub use crate::worker::{Action, Counts, Event, OUTSIDE, Trace};
