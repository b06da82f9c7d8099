//! Reads a source for a command that edits it, and writes it back.

use std::io;
use std::path::Path;

use crate::api::{Error, ErrorKind};
use crate::encoding::Encoded;
use crate::io_error::reason;
use crate::report::Failure;
use crate::{replace, sources};

pub fn read(path: &Path) -> Result<Encoded, Failure> {
    Ok(sources::read(path).map_err(|error| Error::unreadable(path, &error))?)
}

/// Gives a source new contents. A failure leaves it as it was.
pub fn replace(path: &Path, contents: &[u8]) -> Result<(), Failure> {
    replace::rewrite(path, contents).map_err(|error| write_failure(path, &error))
}

pub fn write_failure(path: &Path, error: &io::Error) -> Failure {
    let message = format!("cannot write `{}`: {}", path.display(), reason(error));
    Failure::Message(ErrorKind::of_write(error).exit_code(), message)
}
