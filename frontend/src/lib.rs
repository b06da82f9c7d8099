//! The syntax, type checker and time reconstruction of tstc.
//!
//! [`verify`] is the entry point, and [`lower_verified`] takes what it accepts. [`compile`] makes the same
//! checks, and returns a program that may be changed. The crate reads no files and prints nothing.
//!
//! This crate is a part of the compiler. New users want the library of the `tstc` crate, which checks,
//! builds and runs programs behind a small interface.

mod analysis;
mod arith;
mod cost;
mod cursor;
mod diagnostic;
mod driver;
mod format;
mod hints;
mod infer;
mod judge;
mod kernel;
pub mod limits;
mod load;
mod lower;
mod messages;
mod names;
mod options;
mod program;
mod random_input;
mod reconstruct;
mod source;
mod symbol;
pub mod syntax;
mod termination;
mod timeline;
mod types;
mod unfinished;

pub use cursor::TypeCursor;
pub use diagnostic::{Diagnostic, Fix, Label, Note};
pub use driver::{
    Compilation, Demands, Settings, Verification, compile, resolve_names, verify, verify_with,
};
pub use format::{Edit, format};
pub use infer::InferredTime;
pub use kernel::{LiveChannel, Observation, Observer, Verified};
pub use load::Loader;
pub use lower::{lower, lower_verified, lower_with_ticks_as_work};
pub use options::{CostModel, Options, Overrides, Syntax};
pub use program::{ProcessItem, Program};
pub use random_input::{RandomInput, RandomInputError, generate_random_input};
pub use source::{Location, Source, SourceFile, SourceMap, Span};
pub use symbol::Symbol;
pub use termination::Termination;
pub use timeline::{Bound, Timeline};
