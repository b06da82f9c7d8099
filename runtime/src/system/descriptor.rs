//! Files, and the descriptors that the program was started with.

use super::{Interrupt, os};
use std::ffi::{c_int, c_short};
use std::fs::{self, File, Metadata};
use std::io::{self, ErrorKind, IsTerminal, Write};
use std::os::fd::{AsFd, AsRawFd, FromRawFd, RawFd};
use std::os::unix::fs::{FileTypeExt, MetadataExt};
use std::path::Path;
use std::sync::Arc;
use std::time::{Duration, Instant};

/// After an interrupt, a reader that takes nothing for so long counts as gone.
const PATIENCE: Duration = Duration::from_secs(1);
/// As many symbolic links in a row as the system follows.
const MAX_LINKS: usize = 40;

#[repr(C)]
struct PollRequest {
    descriptor: c_int,
    events: c_short,
    happened: c_short,
}

unsafe extern "C" {
    fn poll(requests: &mut PollRequest, count: os::PollCount, milliseconds: c_int) -> c_int;
    safe fn dup(descriptor: c_int) -> c_int;
}

/// Writes as if its descriptor blocked, even where another program has left it non-blocking.
pub(crate) struct Destination {
    /// `None` for a standard stream that is closed, which takes everything.
    file: Option<File>,
    interrupt: Option<Arc<Interrupt>>,
    has_given_up: bool,
}

impl Destination {
    pub fn stdout() -> Destination {
        // A host's own output comes first.
        let _ = io::stdout().flush();
        Destination::of(io::stdout().as_fd().try_clone_to_owned().ok().map(File::from))
    }

    pub fn stderr() -> Destination {
        Destination::of(io::stderr().as_fd().try_clone_to_owned().ok().map(File::from))
    }

    /// Empties a file. A name such as `/dev/stdout` goes on writing where that descriptor stands. So
    /// does the name of a file that a standard stream is redirected to, as two offsets would overwrite each other.
    pub fn create(path: &Path) -> io::Result<Destination> {
        let Some(descriptor) = named_descriptor(path).or_else(|| find_redirected_stream(path))
        else {
            return Ok(Destination::of(Some(File::create(path)?)));
        };
        match dup(descriptor) {
            ..0 => Err(io::Error::last_os_error()),
            // SAFETY: the duplicate is open, and nobody else has it.
            duplicate => Ok(Destination::of(Some(unsafe { File::from_raw_fd(duplicate) }))),
        }
    }

    fn of(file: Option<File>) -> Destination {
        Destination { file, interrupt: None, has_given_up: false }
    }

    pub fn interruptible(self, interrupt: &Option<Arc<Interrupt>>) -> Destination {
        Destination { interrupt: interrupt.clone(), ..self }
    }

    pub fn is_terminal(&self) -> bool {
        self.file.as_ref().is_some_and(File::is_terminal)
    }

    /// Returns `None` if nothing that is written here is kept, as with `/dev/null`.
    pub fn create_monitor(&self) -> Option<OutputMonitor> {
        let null_identity = fs::metadata("/dev/null").ok().map(|metadata| file_identity(&metadata));
        let file = self.file.as_ref().filter(|_| self.identity() != null_identity)?;
        Some(OutputMonitor { file: file.try_clone().ok() })
    }

    pub fn is_pipe_or_socket(&self) -> bool {
        let metadata = self.file.as_ref().and_then(|file| file.metadata().ok());
        metadata.is_some_and(|it| it.file_type().is_fifo() || it.file_type().is_socket())
    }

    pub fn identity(&self) -> Option<(u64, u64)> {
        Some(file_identity(&self.file.as_ref()?.metadata().ok()?))
    }
}

impl Write for Destination {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let Some(file) = &mut self.file else { return Ok(bytes.len()) };
        let mut interrupted_since = None;
        while !self.has_given_up {
            match file.write(bytes) {
                Err(error) if error.kind() == ErrorKind::WouldBlock => _ = poll_writable(file, -1),
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                result => return result,
            }
            if self.interrupt.as_ref().is_some_and(|interrupt| interrupt.is_requested()) {
                let since = interrupted_since.get_or_insert_with(Instant::now);
                self.has_given_up = since.elapsed() > PATIENCE;
            }
        }
        Err(ErrorKind::BrokenPipe.into())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

const POLLHUP: c_short = 16;

/// Detects that the reader of an output has gone, without a write. The default one always has a reader.
#[derive(Default)]
pub(crate) struct OutputMonitor {
    file: Option<File>,
}

impl OutputMonitor {
    pub fn has_reader(&self) -> bool {
        const POLLERR: c_short = 8;
        self.file.as_ref().is_none_or(|file| poll_writable(file, 0) & (POLLERR | POLLHUP) == 0)
    }
}

/// Returns the events of `file` once it is writable, or after `timeout_ms` unless that is negative, or on a signal.
fn poll_writable(file: &File, timeout_ms: c_int) -> c_short {
    const POLLOUT: c_short = 4;
    poll_events(file, POLLOUT, timeout_ms)
}

/// Whether a read returns at once, with data or with the end of the input.
pub(crate) fn is_readable(file: &File) -> bool {
    const POLLIN: c_short = 1;
    poll_events(file, POLLIN, 0) & (POLLIN | POLLHUP) != 0
}

/// Returns the events that have occurred. A negative timeout is infinite.
fn poll_events(file: &File, events: c_short, timeout_ms: c_int) -> c_short {
    let mut request = PollRequest { descriptor: file.as_raw_fd(), events, happened: 0 };
    // SAFETY: there is one request.
    unsafe { poll(&mut request, 1, timeout_ms) };
    request.happened
}

/// The descriptor that a path leads to, as `/dev/stdout` does to `/proc/self/fd/1`.
pub(crate) fn named_descriptor(path: &Path) -> Option<RawFd> {
    let own_descriptors = fs::canonicalize("/dev/fd").ok()?;
    let mut path = std::path::absolute(path).ok()?;
    for _ in 0..MAX_LINKS {
        let folder = fs::canonicalize(path.parent()?).ok()?;
        if folder == own_descriptors {
            return path.file_name()?.to_str()?.parse().ok();
        }
        path = folder.join(fs::read_link(&path).ok()?);
    }
    None
}

/// Returns standard output or standard error if it is redirected to the regular file at `path`.
fn find_redirected_stream(path: &Path) -> Option<RawFd> {
    let identity = file_identity(&fs::metadata(path).ok().filter(Metadata::is_file)?);
    let streams = [(1, Destination::stdout()), (2, Destination::stderr())];
    let found = streams.into_iter().find(|(_, stream)| stream.identity() == Some(identity));
    found.map(|(descriptor, _)| descriptor)
}

/// The device and the inode.
pub(crate) fn file_identity(metadata: &Metadata) -> (u64, u64) {
    (metadata.dev(), metadata.ino())
}

/// Standard input without a buffer, unless it is closed.
pub(crate) fn standard_input() -> Option<File> {
    io::stdin().as_fd().try_clone_to_owned().ok().map(File::from)
}
