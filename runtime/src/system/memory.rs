//! Where a run's memory comes from, and how much the machine has.

use super::os;
use crate::fault::Fault;
use std::alloc::Layout;
use std::ptr::NonNull;

/// The host of a run gives it memory, and decides what happens when there is none.
pub(crate) trait Memory: Sync {
    /// The size is not zero.
    fn allocate(&self, layout: Layout) -> NonNull<u8>;

    /// # Safety
    /// `block` came from [`Memory::allocate`] with this layout, and is not used again.
    unsafe fn release(&self, block: NonNull<u8>, layout: Layout);

    /// The fault with which the run should stop in good order, once it has reached its limit.
    fn exhaustion(&self) -> Option<Fault>;
}

/// Most of the bytes that the process can have. The kernel would not refuse an allocation beyond those; it
/// would kill the process later.
pub(crate) fn available_memory() -> Option<u64> {
    os::total_memory().map(|bytes| bytes / 10 * 9)
}
