//! `tstc run FILE ARGS...`

use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::OsStrExt;
use std::path::Path;

use clap::Parser;

use super::flags::{LinkFlag, ModeFlag, OptionFlags};
use crate::api::Program;
use crate::report::{Failure, Reporter};
use crate::{files, output};

const EXAMPLES: &str = "\
Examples:
  tstc run bits.tst                           Run each exec
  tstc run bits.tst --help                    List the processes, and the flags of a program
  tstc run tree.tst main h=3 --timed
  echo b0 b1 | tstc run --checked bits.tst neg";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// The program, and then the arguments that its executable would take
    #[arg(required = true, trailing_var_arg = true, value_names = ["FILE", "ARGS"], num_args = 1..)]
    words: Vec<OsString>,
    #[command(flatten)]
    mode: ModeFlag,
    #[command(flatten)]
    options: OptionFlags,
    #[command(flatten)]
    link: LinkFlag,
}

/// The compiler's flags may also stand among the program's, which have other names.
#[derive(Parser)]
struct LateFlags {
    #[command(flatten)]
    mode: ModeFlag,
    #[command(flatten)]
    options: OptionFlags,
    #[command(flatten)]
    link: LinkFlag,
    #[command(flatten)]
    reporter: Reporter,
}

const FLAGS_WITH_VALUES: [&str; 6] =
    ["--time", "--work", "--syntax", "--link", "--message-format", "--color"];

pub fn run(args: Args, reporter: &Reporter) -> Result<(), Failure> {
    let (file, words) = args.words.split_first().expect("clap requires the file");
    let (mut late_flags, mut arguments) = (vec![OsString::from("tstc run")], Vec::new());
    let mut words = words.iter().cloned();
    while let Some(word) = words.next() {
        let text = word.to_string_lossy().into_owned();
        if FLAGS_WITH_VALUES.contains(&text.as_str()) {
            late_flags.extend([word].into_iter().chain(words.next()));
        } else if matches!(text.as_str(), "--checked" | "--terminate")
            || text.split_once('=').is_some_and(|(flag, _)| FLAGS_WITH_VALUES.contains(&flag))
        {
            late_flags.push(word);
        } else {
            arguments.push(word);
        }
    }
    let late = LateFlags::parse_from(late_flags);
    let mode = ModeFlag { checked: args.mode.checked || late.mode.checked }.mode();
    let reporter = &late.reporter.or(reporter);
    let options = late.options.or(args.options);
    let load = || {
        let program =
            late.link.apply(args.link.apply(options.check(Path::new(file), reporter)?)?)?;
        check_outputs_are_no_inputs(&arguments, &program)?;
        program.load_with_externs(mode).map_err(|error| reporter.reject(error))
    };
    let loaded = load().map_err(|failure| Failure::Exit(reporter.finish(failure)))?;
    match loaded.run_as_main(&format!("tstc run {}", file.display()), &arguments) {
        0 => Ok(()),
        code => Err(Failure::Exit(code)),
    }
}

/// The runtime opens the files of `--out` and `--trace`, but does not know the sources and the linked libraries.
fn check_outputs_are_no_inputs(arguments: &[OsString], program: &Program) -> Result<(), Failure> {
    let mut words = arguments.iter().map(|word| word.as_bytes());
    while let Some(word) = words.next() {
        let (flag, attached) = split_at_equals_sign(word);
        if flag != b"--out" && flag != b"--trace" {
            continue;
        }
        let value = attached.or_else(|| words.next()).unwrap_or_default();
        let file = if flag == b"--out" { split_at_equals_sign(value).1 } else { Some(value) };
        let path = Path::new(OsStr::from_bytes(file.unwrap_or_default()));
        output::check_is_no_input(path, program)
            .map_err(|error| files::write_failure(path, &error))?;
    }
    Ok(())
}

fn split_at_equals_sign(word: &[u8]) -> (&[u8], Option<&[u8]>) {
    let mut parts = word.splitn(2, |byte| *byte == b'=');
    (parts.next().unwrap_or_default(), parts.next())
}
