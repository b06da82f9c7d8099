//! The typing rules, one function a rule. The judgment is `facts ; context |{potential}- P`, at the
//! time of the clock.

use super::clock::{Channel, Clock};
use super::context::Context;
use super::expressions::{binding, condition, natural, require, value};
use super::fault::Direction::{Receive, Send};
use super::fault::*;
use super::protocol::{Endpoint, require_stream};
use super::{Env, Observation, Observer, Refusal};
use crate::arith::{Condition, Facts, Poly};
use crate::source::Span;
use crate::symbol::Symbol;
use crate::syntax::*;
use crate::types::{Ty, Types};

pub(super) fn check(
    env: Env<'_>,
    definition: &ProcDef,
    observer: Option<&mut Observer<'_>>,
) -> Result<(), Refusal> {
    let (reached, faults) = (definition.name.span, Vec::new());
    let mut checker = Checker { env, types: env.types, observer, reached, faults };
    match checker.start(definition) {
        Ok(state) => checker.branch(&definition.body, state),
        Err(fault) => checker.faults.push(*fault),
    }
    let Checker { reached: action, faults, .. } = checker;
    if faults.is_empty() { Ok(()) } else { Err(Refusal { action, faults }) }
}

#[derive(Clone)]
pub(super) struct State {
    pub facts: Facts,
    pub context: Context<Channel>,
    pub potential: Poly,
    pub clock: Clock,
}

struct Checker<'a, 'b, 'c> {
    env: Env<'a>,
    types: &'a Types,
    observer: Option<&'b mut Observer<'c>>,
    /// The last action that was met before any fault.
    reached: Span,
    faults: Vec<Fault>,
}

impl<'a> Checker<'a, '_, '_> {
    fn start(&self, definition: &ProcDef) -> Judged<State> {
        let decl = self.env.decl(definition.name.name);
        let signature = self.types.signature_inside(decl, definition);
        let facts = Facts::from_iter(signature.constraints);
        for repeated in
            definition.parameters.indices.iter().filter_map(|index| index.constraint.as_ref())
        {
            require(&facts, condition(repeated, &facts)?, repeated.span, || {
                Claim::FollowsFromDecl
            })?;
        }
        let declared =
            |channel: &ChannelDecl| TypeSource { span: channel.ty.span, is_declaration: true };
        let mut state = State::providing(
            definition.provides,
            signature.provides,
            declared(&decl.provides),
            Clock::default(),
            self.types,
        );
        (state.facts, state.potential) = (facts, signature.potential);
        for ((&name, ty), channel) in definition.uses.iter().zip(signature.uses).zip(&decl.uses) {
            state
                .bind(name, state.clock.channel(ty, Role::Client, declared(channel), self.types))?;
        }
        Ok(state)
    }

    /// Checks a process whose faults do not affect what comes after it.
    fn branch(&mut self, process: &Process, state: State) {
        if let Err(fault) = self.process(process, state) {
            self.faults.push(*fault);
        }
    }

    fn process(&mut self, process: &Process, mut state: State) -> Judged<()> {
        for (position, action) in process.actions.iter().enumerate() {
            self.observe(action.span, action.origin, Some(&action.kind), &state);
            self.action(action, &mut state)?;
            // ○LR: time may pass only if every channel can be shifted.
            if matches!(action.kind, ActionKind::Delay(_) | ActionKind::Tick)
                && let Some(channel) = state.clock.overdue(&state.facts)
            {
                return Err(state.overslept(channel, process, position));
            }
        }
        self.observe(process.ending.span, process.ending.origin, None, &state);
        self.ending(&process.ending, state)
    }

    fn observe(&mut self, span: Span, origin: Origin, action: Option<&ActionKind>, state: &State) {
        if self.faults.is_empty() {
            self.reached = span;
        }
        if let Some(observer) = &mut self.observer {
            observer(&Observation { span, origin, action, state, types: self.types });
        }
    }

    fn action(&mut self, action: &Action, state: &mut State) -> Judged<()> {
        let (span, types) = (action.span, self.types);
        let Some(x) = action.kind.channel() else { return self.local_action(action, state) };
        if let ActionKind::Wait(_) = action.kind {
            state.context.expect(x, Role::Client)?;
        }
        let end = self.endpoint(x, span, state)?;
        let rest = match &action.kind {
            ActionKind::SendLabel(_, label) => end.send_label(*label)?,
            ActionKind::SendChannel(_, payload) => self.send_channel(end, *payload, state)?,
            ActionKind::ReceiveChannel(_, bound) => self.receive_channel(end, *bound, state)?,
            ActionKind::SendNumber(_, sent) => {
                let sort = sent.message_sort();
                end.number(Send, sort)?
                    .with_index(value(sent, sort, Quantity::Message, &state.facts)?, types)
            }
            ActionKind::ReceiveNumber(_, Ident { name, .. }) => {
                end.number(Receive, name.sort())?.with_index(Poly::variable(*name), types)
            }
            ActionKind::SendType(_, ty) => {
                self.env.valid_type(ty, &state.facts)?;
                end.type_message(Send)?.with_type(types.intern(ty), types)
            }
            ActionKind::ReceiveType(_, bound) => {
                end.type_message(Receive)?.with_type(types.variable(bound.name), types)
            }
            ActionKind::Now(_) => end.now(Send)?,
            ActionKind::When(_) => self.when(end, state)?,
            ActionKind::Assert(_, prop) => self.assert(end, prop, state)?,
            ActionKind::Assume(_, prop) => self.assume(end, prop, state)?,
            ActionKind::Pay(_, amount) => self.move_potential(end, Send, amount, state)?,
            ActionKind::Get(_, amount) => self.move_potential(end, Receive, amount, state)?,
            _ => {
                return end
                    .close(Receive)
                    .and_then(|()| state.take(x, Disposal::WaitedFor))
                    .map(drop);
            }
        };
        state.advance(x, rest, span, types)
    }

    fn local_action(&mut self, action: &Action, state: &mut State) -> Judged<()> {
        match &action.kind {
            ActionKind::Work(amount) => {
                let amount = natural(amount, Quantity::Work, &state.facts)?;
                let is_charged = action.origin == Origin::CostModel;
                let expense = if is_charged { Expense::ChargedWork } else { Expense::Work };
                state.spend(&amount, expense, action.span)?;
            }
            ActionKind::Delay(amount) => {
                state.clock.now =
                    &state.clock.now + &natural(amount, Quantity::Delay, &state.facts)?
            }
            ActionKind::Spawn(call) => {
                let spawned = self.call(call, action.span, state)?;
                state.bind(call.provides, spawned)?;
            }
            ActionKind::Cut(cut) => self.cut(cut, state)?,
            ActionKind::Let(name, value) => state.facts = binding(*name, value, &state.facts)?,
            ActionKind::Split(stream, readers) => self.split(*stream, readers, state)?,
            _ => state.clock.now = state.clock.now.plus(1),
        }
        Ok(())
    }

    fn ending(&mut self, ending: &Ending, mut state: State) -> Judged<()> {
        let span = ending.span;
        match &ending.kind {
            EndingKind::Close(x) => {
                state.context.expect(*x, Role::Provider)?;
                self.endpoint(*x, span, &state)?.close(Send)?;
                state.context.finish(*x, Exit::Close, span)?;
            }
            EndingKind::Forward(x, y) => {
                state.context.provided(*x, Exit::Forward)?;
                let used = state.take(*y, Disposal::Forwarded)?;
                self.identity(
                    state.context.finish(*x, Exit::Forward, span)?,
                    *x,
                    &used,
                    *y,
                    span,
                    &state,
                )?;
            }
            EndingKind::TailCall(call) => {
                let spawned = self.call(call, span, &mut state)?;
                let provided = state.context.finish(call.provides, Exit::TailCall, span)?;
                self.identity(provided, call.provides, &spawned, call.process.name, span, &state)?;
            }
            EndingKind::Case(x, branches) => return self.case(*x, branches, span, state),
            EndingKind::If(prop, then, otherwise) => {
                let tested = condition(prop, &state.facts)?;
                self.branch(
                    then,
                    State { facts: state.facts.with(tested.clone()), ..state.clone() },
                );
                self.branch(
                    otherwise,
                    State { facts: state.facts.with(tested.negated()), ..state },
                );
                return Ok(());
            }
            EndingKind::Impossible if self.env.program.open_ends.contains(&span) => return Ok(()),
            EndingKind::Impossible => return impossible(&state.facts, span),
        }
        let is_spent = Condition::equal(&state.potential, &Poly::ZERO);
        require(&state.facts, is_spent, span, || Claim::NothingLeft(state.potential.clone()))
    }

    /// The premise that all basic rules share: the channel's type starts with its core right now.
    fn endpoint(&self, x: Ident, action: Span, state: &State) -> Judged<Endpoint<'a>> {
        let (role, channel) = state.context.get(x)?;
        if channel.due != state.clock.now {
            let goal = state.clock.agrees(channel, &state.clock.now);
            if !state.facts.entails(&goal) {
                let promise = state.promise(x.name, role, channel);
                return Err(state
                    .off_time(promise, Occasion::Action, &state.clock.now, goal)
                    .at(action));
            }
        }
        Ok(Endpoint { types: self.types, channel: x.name, role, core: channel.core, action })
    }

    /// ⊕L and &R.
    fn case(&mut self, x: Ident, branches: &[Branch], span: Span, state: State) -> Judged<()> {
        let end = self.endpoint(x, span, &state)?;
        let (rests, missing) = end.branches(branches)?;
        if !missing.is_empty() {
            return Err(end.missing_branches(missing.into_iter().map(|(label, _)| label).collect()));
        }
        for ((branch, rest), mut state) in
            branches.iter().zip(rests).zip(std::iter::repeat_n(state, branches.len()))
        {
            state.advance(x, rest, branch.label.span, self.types)?;
            self.branch(&branch.body, state);
        }
        Ok(())
    }

    /// ⊗R and ⊸L.
    fn send_channel(&self, end: Endpoint<'_>, payload: Ident, state: &mut State) -> Judged<Ty> {
        let (expected, rest) = end.send_channel(payload)?;
        self.hand_over(payload, Disposal::Sent, expected, end.channel, state)?;
        Ok(rest)
    }

    /// ⊗L and ⊸R.
    fn receive_channel(&self, end: Endpoint<'_>, bound: Ident, state: &mut State) -> Judged<Ty> {
        let (payload, rest) = end.channel(Receive)?;
        state.bind(
            bound,
            state.clock.channel(payload, Role::Client, TypeSource::after(end.action), self.types),
        )?;
        Ok(rest)
    }

    /// ◇L and □R: every other channel must be able to wait as long as it takes.
    fn when(&self, end: Endpoint<'_>, state: &mut State) -> Judged<Ty> {
        let rest = end.now(Receive)?;
        if let Some(other) = state.clock.impatient().find(|&other| other != end.channel) {
            let (role, channel) = state.context.get(Ident { name: other, span: end.action })?;
            let (other, last_when) =
                (state.promise(other, role, channel), state.clock.last_waited_for());
            return Err(Cause::Impatient { waited: end.channel, other, last_when }.at(end.action));
        }
        state.clock.last_when = Some((end.channel, state.clock.now.clone()));
        Ok(rest)
    }

    /// ?R and !L.
    fn assert(&self, end: Endpoint<'_>, prop: &Prop, state: &State) -> Judged<Ty> {
        let (required, rest) = end.proof(Send)?;
        require(&state.facts, required, end.action, || Claim::Required(end.channel))?;
        require(&state.facts, condition(prop, &state.facts)?, prop.span, || {
            Claim::Asserted(prop.clone())
        })?;
        Ok(rest)
    }

    /// ?L and !R.
    fn assume(&self, end: Endpoint<'_>, prop: &Prop, state: &mut State) -> Judged<Ty> {
        let (given, rest) = end.proof(Receive)?;
        let with_given = state.facts.with(given.clone());
        let assumed = condition(prop, &state.facts)?;
        if assumed == given {
            state.facts = with_given;
        } else {
            require(&with_given, assumed.clone(), prop.span, || Claim::Assumed {
                prop: prop.clone(),
                given,
                channel: end.channel,
            })?;
            state.facts = state.facts.with(assumed);
        }
        Ok(rest)
    }

    /// ▷ and ◁, on either side.
    fn move_potential(
        &self,
        end: Endpoint<'_>,
        direction: Direction,
        written: &Expr,
        state: &mut State,
    ) -> Judged<Ty> {
        let (amount, rest) = end.potential(direction)?;
        let same = Condition::equal(&natural(written, Quantity::Potential, &state.facts)?, &amount);
        require(&state.facts, same, written.span, || Claim::SameAmount {
            written: written.clone(),
            amount: amount.clone(),
            channel: end.channel,
        })?;
        match direction {
            Send => state.spend(&amount, Expense::Payment(end.channel), end.action)?,
            Receive => state.potential = &state.potential + &amount,
        }
        Ok(rest)
    }

    /// def: returns the channel that the call provides, as its client sees it.
    fn call(&self, call: &Call, span: Span, state: &mut State) -> Judged<Channel> {
        let decl = self.env.decl(call.process.name.name);
        self.env.valid_instance(&call.process, &decl.parameters, &state.facts)?;
        let signature = self.types.signature_at(decl, &call.process);
        let callee = decl.name.name;
        for (&argument, expected) in call.uses.iter().zip(signature.uses) {
            self.hand_over(argument, Disposal::PassedOn, expected, callee, state)?;
        }
        state.spend(&signature.potential, Expense::Call(callee), span)?;
        Ok(state.clock.channel(
            signature.provides,
            Role::Client,
            TypeSource::after(span),
            self.types,
        ))
    }

    /// cut: the new process starts now, with the channels that it takes and no potential.
    fn cut(&mut self, cut: &Cut, state: &mut State) -> Judged<()> {
        self.env.valid_type(&cut.ty, &state.facts)?;
        let (ty, source) =
            (self.types.intern(&cut.ty), TypeSource { span: cut.ty.span, is_declaration: false });
        let mut inner =
            State::providing(cut.provides, ty, source, state.clock.forked(), self.types);
        inner.facts = state.facts.clone();
        for &taken in &cut.takes {
            inner.bind(taken, state.take(taken, Disposal::TakenByCut)?)?;
        }
        self.branch(&cut.body, inner);
        state.bind(cut.provides, state.clock.channel(ty, Role::Client, source, self.types))
    }

    /// split: each reader has the type that the stream has, and is due when that is.
    fn split(&self, stream: Ident, readers: &[Ident], state: &mut State) -> Judged<()> {
        let channel = state.take(stream, Disposal::Split)?;
        require_stream(stream, channel.core, self.types)?;
        if readers.len() < 2 {
            return Err(Cause::IllFormed(Flaw::WrongArity(stream.name)).at(stream.span));
        }
        readers.iter().try_for_each(|&reader| state.bind(reader, channel.clone()))
    }

    /// Gives `y` to `receiver`, which takes it at type `expected`.
    fn hand_over(
        &self,
        y: Ident,
        how: Disposal,
        expected: Ty,
        receiver: Symbol,
        state: &mut State,
    ) -> Judged<()> {
        let given = state.take(y, how)?;
        let wanted =
            state.clock.channel(expected, Role::Provider, TypeSource::after(y.span), self.types);
        self.same_session(&given, y, &wanted, Taker::Receiver(receiver), state)?;
        let goal = state.clock.agrees(&given, &wanted.due);
        if state.facts.entails(&goal) {
            return Ok(());
        }
        let promise = state.promise(y.name, Role::Client, &given);
        Err(state.off_time(promise, Occasion::Argument(receiver), &wanted.due, goal).at(y.span))
    }

    /// id: `x` is provided by `used`, which the channel or the process `y` provides.
    fn identity(
        &self,
        provided: &Channel,
        x: Ident,
        used: &Channel,
        y: Ident,
        span: Span,
        state: &State,
    ) -> Judged<()> {
        self.same_session(used, y, provided, Taker::Provided(x.name), state)?;
        let goal = if provided.is_patient {
            state.clock.agrees(provided, &used.due)
        } else {
            state.clock.agrees(used, &provided.due)
        };
        if state.facts.entails(&goal) {
            return Ok(());
        }
        let promise = state.promise(x.name, Role::Provider, provided);
        Err(state.off_time(promise, Occasion::Forward(y.name), &used.due, goal).at(span))
    }

    fn same_session(
        &self,
        given: &Channel,
        name: Ident,
        wanted: &Channel,
        taker: Taker,
        state: &State,
    ) -> Judged<()> {
        let cores = [given.core, wanted.core];
        let compared = self.types.subtype(given.core, wanted.core, &state.facts);
        compared.map(drop).map_err(|mismatch| {
            Cause::WrongType { channel: name.name, cores, taker, mismatch }.at(name.span)
        })
    }
}

fn impossible(facts: &Facts, span: Span) -> Judged<()> {
    if facts.is_unsatisfiable() { Ok(()) } else { Err(Cause::Reachable(facts.example()).at(span)) }
}

impl State {
    fn providing(
        name: Ident,
        ty: Ty,
        source: TypeSource,
        mut clock: Clock,
        types: &Types,
    ) -> State {
        let channel = clock.channel(ty, Role::Provider, source, types);
        clock.watch(name.name, &channel);
        State {
            facts: Facts::default(),
            context: Context::providing(name, channel),
            potential: Poly::ZERO,
            clock,
        }
    }

    fn bind(&mut self, name: Ident, channel: Channel) -> Judged<()> {
        self.clock.watch(name.name, &channel);
        self.context.bind(name, channel)
    }

    fn take(&mut self, name: Ident, how: Disposal) -> Judged<Channel> {
        let channel = self.context.take(name, how)?;
        self.clock.release(name.name, &channel);
        Ok(channel)
    }

    /// The action at `span` leaves `x` with the type `rest`.
    fn advance(&mut self, x: Ident, rest: Ty, span: Span, types: &Types) -> Judged<()> {
        let (role, before) = self.context.get(x)?;
        let after = self.clock.channel(rest, role, TypeSource::after(span), types);
        self.clock.release(x.name, before);
        self.clock.watch(x.name, &after);
        self.context.set(x.name, after);
        Ok(())
    }

    fn spend(&mut self, amount: &Poly, expense: Expense, span: Span) -> Judged<()> {
        if !amount.is_zero() {
            let held = &self.potential;
            require(&self.facts, Condition::at_least(held, amount), span, || Claim::Covers {
                held: held.clone(),
                needed: amount.clone(),
                expense,
            })?;
            self.potential = &self.potential - amount;
        }
        Ok(())
    }
}
