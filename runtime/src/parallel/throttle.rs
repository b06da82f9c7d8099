//! Holds back a worker whose output nobody wants yet.
//!
//! A full queue stops a sender, but not a producer that spawns before it sends. Where none of its processes can
//! be left dormant, a worker of its own would fill memory with them.

use super::Member;
use crate::worker::{ChannelRef, Kind};
use std::time::{Duration, Instant};

/// A worker with less memory than this may run ahead as it likes.
const FREE_BYTES: usize = 4 << 20;
/// It still runs a slice this often, since a process here may have other channels to the outside.
const LONGEST_PAUSE: Duration = Duration::from_millis(50);
const POLL: Duration = Duration::from_micros(50);
/// With more portals than this, some is surely open.
const MAX_PORTALS: usize = 64;

/// Runs between two slices. The pause ends when a link moves, or when the others have nothing to do.
/// Tells whether there was one.
pub(super) fn pause_if_ahead(member: &mut Member) -> bool {
    let settings = member.worker.settings;
    if settings.stress.is_some() || settings.metronome.is_some() || !is_ahead(member) {
        return false;
    }
    let start = Instant::now();
    while !member.is_notified()
        && member.pool.has_other_busy_worker()
        && start.elapsed() < LONGEST_PAUSE
    {
        std::thread::sleep(POLL);
    }
    true
}

/// Whether every process here works for a client that has all the messages it can take.
fn is_ahead(member: &Member) -> bool {
    let is_remote =
        |root: &ChannelRef| root.provider.get().is_some_and(|it| it.kind == Kind::Portal);
    let mut outputs = member.portals.0.iter().filter(|it| it.is_client()).peekable();
    member.worker.heap.bytes() > FREE_BYTES
        && member.portals.0.len() <= MAX_PORTALS
        && outputs.peek().is_some()
        && outputs.all(|it| it.is_held_back())
        && member.outside_roots.iter().all(is_remote)
}
