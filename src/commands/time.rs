//! `tstc time FILE NAME ARGS...`

use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use super::flags::{LinkFlag, OptionFlags};
use crate::api::Mode;
use crate::output::{FileId, Output};
use crate::report::{self, Failure, Reporter};
use crate::timing::{Experiment, Sweep};

const EXAMPLES: &str = "\
Examples:
  tstc time tree.tst main h=0..10                    A row for each height
  tstc time fold.tst main n=0..4 k=1..2 --json       A run for each pair
  echo b0 b1 | tstc time bits.tst neg --messages     The tick of every message
  tstc time sort.tst sort n=1..50 --random 1         With random input
  tstc time tree.tst main h=14..20 --predict h=26    A forecast of a larger run
  tstc time tree.tst main h=0..10 --html tree.html   Plots, and a space-time diagram

The exit code is 4 if a bound was missed.";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    file: PathBuf,
    /// The process to run
    name: String,
    /// Its indices, as `h=3` or `3`; a range such as `h=0..20` includes both ends, and `h=0..20:5` has a step
    #[arg(value_name = "ARGS", allow_negative_numbers = true)]
    indices: Vec<String>,
    /// Show every message of the provided channel, and not only the first
    #[arg(long)]
    messages: bool,
    /// Print JSON in place of the table
    #[arg(long)]
    json: bool,
    /// Also write a page with plots and a space-time diagram
    #[arg(long, value_name = "FILE")]
    html: Option<PathBuf>,
    /// Also write the space-time diagram by itself
    #[arg(long, value_name = "FILE")]
    svg: Option<PathBuf>,
    /// How many runs each wall time is the median of; 0 measures none
    #[arg(long, value_name = "N", default_value_t = 5)]
    repeat: u16,
    /// Generate input that the types allow, anew for each run, for the channels that have no --in
    #[arg(long, value_name = "SEED")]
    random: Option<u64>,
    /// Forecast the run with these indices without making it. Those left out are as in the last run
    #[arg(long, value_name = "NAME=VALUE", value_delimiter = ',')]
    predict: Vec<String>,
    /// Wait for a run that seems stuck in one tick
    #[arg(long)]
    patient: bool,
    #[command(flatten)]
    run: RunFlags,
    #[command(flatten)]
    options: OptionFlags,
    #[command(flatten)]
    link: LinkFlag,
}

/// These are a compiled program's, so the runtime reads them.
#[derive(clap::Args)]
struct RunFlags {
    /// Feed a channel from a file (- is standard input)
    #[arg(long = "in", value_name = "CHANNEL=FILE")]
    inputs: Vec<OsString>,
    /// The format of the input: text, list, csv, u8, s16, s32, s64, f32 or f64
    #[arg(long = "read", value_name = "[CHANNEL=]FORMAT")]
    reads: Vec<OsString>,
    /// Read the number NAME from the CSV column with this heading; #2 is the second
    #[arg(long = "column", value_name = "NAME=HEADING")]
    columns: Vec<OsString>,
    /// The decimal mark of the input: point or comma [default: as the input shows]
    #[arg(long, value_name = "MARK")]
    decimal: Option<OsString>,
    /// Ignore the first N rows of CSV input
    #[arg(long, value_name = "[CHANNEL=]N")]
    skip_rows: Vec<OsString>,
    /// Ignore the first N bytes of raw input; 0 reads a file header as numbers
    #[arg(long, value_name = "[CHANNEL=]N")]
    skip_bytes: Vec<OsString>,
    /// Skip an empty row of one-column CSV, or read it as a value such as nan
    #[arg(long, value_name = "skip|VALUE", allow_hyphen_values = true)]
    empty_rows: Option<OsString>,
    /// Skip CSV rows that look like summaries or footers, or keep them as data
    #[arg(long, value_name = "skip|keep")]
    irregular_rows: Option<OsString>,
    /// Stop each run before the first later message
    #[arg(long, value_name = "TICK")]
    until: Option<OsString>,
    /// The threads of the parallel runs [default: the available cores]
    #[arg(long, value_name = "N")]
    workers: Option<OsString>,
    /// Stop with exit code 3 at this much memory, such as 512M
    #[arg(long, value_name = "SIZE")]
    max_memory: Option<OsString>,
}

impl RunFlags {
    fn words(self) -> Vec<OsString> {
        let single = [
            ("--decimal", self.decimal),
            ("--empty-rows", self.empty_rows),
            ("--irregular-rows", self.irregular_rows),
            ("--until", self.until),
            ("--workers", self.workers),
            ("--max-memory", self.max_memory),
        ];
        let repeated = [
            ("--in", self.inputs),
            ("--read", self.reads),
            ("--column", self.columns),
            ("--skip-rows", self.skip_rows),
            ("--skip-bytes", self.skip_bytes),
        ];
        let repeated = repeated
            .into_iter()
            .flat_map(|(flag, values)| values.into_iter().map(move |it| (flag, Some(it))));
        let given = repeated.chain(single).filter_map(|(flag, value)| Some([flag.into(), value?]));
        given.flatten().collect()
    }
}

pub fn run(args: Args, reporter: &Reporter) -> Result<(), Failure> {
    let program = args.link.apply(args.options.check(&args.file, reporter)?)?;
    let output = |path: &Option<PathBuf>| {
        path.as_deref().map(|path| Output::new(path, &program)).transpose()
    };
    let (html, svg) = (output(&args.html)?, output(&args.svg)?);
    check_files_differ(&args)?;
    let sweep =
        Sweep::new(program.explicit(), &args.name, &args.indices)?.forecasting(&args.predict)?;
    let load = |mode| program.load_with_externs(mode).map_err(|error| reporter.reject(error));
    let (checked, plain) = (load(Mode::Checked)?, load(Mode::Plain)?);
    let ticks_as_work = program.load_with_ticks_as_work()?;
    let experiment = Experiment {
        program: program.explicit(),
        checked: checked.runtime(),
        plain: plain.runtime(),
        ticks_as_work: ticks_as_work.runtime(),
        random: args.random,
        is_patient: args.patient,
        flags: args.run.words(),
        every_message: args.messages,
        repeat: args.repeat.into(),
        draws: html.is_some() || svg.is_some(),
    };
    let results = experiment.run(&sweep)?;
    report::print(&if args.json { results.json() } else { results.text() })?;
    let source = args.file.display().to_string();
    html.map_or(Ok(()), |html| html.write(results.html(&source).as_bytes()))?;
    svg.map_or(Ok(()), |svg| svg.write(results.svg().as_bytes()))?;
    results.status()
}

/// A picture must not replace an input, or the other picture.
fn check_files_differ(args: &Args) -> Result<(), Failure> {
    let inputs = args.run.inputs.iter();
    let inputs = inputs.filter_map(|input| input.as_bytes().splitn(2, |byte| *byte == b'=').nth(1));
    let inputs = inputs.map(|file| Path::new(OsStr::from_bytes(file)));
    let mut taken: Vec<_> =
        inputs.chain([Path::new("/dev/stdin")]).filter_map(FileId::from_path).collect();
    for path in args.html.iter().chain(&args.svg).filter(|path| *path != "-") {
        let file = FileId::from_path(path);
        if file.as_ref().is_some_and(|file| taken.contains(file)) {
            let path = path.display();
            return Err(Failure::usage(format!(
                "`{path}` is already an input or output of this run"
            )));
        }
        taken.extend(file);
    }
    Ok(())
}
