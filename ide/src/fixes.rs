//! Quick fixes: changes that mend an error, fill in a hole or write a `proc`.

use std::collections::HashSet;
use std::ops::Range;

use tstc_frontend::syntax::{Decl, ItemKind};
use tstc_frontend::{Diagnostic, Fix, InferredTime, Span, Symbol};

use crate::code::{tokens, without_comments};
use crate::definition::process_at;
use crate::document::{Compiled, Location, Parsed, bytes};
use crate::holes::{are_finished, is_writable};
use crate::scope::Scope;

#[derive(Clone, Debug)]
pub struct QuickFix {
    /// Backquotes mark the code in it.
    pub title: String,
    /// They do not overlap.
    pub edits: Vec<Edit>,
}

#[derive(Clone, Debug)]
pub struct Edit {
    pub replaces: Location,
    pub text: String,
}

/// A fix that is offered in `range`, where there need be no error.
#[derive(Debug)]
pub struct Suggestion {
    pub range: Range<usize>,
    pub fix: QuickFix,
}

/// Turns the fixes of the first file's errors into edits, in the formatter's style.
pub(crate) struct Mender<'a> {
    files: &'a [Parsed],
    compiled: &'a Compiled<'a>,
    code: String,
}

impl<'a> Mender<'a> {
    pub fn new(files: &'a [Parsed], compiled: &'a Compiled<'a>) -> Mender<'a> {
        Mender { files, compiled, code: without_comments(&files[0]) }
    }

    pub fn fixes(&self, error: &Diagnostic) -> Vec<QuickFix> {
        error.fixes().iter().filter_map(|fix| self.fix(fix, error.primary.span)).collect()
    }

    fn fix(&self, fix: &Fix, error: Span) -> Option<QuickFix> {
        let edit = |span, text| Edit { replaces: self.compiled.location(span), text };
        match fix {
            Fix::Replace { title, edits, .. } => Some(QuickFix {
                title: title.clone(),
                edits: edits.iter().map(|(span, text)| edit(*span, text.clone())).collect(),
            }),
            Fix::AddBranches { channel, labels, .. } => {
                let (open, close) = self.parentheses_after(error)?;
                let start = self.files[0].text()[..close].trim_end().len();
                let branches = self.in_written_order(*channel, labels, error);
                let text = self.branches(&branches, self.indentation(open));
                let title = match &branches[..] {
                    [label] => format!("Add a branch for `{label}`"),
                    _ => format!("Add the {} missing branches", branches.len()),
                };
                let span = Span { start: start as u32, end: close as u32 };
                Some(QuickFix { title, edits: vec![edit(span, text + " ")] })
            }
            Fix::WriteCase { channel, labels, .. } => {
                let labels = self.in_written_order(*channel, labels, error);
                let (head, (first, others)) = (format!("case {channel} "), labels.split_first()?);
                let indentation =
                    self.indentation(error.start as usize) + &" ".repeat(head.chars().count());
                let text = format!("{head}( {first} => ?{} )", self.branches(others, indentation));
                Some(QuickFix {
                    title: format!("Write `case {channel}`"),
                    edits: vec![edit(error, text)],
                })
            }
        }
    }

    fn branches(&self, labels: &[Symbol], indentation: String) -> String {
        let end = line_end(self.files[0].text());
        labels.iter().map(|label| format!("{end}{indentation}| {label} => ?")).collect()
    }

    /// White space as wide as the line is up to `offset`.
    fn indentation(&self, offset: usize) -> String {
        let line = self.files[0].text()[..offset].rsplit(['\n', '\r']).next().unwrap_or_default();
        line.chars().map(|it| if it == '\t' { it } else { ' ' }).collect()
    }

    /// The offsets of those around the branches of the `case` with this head.
    fn parentheses_after(&self, head: Span) -> Option<(usize, usize)> {
        let mut tokens = tokens(&self.code, head.end as usize);
        let (open, _) = tokens.next().filter(|(_, token)| *token == "(")?;
        let mut depth = 1;
        let (close, _) = tokens.find(|(_, token)| {
            depth += i32::from(*token == "(") - i32::from(*token == ")");
            depth == 0
        })?;
        Some((open, close))
    }

    /// The checker keeps labels sorted, and a reader expects them as the type has them.
    fn in_written_order(&self, channel: Symbol, labels: &[Symbol], place: Span) -> Vec<Symbol> {
        let cursor = place.start as usize;
        let scope = process_at(&self.files[0], cursor).map(|it| Scope::at(self.files, it, cursor));
        let written = scope.and_then(|scope| scope.choice(channel)).map_or(&[][..], |it| it.2);
        let mut labels = labels.to_vec();
        labels.sort_by_cached_key(|label| written.iter().position(|it| it.label.name == *label));
        labels
    }
}

/// Those of the first file.
pub(crate) fn suggestions(files: &[Parsed], compiled: &Compiled<'_>) -> Vec<Suggestion> {
    let is_finished = are_finished(files);
    let holes = compiled.compilation.inferred.iter();
    let holes = holes.filter(|it| is_writable(it, is_finished) && compiled.is_in_root(it.hole));
    let mut all: Vec<_> = holes.map(|found| filling(found, &files[0])).collect();
    let mut defined = HashSet::new();
    for file in files {
        // A `proc` that does not parse counts too.
        let code = without_comments(file);
        let words: Vec<&str> = tokens(&code, 0).map(|(_, token)| token).collect();
        defined.extend((0..words.len()).filter_map(|at| match words[at..] {
            ["proc", _, "<", "-", name, ..] | ["proc", _, "←", name, ..] => {
                Some(Symbol::new(name))
            }
            _ => None,
        }));
    }
    all.extend(files[0].file.items.iter().filter_map(|item| match &item.kind {
        ItemKind::Decl(decl) if !defined.contains(&decl.name.name) => {
            Some(new_process(decl, item.span, &files[0]))
        }
        _ => None,
    }));
    all
}

fn filling(found: &InferredTime, root: &Parsed) -> Suggestion {
    let edit = Edit { replaces: root.location(found.hole), text: found.time.clone() };
    let closers = root.text()[found.hole.end as usize..].chars().take(2);
    let end = found.hole.end as usize + closers.take_while(|it| "})|>-".contains(*it)).count();
    Suggestion {
        range: found.prefix.start as usize..end,
        fix: QuickFix { title: format!("Fill in `{}`", found.time), edits: vec![edit] },
    }
}

fn new_process(decl: &Decl, item: Span, root: &Parsed) -> Suggestion {
    let types = decl.parameters.types.iter().map(|it| format!("[{it}]"));
    let indices = decl.parameters.indices.iter().map(|it| format!("{{{}}}", it.name));
    let uses = decl.uses.iter().map(|it| format!(" {}", it.name));
    let arguments: String = types.chain(indices).chain(uses).collect();
    let text = format!(
        "{}proc {} <- {}{arguments} = ?",
        line_end(root.text()),
        decl.provides.name,
        decl.name
    );
    // A comment stays at the end of its line.
    let line = root.text()[item.end as usize..].split(['\n', '\r']).next().unwrap_or_default();
    let end = item.end + if line.trim_start().starts_with('%') { line.len() as u32 } else { 0 };
    let edits = vec![Edit { replaces: root.location(Span { start: end, end }), text }];
    Suggestion {
        range: bytes(item),
        fix: QuickFix { title: format!("Write the `proc` of `{}`", decl.name), edits },
    }
}

/// That of the first line.
fn line_end(text: &str) -> &'static str {
    match text.find(['\n', '\r']).map(|at| &text.as_bytes()[at..]) {
        Some([b'\r', b'\n', ..]) => "\r\n",
        Some([b'\r', ..]) => "\r",
        _ => "\n",
    }
}
