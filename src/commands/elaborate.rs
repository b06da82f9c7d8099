//! `tstc elaborate FILE`

use std::path::PathBuf;

use super::flags::OptionFlags;
use crate::report::{self, Failure, Reporter};

#[derive(clap::Args)]
#[command(after_help = "Example:\n  tstc elaborate counter.tst > explicit.tst")]
pub struct Args {
    /// The program to print, together with what it includes
    file: PathBuf,
    #[command(flatten)]
    options: OptionFlags,
}

pub fn run(args: Args, reporter: &Reporter) -> Result<(), Failure> {
    report::print(&args.options.check(&args.file, reporter)?.elaborate())
}
