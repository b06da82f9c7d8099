//! A split gives every message of one stream to several readers.
//!
//! A *splitter* is the client of the stream, and copies batches to all readers or to none. Each reader's
//! channel has a *tap* as its provider, since a forward or a cut gives a provider another channel. Taps
//! never run: the splitter sends, parks and closes for them. These frames change worker only together.
//!
//! A stream carries no channels, so its words are copied without a look at its type.

use super::layout::Class;
use super::{Awaited, ChannelRef, FrameRef, Heap, Kind, QUEUE_WORDS, Worker};
use crate::message::Direction::ToClient;
use crate::message::{Encoding, Word};
use std::cell::Cell;

/// A batch of this size fits any queue that is at most half full.
const BATCH_WORDS: usize = QUEUE_WORDS / 2;
/// Copying a word takes less time than receiving one.
const WORDS_PER_FUEL: usize = 4;
const TAP_FUEL: usize = 4;
const RETRIES_PER_SLICE: usize = 8;

/// A frame of kind `Splitter`, which keeps its state in its slots.
#[derive(Clone, Copy)]
pub(crate) struct Splitter(FrameRef);

/// A frame of kind `Tap`. Those of one splitter form a ring.
#[derive(Clone, Copy, PartialEq)]
struct Tap(FrameRef);

impl Splitter {
    const INPUT: usize = 0;
    /// The tap whose queue was last found full. The next search for room starts there.
    const FIRST_TAP: usize = 1;
    /// Its place in [`Splitters`].
    const PLACE: usize = 2;
    /// The place of one that is new, or on its way to another worker.
    const NOWHERE: Word = -1;

    /// The splitter that `frame` is, or is a tap of.
    pub fn of(frame: FrameRef) -> Option<Splitter> {
        match frame.kind {
            Kind::Splitter => Some(Splitter(frame)),
            Kind::Tap => Some(Splitter(linked(frame, Tap::SPLITTER))),
            _ => None,
        }
    }

    pub fn frame(self) -> FrameRef {
        self.0
    }

    pub fn input(self) -> ChannelRef {
        // SAFETY: the splitter is the client of this channel, and frees it as it ends.
        unsafe { ChannelRef::at(self.0.slot(Splitter::INPUT).get() as usize) }
    }

    /// The channel that it parks on when it lacks room.
    pub fn blocking_output(self) -> ChannelRef {
        self.first_tap().0.channel()
    }

    pub fn tap_frames(self) -> impl Iterator<Item = FrameRef> {
        self.taps().map(|tap| tap.0)
    }

    fn first_tap(self) -> Tap {
        Tap(linked(self.0, Splitter::FIRST_TAP))
    }

    fn place(self) -> usize {
        self.0.slot(Splitter::PLACE).get() as usize
    }

    /// It has read the link of each tap by the time that it gives it, so the caller may free that.
    fn taps(self) -> impl Iterator<Item = Tap> {
        let first = self.first_tap();
        std::iter::successors(Some(first), move |tap| Some(tap.next()).filter(|it| *it != first))
    }

    /// Takes over the provider of `stream` and what is unread there, and provides it through a tap.
    fn insert(worker: &mut Worker, stream: ChannelRef) -> Tap {
        let heap = &mut worker.heap;
        // SAFETY: `finish` frees both, once the input has closed.
        let (frame, input) = unsafe {
            let frame = FrameRef::new(heap, Kind::Splitter, Class::of_frame(3), run);
            (frame, ChannelRef::closed(heap))
        };
        input.take_queue(heap, stream);
        stream.provider.get().inspect(|provider| input.connect(*provider));
        let tap = Tap::new(heap, Splitter(frame));
        stream.connect(tap.0);
        frame.slot(Splitter::INPUT).set(input.address() as Word);
        link(frame, Splitter::FIRST_TAP, tap.0);
        frame.slot(Splitter::PLACE).set(Splitter::NOWHERE);
        worker.splitters.adopt(Splitter(frame));
        worker.ready.push(frame);
        // The provider may be parked on the channel that it no longer has.
        worker.wake(stream);
        tap
    }

    /// Gives the next batch of the input to every reader, unless the queue of some tap is full.
    fn copy_batch(self, worker: &mut Worker) -> Result<(), Tap> {
        let input = self.input();
        let unread = input.unread(ToClient);
        let words = Encoding::of(&worker.description).whole_messages(unread, BATCH_WORDS);
        let full =
            self.taps().find(|tap| !tap.0.channel().make_room(&mut worker.heap, ToClient, words));
        worker.heed_memory_limit();
        full.map_or(Ok(()), Err)?;
        for tap in self.taps() {
            tap.0.channel().push(ToClient, unread[..words].iter().map(Cell::get));
            worker.fuel -= (TAP_FUEL + words / WORDS_PER_FUEL) as i64;
        }
        input.consume(ToClient, words);
        Ok(())
    }

    /// Closes the channel of every reader.
    ///
    /// # Safety
    /// The splitter is running, its input has closed, and it is not used again.
    unsafe fn finish(self, worker: &mut Worker) {
        worker.splitters.remove(self);
        for tap in self.taps() {
            tap.0.channel().close().into_iter().for_each(|reader| worker.ready.push(reader));
            // SAFETY: a tap is never ready or parked, and its channel has let go of it.
            unsafe { tap.0.free(&mut worker.heap) };
        }
        // SAFETY: by this function's contract.
        unsafe {
            self.input().free(&mut worker.heap);
            self.0.free(&mut worker.heap);
        }
    }

    /// Takes it off the queue that has held it back, if that has room by now.
    fn unpark_if_room(self) -> Option<FrameRef> {
        let output = self.blocking_output();
        let can_go_on = output.waiter.get() == Some(self.0) && output.is_half_free(ToClient);
        can_go_on.then(|| output.waiter.take())?
    }
}

impl Tap {
    const SPLITTER: usize = 0;
    const NEXT: usize = 1;

    /// A ring of one, which the caller connects to a channel.
    fn new(heap: &mut Heap, splitter: Splitter) -> Tap {
        // SAFETY: its splitter frees it, after closing its channel.
        let frame = unsafe { FrameRef::new(heap, Kind::Tap, Class::of_frame(2), run) };
        link(frame, Tap::SPLITTER, splitter.0);
        link(frame, Tap::NEXT, frame);
        Tap(frame)
    }

    fn next(self) -> Tap {
        Tap(linked(self.0, Tap::NEXT))
    }

    fn add_sibling(self, heap: &mut Heap) -> Tap {
        let sibling = Tap::new(heap, Splitter(linked(self.0, Tap::SPLITTER)));
        link(sibling.0, Tap::NEXT, self.next().0);
        link(self.0, Tap::NEXT, sibling.0);
        sibling
    }
}

fn link(frame: FrameRef, slot: usize, to: FrameRef) {
    frame.slot(slot).set(to.address() as Word);
}

fn linked(frame: FrameRef, slot: usize) -> FrameRef {
    // SAFETY: `link` has written the slot, and the frames of a split are freed together.
    unsafe { FrameRef::at(frame.slot(slot).get() as usize) }
}

/// The turn of a splitter.
extern "C" fn run(worker: &mut Worker, frame: FrameRef) -> Option<FrameRef> {
    let splitter = Splitter(frame);
    let (input, mut has_copied) = (splitter.input(), false);
    worker.splitters.set_held_back(splitter, false);
    frame.awaits.set(Awaited::Message);
    let next = loop {
        if input.len(ToClient) == 0 && input.provider.get().is_none() {
            // SAFETY: its input has closed, and it returns at once.
            unsafe { splitter.finish(worker) };
            return None;
        } else if input.len(ToClient) == 0 {
            worker.drained(input, ToClient);
            break input.park(frame);
        } else if has_copied && worker.fuel < 0 {
            break Some(frame);
        } else if let Err(full) = splitter.copy_batch(worker) {
            link(frame, Splitter::FIRST_TAP, full.0);
            frame.awaits.set(Awaited::Room);
            worker.splitters.set_held_back(splitter, true);
            break full.0.channel().park(frame);
        }
        has_copied = true;
    };
    if !has_copied {
        return next;
    }
    // The readers go first, while the batch is in the cache.
    next.into_iter().for_each(|next| worker.ready.push(next));
    let outputs = splitter.taps().map(|tap| tap.0.channel());
    outputs.filter(|it| it.waiter.get() != Some(frame)).for_each(|it| worker.wake(it));
    None
}

/// The splitters of one worker.
///
/// A reader wakes a parked sender only by waiting for it. It may instead take most of its queue and
/// then wait for another reader of the same split, so splitters that are held back have to be retried.
#[derive(Default)]
pub(crate) struct Splitters {
    /// Those that are held back by a full queue come first.
    all: Vec<Splitter>,
    held_back: usize,
    /// Counts the retries at the ends of slices, which go round.
    retries: usize,
}

impl Splitters {
    pub fn inputs(&self) -> impl Iterator<Item = ChannelRef> {
        self.all.iter().map(|splitter| splitter.input())
    }

    /// Adds a splitter, unless it is one of these already.
    pub fn adopt(&mut self, splitter: Splitter) {
        let place = splitter.0.slot(Splitter::PLACE);
        if place.get() == Splitter::NOWHERE {
            place.set(self.all.len() as Word);
            self.all.push(splitter);
        }
    }

    pub fn remove(&mut self, splitter: Splitter) {
        self.set_held_back(splitter, false);
        self.swap(splitter.place(), self.all.len() - 1);
        self.all.pop();
        splitter.0.slot(Splitter::PLACE).set(Splitter::NOWHERE);
    }

    fn set_held_back(&mut self, splitter: Splitter, is_held_back: bool) {
        let place = splitter.place();
        if is_held_back && place >= self.held_back {
            self.swap(place, self.held_back);
            self.held_back += 1;
        } else if !is_held_back && place < self.held_back {
            self.held_back -= 1;
            self.swap(place, self.held_back);
        }
    }

    fn swap(&mut self, first: usize, second: usize) {
        self.all.swap(first, second);
        for place in [first, second] {
            self.all[place].0.slot(Splitter::PLACE).set(place as Word);
        }
    }
}

impl Worker {
    /// Leaves `stream` to one reader, and gives the channel of a second.
    ///
    /// # Safety
    /// The running process is the client of `stream`, on which only the provider will send, and no
    /// channels. It becomes the client of the new channel too.
    pub unsafe fn split(&mut self, stream: ChannelRef) -> ChannelRef {
        let tap = match stream.provider.get() {
            Some(tap) if tap.kind == Kind::Tap && stream.len(ToClient) == 0 => Tap(tap),
            _ => Splitter::insert(self, stream),
        };
        let sibling = tap.add_sibling(&mut self.heap);
        // SAFETY: its client frees it.
        unsafe { ChannelRef::new(&mut self.heap, sibling.0) }
    }

    /// For when nothing is ready: wakes the splitters that have room by now, and gives one of them.
    #[cold]
    pub(super) fn retry_all_splitters(&mut self) -> Option<FrameRef> {
        let held_back = self.splitters.all[..self.splitters.held_back].iter();
        held_back.filter_map(|it| it.unpark_if_room()).for_each(|frame| self.ready.push(frame));
        self.ready.pop()
    }

    /// For a worker that stays busy. They go to the backlog, so as not to take a slice from the oldest.
    pub(super) fn retry_some_splitters(&mut self) {
        let Splitters { all, held_back, retries } = &mut self.splitters;
        for _ in 0..RETRIES_PER_SLICE.min(*held_back) {
            *retries = (*retries + 1) % *held_back;
            if let Some(frame) = all[*retries].unpark_if_room() {
                self.ready.backlog.frames.push_front(frame);
            }
        }
    }
}
