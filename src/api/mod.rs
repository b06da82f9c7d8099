//! The facade: what the library exports, and what the commands are written in.

mod checker;
mod data;
mod diagnostic;
mod error;
mod externs;
mod library;
mod object;
mod options;
mod program;
mod run;
mod transcript;

pub use checker::Checker;
pub use data::{DecimalMark, EmptyRows, Format, IrregularRows, Value};
pub use diagnostic::{Diagnostic, Label, Location};
pub use error::{Error, ErrorKind};
pub use library::Library;
pub use object::ObjectFile;
pub use options::{CostModel, Mode, Syntax};
pub use program::{InferredTime, Program};
pub use run::{Loaded, Run};
pub use transcript::Transcript;
