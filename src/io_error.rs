//! What an error of the system means to the user.

use std::io::{self, ErrorKind};

use rustix::io::Errno;

/// Whether a write was allowed, but the disk did not take it.
pub fn is_disk_failure(error: &io::Error) -> bool {
    let lacks_room = matches!(
        error.kind(),
        ErrorKind::StorageFull | ErrorKind::QuotaExceeded | ErrorKind::FileTooLarge
    );
    lacks_room || Errno::from_io_error(error) == Some(Errno::IO)
}

/// The system's words for an error, without its number.
pub fn reason(error: &io::Error) -> String {
    let text = error.to_string();
    let words = text.split(" (os error").next().unwrap_or_default();
    let mut characters = words.chars();
    characters
        .next()
        .map(|first| first.to_lowercase().chain(characters).collect())
        .unwrap_or_default()
}
