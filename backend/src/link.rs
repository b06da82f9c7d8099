//! Links an object file with the runtime, through the system's C compiler driver.

mod child;
mod externs;
mod flags;
mod inputs;
mod isolation;
mod symbols;
mod workshop;

pub use externs::Externs;
pub(crate) use externs::Linked;

use crate::Error;
use flags::System;
use inputs::LinkInputs;
use std::ffi::OsString;
use std::path::{Path, PathBuf};
use symbols::SymbolTable;
use workshop::Workshop;

const SYSTEM: System = System::HOST;

/// Writes the executable `output`, which needs only the C library. `CC` overrides `cc`.
pub fn link(object_file: &[u8], output: &Path) -> Result<(), Error> {
    Linker::new(&Externs::default(), &|| false)?.write_executable(object_file, output)
}

/// The bytes of the executable that [`link`] writes.
///
/// Soon after `is_cancelled` says so, it stops the linker, removes its files and fails.
pub fn executable(object_file: &[u8], is_cancelled: &dyn Fn() -> bool) -> Result<Vec<u8>, Error> {
    Linker::new(&Externs::default(), is_cancelled)?.executable(object_file)
}

/// Links one program with its `extern` functions, in a temporary folder.
pub struct Linker<'a> {
    workshop: Workshop<'a>,
    externs: &'a Externs,
    inputs: LinkInputs,
}

#[derive(Clone, Copy, PartialEq)]
enum OutputKind {
    /// An executable, or code that `tstc` itself loads.
    Command,
    SharedLibrary,
    StaticLibrary,
}

/// The part of a library that is written in C.
pub(crate) struct Exports {
    pub source: String,
    pub symbols: Vec<String>,
}

impl<'a> Linker<'a> {
    /// Soon after `is_cancelled` says so, it stops the linker and fails.
    pub fn new(externs: &'a Externs, is_cancelled: &'a dyn Fn() -> bool) -> Result<Self, Error> {
        let workshop = Workshop::new(&externs.names, is_cancelled)?;
        let inputs = LinkInputs::resolve(&workshop, &externs.libraries)?;
        Ok(Linker { workshop, externs, inputs })
    }

    pub fn executable(&self, object_file: &[u8]) -> Result<Vec<u8>, Error> {
        let output = self.workshop.path("output");
        self.write_executable(object_file, &output)?;
        self.read_linked(object_file, &output)
    }

    fn write_executable(&self, object_file: &[u8], output: &Path) -> Result<(), Error> {
        let mut arguments = self.isolate_program(object_file, OutputKind::Command)?;
        arguments.push(self.workshop.write("runtime.o", tstc_runtime::OBJECT_FILE)?.into());
        self.link(arguments, output)
    }

    pub(crate) fn shared_library(
        &self,
        object_file: &[u8],
        exports: &Exports,
        file_name: &str,
    ) -> Result<Vec<u8>, Error> {
        self.inputs.check_soname_is_free(file_name)?;
        let mut arguments = self.library_parts(object_file, exports, OutputKind::SharedLibrary)?;
        arguments
            .extend(SYSTEM.shared(file_name).into_iter().chain(self.exporting(&exports.symbols)?));
        let output = self.workshop.path("output");
        self.link(arguments, &output)?;
        self.read_linked(object_file, &output)
    }

    fn read_linked(&self, object_file: &[u8], output: &Path) -> Result<Vec<u8>, Error> {
        let linked = self.workshop.read(output)?;
        let variables = symbols::variables(&self.externs.names, object_file, &linked);
        if variables.is_empty() { Ok(linked) } else { Err(Error::MissingExterns(variables)) }
    }

    /// An archive of one object, in which every symbol but those of `exports` is local.
    pub(crate) fn static_library(
        &self,
        object_file: &[u8],
        exports: &Exports,
    ) -> Result<Vec<u8>, Error> {
        // Only a whole link finds a function missing.
        if !self.externs.names.is_empty() {
            self.shared_library(object_file, exports, "trial")?;
        }
        let [object, archive] = ["library.o", "library.a"].map(|name| self.workshop.path(name));
        let parts = self.library_parts(object_file, exports, OutputKind::StaticLibrary)?;
        self.link_relocatable(parts, &exports.symbols, &object)?;
        self.localize_symbols(&object, &exports.symbols)?;
        self.workshop.tool("ar", &["rcs".into(), archive.clone().into(), object.into()])?;
        self.workshop.read(&archive)
    }

    /// Links `table`, an object file that only refers to the `extern` functions, into a shared library. That
    /// lasts as long as the linker.
    pub(crate) fn link_extern_table(&self, table: &[u8]) -> Result<PathBuf, Error> {
        let output = self.workshop.path("externs");
        let mut arguments = self.isolate_program(table, OutputKind::Command)?;
        arguments.extend(SYSTEM.shared("externs"));
        self.link(arguments, &output)?;
        self.read_linked(table, &output).and(Ok(output))
    }

    /// The global symbols that the library at `path` defines. A file of another kind has none.
    pub(crate) fn list_exports(&self, path: &Path, is_shared: bool) -> Result<Vec<String>, Error> {
        match SymbolTable::read(&self.workshop, path, is_shared) {
            Ok(table) => Ok(table.iter_defined().cloned().collect()),
            Err(Error::Linker(_)) => Ok(Vec::new()),
            Err(error) => Err(error),
        }
    }

    fn library_parts(
        &self,
        object_file: &[u8],
        exports: &Exports,
        kind: OutputKind,
    ) -> Result<Vec<OsString>, Error> {
        let mut parts = self.isolate_program(object_file, kind)?;
        let runtime = self.workshop.write("runtime.o", tstc_runtime::LIBRARY_OBJECT_FILE)?;
        if kind == OutputKind::StaticLibrary {
            parts.extend(self.bind_runtime_to_c_library(&runtime)?);
        }
        parts.push(runtime.into());
        parts.push(self.workshop.write("exports.c", &exports.source)?.into());
        parts.extend(["-O2", "-fPIC"].map(OsString::from));
        Ok(parts)
    }

    fn exporting(&self, symbols: &[String]) -> Result<Vec<OsString>, Error> {
        Ok(SYSTEM.exporting(&self.workshop.write("exported", SYSTEM.export_list(symbols))?))
    }

    fn link(&self, mut arguments: Vec<OsString>, output: &Path) -> Result<(), Error> {
        arguments.extend(self.inputs.list_shared_arguments());
        arguments.extend(["-o".into(), output.into()]);
        arguments.extend(SYSTEM.final_link().iter().map(OsString::from));
        self.workshop.cc(&arguments).map(drop)
    }
}
