//! A temporary folder, and the C compiler driver and its tools that work in it.

use super::child;
use crate::Error;
use rustix::io::Errno;
use std::ffi::{OsStr, OsString};
use std::io::{self, ErrorKind};
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::path::{Path, PathBuf};
use std::process::{Command, Output};
use tempfile::TempDir;

const MAX_LINES_SHOWN: usize = 20;

pub(super) struct Workshop<'a> {
    folder: TempDir,
    /// The names of the functions that the linker may fail to find.
    externs: &'a [String],
    is_cancelled: &'a dyn Fn() -> bool,
}

impl<'a> Workshop<'a> {
    pub fn new(externs: &'a [String], is_cancelled: &'a dyn Fn() -> bool) -> Result<Self, Error> {
        let folder = tempfile::Builder::new().prefix("tstc").tempdir().map_err(unusable_folder)?;
        Ok(Workshop { folder, externs, is_cancelled })
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) -> Result<PathBuf, Error> {
        std::fs::write(self.path(name), contents).map_err(unusable_folder)?;
        Ok(self.path(name))
    }

    /// What a tool should have written.
    pub fn read(&self, path: &Path) -> Result<Vec<u8>, Error> {
        std::fs::read(path).map_err(|error| match error.kind() {
            ErrorKind::NotFound => {
                Error::Linker("it reported success, but wrote no file".to_owned())
            }
            _ => error.into(),
        })
    }

    /// Runs `cc`, or the command in `CC`, and gives what it has printed.
    pub fn cc(&self, arguments: &[OsString]) -> Result<Vec<u8>, Error> {
        let run = |driver: &[OsString]| {
            let program = driver.first().map_or(OsStr::new("cc"), OsString::as_os_str);
            self.run(program, &[driver.get(1..).unwrap_or_default(), arguments].concat())
        };
        let variable = std::env::var_os("CC").unwrap_or_default();
        let (driver, literal) = (shell_words(&variable), literal_words(&variable));
        // A quote or a backslash may also be part of a file's name.
        run(&driver).or_else(|error| match literal != driver && !(self.is_cancelled)() {
            true => run(&literal).map_err(|_| error),
            false => Err(error),
        })
    }

    /// Runs the tool of this name that goes with the compiler, and returns its standard output.
    pub fn tool(&self, name: &str, arguments: &[OsString]) -> Result<Vec<u8>, Error> {
        let path = self.cc(&[format!("-print-prog-name={name}").into()])?;
        self.run(OsStr::from_bytes(path.trim_ascii()), arguments)
    }

    fn run(&self, program: &OsStr, arguments: &[OsString]) -> Result<Vec<u8>, Error> {
        let mut command = Command::new(program);
        // Only in English can its words for a full disk or a missing function be recognised.
        command.args(arguments).env("LANGUAGE", "C");
        let name = program.display();
        match child::output(&mut command, self.is_cancelled) {
            Ok(done) if done.status.success() => Ok(done.stdout),
            Ok(done) => Err(failure(program, &done, self.externs)),
            Err(error) => Err(match error.kind() {
                ErrorKind::NotFound => Error::NoLinker(name.to_string()),
                ErrorKind::Interrupted => error.into(),
                _ => Error::Linker(format!("cannot start `{name}`: {error}")),
            }),
        }
    }
}

/// As in `make`, `CC` may hold arguments too, with a shell's quotes and backslashes.
fn shell_words(variable: &OsStr) -> Vec<OsString> {
    match shlex::bytes::split(variable.as_bytes()) {
        Some(words) if !Path::new(variable).exists() => {
            words.into_iter().map(OsString::from_vec).collect()
        }
        _ => literal_words(variable),
    }
}

/// The path of a file is one word, whatever is in it.
fn literal_words(variable: &OsStr) -> Vec<OsString> {
    match variable.to_str().filter(|_| !Path::new(variable).exists()) {
        Some(text) => text.split_whitespace().map(OsString::from).collect(),
        None => vec![variable.to_owned()],
    }
}

fn failure(program: &OsStr, done: &Output, externs: &[String]) -> Error {
    let said = [&done.stderr, &done.stdout].map(|bytes| String::from_utf8_lossy(bytes)).concat();
    let missing = Vec::from_iter(externs.iter().filter(|name| misses(&said, name)).cloned());
    if !missing.is_empty() {
        return Error::MissingExterns(missing);
    }
    let mut lines: Vec<_> = said.trim().lines().take(MAX_LINES_SHOWN).collect();
    let ending = format!("`{}` ended with {}", program.display(), done.status);
    if lines.is_empty() {
        return Error::Linker(format!("{ending}, and printed nothing"));
    } else if done.status.code().is_none() {
        lines.push(&ending);
    }
    let error = Error::Linker(lines.join("\n"));
    let mut no_room = [Errno::NOSPC, Errno::DQUOT].into_iter().map(io::Error::from);
    match no_room.find(|cause| said.contains(&words(cause))) {
        Some(cause) => io::Error::new(cause.kind(), error).into(),
        None => error,
    }
}

/// Whether a linker has said that this function is undefined, in the words of GNU's, LLVM's or Apple's.
fn misses(said: &str, name: &str) -> bool {
    let endings = [
        format!("reference to `{name}'"),
        format!("reference to '{name}'"),
        format!("undefined symbol: {name}"),
    ];
    let is_missing = |line: &str| {
        endings.iter().any(|it| line.ends_with(it))
            || line.contains(&format!("\"_{name}\", referenced from"))
    };
    said.lines().any(is_missing)
}

fn unusable_folder(error: io::Error) -> Error {
    let reason = match error.kind() {
        ErrorKind::NotFound => "it does not exist".to_owned(),
        _ => words(&error).to_lowercase(),
    };
    let message = format!(
        "cannot write temporary files in `{}`: {reason}\n  \
         = help: set `TMPDIR` to a folder that you may write and that has room",
        std::env::temp_dir().display()
    );
    io::Error::new(error.kind(), message).into()
}

/// The system's words for an error, without its number or a path.
fn words(error: &io::Error) -> String {
    error.to_string().split(" (os error").next().unwrap_or_default().to_owned()
}

#[cfg(test)]
mod tests {
    #[test]
    fn each_linker_is_understood_when_it_misses_a_function() {
        for said in [
            "program.o:(.data.rel.ro+0x90): undefined reference to `gain'\ncollect2: error",
            "ld.lld: error: undefined symbol: gain\n>>> referenced by program",
            "Undefined symbols for architecture arm64:\n  \"_gain\", referenced from:\n",
        ] {
            assert!(super::misses(said, "gain") && !super::misses(said, "gai"), "{said}");
        }
    }
}
