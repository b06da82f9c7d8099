//! Holds back a producer that spawns its *successor* before it sends.
//!
//! No queue does that, since each successor has a channel of its own. So now and then one is left *dormant*:
//! parked on its channel, until its client waits there or sends. Nothing can tell, as long as the run has
//! one output, which asks for all that it needs.

use super::{Awaited, ChannelRef, FrameRef, Settings, Worker};
use crate::message::Direction::ToProvider;

/// So many start at once, which is enough to keep other workers busy with what they spawn.
const EAGER_SUCCESSORS: i64 = 255;
const STRESSED_EAGER_SUCCESSORS: i64 = 1;

/// How many successors may start before the next is dormant.
pub(super) fn allowance(settings: Settings) -> i64 {
    match settings {
        Settings { may_wait_for_demand: false, .. } => i64::MAX,
        Settings { stress: Some(_), .. } => STRESSED_EAGER_SUCCESSORS,
        _ => EAGER_SUCCESSORS,
    }
}

pub(super) extern "C" fn defer(
    worker: &mut Worker,
    successor: FrameRef,
    _: usize,
    _: usize,
) -> Option<FrameRef> {
    worker.successors = allowance(worker.settings);
    successor.awaits.set(Awaited::Client);
    successor.channel().park(successor)
}

impl Worker {
    /// Starts the provider of `channel` if it is a dormant successor.
    pub fn wake_if_dormant(&mut self, channel: ChannelRef) {
        if let Some(waiter) = channel.waiter.get()
            && waiter.awaits.get() == Awaited::Client
        {
            waiter.awaits.set(Awaited::Message);
            self.wake(channel);
        }
    }
}

/// For a forward: a dormant provider of `used` stays so, unless its new client has already turned to it.
pub(super) fn keep_dormant(used: ChannelRef, provided: ChannelRef) -> bool {
    let is_kept = used.waiter.get().is_some_and(|it| it.awaits.get() == Awaited::Client)
        && provided.waiter.get().is_none()
        && provided.len(ToProvider) == 0;
    if is_kept {
        provided.waiter.swap(&used.waiter);
    }
    is_kept
}
