//! Input that several runs share. It is read once, and only as far as some run asks for it.

use super::reader::{CHUNK_BYTES, read_chunk};
use std::io::{self, Read};
use std::sync::{Arc, Mutex, PoisonError};

#[derive(Clone)]
pub struct Replay {
    pub(super) name: String,
    pub(super) is_terminal: bool,
    pub(super) is_stdin: bool,
    tape: Arc<Mutex<Tape>>,
    position: usize,
}

struct Tape {
    bytes: Vec<u8>,
    /// `None` once it has ended.
    origin: Option<Box<dyn Read + Send>>,
}

impl Replay {
    pub(super) fn new(
        name: String,
        origin: Box<dyn Read + Send>,
        is_terminal: bool,
        is_stdin: bool,
    ) -> Replay {
        let tape = Tape { bytes: Vec::new(), origin: Some(origin) };
        Replay { name, is_terminal, is_stdin, tape: Arc::new(Mutex::new(tape)), position: 0 }
    }
}

impl Read for Replay {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let tape = &mut *self.tape.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(origin) = tape.origin.as_mut().filter(|_| self.position == tape.bytes.len()) {
            let chunk = read_chunk(origin, CHUNK_BYTES)?;
            tape.origin.take_if(|_| chunk.is_empty());
            tape.bytes.extend(chunk);
        }
        let length = (&tape.bytes[self.position..]).read(buffer)?;
        self.position += length;
        Ok(length)
    }
}
