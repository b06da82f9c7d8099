//! What each name in a file stands for. It works on the parsed text, so it answers in spite of errors.

use std::collections::{HashMap, HashSet};

use tstc_frontend::limits::with_deep_stack;
use tstc_frontend::syntax::*;
use tstc_frontend::{Span, Symbol};

use crate::document::{Parsed, bytes, touches};

#[derive(Clone, Copy)]
pub(crate) struct Occurrence {
    pub span: Span,
    pub entity: Entity,
    /// For a label: whether it stands in a type.
    pub is_declaration: bool,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Entity {
    Type(Symbol),
    Process(Symbol),
    /// A `fun` or a `const`.
    Value(Symbol),
    /// Types are compared by their structure, so all labels of one spelling are the same.
    Label(Symbol),
    /// It is built in, or nothing defines it.
    Undefined {
        name: Symbol,
        is_function: bool,
    },
    /// By the span of its binder, which is in the same file.
    Local(Span, LocalKind),
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum LocalKind {
    Channel,
    TypeVariable,
    Number(Sorted),
    /// A type variable or a number that is free in an `eqtype`.
    Free,
}

/// Where a number gets its sort.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Sorted {
    As(Sort),
    ByValue,
    /// From the `decl`, or from the type of a channel.
    ByProtocol,
}

/// The names that the files of a program define.
#[derive(Default)]
pub(crate) struct Globals {
    types: HashSet<Symbol>,
    processes: HashSet<Symbol>,
    /// Each with whether it is a function.
    values: HashMap<Symbol, bool>,
}

impl Globals {
    pub fn of(files: &[Parsed]) -> Globals {
        let mut globals = Globals::default();
        for Parsed { file, .. } in files {
            for item in &file.items {
                match &item.kind {
                    ItemKind::Type(def) => drop(globals.types.insert(def.name.name)),
                    ItemKind::Decl(decl) => drop(globals.processes.insert(decl.name.name)),
                    _ => {}
                }
            }
            let values = file.definitions.iter();
            globals.values.extend(values.map(|it| (it.name.name, it.parameters().is_some())));
        }
        globals
    }

    /// Every name of one of the files, in source order.
    pub fn occurrences(&self, parsed: &Parsed) -> Vec<Occurrence> {
        let (bound, trail, found) = Default::default();
        let mut walk = Walk { globals: self, text: parsed.text(), bound, trail, free: None, found };
        with_deep_stack(|| {
            parsed.file.items.iter().for_each(|it| walk.scoped(|walk| walk.item(&it.kind)));
            parsed.file.definitions.iter().for_each(|it| walk.scoped(|walk| walk.definition(it)));
        });
        walk.found.sort_by_key(|it| it.span);
        walk.found
    }
}

/// The name that `cursor` is in, or at either end of, in the first file.
pub(crate) fn at(files: &[Parsed], cursor: usize) -> Option<Occurrence> {
    Globals::of(files).occurrences(&files[0]).into_iter().rfind(|it| touches(it.span, cursor))
}

/// Channels, type variables and numbers each have names of their own.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Namespace {
    Channels,
    Types,
    Numbers,
}

#[derive(Clone, Copy)]
struct Binding {
    entity: Entity,
    /// False for a channel that is used up.
    is_live: bool,
}

struct Walk<'a> {
    globals: &'a Globals,
    text: &'a str,
    /// Innermost last.
    bound: HashMap<(Namespace, Symbol), Vec<Binding>>,
    trail: Vec<(Namespace, Symbol)>,
    /// In an `eqtype`, which binds each of its free names: the first occurrences.
    free: Option<HashMap<(Namespace, Symbol), Span>>,
    found: Vec<Occurrence>,
}

impl Walk<'_> {
    fn scoped(&mut self, visit: impl FnOnce(&mut Self)) {
        let depth = self.trail.len();
        visit(self);
        for key in self.trail.drain(depth..) {
            self.bound.get_mut(&key).and_then(Vec::pop);
        }
    }

    fn note(&mut self, name: Ident, entity: Entity, is_declaration: bool) {
        self.found.push(Occurrence { span: name.span, entity, is_declaration });
    }

    fn push(&mut self, namespace: Namespace, name: Symbol, binding: Binding) {
        self.trail.push((namespace, name.unsorted()));
        self.bound.entry((namespace, name.unsorted())).or_default().push(binding);
    }

    fn bind(&mut self, binder: Ident, kind: LocalKind) {
        let namespace = match kind {
            LocalKind::Channel => Namespace::Channels,
            LocalKind::TypeVariable => Namespace::Types,
            LocalKind::Number(_) | LocalKind::Free => Namespace::Numbers,
        };
        let entity = Entity::Local(binder.span, kind);
        self.push(namespace, binder.name, Binding { entity, is_live: true });
        self.note(binder, entity, true);
    }

    /// A binder that does not say its sort gets it `otherwise`.
    fn bind_number(&mut self, binder: Ident, otherwise: Sorted) {
        let is_written = binder.name != binder.name.unsorted();
        let sorted = if is_written { Sorted::As(binder.name.sort()) } else { otherwise };
        self.bind(binder, LocalKind::Number(sorted));
    }

    fn binding(&self, namespace: Namespace, name: Symbol) -> Option<Binding> {
        self.bound.get(&(namespace, name))?.last().copied()
    }

    fn item(&mut self, item: &ItemKind) {
        const NATURAL: Sorted = Sorted::As(Sort::Nat);
        match item {
            ItemKind::Type(def) => {
                self.note(def.name, Entity::Type(def.name.name), true);
                self.parameters(&def.parameters, NATURAL);
                self.ty(&def.body);
            }
            ItemKind::Decl(decl) => {
                self.note(decl.name, Entity::Process(decl.name.name), true);
                self.parameters(&decl.parameters, NATURAL);
                decl.potential.iter().for_each(|it| self.expr(it));
                for channel in decl.uses.iter().chain([&decl.provides]) {
                    self.bind(channel.name, LocalKind::Channel);
                    self.ty(&channel.ty);
                }
            }
            ItemKind::Proc(definition) => {
                self.note(definition.name, Entity::Process(definition.name.name), true);
                self.parameters(&definition.parameters, Sorted::ByProtocol);
                let channels = definition.uses.iter().chain([&definition.provides]);
                channels.for_each(|it| self.bind(*it, LocalKind::Channel));
                self.process(&definition.body);
            }
            ItemKind::EqType(claim) => {
                self.free = Some(HashMap::new());
                [&claim.left, &claim.right].into_iter().for_each(|it| self.ty(it));
                self.free = None;
            }
            ItemKind::Exec(exec) => self.callee(&exec.process),
            ItemKind::Options(_) | ItemKind::Test(_) | ItemKind::Include(_) => {}
        }
    }

    fn definition(&mut self, definition: &Definition) {
        self.note(definition.name, Entity::Value(definition.name.name), true);
        self.index_parameters(definition.parameters().unwrap_or_default(), Sorted::As(Sort::Nat));
        match &definition.kind {
            DefinitionKind::Function(_, value) | DefinitionKind::Constant(value) => {
                self.expr(value)
            }
            DefinitionKind::Table(length, contents) => {
                length.iter().for_each(|it| self.expr(it));
                match contents {
                    Contents::Listed(elements) => elements.iter().for_each(|it| self.expr(it)),
                    Contents::Generated { element, index, count } => {
                        self.expr(count);
                        self.bind_number(*index, Sorted::As(Sort::Nat));
                        self.expr(element);
                    }
                    _ => {}
                }
            }
            _ => {}
        }
    }

    fn parameters(&mut self, parameters: &Parameters, sorted: Sorted) {
        parameters.types.iter().for_each(|it| self.bind(*it, LocalKind::TypeVariable));
        self.index_parameters(&parameters.indices, sorted);
    }

    fn index_parameters(&mut self, parameters: &[IndexParameter], sorted: Sorted) {
        parameters.iter().for_each(|it| self.bind_number(it.name, sorted));
        parameters.iter().flat_map(|it| &it.constraint).for_each(|it| self.prop(it));
    }

    fn ty(&mut self, ty: &Type) {
        self.scoped(|walk| {
            match &ty.kind {
                TypeKind::Name(instance) => walk.type_name(instance),
                TypeKind::Choice(_, alternatives) => {
                    for Alternative { label, .. } in alternatives {
                        walk.note(*label, Entity::Label(label.name), true);
                    }
                }
                TypeKind::Number(_, binder, _) => walk.bind_number(*binder, Sorted::As(Sort::Nat)),
                TypeKind::Type(_, binder, _) => walk.bind(*binder, LocalKind::TypeVariable),
                _ => {}
            }
            ty.exprs().into_iter().for_each(|it| walk.expr(it));
            ty.parts().into_iter().for_each(|it| walk.ty(it));
        });
    }

    fn type_name(&mut self, Instance { name, types, indices }: &Instance) {
        let is_bare = types.is_empty() && indices.is_empty();
        match self.binding(Namespace::Types, name.name).filter(|_| is_bare) {
            Some(variable) => self.note(*name, variable.entity, false),
            None if self.free.is_some() && is_bare && !self.globals.types.contains(&name.name) => {
                self.free_name(*name, Namespace::Types);
            }
            None => self.note(*name, Entity::Type(name.name), false),
        }
    }

    fn free_name(&mut self, name: Ident, namespace: Namespace) {
        let free = self.free.get_or_insert_default();
        let first = *free.entry((namespace, name.name)).or_insert(name.span);
        self.note(name, Entity::Local(first, LocalKind::Free), first == name.span);
    }

    fn prop(&mut self, prop: &Prop) {
        prop.sides().into_iter().for_each(|it| self.expr(it));
    }

    fn expr(&mut self, expr: &Expr) {
        match (self.variable_of(expr), expr.compound()) {
            (Some(name), _) => match self.binding(Namespace::Numbers, name.name) {
                Some(local) => self.note(name, local.entity, false),
                None if self.free.is_some() && !self.globals.values.contains_key(&name.name) => {
                    self.free_name(name, Namespace::Numbers);
                }
                None => _ = self.value(name, false),
            },
            (_, Some(Compound::Let(name, value, body))) => {
                self.expr(value);
                return self.scoped(|walk| {
                    walk.bind_number(*name, Sorted::ByValue);
                    walk.expr(body);
                });
            }
            (_, Some(Compound::Subscript(table, _))) => _ = self.value(*table, false),
            (_, Some(Compound::Application(function, arguments))) => {
                let is_length = !self.value(*function, true) && function.name.as_str() == "length";
                if let Some(table) = arguments.first().and_then(|it| self.variable_of(it))
                    && is_length
                {
                    self.value(table, false);
                    return;
                }
            }
            _ => {}
        }
        expr.operands().into_iter().for_each(|it| self.expr(it));
    }

    /// The span of the expression may take in parentheses.
    fn variable_of(&self, expr: &Expr) -> Option<Ident> {
        let ExprKind::Variable(name) = expr.kind else { return None };
        let start = expr.span.start + self.text[bytes(expr.span)].find(name.as_str())? as u32;
        Some(Ident { name, span: Span { start, end: start + name.as_str().len() as u32 } })
    }

    /// Tells whether the program defines it.
    fn value(&mut self, name: Ident, is_function: bool) -> bool {
        let is_defined = self.globals.values.get(&name.name).is_some_and(|&it| it || !is_function);
        let undefined = Entity::Undefined { name: name.name, is_function };
        self.note(name, if is_defined { Entity::Value(name.name) } else { undefined }, false);
        is_defined
    }

    fn process(&mut self, process: &Process) {
        self.scoped(|walk| {
            process.actions.iter().for_each(|it| walk.action(&it.kind));
            walk.ending(&process.ending.kind);
            process.ending.branches().into_iter().for_each(|it| walk.process(it));
        });
    }

    fn action(&mut self, action: &ActionKind) {
        use ActionKind::*;
        match action {
            Wait(x) | Split(x, _) => self.use_up(*x),
            _ => action.channel().into_iter().for_each(|it| _ = self.channel(it)),
        }
        match action {
            SendLabel(_, label) => self.note(*label, Entity::Label(label.name), false),
            SendChannel(_, sent) => self.use_up(*sent),
            ReceiveChannel(_, bound) => self.bind(*bound, LocalKind::Channel),
            ReceiveNumber(_, bound) => self.bind_number(*bound, Sorted::ByProtocol),
            SendType(_, ty) => self.ty(ty),
            ReceiveType(_, bound) => self.bind(*bound, LocalKind::TypeVariable),
            Assert(_, prop) | Assume(_, prop) => self.prop(prop),
            SendNumber(_, it) | Pay(_, it) | Get(_, it) | Work(it) | Delay(it) => self.expr(it),
            Spawn(call) => {
                self.call(call);
                self.bind(call.provides, LocalKind::Channel);
            }
            Cut(cut) => {
                self.ty(&cut.ty);
                self.bind(cut.provides, LocalKind::Channel);
                self.process(&cut.body);
            }
            Let(name, value) => {
                self.expr(value);
                self.bind_number(*name, Sorted::ByValue);
            }
            Split(_, readers) => readers.iter().for_each(|it| self.bind(*it, LocalKind::Channel)),
            Wait(_) | Now(_) | When(_) | Tick => {}
        }
    }

    fn ending(&mut self, ending: &EndingKind) {
        match ending {
            EndingKind::Close(x) => self.use_up(*x),
            EndingKind::Forward(x, y) => [x, y].into_iter().for_each(|it| self.use_up(*it)),
            EndingKind::TailCall(call) => {
                self.channel(call.provides);
                if self.is_forward(call) { self.use_up(call.process.name) } else { self.call(call) }
            }
            EndingKind::Case(x, branches) => {
                self.channel(*x);
                branches
                    .iter()
                    .for_each(|it| self.note(it.label, Entity::Label(it.label.name), false));
            }
            EndingKind::If(condition, ..) => self.prop(condition),
            EndingKind::Impossible => {}
        }
    }

    /// `x <- y` is one if `y` is a live channel, or is a channel and no process.
    fn is_forward(&self, Call { process, uses, .. }: &Call) -> bool {
        let Instance { name, types, indices } = process;
        let channel = self.binding(Namespace::Channels, name.name);
        channel.is_some_and(|it| it.is_live || !self.globals.processes.contains(&name.name))
            && types.len() + indices.len() + uses.len() == 0
    }

    fn call(&mut self, call: &Call) {
        self.callee(&call.process);
        call.uses.iter().for_each(|it| self.use_up(*it));
    }

    fn callee(&mut self, Instance { name, types, indices }: &Instance) {
        self.note(*name, Entity::Process(name.name), false);
        types.iter().for_each(|it| self.ty(it));
        indices.iter().for_each(|it| self.expr(it));
    }

    fn channel(&mut self, name: Ident) -> Option<Entity> {
        let entity = self.binding(Namespace::Channels, name.name)?.entity;
        self.note(name, entity, false);
        Some(entity)
    }

    fn use_up(&mut self, name: Ident) {
        if let Some(entity) = self.channel(name) {
            self.push(Namespace::Channels, name.name, Binding { entity, is_live: false });
        }
    }
}
