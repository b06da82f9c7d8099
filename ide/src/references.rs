//! Finds every occurrence of a name, and changes them all.

use std::collections::HashMap;
use std::ops::Range;

use tstc_frontend::syntax::is_name_character;
use tstc_frontend::{Source, Span};

use crate::code::{tokens, without_comments};
use crate::definition;
use crate::document::{Document, Location, Parsed, bytes};
use crate::fixes::Edit;
use crate::include_graph::IncludeGraph;
use crate::names::{self, Entity, Globals, Occurrence};

/// Returns the files of the workspace. It is called only for a name that other files can refer to.
pub type ListSources<'a> = dyn Fn() -> Vec<Source> + 'a;

#[derive(Debug)]
pub struct Reference {
    pub location: Location,
    pub is_declaration: bool,
}

/// A name, with all the files that may mention it.
struct Search {
    name: Occurrence,
    files: Vec<Parsed>,
    /// Every name of each file.
    names: Vec<Vec<Occurrence>>,
}

impl Document<'_> {
    /// In this program, and in each program of `workspace` that shares a file with a reference.
    pub fn references(&self, cursor: usize, workspace: &ListSources<'_>) -> Vec<Reference> {
        let Some(search) = self.search(cursor, workspace) else { return Vec::new() };
        let found = search.files.iter().enumerate().flat_map(|(at, file)| {
            let reference = |it: Occurrence| Reference {
                location: file.location(it.span),
                is_declaration: it.is_declaration,
            };
            search.found_in(at).map(reference)
        });
        found.collect()
    }

    /// The name at `cursor`, or why it cannot be renamed.
    pub fn renamable(
        &self,
        cursor: usize,
        workspace: &ListSources<'_>,
    ) -> Result<Range<usize>, String> {
        Ok(bytes(self.renaming(cursor, workspace)?.name.span))
    }

    /// Changes all the [references](Self::references), or says why that would change the program's meaning.
    pub fn rename(
        &self,
        cursor: usize,
        new: &str,
        workspace: &ListSources<'_>,
    ) -> Result<Vec<Edit>, String> {
        let search = self.renaming(cursor, workspace)?;
        if !new.chars().all(is_name_character)
            || new.chars().next().is_none_or(|it| it.is_ascii_digit())
        {
            return Err(format!("`{new}` is no name"));
        }
        let mut edits = Vec::new();
        let renamed = search.files.iter().enumerate().map(|(at, file)| {
            let (mut text, mut done) = (String::new(), 0);
            for Occurrence { span, .. } in search.found_in(at) {
                text.extend([&file.text()[done..span.start as usize], new]);
                done = span.end as usize;
                edits.push(Edit { replaces: file.location(span), text: new.to_owned() });
            }
            Parsed::of(Source { text: text + &file.text()[done..], ..(*file.source).clone() })
        });
        let renamed: Vec<Parsed> = renamed.collect();
        if search
            .files
            .iter()
            .zip(&renamed)
            .any(|(old, new)| old.file.errors.len() != new.file.errors.len())
        {
            return Err(format!("`{new}` is a keyword"));
        }
        match self.find_conflict(&search, &renamed, new) {
            None => Ok(edits),
            Some(0) => Err(format!("`{new}` is already in use here")),
            Some(file) => {
                Err(format!("`{new}` is already in use in `{}`", renamed[file].source.path))
            }
        }
    }

    fn search(&self, cursor: usize, workspace: &ListSources<'_>) -> Option<Search> {
        let search = Search::new(self.parse(), cursor)?;
        if matches!(search.name.entity, Entity::Local(..)) {
            return Some(search);
        }
        let mut sources = workspace();
        // A file without an `#include` matters only if another file includes it, which loads it.
        sources.retain(|source| source.text.contains("include"));
        sources.push(self.source.clone());
        let all_files = self.parse_sources(sources);
        let graph = IncludeGraph::new(&all_files);
        let mut selected = graph.find_included([0]);
        // An added program may have a reference in a file that yet another program includes.
        loop {
            let files = selected.iter().map(|&index| all_files[index].clone()).collect();
            let search = Search::new(files, cursor)?;
            let referring = (selected.iter().enumerate())
                .filter(|(file, _)| search.found_in(*file).next().is_some())
                .map(|(_, index)| *index);
            let reached = graph.find_included(graph.find_includers(referring));
            if reached.is_subset(&selected) {
                return Some(search);
            }
            selected.extend(reached);
        }
    }

    fn renaming(&self, cursor: usize, workspace: &ListSources<'_>) -> Result<Search, String> {
        let search = self.search(cursor, workspace).ok_or("there is no name here")?;
        let old = &self.text()[bytes(search.name.span)];
        if !(0..search.files.len()).any(|at| search.found_in(at).any(|it| it.is_declaration)) {
            return Err(format!("this program does not define `{old}`"));
        }
        match search.name.entity {
            Entity::Local(..) => return Ok(search),
            Entity::Value(name)
                if definition::value(&search.files, name).is_some_and(|(_, it)| it.is_extern()) =>
            {
                return Err(format!("`{old}` is the name of a function of C"));
            }
            _ => {}
        }
        match search.files.iter().find(|file| has_unparsed(file, old)) {
            Some(file) => Err(format!(
                "`{old}` stands in a declaration of `{}` that does not parse",
                file.source.path
            )),
            None => Ok(search),
        }
    }

    /// Returns the index of a file in which `new_name` captures or clashes with another name.
    fn find_conflict(&self, search: &Search, renamed: &[Parsed], new_name: &str) -> Option<usize> {
        let (before, after) = (sharing(&search.names), sharing(&every_name(renamed)));
        if before != after {
            // One of the two occurrences that have come to share an entity is not a renamed one.
            let files = search.names.iter().enumerate();
            let owners: Vec<_> =
                files.flat_map(|(file, names)| names.iter().map(move |it| (file, it))).collect();
            let changed = before.iter().zip(&after).enumerate().find(|(_, (old, new))| old != new);
            let pair = changed.into_iter().flat_map(|(index, (_, first))| [index, *first]);
            let other = (pair.filter_map(|index| owners.get(index)))
                .find(|(_, name)| name.entity != search.name.entity);
            return Some(other.map_or(0, |(file, _)| *file));
        }
        // Names that clash can be an error though neither is used.
        let mut candidates = (0..renamed.len())
            .filter(|&file| file == 0 || search.files[file].text().contains(new_name));
        candidates.find(|&file| {
            let document = Document { source: &search.files[file].source, ..*self };
            document.is_broken_by(&renamed[file], renamed)
        })
    }

    /// Whether this document has more errors as `renamed_root`, with `renamed` in place of its includes.
    fn is_broken_by(&self, renamed_root: &Parsed, renamed: &[Parsed]) -> bool {
        let includes = |from: &Source, name: &str| {
            let old = (self.includes)(from, name)?;
            Ok(renamed
                .iter()
                .find(|it| it.source.identity == old.identity)
                .map_or(old, |it| (*it.source).clone()))
        };
        let errors =
            |document: &Document<'_>| document.compile(None).result.err().map_or(0, |it| it.len());
        errors(&Document::new(&renamed_root.source, &includes)) > errors(self)
    }
}

impl Search {
    fn new(files: Vec<Parsed>, cursor: usize) -> Option<Search> {
        Some(Search { name: names::at(&files, cursor)?, names: every_name(&files), files })
    }

    fn found_in(&self, file: usize) -> impl Iterator<Item = Occurrence> {
        let is_in_reach = file == 0 || !matches!(self.name.entity, Entity::Local(..));
        self.names[file]
            .iter()
            .copied()
            .filter(move |it| is_in_reach && it.entity == self.name.entity)
    }
}

fn every_name(files: &[Parsed]) -> Vec<Vec<Occurrence>> {
    let globals = Globals::of(files);
    files.iter().map(|file| globals.occurrences(file)).collect()
}

/// For each name, the position of the first that stands for the same thing. A renaming must keep that.
fn sharing(names: &[Vec<Occurrence>]) -> Vec<usize> {
    let all = names.iter().enumerate().flat_map(|(file, names)| {
        names
            .iter()
            .map(move |it| (it.entity, matches!(it.entity, Entity::Local(..)).then_some(file)))
    });
    let mut first = HashMap::new();
    all.enumerate().map(|(at, entity)| *first.entry(entity).or_insert(at)).collect()
}

fn has_unparsed(parsed: &Parsed, word: &str) -> bool {
    let items = parsed.file.items.iter().map(|it| it.span);
    let spans: Vec<Span> = items.chain(parsed.file.definitions.iter().map(|it| it.span)).collect();
    !parsed.file.errors.is_empty()
        && tokens(&without_comments(parsed), 0)
            .any(|(at, token)| token == word && !spans.iter().any(|it| bytes(*it).contains(&at)))
}
