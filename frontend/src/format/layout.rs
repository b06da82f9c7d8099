//! Decides where lines end, and puts the comments back among the tokens.
//!
//! Formatting twice changes nothing more, because a decision rests only on the widths of tokens and on
//! line breaks that the first pass keeps: a scope that has one in it is never put on one line.

use std::iter::Peekable;
use std::ops::Range;

use super::Edit;
use super::plan::{Break, Token};

const WIDTH: usize = 100;

/// Past this column, a `case` or a cut goes on in the next line.
const HANGING_COLUMN: usize = 48;

/// Nothing is indented further, so that the output stays linear in size.
const DEEPEST_INDENT: usize = 64;

pub(super) fn edits(text: &str, tokens: &[Token], comments: Vec<Range<usize>>) -> Vec<Edit> {
    let is_crlf = text.find('\n').is_some_and(|at| text[..at].ends_with('\r'));
    let mut writer = Writer {
        text,
        line_end: if is_crlf { "\r\n" } else { "\n" },
        comments: comments.into_iter().peekable(),
        written: 0,
        column: 0,
        edits: Vec::new(),
    };
    let sums = Sums::of(text, tokens);
    let mut scopes = vec![OpenScope { end: usize::MAX, indent: 0, is_flat: false }];
    let mut brackets: Vec<OpenBracket> = Vec::new();
    for (at, token) in tokens.iter().enumerate() {
        let spelling = &text[token.range.clone()];
        while scopes.pop_if(|scope| scope.end <= at).is_some() {}
        let (around, gap) = (scopes[scopes.len() - 1], token.gap);
        let offset = if gap.line_break == Break::Never { 2 } else { gap.offset };
        let indent = around.indent.saturating_add_signed(offset).min(DEEPEST_INDENT);
        let closed = brackets.pop_if(|_| matches!(spelling, ")" | "]" | "}"));
        let (comment_indent, indent) = closed.map_or((indent, indent), OpenBracket::last_indents);
        let follows_comment = writer.comments_before(token.range.start, comment_indent);
        let has_break = writer.breaks_before(token.range.start) > 0;
        let overflows =
            writer.column + 1 + sums.width(at..gap.reach) > WIDTH && writer.column > indent + 8;
        let breaks = match gap.line_break {
            _ if follows_comment && has_break => true,
            Break::Always => true,
            _ if around.is_flat => false,
            Break::Never => false,
            Break::Kept => has_break,
            Break::Fill => has_break || overflows,
            Break::Hanging => has_break || writer.column > HANGING_COLUMN.max(indent + 8),
            Break::WithScope => true,
        };
        if breaks {
            writer.on_new_line(token.range.clone(), indent);
        } else {
            writer.on_same_line(token.range.clone(), (gap.is_spaced || follows_comment).into());
        }

        let column = writer.column - width(spelling);
        if let Some(bracket) = brackets.last_mut() {
            bracket.contents.get_or_insert(column);
        }
        if matches!(spelling, "(" | "[" | "{") {
            brackets.push(OpenBracket { column, contents: None });
        }
        for scope in &token.opens {
            let around = scopes[scopes.len() - 1];
            let fits =
                !sums.has_break(at..scope.end) && column + sums.width(at..scope.end) <= WIDTH;
            let indent = if scope.is_aligned { column } else { around.indent };
            scopes.push(OpenScope { end: scope.end, indent, is_flat: around.is_flat || fits });
        }
    }
    writer.comments_before(text.len(), 0);
    let last = if writer.written == 0 { "" } else { writer.line_end };
    writer.put(last.to_owned(), text.len()..text.len());
    writer.edits
}

#[derive(Clone, Copy)]
struct OpenScope {
    end: usize,
    indent: usize,
    is_flat: bool,
}

#[derive(Clone, Copy)]
struct OpenBracket {
    column: usize,
    /// The column of the first token inside it.
    contents: Option<usize>,
}

impl OpenBracket {
    /// Where comments go at the end of the group, and where the bracket that closes it goes after
    /// them: under the contents, and under this bracket, or left of contents that hang below it.
    fn last_indents(self) -> (usize, usize) {
        let contents = self.contents.unwrap_or(self.column + 1);
        let closing = if contents > self.column { self.column } else { contents.saturating_sub(2) };
        (contents.min(DEEPEST_INDENT), closing.min(DEEPEST_INDENT))
    }
}

/// Running totals over the tokens, so that any stretch of them is measured at once.
struct Sums {
    /// Where each token would start and end, were all on one line.
    columns: Vec<Range<usize>>,
    /// The gaps up to each token that have a line break, or must get one.
    breaks: Vec<usize>,
}

impl Sums {
    fn of(text: &str, tokens: &[Token]) -> Sums {
        let mut sums = Sums { columns: Vec::new(), breaks: Vec::new() };
        let (mut column, mut breaks, mut end) = (0, 0, 0);
        for token in tokens {
            let start = column + usize::from(token.gap.is_spaced);
            column = start + width(&text[token.range.clone()]);
            let has_break = text[end..token.range.start].contains(['\n', '\r']);
            breaks += usize::from(has_break || token.gap.line_break == Break::Always);
            end = token.range.end;
            sums.columns.push(start..column);
            sums.breaks.push(breaks);
        }
        sums
    }

    /// With room for a ` ;` after them.
    fn width(&self, tokens: Range<usize>) -> usize {
        self.columns[tokens.end - 1].end - self.columns[tokens.start].start + 2
    }

    fn has_break(&self, tokens: Range<usize>) -> bool {
        self.breaks[tokens.end - 1] > self.breaks[tokens.start]
    }
}

struct Writer<'a> {
    text: &'a str,
    line_end: &'static str,
    comments: Peekable<std::vec::IntoIter<Range<usize>>>,
    /// The end of the last token or comment in the text, and the column that it ends at now.
    written: usize,
    column: usize,
    edits: Vec<Edit>,
}

impl Writer<'_> {
    /// Places the comments that come before `offset`, and says whether there are any.
    fn comments_before(&mut self, offset: usize, indent: usize) -> bool {
        let before = self.written;
        while let Some(comment) = self.comments.next_if(|comment| comment.start < offset) {
            let spelling = self.text[comment.clone()].trim_end_matches([' ', '\t']);
            let comment = comment.start..comment.start + spelling.len();
            if self.written == 0 || self.breaks_before(comment.start) > 0 {
                self.on_new_line(comment, indent);
            } else if spelling.starts_with('%') {
                // It keeps its column if it was set apart, perhaps to line up with others.
                let line = self.text[..comment.start].rsplit(['\n', '\r']).next().unwrap_or("");
                let column = if line.ends_with("  ") { width(line) } else { 0 };
                self.on_same_line(comment, column.saturating_sub(self.column).max(1));
            } else {
                self.on_same_line(comment, 1);
            }
        }
        self.written > before
    }

    /// The line breaks between what is written and `offset`.
    fn breaks_before(&self, offset: usize) -> usize {
        let gap = &self.text[self.written..offset];
        gap.matches(['\n', '\r']).count() - gap.matches("\r\n").count()
    }

    /// Keeps one empty line of any number.
    fn on_new_line(&mut self, range: Range<usize>, indent: usize) {
        let lines = if self.written == 0 { 0 } else { self.breaks_before(range.start).clamp(1, 2) };
        self.column = indent;
        self.put(self.line_end.repeat(lines) + &" ".repeat(indent), range);
    }

    fn on_same_line(&mut self, range: Range<usize>, spaces: usize) {
        self.column += spaces;
        self.put(" ".repeat(spaces), range);
    }

    /// Makes `space` all that comes before `range`.
    fn put(&mut self, space: String, range: Range<usize>) {
        if self.text[self.written..range.start] != space {
            self.edits.push((self.written..range.start, space));
        }
        let spelling = &self.text[range.clone()];
        self.column = match spelling.rsplit_once(['\n', '\r']) {
            Some((_, last_line)) => width(last_line),
            None => self.column + width(spelling),
        };
        self.written = range.end;
    }
}

fn width(text: &str) -> usize {
    text.chars().count()
}
