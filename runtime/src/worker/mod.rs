//! One worker: its processes, their channels, its heap and its scheduler. Nothing here is atomic,
//! because every frame and channel belongs to one worker at a time.
//!
//! [`FrameRef`] and [`ChannelRef`] are raw handles, copied freely. Linearity says when each block dies,
//! so making a handle and freeing a block are `unsafe`, and using a handle in between is not.

mod census;
mod chains;
mod channel;
mod frame;
mod heap;
pub mod layout;
mod observer;
mod proofs;
mod queueing;
mod routines;
mod row;
mod run_queue;
mod scheduler;
mod services;
mod sleepers;
mod split;
mod successors;
mod trace;
mod unfuse;

pub use census::Counts;
pub use trace::{Action, Event, OUTSIDE, Trace};

pub(crate) use channel::{ChannelRef, QUEUE_WORDS};
pub(crate) use frame::{Awaited, FrameRef, Kind, Step};
pub(crate) use heap::{Heap, Spares};
pub(crate) use observer::{EnvironmentClock, Findings, Observer, Provenance};
pub(crate) use scheduler::{Incidents, Pause, SLICE_FUEL, Settings, Worker};
pub(crate) use sleepers::Metronome;
pub(crate) use split::Splitter;
pub(crate) use unfuse::{CALL_STACK_BYTES, SPARE_STACK_BYTES};

/// A map whose keys are handles. `HashMap`'s own hasher takes its seed from thread-local storage, which the C
/// library may have to allocate. A library must not do that in an audio callback.
pub(crate) type HandleMap<K, V> = std::collections::HashMap<K, V, Unseeded>;
pub(crate) type Unseeded = std::hash::BuildHasherDefault<std::hash::DefaultHasher>;

use channel::{Channel, Lane};
use frame::Frame;
