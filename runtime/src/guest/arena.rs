//! All the memory of one session. It can be given back without a look at what is in it.
//!
//! Small blocks are carved from slabs, and go to a free list for each power of two. So once a session has
//! warmed up, it no longer calls its host's allocator.

use super::abi::{Allocate, Options, Release};
use crate::fault::Shortage;
use std::alloc::Layout;
use std::ffi::c_void;
use std::ptr::NonNull;

/// That of a slab, and of a chunk of a worker's heap.
const SLAB_BYTES: usize = 256 << 10;
const LARGEST_SMALL_BYTES: usize = SLAB_BYTES / 4;
const CLASSES: usize = LARGEST_SMALL_BYTES.ilog2() as usize + 1;
/// No type of the runtime needs more.
const ALIGNMENT: usize = 128;
const SPARE_SLABS: usize = 2;

/// The allocator that the host has chosen.
#[derive(Clone, Copy)]
pub(super) struct Host {
    allocate: Allocate,
    release: Release,
    context: *mut c_void,
}

/// It stands just before each block that has come from the host, in a list of them all.
struct Header {
    previous: Option<NonNull<Header>>,
    next: Option<NonNull<Header>>,
    /// What the host gave, and its size.
    start: NonNull<u8>,
    bytes: usize,
}

pub(super) struct Arena {
    host: Host,
    newest: Option<NonNull<Header>>,
    /// The bytes that it has from the host, and the most that it may have.
    bytes: usize,
    limit: usize,
    /// Each free block starts with the next.
    free: [Option<NonNull<u8>>; CLASSES],
    slab: NonNull<u8>,
    carved: usize,
    spares: [Option<NonNull<u8>>; SPARE_SLABS],
}

unsafe extern "C" {
    fn malloc(bytes: usize) -> *mut c_void;
    fn free(block: *mut c_void);
}

impl Host {
    /// The C library's, unless the options have both functions of another.
    pub fn of(options: &Options) -> Host {
        extern "C" fn allocate(_: *mut c_void, bytes: usize) -> *mut c_void {
            // SAFETY: `malloc` accepts any size, and reports failure with a null pointer.
            unsafe { malloc(bytes) }
        }
        unsafe extern "C" fn release(_: *mut c_void, block: *mut c_void) {
            // SAFETY: the block came from `malloc`.
            unsafe { free(block) }
        }
        let (allocate, release) =
            options.allocate.zip(options.release).unwrap_or((allocate, release));
        Host { allocate, release, context: options.context }
    }

    /// It is aligned as by `malloc`.
    pub fn allocate(self, bytes: usize) -> Option<NonNull<u8>> {
        // SAFETY: the header says what the function has to do.
        NonNull::new(unsafe { (self.allocate)(self.context, bytes) }.cast())
    }

    /// # Safety
    /// `block` came from [`Host::allocate`], and is not used again.
    pub unsafe fn release(self, block: NonNull<u8>) {
        // SAFETY: by this function's contract.
        unsafe { (self.release)(self.context, block.as_ptr().cast()) }
    }
}

impl Arena {
    pub fn new(host: Host, limit: usize) -> Arena {
        let (slab, carved) = (NonNull::dangling(), SLAB_BYTES);
        let (free, spares) = ([None; CLASSES], [None; SPARE_SLABS]);
        Arena { host, newest: None, bytes: 0, limit, free, slab, carved, spares }
    }

    pub fn host(&self) -> Host {
        self.host
    }

    pub fn lower_limit(&mut self, bytes: usize) {
        self.limit = self.limit.min(bytes);
    }

    pub fn allocate(&mut self, layout: Layout) -> Result<NonNull<u8>, Shortage> {
        assert!(layout.align() <= ALIGNMENT);
        let Some(class) = class_of(layout) else { return self.take_large(layout.size()) };
        if let Some(block) = self.free[class] {
            // SAFETY: a free block starts with the rest of its list.
            self.free[class] = unsafe { block.cast().read() };
            return Ok(block);
        }
        let mut start = self.carved.next_multiple_of(ALIGNMENT.min(1 << class));
        if start + (1 << class) > SLAB_BYTES {
            (self.slab, start) = (self.take_large(SLAB_BYTES)?, 0);
        }
        self.carved = start + (1 << class);
        // SAFETY: the block lies inside the slab.
        Ok(unsafe { self.slab.add(start) })
    }

    /// # Safety
    /// `block` came from [`Arena::allocate`] with this layout, and is not used again.
    pub unsafe fn release(&mut self, block: NonNull<u8>, layout: Layout) {
        // SAFETY: a small block is aligned and holds a link, and a large one has a header.
        unsafe {
            match class_of(layout) {
                Some(class) => block.cast().write(self.free[class].replace(block)),
                None => self.give_back(block.cast::<Header>().sub(1)),
            }
        }
    }

    /// Takes what a fused stream may still need, as far as there is memory for it.
    pub fn reserve(&mut self) {
        self.spares = self.spares.map(|spare| spare.or_else(|| self.take(SLAB_BYTES).ok()));
    }

    /// # Safety
    /// None of its blocks is used again.
    pub unsafe fn release_all(mut self) {
        while let Some(header) = self.newest {
            // SAFETY: by this function's contract.
            unsafe { self.give_back(header) };
        }
    }

    fn take_large(&mut self, bytes: usize) -> Result<NonNull<u8>, Shortage> {
        let spare = self.spares.iter_mut().filter(|_| bytes <= SLAB_BYTES).find_map(Option::take);
        spare.map_or_else(|| self.take(bytes), Ok)
    }

    fn take(&mut self, wanted: usize) -> Result<NonNull<u8>, Shortage> {
        let bytes = wanted + size_of::<Header>() + ALIGNMENT;
        if bytes > self.limit.saturating_sub(self.bytes) {
            return Err(Shortage::Limit(self.limit));
        }
        let start = self.host.allocate(bytes).ok_or(Shortage::System)?;
        self.bytes += bytes;
        let offset = (start.addr().get() + size_of::<Header>()).next_multiple_of(ALIGNMENT);
        // SAFETY: there is room for the header and the padding, and the list has only live headers.
        unsafe {
            let block = start.add(offset - start.addr().get());
            let header = block.cast::<Header>().sub(1);
            header.write(Header { previous: None, next: self.newest, start, bytes });
            self.newest.replace(header).inspect(|next| (*next.as_ptr()).previous = Some(header));
            Ok(block)
        }
    }

    /// # Safety
    /// `header` is in the list, and its block is not used again.
    unsafe fn give_back(&mut self, header: NonNull<Header>) {
        // SAFETY: by this function's contract.
        unsafe {
            let Header { previous, next, start, bytes } = header.read();
            next.inspect(|next| (*next.as_ptr()).previous = previous);
            *previous.map_or(&mut self.newest, |it| &mut (*it.as_ptr()).next) = next;
            self.bytes -= bytes;
            self.host.release(start);
        }
    }
}

/// A block of class `c` has `2^c` bytes. A large one has no class.
fn class_of(layout: Layout) -> Option<usize> {
    let bytes = layout.size().max(layout.align()).max(size_of::<usize>());
    (bytes <= LARGEST_SMALL_BYTES).then(|| bytes.next_power_of_two().ilog2() as usize)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn blocks_are_aligned_and_apart_and_count_against_the_limit() {
        const LIMIT: usize = 8 << 20;
        let mut arena = Arena::new(Host::of(&Options::default()), LIMIT);
        let (mut live, mut seed) = (Vec::<(NonNull<u8>, Layout, u8)>::new(), 1_usize);
        let mut below = |bound: usize| {
            seed = seed.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
            (seed >> 33) % bound
        };
        let mut shortages = 0;
        for mark in (0..4000).map(|round| round as u8) {
            let most = 1 << below(20);
            let layout = Layout::from_size_align(1 + below(most), 1 << below(8)).unwrap();
            match arena.allocate(layout) {
                Ok(block) => {
                    assert!(block.addr().get().is_multiple_of(layout.align()));
                    // SAFETY: the block has that size.
                    unsafe { block.write_bytes(mark, layout.size()) };
                    live.push((block, layout, mark));
                }
                Err(shortage) => shortages += usize::from(shortage == Shortage::Limit(LIMIT)),
            }
            if below(3) > 0 && !live.is_empty() {
                let (block, layout, mark) = live.swap_remove(below(live.len()));
                // SAFETY: it is live, and is forgotten.
                unsafe {
                    let bytes = std::slice::from_raw_parts(block.as_ptr(), layout.size());
                    assert!(bytes.iter().all(|byte| *byte == mark));
                    arena.release(block, layout);
                }
            }
            assert!(arena.bytes <= LIMIT);
        }
        assert!(shortages > 0);
        // SAFETY: the blocks are not used again.
        unsafe { arena.release_all() };
    }
}
