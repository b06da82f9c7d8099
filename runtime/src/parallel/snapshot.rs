//! Has all other workers stand still, so that the first may look at their processes.
//!
//! A worker that is idle cannot go on without the lock, and a busy one stops at the end of its slice.
//! So while the first worker holds the lock, every frame and channel is lent to it.

use super::pool::{Locked, Pool};

impl Pool {
    /// Gives the lock once every other worker stands still, unless one has raised a fault.
    pub(super) fn freeze(&self) -> Option<Locked<'_>> {
        let mut locked = self.lock();
        locked.is_frozen = true;
        while locked.fatal.is_none() {
            let is_running = |worker: &usize| {
                let inbox = &locked.inboxes[*worker];
                inbox.idle_since.is_none() && !inbox.is_frozen
            };
            let running: Vec<usize> = (1..self.workers()).filter(is_running).collect();
            if running.is_empty() {
                return Some(locked);
            }
            running.into_iter().for_each(|worker| locked.unpark(worker));
            locked = locked.sleep(0, None);
        }
        locked.thaw();
        None
    }
}

impl Locked<'_> {
    /// Lets the other workers go on.
    pub fn thaw(&mut self) {
        self.is_frozen = false;
        for worker in 1..self.inboxes.len() {
            if self.inboxes[worker].is_frozen {
                self.unpark(worker);
            }
        }
    }

    pub fn stand_still_if_asked(mut self, worker: usize) -> Self {
        while self.is_frozen {
            self.inboxes[worker].is_frozen = true;
            self.unpark(0);
            self = self.sleep(worker, None);
        }
        self.inboxes[worker].is_frozen = false;
        self
    }
}
