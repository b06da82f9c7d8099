//! Reads the notation of messages as input.

use std::collections::VecDeque;
use std::fmt;
use std::iter::Peekable;

use super::{Checked, Violation};

/// Reading and dropping a channel's messages recurse.
const DEEPEST_NESTING: usize = 256;

pub(super) type Script = VecDeque<Item>;

/// One message of input, with the tick after its `@`.
pub(super) struct Item {
    pub kind: ItemKind,
    pub tick: Option<i64>,
}

pub(super) enum ItemKind {
    Word(String),
    /// Only the type says of which sort.
    Number(String),
    Channel(Script),
}

impl fmt::Display for ItemKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            ItemKind::Word(text) | ItemKind::Number(text) => f.write_str(text),
            ItemKind::Channel(_) => f.write_str("(...)"),
        }
    }
}

pub(super) fn parse(text: &str) -> Checked<Script> {
    let mut spaced = text.replace([';', ','], " ");
    for (mark, apart) in [("(", " ( "), (")", " ) "), ("@", " @"), ("{", " { "), ("}", " } ")] {
        spaced = spaced.replace(mark, apart);
    }
    let lines = spaced.split(['\n', '\r']);
    let words =
        lines.flat_map(|line| line.split_whitespace().take_while(|it| !it.starts_with('%')));
    items(&mut words.peekable(), 0)
}

fn items<'t>(words: &mut Peekable<impl Iterator<Item = &'t str>>, depth: usize) -> Checked<Script> {
    let fail = |problem: &str| Err(Violation(problem.to_owned()));
    let mut list = Script::new();
    loop {
        let kind = match words.next() {
            None if depth > 0 => return fail("a `(` is never closed"),
            Some(")") if depth == 0 => return fail("a `)` has no `(`"),
            None | Some(")") => return Ok(list),
            Some("(") if depth == DEEPEST_NESTING => return fail("channels are nested too deep"),
            Some("(") => ItemKind::Channel(items(words, depth + 1)?),
            Some("{") => match (words.next(), words.next()) {
                (Some(value), Some("}")) => ItemKind::Number(value.to_owned()),
                _ => return fail("expected one value between `{` and `}`"),
            },
            Some(word) if is_numeral(word) => ItemKind::Number(word.to_owned()),
            Some(word) => ItemKind::Word(word.to_owned()),
        };
        let read =
            |word: &str| word[1..].parse().map_err(|_| Violation(format!("`{word}` is no tick")));
        let tick = words.next_if(|word| word.starts_with('@')).map(read).transpose()?;
        list.push_back(Item { kind, tick });
    }
}

fn is_numeral(word: &str) -> bool {
    word.trim_start_matches(['+', '-', '.']).starts_with(|c: char| c.is_ascii_digit())
}
