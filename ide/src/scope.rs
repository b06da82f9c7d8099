//! What is in scope at a place in a process: each number's sort, and each channel's protocol.
//!
//! It works on the parsed text and follows only labels, channels, numbers and types. So it still
//! answers where the checker would stop: in a process that is half written, or late.

use std::collections::HashMap;

use tstc_frontend::syntax::*;
use tstc_frontend::{Span, Symbol, TypeCursor};

use crate::document::{Parsed, touches};

/// Unfolding gives up after this many steps without a message, since a type may not be contractive.
const UNFOLDINGS: usize = 10_000;

pub(crate) struct Scope<'a> {
    types: HashMap<Symbol, (&'a Parsed, &'a TypeDef)>,
    decls: HashMap<Symbol, (&'a Parsed, &'a Decl)>,
    root: &'a Parsed,
    pub channels: HashMap<Symbol, Channel<'a>>,
    /// Outermost first.
    pub numbers: Vec<Number>,
    /// The channel and the label, if the place is at a label.
    pub label: Option<(Symbol, Symbol)>,
}

pub(crate) struct Channel<'a> {
    pub role: Role,
    protocol: Option<Protocol<'a>>,
}

#[derive(Clone, Copy)]
pub(crate) struct Number {
    pub binder: Ident,
    /// `None` if it is that of a `let`'s value, or if the `decl` or the channel does not give one.
    pub sort: Option<Sort>,
}

impl Number {
    /// One that takes its sort from `source` unless its binder says one.
    fn given(binder: Ident, source: Option<Ident>) -> Number {
        let is_written = binder.name != binder.name.unsorted();
        let source = if is_written { Some(binder) } else { source };
        Number { binder, sort: source.map(|it| it.name.sort()) }
    }
}

/// What is left of a channel's type, with the file that it is written in.
type Protocol<'a> = TypeCursor<'a, &'a Parsed>;

impl<'a> Scope<'a> {
    /// The scope at `cursor` in `definition`, which is part of the first file.
    pub fn at(files: &'a [Parsed], definition: &'a ProcDef, cursor: usize) -> Scope<'a> {
        let (types, decls, channels, numbers, label) = Default::default();
        let mut scope = Scope { types, decls, root: &files[0], channels, numbers, label };
        for file in files {
            for item in &file.file.items {
                match &item.kind {
                    ItemKind::Type(def) => drop(scope.types.insert(def.name.name, (file, def))),
                    ItemKind::Decl(decl) => drop(scope.decls.insert(decl.name.name, (file, decl))),
                    _ => {}
                }
            }
        }
        let decl = scope.decls.get(&definition.name.name).copied();
        for (at, index) in definition.parameters.indices.iter().enumerate() {
            let declared = decl.and_then(|(_, decl)| decl.parameters.indices.get(at));
            scope.numbers.push(Number::given(index.name, declared.map(|it| it.name)));
        }
        let provided = decl.map(|(file, decl)| Protocol::new(&decl.provides.ty, file));
        scope.bind(definition.provides, Role::Provider, provided);
        for (at, &name) in definition.uses.iter().enumerate() {
            let used =
                decl.and_then(|(file, decl)| Some(Protocol::new(&decl.uses.get(at)?.ty, file)));
            scope.bind(name, Role::Client, used);
        }
        let mut block = Some(&definition.body);
        while let Some(process) = block {
            block = scope.walk(process, cursor);
        }
        scope
    }

    /// The labels that come next on `channel`, with their file and the end that sends them.
    pub fn choice(&self, channel: Symbol) -> Option<(&'a Parsed, Role, &'a [Alternative])> {
        let protocol = self.next_message(channel)?;
        let TypeKind::Choice(sender, alternatives) = protocol.kind() else { return None };
        Some((*protocol.context(), *sender, alternatives))
    }

    /// Follows `process` up to `cursor`, and returns the process inside it to go on with.
    fn walk(&mut self, process: &'a Process, cursor: usize) -> Option<&'a Process> {
        for (at, action) in process.actions.iter().enumerate() {
            let next = process.actions.get(at + 1).map_or(process.ending.span, |it| it.span);
            if cursor < next.start as usize {
                match &action.kind {
                    ActionKind::SendLabel(x, label) if touches(label.span, cursor) => {
                        self.label = Some((x.name, label.name));
                    }
                    ActionKind::Cut(cut) if cut.ty.span.end as usize <= cursor => {
                        self.bind(cut.provides, Role::Provider, Some(self.written(&cut.ty)));
                        return Some(&cut.body);
                    }
                    ActionKind::ReceiveNumber(_, binder) if touches(binder.span, cursor) => {
                        self.follow(&action.kind);
                    }
                    _ => {}
                }
                return None;
            }
            self.follow(&action.kind);
        }
        let has_begun = |span: Span| span.start as usize <= cursor;
        match &process.ending.kind {
            EndingKind::Case(x, branches) => {
                let Branch { label, body } =
                    branches.iter().rfind(|it| has_begun(it.label.span))?;
                if touches(label.span, cursor) {
                    self.label = Some((x.name, label.name));
                    return None;
                }
                self.pass(x.name, Some(label.name));
                Some(body)
            }
            _ => process.ending.branches().into_iter().rfind(|branch| {
                has_begun(branch.actions.first().map_or(branch.ending.span, |it| it.span))
            }),
        }
    }

    fn follow(&mut self, action: &'a ActionKind) {
        match action {
            ActionKind::SendLabel(x, label) => self.pass(x.name, Some(label.name)),
            ActionKind::SendChannel(x, _)
            | ActionKind::SendNumber(x, _)
            | ActionKind::ReceiveType(x, _) => self.pass(x.name, None),
            ActionKind::SendType(x, ty) => {
                let rest = self.next_message(x.name).and_then(|it| it.pass_type(self.written(ty)));
                self.continue_as(x.name, rest);
            }
            ActionKind::ReceiveNumber(x, name) => {
                let source = self.next_message(x.name).and_then(|it| match it.kind() {
                    TypeKind::Number(_, binder, _) => Some(*binder),
                    _ => None,
                });
                self.numbers.push(Number::given(*name, source));
                self.pass(x.name, None);
            }
            ActionKind::Let(name, _) => self.numbers.push(Number::given(*name, None)),
            ActionKind::Split(stream, readers) => {
                let protocol = self.channels.get(&stream.name).and_then(|it| it.protocol.clone());
                readers.iter().for_each(|it| self.bind(*it, Role::Client, protocol.clone()));
            }
            ActionKind::ReceiveChannel(x, y) => {
                let payload = self.next_message(x.name).and_then(|it| it.payload());
                self.pass(x.name, None);
                self.bind(*y, Role::Client, payload);
            }
            ActionKind::Spawn(call) => {
                let provided = self.decls.get(&call.process.name.name).map(|&(file, decl)| {
                    let declared = Protocol::new(&decl.provides.ty, file);
                    let caller = self.written(&decl.provides.ty);
                    declared.applied(&decl.parameters, &call.process, &caller)
                });
                self.bind(call.provides, Role::Client, provided);
            }
            ActionKind::Cut(cut) => {
                self.bind(cut.provides, Role::Client, Some(self.written(&cut.ty)))
            }
            _ => {}
        }
    }

    fn written(&self, ty: &'a Type) -> Protocol<'a> {
        Protocol::new(ty, self.root)
    }

    fn bind(&mut self, binder: Ident, role: Role, protocol: Option<Protocol<'a>>) {
        self.channels.insert(binder.name, Channel { role, protocol });
    }

    /// Moves `channel` past its next message.
    fn pass(&mut self, channel: Symbol, label: Option<Symbol>) {
        let rest = self.next_message(channel).and_then(|it| it.pass(label.map(Symbol::as_str)));
        self.continue_as(channel, rest);
    }

    fn continue_as(&mut self, channel: Symbol, rest: Option<Protocol<'a>>) {
        if let Some(channel) = self.channels.get_mut(&channel) {
            channel.protocol = rest;
        }
    }

    /// The type of `channel` from its next message on that is never reconstructed.
    fn next_message(&self, channel: Symbol) -> Option<Protocol<'a>> {
        let mut protocol = self.channels.get(&channel)?.protocol.clone()?;
        for _ in 0..UNFOLDINGS {
            if protocol.is_at_message() && !matches!(protocol.kind(), TypeKind::Now(..)) {
                return Some(protocol);
            }
            protocol = protocol.skip(|instance, _| {
                self.types.get(&instance.name.name).map(|&(file, def)| (def, file))
            })?;
        }
        None
    }
}
