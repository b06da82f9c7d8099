//! Checks the order of messages and linearity, which no unknown value or process can change.
//!
//! The full check stops at an unknown name. This one goes on, without the channels whose types it loses.

use std::collections::BTreeSet;

use crate::arith::Poly;
use crate::diagnostic::Diagnostic;
use crate::kernel::context::Context;
use crate::kernel::fault::Direction::{Receive, Send};
use crate::kernel::fault::{Cause, Disposal, Exit, Fault, Judged};
use crate::kernel::protocol::Endpoint;
use crate::messages;
use crate::names::Salvaged;
use crate::program::Program;
use crate::reconstruct::Prefix;
use crate::source::Span;
use crate::symbol::Symbol;
use crate::syntax::*;
use crate::types::{Ty, Types, View};

/// How many numbers into an omitted branch a constraint is looked for.
const LOOK_AHEAD: usize = 32;

pub(crate) fn untimed_errors(program: &Program, salvaged: &[Salvaged]) -> Vec<Diagnostic> {
    errors_if(program, salvaged, |_| true)
}

/// Those of the `failing` processes that have an unknown label. `filled` is `written` without holes.
pub(crate) fn errors_behind_labels(
    filled: &Program,
    written: &Program,
    failing: impl Iterator<Item = Symbol>,
) -> Vec<Diagnostic> {
    let failing: BTreeSet<Symbol> = failing.collect();
    let whole: Vec<_> =
        failing.into_iter().filter_map(|name| Salvaged::whole(written.process(name)?)).collect();
    errors_if(filled, &whole, |fault| matches!(fault.cause, Cause::NoLabel { .. }))
}

/// All the errors of each process that has a fault which `is_wanted`.
fn errors_if(
    program: &Program,
    processes: &[Salvaged],
    is_wanted: fn(&Fault) -> bool,
) -> Vec<Diagnostic> {
    if processes.is_empty() {
        return Vec::new();
    }
    let types = Types::of(program);
    let errors = processes.iter().flat_map(|process| {
        let mut walk = Walk { program, types: &types, process, faults: Vec::new() };
        if let Some(state) = walk.start() {
            walk.branch(&process.definition.body, state);
        }
        let faults = if walk.faults.iter().any(is_wanted) { &walk.faults[..] } else { &[] };
        messages::of_all(faults, process.options.time, &types)
    });
    errors.collect()
}

#[derive(Clone)]
struct State {
    /// `None` for a type that is lost.
    context: Context<Option<Ty>>,
    /// Whether a faulty call may have been meant to take more channels.
    may_leave_channels: bool,
}

struct Walk<'a> {
    program: &'a Program,
    types: &'a Types,
    process: &'a Salvaged,
    faults: Vec<Fault>,
}

impl<'a> Walk<'a> {
    /// `None` if two channels have one name, which has been reported.
    fn start(&self) -> Option<State> {
        let Salvaged { definition, types, .. } = self.process;
        let mut declared = types.iter().map(|ty| ty.as_ref().map(|ty| self.types.intern(ty)));
        let mut context = Context::providing(definition.provides, declared.next_back()?);
        for (&channel, ty) in definition.uses.iter().zip(declared) {
            context.bind(channel, ty).ok()?;
        }
        Some(State { context, may_leave_channels: false })
    }

    fn is_faulty(&self, step: Span) -> bool {
        self.process.faulty_steps.contains(&step)
    }

    fn branch(&mut self, process: &Process, mut state: State) {
        for action in &process.actions {
            if matches!(action.kind, ActionKind::Split(..)) && self.is_faulty(action.span) {
                return;
            }
            if let Err(fault) = self.action(action, &mut state) {
                return self.faults.push(*fault);
            }
        }
        if let Err(fault) = self.ending(&process.ending, state) {
            self.faults.push(*fault);
        }
    }

    /// `x` at its next message that is never reconstructed, if that is known.
    fn endpoint(&self, x: Ident, action: Span, state: &State) -> Judged<Option<Endpoint<'a>>> {
        let (role, ty) = state.context.get(x)?;
        let prefix = ty.map(|ty| Prefix::of(ty, role, 1, self.types)).filter(|it| !it.is_endless);
        let core = prefix.map(|prefix| prefix.stages[prefix.last()].core);
        let core = core.filter(|&core| self.types.view(core).sender().is_some());
        Ok(core.map(|core| Endpoint { types: self.types, channel: x.name, role, core, action }))
    }

    fn action(&mut self, action: &Action, state: &mut State) -> Judged<()> {
        use ActionKind::*;
        let Some(x) = action.kind.channel() else { return self.local_action(action, state) };
        if let Wait(_) = action.kind {
            state.context.expect(x, Role::Client)?;
        }
        let end = self.endpoint(x, action.span, state)?;
        let rest = match &action.kind {
            SendLabel(_, label) => match end {
                Some(end) => self.past_unknown_label(end.send_label(*label))?,
                None => None,
            },
            SendChannel(_, payload) => {
                let sent = end.map(|end| end.send_channel(*payload)).transpose()?;
                state.context.take(*payload, Disposal::Sent)?;
                sent.map(|(_, rest)| rest)
            }
            ReceiveChannel(_, bound) => {
                let (payload, rest) = end.map(|end| end.channel(Receive)).transpose()?.unzip();
                state.context.bind(*bound, payload)?;
                rest
            }
            SendNumber(..) | ReceiveNumber(..) => {
                let direction = if let SendNumber(..) = action.kind { Send } else { Receive };
                let binder = end.map(|end| end.number(direction, self.next_sort(end.core)));
                binder.transpose()?.map(|it| {
                    let value = Poly::variable(it.name);
                    it.with_index(value, self.types)
                })
            }
            SendType(..) | ReceiveType(..) => {
                let direction = if let SendType(..) = action.kind { Send } else { Receive };
                end.map(|end| end.type_message(direction)).transpose()?.map(|it| {
                    let value = self.types.variable(it.name);
                    it.with_type(value, self.types)
                })
            }
            Wait(_) => {
                end.map(|end| end.close(Receive)).transpose()?;
                return state.context.take(x, Disposal::WaitedFor).map(drop);
            }
            _ => return Ok(()),
        };
        state.context.set(x.name, rest);
        Ok(())
    }

    /// Notes the fault of an unknown label, after which the channel's type is lost.
    fn past_unknown_label<T>(&mut self, verdict: Judged<T>) -> Judged<Option<T>> {
        match verdict {
            Err(fault) if matches!(fault.cause, Cause::NoLabel { .. }) => {
                self.faults.push(*fault);
                Ok(None)
            }
            verdict => verdict.map(Some),
        }
    }

    fn next_sort(&self, core: Ty) -> Sort {
        if let View::Number(_, it) = self.types.view(core) { it.name.sort() } else { Sort::Nat }
    }

    fn local_action(&mut self, action: &Action, state: &mut State) -> Judged<()> {
        match &action.kind {
            ActionKind::Spawn(call) => {
                let provided = self.call(call, action.span, state)?;
                state.context.bind(call.provides, provided)
            }
            ActionKind::Cut(cut) => {
                let ty = (!self.is_faulty(action.span)).then(|| self.types.intern(&cut.ty));
                let mut context = Context::providing(cut.provides, ty);
                for &taken in &cut.takes {
                    context.bind(taken, state.context.take(taken, Disposal::TakenByCut)?)?;
                }
                // What it takes is known only from the names in its body.
                cut.body.for_each_block(&mut |block| {
                    let mut steps = block.actions.iter().map(|it| it.span);
                    state.may_leave_channels |= self.is_faulty(block.ending.span)
                        || steps.any(|step| self.is_faulty(step))
                        || matches!(block.ending.kind, EndingKind::Impossible);
                });
                self.branch(&cut.body, State { context, may_leave_channels: false });
                state.context.bind(cut.provides, ty)
            }
            ActionKind::Split(stream, readers) => {
                let ty = state.context.take(*stream, Disposal::Split)?;
                readers.iter().try_for_each(|&reader| state.context.bind(reader, ty))
            }
            _ => Ok(()),
        }
    }

    /// Gives the type that the call provides.
    fn call(&self, call: &Call, step: Span, state: &mut State) -> Judged<Option<Ty>> {
        for &used in &call.uses {
            state.context.take(used, Disposal::PassedOn)?;
        }
        let decl = self.program.process(call.process.name.name).map(|it| &it.decl);
        // With no channels, it may be a forward from a misspelt one.
        state.may_leave_channels |=
            decl.map_or(call.uses.is_empty(), |decl| decl.uses.len() != call.uses.len());
        Ok(decl.map(|decl| match self.is_faulty(step) {
            true => self.types.intern(&decl.provides.ty),
            false => self.types.signature_at(decl, &call.process).provides,
        }))
    }

    fn ending(&mut self, ending: &Ending, mut state: State) -> Judged<()> {
        let span = ending.span;
        let (provided, exit) = match &ending.kind {
            EndingKind::Close(x) => {
                state.context.expect(*x, Role::Provider)?;
                self.endpoint(*x, span, &state)?.map(|end| end.close(Send)).transpose()?;
                (*x, Exit::Close)
            }
            EndingKind::Forward(x, y) => {
                state.context.provided(*x, Exit::Forward)?;
                state.context.take(*y, Disposal::Forwarded)?;
                (*x, Exit::Forward)
            }
            EndingKind::TailCall(call) => {
                self.call(call, span, &mut state)?;
                (call.provides, Exit::TailCall)
            }
            EndingKind::Case(x, branches) => return self.case(*x, branches, span, &state),
            EndingKind::If(..) | EndingKind::Impossible => {
                ending.branches().into_iter().for_each(|it| self.branch(it, state.clone()));
                return Ok(());
            }
        };
        match state.may_leave_channels {
            true => state.context.provided(provided, exit).map(drop),
            false => state.context.finish(provided, exit, span).map(drop),
        }
    }

    fn case(&mut self, x: Ident, branches: &[Branch], span: Span, state: &State) -> Judged<()> {
        let mut rests = vec![None; branches.len()];
        // A label that has two branches may be a slip for one that has none.
        if let Some(end) = self.endpoint(x, span, state)?.filter(|_| !self.is_faulty(span)) {
            let omitted =
                self.past_unknown_label(end.branches(branches))?.map(|(_, omitted)| omitted);
            let needed =
                omitted.into_iter().flatten().filter(|&(_, rest)| !self.may_be_ruled_out(rest));
            let needed: Vec<_> = needed.map(|(label, _)| label).collect();
            if !needed.is_empty() {
                return Err(end.missing_branches(needed));
            }
            if let View::Choice(_, choices) = self.types.view(end.core) {
                rests =
                    branches.iter().map(|it| choices.after(it.label.name, self.types)).collect();
            }
        }
        for (branch, rest) in branches.iter().zip(rests) {
            let mut state = state.clone();
            state.context.set(x.name, rest);
            self.branch(&branch.body, state);
        }
        Ok(())
    }

    /// Whether a constraint comes before the next label, channel or end.
    fn may_be_ruled_out(&self, mut ty: Ty) -> bool {
        for _ in 0..LOOK_AHEAD {
            ty = match self.types.view(self.types.head(ty).1) {
                View::Constraint(..) => return true,
                View::Now(_, rest) | View::Potential(_, _, rest) => rest,
                View::Number(_, binder) => binder.with_index(Poly::ZERO, self.types),
                _ => return false,
            };
        }
        false
    }
}
