//! How queues grow, shrink and merge.
//!
//! A process that cannot go on parks on the channel and tries again when it is woken, so a wake-up
//! too many is harmless. Processes form a tree, so they cannot deadlock by themselves. The outside
//! world and splits close cycles, and a queue on such a cycle is [enlarged](ChannelRef::enlarge).

use super::channel::INLINE_WORDS;
use super::{ChannelRef, Heap, QUEUE_WORDS};
use crate::fault::{Fault, OUT_OF_MEMORY};
use crate::message::Direction::{self, ToClient, ToProvider};
use crate::message::{WORD, Word};
use std::cell::Cell;

/// The most words that a forward copies. With more to merge, it waits for one queue to drain.
const MAX_MERGED: usize = 64;
/// A cursor counts bytes in 32 bits.
const LARGEST_QUEUE_WORDS: usize = 1 << 27;

impl ChannelRef {
    /// Makes room for `words` more in `direction`, unless the queue is full.
    pub fn make_room(self, heap: &mut Heap, direction: Direction, words: usize) -> bool {
        if self.has_room(direction, words) {
            return true;
        }
        let lane = self.lane(direction);
        let (unread, capacity) = (self.len(direction), self.capacity());
        let last_burst = lane.head.get().max(0) as usize;
        let needed = (unread + words).max(last_burst);
        // Sliding the unread words down must gain enough room to pay for the copy.
        if needed <= capacity && (2 * unread <= capacity || self.is_inline()) {
            let front = self.words(self.start(), unread);
            front.iter().zip(self.unread(direction)).for_each(|(to, from)| to.set(from.get()));
            lane.head.set(self.start());
            lane.tail.set(self.start() + unread as i32 * WORD);
        } else if capacity < QUEUE_WORDS && needed <= QUEUE_WORDS {
            let grown = if unread == 0 { needed } else { needed.max(capacity * 8 / 3) };
            self.replace_buffer(heap, direction, grown.min(QUEUE_WORDS));
        } else {
            return false;
        }
        true
    }

    /// Puts `words` before those that are unread.
    pub(super) fn put_back(self, heap: &mut Heap, direction: Direction, words: &[Cell<Word>]) {
        if !words.is_empty() {
            let all: Vec<Word> =
                words.iter().chain(self.unread(direction)).map(Cell::get).collect();
            self.consume(direction, self.len(direction));
            self.replace_buffer(heap, direction, all.len());
            self.push(direction, all.into_iter());
        }
    }

    pub fn is_half_free(self, direction: Direction) -> bool {
        2 * self.len(direction) <= self.capacity()
    }

    /// Whether the buffer has its full size, and was last used in `direction`.
    pub fn may_have_been_filled(self, direction: Direction) -> bool {
        self.capacity() >= QUEUE_WORDS
            && !self.has_room(direction, self.capacity())
            && self.len(direction.reversed()) == 0
    }

    /// Doubles a queue past the usual bound, until it is [rewound](ChannelRef::rewind).
    pub fn enlarge(self, heap: &mut Heap, direction: Direction) -> Result<(), Fault> {
        let capacity = self.capacity();
        if capacity >= LARGEST_QUEUE_WORDS {
            let problem = "the unread messages on one channel need more than 1 GB";
            return Err(Fault::failed(format!("{OUT_OF_MEMORY}{problem}")));
        } else if capacity >= QUEUE_WORDS {
            self.replace_buffer(heap, direction, 2 * capacity);
        }
        Ok(())
    }

    /// Tidies a queue that has run empty in `direction`, and tells how many words it has had. Its buffer
    /// goes back to the heap, so that a long pipeline keeps reusing the few buffers that are in the cache.
    ///
    /// In a program that `has_splits`, an enlarged buffer stays. Readers that have fallen apart once tend to
    /// do so again and again, and each time it would take several inspections to grow back.
    pub(super) fn rewind(self, heap: &mut Heap, direction: Direction, has_splits: bool) -> i32 {
        let lane = self.lane(direction);
        if lane.tail.get() > 0 {
            return 0;
        }
        let burst = (lane.tail.get() - self.start()) / WORD;
        if self.len(direction.reversed()) > 0 || has_splits && self.capacity() > QUEUE_WORDS {
            lane.empty_at(self.start());
            return burst;
        }
        self.release_buffer(heap);
        if burst as usize > INLINE_WORDS {
            lane.empty_at(burst.min(QUEUE_WORDS as i32));
        }
        burst
    }

    /// Rewinds an open queue of the usual size that has run empty in `direction`, but keeps its buffer, so that
    /// the sender has room for a whole batch from its first word on. Tells whether it was such a queue.
    pub fn reuse_buffer(self, direction: Direction) -> bool {
        let is_open = self.provider.get().is_some();
        let can_reuse = is_open && self.len(direction) == 0 && self.capacity() == QUEUE_WORDS;
        if can_reuse {
            self.lane(direction).empty_at(self.start());
        }
        can_reuse
    }

    /// For a forward: leaves this channel with what is unread on it and on `used`, in order. Gives the
    /// channel to park on if that must wait.
    pub(super) fn merge(self, heap: &mut Heap, used: ChannelRef) -> Result<(), ChannelRef> {
        let (ours_up, ours_down) = (self.len(ToClient), self.len(ToProvider));
        let (theirs_up, theirs_down) = (used.len(ToClient), used.len(ToProvider));
        let (ours, theirs) = (ours_up + ours_down, theirs_up + theirs_down);
        if ours > 0 && theirs > 0 {
            let too_long = ours + theirs > MAX_MERGED;
            if theirs_down > 0 && (ours_up > 0 || too_long) {
                return Err(used);
            } else if too_long {
                return Err(self);
            } else if theirs_up > 0 {
                self.append(heap, used, ToClient);
            } else {
                used.append(heap, self, ToProvider);
                self.take_queue(heap, used);
            }
        } else if theirs > 0 {
            self.take_queue(heap, used);
        }
        Ok(())
    }

    fn append(self, heap: &mut Heap, from: ChannelRef, direction: Direction) {
        let words = from.unread(direction);
        self.make_room(heap, direction, words.len());
        self.push(direction, words.iter().map(Cell::get));
    }

    pub(super) fn take_queue(self, heap: &mut Heap, from: ChannelRef) {
        self.release_buffer(heap);
        if !from.is_inline() {
            self.end.set(from.end.get());
        }
        self.inline.iter().zip(&from.inline).for_each(|(to, from)| to.set(from.get()));
        for (to, from) in self.lanes.iter().zip(&from.lanes) {
            to.head.set(from.head.get());
            to.tail.set(from.tail.get());
        }
        from.reset();
    }
}
