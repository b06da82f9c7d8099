//! What an editor can ask of a program. The language server and the playground both call it.
//!
//! It knows no protocol and reads no files. A place is a byte offset, and each answer comes from a fresh
//! run of the front end. Every question about a text gets an answer, however broken the text is.
//!
//! ```
//! use tstc_frontend::Source;
//! use tstc_ide::Document;
//!
//! let source = Source::new("unit.tst", "decl unit : . |- (x : 1)  proc x <- unit = ?");
//! let problems = Document::alone(&source).problems();
//! assert_eq!(problems[0].fixes[0].title, "Write `close x`");
//! ```
//!
//! This crate is a part of the compiler. New users want the library of the `tstc` crate.

mod code;
mod completion;
mod definition;
mod document;
mod fixes;
mod hints;
mod holes;
mod hover;
mod include_graph;
mod lets;
mod names;
mod outline;
mod problems;
mod references;
mod review;
mod scope;
mod signatures;

pub use completion::{Completion, Offer, OfferKind};
pub use document::{Document, Includes, Location};
pub use fixes::{Edit, QuickFix, Suggestion};
pub use hints::{Hint, HintKind, Tick};
pub use hover::{Hover, Paragraph};
pub use outline::{Heading, HeadingKind};
pub use problems::Problem;
pub use references::{ListSources, Reference};
pub use review::Review;
