//! Parses the notation of messages, from text that arrives in pieces.

use super::decode::Decoder;
use super::grouping::GroupingChecker;
use super::numeral::{is_digits, read_natural, read_value, starts_as_number};
use super::scan::skip_delimiter;
use super::separators::{Gap, RecordLayout, SeparatorChecker};
use super::wording::quote;
use crate::description::Value;
use crate::message::LAST_TICK;
use crate::session::{Content, FieldPosition, Item, Place};
use std::task::{Poll, ready};

pub(super) const LONGEST_TOKEN: usize = 4096;
const LOOKAHEAD_BYTES: usize = 2 * LONGEST_TOKEN;
const DEEPEST_NESTING: usize = 10_000;

pub(super) struct SyntaxError {
    pub at: Place,
    pub problem: String,
}

/// The checks for bare numbers that may be a table, or have separators in them.
pub(super) struct AmbiguityChecks {
    pub grouping: GroupingChecker,
    pub separators: SeparatorChecker,
}

pub(super) struct Parser {
    decoder: Decoder,
    text: Vec<u8>,
    read: usize,
    ended: bool,
    at: Place,
    in_comment: bool,
    after_return: bool,
    /// The groups that are still open, outermost first.
    groups: Vec<(Place, Vec<Item>)>,
    /// Whether a channel has just ended in `...`, which stands for the rest of the one around it too.
    is_cut_off: bool,
    /// The separators since the last token.
    gap: Gap,
    checks: Option<AmbiguityChecks>,
}

impl Parser {
    pub fn new(checks: Option<AmbiguityChecks>) -> Parser {
        Parser {
            decoder: Decoder::default(),
            text: Vec::new(),
            read: 0,
            ended: false,
            at: Place::START,
            in_comment: false,
            after_return: false,
            groups: Vec::new(),
            is_cut_off: false,
            gap: Gap::at_start_of_input(),
            checks,
        }
    }

    /// Takes more input. No bytes mean that it has ended.
    pub fn feed(&mut self, bytes: &[u8]) {
        self.text.drain(..std::mem::take(&mut self.read));
        self.decoder.decode(bytes, &mut self.text);
        self.ended |= bytes.is_empty();
    }

    /// Whether what has been read affects how the rest is.
    fn is_busy(&self) -> bool {
        !self.gap.is_empty()
            || self.is_cut_off
            || !self.groups.is_empty()
            || self.checks.as_ref().is_some_and(|checks| checks.separators.is_inside_record())
    }

    pub fn previous_layout(&self) -> Option<RecordLayout> {
        self.checks.as_ref()?.separators.previous_layout()
    }

    /// Lets `read` take ASCII text up to the end of a word, with no lone `\r` in it, and say how much.
    pub fn skip_with(&mut self, read: impl FnOnce(&[u8]) -> usize) {
        if self.is_busy() {
            return;
        }
        let rest = &self.text[self.read..];
        let taken = &rest[..read(rest)];
        self.read += taken.len();
        self.at = match taken.iter().rposition(|byte| *byte == b'\n') {
            Some(last) => {
                Place { row: self.at.row + count_lines(taken), column: (taken.len() - last) as u64 }
            }
            None => Place { column: self.at.column + taken.len() as u64, ..self.at },
        };
    }

    /// The next message if it is of the commonest kind, a label or bare number between ASCII blanks.
    /// This is several times as fast as [`Parser::next`], which takes all kinds. It takes a number only if `allows_numbers`.
    #[inline(always)]
    pub fn next_plain(&mut self, labels: &[String], allows_numbers: bool) -> Option<Item> {
        if self.is_busy() {
            return None;
        }
        let rest = &self.text[self.read..];
        let mut start = rest.len() - skip_delimiter(rest).len();
        let mut at = Place { column: self.at.column + start as u64, ..self.at };
        while let blank @ (b' ' | b'\n') = *rest.get(start)? {
            at = if blank == b'\n' {
                Place { row: at.row + 1, column: 1 }
            } else {
                Place { column: at.column + 1, ..at }
            };
            start += 1;
        }
        let is_plain =
            |byte: &u8| byte.is_ascii_alphanumeric() || matches!(byte, b'_' | b'-' | b'.');
        let length = rest[start..].iter().position(|byte| !is_plain(byte))?;
        let word = &rest[start..start + length];
        if !matches!(rest[start + length], b' ' | b'\n') || length > LONGEST_TOKEN {
            return None;
        }
        let content = match read_natural(word) {
            _ if !allows_numbers && starts_as_number(word) => return None,
            Some(value) => Content::Number(Value::nat(value)),
            None if starts_as_number(word) => Content::Word(word.into()),
            None => Content::Label(find_label(word, labels)?),
        };
        (self.read, self.at) =
            (self.read + start + length, Place { column: at.column + length as u64, ..at });
        Some(Item { content, tick: None, at })
    }

    /// The next message, or `Pending` if more input is needed to tell. `field` is the number that the type expects.
    pub fn next(
        &mut self,
        labels: &[String],
        field: Option<FieldPosition>,
    ) -> Poll<Result<Item, SyntaxError>> {
        loop {
            let first = ready!(self.skip_separators());
            let at = self.at;
            let fail = |problem| Poll::Ready(Err(SyntaxError { at, problem }));
            let item = match first {
                _ if std::mem::take(&mut self.is_cut_off) => {
                    Item { content: Content::CutOff, tick: None, at }
                }
                None => match self.groups.last() {
                    Some((start, _)) => {
                        return fail(format!(
                            "expected `)` to match the `(` at {}, found the end of the input",
                            locate(*start)
                        ));
                    }
                    None => Item { content: Content::End, tick: None, at },
                },
                Some(b'(') if self.groups.len() == DEEPEST_NESTING => {
                    return fail(format!("channels are nested more than {DEEPEST_NESTING} deep"));
                }
                Some(b'(') => {
                    self.groups.push((at, Vec::new()));
                    self.advance(1);
                    self.gap = Gap::default();
                    continue;
                }
                // The type of a channel in parentheses is not known yet.
                Some(_) => ready!(self.token(labels, field.filter(|_| self.groups.is_empty())))?,
            };
            match self.groups.last_mut() {
                Some((_, items)) => items.push(item),
                None => return Poll::Ready(Ok(item)),
            }
        }
    }

    /// Gives the first byte of the next token, or `None` at the end of the input.
    fn skip_separators(&mut self) -> Poll<Option<u8>> {
        loop {
            let rest = &self.text[self.read..];
            let Some(&byte) = rest.first() else {
                if !self.ended {
                    return Poll::Pending;
                }
                return Poll::Ready(None);
            };
            if let b'\n' | b'\r' = byte {
                let row = self.at.row + u64::from(byte == b'\r' || !self.after_return);
                self.advance(1);
                (self.at, self.after_return) = (Place { row, column: 1 }, byte == b'\r');
                self.in_comment = false;
                self.gap.push(byte);
                continue;
            }
            self.in_comment |= byte == b'%';
            let length = if self.in_comment { 1 } else { separator_length(rest) };
            if length == 0 {
                return Poll::Ready(Some(byte));
            } else if length == 3 && rest.starts_with("\u{FEFF}".as_bytes()) {
                self.read += 3;
            } else {
                self.advance(length);
            }
            self.gap.push(if self.in_comment { b' ' } else { byte });
        }
    }

    fn advance(&mut self, length: usize) {
        let bytes = &self.text[self.read..][..length];
        self.at.column += bytes.iter().filter(|byte| **byte & 0xC0 != 0x80).count() as u64;
        self.read += length;
        self.after_return = false;
    }

    /// Reads a word or a `)`, with its `@tick`.
    fn token(
        &mut self,
        labels: &[String],
        field: Option<FieldPosition>,
    ) -> Poll<Result<Item, SyntaxError>> {
        let (rest, mut at) = (&self.text[self.read..], self.at);
        let fail = move |problem| SyntaxError { at, problem };
        // The checks then look no further ahead than this, however the input is cut.
        let (window, has_ended) = match rest.split_at_checked(LOOKAHEAD_BYTES) {
            Some((window, _)) => (window, true),
            None => (rest, self.ended),
        };
        let (mut length, mut braced) = (0, false);
        if let Some(checks) = &self.checks {
            length = ready!(checks.grouping.measure_number(window, has_ended, self.gap, field))
                .map_err(fail)?;
        }
        while let Some(&byte) = rest.get(length) {
            braced = (braced || matches!(byte, b'{' | b'[')) && !matches!(byte, b'}' | b']');
            let is_padding = braced && matches!(byte, b' ' | b'\t');
            let ends = matches!(byte, b'(' | b')') || separator_length(&rest[length..]) > 0;
            if length > 0
                && (ends && !is_padding || (length == 1 && rest[0] == b')' && byte != b'@'))
            {
                break;
            } else if length >= LONGEST_TOKEN {
                return Poll::Ready(Err(fail(format!(
                    "a message is longer than {LONGEST_TOKEN} bytes"
                ))));
            }
            length += 1;
        }
        if length == rest.len() && !self.ended {
            return Poll::Pending;
        }
        let mut parts = rest[..length].splitn(2, |byte| *byte == b'@');
        let (word, tick) = (
            parts.next().unwrap_or_default(),
            parts.next().map(parse_tick).transpose().map_err(fail)?,
        );
        let mut content = classify(word, labels).map_err(fail)?;
        if let Some(AmbiguityChecks { grouping, separators }) = &mut self.checks {
            let following = window.get(length..).unwrap_or_default();
            let may_be_value =
                !matches!(content, Content::Label(_)) || separators.is_inside_record();
            let is_named_value = || field.is_some_and(|it| read_value(word, it.sort).is_some());
            if starts_as_number(word) || may_be_value && is_named_value() {
                ready!(separators.check_number(field, at, self.gap, (following, has_ended)))?;
            } else {
                separators.end_record();
            }
            grouping.check_token(word, self.gap, following).map_err(fail)?;
        }
        if let Content::End = content {
            let (start, mut items) =
                self.groups.pop().ok_or_else(|| fail("this `)` has no `(`".to_owned()))?;
            self.is_cut_off = matches!(items.last(), Some(Item { content: Content::CutOff, .. }));
            items.push(Item { content, tick: None, at });
            (at, content) = (start, Content::Group(items.into()));
        }
        self.advance(length);
        self.gap = Gap::default();
        Poll::Ready(Ok(Item { content, tick, at }))
    }
}

/// It counts in bytes, many at a time.
fn count_lines(text: &[u8]) -> u64 {
    let in_piece =
        |piece: &[u8]| piece.iter().fold(0, |count, byte| count + u8::from(*byte == b'\n'));
    text.chunks(192).map(|piece| u64::from(in_piece(piece))).sum()
}

/// The length of the separator that `bytes` start with, or zero.
fn separator_length(bytes: &[u8]) -> usize {
    match bytes {
        [b' ' | b';' | b',' | b'\t'..=b'\r', ..] => 1,
        [..0x80, ..] => 0,
        // No-break spaces, in Latin-1 and UTF-8; the typographic spaces; the byte-order mark.
        [0xA0, ..] => 1,
        [0xC2, 0xA0 | 0x85, ..] => 2,
        [0xE2, 0x80, 0x80..=0x8B | 0xA8 | 0xA9 | 0xAF, ..] | [0xE3, 0x80, 0x80, ..] => 3,
        [0xEF, 0xBB, 0xBF, ..] => 3,
        _ => 0,
    }
}

fn classify(word: &[u8], labels: &[String]) -> Result<Content, String> {
    Ok(match word {
        b"" => return Err("write `@` right after its message".to_owned()),
        b")" => Content::End,
        b"close" => Content::Close,
        b"-" => Content::Stop,
        b"..." => Content::CutOff,
        [b'[', inner @ .., b']'] if inner.trim_ascii() == b"_" => Content::Type,
        _ => match read_natural(without_braces(word)) {
            Some(value) => Content::Number(Value::nat(value)),
            None => {
                find_label(word, labels).map_or_else(|| Content::Word(word.into()), Content::Label)
            }
        },
    })
}

pub(super) fn without_braces(word: &[u8]) -> &[u8] {
    if let [b'{', inner @ .., b'}'] = word { inner.trim_ascii() } else { word }
}

fn find_label(word: &[u8], labels: &[String]) -> Option<u32> {
    let index = labels.binary_search_by(|label| label.bytes().cmp(word.iter().copied()));
    index.ok().map(|index| index as u32)
}

pub(super) fn parse_tick(digits: &[u8]) -> Result<i64, String> {
    if !is_digits(digits) {
        return Err(format!("expected a tick after `@`, found {}", quote(digits)));
    }
    let tick = read_natural(digits).filter(|tick| *tick <= LAST_TICK);
    tick.ok_or_else(|| {
        format!("{} is past tick {LAST_TICK}, the last that a run can reach", quote(digits))
    })
}

pub(super) fn locate(at: Place) -> String {
    format!("{}:{}", at.row, at.column)
}

#[cfg(test)]
mod tests {
    use super::super::wording::describe;
    use super::*;

    /// Reads `bytes` in pieces of `size`, and writes down what came.
    fn read(bytes: &[u8], size: usize) -> String {
        fn show(item: &Item, labels: &[String]) -> String {
            let content = match &item.content {
                Content::Group(items) => {
                    format!("({})", items.iter().map(|item| show(item, labels)).collect::<String>())
                }
                Content::End => return String::new(),
                other => describe(other, labels),
            };
            format!("{content}{} ", item.tick.map_or(String::new(), |tick| format!("@{tick}")))
        }
        let labels = ["a".to_owned(), "b'".to_owned()];
        let (mut parser, mut pieces, mut shown) =
            (Parser::new(None), bytes.chunks(size), String::new());
        loop {
            match parser
                .next_plain(&labels, true)
                .map_or_else(|| parser.next(&labels, None), |item| Poll::Ready(Ok(item)))
            {
                Poll::Pending => parser.feed(pieces.next().unwrap_or_default()),
                Poll::Ready(Ok(Item { content: Content::End, .. })) => return shown,
                Poll::Ready(Ok(item)) => shown += &show(&item, &labels),
                Poll::Ready(Err(error)) => {
                    return format!("{shown}{}: {}", locate(error.at), error.problem);
                }
            }
        }
    }

    #[track_caller]
    fn check(bytes: &[u8], expected: &str) {
        for size in [1, 2, 3, 5, 1 << 16] {
            assert_eq!(read(bytes, size), expected, "in pieces of {size}");
        }
    }

    #[test]
    fn every_kind_of_message() {
        check(
            b"a;b'@2, { 5 }@7 6 ((close@4)a)@3 [_] - c 1.5 -3 50% a",
            "`a` `b'`@2 the number 5@7 the number 6 ((`close`@4 ) `a` )@3 `[_]` `-` `c` `1.5` `-3` `50%` `a` ",
        );
    }

    #[test]
    fn a_channel_that_is_cut_off_takes_those_around_it_along() {
        check(b"a (a (a ...))", "`a` (`a` (`a` `...` ) `...` ) `...` ");
        check(b"(a -) a", "(`a` `-` ) `a` ");
    }

    #[test]
    fn text_as_people_save_it() {
        let text = "\u{FEFF}a\u{A0}b'\r\n\u{2009}\ta % caf\u{E9} \u{1F600}\r7";
        let expected = "`a` `b'` `a` the number 7 ";
        check(text.as_bytes(), expected);
        check(b"a\xA0b' a % caf\xE9\n7", expected);
        for text in [text, &text[3..]] {
            check(&text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>(), expected);
            check(&text.encode_utf16().flat_map(u16::to_be_bytes).collect::<Vec<_>>(), expected);
        }
    }

    #[test]
    fn errors_have_positions() {
        check(b"a\r\n a)", "`a` `a` 2:3: this `)` has no `(`");
        check(b"a@x", "1:1: expected a tick after `@`, found `x`");
        check(b"(a", "1:3: expected `)` to match the `(` at 1:1, found the end of the input");
        check(&[b'('; 10_001], "1:10001: channels are nested more than 10000 deep");
        assert_eq!(read(&[b'x'; 5000], 999), "1:1: a message is longer than 4096 bytes");
    }
}
