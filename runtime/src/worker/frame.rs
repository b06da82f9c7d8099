//! A process is a frame: where to go on, and the variables that it needs there.

use super::layout::{Class, frame};
use super::{ChannelRef, Heap, Worker};
use crate::message::Word;
use std::cell::Cell;
use std::ops::Deref;
use std::ptr::NonNull;

/// Runs a process until it has to stop, and gives the process to jump to, if there is one.
pub(crate) type Step = extern "C" fn(&mut Worker, FrameRef) -> Option<FrameRef>;

/// The header. The slots follow it.
///
/// Only the worker that owns a frame touches it, or the first worker while that one stands still for a
/// snapshot. The process writes its slots while it runs. The runtime reads them while it is suspended,
/// and writes one only in a service that the process has called.
#[repr(C)]
pub(crate) struct Frame {
    /// The link in the run queue. Whoever makes the frame ready writes it, and it means nothing otherwise.
    pub next: Cell<Option<FrameRef>>,
    /// The spawner writes it, and then the process when it goes on in another function.
    pub code: Cell<Step>,
    /// The runtime changes it while the process is suspended, when the client forwards or the channel
    /// is cut. So a process reads it anew each time it resumes.
    pub provided: Cell<Option<ChannelRef>>,
    /// The process writes it as it leaves its function. It tells the runtime what the slots hold.
    pub point: Cell<u32>,
    /// Never changes.
    pub class: Class,
    /// Never changes.
    pub kind: Kind,
    /// Set only during one call of [`FrameRef::while_marked`].
    marked: Cell<bool>,
    /// The runtime writes it as the frame parks or halts. Whoever lets a sender go on resets it.
    pub awaits: Cell<Awaited>,
}

/// What a frame needs in order to go on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(u8)]
pub(crate) enum Awaited {
    /// A message, or just its turn. Zero, as generated code writes it.
    Message = 0,
    /// Room in a queue. It may be left over from an earlier wait.
    Room,
    /// No message: the outside world waits for the client to need one, and a portal stands for a
    /// client that is not known to.
    Demand,
    /// The outside world waits for a pipe or a terminal.
    Input,
    /// It has stopped for good, past the tick of `--until`.
    PastUntil,
    /// It has stopped for good, with a fault.
    Failed,
    /// It has stopped for good: a tick was missed, or the input has run out.
    Stuck,
    /// It is a [dormant](super::successors) successor. That may be left over once it has started.
    Client,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(u8)]
pub(crate) enum Kind {
    /// Zero, as generated code writes it.
    Process = 0,
    /// Stands for a process on another worker.
    Portal,
    /// Stands for the outside world.
    Outside,
    /// Only forwards from the channel in its first slot.
    Forwarder,
    /// Copies a stream to the readers of a split.
    Splitter,
    /// Provides the channel of one such reader.
    Tap,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[repr(transparent)]
pub(crate) struct FrameRef(NonNull<Frame>);

// SAFETY: a frame changes worker only under the pool's lock, and the old worker lets go of it.
unsafe impl Send for FrameRef {}

impl Deref for FrameRef {
    type Target = Frame;

    fn deref(&self) -> &Frame {
        // SAFETY: nobody uses a frame after freeing it, and only its worker touches it.
        unsafe { self.0.as_ref() }
    }
}

impl FrameRef {
    /// # Safety
    /// A live frame is at that address, and no copy of the handle is used after it is freed.
    pub(super) unsafe fn at(address: usize) -> FrameRef {
        let pointer = NonNull::new(std::ptr::with_exposed_provenance_mut(address));
        FrameRef(pointer.expect("a frame is not null"))
    }

    pub fn slot(&self, index: usize) -> &Cell<Word> {
        &self.slots(index, 1)[0]
    }

    #[inline]
    pub fn slots(&self, first: usize, count: usize) -> &[Cell<Word>] {
        assert!(frame::slot(first + count) as usize <= self.class.bytes());
        // SAFETY: the slots lie inside the frame's block, as just checked.
        unsafe {
            let first = self.0.byte_add(frame::slot(first) as usize);
            std::slice::from_raw_parts(first.cast().as_ptr(), count)
        }
    }

    /// The channel that the process provides. Only splitters and stand-ins for a client have none.
    pub fn channel(self) -> ChannelRef {
        self.provided.get().expect("a provider has a channel")
    }

    pub fn wants_demand(self) -> bool {
        self.awaits.get() == Awaited::Demand
    }

    pub fn set_wants_demand(self, wants_demand: bool) {
        self.awaits.set(if wants_demand { Awaited::Demand } else { Awaited::Message });
    }

    pub fn address(self) -> usize {
        self.0.as_ptr().expose_provenance()
    }

    /// Calls `look` while [`FrameRef::is_marked`] is true of exactly these frames.
    pub fn while_marked<T>(
        frames: impl Iterator<Item = FrameRef> + Clone,
        look: impl FnOnce() -> T,
    ) -> T {
        frames.clone().for_each(|frame| frame.marked.set(true));
        let seen = look();
        frames.for_each(|frame| frame.marked.set(false));
        seen
    }

    pub fn is_marked(self) -> bool {
        self.marked.get()
    }

    /// # Safety
    /// No copy of the handle is used after [`FrameRef::free`], or once a heap of the run is dropped.
    pub unsafe fn new(heap: &mut Heap, kind: Kind, class: Class, code: Step) -> FrameRef {
        let block = heap.allocate(class).cast::<Frame>();
        let header = Frame {
            next: Cell::new(None),
            code: Cell::new(code),
            provided: Cell::new(None),
            point: Cell::new(frame::STUCK),
            class,
            kind,
            marked: Cell::new(false),
            awaits: Cell::new(Awaited::Message),
        };
        // SAFETY: the block is fresh, and every class holds a header.
        unsafe { block.write(header) };
        FrameRef(block)
    }

    /// # Safety
    /// The frame is neither ready nor parked, and no copy of the handle is used again.
    pub unsafe fn free(self, heap: &mut Heap) {
        // SAFETY: by this function's contract.
        unsafe { heap.free(self.0.cast(), self.class) };
    }
}
