//! The bounds that turn a runaway input into a quick refusal. `docs/checker.md` lists them.

/// Bytes of source in one program, with everything that it includes.
pub const SOURCE_BYTES: usize = 64 << 20;

/// The depth of any type, expression or process. A sequence of actions has depth one.
pub const NESTING: usize = 1000;

/// Runs `work` on a stack that is deep enough to recurse over any tree within [`NESTING`].
///
/// The stack is address space only: pages that are never reached cost nothing.
pub fn with_deep_stack<T>(work: impl FnOnce() -> T) -> T {
    const NEEDED: usize = if cfg!(debug_assertions) { 96 << 20 } else { 24 << 20 };
    const SIZE: usize = NEEDED + (8 << 20);
    if stacker::remaining_stack().is_none_or(|left| left < NEEDED) {
        // stacker panics where memory is capped. The allocator reports that properly, so it goes first.
        drop(std::hint::black_box(Vec::<u8>::with_capacity(SIZE + (1 << 20))));
    }
    stacker::maybe_grow(NEEDED, SIZE, work)
}
