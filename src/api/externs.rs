//! The `extern` functions of a program, and the errors that stand at their declarations.

use tstc_backend::{Accepted, Error as BackendError, Externs};
use tstc_frontend::syntax::Ident;
use tstc_frontend::{Diagnostic, SourceMap};

use super::error::Error;

#[derive(Clone)]
pub(super) struct Declared {
    pub externs: Externs,
    names: Vec<Ident>,
    /// It is empty if there are no names.
    sources: SourceMap,
}

impl Declared {
    pub fn of(accepted: &Accepted) -> Declared {
        let definitions = accepted.program().definitions().iter();
        let names = Vec::from_iter(definitions.filter(|it| it.is_extern()).map(|it| it.name));
        let sources =
            if names.is_empty() { SourceMap::default() } else { accepted.sources().clone() };
        Declared {
            externs: Externs::new(names.iter().map(Ident::to_string).collect()),
            names,
            sources,
        }
    }

    pub fn error(&self, error: BackendError) -> Error {
        let at = |name: &String, title: String| {
            let declared = self.names.iter().find(|it| it.name.as_str() == name);
            Diagnostic::new(declared.map(|it| it.span).unwrap_or_default(), title)
        };
        let mut diagnostics = match &error {
            BackendError::MissingExterns(names) => Vec::from_iter(names.iter().map(|name| {
                at(name, format!("no library has the function `{name}`"))
                    .note("it is looked for in the C library, in its mathematics, and in each `--link`; a variable does not count")
                    .help("add `--link LIBRARY`, with the path of a `.so`, `.a` or `.o` file, or a name such as `z` for `libz`")
            })),
            BackendError::TakenName(name) => {
                vec![at(name, error.to_string()).help("give the function of C another name")]
            }
            BackendError::UnvouchedExtern(name) => {
                vec![at(name, error.to_string()).help("build an executable or a library")]
            }
            _ => return Error::of_backend(error),
        };
        diagnostics.sort_by_key(|it| it.primary.span);
        Error::rejected(diagnostics, self.sources.clone())
    }
}
