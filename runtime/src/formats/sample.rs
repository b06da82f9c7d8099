//! One number in each raw format, and columns of them.

use super::doubles;
use super::numeral::float_word;
use crate::description::{Sort, Value};
use crate::message::Word;
use crate::session::{Field, Pair};
use std::cell::Cell;
use std::ops::RangeInclusive;

/// Every NaN is written so, since its sign and payload depend on the processor and on the order of operands.
const NAN: i64 = 0x7FF8 << 48;
const NARROW_NAN: i64 = 0x7FC0_0000;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Raw {
    U8,
    S16,
    S32,
    S64,
    F32,
    F64,
}

/// What became of a number that was to be written.
#[derive(Debug, PartialEq)]
pub(super) enum Fit {
    Written,
    Clamped,
    /// Nothing is written.
    Refused,
}

/// Where numbers are written. Nothing is added beyond its room.
pub(super) trait Bytes {
    fn length(&self) -> usize;

    fn room(&self) -> usize;

    /// Adds so many bytes, and gives them to be filled in.
    fn grow(&mut self, count: usize) -> &mut [u8];

    fn truncate(&mut self, length: usize);

    /// Adds the lowest bytes of a word.
    fn push_word(&mut self, bits: i64, count: usize) {
        self.grow(count).copy_from_slice(&bits.to_le_bytes()[..count]);
    }
}

impl Bytes for Vec<u8> {
    fn length(&self) -> usize {
        self.len()
    }

    fn room(&self) -> usize {
        usize::MAX
    }

    fn grow(&mut self, count: usize) -> &mut [u8] {
        let start = self.len();
        self.resize(start + count, 0);
        &mut self[start..]
    }

    fn truncate(&mut self, length: usize) {
        Vec::truncate(self, length);
    }

    /// A copy of a fixed length needs no call.
    #[inline(always)]
    fn push_word(&mut self, bits: i64, count: usize) {
        self.extend_from_slice(&bits.to_le_bytes());
        Vec::truncate(self, self.len() + count - size_of::<i64>());
    }
}

/// Calls a method of a format with a sort. Both are constants in each call, so each gets a loop of its own.
macro_rules! specialised {
    ($raw:expr, $sort:expr, $method:ident $arguments:tt) => {
        specialised!(@each $raw, $sort, $method $arguments, U8 S16 S32 S64 F32 F64)
    };
    (@each $raw:expr, $sort:expr, $method:ident $arguments:tt, $($format:ident)*) => {
        match $raw {$(
            Raw::$format if $sort == Sort::Float => specialised!(@call Raw::$format, Sort::Float, $method $arguments),
            Raw::$format => specialised!(@call Raw::$format, Sort::Int, $method $arguments),
        )*}
    };
    (@call $raw:expr, $sort:expr, $method:ident ($($argument:expr),*)) => {
        $raw.$method($sort, $($argument),*)
    };
}

impl Raw {
    pub fn name(self) -> &'static str {
        ["u8", "s16", "s32", "s64", "f32", "f64"][self as usize]
    }

    #[inline(always)]
    pub fn bytes(self) -> usize {
        [1, 2, 4, 8, 4, 8][self as usize]
    }

    /// `None` for floats.
    #[inline(always)]
    pub fn range(self) -> Option<RangeInclusive<i64>> {
        match self {
            Raw::U8 => Some(0..=u8::MAX.into()),
            Raw::S16 => Some(i16::MIN.into()..=i16::MAX.into()),
            Raw::S32 => Some(i32::MIN.into()..=i32::MAX.into()),
            Raw::S64 => Some(i64::MIN..=i64::MAX),
            Raw::F32 | Raw::F64 => None,
        }
    }

    /// The number that `bytes` start with, if all of it is there.
    #[inline(always)]
    pub fn read(self, bytes: &[u8]) -> Option<Value> {
        let (sort, word) = match self {
            Raw::U8 => (Sort::Nat, (*bytes.first()?).into()),
            Raw::S16 => (Sort::Int, i16::from_le_bytes(*bytes.first_chunk()?).into()),
            Raw::S32 => (Sort::Int, i32::from_le_bytes(*bytes.first_chunk()?).into()),
            Raw::S64 => (Sort::Int, i64::from_le_bytes(*bytes.first_chunk()?)),
            Raw::F32 => (Sort::Float, float_word(f32::from_le_bytes(*bytes.first_chunk()?).into())),
            Raw::F64 => (Sort::Float, i64::from_le_bytes(*bytes.first_chunk()?)),
        };
        Some(Value { sort, word })
    }

    #[inline(always)]
    pub(super) fn write(self, buffer: &mut impl Bytes, value: Value) -> Fit {
        let Some((bits, is_clamped)) = self.encode(value) else { return Fit::Refused };
        buffer.push_word(bits, self.bytes());
        if is_clamped { Fit::Clamped } else { Fit::Written }
    }

    /// The bits of a number, and whether it was clamped to fit.
    #[inline(always)]
    fn encode(self, Value { sort, word }: Value) -> Option<(i64, bool)> {
        let float = if sort == Sort::Float { f64::from_bits(word as u64) } else { word as f64 };
        Some(match (self.range(), sort) {
            (None, Sort::Float) if self == Raw::F64 => {
                (if float.is_nan() { NAN } else { word }, false)
            }
            (Some(range), Sort::Float)
                if float > *range.start() as f64 && float < *range.end() as f64 =>
            {
                // `round` is a call on most processors. A whole half would carry from just below one.
                let away = float + 0.5_f64.next_down().copysign(float);
                // SAFETY: it is less than a half outside the range, and exact if that is of 64 bits.
                (unsafe { away.to_int_unchecked() }, false)
            }
            (Some(range), Sort::Float) => {
                std::hint::cold_path();
                if float.is_nan() {
                    return None;
                }
                // The cast saturates.
                let rounded = float.round() as i128;
                let whole = rounded.clamp((*range.start()).into(), (*range.end()).into());
                (whole as i64, whole != rounded)
            }
            (Some(range), _) if range.contains(&word) => (word, false),
            (Some(_), _) => return None,
            (None, _) if float.is_nan() => (NARROW_NAN, false),
            (None, _) => {
                let narrow = float as f32;
                let stored = if self == Raw::F32 { narrow.into() } else { float };
                if sort != Sort::Float && stored as i128 != word.into() {
                    return None;
                } else if self == Raw::F64 {
                    (float_word(float), false)
                } else if narrow.is_infinite() && float.is_finite() {
                    (f32::MAX.copysign(narrow).to_bits().into(), true)
                } else {
                    (narrow.to_bits().into(), false)
                }
            }
        })
    }

    /// Sets a field of each record from `offset` in its bytes, up to a number that does not fit. Gives how many.
    pub fn read_column<'a>(
        self,
        field: &Field,
        offset: usize,
        records: impl Iterator<Item = (&'a [u8], &'a [Cell<Word>])>,
    ) -> usize {
        specialised!(self, field.sort, read_all(field.clone(), offset, records))
    }

    #[inline(always)]
    fn read_all<'a>(
        self,
        sort: Sort,
        field: Field,
        offset: usize,
        records: impl Iterator<Item = (&'a [u8], &'a [Cell<Word>])>,
    ) -> usize {
        let (mut count, (least, most)) = (0, field.range.clone().into_inner());
        for (bytes, words) in records {
            let Some(value) = self.read(&bytes[offset..]) else { break };
            let Some(word) = converted(value, sort) else { break };
            if sort != Sort::Float && (word < least || word > most) {
                break;
            }
            field.set(words, word);
            count += 1;
        }
        count
    }

    /// The same for records that are a label and this field. It sets the labels too.
    pub fn read_pairs(self, field: &Field, label: Word, bytes: &[u8], pairs: &[Pair]) -> usize {
        let read = match (self, field.sort) {
            (Raw::F64, Sort::Float) => doubles::read_lines(label, bytes, pairs),
            _ => 0,
        };
        let (bytes, pairs) = (&bytes[read * self.bytes()..], &pairs[read..]);
        read + specialised!(
            self,
            field.sort,
            read_all_pairs(field.range.clone(), label, bytes, pairs)
        )
    }

    #[inline(always)]
    fn read_all_pairs(
        self,
        sort: Sort,
        range: RangeInclusive<Word>,
        label: Word,
        bytes: &[u8],
        pairs: &[Pair],
    ) -> usize {
        let (least, most) = range.into_inner();
        let count = pairs.len().min(bytes.len() / self.bytes());
        for (index, (bytes, pair)) in bytes.chunks_exact(self.bytes()).zip(pairs).enumerate() {
            match self.read(bytes).and_then(|value| converted(value, sort)) {
                Some(word) if sort == Sort::Float || (least..=most).contains(&word) => {
                    pair[0].set(label);
                    pair[1].set(word);
                }
                _ => return index,
            }
        }
        count
    }

    /// As [`Raw::write_column`], for records that are a label and this field.
    pub fn write_pairs(self, field: &Field, bytes: &mut [u8], pairs: &[Pair]) -> Option<u64> {
        // Doubles that have no NaN among them need only be copied, which runs on vectors.
        if (self, field.sort) == (Raw::F64, Sort::Float) {
            let mut has_nan = false;
            for (bytes, pair) in bytes.as_chunks_mut().0.iter_mut().zip(pairs) {
                let float = f64::from_bits(pair[1].get() as u64);
                has_nan |= float.is_nan();
                *bytes = float.to_le_bytes();
            }
            if !has_nan {
                return Some(0);
            }
        }
        specialised!(self, field.sort, write_all_pairs(field.range.clone(), bytes, pairs))
    }

    #[inline(always)]
    fn write_all_pairs(
        self,
        sort: Sort,
        range: RangeInclusive<Word>,
        bytes: &mut [u8],
        pairs: &[Pair],
    ) -> Option<u64> {
        let numbers = bytes.chunks_exact_mut(self.bytes()).zip(pairs.iter().map(|it| it[1].get()));
        self.write_numbers(sort, range, numbers)
    }

    /// Writes a field of each record at `offset` in its bytes. Gives how many were clamped, if all fit.
    pub fn write_column<'a>(
        self,
        field: &Field,
        offset: usize,
        records: impl Iterator<Item = (&'a mut [u8], &'a [Cell<Word>])>,
    ) -> Option<u64> {
        specialised!(self, field.sort, write_all(field.clone(), offset, records))
    }

    #[inline(always)]
    fn write_all<'a>(
        self,
        sort: Sort,
        field: Field,
        offset: usize,
        records: impl Iterator<Item = (&'a mut [u8], &'a [Cell<Word>])>,
    ) -> Option<u64> {
        let numbers = records.map(|(bytes, words)| (&mut bytes[offset..], field.get(words)));
        self.write_numbers(sort, field.range.clone(), numbers)
    }

    #[inline(always)]
    fn write_numbers<'a>(
        self,
        sort: Sort,
        range: RangeInclusive<Word>,
        numbers: impl Iterator<Item = (&'a mut [u8], Word)>,
    ) -> Option<u64> {
        let (mut clamped, (least, most)) = (0, range.into_inner());
        for (bytes, word) in numbers {
            (sort == Sort::Float || (least..=most).contains(&word)).then_some(())?;
            let (bits, is_clamped) = self.encode(Value { sort, word })?;
            bytes[..self.bytes()].copy_from_slice(&bits.to_le_bytes()[..self.bytes()]);
            clamped += u64::from(is_clamped);
        }
        Some(clamped)
    }
}

/// The word of a number that has been read, as one of this sort.
#[inline(always)]
pub(crate) fn converted(Value { sort: found, word }: Value, sort: Sort) -> Option<i64> {
    match (sort, word) {
        _ if found == Sort::Float => (sort == Sort::Float).then_some(word),
        (Sort::Nat, 0..) | (Sort::Int, _) | (Sort::Bool, 0 | 1) => Some(word),
        (Sort::Float, _) => Some(float_word(word as f64)),
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Writes a value, and reads what was written.
    fn stored(raw: Raw, value: Value) -> (Fit, String) {
        let mut buffer = Vec::new();
        let fit = raw.write(&mut buffer, value);
        assert_eq!(buffer.len(), if fit == Fit::Refused { 0 } else { raw.bytes() });
        (fit, raw.read(&buffer).map(|value| value.to_string()).unwrap_or_default())
    }

    #[test]
    fn a_float_is_rounded_and_clamped() {
        for (raw, float, fit, read) in [
            (Raw::U8, 254.5, Fit::Written, "255"),
            (Raw::U8, 255.5, Fit::Clamped, "255"),
            (Raw::U8, 0.5_f64.next_down(), Fit::Written, "0"),
            (Raw::U8, 0.5, Fit::Written, "1"),
            (Raw::U8, -0.49, Fit::Written, "0"),
            (Raw::U8, -0.5, Fit::Clamped, "0"),
            (Raw::S16, -2.5, Fit::Written, "-3"),
            (Raw::S16, f64::NEG_INFINITY, Fit::Clamped, "-32768"),
            (Raw::S32, f64::NAN, Fit::Refused, ""),
            (Raw::S64, -(2_f64.powi(63)), Fit::Written, "-9223372036854775808"),
            (Raw::S64, 2_f64.powi(63), Fit::Clamped, "9223372036854775807"),
            (Raw::F32, 0.1, Fit::Written, "0.10000000149011612"),
            (Raw::F32, -1e39, Fit::Clamped, "-3.4028234663852886e38"),
            (Raw::F32, f64::INFINITY, Fit::Written, "inf"),
            (Raw::F64, -0.0, Fit::Written, "-0.0"),
        ] {
            let value = Value { sort: Sort::Float, word: float_word(float) };
            assert_eq!(stored(raw, value), (fit, read.to_owned()), "{float} as {raw:?}");
        }
    }

    #[test]
    fn a_whole_number_is_written_exactly_or_not_at_all() {
        for (raw, fits, does_not) in [
            (Raw::U8, 255, 256),
            (Raw::U8, 0, -1),
            (Raw::S16, -32768, 32768),
            (Raw::S32, (1 << 31) - 1, -(1 << 31) - 1),
            (Raw::F32, 1 << 24, (1 << 24) + 1),
            (Raw::F64, -(1 << 53), i64::MAX),
        ] {
            let (fit, read) = stored(raw, Value { sort: Sort::Int, word: fits });
            assert_eq!((fit, read.parse()), (Fit::Written, Ok(fits as f64)));
            assert_eq!(stored(raw, Value { sort: Sort::Int, word: does_not }).0, Fit::Refused);
        }
    }

    #[test]
    fn every_nan_has_the_same_bytes() {
        let mut buffer = Vec::new();
        for raw in [Raw::F32, Raw::F64] {
            raw.write(&mut buffer, Value { sort: Sort::Float, word: -1 });
        }
        assert_eq!(buffer, [0, 0, 0xC0, 0x7F, 0, 0, 0, 0, 0, 0, 0xF8, 0x7F]);
    }
}
