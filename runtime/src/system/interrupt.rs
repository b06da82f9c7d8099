//! A request, from another thread, that a run stop where it is.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::task::Waker;

#[derive(Default)]
pub(crate) struct Interrupt {
    is_requested: AtomicBool,
    /// That of the run, once it has started.
    waker: OnceLock<Waker>,
}

impl Interrupt {
    pub fn request(&self) {
        self.is_requested.store(true, SeqCst);
        self.waker.get().into_iter().for_each(Waker::wake_by_ref);
    }

    pub fn is_requested(&self) -> bool {
        self.is_requested.load(SeqCst)
    }

    pub fn attach(&self, waker: &Waker) {
        self.waker.get_or_init(|| waker.clone());
    }

    pub fn has_run_started(&self) -> bool {
        self.waker.get().is_some()
    }
}
