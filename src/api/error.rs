//! The one error type of the library.

use std::path::Path;
use std::sync::Arc;
use std::{fmt, io};

use tstc_frontend::SourceMap;
use tstc_runtime::{Fault, Status};

use super::diagnostic::Diagnostic;
use super::transcript::Transcript;
use crate::io_error::{is_disk_failure, reason};

/// Why checking, building or running failed. It prints in the words of the `tstc` command.
#[derive(Clone, Debug)]
pub struct Error {
    kind: ErrorKind,
    cause: Cause,
}

#[derive(Clone, Debug)]
enum Cause {
    Message(String),
    Diagnostics(Vec<Diagnostic>),
    Stopped(String, Box<Transcript>),
}

/// The kinds of [`Error`], one for each exit code of the `tstc` command.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The source is not a correct program, or is beyond the checker's limits.
    Rejected,
    /// A wrong request, an unreadable file, no working linker, or input that breaks the protocol.
    BadInput,
    /// An overflow at run time, a full disk, or a bug in the compiler.
    Failed,
    /// A message was not on time.
    MissedTiming,
}

impl ErrorKind {
    /// What the `tstc` command exits with, from 1 to 4.
    pub fn exit_code(self) -> u8 {
        match self {
            ErrorKind::Rejected => 1,
            ErrorKind::BadInput => Status::BadInput as u8,
            ErrorKind::Failed => Status::Failed as u8,
            ErrorKind::MissedTiming => Status::MissedTiming as u8,
        }
    }

    /// A file that may not be made is a wrong request. A disk that does not take it is a failure.
    pub(crate) fn of_write(error: &io::Error) -> ErrorKind {
        if is_disk_failure(error) { ErrorKind::Failed } else { ErrorKind::BadInput }
    }
}

impl Error {
    /// What kind of error it is.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    /// Every independent fault in the source, in order. It is empty if the error has no place there.
    pub fn diagnostics(&self) -> &[Diagnostic] {
        match &self.cause {
            Cause::Diagnostics(diagnostics) => diagnostics,
            _ => &[],
        }
    }

    /// What had been sent, if the error stopped a run that had started.
    pub fn transcript(&self) -> Option<&Transcript> {
        match &self.cause {
            Cause::Stopped(_, transcript) => Some(transcript),
            _ => None,
        }
    }

    pub(crate) fn new(kind: ErrorKind, message: String) -> Error {
        Error { kind, cause: Cause::Message(message) }
    }

    pub(crate) fn rejected(errors: Vec<tstc_frontend::Diagnostic>, sources: SourceMap) -> Error {
        let sources = Arc::new(sources);
        let diagnostics = errors.into_iter().map(|error| Diagnostic::new(error, sources.clone()));
        Error { kind: ErrorKind::Rejected, cause: Cause::Diagnostics(diagnostics.collect()) }
    }

    pub(crate) fn unreadable(path: &Path, error: &io::Error) -> Error {
        let kind = match error.kind() {
            io::ErrorKind::FileTooLarge => ErrorKind::Rejected,
            _ => ErrorKind::BadInput,
        };
        Error::new(kind, format!("cannot read `{}`: {}", path.display(), reason(error)))
    }

    // These two are no `From`, which would make the inner crates' types part of the interface.
    pub(super) fn of_backend(error: tstc_backend::Error) -> Error {
        let kind = match &error {
            tstc_backend::Error::Compiler(_) => ErrorKind::Failed,
            tstc_backend::Error::Io(error) => ErrorKind::of_write(error),
            _ => ErrorKind::BadInput,
        };
        Error::new(kind, error.to_string())
    }

    pub(super) fn of_run(fault: Fault, transcript: Option<Transcript>) -> Error {
        let kind = match fault.status {
            Status::BadInput => ErrorKind::BadInput,
            Status::Failed => ErrorKind::Failed,
            Status::MissedTiming => ErrorKind::MissedTiming,
        };
        match transcript {
            Some(sent) => Error { kind, cause: Cause::Stopped(fault.message, Box::new(sent)) },
            None => Error::new(kind, fault.message),
        }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.cause {
            Cause::Message(message) | Cause::Stopped(message, _) => f.write_str(message),
            Cause::Diagnostics(diagnostics) => {
                let rendered: Vec<_> = diagnostics.iter().map(Diagnostic::to_string).collect();
                f.write_str(&rendered.join("\n\n"))
            }
        }
    }
}

impl std::error::Error for Error {}
