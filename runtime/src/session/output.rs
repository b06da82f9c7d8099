//! Where the messages of a channel go. A format implements this.

use super::batch::Batch;
use crate::description::Value;
use crate::fault::Fault;

/// A message that the program sends, or the way in which a channel is left open.
#[derive(Clone, Copy)]
pub(crate) enum Shown<'a> {
    Label(&'a str),
    Number(Value),
    Type,
    Close,
    /// The channel waits for input, and there is none.
    Starved,
    /// The next message is later than `--until`.
    CutOff,
}

/// Why output cannot go on.
pub(crate) enum Broken {
    /// The reader has gone, which is no error.
    ClosedPipe,
    Failed(Fault),
}

pub(crate) trait Sink {
    /// Whether it takes a message now. The host of a library asks for each.
    fn is_ready(&self) -> bool {
        true
    }

    /// `node` is the step of the type at which it was sent.
    fn message(&mut self, shown: Shown, node: usize, tick: Option<i64>);

    /// Takes the records at the start of a batch. It may stop early, before one that it cannot write.
    fn write_records(&mut self, batch: &mut Batch) {
        while let (node, Some((kind, words))) = (batch.records.node, batch.peek())
            && let Some(start) = batch.accept(kind, words)
        {
            if let Some(label) = kind.label {
                let shown = Shown::Label(&batch.tables.labels[label as usize]);
                self.message(shown, node, Some(start + kind.delay));
            }
            for field in &kind.fields {
                let shown = Shown::Number(Value { sort: field.sort, word: field.get(words) });
                self.message(shown, field.node, Some(start + field.delay));
            }
        }
    }

    /// The program has sent a channel, whose messages come next.
    fn open_channel(&mut self);

    /// That channel is over. It was sent at `tick`.
    fn close_channel(&mut self, tick: Option<i64>);

    /// Nothing more comes. It may be said twice.
    fn finish(&mut self);

    fn has_shown_anything(&self) -> bool;

    /// Whether it is time to flush: much is held back, or a message could not be written.
    fn is_full(&self) -> bool;

    fn flush(&mut self) -> Result<(), Broken>;

    /// Whether the reader of a pipe cannot tell yet that the last message is complete.
    fn needs_delimiter(&self) -> bool {
        false
    }

    /// Adds the bytes that tell it so.
    fn write_delimiter(&mut self) {}

    /// What the user should be told at the end.
    fn warning(&self) -> Option<String> {
        None
    }

    /// What a sink that writes to memory holds.
    fn take_captured(&mut self) -> Vec<u8> {
        Vec::new()
    }
}
