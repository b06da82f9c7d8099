//! How commands fail, and how their errors and output reach the user.

use std::io::{IsTerminal, stderr, stdout};
use std::path::{Path, PathBuf};

use anstream::{AutoStream, ColorChoice};
use clap::ValueEnum;
use serde_json::{Value, json};

use crate::api::{Diagnostic, Error, Label};
use crate::blocking;
use crate::io_error::reason;

/// Why a command stopped.
#[derive(Debug)]
pub enum Failure {
    /// With this exit code, after the reason has been shown.
    Exit(u8),
    /// With this exit code, for a reason that has no place in a source.
    Message(u8, String),
}

impl Failure {
    pub const REJECTED: u8 = 1;
    pub const USAGE: u8 = 2;
    pub const FAILED: u8 = tstc_runtime::Status::Failed as u8;

    /// Wrong usage, or a file that cannot be read or created.
    pub fn usage(message: impl Into<String>) -> Failure {
        Failure::Message(Failure::USAGE, message.into())
    }

    /// Shows it on standard error, and returns its exit code.
    fn show(self) -> u8 {
        match self {
            Failure::Exit(code) => code,
            Failure::Message(code, message) => {
                complain(&format!("error: {message}\n"));
                code
            }
        }
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Failure {
        Failure::Message(error.kind().exit_code(), error.to_string())
    }
}

#[derive(clap::Args)]
pub struct Reporter {
    /// How errors are written: for people on standard error, or one JSON object a line on standard output
    #[arg(long, global = true, value_enum, default_value = "human", value_name = "FORMAT")]
    message_format: MessageFormat,
    /// When errors are coloured; `auto` means on a terminal, unless NO_COLOR is set
    #[arg(long, global = true, value_enum, default_value = "auto", value_name = "WHEN")]
    color: Colour,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum MessageFormat {
    Human,
    Json,
}

#[derive(Clone, Copy, ValueEnum)]
enum Colour {
    Auto,
    Always,
    Never,
}

impl Reporter {
    /// These flags, with `others` for those that have their default.
    pub fn or(self, others: &Reporter) -> Reporter {
        let is_default = self.message_format == MessageFormat::Human;
        Reporter {
            message_format: if is_default { others.message_format } else { self.message_format },
            color: if matches!(self.color, Colour::Auto) { others.color } else { self.color },
        }
    }

    /// Shows why a source is rejected. An error with no place in it is left to [`Self::finish`].
    pub fn reject(&self, error: Error) -> Failure {
        if error.diagnostics().is_empty() {
            return error.into();
        }
        let colour = self.uses_colour();
        for diagnostic in error.diagnostics() {
            match self.message_format {
                MessageFormat::Human if colour => {
                    complain(&format!("{}\n\n", diagnostic.to_coloured_string()));
                }
                MessageFormat::Human => complain(&format!("{diagnostic}\n\n")),
                MessageFormat::Json => {
                    if let Err(failure) = print(&format!("{}\n", to_json(diagnostic))) {
                        return Failure::Exit(failure.show());
                    }
                }
            }
        }
        Failure::Exit(Failure::REJECTED)
    }

    /// Goes on past a file that fails, and ends with the highest exit code.
    pub fn for_each_file(
        &self,
        paths: &[PathBuf],
        work: impl Fn(&Path) -> Result<(), Failure>,
    ) -> Result<(), Failure> {
        let codes = paths.iter().filter_map(|path| Some(self.finish(work(path).err()?)));
        codes.max().map_or(Ok(()), |code| Err(Failure::Exit(code)))
    }

    /// Shows a failure if that is still to do, and returns its exit code.
    pub fn finish(&self, failure: Failure) -> u8 {
        match (self.message_format, failure) {
            (MessageFormat::Json, Failure::Message(code, message)) => {
                let rendered = format!("error: {message}");
                let object =
                    json!({ "severity": "error", "message": message, "rendered": rendered });
                print(&format!("{object}\n")).map_or_else(Failure::show, |()| code)
            }
            (_, failure) => failure.show(),
        }
    }

    fn uses_colour(&self) -> bool {
        match self.color {
            Colour::Always => true,
            Colour::Never => false,
            Colour::Auto => {
                stderr().is_terminal()
                    && std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty())
                    && std::env::var_os("TERM").is_none_or(|value| value != "dumb")
            }
        }
    }
}

/// Writes a command's result. A reader that has stopped listening is not a failure.
pub fn print(text: &str) -> Result<(), Failure> {
    blocking::send(stdout(), text.as_bytes()).map_err(|error| {
        Failure::Message(Failure::FAILED, format!("cannot write the output: {}", reason(&error)))
    })
}

/// Writes to standard error. If that fails, there is nowhere left to say so.
pub fn complain(text: &str) {
    let _ = blocking::send(stderr(), text.as_bytes());
}

/// Shows the help, the version or what is wrong with the arguments, and returns the exit code.
pub fn show_usage(answer: &clap::Error) -> u8 {
    let text = |colour| match colour {
        ColorChoice::Never => answer.render().to_string(),
        _ => answer.render().ansi().to_string(),
    };
    if answer.use_stderr() {
        complain(&text(AutoStream::choice(&stderr())));
        Failure::USAGE
    } else {
        print(&text(AutoStream::choice(&stdout()))).map_or_else(Failure::show, |()| 0)
    }
}

fn to_json(diagnostic: &Diagnostic) -> Value {
    let place = |label: Label| {
        let (start, end) = (label.start(), label.end());
        json!({
            "file": start.file(), "line": start.line(), "column": start.column(),
            "end_line": end.line(), "end_column": end.column(), "label": label.message(),
        })
    };
    let mut object = place(diagnostic.primary());
    object["severity"] = json!("error");
    object["message"] = json!(diagnostic.message());
    object["related"] = diagnostic.related().map(place).collect();
    object["notes"] = diagnostic.notes().collect();
    object["help"] = diagnostic.help().collect();
    object["rendered"] = json!(diagnostic.to_string());
    object
}
