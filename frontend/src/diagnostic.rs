//! Errors as data, and their rendering beside the source.

use std::sync::Arc;

use annotate_snippets::{AnnotationKind, Group, Level, Origin, Renderer, Snippet};

use crate::source::{SourceMap, Span};
use crate::symbol::Symbol;

/// One reason to reject a program.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Diagnostic {
    pub title: String,
    /// Where the fault is. Its message may be empty.
    pub primary: Label,
    /// Other places that explain it.
    pub related: Vec<Label>,
    pub notes: Vec<Note>,
    /// Behind one pointer, since many results have room for a whole error.
    pub(crate) fixes: Arc<Vec<Fix>>,
    /// Whether another time somewhere in the types might mend it.
    pub(crate) is_about_time: bool,
    /// Whether it may only follow from an error that a later pass finds, and is dropped if one does.
    pub(crate) is_doubtful: bool,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Label {
    pub span: Span,
    pub message: String,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Note {
    /// A fact that explains the error.
    Note(String),
    /// A change that would mend it.
    Help(String),
}

/// A change to the source that an editor can offer for an error.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Fix {
    /// Puts each text in the place of its span.
    Replace { title: String, edits: Vec<(Span, String)> },
    /// Adds branches to the `case` that the error is at.
    AddBranches { channel: Symbol, labels: Vec<Symbol> },
    /// Writes a `case` in the place of the `?` that the error is at.
    WriteCase { channel: Symbol, labels: Vec<Symbol> },
}

pub(crate) type Checked<T> = Result<T, Diagnostic>;

/// Labels further apart than this many bytes get excerpts of their own.
const NEARBY: u32 = 16_000;
/// How many bytes of a long line an excerpt keeps on each side of its labels.
const MARGIN: usize = 1_000;

impl Diagnostic {
    pub fn new(span: Span, title: impl Into<String>) -> Diagnostic {
        let primary = Label { span, message: String::new() };
        Diagnostic {
            title: title.into(),
            primary,
            related: Vec::new(),
            notes: Vec::new(),
            fixes: Arc::default(),
            is_about_time: false,
            is_doubtful: false,
        }
    }

    /// The likeliest first.
    pub fn fixes(&self) -> &[Fix] {
        &self.fixes
    }

    pub(crate) fn fixed_by(mut self, fixes: impl IntoIterator<Item = Fix>) -> Diagnostic {
        Arc::make_mut(&mut self.fixes).extend(fixes);
        self
    }

    /// Sets the words under the primary span.
    pub(crate) fn saying(mut self, message: impl Into<String>) -> Diagnostic {
        self.primary.message = message.into();
        self
    }

    pub fn label(mut self, span: Span, message: impl Into<String>) -> Diagnostic {
        self.related.push(Label { span, message: message.into() });
        self
    }

    pub fn note(mut self, text: impl Into<String>) -> Diagnostic {
        self.notes.push(Note::Note(text.into()));
        self
    }

    pub fn help(mut self, text: impl Into<String>) -> Diagnostic {
        self.notes.push(Note::Help(text.into()));
        self
    }

    /// Adds a label, unless there is one at `span` already.
    pub(crate) fn label_once(self, span: Span, message: String) -> Diagnostic {
        let is_taken =
            self.primary.span == span || self.related.iter().any(|label| label.span == span);
        if is_taken { self } else { self.label(span, message) }
    }

    /// All its words: the title, the labels and the notes.
    pub(crate) fn texts(&self) -> impl Iterator<Item = &str> {
        let labels = self.related.iter().chain([&self.primary]).map(|label| &label.message);
        let notes = self.notes.iter().map(|(Note::Note(text) | Note::Help(text))| text);
        labels.chain(notes).chain([&self.title]).map(String::as_str)
    }

    pub(crate) fn replace_text(&mut self, from: &str, to: &str) {
        let labels =
            self.related.iter_mut().chain([&mut self.primary]).map(|label| &mut label.message);
        let notes = self.notes.iter_mut().map(|(Note::Note(text) | Note::Help(text))| text);
        labels
            .chain(notes)
            .chain([&mut self.title])
            .for_each(|text| *text = text.replace(from, to));
    }

    /// One fault often shows in every branch of a process, and is reported for the first only.
    pub(crate) fn add_unless_repeated(self, errors: &mut Vec<Diagnostic>) {
        if errors.iter().take(64).all(|earlier| earlier.title != self.title) {
            errors.push(self);
        }
    }

    /// Offers the candidate that is closest to a misspelt name, if any is close.
    pub(crate) fn suggest(
        self,
        wrong: Symbol,
        candidates: impl IntoIterator<Item = Symbol>,
    ) -> Diagnostic {
        let span = self.primary.span;
        let is_at_name = (span.end - span.start) as usize == wrong.as_str().len();
        let wrong = wrong.as_str().to_lowercase();
        let allowed = wrong.len().div_ceil(3).min(4);
        let closest = candidates
            .into_iter()
            .filter(|name| {
                name.as_str().len().abs_diff(wrong.len()) <= allowed && wrong.len() <= 200
            })
            .map(|name| (strsim::osa_distance(&wrong, &name.as_str().to_lowercase()), name))
            .min();
        match closest {
            Some((distance, name)) if distance <= allowed && distance < wrong.len() => {
                let (title, edits) = (format!("Write `{name}`"), vec![(span, name.to_string())]);
                self.help(format!("did you mean `{name}`?"))
                    .fixed_by(is_at_name.then_some(Fix::Replace { title, edits }))
            }
            _ => self,
        }
    }

    /// The message as a terminal shows it, without a final line break.
    pub fn render(&self, sources: &SourceMap, colour: bool) -> String {
        let mut group = Group::with_title(Level::ERROR.primary_title(self.title.as_str()));
        for cluster in self.clusters(sources) {
            group = self.add_excerpt(group, &cluster, sources);
        }
        for note in &self.notes {
            group = group.element(match note {
                Note::Note(text) => Level::NOTE.message(text.as_str()),
                Note::Help(text) => Level::HELP.message(text.as_str()),
            });
        }
        let renderer = if colour { Renderer::styled() } else { Renderer::plain() };
        let rendered = renderer.render(&[group]);
        // An excerpt that follows its own origin has an empty heading.
        rendered.lines().filter(|line| line.trim() != ":::").collect::<Vec<_>>().join("\n")
    }

    /// Groups of labels that are close together, so that the cost does not depend on the file's size.
    fn clusters(&self, sources: &SourceMap) -> Vec<Vec<&Label>> {
        let mut clusters: Vec<Vec<&Label>> = Vec::new();
        for label in std::iter::once(&self.primary).chain(&self.related) {
            let file = sources.file_of(label.span).span();
            let is_near = |first: &Label| {
                file.contains(first.span) && first.span.start.abs_diff(label.span.start) <= NEARBY
            };
            match clusters.iter_mut().find(|cluster| is_near(cluster[0])) {
                Some(cluster) => cluster.push(label),
                None => clusters.push(vec![label]),
            }
        }
        clusters
    }

    fn add_excerpt<'a>(
        &self,
        group: Group<'a>,
        labels: &[&'a Label],
        sources: &'a SourceMap,
    ) -> Group<'a> {
        let file = sources.file_of(labels[0].span);
        let text = &file.source.text;
        let whole =
            file.range(labels.iter().fold(labels[0].span, |span, label| span.to(label.span)));
        let first_line = file.line_of(whole.start);
        let line_start = file.line_range(first_line).start;
        let start = line_start.max(text.floor_char_boundary(whole.start.saturating_sub(MARGIN)));
        let end = file
            .line_range(file.line_of(whole.end))
            .end
            .min(text.floor_char_boundary(whole.end + MARGIN));
        let annotations = labels.iter().map(|&label| {
            let is_primary = std::ptr::eq(label, &self.primary);
            let kind = if is_primary { AnnotationKind::Primary } else { AnnotationKind::Context };
            let range = file.range(label.span);
            let message = Some(label.message.as_str()).filter(|message| !message.is_empty());
            kind.span(range.start - start..range.end - start).label(message)
        });
        let snippet =
            Snippet::source(&text[start..end]).line_start(first_line + 1).annotations(annotations);
        if start == line_start {
            return group.element(snippet.path(file.source.path.as_str()));
        }
        // The excerpt starts inside its line, so it cannot tell the column itself.
        let place = sources.locate(labels[0].span);
        group
            .element(Origin::path(place.path).line(place.line).char_column(place.column))
            .element(snippet)
    }
}

/// "`a`, `b` and `c`", cut short when there are many.
pub(crate) fn quoted_list(names: impl IntoIterator<Item = Symbol>) -> String {
    const SHOWN: usize = 8;
    let mut items: Vec<String> = names.into_iter().map(|name| format!("`{name}`")).collect();
    if items.len() > SHOWN {
        let hidden = items.len() - (SHOWN - 1);
        items.truncate(SHOWN - 1);
        items.push(format!("{hidden} more"));
    }
    join_words(&items, "and")
}

pub(crate) fn join_words(items: &[String], conjunction: &str) -> String {
    match items {
        [] => "nothing".to_owned(),
        [only] => only.clone(),
        [most @ .., last] => format!("{} {conjunction} {last}", most.join(", ")),
    }
}

/// "1 channel", "2 channels".
pub(crate) fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
