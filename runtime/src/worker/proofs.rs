//! Parks a process whose guard is false.
//!
//! Proofs are erased, so a false guard is a receive of a proof that the peer never sends. The process parks
//! on that channel like any receiver. That starts a lazy peer, and lets an inspection follow the wait to its
//! cause: an overflow, the end of an input, or `--until`.

use super::{Awaited, ChannelRef, FrameRef, Worker};

/// Implements [`Service::AwaitProof`](super::layout::Service::AwaitProof).
///
/// It replaces the code of `frame`, so that a spurious wake-up parks the process again.
pub(super) extern "C" fn await_proof(
    worker: &mut Worker,
    frame: FrameRef,
    encoded_channel: usize,
    _: usize,
) -> Option<FrameRef> {
    worker.complete_handoffs(frame);
    frame.awaits.set(Awaited::Message);
    match encoded_channel.checked_sub(1) {
        None => frame.code.set(park_on_provided_channel),
        Some(slot) => {
            // The generated code never resumes, so the order of the channels in the frame is free.
            frame.slot(slot).swap(frame.slot(get_first_channel_slot(worker, frame)));
            frame.code.set(park_on_first_used_channel);
        }
    }
    Some(frame)
}

extern "C" fn park_on_provided_channel(_: &mut Worker, frame: FrameRef) -> Option<FrameRef> {
    frame.channel().park(frame)
}

extern "C" fn park_on_first_used_channel(worker: &mut Worker, frame: FrameRef) -> Option<FrameRef> {
    let address = frame.slot(get_first_channel_slot(worker, frame)).get();
    // SAFETY: the point of the frame records that the slot holds a channel.
    unsafe { ChannelRef::at(address as usize) }.park(frame)
}

fn get_first_channel_slot(worker: &Worker, frame: FrameRef) -> usize {
    worker.find_first_channel_slot(frame).expect("the process holds the channel of its guard")
}
