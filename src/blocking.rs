//! Reads and writes that wait, also on a descriptor that another program has made non-blocking.
//!
//! That mode is shared with whoever else holds the descriptor, so it is not ours to switch off.

use std::io::{self, Read, Write};
use std::os::fd::AsFd;

use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::io::Errno;

/// It has no buffer, and passes by that of `Stdout` or `Stdin`.
pub struct Blocking<F>(pub F);

impl<F: AsFd> Blocking<F> {
    /// Whether a read would return at once.
    pub fn is_readable(&self) -> bool {
        let at_once = Timespec::default();
        poll(&mut [PollFd::new(&self.0, PollFlags::IN)], Some(&at_once)) == Ok(1)
    }

    fn when_ready(
        &self,
        event: PollFlags,
        mut attempt: impl FnMut() -> Result<usize, Errno>,
    ) -> io::Result<usize> {
        loop {
            let waited = match attempt() {
                Err(Errno::AGAIN) => poll(&mut [PollFd::new(&self.0, event)], None),
                Err(Errno::INTR) => continue,
                result => return Ok(result?),
            };
            if waited != Err(Errno::INTR) {
                waited?;
            }
        }
    }
}

impl<F: AsFd> Read for Blocking<F> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.when_ready(PollFlags::IN, || rustix::io::read(&self.0, &mut *buffer))
    }
}

impl<F: AsFd> Write for Blocking<F> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.when_ready(PollFlags::OUT, || rustix::io::write(&self.0, bytes))
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// Writes all of `bytes`. A reader that has stopped listening is not a failure.
pub fn send(stream: impl AsFd, bytes: &[u8]) -> io::Result<()> {
    match Blocking(stream).write_all(bytes) {
        Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Ok(()),
        result => result,
    }
}
