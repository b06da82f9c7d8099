//! The runtime of programs that tstc compiles: green threads, message queues, and the outside world.
//!
//! The same source is a Rust library, for running in memory, and two object files: one for executables,
//! and one for libraries that C calls.
//!
//! This crate is a part of the compiler. New users want the library of the `tstc` crate, which checks,
//! builds and runs programs behind a small interface.

// The layers, from the bottom up. Each imports only those before it.

pub mod description;
mod fault;
mod message;

mod system;

mod entries;
mod program;
mod worker;

mod parallel;

mod session;

mod formats;

mod allocator;
pub mod observe;
mod run;

mod command;
#[doc(hidden)]
pub mod guest;
#[cfg(object = "executable")]
mod standalone;

pub use allocator::Allocator;
pub use command::{is_named_as_source, main};
pub use fault::{Fault, Status};
pub use formats::{
    DecimalMark, EmptyRows, Format, Input, InputOptions, IrregularRows, Notation, Output, Replay,
    SkipCount, Style,
};
pub use program::Program;
pub use run::Run;
pub use session::Outcome;
#[doc(hidden)]
pub use system::process::is_signal_ignored;
pub use worker::layout;

/// The runtime as an object file. It defines `main`, and needs [`layout::IMAGE_SYMBOL`].
#[cfg(not(object))]
pub static OBJECT_FILE: &[u8] = include_bytes!(concat!(env!("OUT_DIR"), "/executable.o"));

/// The same for a library. It defines the functions whose names start with `tstc_guest_`.
#[cfg(not(object))]
#[doc(hidden)]
pub static LIBRARY_OBJECT_FILE: &[u8] = include_bytes!(concat!(env!("OUT_DIR"), "/library.o"));
