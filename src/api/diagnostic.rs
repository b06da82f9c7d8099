//! The reasons for a rejection, and places in a source.

use std::fmt;
use std::sync::Arc;

use tstc_frontend::{Note, SourceMap, Span};

/// One reason to reject a program. It prints as `tstc check` shows it, beside the source.
///
/// ```
/// let source = "type t = +{ more : u }";
/// let error = tstc::Checker::new().check_text("t.tst", source).unwrap_err();
/// let [diagnostic] = error.diagnostics() else { panic!("there is one fault") };
/// assert!(diagnostic.message().contains("`u`"));
/// assert_eq!(diagnostic.primary().start().to_string(), "t.tst:1:20");
/// ```
#[derive(Clone)]
pub struct Diagnostic {
    inner: tstc_frontend::Diagnostic,
    sources: Arc<SourceMap>,
}

/// A stretch of source, with what a [`Diagnostic`] says about it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Label<'a> {
    start: Location<'a>,
    end: Location<'a>,
    message: &'a str,
}

/// A position in a source. It prints as `FILE:LINE:COLUMN`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Location<'a>(tstc_frontend::Location<'a>);

impl Diagnostic {
    pub(super) fn new(inner: tstc_frontend::Diagnostic, sources: Arc<SourceMap>) -> Diagnostic {
        Diagnostic { inner, sources }
    }

    /// What is wrong, in one line.
    pub fn message(&self) -> &str {
        &self.inner.title
    }

    /// Where the fault is.
    pub fn primary(&self) -> Label<'_> {
        self.label(&self.inner.primary)
    }

    /// Other places that explain it.
    pub fn related(&self) -> impl Iterator<Item = Label<'_>> {
        self.inner.related.iter().map(|label| self.label(label))
    }

    /// Facts that explain it.
    pub fn notes(&self) -> impl Iterator<Item = &str> {
        self.inner.notes.iter().filter_map(|note| match note {
            Note::Note(text) => Some(text.as_str()),
            Note::Help(_) => None,
        })
    }

    /// Changes that would mend it.
    pub fn help(&self) -> impl Iterator<Item = &str> {
        self.inner.notes.iter().filter_map(|note| match note {
            Note::Help(text) => Some(text.as_str()),
            Note::Note(_) => None,
        })
    }

    /// The text that `Display` gives, with a terminal's colours.
    pub fn to_coloured_string(&self) -> String {
        self.inner.render(&self.sources, true)
    }

    fn label<'a>(&'a self, label: &'a tstc_frontend::Label) -> Label<'a> {
        let after = Span { start: label.span.end, ..label.span };
        let [start, end] = [label.span, after].map(|span| Location::of(span, &self.sources));
        Label { start, end, message: &label.message }
    }
}

impl<'a> Label<'a> {
    /// Its first character.
    pub fn start(&self) -> Location<'a> {
        self.start
    }

    /// The position after its last character.
    pub fn end(&self) -> Location<'a> {
        self.end
    }

    /// The words under it, which may be empty.
    pub fn message(&self) -> &'a str {
        self.message
    }
}

impl<'a> Location<'a> {
    pub(super) fn of(span: Span, sources: &'a SourceMap) -> Location<'a> {
        Location(sources.locate(span))
    }

    /// The file, as messages name it.
    pub fn file(&self) -> &'a str {
        self.0.path
    }

    /// Counted from one.
    pub fn line(&self) -> usize {
        self.0.line
    }

    /// Counted from one, in characters.
    pub fn column(&self) -> usize {
        self.0.column
    }
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.inner.render(&self.sources, false))
    }
}

impl fmt::Debug for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}", self.primary().start(), self.message())
    }
}

impl fmt::Display for Location<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}
