//! The links between workers: pairs of ends, each with the batches that are on their way to it.

use super::batch::Batch;
use crate::allocator::memory_limit;
use crate::message::Word;
use crate::worker::{FrameRef, HandleMap, QUEUE_WORDS};
use std::collections::VecDeque;
use std::ops::{Index, IndexMut};
use std::time::{Duration, Instant};

/// A sender is held back at a *window* of words in flight, and let go at half. That of a stream is between
/// these bounds, and as long as its reader takes in about this time. So one worker can go on while the system
/// has taken the other's processor, and yet little is left for a slow reader when the sender has finished.
const WINDOW_WORDS: [usize; 2] = [8 * QUEUE_WORDS, 256 * QUEUE_WORDS];
const WINDOW_TIME: Duration = Duration::from_millis(8);
/// All windows together stay within this many words, or within this share of the limit on memory.
const ALL_WINDOWS_WORDS: usize = 2 * WINDOW_WORDS[1];
const MEMORY_SHARE: usize = 8;
const FIRST_WINDOW_WORDS: usize = 64;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct EndId(pub usize);

#[derive(Default)]
pub(super) struct End {
    /// `None` once the provider has closed the channel.
    pub peer: Option<EndId>,
    /// The worker and its portal. `None` while the end itself travels in a batch.
    pub holder: Option<(usize, FrameRef)>,
    inbound: VecDeque<Batch>,
    inbound_words: usize,
    /// Whether the portal may send no more until the peer has caught up.
    pub held_back: bool,
    pub demand: Demand,
    window: Window,
}

#[derive(Default)]
struct Window {
    /// It starts as the words that have been taken.
    words: usize,
    /// Once it is open: since when the reader has been timed, and what it has taken since.
    timed: Option<(Instant, usize)>,
}

impl Window {
    fn note_taken(&mut self, words: usize, allowed: usize, now: impl Fn() -> Instant) {
        let (least, most) = (WINDOW_WORDS[0], allowed.clamp(WINDOW_WORDS[0], WINDOW_WORDS[1]));
        match &mut self.timed {
            None if self.words + words < least => self.words += words,
            None => (self.words, self.timed) = (least, Some((now(), 0))),
            Some((_, taken)) if *taken + words < self.words => *taken += words,
            Some((since, taken)) => {
                let now = now();
                let suited = self.words as f64 * WINDOW_TIME.div_duration_f64(now - *since);
                self.words =
                    (suited as usize).clamp(self.words / 2, 2 * self.words).clamp(least, most);
                (*since, *taken) = (now, 0);
            }
        }
    }
}

/// The outside world reads input only when the client waits for it, so it has to ask a remote one.
#[derive(Clone, Copy, Default, PartialEq)]
pub(super) enum Demand {
    #[default]
    Unasked,
    Asked,
    /// The client has received all that was sent, and waits.
    Answered,
}

#[derive(Default)]
pub(super) struct Links {
    ends: Vec<End>,
    unused: Vec<EndId>,
}

impl Links {
    pub fn open(&mut self) -> (EndId, EndId) {
        let (first, second) = (self.new_end(), self.new_end());
        self.join(first, Some(second));
        (first, second)
    }

    fn new_end(&mut self) -> EndId {
        self.unused.pop().unwrap_or_else(|| {
            self.ends.push(End::default());
            EndId(self.ends.len() - 1)
        })
    }

    pub fn join(&mut self, first: EndId, second: Option<EndId>) {
        self[first].peer = second;
        second.inspect(|second| self[*second].peer = Some(first));
    }

    pub fn remove(&mut self, id: EndId) -> End {
        self.unused.push(id);
        std::mem::take(&mut self[id])
    }

    pub fn open_ends(&self) -> usize {
        self.ends.len() - self.unused.len()
    }

    /// Each end that has a portal, with its worker and that portal.
    pub fn held_ends(&self) -> impl Iterator<Item = (&End, usize, FrameRef)> {
        self.ends.iter().filter_map(|end| end.holder.map(|(worker, portal)| (end, worker, portal)))
    }

    /// For each end that is inside a batch, the worker and the portal that it will come to. The batch may
    /// be on its way to an end that travels too.
    pub fn destinations(&self) -> HandleMap<EndId, (usize, FrameRef)> {
        let mut pending: Vec<_> = self.held_ends().collect();
        let mut destinations = HandleMap::default();
        while let Some((end, worker, portal)) = pending.pop() {
            for inner in end.inbound_ends() {
                destinations.insert(inner, (worker, portal));
                pending.push((&self[inner], worker, portal));
            }
        }
        destinations
    }

    pub fn worker_of(&self, id: EndId) -> Option<usize> {
        self[id].holder.map(|(worker, _)| worker)
    }

    /// The other end, if the same worker holds both. Such a link is drained and then dissolved.
    pub fn local_peer(&self, id: EndId) -> Option<EndId> {
        self[id].peer.filter(|peer| self.worker_of(*peer) == self.worker_of(id))
    }

    /// Takes the oldest batch that has come to `id`, for its reader.
    pub fn deliver(&mut self, id: EndId) -> Option<Batch> {
        let affordable =
            memory_limit().map_or(usize::MAX, |bytes| bytes / MEMORY_SHARE / size_of::<Word>());
        let allowed = ALL_WINDOWS_WORDS.min(affordable) / self.open_ends().div_ceil(2);
        let batch = self[id].take()?;
        self[id].window.note_taken(batch.len(), allowed, Instant::now);
        Some(batch)
    }

    /// Whether `id` may be sent another batch. A sender that is `held_back` waits for longer.
    pub fn accepts(&self, id: EndId, held_back: bool) -> bool {
        // One batch goes straight into the local queue. The window opens only as more are taken, or a
        // stream of thousands of channels would fill it for each, long before anybody reads them.
        let end = &self[id];
        let window =
            if end.window.words > QUEUE_WORDS { end.window.words } else { FIRST_WINDOW_WORDS };
        let window = if held_back { window / 2 } else { window };
        end.inbound_words < if self.local_peer(id).is_some() { 1 } else { window }
    }
}

impl End {
    pub fn is_drained(&self) -> bool {
        self.inbound.is_empty()
    }

    pub fn count_inbound_words(&self) -> usize {
        self.inbound.iter().map(Batch::len).sum()
    }

    /// The ends that are on their way here, inside batches.
    fn inbound_ends(&self) -> impl Iterator<Item = EndId> {
        let links = self.inbound.iter().flat_map(|batch| match batch {
            Batch::Wide { links, .. } => &links[..],
            _ => &[],
        });
        links.map(|(_, end)| *end)
    }

    pub fn post(&mut self, batch: Batch) {
        self.inbound_words += batch.load();
        let apart = match self.inbound.back_mut() {
            Some(last) => last.absorb(batch),
            None => Some(batch),
        };
        self.inbound.extend(apart);
    }

    pub fn take(&mut self) -> Option<Batch> {
        let batch = self.inbound.pop_front()?;
        self.inbound_words -= batch.load();
        Some(batch)
    }
}

impl Index<EndId> for Links {
    type Output = End;

    fn index(&self, id: EndId) -> &End {
        &self.ends[id.0]
    }
}

impl IndexMut<EndId> for Links {
    fn index_mut(&mut self, id: EndId) -> &mut End {
        &mut self.ends[id.0]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_window_follows_the_speed_of_its_reader() {
        let (mut window, mut now) = (Window::default(), Instant::now());
        let mut after_batches = |nanoseconds_a_word: u32, allowed| {
            for _ in 0..4000 {
                now += Duration::from_nanos(1024) * nanoseconds_a_word;
                window.note_taken(1024, allowed, || now);
            }
            window.words
        };
        assert_eq!(after_batches(2, usize::MAX), WINDOW_WORDS[1]);
        assert_eq!(after_batches(2, 50_000), 50_000);
        assert!((75_000..85_000).contains(&after_batches(100, usize::MAX)));
        assert_eq!(after_batches(5000, usize::MAX), WINDOW_WORDS[0]);
    }
}
