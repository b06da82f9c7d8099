//! The flags that several commands share.

use std::ffi::OsString;
use std::path::Path;

use crate::api::{Checker, CostModel, Mode, Program, Syntax};
use crate::report::{Failure, Reporter};

/// The flag that selects a [`Mode`].
#[derive(clap::Args, Clone, Copy)]
pub struct ModeFlag {
    /// Put the sender's clock on every message, and have every receiver compare it with its own
    #[arg(long)]
    pub checked: bool,
}

impl ModeFlag {
    pub fn mode(self) -> Mode {
        if self.checked { Mode::Checked } else { Mode::Plain }
    }
}

/// The flag that says where `extern` functions are.
#[derive(clap::Args)]
pub struct LinkFlag {
    /// Where extern functions are, besides the C library: a .so, .a or .o file, or a name such as z for libz
    #[arg(long = "link", value_name = "LIBRARY")]
    pub libraries: Vec<OsString>,
}

impl LinkFlag {
    pub fn apply(&self, program: Program) -> Result<Program, Failure> {
        Ok(self.libraries.iter().try_fold(program, Program::linked_with)?)
    }
}

/// The flags that override a file's `#options`.
#[derive(clap::Args, Clone, Copy, Default)]
pub struct OptionFlags {
    /// Which actions cost a tick: none, free, recv, send or recvsend
    #[arg(long, value_name = "MODEL")]
    time: Option<CostModel>,
    /// Which actions cost work: none, free, recv, send or recvsend
    #[arg(long, value_name = "MODEL")]
    work: Option<CostModel>,
    /// Whether delays, proofs and payments are reconstructed: implicit or explicit
    #[arg(long)]
    syntax: Option<Syntax>,
    /// Reject what is not proved to take finitely many steps in each tick
    #[arg(long)]
    pub terminate: bool,
    /// Rast's flags for its search for type equality, which change nothing here.
    #[arg(long, hide = true, value_parser = |_: &str| Ok::<(), String>(()))]
    equality: Option<()>,
    #[arg(long = "expd_depth", hide = true)]
    expansion_depth: Option<u32>,
}

impl OptionFlags {
    /// These flags, with `others` for those that are not given.
    pub fn or(self, others: OptionFlags) -> OptionFlags {
        let (time, work) = (self.time.or(others.time), self.work.or(others.work));
        let (syntax, terminate) =
            (self.syntax.or(others.syntax), self.terminate || others.terminate);
        OptionFlags { time, work, syntax, terminate, ..self }
    }

    /// Reads and checks the program at `path`, and reports its errors.
    pub fn check(self, path: &Path, reporter: &Reporter) -> Result<Program, Failure> {
        self.checker().check_file(path).map_err(|error| reporter.reject(error))
    }

    pub fn checker(self) -> Checker {
        let checker = self.time.into_iter().fold(Checker::new(), Checker::time);
        let checker = self.work.into_iter().fold(checker, Checker::work);
        self.syntax.into_iter().fold(checker, Checker::syntax).terminate(self.terminate)
    }
}
