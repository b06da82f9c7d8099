//! The descriptors that `tstc` was started with, as paths name them.

use std::fs::{self, File};
use std::io;
use std::os::fd::{AsFd, RawFd};
use std::path::Path;

use crate::replace;

/// On Linux, `/dev/stdout` and `/dev/fd/1` both lead to `/proc/self/fd/1`.
pub fn named_by(path: &Path) -> Option<RawFd> {
    let number = path.file_name()?.to_str()?.parse().ok()?;
    let folder = fs::canonicalize(replace::folder_of(path)).ok()?;
    let is_own = |own: &&str| fs::canonicalize(own).is_ok_and(|own| own == folder);
    system::FOLDERS.iter().any(is_own).then_some(number)
}

/// A duplicate, which writes where the original stands. `link` is its path.
pub fn inherited(number: RawFd, link: &Path) -> io::Result<File> {
    if !system::was_given_for_writing(number, link) {
        return Err(io::Error::other("it is not open for writing"));
    }
    Ok(match number {
        1 => io::stdout().as_fd().try_clone_to_owned()?.into(),
        2 => io::stderr().as_fd().try_clone_to_owned()?.into(),
        _ => system::duplicate(number, link)?,
    })
}

#[cfg(target_os = "linux")]
mod system {
    use rustix::fs::OFlags;
    use rustix::process::{PidfdFlags, PidfdGetfdFlags, getpid, pidfd_getfd, pidfd_open};

    use super::*;

    pub const FOLDERS: &[&str] = &["/proc/self/fd", "/proc/thread-self/fd"];

    /// Opening `link` would start at the beginning.
    pub fn duplicate(number: RawFd, link: &Path) -> io::Result<File> {
        let process = pidfd_open(getpid(), PidfdFlags::empty());
        let duplicate = process.and_then(|it| pidfd_getfd(it, number, PidfdGetfdFlags::empty()));
        // Where the system lacks that call, appending still loses nothing.
        duplicate.map(File::from).or_else(|_| File::options().append(true).open(link))
    }

    /// What `tstc` has opened itself is closed on `exec`, so no inherited descriptor can be.
    pub fn was_given_for_writing(number: RawFd, _: &Path) -> bool {
        let facts = fs::read_to_string(format!("/proc/self/fdinfo/{number}")).unwrap_or_default();
        let octal = facts.lines().find_map(|line| line.strip_prefix("flags:"));
        let flags = octal.and_then(|octal| u32::from_str_radix(octal.trim(), 8).ok());
        flags.map(OFlags::from_bits_retain).is_some_and(|flags| {
            flags.intersects(OFlags::WRONLY | OFlags::RDWR) && !flags.contains(OFlags::CLOEXEC)
        })
    }
}

#[cfg(target_os = "macos")]
mod system {
    use super::*;

    pub const FOLDERS: &[&str] = &["/dev/fd"];

    /// Opening `link` duplicates it, and fails if that asks for more than the original may do.
    pub fn duplicate(_: RawFd, link: &Path) -> io::Result<File> {
        File::options().write(true).open(link)
    }

    pub fn was_given_for_writing(number: RawFd, link: &Path) -> bool {
        duplicate(number, link).is_ok()
    }
}
