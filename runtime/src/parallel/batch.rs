//! Messages on their way between two workers.
//!
//! Carrying costs by the cache line, up to a hundred nanoseconds each between distant cores. So a
//! long batch of labels and small numbers travels in one or four bytes a word.

use super::links::EndId;
use crate::message::{CHANNEL_BASE, Direction, Word};
use crate::worker::{ChannelRef, QUEUE_WORDS};
use std::cell::Cell;

/// Shorter batches stay wide, so that they can be merged.
const LEAST_NARROWED: usize = 64;
const LINK_WORDS: usize = 16;

/// At most a queue's worth of whole messages.
pub(super) enum Batch {
    Bytes(Vec<i8>),
    Halves(Vec<i32>),
    /// The only form that can hold channels.
    Wide {
        words: Vec<Word>,
        /// The places of the channels that have stayed behind, and the ends that stand for them.
        links: Vec<(usize, EndId)>,
    },
}

impl Batch {
    pub fn of(queued: &[Cell<Word>]) -> Batch {
        let words = || queued.iter().map(Cell::get);
        // Bit `i` says that bits `i` and `i - 1` differ in some word.
        let changes = || words().fold(0, |changes, word| changes | (word ^ word << 1) as u64);
        match (queued.len() >= LEAST_NARROWED).then(changes) {
            Some(..=0xff) => Batch::Bytes(words().map(|word| word as i8).collect()),
            Some(changes) if changes < CHANNEL_BASE.unsigned_abs() => {
                Batch::Halves(words().map(|word| word as i32).collect())
            }
            _ => Batch::Wide { words: words().collect(), links: Vec::new() },
        }
    }

    pub fn len(&self) -> usize {
        match self {
            Batch::Bytes(words) => words.len(),
            Batch::Halves(words) => words.len(),
            Batch::Wide { words, .. } => words.len(),
        }
    }

    /// What it counts for in a link's window. A channel that has stayed behind brings queues of its own.
    pub fn load(&self) -> usize {
        let links = if let Batch::Wide { links, .. } = self { links.len() } else { 0 };
        self.len() + LINK_WORDS * links
    }

    /// Adds `later` to the end of this batch, or gives it back.
    pub fn absorb(&mut self, later: Batch) -> Option<Batch> {
        match (self, later) {
            (Batch::Wide { words, links }, Batch::Wide { words: more, links: more_links })
                if words.len() + more.len() <= QUEUE_WORDS =>
            {
                links.extend(more_links.into_iter().map(|(place, end)| (words.len() + place, end)));
                words.extend(more);
                None
            }
            (_, later) => Some(later),
        }
    }

    /// Appends the messages to a queue that has room.
    pub fn deliver(self, channel: ChannelRef, direction: Direction) {
        match self {
            Batch::Bytes(words) => channel.push(direction, words.iter().copied().map(Word::from)),
            Batch::Halves(words) => channel.push(direction, words.iter().copied().map(Word::from)),
            Batch::Wide { words, .. } => channel.push(direction, words.iter().copied()),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::message::is_channel;

    #[test]
    fn a_batch_is_as_narrow_as_its_widest_word_allows() {
        let powers = (0..64).map(|bit| (1 as Word) << bit);
        let near = powers.flat_map(|power| [power, power.wrapping_sub(1)]);
        for odd_one in near.flat_map(|word| [word, !word]) {
            let mut words = vec![-3; LEAST_NARROWED];
            words[17] = odd_one;
            let cells: Vec<_> = words.iter().copied().map(Cell::new).collect();
            let (bytes, carried): (usize, Vec<Word>) = match Batch::of(&cells) {
                Batch::Bytes(words) => (1, words.into_iter().map(Word::from).collect()),
                Batch::Halves(words) => (4, words.into_iter().map(Word::from).collect()),
                Batch::Wide { words, .. } => (8, words),
            };
            assert_eq!(carried, words);
            assert_eq!(bytes == 1, i8::try_from(odd_one).is_ok(), "{odd_one}");
            assert_eq!(bytes < 8, (-1 << 29..1 << 29).contains(&odd_one), "{odd_one}");
            assert!(bytes == 8 || !is_channel(odd_one));
        }
    }
}
