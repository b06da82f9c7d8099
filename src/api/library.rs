//! A program as a library for C or Python.

use std::env::consts::DLL_SUFFIX;
use std::fmt;
use std::path::Path;

use tstc_backend::Linker;

use super::error::Error;
use super::object::ObjectFile;

/// The native code of a program, with the names and types that a host sees. [`Program::library`](crate::Program::library) makes one.
pub struct Library {
    pub(super) name: String,
    pub(super) interface: tstc_backend::Library,
    pub(super) code: ObjectFile,
}

impl Library {
    /// The text of its header, for C99 and C++.
    pub fn header(&self) -> String {
        self.interface.header(&self.code.declared.externs)
    }

    /// The text of a module of Python, which loads [the shared library](Self::shared_file_name) from its own folder.
    pub fn python_module(&self) -> String {
        self.interface.python_module(&self.shared_file_name())
    }

    /// `libNAME.so`, or on macOS `libNAME.dylib`.
    pub fn shared_file_name(&self) -> String {
        format!("lib{}{DLL_SUFFIX}", self.name)
    }

    /// The bytes of a shared library, which programs that are linked with it will look for as `file_name`.
    ///
    /// It works as [`ObjectFile::link_unless`] does.
    pub fn link_shared(
        &self,
        file_name: &str,
        is_cancelled: impl Fn() -> bool,
    ) -> Result<Vec<u8>, Error> {
        let link =
            |linker: &Linker| self.interface.link_shared(linker, self.code.as_bytes(), file_name);
        self.code.with_linker(&is_cancelled, link)
    }

    /// The bytes of an archive. That also takes the `objcopy` and the `ar` that go with `cc`.
    pub fn link_static(&self, is_cancelled: impl Fn() -> bool) -> Result<Vec<u8>, Error> {
        let link = |linker: &Linker| self.interface.link_static(linker, self.code.as_bytes());
        self.code.with_linker(&is_cancelled, link)
    }

    /// Whether `tstc` has written the library at `path`, under the same name.
    pub(crate) fn is_earlier_build(
        &self,
        path: &Path,
        is_shared: bool,
        is_cancelled: impl Fn() -> bool,
    ) -> Result<bool, Error> {
        self.interface.is_earlier_build(path, is_shared, &is_cancelled).map_err(Error::of_backend)
    }
}

impl fmt::Debug for Library {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Library").field("name", &self.name).finish_non_exhaustive()
    }
}
