//! The input of one conversation, with one message of lookahead. A format implements the two traits.

use super::batch::Batch;
use super::fields::FieldPosition;
use super::output::Sink;
use super::{Context, Stop};
use crate::description::{Sort, Value};
use crate::fault::Fault;
use crate::worker::ChannelRef;
use std::rc::Rc;
use std::task::{Poll, Waker};
use std::time::Instant;

/// One message of the input.
#[derive(Clone)]
pub(crate) struct Item {
    pub content: Content,
    pub tick: Option<i64>,
    pub at: Place,
}

#[derive(Clone)]
pub(crate) enum Content {
    Label(u32),
    /// Anything else, as it was written. Its format may find a number in it, once the sort is known.
    Word(Rc<[u8]>),
    /// Its format may convert it, if the type wants another sort.
    Number(Value),
    Type,
    Close,
    /// The messages of a channel, the last of which is `End`.
    Group(Rc<[Item]>),
    /// Nothing more comes, though the channel has not closed.
    Stop,
    /// The same, for the channels around this one too.
    CutOff,
    End,
}

/// Where an item stands in its input. Both count from 1, in whatever the format has for them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Place {
    pub row: u64,
    pub column: u64,
}

impl Place {
    pub const START: Place = Place { row: 1, column: 1 };
}

/// Why an item does not fit the type of its channel.
pub(crate) enum Misfit<'a> {
    Unexpected {
        channel: &'a str,
        expected: Expected,
    },
    /// The type has it at `due`, or if `may_be_later` from then on.
    Mistimed {
        due: i64,
        may_be_later: bool,
    },
    /// After it the type requires this, which is false.
    Breach(String),
    /// The item is the end of the input, and the number at `field` is missing from its record.
    IncompleteRecord {
        channel: &'a str,
        field: FieldPosition,
    },
}

pub(crate) enum Expected {
    /// One of these labels, or a number in place of the one that a number follows.
    Choice {
        labels: Vec<u32>,
        or_a_number: Option<Sort>,
    },
    Number(Sort),
    Type,
    Channel,
    NothingAfterClose,
    NothingAfterStop,
    NothingAfterRun,
}

/// Whether an input is known to end.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Extent {
    /// A regular file, or data in memory.
    Finite,
    /// A pipe or a socket.
    Unknown,
    /// A terminal, or a device such as `/dev/zero`.
    Unbounded,
}

/// The items of one input.
pub(crate) trait Source {
    /// The next item, or `Pending` if more has to be read to tell. It is for this step of the type,
    /// or for none if the input should end.
    fn next(&mut self, node: Option<usize>) -> Poll<Result<Item, Fault>>;

    /// The same, if it is there and of the commonest kind, for which this is quicker.
    fn next_plain(&mut self) -> Option<Item>;

    /// Fills a batch with the records that have been read, up to the first that is unusual in any way.
    fn read_records(&mut self, batch: &mut Batch);

    /// Reads more, and tells whether there was some. If not, it wakes `waker` when there is.
    fn fill(&mut self, waker: &Waker) -> Result<bool, Fault>;

    /// Whether it should be filled only once the program waits for it.
    fn is_lazy(&self) -> bool {
        true
    }

    /// When the latest piece came, if it came live.
    fn arrival(&self) -> Option<Instant>;

    /// Whether it is an error for items to remain.
    fn must_end(&self) -> bool;

    fn get_extent(&self) -> Extent {
        Extent::Finite
    }

    /// Returns the name of the file or stream, and whether the user has named it for this channel.
    fn get_origin(&self) -> Option<(&str, bool)> {
        None
    }

    /// Like [`Source::fill`], but discards the chunk. Returns its length, which is 0 at the end.
    fn skip_chunk(&mut self, _: &Waker) -> Result<Option<usize>, Fault> {
        Ok(Some(0))
    }
}

/// What an input's format does for it, and for the channels that are sent in it.
pub(crate) trait InputFormat {
    /// The word of the number of this sort that `content` stands for, though it is not one yet.
    fn convert(&self, content: &Content, sort: Sort) -> Option<i64>;

    fn blame(&self, item: &Item, misfit: Misfit) -> Fault;

    /// A sink in memory, for what the program sends on the channel that starts there.
    fn aside(&self, at: Place) -> Box<dyn Sink>;
}

pub(crate) struct Feed {
    pub(super) format: Rc<dyn InputFormat>,
    supply: Supply,
    next: Option<Item>,
}

enum Supply {
    Nothing,
    Stream(Box<dyn Source>),
    /// The messages of a channel that was sent.
    Group {
        items: Rc<[Item]>,
        taken: usize,
    },
}

impl Feed {
    pub fn new(source: Option<Box<dyn Source>>, format: Rc<dyn InputFormat>) -> Feed {
        Feed { format, supply: source.map_or(Supply::Nothing, Supply::Stream), next: None }
    }

    pub(super) fn group(&self, items: &Rc<[Item]>) -> Feed {
        let supply = Supply::Group { items: items.clone(), taken: 0 };
        Feed { format: self.format.clone(), supply, next: None }
    }

    /// Where the group starts, if this is one.
    pub(super) fn group_place(&self) -> Option<Place> {
        if let Supply::Group { items, .. } = &self.supply { Some(items[0].at) } else { None }
    }

    pub(super) fn group_length(&self) -> usize {
        if let Supply::Group { items, .. } = &self.supply { items.len() } else { 0 }
    }

    /// The next message, for the step `node`. With `demand`, nothing is read until the program waits on that channel.
    pub(super) fn peek(
        &mut self,
        context: &Context,
        node: Option<usize>,
        demand: Option<ChannelRef>,
    ) -> Result<&Item, Stop> {
        let item = match (self.next.take(), &mut self.supply) {
            (Some(item), _) => item,
            (None, Supply::Nothing) => Item { content: Content::End, tick: None, at: Place::START },
            (None, Supply::Group { items, taken }) => {
                *taken += 1;
                items[(*taken).min(items.len()) - 1].clone()
            }
            (None, Supply::Stream(source)) => match source.next(node) {
                Poll::Ready(item) => item?,
                Poll::Pending => {
                    return Err(match demand.filter(|it| source.is_lazy() && !has_demand(*it)) {
                        Some(channel) => Stop::Demand(channel),
                        None if source.fill(&context.waker)? => {
                            let is_finite = source.get_extent() == Extent::Finite;
                            context.file_read_count.update(|count| count + u64::from(is_finite));
                            Stop::Yield
                        }
                        None => Stop::Input(None),
                    });
                }
            },
        };
        Ok(self.next.insert(item))
    }

    /// The same, if it has not been looked at yet and is quick to read.
    #[inline(always)]
    pub(super) fn peek_plain(&mut self) -> Option<Item> {
        let (None, Supply::Stream(source)) = (&self.next, &mut self.supply) else { return None };
        source.next_plain().inspect(|item| self.next = Some(item.clone()))
    }

    /// The source, unless one of its messages has been peeked at.
    pub(super) fn between_messages(&mut self) -> Option<&mut dyn Source> {
        if let (None, Supply::Stream(source)) = (&self.next, &mut self.supply) {
            Some(&mut **source)
        } else {
            None
        }
    }

    /// The message that was peeked at, as a number of this sort. It is converted only once.
    #[inline(always)]
    pub(super) fn number(&mut self, sort: Sort) -> Option<Value> {
        let content = &mut self.next.as_mut()?.content;
        match *content {
            Content::Number(value) if value.sort == sort => Some(value),
            _ => {
                let value = Value { sort, word: self.format.convert(content, sort)? };
                *content = Content::Number(value);
                Some(value)
            }
        }
    }

    fn get_source(&self) -> Option<&dyn Source> {
        if let Supply::Stream(source) = &self.supply { Some(&**source) } else { None }
    }

    pub(super) fn get_extent(&self) -> Extent {
        self.get_source().map_or(Extent::Finite, Source::get_extent)
    }

    pub(super) fn get_name(&self) -> Option<&str> {
        Some(self.get_source()?.get_origin()?.0)
    }

    /// Whether the user has named a file for this channel.
    pub(super) fn is_named(&self) -> bool {
        self.get_source().and_then(Source::get_origin).is_some_and(|(_, is_named)| is_named)
    }

    pub(super) fn is_lazy(&self) -> bool {
        self.get_source().is_some_and(Source::is_lazy)
    }

    /// Discards one chunk. It succeeds only at the end of the input, and otherwise stops like [`Feed::peek`].
    pub(super) fn skip_chunk(&mut self, context: &Context) -> Result<(), Stop> {
        let Supply::Stream(source) = &mut self.supply else { return Ok(()) };
        match source.skip_chunk(&context.waker)? {
            Some(0) => Ok(()),
            Some(_) => Err(Stop::Yield),
            None => Err(Stop::Input(None)),
        }
    }

    /// Reads no more. What is left counts as nothing.
    pub(super) fn abandon(&mut self) {
        self.supply = Supply::Nothing;
    }

    pub(super) fn advance(&mut self) {
        self.next = None;
    }

    /// When the next message came, if it came live.
    pub(super) fn arrival(&self) -> Option<Instant> {
        self.get_source()?.arrival()
    }

    /// Whether it is an error for input to remain.
    pub(super) fn must_end(&self) -> bool {
        match &self.supply {
            Supply::Nothing => false,
            Supply::Stream(source) => source.must_end(),
            Supply::Group { .. } => true,
        }
    }

    pub(super) fn blame(&self, item: &Item, misfit: Misfit) -> Stop {
        Stop::Fault(self.format.blame(item, misfit))
    }
}

/// Whether the client of `channel` waits on it, on this worker or on another.
pub(super) fn has_demand(channel: ChannelRef) -> bool {
    channel.waiter.get().is_some_and(|waiter| !waiter.wants_demand())
}
