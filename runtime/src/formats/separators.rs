//! Checks the separators of text input, so that a missing value cannot shift the later numbers of a table.
//!
//! The checks apply to bare numbers only, so the notation of messages always reads back. A *delimiter* is a
//! comma, a semicolon or a tab.

use super::parser::SyntaxError;
use crate::description::Tables;
use crate::session::{FieldPosition, Place};
use std::sync::Arc;
use std::task::{Poll, ready};

/// A summary of the separators between two tokens.
#[derive(Clone, Copy, Default)]
pub(super) struct Gap {
    /// Saturates, like the other counts.
    separator_count: u8,
    has_line_end: bool,
    has_delimiter_before_line_end: bool,
    /// The commas and semicolons since the last line end.
    punctuation_count: u8,
    /// The tabs since the last line end.
    tab_count: u8,
}

impl Gap {
    pub fn at_start_of_input() -> Gap {
        Gap { separator_count: 1, has_line_end: true, ..Gap::default() }
    }

    /// Adds the separator that starts with `byte`.
    pub fn push(&mut self, byte: u8) {
        self.separator_count = self.separator_count.saturating_add(1);
        match byte {
            b'\n' | b'\r' => {
                self.has_delimiter_before_line_end |= !self.has_line_end && self.has_delimiter();
                (self.has_line_end, self.punctuation_count, self.tab_count) = (true, 0, 0);
            }
            b',' | b';' => self.punctuation_count = self.punctuation_count.saturating_add(1),
            b'\t' => self.tab_count = self.tab_count.saturating_add(1),
            _ => {}
        }
    }

    pub fn is_empty(self) -> bool {
        self.separator_count == 0
    }

    pub fn is_one_separator(self) -> bool {
        self.separator_count == 1
    }

    /// Whether there is one since the last line end.
    fn has_delimiter(self) -> bool {
        self.punctuation_count > 0 || self.tab_count > 0
    }

    /// Tabs may indent a line, and align the fields of a record, whose count is checked.
    fn has_empty_field(self, is_inside_record: bool) -> bool {
        match (self.has_line_end, self.punctuation_count) {
            (true, count) => count > 0,
            (false, 0) => self.tab_count > 1 && !is_inside_record,
            (false, count) => count > 1,
        }
    }
}

/// How a record of several bare numbers without a label is written.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct RecordLayout {
    pub field_count: usize,
    pub spans_lines: bool,
}

/// Such a record, as far as it has been read.
#[derive(Clone, Copy)]
struct OpenRecord {
    last_field: FieldPosition,
    last_position: Place,
    has_delimiter: bool,
    spans_lines: bool,
}

pub(super) struct SeparatorChecker {
    tables: Arc<Tables>,
    /// The flag under which every separator only separates.
    list_flag: String,
    open_record: Option<OpenRecord>,
    /// The next record with as many fields must have the same.
    previous_layout: Option<RecordLayout>,
}

/// Whether a bare number at `field` starts a record whose layout is checked.
pub(super) fn starts_row(field: FieldPosition) -> bool {
    field.index == 0 && field.field_count > 1 && !field.follows_label
}

impl SeparatorChecker {
    pub fn new(tables: Arc<Tables>, list_flag: String) -> SeparatorChecker {
        SeparatorChecker { tables, list_flag, open_record: None, previous_layout: None }
    }

    pub fn is_inside_record(&self) -> bool {
        self.open_record.is_some()
    }

    pub fn previous_layout(&self) -> Option<RecordLayout> {
        self.previous_layout
    }

    /// Records a token that is not a bare number.
    pub fn end_record(&mut self) {
        self.open_record = None;
    }

    /// Checks the bare number at `position`, between `gap` and `rest`. If it is pending, nothing has changed.
    pub fn check_number(
        &mut self,
        field: Option<FieldPosition>,
        position: Place,
        gap: Gap,
        (rest, has_ended): (&[u8], bool),
    ) -> Poll<Result<(), SyntaxError>> {
        if gap.has_empty_field(field.is_some_and(|it| it.index > 0)) {
            let cause = "this number follows an empty field; write the missing value";
            return Poll::Ready(Err(self.build_error(position, cause, "to ignore empty fields")));
        }
        let Some(field) = field.filter(|it| starts_row(*it) || self.is_inside_record()) else {
            return Poll::Ready(Ok(()));
        };
        let mut record = OpenRecord {
            last_field: field,
            last_position: position,
            has_delimiter: gap.has_delimiter(),
            spans_lines: false,
        };
        if let Some(open) = self.open_record {
            self.check_line_end(open, gap)?;
            record.has_delimiter |= open.has_delimiter;
            record.spans_lines = open.spans_lines || gap.has_line_end;
        }
        let layout =
            RecordLayout { field_count: field.field_count, spans_lines: record.spans_lines };
        let is_last_field = field.next_node.is_none();
        let follows_split_record =
            self.previous_layout == Some(RecordLayout { spans_lines: true, ..layout });
        let shares_line =
            if field.index == 0 { !gap.has_line_end } else { is_last_field && !record.spans_lines };
        if follows_split_record && shares_line || record.spans_lines && record.has_delimiter {
            let cause = format!(
                "this line does not match the earlier ones, which have fewer than the {} numbers of a record; write the missing values",
                field.field_count
            );
            return Poll::Ready(Err(self.build_error(
                position,
                &cause,
                "if records may span lines",
            )));
        }
        if is_last_field {
            (self.open_record, self.previous_layout) = (None, Some(layout));
        } else {
            // Looking ahead keeps the last number of a short row from the program.
            self.check_line_end(record, ready!(peek_gap(rest, has_ended)))?;
            self.open_record = Some(record);
        }
        Poll::Ready(Ok(()))
    }

    /// Fails if `gap` ends the line inside `record`, and the line is a row of a table.
    fn check_line_end(&self, record: OpenRecord, gap: Gap) -> Result<(), SyntaxError> {
        let FieldPosition { index, field_count, next_node, .. } = record.last_field;
        let is_row = record.has_delimiter
            || gap.has_delimiter_before_line_end
            || self.previous_layout == Some(RecordLayout { field_count, spans_lines: false });
        let (true, Some(next_node)) = (is_row && gap.has_line_end, next_node) else {
            return Ok(());
        };
        let cause = format!(
            "the line ends after {} of the {field_count} numbers of a record, so the field `{}` is empty; write its value",
            index + 1,
            self.tables.appendix.bindings[next_node].name
        );
        Err(self.build_error(record.last_position, &cause, "if records may span lines"))
    }

    fn build_error(&self, at: Place, cause: &str, list_condition: &str) -> SyntaxError {
        SyntaxError {
            at,
            problem: format!("{cause}, or add `{}` {list_condition}", self.list_flag),
        }
    }
}

/// Returns the gap at the start of `text`, up to the first line end. After a space it does not wait for input.
fn peek_gap(text: &[u8], has_ended: bool) -> Poll<Gap> {
    let mut gap = Gap::default();
    for &byte in text {
        match byte {
            b',' | b';' | b'\t' => gap.push(byte),
            b' ' if !gap.is_empty() => gap.push(byte),
            b'\n' | b'\r' => {
                gap.push(byte);
                return Poll::Ready(gap);
            }
            _ => return Poll::Ready(gap),
        }
    }
    if !has_ended {
        return Poll::Pending;
    }
    if !gap.is_empty() {
        gap.push(b'\n');
    }
    Poll::Ready(gap)
}
