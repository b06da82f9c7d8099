//! A native compiler for temporal session types, as a library.
//!
//! A [`Checker`] turns source into a [`Program`], or into an [`Error`] with its [`Diagnostic`]s. A
//! program can be [elaborated](Program::elaborate), [built](Program::build) into an executable or a [library](Program::library), or
//! [loaded](Program::load) into this process and [run](Loaded::run).
//!
//! ```
//! use tstc::{Checker, Mode, Run};
//!
//! let source = "
//! #options --time=recv
//! type bits = +{ b0 : ()bits, b1 : ()bits, $ : ()1 }
//! decl neg : (y : bits) |- (x : ()bits)
//! proc x <- neg y =
//!   case y ( b0 => x.b1 ; x <- neg y
//!          | b1 => x.b0 ; x <- neg y
//!          | $ => x.$ ; wait y ; close x )";
//!
//! let program = Checker::new().check_text("neg.tst", source)?;
//! let loaded = program.load(Mode::Plain)?;
//! let transcript = loaded.run(&Run::new("neg").input("b0 b1").timed(true))?;
//! assert_eq!(transcript.provided(), "b1@1 ; b0@2 ; $@3 ; close@4\n");
//! # Ok::<(), tstc::Error>(())
//! ```
//!
//! # What a host can rely on
//!
//! - Safe code cannot reach undefined behaviour: only the checker makes a [`Program`], nothing alters
//!   one, a run checks its indices and input against the types, and no `extern` function is called.
//! - Nothing prints, exits or handles a signal, except [`Loaded::run_as_main`] and [`command_line`].
//!   As elsewhere in Rust, the process ends if the system refuses memory.
//! - No signature names a type of `tstc-frontend`, `tstc-ir`, `tstc-backend` or `tstc-runtime`.

#![warn(missing_docs)]

mod api;
mod blocking;
mod cli;
mod commands;
mod descriptors;
mod encoding;
mod files;
mod io_error;
mod lsp;
mod output;
mod replace;
mod report;
mod signals;
mod sources;
mod timing;

pub use api::{
    Checker, CostModel, DecimalMark, Diagnostic, EmptyRows, Error, ErrorKind, Format, InferredTime,
    IrregularRows, Label, Library, Loaded, Location, Mode, ObjectFile, Program, Run, Syntax,
    Transcript, Value,
};
pub use cli::command_line;

#[cfg(doctest)]
#[doc = include_str!("../docs/library.md")]
struct LibraryPage;
