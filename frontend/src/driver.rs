//! Runs the passes in order, from source text to a checked explicit program.

use crate::analysis::analyse;
use crate::arith::work;
use crate::diagnostic::Diagnostic;
use crate::infer::InferredTime;
use crate::kernel::{self, Observation, Observer, Verified};
use crate::limits::with_deep_stack;
use crate::load::{Loaded, Loader, load};
use crate::options::Overrides;
use crate::program::Program;
use crate::source::{Source, SourceMap, Span};
use crate::unfinished::{self, Reporter};
use crate::{cost, hints, messages, names, termination};

/// Checks a program. Bad input of any kind comes back as diagnostics.
pub fn compile(root: Source, settings: Settings<'_>) -> Compilation {
    let Verification { sources, result, inferred } = verify(root, settings);
    Compilation { sources, result: result.map(Verified::into_program), inferred }
}

/// The same as [`compile`], but the program stays as the kernel accepted it.
pub fn verify(root: Source, settings: Settings<'_>) -> Verification {
    verify_with(root, settings, Demands::default())
}

/// [`verify`], with more to prove or to find.
pub fn verify_with(root: Source, settings: Settings<'_>, demands: Demands) -> Verification {
    with_deep_stack(|| {
        let mut no_includes =
            |_: &Source, _: &str| Err("there are no files to include from".to_owned());
        let Loaded { sources, files, mut terminating, mut errors, is_complete } =
            match settings.loader {
                Some(loader) => load(root, settings.overrides, loader),
                None => load(root, settings.overrides, &mut no_includes),
            };
        let (mut verified, mut inferred) = (None, Vec::new());
        if is_complete {
            // No polynomial is made before this, and every later pass draws on the one budget.
            let spans = files.iter().flat_map(|file| &file.syntax.items).map(|item| item.span);
            work::begin_program(spans.map(|span| (span.end - span.start) as usize).sum());
            let marks = files.iter().flat_map(|file| file.syntax.unfinished()).copied().collect();
            let (written, salvaged) = names::resolve(files, &mut errors);
            let mut written = with_costs(written);
            written.infers_tightly = demands.tight_bounds;
            let explicit;
            (explicit, inferred) =
                elaborate(&written, &sources, marks, settings.observer, &mut errors);
            errors.extend(unfinished::untimed_errors(&explicit, &salvaged));
            if errors.is_empty() {
                work::renew();
                match kernel::verify(&written, explicit) {
                    Ok(accepted) => verified = Some(accepted),
                    Err(refused) => {
                        errors.push(messages::unverified(&refused, written.options.time))
                    }
                }
            }
        }
        if let Some(accepted) = &verified {
            terminating.extend(demands.termination.then(|| sources.files()[0].span()));
            errors = termination::errors(accepted.program(), &terminating);
            verified = verified.filter(|_| errors.is_empty());
        }
        if errors.iter().any(|error| !error.is_doubtful) {
            errors.retain(|error| !error.is_doubtful);
        }
        errors.sort_by_key(|error| error.primary.span.start);
        errors.dedup_by(|a, b| a.title == b.title && a.primary.span == b.primary.span);
        Verification { sources, inferred, result: verified.ok_or(errors) }
    })
}

/// For editors: the declarations whose names resolve, with their sorts and the values of constants,
/// whatever errors the others have. A process may be cut off. Nothing is checked beyond that, so the result must not be lowered.
pub fn resolve_names(root: Source, loader: &mut Loader<'_>) -> Program {
    with_deep_stack(|| {
        names::resolve(load(root, Overrides::default(), loader).files, &mut Vec::new()).0
    })
}

pub(crate) fn with_costs(mut program: Program) -> Program {
    for process in &mut program.processes {
        process
            .definition
            .iter_mut()
            .for_each(|definition| cost::charge(&mut definition.body, process.options));
    }
    program
}

/// Proposes an explicit program and the times in its holes, or adds the reasons why there is none.
/// `marks` are the `?`s that end its unfinished processes.
fn elaborate(
    written: &Program,
    sources: &SourceMap,
    marks: Vec<Span>,
    mut observer: Option<&mut Observer<'_>>,
    errors: &mut Vec<Diagnostic>,
) -> (Program, Vec<InferredTime>) {
    let mut program = written.clone();
    let is_observed = observer.is_some() || !marks.is_empty();
    let mut reporter = Reporter::new(written, marks);
    let mut observe = |seen: &Observation<'_>| {
        reporter.observe(seen);
        observer.iter_mut().for_each(|observer| observer(seen));
    };
    let mut analysis = analyse(&mut program, sources, is_observed.then_some(&mut observe));
    hints::add(&program, sources, &mut analysis);
    let failing = analysis.errors.iter().filter_map(|(process, _)| *process);
    let behind_labels = unfinished::errors_behind_labels(&program, written, failing);
    errors.extend(analysis.errors.into_iter().map(|(_, error)| error).chain(behind_labels));
    errors.extend(reporter.into_errors());
    for (position, definition) in analysis.explicit {
        program.processes[position].definition = Some(definition);
    }
    for inferred in &mut analysis.inferred {
        inferred.shadowing_function = inferred.find_shadowing_function(&program);
    }
    (program, analysis.inferred)
}

#[derive(Default)]
pub struct Settings<'a> {
    pub overrides: Overrides,
    /// Without one, `#include` is an error.
    pub loader: Option<&'a mut Loader<'a>>,
    pub observer: Option<&'a mut Observer<'a>>,
}

/// What a check does beyond the [`Settings`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Demands {
    /// `--terminate`: all that the root file defines must take finitely many steps in each tick.
    pub termination: bool,
    /// `--tight`: each hole gets the bound that grows slowest, also where a polynomial fits.
    pub tight_bounds: bool,
}

#[derive(Debug)]
pub struct Compilation {
    pub sources: SourceMap,
    /// The program, or every independent error in source order.
    pub result: Result<Program, Vec<Diagnostic>>,
    /// The holes that have a solution, in source order. Only with a program are they proved.
    pub inferred: Vec<InferredTime>,
}

/// A [`Compilation`] whose program cannot be changed.
#[derive(Debug)]
pub struct Verification {
    pub sources: SourceMap,
    /// The program, or every independent error in source order.
    pub result: Result<Verified, Vec<Diagnostic>>,
    /// The holes that have a solution, in source order. Only with a program are they proved.
    pub inferred: Vec<InferredTime>,
}

impl Compilation {
    /// Checks a text that includes nothing, with the options that it states itself.
    pub fn of(path: &str, text: &str) -> Compilation {
        compile(Source::new(path, text), Settings::default())
    }
}
