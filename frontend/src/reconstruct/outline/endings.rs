//! The ways in which a process ends or branches, with the branches that cannot happen filled in.

use rpds::HashTrieSet;

use super::{State, Walk};
use crate::arith::{Atom, Condition, Poly};
use crate::kernel::fault::Direction::Send;
use crate::kernel::fault::{Disposal, Exit, Judged};
use crate::kernel::protocol::Endpoint;
use crate::reconstruct::model::*;
use crate::source::Span;
use crate::symbol::Symbol;
use crate::syntax::*;
use crate::types::{Ty, View};

/// How many messages into an omitted branch a contradiction is looked for.
const LOOK_AHEAD: usize = 32;

impl Walk<'_> {
    pub(super) fn ending(&mut self, ending: &Ending, mut state: State) -> Judged<(Node, End)> {
        let span = ending.span;
        match &ending.kind {
            EndingKind::Close(x) => {
                state.context.expect(*x, Role::Provider)?;
                let (node, end) = self.act_on(*x, None, span, &mut state)?;
                end.close(Send)?;
                state.context.finish(*x, Exit::Close, span)?;
                Ok((node, End::Close(*x)))
            }
            EndingKind::Forward(x, y) => {
                state.context.provided(*x, Exit::Forward)?;
                let used = state.context.take(*y, Disposal::Forwarded)?;
                let provided = *state.context.finish(*x, Exit::Forward, span)?;
                let node = self.here(span, &state);
                Ok((
                    node,
                    End::Forward(self.handover(
                        used,
                        provided,
                        None,
                        [y.span, span],
                        &state.line,
                    )?),
                ))
            }
            EndingKind::TailCall(call) => {
                // All that is left for this process to do on time is to wait for its client.
                let has_when = |(_, &slot): (Role, &SlotId)| {
                    self.out.slots[slot].prefix.next_when(0).is_some()
                };
                let must_go_on = state.context.get(call.provides).is_ok_and(has_when);
                self.out.could_start_late |= must_go_on;
                let may_be_late = must_go_on && self.policy.starts_spawns_late;
                let (mut node, provides) = self.call(call, span, may_be_late, &mut state)?;
                let provided = *state.context.finish(call.provides, Exit::TailCall, span)?;
                let callee = call.process.name;
                let used = self.result(callee.name, provides, &node, &mut state.line);
                node.born.push(used);
                Ok((
                    node,
                    End::TailCall(
                        call.clone(),
                        self.handover(used, provided, None, [callee.span, span], &state.line)?,
                    ),
                ))
            }
            EndingKind::Case(x, branches) => self.case(*x, branches, span, state),
            EndingKind::If(prop, then, otherwise) => {
                let can_wait = state.line.pending.has_near_news()
                    || self.should_wait(span, &state.line)
                    || self.policy.prefers_early_whens;
                let node = if can_wait {
                    self.unpinned(span, &mut state.line)
                } else {
                    self.here(span, &state)
                };
                self.out.ops.push(Op::Fork { point: node.point, at: node.at.clone() });
                let tested = Condition::of(prop);
                let is_nonlinear = is_nonlinear(&tested);
                self.out.has_nonlinear_tests |= is_nonlinear;
                let is_heeded = !(is_nonlinear && self.policy.ignores_nonlinear_tests);
                let arms =
                    [(then, tested.clone(), state.clone()), (otherwise, tested.negated(), state)]
                        .map(|(body, known, mut state)| {
                            let known = is_heeded.then_some(known);
                            state.line.learn(known.clone());
                            Some((known, self.arm(body, state, None)?))
                        });
                self.out.ops.push(Op::Join);
                let [Some(then), Some(otherwise)] = arms else {
                    return Ok((node, End::Impossible));
                };
                Ok((node, End::If(prop.clone(), Box::new([then, otherwise]))))
            }
            EndingKind::Impossible if self.env.program.open_ends.contains(&span) => {
                Ok((self.open_end(span, &state), End::Open))
            }
            EndingKind::Impossible => Ok((self.here(span, &state), End::Impossible)),
        }
    }

    /// Whatever will be written here, it cannot serve a channel whose tick has passed.
    fn open_end(&mut self, span: Span, state: &State) -> Node {
        let node = self.here(span, state);
        let mut held: Vec<SlotId> = state.context.iter().map(|(_, _, &id)| id).collect();
        held.sort();
        for id in held {
            let prefix = &self.out.slots[id].prefix;
            // The search places a `when` in time, but it cannot know that of a time to infer.
            let stage = match prefix.next_modality(0) {
                None => prefix.last(),
                Some(first)
                    if prefix.next_when(0) == Some(first)
                        && prefix.wait_until(first).has_unknowns() =>
                {
                    first
                }
                Some(_) => continue,
            };
            let due = self.out.slots[id].due(stage);
            self.require(&due, &node.at, node.point, Cause::Deadline(id, stage));
        }
        node
    }

    fn here(&mut self, span: Span, state: &State) -> Node {
        Node { point: self.point(span, &state.line), at: state.line.now.clone(), ..Node::default() }
    }

    fn case(
        &mut self,
        x: Ident,
        branches: &[Branch],
        span: Span,
        mut state: State,
    ) -> Judged<(Node, End)> {
        let (node, end) = self.act_on(x, None, span, &mut state)?;
        let (rests, uncovered) = end.branches(branches)?;
        let (mut omitted, mut possible) = (Vec::new(), Vec::new());
        for (label, rest) in uncovered {
            match self.refutation(end, rest, &state) {
                Some(body) => {
                    omitted.push((Branch { label: Ident { name: label, span }, body }, rest))
                }
                None => possible.push(label),
            }
        }
        if !possible.is_empty() {
            return Err(end.missing_branches(possible));
        }
        self.out.branches_on_data |= branches.len() > 1;
        let count = branches.len() + omitted.len();
        let all =
            branches.iter().zip(rests).chain(omitted.iter().map(|(branch, rest)| (branch, *rest)));
        self.out.ops.push(Op::Fork { point: node.point, at: node.at.clone() });
        let mut arms = Vec::new();
        for ((branch, rest), state) in all.zip(std::iter::repeat_n(state, count)) {
            arms.extend(
                self.arm(&branch.body, state, Some((end, rest, branch.label.span)))
                    .map(|arm| (branch.label, arm)),
            );
        }
        self.out.ops.push(Op::Join);
        Ok((node, End::Case(x, arms)))
    }

    /// `None` after an error, which does not stop the other branches from being followed.
    fn arm(
        &mut self,
        body: &Process,
        mut state: State,
        chosen: Option<(Endpoint<'_>, Ty, Span)>,
    ) -> Option<Arm> {
        let id = self.out.arm_ends.next_id();
        self.out.arm_ends.push(id);
        self.out.ops.push(Op::Arm(id));
        state.line.arm = id;
        state.line.work.clear();
        let born = chosen.map(|(end, rest, label)| self.advance(end, rest, label, &mut state));
        let body = self.block(body, state).map_err(|fault| self.faults.push(*fault));
        self.out.arm_ends[id] = self.out.arm_ends.next_id();
        Some(Arm { id, born, body: body.ok()? })
    }

    /// A process that receives from `ty` until what it has assumed is contradictory, if that happens.
    fn refutation(&self, end: Endpoint<'_>, mut ty: Ty, state: &State) -> Option<Process> {
        let (span, origin) = (end.action, Origin::Reconstructed);
        let x = Ident { name: end.channel, span };
        let (mut facts, mut variables) =
            (state.line.known.facts.clone(), state.line.known.variables.clone());
        let mut actions = Vec::new();
        for _ in 0..LOOK_AHEAD {
            if facts.is_unsatisfiable() {
                return Some(Process {
                    actions,
                    ending: Ending { kind: EndingKind::Impossible, span, origin },
                });
            }
            let view = self.types.view(self.types.head(ty).1);
            let sends = view.sender() == Some(end.role);
            let kind;
            (ty, kind) = match view {
                View::Now(_, rest) => {
                    (rest, Some(if sends { ActionKind::Now(x) } else { ActionKind::When(x) }))
                }
                _ if sends => return None,
                View::Constraint(_, condition, rest) => {
                    facts = facts.with(condition);
                    (rest, None)
                }
                View::Potential(_, _, rest) => (rest, None),
                View::Number(_, binder) => {
                    let name = binder.name.freshened(|name| is_named_in(&variables, name));
                    variables.insert_mut(name);
                    (
                        binder.with_index(Poly::variable(name), self.types),
                        Some(ActionKind::ReceiveNumber(x, Ident { name, span })),
                    )
                }
                _ => return None,
            };
            actions.extend(kind.map(|kind| Action { kind, span, origin }));
        }
        None
    }
}

/// Whether a variable of any sort is written like `name`.
fn is_named_in(variables: &HashTrieSet<Symbol>, name: Symbol) -> bool {
    let sorts = [Sort::Nat, Sort::Int, Sort::Bool, Sort::Float];
    sorts.into_iter().any(|sort| variables.contains(&name.with_sort(sort)))
}

fn is_nonlinear(condition: &Condition) -> bool {
    fn has_product(poly: &Poly) -> bool {
        let mut divisions = poly.atoms().filter_map(Atom::division);
        poly.degree() > 1
            || divisions.any(|it| has_product(&it.dividend) || it.divisor.degree() > 0)
    }
    let mut found = false;
    condition.for_each_poly(&mut |poly| found |= has_product(poly));
    found
}
