//! Writes a library's header.

use super::processes::Process;
use super::{Library, distinct};
use crate::Externs;
use crate::link::Linked;
use tstc_ir::Sort;

const COMMON: &str = include_str!("header.h");
/// The lines of that file which give way to those of the library.
const LIBRARIES_MARK: &str = " -lm -pthread";
const PROCESSES_MARK: &str = "/* The processes go here. */\n";

pub(super) fn text(library: &Library, externs: &Externs) -> String {
    let names = Vec::from_iter(library.processes.iter().map(|it| it.name.as_str()));
    let openers = library.processes.iter().zip(distinct(&names, |_| false));
    let mut parts = Vec::from_iter(openers.map(|(process, name)| opener(library, process, &name)));
    if !library.types.is_empty() {
        let types = library.types.iter().map(|it| format!("    {it}"));
        parts.insert(
            0,
            comment(
                ["Their types mention these:".to_owned(), String::new()].into_iter().chain(types),
            ),
        );
    }
    let needed = externs.libraries.iter().filter_map(|library| match library {
        Linked::Named(name) => Some(format!(" -l{name}")),
        Linked::Shared(path) => {
            Some(format!(" {}", harmless(&path.file_name()?.to_string_lossy())))
        }
        Linked::Static(_) => None,
    });
    let common = library
        .named(COMMON)
        .replace(LIBRARIES_MARK, &(String::from_iter(needed) + LIBRARIES_MARK));
    common.replace(PROCESSES_MARK, &parts.join("\n"))
}

/// A function that opens one process, with a parameter for each index.
fn opener(library: &Library, process: &Process, c_name: &str) -> String {
    let prefix = &library.name;
    let names = Vec::from_iter(process.indices.iter().map(|(name, _)| name.as_str()));
    let (mut parameters, mut indices) = (String::new(), Vec::new());
    // The prefix keeps them apart from the keywords and the macros of C.
    for (name, (_, sort)) in distinct(&names, |_| false).iter().zip(&process.indices) {
        let (c_type, maker) = match sort {
            Sort::Float => ("double", "float"),
            Sort::Bool => ("bool", "bool"),
            _ => ("int64_t", "whole"),
        };
        parameters += &format!("{c_type} index_{name}, ");
        indices.push(format!("{prefix}_{maker}(index_{name})"));
    }
    let (array, first) = match indices.is_empty() {
        true => (String::new(), "NULL"),
        false => (
            format!("    const {prefix}_message indices[] = {{{}}};\n", indices.join(", ")),
            "indices",
        ),
    };
    let blank = (!process.comment.is_empty()).then(String::new);
    let lines = process
        .comment
        .iter()
        .cloned()
        .chain(blank)
        .chain([format!("    {}", process.declaration)]);
    format!(
        "{}static inline {prefix}_status {prefix}_open_{c_name}(\n    \
         {prefix}_session **session, {parameters}const {prefix}_options *options) {{\n\
         {array}    return {prefix}_open(session, {}, {first}, {}, options);\n}}\n",
        comment(lines),
        string(&process.name),
        indices.len(),
    )
}

fn comment(lines: impl Iterator<Item = String>) -> String {
    let lines = Vec::from_iter(lines.map(|line| harmless(&line)));
    if let [line] = &lines[..] {
        return format!("/* {} */\n", line.trim());
    }
    let starred = lines.iter().map(|line| format!(" * {line}").trim_end().to_owned() + "\n");
    format!("/*\n{} */\n", String::from_iter(starred))
}

/// With nothing that ends a comment, or that a compiler warns of in one.
fn harmless(text: &str) -> String {
    let is_unseen = |it: char| {
        it.is_control() || matches!(it, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
    };
    text.replace(is_unseen, " ").replace("*/", "* /").replace("/*", "/ *").replace("??/", "?? /")
}

fn string(name: &str) -> String {
    let escaped = name
        .bytes()
        .map(|it| if it.is_ascii() { char::from(it).to_string() } else { format!("\\{it:o}") });
    format!("\"{}\"", String::from_iter(escaped))
}
