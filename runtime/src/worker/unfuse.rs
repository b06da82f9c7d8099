//! Puts the original processes in the place of fused code, and limits the calls that such code makes.
//!
//! A function runs on the native stack, so it cannot be suspended. When it has run too long or too deep,
//! each call in turn *unwinds* into processes, innermost first, and then the machine that made the first
//! call unfuses. Forks that had not started become ready, and so other workers can have them.

use super::layout::Class;
use super::scheduler::SLICE_FUEL;
use super::{ChannelRef, FrameRef, Kind, Worker};
use crate::description::{Datum, Rebuild};
use crate::message::{Direction, Word};
use crate::system::{stack_address, stack_below};

/// How far past the end of its slice a call may run. It is less where someone is waiting for that end.
const CALL_FUEL: i64 = 8 * SLICE_FUEL;
const URGENT_CALL_FUEL: i64 = SLICE_FUEL;
const STRESSED_CALL_FUEL: i64 = 64;
/// After a deep recursion has unwound, the next may run for longer, so that unwinding stays a small part.
const FUEL_PER_UNWOUND: i64 = 2048;
const MAX_CALL_FUEL: i64 = 1024 * SLICE_FUEL;
/// Calls use at most this much of a thread's stack, and leave the rest for the last one and the runtime.
pub(crate) const CALL_STACK_BYTES: usize = 4 << 20;
pub(crate) const SPARE_STACK_BYTES: usize = 256 << 10;

/// Generated code reads the first four fields.
#[repr(C)]
pub(crate) struct Calls {
    /// A call unwinds when the worker's fuel falls below this, or the stack pointer below that.
    pub(super) fuel_floor: i64,
    pub(super) stack_floor: usize,
    /// Not 0 while forks are to be made as processes at once, for a worker that has none.
    pub(super) forks_eagerly: usize,
    /// The start of [`Unwinding::values`].
    pub(super) handover: *mut Word,
    pub(super) unwinding: Box<Unwinding>,
}

#[derive(Default)]
pub(super) struct Unwinding {
    /// Where generated code puts the values for a plan. On the stack they would enlarge every call.
    values: Vec<Word>,
    /// The processes that are to become ready, the most urgent first.
    ready: Vec<FrameRef>,
    /// The calls that have unwound so far, and that did so last time.
    depth: i64,
    last_depth: i64,
    /// Whether calls have unwound in this slice.
    has_unwound: bool,
    /// Kept for its capacity.
    channels: Vec<ChannelRef>,
}

impl Calls {
    /// Until the limits are set, every call unwinds at once.
    pub(super) fn new(most_handed_over: usize) -> Calls {
        let mut unwinding =
            Box::new(Unwinding { values: vec![0; most_handed_over], ..Unwinding::default() });
        Calls {
            fuel_floor: 0,
            forks_eagerly: 0,
            stack_floor: usize::MAX,
            handover: unwinding.values.as_mut_ptr(),
            unwinding,
        }
    }
}

impl Worker {
    /// Lets calls use the stack of this thread. A worker that changes its thread has to do so again.
    pub fn claim_stack(&mut self) {
        if self.description.appendix.has_calls {
            let here = stack_address();
            let most = || stack_below(here).saturating_sub(SPARE_STACK_BYTES).min(CALL_STACK_BYTES);
            self.calls.stack_floor = here - self.settings.call_stack.unwrap_or_else(most);
        }
    }

    /// Sets how long a call may run in the next slice.
    ///
    /// A flat fork has only one task pending at a time, so unwinding it shares out little. If another worker
    /// is still idle after that, a slice makes its forks as processes, and the calls after it run in full.
    pub fn limit_calls(&mut self, has_idle_peer: bool) {
        let was_eager = self.calls.forks_eagerly != 0;
        let has_unwound = std::mem::take(&mut self.calls.unwinding.has_unwound);
        self.calls.forks_eagerly = usize::from(has_idle_peer && has_unwound && !was_eager);
        let earned = FUEL_PER_UNWOUND * self.calls.unwinding.last_depth;
        self.calls.fuel_floor = -match self.settings {
            settings if settings.stress.is_some() => STRESSED_CALL_FUEL,
            settings if settings.metronome.is_some() => URGENT_CALL_FUEL,
            _ if has_idle_peer && !was_eager && self.calls.forks_eagerly == 0 => {
                MAX_CALL_FUEL.min(URGENT_CALL_FUEL + earned)
            }
            _ => MAX_CALL_FUEL.min(CALL_FUEL + earned),
        };
    }

    /// Takes the steps of one plan, and gives the channel that the fused code provided.
    ///
    /// # Safety
    /// The plan is the one for the place that `machine` or a call has reached, with its values.
    unsafe fn rebuild(
        &mut self,
        plan: usize,
        machine: Option<FrameRef>,
        values: *const Word,
    ) -> ChannelRef {
        // SAFETY: the worker holds the tables, and nothing changes them.
        let tables = unsafe { &*std::sync::Arc::as_ptr(&self.description) };
        // SAFETY: a plan names only the values that come with it.
        let value = |index: usize| unsafe { values.add(index).read() };
        let word = |datum: &Datum, channels: &[ChannelRef]| match *datum {
            Datum::Constant { word } => word,
            Datum::Value { index } => value(index),
            Datum::High { tag, index } => tag + (value(index) >> 63),
            Datum::Low { index } => value(index) & Word::MAX,
            Datum::Address { channel } => channels[channel].address() as Word,
            Datum::Message { channel } => channels[channel].as_message().encode(),
        };
        let machine = || machine.expect("only a machine has ports");
        let mut channels = std::mem::take(&mut self.calls.unwinding.channels);
        for step in &tables.appendix.unfusions[plan] {
            // SAFETY: the graph's verifier has seen that each channel gets one client, who frees it, and
            // each frame frees itself. The types say which are streams.
            unsafe {
                match step {
                    Rebuild::Fresh => channels.push(ChannelRef::closed(&mut self.heap)),
                    Rebuild::Provided => channels.push(machine().channel()),
                    Rebuild::Used { slot } => {
                        channels.push(ChannelRef::at(machine().slot(*slot).get() as usize))
                    }
                    Rebuild::Given { value: it } => {
                        channels.push(ChannelRef::at(value(*it) as usize))
                    }
                    Rebuild::Split { stream } => channels.push(self.split(channels[*stream])),
                    Rebuild::Send { channel, to_client, words } => {
                        let direction =
                            if *to_client { Direction::ToClient } else { Direction::ToProvider };
                        if !channels[*channel].make_room(&mut self.heap, direction, words.len()) {
                            channels[*channel].replace_buffer(
                                &mut self.heap,
                                direction,
                                words.len(),
                            );
                        }
                        channels[*channel]
                            .push(direction, words.iter().map(|it| word(it, &channels)));
                    }
                    Rebuild::Spawn { provided, point, class, slots, parked_on } => {
                        let frame = self.new_process(*point, Class(*class));
                        slots
                            .iter()
                            .for_each(|it| frame.slot(it.index).set(word(&it.datum, &channels)));
                        channels[*provided].connect(frame);
                        match parked_on.map(|it| channels[it]).filter(|it| is_silent(*it)) {
                            Some(awaited) => awaited.waiter.set(Some(frame)),
                            None => self.calls.unwinding.ready.push(frame),
                        }
                    }
                }
            }
        }
        let provided = channels.pop().expect("a plan ends with the provided channel");
        channels.clear();
        self.calls.unwinding.channels = channels;
        provided
    }

    /// A process that goes on at `point`, once its slots are filled and it has a channel.
    ///
    /// # Safety
    /// As for [`FrameRef::new`].
    pub(super) unsafe fn new_process(&mut self, point: u32, class: Class) -> FrameRef {
        // SAFETY: a point lies in the function of a process.
        let code = unsafe { self.description.function((point >> 8) as usize - 1) };
        // SAFETY: by this function's contract.
        let frame = unsafe { FrameRef::new(&mut self.heap, Kind::Process, class, code) };
        frame.point.set(point);
        frame
    }
}

fn is_silent(channel: ChannelRef) -> bool {
    let is_open = channel.provider.get().is_some();
    is_open && channel.len(Direction::ToClient) == 0 && channel.waiter.get().is_none()
}

pub(super) extern "C" fn unfuse(
    worker: &mut Worker,
    machine: FrameRef,
    plan: usize,
    values: usize,
) -> Option<FrameRef> {
    // SAFETY: generated code passes its plan and its values. The new processes have the machine's
    // channels, and it returns at once.
    unsafe {
        worker.rebuild(plan, Some(machine), std::ptr::with_exposed_provenance(values));
        machine.free(&mut worker.heap);
    }
    let Unwinding { ready, depth, last_depth, has_unwound, .. } = &mut *worker.calls.unwinding;
    ready.drain(..).rev().for_each(|frame| worker.ready.push(frame));
    if *depth > 0 {
        (*last_depth, *has_unwound) = (std::mem::take(depth), true);
    }
    worker.heed_memory_limit();
    None
}

pub(super) type Unwind = extern "C" fn(&mut Worker, usize, *const Word) -> ChannelRef;

pub(super) extern "C" fn unwind(
    worker: &mut Worker,
    plan: usize,
    values: *const Word,
) -> ChannelRef {
    worker.calls.unwinding.depth += 1;
    // SAFETY: generated code passes its plan and its values.
    unsafe { worker.rebuild(plan, None, values) }
}
