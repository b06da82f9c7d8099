//! `tstc infer FILE`

use std::path::PathBuf;

use super::flags::OptionFlags;
use crate::files;
use crate::report::{self, Failure, Reporter};

#[derive(clap::Args)]
#[command(after_help = "Example:\n  tstc infer append.tst --write")]
pub struct Args {
    /// The program. Each time or potential with a ? in this file is printed as LINE:COLUMN: VALUE
    file: PathBuf,
    /// Also write them into the file, changing nothing else
    #[arg(long)]
    write: bool,
    /// Look for the bounds that grow slowest, also where a polynomial fits
    #[arg(long)]
    tight: bool,
    #[command(flatten)]
    options: OptionFlags,
}

pub fn run(args: Args, reporter: &Reporter) -> Result<(), Failure> {
    let contents = files::read(&args.file)?;
    let checked =
        args.options.checker().tight(args.tight).check_text_as_file(&args.file, &contents.text());
    let program = checked.map_err(|error| reporter.reject(error))?;
    let times: Vec<_> = program.inferred_times().collect();
    if args.write && !times.is_empty() {
        let edits: Vec<(_, String)> =
            times.iter().map(|found| (found.hole(), found.time().into())).collect();
        let refuse = |cause: String| {
            Failure::Message(
                Failure::REJECTED,
                format!("`{}` is left unchanged: {cause}", args.file.display()),
            )
        };
        for found in &times {
            if let Some(name) = found.shadowing_function {
                return Err(refuse(format!(
                    "the bound `{}` on line {} calls the built-in `{name}`, which the program's own `{name}` hides; rename that function",
                    found.time(),
                    found.location().line()
                )));
            }
        }
        let mut text = contents.text();
        for (hole, time) in edits.iter().rev() {
            text.replace_range(hole.clone(), time);
        }
        // Without `--tight`, as `tstc check` will infer the holes of included files.
        if let Err(error) = args.options.checker().check_text_as_file(&args.file, &text) {
            reporter.reject(error);
            return Err(refuse(
                "with the inferred bounds written in, it has the errors above".to_owned(),
            ));
        }
        files::replace(&args.file, &contents.edited(&edits))?;
    }
    let lines = times.iter().map(|found| {
        let place = found.location();
        format!("{}:{}: {}\n", place.line(), place.column(), found.time())
    });
    report::print(&lines.collect::<String>())
}
