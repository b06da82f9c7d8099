//! Source texts and positions in them.
//!
//! All files of a program share one range of byte offsets, so a [`Span`] needs no file of its own.

use std::ops::Range;

/// A range of bytes in a [`SourceMap`]. In the first file these are plain offsets into its text.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Span {
    pub start: u32,
    pub end: u32,
}

impl Span {
    pub(crate) fn new(start: usize, end: usize) -> Span {
        Span { start: start as u32, end: end as u32 }
    }

    /// The smallest span that holds both.
    pub fn to(self, other: Span) -> Span {
        Span { start: self.start.min(other.start), end: self.end.max(other.end) }
    }

    pub fn contains(self, other: Span) -> bool {
        self.start <= other.start && other.end <= self.end
    }
}

/// A decoded source text, as the caller hands it to the compiler.
#[derive(Clone, Debug)]
pub struct Source {
    /// The name that messages show.
    pub path: String,
    /// Equal for two paths that reach the same file, so that it is read once.
    pub identity: String,
    pub text: String,
}

impl Source {
    /// A source whose path identifies it.
    pub fn new(path: impl Into<String>, text: impl Into<String>) -> Source {
        let path = path.into();
        Source { identity: path.clone(), path, text: text.into() }
    }
}

/// Every file that a program was read from, the root first.
#[derive(Clone, Debug, Default)]
pub struct SourceMap {
    files: Vec<SourceFile>,
}

#[derive(Clone, Debug)]
pub struct SourceFile {
    pub source: Source,
    start: usize,
    line_starts: Vec<usize>,
}

/// A position as people count it: from one, and in characters.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Location<'a> {
    pub path: &'a str,
    pub line: usize,
    pub column: usize,
}

impl SourceMap {
    /// One file, whose spans are offsets into its text.
    pub fn of(source: Source) -> SourceMap {
        let mut sources = SourceMap::default();
        sources.add(source);
        sources
    }

    pub(crate) fn add(&mut self, source: Source) -> &SourceFile {
        let breaks = source.text.match_indices('\n').map(|(at, _)| at + 1);
        let line_starts = std::iter::once(0).chain(breaks).collect();
        self.files.push(SourceFile { start: self.size(), source, line_starts });
        &self.files[self.files.len() - 1]
    }

    /// The offsets in use. A gap of one after each file gives its end a position of its own.
    pub(crate) fn size(&self) -> usize {
        self.files.last().map_or(0, |file| file.start + file.source.text.len() + 1)
    }

    pub fn files(&self) -> &[SourceFile] {
        &self.files
    }

    pub(crate) fn file_of(&self, span: Span) -> &SourceFile {
        let after = self.files.partition_point(|file| file.start <= span.start as usize);
        &self.files[after - 1]
    }

    /// Where `span` starts.
    pub fn locate(&self, span: Span) -> Location<'_> {
        let file = self.file_of(span);
        let offset = file.range(span).start;
        let line = file.line_of(offset);
        let column = file.source.text[file.line_starts[line]..offset].chars().count();
        Location { path: &file.source.path, line: line + 1, column: column + 1 }
    }

    pub fn text(&self, span: Span) -> &str {
        let file = self.file_of(span);
        &file.source.text[file.range(span)]
    }
}

impl SourceFile {
    /// The bytes of this file's text that `span` covers.
    pub fn range(&self, span: Span) -> Range<usize> {
        let local =
            |offset: u32| self.source.text.floor_char_boundary(offset as usize - self.start);
        local(span.start)..local(span.end)
    }

    pub fn span(&self) -> Span {
        Span::new(self.start, self.start + self.source.text.len())
    }

    /// The line that holds a byte of the text, counted from zero.
    pub(crate) fn line_of(&self, offset: usize) -> usize {
        self.line_starts.partition_point(|&start| start <= offset) - 1
    }

    pub(crate) fn line_range(&self, line: usize) -> Range<usize> {
        self.line_starts[line]
            ..self.line_starts.get(line + 1).copied().unwrap_or(self.source.text.len())
    }
}

impl std::fmt::Display for Location<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{}:{}:{}", self.path, self.line, self.column)
    }
}
