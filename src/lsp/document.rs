//! The open documents, the files that they include, and the directories of the workspace.

use std::cell::RefCell;
use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;
use std::path::{Path, PathBuf};

use line_index::WideLineCol;
use tstc_frontend::Source;
use tstc_ide::Problem;

use super::lines::Lines;
use super::{discovery, uri};
use crate::sources;

/// The open documents, which stand in for their files on disk.
#[derive(Default)]
pub(super) struct Workspace {
    documents: BTreeMap<String, Document>,
    root_directories: BTreeSet<PathBuf>,
}

#[derive(Clone)]
pub(super) struct Document {
    pub uri: String,
    pub source: Source,
    pub version: Option<i64>,
    lines: Lines,
}

/// What a check found at an `#include`.
pub(super) struct Inclusion {
    /// The file that says it, without its text.
    from: Source,
    name: String,
    found: Result<Source, String>,
}

impl Inclusion {
    /// Whether a check would find the same again. A file's times are too coarse to tell.
    pub fn holds_in(&self, workspace: &Workspace) -> bool {
        match (&self.found, workspace.include(&self.from, &self.name)) {
            (Ok(old), Ok(new)) => old.identity == new.identity && old.text == new.text,
            (Err(old), Err(new)) => *old == new,
            _ => false,
        }
    }
}

impl Workspace {
    pub fn add_root(&mut self, uri: &str) {
        self.root_directories.extend(uri::to_path(uri));
    }

    pub fn remove_root(&mut self, uri: &str) {
        if let Some(directory) = uri::to_path(uri) {
            self.root_directories.remove(&directory);
        }
    }

    pub fn open(&mut self, document: Document) {
        self.documents.insert(document.uri.clone(), document);
    }

    pub fn close(&mut self, uri: &str) {
        self.documents.remove(uri);
    }

    pub fn get(&self, uri: &str) -> Option<&Document> {
        self.documents.get(uri)
    }

    pub fn get_mut(&mut self, uri: &str) -> Option<&mut Document> {
        self.documents.get_mut(uri)
    }

    /// Finds out again which file each document is. Returns the URIs of those that are another.
    pub fn follow_links(&mut self) -> Vec<String> {
        let mut moved = Vec::new();
        for (uri, document) in &mut self.documents {
            let identity = Document::new(uri, String::new()).source.identity;
            if identity != document.source.identity {
                document.source.identity = identity;
                moved.push(uri.clone());
            }
        }
        moved
    }

    /// Puts a question about `document` to the editor layer.
    pub fn ask<T>(
        &self,
        document: &Document,
        question: impl FnOnce(tstc_ide::Document<'_>) -> T,
    ) -> T {
        question(tstc_ide::Document::new(&document.source, &|from, name| self.include(from, name)))
    }

    /// The errors of `document`, and the files that they depend on.
    pub fn check(&self, document: &Document) -> (Vec<Problem>, Vec<Inclusion>) {
        let inclusions = RefCell::new(BTreeMap::new());
        let includes = |from: &Source, name: &str| {
            let mut known = inclusions.borrow_mut();
            let inclusion =
                known.entry((from.identity.clone(), name.to_owned())).or_insert_with(|| {
                    let (path, identity) = (from.path.clone(), from.identity.clone());
                    let (found, from) =
                        (self.include(from, name), Source { path, identity, text: String::new() });
                    Inclusion { from, name: name.to_owned(), found }
                });
            inclusion.found.clone()
        };
        let problems = tstc_ide::Document::new(&document.source, &includes).problems();
        (problems, inclusions.into_inner().into_values().collect())
    }

    /// Returns the open documents, and the closed source files under each root directory.
    ///
    /// If `document` is outside all of those, its own directory is searched too.
    pub fn list_sources(&self, document: &Document) -> Vec<Source> {
        let mut roots: Vec<&Path> = self.root_directories.iter().map(PathBuf::as_path).collect();
        let path = uri::to_path(&document.uri);
        if let Some(path) = &path
            && !roots.iter().any(|root| path.starts_with(root))
        {
            roots.extend(path.parent());
        }
        let on_disk = roots.into_iter().flat_map(discovery::read_sources);
        let closed = on_disk.filter(|source| self.opened(source).is_none());
        closed.chain(self.documents.values().map(|it| it.source.clone())).collect()
    }

    fn include(&self, from: &Source, name: &str) -> Result<Source, String> {
        let on_disk = sources::include(from, name)?;
        Ok(self.opened(&on_disk).map_or(on_disk, |it| it.source.clone()))
    }

    /// The open document of this file, or else one that is made for it.
    pub fn document_of(&self, source: &Source) -> Document {
        let made = || Document::of(uri::of(&source.identity), source.clone());
        self.opened(source).cloned().unwrap_or_else(made)
    }

    fn opened(&self, source: &Source) -> Option<&Document> {
        self.documents.values().find(|it| it.source.identity == source.identity)
    }
}

impl Document {
    pub fn new(uri: &str, text: String) -> Document {
        let source = match uri::to_path(uri) {
            Some(path) => sources::source(&path, text),
            None => Source::new(uri, text),
        };
        Document::of(uri.to_owned(), source)
    }

    fn of(uri: String, source: Source) -> Document {
        Document { uri, lines: Lines::new(&source.text), source, version: None }
    }

    pub fn text(&self) -> &str {
        &self.source.text
    }

    pub fn replace(&mut self, range: Range<usize>, text: &str) {
        self.source.text.replace_range(range, text);
        self.lines = Lines::new(self.text());
    }

    pub fn offset(&self, position: WideLineCol) -> usize {
        self.lines.offset(self.text(), position)
    }

    pub fn position(&self, offset: usize) -> WideLineCol {
        self.lines.position(self.text(), offset)
    }
}
