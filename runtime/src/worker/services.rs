//! The slow paths that generated code calls: see [`Service`](super::layout::Service).

use super::layout::{Class, Halt};
use super::proofs::await_proof;
use super::{Awaited, ChannelRef, FrameRef, QUEUE_WORDS, Worker, row, successors, unfuse};
use crate::description::{ExactAction, ExactStep, Overflow};
use crate::fault::Fault;
use crate::message::{CLOCK_BASE, Direction, Word};

pub(super) type Service = extern "C" fn(&mut Worker, FrameRef, usize, usize) -> Option<FrameRef>;

/// In the order of the enumeration.
pub(super) const SERVICES: [Service; 9] = [
    make_room,
    drained,
    release_buffer,
    refill,
    forward,
    await_proof,
    preempt,
    halt,
    take_exact_step,
];

/// In the order of [`FusedService`](super::layout::FusedService).
pub(super) const FUSED_SERVICES: [Service; 7] =
    [starve, park, release, close, unfuse::unfuse, row::run, successors::defer];

/// A process that has queued this many words has made a batch worth passing on.
const BATCH_WORDS: usize = QUEUE_WORDS / 2;

fn direction(bit: usize) -> Direction {
    if bit & 1 == Direction::ToClient as usize {
        Direction::ToClient
    } else {
        Direction::ToProvider
    }
}

extern "C" fn make_room(
    worker: &mut Worker,
    frame: FrameRef,
    channel: usize,
    request: usize,
) -> Option<FrameRef> {
    // SAFETY: generated code passes a channel that the process holds.
    let channel = unsafe { ChannelRef::at(channel) };
    let has_room = channel.make_room(&mut worker.heap, direction(request), request / 2);
    worker.heed_memory_limit();
    if has_room {
        frame.awaits.set(Awaited::Message);
        Some(frame)
    } else {
        frame.awaits.set(Awaited::Room);
        channel.park(frame)
    }
}

/// The end of a batch of input. The process has woken its consumer, and its producer may be ready
/// too. A full batch of output goes on first, while it is in the cache; a small one waits to grow.
pub(super) extern "C" fn drained(
    worker: &mut Worker,
    frame: FrameRef,
    channel: usize,
    incoming: usize,
) -> Option<FrameRef> {
    // SAFETY: generated code passes a channel that the process holds.
    let channel = unsafe { ChannelRef::at(channel) };
    worker.drained(channel, direction(incoming));
    let producer = channel.park(frame);
    let (consumer, words) = match fullest_output(worker, frame) {
        Some((output, words)) if output != channel => (worker.ready.pop(), words),
        _ => return producer,
    };
    if words >= BATCH_WORDS {
        producer.inspect(|producer| worker.ready.push(*producer));
        return consumer;
    }
    let producer = producer.or_else(|| worker.ready.pop());
    consumer.inspect(|consumer| worker.ready.push(*consumer));
    producer
}

/// The channel on which a suspended process has sent the most unread words.
fn fullest_output(worker: &Worker, frame: FrameRef) -> Option<(ChannelRef, usize)> {
    let used = worker.used_channels(frame).into_iter().flatten();
    let outputs = used.map(|channel| (channel, channel.len(Direction::ToProvider)));
    let provided = (frame.channel(), frame.channel().len(Direction::ToClient));
    outputs.chain([provided]).max_by_key(|(_, words)| *words).filter(|(_, words)| *words > 0)
}

extern "C" fn starve(
    worker: &mut Worker,
    frame: FrameRef,
    address: usize,
    incoming: usize,
) -> Option<FrameRef> {
    // SAFETY: generated code passes a channel that the process holds.
    let channel = unsafe { ChannelRef::at(address) };
    if !channel.is_inline() {
        return drained(worker, frame, address, incoming);
    }
    channel.lane(direction(incoming)).empty_at(channel.start());
    channel.park(frame)
}

extern "C" fn park(_: &mut Worker, frame: FrameRef, channel: usize, _: usize) -> Option<FrameRef> {
    // SAFETY: generated code passes a channel that the process holds.
    unsafe { ChannelRef::at(channel) }.park(frame)
}

extern "C" fn release(
    worker: &mut Worker,
    _: FrameRef,
    channel: usize,
    _: usize,
) -> Option<FrameRef> {
    // SAFETY: generated code passes a closed channel that the process uses, and lets go of it.
    unsafe { ChannelRef::at(channel).free(&mut worker.heap) };
    None
}

extern "C" fn close(worker: &mut Worker, frame: FrameRef, _: usize, _: usize) -> Option<FrameRef> {
    let client = frame.channel().close();
    // SAFETY: the process has no channels left, and returns at once.
    unsafe { frame.free(&mut worker.heap) };
    client
}

extern "C" fn release_buffer(
    worker: &mut Worker,
    frame: FrameRef,
    channel: usize,
    _: usize,
) -> Option<FrameRef> {
    // SAFETY: generated code passes a channel that the process holds.
    unsafe { ChannelRef::at(channel) }.release_buffer(&mut worker.heap);
    Some(frame)
}

extern "C" fn refill(
    worker: &mut Worker,
    frame: FrameRef,
    class: usize,
    _: usize,
) -> Option<FrameRef> {
    worker.heap.refill(Class(class as u8));
    worker.heed_memory_limit();
    Some(frame)
}

extern "C" fn forward(
    worker: &mut Worker,
    frame: FrameRef,
    used: usize,
    _: usize,
) -> Option<FrameRef> {
    // SAFETY: the process is the client of that channel, and returns at once.
    let forwarded = unsafe { worker.forward(frame, ChannelRef::at(used)) };
    forwarded.err().and_then(|channel| channel.park(frame))
}

pub(super) extern "C" fn split(
    worker: &mut Worker,
    frame: FrameRef,
    stream: usize,
    slot: usize,
) -> Option<FrameRef> {
    // SAFETY: generated code passes a channel that the process uses, and whose type is a stream.
    let second = unsafe { worker.split(ChannelRef::at(stream)) };
    frame.slot(slot).set(second.address() as Word);
    worker
        .observer
        .chains
        .iter_mut()
        .for_each(|chains| chains.open(second.address(), Some(stream)));
    worker.heed_memory_limit();
    Some(frame)
}

extern "C" fn preempt(
    worker: &mut Worker,
    frame: FrameRef,
    _: usize,
    _: usize,
) -> Option<FrameRef> {
    worker.ready.preempt(frame);
    None
}

extern "C" fn halt(
    worker: &mut Worker,
    frame: FrameRef,
    site: usize,
    reason: usize,
) -> Option<FrameRef> {
    let declared = worker.description.appendix.externs.iter().find(|it| it.site == site);
    let site = &worker.description.sites[site];
    let (state, fault) = match reason {
        _ if reason == Halt::Stuck as usize => (Awaited::Stuck, None),
        _ if let Some(function) = declared => {
            (Awaited::Failed, Some(Fault::negative_result(site, &function.name)))
        }
        _ if reason == Halt::Overflow as usize => (Awaited::Failed, Some(Fault::overflow(site))),
        _ if worker.settings.until.is_some() => (Awaited::PastUntil, None),
        _ => (Awaited::Failed, Some(Fault::tick_past_limit(site))),
    };
    frame.awaits.set(state);
    worker.complete_handoffs(frame);
    worker.incidents.has_halted = true;
    worker.incidents.failures.extend(fault.map(|fault| (frame, fault)));
    None
}

extern "C" fn take_exact_step(
    worker: &mut Worker,
    frame: FrameRef,
    step_index: usize,
    _: usize,
) -> Option<FrameRef> {
    apply_exact_step(worker, frame, step_index)
        .unwrap_or_else(|Overflow(site)| halt(worker, frame, site, Halt::Overflow as usize))
}

/// Returns the frame to run next.
fn apply_exact_step(
    worker: &mut Worker,
    frame: FrameRef,
    step_index: usize,
) -> Result<Option<FrameRef>, Overflow> {
    let ExactStep { action, term } = &worker.description.exact_steps[step_index];
    let value_of = |slot| frame.slot(slot).get();
    let clock_slot = worker.point_of(frame).and_then(|point| point.clock);
    let get_clock = || frame.slot(clock_slot.expect("delays and counted work have a clock"));
    match *action {
        ExactAction::Guard { encoded_channel } => {
            if !term.holds_exactly(&value_of)? {
                return Ok(await_proof(worker, frame, encoded_channel, 0));
            }
        }
        ExactAction::Delay => {
            let ticks = term.evaluate_to_amount(&value_of)?.try_into().unwrap_or(i64::MAX);
            get_clock().update(|clock| clock.wrapping_sub(ticks));
        }
        ExactAction::Work => {
            let amount = term.evaluate_to_amount(&value_of)?;
            worker.observer.work(frame, amount, CLOCK_BASE - get_clock().get());
        }
        ExactAction::Bind { slot, site } => {
            let word = term.evaluate_to_word(&value_of, site)?;
            if let Some(slot) = slot {
                frame.slot(slot).set(word);
            }
        }
    }
    Ok(Some(frame))
}
