//! Finds the `%` comments that read as a remainder, as in `n % 2`.
//!
//! Such a comment follows an operand on its line, starts with an expression whose names are in scope, and leaves a
//! valid declaration if its `%` is read as an operator. Only the last test parses the declaration again.

use std::ops::Range;

use pest::Parser;

use super::{Grammar, Rule, parse_at, pieces};
use crate::diagnostic::Diagnostic;
use crate::source::Span;
use crate::syntax::{built_in, character, is_name_character};

/// How many comments in one declaration are parsed as code. Each takes time linear in the declaration.
const MAX_REPARSED_COMMENTS: usize = 64;

/// How an expression uses a name.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum NameUse {
    Value,
    Call,
    Subscript,
}

pub(crate) struct RemainderComment {
    pub error: Diagnostic,
    /// The declaration that it belongs to. Its syntax errors follow from the comment.
    pub declaration: Span,
}

/// Returns the first such comment of each declaration in `text`, which starts at offset `base` of the source map.
/// `is_global` says whether the program defines a name that allows that use.
pub(crate) fn find_remainder_comments(
    text: &str,
    base: usize,
    is_global: &dyn Fn(&str, NameUse) -> bool,
) -> Vec<RemainderComment> {
    let scanned = pieces(text);
    let mut found = Vec::new();
    for (index, piece) in scanned.pieces.iter().enumerate() {
        let end = scanned.pieces.get(index + 1).map_or(text.len(), |next| next.range.start);
        let start = piece.range.start;
        let [first, last] =
            [start, end].map(|at| scanned.comments.partition_point(|it| it.start < at));
        let candidates = scanned.comments[first..last].iter().filter(|comment| {
            let before = scanned.blanked[start..comment.start].trim_end();
            text[comment.start..].starts_with('%')
                && before.ends_with(|c| is_name_character(c) || matches!(c, ')' | ']'))
                && !text[start + before.len()..comment.start].contains(['\n', '\r'])
                && starts_with_expression(&text[comment.start + 1..comment.end], before, is_global)
        });
        let mut candidates = candidates.take(MAX_REPARSED_COMMENTS);
        if let Some(comment) = candidates.find(|it| parses_as_operator(text, start..end, it)) {
            let span = Span::new(base + comment.start, base + comment.end);
            let error = Diagnostic::new(
                span,
                "`%` starts a comment, but this one reads as the rest of the expression",
            )
            .help("the remainder operator is `mod`; for a comment, write `%%` or `(* ... *)`");
            found
                .push(RemainderComment { error, declaration: Span::new(base + start, base + end) });
        }
    }
    found
}

/// Whether `comment` starts with an expression whose names are built in, global, or bound in `code_before` it.
fn starts_with_expression(
    comment: &str,
    code_before: &str,
    is_global: &dyn Fn(&str, NameUse) -> bool,
) -> bool {
    let scanned = pieces(comment);
    if scanned.pieces.iter().any(|piece| piece.too_deep.is_some()) {
        return false;
    }
    let code = scanned.blanked.trim_start();
    let Ok(pairs) = Grammar::parse(Rule::formula, code) else { return false };
    let list_words =
        || code_before.split(|c| !is_name_character(c)).filter(|word| !word.is_empty());
    // A constant is not in scope in its own value, so `const size = 8 % size` has a comment.
    let own_name = list_words().nth(1).filter(|_| code_before.starts_with("const"));
    pairs.flatten().filter(|pair| pair.as_rule() == Rule::name).all(|pair| {
        let name = pair.as_str();
        match code[pair.as_span().end()..].trim_start().chars().next() {
            _ if Some(name) == own_name => false,
            Some('(') => {
                built_in(name).is_some() || name == "length" || is_global(name, NameUse::Call)
            }
            Some('[') => is_global(name, NameUse::Subscript),
            // The table in `length(t)` has no subscript.
            Some(')') if is_global(name, NameUse::Subscript) => true,
            _ => {
                matches!(name, "pi" | "true" | "false")
                    || character(name).is_some()
                    || is_global(name, NameUse::Value)
                    || list_words().skip(2).any(|word| word == name)
            }
        }
    })
}

/// Whether the `declaration` parses with a division in place of the first `%` of `comment`, or of its first few.
fn parses_as_operator(text: &str, declaration: Range<usize>, comment: &Range<usize>) -> bool {
    let (before, after) =
        (&text[declaration.start..comment.start], &text[comment.end..declaration.end]);
    let comment = &text[comment.clone()];
    (1..=comment.matches('%').count().min(4)).any(|count| {
        let edited = format!("{before}{}{after}", comment.replacen('%', "/", count));
        !before.starts_with('#') && parse_at(&edited, 0).errors.is_empty()
    })
}
