//! Reads the symbols of object files and libraries.

use super::SYSTEM;
use super::flags::System;
use super::workshop::Workshop;
use crate::Error;
use object::{File, Object, ObjectSymbol, SymbolKind};
use std::collections::BTreeSet;
use std::ffi::OsString;
use std::path::Path;

/// The global symbols of a file, without their versions.
#[derive(Default)]
pub(super) struct SymbolTable {
    pub functions: BTreeSet<String>,
    pub variables: BTreeSet<String>,
    pub undefined: BTreeSet<String>,
}

impl SymbolTable {
    pub fn read(workshop: &Workshop, path: &Path, is_shared: bool) -> Result<SymbolTable, Error> {
        let mut arguments = vec![OsString::from("-gP"), std::path::absolute(path)?.into()];
        if is_shared && SYSTEM == System::Linux {
            arguments.push("-D".into());
        }
        let mut table = SymbolTable::default();
        // POSIX specifies `NAME TYPE VALUE SIZE` for a symbol, and `ARCHIVE[MEMBER]:` for a member.
        for line in String::from_utf8_lossy(&workshop.tool("nm", &arguments)?).lines() {
            let mut fields = line.split_whitespace();
            let (Some(name), Some(kind)) = (fields.next(), fields.next()) else { continue };
            let symbols = match kind {
                // `A` is the name of a version.
                _ if kind == "A" || line.ends_with(':') => continue,
                "T" | "W" | "i" => &mut table.functions,
                "U" | "w" | "v" => &mut table.undefined,
                _ => &mut table.variables,
            };
            let name = name.split_once('@').map_or(name, |(name, _)| name);
            let prefix = if SYSTEM == System::MacOs { "_" } else { "" };
            symbols.insert(name.strip_prefix(prefix).unwrap_or(name).to_owned());
        }
        Ok(table)
    }

    pub fn iter_defined(&self) -> impl Iterator<Item = &String> {
        self.functions.iter().chain(&self.variables)
    }

    pub fn defines(&self, name: &str) -> bool {
        self.functions.contains(name) || self.variables.contains(name)
    }
}

/// A linker takes any symbol of the right name, so this finds the `extern` functions that it has bound to variables.
/// Those of `names` that `object_file` calls, and that are only variables in the `linked` result.
/// Only ELF records the kinds of symbols, so in another format it finds none.
pub(super) fn variables(names: &[String], object_file: &[u8], linked: &[u8]) -> Vec<String> {
    if names.is_empty() {
        return Vec::new();
    }
    let (Ok(program), Ok(linked)) = (File::parse(object_file), File::parse(linked)) else {
        return Vec::new();
    };
    let is_variable = |name: &&String| {
        let is_called = program.symbol_by_name(name).is_some_and(|it| it.is_undefined());
        let symbols = linked.symbols().chain(linked.dynamic_symbols());
        let mut named = symbols.filter(|it| it.name() == Ok(name)).peekable();
        is_called && named.peek().is_some() && named.all(|it| it.kind() == SymbolKind::Data)
    };
    names.iter().filter(is_variable).cloned().collect()
}
