//! `tstc check FILE...`

use std::path::PathBuf;

use super::flags::OptionFlags;
use crate::report::{Failure, Reporter};

#[derive(clap::Args)]
#[command(after_help = "Example:\n  tstc check --time=recv bits.tst queue.tst")]
pub struct Args {
    /// The programs to check. Nothing is printed for one that is correct
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    #[command(flatten)]
    options: OptionFlags,
}

pub fn run(args: Args, reporter: &Reporter) -> Result<(), Failure> {
    reporter.for_each_file(&args.files, |path| args.options.check(path, reporter).map(drop))
}
