//! The extent of the calling thread's stack.

use crate::system::Thread;
use std::ffi::c_int;
use std::ops::Range;

/// At least as large as the C library's `pthread_attr_t`.
#[repr(C)]
struct Attributes([usize; 16]);

unsafe extern "C" {
    fn pthread_getattr_np(thread: Thread, attributes: &mut Attributes) -> c_int;
    fn pthread_attr_getstack(attributes: &Attributes, end: &mut usize, bytes: &mut usize) -> c_int;
    fn pthread_attr_destroy(attributes: &mut Attributes) -> c_int;
}

/// It is empty if the system does not tell.
pub(in crate::system) fn stack_extent() -> Range<usize> {
    let (mut attributes, mut end, mut bytes) = (Attributes([0; 16]), 0, 0);
    // SAFETY: the calling thread lives, and the attributes are read only once they are filled in.
    unsafe {
        if pthread_getattr_np(Thread::current(), &mut attributes) == 0 {
            pthread_attr_getstack(&attributes, &mut end, &mut bytes);
            pthread_attr_destroy(&mut attributes);
        }
    }
    end..end + bytes
}
