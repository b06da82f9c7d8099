//! Finds the cycles among the modules of each folder.

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::path::Path;

use super::modules::{Crate, ModulePath};

/// For each module, the siblings that it imports, with the file and number of each line that does.
type Imports<'a> = BTreeMap<ModulePath, BTreeMap<ModulePath, BTreeSet<(&'a Path, usize)>>>;

const MAX_LINES_SHOWN: usize = 3;

/// A report for each cycle in the crate at `root`. Every module that breaks the rule is in one.
pub fn of(workspace: &Path, root: &str) -> Vec<String> {
    let tree = Crate::read(workspace, Path::new(root));
    let imports = imports(&tree);
    let (mut reports, mut reported) = (Vec::new(), BTreeSet::new());
    for start in imports.keys().filter(|it| it.len() == 1 || tree.modules[*it].is_folder) {
        let Some(cycle) = shortest_cycle(&imports, start) else { continue };
        if !reported.insert(cycle.iter().copied().collect::<BTreeSet<_>>()) {
            continue;
        }
        let names: Vec<_> = cycle.iter().map(|module| module.join("::")).collect();
        let mut report = format!("{}\n", names.join(" -> "));
        for step in cycle.windows(2) {
            for (file, line) in imports[step[0]][step[1]].iter().take(MAX_LINES_SHOWN) {
                let text = tree.text(file);
                let text = text.lines().nth(line - 1).unwrap().trim();
                report += &format!("  {}:{line}: {text}\n", file.display());
            }
        }
        reports.push(report);
    }
    reports
}

/// An import counts between the two modules at which the paths of its ends part.
fn imports<'a>(tree: &'a Crate) -> Imports<'a> {
    let mut imports = Imports::new();
    for (from, module) in &tree.modules {
        for mention in &module.mentions {
            let Some(to) = tree.target(from, &mention.segments) else { continue };
            if let Some(depth) = from.iter().zip(&to).position(|(own, other)| own != other) {
                let siblings = imports.entry(from[..=depth].to_vec()).or_default();
                let lines = siblings.entry(to[..=depth].to_vec()).or_default();
                lines.insert((&module.file, mention.line));
            }
        }
    }
    imports
}

/// It has `start` at both ends.
fn shortest_cycle<'a>(imports: &'a Imports, start: &'a ModulePath) -> Option<Vec<&'a ModulePath>> {
    let (mut ways, mut seen) = (VecDeque::from([vec![start]]), BTreeSet::new());
    while let Some(way) = ways.pop_front() {
        for next in imports.get(way[way.len() - 1]).into_iter().flat_map(BTreeMap::keys) {
            let longer = [&way[..], &[next]].concat();
            if next == start {
                return Some(longer);
            } else if seen.insert(next) {
                ways.push_back(longer);
            }
        }
    }
    None
}
