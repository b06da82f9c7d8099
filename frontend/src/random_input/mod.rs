//! Generates random input that the session type of a channel accepts.
//!
//! The generator walks the type with concrete indices. Before each label and number it collects the
//! constraints that the choice affects (`lookahead`), and asks the checker's solver for a random solution
//! (`sampler`). That takes constant time for each message, and suffices for most types. If it reaches a
//! state with no solution, it starts again with inferred invariants for recursive types (`invariants`)
//! and with backtracking.
//!
//! The input is generated before the run, so it cannot depend on the program's output.

mod choices;
mod constraint;
mod error;
mod generator;
mod invariants;
mod lookahead;
mod protocol;
mod sampler;
mod scope;

pub use error::RandomInputError;
pub use generator::{RandomInput, generate_random_input};
