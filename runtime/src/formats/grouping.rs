//! Finds digits in text input that may be one number, such as `1,000` or `230,5`, or several messages.

use super::cell::{DecimalMark, list_readings, read_localized};
use super::numeral::{is_digits, split_sign, starts_as_number};
use super::separators::Gap;
use super::wording::{listed, quote};
use crate::description::{Sort, Value};
use crate::session::FieldPosition;
use std::task::{Poll, ready};

/// No integer of 64 bits has more groups of three digits.
const MAX_GROUP_COUNT: usize = 7;

pub(super) struct GroupingChecker {
    decimal_mark: Option<DecimalMark>,
    /// Whether `--decimal` applies to this input.
    accepts_decimal_flag: bool,
    /// The flag under which every separator only separates.
    list_flag: String,
    /// Every number that the input may have, for one whose position in the type is unknown.
    fields: Vec<FieldPosition>,
    /// If a group mark follows the previous token, whether that token may be the first group of a number.
    previous_group: Option<bool>,
}

/// Bare numbers with exactly one group mark between each two.
struct DigitRun<'a> {
    text: &'a [u8],
    group_count: usize,
    /// Whether a group after the first is like the `000` of `1,000`.
    has_padded_group: bool,
}

impl GroupingChecker {
    pub fn new(
        decimal_mark: Option<DecimalMark>,
        accepts_decimal_flag: bool,
        list_flag: String,
        fields: Vec<FieldPosition>,
    ) -> GroupingChecker {
        GroupingChecker {
            decimal_mark,
            accepts_decimal_flag,
            list_flag,
            fields,
            previous_group: None,
        }
    }

    /// Returns how many bytes at the start of `text` are one number in spite of their separators, or an error if
    /// that is ambiguous. `gap` precedes `text`, and `field` is the number that the type expects.
    pub fn measure_number(
        &self,
        text: &[u8],
        has_ended: bool,
        gap: Gap,
        field: Option<FieldPosition>,
    ) -> Poll<Result<usize, String>> {
        if !starts_as_number(text) || self.previous_group.is_some() && gap.is_one_separator() {
            return Poll::Ready(Ok(0));
        }
        let run = ready!(scan_run(text, has_ended));
        if !(2..=MAX_GROUP_COUNT).contains(&run.group_count) {
            return Poll::Ready(Ok(0));
        } else if let Some(mark) = self.decimal_mark {
            let is_one_token = read_localized(run.text, mark, Sort::Float).is_some()
                || mark == DecimalMark::Comma && run.text.contains(&b',');
            return Poll::Ready(Ok(if is_one_token { run.text.len() } else { 0 }));
        }
        let fields = if field.is_some() { field.as_slice() } else { &self.fields };
        let fills_records = |it: &FieldPosition| {
            it.index == 0 && it.field_count > 1 && run.group_count.is_multiple_of(it.field_count)
        };
        let is_row =
            !run.has_padded_group && run.text.is_ascii() && fields.iter().any(fills_records);
        if is_row && !ready!(continues_with_number(&text[run.text.len()..], has_ended)) {
            return Poll::Ready(Ok(0));
        }
        let has_floats = fields.iter().any(|it| it.sort == Sort::Float);
        Poll::Ready(
            self.check_run(&run, if has_floats { Sort::Float } else { Sort::Int }).map(|()| 0),
        )
    }

    fn check_run(&self, run: &DigitRun, sort: Sort) -> Result<(), String> {
        let readings = list_readings(run.text, sort);
        if readings.is_empty() {
            return Ok(());
        }
        let describe_reading =
            |&(mark, value): &(DecimalMark, Value)| match self.accepts_decimal_flag {
                true => format!("add `--decimal {}` if it is {value}", mark.name()),
                false => format!("write `{value}` if it is that number"),
            };
        let as_list = format!("add `{}` if it is {} numbers", self.list_flag, run.group_count);
        let choices = listed(readings.iter().map(describe_reading).chain([as_list]), "or");
        Err(format!("{} is ambiguous: {choices}", quote(run.text)))
    }

    /// Records the token `word`, which is between `gap` and `rest`. Fails at the `000` of `5,1,000,7`.
    pub fn check_token(&mut self, word: &[u8], gap: Gap, rest: &[u8]) -> Result<(), String> {
        let follows_first_group = self.previous_group == Some(true) && gap.is_one_separator();
        let digits = split_sign(word).1;
        self.previous_group = None;
        if starts_as_number(word) && measure_mark(rest) > 0 {
            self.previous_group = Some(digits.len() < 3 && is_digits(digits) && digits[0] != b'0');
        }
        if follows_first_group && is_padded_group(word) {
            return Err(format!(
                "{} is ambiguous: remove the separator before it if it continues a number, or add `{}` if it is a number of its own",
                quote(word),
                self.list_flag
            ));
        }
        Ok(())
    }
}

/// Returns the length of the comma or no-break space, in Latin-1 or UTF-8, that `text` starts with, or zero.
fn measure_mark(text: &[u8]) -> usize {
    match text {
        [b',' | 0xA0, ..] => 1,
        [0xC2, 0xA0, ..] => 2,
        [0xE2, 0x80, 0x87 | 0x89 | 0xAF, ..] => 3,
        _ => 0,
    }
}

fn count_leading_digits(text: &[u8]) -> usize {
    text.iter().take_while(|byte| byte.is_ascii_digit()).count()
}

fn is_padded_group(group: &[u8]) -> bool {
    group.starts_with(b"0") && count_leading_digits(group) == 3
}

/// Scans only as far as the groups can be one number, so that a list on live input is not delayed.
fn scan_run(text: &[u8], has_ended: bool) -> Poll<DigitRun<'_>> {
    let is_numeral = |byte: &&u8| matches!(byte, b'0'..=b'9' | b'.' | b'e' | b'E' | b'+' | b'-');
    let (mut start, mut group_count, mut has_padded_group) = (0, 0, false);
    loop {
        let end = start + text[start..].iter().take_while(is_numeral).count();
        let (group, rest) = (&text[start..end], &text[end..]);
        if !has_ended && matches!(rest, [] | [0xC2 | 0xE2] | [0xE2, 0x80]) {
            return Poll::Pending;
        }
        has_padded_group |= group_count > 0 && is_padded_group(group);
        group_count += 1;
        start = end + measure_mark(rest);
        let may_continue = start > end
            && group_count <= MAX_GROUP_COUNT
            && (group_count <= 2 || matches!(count_leading_digits(group), 2 | 3));
        match text.get(start) {
            None if may_continue && !has_ended => return Poll::Pending,
            Some(b'0'..=b'9') if may_continue => {}
            _ => {
                return Poll::Ready(DigitRun { text: &text[..end], group_count, has_padded_group });
            }
        }
    }
}

/// Whether the next token of `text` is on the same line, and starts like a bare number.
fn continues_with_number(text: &[u8], has_ended: bool) -> Poll<bool> {
    match text.iter().find(|byte| !matches!(byte, b' ' | b',' | b';' | b'\t')) {
        Some(byte) => Poll::Ready(matches!(byte, b'0'..=b'9' | b'+' | b'-' | b'.')),
        None if has_ended => Poll::Ready(false),
        None => Poll::Pending,
    }
}
