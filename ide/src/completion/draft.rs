//! The declaration under the cursor, as words and marks.
//!
//! It seldom parses. So a process is cut off at the cursor, and what is still open there is closed,
//! which leaves a process that leads to the place in question.

use tstc_frontend::syntax::{self, ItemKind, ProcDef, is_name_character};

use crate::code::tokens;

pub(super) struct Draft<'a> {
    code: &'a str,
    /// The tokens from the keyword of the declaration up to the cursor.
    pub before: Vec<&'a str>,
    /// The rest of its tokens.
    pub after: Vec<&'a str>,
    /// Where each of `before` starts.
    offsets: Vec<usize>,
    /// The positions in `before` of the tokens outside braces and outside the values of `let`s.
    outline: Vec<usize>,
    is_in_let: bool,
}

/// What is still open at some point of a process.
pub(super) enum Open<'a> {
    Parenthesis,
    Cut,
    /// With the labels that have a branch.
    Case(Vec<&'a str>),
    Then,
}

impl<'a> Draft<'a> {
    /// `None` outside declarations, and inside a text or a character.
    pub fn at(code: &'a str, cursor: usize) -> Option<Draft<'a>> {
        let (offsets, words): (Vec<usize>, Vec<&str>) = tokens(code, 0).unzip();
        let here = offsets.partition_point(|&offset| offset < cursor);
        let last = here.checked_sub(1)?;
        if offsets[last] + words[last].len() > cursor {
            return None;
        }
        let starts = declaration_starts(&words);
        let next = starts.partition_point(|&start| start < here);
        let (first, end) =
            (starts[next.checked_sub(1)?], *starts.get(next).unwrap_or(&words.len()));
        let (before, after) = (words[first..here].to_vec(), words[here..end].to_vec());
        let (outline, is_in_let) = outline(&before);
        let offsets = offsets[first..here].to_vec();
        Some(Draft { code, before, after, offsets, outline, is_in_let })
    }

    pub fn is_definition(&self) -> bool {
        matches!(self.before[0], "fun" | "const")
    }

    /// The position of the brace that the cursor is in, unless that holds the labels of a choice.
    pub fn open_brace(&self) -> Option<usize> {
        let at = self.before.iter().rposition(|&word| word == "{" || word == "}")?;
        (self.before[at] == "{" && !matches!(self.before[at - 1], "+" | "&" | "⊕")).then_some(at)
    }

    pub fn is_in_expression(&self) -> bool {
        self.is_definition() || self.is_in_let || self.open_brace().is_some()
    }

    /// The position at which the last step starts, if the cursor is in the body of a process.
    pub fn step_start(&self) -> Option<usize> {
        let is_at = |at: &&usize| match self.before[..=**at] {
            [.., "<", "-", "("] | [.., "←", "("] => true,
            _ => precedes_step(self.before[**at]),
        };
        self.outline.iter().rfind(is_at).map(|at| at + 1).filter(|_| self.before[0] == "proc")
    }

    /// The process made of the first `count` tokens and `stand_in`, with the offset of that in it.
    pub fn closed(&self, count: usize, stand_in: &str) -> Option<(ProcDef, usize)> {
        let end = self.offsets[count - 1] + self.before[count - 1].len();
        let mut text = format!("{} ", &self.code[self.offsets[0]..end]);
        let cursor = text.len();
        text += stand_in;
        text.extend(self.still_open(count).iter().rev().map(|open| match open {
            Open::Parenthesis | Open::Case(_) => " )",
            Open::Cut => " ) ; impossible",
            Open::Then => " else impossible",
        }));
        let ItemKind::Proc(definition) = syntax::parse(&text).items.pop()?.kind else {
            return None;
        };
        Some((definition, cursor))
    }

    /// After the first `count` tokens.
    pub fn still_open(&self, count: usize) -> Vec<Open<'a>> {
        let positions = self.outline.iter().take_while(|&&at| at < count);
        let words: Vec<&str> = positions.map(|&at| self.before[at]).collect();
        let mut open = Vec::new();
        for end in 1..=words.len() {
            match (&words[..end], open.last_mut()) {
                ([.., "case", _, "("], _) => open.push(Open::Case(Vec::new())),
                ([.., "<", "-", "("] | [.., "←", "("], _) => open.push(Open::Cut),
                ([.., "("], _) => open.push(Open::Parenthesis),
                ([.., "}", "then"], _) => open.push(Open::Then),
                ([.., ")"], _) | ([.., "else"], Some(Open::Then)) => drop(open.pop()),
                ([.., "(" | "|", label], Some(Open::Case(taken))) => taken.push(label),
                _ => {}
            }
        }
        open
    }
}

/// Whether a token is a name, a keyword or a number.
pub(super) fn is_word(token: &str) -> bool {
    token.chars().all(is_name_character)
}

fn declaration_starts(words: &[&str]) -> Vec<usize> {
    let (mut starts, mut is_in_header) = (Vec::new(), false);
    for at in 0..words.len() {
        let starts_here = match words[at..] {
            ["type" | "decl" | "proc" | "eqtype" | "exec" | "#", ..] => true,
            // These two are not reserved, and may name the channels of a `proc`.
            ["fun", name, "(", ..] | ["const", name, ":" | "=", ..] => {
                is_word(name) && !is_in_header
            }
            _ => false,
        };
        starts.extend(starts_here.then_some(at));
        is_in_header = words[at] == "proc" || is_in_header && !starts_here && words[at] != "=";
    }
    starts
}

fn precedes_step(word: &str) -> bool {
    matches!(word, "=" | ";" | "=>" | "⇒" | "then" | "else")
}

/// The positions of the tokens that give a process its shape, and whether the last is part of a `let`.
fn outline(words: &[&str]) -> (Vec<usize>, bool) {
    let (mut kept, mut braces, mut is_in_let) = (Vec::new(), 0usize, false);
    for (at, &word) in words.iter().enumerate() {
        braces = braces.saturating_sub(usize::from(word == "}"));
        is_in_let &= word != ";";
        if braces == 0 && !is_in_let {
            kept.push(at);
            is_in_let = words[0] == "proc"
                && matches!(words[at..], ["let", name, ":" | "=", ..] if is_word(name))
                && (precedes_step(words[at - 1]) || words[at - 1] == "(");
        }
        braces += usize::from(word == "{");
    }
    (kept, is_in_let)
}
