//! Messages to and from the editor. No input ends the server, except the end of the input.

use std::collections::VecDeque;
use std::io::{self, BufReader, Read, Stdin};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::time::Duration;

use lsp_server::ErrorCode;
use serde_json::{Value, json};
use tstc_frontend::limits::SOURCE_BYTES;

use crate::blocking::Blocking;
use crate::report::{self, Failure};

/// The largest source fits, with each of its bytes escaped.
const MESSAGE_BYTES: u64 = 8 * SOURCE_BYTES as u64;
/// How long to wait for the rest of a message that has begun to arrive.
const PATIENCE: Duration = Duration::from_millis(500);

pub(super) enum Message {
    Request {
        id: Value,
        method: String,
        parameters: Value,
    },
    Notification {
        method: String,
        parameters: Value,
    },
    /// The id is null where none can be read.
    Malformed {
        id: Value,
        refusal: Refusal,
    },
}

/// Why a request has no result.
pub(super) struct Refusal(pub ErrorCode, pub String);

/// The messages that have arrived. A thread reads ahead, so that the server sees what is waiting.
pub(super) struct Inbox {
    /// Each message comes with whether more input was there behind it.
    receiver: Receiver<(Option<Message>, bool)>,
    waiting: VecDeque<Message>,
    is_closed: bool,
}

impl Inbox {
    pub fn open() -> io::Result<Inbox> {
        let (sender, receiver) = mpsc::channel();
        std::thread::Builder::new().spawn(move || {
            let mut input = BufReader::new(Blocking(io::stdin()));
            while let Some(body) = read_body(&mut input) {
                if sender.send((parse(&body), has_more(&input))).is_err() {
                    break;
                }
            }
        })?;
        Ok(Inbox { receiver, waiting: VecDeque::new(), is_closed: false })
    }

    /// The next message, if one comes within `timeout`.
    pub fn next(&mut self, timeout: Duration) -> Option<Message> {
        if self.waiting.is_empty() {
            self.gather(timeout);
        }
        self.waiting.pop_front()
    }

    /// The methods and parameters of the notifications that wait.
    pub fn notifications(&mut self) -> impl Iterator<Item = (&str, &Value)> {
        self.gather(Duration::ZERO);
        self.waiting.iter().filter_map(|message| match message {
            Message::Notification { method, parameters } => Some((method.as_str(), parameters)),
            _ => None,
        })
    }

    /// Whether the editor has gone, and all that it sent has been taken.
    pub fn is_finished(&self) -> bool {
        self.is_closed && self.waiting.is_empty()
    }

    fn gather(&mut self, mut timeout: Duration) {
        loop {
            match self.receiver.recv_timeout(timeout) {
                Ok((message, has_more)) => {
                    self.waiting.extend(message);
                    timeout = if has_more { PATIENCE } else { Duration::ZERO };
                }
                Err(error) => return self.is_closed = error == RecvTimeoutError::Disconnected,
            }
        }
    }
}

pub(super) fn respond(id: Value, answer: Result<Value, Refusal>) -> Result<(), Failure> {
    send(match answer {
        Ok(result) => json!({ "id": id, "result": result }),
        Err(Refusal(code, why)) => {
            json!({ "id": id, "error": { "code": code as i32, "message": why } })
        }
    })
}

pub(super) fn notify(method: &str, parameters: Value) -> Result<(), Failure> {
    send(json!({ "method": method, "params": parameters }))
}

/// Sends a request that has no parameters, and whose response is of no interest.
pub(super) fn request(id: u64, method: &str) -> Result<(), Failure> {
    send(json!({ "id": id, "method": method }))
}

fn send(mut message: Value) -> Result<(), Failure> {
    message["jsonrpc"] = json!("2.0");
    let body = message.to_string();
    report::print(&format!("Content-Length: {}\r\n\r\n{body}", body.len()))
}

fn has_more(input: &BufReader<Blocking<Stdin>>) -> bool {
    !input.buffer().trim_ascii().is_empty() || input.get_ref().is_readable()
}

/// Passes over all that comes before a header with a usable length.
fn read_body(input: &mut BufReader<impl Read>) -> Option<Vec<u8>> {
    let mut length = None;
    loop {
        let line = read_line_end(input)?;
        // The body of a message without a length ends on the same line as the next header.
        if let Some((_, number)) = line.to_ascii_lowercase().rsplit_once("content-length:") {
            length = number.trim().parse().ok().filter(|length| *length <= MESSAGE_BYTES);
        } else if let Some(length) = length.filter(|_| line.trim().is_empty()) {
            let mut body = Vec::new();
            let count = input.take(length).read_to_end(&mut body).ok()?;
            return (count as u64 == length).then_some(body);
        }
    }
}

/// As much of the end of a line as a header needs.
fn read_line_end(input: &mut BufReader<impl Read>) -> Option<String> {
    const KEPT: usize = 256;
    let mut line = VecDeque::new();
    for byte in input.bytes() {
        match byte.ok()? {
            b'\n' => return Some(String::from_utf8_lossy(line.make_contiguous()).into_owned()),
            byte => line.push_back(byte),
        }
        if line.len() > KEPT {
            line.pop_front();
        }
    }
    None
}

/// A response gives nothing, since the server never needs one.
fn parse(body: &[u8]) -> Option<Message> {
    let malformed = |id, code, why| Some(Message::Malformed { id, refusal: Refusal(code, why) });
    let mut fields = match serde_json::from_str(&well_formed(body)) {
        Ok(Value::Object(fields)) => fields,
        Ok(_) => Default::default(),
        Err(error) => return malformed(Value::Null, ErrorCode::ParseError, error.to_string()),
    };
    let parameters = fields.remove("params").unwrap_or_default();
    match (fields.remove("method"), fields.remove("id").unwrap_or_default()) {
        (Some(Value::String(method)), Value::Null) => {
            Some(Message::Notification { method, parameters })
        }
        (Some(Value::String(method)), id) => Some(Message::Request { id, method, parameters }),
        (None, _) if fields.contains_key("result") || fields.contains_key("error") => None,
        (_, id) => malformed(id, ErrorCode::InvalidRequest, "it has no method".to_owned()),
    }
}

/// Puts U+FFFD for each lone surrogate, escaped or not, and for bytes that are not UTF-8.
///
/// That is one UTF-16 unit, as the surrogate was, so the editor's positions still hold.
fn well_formed(body: &[u8]) -> String {
    let escaped_unit = |bytes: &[u8]| {
        let digits = std::str::from_utf8(bytes.strip_prefix(b"\\u")?.get(..4)?).ok()?;
        u16::from_str_radix(digits, 16).ok()
    };
    let (mut mended, mut rest) = (Vec::with_capacity(body.len()), body);
    while !rest.is_empty() {
        let (length, is_lone) = match (rest, escaped_unit(rest)) {
            (_, Some(0xd800..0xdc00))
                if matches!(escaped_unit(&rest[6..]), Some(0xdc00..0xe000)) =>
            {
                (12, false)
            }
            (_, Some(0xd800..0xe000)) => (6, true),
            ([0xed, 0xa0..0xc0, 0x80..0xc0, ..], _) => (3, true),
            ([b'\\', b'\\', ..], _) => (2, false),
            _ => (1, false),
        };
        mended.extend(if is_lone { "\u{fffd}".as_bytes() } else { &rest[..length] });
        rest = &rest[length..];
    }
    String::from_utf8_lossy(&mended).into_owned()
}
