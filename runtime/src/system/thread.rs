//! POSIX threads: their handles, their stacks, and a pointer for each.

use super::os;
use std::ffi::{c_int, c_ulong, c_void};

#[derive(Clone, Copy)]
#[repr(transparent)]
pub(crate) struct Thread(c_ulong);

/// Gives each thread a pointer, which is null at first.
///
/// Unlike `thread_local!`, using it does not allocate in a library that was loaded at run time.
#[derive(Clone, Copy)]
pub(crate) struct ThreadKey(os::Key);

unsafe extern "C" {
    safe fn pthread_self() -> Thread;
    fn pthread_key_create(
        key: &mut os::Key,
        destructor: Option<extern "C" fn(*mut c_void)>,
    ) -> c_int;
    fn pthread_key_delete(key: os::Key) -> c_int;
    fn pthread_getspecific(key: os::Key) -> *mut c_void;
    fn pthread_setspecific(key: os::Key, value: *const c_void) -> c_int;
}

impl Thread {
    pub fn current() -> Thread {
        pthread_self()
    }

    #[cfg(not(test))]
    pub fn of<T>(handle: &std::thread::JoinHandle<T>) -> Thread {
        Thread(std::os::unix::thread::JoinHandleExt::as_pthread_t(handle) as c_ulong)
    }
}

impl ThreadKey {
    pub const NONE: ThreadKey = ThreadKey(0);

    pub fn new() -> Option<ThreadKey> {
        let mut key = 0;
        // SAFETY: there is no destructor.
        (unsafe { pthread_key_create(&mut key, None) } == 0).then_some(ThreadKey(key))
    }

    /// # Safety
    /// The key came from [`ThreadKey::new`], and is not used again.
    pub unsafe fn delete(self) {
        // SAFETY: by this function's contract.
        unsafe { pthread_key_delete(self.0) };
    }

    /// # Safety
    /// The key came from [`ThreadKey::new`], and has not been deleted.
    pub unsafe fn get(self) -> *mut c_void {
        // SAFETY: by this function's contract.
        unsafe { pthread_getspecific(self.0) }
    }

    /// Tells whether the system had the memory for it.
    ///
    /// # Safety
    /// As for [`ThreadKey::get`].
    pub unsafe fn set(self, pointer: *const c_void) -> bool {
        // SAFETY: by this function's contract.
        unsafe { pthread_setspecific(self.0, pointer) == 0 }
    }
}

/// An address in the caller's part of the stack.
#[inline(always)]
pub(crate) fn stack_address() -> usize {
    let local = 0_u8;
    std::hint::black_box(&raw const local).addr()
}

/// The bytes of the calling thread's stack below an address. They are none if the system does not tell, or
/// if the address is on a stack that is not the thread's.
pub(crate) fn stack_below(address: usize) -> usize {
    let stack = os::stack_extent();
    if stack.contains(&address) { address - stack.start } else { 0 }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_new_thread_has_nearly_all_of_its_stack_left() {
        let thread = std::thread::Builder::new().stack_size(1 << 20);
        let left = thread.spawn(|| stack_below(stack_address())).unwrap().join().unwrap();
        assert!((900 << 10..1100 << 10).contains(&left), "{left}");
    }
}
