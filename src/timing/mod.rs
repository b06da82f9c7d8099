//! Compares the ticks of native runs with those of the type, and measures their wall time.
//!
//! The two sides share nothing: a bound is read off the source's type, and a tick is the clock of
//! the process that sent the message.

mod experiment;
mod extrapolate;
mod forecast;
mod json;
mod page;
mod potential;
mod progress;
mod results;
mod sweep;
mod table;
mod workload;

pub use experiment::Experiment;
pub use sweep::Sweep;

#[cfg(test)]
mod tests;
