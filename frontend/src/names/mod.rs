//! Gathers the declarations of all files into one program, and resolves every name in them.
//!
//! A declaration with a fault is left out, and so, silently, is everything that depends on it: later
//! passes see only well-scoped trees, and one mistake gives one error. A process is only cut off
//! before each step that has a fault.

mod channels;
mod constants;
mod definitions;
mod expressions;
mod free;
mod heads;
mod help;
mod messages;
mod mismatch;
mod salvage;
mod scope;

use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::diagnostic::{Checked, Diagnostic, counted};
use crate::load::LoadedFile;
use crate::program::{Definitions, ProcessItem, Program};
use crate::symbol::Symbol;
use crate::syntax::*;
use constants::Computer;
use heads::Heads;
pub(crate) use salvage::Salvaged;
use scope::{Globals, Resolver};

/// Also gives the whole text of the processes that are left out or cut off.
pub(crate) fn resolve(
    files: Vec<LoadedFile>,
    errors: &mut Vec<Diagnostic>,
) -> (Program, Vec<Salvaged>) {
    let mut globals = Globals::default();
    let mut program = Program::default();
    let mut definitions = Vec::new();
    let (mut values, mut value_names) = (Vec::new(), FxHashMap::default());
    let mut open_ends: FxHashSet<_> =
        files.iter().flat_map(|file| file.syntax.unfinished()).copied().collect();
    let has_sorted_messages = files.iter().any(|file| file.syntax.has_sorted_messages);

    for LoadedFile { syntax, options } in files {
        globals.broken_types.extend(syntax.broken_types);
        globals.broken_processes.extend(syntax.broken_processes);
        globals.values.extend(syntax.broken_definitions.into_iter().map(|name| (name, None)));
        for value in syntax.definitions {
            match *value_names.entry(value.name.name).or_insert(value.name) {
                first if first == value.name => values.push(value),
                first => errors.push(defined_twice("the name", value.name, first)),
            }
        }
        program.options = options;
        program.included_execs.append(&mut program.execs);
        for item in syntax.items {
            match item.kind {
                ItemKind::Type(it) => match globals.types.insert_new(it.name, &it.parameters, 0) {
                    Ok(()) => program.types.push(it),
                    Err(first) => errors.push(defined_twice("the type", it.name, first)),
                },
                ItemKind::Decl(decl) => {
                    match globals.processes.insert_new(decl.name, &decl.parameters, decl.uses.len())
                    {
                        Ok(()) => {
                            program.processes.push(ProcessItem { decl, definition: None, options })
                        }
                        Err(first) => errors.push(defined_twice("the `decl` of", decl.name, first)),
                    }
                }
                ItemKind::Proc(definition) => definitions.push((definition, options)),
                ItemKind::EqType(eqtype) => program.eqtypes.push(eqtype),
                ItemKind::Exec(exec) => program.execs.push(exec),
                ItemKind::Options(_) | ItemKind::Test(_) | ItemKind::Include(_) => {}
            }
        }
    }
    program.definitions = Arc::new(definitions::resolve(values, &mut globals, errors));
    resolve_types(&mut program.types, &mut globals, errors);
    let mut broken = FxHashMap::default();
    program.processes.retain_mut(|ProcessItem { decl, .. }| {
        let (is_sound, faults) = Resolver::run_in_parts(&globals, errors, |it| it.decl(decl));
        let is_sound = is_sound && faults.is_empty();
        broken.extend((!is_sound).then(|| (decl.name.name, salvage::sound_types(decl, &faults))));
        is_sound
    });
    globals.broken_processes.extend(broken.keys());
    program.reindex();

    globals.defined_processes.extend(definitions.iter().map(|(it, _)| it.name.name));
    let mut defined: FxHashMap<Symbol, Ident> = FxHashMap::default();
    let mut salvaged = Vec::new();
    for (mut definition, options) in definitions {
        let name = definition.name;
        if let Some(&first) = defined.get(&name.name) {
            errors.push(defined_twice("the process", name, first));
            continue;
        }
        defined.insert(name.name, name);
        let resolve = |resolver: &mut Resolver<'_>| {
            resolver.message_sorts =
                has_sorted_messages.then(|| messages::sorts_of(&definition, &program));
            resolver.proc_def(&mut definition)
        };
        let (is_sound, faulty_steps) = Resolver::run_in_parts(&globals, errors, resolve);
        if !is_sound || !faulty_steps.is_empty() {
            let declared = program.process(name.name);
            let declared = declared.map(|it| salvage::sound_types(&it.decl, &FxHashSet::default()));
            let types = declared.or_else(|| broken.get(&name.name).cloned());
            salvaged.extend(Salvaged::of(&definition, types, &faulty_steps, options));
            salvage::cut_off(&mut definition.body, &faulty_steps);
            open_ends.extend(faulty_steps);
        }
        if is_sound {
            let process = &mut program.processes[program.process_positions[&name.name]];
            (process.definition, process.options) = (Some(definition), options);
        }
    }
    program
        .eqtypes
        .retain_mut(|eqtype| Resolver::run(&globals, errors, |resolver| resolver.eqtype(eqtype)));
    for execs in [&mut program.execs, &mut program.included_execs] {
        execs.retain_mut(|exec| {
            Resolver::run(&globals, errors, |resolver| resolver.exec(exec))
                && compute_arguments(exec, &program.definitions)
                    .map_err(|it| errors.push(it))
                    .is_ok()
        });
    }
    program.open_ends = Arc::new(open_ends);
    (program, salvaged)
}

/// Leaves only literals, and the plain arithmetic that a compiled program does for itself.
fn compute_arguments(exec: &mut Exec, functions: &Definitions) -> Checked<()> {
    for index in exec.process.indices.iter_mut().filter(|index| index.has_compound()) {
        *index = Computer::literal(index, functions)?;
    }
    Ok(())
}

fn resolve_types(types: &mut Vec<TypeDef>, globals: &mut Globals, errors: &mut Vec<Diagnostic>) {
    let (heads, mut broken) = Heads::of(types, errors);
    globals.heads = heads;
    for def in types.iter_mut() {
        let is_sound = Resolver::run(globals, errors, |resolver| {
            resolver.parameters(&mut def.parameters, None);
            resolver.ty(&mut def.body);
        });
        broken.extend((!is_sound).then_some(def.name.name));
    }
    globals.broken_types.extend(types_that_mention(types, broken));
    types.retain(|def| !globals.broken_types.contains(&def.name.name));
}

/// `names`, and every definition that leads to one of them.
pub(crate) fn types_that_mention(types: &[TypeDef], mut names: Vec<Symbol>) -> FxHashSet<Symbol> {
    let mut users: FxHashMap<Symbol, Vec<Symbol>> = FxHashMap::default();
    for def in types.iter().filter(|_| !names.is_empty()) {
        def.body
            .mentioned_types()
            .into_iter()
            .for_each(|used| users.entry(used).or_default().push(def.name.name));
    }
    let mut found = FxHashSet::default();
    while let Some(name) = names.pop() {
        found.insert(name);
        names.extend(users.remove(&name).unwrap_or_default());
    }
    found
}

fn defined_twice(what: &str, again: Ident, first: Ident) -> Diagnostic {
    Diagnostic::new(again.span, format!("{what} `{again}` is given twice"))
        .saying("given again here")
        .label(first.span, "first given here")
}

impl Resolver<'_> {
    fn decl(&mut self, decl: &mut Decl) {
        self.parameters(&mut decl.parameters, None);
        self.distinct(
            "channel",
            decl.uses.iter().chain([&decl.provides]).map(|channel| channel.name),
        );
        decl.types_mut().into_iter().for_each(|ty| self.part(ty.span, |this| this.ty(ty)));
        if let Some(potential) = &mut decl.potential {
            self.transparent(potential, Sort::Nat);
        }
    }

    fn proc_def(&mut self, definition: &mut ProcDef) {
        let name = definition.name;
        let Parameters { types, indices } = &definition.parameters;
        let arity = [types.len(), indices.len(), definition.uses.len()];
        if self.globals.processes.get(name.name).is_none()
            && !self.globals.broken_processes.contains(&name.name)
        {
            let declared = self.globals.processes.taking(arity);
            let undefined = declared.filter(|it| !self.globals.defined_processes.contains(it));
            let error = Diagnostic::new(name.span, format!("the process `{name}` has no `decl`"));
            let error = self.suggesting(error, name, undefined);
            self.fail(error.note(format!(
                "its type is given by `decl {name} : ... |- ({} : ...)`",
                definition.provides
            )));
        } else {
            self.process_arity(name, arity);
        }
        self.parameters(&mut definition.parameters, self.globals.processes.get(name.name));
        self.distinct("channel", definition.uses.iter().chain([&definition.provides]).copied());
        self.process(&mut definition.body);
        channels::resolve(definition, self);
    }

    /// Names that are neither defined nor bound stand for any type or index.
    fn eqtype(&mut self, eqtype: &mut EqType) {
        self.quantify(eqtype);
        for side in [&mut eqtype.left, &mut eqtype.right] {
            match &mut side.kind {
                TypeKind::Name(instance) => self.type_instance(instance, false),
                _ => self.fail(Diagnostic::new(
                    side.span,
                    "each side of an `eqtype` must be a defined type",
                )),
            }
        }
    }

    fn exec(&mut self, exec: &mut Exec) {
        self.without_holes = Some("exec");
        let process = &mut exec.process;
        match self.globals.processes.get(process.name.name) {
            Some(declared) if declared.arity[2] > 0 => {
                let uses = counted(declared.arity[2], "channel");
                let error = Diagnostic::new(
                    process.name.span,
                    format!("`{}` cannot run alone: it uses {uses}", process.name),
                )
                .label(declared.name.span, "declared here")
                .help(format!(
                    "`exec` a process that spawns its providers, or run `{}` by name with input",
                    process.name
                ));
                self.fail(error);
            }
            Some(declared) if declared.arity[0] > 0 => {
                let error = Diagnostic::new(
                    process.name.span,
                    format!("`{}` cannot run alone: it has type parameters", process.name),
                );
                self.fail(
                    error
                        .label(declared.name.span, "declared here")
                        .help("`exec` a process that calls it with types"),
                );
            }
            None if !process.types.is_empty()
                && !self.globals.broken_processes.contains(&process.name.name) =>
            {
                self.fail(self.unknown_process(process.name, std::iter::empty()))
            }
            _ => self.process_instance(process, 0),
        }
    }
}
