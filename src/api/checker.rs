//! From source to a checked program.

use std::path::Path;

use tstc_backend::Accepted;
use tstc_frontend::{Demands, Loader, Overrides, Settings, Source};

use super::error::Error;
use super::options::{CostModel, Syntax};
use super::program::Program;
use crate::sources;

/// Checks the types, ticks and work of programs. What is set here wins over the root file's
/// `#options`.
///
/// ```
/// use tstc::{Checker, CostModel};
///
/// let source = "decl relay : (y : 1) |- (x : 1)  proc x <- relay y = wait y ; close x";
/// assert!(Checker::new().check_text("relay.tst", source).is_ok());
/// // If receiving takes a tick, `x` closes later than its type says.
/// assert!(Checker::new().time(CostModel::Receive).check_text("relay.tst", source).is_err());
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Checker {
    overrides: Overrides,
    demands: Demands,
}

impl Checker {
    /// A checker that follows each file's own options.
    pub fn new() -> Checker {
        Checker::default()
    }

    /// Sets which actions cost a tick.
    pub fn time(mut self, model: CostModel) -> Checker {
        self.overrides.time = Some(model.inner());
        self
    }

    /// Sets which actions cost work.
    pub fn work(mut self, model: CostModel) -> Checker {
        self.overrides.work = Some(model.inner());
        self
    }

    /// Sets whether delays, proofs and payments are reconstructed.
    pub fn syntax(mut self, syntax: Syntax) -> Checker {
        self.overrides.syntax = Some(syntax.inner());
        self
    }

    /// Sets whether every process and function must be proved to take finitely many steps in each tick.
    /// A file's `#options` can ask for that too.
    ///
    /// ```
    /// let source = "decl never : . |- (x : 1)  proc x <- never = x <- never";
    /// assert!(tstc::Checker::new().check_text("never.tst", source).is_ok());
    /// assert!(tstc::Checker::new().terminate(true).check_text("never.tst", source).is_err());
    /// ```
    pub fn terminate(mut self, is_required: bool) -> Checker {
        self.demands.termination = is_required;
        self
    }

    /// Sets whether each `({?})` gets the bound that grows slowest, also where a polynomial fits.
    pub fn tight(mut self, is_wanted: bool) -> Checker {
        self.demands.tight_bounds = is_wanted;
        self
    }

    /// Checks `text`, which messages call `name`. It reads no file, so `#include` is an error.
    pub fn check_text(&self, name: &str, text: &str) -> Result<Program, Error> {
        self.check(Source::new(name, text), None)
    }

    /// Reads and checks a file, with all that it includes.
    pub fn check_file(&self, path: impl AsRef<Path>) -> Result<Program, Error> {
        let path = path.as_ref();
        let contents = sources::read(path).map_err(|error| Error::unreadable(path, &error))?;
        self.check(sources::source(path, contents.text()), Some(&mut sources::include))
    }

    /// Checks `text` as if the file at `path` held it. What it includes is read from disk.
    pub fn check_text_as_file(&self, path: impl AsRef<Path>, text: &str) -> Result<Program, Error> {
        self.check(sources::source(path.as_ref(), text.to_owned()), Some(&mut sources::include))
    }

    /// Every [`Program`] comes from here.
    fn check<'a>(
        &self,
        root: Source,
        loader: Option<&'a mut Loader<'a>>,
    ) -> Result<Program, Error> {
        let settings = Settings { overrides: self.overrides, loader, ..Settings::default() };
        match Accepted::check_with(root, settings, self.demands) {
            Ok(accepted) => Ok(Program::new(accepted)),
            Err(rejected) => Err(Error::rejected(rejected.errors, rejected.sources)),
        }
    }
}
