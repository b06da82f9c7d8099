//! Suggestions that have been tried: each comes from changing a copy of the program, and seeing that
//! the error goes and no other comes.

mod holes;
mod precedence;
mod renamed;
mod sites;
mod times;

use rustc_hash::FxHashSet;

use crate::analysis::{errors_of_copy, try_out};
use crate::diagnostic::{Diagnostic, Fix};
use crate::infer::InferredTime;
use crate::judge::Analysis;
use crate::program::Program;
use crate::source::{SourceMap, Span};
use crate::symbol::Symbol;
use crate::syntax::Type;

/// Bytes of source that all trials together may check again.
const BUDGET: usize = 1 << 20;
/// The most trials of written times for the first definition that fails, and for each later one.
const TRIALS: (usize, usize) = (16, 4);
/// The most trials of changes to the holes of one definition.
const TRIALS_FOR_HOLES: usize = 8;

pub(crate) fn add(filled: &Program, sources: &SourceMap, analysis: &mut Analysis) {
    let Analysis { errors, misfits, doubtful, with_holes, .. } = analysis;
    let program = with_holes.as_ref().unwrap_or(filled);
    let before = errors.clone();
    let failing = before.iter().filter_map(|(process, _)| *process).chain(doubtful.iter().copied());
    let failing: FxHashSet<Symbol> = failing.collect();
    let mut trials = BUDGET / sources.size().max(2048);
    // Advice that also mends another process is all the advice for that one.
    let mut unadvised = failing.clone();
    let (mut most, mut explained) = (TRIALS.0, FxHashSet::default());
    errors.retain_mut(|(process, error)| {
        let Some(process) = *process else { return true };
        if let Some(definition) = program.process(process).and_then(|it| it.definition.as_ref()) {
            renamed::explain(error, definition, sources);
        }
        if trials == 0 || !unadvised.remove(&process) {
            // One cause stands for all that is late or early in a definition.
            return !(error.is_about_time && explained.contains(&process));
        }
        let mut bench = Bench {
            program,
            sources,
            process,
            before: &before,
            failing: &failing,
            doubtful,
            still_failing: None,
            allowed: trials.min(std::mem::replace(&mut most, TRIALS.1)),
            used: 0,
        };
        let mut hint = precedence::hint(&mut bench)
            .or_else(|| error.is_about_time.then(|| times::hint(&mut bench)).flatten());
        bench.allowed = trials.min(bench.used + TRIALS_FOR_HOLES);
        let misfit = misfits.get(&process).filter(|_| error.is_about_time);
        if let Some(misfit) = misfit
            && hint.as_ref().is_none_or(|it| it.yields_to_a_cause)
            && let Some(cause) = holes::cause(&mut bench, misfit)
        {
            (*error, hint) = (cause, None);
            explained.insert(process);
        } else if hint.is_none() {
            hint = match misfit {
                Some(misfit) => holes::any_tick(&mut bench, &misfit.holes, &misfit.linked),
                None => {
                    let marked = holes::marked(&bench, error);
                    holes::any_tick(&mut bench, &marked, &[])
                }
            };
        }
        if let Some(hint) = hint {
            *error = hint.added_to(error.clone());
        }
        if let Some(still_failing) = &bench.still_failing {
            unadvised.retain(|it| still_failing.contains(it));
        }
        trials = trials.saturating_sub(bench.used);
        true
    });
}

#[derive(Default)]
struct Hint {
    help: String,
    labels: Vec<(Span, String)>,
    fix: Option<Fix>,
    /// A written time that can be mended and keep its indices is the likeliest fault. Any other change
    /// may only work around the reason why no time fits a hole.
    yields_to_a_cause: bool,
}

impl Hint {
    fn added_to(self, mut error: Diagnostic) -> Diagnostic {
        for (span, words) in self.labels {
            let taken =
                error.related.iter_mut().chain([&mut error.primary]).find(|it| it.span == span);
            match taken {
                Some(label) => label.message += &format!("; {words}"),
                None => error = error.label(span, words),
            }
        }
        error.help(self.help).fixed_by(self.fix)
    }
}

/// Tries changes that might mend the definition of `process`.
struct Bench<'a> {
    /// With its holes.
    program: &'a Program,
    sources: &'a SourceMap,
    process: Symbol,
    /// The errors of the program as it stands.
    before: &'a [(Option<Symbol>, Diagnostic)],
    failing: &'a FxHashSet<Symbol>,
    /// Those of the failing processes whose errors are not shown.
    doubtful: &'a FxHashSet<Symbol>,
    /// What the last change that was confirmed leaves to be mended.
    still_failing: Option<FxHashSet<Symbol>>,
    allowed: usize,
    used: usize,
}

impl<'a> Bench<'a> {
    /// The times of the holes after a change that mends the process, and breaks none that checks.
    fn attempt(&mut self, change: impl Fn(&mut Program)) -> Option<Vec<InferredTime>> {
        (self.used < self.allowed).then(|| self.used += 1)?;
        let other_errors = self.before.iter().filter(|(process, _)| process.is_none()).count();
        let with_definitions = |is_kept: &dyn Fn(Symbol) -> bool| {
            let mut changed = self.program.with_definitions(is_kept);
            change(&mut changed);
            try_out(&mut changed, self.sources).filter(|it| it.errors.len() <= other_errors)
        };
        // Most guesses do not even mend the process itself, which is quick to see.
        with_definitions(&|name| name == self.process)?;
        with_definitions(&|name| name == self.process || !self.failing.contains(&name))
            .map(|analysis| analysis.inferred)
    }

    /// Whether the whole program is the better for `change`, made exactly as it will be advised. Any
    /// error that is left must have been there before, or have been hidden behind one that was.
    fn confirms(&mut self, change: impl Fn(&mut Program)) -> bool {
        self.used += 1;
        let mut changed = self.program.clone();
        change(&mut changed);
        let after = errors_of_copy(&mut changed, self.sources);
        let is_old = |(process, error): &(Option<Symbol>, Diagnostic)| {
            let mut earlier = self.before.iter().filter(|(it, _)| it == process);
            process.is_some_and(|it| self.doubtful.contains(&it))
                || earlier.any(|(_, it)| {
                    (it.primary.span, &it.title) == (error.primary.span, &error.title)
                        || process.is_some() && it.primary.span.end <= error.primary.span.start
                })
        };
        let is_better = after.iter().all(|it| it.0 != Some(self.process) && is_old(it));
        if is_better {
            self.still_failing = Some(after.iter().filter_map(|(process, _)| *process).collect());
        }
        is_better
    }

    fn is_mended_by(&mut self, change: impl Fn(&mut Program)) -> bool {
        self.attempt(&change).is_some() && self.confirms(&change)
    }

    /// The written types that the process depends on, the likeliest to be wrong first: those of its own
    /// declaration, then of what it calls, and then the definitions that these mention.
    fn related_types(&self) -> Vec<&'a Type> {
        let program = self.program;
        let mut processes = vec![self.process];
        if let Some(definition) =
            program.process(self.process).and_then(|it| it.definition.as_ref())
        {
            processes.extend(definition.body.callees());
        }
        let mut seen = FxHashSet::default();
        let decls = processes
            .into_iter()
            .filter(|&name| seen.insert(name))
            .filter_map(|name| program.process(name));
        let mut types: Vec<&Type> =
            decls.flat_map(|process| process.decl.types().into_iter().rev()).collect();
        seen.clear();
        let mut position = 0;
        while let Some(&ty) = types.get(position) {
            let unseen = ty.mentioned_types().into_iter().filter(|&name| seen.insert(name));
            types.extend(unseen.filter_map(|name| Some(&program.type_def(name)?.body)));
            position += 1;
        }
        types
    }
}
