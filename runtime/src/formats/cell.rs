//! The text of a cell, and its number with the decimal mark and the groups of digits of any country.

use super::numeral::{is_digits, is_too_large, read_value, split_sign};
use super::wording::{a_value_of, out_of_range, quote};
use crate::description::{Sort, Value};

/// The spaces that do not break, in UTF-8, which also group digits.
pub(super) const FIXED_SPACES: [&[u8]; 4] =
    ["\u{A0}".as_bytes(), "\u{2007}".as_bytes(), "\u{2009}".as_bytes(), "\u{202F}".as_bytes()];

/// The text of a cell, which is in Latin-1 if it is not in UTF-8.
pub(super) fn decoded(cell: &[u8]) -> String {
    let latin_1 = |_| cell.iter().copied().map(char::from).collect();
    str::from_utf8(cell).map_or_else(latin_1, str::to_owned).replace("\"\"", "\"")
}

/// What stands between the whole part of a number and its fraction. The other mark may group digits.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DecimalMark {
    Point,
    Comma,
}

impl DecimalMark {
    fn of(byte: u8) -> Option<DecimalMark> {
        match byte {
            b'.' => Some(DecimalMark::Point),
            b',' => Some(DecimalMark::Comma),
            _ => None,
        }
    }

    fn other(self) -> DecimalMark {
        if self == DecimalMark::Point { DecimalMark::Comma } else { DecimalMark::Point }
    }

    pub(super) fn name(self) -> &'static str {
        if self == DecimalMark::Point { "point" } else { "comma" }
    }
}

/// How one input writes its numbers, as far as it has shown.
#[derive(Default)]
pub(super) struct Locale {
    decimal_mark: Option<DecimalMark>,
    /// Whether the other mark is known to group digits.
    has_groups: bool,
    /// Whether `1.200` is in doubt too, as it is between semicolons.
    pub doubts_points: bool,
    /// The current cell in the notation of messages.
    plain: Vec<u8>,
}

pub(super) enum Unread {
    /// Another cell may yet show which mark is the decimal one.
    Ambiguous(String),
    Wrong(String),
}

impl Locale {
    pub fn new(given: Option<DecimalMark>) -> Locale {
        Locale { decimal_mark: given, has_groups: given.is_some(), ..Locale::default() }
    }

    /// The word of the number of this sort that `cell` holds.
    pub fn read(&mut self, cell: &[u8], sort: Sort) -> Result<i64, Unread> {
        let is_settled = self.decimal_mark == Some(DecimalMark::Point) || !cell.contains(&b'.');
        if is_settled && let Some(word) = read_value(cell, sort) {
            return Ok(word);
        }
        let shown = || quote(decoded(cell).as_bytes());
        let wrong = || {
            let found = if cell.is_empty() { "an empty cell".to_owned() } else { shown() };
            Unread::Wrong(format!("expected {}, found {found}", a_value_of(sort)))
        };
        if sort == Sort::Bool {
            return read_truth(cell).ok_or_else(wrong);
        }
        simplify(cell, &mut self.plain);
        let marks = Marks::of(&self.plain).ok_or_else(wrong)?;
        let decimal_mark = match (marks, self.decimal_mark) {
            (Marks::None, known) => known,
            (Marks::Decimal(mark) | Marks::Grouped(mark), Some(known)) if mark != known => {
                let (found, known) = (shown(), known.name());
                return Err(Unread::Wrong(format!(
                    "{found} does not go with the decimal {known} of this input"
                )));
            }
            (Marks::Decimal(mark) | Marks::Grouped(mark), _) => Some(mark),
            (Marks::Either(mark), Some(known)) if mark == known || self.has_groups => Some(known),
            (Marks::Either(DecimalMark::Point), None)
                if sort == Sort::Float && !self.doubts_points =>
            {
                Some(DecimalMark::Point)
            }
            (Marks::Either(mark), _) => {
                let text = decoded(&self.plain);
                let (fraction, grouped) = (text.replace(',', "."), text.replace([',', '.'], ""));
                let fraction = fraction.trim_end_matches('0').trim_end_matches('.');
                return Err(Unread::Ambiguous(format!(
                    "{} is ambiguous: add `--decimal {}` if it is {fraction}, or `--decimal {}` if it is {grouped}",
                    shown(),
                    mark.name(),
                    mark.other().name()
                )));
            }
        };
        self.plain.retain_mut(|byte| match DecimalMark::of(*byte) {
            Some(mark) => {
                *byte = b'.';
                Some(mark) == decimal_mark
            }
            None => *byte != b' ',
        });
        let whole = if sort == Sort::Float { None } else { as_whole(&self.plain) };
        let plain = whole.as_ref().map_or(&self.plain[..], String::as_bytes);
        match read_value(plain, sort) {
            Some(word) => {
                self.decimal_mark = decimal_mark;
                self.has_groups |= matches!(marks, Marks::Grouped(_));
                Ok(word)
            }
            None if is_too_large(plain, sort) => Err(Unread::Wrong(out_of_range(cell, sort))),
            None => Err(wrong()),
        }
    }
}

/// Returns the word of the number of this sort that `text` spells with the decimal `mark`.
pub(super) fn read_localized(text: &[u8], mark: DecimalMark, sort: Sort) -> Option<i64> {
    Locale::new(Some(mark)).read(text, sort).ok()
}

/// Whether a cell holds a value of some sort, in some country.
pub(super) fn is_value(cell: &[u8]) -> bool {
    read_truth(cell).is_some() || !list_readings(cell, Sort::Float).is_empty()
}

/// Returns each number of this sort that `text` may be, with the decimal mark that gives it. An integer has no
/// decimal comma.
pub(super) fn list_readings(text: &[u8], sort: Sort) -> Vec<(DecimalMark, Value)> {
    let marks = [DecimalMark::Point, DecimalMark::Comma].into_iter();
    let marks = marks.filter(|mark| *mark == DecimalMark::Point || sort == Sort::Float);
    let read = |mark| Some((mark, Value { sort, word: read_localized(text, mark, sort)? }));
    let mut readings = Vec::from_iter(marks.filter_map(read));
    readings.dedup_by_key(|(_, value)| value.word);
    readings
}

/// The sign and digits of a whole number that is written as `2.00` or `1e+05`, as spreadsheets do.
fn as_whole(text: &[u8]) -> Option<String> {
    let (is_negative, unsigned) = split_sign(text);
    let unsigned = str::from_utf8(unsigned).ok()?;
    let (mantissa, exponent) = unsigned.split_once(['e', 'E']).unwrap_or((unsigned, "0"));
    let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
    let digits = Some([whole, fraction].concat()).filter(|it| is_digits(it.as_bytes()))?;
    let length = whole.len().saturating_add_signed(exponent.parse::<i8>().ok()?.into());
    let significant = Some(digits.trim_end_matches('0')).filter(|it| it.len() <= length)?;
    let zeros = "0".repeat(length - significant.len());
    Some(format!("{}0{significant}{zeros}", if is_negative { "-" } else { "" }))
}

fn read_truth(cell: &[u8]) -> Option<i64> {
    let is = |word: &str, digit: u8| cell.eq_ignore_ascii_case(word.as_bytes()) || cell == [digit];
    (is("true", b'1') || is("false", b'0')).then(|| is("true", b'1').into())
}

/// Copies a cell with `-` for a typographic minus, and a space for each other way to group digits.
fn simplify(mut cell: &[u8], plain: &mut Vec<u8>) {
    const OTHER_GROUP_MARKS: [&[u8]; 3] = [b"\xA0", b"'", "\u{2019}".as_bytes()];
    plain.clear();
    if let Some(rest) = cell.strip_prefix("\u{2212}".as_bytes()) {
        plain.push(b'-');
        cell = rest;
    }
    while let [first, rest @ ..] = cell {
        let mut marks = FIXED_SPACES.iter().chain(&OTHER_GROUP_MARKS);
        let after_mark = if (b'+'..=b'z').contains(first) {
            None
        } else {
            marks.find_map(|it| cell.strip_prefix(*it))
        };
        plain.push(if after_mark.is_some() { b' ' } else { *first });
        cell = after_mark.unwrap_or(rest);
    }
}

/// What the points and commas of a number say about the decimal mark.
#[derive(Clone, Copy)]
enum Marks {
    None,
    /// As in `0,5`.
    Decimal(DecimalMark),
    /// As in `1.200,5` or `1.200.000`: it is this one, since the other groups digits.
    Grouped(DecimalMark),
    /// As in `1,200`: this one may be the decimal mark, or group digits.
    Either(DecimalMark),
}

impl Marks {
    /// `None` if the marks and spaces stand where no number has them.
    fn of(text: &[u8]) -> Option<Marks> {
        let text = split_sign(text).1;
        let is_mark = |byte: &u8| matches!(byte, b'.' | b',' | b' ');
        let Some(last) = text.iter().rposition(is_mark) else { return Some(Marks::None) };
        let first = text.iter().position(is_mark)?;
        let (first_mark, last_mark) = (DecimalMark::of(text[first]), DecimalMark::of(text[last]));
        if text[first] != text[last] {
            let mark = last_mark.filter(|_| is_grouped(&text[..last], text[first]))?;
            return Some(if first_mark.is_some() {
                Marks::Grouped(mark)
            } else {
                Marks::Decimal(mark)
            });
        }
        match (last_mark, first == last, is_grouped(text, text[last])) {
            (None, _, true) => Some(Marks::None),
            (Some(mark), true, true) => Some(Marks::Either(mark)),
            (Some(mark), true, false) => Some(Marks::Decimal(mark)),
            (Some(mark), false, true) => Some(Marks::Grouped(mark.other())),
            (_, _, false) => None,
        }
    }
}

/// Whether `text` is digits in threes, or as in India in twos before the last three.
fn is_grouped(text: &[u8], mark: u8) -> bool {
    let has_groups_of = |size: usize| {
        let mut groups = text.split(|byte| *byte == mark);
        let (first, last) =
            (groups.next().unwrap_or_default(), groups.next_back().unwrap_or_default());
        first.len() <= size
            && !first.starts_with(b"0")
            && last.len() == 3
            && groups.all(|it| it.len() == size)
    };
    text.split(|byte| *byte == mark).all(is_digits)
        && (has_groups_of(3) || mark == b',' && has_groups_of(2))
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Reads the cells of one input, which `|` separates. `?` is an ambiguous one, and `!` a wrong one.
    fn read(mut locale: Locale, sort: Sort, cells: &str) -> String {
        let read = |cell: &str| match locale.read(cell.as_bytes(), sort) {
            Ok(word) => sort.show(word),
            Err(Unread::Ambiguous(_)) => "?".to_owned(),
            Err(Unread::Wrong(_)) => "!".to_owned(),
        };
        cells.split('|').map(read).collect::<Vec<_>>().join("|")
    }

    #[test]
    fn an_input_shows_its_decimal_mark() {
        for (cells, expected) in [
            ("1,200|0,5|1,200|1.200|0.5", "?|0.5|1.2|?|!"),
            ("1.200|1,200|0,5|1,234.5|1,200", "1.2|?|!|1234.5|1200.0"),
            ("1.234,5|1.200|1,5E-3|-,5", "1234.5|1200.0|0.0015|-0.5"),
            ("1,234,567|12,34,567.5|0.5", "1234567.0|1234567.5|0.5"),
            ("0,123|1234,567", "0.123|1234.567"),
            ("1 200|1\u{202F}200,5|\u{2212}2|1'200", "1200.0|1200.5|-2.0|1200.0"),
            ("|1 2|1,2,3|1.2.2024|12:30|5%|1,2.5|1.5 000|1e999|NaN", "!|!|!|!|!|!|!|!|!|nan"),
        ] {
            assert_eq!(read(Locale::default(), Sort::Float, cells), expected, "{cells}");
        }
    }

    #[test]
    fn a_point_is_in_doubt_between_semicolons_and_in_a_whole_number() {
        let doubting = Locale { doubts_points: true, ..Locale::default() };
        assert_eq!(read(doubting, Sort::Float, "1.200|0.5|1.200"), "?|0.5|1.2");
        assert_eq!(read(Locale::default(), Sort::Int, "1.000|1,000|-2.00|2.5"), "?|?|-2|!");
        assert_eq!(
            read(
                Locale::default(),
                Sort::Int,
                "1e+05|2.30E+02|120e-1|0e-9|9.007199254740993e15|1e-1|1e19|e1"
            ),
            "100000|230|12|0|9007199254740993|!|!|!"
        );
    }

    #[test]
    fn a_mark_that_is_given_leaves_no_doubt() {
        assert_eq!(
            read(Locale::new(Some(DecimalMark::Comma)), Sort::Float, "1,200|1.200"),
            "1.2|1200.0"
        );
        assert_eq!(
            read(Locale::new(Some(DecimalMark::Point)), Sort::Nat, "1,200|1.000|-1"),
            "1200|1|!"
        );
    }

    #[test]
    fn truth_values_are_words_or_digits() {
        assert_eq!(
            read(Locale::default(), Sort::Bool, "TRUE|false|1|0|2|"),
            "true|false|true|false|!|!"
        );
    }
}
