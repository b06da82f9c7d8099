//! A session type as an automaton over *records*, so that formats can move many messages in one loop.
//!
//! A record is a label with the numbers after it, or numbers alone, perhaps behind a `now`. It leads from one
//! step of the type to another. What can be known of it beforehand is worked out once: its words, their
//! ranges and their ticks.

mod walk;

use super::cursor::Cursor;
use super::implied::implied_by_number;
use crate::description::{Node, Side, Sort, Tables};
use crate::message::{Message, Word, tagged, untagged};
use std::cell::Cell;
use std::ops::RangeInclusive;
use walk::Walk;

/// The records at each step of a program's types, as far as a run has come.
pub(super) struct Automaton(Vec<Option<Box<Records>>>);

/// The records that can start at one step of a type.
pub(crate) struct Records {
    /// The step of their label or first number.
    pub node: usize,
    pub kinds: Vec<Record>,
    /// The kind that a bare number starts.
    pub implied: Option<usize>,
    pub(super) sender: Side,
    /// The indices that they were worked out for. One that has been seen to vary has no value.
    indices: Vec<Option<i64>>,
}

#[derive(Clone)]
pub(crate) struct Record {
    pub label: Option<u32>,
    pub fields: Vec<Field>,
    /// Its words in a queue.
    pub width: usize,
    /// The ticks from its start to its label.
    pub delay: i64,
    /// If it starts with a `now`, the step after that. The same for its label.
    pub(super) after_now: Option<usize>,
    pub(super) after_label: Option<usize>,
    /// The step of the next message.
    pub(super) next: usize,
    /// The ticks until then, if those are fixed, and the fields and counters say all else that the type does.
    /// Otherwise a cursor has to follow each such record.
    pub(super) fixed_ticks: Option<i64>,
    pub(super) counters: Vec<Counter>,
}

/// An index that a record bounds, or changes by a constant, as that of `list{n}` does its length.
#[derive(Clone)]
pub(super) struct Counter {
    pub level: usize,
    /// Before the record.
    pub range: RangeInclusive<i64>,
    pub stride: i64,
}

#[derive(Clone)]
pub(crate) struct Field {
    pub node: usize,
    pub sort: Sort,
    /// Of its word.
    pub range: RangeInclusive<Word>,
    /// The ticks since the start of the record.
    pub delay: i64,
    pub(super) after: usize,
    /// Its last word in the record, and whether a tag comes before that.
    place: usize,
    is_tagged: bool,
}

impl Automaton {
    pub fn new(tables: &Tables) -> Automaton {
        Automaton(tables.nodes.iter().map(|_| None).collect())
    }

    /// Works out the records at a cursor, unless they are known for its indices.
    pub fn explore(&mut self, tables: &Tables, cursor: &Cursor) {
        let Some(values) = cursor.indices().filter(|_| self.at(cursor).is_none()) else { return };
        let earlier = self.0[cursor.node].take();
        let has_stayed = |(level, value): (usize, &i64)| {
            earlier.as_ref().map_or(Some(*value), |it| it.indices[level].filter(|it| it == value))
        };
        let indices = values.iter().enumerate().map(has_stayed).collect();
        self.0[cursor.node] = Some(Box::new(Records::at(tables, cursor.node, indices)));
    }

    #[inline]
    pub fn at(&self, cursor: &Cursor) -> Option<&Records> {
        let (records, values) = (self.0[cursor.node].as_deref()?, cursor.indices()?);
        let mut pairs = records.indices.iter().zip(values);
        pairs.all(|(known, value)| known.is_none_or(|it| it == *value)).then_some(records)
    }
}

impl Records {
    pub(super) const NONE: &Records = &Records {
        node: 0,
        kinds: Vec::new(),
        implied: None,
        sender: Side::Provider,
        indices: Vec::new(),
    };

    fn at(tables: &Tables, start: usize, indices: Vec<Option<i64>>) -> Records {
        let (mut walk, mut node) = (Walk::new(tables, &indices), start);
        let sender = match tables.nodes[start] {
            Node::Now { sender, next } => {
                walk.add_now(next);
                node = walk.pass_silence(next).unwrap_or(start);
                sender
            }
            ref message => message.visible_sender().unwrap_or(Side::Provider),
        };
        let (mut kinds, mut implied_label) = (Vec::new(), None);
        match &tables.nodes[node] {
            message if message.visible_sender() != Some(sender) || !walk.has_fixed_ticks() => {}
            Node::Label { arms, .. } => {
                kinds.extend(arms.iter().filter_map(|arm| {
                    walk.clone().with_label(arm.label, arm.next).finish(sender, arm.next)
                }));
                let implied = implied_by_number(tables, &Cursor::new(node, &[]), arms);
                implied_label = implied.filter(|_| sender == Side::Provider).map(|it| it.0.label);
            }
            Node::Number { .. } => kinds.extend(walk.finish(sender, node)),
            _ => {}
        }
        let implied =
            kinds.iter().position(|it| it.label == implied_label && !it.fields.is_empty());
        Records { node, kinds, implied, sender, indices }
    }

    /// Whether their sender can follow one of them with another.
    pub(super) fn may_go_on(&self, tables: &Tables) -> bool {
        self.kinds.iter().any(|kind| match tables.nodes[kind.next] {
            Node::Now { sender, .. } => sender == self.sender,
            ref message => message.visible_sender() == Some(self.sender),
        })
    }

    pub fn with_label(&self, label: Option<u32>) -> Option<&Record> {
        self.kinds.iter().find(|it| it.label == label)
    }
}

impl Record {
    /// The place of its label, if it has one.
    #[inline(always)]
    pub(super) fn label_place(&self) -> usize {
        usize::from(self.after_now.is_some())
    }

    #[inline(always)]
    pub(super) fn label_word(&self) -> Option<Word> {
        self.label.map(|label| Message::Label(label).encode())
    }

    /// Whether a record with this word in the place of its label can be of this kind.
    #[inline(always)]
    pub(super) fn fits_label(&self, word: Word) -> bool {
        self.label_word().is_none_or(|label| label == word)
    }
}

impl Counter {
    /// How many records in a row it allows, from this value on.
    #[inline(always)]
    pub fn allowance(&self, value: i64) -> u64 {
        let limit = if self.stride < 0 { self.range.start() } else { self.range.end() };
        let later = limit.abs_diff(value).checked_div(self.stride.unsigned_abs());
        if self.range.contains(&value) { later.unwrap_or(u64::MAX).saturating_add(1) } else { 0 }
    }
}

impl Field {
    pub(super) fn word_count(&self) -> u8 {
        1 + u8::from(self.is_tagged)
    }

    /// Its number, from the words of its record.
    #[inline(always)]
    pub fn get(&self, record: &[Cell<Word>]) -> Word {
        let word = record[self.place].get();
        if self.is_tagged { untagged(record[self.place - 1].get(), word) } else { word }
    }

    #[inline(always)]
    pub fn set(&self, record: &[Cell<Word>], word: Word) {
        if self.is_tagged {
            let [tag, low] = tagged(self.sort, word);
            record[self.place - 1].set(tag);
            record[self.place].set(low);
        } else {
            record[self.place].set(word);
        }
    }
}
