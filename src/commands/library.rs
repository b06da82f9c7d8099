//! The two files that `tstc build` writes under `--emit lib` and `--emit python`.

use std::env::consts::DLL_SUFFIX;
use std::ffi::OsStr;
use std::fs::File;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::time::{Duration, UNIX_EPOCH};

use crate::api::{Library, ObjectFile, Program};
use crate::output::{Binary, FileId, Output};
use crate::report::{Failure, Reporter};
use crate::signals;

/// Each header and module says this of itself, near its start.
const OWN_MARK: &str = "This file was written by tstc.";
const IS_FOREIGN: &str = "tstc did not write what is in it";

pub struct LibraryFiles {
    name: String,
    library: PathBuf,
    /// The header or the module.
    text: PathBuf,
}

impl LibraryFiles {
    /// `stem` is that of the source.
    pub fn for_c(output: Option<&Path>, stem: &Path) -> Result<LibraryFiles, Failure> {
        let library = output.map_or_else(
            || format!("lib{}{DLL_SUFFIX}", default_name(stem)).into(),
            Path::to_owned,
        );
        let name = named(&library, &["so", "a", "dylib"], "`libNAME.so` or `libNAME.a`")?;
        let name = name.strip_prefix("lib").filter(|it| !it.is_empty()).unwrap_or(&name).to_owned();
        Ok(LibraryFiles { text: library.with_file_name(format!("{name}.h")), library, name })
    }

    pub fn for_python(output: Option<&Path>, stem: &Path) -> Result<LibraryFiles, Failure> {
        let text =
            output.map_or_else(|| format!("{}.py", default_name(stem)).into(), Path::to_owned);
        let name = named(&text, &["py"], "`NAME.py`")?;
        if !tstc_backend::Library::is_module_name(&name) {
            return Err(Failure::usage(format!(
                "Python has another use for the name `{name}`, and could not import the module; choose another with `-o`"
            )));
        }
        Ok(LibraryFiles {
            library: text.with_file_name(format!("lib{name}{DLL_SUFFIX}")),
            text,
            name,
        })
    }

    /// Neither file is touched until both are ready.
    pub fn write(
        &self,
        program: &Program,
        code: ObjectFile,
        reporter: &Reporter,
    ) -> Result<(), Failure> {
        let library = program.library_of(&self.name, code)?;
        let (binary, text) =
            (Output::for_binary(&self.library, program)?, Output::new(&self.text, program)?);
        let has_ending = |path: &Path, ending: &str| path.extension() == Some(OsStr::new(ending));
        let (file_name, is_static) =
            (self.library.file_name().unwrap_or_default(), has_ending(&self.library, "a"));
        self.check_replaceable(&library, is_static)?;
        let bytes = signals::deferred(|| match is_static {
            true => library.link_static(signals::is_pending),
            false => library.link_shared(&file_name.to_string_lossy(), signals::is_pending),
        });
        let bytes = bytes.map_err(|error| reporter.reject(error))?;
        if has_ending(&self.text, "py") {
            write_module(&text, &self.text, &library.python_module())?;
        } else {
            text.write(library.header().as_bytes())?;
        }
        binary.write_binary(&bytes, if is_static { Binary::Object } else { Binary::Executable })
    }

    /// `fir.h`, `fir.py` or `libfir.so` may well be the user's own work on `fir.tst`.
    fn check_replaceable(&self, library: &Library, is_static: bool) -> Result<(), Failure> {
        let refuse = |path: &Path, cause: &str| {
            Err(Failure::usage(format!(
                "cannot write `{}`: {cause}; remove it, or choose another name with `-o`",
                path.display()
            )))
        };
        let has_contents =
            |path: &Path| path.metadata().is_ok_and(|it| it.is_file() && it.len() > 0);
        let text_id = FileId::from_path(&self.text);
        if text_id.is_some() && text_id == FileId::from_path(&self.library) {
            return refuse(
                &self.text,
                &format!("it is the same file as `{}`", self.library.display()),
            );
        }
        if has_contents(&self.text) && !has_own_mark(&self.text) {
            return refuse(&self.text, IS_FOREIGN);
        }
        let is_earlier_build =
            || library.is_earlier_build(&self.library, !is_static, signals::is_pending);
        if has_contents(&self.library) && !signals::deferred(is_earlier_build)? {
            return refuse(&self.library, IS_FOREIGN);
        }
        Ok(())
    }
}

fn has_own_mark(path: &Path) -> bool {
    let contents = std::fs::read(path).unwrap_or_default();
    String::from_utf8_lossy(&contents).lines().take(3).any(|line| line.contains(OWN_MARK))
}

/// Python reuses cached bytecode if the size of the source and its modification time in whole seconds are
/// unchanged. So each version of a module gets a later second than the one before.
fn write_module(output: &Output, path: &Path, contents: &str) -> Result<(), Failure> {
    let read_seconds = || path.metadata().ok().filter(|it| it.is_file()).map(|it| it.mtime());
    let previous = read_seconds();
    output.write(contents.as_bytes())?;
    if let Some(seconds) = previous
        && read_seconds().is_some_and(|current| current <= seconds)
    {
        let later = UNIX_EPOCH + Duration::from_secs(seconds.unsigned_abs() + 1);
        // Only the owner of the file may set it. With stale bytecode, the module's fingerprint check fails.
        let _ = File::open(path).and_then(|file| file.set_modified(later));
    }
    Ok(())
}

fn default_name(stem: &Path) -> String {
    stem.to_string_lossy().replace(|it: char| !it.is_ascii_alphanumeric(), "_")
}

/// The file's name without its ending, which has to be one of these.
fn named(path: &Path, endings: &[&str], form: &str) -> Result<String, Failure> {
    let fits = path.extension().is_some_and(|ending| endings.iter().any(|it| ending == *it));
    let name = path.file_stem().filter(|_| fits).map(|it| it.to_string_lossy().into_owned());
    name.ok_or_else(|| {
        Failure::usage(format!("`-o` must name a file such as {form}, not `{}`", path.display()))
    })
}
