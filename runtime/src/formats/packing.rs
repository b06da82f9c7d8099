//! Moves batches of records to and from numbers that lie one after the other.

use super::doubles;
use super::sample::{Bytes, Fit, Raw, converted};
use crate::description::{Sort, Value};
use crate::message::Word;
use crate::session::{Batch, Field, Pair, Record};
use std::cell::Cell;
use std::iter::Take;
use std::slice::ChunksExact;

/// The format of floats and that of the other sorts, which have the same size.
#[derive(Clone, Copy)]
pub(crate) struct Packing {
    whole: Raw,
    float: Raw,
}

impl Packing {
    /// Each number is its own word.
    pub const WORDS: Packing = Packing { whole: Raw::S64, float: Raw::F64 };

    pub const fn of(raw: Raw) -> Packing {
        Packing { whole: raw, float: raw }
    }

    #[inline(always)]
    pub(super) fn raw(self, sort: Sort) -> Raw {
        if sort == Sort::Float { self.float } else { self.whole }
    }

    /// Whether only the session type tells what a number's bytes mean.
    pub(super) fn depends_on_sort(self) -> bool {
        self.whole != self.float
    }

    /// Those of one number.
    pub fn bytes(self) -> usize {
        self.whole.bytes()
    }

    /// Fills a batch from the start of `all`, and gives how many bytes it has read.
    pub(super) fn read_records(self, all: &[u8], batch: &mut Batch) -> usize {
        let mut read = 0;
        while let Some(kind) = batch.records.implied.map(|it| &batch.records.kinds[it]) {
            let (bytes, length) = (&all[read..], kind.fields.len() * self.bytes());
            if let (Some((label, pairs)), [field]) = (batch.pairs(kind), &kind.fields[..]) {
                let count = self.raw(field.sort).read_pairs(field, label, bytes, pairs);
                batch.accept_run(kind, count);
                return read + count * length;
            }
            let mut count = batch.vacant_run(kind).len().min(bytes.len() / length);
            if count > 0 {
                for (field, offset) in kind.fields.iter().zip((0..).step_by(self.bytes())) {
                    let records = bytes[..count * length].chunks_exact(length);
                    let records = records.zip(batch.vacant_run(kind));
                    count = self.raw(field.sort).read_column(field, offset, records);
                }
                batch.accept_vacant_run(kind, count);
                return read + count * length;
            }
            let Some((record, words)) = bytes.get(..length).zip(batch.start(kind)) else { break };
            for (field, bytes) in kind.fields.iter().zip(record.chunks_exact(self.bytes())) {
                let word =
                    self.raw(field.sort).read(bytes).and_then(|it| converted(it, field.sort));
                let Some(word) = word else { return read };
                field.set(words, word);
            }
            if batch.accept(kind, words).is_none() {
                break;
            }
            read += length;
        }
        read
    }

    /// Writes the records of a batch for which there is room, and gives how many floats were clamped.
    pub(super) fn write_records(self, buffer: &mut impl Bytes, batch: &mut Batch) -> u64 {
        let mut clamped = 0;
        while let Some((kind, words)) = batch.peek() {
            let (start, length) = (buffer.length(), kind.fields.len() * self.bytes());
            if buffer.room() < length.max(1) {
                break;
            }
            if self.write_doubles(buffer, kind, batch) {
                continue;
            }
            let written = match batch.peek_run(kind) {
                Some(run) => {
                    let run = run.take(buffer.room() / length.max(1));
                    let written =
                        self.write_run(buffer, kind, run.clone(), batch.pairs(kind).map(|it| it.1));
                    written.inspect(|_| batch.accept_run(kind, run.len()))
                }
                None => {
                    let written = self.write_record(buffer, kind, words);
                    written.filter(|_| batch.accept(kind, words).is_some())
                }
            };
            let Some(more) = written else {
                buffer.truncate(start);
                break;
            };
            clamped += more;
        }
        clamped
    }

    /// Takes the fast way through the start of a run, if it is one of doubles. Tells whether it has written any.
    fn write_doubles(self, buffer: &mut impl Bytes, kind: &Record, batch: &mut Batch) -> bool {
        let is_double = |field: &Field| (self.float, field.sort) == (Raw::F64, Sort::Float);
        let may_suit = kind.fields.iter().all(is_double) && batch.repeats(kind);
        let run = may_suit.then(|| batch.pairs(kind)).flatten();
        let count = run.map_or(0, |(label, pairs)| doubles::write_lines(label, buffer, pairs));
        batch.accept_run(kind, count);
        count > 0
    }

    /// Gives how many floats were clamped, if all numbers fit.
    #[inline(always)]
    fn write_record(
        self,
        buffer: &mut impl Bytes,
        kind: &Record,
        words: &[Cell<Word>],
    ) -> Option<u64> {
        kind.fields.iter().try_fold(0, |clamped, field| {
            let value = Value { sort: field.sort, word: field.get(words) };
            let fit = self.raw(field.sort).write(buffer, value);
            (fit != Fit::Refused).then(|| clamped + u64::from(fit == Fit::Clamped))
        })
    }

    /// The same, with a loop for each field.
    fn write_run(
        self,
        buffer: &mut impl Bytes,
        kind: &Record,
        run: Take<ChunksExact<Cell<Word>>>,
        pairs: Option<&[Pair]>,
    ) -> Option<u64> {
        let length = kind.fields.len() * self.bytes();
        let bytes = buffer.grow(run.len() * length);
        if let (Some(pairs), [field]) = (pairs, &kind.fields[..]) {
            return self.raw(field.sort).write_pairs(field, bytes, pairs);
        }
        let write_column = |(field, offset): (&Field, usize)| {
            let records = bytes.chunks_exact_mut(length).zip(run.clone());
            self.raw(field.sort).write_column(field, offset, records)
        };
        kind.fields.iter().zip((0..).step_by(self.bytes())).map(write_column).sum()
    }
}
