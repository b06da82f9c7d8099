//! The names that an expression may use, and the sorts after the colon of a binder.

use std::collections::HashSet;

use tstc_frontend::syntax::Sort;

use super::draft::{Draft, is_word};
use super::{Offer, OfferKind};
use crate::document::Parsed;
use crate::scope::Scope;
use crate::signatures::{BUILT_INS, signature};

const SORTS: [Sort; 4] = [Sort::Nat, Sort::Int, Sort::Bool, Sort::Float];

/// A number in scope, with its sort if that is known.
type Local<'a> = (&'a str, Option<Sort>);

pub(super) fn offers(files: &[Parsed], draft: &Draft<'_>) -> Option<Vec<Offer>> {
    if expects_sort(draft) {
        return Some(SORTS.map(|it| offer(&it.to_string(), OfferKind::Sort, None)).into());
    }
    let header = Header::of(&draft.before);
    if !expects_operand(draft, &header) {
        return None;
    }
    let step = draft.step_start();
    let mut locals = header.parameters;
    if let Some((process, cursor)) = step.and_then(|step| draft.closed(step, "impossible")) {
        let numbers = Scope::at(files, &process, cursor).numbers;
        locals = numbers.iter().map(|it| (it.binder.name.as_str(), it.sort)).collect();
    }
    locals.extend(generator_index(draft).map(|name| (name, Some(Sort::Nat))));
    locals.extend(bound_in(&draft.before[step.unwrap_or(0)..]));

    let mut offers = Vec::new();
    for &(name, sort) in locals.iter().rev().filter(|(name, _)| *name != "_") {
        offers.push(offer(name, OfferKind::Variable, sort.map(|it| it.to_string())));
    }
    for definition in files.iter().flat_map(|it| &it.file.definitions) {
        let is_function = definition.parameters().is_some();
        let kind = if is_function { OfferKind::Function } else { OfferKind::Constant };
        offers.push(offer(definition.name.name.as_str(), kind, Some(signature(definition))));
    }
    if let ["fun", name, ..] = draft.before[..] {
        // It may call itself, and need not parse yet.
        offers.push(offer(name, OfferKind::Function, None));
    }
    for built_in in &BUILT_INS {
        let kind = if built_in.is_function() { OfferKind::Function } else { OfferKind::Constant };
        offers.push(offer(built_in.name(), kind, Some(built_in.signature.to_owned())));
    }
    let mut seen = HashSet::new();
    offers.retain(|it| seen.insert(it.name.clone()));
    Some(offers)
}

fn offer(name: &str, kind: OfferKind, detail: Option<String>) -> Offer {
    Offer { name: name.to_owned(), kind, detail }
}

fn expects_sort(draft: &Draft<'_>) -> bool {
    match draft.before[..] {
        [.., "?" | "!", _, ":"] => true,
        [.., ":"] => draft.is_in_expression(),
        _ => false,
    }
}

fn expects_operand(draft: &Draft<'_>, header: &Header<'_>) -> bool {
    let last = draft.before.len() - 1;
    let is_receive = draft.open_brace() == Some(last) && draft.step_start() == Some(last);
    let is_after_operator = match draft.before[last] {
        "if" | "then" | "else" | "in" | "mod" | "xor" => true,
        ")" | "]" | "." | "?" => false,
        token => !is_word(token) && !token.starts_with(['\'', '"']),
    };
    draft.is_in_expression() && is_after_operator && !is_receive && !header.is_at_binder
}

/// The parameters of a declaration, as far as they are written.
struct Header<'a> {
    parameters: Vec<Local<'a>>,
    /// Whether the name of another comes next.
    is_at_binder: bool,
}

impl<'a> Header<'a> {
    fn of(words: &[&'a str]) -> Header<'a> {
        let (mut header, mut depth) = (Header { parameters: Vec::new(), is_at_binder: false }, 0);
        // Those of a `proc` take their sorts from the `decl`.
        let default = (words[0] != "proc").then_some(Sort::Nat);
        for (at, &word) in words.iter().enumerate() {
            if std::mem::take(&mut header.is_at_binder) && is_word(word) {
                header.parameters.push(binder(&words[at..], default));
            }
            match (words[0], word, depth) {
                ("eqtype" | "exec" | "const", ..) | (_, "=", 0) | ("decl", ":", 0) => break,
                (_, "{" | "(", 0) | (_, ",", 1) => header.is_at_binder = true,
                _ => {}
            }
            depth += nesting(word);
        }
        header
    }
}

fn nesting(word: &str) -> isize {
    match word {
        "(" | "[" | "{" => 1,
        ")" | "]" | "}" => -1,
        _ => 0,
    }
}

/// The name that `words` start with, and its sort.
fn binder<'a>(words: &[&'a str], default: Option<Sort>) -> Local<'a> {
    match words {
        [name, ":", sort, ..] => (name, Sort::named(sort)),
        _ => (words[0], default),
    }
}

/// The `i` of `[e for i < n]`, if the cursor is in `e`.
fn generator_index<'a>(draft: &Draft<'a>) -> Option<&'a str> {
    let index = draft.after.windows(3).find(|it| it[0] == "for" && it[2] == "<")?[1];
    let in_contents = draft.before.windows(2).any(|it| it == ["=", "["]);
    (draft.before[0] == "const" && in_contents).then_some(index)
}

/// What has begun and not ended, in a type or an expression.
enum Frame<'a> {
    Bracket,
    If,
    /// A `let` that has not come to its `in`.
    Let(Local<'a>),
    Bound(Local<'a>),
}

/// The numbers that quantifiers and `let`s among `words` bind at their end, outermost first.
fn bound_in<'a>(words: &[&'a str]) -> Vec<Local<'a>> {
    let mut frames = Vec::new();
    for at in 0..words.len() {
        let ends_scopes = matches!(words[at], "then" | "else" | "in" | "for" | ",");
        while frames.pop_if(|it| ends_scopes && matches!(it, Frame::Bound(_))).is_some() {}
        match (&words[at..], frames.last()) {
            (["(" | "[" | "{", ..], _) => frames.push(Frame::Bracket),
            ([")" | "]" | "}", ..], _) => {
                let opening = frames.iter().rposition(|it| matches!(it, Frame::Bracket));
                frames.truncate(opening.unwrap_or(0));
            }
            (["if", ..], _) => frames.push(Frame::If),
            (["else", ..], Some(Frame::If)) => drop(frames.pop()),
            (["let", name, ":" | "=", ..], _) if is_word(name) => {
                frames.push(Frame::Let(binder(&words[at + 1..], None)));
            }
            (["in", ..], Some(&Frame::Let(local))) => {
                frames.pop();
                frames.push(Frame::Bound(local));
            }
            (["?" | "!", name, ":" | "." | "·", ..], _) if is_word(name) => {
                frames.push(Frame::Bound(binder(&words[at + 1..], Some(Sort::Nat))));
            }
            _ => {}
        }
    }
    let bound = |frame| if let Frame::Bound(local) = frame { Some(local) } else { None };
    frames.into_iter().filter_map(bound).collect()
}
