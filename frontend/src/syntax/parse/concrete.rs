//! The concrete syntax of a file: every token, under the rules of the grammar that it is part of.

use std::ops::Range;

use pest::Parser;

use super::{Grammar, Pair, Rule, pieces};

pub(crate) enum Tree {
    /// A range of the text.
    Token(Range<usize>),
    /// It has at least one token in it.
    Node(Rule, Vec<Tree>),
}

/// A tree for each pragma and declaration. `text` must parse without errors.
pub(crate) fn concrete(text: &str) -> Vec<Tree> {
    let scanned = pieces(text);
    let trees = scanned.pieces.iter().filter_map(|piece| {
        let text = &scanned.blanked[piece.range.clone()];
        tree(Grammar::parse(Rule::item, text).ok()?.next()?, text, piece.range.start)
    });
    trees.collect()
}

fn tree(pair: Pair<'_>, text: &str, base: usize) -> Option<Tree> {
    let (rule, span) = (pair.as_rule(), pair.as_span());
    if matches!(rule, Rule::string | Rule::pragma_word | Rule::text | Rule::character) {
        return Some(Tree::Token(base + span.start()..base + span.end()));
    }
    let (mut children, mut at) = (Vec::new(), span.start());
    for inner in pair.into_inner() {
        literals(&text[at..inner.as_span().start()], base + at, &mut children);
        at = inner.as_span().end();
        children.extend(tree(inner, text, base));
    }
    literals(&text[at..span.end()], base + at, &mut children);
    (!children.is_empty()).then_some(Tree::Node(rule, children))
}

/// Splits text that no inner rule covers. Of two literals that touch, one is always a bracket.
fn literals(text: &str, base: usize, tokens: &mut Vec<Tree>) {
    let is_apart = |c: char| " ()[]{}".contains(c);
    let mut at = 0;
    while let Some(first) = text[at..].chars().next() {
        let rest = &text[at..];
        let length = if is_apart(first) { 1 } else { rest.find(is_apart).unwrap_or(rest.len()) };
        if first != ' ' {
            tokens.push(Tree::Token(base + at..base + at + length));
        }
        at += length;
    }
}
