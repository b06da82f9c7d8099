//! Splits text that arrives in pieces into rows, and a row into cells.

use crate::formats::cell::FIXED_SPACES;
use crate::formats::decode::Decoder;
use crate::session::Place;
use std::ops::Range;
use std::task::Poll;

const LONGEST_CELL: usize = 64 << 10;
const LONGEST_ROW: usize = 1 << 20;

const MARK: &[u8] = "\u{FEFF}".as_bytes();

pub(super) const SEPARATORS: [u8; 3] = *b"\t;,";

/// What is wrong, and where.
pub(super) struct Problem {
    pub at: Place,
    pub cause: String,
}

impl Problem {
    /// The column of a problem that is in no one cell.
    pub const WHOLE_ROW: u64 = 0;

    pub fn in_row(row: u64, cause: String) -> Problem {
        Problem { at: Place { row, column: Problem::WHOLE_ROW }, cause }
    }

    /// `cell` counts from 0.
    pub fn new(row: u64, cell: usize, cause: String) -> Problem {
        Problem { at: Place { row, column: cell as u64 + 1 }, cause }
    }
}

/// The text of a row, without its line end. Rows are numbered as in a spreadsheet.
#[derive(Clone, Copy)]
pub(super) struct Row<'a> {
    pub number: u64,
    pub text: &'a [u8],
}

/// Where a byte stands in its cell. A quote opens only at the start, so `5" disk` is plain text.
#[derive(Clone, Copy, Default, PartialEq)]
enum Within {
    #[default]
    Start,
    Plain,
    Quotes,
    /// After a quote that either ends the quotes or is the first of two.
    AfterQuote,
}

impl Within {
    #[inline(always)]
    fn after(self, byte: u8, is_separator: bool) -> Within {
        match (self, byte) {
            (Within::Quotes, b'"') => Within::AfterQuote,
            (Within::Quotes, _) | (Within::Start | Within::AfterQuote, b'"') => Within::Quotes,
            _ if is_separator => Within::Start,
            (Within::Start, b' ' | b'\t') => Within::Start,
            _ => Within::Plain,
        }
    }
}

#[derive(Default)]
pub(super) struct Rows {
    decoder: Decoder,
    text: Vec<u8>,
    ended: bool,
    /// Where the next row starts, and how much of it has been searched for its end.
    start: usize,
    scanned: usize,
    within: Within,
    cells: usize,
    after_return: bool,
    count: u64,
}

impl Rows {
    /// Takes more input. No bytes mean that it has ended.
    pub fn feed(&mut self, bytes: &[u8]) {
        self.text.drain(..std::mem::take(&mut self.start));
        self.decoder.decode(bytes, &mut self.text);
        self.ended |= bytes.is_empty();
    }

    /// How many rows there have been.
    pub fn count(&self) -> u64 {
        self.count
    }

    /// Goes past each row that `take` accepts, as long as they have no quotes. It gets the row, with all
    /// text after it, and the row's cells.
    #[inline(always)]
    pub fn skip_plain(
        &mut self,
        separator: Option<u8>,
        cells: &mut Vec<Range<usize>>,
        mut take: impl FnMut(Row, &[Range<usize>]) -> bool,
    ) {
        while self.scanned == 0 {
            let rest = &self.text[self.start..];
            let rest =
                if self.after_return { rest.strip_prefix(b"\n").unwrap_or(rest) } else { rest };
            let Some(end) = split_plain(rest, separator, cells).filter(|_| !rest.starts_with(MARK))
            else {
                return;
            };
            if !take(Row { number: self.count + 1, text: rest }, cells) {
                return;
            }
            (self.start, self.after_return) =
                (self.text.len() - rest.len() + end + 1, rest[end] == b'\r');
            self.count += 1;
        }
    }

    /// The next row, or `None` at the end. While the separator is not known, any may be it.
    pub fn next(&mut self, separator: Option<u8>) -> Poll<Result<Option<Row<'_>>, Problem>> {
        if self.start < self.text.len() && std::mem::take(&mut self.after_return) {
            self.start += usize::from(self.text[self.start] == b'\n');
        }
        // Files that were joined have a byte-order mark each.
        while self.text[self.start..].starts_with(MARK) {
            self.start += MARK.len();
        }
        let rest = &self.text[self.start..];
        if MARK.starts_with(rest) && !self.ended {
            return Poll::Pending;
        }
        let mut line_end = None;
        for &byte in &rest[self.scanned..rest.len().min(LONGEST_ROW + 1)] {
            if matches!(byte, b'\n' | b'\r') && self.within != Within::Quotes {
                line_end = Some(byte);
                break;
            }
            let is_separator =
                separator.map_or_else(|| SEPARATORS.contains(&byte), |it| it == byte);
            self.within = self.within.after(byte, is_separator);
            self.cells += usize::from(is_separator && self.within == Within::Start);
            self.scanned += 1;
        }
        let fail = |cause| Poll::Ready(Err(Problem::new(self.count + 1, self.cells, cause)));
        match (line_end, self.within) {
            (Some(_), _) => {}
            (None, Within::Quotes) if self.scanned > LONGEST_ROW => {
                return fail(format!(
                    "this quote is not closed within the {LONGEST_ROW} bytes that a row may have"
                ));
            }
            _ if self.scanned > LONGEST_ROW => {
                return fail(format!("the row is longer than {LONGEST_ROW} bytes"));
            }
            _ if !self.ended => return Poll::Pending,
            (None, Within::Quotes) => return fail("this quote is never closed".to_owned()),
            _ if rest.is_empty() => return Poll::Ready(Ok(None)),
            _ => {}
        }
        let text = &rest[..std::mem::take(&mut self.scanned)];
        self.start += text.len() + usize::from(line_end.is_some());
        (self.within, self.cells, self.after_return) = (Within::Start, 0, line_end == Some(b'\r'));
        self.count += 1;
        Poll::Ready(Ok(Some(Row { number: self.count, text })))
    }
}

/// Finds the cells of the row that `text` starts with, and gives its length, unless it has a quote. It looks
/// at eight bytes at a time, so it also fails near the end of the text.
#[inline(always)]
fn split_plain(text: &[u8], separator: Option<u8>, cells: &mut Vec<Range<usize>>) -> Option<usize> {
    const EACH: u64 = u64::MAX / 0xFF;
    // The highest bit of each byte that is below `limit`, and perhaps of some after it.
    let below =
        |word: u64, limit: u8| word.wrapping_sub(EACH * u64::from(limit)) & !word & (EACH * 0x80);
    let (separator, mut start) = (separator.unwrap_or(b'"'), 0);
    cells.clear();
    for (piece, offset) in text.as_chunks().0.iter().zip((0..LONGEST_CELL).step_by(8)) {
        let word = u64::from_le_bytes(*piece);
        let mut marks = below(word, b'"' + 1) | below(word ^ (EACH * u64::from(separator)), 1);
        while marks != 0 {
            let shift = marks.trailing_zeros() - 7;
            let (byte, index) = ((word >> shift) as u8, offset + shift as usize / 8);
            match byte {
                b'"' => return None,
                b'\n' | b'\r' => {
                    cells.push(start..index);
                    return Some(index);
                }
                _ if byte == separator => {
                    cells.push(std::mem::replace(&mut start, index + 1)..index)
                }
                _ => {}
            }
            marks &= marks - 1;
        }
    }
    None
}

impl<'a> Row<'a> {
    /// Whether it has only separators, blanks and empty quotes. A lone `""` is an empty cell.
    pub fn is_blank(self) -> bool {
        self.text != b"\"\""
            && self.text.split(|byte| SEPARATORS.contains(byte)).all(|it| content(it).is_empty())
    }

    /// Puts the places of its cells in `cells`. Without a separator, it is one cell.
    pub fn split(
        self,
        separator: Option<u8>,
        cells: &mut Vec<Range<usize>>,
    ) -> Result<(), Problem> {
        cells.clear();
        let (mut start, mut within) = (0, Within::Start);
        for (index, &byte) in self.text.iter().enumerate() {
            let is_separator = Some(byte) == separator;
            within = within.after(byte, is_separator);
            if is_separator && within == Within::Start {
                cells.push(start..index);
                start = index + 1;
            }
        }
        cells.push(start..self.text.len());
        for (index, cell) in cells.iter().map(|range| &self.text[range.clone()]).enumerate() {
            let cause = if cell.len() > LONGEST_CELL {
                format!("the cell is longer than {LONGEST_CELL} bytes")
            } else if !trim(cell).ends_with(b"\"")
                && cell.iter().any(|it| matches!(it, b'\n' | b'\r'))
            {
                // Two stray quotes would swallow the rows between them.
                "this quote is closed only in the middle of a cell, some lines later".to_owned()
            } else {
                continue;
            };
            return Err(Problem::new(self.number, index, cause));
        }
        Ok(())
    }

    /// What a cell holds. A cell that the row lacks is empty.
    pub fn cell(self, cells: &[Range<usize>], index: usize) -> &'a [u8] {
        cells.get(index).map_or(&[], |range| content(&self.text[range.clone()]))
    }
}

/// Without the quotes and blanks around it. Quotes inside stay doubled.
fn content(cell: &[u8]) -> &[u8] {
    match trim(cell) {
        [b'"', inner @ .., b'"'] => trim(inner),
        plain => plain,
    }
}

#[inline]
fn trim(mut text: &[u8]) -> &[u8] {
    if text.first().is_none_or(u8::is_ascii_graphic) && text.last().is_none_or(u8::is_ascii_graphic)
    {
        return text;
    }
    let is_latin_1 = str::from_utf8(text).is_err();
    // DOS ends a file with 0x1A.
    let others: [&[u8]; 3] =
        [b"\x1A", "\u{200B}".as_bytes(), if is_latin_1 { b"\xA0" } else { b" " }];
    loop {
        let length = text.len();
        text = text.trim_ascii();
        for blank in FIXED_SPACES.iter().chain(&others) {
            text = text.strip_prefix(*blank).unwrap_or(text);
            text = text.strip_suffix(*blank).unwrap_or(text);
        }
        if text.len() == length {
            return text;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::formats::cell::decoded;

    /// Reads `bytes` in pieces of `size`, and writes down the rows that are not blank.
    fn read(bytes: &[u8], size: usize) -> String {
        let (mut rows, mut pieces) = (Rows::default(), bytes.chunks(size));
        let (mut shown, mut cells) = (String::new(), Vec::new());
        let Problem { at, cause } = loop {
            match rows.next(Some(b',')) {
                Poll::Pending => rows.feed(pieces.next().unwrap_or_default()),
                Poll::Ready(Ok(None)) => return shown,
                Poll::Ready(Ok(Some(row))) if row.is_blank() => {}
                Poll::Ready(Ok(Some(row))) => {
                    if let Err(problem) = row.split(Some(b','), &mut cells) {
                        break problem;
                    }
                    let texts: Vec<_> =
                        (0..cells.len()).map(|it| decoded(row.cell(&cells, it))).collect();
                    shown += &format!("{}[{}]", row.number, texts.join("|"));
                }
                Poll::Ready(Err(problem)) => break problem,
            }
        };
        format!("{shown}{}:{}: {cause}", at.row, at.column)
    }

    #[track_caller]
    fn check(bytes: &[u8], expected: &str) {
        for size in [1, 2, 3, 7, 1 << 16] {
            assert_eq!(read(bytes, size), expected, "in pieces of {size}");
        }
    }

    #[test]
    fn rows_end_in_any_way() {
        check(b"a\nb\r\nc\rd\r\r\n,,\n\"\",\"\"\n e , f\x1A", "1[a]2[b]3[c]4[d]8[e|f]");
    }

    #[test]
    fn quotes_hold_separators_line_ends_and_quotes() {
        check(
            b"\"a,b\", \"c\r\nd\" ,\"e\"\"f\",5\" disk\n\"\"\n",
            "1[a,b|c\r\nd|e\"f|5\" disk]2[]",
        );
    }

    #[test]
    fn every_encoding_gives_the_same_cells() {
        let (text, expected) = ("\u{FEFF}\"é,\",\u{A0}à\u{A0}\n\u{FEFF}1", "1[é,|à]2[1]");
        check(text.as_bytes(), expected);
        check(&text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>(), expected);
        check(&text.encode_utf16().flat_map(u16::to_be_bytes).collect::<Vec<_>>(), expected);
        check(b"\"\xE9,\",\xA0\xE0\xA0\n1", expected);
    }

    #[test]
    fn a_stray_quote_swallows_no_rows() {
        check(b"1\n2,\"a\n3,b\n", "1[1]2:2: this quote is never closed");
        check(
            b"1,\"a\n2,\"b\n",
            "1:2: this quote is closed only in the middle of a cell, some lines later",
        );
    }

    #[test]
    fn cells_and_rows_have_limits() {
        let row = |cell: usize, cells: usize| vec!["x".repeat(cell); cells].join(",").into_bytes();
        assert!(read(&row(LONGEST_CELL, 2), 999).ends_with("x]"));
        assert_eq!(
            read(&row(LONGEST_CELL + 1, 2), 999),
            "1:1: the cell is longer than 65536 bytes"
        );
        assert!(read(&row(1023, 1024), 999).ends_with("x]"));
        assert_eq!(read(&row(1023, 1025), 999), "1:1025: the row is longer than 1048576 bytes");
    }
}
