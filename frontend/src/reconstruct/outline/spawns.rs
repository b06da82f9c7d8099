//! The actions that start a process: calls and cuts.

use super::{State, Timeline, Walk};
use crate::kernel::context::Context;
use crate::kernel::fault::{Disposal, Judged, TypeSource};
use crate::reconstruct::model::*;
use crate::reconstruct::prefix::Step;
use crate::source::Span;
use crate::symbol::Symbol;
use crate::syntax::{Call, Cut, Role};
use crate::types::{Ty, View};

impl Walk<'_> {
    pub(super) fn spawn(&mut self, call: &Call, span: Span, state: &mut State) -> Judged<Node> {
        self.out.could_start_late = true;
        let (mut node, provides) = self.call(call, span, self.policy.starts_spawns_late, state)?;
        let result = self.result(call.provides.name, provides, &node, &mut state.line);
        state.context.bind(call.provides, result)?;
        node.born.push(result);
        state.line.known.after_start = Some(node.at.moment);
        Ok(node)
    }

    /// The slot of the channel that the call of `node` provides.
    pub(super) fn result(
        &mut self,
        name: Symbol,
        ty: Ty,
        node: &Node,
        line: &mut Timeline,
    ) -> SlotId {
        let start = node.late_start.as_deref().unwrap_or(node).at.clone();
        let source = TypeSource::after(self.out.points[node.point].span);
        self.slot_from(start, name, Role::Client, ty, source, line)
    }

    /// A cut that takes the arguments at once, and makes the call at a moment of its own.
    fn late_call(&mut self, call: &Call, span: Span, state: &mut State) -> Judged<(Node, Ty)> {
        let callee = call.process.name.name;
        let signature = self.types.signature_at(self.env.decl(callee), &call.process);
        let node = self.unpinned(span, &mut state.line);
        let taken = call.uses.iter().map(|&name| state.context.take(name, Disposal::PassedOn));
        let taken: Vec<SlotId> = taken.collect::<Judged<_>>()?;
        let mut line = self.enter(&taken, &mut state.line);
        let point = self.point(span, &line);
        let at = self.free_time(point, &line);
        // The cut may wait for an argument only if its own client is waiting for a `<>`.
        let provided = self.types.view(self.types.head(signature.provides).1);
        if matches!(provided, View::Now(Role::Provider, _)) {
            self.gap(point, Some(&at), &line);
        }
        line.now = at.clone();
        let mut start = Node { point, at, spends: signature.potential, ..Node::default() };
        for ((&name, used), expected) in call.uses.iter().zip(taken).zip(signature.uses) {
            start.arguments.push(self.coercion(name, used, expected, callee, &mut line)?);
        }
        self.out.ops.push(Op::Leave);
        Ok((Node { late_start: Some(Box::new(start)), ..node }, signature.provides))
    }

    pub(super) fn call(
        &mut self,
        call: &Call,
        span: Span,
        may_be_late: bool,
        state: &mut State,
    ) -> Judged<(Node, Ty)> {
        if may_be_late {
            return self.late_call(call, span, state);
        }
        let callee = call.process.name.name;
        let signature = self.types.signature_at(self.env.decl(callee), &call.process);
        let mut node = Node { spends: signature.potential, ..self.unpinned(span, &mut state.line) };
        for (&argument, expected) in call.uses.iter().zip(signature.uses) {
            let argument =
                self.argument(argument, Disposal::PassedOn, expected, callee, &node, state)?;
            node.arguments.push(argument);
        }
        Ok((node, signature.provides))
    }

    pub(super) fn cut(&mut self, cut: &Cut, span: Span, state: &mut State) -> Judged<Node> {
        let mut node = self.unpinned(span, &mut state.line);
        let taken: Vec<SlotId> = cut
            .takes
            .iter()
            .map(|&name| state.context.take(name, Disposal::TakenByCut))
            .collect::<Judged<_>>()?;
        let moves_potential =
            |&slot: &SlotId| self.out.slots[slot].prefix.find(0, Step::moves_potential).is_some();
        self.out.cuts_take_potential |= taken.iter().any(moves_potential);
        let paid_before = self.prepay_all(&taken, &node, &state.line);
        let mut line = self.enter(&taken, &mut state.line);
        let (ty, source) = (self.types.intern(&cut.ty), TypeSource::after(cut.ty.span));
        let provided = self.slot(cut.provides.name, Role::Provider, ty, source, &mut line);
        let mut context = Context::providing(cut.provides, provided);
        cut.takes.iter().zip(&taken).try_for_each(|(&name, &slot)| context.bind(name, slot))?;
        let body = self.block(&cut.body, State { context, line })?;
        self.paid_until.extend(paid_before);
        self.out.ops.push(Op::Leave);
        node.cut = Some(Box::new((taken.into_iter().chain([provided]).collect(), body)));
        node.born.push(self.bind(cut.provides, ty, source, state)?);
        state.line.known.after_start = Some(node.at.moment);
        Ok(node)
    }

    /// Moves `slots` out of `parent`, into the timeline of a new process.
    pub(super) fn enter(&mut self, slots: &[SlotId], parent: &mut Timeline) -> Timeline {
        let mut line = parent.forked();
        for &id in slots {
            parent.release(id, &self.out.slots[id]);
            line.hold(id, &self.out.slots[id]);
        }
        self.out.ops.push(Op::Enter(slots.to_vec()));
        line
    }
}
