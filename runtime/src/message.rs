//! How messages are encoded in the words of a queue.

use crate::description::{Sort, Tables, Value};
use std::cell::Cell;

/// A word says what it is, so that the runtime can find the channels in a queue and print a session
/// whose type is hidden. From the top down: naturals are themselves, then come the two tokens, the
/// labels, the tags of other numbers, the channels and the clocks. But see [`Encoding::is_bare`].
pub type Word = i64;
pub const WORD: i32 = size_of::<Word>() as i32;

pub const TYPE_TOKEN: Word = -1;
/// Sent in checked builds only, where it carries a stamp.
pub const CLOSE_TOKEN: Word = -2;
/// Label `i` is `FIRST_LABEL - i`.
pub const FIRST_LABEL: Word = -3;
/// The label of a payment. It is not among the program's labels, and is neither printed nor counted.
pub const PAYMENT_LABEL: u32 = 1 << 28;
/// A number of a sort other than `nat` is two words: this less twice its sort and its highest bit, and
/// then its other bits as a natural.
pub const VALUE_TAG: Word = -(1 << 29);
/// The channel at address `a` is `CHANNEL_BASE - a`.
pub const CHANNEL_BASE: Word = -(1 << 30);
/// Tick `t` is `CLOCK_BASE - t`. A process keeps its clock in this form, which is also its `now`
/// message. A delay subtracts, and compares the result with the worker's horizon as an unsigned word.
pub const CLOCK_BASE: Word = -(1 << 49);
pub const LAST_TICK: i64 = CLOCK_BASE.wrapping_sub(Word::MIN);

/// A message of a checked build is the sender's clock, a ticket for the trace, and the payload.
pub const CHECKED_WORDS: usize = 3;

/// The ticket of a message that is neither counted nor traced.
pub const UNRECORDED: Word = -1;

/// The words of one program's messages.
#[derive(Clone, Copy)]
pub(crate) struct Encoding {
    /// How many words come before each payload.
    pub stamp_words: usize,
    /// Whether every number is one word, with no tag. Only its type tells such a word from a label,
    /// and no word is a channel.
    pub is_bare: bool,
}

impl Encoding {
    pub fn of(tables: &Tables) -> Encoding {
        let stamp_words = if tables.checked { CHECKED_WORDS - 1 } else { 0 };
        Encoding { stamp_words, is_bare: tables.appendix.has_bare_values }
    }

    /// The most words that one message has.
    pub fn longest(self) -> usize {
        self.stamp_words + 2 - usize::from(self.is_bare)
    }

    /// Whether a number of this sort is two words.
    pub fn tags(self, sort: Sort) -> bool {
        sort != Sort::Nat && !self.is_bare
    }

    /// The words of `message`, without its stamp.
    #[inline]
    pub fn payload(self, message: Message) -> impl ExactSizeIterator<Item = Word> {
        let (words, length) = match message {
            Message::Number(Value { sort, word }) if self.tags(sort) => (tagged(sort, word), 2),
            _ => ([message.encode(), 0], 1),
        };
        words.into_iter().take(length)
    }

    /// Returns the length of `message` in a queue, stamp included.
    pub fn count_words(self, message: Message) -> usize {
        self.stamp_words + self.payload(message).len()
    }

    /// The first message of a queue and its length, stamp included. If the type says that a number
    /// comes next, `expected` is its sort.
    #[inline]
    pub fn first(self, queue: &[Cell<Word>], expected: Option<Sort>) -> Option<(Message, usize)> {
        let (word, length) = (queue.get(self.stamp_words)?.get(), self.stamp_words + 1);
        Some(match (expected, tag_of(word)) {
            (Some(sort), _) if self.is_bare => (Message::Number(Value { sort, word }), length),
            (_, Some(sort)) => {
                let word = untagged(word, queue[length].get());
                (Message::Number(Value { sort, word }), length + 1)
            }
            _ => (Message::decode(word), length),
        })
    }

    /// The words of the first message of a queue, stamp included.
    pub fn first_length(self, queue: &[Cell<Word>]) -> usize {
        self.stamp_words
            + 1
            + usize::from(!self.is_bare && tag_of(queue[self.stamp_words].get()).is_some())
    }

    /// How many of the first `most` words of a queue make up whole messages.
    pub fn whole_messages(self, queue: &[Cell<Word>], most: usize) -> usize {
        if queue.len() <= most {
            return queue.len();
        } else if self.is_bare {
            return most - most % (self.stamp_words + 1);
        } else if self.stamp_words == 0 {
            return most - usize::from(most > 0 && tag_of(queue[most - 1].get()).is_some());
        }
        let after = |&start: &usize| {
            (start + self.stamp_words < most).then(|| start + self.first_length(&queue[start..]))
        };
        std::iter::successors(Some(0), after).filter(|end| *end <= most).last().unwrap_or(0)
    }
}

/// The sort of the number that this word is the tag of.
fn tag_of(word: Word) -> Option<Sort> {
    Sort::ALL.get((VALUE_TAG.wrapping_sub(word) as u64 / 2) as usize).copied()
}

/// The two words of a number that travels behind a tag.
#[inline(always)]
pub(crate) fn tagged(sort: Sort, word: Word) -> [Word; 2] {
    [VALUE_TAG - 2 * sort as Word - Word::from(word < 0), word & Word::MAX]
}

/// A tag is odd exactly if the number's highest bit is set.
#[inline(always)]
pub(crate) fn untagged(tag: Word, low: Word) -> Word {
    tag << 63 | low
}

/// The two directions of a channel. They share one buffer, as only one is in use at a time.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(u32)]
pub enum Direction {
    ToClient,
    ToProvider,
}

impl Direction {
    pub(crate) fn reversed(self) -> Direction {
        match self {
            Direction::ToClient => Direction::ToProvider,
            Direction::ToProvider => Direction::ToClient,
        }
    }
}

/// A message, decoded.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Message {
    Number(Value),
    Type,
    Close,
    Label(u32),
    /// By its address.
    Channel(usize),
    Now(i64),
}

impl Message {
    pub fn decode(word: Word) -> Message {
        match word {
            0.. => Message::Number(Value::nat(word)),
            TYPE_TOKEN => Message::Type,
            CLOSE_TOKEN => Message::Close,
            ..=CLOCK_BASE => Message::Now(CLOCK_BASE - word),
            _ if is_channel(word) => Message::Channel((CHANNEL_BASE - word) as usize),
            _ => Message::Label((FIRST_LABEL - word) as u32),
        }
    }

    pub fn encode(self) -> Word {
        match self {
            Message::Number(value) => value.word,
            Message::Type => TYPE_TOKEN,
            Message::Close => CLOSE_TOKEN,
            Message::Label(index) => FIRST_LABEL - Word::from(index),
            Message::Channel(address) => CHANNEL_BASE - address as Word,
            Message::Now(tick) => CLOCK_BASE - tick,
        }
    }
}

pub(crate) fn is_channel(word: Word) -> bool {
    (CLOCK_BASE + 1..=CHANNEL_BASE).contains(&word)
}

/// A message by name, for errors and traces.
pub(crate) fn message_text(message: Message, labels: &[String]) -> String {
    match message {
        Message::Label(PAYMENT_LABEL) => "pay".to_owned(),
        Message::Label(label) => labels[label as usize].clone(),
        Message::Number(value) => format!("{{{value}}}"),
        Message::Type => "[_]".to_owned(),
        Message::Close => "close".to_owned(),
        Message::Channel(_) => "(...)".to_owned(),
        Message::Now(_) => "now".to_owned(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_ranges_of_words_do_not_overlap() {
        for message in [
            Message::Number(Value::nat(0)),
            Message::Number(Value::nat(i64::MAX)),
            Message::Type,
            Message::Close,
            Message::Label(0),
            Message::Label((1 << 30) - 4),
            Message::Channel(0),
            Message::Channel(1 << 48),
            Message::Now(0),
            Message::Now(LAST_TICK),
        ] {
            assert_eq!(Message::decode(message.encode()), message);
        }
    }

    #[test]
    fn a_queue_is_read_back_and_cut_between_messages_in_every_encoding() {
        let words = [0, 1, -1, i64::MIN, i64::MAX, CHANNEL_BASE - 64, VALUE_TAG - 2, CLOCK_BASE];
        let signed = words.iter().flat_map(|&word| {
            [Sort::Int, Sort::Float].map(|sort| Message::Number(Value { sort, word }))
        });
        let others = [Message::Label(2), Message::Number(Value::nat(7)), Message::Now(3)];
        let messages: Vec<Message> = signed.chain(others).collect();
        for (stamp_words, is_bare) in [(0, false), (0, true), (2, false), (2, true)] {
            let encoding = Encoding { stamp_words, is_bare };
            let (mut queue, mut ends) = (Vec::new(), vec![0]);
            for message in &messages {
                let stamp = [CLOCK_BASE, 0].into_iter().take(stamp_words);
                queue.extend(stamp.chain(encoding.payload(*message)).map(Cell::new));
                ends.push(queue.len());
            }
            assert!(is_bare || !queue.iter().any(|word| is_channel(word.get())));
            for (message, range) in messages.iter().zip(ends.windows(2)) {
                let sort = if let Message::Number(it) = message { Some(it.sort) } else { None };
                let read = encoding.first(&queue[range[0]..], sort.filter(|_| is_bare));
                assert_eq!(read, Some((*message, range[1] - range[0])));
            }
            for most in 0..queue.len() + 2 {
                let whole = ends.iter().rfind(|end| **end <= most);
                assert_eq!(Some(&encoding.whole_messages(&queue, most)), whole);
            }
        }
    }
}
