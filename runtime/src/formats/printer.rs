//! Writes the messages of one channel, in the notation of messages.

use super::numeral::{write_value, write_whole};
use super::outlet::Outlet;
use super::{Notation, Style};
use crate::session::{Broken, Shown, Sink};

pub(super) struct Printer {
    style: Style,
    outlet: Outlet,
    depth: usize,
    needs_separator: bool,
    /// Whether the first space of that separator has been written.
    has_delimiter: bool,
    has_printed: bool,
}

impl Printer {
    pub fn new(outlet: Outlet, style: Style) -> Printer {
        Printer {
            style,
            outlet,
            depth: 0,
            needs_separator: false,
            has_delimiter: false,
            has_printed: false,
        }
    }

    #[inline(always)]
    fn begin(&mut self, text: &str) {
        if std::mem::take(&mut self.needs_separator) {
            if std::mem::take(&mut self.has_delimiter) {
                self.outlet.buffer.extend(b"; ");
            } else {
                self.outlet.buffer.extend(b" ; ");
            }
        }
        self.outlet.buffer.extend(text.as_bytes());
        self.has_printed = true;
    }

    #[inline(always)]
    fn end(&mut self, tick: Option<i64>) {
        if let Some(tick) = tick.filter(|_| self.style.timed) {
            self.outlet.buffer.push(b'@');
            write_whole(&mut self.outlet.buffer, tick);
        }
        self.needs_separator = self.style.notation == Notation::Inline || self.depth > 0;
        if !self.needs_separator {
            self.outlet.buffer.push(b'\n');
        }
    }
}

impl Sink for Printer {
    #[inline(always)]
    fn message(&mut self, shown: Shown, _: usize, tick: Option<i64>) {
        match (shown, self.style.notation) {
            (Shown::Number(value), Notation::Numbers) => {
                write_value(&mut self.outlet.buffer, value)
            }
            (_, Notation::Numbers) => return,
            (Shown::Number(value), _) => {
                self.begin("{");
                write_value(&mut self.outlet.buffer, value);
                self.outlet.buffer.push(b'}');
            }
            (Shown::Label(label), _) => self.begin(label),
            (Shown::Type, _) => self.begin("[_]"),
            (Shown::Close, _) => self.begin("close"),
            (Shown::Starved, _) => self.begin("-"),
            (Shown::CutOff, _) => self.begin("..."),
        }
        self.end(tick);
    }

    fn has_shown_anything(&self) -> bool {
        self.has_printed
    }

    /// A reader takes a channel in parentheses whole, so it does not wait for a message inside one.
    fn needs_delimiter(&self) -> bool {
        self.outlet.is_pipe_or_socket
            && self.needs_separator
            && !self.has_delimiter
            && self.depth == 0
    }

    fn write_delimiter(&mut self) {
        self.outlet.buffer.push(b' ');
        self.has_delimiter = true;
    }

    fn take_captured(&mut self) -> Vec<u8> {
        std::mem::take(&mut self.outlet.buffer)
    }

    fn open_channel(&mut self) {
        if self.style.notation != Notation::Numbers {
            self.begin("(");
            self.depth += 1;
        }
    }

    fn close_channel(&mut self, tick: Option<i64>) {
        if self.style.notation != Notation::Numbers {
            self.outlet.buffer.push(b')');
            self.depth -= 1;
            self.end(tick);
        }
    }

    /// Ends the last line, if it is unfinished.
    fn finish(&mut self) {
        if std::mem::take(&mut self.needs_separator) | (std::mem::take(&mut self.depth) > 0) {
            self.outlet.buffer.push(b'\n');
        }
    }

    fn is_full(&self) -> bool {
        self.outlet.is_full()
    }

    fn flush(&mut self) -> Result<(), Broken> {
        self.outlet.flush()
    }
}
