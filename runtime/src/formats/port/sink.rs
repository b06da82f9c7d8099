//! What the host receives.

use super::{Port, Received, Token};
use crate::description::Tables;
use crate::formats::raw::refusal;
use crate::formats::sample::Fit;
use crate::session::{Batch, Broken, Place, Shown, Sink};
use std::cell::RefCell;
use std::collections::VecDeque;
use std::rc::Rc;
use std::sync::Arc;

impl Port {
    pub fn has_received(&self) -> bool {
        !self.outbox.borrow().is_empty()
    }

    pub fn has_requested_messages(&self) -> bool {
        self.outbox.borrow().len() >= self.requested_count.get()
    }

    pub fn take_received(&self) -> Option<Received> {
        self.outbox.borrow_mut().pop_front()
    }

    pub fn has_output_ended(&self) -> bool {
        self.has_output_ended.get()
    }

    pub fn is_output_full(&self) -> bool {
        self.output.get().is_some_and(|block| block.left() == 0) && !self.has_output_ended()
    }
}

fn token(shown: Shown, tables: &Tables) -> Token<u32> {
    match shown {
        Shown::Label(name) => {
            let found = tables.labels.binary_search_by(|it| it.as_str().cmp(name));
            Token::Label(found.expect("a label is one of the program's") as u32)
        }
        Shown::Number(value) => Token::Number(value),
        Shown::Type => Token::Type,
        Shown::Close => Token::Close,
        Shown::Starved | Shown::CutOff => Token::Stop,
    }
}

pub(super) struct PortSink {
    port: Rc<Port>,
    has_shown_anything: bool,
    /// It ends the run at the next flush.
    refusal: Option<Broken>,
}

impl PortSink {
    pub fn new(port: Rc<Port>) -> PortSink {
        PortSink { port, has_shown_anything: false, refusal: None }
    }

    /// A block has only the numbers.
    fn keep(&mut self, token: Token<u32>, tick: Option<i64>) {
        if self.port.output.get().is_none() {
            self.has_shown_anything = true;
            self.port.outbox.borrow_mut().push_back((token, tick));
        }
    }
}

impl Sink for PortSink {
    fn is_ready(&self) -> bool {
        let port = &self.port;
        port.output.get().map_or(!port.has_requested_messages(), |it| it.left() > 0)
    }

    fn message(&mut self, shown: Shown, _: usize, tick: Option<i64>) {
        let (Shown::Number(value), Some(mut block)) = (shown, self.port.output.get()) else {
            return self.keep(token(shown, &self.port.tables), tick);
        };
        let raw = block.packing.raw(value.sort);
        match raw.write(&mut block, value) {
            Fit::Written => {}
            Fit::Clamped => self.port.clamped.update(|count| count + 1),
            Fit::Refused => self.refusal = Some(refusal(raw, value, &self.port.channel)),
        }
        self.port.output.set(Some(block));
    }

    fn write_records(&mut self, batch: &mut Batch) {
        if let Some(mut block) = self.port.output.get() {
            let clamped = block.packing.write_records(&mut block, batch);
            self.port.clamped.update(|count| count + clamped);
            self.port.output.set(Some(block));
        }
    }

    fn open_channel(&mut self) {
        self.keep(Token::Begin(0), None);
    }

    fn close_channel(&mut self, tick: Option<i64>) {
        self.keep(Token::End, tick);
    }

    fn finish(&mut self) {
        self.port.has_output_ended.set(true);
    }

    fn has_shown_anything(&self) -> bool {
        self.has_shown_anything
    }

    fn is_full(&self) -> bool {
        self.refusal.is_some()
    }

    fn flush(&mut self) -> Result<(), Broken> {
        self.refusal.take().map_or(Ok(()), Err)
    }
}

/// What the program has sent on the channels that it got as input: each that is over, in parentheses.
pub(crate) type Asides = Rc<RefCell<VecDeque<Received>>>;

pub(super) struct AsideSink {
    tables: Arc<Tables>,
    asides: Asides,
    at: Place,
    tokens: Vec<Received>,
    depth: usize,
}

impl AsideSink {
    pub fn new(tables: &Arc<Tables>, asides: &Asides, at: Place) -> AsideSink {
        let (tables, asides) = (tables.clone(), asides.clone());
        AsideSink { tables, asides, at, tokens: Vec::new(), depth: 0 }
    }
}

impl Sink for AsideSink {
    fn message(&mut self, shown: Shown, _: usize, tick: Option<i64>) {
        self.tokens.push((token(shown, &self.tables), tick));
    }

    fn open_channel(&mut self) {
        self.depth += 1;
        self.tokens.push((Token::Begin(0), None));
    }

    fn close_channel(&mut self, tick: Option<i64>) {
        self.depth -= 1;
        self.tokens.push((Token::End, tick));
    }

    fn finish(&mut self) {
        if self.has_shown_anything() {
            let mut asides = self.asides.borrow_mut();
            asides.push_back((Token::Begin(self.at.column), None));
            asides.extend(self.tokens.drain(..));
            asides.extend((0..=self.depth).map(|_| (Token::End, None)));
        }
    }

    fn has_shown_anything(&self) -> bool {
        !self.tokens.is_empty()
    }

    fn is_full(&self) -> bool {
        false
    }

    fn flush(&mut self) -> Result<(), Broken> {
        Ok(())
    }
}
