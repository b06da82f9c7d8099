//! `tstc fmt FILE...`

use std::path::{Path, PathBuf};

use tstc_frontend::SourceMap;

use crate::api::Error;
use crate::report::{self, Failure, Reporter};
use crate::{files, sources};

#[derive(clap::Args)]
#[command(after_help = "Examples:\n  tstc fmt bits.tst queue.tst\n  tstc fmt --check *.tst")]
pub struct Args {
    /// The files to format in place. One that does not parse is left as it is
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// Change nothing: name each file that is not formatted, and exit with 1 if there is one
    #[arg(long)]
    check: bool,
}

pub fn run(args: Args, reporter: &Reporter) -> Result<(), Failure> {
    reporter.for_each_file(&args.files, |path| format(path, args.check, reporter))
}

fn format(path: &Path, only_check: bool, reporter: &Reporter) -> Result<(), Failure> {
    let contents = files::read(path)?;
    let text = contents.text();
    let mut edits = match tstc_frontend::format(&text) {
        Ok(edits) if edits.is_empty() => return Ok(()),
        Ok(edits) => edits,
        Err(errors) => {
            let sources = SourceMap::of(sources::source(path, text));
            return Err(reporter.reject(Error::rejected(errors, sources)));
        }
    };
    if only_check {
        let line = text[..edits[0].0.start].matches('\n').count() + 1;
        report::print(&format!("{}:{line}: not formatted\n", path.display()))?;
        return Err(Failure::Exit(Failure::REJECTED));
    }
    if contents.ends_lines_with_carriage_returns() {
        edits.iter_mut().for_each(|(_, space)| *space = space.replace('\n', "\r"));
    }
    files::replace(path, &contents.edited(&edits))
}
