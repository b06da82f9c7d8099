//! Reachability over the `#include` edges between parsed files.

use std::collections::{BTreeSet, HashMap};

use crate::document::Parsed;

/// A node is an index into the slice that the graph was built from.
pub(crate) struct IncludeGraph {
    includes: Vec<Vec<usize>>,
    includers: Vec<Vec<usize>>,
}

impl IncludeGraph {
    pub fn new(files: &[Parsed]) -> IncludeGraph {
        let indices: HashMap<&String, usize> =
            files.iter().enumerate().map(|(index, file)| (&file.source.identity, index)).collect();
        let mut includes = vec![Vec::new(); files.len()];
        let mut includers = includes.clone();
        for (includer, file) in files.iter().enumerate() {
            for &included in file.included_identities.iter().filter_map(|it| indices.get(it)) {
                includes[includer].push(included);
                includers[included].push(includer);
            }
        }
        IncludeGraph { includes, includers }
    }

    /// Returns `files` and every file that they include, transitively.
    pub fn find_included(&self, files: impl IntoIterator<Item = usize>) -> BTreeSet<usize> {
        find_reachable(&self.includes, files)
    }

    /// Returns `files` and every file that includes one of them, transitively.
    pub fn find_includers(&self, files: impl IntoIterator<Item = usize>) -> BTreeSet<usize> {
        find_reachable(&self.includers, files)
    }
}

fn find_reachable(edges: &[Vec<usize>], roots: impl IntoIterator<Item = usize>) -> BTreeSet<usize> {
    let (mut reached, mut pending) = (BTreeSet::new(), Vec::from_iter(roots));
    while let Some(node) = pending.pop() {
        if reached.insert(node) {
            pending.extend(&edges[node]);
        }
    }
    reached
}
