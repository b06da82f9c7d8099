//! The `tstc` command: parses the arguments, and runs one of `commands`.

use std::process::ExitCode;

use clap::{Parser, Subcommand};

use crate::commands;
use crate::report::{self, Failure, Reporter};

const EXAMPLES: &str = "\
Examples:
  tstc check prog.tst              Check the types, ticks and work of a program
  tstc run prog.tst main 10        Run its process `main` with the index 10
  tstc build prog.tst -o prog      Write a native executable
  tstc elaborate prog.tst          Show every delay, now and when
  tstc infer prog.tst --write      Fill in each ({?}) with its time
  tstc time prog.tst main n=0..9   Compare native timings with the bounds in the type

Exit codes:
  0 success   1 source rejected   2 wrong usage, unreadable file or bad input
  3 failure at run time   4 a timing was missed";

/// A native compiler for temporal session types.
#[derive(Parser)]
#[command(name = "tstc", version, after_help = EXAMPLES, arg_required_else_help = true)]
struct Cli {
    #[command(subcommand)]
    command: Command,
    #[command(flatten)]
    reporter: Reporter,
}

#[derive(Subcommand)]
enum Command {
    /// Check each file on its own
    Check(commands::check::Args),
    /// Write a native executable
    Build(commands::build::Args),
    /// Compile in memory and run, with no linker
    Run(commands::run::Args),
    /// Print a program in explicit syntax, with all that was reconstructed
    Elaborate(commands::elaborate::Args),
    /// Find the time or the potential that each ? stands for
    Infer(commands::infer::Args),
    /// Compare the ticks and wall time of native runs with the bounds in the type
    Time(Box<commands::time::Args>),
    /// Format files in place
    Fmt(commands::fmt::Args),
    /// Serve an editor, by the Language Server Protocol
    Lsp(commands::lsp::Args),
}

/// The whole `tstc` command, on this process's arguments.
///
/// **This takes over the process.** It uses the standard streams, handles signals, and may exit.
pub fn command_line() -> ExitCode {
    let Cli { command, reporter } = match Cli::try_parse() {
        Ok(cli) => cli,
        Err(answer) => return ExitCode::from(report::show_usage(&answer)),
    };
    let result = tstc_frontend::limits::with_deep_stack(|| match command {
        Command::Check(args) => commands::check::run(args, &reporter),
        Command::Build(args) => commands::build::run(args, &reporter),
        Command::Run(args) => commands::run::run(args, &reporter),
        Command::Elaborate(args) => commands::elaborate::run(args, &reporter),
        Command::Infer(args) => commands::infer::run(args, &reporter),
        Command::Time(args) => commands::time::run(*args, &reporter),
        Command::Fmt(args) => commands::fmt::run(args, &reporter),
        Command::Lsp(args) => commands::lsp::run(args),
    });
    result.map_or_else(
        |failure: Failure| ExitCode::from(reporter.finish(failure)),
        |()| ExitCode::SUCCESS,
    )
}
