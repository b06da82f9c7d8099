//! What is particular to macOS.

use super::Thread;
use std::ffi::{c_char, c_int, c_void};
use std::ops::Range;

/// `nfds_t`
pub(super) type PollCount = std::ffi::c_uint;
/// `pthread_key_t`
pub(super) type Key = std::ffi::c_ulong;

unsafe extern "C" {
    fn sysctlbyname(
        name: *const c_char,
        old: *mut c_void,
        old_bytes: &mut usize,
        new: *mut c_void,
        new_bytes: usize,
    ) -> c_int;
    fn pthread_get_stackaddr_np(thread: Thread) -> *mut c_void;
    fn pthread_get_stacksize_np(thread: Thread) -> usize;
}

/// The bytes that the machine has.
pub(super) fn total_memory() -> Option<u64> {
    let (mut bytes, mut size) = (0_u64, size_of::<u64>());
    let (name, answer) = (c"hw.memsize".as_ptr(), (&raw mut bytes).cast());
    // SAFETY: the answer has that size, and nothing is set.
    let failed = unsafe { sysctlbyname(name, answer, &mut size, std::ptr::null_mut(), 0) };
    (failed == 0).then_some(bytes)
}

/// That of the calling thread.
pub(super) fn stack_extent() -> Range<usize> {
    let thread = Thread::current();
    // SAFETY: the calling thread lives.
    let (top, bytes) =
        unsafe { (pthread_get_stackaddr_np(thread), pthread_get_stacksize_np(thread)) };
    top.addr().saturating_sub(bytes)..top.addr()
}

/// macOS does not let a program choose the processors of its threads.
pub(crate) enum SavedAffinity {}

impl Thread {
    /// # Safety
    /// The thread must not have been joined.
    pub unsafe fn divert(self) -> Option<SavedAffinity> {
        None
    }
}

impl SavedAffinity {
    pub fn restore(self) {
        match self {}
    }
}
