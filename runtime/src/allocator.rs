//! The memory of a whole process, under one limit. Running out is exit code 3 and a message, on any thread.

use crate::fault::{Fault, OUT_OF_MEMORY, Shortage, Status};
use crate::system::{Memory, available_memory, process};
use std::alloc::{GlobalAlloc, Layout, System};
use std::io::Write;
use std::ptr::NonNull;
use std::sync::atomic::{AtomicBool, AtomicIsize, Ordering::Relaxed};

/// Zero while there is no limit, and then nothing is counted.
static LIMIT: AtomicIsize = AtomicIsize::new(0);
static USED: AtomicIsize = AtomicIsize::new(0);

/// The system's allocator, counted. A binary that runs programs makes it the global one.
pub struct Allocator;

// SAFETY: every call goes to `System` unchanged.
unsafe impl GlobalAlloc for Allocator {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        charge(layout.size() as isize);
        // SAFETY: the caller's promises are those that `System` needs.
        or_exit(unsafe { System.alloc(layout) })
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        charge(-(layout.size() as isize));
        // SAFETY: as above.
        unsafe { System.dealloc(block, layout) }
    }

    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        charge(size as isize - layout.size() as isize);
        // SAFETY: as above.
        or_exit(unsafe { System.realloc(block, layout, size) })
    }
}

impl Memory for Allocator {
    fn allocate(&self, layout: Layout) -> NonNull<u8> {
        assert!(layout.size() > 0);
        // SAFETY: the size is not zero.
        NonNull::new(unsafe { self.alloc(layout) }).expect("the allocator exits on failure")
    }

    unsafe fn release(&self, block: NonNull<u8>, layout: Layout) {
        // SAFETY: by this function's contract.
        unsafe { self.dealloc(block.as_ptr(), layout) }
    }

    fn exhaustion(&self) -> Option<Fault> {
        let limit = memory_limit().filter(|bytes| USED.load(Relaxed) > *bytes as isize)?;
        Some(Fault::failed(Shortage::Limit(limit).to_string()))
    }
}

/// Sets the limit for the whole process: `requested`, but no more than is available.
pub(crate) fn set_limit(requested: Option<u64>) {
    let limit = available_memory().into_iter().chain(requested).min().unwrap_or(0);
    LIMIT.store(limit.try_into().unwrap_or(isize::MAX), Relaxed);
}

/// In bytes.
pub(crate) fn memory_limit() -> Option<usize> {
    Some(LIMIT.load(Relaxed) as usize).filter(|bytes| *bytes > 0)
}

fn charge(bytes: isize) {
    /// What may be allocated while the program stops.
    const SLACK: isize = 4 << 20;
    let limit = LIMIT.load(Relaxed);
    if limit > 0 && (USED.fetch_add(bytes, Relaxed) + bytes).saturating_sub(SLACK) > limit {
        exit(" the limit allows\n");
    }
}

fn or_exit(block: *mut u8) -> *mut u8 {
    if block.is_null() { exit(" the system allows\n") } else { block }
}

/// Allocates nothing and runs no exit handlers.
fn exit(ending: &str) -> ! {
    static EXITING: AtomicBool = AtomicBool::new(false);
    while EXITING.swap(true, Relaxed) {
        std::thread::yield_now();
    }
    for part in ["error: ", OUT_OF_MEMORY, "more is needed than", ending] {
        let _ = std::io::stderr().write_all(part.as_bytes());
    }
    process::exit_at_once(Status::Failed as u8)
}
