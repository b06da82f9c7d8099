//! One number as text: reading it by its sort, and printing it.

use crate::description::{Sort, Value};
use std::io::Write;

pub(super) fn is_digits(text: &[u8]) -> bool {
    !text.is_empty() && text.iter().all(u8::is_ascii_digit)
}

/// Whether `text` is negative, and the rest of it.
pub(super) fn split_sign(text: &[u8]) -> (bool, &[u8]) {
    match text {
        [b'-', rest @ ..] => (true, rest),
        [b'+', rest @ ..] => (false, rest),
        _ => (false, text),
    }
}

/// Whether a digit comes first, after any sign and point. No label starts so.
#[inline]
pub(super) fn starts_as_number(text: &[u8]) -> bool {
    matches!(split_sign(text).1, [b'0'..=b'9', ..] | [b'.', b'0'..=b'9', ..])
}

#[inline]
fn read_digits(text: &[u8]) -> Option<u64> {
    let append = |value: u64, byte: &u8| {
        let digit = byte.is_ascii_digit().then(|| byte - b'0')?;
        value.checked_mul(10)?.checked_add(digit.into())
    };
    text.iter().try_fold(0, append).filter(|_| !text.is_empty())
}

/// Only digits, with no sign.
#[inline]
pub(super) fn read_natural(text: &[u8]) -> Option<i64> {
    read_digits(text)?.try_into().ok()
}

/// The digits that `text` starts with, if they are at most 15, and the rest. It takes eight bytes at a
/// time, so it fails near the end of the text.
#[inline(always)]
pub(super) fn leading_natural(text: &[u8]) -> Option<(i64, &[u8])> {
    let (first, length) = leading_digits(*text.first_chunk()?);
    if length < 8 {
        return (length > 0).then(|| (first as i64, &text[length..]));
    }
    let (second, length) = leading_digits(*text[8..].first_chunk()?);
    let scale = *[1, 10, 100, 1_000, 10_000, 100_000, 1_000_000, 10_000_000].get(length)?;
    Some(((first * scale + second) as i64, &text[8 + length..]))
}

/// The value and the count of the digits that come first. Neighbours are joined in pairs, three times.
#[inline(always)]
fn leading_digits(bytes: [u8; 8]) -> (u64, usize) {
    const EACH: u64 = u64::MAX / 0xFF;
    let digits = u64::from_le_bytes(bytes) ^ (EACH * u64::from(b'0'));
    let others = (digits | digits.wrapping_add(EACH * 0x76)) & (EACH * 0x80);
    let length = others.trailing_zeros() / 8;
    let ones = digits.unbounded_shl(64 - 8 * length);
    let pairs = (ones.wrapping_mul(10) + (ones >> 8)) & 0x00FF_00FF_00FF_00FF;
    let fours = (pairs.wrapping_mul(100) + (pairs >> 16)) & 0x0000_FFFF_0000_FFFF;
    ((fours.wrapping_mul(10_000) + (fours >> 32)) & 0xFFFF_FFFF, length as usize)
}

fn read_whole(text: &[u8]) -> Option<i64> {
    match split_sign(text) {
        (true, digits) => 0_i64.checked_sub_unsigned(read_digits(digits)?),
        (false, digits) => read_natural(digits),
    }
}

/// The nearest double. Digits that are too large for one do not stand for `inf`.
fn read_float(text: &[u8]) -> Option<f64> {
    let float: f64 = str::from_utf8(text).ok()?.parse().ok()?;
    if float.is_nan() {
        return Some(f64::NAN);
    }
    (float.is_finite() || !starts_as_number(text)).then_some(float)
}

/// The word of the number that all of `text` spells, if that is of this sort and in its range.
pub(crate) fn read_value(text: &[u8], sort: Sort) -> Option<i64> {
    match sort {
        Sort::Nat => read_whole(text).filter(|whole| *whole >= 0),
        Sort::Int => read_whole(text),
        Sort::Bool => (text == b"true" || text == b"false").then(|| (text == b"true").into()),
        Sort::Float => read_float(text).map(float_word),
    }
}

/// Whether `text` has the form of a number of this sort, and only its size keeps it from being one.
pub(super) fn is_too_large(text: &[u8], sort: Sort) -> bool {
    let (is_negative, digits) = split_sign(text);
    let has_form = match sort {
        Sort::Nat => !is_negative && is_digits(digits),
        Sort::Int => is_digits(digits),
        Sort::Bool => false,
        Sort::Float => str::from_utf8(text).is_ok_and(|text| text.parse::<f64>().is_ok()),
    };
    has_form && read_value(text, sort).is_none()
}

pub(super) fn float_word(float: f64) -> i64 {
    float.to_bits() as i64
}

#[inline]
pub(super) fn write_whole(buffer: &mut Vec<u8>, whole: i64) {
    if whole < 0 {
        buffer.push(b'-');
    }
    write_natural(buffer, whole.unsigned_abs());
}

#[inline]
fn write_natural(buffer: &mut Vec<u8>, natural: u64) {
    const ZEROS: u64 = u64::from_le_bytes([b'0'; 8]);
    let (high, digits) = (natural / 100_000_000, eight_digits(natural % 100_000_000));
    let padding = if high > 0 {
        write_high_digits(buffer, high);
        0
    } else {
        (digits.trailing_zeros() / 8).min(7)
    };
    buffer.extend_from_slice(&((digits | ZEROS) >> (8 * padding)).to_le_bytes());
    buffer.truncate(buffer.len() - padding as usize);
}

#[inline(never)]
fn write_high_digits(buffer: &mut Vec<u8>, high: u64) {
    write_natural(buffer, high);
}

/// A digit in each byte, the first in the lowest. All parts are halved at once, three times.
#[inline(always)]
fn eight_digits(natural: u64) -> u64 {
    let fours = (natural / 10_000) | ((natural % 10_000) << 32);
    let hundreds = ((fours * 10_486) >> 20) & 0x0000_007F_0000_007F;
    let pairs = hundreds | ((fours - 100 * hundreds) << 16);
    let tens = ((pairs * 103) >> 10) & 0x000F_000F_000F_000F;
    tens | ((pairs - 10 * tens) << 8)
}

/// Appends the text that [`read_value`] reads back.
#[inline(always)]
pub(super) fn write_value(buffer: &mut Vec<u8>, value: Value) {
    match value.sort {
        Sort::Nat | Sort::Int => write_whole(buffer, value.word),
        Sort::Bool | Sort::Float => write!(buffer, "{value}").expect("a vector takes everything"),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn reprinted(text: &str, sort: Sort) -> Option<String> {
        let mut buffer = Vec::new();
        write_value(&mut buffer, Value { sort, word: read_value(text.as_bytes(), sort)? });
        String::from_utf8(buffer).ok()
    }

    #[test]
    fn each_sort_has_its_spellings() {
        for (sort, texts, printed) in [
            (Sort::Nat, "0 007 +5 9223372036854775807", "0 7 5 9223372036854775807"),
            (Sort::Int, "-3 -0 -9223372036854775808", "-3 0 -9223372036854775808"),
            (Sort::Bool, "true false", "true false"),
            (Sort::Float, "2 +2. .5 1E-7 -0 0.10 1e16", "2.0 2.0 0.5 1e-7 -0.0 0.1 1e16"),
            (Sort::Float, "inf -inf nan -NaN 1e-999 5e-324", "inf -inf nan nan 0.0 5e-324"),
        ] {
            let found: Vec<_> = texts.split(' ').map(|it| reprinted(it, sort).unwrap()).collect();
            assert_eq!(found.join(" "), printed);
        }
    }

    #[test]
    fn the_wrong_form_is_told_from_the_wrong_size() {
        for (sort, wrong, too_large) in [
            (Sort::Nat, "-1 1.0 true + 1e3 ", "9223372036854775808 99999999999999999999999"),
            (Sort::Int, "- --1 2. inf", "-9223372036854775809 +9223372036854775808"),
            (Sort::Float, ". e5 1e 0x10 1_0 1.2.3 true", "1e309 -2e308"),
        ] {
            for text in wrong.split(' ').chain(too_large.split(' ')) {
                assert_eq!(reprinted(text, sort), None, "{text}");
                let is_listed = too_large.split(' ').any(|it| it == text);
                assert_eq!(is_too_large(text.as_bytes(), sort), is_listed, "{text}");
            }
        }
    }

    #[test]
    fn digits_are_read_and_written_eight_at_a_time() {
        let around_powers = (0..19).flat_map(|it| [-1, 0, 1].map(|step| 10_i64.pow(it) + step));
        let spread = (0..200_000).map(|it: i64| it * it * it * 1_009);
        for natural in (0..200_000).chain(around_powers).chain(spread) {
            let mut text = Vec::new();
            write_whole(&mut text, natural);
            assert_eq!(text, natural.to_string().as_bytes());
            let is_short = text.len() < 16;
            for rest in [b"/9999999999999999", b":\xFF999999999999999", b"\xB99999999999999999"] {
                let expected = is_short.then_some((natural, &rest[..]));
                assert_eq!(leading_natural(&[&text[..], rest].concat()), expected);
            }
        }
    }

    #[test]
    fn what_is_printed_reads_back_to_the_same_bits() {
        let mut word = 1_i64;
        for _ in 0..20_000 {
            word = word.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
            let is_nan = f64::from_bits(word as u64).is_nan();
            for sort in [Sort::Int, Sort::Float].into_iter().filter(|_| !is_nan) {
                let mut buffer = Vec::new();
                write_value(&mut buffer, Value { sort, word });
                assert_eq!(read_value(&buffer, sort), Some(word));
            }
        }
    }
}
