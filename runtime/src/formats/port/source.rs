//! What the host sends.

use super::sink::AsideSink;
use super::{Port, Token};
use crate::description::Sort;
use crate::fault::Fault;
use crate::formats::sample::converted;
use crate::formats::wording::{describe, explain, not_a_number};
use crate::session::{Batch, Content, Expected, InputFormat, Item, Misfit, Place, Sink, Source};
use std::rc::Rc;
use std::task::{Poll, Waker};
use std::time::Instant;

/// Dropping a channel's messages recurses, on the host's stack.
const DEEPEST_NESTING: usize = 256;

impl Port {
    /// Adds to the input. An error leaves it as it was.
    pub fn push(&self, token: Token<&[u8]>, tick: Option<i64>) -> Result<(), Fault> {
        let (mut groups, at) = (self.groups.borrow_mut(), self.next_place());
        let item = |content| Item { content, tick, at };
        let whole = match token {
            _ if self.has_input_ended.get() => return Err(self.fault(at, "the input has ended")),
            Token::Label(name) => {
                let found = self.tables.labels.binary_search_by(|it| it.as_bytes().cmp(name));
                Some(item(
                    found.map_or_else(
                        |_| Content::Word(name.into()),
                        |it| Content::Label(it as u32),
                    ),
                ))
            }
            Token::Number(value) => Some(item(Content::Number(value))),
            Token::Type => Some(item(Content::Type)),
            Token::Close => Some(item(Content::Close)),
            Token::Stop => Some(item(Content::Stop)),
            Token::Begin(_) if groups.len() == DEEPEST_NESTING => {
                let problem = format!("channels are nested more than {DEEPEST_NESTING} deep");
                return Err(self.fault(at, &problem));
            }
            Token::Begin(_) => {
                // This one only holds the place and the tick.
                groups.push(vec![item(Content::End)]);
                None
            }
            Token::End => {
                let mut items =
                    groups.pop().ok_or_else(|| self.fault(at, "this `)` has no `(`"))?;
                let begin = items.remove(0);
                items.push(Item { tick: None, ..item(Content::End) });
                Some(Item {
                    content: Content::Group(items.into()),
                    tick: tick.or(begin.tick),
                    ..begin
                })
            }
        };
        self.position.update(|position| position + 1);
        match groups.last_mut() {
            Some(group) => group.extend(whole),
            None => self.inbox.borrow_mut().extend(whole),
        }
        Ok(())
    }

    /// Whether numbers, or the end of the input, may come next.
    pub fn check_outermost(&self) -> Result<(), Fault> {
        match self.groups.borrow().last() {
            Some(group) => Err(self.fault(group[0].at, "this `(` is never closed")),
            None => Ok(()),
        }
    }

    /// Whether a block of so many numbers may come next.
    pub fn check_block(&self, count: usize) -> Result<(), Fault> {
        if count > 0 && self.has_input_ended.get() {
            return Err(self.fault(self.next_place(), "the input has ended"));
        }
        self.check_outermost()
    }

    pub fn end_input(&self) {
        self.has_input_ended.set(true);
    }

    /// Whether the block, if there is one, has been read.
    pub fn has_taken_block(&self) -> bool {
        self.input.get().is_none_or(|block| block.left() == 0)
    }

    fn next_place(&self) -> Place {
        Place { row: 1, column: self.position.get() + 1 }
    }

    fn fault(&self, at: Place, problem: &str) -> Fault {
        Fault::bad_input(format!("{}:{}: {problem}", self.channel, at.column))
    }
}

pub(super) struct PortSource(pub Rc<Port>);

impl Source for PortSource {
    fn next(&mut self, _: Option<usize>) -> Poll<Result<Item, Fault>> {
        let (next, port) = (self.next_plain(), &self.0);
        let has_ended = port.has_input_ended.get() || port.is_last_block.get();
        let end = || Item { content: Content::End, tick: None, at: port.next_place() };
        next.or_else(|| has_ended.then(end)).map_or(Poll::Pending, |item| Poll::Ready(Ok(item)))
    }

    fn next_plain(&mut self) -> Option<Item> {
        let port = &self.0;
        if let Some(item) = port.inbox.borrow_mut().pop_front() {
            port.is_word.set(false);
            return Some(item);
        }
        let (mut block, at) = (port.input.get()?, port.next_place());
        let value = block.packing.raw(Sort::Int).read(block.unread())?;
        block.skip(block.packing.bytes());
        port.input.set(Some(block));
        port.position.set(at.column);
        port.is_word.set(block.packing.depends_on_sort());
        Some(Item { content: Content::Number(value), tick: None, at })
    }

    fn read_records(&mut self, batch: &mut Batch) {
        let port = &self.0;
        if let Some(mut block) = port.input.get().filter(|_| port.inbox.borrow().is_empty()) {
            let bytes = block.packing.read_records(block.unread(), batch);
            block.skip(bytes);
            port.input.set(Some(block));
            port.position.update(|position| position + (bytes / block.packing.bytes()) as u64);
        }
    }

    fn fill(&mut self, _: &Waker) -> Result<bool, Fault> {
        Ok(false)
    }

    fn is_lazy(&self) -> bool {
        false
    }

    fn arrival(&self) -> Option<Instant> {
        None
    }

    fn must_end(&self) -> bool {
        true
    }
}

impl InputFormat for Port {
    fn convert(&self, content: &Content, sort: Sort) -> Option<i64> {
        match *content {
            Content::Number(value) if sort == Sort::Float && self.is_word.get() => Some(value.word),
            Content::Number(value) => converted(value, sort),
            _ => None,
        }
    }

    fn blame(&self, item: &Item, misfit: Misfit) -> Fault {
        let labels = &self.tables.labels;
        let found = describe(&item.content, labels);
        let problem = match misfit {
            Misfit::Unexpected { channel, expected: Expected::Number(Sort::Nat) }
                if !matches!(item.content, Content::Number(_)) =>
            {
                not_a_number(channel, &found)
            }
            _ => explain(item, &found, misfit, labels),
        };
        self.fault(item.at, &problem)
    }

    fn aside(&self, at: Place) -> Box<dyn Sink> {
        Box::new(AsideSink::new(&self.tables, &self.asides, at))
    }
}
