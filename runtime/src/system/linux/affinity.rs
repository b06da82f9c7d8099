//! Has a worker wake on another processor than the busy worker that wakes it.
//!
//! Linux likes to put a thread that has slept beside its waker, and takes milliseconds to part them.
//! By then the two have looked no faster than one, and the balancer has taken the work back. Nothing
//! is pinned: the thread may run anywhere again as soon as it is awake.

use crate::system::Thread;
use std::ffi::c_int;

/// The C library's `cpu_set_t`.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[repr(C)]
struct Processors([u64; 16]);

/// The processors that a thread had before one was taken from it.
pub(crate) struct SavedAffinity(Processors);

unsafe extern "C" {
    safe fn sched_getcpu() -> c_int;
    fn pthread_getaffinity_np(thread: Thread, bytes: usize, set: &mut Processors) -> c_int;
    fn pthread_setaffinity_np(thread: Thread, bytes: usize, set: &Processors) -> c_int;
}

impl Thread {
    /// Keeps this thread off the caller's processor, unless it has no other.
    ///
    /// # Safety
    /// The thread must not have been joined.
    pub unsafe fn divert(self) -> Option<SavedAffinity> {
        let here = usize::try_from(sched_getcpu()).ok()?;
        let mut before = Processors::default();
        // SAFETY: the handle is valid, and the size is the set's.
        let failed = unsafe { pthread_getaffinity_np(self, size_of::<Processors>(), &mut before) };
        let mut others = (failed == 0).then_some(before)?;
        *others.0.get_mut(here / 64)? &= !(1 << (here % 64));
        // SAFETY: likewise. The system refuses an empty set.
        let failed = unsafe { pthread_setaffinity_np(self, size_of::<Processors>(), &others) };
        (failed == 0).then_some(SavedAffinity(before))
    }
}

impl SavedAffinity {
    /// Gives the calling thread, which was diverted, all its processors again.
    pub fn restore(self) {
        // SAFETY: the calling thread lives, and the size is the set's.
        unsafe { pthread_setaffinity_np(Thread::current(), size_of::<Processors>(), &self.0) };
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn allowed() -> u32 {
        let mut set = Processors::default();
        // SAFETY: the calling thread lives, and the size is the set's.
        unsafe { pthread_getaffinity_np(Thread::current(), size_of::<Processors>(), &mut set) };
        set.0.iter().map(|word| word.count_ones()).sum()
    }

    #[test]
    fn diverting_takes_one_processor_away_and_gives_it_back() {
        let all = allowed();
        // SAFETY: it is the calling thread.
        let saved = unsafe { Thread::current().divert() };
        assert_eq!((saved.is_some(), allowed()), (all > 1, (all - 1).max(1)));
        saved.into_iter().for_each(SavedAffinity::restore);
        assert_eq!(allowed(), all);
    }
}
