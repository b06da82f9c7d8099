//! `tstc build FILE -o PROG`

use std::path::{Path, PathBuf};

use super::flags::{LinkFlag, ModeFlag, OptionFlags};
use super::library::LibraryFiles;
use crate::output::{Binary, Output};
use crate::report::{self, Failure, Reporter};
use crate::signals;

const EXAMPLES: &str = "\
Examples:
  tstc build bits.tst -o bits && echo b0 b1 | ./bits neg --timed
  tstc build fir.tst --emit lib -o libfir.so      Also writes fir.h
  tstc build fir.tst --emit python -o fir.py      Also writes libfir.so
  tstc build bits.tst --explain
  tstc build bits.tst --emit ir";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    file: PathBuf,
    /// Where to write; - is standard output [default: the source's name without its extension; standard output for text]
    #[arg(short, long, value_name = "PROG")]
    output: Option<PathBuf>,
    /// Write this instead of an executable
    #[arg(long, value_enum, value_name = "STAGE")]
    emit: Option<Stage>,
    /// Say which channels are removed and why the others stay, and write no file
    #[arg(long, conflicts_with_all = ["emit", "output"])]
    explain: bool,
    /// Use all instructions of this machine's processor. The result may not run on another
    #[arg(long)]
    native: bool,
    #[command(flatten)]
    mode: ModeFlag,
    #[command(flatten)]
    options: OptionFlags,
    #[command(flatten)]
    link: LinkFlag,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Stage {
    /// The channel-and-continuation IR, after its passes
    Ir,
    /// The graph IR of the processes that are fused
    Graph,
    /// Cranelift's IR
    Clif,
    /// The object file, without the runtime
    Obj,
    /// A library for C, libNAME.so or libNAME.a, and NAME.h beside it
    Lib,
    /// A module of Python, NAME.py, and its library beside it
    Python,
}

pub fn run(args: Args, reporter: &Reporter) -> Result<(), Failure> {
    let program = args.link.apply(args.options.check(&args.file, reporter)?)?;
    let (mode, reject) = (args.mode.mode(), |error| reporter.reject(error));
    let stem = Path::new(args.file.file_stem().unwrap_or_default());
    let output = |default: &Path| {
        // The source `-.tst` does not ask for standard output.
        let default = if default == "-" { Path::new("./-") } else { default };
        Output::for_binary(args.output.as_deref().unwrap_or(default), &program)
    };
    let compile = || {
        let code =
            if args.native { program.native_object_file(mode) } else { program.object_file(mode) };
        code.map_err(reject)
    };
    let text = match args.emit {
        None if args.explain => program.explain(mode)?,
        Some(Stage::Graph) => program.graph(mode)?,
        Some(Stage::Ir) => program.ir(mode)?,
        Some(Stage::Clif) => program.clif(mode)?,
        Some(Stage::Obj) => {
            return output(&stem.with_added_extension("o"))?
                .write_binary(compile()?.as_bytes(), Binary::Object);
        }
        Some(Stage::Lib) => {
            let files = LibraryFiles::for_c(args.output.as_deref(), stem)?;
            return files.write(&program, compile()?, reporter);
        }
        Some(Stage::Python) => {
            let files = LibraryFiles::for_python(args.output.as_deref(), stem)?;
            return files.write(&program, compile()?, reporter);
        }
        None => {
            let (output, object_file) = (output(stem)?, compile()?);
            let executable = signals::deferred(|| object_file.link_unless(signals::is_pending));
            return output.write_binary(&executable.map_err(reject)?, Binary::Executable);
        }
    };
    match &args.output {
        Some(path) => Output::new(path, &program)?.write(text.as_bytes()),
        None => report::print(&text),
    }
}
