//! The front end's errors, as an editor shows them.

use std::cell::LazyCell;
use std::ops::Range;

use tstc_frontend::syntax::ItemKind;
use tstc_frontend::{Diagnostic, Note, Span};

use crate::document::{Compiled, Document, Location, Parsed, bytes};
use crate::fixes::{Mender, QuickFix};

#[derive(Debug)]
pub struct Problem {
    pub range: Range<usize>,
    /// The title, and then a line for the label and for each note. Backquotes mark the code in it.
    pub message: String,
    pub related: Vec<(Location, String)>,
    /// The likeliest first.
    pub fixes: Vec<QuickFix>,
}

impl Document<'_> {
    /// One in an included file stands at the `#include` that leads to it.
    pub fn problems(&self) -> Vec<Problem> {
        let compilation = self.compile(None);
        if compilation.result.is_ok() {
            return Vec::new();
        }
        of(self, &self.parse(), &Compiled::new(&compilation))
    }
}

pub(crate) fn of(
    document: &Document<'_>,
    files: &[Parsed],
    compiled: &Compiled<'_>,
) -> Vec<Problem> {
    let Err(errors) = &compiled.compilation.result else { return Vec::new() };
    // That parses each included file again, and only an error in one of them needs it.
    let includes = LazyCell::new(|| includes(document, &files[0]));
    let mender = Mender::new(files, compiled);
    let problem = |error: &Diagnostic| {
        let Location { source, mut range } = compiled.location(error.primary.span);
        let (mut message, mut related) = (message(error), Vec::from_iter(&error.related));
        let mut fixes = Vec::new();
        if compiled.is_in_root(error.primary.span) {
            fixes = mender.fixes(error);
        } else {
            let include = includes.iter().find(|(_, reached)| reached.contains(&source.identity));
            range = include.map_or(0..0, |(span, _)| bytes(*span));
            message =
                format!("{}: {message}", compiled.compilation.sources.locate(error.primary.span));
            related.insert(0, &error.primary);
        }
        let related = related.into_iter().map(|label| {
            let message = if label.message.is_empty() { &error.title } else { &label.message };
            (compiled.location(label.span), message.clone())
        });
        Problem { range, message, related: related.collect(), fixes }
    };
    errors.iter().map(problem).collect()
}

fn message(error: &Diagnostic) -> String {
    let label = Some(error.primary.message.clone()).filter(|it| !it.is_empty());
    let notes = error.notes.iter().map(|note| match note {
        Note::Note(text) => format!("note: {text}"),
        Note::Help(text) => format!("help: {text}"),
    });
    [error.title.clone()].into_iter().chain(label).chain(notes).collect::<Vec<_>>().join("\n")
}

/// Each `#include` of `root`, with the identities of the files that it brings in.
fn includes(document: &Document<'_>, root: &Parsed) -> Vec<(Span, Vec<String>)> {
    let reached = root.file.items.iter().filter_map(|item| {
        let ItemKind::Include(name) = &item.kind else { return None };
        let source = (document.includes)(&root.source, name).ok()?;
        let files = Document { source: &source, ..*document }.parse();
        Some((item.span, files.iter().map(|it| it.source.identity.clone()).collect()))
    });
    reached.collect()
}
