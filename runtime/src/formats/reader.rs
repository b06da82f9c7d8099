//! Where input comes from. It is read only on demand, and a read that may block has a thread of its
//! own, so that processes keep running meanwhile.

use super::flow::Flow;
use super::{Input, Replay};
use crate::fault::Fault;
use crate::session::{Batch, Extent, Item, Source};
use crate::system::{is_readable, standard_input};
use std::fs::File;
use std::io::{self, ErrorKind, IsTerminal, Read};
use std::os::unix::fs::FileTypeExt;
use std::sync::mpsc::{Receiver, Sender, channel};
use std::task::{Poll, Waker};
use std::time::Instant;

pub(crate) const CHUNK_BYTES: usize = 64 << 10;

pub(super) struct Reader {
    pub name: String,
    pub is_terminal: bool,
    /// Whether it is a file that was given for one channel.
    is_named: bool,
    /// Whether any of it has been asked for.
    pub touched: bool,
    /// When the latest piece of live input came.
    pub arrived: Option<Instant>,
    /// The most bytes that one piece has.
    pub chunk_bytes: usize,
    extent: Extent,
    supply: Supply,
}

enum Supply {
    /// A regular file, or text in memory.
    Ready(Box<dyn Read + Send>),
    /// A pipe or a terminal that has not been read yet.
    Live(File),
    Threaded {
        file: File,
        requests: Sender<()>,
        chunks: Receiver<(io::Result<Vec<u8>>, Instant)>,
        asked: bool,
    },
}

impl Reader {
    pub fn open(input: Input) -> Result<Reader, Fault> {
        let is_named = !input.is_stdin() && !matches!(input, Input::Text(_));
        let (name, file) = match input {
            Input::Text(text) => {
                return Ok(Reader::new("input", Supply::Ready(Box::new(io::Cursor::new(text)))));
            }
            Input::Replayed(replay) => {
                let (name, is_terminal) = (replay.name.clone(), replay.is_terminal);
                let reader = Reader::new(&name, Supply::Ready(Box::new(replay)));
                return Ok(Reader { is_terminal, is_named, extent: Extent::Unknown, ..reader });
            }
            Input::Stdin => match standard_input() {
                Some(file) => ("stdin".to_owned(), Ok(file)),
                None => return Ok(Reader::new("stdin", Supply::Ready(Box::new(io::empty())))),
            },
            Input::File(path) => (path.display().to_string(), File::open(path)),
        };
        let file = file.map_err(|error| unreadable(&name, &error))?;
        let is_terminal = file.is_terminal();
        let (supply, extent) = match file.metadata().map(|metadata| metadata.file_type()) {
            Ok(kind) if kind.is_file() => (Supply::Ready(Box::new(file)), Extent::Finite),
            Ok(kind) if kind.is_char_device() => (Supply::Live(file), Extent::Unbounded),
            _ => (Supply::Live(file), Extent::Unknown),
        };
        Ok(Reader { is_terminal, is_named, extent, ..Reader::new(&name, supply) })
    }

    fn new(name: &str, supply: Supply) -> Reader {
        Reader {
            name: name.to_owned(),
            is_terminal: false,
            is_named: false,
            touched: false,
            arrived: None,
            chunk_bytes: CHUNK_BYTES,
            extent: Extent::Finite,
            supply,
        }
    }

    /// Returns `CHANNEL=` if a flag for this input has to name the channel of `flow`.
    pub fn format_channel_prefix(&self, flow: &Flow) -> String {
        if self.is_named { format!("{}=", flow.channel) } else { String::new() }
    }

    /// The next piece, which is empty at the end. If it has not come yet, `waker` is woken when it has.
    pub fn read(&mut self, waker: &Waker) -> Result<Option<Vec<u8>>, Fault> {
        self.touched = true;
        let size = self.chunk_bytes;
        let chunk = match &mut self.supply {
            Supply::Ready(file) => read_chunk(file, size),
            // The run then waits only when the writer does.
            Supply::Live(file) | Supply::Threaded { file, asked: false, .. }
                if is_readable(file) =>
            {
                self.arrived = Some(Instant::now());
                read_chunk(file, size)
            }
            Supply::Live(file) => {
                match read_on_request(file, size, waker.clone()) {
                    Ok(threaded) => {
                        self.supply = threaded;
                        return self.read(waker);
                    }
                    // Without a thread the program still works, but stands still while it reads.
                    Err(_) => read_chunk(file, size),
                }
            }
            Supply::Threaded { requests, chunks, asked, .. } => {
                if !std::mem::replace(asked, true) {
                    requests.send(()).expect("the thread waits for requests");
                }
                let Ok((chunk, arrived)) = chunks.try_recv() else { return Ok(None) };
                (*asked, self.arrived) = (false, Some(arrived));
                chunk
            }
        };
        chunk.map(Some).map_err(|error| unreadable(&self.name, &error))
    }
}

/// Finds the items of one format in bytes that arrive in pieces.
pub(super) trait Parse {
    /// Takes more input. No bytes mean that it has ended.
    fn feed(&mut self, bytes: &[u8]);

    /// See [`Source::next`].
    fn next(&mut self, node: Option<usize>) -> Poll<Result<Item, Fault>>;

    /// See [`Source::next_plain`].
    fn next_plain(&mut self) -> Option<Item>;

    /// See [`Source::read_records`].
    fn read_records(&mut self, batch: &mut Batch);
}

impl<P: Parse> Source for (Reader, P) {
    fn next(&mut self, node: Option<usize>) -> Poll<Result<Item, Fault>> {
        self.1.next(node)
    }

    fn next_plain(&mut self) -> Option<Item> {
        self.1.next_plain()
    }

    fn read_records(&mut self, batch: &mut Batch) {
        self.1.read_records(batch);
    }

    fn fill(&mut self, waker: &Waker) -> Result<bool, Fault> {
        Ok(self.0.read(waker)?.map(|bytes| self.1.feed(&bytes)).is_some())
    }

    fn arrival(&self) -> Option<Instant> {
        self.0.arrived
    }

    /// A terminal never ends, and input that was never needed is checked only after the run.
    fn must_end(&self) -> bool {
        self.0.touched && !self.0.is_terminal
    }

    fn get_extent(&self) -> Extent {
        self.0.extent
    }

    fn get_origin(&self) -> Option<(&str, bool)> {
        Some((&self.0.name, self.0.is_named))
    }

    fn skip_chunk(&mut self, waker: &Waker) -> Result<Option<usize>, Fault> {
        Ok(self.0.read(waker)?.map(|bytes| bytes.len()))
    }
}

impl Input {
    /// The same input, for any number of runs. Each sees all of it, and none of it as live.
    pub fn replayed(self) -> Result<Input, Fault> {
        let is_stdin = self.is_stdin();
        let Reader { name, is_terminal, supply, .. } = Reader::open(self)?;
        let origin = match supply {
            Supply::Ready(origin) => origin,
            Supply::Live(file) => Box::new(file),
            Supply::Threaded { .. } => unreachable!("nothing has been read yet"),
        };
        Ok(Input::Replayed(Replay::new(name, origin, is_terminal, is_stdin)))
    }

    pub(crate) fn is_stdin(&self) -> bool {
        matches!(self, Input::Stdin | Input::Replayed(Replay { is_stdin: true, .. }))
    }
}

fn read_on_request(file: &File, size: usize, waker: Waker) -> io::Result<Supply> {
    let (file, mut thread_file) = (file.try_clone()?, file.try_clone()?);
    let (requests, inbox) = channel();
    let (outbox, chunks) = channel();
    std::thread::Builder::new().name("input".to_owned()).stack_size(64 << 10).spawn(move || {
        while inbox.recv().is_ok()
            && outbox.send((read_chunk(&mut thread_file, size), Instant::now())).is_ok()
        {
            waker.wake_by_ref();
        }
    })?;
    Ok(Supply::Threaded { file, requests, chunks, asked: false })
}

pub(super) fn read_chunk(file: &mut impl Read, size: usize) -> io::Result<Vec<u8>> {
    let mut chunk = vec![0; size];
    loop {
        match file.read(&mut chunk) {
            Ok(length) => {
                chunk.truncate(length);
                return Ok(chunk);
            }
            Err(error) if error.kind() == ErrorKind::Interrupted => {}
            // Another program may have left the descriptor non-blocking.
            Err(error) if error.kind() == ErrorKind::WouldBlock => {
                std::thread::sleep(std::time::Duration::from_millis(1));
            }
            Err(error) => return Err(error),
        }
    }
}

fn unreadable(name: &str, error: &io::Error) -> Fault {
    Fault::bad_input(format!("cannot read {name}: {error}"))
}
