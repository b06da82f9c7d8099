//! The words of some [records](super::records) in a queue, which a format fills in or reads from the start.
//!
//! A format stops before any record that is unusual or wrong, and leaves it to be taken message by message.
//! So errors are found and worded in one place only.

use super::cursor::Cursor;
use super::deliveries::{DeliveryLog, classify_label};
use super::records::{Automaton, Record, Records};
use crate::description::Tables;
use crate::message::{CLOCK_BASE, Message, Word};
use std::cell::Cell;
use std::slice::ChunksExact;

/// A label and a number.
pub(crate) type Pair = [Cell<Word>; 2];

pub(crate) struct Batch<'a> {
    /// Those that can come next. They change as the batch goes on, and are none once it cannot.
    pub records: &'a Records,
    pub tables: &'a Tables,
    /// The words that have not been passed yet.
    pub(super) rest: &'a [Cell<Word>],
    /// The tick of the next record, or the earliest for its `now`.
    pub(super) clock: i64,
    /// No record may reach past it.
    pub(super) last_tick: i64,
    /// How many labels and numbers have been passed.
    pub(super) messages: u64,
    pub(super) automaton: &'a Automaton,
    pub(super) cursor: &'a mut Cursor,
    /// Follows a record that may yet turn out to be wrong.
    pub(super) scout: &'a mut Cursor,
    /// Only input has one, and only in a run with several inputs.
    pub(super) deliveries: Option<&'a mut DeliveryLog>,
    /// Records of this kind repeat the last one in the log, so they are logged together afterwards. It may be null.
    pub(super) repeated_kind: *const Record,
    /// The length of `rest` after the last record in the log.
    pub(super) logged_rest_length: usize,
}

impl<'a> Batch<'a> {
    /// Starts a record, if there is room for it, and gives its words for the numbers to be set.
    #[inline(always)]
    pub fn start(&self, kind: &Record) -> Option<&'a [Cell<Word>]> {
        let words = self.rest.get(..kind.width)?;
        kind.after_now.inspect(|_| words[0].set(Message::Now(self.clock).encode()));
        kind.label_word().inspect(|label| words[kind.label_place()].set(*label));
        Some(words)
    }

    /// The next record, if all of it is there, with its words.
    #[inline(always)]
    pub fn peek(&self) -> Option<(&'a Record, &'a [Cell<Word>])> {
        let first = self.rest.get(self.records.kinds.first()?.label_place())?.get();
        let kind = self.records.kinds.iter().find(|kind| kind.fits_label(first))?;
        Some((kind, self.rest.get(..kind.width)?))
    }

    /// Goes past the next record, unless it breaks the type or the run ends first. Gives its first tick.
    #[inline(always)]
    pub fn accept(&mut self, kind: &Record, words: &[Cell<Word>]) -> Option<i64> {
        let start = start_of(kind, words, self.clock)?;
        kind.fields.iter().all(|it| it.range.contains(&it.get(words))).then_some(())?;
        match kind.fixed_ticks {
            Some(ticks) => {
                let end = start.checked_add(ticks).filter(|end| *end <= self.last_tick)?;
                kind.counters
                    .iter()
                    .all(|it| it.range.contains(&self.cursor.numbers[it.level]))
                    .then_some(())?;
                self.clock = end;
                self.count(kind, 1);
                if kind.next != self.cursor.node {
                    self.cursor.node = kind.next;
                    self.look_ahead();
                }
            }
            None => self.follow(kind, words, start)?,
        }
        if self.deliveries.is_some() && !std::ptr::eq(kind, self.repeated_kind) {
            self.log_records(kind, 1, start);
        }
        self.pass(kind, 1);
        Some(start)
    }

    /// Logs the `count` records that are about to be passed. They begin at tick `start` and end at the current clock.
    #[inline(never)]
    fn log_records(&mut self, kind: &Record, count: usize, start: i64) {
        self.log_repetitions();
        let Some(log) = &mut self.deliveries else { return };
        let label_successor = kind.after_label.unwrap_or(kind.next);
        let classify = || classify_label(self.cursor, &self.tables.nodes, label_successor);
        log.push_records(kind, count, (start, self.clock), classify);
        self.repeated_kind = if kind.fixed_ticks.is_some() { kind } else { std::ptr::null() };
        self.logged_rest_length = self.rest.len() - count * kind.width;
    }

    /// Logs the records of `repeated_kind` that have been passed. Call it at the end of the batch.
    pub(super) fn log_repetitions(&mut self) {
        if let Some(log) = &mut self.deliveries {
            log.repeat_last_record(self.logged_rest_length - self.rest.len());
            self.logged_rest_length = self.rest.len();
        }
    }

    fn follow(&mut self, kind: &Record, words: &[Cell<Word>], mut clock: i64) -> Option<()> {
        let (scout, nodes) = (&mut *self.scout, &self.tables.nodes);
        scout.numbers.clone_from(&self.cursor.numbers);
        for after in kind.after_now.into_iter().chain(kind.after_label) {
            scout.node = after;
            scout.settle(nodes, &mut clock).ok()?;
        }
        for field in &kind.fields {
            scout.bind_number(field.get(words), field.after);
            scout.settle(nodes, &mut clock).ok()?;
        }
        self.clock = Some(clock).filter(|end| *end <= self.last_tick)?;
        std::mem::swap(self.cursor, self.scout);
        self.look_ahead();
        Some(())
    }

    #[inline(always)]
    fn count(&mut self, kind: &Record, records: usize) {
        for counter in &kind.counters {
            let index = &mut self.cursor.numbers[counter.level];
            // The product alone may overflow, but not the sum.
            *index = index.wrapping_add(counter.stride.wrapping_mul(records as i64));
        }
    }

    fn look_ahead(&mut self) {
        let next = self.automaton.at(self.cursor).filter(|it| it.sender == self.records.sender);
        self.records = next.unwrap_or(Records::NONE);
    }

    #[inline(always)]
    fn pass(&mut self, kind: &Record, count: usize) {
        self.rest = &self.rest[count * kind.width..];
        self.messages += (count * (usize::from(kind.label.is_some()) + kind.fields.len())) as u64;
    }
}

/// A *run* is records of one kind that each lead back to the same step, so that a format can take each
/// field in a loop of its own. It is then the format that keeps to their ranges.
impl<'a> Batch<'a> {
    /// The ticks between two records, if this kind makes runs.
    #[inline(always)]
    fn period(&self, kind: &Record) -> Option<i64> {
        kind.fixed_ticks.filter(|_| kind.next == self.cursor.node)
    }

    /// The words of the longest run that there is room and time for.
    pub fn vacant_run(&self, kind: &Record) -> ChunksExact<'a, Cell<Word>> {
        self.longest_run(kind).chunks_exact(kind.width)
    }

    /// The same with the label's word, if a record is just that and one more. Most streams are so, and loops
    /// over them are much faster for knowing it.
    pub fn pairs(&self, kind: &Record) -> Option<(Word, &'a [Pair])> {
        let label = kind.label_word().filter(|_| kind.width == 2 && kind.fields.len() == 1)?;
        Some((label, self.longest_run(kind).as_chunks().0)).filter(|(_, pairs)| !pairs.is_empty())
    }

    fn longest_run(&self, kind: &Record) -> &'a [Cell<Word>] {
        let in_time =
            |period| (self.last_tick - self.clock).checked_div(period).unwrap_or(i64::MAX);
        let allowances = kind.counters.iter().map(|it| it.allowance(self.cursor.numbers[it.level]));
        let count = allowances.fold(self.period(kind).map_or(0, in_time) as u64, u64::min) as usize;
        &self.rest[..count.min(self.rest.len() / kind.width) * kind.width]
    }

    /// Completes so many of those records, whose numbers have been set, and goes past them.
    pub fn accept_vacant_run(&mut self, kind: &Record, count: usize) {
        let (records, period) = (self.vacant_run(kind).take(count), kind.fixed_ticks.unwrap_or(0));
        if let Some(label) = kind.label_word() {
            records.clone().for_each(|words| words[kind.label_place()].set(label));
        }
        if kind.after_now.is_some() {
            let now = |index| Message::Now(self.clock + index * period).encode();
            records.zip(0..).for_each(|(words, index)| words[0].set(now(index)));
        }
        let start = self.clock;
        self.clock += count as i64 * period;
        if self.deliveries.is_some() && count > 0 {
            self.log_records(kind, count, start);
        }
        self.count(kind, count);
        self.pass(kind, count);
    }

    /// Whether the next record is followed by another of its kind.
    #[inline(always)]
    pub fn repeats(&self, kind: &Record) -> bool {
        let second = self.rest.get(kind.width + kind.label_place());
        second.is_some_and(|word| kind.fits_label(word.get()))
    }

    /// The words of the run that comes next, if it has at least two records.
    #[inline(always)]
    pub fn peek_run(&self, kind: &Record) -> Option<ChunksExact<'a, Cell<Word>>> {
        let is_alike = |words: &&[Cell<Word>]| kind.fits_label(words[kind.label_place()].get());
        let period = self.period(kind).filter(|_| self.repeats(kind))?;
        let mut clock = self.clock;
        let is_in_time = |words: &&[Cell<Word>]| {
            let end = start_of(kind, words, clock).and_then(|start| start.checked_add(period));
            end.inspect(|end| clock = *end).is_some_and(|end| end <= self.last_tick)
        };
        let alike = || self.vacant_run(kind).take_while(is_alike);
        let count = match (kind.after_now, self.pairs(kind)) {
            (Some(_), _) => alike().take_while(is_in_time).count(),
            (None, Some((label, pairs))) => count_alike(label, pairs),
            (None, None) => alike().count(),
        };
        (count > 1).then(|| self.rest[..count * kind.width].chunks_exact(kind.width))
    }

    /// Goes past so many of those records.
    pub fn accept_run(&mut self, kind: &Record, count: usize) {
        let (Some(last), Some(period)) = (count.checked_sub(1), self.period(kind)) else { return };
        let earliest = self.clock + last as i64 * period;
        let start = start_of(kind, &self.rest[last * kind.width..], earliest);
        self.clock = start.expect("the run was in time") + period;
        self.count(kind, count);
        self.pass(kind, count);
    }
}

/// How many pairs at the start have this label. It tests for the end only once for several.
fn count_alike(label: Word, pairs: &[Pair]) -> usize {
    const TOGETHER: usize = 16;
    let is_alike = |pair: &Pair| pair[0].get() == label;
    let chunks = pairs.as_chunks::<TOGETHER>().0.iter();
    let most = chunks.take_while(|chunk| chunk.iter().all(is_alike)).count() * TOGETHER;
    most + pairs[most..].iter().take_while(|pair| is_alike(pair)).count()
}

/// The first tick of a record, unless its `now` is before the `earliest`.
#[inline(always)]
fn start_of(kind: &Record, words: &[Cell<Word>], earliest: i64) -> Option<i64> {
    let now = kind.after_now.map_or(earliest, |_| CLOCK_BASE - words[0].get());
    (now >= earliest).then_some(now)
}
