//! The scheduler's loop, and the steps that move processes in and out of it.

use super::layout::Class;
use super::observer::{REPORTS, Report};
use super::routines::{ROUTINES, Routine};
use super::row::Workbench;
use super::run_queue::RunQueue;
use super::services::{self, FUSED_SERVICES, SERVICES, Service};
use super::sleepers::Sleepers;
use super::split::Splitters;
use super::successors;
use super::unfuse::{self, Calls, Unwind};
use super::{ChannelRef, FrameRef, Heap, Kind, Metronome, Observer, Spares};
use crate::description::{Point, Tables};
use crate::fault::Fault;
use crate::message::{Direction, Encoding, LAST_TICK, Message, Word};
use crate::system::Memory;
use std::sync::Arc;

/// A unit of fuel is about a nanosecond's work: a word received, or half a turn of a loop.
pub(crate) const SLICE_FUEL: i64 = 32_000;
const DISPATCH_FUEL: i64 = 8;
/// Taken from the fuel to stop the loop when it is the turn of a proxy.
const INTERRUPT: i64 = 1 << 60;

/// What the workers need to know of a run.
#[derive(Clone, Copy)]
pub(crate) struct Settings {
    pub memory: &'static dyn Memory,
    /// The seed of a run that ends a slice after every step, and migrates at every chance.
    pub stress: Option<u64>,
    /// From 0 to before the last tick that a clock can hold.
    pub until: Option<i64>,
    /// Ties ticks to the wall clock, so that no worker may pause for long.
    pub metronome: Option<Metronome>,
    /// Whether nothing could tell if a process started only when its client turned to it.
    pub may_wait_for_demand: bool,
    /// The bytes of stack that calls may use, if that is not to be asked of the thread.
    pub call_stack: Option<usize>,
}

/// Generated code reads and writes the fields up to `calls`, whose sizes no compiler flag changes.
#[repr(C)]
pub(crate) struct Worker {
    pub ready: RunQueue,
    /// The slice ends when this is negative.
    pub fuel: i64,
    /// A process stops at the delay that takes it past this clock.
    pub(super) horizon: Word,
    pub heap: Heap,
    pub(super) services: [Service; SERVICES.len()],
    pub(super) reports: [Report; REPORTS.len()],
    pub(super) routines: [Routine; ROUTINES.len()],
    pub(super) split: Service,
    pub(super) fused_services: [Service; FUSED_SERVICES.len()],
    pub(super) unwind: Unwind,
    /// How many more successors start at once.
    pub(super) successors: i64,
    /// The tail calls and function calls that a checked build has executed.
    pub iteration_count: u64,
    pub(super) calls: Calls,
    pub(super) workbench: Box<Workbench>,
    pub description: Arc<Tables>,
    pub settings: Settings,
    pub sleepers: Sleepers,
    pub splitters: Splitters,
    pub observer: Observer,
    pub incidents: Incidents,
    proxy: Option<FrameRef>,
}

/// What has gone wrong since whoever drives the worker last took these.
#[derive(Default)]
pub(crate) struct Incidents {
    /// Whether some process has stopped for good.
    pub has_halted: bool,
    /// Those that did so with a fault.
    pub failures: Vec<(FrameRef, Fault)>,
    /// A fault that ends the run at once.
    pub fatal: Option<Fault>,
}

pub(crate) enum Pause {
    /// It is the turn of this [proxy](Worker::new_proxy).
    Proxy(FrameRef),
    SliceEnded,
    NothingReady,
}

impl Worker {
    pub fn new(description: Arc<Tables>, settings: Settings, spares: Arc<Spares>) -> Worker {
        Worker {
            ready: RunQueue::default(),
            fuel: slice_fuel(settings),
            horizon: Message::Now(settings.until.unwrap_or(LAST_TICK)).encode(),
            heap: Heap::new(settings.memory, spares),
            services: SERVICES,
            reports: REPORTS,
            routines: ROUTINES,
            split: services::split,
            fused_services: FUSED_SERVICES,
            unwind: unfuse::unwind,
            successors: successors::allowance(settings),
            iteration_count: 0,
            calls: Calls::new(description.appendix.most_handed_over),
            workbench: Box::default(),
            description,
            settings,
            sleepers: Sleepers::new(settings.metronome),
            splitters: Splitters::default(),
            observer: Observer::default(),
            incidents: Incidents::default(),
            proxy: None,
        }
    }

    /// Runs processes. After the end of a slice it runs none until [`Worker::start_slice`].
    pub fn work(&mut self) -> Pause {
        if self.settings.metronome.is_none() {
            return self.dispatch::<false>();
        }
        self.sleepers.wake_due(&mut self.ready);
        self.dispatch::<true>()
    }

    fn dispatch<const IS_PACED: bool>(&mut self) -> Pause {
        while self.fuel >= 0 {
            let Some(mut frame) = self.ready.pop().or_else(|| self.retry_all_splitters()) else {
                return Pause::NothingReady;
            };
            while !(IS_PACED && self.sleeps_if_early(frame)) {
                self.fuel -= DISPATCH_FUEL;
                let Some(next) = frame.code.get()(self, frame) else { break };
                if self.fuel < 0 {
                    self.ready.push(next);
                    break;
                }
                frame = next;
            }
        }
        let Some(proxy) = self.proxy.take() else { return Pause::SliceEnded };
        self.fuel += INTERRUPT;
        Pause::Proxy(proxy)
    }

    pub fn start_slice(&mut self) {
        self.retry_some_splitters();
        self.ready.backlog.start_slice();
        self.fuel = slice_fuel(self.settings);
    }

    /// Ends the slice early if memory has run out, so that the run can stop in good order.
    pub(super) fn heed_memory_limit(&mut self) {
        if self.heap.has_hit_limit() {
            self.fuel = self.fuel.min(-1);
        }
    }

    fn sleeps_if_early(&mut self, frame: FrameRef) -> bool {
        let sleeps =
            self.clock_of(frame).is_some_and(|tick| self.sleepers.take_if_early(frame, tick));
        if sleeps {
            self.complete_handoffs(frame);
        }
        sleeps
    }

    /// A frame that stands for something that is no process here. [`Worker::work`] returns whenever
    /// it is its turn. It has four slots.
    ///
    /// # Safety
    /// As for [`FrameRef::new`].
    pub unsafe fn new_proxy(&mut self, kind: Kind) -> FrameRef {
        extern "C" fn interrupt(worker: &mut Worker, frame: FrameRef) -> Option<FrameRef> {
            worker.proxy = Some(frame);
            worker.fuel -= INTERRUPT;
            None
        }
        // SAFETY: by this function's contract.
        unsafe { FrameRef::new(&mut self.heap, kind, Class::of_frame(4), interrupt) }
    }

    /// A process that provides `provided` and only forwards from `used`. The caller must run it.
    ///
    /// # Safety
    /// The caller gives up the provider's end of the one, and the client's end of the other.
    pub unsafe fn new_forwarder(&mut self, provided: ChannelRef, used: ChannelRef) -> FrameRef {
        extern "C" fn forward(worker: &mut Worker, frame: FrameRef) -> Option<FrameRef> {
            // SAFETY: it is the client of the channel in its slot, and ends with the forward.
            let forwarded =
                unsafe { worker.forward(frame, ChannelRef::at(frame.slot(0).get() as usize)) };
            forwarded.err().and_then(|channel| channel.park(frame))
        }
        // SAFETY: it frees itself, and then nothing refers to it.
        let forwarder =
            unsafe { FrameRef::new(&mut self.heap, Kind::Forwarder, Class::of_frame(1), forward) };
        forwarder.slot(0).set(used.address() as Word);
        provided.connect(forwarder);
        forwarder
    }

    /// Ends `frame` by joining the provider of `used` to its own client, who keeps its channel.
    /// Gives the channel to park on if that must wait.
    ///
    /// # Safety
    /// `frame` is running, and is the client of `used`. Both are freed unless it must wait.
    pub unsafe fn forward(&mut self, frame: FrameRef, used: ChannelRef) -> Result<(), ChannelRef> {
        let provided = frame.channel();
        let own = self.observer.chains.is_some().then(|| self.own_unread(provided, used));
        provided.merge(&mut self.heap, used)?;
        if let Some((chains, own)) = self.observer.chains.as_mut().zip(own) {
            chains.forward(frame.address(), [used, provided].map(ChannelRef::address), |it| {
                own[it as usize]
            });
        }
        provided.provider.set(None);
        used.provider.get().inspect(|provider| provided.connect(*provider));
        // A sender may still be parked on a queue that this process has emptied.
        if !successors::keep_dormant(used, provided) {
            self.wake(provided);
            self.wake(used);
        }
        // SAFETY: the provider of `used` has another channel, and nothing else refers to either.
        unsafe {
            used.free(&mut self.heap);
            frame.free(&mut self.heap);
        }
        Ok(())
    }

    /// For each direction, how many messages the process between these two channels has sent that are unread.
    #[cold]
    fn own_unread(&self, provided: ChannelRef, used: ChannelRef) -> [usize; 2] {
        let (encoding, mut counts) = (Encoding::of(&self.description), [0; 2]);
        for (channel, direction) in [(provided, Direction::ToClient), (used, Direction::ToProvider)]
        {
            let mut unread = channel.unread(direction);
            while !unread.is_empty() {
                unread = &unread[encoding.first_length(unread)..];
                counts[direction as usize] += 1;
            }
        }
        counts
    }

    /// Makes the channel's waiter ready, if there is one.
    pub fn wake(&mut self, channel: ChannelRef) {
        if let Some(waiter) = channel.waiter.take() {
            self.ready.push(waiter);
        }
    }

    /// Tidies a queue that has run empty in `direction`, and charges for its words.
    pub fn drained(&mut self, channel: ChannelRef, direction: Direction) {
        let has_splits = self.description.appendix.has_splits;
        self.fuel -= i64::from(channel.rewind(&mut self.heap, direction, has_splits));
    }

    /// `None` for the runtime's own frames.
    pub fn point_of(&self, frame: FrameRef) -> Option<&Point> {
        let (function, case) = function_and_case(frame)?;
        Some(&self.description.points[function][case])
    }

    /// The tick that a suspended process has reached, if it keeps a clock.
    pub fn clock_of(&self, frame: FrameRef) -> Option<i64> {
        match Message::decode(frame.slot(self.point_of(frame)?.clock?).get()) {
            Message::Now(tick) => Some(tick),
            _ => None,
        }
    }

    /// The channels that a suspended process uses, however many they are.
    pub fn all_used_channels(&self, frame: FrameRef) -> Vec<ChannelRef> {
        // SAFETY: each slot that is asked for is on record as holding a channel.
        let in_slot = |slot| unsafe { ChannelRef::at(frame.slot(slot).get() as usize) };
        match (self.used_channels(frame), function_and_case(frame)) {
            (Some(used), _) => used.collect(),
            (None, Some((function, case))) => {
                let slots = self.description.appendix.channel_slots(function, case);
                slots.into_iter().map(in_slot).collect()
            }
            (None, None) if frame.kind == Kind::Forwarder => vec![in_slot(0)],
            (None, None) => Vec::new(),
        }
    }

    /// Returns the slot of the first element of [`Worker::all_used_channels`].
    pub(super) fn find_first_channel_slot(&self, frame: FrameRef) -> Option<usize> {
        let (function, case) = function_and_case(frame)?;
        match self.description.points[function][case].channels {
            Some(mask) => (mask != 0).then(|| mask.trailing_zeros() as usize),
            None => self.description.appendix.channel_slots(function, case).first().copied(),
        }
    }

    /// Wakes the neighbours of a process that will not run for now. It may have sent to one or
    /// spawned one, and left it parked because it was about to jump there.
    pub(super) fn complete_handoffs(&mut self, frame: FrameRef) {
        for channel in self.all_used_channels(frame).into_iter().chain([frame.channel()]) {
            self.wake(channel);
        }
    }

    /// The channels that a suspended process uses, or `None` if its point does not list them.
    pub fn used_channels(
        &self,
        frame: FrameRef,
    ) -> Option<impl Iterator<Item = ChannelRef> + use<>> {
        let mut slots = self.point_of(frame)?.channels?;
        Some(std::iter::from_fn(move || {
            let slot = (slots != 0).then(|| slots.trailing_zeros())?;
            slots &= slots - 1;
            // SAFETY: the point says that the slot holds a channel.
            Some(unsafe { ChannelRef::at(frame.slot(slot as usize).get() as usize) })
        }))
    }
}

fn function_and_case(frame: FrameRef) -> Option<(usize, usize)> {
    let point = frame.point.get() as usize;
    Some(((point >> 8).checked_sub(1)?, point & 0xff))
}

fn slice_fuel(settings: Settings) -> i64 {
    if settings.stress.is_some() { 0 } else { SLICE_FUEL }
}
