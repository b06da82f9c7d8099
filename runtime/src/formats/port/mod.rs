//! The format of a library: its host hands over single messages, or lends blocks of numbers for one call.

mod block;
mod sink;
mod source;

pub(crate) use block::Block;
pub(crate) use sink::Asides;

use crate::description::{Tables, Value};
use crate::session::{Feed, Item, Wiring};
use sink::PortSink;
use source::PortSource;
use std::cell::{Cell, RefCell};
use std::collections::VecDeque;
use std::rc::Rc;
use std::sync::Arc;

/// A word of the notation of messages, with `L` for a label.
#[derive(Clone, Copy)]
pub(crate) enum Token<L> {
    Label(L),
    Number(Value),
    Type,
    /// `(`. In an aside it has the position in the input of the `(` that sent the channel, and otherwise 0.
    Begin(u64),
    /// `)`
    End,
    Close,
    /// `-`
    Stop,
}

impl<L> Token<L> {
    pub fn map_label<M>(self, change: impl FnOnce(L) -> M) -> Token<M> {
        match self {
            Token::Label(label) => Token::Label(change(label)),
            Token::Number(value) => Token::Number(value),
            Token::Type => Token::Type,
            Token::Begin(position) => Token::Begin(position),
            Token::End => Token::End,
            Token::Close => Token::Close,
            Token::Stop => Token::Stop,
        }
    }
}

/// What the program has sent, with a label's number, and its tick.
type Received = (Token<u32>, Option<i64>);

/// The host's end of one channel, which it shares with that channel's conversation.
pub(crate) struct Port {
    tables: Arc<Tables>,
    channel: String,
    asides: Asides,
    /// The messages that the type has not come to yet. They go before any block.
    inbox: RefCell<VecDeque<Item>>,
    /// The messages of each channel whose `)` has yet to come.
    groups: RefCell<Vec<Vec<Item>>>,
    pub input: Cell<Option<Block>>,
    /// Whether the input ends with that block.
    pub is_last_block: Cell<bool>,
    /// How many tokens and numbers have come in.
    position: Cell<u64>,
    /// Whether the number that was read last may turn out to be the bits of a float.
    is_word: Cell<bool>,
    has_input_ended: Cell<bool>,
    /// How many messages the current call of the host has requested.
    pub requested_count: Cell<usize>,
    /// One step may give several, such as `close` and `)`.
    outbox: RefCell<VecDeque<Received>>,
    pub output: Cell<Option<Block>>,
    /// How many floats have been clamped to fit such blocks.
    pub clamped: Cell<u64>,
    has_output_ended: Cell<bool>,
}

impl Port {
    pub fn new(tables: &Arc<Tables>, channel: &str, asides: &Asides) -> Rc<Port> {
        Rc::new(Port {
            tables: tables.clone(),
            channel: channel.to_owned(),
            asides: asides.clone(),
            inbox: RefCell::default(),
            groups: RefCell::default(),
            input: Cell::new(None),
            is_last_block: Cell::new(false),
            position: Cell::new(0),
            is_word: Cell::new(false),
            has_input_ended: Cell::new(false),
            requested_count: Cell::new(0),
            outbox: RefCell::default(),
            output: Cell::new(None),
            clamped: Cell::new(0),
            has_output_ended: Cell::new(false),
        })
    }

    /// The other end of it.
    pub fn wiring(self: &Rc<Port>) -> Wiring {
        let feed = Feed::new(Some(Box::new(PortSource(self.clone()))), self.clone());
        (feed, Box::new(PortSink::new(self.clone())))
    }

    pub fn channel(&self) -> &str {
        &self.channel
    }
}
