//! Resolves the functions, constants and tables, each after those that it uses, and computes the constants.

use std::sync::Arc;

use petgraph::graph::{DiGraph, NodeIndex};
use rustc_hash::FxHashMap;

use super::constants::{Computer, STEPS};
use super::scope::{Globals, Resolver, Value};
use crate::diagnostic::{Diagnostic, join_words};
use crate::program::Definitions;
use crate::symbol::Symbol;
use crate::syntax::*;

/// The most operations in a function, with those of the functions that it calls, if it is to be expanded.
const LARGEST_EXPANSION: usize = 500;

/// No two of `written` have one name.
pub(super) fn resolve(
    written: Vec<Definition>,
    globals: &mut Globals,
    errors: &mut Vec<Diagnostic>,
) -> Definitions {
    globals.values.extend(written.iter().map(|definition| (definition.name.name, None)));
    let mut this = Resolution { globals, errors, done: Definitions::default(), steps_left: STEPS };
    for (mut group, is_cycle) in in_order_of_use(written) {
        if is_cycle {
            this.recursive(group);
        } else if let Some(definition) = group.pop() {
            this.plain(definition);
        }
    }
    this.done
}

/// The groups of definitions that use each other, each with whether any of them uses one in the group.
fn in_order_of_use(written: Vec<Definition>) -> Vec<(Vec<Definition>, bool)> {
    let mut graph = DiGraph::<(), ()>::new();
    let nodes: FxHashMap<Symbol, NodeIndex> =
        written.iter().map(|definition| (definition.name.name, graph.add_node(()))).collect();
    for definition in &written {
        for used in names_used(definition).iter().filter_map(|name| nodes.get(name)) {
            graph.add_edge(nodes[&definition.name.name], *used, ());
        }
    }
    let mut written: Vec<Option<Definition>> = written.into_iter().map(Some).collect();
    // Kosaraju's algorithm, because it does not recurse and chains of uses may be long.
    let groups = petgraph::algo::kosaraju_scc(&graph).into_iter().map(|mut members| {
        members.sort();
        let is_cycle = members.len() > 1 || graph.contains_edge(members[0], members[0]);
        (members.iter().filter_map(|member| written[member.index()].take()).collect(), is_cycle)
    });
    groups.collect()
}

fn names_used(definition: &Definition) -> Vec<Symbol> {
    let mut names = Vec::new();
    let mut add = |expr: &Expr, bound: &[Ident]| {
        let is_free = |name: &Symbol| bound.iter().all(|it| it.name.unsorted() != *name);
        expr.for_each_variable(&mut |name| names.extend(Some(name).filter(is_free)));
        expr.find(&mut |part| {
            if let Some(Compound::Application(name, _) | Compound::Subscript(name, _)) =
                part.compound()
            {
                names.push(name.name);
            }
            false
        });
    };
    let parameters = definition.parameters().unwrap_or_default();
    let bound: Vec<Ident> = parameters.iter().map(|parameter| parameter.name).collect();
    let constraints = parameters.iter().flat_map(|it| &it.constraint).flat_map(Prop::sides);
    constraints.for_each(|expr| add(expr, &bound));
    match &definition.kind {
        DefinitionKind::Function(_, body) => add(body, &bound),
        DefinitionKind::Extern(_) => {}
        DefinitionKind::Constant(value) => add(value, &[]),
        DefinitionKind::Table(length, contents) => {
            length.iter().for_each(|length| add(length, &[]));
            match contents {
                Contents::Listed(elements) => elements.iter().for_each(|element| add(element, &[])),
                Contents::Generated { element, index, count } => {
                    add(element, &[*index]);
                    add(count, &[]);
                }
                Contents::Text(_) => {}
            }
        }
    }
    names
}

struct Resolution<'a> {
    globals: &'a mut Globals,
    errors: &'a mut Vec<Diagnostic>,
    done: Definitions,
    steps_left: u64,
}

impl Resolution<'_> {
    fn plain(&mut self, mut definition: Definition) {
        let is_sorted = definition.sort.is_some();
        if !Resolver::run(self.globals, self.errors, |it| it.definition(&mut definition)) {
            return;
        }
        if let DefinitionKind::Function(parameters, body) = &definition.kind {
            let constraints = parameters.iter().flat_map(|it| &it.constraint).flat_map(Prop::sides);
            let traits = constraints.map(Expr::traits).fold(body.traits(), Traits::with);
            let expansion = (traits.size <= LARGEST_EXPANSION).then(|| (body.clone(), traits));
            self.declare(&definition, expansion);
            return self.keep(definition);
        } else if definition.is_extern() {
            self.declare(&definition, None);
            return self.keep(definition);
        }
        match Computer::constant(&definition, is_sorted, &self.done, &mut self.steps_left) {
            Ok(constant) => {
                definition.sort = Some(constant.sort);
                self.globals
                    .values
                    .insert(definition.name.name, Some(Value::Constant(Arc::new(constant))));
                self.keep(definition);
            }
            Err(error) => self.errors.push(error),
        }
    }

    fn recursive(&mut self, mut group: Vec<Definition>) {
        if let Some(constant) = group.iter().find(|it| it.parameters().is_none()) {
            return self.errors.push(circular(constant, &group));
        }
        // A result with no sort is a `nat`, unless only another sort fits the bodies.
        let has_choice = group.iter().any(|definition| definition.sort.is_none());
        let mut choices = [Sort::Nat, Sort::Float, Sort::Bool].into_iter().filter(|_| has_choice);
        let fitting =
            choices.find(|&sort| self.together(&mut group.clone(), sort, &mut Vec::new()));
        let mut errors = std::mem::take(self.errors);
        let is_sound = self.together(&mut group, fitting.unwrap_or_default(), &mut errors);
        *self.errors = errors;
        if is_sound {
            group.into_iter().for_each(|definition| self.keep(definition));
        } else {
            self.globals.values.extend(group.iter().map(|definition| (definition.name.name, None)));
        }
    }

    /// Resolves functions that call each other, and says whether later passes may use them.
    fn together(
        &mut self,
        group: &mut [Definition],
        default: Sort,
        errors: &mut Vec<Diagnostic>,
    ) -> bool {
        // A constraint may name a function of the group, and must then be told that it is recursive.
        for definition in &mut *group {
            definition.sort.get_or_insert(default);
            self.declare(definition, None);
        }
        let mut is_sound = true;
        for mut header in group.iter().cloned() {
            if let DefinitionKind::Function(parameters, _) | DefinitionKind::Extern(parameters) =
                &mut header.kind
            {
                is_sound &=
                    Resolver::run(self.globals, errors, |it| it.index_parameters(parameters, None));
            }
            self.declare(&header, None);
        }
        let resolve =
            |definition| Resolver::run(self.globals, errors, |it| it.definition(definition));
        is_sound && group.iter_mut().map(resolve).filter(|is_sound| !is_sound).count() == 0
    }

    fn declare(&mut self, definition: &Definition, expansion: Option<(Expr, Traits)>) {
        let Some(parameters) = definition.parameters().map(Vec::from) else { return };
        let (name, result) = (definition.name, definition.sort.unwrap_or_default());
        let (expansion, traits) = expansion.unzip();
        let is_extern = definition.is_extern();
        let opaque =
            Traits { size: 1, has_calls: !is_extern, has_externs: is_extern, ..Traits::default() };
        let traits = traits.unwrap_or(opaque);
        let function = Function { name, parameters, result, is_extern, expansion, traits };
        self.globals.values.insert(name.name, Some(Value::Function(Arc::new(function))));
    }

    fn keep(&mut self, definition: Definition) {
        let name = definition.name.name;
        if let Some(Some(Value::Function(function))) = self.globals.values.get(&name) {
            self.done.functions.insert(name, (function.clone(), self.done.all.len()));
        }
        if let Some(Some(Value::Constant(constant))) = self.globals.values.get(&name) {
            self.done.constants.insert(name, constant.clone());
        }
        self.done.all.push(definition);
    }
}

fn circular(constant: &Definition, group: &[Definition]) -> Diagnostic {
    let name = constant.name;
    let error = Diagnostic::new(name.span, format!("the constant `{name}` depends on itself"));
    let others = group.iter().filter(|other| other.name != name).take(8);
    let others: Vec<String> = others.map(|other| format!("`{}`", other.name)).collect();
    if others.is_empty() {
        error
    } else {
        error.note(format!("it does so through {}", join_words(&others, "and")))
    }
}

impl Resolver<'_> {
    /// Where no sort is written, it is that of the value, and `nat` only if the form shows that.
    fn definition(&mut self, Definition { sort, kind, .. }: &mut Definition) {
        let mut values = match kind {
            DefinitionKind::Function(parameters, body) => {
                self.index_parameters(parameters, None);
                vec![body]
            }
            DefinitionKind::Extern(parameters) => {
                self.index_parameters(parameters, None);
                Vec::new()
            }
            DefinitionKind::Constant(value) => vec![value],
            DefinitionKind::Table(length, contents) => {
                length.iter_mut().for_each(|length| self.sorted(length, Sort::Nat));
                match contents {
                    Contents::Listed(elements) => elements.iter_mut().collect(),
                    Contents::Generated { element, index, count } => {
                        self.sorted(count, Sort::Nat);
                        self.bind_index(index, Sort::Nat);
                        vec![element]
                    }
                    Contents::Text(_) => Vec::new(),
                }
            }
        };
        match *sort {
            Some(sort) => values.into_iter().for_each(|value| self.sorted(value, sort)),
            None => {
                let found = self.alike(&mut values, true);
                *sort = if values.iter().all(|value| value.is_natural()) {
                    Some(Sort::Nat)
                } else {
                    found
                };
            }
        }
    }
}
