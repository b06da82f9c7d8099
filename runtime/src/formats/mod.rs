//! The bytes at the two ends of a session: where they come from and go, and their notation.

mod cell;
mod csv;
mod decode;
mod doubles;
mod flow;
mod grouping;
mod hint;
mod numeral;
mod options;
mod outlet;
mod packing;
mod parser;
mod perfetto;
mod port;
mod printer;
mod raw;
mod reader;
mod replay;
mod sample;
mod scan;
mod separators;
mod signature;
mod text;
mod validation;
mod wording;

pub use cell::DecimalMark;
pub use options::{EmptyRows, InputOptions, IrregularRows, SkipCount};
pub use replay::Replay;

pub(crate) use flow::Flow;
pub(crate) use numeral::read_value;
pub(crate) use outlet::{Outlet, Screens};
pub(crate) use packing::Packing;
pub(crate) use perfetto::write_chrome_json;
pub(crate) use port::{Asides, Block, Port, Token};
pub(crate) use reader::CHUNK_BYTES;
pub(crate) use sample::{Raw, converted};
pub(crate) use wording::{a_value_of, listed};

use crate::fault::Fault;
use crate::session::{Feed, Sink};
use printer::Printer;
use reader::Reader;
use std::path::PathBuf;

#[derive(Clone)]
pub enum Input {
    Stdin,
    File(PathBuf),
    Text(Vec<u8>),
    /// Made by [`Input::replayed`].
    Replayed(Replay),
}

#[derive(Clone)]
pub enum Output {
    Stdout,
    Stderr,
    File(PathBuf),
    /// Into [`crate::Outcome::captured`].
    Capture,
    Discard,
}

#[derive(Clone, Copy, Default)]
pub struct Style {
    pub notation: Notation,
    pub timed: bool,
}

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Notation {
    #[default]
    Inline,
    Lines,
    Numbers,
}

/// How the messages of a channel are written as bytes. The numbers of a raw format are little-endian.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Format {
    /// The notation of messages.
    #[default]
    Text,
    /// The same, but in input every separator only separates messages.
    List,
    U8,
    S16,
    S32,
    S64,
    F32,
    F64,
    Csv,
}

/// What the inputs of a run have in common.
pub(crate) struct Reading<'a> {
    /// For what the program sends on a channel that is part of its input.
    pub style: Style,
    pub options: &'a InputOptions,
    pub has_csv_input: bool,
    pub chunk_bytes: usize,
}

impl Format {
    pub(crate) const NAMES: [(&str, Format); 9] = [
        ("text", Format::Text),
        ("list", Format::List),
        ("csv", Format::Csv),
        ("u8", Format::U8),
        ("s16", Format::S16),
        ("s32", Format::S32),
        ("s64", Format::S64),
        ("f32", Format::F32),
        ("f64", Format::F64),
    ];

    fn raw(self) -> Option<Raw> {
        match self {
            Format::Text | Format::List | Format::Csv => None,
            Format::U8 => Some(Raw::U8),
            Format::S16 => Some(Raw::S16),
            Format::S32 => Some(Raw::S32),
            Format::S64 => Some(Raw::S64),
            Format::F32 => Some(Raw::F32),
            Format::F64 => Some(Raw::F64),
        }
    }

    pub(crate) fn feed(
        self,
        input: Option<Input>,
        flow: Flow,
        reading: &Reading,
    ) -> Result<Feed, Fault> {
        let Some(input) = input else { return Ok(text::feed(None, flow, self, reading)) };
        let mut reader = Reader::open(input)?;
        reader.chunk_bytes = reading.chunk_bytes;
        match self.raw() {
            Some(raw) => raw::feed(raw, reader, flow, reading.options),
            None if self == Format::Csv => csv::feed(reader, flow, reading.options),
            None => Ok(text::feed(Some(reader), flow, self, reading)),
        }
    }

    /// Whether the messages can be written so. This is asked before any file is emptied.
    pub(crate) fn check_output(self, flow: &Flow) -> Result<(), Fault> {
        if self == Format::Csv { csv::check(flow) } else { Ok(()) }
    }

    pub(crate) fn sink(self, outlet: Outlet, flow: Flow, style: Style) -> Box<dyn Sink> {
        match self.raw() {
            Some(raw) => raw::sink(raw, outlet, flow),
            None if self == Format::Csv => csv::sink(outlet, flow, style.timed),
            None => Box::new(Printer::new(outlet, style)),
        }
    }
}
