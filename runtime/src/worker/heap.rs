//! A worker's heap: a free list for each size, carved from chunks that last until the run ends.
//! A block may be freed on another worker than the one that carved it.

use super::layout::Class;
use crate::system::Memory;
use std::alloc::Layout;
use std::ptr::NonNull;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard};

const CHUNK_BYTES: usize = 256 << 10;
const RUN_BYTES: usize = 4 << 10;
/// How many free blocks of a size a worker keeps when another asks for memory.
const KEPT_BLOCKS: usize = 64;
/// It keeps none that are larger than this. The first worker enlarges the queues of all, and would
/// never get those buffers back.
const LARGEST_KEPT_BYTES: usize = 8 << 10;

#[derive(Default)]
#[repr(transparent)]
pub(super) struct FreeList(Option<NonNull<FreeList>>);

// SAFETY: a list owns its blocks.
unsafe impl Send for FreeList {}

impl FreeList {
    fn push(&mut self, block: NonNull<u8>) {
        let block = block.cast::<FreeList>();
        // SAFETY: the caller gives up the block, which is aligned and holds a link.
        unsafe { block.write(std::mem::take(self)) };
        self.0 = Some(block);
    }

    fn pop(&mut self) -> Option<NonNull<u8>> {
        let block = self.0?;
        // SAFETY: a free block starts with the rest of the list.
        *self = unsafe { block.read() };
        Some(block.cast())
    }

    fn rest(&mut self) -> Option<&mut FreeList> {
        // SAFETY: as in `pop`.
        self.0.map(|mut block| unsafe { block.as_mut() })
    }

    pub fn count(&mut self) -> usize {
        let (mut list, mut count) = (self, 0);
        while let Some(rest) = list.rest() {
            (list, count) = (rest, count + 1);
        }
        count
    }

    fn split_after(&mut self, kept: usize) -> Option<FreeList> {
        let tail = (0..kept).try_fold(self, |list, _| list.rest())?;
        tail.0.is_some().then(|| std::mem::take(tail))
    }
}

/// It must outlive all workers of the run, since they may have its blocks.
#[repr(C)]
pub(crate) struct Heap {
    /// Generated code takes blocks from these lists, and puts them back.
    pub(super) free: [FreeList; Class::COUNT],
    chunks: Box<Chunks>,
    spares: Arc<Spares>,
}

/// The memory that one worker has taken from its host.
struct Chunks {
    memory: &'static dyn Memory,
    chunks: Vec<(NonNull<u8>, Layout)>,
    /// How much of the last chunk is carved.
    used: usize,
    carved_blocks: usize,
    shortages_seen: usize,
    has_hit_limit: bool,
}

// SAFETY: it owns the chunks.
unsafe impl Send for Chunks {}

impl Chunks {
    fn has(&self, bytes: usize) -> bool {
        self.chunks.last().is_some_and(|(_, layout)| self.used + bytes <= layout.size())
    }

    fn carve(&mut self, bytes: usize) -> NonNull<u8> {
        if !self.has(bytes) {
            let layout = Layout::from_size_align(bytes.max(CHUNK_BYTES), 64).expect("it is small");
            self.chunks.push((self.memory.allocate(layout), layout));
            self.used = 0;
        }
        let (chunk, _) = self.chunks[self.chunks.len() - 1];
        // SAFETY: the last chunk has `bytes` left after `used`.
        let run = unsafe { chunk.add(self.used) };
        self.used += bytes.next_multiple_of(64);
        run
    }
}

impl Drop for Chunks {
    fn drop(&mut self) {
        for (chunk, layout) in self.chunks.drain(..) {
            // SAFETY: it came from `allocate` with this layout, and the run is over.
            unsafe { self.memory.release(chunk, layout) };
        }
    }
}

/// Free blocks that workers have given up. Without this, memory would pile up on one worker when it
/// frees what another spawns. It has a lock of its own, since allocation happens under the pool's.
#[derive(Default)]
pub(crate) struct Spares {
    lists: Mutex<[Vec<FreeList>; Class::COUNT]>,
    /// How often a worker has found none, and taken more from the system.
    shortages: AtomicUsize,
}

impl Spares {
    fn lists(&self) -> MutexGuard<'_, [Vec<FreeList>; Class::COUNT]> {
        self.lists.lock().expect("workers do not panic")
    }

    pub fn count(&self) -> usize {
        self.lists().iter_mut().flatten().map(FreeList::count).sum()
    }
}

impl Heap {
    pub fn new(memory: &'static dyn Memory, spares: Arc<Spares>) -> Heap {
        let chunks = Chunks {
            memory,
            chunks: Vec::new(),
            used: 0,
            carved_blocks: 0,
            shortages_seen: 0,
            has_hit_limit: false,
        };
        Heap { free: Default::default(), chunks: Box::new(chunks), spares }
    }

    /// How many blocks it has carved, less those that it has free. That walks all its free memory.
    pub fn balance(&mut self) -> isize {
        let free: usize = self.free.iter_mut().map(FreeList::count).sum();
        self.chunks.carved_blocks as isize - free as isize
    }

    /// About how much it has taken from its host.
    pub fn bytes(&self) -> usize {
        self.chunks.chunks.len() * CHUNK_BYTES
    }

    /// Whether it has grown past its host's limit.
    pub(super) fn has_hit_limit(&self) -> bool {
        self.chunks.has_hit_limit
    }

    pub(super) fn allocate(&mut self, class: Class) -> NonNull<u8> {
        loop {
            match self.free_list(class).pop() {
                Some(block) => return block,
                None => self.refill(class),
            }
        }
    }

    /// # Safety
    /// `block` is of this class, comes from a heap of the same run, and is not used again.
    pub(super) unsafe fn free(&mut self, block: NonNull<u8>, class: Class) {
        self.free_list(class).push(block);
    }

    fn free_list(&mut self, class: Class) -> &mut FreeList {
        &mut self.free[usize::from(class.0) % Class::COUNT]
    }

    /// Adds at least one block to a free list that is empty or nearly so.
    #[cold]
    pub(super) fn refill(&mut self, class: Class) {
        let size = class.bytes();
        let count = (RUN_BYTES / size).max(1);
        let spare = self.spares.lists()[usize::from(class.0)].pop();
        if let Some(mut spare) = spare {
            while let Some(block) = self.free_list(class).pop() {
                spare.push(block);
            }
            *self.free_list(class) = spare;
            return;
        }
        if !self.chunks.has(count * size) {
            self.spares.shortages.fetch_add(1, Relaxed);
            self.chunks.shortages_seen += 1;
        }
        let run = self.chunks.carve(count * size);
        self.chunks.carved_blocks += count;
        for index in (0..count).rev() {
            // SAFETY: the run holds `count` blocks.
            unsafe { self.free(run.add(index * size), class) };
        }
        self.chunks.has_hit_limit = self.chunks.memory.exhaustion().is_some();
    }

    /// Gives up the free blocks that this worker can do without, if another has run short.
    pub fn share_surplus(&mut self) {
        let shortages = self.spares.shortages.load(Relaxed);
        if std::mem::replace(&mut self.chunks.shortages_seen, shortages) != shortages {
            let mut spares = self.spares.lists();
            for ((list, spare), class) in self.free.iter_mut().zip(spares.iter_mut()).zip(0..) {
                let kept = if Class(class).bytes() > LARGEST_KEPT_BYTES { 0 } else { KEPT_BLOCKS };
                spare.extend(list.split_after(kept));
            }
        }
    }
}
