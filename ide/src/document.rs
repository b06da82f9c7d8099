//! A text that is being edited, the files that it includes, and places in them.

use std::collections::HashSet;
use std::ops::Range;
use std::rc::Rc;

use tstc_frontend::syntax::{self, File, ItemKind};
use tstc_frontend::{Compilation, Observation, Program, Settings, Source, Span};

/// Finds what a source means by `#include "name"`, or says why it cannot.
pub type Includes<'a> = dyn Fn(&Source, &str) -> Result<Source, String> + 'a;

/// The root file of a program. An offset that is given to it must be at the boundary of a character.
#[derive(Clone, Copy)]
pub struct Document<'a> {
    pub(crate) source: &'a Source,
    pub(crate) includes: &'a Includes<'a>,
}

/// Some bytes of the document, or of another file.
#[derive(Clone, Debug)]
pub struct Location {
    pub source: Rc<Source>,
    pub range: Range<usize>,
}

/// A file as far as it parses. Its spans are offsets into its own text.
#[derive(Clone)]
pub(crate) struct Parsed {
    pub source: Rc<Source>,
    pub file: File,
    /// The identity of each file that it includes directly. [`Parsed::of`] leaves this empty.
    pub included_identities: Vec<String>,
}

impl<'a> Document<'a> {
    pub fn new(source: &'a Source, includes: &'a Includes<'a>) -> Document<'a> {
        Document { source, includes }
    }

    /// One in which `#include` is an error.
    pub fn alone(source: &'a Source) -> Document<'a> {
        Document::new(source, &|_, _| Err("there are no files to include from".to_owned()))
    }

    pub(crate) fn text(&self) -> &'a str {
        &self.source.text
    }

    /// The spans of the result are offsets into the text, as far as that goes.
    pub(crate) fn compile(
        &self,
        observer: Option<&mut dyn FnMut(&Observation<'_>)>,
    ) -> Compilation {
        let mut loader = |from: &Source, name: &str| (self.includes)(from, name);
        let mut observe = observer.map(|observe| |seen: &Observation<'_>| observe(seen));
        let mut settings = Settings { loader: Some(&mut loader), ..Settings::default() };
        if let Some(observe) = &mut observe {
            settings.observer = Some(observe);
        }
        tstc_frontend::compile(self.source.clone(), settings)
    }

    /// The declarations whose names resolve, with their sorts and values, whatever errors there are.
    pub(crate) fn resolve(&self) -> Program {
        let mut loader = |from: &Source, name: &str| (self.includes)(from, name);
        tstc_frontend::resolve_names(self.source.clone(), &mut loader)
    }

    /// This file, and then every file that it includes.
    pub(crate) fn parse(&self) -> Vec<Parsed> {
        self.parse_sources(vec![self.source.clone()])
    }

    /// Parses `pending` from last to first, each followed by the files that it includes. No file is repeated.
    pub(crate) fn parse_sources(&self, mut pending: Vec<Source>) -> Vec<Parsed> {
        let (mut parsed, mut seen_identities) = (Vec::new(), HashSet::new());
        while let Some(source) = pending.pop() {
            if seen_identities.insert(source.identity.clone()) {
                let mut next = Parsed::of(source);
                for item in &next.file.items {
                    if let ItemKind::Include(name) = &item.kind
                        && let Ok(included) = (self.includes)(&next.source, name)
                    {
                        next.included_identities.push(included.identity.clone());
                        pending.push(included);
                    }
                }
                parsed.push(next);
            }
        }
        parsed
    }
}

impl Parsed {
    pub fn of(source: Source) -> Parsed {
        Parsed {
            file: syntax::parse(&source.text),
            source: Rc::new(source),
            included_identities: Vec::new(),
        }
    }

    pub fn text(&self) -> &str {
        &self.source.text
    }

    pub fn location(&self, span: Span) -> Location {
        Location { source: self.source.clone(), range: bytes(span) }
    }
}

/// The files of a compilation, to turn its spans into locations.
pub(crate) struct Compiled<'a> {
    pub compilation: &'a Compilation,
    sources: Vec<Rc<Source>>,
}

impl<'a> Compiled<'a> {
    pub fn new(compilation: &'a Compilation) -> Compiled<'a> {
        let files = compilation.sources.files().iter();
        Compiled { compilation, sources: files.map(|it| Rc::new(it.source.clone())).collect() }
    }

    pub fn is_in_root(&self, span: Span) -> bool {
        self.compilation.sources.files()[0].span().contains(span)
    }

    pub fn location(&self, span: Span) -> Location {
        let files = self.compilation.sources.files();
        let at = files.partition_point(|file| file.span().start <= span.start) - 1;
        Location { source: self.sources[at].clone(), range: files[at].range(span) }
    }
}

pub(crate) fn bytes(span: Span) -> Range<usize> {
    span.start as usize..span.end as usize
}

/// Whether a cursor is in `span`, or at either end of it.
pub(crate) fn touches(span: Span, cursor: usize) -> bool {
    (span.start as usize..=span.end as usize).contains(&cursor)
}
