//! The raw formats: little-endian numbers, one after the other.

use super::flow::Flow;
use super::options::{InputOptions, find_skip_count};
use super::outlet::Outlet;
use super::packing::Packing;
use super::reader::{Parse, Reader};
use super::sample::{Fit, Raw, converted};
use super::signature::{FileKind, find_signature};
use super::wording::{a_value_of, describe, explain};
use crate::description::{Sort, Value};
use crate::fault::Fault;
use crate::session::{Batch, Broken, Content, Feed, InputFormat, Item, Misfit, Place, Shown, Sink};
use std::rc::Rc;
use std::task::{Poll, ready};

pub(super) fn feed(
    raw: Raw,
    reader: Reader,
    flow: Flow,
    options: &InputOptions,
) -> Result<Feed, Fault> {
    let numbers = flow.numbers();
    // Where only some numbers are floats, the input may never come to the others.
    if let Some(first) = numbers.first().filter(|_| raw.range().is_none() && !flow.has_channels())
        && numbers.iter().all(|number| number.sort != Sort::Float)
    {
        return Err(Fault::bad_input(format!(
            "{} gives floats, but `{}` takes {}; read it as u8, s16, s32 or s64",
            raw.name(),
            flow.channel,
            a_value_of(first.sort)
        )));
    }
    // A program that takes bytes as integers, such as a checksum, may be meant to read any file.
    let reads_bytes = raw == Raw::U8 && numbers.iter().all(|number| number.sort != Sort::Float);
    let start = StartCheck {
        skip_bytes: find_skip_count(&options.skip_bytes, &flow),
        allowed_kind: reads_bytes.then_some(FileKind::Container),
        channel_prefix: reader.format_channel_prefix(&flow),
    };
    let format = Rc::new(RawInput { raw, name: reader.name.clone(), flow });
    let parser = RawParser {
        format: format.clone(),
        bytes: Vec::new(),
        read: 0,
        offset: 0,
        ended: false,
        start: Some(start),
    };
    Ok(Feed::new(Some(Box::new((reader, parser))), format))
}

struct RawInput {
    raw: Raw,
    name: String,
    flow: Flow,
}

/// The column of a place is its byte.
struct RawParser {
    format: Rc<RawInput>,
    bytes: Vec<u8>,
    read: usize,
    /// How many bytes came before `bytes`.
    offset: u64,
    ended: bool,
    /// `None` once the first number may be read.
    start: Option<StartCheck>,
}

struct StartCheck {
    /// If it is given, the input is not checked for a signature.
    skip_bytes: Option<u64>,
    allowed_kind: Option<FileKind>,
    channel_prefix: String,
}

impl RawParser {
    /// Skips the bytes of `--skip-bytes`, or else fails if the input starts with the header of a file format.
    fn check_start(&mut self) -> Poll<Result<(), Fault>> {
        let Some(start) = &self.start else { return Poll::Ready(Ok(())) };
        let channel = &start.channel_prefix;
        if let Some(count) = start.skip_bytes {
            let length = self.offset + self.bytes.len() as u64;
            self.read = (count.min(length) - self.offset) as usize;
            if length < count && !self.ended {
                return Poll::Pending;
            } else if length < count {
                let problem =
                    format!("the input ends within the bytes of `--skip-bytes {channel}{count}`");
                return Poll::Ready(Err(self.format.fault(self.place(), &problem)));
            }
        } else if let Some(signature) =
            ready!(find_signature(&self.bytes, self.ended, start.allowed_kind))
        {
            let problem = format!(
                "the input starts with the header of the format {}, but raw {} input has none: {}, add `--skip-bytes {channel}N` to ignore a header of N bytes, or add `--skip-bytes {channel}0` if these bytes are numbers",
                signature.name,
                self.format.raw.name(),
                signature.describe_conversion()
            );
            return Poll::Ready(Err(self.format.fault(self.place(), &problem)));
        }
        self.start = None;
        Poll::Ready(Ok(()))
    }

    fn place(&self) -> Place {
        Place { row: 1, column: self.offset + self.read as u64 + 1 }
    }
}

impl Parse for RawParser {
    fn feed(&mut self, bytes: &[u8]) {
        self.offset += self.read as u64;
        self.bytes.drain(..std::mem::take(&mut self.read));
        self.bytes.extend(bytes);
        self.ended |= bytes.is_empty();
    }

    fn next(&mut self, _: Option<usize>) -> Poll<Result<Item, Fault>> {
        ready!(self.check_start())?;
        let (raw, at) = (self.format.raw, self.place());
        Poll::Ready(match (self.next_plain(), self.bytes.len() - self.read) {
            (Some(item), _) => Ok(item),
            _ if !self.ended => return Poll::Pending,
            (None, 0) => Ok(Item { content: Content::End, tick: None, at }),
            (None, left) => {
                let (name, bytes) = (raw.name(), raw.bytes());
                let problem = format!(
                    "the input ends inside a number, after {left} of the {bytes} bytes of an {name}"
                );
                Err(self.format.fault(at, &problem))
            }
        })
    }

    fn next_plain(&mut self) -> Option<Item> {
        if self.start.is_some() {
            return None;
        }
        let (value, at) = (self.format.raw.read(&self.bytes[self.read..])?, self.place());
        self.read += self.format.raw.bytes();
        Some(Item { content: Content::Number(value), tick: None, at })
    }

    fn read_records(&mut self, batch: &mut Batch) {
        if self.start.is_none() {
            self.read += Packing::of(self.format.raw).read_records(&self.bytes[self.read..], batch);
        }
    }
}

impl RawInput {
    fn fault(&self, at: Place, problem: &str) -> Fault {
        Fault::bad_input(format!("{}: byte offset {}: {problem}", self.name, at.column - 1))
    }
}

impl InputFormat for RawInput {
    fn convert(&self, content: &Content, sort: Sort) -> Option<i64> {
        if let Content::Number(value) = *content { converted(value, sort) } else { None }
    }

    fn blame(&self, item: &Item, misfit: Misfit) -> Fault {
        let labels = &self.flow.tables.labels;
        self.fault(item.at, &explain(item, &describe(&item.content, labels), misfit, labels))
    }

    fn aside(&self, _: Place) -> Box<dyn Sink> {
        unreachable!("raw input has no channels")
    }
}

pub(super) fn sink(raw: Raw, outlet: Outlet, flow: Flow) -> Box<dyn Sink> {
    Box::new(RawSink {
        raw,
        outlet: outlet.without_lines(),
        channel: flow.channel,
        clamped: 0,
        refused: None,
    })
}

struct RawSink {
    raw: Raw,
    outlet: Outlet,
    channel: String,
    clamped: u64,
    /// The integer or NaN that did not fit. It ends the run at the next flush.
    refused: Option<Value>,
}

/// The end of a run that has sent an integer or a NaN which `raw` cannot hold.
pub(super) fn refusal(raw: Raw, value: Value, channel: &str) -> Broken {
    let reason = match raw.range() {
        Some(_) if value.sort == Sort::Float => {
            "has no such value; use f32 or f64, or replace it in the program".to_owned()
        }
        Some(range) => format!("holds {} to {}", range.start(), range.end()),
        None => "would round it".to_owned(),
    };
    let name = raw.name();
    let problem = format!("the number {value} on `{channel}` does not fit {name}, which {reason}");
    Broken::Failed(Fault::failed(problem))
}

impl Sink for RawSink {
    fn message(&mut self, shown: Shown, _: usize, _: Option<i64>) {
        let Shown::Number(value) = shown else { return };
        match self.raw.write(&mut self.outlet.buffer, value) {
            Fit::Written => {}
            Fit::Clamped => self.clamped += 1,
            Fit::Refused => self.refused = Some(value),
        }
    }

    fn write_records(&mut self, batch: &mut Batch) {
        self.clamped += Packing::of(self.raw).write_records(&mut self.outlet.buffer, batch);
    }

    fn open_channel(&mut self) {}

    fn close_channel(&mut self, _: Option<i64>) {}

    fn finish(&mut self) {}

    /// It does not show how a channel ends.
    fn has_shown_anything(&self) -> bool {
        false
    }

    fn is_full(&self) -> bool {
        self.outlet.is_full() || self.refused.is_some()
    }

    fn flush(&mut self) -> Result<(), Broken> {
        self.outlet.flush()?;
        self.refused.take().map_or(Ok(()), |value| Err(refusal(self.raw, value, &self.channel)))
    }

    fn warning(&self) -> Option<String> {
        let (count, channel, name) = (self.clamped, &self.channel, self.raw.name());
        let (values, were) = if count == 1 { ("value", "was") } else { ("values", "were") };
        (count > 0).then(|| format!("{count} {values} on `{channel}` {were} clamped to fit {name}"))
    }

    fn take_captured(&mut self) -> Vec<u8> {
        std::mem::take(&mut self.outlet.buffer)
    }
}
