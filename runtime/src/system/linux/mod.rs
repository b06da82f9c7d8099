//! What is particular to Linux.

mod affinity;
mod cgroup;
mod stack;

pub(crate) use affinity::SavedAffinity;
pub(super) use stack::stack_extent;

use std::path::Path;

/// `nfds_t`
pub(super) type PollCount = std::ffi::c_ulong;
/// `pthread_key_t`
pub(super) type Key = std::ffi::c_uint;

/// The bytes that the machine has, or the process's control groups if they allow less.
pub(super) fn total_memory() -> Option<u64> {
    let machine = std::fs::read_to_string("/proc/meminfo").unwrap_or_default();
    let kilobytes = machine.split_whitespace().find_map(|word| word.parse::<u64>().ok());
    let physical = kilobytes.map(|kilobytes| kilobytes.saturating_mul(1024));
    cgroup::limit(Path::new("/")).into_iter().chain(physical).min()
}
