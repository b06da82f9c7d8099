//! The operating system. What Linux and macOS do not share is in their own modules, and nothing here has
//! global state.

mod descriptor;
mod interrupt;
#[cfg(target_os = "linux")]
mod linux;
#[cfg(target_os = "macos")]
mod macos;
mod memory;
pub(crate) mod process;
mod thread;

#[cfg(target_os = "linux")]
use linux as os;
#[cfg(target_os = "macos")]
use macos as os;

pub(crate) use descriptor::{
    Destination, OutputMonitor, file_identity, is_readable, named_descriptor, standard_input,
};
pub(crate) use interrupt::Interrupt;
pub(crate) use memory::{Memory, available_memory};
pub(crate) use os::SavedAffinity;
pub(crate) use thread::{Thread, ThreadKey, stack_address, stack_below};
