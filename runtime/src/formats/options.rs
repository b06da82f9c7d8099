//! The options that resolve ambiguous input.

use super::cell::DecimalMark;
use super::flow::Flow;

/// Without an option, input that needs it is an error.
#[derive(Clone, Debug, Default)]
pub struct InputOptions {
    /// A name that a type binds, perhaps as `CHANNEL.NAME`, and the heading or the `#N` of its CSV column.
    pub columns: Vec<(String, String)>,
    /// The decimal mark of CSV input, or of text input if no input is CSV.
    pub decimal_mark: Option<DecimalMark>,
    /// The number of rows to ignore at the start of CSV input.
    pub skip_rows: Vec<SkipCount>,
    /// The number of bytes to ignore at the start of raw input.
    pub skip_bytes: Vec<SkipCount>,
    pub empty_rows: Option<EmptyRows>,
    pub irregular_rows: Option<IrregularRows>,
}

#[derive(Clone, Debug)]
pub struct SkipCount {
    /// `None` for every channel that has no count of its own.
    pub channel: Option<String>,
    pub count: u64,
}

/// The meaning of an empty row in CSV input that has one column.
#[derive(Clone, Debug)]
pub enum EmptyRows {
    Skip,
    /// A missing value, which is read as a cell with this text.
    Fill(String),
}

/// The meaning of a CSV row that looks like a summary, a footer or metadata.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum IrregularRows {
    Skip,
    Keep,
}

/// Returns the last count for the channel of `flow`, or else the last for every channel.
pub(super) fn find_skip_count(counts: &[SkipCount], flow: &Flow) -> Option<u64> {
    let find_count = |channel| counts.iter().rfind(|it| it.channel.as_ref() == channel);
    find_count(Some(&flow.channel)).or(find_count(None)).map(|it| it.count)
}
