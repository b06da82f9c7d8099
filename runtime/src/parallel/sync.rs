//! What the workers synchronise with: the system's threads, or in tests those of the model checker.
//! Waits that the clock ends take a fixed number of rounds there, since it must be able to repeat them.

#[cfg(test)]
pub(super) use model::*;
#[cfg(not(test))]
pub(super) use real::*;

#[cfg(not(test))]
mod real {
    use crate::system::Thread;
    use std::time::{Duration, Instant};

    pub use std::sync::atomic::{AtomicBool, AtomicUsize};
    pub use std::sync::{Condvar, Mutex, MutexGuard};
    pub use std::thread;

    /// The lock is held for less time than it takes to fall asleep.
    pub const LOCK_ATTEMPTS: usize = 200;

    /// How long an idle worker spins while another is busy. Waking a sleeper would cost the busy one a
    /// system call for every batch.
    const SPIN: Duration = Duration::from_micros(200);

    /// Returns when `is_over` says so, or after a short while.
    pub fn spin_until(is_over: impl Fn() -> bool) {
        let start = Instant::now();
        while !is_over() && start.elapsed() < SPIN {
            if !(0..100).inspect(|_| std::hint::spin_loop()).any(|_| is_over()) {
                thread::yield_now();
            }
        }
    }

    pub(crate) fn current_thread() -> Option<Thread> {
        Some(Thread::current())
    }

    pub(crate) fn thread_of<T>(handle: &thread::JoinHandle<T>) -> Option<Thread> {
        Some(Thread::of(handle))
    }
}

#[cfg(test)]
mod model {
    use crate::system::Thread;

    pub use loom::sync::atomic::{AtomicBool, AtomicUsize};
    pub use loom::sync::{Condvar, Mutex, MutexGuard};
    pub use loom::thread;

    pub const LOCK_ATTEMPTS: usize = 0;

    /// The caller looks for itself afterwards, and a spin adds no outcome to that look.
    pub fn spin_until(_: impl Fn() -> bool) {}

    /// These threads run on no processor of their own.
    pub(crate) fn current_thread() -> Option<Thread> {
        None
    }

    pub(crate) fn thread_of<T>(_: &thread::JoinHandle<T>) -> Option<Thread> {
        None
    }
}
