//! The channel-and-continuation IR of tstc.
//!
//! Types are gone at this level, and so are proofs and amounts of potential. What is left of a process is a
//! tree of blocks that send, receive, spawn and delay. Every instruction that may have to wait is a
//! continuation: the back end can leave the process there and enter it again.
//!
//! This crate is a part of the compiler. New users want the library of the `tstc` crate, which checks,
//! builds and runs programs behind a small interface.

mod arithmetic;
mod interface;
pub mod passes;
mod primitive;
mod process;
mod sessions;
mod text;
mod verify;

pub use arithmetic::{Comparison, Compound, Condition, Expr, Extern, Num, Operator};
pub use interface::{Endpoint, Entry, Interface, Node, NodeId, Requirement, Side};
pub use primitive::{Primitive, Sort};
pub use process::{
    Binder, Block, BlockId, Call, Chan, Exit, FUNCTION_MARK, Instr, Message, PAYMENT, Process,
    ProcessId, Wake,
};
#[doc(hidden)]
pub use text::Line;
pub use text::ParseError;
pub use verify::{VerifyError, verify};

/// A whole program. It prints with `Display` and parses with `FromStr`.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Program {
    /// The source files that [`Site`]s refer to.
    pub files: Vec<String>,
    pub processes: Vec<Process>,
    pub interface: Interface,
}

impl Program {
    pub fn process(&self, id: ProcessId) -> &Process {
        &self.processes[id.0]
    }

    /// `file:line:column`, for messages at run time.
    pub fn locate(&self, site: Site) -> String {
        match self.files.get(site.file as usize) {
            Some(file) if site.line > 0 => format!("{file}:{}:{}", site.line, site.column),
            _ => "an unknown position".to_owned(),
        }
    }
}

/// A position in the source. The default, with line 0, is no position.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Site {
    pub file: u32,
    pub line: u32,
    pub column: u32,
}
