//! Decides which rows below the header are data. Where that is ambiguous, the error names a flag for each reading.

use super::header::Header;
use super::profile::TableProfile;
use super::rows::{Problem, Row};
use crate::description::Sort;
use crate::formats::numeral::read_value;
use crate::formats::options::{EmptyRows, IrregularRows};
use std::ops::Range;

/// The options of one input.
pub(super) struct TableOptions {
    pub skip_rows: Option<u64>,
    pub empty_rows: Option<EmptyRows>,
    pub irregular_rows: Option<IrregularRows>,
    /// `CHANNEL=`, if a flag has to name the channel.
    pub channel_prefix: String,
}

impl TableOptions {
    pub fn format_skip_flag(&self, row_count: u64) -> String {
        format!("--skip-rows {}{row_count}", self.channel_prefix)
    }
}

/// A header, and what is known about the rows below it.
pub(super) struct Table {
    pub header: Header,
    profile: TableProfile,
    /// The ignored columns, if nothing shows that the type's numbers are not in them.
    surplus_columns: Vec<usize>,
    /// The first empty row since the last data row, if it may be a missing value.
    empty_row: Option<u64>,
}

impl Table {
    pub fn new(header: Header) -> Table {
        let surplus_columns =
            header.list_ignored_columns().filter(|_| header.is_inferred).collect();
        Table { profile: TableProfile::new(&header), header, surplus_columns, empty_row: None }
    }

    /// Whether the next rows may bypass [`Table::check_row`] if they are routine.
    pub fn is_steady(&self) -> bool {
        self.profile.is_established() && self.empty_row.is_none()
    }

    /// Whether a row that has every cell is certainly data.
    #[inline(always)]
    pub fn is_routine(&self, row: Row, cells: &[Range<usize>]) -> bool {
        self.profile.is_routine(row, cells)
            && (self.surplus_columns.is_empty() || self.find_surplus_value(row, cells).is_none())
    }

    #[inline(always)]
    pub fn add_routine_row(&mut self, first_number: f64) {
        self.profile.add_to_sum(first_number);
    }

    /// Records an empty row. It is an error only if data follows.
    pub fn add_empty_row(&mut self, row_number: u64, options: &TableOptions) {
        if self.header.has_one_column && options.empty_rows.is_none() {
            self.empty_row.get_or_insert(row_number);
        }
    }

    /// Continues with a header among the data, as where two files were joined.
    pub fn replace_header(
        &mut self,
        header: Header,
        options: &TableOptions,
    ) -> Result<(), Problem> {
        let is_joined = self.header.has_same_headings(&header)
            || options.irregular_rows == Some(IrregularRows::Keep);
        if self.profile.has_data() && !is_joined {
            let cause = format!(
                "this is a header, but the rows above it were read as data: add `{}` if they are metadata, or `--irregular-rows keep` if they are data",
                options.format_skip_flag(header.row - 1)
            );
            return Err(Problem::in_row(header.row, cause));
        }
        *self = Table::new(header);
        Ok(())
    }

    /// Returns whether `row` is data. `parsed` is its first number, or the reason why it cannot be read.
    /// `names` are those of the layout's columns.
    pub fn check_row(
        &mut self,
        row: Row,
        cells: &[Range<usize>],
        parsed: Result<f64, Problem>,
        names: &[String],
        options: &TableOptions,
    ) -> Result<bool, Problem> {
        let first_number = parsed.as_ref().ok().copied();
        let evidence = self.profile.find_irregularity(row, cells, &self.header, first_number);
        let first_number = match (parsed, evidence, options.irregular_rows) {
            (_, Some(_), Some(IrregularRows::Skip)) => return Ok(false),
            (Ok(_), Some(evidence), None) => {
                let cause = format!(
                    "this may be a summary row or a footer, since {evidence}: add `--irregular-rows skip` to ignore such rows, or `--irregular-rows keep` to read them as data"
                );
                return Err(Problem::in_row(row.number, cause));
            }
            (Ok(number), ..) => number,
            (Err(mut problem), evidence, _) => {
                if self.header.row == row.number && !self.header.is_inferred {
                    let flag = options.format_skip_flag(row.number);
                    problem.cause += &format!("; if this row is a header or a title, add `{flag}`");
                } else if evidence.is_some() {
                    problem.cause +=
                        "; if this is a summary row or a footer, add `--irregular-rows skip`";
                }
                return Err(problem);
            }
        };
        self.check_empty_row()?;
        self.check_surplus_columns(row, cells, names)?;
        self.check_numeric_header(row, cells, options)?;
        self.check_metadata(row, cells, names, options)?;
        self.profile.add_row(row, cells, &self.header, first_number);
        Ok(true)
    }

    fn check_empty_row(&self) -> Result<(), Problem> {
        let Some(row_number) = self.empty_row else { return Ok(()) };
        let cause = "this is either an empty row or a missing value: add `--empty-rows skip` to ignore such rows, or `--empty-rows nan` (or another value) to read them as that value";
        Err(Problem::in_row(row_number, cause.to_owned()))
    }

    fn find_surplus_value(&self, row: Row, cells: &[Range<usize>]) -> Option<usize> {
        self.surplus_columns.iter().copied().find(|column| {
            let cell = row.cell(cells, *column);
            cell.iter().any(u8::is_ascii_digit)
                || read_value(cell, Sort::Float).is_some()
                || [&b"true"[..], b"false"].iter().any(|it| cell.eq_ignore_ascii_case(it))
        })
    }

    /// The first columns may be a row index or a time.
    fn check_surplus_columns(
        &self,
        row: Row,
        cells: &[Range<usize>],
        names: &[String],
    ) -> Result<(), Problem> {
        let Some(column) = self.find_surplus_value(row, cells) else { return Ok(()) };
        let (header, surplus_count) = (&self.header, self.surplus_columns.len());
        let cause = format!(
            "the input has no header and {} columns, but the type binds {}: choose the columns by number, as with `{}` or `{}`",
            header.width,
            header.width - surplus_count,
            header.format_column_flags(names, 0),
            header.format_column_flags(names, surplus_count)
        );
        Err(Problem::new(row.number, column, cause))
    }

    /// pandas gives unnamed columns the headings 0, 1, 2 and so on, which stand out above fractions.
    fn check_numeric_header(
        &self,
        row: Row,
        cells: &[Range<usize>],
        options: &TableOptions,
    ) -> Result<(), Problem> {
        let has_fraction =
            |column| row.cell(cells, column).iter().any(|byte| matches!(byte, b'.' | b','));
        let is_ambiguous = self.header.has_column_indices
            && self.profile.has_one_row()
            && options.skip_rows.is_none()
            && (0..cells.len()).any(has_fraction);
        if !is_ambiguous {
            return Ok(());
        }
        let cause = format!(
            "this row numbers its columns from 0, as a header from pandas does: add `{}` if it is a header, or `{}` if it is data",
            options.format_skip_flag(self.header.row),
            options.format_skip_flag(self.header.row - 1)
        );
        Err(Problem::in_row(self.header.row, cause))
    }

    fn check_metadata(
        &self,
        row: Row,
        cells: &[Range<usize>],
        names: &[String],
        options: &TableOptions,
    ) -> Result<(), Problem> {
        let first_row = self.profile.find_end_of_metadata(row, cells);
        let (Some(first_row), None | Some(IrregularRows::Skip)) =
            (first_row, options.irregular_rows)
        else {
            return Ok(());
        };
        let cause = format!(
            "the first column has numbers from here on, and words above: add `{} {}` if the rows above are metadata, or `--irregular-rows keep` if they are data",
            options.format_skip_flag(first_row - 1),
            self.header.format_column_flags(names, 0)
        );
        Err(Problem::in_row(first_row, cause))
    }
}
