//! What the workers share, under one lock: the links, and an inbox for each worker.

use super::links::{EndId, Links};
use super::sync::thread::JoinHandle;
use super::sync::{
    AtomicBool, AtomicUsize, Condvar, LOCK_ATTEMPTS, Mutex, MutexGuard, current_thread,
};
use crate::fault::Fault;
use crate::system::{SavedAffinity, Thread};
use crate::worker::{FrameRef, HandleMap, Heap};
use std::ops::{Deref, DerefMut};
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::task::Wake;
use std::time::{Duration, Instant};

pub(super) struct Pool {
    state: Mutex<State>,
    pub(super) notifiers: Vec<Notifier>,
    /// A copy of the count under the lock, for busy workers to glance at.
    idle_workers: AtomicUsize,
    /// How long each worker has run processes, as against sleeping and carrying messages.
    pub(super) useful: Vec<Gauge>,
    /// How long the fuel that each has burnt would have taken a worker that runs alone.
    pub(super) progress: Vec<Gauge>,
    /// How long a slice's fuel last took such a worker, on average. Zero until that is known.
    pub(super) lone_slice: Gauge,
    /// Whether some process has stopped for good.
    has_halted: std::sync::atomic::AtomicBool,
}

/// On a cache line of its own, since an idle worker spins on it.
#[repr(align(128))]
pub(super) struct Notifier {
    /// Says that the inbox has something, which is then read under the lock.
    pub is_notified: AtomicBool,
    pub wakeup: Condvar,
}

#[derive(Default)]
#[repr(align(128))]
pub(super) struct Gauge(std::sync::atomic::AtomicU64);

impl Gauge {
    pub fn get(&self) -> Duration {
        Duration::from_nanos(self.0.load(Relaxed))
    }

    pub fn set(&self, time: Duration) {
        self.0.store(time.as_nanos() as u64, Relaxed);
    }
}

pub(super) struct State {
    pub links: Links,
    pub inboxes: Vec<Inbox>,
    idle_workers: usize,
    pub cooldown_until: Option<Instant>,
    pub stopped: bool,
    /// Whether the first worker is waiting for the others to stand still, or looking at their processes.
    pub is_frozen: bool,
    /// A fault that ends the run at once.
    pub fatal: Option<Fault>,
    /// The faults of processes, which count only once some output waits for them.
    pub failures: HandleMap<FrameRef, Fault>,
    pub threads: Vec<JoinHandle<Heap>>,
}

#[derive(Default)]
pub(super) struct Inbox {
    /// Ends at which something has changed.
    pub changed_ends: Vec<EndId>,
    /// Ready processes and new portals from other workers.
    pub arrivals: Vec<FrameRef>,
    /// Threads start when there is first something for them to do.
    pub started: bool,
    /// Whether it is asleep, or has yet to look at its inbox for the first time.
    pub is_asleep: bool,
    pub thread: Option<Thread>,
    pub saved_affinity: Option<SavedAffinity>,
    /// Set while the worker has nothing to run and an empty inbox.
    pub idle_since: Option<Instant>,
    idle_before: Duration,
    /// Whether an idle worker has processes that wait for the wall clock.
    pub has_sleepers: bool,
    /// Whether it stands still for a snapshot.
    pub is_frozen: bool,
}

impl Inbox {
    pub fn idle_time(&self, now: Instant) -> Duration {
        self.idle_before + self.idle_since.map_or(Duration::ZERO, |since| now - since)
    }
}

impl Pool {
    pub fn new(workers: usize) -> Pool {
        let now = Instant::now();
        let inbox = |index| Inbox {
            started: index == 0,
            idle_since: (index > 0).then_some(now),
            ..Inbox::default()
        };
        let notifier = |_| Notifier { is_notified: AtomicBool::new(false), wakeup: Condvar::new() };
        Pool {
            state: Mutex::new(State {
                links: Links::default(),
                inboxes: (0..workers).map(inbox).collect(),
                idle_workers: workers - 1,
                cooldown_until: None,
                stopped: false,
                is_frozen: false,
                fatal: None,
                failures: HandleMap::default(),
                threads: Vec::new(),
            }),
            notifiers: (0..workers).map(notifier).collect(),
            idle_workers: AtomicUsize::new(workers - 1),
            useful: (0..workers).map(|_| Gauge::default()).collect(),
            progress: (0..workers).map(|_| Gauge::default()).collect(),
            lone_slice: Gauge::default(),
            has_halted: false.into(),
        }
    }

    pub fn workers(&self) -> usize {
        self.notifiers.len()
    }

    pub(super) fn lock(&self) -> Locked<'_> {
        let early = (0..LOCK_ATTEMPTS).find_map(|_| {
            self.state.try_lock().inspect_err(|_| (0..4).for_each(|_| std::hint::spin_loop())).ok()
        });
        let state = early.unwrap_or_else(|| self.state.lock().expect("workers do not panic"));
        Locked { pool: self, state }
    }

    pub(super) fn has_idle_worker(&self) -> bool {
        self.idle_workers.load(Relaxed) > 0
    }

    /// For a worker that is busy itself.
    pub(super) fn has_other_busy_worker(&self) -> bool {
        self.idle_workers.load(Relaxed) + 1 < self.workers()
    }

    /// Tells the first worker that processes have stopped for good, these with a fault.
    pub fn note_halts(&self, failures: Vec<(FrameRef, Fault)>) {
        if !failures.is_empty() || !self.has_halted() {
            let mut locked = self.lock();
            locked.failures.extend(failures);
            self.has_halted.store(true, Relaxed);
            locked.unpark(0);
        }
    }

    pub fn has_halted(&self) -> bool {
        self.has_halted.load(Relaxed)
    }

    /// Has the first worker end the run.
    pub fn raise(&self, fault: Fault) {
        let mut locked = self.lock();
        locked.fatal.get_or_insert(fault);
        locked.unpark(0);
    }
}

/// Wakes the first worker, which looks after the outside world.
impl Wake for Pool {
    fn wake(self: Arc<Pool>) {
        self.lock().unpark(0);
    }
}

pub(super) struct Locked<'a> {
    pool: &'a Pool,
    state: MutexGuard<'a, State>,
}

impl Locked<'_> {
    /// Tells a worker to look at its inbox. From now on it does not count as idle.
    pub fn unpark(&mut self, worker: usize) {
        self.set_idle(worker, false);
        let notifier = &self.pool.notifiers[worker];
        notifier.is_notified.store(true, Relaxed);
        if std::mem::take(&mut self.inboxes[worker].is_asleep) {
            notifier.wakeup.notify_one();
        }
    }

    /// Unparks a worker that is to run at the same time as the calling one.
    pub fn unpark_elsewhere(&mut self, worker: usize) {
        let inbox = &mut self.inboxes[worker];
        if let Some(thread) =
            inbox.thread.filter(|_| inbox.is_asleep && inbox.saved_affinity.is_none())
        {
            // SAFETY: a thread is unparked before it is joined, and then no longer counts as asleep.
            inbox.saved_affinity = unsafe { thread.divert() };
        }
        self.unpark(worker);
    }

    /// Has the portal at `end` look at its link, if it has a portal yet.
    pub fn notify(&mut self, end: EndId) {
        if let Some(worker) = self.links.worker_of(end) {
            let changed_ends = &mut self.inboxes[worker].changed_ends;
            if changed_ends.last() != Some(&end) {
                changed_ends.push(end);
            }
            self.unpark_elsewhere(worker);
        }
    }

    pub fn set_idle(&mut self, worker: usize, idle: bool) {
        let inbox = &mut self.state.inboxes[worker];
        if idle == inbox.idle_since.is_some() {
            return;
        }
        let now = Instant::now();
        inbox.idle_before = inbox.idle_time(now);
        inbox.idle_since = idle.then_some(now);
        self.idle_workers = if idle { self.idle_workers + 1 } else { self.idle_workers - 1 };
        self.pool.idle_workers.store(self.idle_workers, Relaxed);
    }

    /// Whether no process anywhere can run, and every inbox is empty.
    pub fn all_idle(&self) -> bool {
        self.idle_workers == self.inboxes.len()
    }

    pub fn sleep(self, worker: usize, timeout: Option<Duration>) -> Self {
        let Locked { pool, mut state } = self;
        let inbox = &mut state.inboxes[worker];
        (inbox.is_asleep, inbox.thread) = (true, current_thread());
        let wakeup = &pool.notifiers[worker].wakeup;
        let mut state = match timeout {
            Some(timeout) => wakeup.wait_timeout(state, timeout).expect("no panics").0,
            None => wakeup.wait(state).expect("workers do not panic"),
        };
        state.inboxes[worker].is_asleep = false;
        Locked { pool, state }
    }
}

impl Deref for Locked<'_> {
    type Target = State;

    fn deref(&self) -> &State {
        &self.state
    }
}

impl DerefMut for Locked<'_> {
    fn deref_mut(&mut self) -> &mut State {
        &mut self.state
    }
}
