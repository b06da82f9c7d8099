//! Draws a run as a space-time diagram. `tstc time` has the run from native code, and the playground from
//! the reference semantics.
//!
//! This crate is a part of the compiler. New users want the library of the `tstc` crate.

mod draw;
mod excerpt;
mod layout;
mod svg;
mod trace;

pub use draw::Diagram;
pub use svg::{escaped, outline};
pub use trace::{Action, OUTSIDE, Trace};
