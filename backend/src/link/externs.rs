//! Where a program's `extern` functions are.

use super::flags::for_linker;
use crate::Error;
use std::ffi::{OsStr, OsString};
use std::io;
use std::path::{Path, PathBuf};

/// The names of a program's `extern` functions, and the libraries that have them besides the C library.
#[derive(Clone, Debug, Default)]
pub struct Externs {
    pub(crate) names: Vec<String>,
    pub(crate) libraries: Vec<Linked>,
}

#[derive(Clone, Debug)]
pub(crate) enum Linked {
    /// As in `-lNAME`.
    Named(String),
    /// The paths are absolute.
    Shared(PathBuf),
    /// An object file or an archive, which becomes part of the result.
    Static(PathBuf),
}

impl Externs {
    pub fn new(names: Vec<String>) -> Externs {
        Externs { names, libraries: Vec::new() }
    }

    /// Adds a file, or a name such as `z` for the system's `libz`.
    pub fn add_library(&mut self, library: &OsStr) -> Result<(), Error> {
        let (path, text) = (Path::new(library), library.to_string_lossy());
        let has_ending = |endings: [&str; 2]| endings.iter().any(|it| text.ends_with(it));
        let is_shared = has_ending([".so", ".dylib"]) || text.contains(".so.");
        let is_name = |it: char| it.is_ascii_alphanumeric() || "_+-.".contains(it);
        let refuse = |kind, why: &str| io::Error::new(kind, format!("cannot link `{text}`: {why}"));
        self.libraries.push(match (is_shared || has_ending([".a", ".o"]), path.is_file()) {
            (true, true) if is_shared => Linked::Shared(std::path::absolute(path)?),
            (true, true) => Linked::Static(std::path::absolute(path)?),
            (true, false) => return Err(refuse(io::ErrorKind::NotFound, "there is no such file").into()),
            _ if !text.is_empty() && text.chars().all(is_name) && !text.starts_with('-') && !text.ends_with(".c") => {
                Linked::Named(text.to_string())
            }
            _ => {
                let why = "give a file that ends in `.so`, `.a` or `.o`, or a name such as `z` for the system's `libz`";
                return Err(refuse(io::ErrorKind::InvalidInput, why).into());
            }
        });
        Ok(())
    }
}

impl Linked {
    /// Those for `cc`. The result looks for a shared library where that is now.
    pub fn arguments(&self) -> Vec<OsString> {
        match self {
            Linked::Named(name) => vec![format!("-l{name}").into()],
            Linked::Static(path) => vec![path.into()],
            Linked::Shared(path) => [vec![path.into()], self.list_rpath_arguments()].concat(),
        }
    }

    pub fn list_rpath_arguments(&self) -> Vec<OsString> {
        match self {
            Linked::Shared(path) => for_linker("-rpath", path.parent().unwrap_or(path)),
            Linked::Named(_) | Linked::Static(_) => Vec::new(),
        }
    }

    /// What the system's loader would know it by.
    pub fn loadable(&self) -> Option<OsString> {
        match self {
            Linked::Named(name) => Some(libloading::library_filename(name)),
            Linked::Shared(path) => Some(path.into()),
            Linked::Static(_) => None,
        }
    }
}
