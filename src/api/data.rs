//! The values that a run starts with, and the formats of its input and output.

use tstc_runtime::description::Sort;

use super::error::{Error, ErrorKind};

/// An argument of a [`Run`](crate::Run). As on the command line, a whole number serves as a `nat`, an
/// `int` or a `float`, if it is in range.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Value {
    /// A natural number.
    Nat(u64),
    /// A whole number.
    Int(i64),
    /// A truth value.
    Bool(bool),
    /// A double.
    Float(f64),
}

/// How the messages of a channel are written as bytes. The numbers of a raw format are little-endian,
/// and follow each other with nothing between them.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// The notation of messages.
    #[default]
    Text,
    /// A row for each label with the numbers that follow it.
    Csv,
    /// Raw bytes.
    U8,
    /// Raw signed numbers of 16 bits.
    S16,
    /// Raw signed numbers of 32 bits.
    S32,
    /// Raw signed numbers of 64 bits.
    S64,
    /// Raw floats of 32 bits.
    F32,
    /// Raw floats of 64 bits.
    F64,
    /// Text input in which every separator only separates messages, so that `1,000` is two numbers.
    /// As an output format it is the same as [`Format::Text`].
    List,
}

/// What stands before the fraction of a number in the input.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum DecimalMark {
    /// As in `1,234.5`.
    Point,
    /// As in `1.234,5`.
    Comma,
}

/// The meaning of an empty row in CSV input that has one column.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum EmptyRows {
    /// The row is ignored.
    Skip,
    /// The row is a missing value, and is read as a cell with this text, such as `nan`.
    Fill(String),
}

/// The meaning of a CSV row that looks like a summary, a footer or metadata.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum IrregularRows {
    /// The row is ignored.
    Skip,
    /// The row is data.
    Keep,
}

impl Value {
    /// Its word, for an index of this sort. Without a sort there is no such index, and any word will do.
    pub(super) fn word(self, sort: Option<Sort>) -> Result<i64, Error> {
        let fail = |message| Err(Error::new(ErrorKind::BadInput, message));
        let bits = |float: f64| Ok(float.to_bits() as i64);
        match (self, sort) {
            (Value::Float(float), Some(Sort::Float)) => bits(float),
            (Value::Nat(whole), Some(Sort::Float)) => bits(whole as f64),
            (Value::Int(whole), Some(Sort::Float)) => bits(whole as f64),
            (Value::Nat(whole), Some(Sort::Nat | Sort::Int) | None) => whole
                .try_into()
                .or_else(|_| fail(format!("an index must be at most {}, not {whole}", i64::MAX))),
            (Value::Int(whole @ 0..), Some(Sort::Nat)) | (Value::Int(whole), Some(Sort::Int)) => {
                Ok(whole)
            }
            (Value::Bool(truth), Some(Sort::Bool)) => Ok(truth.into()),
            (_, Some(sort)) => fail(format!("an index of the sort `{sort}` cannot be {self:?}")),
            (_, None) => Ok(0),
        }
    }
}

impl Format {
    pub(super) fn inner(self) -> tstc_runtime::Format {
        use tstc_runtime::Format as Inner;
        match self {
            Format::Text => Inner::Text,
            Format::List => Inner::List,
            Format::Csv => Inner::Csv,
            Format::U8 => Inner::U8,
            Format::S16 => Inner::S16,
            Format::S32 => Inner::S32,
            Format::S64 => Inner::S64,
            Format::F32 => Inner::F32,
            Format::F64 => Inner::F64,
        }
    }
}

impl EmptyRows {
    pub(super) fn into_inner(self) -> tstc_runtime::EmptyRows {
        match self {
            EmptyRows::Skip => tstc_runtime::EmptyRows::Skip,
            EmptyRows::Fill(cell) => tstc_runtime::EmptyRows::Fill(cell),
        }
    }
}

impl IrregularRows {
    pub(super) fn into_inner(self) -> tstc_runtime::IrregularRows {
        match self {
            IrregularRows::Skip => tstc_runtime::IrregularRows::Skip,
            IrregularRows::Keep => tstc_runtime::IrregularRows::Keep,
        }
    }
}

impl DecimalMark {
    pub(super) fn inner(self) -> tstc_runtime::DecimalMark {
        match self {
            DecimalMark::Point => tstc_runtime::DecimalMark::Point,
            DecimalMark::Comma => tstc_runtime::DecimalMark::Comma,
        }
    }
}
