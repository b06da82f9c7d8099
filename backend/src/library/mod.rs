//! A program as a library for C, with its header, and as a module of Python.
//!
//! `header.h`, `exports.c` and `module.py` are what every library has in common. Their prefix `tst_` gives way
//! to the library's name.

mod header;
mod layout;
mod processes;
mod python;

use crate::link::Exports;
use crate::{Accepted, Error, Externs, Linker, Mode};
use processes::Process;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::Path;

const EXPORTS: &str = include_str!("exports.c");

/// The C library has a function such as `sem_open` for each of these.
const TAKEN_NAMES: [&str; 7] = ["fts", "fts64", "iconv", "mq", "pidfd", "sem", "shm"];

/// The names and the types that a library's hosts see.
pub struct Library {
    name: String,
    processes: Vec<Process>,
    /// The definitions of the types that they mention.
    types: Vec<String>,
}

impl Library {
    /// `None` if `name` cannot start the names of C.
    pub fn new(name: &str, accepted: &Accepted) -> Result<Option<Library>, Error> {
        let is_name = name.starts_with(|it: char| it.is_ascii_alphabetic())
            && is_plain(name)
            && !TAKEN_NAMES.contains(&name);
        let processes = Process::all(accepted, &accepted.ir(Mode::Plain)?.interface);
        let types = processes::mentioned_types(accepted.program(), &processes);
        Ok(is_name.then(|| Library { name: name.to_owned(), processes, types }))
    }

    /// Whether Python could import a module of this name.
    pub fn is_module_name(name: &str) -> bool {
        python::is_module_name(name)
    }

    pub fn header(&self, externs: &Externs) -> String {
        header::text(self, externs)
    }

    /// It loads the shared library `file_name` from its own folder.
    pub fn python_module(&self, file_name: &str) -> String {
        python::text(self, file_name)
    }

    /// The bytes of a shared library that will be called `file_name`.
    pub fn link_shared(
        &self,
        linker: &Linker,
        object_file: &[u8],
        file_name: &str,
    ) -> Result<Vec<u8>, Error> {
        linker.shared_library(object_file, &self.exports(), file_name)
    }

    /// The bytes of an archive.
    pub fn link_static(&self, linker: &Linker, object_file: &[u8]) -> Result<Vec<u8>, Error> {
        linker.static_library(object_file, &self.exports())
    }

    /// Whether the file at `path` is a library of this name that some release of `tstc` has linked, and no more.
    pub fn is_earlier_build(
        &self,
        path: &Path,
        is_shared: bool,
        is_cancelled: &dyn Fn() -> bool,
    ) -> Result<bool, Error> {
        let externs = Externs::default();
        let found = Linker::new(&externs, is_cancelled)?.list_exports(path, is_shared)?;
        let exports = self.exports().symbols;
        Ok(found.contains(&self.named("tst_fingerprint"))
            && found.iter().all(|it| exports.contains(it)))
    }

    fn exports(&self) -> Exports {
        let source =
            self.named(EXPORTS).replace("#include \"header.h\"", &self.header(&Externs::default()));
        let defined =
            EXPORTS.lines().filter_map(|line| line.strip_prefix("EXPORT ")?.split_once('('));
        let symbols =
            defined.filter_map(|(head, _)| Some(self.named(head.rsplit([' ', '*']).next()?)));
        Exports { source, symbols: symbols.collect() }
    }

    /// One of the common files, for this library.
    fn named(&self, common: &str) -> String {
        common
            .replace("0123456789abcdef", &self.fingerprint())
            .replace("TST_", &format!("{}_", self.name.to_ascii_uppercase()))
            .replace("tst_", &format!("{}_", self.name))
    }

    /// It changes with anything that a header or a module relies on.
    fn fingerprint(&self) -> String {
        let mut hasher = DefaultHasher::new();
        (env!("CARGO_PKG_VERSION"), &self.types).hash(&mut hasher);
        self.processes.iter().for_each(|process| process.declaration.hash(&mut hasher));
        format!("{:016x}", hasher.finish())
    }
}

fn is_plain(name: &str) -> bool {
    name.chars().all(|it| it.is_ascii_alphanumeric() || it == '_')
}

/// A name of the source in letters, digits and `_`. Two names may come out the same.
fn plain(name: &str) -> String {
    let spell = |it: char| match it {
        '\'' => "_prime".to_owned(),
        _ if it.is_ascii_alphanumeric() || it == '_' => it.to_string(),
        _ => format!("u{:04x}", it as u32),
    };
    name.chars().map(spell).collect()
}

/// Such a name for each of `names`, with `_`s added where one would be taken. A name that can stay, stays.
fn distinct(names: &[&str], is_reserved: impl Fn(&str) -> bool) -> Vec<String> {
    let mut chosen: Vec<String> = Vec::new();
    for name in names {
        let mut candidate = plain(name);
        while is_reserved(&candidate)
            || chosen.contains(&candidate)
            || candidate != *name && names.contains(&&*candidate)
        {
            candidate.push('_');
        }
        chosen.push(candidate);
    }
    chosen
}
