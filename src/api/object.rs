//! Native code that has yet to be linked.

use std::fmt;

use tstc_backend::Linker;

use super::error::Error;
use super::externs::Declared;

/// The native code of a program, without the runtime.
pub struct ObjectFile {
    pub(super) bytes: Vec<u8>,
    pub(super) declared: Declared,
}

impl ObjectFile {
    /// The contents of the `.o` file.
    pub fn as_bytes(&self) -> &[u8] {
        &self.bytes
    }

    /// The bytes of an executable that needs only the C library, and those of its `extern` functions.
    ///
    /// It starts `cc`, or the command in the variable `CC`, on files in a temporary folder.
    pub fn link(&self) -> Result<Vec<u8>, Error> {
        self.link_unless(|| false)
    }

    /// As [`link`](Self::link), but soon after `is_cancelled` says so it stops the linker, removes
    /// its files and fails.
    pub fn link_unless(&self, is_cancelled: impl Fn() -> bool) -> Result<Vec<u8>, Error> {
        self.with_linker(&is_cancelled, |linker| linker.executable(&self.bytes))
    }

    pub(super) fn with_linker(
        &self,
        is_cancelled: &dyn Fn() -> bool,
        link: impl FnOnce(&Linker) -> Result<Vec<u8>, tstc_backend::Error>,
    ) -> Result<Vec<u8>, Error> {
        let linker = Linker::new(&self.declared.externs, is_cancelled);
        linker.and_then(|linker| link(&linker)).map_err(|error| self.declared.error(error))
    }
}

impl fmt::Debug for ObjectFile {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "ObjectFile({} bytes)", self.bytes.len())
    }
}
