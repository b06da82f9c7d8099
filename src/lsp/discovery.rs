//! Finds the source files under the directories of a workspace.

use std::path::Path;

use tstc_frontend::Source;
use walkdir::{DirEntry, WalkDir};

use crate::sources;

const SOURCE_EXTENSIONS: [&str; 2] = ["tst", "rast"];
const EXCLUDED_DIRECTORIES: [&str; 4] = [".git", ".hg", ".svn", "node_modules"];
/// The file that marks a cache directory, such as Cargo's `target`.
const CACHE_MARKER: &str = "CACHEDIR.TAG";

/// Reads each source file under `root`, following symbolic links and skipping unreadable entries.
///
/// `.gitignore` is not applied: a rename would break an untracked program too.
pub(super) fn read_sources(root: &Path) -> impl Iterator<Item = Source> + use<> {
    let entries = WalkDir::new(root).follow_links(true).sort_by_file_name().into_iter();
    entries
        .filter_entry(|entry| entry.depth() == 0 || !is_excluded_directory(entry))
        .flatten()
        .filter(is_source_file)
        .filter_map(|entry| {
            Some(sources::source(entry.path(), sources::read(entry.path()).ok()?.text()))
        })
}

fn is_excluded_directory(entry: &DirEntry) -> bool {
    entry.file_type().is_dir()
        && (EXCLUDED_DIRECTORIES.iter().any(|name| entry.file_name() == *name)
            || entry.path().join(CACHE_MARKER).exists())
}

fn is_source_file(entry: &DirEntry) -> bool {
    let extension = entry.path().extension().unwrap_or_default();
    entry.file_type().is_file()
        && SOURCE_EXTENSIONS.iter().any(|it| extension.eq_ignore_ascii_case(it))
}
