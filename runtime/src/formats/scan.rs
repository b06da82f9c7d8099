//! Reads whole records in the notation of messages, as long as they are written in the plainest way.

use super::numeral::{leading_natural, read_value, starts_as_number};
use super::parser::{LONGEST_TOKEN, without_braces};
use super::separators::{RecordLayout, starts_row};
use crate::description::Sort;
use crate::session::{Batch, FieldPosition, Record};

/// What a record of several bare numbers must look like to need no check.
pub(super) struct RowRules<'a> {
    /// By node.
    pub positions: &'a [Option<FieldPosition>],
    pub layout: Option<RecordLayout>,
}

/// Reads records from `text`, which starts at the end of a token, and returns their length in bytes.
pub(super) fn read_records(text: &[u8], batch: &mut Batch) -> usize {
    read_all(text, batch, None)
}

/// The same, up to a record that breaks `rules`.
pub(super) fn read_checked_records(text: &[u8], batch: &mut Batch, rules: &RowRules) -> usize {
    read_all(text, batch, Some(rules))
}

#[inline(always)]
fn read_all(text: &[u8], batch: &mut Batch, rules: Option<&RowRules>) -> usize {
    let mut rest = text;
    while let Some(after) = record(rest, batch, rules) {
        rest = after;
    }
    text.len() - rest.len()
}

#[inline(always)]
fn record<'t>(text: &'t [u8], batch: &mut Batch, rules: Option<&RowRules>) -> Option<&'t [u8]> {
    let (records, mut rest) = (batch.records, skip_gap(text));
    let (first_byte, mut spans_lines) = (*rest.first()?, None);
    let kind = if matches!(first_byte, b'0'..=b'9' | b'{') || starts_as_number(rest) {
        let kind = &records.kinds[records.implied?];
        if let Some(rules) = rules
            && first_byte != b'{'
        {
            let field = rules.positions[records.node]?;
            if field.field_count > 1 || kind.fields.len() > 1 {
                let layout = rules.layout?;
                let is_same_record =
                    [layout.field_count, kind.fields.len()] == [field.field_count; 2];
                if !is_same_record
                    || !starts_row(field)
                    || layout.spans_lines && !starts_with_line_end(text)
                {
                    return None;
                }
                spans_lines = Some(layout.spans_lines);
            }
        }
        kind
    } else {
        let word;
        (word, rest) = split_word(rest)?;
        let name = |kind: &Record| Some(batch.tables.labels[kind.label? as usize].as_bytes());
        let kind = records
            .kinds
            .iter()
            .find(|kind| name(kind).is_some_and(|name| name.iter().eq(word)))?;
        if !kind.fields.is_empty() {
            rest = skip_gap(rest);
        }
        kind
    };
    // A batch that starts inside a cycle of numbers has records that overlap two of the input's.
    if let (Some(rules), [first, _, ..]) = (rules, &kind.fields[..]) {
        let field = rules.positions[first.node]?;
        if field.index + kind.fields.len() > field.field_count {
            return None;
        }
    }
    let words = batch.start(kind)?;
    for (index, field) in kind.fields.iter().enumerate() {
        if index > 0 {
            rest = match spans_lines {
                Some(true) if !starts_with_line_end(rest) => return None,
                Some(false) => skip_gap_in_line(rest),
                _ => skip_gap(rest),
            };
        }
        let word;
        (word, rest) = number(rest, field.sort)?;
        field.set(words, word);
    }
    batch.accept(kind, words).and(Some(rest))
}

#[inline(always)]
fn number(text: &[u8], sort: Sort) -> Option<(i64, &[u8])> {
    if let Sort::Nat | Sort::Int = sort
        && let Some((natural, rest)) = leading_natural(text)
        && is_blank(*rest.first()?)
    {
        return Some((natural, rest));
    }
    let (word, rest) = split_word(text)?;
    Some((read_value(without_braces(word), sort)?, rest))
}

#[inline(always)]
fn is_blank(byte: u8) -> bool {
    matches!(byte, b'\n' | b' ' | b';' | b'\t' | b'\r')
}

#[inline(always)]
fn starts_with_line_end(text: &[u8]) -> bool {
    matches!(text, [b'\n' | b'\r', ..])
}

/// Skips the one delimiter that may follow a token. A second one may mean an empty field.
#[inline(always)]
pub(super) fn skip_delimiter(text: &[u8]) -> &[u8] {
    if let [b' ', b';', rest @ ..] | [b';' | b'\t', rest @ ..] = text { rest } else { text }
}

#[inline(always)]
fn skip_gap(text: &[u8]) -> &[u8] {
    let mut text = if let [b'\n', rest @ ..] = text { rest } else { skip_delimiter(text) };
    while let [b'\n' | b' ', rest @ ..] | [b'\r', b'\n', rest @ ..] = text {
        text = rest;
    }
    text
}

#[inline(always)]
fn skip_gap_in_line(text: &[u8]) -> &[u8] {
    let mut text = skip_delimiter(text);
    while let [b' ', rest @ ..] = text {
        text = rest;
    }
    text
}

/// A word is whole only once a blank has come.
#[inline(always)]
fn split_word(text: &[u8]) -> Option<(&[u8], &[u8])> {
    let length = text.iter().take(LONGEST_TOKEN).position(|byte| *byte <= b' ' || *byte == b';')?;
    is_blank(text[length]).then(|| text.split_at(length))
}
