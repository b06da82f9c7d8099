//! Reconstructs and checks each definition of a program whose holes have been given values, and words the errors.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::diagnostic::Diagnostic;
use crate::infer::{Inference, InferredTime, Misfit, fill};
use crate::kernel::fault::Judged;
use crate::kernel::{Env, Observer};
use crate::messages;
use crate::names::types_that_mention;
use crate::options::Syntax;
use crate::program::Program;
use crate::reconstruct::{Reconstructed, reconstruct};
use crate::symbol::Symbol;
use crate::syntax::{ProcDef, Type};
use crate::types::Types;
use crate::unfinished::up_to_its_errors;

#[derive(Default)]
pub(crate) struct Analysis {
    /// Each with the process whose definition it is in, if any.
    pub errors: Vec<(Option<Symbol>, Diagnostic)>,
    pub inferred: Vec<InferredTime>,
    /// The definitions that reconstruction changed, by their position in the program.
    pub explicit: Vec<(usize, ProcDef)>,
    pub misfits: FxHashMap<Symbol, Misfit>,
    /// The processes whose errors are held back, since they may only follow from a misfit or from missing code.
    pub doubtful: FxHashSet<Symbol>,
    /// The program before its holes were filled, if it has any.
    pub with_holes: Option<Program>,
}

/// How many holes an error gives the time of.
const HOLES_SHOWN: usize = 3;
/// How many faulty definitions are reconstructed again for an observer.
const MAX_SHORTENED: usize = 50;

pub(crate) fn judge_with(
    program: &mut Program,
    inference: &Inference,
    observer: Option<&mut Observer<'_>>,
) -> Analysis {
    fill(program, inference.values());
    let mut analysis = judge(program, observer);
    analysis.inferred = [&inference.times[..], &inference.potentials].concat();
    if analysis.errors.is_empty() {
        // Reconstruction tries more than inference does, so the closest times may fit after all.
        analysis.inferred.extend(inference.closest.iter().chain(&inference.unfitted).cloned());
    }
    analysis.inferred.sort_by_key(|found| found.hole);
    let errors = std::mem::take(&mut analysis.errors);
    let has_misfit =
        errors.iter().any(|(it, _)| it.is_some_and(|it| inference.misfits.contains_key(&it)));
    for errors in errors.chunk_by(|a, b| a.0 == b.0) {
        let Some(process) = errors[0].0 else {
            analysis.errors.extend_from_slice(errors);
            continue;
        };
        let start = |error: &Diagnostic| error.primary.span.start;
        match (inference.faults.get(&process), inference.untried.get(&process)) {
            // What comes after a fault had no say in the times, so they may be wrong for it.
            (Some(faults), _) if faults.first().map(start) >= Some(start(&errors[0].1)) => {
                analysis.errors.extend(faults.iter().map(|it| (Some(process), it.clone())))
            }
            _ if errors[0].1.is_about_time && is_provisional(process, inference, program) => {
                analysis.doubtful.insert(process);
            }
            (_, Some(_)) if has_misfit && errors[0].1.is_about_time => {
                analysis.doubtful.insert(process);
            }
            (_, Some(&hole)) if errors[0].1.is_about_time => analysis.errors.push((
                None,
                Diagnostic::new(hole, "inferring this time takes too much effort")
                    .help("write it by hand"),
            )),
            _ => analysis.errors.extend(
                errors
                    .iter()
                    .map(|(_, it)| (Some(process), with_times(it.clone(), process, inference))),
            ),
        }
    }
    analysis.misfits = inference.misfits.clone();
    analysis
}

/// Whether times were found for `process` that code which is still missing has had no say in.
fn is_provisional(process: Symbol, inference: &Inference, program: &Program) -> bool {
    let is_open = |name: &Symbol| {
        let mut is_open = false;
        for definition in program.process(*name).into_iter().flat_map(|it| &it.definition) {
            definition
                .body
                .for_each_block(&mut |it| is_open |= program.open_ends.contains(&it.ending.span));
        }
        is_open
    };
    let group = inference.times.iter().find(|it| it.processes.contains(&process));
    !program.open_ends.is_empty() && group.is_some_and(|it| it.processes.iter().any(is_open))
}

/// Says what the holes were taken to be, since the ticks in `error` follow from that.
fn with_times(mut error: Diagnostic, process: Symbol, inference: &Inference) -> Diagnostic {
    let times = || inference.times.iter().chain(&inference.closest);
    let misfit = inference.misfits.get(&process).filter(|_| error.is_about_time);
    let met = misfit
        .iter()
        .flat_map(|it| &it.holes)
        .filter_map(|&hole| times().find(|it| it.hole == hole));
    let marked =
        times().filter(|it| error.related.iter().any(|label| label.span.contains(it.hole)));
    let shown: Vec<&InferredTime> = marked.take(HOLES_SHOWN).chain(met.take(HOLES_SHOWN)).collect();
    let unfitted = inference.unfitted.iter().filter(|it| it.processes.contains(&process));
    let unfitted: Vec<&InferredTime> = unfitted.take(HOLES_SHOWN).collect();
    for found in shown.iter().chain(&unfitted) {
        error = error.label_once(found.hole, format!("taken to be `{}`", found.time));
    }
    if !unfitted.is_empty() {
        error.note("nothing was found that fits, so each `?` is taken to be the closest")
    } else if misfit.is_some() {
        error.note("no time was found that fits, so each `({?})` is taken to be the closest")
    } else if error.is_about_time
        && !inference.faults.contains_key(&process)
        && inference.times.iter().any(|it| it.processes.contains(&process))
    {
        error.note("the times in `({?})` were inferred, but no schedule was found that meets them")
    } else {
        error
    }
}

pub(crate) fn judge(program: &Program, mut observer: Option<&mut Observer<'_>>) -> Analysis {
    let types = Types::of(program);
    let env = Env { program, types: &types };
    let mut analysis = Analysis::default();
    let mut passes = |verdict: Judged<()>| {
        let error = |fault: Box<_>| (None, messages::of(&fault, program.options.time, &types));
        verdict.map_err(|fault| analysis.errors.push(error(fault))).is_ok()
    };
    for (function, body) in program.definitions.each_function() {
        passes(env.check_function(function, body));
    }
    let bad_types = program
        .types
        .iter()
        .filter(|def| !passes(env.check_type_def(def)))
        .map(|def| def.name.name)
        .collect();
    let bad_types = types_that_mention(&program.types, bad_types);
    let mentions_bad_type =
        |ty: &Type| ty.mentioned_types().iter().any(|name| bad_types.contains(name));
    for claim in program
        .eqtypes
        .iter()
        .filter(|claim| !mentions_bad_type(&claim.left) && !mentions_bad_type(&claim.right))
    {
        passes(env.check_eqtype(claim));
    }
    for exec in program.execs.iter().chain(&program.included_execs) {
        passes(env.check_exec(exec));
    }
    let decls = program.processes.iter().map(|process| &process.decl);
    let bad_decls = decls.filter(|decl| {
        !passes(env.check_decl(decl))
            || !bad_types.is_empty() && decl.types().into_iter().any(mentions_bad_type)
    });
    let bad_decls: FxHashSet<Symbol> = bad_decls.map(|decl| decl.name.name).collect();
    let mut shortenings = 0..MAX_SHORTENED;
    for (position, process) in program.processes.iter().enumerate() {
        let name = process.decl.name.name;
        let Some(written) = process.definition.as_ref() else {
            continue;
        };
        // Whatever went wrong here could be the fault of what has been reported already.
        if !bad_decls.is_empty()
            && written.body.callees().iter().chain([&name]).any(|it| bad_decls.contains(it))
        {
            continue;
        }
        let Reconstructed { definition, errors } =
            types.temporarily(|| match process.options.syntax {
                Syntax::Explicit => Reconstructed {
                    definition: None,
                    errors: match env.check_process(written, None) {
                        Ok(()) => Vec::new(),
                        Err(it) => messages::of_all(&it.faults, process.options.time, &types),
                    },
                },
                Syntax::Implicit => reconstruct(env, written, process.options),
            });
        if observer.is_some() {
            let is_unwritten = definition.is_none() && !errors.is_empty();
            let shortened = (is_unwritten && shortenings.next().is_some())
                .then(|| up_to_its_errors(env, written, &errors, process.options))
                .flatten();
            _ = match &shortened {
                Some((program, shown)) => {
                    Env { program, ..env }.check_process(shown, observer.as_deref_mut())
                }
                None => {
                    let shown = definition.as_ref().unwrap_or(written);
                    env.check_process(shown, observer.as_deref_mut())
                }
            };
        }
        analysis.errors.extend(errors.into_iter().map(|error| (Some(name), error)));
        analysis.explicit.extend(definition.map(|definition| (position, definition)));
    }
    analysis
}
