//! One worker of a pool: how it starts, takes in what others send it, sleeps and stops.

use super::balance::{self, Balancer};
use super::pool::{Locked, Pool, State};
use super::portal::{self, Portals};
use super::sync::{spin_until, thread, thread_of};
use super::throttle;
use crate::description::Tables;
use crate::fault::Fault;
use crate::system::SavedAffinity;
use crate::worker::{
    CALL_STACK_BYTES, ChannelRef, FrameRef, Heap, Incidents, Kind, Pause, SPARE_STACK_BYTES,
    Settings, Spares, Splitter, Worker,
};
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::task::Waker;
use std::time::{Duration, Instant};

const STACK_BYTES: usize = CALL_STACK_BYTES + SPARE_STACK_BYTES;

pub(crate) struct Member {
    pub worker: Worker,
    /// The open channels of which the outside world is the client. Only the first worker has any.
    pub outside_roots: Vec<ChannelRef>,
    /// Set whenever the worker has been unparked, as it is when a read finishes. Its driver resets it.
    pub was_woken: bool,
    /// A fault of any worker that ends the run at once. Only the first worker gets it.
    pub fatal: Option<Fault>,
    pub(super) index: usize,
    pub(super) pool: Arc<Pool>,
    pub(super) portals: Portals,
    pub(super) balancer: Balancer,
    spares: Arc<Spares>,
    is_stopped: bool,
}

/// What ends a worker's sleep, besides its inbox and its own sleeping processes.
#[derive(Clone, Copy)]
pub(crate) struct Sleep {
    /// Whether it ends when all workers are idle.
    pub until_quiet: bool,
    pub deadline: Option<Instant>,
}

impl Member {
    /// The first of so many workers. The others start when there is work for them.
    pub fn first(description: Arc<Tables>, settings: Settings, workers: usize) -> Member {
        Member::new(0, Arc::new(Pool::new(workers)), description, settings, Arc::default())
    }

    fn new(
        index: usize,
        pool: Arc<Pool>,
        description: Arc<Tables>,
        settings: Settings,
        spares: Arc<Spares>,
    ) -> Member {
        let mut worker = Worker::new(description, settings, spares.clone());
        worker.claim_stack();
        worker.limit_calls(false);
        Member {
            worker,
            outside_roots: Vec::new(),
            was_woken: false,
            fatal: None,
            index,
            portals: Portals::default(),
            balancer: Balancer::new(index, pool.workers(), settings.stress),
            pool,
            spares,
            is_stopped: false,
        }
    }

    /// Unparks the first worker, from any thread.
    pub fn waker(&self) -> Waker {
        self.pool.clone().into()
    }

    /// Whether a process of any worker has stopped for good.
    pub fn has_halted(&self) -> bool {
        self.pool.has_halted()
    }

    /// Runs processes and portals. Any proxy that it pauses for stands for the outside world.
    pub fn work(&mut self) -> Pause {
        let pause = loop {
            match self.worker.work() {
                Pause::Proxy(frame) if frame.kind == Kind::Portal => {
                    let fuel = self.worker.fuel;
                    portal::run(self, frame).into_iter().for_each(|it| self.worker.ready.push(it));
                    self.balancer.note_carrying(fuel - self.worker.fuel);
                }
                pause => break pause,
            }
        };
        self.report_incidents();
        if let Pause::SliceEnded = pause {
            balance::end_slice(self);
            if throttle::pause_if_ahead(self) {
                self.balancer.start_useful_time();
            }
            self.empty_inbox();
            self.worker.start_slice();
            self.worker.limit_calls(self.pool.workers() > 1 && self.pool.has_idle_worker());
        }
        pause
    }

    fn report_incidents(&mut self) {
        let Incidents { has_halted, failures, fatal } = &mut self.worker.incidents;
        if std::mem::take(has_halted) {
            self.pool.note_halts(std::mem::take(failures));
        }
        fatal.take().into_iter().for_each(|fault| self.pool.raise(fault));
    }

    pub(super) fn is_notified(&self) -> bool {
        self.pool.notifiers[self.index].is_notified.load(Relaxed)
    }

    /// Takes in arrivals, and schedules the portals whose links have changed.
    fn empty_inbox(&mut self) {
        if !self.is_notified() {
            return;
        }
        let pool = self.pool.clone();
        let mut locked = pool.lock().stand_still_if_asked(self.index);
        pool.notifiers[self.index].is_notified.store(false, Relaxed);
        (self.was_woken, self.is_stopped) = (true, locked.stopped);
        if self.index == 0 {
            self.fatal.clone_from(&locked.fatal);
        }
        let State { links, inboxes, .. } = &mut *locked;
        let inbox = &mut inboxes[self.index];
        inbox.arrivals.drain(..).for_each(|frame| self.adopt(frame));
        for end in inbox.changed_ends.drain(..) {
            // The end may have been removed since, and even reused.
            if let Some((_, frame)) = links[end].holder.filter(|(holder, _)| *holder == self.index)
            {
                portal::schedule(&mut self.worker, frame);
            }
        }
        let saved_affinity = inbox.saved_affinity.take();
        drop(locked);
        saved_affinity.into_iter().for_each(SavedAffinity::restore);
        self.worker.heap.share_surplus();
    }

    /// Takes charge of a ready process, a ready splitter or a new portal.
    pub(super) fn adopt(&mut self, frame: FrameRef) {
        if frame.kind == Kind::Portal {
            self.portals.add(frame);
        } else if let Some(splitter) = Splitter::of(frame) {
            self.worker.splitters.adopt(splitter);
        }
        self.worker.ready.push(frame);
    }

    /// Watches the inbox for a moment, and tells whether something came.
    pub fn spin(&mut self) -> bool {
        balance::count_useful_time(self);
        let pool = self.pool.clone();
        if pool.workers() > 1 && !self.declare_idle(&mut pool.lock()) {
            spin_until(|| self.is_notified());
        }
        let is_notified = self.is_notified();
        if is_notified {
            self.resume();
        }
        is_notified
    }

    /// Sleeps until there may be something to do, and tells whether all workers are idle.
    pub fn sleep(&mut self, sleep: Sleep) -> bool {
        let pool = self.pool.clone();
        let mut locked = pool.lock();
        self.declare_idle(&mut locked);
        let deadline = sleep.deadline.into_iter().chain(self.worker.sleepers.next_waking()).min();
        let quiet = loop {
            let left = deadline.map(|deadline| deadline - Instant::now());
            if self.is_notified() {
                break false;
            } else if left == Some(Duration::ZERO) {
                // The first worker may have taken this one for idle.
                locked.unpark(0);
                break false;
            } else if sleep.until_quiet && locked.all_idle() {
                break true;
            }
            locked = locked.sleep(self.index, left);
        };
        locked.set_idle(self.index, false);
        drop(locked);
        self.resume();
        quiet
    }

    fn resume(&mut self) {
        self.empty_inbox();
        balance::note_sleep(self);
    }

    /// Counts this worker as idle unless its inbox has something, and tells whether all are.
    fn declare_idle(&self, locked: &mut Locked) -> bool {
        let was_busy = locked.inboxes[self.index].idle_since.is_none();
        locked.set_idle(self.index, !self.is_notified());
        locked.inboxes[self.index].has_sleepers = self.worker.sleepers.next_waking().is_some();
        let all_idle = locked.all_idle();
        if all_idle && was_busy && self.index > 0 {
            locked.unpark(0);
        }
        all_idle
    }

    /// Starts the thread of worker `index` if need be. The system may refuse.
    pub(super) fn start_other(&self, locked: &mut Locked, index: usize) -> bool {
        if !locked.inboxes[index].started && !locked.stopped {
            let (pool, spares) = (self.pool.clone(), self.spares.clone());
            let (description, settings) = (self.worker.description.clone(), self.worker.settings);
            let serve = move || Member::new(index, pool, description, settings, spares).serve();
            let builder = thread::Builder::new().name(format!("worker {index}"));
            let Ok(thread) = builder.stack_size(STACK_BYTES).spawn(serve) else { return false };
            let inbox = &mut locked.inboxes[index];
            (inbox.started, inbox.is_asleep, inbox.thread) = (true, true, thread_of(&thread));
            locked.threads.push(thread);
        }
        locked.inboxes[index].started
    }

    /// The life of every worker but the first. Its heap outlives it, since others may have its blocks.
    fn serve(mut self) -> Heap {
        while !self.is_stopped {
            if let Some(fault) = self.worker.settings.memory.exhaustion() {
                self.pool.raise(fault);
                break;
            }
            if let Pause::NothingReady = self.work()
                && !self.spin()
            {
                self.sleep(Sleep { until_quiet: false, deadline: None });
            }
        }
        self.worker.heap
    }

    /// Stops the other workers and frees all memory. Under stress, gives the number of frames,
    /// channels, buffers and link ends that were still in use.
    pub fn shut_down(self) -> Option<usize> {
        let mut locked = self.pool.lock();
        locked.stopped = true;
        (1..self.pool.workers()).for_each(|worker| locked.unpark(worker));
        let threads = std::mem::take(&mut locked.threads);
        drop(locked);
        let others = threads.into_iter().map(|it| it.join().expect("workers do not panic"));
        let mut heaps: Vec<Heap> = others.chain([self.worker.heap]).collect();
        self.worker.settings.stress?;
        let unfreed: isize = heaps.iter_mut().map(Heap::balance).sum();
        Some(unfreed.abs_diff(self.spares.count() as isize) + self.pool.lock().links.open_ends())
    }
}
