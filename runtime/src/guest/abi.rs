//! The structures and numbers of a library's header, which `backend/src/library/header.h` documents.

use crate::description::{Sort, Value};
use crate::fault::{self, Fault, OUT_OF_MEMORY};
use crate::formats::{Packing, Raw, Token};
use std::ffi::{CStr, c_char, c_int, c_void};

#[derive(Clone, Copy, Debug, PartialEq)]
#[repr(i32)]
pub enum Status {
    Ok = 0,
    Done = 1,
    Waiting = 2,
    Busy = 3,
    Unknown = 4,
    BadInput = -2,
    Failed = -3,
    MissedTiming = -4,
    NoMemory = -5,
    Misuse = -6,
}

/// An error status, with its text.
pub(super) struct Refusal(pub Status, pub String);

impl From<Fault> for Refusal {
    fn from(Fault { status, message }: Fault) -> Refusal {
        let status = match status {
            fault::Status::BadInput => Status::BadInput,
            fault::Status::Failed if message.starts_with(OUT_OF_MEMORY) => Status::NoMemory,
            fault::Status::Failed => Status::Failed,
            fault::Status::MissedTiming => Status::MissedTiming,
        };
        Refusal(status, message)
    }
}

pub(super) fn misuse(problem: impl Into<String>) -> Refusal {
    Refusal(Status::Misuse, problem.into())
}

/// What the library's own C file provides.
#[repr(C)]
pub struct Library {
    pub image: *const usize,
    /// Calls `body(data)` after it has set `*landing`. Returns when that does, or when `escape` is called.
    pub attempt: unsafe extern "C" fn(body: Body, data: *mut c_void, landing: *mut *mut c_void),
    pub escape: unsafe extern "C" fn(landing: *mut c_void) -> !,
}

pub type Body = unsafe extern "C" fn(data: *mut c_void);
pub type Allocate = unsafe extern "C" fn(context: *mut c_void, bytes: usize) -> *mut c_void;
pub type Release = unsafe extern "C" fn(context: *mut c_void, block: *mut c_void);

#[derive(Clone, Copy, Default)]
#[repr(C)]
pub struct Options {
    pub max_memory: usize,
    pub max_microseconds: u64,
    pub allocate: Option<Allocate>,
    pub release: Option<Release>,
    pub context: *mut c_void,
}

#[derive(Clone, Copy)]
#[repr(C)]
pub struct Message {
    pub kind: c_int,
    pub label: *const c_char,
    pub whole: i64,
    pub real: f64,
    pub tick: i64,
}

#[repr(C)]
pub struct Input {
    pub channel: *const c_char,
    pub format: c_int,
    pub next: *mut c_void,
    pub left: usize,
    pub is_last: bool,
}

#[repr(C)]
pub struct Output {
    pub channel: *const c_char,
    pub format: c_int,
    pub next: *mut c_void,
    pub left: usize,
    pub clamped: u64,
}

const NO_TICK: i64 = -1;

const LABEL: c_int = 1;
const WHOLE: c_int = 2;
const FLOAT: c_int = 3;
const BOOL: c_int = 4;
const TYPE: c_int = 5;
const BEGIN: c_int = 6;
const END: c_int = 7;
const CLOSE: c_int = 8;
const STOP: c_int = 9;

impl Message {
    pub(super) fn of(token: Token<&CStr>, tick: Option<i64>) -> Message {
        let tick = tick.unwrap_or(NO_TICK);
        let bare = |kind| Message { kind, label: std::ptr::null(), whole: 0, real: 0.0, tick };
        match token {
            Token::Label(name) => Message { label: name.as_ptr(), ..bare(LABEL) },
            Token::Number(Value { sort: Sort::Float, word }) => {
                Message { real: f64::from_bits(word as u64), ..bare(FLOAT) }
            }
            Token::Number(Value { sort: Sort::Bool, word }) => {
                Message { whole: word, ..bare(BOOL) }
            }
            Token::Number(Value { word, .. }) => Message { whole: word, ..bare(WHOLE) },
            Token::Type => bare(TYPE),
            Token::Begin(position) => Message { whole: position as i64, ..bare(BEGIN) },
            Token::End => bare(END),
            Token::Close => bare(CLOSE),
            Token::Stop => bare(STOP),
        }
    }

    pub(super) fn value(&self) -> Option<Value> {
        match self.kind {
            WHOLE if self.whole >= 0 => Some(Value::nat(self.whole)),
            WHOLE => Some(Value { sort: Sort::Int, word: self.whole }),
            FLOAT => Some(Value { sort: Sort::Float, word: self.real.to_bits() as i64 }),
            BOOL => Some(Value { sort: Sort::Bool, word: (self.whole != 0).into() }),
            _ => None,
        }
    }

    /// # Safety
    /// The label of a message of that kind is null or a C string.
    pub(super) unsafe fn token(&self) -> Result<Token<&[u8]>, Refusal> {
        Ok(match self.kind {
            _ if let Some(value) = self.value() => Token::Number(value),
            LABEL if self.label.is_null() => return Err(misuse("the message's label is null")),
            // SAFETY: by this function's contract.
            LABEL => Token::Label(unsafe { CStr::from_ptr(self.label) }.to_bytes()),
            TYPE => Token::Type,
            BEGIN => Token::Begin(0),
            END => Token::End,
            CLOSE => Token::Close,
            STOP => Token::Stop,
            kind => return Err(misuse(format!("{kind} is no kind of message"))),
        })
    }

    pub(super) fn tick(&self) -> Result<Option<i64>, Refusal> {
        match self.tick {
            NO_TICK => Ok(None),
            tick @ 0..=crate::message::LAST_TICK => Ok(Some(tick)),
            tick => Err(misuse(format!("{tick} is no tick"))),
        }
    }
}

pub(super) fn packing(format: c_int) -> Result<Packing, Refusal> {
    Ok(Packing::of(match format {
        1 => Raw::U8,
        2 => Raw::S16,
        3 => Raw::S32,
        4 => Raw::S64,
        5 => Raw::F32,
        6 => Raw::F64,
        7 => return Ok(Packing::WORDS),
        _ => return Err(misuse(format!("{format} is no format"))),
    }))
}
