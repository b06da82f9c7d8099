//! Resolves the names of types, processes, and type and index variables in one declaration.

use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::free::FreeNames;
use super::heads::Heads;
use super::messages::MessageSorts;
use crate::diagnostic::{Diagnostic, counted};
use crate::source::Span;
use crate::symbol::Symbol;
use crate::syntax::*;

#[derive(Default)]
pub(super) struct Globals {
    pub types: Table,
    pub processes: Table,
    pub broken_types: FxHashSet<Symbol>,
    pub broken_processes: FxHashSet<Symbol>,
    /// Those that have a `proc`.
    pub defined_processes: FxHashSet<Symbol>,
    pub heads: Heads,
    /// What each `fun` and `const` defines. `None` if it has an error.
    pub values: FxHashMap<Symbol, Option<Value>>,
}

#[derive(Clone)]
pub(super) enum Value {
    Constant(Arc<Constant>),
    Function(Arc<Function>),
}

impl Globals {
    pub fn values_that(&self, fits: impl Fn(&Value) -> bool) -> impl Iterator<Item = Symbol> {
        self.values
            .iter()
            .filter(move |(_, it)| it.as_ref().is_some_and(&fits))
            .map(|(&name, _)| name)
    }

    fn defines_type(&self, name: Symbol) -> bool {
        self.types.get(name).is_some() || self.broken_types.contains(&name)
    }
}

#[derive(Default)]
pub(super) struct Table(FxHashMap<Symbol, Declared>);

pub(super) struct Declared {
    pub name: Ident,
    /// How many types, indices and channels it takes.
    pub arity: [usize; 3],
    /// Of the indices.
    pub sorts: Vec<Sort>,
}

impl Table {
    /// Fails with the earlier declaration of the same name.
    pub fn insert_new(
        &mut self,
        name: Ident,
        parameters: &Parameters,
        channels: usize,
    ) -> Result<(), Ident> {
        let arity = [parameters.types.len(), parameters.indices.len(), channels];
        let sorts = parameters.indices.iter().map(|index| index.name.name.sort()).collect();
        let first = self.0.entry(name.name).or_insert(Declared { name, arity, sorts }).name;
        if first == name { Ok(()) } else { Err(first) }
    }

    pub fn get(&self, name: Symbol) -> Option<&Declared> {
        self.0.get(&name)
    }

    /// The names that can be given this many types, indices and channels.
    pub fn taking(&self, arity: [usize; 3]) -> impl Iterator<Item = Symbol> {
        self.0.iter().filter(move |(_, it)| it.arity == arity).map(|(&name, _)| name)
    }
}

/// The variables of one name space. One that would hide another gets a new name, so that reconstruction can
/// still write down a time or a constraint that mentions the outer one.
///
/// Every use goes through `renamed`, and no name is left as it was written. So a new name cannot
/// capture, even if the program spells it too.
#[derive(Default)]
struct Variables {
    renamed: FxHashMap<Symbol, Symbol>,
    taken: FxHashSet<Symbol>,
    /// Each binding as written, as renamed, and what the written name meant before.
    trail: Vec<(Symbol, Symbol, Option<Symbol>)>,
}

impl Variables {
    fn bind(&mut self, binder: &mut Ident, sort: Sort, is_reserved: impl Fn(Symbol) -> bool) {
        let written = binder.name.unsorted();
        let fresh = written.freshened(|name| self.taken.contains(&name) || is_reserved(name));
        self.taken.insert(fresh);
        binder.name = fresh.with_sort(sort);
        self.trail.push((written, fresh, self.renamed.insert(written, binder.name)));
    }

    fn unwind(&mut self, depth: usize) {
        for (written, fresh, hidden) in self.trail.drain(depth..).rev() {
            self.taken.remove(&fresh);
            match hidden {
                Some(hidden) => self.renamed.insert(written, hidden),
                None => self.renamed.remove(&written),
            };
        }
    }
}

/// After this many errors, unknown names get no suggestion: each costs a pass over all names.
const SUGGESTIONS: usize = 200;

pub(super) struct Resolver<'a> {
    pub globals: &'a Globals,
    errors: &'a mut Vec<Diagnostic>,
    reported: FxHashSet<String>,
    is_sound: bool,
    indices: Variables,
    types: Variables,
    /// The keyword of the declaration, if its types may have no holes.
    pub without_holes: Option<&'static str>,
    /// The indices whose values have errors, and so no sort.
    pub unsorted: FxHashSet<Symbol>,
    /// `None` in a program whose messages are all naturals.
    pub message_sorts: Option<MessageSorts>,
    /// Whether the process has a number whose channel's type does not allow one there.
    is_off_protocol: bool,
    /// The spans of the [parts](Self::part) that later passes may not use.
    faulty_parts: FxHashSet<Span>,
}

impl<'a> Resolver<'a> {
    /// Resolves one declaration, and says whether later passes may use it.
    pub fn run(
        globals: &'a Globals,
        errors: &'a mut Vec<Diagnostic>,
        resolve: impl FnOnce(&mut Self),
    ) -> bool {
        let (is_sound, faulty_parts) = Self::run_in_parts(globals, errors, resolve);
        is_sound && faulty_parts.is_empty()
    }

    /// Says whether later passes may use the declaration without its faulty parts, and which those are.
    pub fn run_in_parts(
        globals: &'a Globals,
        errors: &'a mut Vec<Diagnostic>,
        resolve: impl FnOnce(&mut Self),
    ) -> (bool, FxHashSet<Span>) {
        let (indices, types, reported, unsorted) = Default::default();
        let mut resolver = Resolver {
            globals,
            errors,
            reported,
            is_sound: true,
            indices,
            types,
            without_holes: None,
            unsorted,
            message_sorts: None,
            is_off_protocol: false,
            faulty_parts: FxHashSet::default(),
        };
        resolve(&mut resolver);
        (resolver.is_sound, resolver.faulty_parts)
    }

    /// Resolves a part of the declaration whose faults leave the rest of it usable.
    pub fn part(&mut self, span: Span, resolve: impl FnOnce(&mut Self)) {
        let is_sound = std::mem::replace(&mut self.is_sound, true);
        resolve(self);
        if !std::mem::replace(&mut self.is_sound, is_sound) {
            self.faulty_parts.insert(span);
        }
    }

    /// Notes a use of something whose error has been reported.
    pub fn fail_silently(&mut self) {
        self.is_sound = false;
    }

    pub fn fail(&mut self, error: Diagnostic) {
        self.is_sound = false;
        if self.reported.insert(error.title.clone()) {
            self.errors.push(error);
        }
    }

    /// A sort may be wrong only because a message is, and then that is the error to show.
    pub fn fail_on_sort(&mut self, error: Diagnostic) {
        self.is_sound &= self.is_off_protocol;
        if self.reported.insert(error.texts().collect()) {
            self.errors.push(Diagnostic { is_doubtful: self.is_off_protocol, ..error });
        }
    }

    /// The index that a written name stands for here.
    pub fn index(&self, name: Symbol) -> Option<Symbol> {
        self.indices.renamed.get(&name).copied()
    }

    pub fn indices_in_scope(&self) -> impl Iterator<Item = Symbol> {
        self.indices.renamed.keys().copied()
    }

    /// What a `fun` or a `const` defines as `name`, if any does. `None` if that has an error.
    pub fn global(&mut self, name: Ident) -> Option<Option<Value>> {
        let value = self.globals.values.get(&name.name);
        self.is_sound &= !matches!(value, Some(None));
        value.map_or(Some(None), |value| value.clone().map(Some))
    }

    pub fn unknown(
        &self,
        what: &str,
        name: Ident,
        candidates: impl Iterator<Item = Symbol>,
    ) -> Diagnostic {
        let error = Diagnostic::new(name.span, format!("there is no {what} `{name}`"));
        self.suggesting(error, name, candidates)
    }

    pub fn unknown_process(
        &self,
        name: Ident,
        candidates: impl Iterator<Item = Symbol>,
    ) -> Diagnostic {
        self.unknown("process", name, candidates).saying("no `decl` has this name")
    }

    /// Each of `candidates` must be right in the place of `name`.
    pub fn suggesting(
        &self,
        error: Diagnostic,
        name: Ident,
        candidates: impl Iterator<Item = Symbol>,
    ) -> Diagnostic {
        if self.errors.len() < SUGGESTIONS { error.suggest(name.name, candidates) } else { error }
    }

    pub fn distinct(&mut self, what: &str, names: impl Iterator<Item = Ident>) {
        let mut seen = FxHashMap::default();
        for name in names {
            if let Some(first) = seen.insert(name.name.unsorted(), name.span) {
                self.fail(
                    Diagnostic::new(name.span, format!("the {what} `{name}` appears twice"))
                        .label(first, "first here"),
                );
            }
        }
    }

    /// Runs `resolve`, and then forgets the variables that it bound.
    pub fn scoped<T>(&mut self, resolve: impl FnOnce(&mut Self) -> T) -> T {
        let depths = (self.indices.trail.len(), self.types.trail.len());
        let result = resolve(self);
        self.indices.unwind(depths.0);
        self.types.unwind(depths.1);
        result
    }

    pub fn bind_index(&mut self, binder: &mut Ident, sort: Sort) {
        self.indices.bind(binder, sort, |_| false);
    }

    /// A binder whose sort is `given` elsewhere, as `source` says. It may repeat that.
    fn bind_given(&mut self, binder: &mut Ident, given: Option<Sort>, source: &str) {
        if let Some((written, given)) =
            binder.name.written_sort().zip(given).filter(|(a, b)| a != b)
        {
            let title =
                format!("`{binder}` has the sort `{given}` in {source}, and not `{written}`");
            self.fail(
                Diagnostic::new(binder.span, title)
                    .help(format!("`{binder}` alone takes its sort from there")),
            );
        }
        self.bind_index(binder, given.unwrap_or(binder.name.sort()));
    }

    fn bind_type(&mut self, binder: &mut Ident) {
        self.types.bind(binder, Sort::Nat, |name| self.globals.types.get(name).is_some());
    }

    /// Those of a `proc` have the sorts that are `declared`.
    pub fn parameters(&mut self, parameters: &mut Parameters, declared: Option<&Declared>) {
        self.distinct("parameter", parameters.types.iter().copied());
        parameters.types.iter_mut().for_each(|name| self.bind_type(name));
        self.index_parameters(&mut parameters.indices, declared);
    }

    pub fn index_parameters(
        &mut self,
        parameters: &mut [IndexParameter],
        declared: Option<&Declared>,
    ) {
        let names = parameters.iter().map(|it| it.name);
        self.distinct("parameter", names.filter(|it| it.name.as_str() != "_"));
        for (position, parameter) in parameters.iter_mut().enumerate() {
            let given = declared.and_then(|declared| declared.sorts.get(position).copied());
            self.bind_given(&mut parameter.name, given, "the `decl`");
        }
        parameters.iter_mut().flat_map(|it| &mut it.constraint).for_each(|it| self.constraint(it));
    }

    pub fn ty(&mut self, ty: &mut Type) {
        match &mut ty.kind {
            TypeKind::Name(instance) => {
                let name = instance.name.name;
                match self.types.renamed.get(&name) {
                    Some(&renamed) if instance.is_bare() => ty.kind = TypeKind::Variable(renamed),
                    Some(_) if !self.globals.defines_type(name) => {
                        self.fail(Diagnostic::new(
                            ty.span,
                            format!("the type variable `{name}` takes no arguments"),
                        ));
                    }
                    _ => self.type_instance(instance, instance.is_bare()),
                }
                return;
            }
            TypeKind::Number(_, binder, rest) => {
                return self.scoped(|this| {
                    this.bind_index(binder, binder.name.sort());
                    this.ty(rest);
                });
            }
            TypeKind::Type(_, binder, rest) => {
                return self.scoped(|this| {
                    this.bind_type(binder);
                    this.ty(rest);
                });
            }
            TypeKind::Choice(_, alternatives) => {
                self.distinct("label", alternatives.iter().map(|it| it.label))
            }
            TypeKind::Next(Ticks::Count(amount), _) | TypeKind::Potential(_, amount, _)
                if let Some(item) = self.without_holes.filter(|_| amount.shape().is_some()) =>
            {
                self.fail(Diagnostic::new(
                    amount.span,
                    format!("an `{item}` cannot have an amount to infer"),
                ));
            }
            TypeKind::Next(Ticks::Count(amount), _) | TypeKind::Potential(_, amount, _) => {
                self.transparent(amount, Sort::Nat)
            }
            TypeKind::Next(Ticks::Hole(span), _) if let Some(item) = self.without_holes => {
                self.fail(Diagnostic::new(
                    *span,
                    format!("an `{item}` cannot have a time to infer"),
                ));
            }
            TypeKind::Constraint(_, prop, _) => self.constraint(prop),
            _ => {}
        }
        ty.parts_mut().into_iter().for_each(|part| self.ty(part));
    }

    /// Binds the free names of an `eqtype` around both its sides, as if they were parameters.
    pub fn quantify(&mut self, eqtype: &EqType) {
        self.without_holes = Some("eqtype");
        let free = FreeNames::of([&eqtype.left, &eqtype.right]);
        let span = eqtype.left.span;
        for name in free.types.into_iter().filter(|&name| !self.globals.defines_type(name)) {
            self.bind_type(&mut Ident { name, span });
        }
        let sorts = self.sorts_as_arguments(eqtype);
        for name in free.indices.into_iter().filter(|name| !self.globals.values.contains_key(name))
        {
            let sort = sorts.get(&name).copied().unwrap_or_default();
            if sort.is_whole() || !matches!(name.as_str(), "true" | "false" | "pi") {
                self.bind_index(&mut Ident { name, span }, sort);
            }
        }
    }

    /// For each name that is a whole argument of a type, the sort of the parameter. `nat` goes before `int`.
    fn sorts_as_arguments(&self, eqtype: &EqType) -> FxHashMap<Symbol, Sort> {
        let mut sorts = FxHashMap::default();
        let mut note = |ty: &Type| {
            let TypeKind::Name(used) = &ty.kind else { return };
            let declared =
                self.globals.types.get(used.name.name).into_iter().flat_map(|it| &it.sorts);
            for (index, &sort) in used.indices.iter().zip(declared) {
                if let ExprKind::Variable(name) = index.kind {
                    sorts.entry(name).and_modify(|known| *known = sort.min(*known)).or_insert(sort);
                }
            }
        };
        [&eqtype.left, &eqtype.right].iter().for_each(|side| side.for_each(&mut note));
        sorts
    }

    pub fn type_instance(&mut self, instance: &mut Instance, may_be_variable: bool) {
        let name = instance.name;
        let given = [instance.types.len(), instance.indices.len(), 0];
        self.arguments(instance, &self.globals.types, Resolver::transparent);
        if self.globals.broken_types.contains(&name.name) {
            self.is_sound = false;
        } else if let Some(declared) = self.globals.types.get(name.name) {
            self.arity(name, declared, given);
        } else {
            let Globals { types, heads, .. } = self.globals;
            let defined = types.taking(given).filter(|&it| !heads.would_loop(instance, it));
            let variables = self.types.renamed.keys().copied().filter(|_| may_be_variable);
            self.fail(self.unknown("type", name, defined.chain(variables)));
        }
    }

    pub fn process_instance(&mut self, instance: &mut Instance, channels: usize) {
        self.arguments(instance, &self.globals.processes, Resolver::sorted);
        self.process_arity(instance.name, [instance.types.len(), instance.indices.len(), channels]);
    }

    pub fn process_arity(&mut self, name: Ident, given: [usize; 3]) {
        if self.globals.broken_processes.contains(&name.name) {
            self.is_sound = false;
        } else if let Some(declared) = self.globals.processes.get(name.name) {
            self.arity(name, declared, given);
        } else {
            self.fail(self.unknown_process(name, self.globals.processes.taking(given)));
        }
    }

    /// `index` resolves one index, given the sort of its parameter among those that are `declared`.
    fn arguments(
        &mut self,
        instance: &mut Instance,
        declared: &Table,
        index: fn(&mut Self, &mut Expr, Sort),
    ) {
        instance.types.iter_mut().for_each(|ty| self.ty(ty));
        let sorts = declared.get(instance.name.name).map(|it| &it.sorts);
        match sorts.filter(|sorts| sorts.len() == instance.indices.len()) {
            Some(sorts) => {
                instance.indices.iter_mut().zip(sorts).for_each(|(it, sort)| index(self, it, *sort))
            }
            None => instance.indices.iter_mut().for_each(|it| _ = self.expr(it)),
        }
    }

    fn arity(&mut self, name: Ident, declared: &Declared, given: [usize; 3]) {
        let nouns = ["type argument", "index argument", "channel"];
        if let Some(kind) = (0..3).find(|&kind| declared.arity[kind] != given[kind]) {
            let title = format!(
                "`{name}` takes {}, but has {} here",
                counted(declared.arity[kind], nouns[kind]),
                given[kind]
            );
            self.fail(Diagnostic::new(name.span, title).label(declared.name.span, "declared here"));
        }
    }

    /// Everything but channels and tail calls, which `channels.rs` must first tell from forwards.
    pub fn process(&mut self, process: &mut Process) {
        self.scoped(|this| {
            for action in &mut process.actions {
                this.part(action.span, |this| this.action(action));
            }
            this.part(process.ending.span, |this| match &mut process.ending.kind {
                EndingKind::TailCall(call) => {
                    this.arguments(&mut call.process, &this.globals.processes, Resolver::sorted)
                }
                EndingKind::If(condition, ..) => this.prop(condition),
                EndingKind::Case(_, branches) => {
                    this.distinct("branch", branches.iter().map(|it| it.label))
                }
                _ => {}
            });
            process.ending.branches_mut().into_iter().for_each(|branch| this.process(branch));
        });
    }

    /// The sort that its channel's type gives the number of the action at `span`.
    fn message_sort(&mut self, span: Span) -> Option<Sort> {
        let sort = self.message_sorts.as_ref().map_or(Some(Sort::Nat), |it| it.get(&span).copied());
        self.is_off_protocol |= sort.is_none();
        sort
    }

    fn action(&mut self, action: &mut Action) {
        use ActionKind::*;
        match &mut action.kind {
            SendNumber(_, sent) => match self.message_sort(action.span) {
                Some(sort) => {
                    self.sorted(sent, sort);
                    if sort == Sort::Int {
                        *sent = Expr::of(Compound::Int(sent.clone()), sent.span);
                    }
                }
                None => _ = self.expr(sent),
            },
            Pay(_, expr) | Get(_, expr) | Work(expr) | Delay(expr) => {
                self.transparent(expr, Sort::Nat)
            }
            Assert(_, prop) | Assume(_, prop) => self.constraint(prop),
            SendType(_, ty) => self.ty(ty),
            ReceiveNumber(channel, binder) => {
                let given = self.message_sort(action.span);
                self.bind_given(binder, given, &format!("the type of `{channel}`"));
            }
            Let(name, value) => self.local(name, value),
            Split(_, readers) => self.distinct("reader", readers.iter().copied()),
            ReceiveType(_, binder) => self.bind_type(binder),
            Spawn(call) => self.process_instance(&mut call.process, call.uses.len()),
            Cut(cut) => {
                self.ty(&mut cut.ty);
                self.process(&mut cut.body);
            }
            SendLabel(..) | SendChannel(..) | ReceiveChannel(..) | Wait(_) | Now(_) | When(_)
            | Tick => {}
        }
    }
}
