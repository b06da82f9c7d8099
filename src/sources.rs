//! Reads sources and their includes from disk.

use std::fs;
use std::io::{self, ErrorKind, Read};
use std::path::Path;

use tstc_frontend::Source;
use tstc_frontend::limits::SOURCE_BYTES;

use crate::encoding::Encoded;
use crate::io_error::reason;

pub fn source(path: &Path, text: String) -> Source {
    let identity = fs::canonicalize(path).unwrap_or_else(|_| path.to_owned());
    Source { path: path.display().to_string(), identity: identity.display().to_string(), text }
}

/// Loads `#include "name"`, which is relative to the file that says it.
pub fn include(from: &Source, name: &str) -> Result<Source, String> {
    let is_link = Path::new(&from.path).is_symlink();
    let including = Path::new(if is_link { &from.identity } else { &from.path });
    let path = including.parent().unwrap_or(Path::new("")).join(name);
    // A device or a pipe could keep an editor waiting for ever.
    let contents = match fs::metadata(&path) {
        Ok(metadata) if !metadata.is_file() => Err(io::Error::other("it is not a regular file")),
        _ => read(&path),
    };
    let contents = contents.map_err(|error| match path.as_os_str() == name {
        true => reason(&error),
        false => format!("{} (looked for `{}`)", reason(&error), path.display()),
    })?;
    Ok(source(&path, contents.text()))
}

/// Fails with [`ErrorKind::FileTooLarge`] beyond the limit for a source.
pub fn read(path: &Path) -> io::Result<Encoded> {
    let file = fs::File::open(path)?;
    let mut bytes = Vec::new();
    let is_too_large = file.metadata()?.len() > SOURCE_BYTES as u64
        || file.take(SOURCE_BYTES as u64 + 1).read_to_end(&mut bytes)? > SOURCE_BYTES;
    if is_too_large {
        let message =
            format!("it is larger than the limit of {} MiB for a source", SOURCE_BYTES >> 20);
        return Err(io::Error::new(ErrorKind::FileTooLarge, message));
    }
    Ok(Encoded::new(bytes))
}
