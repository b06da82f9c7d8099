//! Numbers in the host's memory.

use crate::formats::Packing;
use crate::formats::sample::Bytes;

/// Those that are still to be read, or the room for those that are still to be written.
#[derive(Clone, Copy)]
pub(crate) struct Block {
    pub(super) packing: Packing,
    start: *mut u8,
    /// How many of its bytes have been read or written.
    used: usize,
    size: usize,
}

impl Block {
    /// # Safety
    /// `start` leads to `count` numbers, which may be read, or written if it is for output. Nobody else touches
    /// them while a copy of the block is in use, though another block may have the same.
    pub unsafe fn new(packing: Packing, start: *mut u8, count: usize) -> Block {
        let start = if count == 0 { std::ptr::dangling_mut() } else { start };
        Block { packing, start, used: 0, size: count * packing.bytes() }
    }

    pub fn next(self) -> *mut u8 {
        self.start.wrapping_add(self.used)
    }

    /// How many numbers are left.
    pub fn left(self) -> usize {
        self.room() / self.packing.bytes()
    }

    pub(super) fn unread(&self) -> &[u8] {
        // SAFETY: by the contract of `new`. A port holds one such slice at a time.
        unsafe { std::slice::from_raw_parts(self.next(), self.room()) }
    }

    pub(super) fn skip(&mut self, bytes: usize) {
        assert!(bytes <= self.room());
        self.used += bytes;
    }
}

impl Bytes for Block {
    fn length(&self) -> usize {
        self.used
    }

    fn room(&self) -> usize {
        self.size - self.used
    }

    fn grow(&mut self, count: usize) -> &mut [u8] {
        let first = self.next();
        self.skip(count);
        // SAFETY: as in `unread`, and `skip` has seen that there is room.
        unsafe { std::slice::from_raw_parts_mut(first, count) }
    }

    fn truncate(&mut self, length: usize) {
        self.used = self.used.min(length);
    }
}
