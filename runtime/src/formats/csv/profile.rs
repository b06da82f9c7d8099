//! Compares each row with the data rows before it, to find summaries, footers and metadata among the data.
//!
//! The evidence is in the columns that the type does not read. The *key* is the first column, if it is one of them.

use super::header::Header;
use super::rows::Row;
use super::summary::{is_summary_label, may_be_summary_label};
use crate::formats::cell::decoded;
use crate::formats::numeral::starts_as_number;
use crate::formats::wording::quote;
use std::ops::Range;

/// The number of data rows that establish the usual width, and a numeric key.
const SAMPLE_ROW_COUNT: u64 = 2;

pub(super) struct TableProfile {
    /// The ignored columns in which a summary row may have its label.
    label_columns: Vec<usize>,
    has_key: bool,
    keys: KeyHistory,
    has_empty_key: bool,
    /// Counts up to [`SAMPLE_ROW_COUNT`].
    row_count: u64,
    /// The index after the last non-empty cell of the first data row.
    first_row_width: usize,
    /// A row with fewer cells lacks one that the sample rows have.
    min_width: usize,
    /// The sum of the first number of each data row.
    sum: f64,
}

/// What the keys of the data rows have been.
#[derive(Clone, Copy, PartialEq)]
enum KeyHistory {
    Unknown,
    OneNumber,
    Numbers,
    Words,
    WordsThenNumber { number_row: u64 },
    Mixed,
}

#[derive(Clone, Copy, PartialEq)]
enum KeyKind {
    /// Empty, or a placeholder such as `NA`.
    Missing,
    /// It starts with a number, as a time or a date does.
    Number,
    /// One word with a digit in it, such as `A7`.
    Identifier,
    Text,
}

impl KeyKind {
    fn from_cell(cell: &[u8]) -> KeyKind {
        const PLACEHOLDERS: [&[u8]; 10] =
            [b"", b"-", b"?", b"na", b"n/a", b"#n/a", b"nan", b"nat", b"null", b"none"];
        if starts_as_number(cell) {
            KeyKind::Number
        } else if cell.len() <= 4 && PLACEHOLDERS.iter().any(|it| cell.eq_ignore_ascii_case(it)) {
            KeyKind::Missing
        } else if cell[0] != b'#' && cell.iter().any(u8::is_ascii_digit) && !cell.contains(&b' ') {
            KeyKind::Identifier
        } else {
            KeyKind::Text
        }
    }
}

impl KeyHistory {
    fn append(self, kind: KeyKind, row_number: u64) -> KeyHistory {
        use KeyHistory::{Mixed, Numbers, OneNumber, Unknown, Words, WordsThenNumber};
        match (self, kind) {
            (_, KeyKind::Missing) => self,
            (Unknown, KeyKind::Number) => OneNumber,
            (OneNumber | Numbers, KeyKind::Number) => Numbers,
            (Words, KeyKind::Number) => WordsThenNumber { number_row: row_number },
            (Unknown | Words, KeyKind::Identifier | KeyKind::Text) => Words,
            _ => Mixed,
        }
    }
}

impl TableProfile {
    pub fn new(header: &Header) -> TableProfile {
        let first_read_column = header.places.iter().flatten().min().copied().unwrap_or(0);
        let label_columns = header.list_ignored_columns().take(first_read_column.max(1)).collect();
        TableProfile {
            label_columns,
            has_key: first_read_column > 0,
            keys: KeyHistory::Unknown,
            has_empty_key: false,
            row_count: 0,
            first_row_width: 0,
            min_width: 0,
            sum: 0.0,
        }
    }

    pub fn has_data(&self) -> bool {
        self.row_count > 0
    }

    pub fn has_one_row(&self) -> bool {
        self.row_count == 1
    }

    pub fn is_established(&self) -> bool {
        self.row_count == SAMPLE_ROW_COUNT
    }

    /// Whether a row that has every cell is regular, and changes nothing but the sum of an established profile.
    #[inline(always)]
    pub fn is_routine(&self, row: Row, cells: &[Range<usize>]) -> bool {
        let is_plain = |&column: &usize| {
            let cell = &row.text[cells[column].clone()];
            let keeps_history = match (cell.first(), self.keys) {
                _ if column > 0 => true,
                (Some(b'0'..=b'9'), KeyHistory::Numbers) | (Some(b'A'..), KeyHistory::Words) => {
                    true
                }
                (Some(_), keys) => keys == KeyHistory::Mixed,
                (None, _) => self.has_empty_key,
            };
            keeps_history && !may_be_summary_label(cell)
        };
        self.label_columns.iter().all(is_plain) || self.has_routine_labels(row, cells)
    }

    #[inline(never)]
    fn has_routine_labels(&self, row: Row, cells: &[Range<usize>]) -> bool {
        if self.has_key {
            let key = row.cell(cells, 0);
            let keys = self.keys.append(KeyKind::from_cell(key), row.number);
            if keys != self.keys || key.is_empty() && !self.has_empty_key {
                return false;
            }
        }
        self.find_label(row, cells).is_none()
    }

    #[inline(always)]
    pub fn add_to_sum(&mut self, first_number: f64) {
        self.sum += first_number;
    }

    /// Records a data row.
    pub fn add_row(
        &mut self,
        row: Row,
        cells: &[Range<usize>],
        header: &Header,
        first_number: f64,
    ) {
        if self.has_key {
            let key = row.cell(cells, 0);
            self.keys = self.keys.append(KeyKind::from_cell(key), row.number);
            self.has_empty_key |= key.is_empty();
        }
        self.add_to_sum(first_number);
        if self.is_established() {
            return;
        }
        let measure_width = |is_counted: fn(&[u8]) -> bool| {
            let columns =
                header.list_ignored_columns().filter(|it| is_counted(row.cell(cells, *it)));
            columns.last().map_or(0, |column| column + 1)
        };
        let filled_width = measure_width(|cell| !cell.is_empty());
        if self.has_data() {
            self.min_width = self.min_width.max(filled_width.min(self.first_row_width));
        } else {
            (self.first_row_width, self.min_width) =
                (filled_width, measure_width(starts_as_number));
        }
        self.row_count += 1;
    }

    /// Returns the evidence that `row` is not data. `first_number` is `None` if the row cannot be read as data.
    pub fn find_irregularity(
        &self,
        row: Row,
        cells: &[Range<usize>],
        header: &Header,
        first_number: Option<f64>,
    ) -> Option<String> {
        let first_cell = row.cell(cells, 0);
        let (kind, quote_cell) =
            (KeyKind::from_cell(first_cell), |cell| quote(decoded(cell).as_bytes()));
        let is_sum = |number: f64| self.sum != 0.0 && (number / self.sum - 1.0).abs() < 1e-9;
        let is_first_empty_key = self.has_key && first_cell.is_empty() && !self.has_empty_key;
        let is_footer = first_number.is_none()
            && kind == KeyKind::Text
            && header.width > 1
            && (cells.len() == 1 || !self.has_key && is_summary_label(first_cell, true));
        if let Some(label) = self.find_label(row, cells).or(is_footer.then_some(first_cell)) {
            Some(format!("it has the label {}", quote_cell(label)))
        } else if self.keys == KeyHistory::Numbers && kind == KeyKind::Text {
            Some(format!(
                "it starts with {}, and the rows above with numbers",
                quote_cell(first_cell)
            ))
        } else if is_first_empty_key && self.is_established() && first_number.is_some_and(is_sum) {
            Some("it starts with an empty cell, and has the sum of the rows above".to_owned())
        } else if cells.len() < self.min_width {
            Some(format!(
                "it has only {} of the {} cells of the rows above",
                cells.len(),
                header.width
            ))
        } else {
            None
        }
    }

    /// If `row` is the second with a numeric key after rows with words, returns the number of the first.
    pub fn find_end_of_metadata(&self, row: Row, cells: &[Range<usize>]) -> Option<u64> {
        let KeyHistory::WordsThenNumber { number_row } = self.keys else { return None };
        starts_as_number(row.cell(cells, 0)).then_some(number_row)
    }

    /// Returns the cell that marks `row` as a summary or a comment.
    fn find_label<'a>(&self, row: Row<'a>, cells: &[Range<usize>]) -> Option<&'a [u8]> {
        self.label_columns.iter().find_map(|&column| {
            let cell = row.cell(cells, column);
            let is_comment = column == 0 && cell.starts_with(b"# ");
            (is_comment || is_summary_label(cell, self.has_data())).then_some(cell)
        })
    }
}
