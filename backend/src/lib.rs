//! Native code for the IR of tstc, through Cranelift: an object file, an executable, a library, or memory.
//!
//! This crate is a part of the compiler. New users want the library of the `tstc` crate, which checks,
//! builds and runs programs behind a small interface.

mod accepted;
mod codegen;
mod describe;
mod fusion;
mod graph;
mod jit;
mod library;
mod link;
mod module;
mod plan;
mod slots;
mod streams;
mod words;

pub use accepted::{Accepted, Rejected};
pub use jit::Loaded;
pub use library::Library;
pub use link::{Externs, Linker, executable, link};
pub use module::Processor;
pub use tstc_ir::passes::Mode;

use cranelift_object::{ObjectBuilder, ObjectModule};
use std::fmt;
use tstc_ir::Program;

/// An object file that [`link`] makes an executable of.
pub fn object_file(program: &Program, mode: Mode) -> Result<Vec<u8>, Error> {
    object_file_for(Processor::Any, program, mode)
}

pub fn object_file_for(
    processor: Processor,
    program: &Program,
    mode: Mode,
) -> Result<Vec<u8>, Error> {
    let mut module = object_module(processor)?;
    module::define(&mut module, program, mode)?;
    module.finish().emit().map_err(Error::compiler)
}

/// The program as it is handed to Cranelift.
pub fn clif(program: &Program, mode: Mode) -> Result<String, Error> {
    module::print(&mut object_module(Processor::Any)?, program, mode)
}

/// The fused code of the program, in the text form of the graph IR. A checked build has none.
pub fn graph(program: &Program, mode: Mode) -> Result<String, Error> {
    Ok(graph::Text(&fusion::Fusion::of(program, mode)?.graph, program).to_string())
}

/// Which channels fusion removes, and why each of the others stays.
pub fn explanation(program: &Program, mode: Mode) -> Result<String, Error> {
    Ok(match mode {
        Mode::Checked => {
            "every channel stays, since a checked build observes each message\n".to_owned()
        }
        _ => fusion::Explanation(&fusion::Fusion::of(program, mode)?.fates, program).to_string(),
    })
}

fn object_module(processor: Processor) -> Result<ObjectModule, Error> {
    let names = cranelift_module::default_libcall_names();
    let builder = ObjectBuilder::new(module::host(processor, true)?, "program", names);
    Ok(ObjectModule::new(builder.map_err(Error::compiler)?))
}

#[derive(Debug)]
pub enum Error {
    /// The IR is faulty, or Cranelift does not take it or this machine.
    Compiler(String),
    /// The C compiler driver of this name is not installed.
    NoLinker(String),
    /// What the linker said, or how it ended.
    Linker(String),
    Io(std::io::Error),
    /// The `extern` functions that no library has.
    MissingExterns(Vec<String>),
    /// An `extern` function whose name is that of a symbol of the compiled program.
    TakenName(String),
    /// The program calls this `extern` function, and nobody has vouched for it.
    UnvouchedExtern(String),
}

impl Error {
    fn compiler(cause: impl fmt::Debug) -> Error {
        Error::Compiler(format!("{cause:?}"))
    }
}

impl From<std::io::Error> for Error {
    fn from(error: std::io::Error) -> Error {
        Error::Io(error)
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Error::Compiler(cause) => {
                write!(f, "could not generate code, which is a bug in tstc: {cause}")
            }
            Error::NoLinker(name) => write!(
                f,
                "cannot link, because there is no `{name}` on this machine\n  \
                 = help: install a C compiler (`apt install gcc`, `dnf install gcc`), or name one in `CC`\n  \
                 = help: `tstc run` needs no linker, except for a `--link` of a `.o` or `.a` file"
            ),
            Error::Linker(output) => write!(f, "the linker failed:\n{}", output.trim_end()),
            Error::Io(error) => error.fmt(f),
            Error::MissingExterns(names) => write!(f, "no library has `{}`", names.join("` or `")),
            Error::TakenName(name) => {
                write!(f, "a compiled program has a symbol `{name}` of its own")
            }
            Error::UnvouchedExtern(name) => {
                write!(
                    f,
                    "`{name}` is a function of C, which safe code cannot call in this process"
                )
            }
        }
    }
}

impl std::error::Error for Error {}
