//! The calls that act on the whole process: signals, and ending it. Only the command line makes them.

use super::Thread;
use std::ffi::{OsStr, c_int, c_void};
use std::io::PipeWriter;
use std::os::fd::AsRawFd;
use std::os::unix::ffi::OsStrExt;

pub(crate) const SIGINT: c_int = 2;
pub(crate) const SIGTERM: c_int = 15;

const DEFAULT: usize = 0;
const IGNORE: usize = 1;

/// At least as large as the C library's `struct sigaction`, which starts with the handler.
#[repr(C)]
struct Action([usize; 32]);

unsafe extern "C" {
    fn signal(signal: c_int, handler: usize) -> usize;
    fn sigaction(signal: c_int, new: *const Action, old: &mut Action) -> c_int;
    fn write(descriptor: c_int, bytes: *const c_void, count: usize) -> isize;
    fn pthread_kill(thread: Thread, signal: c_int) -> c_int;
    safe fn siginterrupt(signal: c_int, interrupts: c_int) -> c_int;
    safe fn raise(signal: c_int) -> c_int;
    safe fn _exit(status: c_int) -> !;
}

/// Has a signal call `handler` and interrupt system calls, unless it is ignored. Tells whether it will.
///
/// # Safety
/// `handler` does only what a signal handler may.
pub(crate) unsafe fn catch(number: c_int, handler: extern "C" fn(c_int)) -> bool {
    // SAFETY: by this function's contract.
    let was_ignored = unsafe { signal(number, handler as usize) } == IGNORE;
    siginterrupt(number, 1);
    if was_ignored {
        ignore(number);
    }
    !was_ignored
}

/// Whether a signal is ignored, as under `nohup`.
pub fn is_signal_ignored(number: c_int) -> bool {
    let mut action = Action([DEFAULT; _]);
    // SAFETY: it changes nothing, and has room for its answer.
    unsafe { sigaction(number, std::ptr::null(), &mut action) };
    action.0[0] == IGNORE
}

fn ignore(number: c_int) {
    // SAFETY: no handler is installed.
    unsafe { signal(number, IGNORE) };
}

pub(crate) fn restore_default(number: c_int) {
    // SAFETY: no handler is installed.
    unsafe { signal(number, DEFAULT) };
}

pub(crate) fn end_by(number: c_int) {
    restore_default(number);
    raise(number);
}

/// # Safety
/// The thread has not ended.
pub(crate) unsafe fn signal_thread(thread: Thread, number: c_int) {
    // SAFETY: by this function's contract.
    unsafe { pthread_kill(thread, number) };
}

/// The number by which a signal handler can write to a pipe.
pub(crate) fn descriptor_of(pipe: &PipeWriter) -> c_int {
    pipe.as_raw_fd()
}

/// A signal handler may call this.
pub(crate) fn write_byte(descriptor: c_int) {
    // SAFETY: the byte is there to be read.
    unsafe { write(descriptor, [0_u8].as_ptr().cast(), 1) };
}

/// Allocates nothing and runs no exit handlers.
pub(crate) fn exit_at_once(status: u8) -> ! {
    _exit(status.into())
}

/// An argument of the process, or a part of one.
pub(crate) fn argument_from(bytes: &[u8]) -> &OsStr {
    OsStr::from_bytes(bytes)
}

/// Does what Rust's own `main` would: a closed pipe becomes an error of `write`, and no file that is
/// opened later can take the number of a closed standard stream.
#[cfg(object = "executable")]
pub(crate) fn prepare() {
    const SIGPIPE: c_int = 13;
    ignore(SIGPIPE);
    let open = || std::fs::File::options().read(true).write(true).open("/dev/null").ok();
    std::iter::from_fn(open).take_while(|null| null.as_raw_fd() <= 2).for_each(std::mem::forget);
}
