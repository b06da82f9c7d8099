//! Follows channel names far enough to find what each cut takes, and to tell the forward `x <- y`
//! from a tail call. Linearity itself is the checker's business.

use rustc_hash::{FxHashMap, FxHashSet};

use super::scope::Resolver;
use crate::symbol::Symbol;
use crate::syntax::*;

pub(super) fn resolve(definition: &mut ProcDef, resolver: &mut Resolver<'_>) {
    let mut walk =
        Walk { resolver, bindings: FxHashMap::default(), trail: Vec::new(), cuts: Vec::new() };
    definition.uses.iter().chain([&definition.provides]).for_each(|&channel| walk.bind(channel));
    walk.process(&mut definition.body);
}

#[derive(Clone, Copy)]
struct Binding {
    /// How many cuts surround the binder.
    depth: usize,
    is_live: bool,
}

struct Walk<'a, 'b> {
    resolver: &'a mut Resolver<'b>,
    bindings: FxHashMap<Symbol, Binding>,
    trail: Vec<(Symbol, Option<Binding>)>,
    /// What each of the surrounding cuts takes so far, as a list and as a set.
    cuts: Vec<(Vec<Ident>, FxHashSet<Symbol>)>,
}

impl Walk<'_, '_> {
    fn set(&mut self, name: Symbol, binding: Binding) {
        self.trail.push((name, self.bindings.insert(name, binding)));
    }

    fn bind(&mut self, channel: Ident) {
        self.set(channel.name, Binding { depth: self.cuts.len(), is_live: true });
    }

    fn mention(&mut self, channel: Ident) {
        let Some(binding) = self.bindings.get(&channel.name) else { return };
        for (takes, seen) in &mut self.cuts[binding.depth..] {
            if seen.insert(channel.name) {
                takes.push(channel);
            }
        }
    }

    fn use_up(&mut self, channel: Ident) {
        self.mention(channel);
        if let Some(&binding) = self.bindings.get(&channel.name) {
            self.set(channel.name, Binding { is_live: false, ..binding });
        }
    }

    fn unwind(&mut self, depth: usize) {
        for (name, earlier) in self.trail.drain(depth..).rev() {
            match earlier {
                Some(binding) => self.bindings.insert(name, binding),
                None => self.bindings.remove(&name),
            };
        }
    }

    fn process(&mut self, process: &mut Process) {
        let depth = self.trail.len();
        process.actions.iter_mut().for_each(|action| self.action(&mut action.kind));
        if let EndingKind::TailCall(call) = &mut process.ending.kind {
            if self.is_forward(call) {
                process.ending.kind = EndingKind::Forward(call.provides, call.process.name);
            } else {
                let given = [call.process.types.len(), call.process.indices.len(), call.uses.len()];
                let span = process.ending.span;
                self.resolver.part(span, |it| it.process_arity(call.process.name, given));
            }
        }
        match &process.ending.kind {
            EndingKind::Close(channel) | EndingKind::Case(channel, _) => self.mention(*channel),
            EndingKind::Forward(_, used) => self.mention(*used),
            EndingKind::TailCall(call) => {
                call.uses.iter().for_each(|&channel| self.mention(channel))
            }
            EndingKind::If(..) | EndingKind::Impossible => {}
        }
        process.ending.branches_mut().into_iter().for_each(|branch| self.process(branch));
        self.unwind(depth);
    }

    fn is_forward(&self, call: &Call) -> bool {
        let name = call.process.name;
        let is_process = self.resolver.globals.processes.get(name.name).is_some();
        let is_channel =
            self.bindings.get(&name.name).is_some_and(|binding| binding.is_live || !is_process);
        is_channel && call.process.is_bare() && call.uses.is_empty()
    }

    fn action(&mut self, action: &mut ActionKind) {
        if let Some(channel) = action.channel() {
            self.mention(channel);
        }
        match action {
            ActionKind::Wait(channel) | ActionKind::SendChannel(_, channel) => {
                self.use_up(*channel)
            }
            ActionKind::ReceiveChannel(_, bound) => self.bind(*bound),
            ActionKind::Spawn(call) => {
                call.uses.iter().for_each(|&channel| self.use_up(channel));
                self.bind(call.provides);
            }
            ActionKind::Split(stream, readers) => {
                self.use_up(*stream);
                readers.iter().for_each(|&reader| self.bind(reader));
            }
            ActionKind::Cut(cut) => {
                let depth = self.trail.len();
                self.cuts.push(Default::default());
                self.bind(cut.provides);
                self.process(&mut cut.body);
                self.unwind(depth);
                cut.takes = self.cuts.pop().unwrap_or_default().0;
                cut.takes.iter().for_each(|&channel| self.use_up(channel));
                self.bind(cut.provides);
            }
            _ => {}
        }
    }
}
