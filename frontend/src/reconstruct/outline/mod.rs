//! Follows the types through a written process, skipping all that can be reconstructed.
//!
//! Whatever is wrong with the order of messages or with linearity is found here, before any timing.

mod endings;
mod handovers;
mod spawns;
mod splits;
mod waiting;

use std::collections::BTreeSet;
use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::model::*;
use super::policy::Policy;
use super::prefix::{Prefix, Step};
use crate::arith::{Condition, Poly};
use crate::diagnostic::Diagnostic;
use crate::kernel::Env;
use crate::kernel::context::Context;
use crate::kernel::fault::Direction::{Receive, Send};
use crate::kernel::fault::{self, Disposal, Fault, Judged, TypeSource};
use crate::kernel::protocol::Endpoint;
use crate::messages;
use crate::options::Options;
use crate::source::Span;
use crate::symbol::Symbol;
use crate::syntax::*;
use crate::types::{TimeEquation, Ty, Types};
use waiting::Pending;

pub(super) fn outline(
    env: Env<'_>,
    definition: &ProcDef,
    options: Options,
    policy: &Policy,
) -> Result<Outline, Vec<Diagnostic>> {
    let out = Outline {
        options,
        policy: policy.clone(),
        arm_ends: vec![ArmId::WHOLE].into(),
        moments: vec![PointId::START].into(),
        ..Outline::default()
    };
    let mut walk = Walk {
        env,
        types: env.types,
        policy,
        out,
        prefixes: FxHashMap::default(),
        paid_until: FxHashMap::default(),
        faults: Vec::new(),
    };
    match walk.definition(definition) {
        Ok(body) => walk.out.body = Some(body),
        Err(fault) => walk.faults.push(*fault),
    }
    walk.out.arm_ends[ArmId::WHOLE] = walk.out.arm_ends.next_id();
    let mut errors = Vec::new();
    for fault in &walk.faults {
        let mut error = messages::of(fault, options.time, env.types);
        if let fault::Cause::MissingBranches { .. } = fault.cause {
            error = error.note(
                "a branch may be left out only if the constraints show that it cannot happen",
            );
        }
        error.add_unless_repeated(&mut errors);
    }
    if errors.is_empty() { Ok(walk.out) } else { Err(errors) }
}

struct Walk<'a> {
    env: Env<'a>,
    types: &'a Types,
    policy: &'a Policy,
    out: Outline,
    prefixes: FxHashMap<(Ty, Role), Rc<Prefix>>,
    /// The stages to which the parents of the enclosing cuts have brought slots by paying.
    paid_until: FxHashMap<SlotId, usize>,
    faults: Vec<Fault>,
}

#[derive(Clone)]
struct State {
    context: Context<SlotId>,
    line: Timeline,
}

/// The timing side of the state of one process.
#[derive(Clone, Default)]
struct Timeline {
    /// The earliest time of the next action.
    now: Time,
    /// What the next point will know.
    known: Point,
    arm: ArmId,
    /// The open slots with no modality.
    rigid: BTreeSet<SlotId>,
    /// How many open slots have a `when` ahead.
    waiters: usize,
    pending: Pending,
    /// The `work` that has been written or charged since the last action.
    work: Vec<Span>,
}

impl Timeline {
    /// The same time and knowledge, for a new process.
    fn forked(&self) -> Timeline {
        Timeline {
            now: self.now.clone(),
            known: self.known.clone(),
            arm: self.arm,
            ..Timeline::default()
        }
    }

    fn hold(&mut self, id: SlotId, slot: &Slot) {
        self.rigid.extend(slot.prefix.is_rigid().then_some(id));
        self.waiters += usize::from(slot.prefix.next_when(0).is_some());
        self.pending.hold(id, slot);
    }

    fn release(&mut self, id: SlotId, slot: &Slot) {
        self.rigid.remove(&id);
        self.waiters -= usize::from(slot.prefix.next_when(0).is_some());
        self.pending.release(id);
    }

    fn learn(&mut self, conditions: impl IntoIterator<Item = Condition>) {
        conditions
            .into_iter()
            .for_each(|condition| self.known.facts = self.known.facts.with(condition));
    }
}

impl<'a> Walk<'a> {
    fn definition(&mut self, definition: &ProcDef) -> Judged<Block> {
        let decl = self.env.decl(definition.name.name);
        let signature = self.types.signature_inside(decl, definition);
        let mut line = Timeline::default();
        line.learn(signature.constraints);
        line.known.variables = rpds::HashTrieSet::new_with_degree(8);
        definition
            .parameters
            .indices
            .iter()
            .for_each(|index| line.known.variables.insert_mut(index.name.name));
        self.point(definition.name.span, &line);
        self.out.potential = signature.potential;
        let declared =
            |channel: &ChannelDecl| TypeSource { span: channel.ty.span, is_declaration: true };
        let provided = self.slot(
            definition.provides.name,
            Role::Provider,
            signature.provides,
            declared(&decl.provides),
            &mut line,
        );
        let mut state = State { context: Context::providing(definition.provides, provided), line };
        for ((&name, ty), channel) in definition.uses.iter().zip(signature.uses).zip(&decl.uses) {
            self.bind(name, ty, declared(channel), &mut state)?;
        }
        self.out.parameters = self.out.slots.ids().collect();
        self.block(&definition.body, state)
    }

    fn block(&mut self, process: &Process, mut state: State) -> Judged<Block> {
        let mut nodes = Vec::with_capacity(process.actions.len());
        let mut work = Vec::new();
        for action in &process.actions {
            if matches!(action.kind, ActionKind::Work(_)) {
                work.push(action.clone());
                state.line.work.push(action.span);
                continue;
            }
            let node = Node { work: std::mem::take(&mut work), ..self.action(action, &mut state)? };
            state.line.work.clear();
            nodes.push((node, without_body(action)));
        }
        let (last, end) = self.ending(&process.ending, state)?;
        Ok(Block { nodes, last: Node { work, ..last }, end, origin: process.ending.origin })
    }

    fn action(&mut self, action: &Action, state: &mut State) -> Judged<Node> {
        let (span, types) = (action.span, self.types);
        let Some(x) = action.kind.channel() else { return self.local_action(action, state) };
        if let ActionKind::Wait(_) = action.kind {
            state.context.expect(x, Role::Client)?;
        }
        let (mut node, end) = self.act_on(x, Some(&action.kind), span, state)?;
        let rest = match &action.kind {
            ActionKind::SendLabel(_, label) => end.send_label(*label)?,
            ActionKind::SendChannel(_, payload) => {
                let (expected, rest) = end.send_channel(*payload)?;
                let argument =
                    self.argument(*payload, Disposal::Sent, expected, x.name, &node, state)?;
                node.arguments.push(argument);
                rest
            }
            ActionKind::ReceiveChannel(_, bound) => {
                let (payload, rest) = end.channel(Receive)?;
                node.born.push(self.bind(*bound, payload, TypeSource::after(span), state)?);
                rest
            }
            ActionKind::SendNumber(_, value) => {
                end.number(Send, value.message_sort())?.with_index(Poly::of(value), types)
            }
            ActionKind::ReceiveNumber(_, bound) => {
                state.line.known.variables.insert_mut(bound.name);
                end.number(Receive, bound.name.sort())?
                    .with_index(Poly::variable(bound.name), types)
            }
            ActionKind::SendType(_, ty) => {
                end.type_message(Send)?.with_type(types.intern(ty), types)
            }
            ActionKind::ReceiveType(_, bound) => {
                end.type_message(Receive)?.with_type(types.variable(bound.name), types)
            }
            ActionKind::Now(_) => end.now(Send)?,
            ActionKind::When(_) => end.now(Receive)?,
            ActionKind::Assert(..) => end.proof(Send)?.1,
            ActionKind::Assume(..) => {
                let (condition, rest) = end.proof(Receive)?;
                state.line.learn([condition]);
                rest
            }
            ActionKind::Pay(_, written) | ActionKind::Get(_, written) => {
                let pays = matches!(action.kind, ActionKind::Pay(..));
                let (amount, rest) = end.potential(if pays { Send } else { Receive })?;
                if amount.has_unknowns() {
                    let (facts, difference) =
                        (state.line.known.facts.clone(), &amount - &Poly::of(written));
                    self.out.equations.push((TimeEquation { facts, difference }, span));
                }
                node.spends = if pays { amount } else { -&amount };
                rest
            }
            _ => {
                return end
                    .close(Receive)
                    .and_then(|()| state.context.take(x, Disposal::WaitedFor))
                    .map(|_| node);
            }
        };
        node.born.push(self.advance(end, rest, span, state));
        Ok(node)
    }

    fn local_action(&mut self, action: &Action, state: &mut State) -> Judged<Node> {
        let ticks = match &action.kind {
            ActionKind::Spawn(call) => return self.spawn(call, action.span, state),
            ActionKind::Cut(cut) => return self.cut(cut, action.span, state),
            ActionKind::Split(stream, readers) => {
                return self.split(*stream, readers, action.span, state);
            }
            ActionKind::Let(name, value) => {
                let line = &mut state.line;
                let must_wait = self.should_wait(action.span, line);
                let node = self.at_once_unless(must_wait, action.span, line);
                line.known.variables.insert_mut(name.name);
                line.known.facts = line.known.facts.with_let(name.name, value);
                return Ok(node);
            }
            ActionKind::Delay(amount) => Poly::of(amount),
            _ => Poly::constant(1),
        };
        let line = &mut state.line;
        // A delay that is inserted before a single tick could as well come after it, unless
        // `work` has to wait.
        let is_single = matches!(ticks.as_constant(), Some(0 | 1));
        let must_wait = !is_single || !line.work.is_empty() && self.should_wait(action.span, line);
        let node = self.at_once_unless(must_wait, action.span, line);
        if ticks.as_constant().is_none() {
            self.clear_for_delay(&node, line);
        }
        line.now = line.now.plus(&ticks);
        line.known.costs.push_front_mut(action.clone());
        Ok(node)
    }

    /// The timing of an action that takes the tick of the one before it, unless it `must_wait`.
    fn at_once_unless(&mut self, must_wait: bool, span: Span, line: &mut Timeline) -> Node {
        if must_wait {
            return self.unpinned(span, line);
        }
        let node = Node { point: self.point(span, line), at: line.now.clone(), ..Node::default() };
        self.gap(node.point, Some(&node.at), line);
        node
    }

    /// The timing of an action on `x`, and the end of the channel as that action finds it.
    fn act_on(
        &mut self,
        x: Ident,
        action: Option<&ActionKind>,
        span: Span,
        state: &mut State,
    ) -> Judged<(Node, Endpoint<'a>)> {
        let (role, &id) = state.context.get(x)?;
        let line = &mut state.line;
        let prefix = self.out.slots[id].prefix.clone();
        let mut written = action.map(|action| prefix.stages_of(action)).unwrap_or_default();
        if let Some(ActionKind::Pay(_, amount) | ActionKind::Get(_, amount)) = action
            && self.policy.is_thorough
        {
            // A written amount tells which of several payments is meant.
            let amount = Poly::of(amount);
            written.sort_by_key(|&stage| {
                !matches!(prefix.step(stage), Some(Step::Pay(it) | Step::Get(it)) if *it == amount)
            });
        }
        let skipped = self.policy.skipped_steps.get(&span).copied().unwrap_or(0);
        self.out.could_skip.extend((written.len() > skipped + 1).then_some(span));
        // An action that is the wrong way round gets its error at the step that it was meant for.
        let meant = || action.and_then(|action| prefix.stage_opposite_to(action));
        let stage = written.get(skipped).copied().or_else(meant).unwrap_or(prefix.last());
        line.learn(prefix.assumptions(prefix.incoming()..stage));
        let point = self.point(span, line);
        let due = self.out.slots[id].due(stage);
        let is_free =
            prefix.find(0, |step| matches!(step, Step::Now)).is_some_and(|now| now <= stage);
        let at = if is_free {
            let at = self.free_time(point, line);
            self.require(&at, &due, point, Cause::Ready(id, stage));
            at
        } else {
            self.require(&due, &line.now, point, Cause::Deadline(id, stage));
            due
        };
        self.gap(point, Some(&at), line);
        line.pending.release(id);
        if is_free || line.pending.has_distant_news() {
            self.hold_back(point, &at, line);
        }
        if self.out.slots[id].is_searched {
            self.out.ops.push(Op::Use {
                point,
                slot: id,
                stage,
                from: line.now.clone(),
                at: at.clone(),
                rigid: line.rigid.first().copied(),
            });
        }
        line.release(id, &self.out.slots[id]);
        if at != line.now {
            (line.known.waited, line.known.costs) =
                (Some((id, span, at.clone())), rpds::List::new());
        }
        if prefix.next_when(0).is_some_and(|when| when <= stage) {
            line.known.after_when = Some(x.name);
        }
        (line.now, line.known.after_start) = (at.clone(), None);
        let end = Endpoint {
            types: self.types,
            channel: x.name,
            role,
            core: prefix.stages[stage].core,
            action: span,
        };
        Ok((Node { point, at, acts_on: Some((id, stage)), ..Node::default() }, end))
    }

    /// The timing of an action that no channel of its own pins to a tick.
    fn unpinned(&mut self, span: Span, line: &mut Timeline) -> Node {
        let point = self.point(span, line);
        let at = self.free_time(point, line);
        self.gap(point, Some(&at), line);
        self.hold_back(point, &at, line);
        line.now = at.clone();
        Node { point, at, ..Node::default() }
    }

    fn free_time(&mut self, point: PointId, line: &Timeline) -> Time {
        let at = Time::at(self.out.moments.push(point));
        self.require(&at, &line.now, point, Cause::Order);
        at
    }

    fn slot(
        &mut self,
        name: Symbol,
        role: Role,
        ty: Ty,
        source: TypeSource,
        line: &mut Timeline,
    ) -> SlotId {
        self.slot_from(line.now.clone(), name, role, ty, source, line)
    }

    /// A slot whose type counts ticks from `born`.
    fn slot_from(
        &mut self,
        born: Time,
        name: Symbol,
        role: Role,
        ty: Ty,
        source: TypeSource,
        line: &mut Timeline,
    ) -> SlotId {
        let prefix = self
            .prefixes
            .entry((ty, role))
            .or_insert_with(|| {
                Rc::new(Prefix::of(ty, role, self.policy.endless_reach().rounds, self.types))
            })
            .clone();
        let id = self.out.slots.next_id();
        line.learn(prefix.assumptions(0..prefix.incoming()));
        let is_searched =
            prefix.needs_search() || !prefix.is_rigid() && self.policy.prepaid.contains_key(&id);
        self.out.ops.extend(is_searched.then_some(Op::Born(id)));
        let starts_late = born != line.now;
        self.out.slots.push(Slot {
            name,
            role,
            prefix,
            born,
            starts_late,
            is_searched,
            source,
            split_from: None,
        });
        line.hold(id, &self.out.slots[id]);
        id
    }

    fn bind(
        &mut self,
        name: Ident,
        ty: Ty,
        source: TypeSource,
        state: &mut State,
    ) -> Judged<SlotId> {
        let slot = self.slot(name.name, Role::Client, ty, source, &mut state.line);
        state.context.bind(name, slot).map(|()| slot)
    }

    /// The action at `span` leaves the channel of `end` with the type `rest`.
    fn advance(&mut self, end: Endpoint<'_>, rest: Ty, span: Span, state: &mut State) -> SlotId {
        let slot = self.slot(end.channel, end.role, rest, TypeSource::after(span), &mut state.line);
        state.context.set(end.channel, slot);
        slot
    }

    fn point(&mut self, span: Span, line: &Timeline) -> PointId {
        self.out.points.push(Point { span, arm: line.arm, ..line.known.clone() })
    }

    fn gap(&mut self, point: PointId, until: Option<&Time>, line: &Timeline) {
        if line.waiters > 0 {
            let rigid = line.rigid.first().copied();
            self.out.ops.push(Op::Gap {
                point,
                from: line.now.clone(),
                until: until.cloned(),
                rigid,
            });
        }
    }

    fn require(&mut self, later: &Time, earlier: &Time, point: PointId, cause: Cause) {
        if later != earlier {
            self.out.constraints.push(Constraint {
                later: later.clone(),
                earlier: earlier.clone(),
                is_exact: false,
                point,
                cause,
            });
        }
    }
}

/// A copy of `action`, except that a cut's body is left for emission to fill in.
fn without_body(action: &Action) -> Action {
    let ActionKind::Cut(cut) = &action.kind else { return action.clone() };
    let ending = Ending { kind: EndingKind::Impossible, span: action.span, origin: action.origin };
    let body = Process { actions: Vec::new(), ending };
    let cut = Cut { provides: cut.provides, ty: cut.ty.clone(), takes: cut.takes.clone(), body };
    Action { kind: ActionKind::Cut(Box::new(cut)), span: action.span, origin: action.origin }
}
