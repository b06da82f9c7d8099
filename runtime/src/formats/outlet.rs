//! Where the bytes of one output go, through a buffer.

use super::Output;
use crate::fault::Fault;
use crate::session::Broken;
use crate::system::{Destination, Interrupt, OutputMonitor};
use std::cell::Cell;
use std::collections::HashMap;
use std::io::{self, ErrorKind, Write};
use std::rc::Rc;
use std::sync::Arc;

const BUFFER_BYTES: usize = 32 << 10;

/// The default one writes to memory.
#[derive(Default)]
pub(crate) struct Outlet {
    pub(super) buffer: Vec<u8>,
    /// Without a writer, the bytes stay in the buffer.
    writer: Option<(String, Box<dyn Write>)>,
    /// Other channels may go to the same file, such as a terminal.
    screen: Option<Rc<Cell<Screen>>>,
    /// The screen as this outlet left it.
    left: Screen,
    /// Whether the reader has gone. Later output is discarded, so that a new reader of a FIFO gets no fragment.
    is_closed: bool,
    /// `None` if the output is not worth completing after another output has closed.
    pub monitor: Option<OutputMonitor>,
    pub(super) is_pipe_or_socket: bool,
}

#[derive(Clone, Copy, Default, PartialEq)]
struct Screen {
    writes: u64,
    is_mid_line: bool,
}

/// The files that are written, by device and inode.
#[derive(Default)]
pub(crate) struct Screens(HashMap<(u64, u64), Rc<Cell<Screen>>>);

impl Outlet {
    pub fn open(
        output: Output,
        interrupt: &Option<Arc<Interrupt>>,
        screens: &mut Screens,
    ) -> Result<Outlet, Fault> {
        let in_memory = Outlet::default();
        let is_stderr = matches!(output, Output::Stderr);
        let (name, destination) = match output {
            Output::Capture => {
                return Ok(Outlet { monitor: Some(OutputMonitor::default()), ..in_memory });
            }
            Output::Discard => {
                let writer: Box<dyn Write> = Box::new(io::sink());
                return Ok(Outlet { writer: Some((String::new(), writer)), ..in_memory });
            }
            Output::Stdout => ("standard output".to_owned(), Destination::stdout()),
            Output::Stderr => ("standard error".to_owned(), Destination::stderr()),
            Output::File(path) => {
                let destination =
                    Destination::create(&path).map_err(|it| Fault::cannot_create(&path, &it))?;
                (path.display().to_string(), destination)
            }
        };
        let screen = destination.identity().map(|file| screens.0.entry(file).or_default().clone());
        // `prog | head` must end although the used channels are printed on the terminal.
        let is_transient = is_stderr && destination.is_terminal();
        let monitor = if is_transient { None } else { destination.create_monitor() };
        let is_pipe_or_socket = destination.is_pipe_or_socket();
        let writer: Box<dyn Write> = Box::new(destination.interruptible(interrupt));
        Ok(Outlet { writer: Some((name, writer)), screen, monitor, is_pipe_or_socket, ..in_memory })
    }

    /// For bytes that are no text, among which no line end may be put.
    pub(super) fn without_lines(self) -> Outlet {
        Outlet { screen: None, ..self }
    }

    pub(super) fn is_full(&self) -> bool {
        self.writer.is_some() && self.buffer.len() >= BUFFER_BYTES
    }

    pub(super) fn flush(&mut self) -> Result<(), Broken> {
        let Some((name, writer)) = self.writer.as_mut().filter(|_| !self.buffer.is_empty()) else {
            return Ok(());
        };
        if self.is_closed {
            self.buffer.clear();
            return Err(Broken::ClosedPipe);
        }
        if let Some(screen) = &self.screen {
            let found = screen.get();
            // Two channels never share a line.
            if found != self.left && self.left.is_mid_line && self.buffer[0] == b'\n' {
                self.buffer.remove(0);
            }
            if found != self.left && found.is_mid_line && !self.buffer.is_empty() {
                self.buffer.insert(0, b'\n');
            }
            if let Some(last) = self.buffer.last() {
                self.left = Screen { writes: found.writes + 1, is_mid_line: *last != b'\n' };
                screen.set(self.left);
            }
        }
        let written = writer.write_all(&self.buffer).and_then(|()| writer.flush());
        self.buffer.clear();
        written.map_err(|error| match error.kind() {
            ErrorKind::BrokenPipe => {
                self.is_closed = true;
                Broken::ClosedPipe
            }
            _ => Broken::Failed(Fault::failed(format!("cannot write {name}: {error}"))),
        })
    }
}
