//! A bounded log of the messages that a conversation has sent to the program.
//!
//! Input is sent ahead of the program's need, and a queue holds only words. The log maps a count of unread
//! words, or a tick, back to a position in the input. Consecutive records of one kind share their entries,
//! so a steady stream takes constant space and constant time per batch.

use super::cursor::Cursor;
use super::records::Record;
use crate::description::Node;
use crate::worker::QUEUE_WORDS;
use std::collections::VecDeque;

/// More entries than a queue has words. They are allocated up front, since a library must not allocate later.
const LOCAL_CAPACITY: usize = 2 * QUEUE_WORDS;
/// The limit if a link to another worker may hold messages too.
const REMOTE_CAPACITY: usize = 64 * QUEUE_WORDS;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum MessageKind {
    Number,
    /// A label, a type or a channel.
    Other,
    /// It carries no data: a `now`, a payment, a label that the input leaves out, or the label before `1`.
    Control,
}

/// The number of data messages before some point of the input.
#[derive(Clone, Copy, Default)]
pub(super) struct MessageCounts {
    pub numbers: u64,
    pub others: u64,
}

/// Selects the messages that count as surplus.
#[derive(Clone, Copy)]
pub(super) struct SurplusCriteria {
    /// How many of the most recently logged words the program has not received.
    pub unread_words: u64,
    /// An unread message is selected if its tick is at least this.
    pub min_unread_tick: i64,
    /// Any message is selected if its tick is at least this.
    pub min_tick: Option<i64>,
}

/// One message of a record that repeats `repeat_count` times, every `period` ticks.
#[derive(Clone, Copy)]
struct Entry {
    kind: MessageKind,
    word_count: u8,
    /// The number of entries of the record, in its first entry. It is 0 in the others.
    record_length: u32,
    tick: i64,
    /// Only the first entry of a record has these two.
    period: i64,
    repeat_count: u64,
}

/// The last record of the log, which the next one may repeat.
struct OpenRun {
    kind: *const Record,
    entry_count: usize,
    /// The words of one record.
    width: usize,
    period: i64,
    next_tick: i64,
}

pub(super) struct DeliveryLog {
    entries: VecDeque<Entry>,
    capacity: usize,
    evicted: MessageCounts,
    open_run: Option<OpenRun>,
}

impl MessageCounts {
    fn add(&mut self, kind: MessageKind, count: u64) {
        match kind {
            MessageKind::Number => self.numbers += count,
            MessageKind::Other => self.others += count,
            MessageKind::Control => {}
        }
    }
}

impl DeliveryLog {
    pub fn new(worker_count: usize) -> DeliveryLog {
        DeliveryLog {
            entries: VecDeque::with_capacity(LOCAL_CAPACITY),
            capacity: if worker_count > 1 { REMOTE_CAPACITY } else { LOCAL_CAPACITY },
            evicted: MessageCounts::default(),
            open_run: None,
        }
    }

    pub fn push_message(&mut self, kind: MessageKind, word_count: usize, tick: i64) {
        self.reserve_entries(1);
        let word_count = word_count as u8;
        let entry = Entry { kind, word_count, record_length: 1, tick, period: 0, repeat_count: 1 };
        self.entries.push_back(entry);
        self.open_run = None;
    }

    /// Logs `count` records, at least one, of one `kind`, which take the ticks from `start` to `end`. `classify_label` is
    /// called only if they do not continue the previous records.
    pub fn push_records(
        &mut self,
        kind: &Record,
        count: usize,
        (start, end): (i64, i64),
        classify_label: impl FnOnce() -> MessageKind,
    ) {
        let (repeat_count, period) = (count as u64, (end - start) / count as i64);
        let continues = |run: &OpenRun| {
            std::ptr::eq(run.kind, kind) && (run.next_tick, run.period) == (start, period)
        };
        if self.open_run.as_ref().is_some_and(continues) {
            return self.repeat_last_record(count * kind.width);
        }
        let now = kind.after_now.map(|_| (MessageKind::Control, 1, 0));
        let label = kind.label.map(|_| (classify_label(), 1, kind.delay));
        let fields = kind.fields.iter();
        let numbers = fields.map(|field| (MessageKind::Number, field.word_count(), field.delay));
        let messages = now.into_iter().chain(label).chain(numbers);
        let entry_count = messages.clone().count();
        self.reserve_entries(entry_count);
        for (index, (kind, word_count, delay)) in messages.enumerate() {
            let record_length = if index == 0 { entry_count as u32 } else { 0 };
            let tick = start + delay;
            let entry = Entry { kind, word_count, record_length, tick, period, repeat_count };
            self.entries.push_back(entry);
        }
        let width = kind.width;
        self.open_run = Some(OpenRun { kind, entry_count, width, period, next_tick: end });
    }

    /// Logs `word_count` more words of records like those of the last [`DeliveryLog::push_records`].
    pub fn repeat_last_record(&mut self, word_count: usize) {
        let Some(run) = &mut self.open_run else { return };
        let (count, first_index) = (word_count / run.width, self.entries.len() - run.entry_count);
        self.entries[first_index].repeat_count += count as u64;
        run.next_tick += count as i64 * run.period;
    }

    /// Evicts the oldest records until `entry_count` more entries fit.
    fn reserve_entries(&mut self, entry_count: usize) {
        while self.entries.len() + entry_count > self.capacity
            && let Some(&Entry { record_length, repeat_count, .. }) = self.entries.front()
        {
            for entry in self.entries.drain(..record_length as usize) {
                self.evicted.add(entry.kind, repeat_count);
            }
        }
    }

    /// Returns the position and the tick of the last message, if it carries data at `min_tick` or later. It
    /// must have been logged by [`DeliveryLog::push_message`].
    pub fn locate_last_message(&mut self, min_tick: i64) -> Option<(MessageCounts, i64)> {
        let last = *self.entries.back()?;
        if last.kind == MessageKind::Control || last.tick < min_tick {
            return None;
        }
        let unread_words = u64::from(last.word_count);
        self.find_surplus(SurplusCriteria { unread_words, min_unread_tick: 0, min_tick: None })
    }

    /// Returns the position and the tick of the first data message in the log that `criteria` select.
    pub fn find_surplus(&mut self, criteria: SurplusCriteria) -> Option<(MessageCounts, i64)> {
        let entries = &*self.entries.make_contiguous();
        let records = || entries.chunk_by(|_, next| next.record_length == 0);
        let count_words =
            |record: &[Entry]| record.iter().map(|entry| u64::from(entry.word_count)).sum::<u64>();
        let total_words: u64 =
            records().map(|record| count_words(record) * record[0].repeat_count).sum();
        let first_unread_word = total_words.saturating_sub(criteria.unread_words);
        let (mut counts, mut record_offset) = (self.evicted, 0);
        for record in records() {
            let (Entry { period, repeat_count, .. }, width) = (record[0], count_words(record));
            let find_first_repetition = |index: usize| {
                let entry = record[index];
                let reach_tick = |min_tick: i64| match (min_tick - entry.tick, period) {
                    (..=0, _) => 0,
                    (_, 0) => u64::MAX,
                    (distance, _) => (distance as u64).div_ceil(period as u64),
                };
                let offset = record_offset + count_words(&record[..index]);
                let first_unread = first_unread_word.saturating_sub(offset).div_ceil(width);
                let unread = first_unread.max(reach_tick(criteria.min_unread_tick));
                unread.min(criteria.min_tick.map_or(u64::MAX, reach_tick))
            };
            let data =
                (0..record.len()).filter(|&index| record[index].kind != MessageKind::Control);
            let first = data.map(|index| (find_first_repetition(index), index)).min();
            if let Some((repetition, index)) = first
                && repetition < repeat_count
            {
                for (position, entry) in record.iter().enumerate() {
                    counts.add(entry.kind, repetition + u64::from(position < index));
                }
                return Some((counts, record[index].tick + repetition as i64 * period));
            }
            record.iter().for_each(|entry| counts.add(entry.kind, repeat_count));
            record_offset += width * repeat_count;
        }
        None
    }
}

/// Classifies a label by the step of the type that follows it.
pub(super) fn classify_label(cursor: &Cursor, nodes: &[Node], next_node: usize) -> MessageKind {
    match cursor.first_message(nodes, next_node) {
        Some(Node::Close) => MessageKind::Control,
        _ => MessageKind::Other,
    }
}
