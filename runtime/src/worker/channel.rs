//! A channel: one buffer, a pair of cursors for each direction, and who waits on it.

use super::layout::{Class, channel};
use super::{FrameRef, Heap};
use crate::message::{Direction, Message, WORD, Word};
use std::cell::Cell;
use std::ops::Deref;
use std::ptr::NonNull;

/// The bound on a queue, unless that would hold up output that is due.
pub(crate) const QUEUE_WORDS: usize = 1024;
pub(super) const INLINE_WORDS: usize = 3;

/// Both ends of a channel are on the worker that owns it. Only that one touches it, or the first worker
/// while that one stands still for a snapshot.
#[repr(C)]
pub(crate) struct Channel {
    /// Just past the buffer. Only the runtime replaces that, while neither end is running.
    pub end: Cell<NonNull<Cell<Word>>>,
    /// The sender advances a lane's tail, and the receiver its head. A loop may keep one in a register,
    /// and writes it back before it leaves its function. Either end rewinds a lane as it parks.
    pub lanes: [Lane; 2],
    /// An end puts itself here to park. Whoever takes it out must run it or make it ready.
    pub waiter: Cell<Option<FrameRef>>,
    /// The provider clears it to close. The runtime changes it in a forward, a split and a cut.
    pub provider: Cell<Option<FrameRef>>,
    /// The buffer of a short queue: the sender writes past the tail, and the receiver reads before it.
    /// With a buffer elsewhere, the first word is its capacity, and belongs to the runtime.
    pub inline: [Cell<Word>; INLINE_WORDS],
}

/// Equal cursors above zero mean "empty, and no room": the next send takes the slow path, and reads
/// there how many words the last burst had.
#[repr(C)]
pub(crate) struct Lane {
    pub head: Cell<i32>,
    pub tail: Cell<i32>,
}

impl Lane {
    pub(super) fn empty_at(&self, cursor: i32) {
        self.head.set(cursor);
        self.tail.set(cursor);
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[repr(transparent)]
pub(crate) struct ChannelRef(NonNull<Channel>);

impl Deref for ChannelRef {
    type Target = Channel;

    fn deref(&self) -> &Channel {
        // SAFETY: the client frees a channel last of all, and only its worker touches it.
        unsafe { self.0.as_ref() }
    }
}

impl ChannelRef {
    /// The channel whose address generated code has put in a slot, an argument or a message.
    ///
    /// # Safety
    /// A live channel is at that address, and no copy of the handle is used after it is freed.
    pub unsafe fn at(address: usize) -> ChannelRef {
        let pointer = NonNull::new(std::ptr::with_exposed_provenance_mut(address));
        ChannelRef(pointer.expect("a channel is not null"))
    }

    pub fn address(self) -> usize {
        self.0.as_ptr().expose_provenance()
    }

    pub fn as_message(self) -> Message {
        Message::Channel(self.address())
    }

    pub(super) fn lane(&self, direction: Direction) -> &Lane {
        &self.lanes[direction as usize]
    }

    pub fn len(self, direction: Direction) -> usize {
        let lane = self.lane(direction);
        ((lane.tail.get() - lane.head.get()) / WORD) as usize
    }

    /// The words that have been sent in `direction` and not yet received.
    pub fn unread(&self, direction: Direction) -> &[Cell<Word>] {
        match self.len(direction) {
            0 => &[],
            count => self.words(self.lane(direction).head.get(), count),
        }
    }

    pub fn consume(self, direction: Direction, count: usize) {
        assert!(count <= self.len(direction));
        self.lane(direction).head.update(|head| head + count as i32 * WORD);
    }

    pub fn has_room(self, direction: Direction, count: usize) -> bool {
        self.lane(direction).tail.get() + count as i32 * WORD <= 0
    }

    /// Appends to a queue that has room.
    pub fn push(self, direction: Direction, words: impl ExactSizeIterator<Item = Word>) {
        for (place, word) in self.extend(direction, words.len()).iter().zip(words) {
            place.set(word);
        }
    }

    /// Appends so many words to a queue that has room, and gives them to be filled in.
    pub fn extend(&self, direction: Direction, count: usize) -> &[Cell<Word>] {
        let tail = &self.lane(direction).tail;
        if count == 0 {
            &[]
        } else {
            self.words(tail.replace(tail.get() + count as i32 * WORD), count)
        }
    }

    /// The places that the next words will be appended to.
    pub fn vacant(&self, direction: Direction) -> &[Cell<Word>] {
        self.words(self.lane(direction).tail.get().min(0), self.room(direction))
    }

    /// How many words can be appended without [making room](ChannelRef::make_room).
    pub fn room(self, direction: Direction) -> usize {
        (-self.lane(direction).tail.get()).max(0) as usize / WORD as usize
    }

    pub(super) fn words(&self, cursor: i32, count: usize) -> &[Cell<Word>] {
        assert!(self.start() <= cursor && cursor + count as i32 * WORD <= 0);
        // SAFETY: the range lies inside the buffer, as just checked.
        unsafe {
            let first = self.end.get().byte_offset(cursor as isize);
            std::slice::from_raw_parts(first.as_ptr(), count)
        }
    }

    fn inline_end(self) -> NonNull<Cell<Word>> {
        // SAFETY: one past the end of the channel's own block.
        unsafe { self.0.add(1).cast() }
    }

    pub(super) fn is_inline(self) -> bool {
        self.end.get() == self.inline_end()
    }

    pub fn capacity(self) -> usize {
        if self.is_inline() { INLINE_WORDS } else { self.inline[0].get() as usize }
    }

    /// The cursor of the buffer's first word.
    pub(super) fn start(self) -> i32 {
        -(self.capacity() as i32) * WORD
    }

    /// Goes back to the inline buffer, empty. The caller deals with the buffer that was there.
    pub(super) fn reset(self) {
        self.end.set(self.inline_end());
        self.lanes.iter().for_each(|lane| lane.empty_at(channel::INLINE_START));
    }

    /// Makes `frame` the waiter, and gives the one before it, which now has something to do.
    pub fn park(self, frame: FrameRef) -> Option<FrameRef> {
        self.waiter.replace(Some(frame)).filter(|waiter| *waiter != frame)
    }

    /// Ends the provider, and gives the client if that is waiting.
    pub fn close(self) -> Option<FrameRef> {
        self.provider.set(None);
        self.waiter.take()
    }

    pub fn connect(self, provider: FrameRef) {
        self.provider.set(Some(provider));
        provider.provided.set(Some(self));
    }

    /// # Safety
    /// No copy of the handle is used after [`ChannelRef::free`], or once a heap of the run is dropped.
    pub unsafe fn new(heap: &mut Heap, provider: FrameRef) -> ChannelRef {
        // SAFETY: by this function's contract.
        let channel = unsafe { ChannelRef::closed(heap) };
        channel.connect(provider);
        channel
    }

    /// An empty channel with no provider.
    ///
    /// # Safety
    /// As for [`ChannelRef::new`].
    pub(super) unsafe fn closed(heap: &mut Heap) -> ChannelRef {
        let block = heap.allocate(Class::CHANNEL).cast::<Channel>();
        let lane = || Lane { head: Cell::new(0), tail: Cell::new(0) };
        let fields = Channel {
            end: Cell::new(NonNull::dangling()),
            lanes: [lane(), lane()],
            waiter: Cell::new(None),
            provider: Cell::new(None),
            inline: Default::default(),
        };
        // SAFETY: the block is fresh, and its class is a channel's size.
        unsafe { block.write(fields) };
        let channel = ChannelRef(block);
        channel.reset();
        channel
    }

    /// # Safety
    /// Nobody provides the channel or waits on it, and no copy of the handle is used again.
    pub unsafe fn free(self, heap: &mut Heap) {
        self.release_buffer(heap);
        // SAFETY: by this function's contract.
        unsafe { heap.free(self.0.cast(), Class::CHANNEL) };
    }

    /// Frees the channel's buffer, if it has one of its own, and leaves it empty.
    pub(super) fn release_buffer(self, heap: &mut Heap) {
        if !self.is_inline() {
            let capacity = self.capacity();
            let class = Class::holding(capacity * size_of::<Word>());
            // SAFETY: `end` is one past a block of `capacity` words, and is reset below.
            unsafe { heap.free(self.end.get().sub(capacity).cast(), class) };
        }
        self.reset();
    }

    /// Moves what is unread in `direction` to the start of a new buffer of at least `words` words.
    pub(super) fn replace_buffer(self, heap: &mut Heap, direction: Direction, words: usize) {
        let class = Class::holding(words * size_of::<Word>());
        let capacity = class.bytes() / size_of::<Word>();
        let block = heap.allocate(class).cast::<Cell<Word>>();
        let unread = self.unread(direction);
        let count = unread.len();
        assert!(count <= capacity);
        // SAFETY: the block is fresh and holds `capacity` words.
        let end = unsafe {
            block.as_ptr().copy_from_nonoverlapping(unread.as_ptr(), count);
            block.add(capacity)
        };
        self.release_buffer(heap);
        self.end.set(end);
        self.inline[0].set(capacity as Word);
        self.lanes.iter().for_each(|lane| lane.empty_at(self.start()));
        self.lane(direction).tail.update(|tail| tail + count as i32 * WORD);
    }
}
