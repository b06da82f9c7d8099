//! A text as words and marks, for what the syntax tree does not have.

use tstc_frontend::syntax::is_name_character;

use crate::document::{Parsed, bytes};

/// The text with blanks for comments.
pub(crate) fn without_comments(parsed: &Parsed) -> String {
    let (mut code, text) = (String::new(), parsed.text());
    for comment in parsed.file.comments.iter().map(|it| bytes(*it)) {
        code.extend([&text[code.len()..comment.start], &" ".repeat(comment.len())]);
    }
    code.push_str(&text[code.len()..]);
    code
}

pub(crate) fn is_in_comment(parsed: &Parsed, cursor: usize) -> bool {
    parsed.file.comments.iter().map(|it| bytes(*it)).any(|comment| {
        let is_at_open_end =
            comment.end == cursor && parsed.text()[comment.start..].starts_with('%');
        comment.start < cursor && cursor < comment.end || is_at_open_end
    })
}

/// Words, characters, texts, `=>` and single marks from `at` on, with their offsets.
pub(crate) fn tokens(code: &str, mut at: usize) -> impl Iterator<Item = (usize, &str)> {
    std::iter::from_fn(move || {
        let rest = code[at..].trim_start();
        let (start, first) = (code.len() - rest.len(), rest.chars().next()?);
        let length = match rest.as_bytes() {
            [b'\'', b'\\', _, b'\'', ..] => 4,
            [b'\'', mark, b'\'', ..] if !is_name_character(char::from(*mark)) => 3,
            [b'"', ..] => text_length(rest),
            [b'=', b'>', ..] => 2,
            _ => {
                first.len_utf8().max(rest.len() - rest.trim_start_matches(is_name_character).len())
            }
        };
        at = start + length;
        Some((start, &rest[..length]))
    })
}

/// A text that is not closed takes in the end of its line.
fn text_length(text: &str) -> usize {
    let mut is_escaped = false;
    let last = text.bytes().skip(1).position(|byte| {
        let ends = matches!(byte, b'\n' | b'\r') || byte == b'"' && !is_escaped;
        is_escaped = byte == b'\\' && !is_escaped;
        ends
    });
    last.map_or(text.len(), |last| last + 2)
}
