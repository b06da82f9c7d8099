//! The runtime as a guest in a program of C. It never exits, prints, handles a signal or starts a thread.
//!
//! | File | Job |
//! | --- | --- |
//! | `exports` | The functions that the library's own C file calls. They test what the host passes |
//! | `abi` | The structures and numbers of the header |
//! | `handle` | What a host holds: a session with its memory, and the way out when that runs short |
//! | `arena` | That memory |
//! | `session` | Sending and receiving, in safe code |

pub mod abi;
mod arena;
pub mod exports;
mod handle;
mod session;

pub use handle::{Handle, SessionAllocator};

#[cfg(object = "library")]
#[global_allocator]
static ALLOCATOR: SessionAllocator = SessionAllocator;
