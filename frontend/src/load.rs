//! Parses a file and, through the caller's loader, everything that it includes.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::diagnostic::Diagnostic;
use crate::limits::{NESTING, SOURCE_BYTES};
use crate::options::{CostModel, Options, Overrides, Syntax};
use crate::source::{Source, SourceMap, Span};
use crate::syntax::{DefinitionKind, File, ItemKind, NameUse, find_remainder_comments, parse_at};

/// Finds the file that `#include "path"` names in the given source, or says why it cannot.
pub type Loader<'a> = dyn FnMut(&Source, &str) -> Result<Source, String> + 'a;

pub(crate) struct LoadedFile {
    pub syntax: File,
    pub options: Options,
}

pub(crate) struct Loaded {
    pub sources: SourceMap,
    /// Each file after those that it includes, and so the root last.
    pub files: Vec<LoadedFile>,
    /// The files whose `#options` say `--terminate`.
    pub terminating: Vec<Span>,
    pub errors: Vec<Diagnostic>,
    /// False if declarations or options may be missing, so that further errors would be guesses.
    pub is_complete: bool,
}

pub(crate) fn load(root: Source, overrides: Overrides, loader: &mut Loader<'_>) -> Loaded {
    let loaded = Loaded {
        sources: SourceMap::default(),
        files: Vec::new(),
        terminating: Vec::new(),
        errors: Vec::new(),
        is_complete: true,
    };
    let mut walk = IncludeWalk { loader, loaded, seen: FxHashMap::default(), open: Vec::new() };
    walk.file(root, Options::default(), overrides);
    report_remainder_comments(&mut walk.loaded);
    walk.loaded
}

/// Reports each `%` comment that reads as a remainder, in place of the syntax error that it may cause.
fn report_remainder_comments(loaded: &mut Loaded) {
    let definitions = loaded.files.iter().flat_map(|file| &file.syntax.definitions);
    let globals: FxHashSet<(&str, NameUse)> = definitions
        .map(|definition| {
            let name_use = match definition.kind {
                DefinitionKind::Function(..) | DefinitionKind::Extern(_) => NameUse::Call,
                DefinitionKind::Constant(_) => NameUse::Value,
                DefinitionKind::Table(..) => NameUse::Subscript,
            };
            (definition.name.name.as_str(), name_use)
        })
        .collect();
    for file in loaded.sources.files().iter().filter(|file| file.source.text.len() <= SOURCE_BYTES)
    {
        let is_global = |name: &str, name_use| globals.contains(&(name, name_use));
        for found in
            find_remainder_comments(&file.source.text, file.span().start as usize, &is_global)
        {
            loaded.errors.retain(|error| !found.declaration.contains(error.primary.span));
            loaded.errors.push(found.error);
        }
    }
}

struct IncludeWalk<'a, 'b> {
    loader: &'a mut Loader<'b>,
    loaded: Loaded,
    /// The files that have been loaded, by their identity.
    seen: FxHashMap<String, Inheritance>,
    /// The positions in the source map of the files that are being included, outermost first.
    open: Vec<usize>,
}

/// How a file and those that it includes depend on the cost models of their includer.
#[derive(Clone, Copy, Default)]
struct Inheritance {
    /// The model of time that some `proc` has taken from the includer, and likewise that of work.
    time: Option<CostModel>,
    work: Option<CostModel>,
}

impl IncludeWalk<'_, '_> {
    /// A cost model that the file does not set is that of `includer`.
    fn file(&mut self, source: Source, includer: Options, overrides: Overrides) -> Inheritance {
        let identity = source.identity.clone();
        self.open.push(self.loaded.sources.files().len());
        let file = self.loaded.sources.add(source);
        let mut syntax = parse_at(&file.source.text, file.span().start as usize);
        for error in std::mem::take(&mut syntax.errors) {
            let file = self.loaded.sources.file_of(error.primary.span);
            let at = file.range(error.primary.span).start;
            let line = &file.source.text[file.line_range(file.line_of(at))];
            let hides_declarations = line.trim_start().starts_with('#');
            self.loaded.is_complete &=
                !hides_declarations && self.loaded.sources.text(error.primary.span) != "(*";
            self.loaded.errors.push(error);
        }
        let mut written = Overrides::default();
        let mut first_declaration = None;
        let first_definition = syntax.definitions.first().map(|it| it.name.span);
        for item in &syntax.items {
            first_declaration =
                first_declaration.or(first_definition.filter(|it| it.start < item.span.start));
            match (&item.kind, first_declaration) {
                (ItemKind::Options(_) | ItemKind::Test(_), Some(declaration)) => self.fail(
                    Diagnostic::new(item.span, "this pragma must come before every declaration")
                        .label(declaration, "the first declaration starts here"),
                ),
                (ItemKind::Options(words), None) => {
                    for word in words {
                        if word.name.as_str() == "--terminate" {
                            self.loaded
                                .terminating
                                .push(self.loaded.sources.file_of(word.span).span());
                        } else if let Err(expected) = written.set(word.name.as_str()) {
                            self.fail(
                                Diagnostic::new(word.span, format!("`{word}` is not an option"))
                                    .saying(expected),
                            );
                        }
                    }
                }
                (ItemKind::Test(_), None) | (ItemKind::Include(_), _) => {}
                _ => drop(
                    first_declaration.get_or_insert(Span { end: item.span.start + 4, ..item.span }),
                ),
            }
        }
        let inherited = Options { syntax: Syntax::default(), ..includer };
        let options = inherited.overridden(written).overridden(overrides);
        let (mut uses_time, mut uses_work) = (false, false);
        for item in &syntax.items {
            let used = match &item.kind {
                ItemKind::Include(path) => self.include(path, item.span, options),
                ItemKind::Proc(_) => {
                    Inheritance { time: Some(options.time), work: Some(options.work) }
                }
                _ => continue,
            };
            uses_time |= used.time.is_some();
            uses_work |= used.work.is_some();
        }
        let inheritance = Inheritance {
            time: (uses_time && written.time.is_none()).then_some(options.time),
            work: (uses_work && written.work.is_none()).then_some(options.work),
        };
        self.seen.insert(identity, inheritance);
        self.open.pop();
        self.loaded.files.push(LoadedFile { syntax, options });
        inheritance
    }

    fn include(&mut self, path: &str, span: Span, includer: Options) -> Inheritance {
        let files = self.loaded.sources.files();
        let source = match (self.loader)(&self.loaded.sources.file_of(span).source, path) {
            Ok(source) => source,
            Err(reason) => {
                self.fail(Diagnostic::new(span, format!("cannot include `{path}`: {reason}")));
                return Inheritance::default();
            }
        };
        if let Some(first) =
            self.open.iter().position(|&open| files[open].source.identity == source.identity)
        {
            let cycle = self.open[first..].iter().chain([&self.open[first]]);
            let cycle: Vec<&str> = cycle.map(|&open| files[open].source.path.as_str()).collect();
            let error = Diagnostic::new(span, format!("`{path}` includes itself"))
                .note(format!("the cycle is {}", cycle.join(" -> ")))
                .help("move what these files share into a file of its own");
            self.loaded.errors.push(error);
        } else if self.open.len() > NESTING {
            self.fail(Diagnostic::new(
                span,
                format!("includes nest more than {NESTING} deep, which is the limit"),
            ));
        } else if let Some(&inheritance) = self.seen.get(&source.identity) {
            self.require_same_model("--time", inheritance.time, includer.time, path, span);
            self.require_same_model("--work", inheritance.work, includer.work, path, span);
            return inheritance;
        } else {
            return self.file(source, includer, Overrides::default());
        }
        Inheritance::default()
    }

    /// A file is read once, so all its includers must agree on a cost model that it takes from them.
    fn require_same_model(
        &mut self,
        option: &str,
        earlier: Option<CostModel>,
        model: CostModel,
        path: &str,
        span: Span,
    ) {
        if let Some(earlier) = earlier
            && earlier != model
        {
            let title = format!(
                "`{path}` is included under both `{option}={earlier}` and `{option}={model}`"
            );
            let error = Diagnostic::new(span, title)
                .note("a file that sets no cost model takes that of the file that includes it")
                .help(format!("set `{option}` in the `#options` of the included file"));
            self.loaded.errors.push(error);
        }
    }

    fn fail(&mut self, error: Diagnostic) {
        self.loaded.errors.push(error);
        self.loaded.is_complete = false;
    }
}
