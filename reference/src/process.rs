//! `proc(c, t, P)`, and the rule for each form of `P`. An environment stands for the substitutions.

use std::collections::HashMap;

use tstc_diagram::{Action as Event, OUTSIDE};
use tstc_frontend::Symbol;
use tstc_frontend::syntax::{
    Action, ActionKind, Call, Cut, EndingKind, Ident, Origin, Process, Role,
};

use super::configuration::{Channel, Configuration, Content, End, Object, Step};
use super::evaluate::Globals;
use super::indices::Indices;
use super::operations::{Computed, Stop};
use super::value::Value;
use super::{Checked, Halt, Violation, require};

pub(super) struct Proc<'p> {
    /// The definition that it is a part of.
    pub name: Symbol,
    /// Its place in the trace.
    pub lane: usize,
    time: i64,
    potential: u128,
    code: &'p Process,
    /// How many actions of `code` are done.
    done: usize,
    channels: HashMap<Symbol, End>,
    indices: Indices<'p>,
}

impl<'p> Proc<'p> {
    /// An instance of the process `name`, at `time`.
    pub fn start(
        globals: &'p Globals<'p>,
        name: Symbol,
        arguments: &[Value],
        provided: Channel,
        used: &[Channel],
        time: i64,
    ) -> Checked<Proc<'p>> {
        let item = globals.program.process(name);
        let Some((decl, definition)) =
            item.and_then(|it| Some((&it.decl, it.definition.as_ref()?)))
        else {
            return Err(Violation(format!("`{name}` has no definition")));
        };
        let declared = Indices::of(globals, &decl.parameters, arguments)?;
        let potential = decl.potential.as_ref().map_or(Ok(0), |it| declared.amount(it))?;
        let used = definition.uses.iter().zip(used);
        let channels = used
            .map(|(name, &channel)| (name.name, End::new(channel, Role::Client)))
            .chain([(definition.provides.name, End::new(provided, Role::Provider))])
            .collect();
        let indices = Indices::of(globals, &definition.parameters, arguments)?;
        let code = &definition.body;
        Ok(Proc { name, lane: OUTSIDE, time, potential, code, done: 0, channels, indices })
    }

    pub fn step(&mut self, configuration: &mut Configuration<'p>) -> Checked<Step> {
        if configuration.is_past_until(self.time) {
            return Ok(Step::Halts(Halt::PastUntil));
        }
        let values = match self.compute() {
            (_, Ok(values)) => values,
            (_, Err(Stop::Violated(violation))) => return Err(violation),
            (place, Err(Stop::Overflow)) => {
                configuration.rules.insert(place);
                return Ok(Step::Halts(Halt::Overflow));
            }
        };
        let Some(action) = self.code.actions.get(self.done) else {
            return self.ending(&values, configuration);
        };
        let step = self.action(action, &values, configuration)?;
        if let Step::Applied = step {
            self.done += 1;
        }
        Ok(step)
    }

    /// What a process that waits is waiting for.
    pub fn awaited(&self) -> Halt {
        match self.code.actions.get(self.done).map(|action| &action.kind) {
            Some(ActionKind::Get(..)) => Halt::AwaitsPotential,
            Some(ActionKind::Assume(..)) => Halt::AwaitsProof,
            _ => Halt::AwaitsMessage,
        }
    }

    /// The words that the next step needs, and what to call it if one of them overflows.
    fn compute(&self) -> (&'static str, Computed<Vec<Value>>) {
        let action = self.code.actions.get(self.done).map(|action| &action.kind);
        let one = |expr, sort| self.indices.value(expr, sort).map(|value| vec![value]);
        match (action, &self.code.ending.kind) {
            (Some(ActionKind::SendNumber(_, value)), _) => {
                ("overflow in a sent number", one(value, value.message_sort()))
            }
            (Some(ActionKind::Let(name, value)), _) => {
                ("overflow in a `let`", one(value, name.name.sort()))
            }
            (Some(ActionKind::Spawn(call)), _) | (None, EndingKind::TailCall(call)) => {
                ("overflow in an index argument", self.indices.arguments(&call.process))
            }
            (None, EndingKind::If(prop, ..)) => {
                ("overflow in an `if`", self.indices.test(prop).map(|it| vec![Value::Bool(it)]))
            }
            _ => ("", Ok(Vec::new())),
        }
    }

    fn action(
        &mut self,
        action: &'p Action,
        values: &[Value],
        configuration: &mut Configuration<'p>,
    ) -> Checked<Step> {
        use ActionKind::*;
        let (x, content) = match &action.kind {
            SendLabel(x, label) => (x, Content::Label(label.name)),
            SendChannel(x, y) => (x, Content::Channel(self.take(y)?.channel)),
            SendNumber(x, value) => (x, Content::Number(value.message_sort(), values[0])),
            SendType(x, _) => (x, Content::Type),
            Now(x) => (x, Content::Now),
            Assert(x, prop) => (x, self.indices.require(prop).map(|()| Content::Proof)?),
            Pay(x, amount) => (x, Content::Potential(self.spend(self.indices.amount(amount)?)?)),
            ReceiveChannel(x, _)
            | ReceiveNumber(x, _)
            | ReceiveType(x, _)
            | Wait(x)
            | When(x)
            | Assume(x, _)
            | Get(x, _) => {
                return match self.receive(x, configuration)? {
                    Ok(content) => self.accept(&action.kind, content).map(|()| Step::Applied),
                    Err(end) => Ok(Step::Waits(end)),
                };
            }
            Work(amount) => {
                let spent = self.spend(self.indices.amount(amount)?)?;
                // What reconstruction burns is potential left over, and not work done.
                if action.origin != Origin::Reconstructed {
                    configuration.work += spent;
                }
                return Ok(Step::Applied);
            }
            Delay(ticks) => return self.delay(self.indices.ticks(ticks)?, configuration),
            Tick => return self.delay(1, configuration),
            Spawn(call) => {
                let lane = configuration.tracer.spawn(call.process.name.name, self.time);
                let channel = self.spawn(call, values, lane, configuration)?;
                return self.bind(&call.provides, channel).map(|()| Step::Applied);
            }
            Let(name, _) => {
                configuration.rules.insert("let");
                return self.indices.bind(name.name, values[0]).map(|()| Step::Applied);
            }
            Split(stream, readers) => {
                let channels = configuration.split(self.take(stream)?, readers.len(), self.time);
                readers.iter().zip(channels).try_for_each(|(y, it)| self.bind(y, it))?;
                return Ok(Step::Applied);
            }
            Cut(cut) => return self.cut(cut, configuration).map(|()| Step::Applied),
        };
        let time = self.time;
        configuration.send(self.end(x)?, content, time)?;
        Ok(Step::Applied)
    }

    fn ending(&mut self, values: &[Value], configuration: &mut Configuration<'p>) -> Checked<Step> {
        match &self.code.ending.kind {
            EndingKind::Case(x, branches) => {
                let content = match self.receive(x, configuration)? {
                    Ok(content) => content,
                    Err(end) => return Ok(Step::Waits(end)),
                };
                let chosen = branches.iter().find(
                    |branch| matches!(content, Content::Label(label) if label == branch.label.name),
                );
                let Some(branch) = chosen else {
                    return Err(Violation(format!("`case {x}` has no branch for {content:?}")));
                };
                (self.code, self.done) = (&branch.body, 0);
                return Ok(Step::Applied);
            }
            EndingKind::If(_, then, otherwise) => {
                let holds = matches!(values, [Value::Bool(true)]);
                configuration.rules.insert(if holds { "then" } else { "else" });
                (self.code, self.done) = (if holds { then } else { otherwise }, 0);
                return Ok(Step::Applied);
            }
            EndingKind::Impossible => return Err(Violation("`impossible` is reached".to_owned())),
            EndingKind::Close(x) => {
                configuration.send(&mut self.take(x)?, Content::Close, self.time)?;
                configuration.tracer.record(self.time, |_| Event::End);
            }
            EndingKind::Forward(x, y) => {
                configuration.forward(self.take(x)?.channel, self.take(y)?.channel, self.time);
                configuration.tracer.record(self.time, |_| Event::End);
            }
            // Short for `x' <- f ; x <- x'`.
            EndingKind::TailCall(call) => {
                let callee = call.process.name;
                if callee.name != self.name {
                    configuration
                        .tracer
                        .record(self.time, |_| Event::Become { name: callee.to_string() });
                }
                let used = self.spawn(call, values, self.lane, configuration)?;
                let provided = self.take(&call.provides)?.channel;
                configuration.add(Object::Forward { provided, used, time: self.time });
            }
        }
        require(self.channels.is_empty(), || "a process ends with channels left".to_owned())?;
        require(self.potential == 0, || "a process ends with potential left".to_owned())?;
        Ok(Step::Ended)
    }

    /// The next message on `x`, or else the end to wait at.
    fn receive(
        &mut self,
        x: &Ident,
        configuration: &mut Configuration<'p>,
    ) -> Checked<Result<Content, End>> {
        let mut end = *self.end(x)?;
        let Some(content) = configuration.receive(&mut end, &mut self.time)? else {
            return Ok(Err(end));
        };
        configuration.rules.insert(content.rule(end.role.opposite()));
        self.channels.insert(x.name, end);
        Ok(Ok(content))
    }

    fn accept(&mut self, action: &ActionKind, content: Content) -> Checked<()> {
        match (action, content) {
            (ActionKind::ReceiveChannel(_, y), Content::Channel(channel)) => {
                self.bind(y, channel)?
            }
            (ActionKind::ReceiveNumber(_, n), Content::Number(sort, value)) => {
                self.indices.receive(n.name, sort, value)?;
            }
            (ActionKind::Wait(x), Content::Close) => drop(self.take(x)?),
            (ActionKind::Assume(_, prop), Content::Proof) => self.indices.require(prop)?,
            (ActionKind::Get(_, amount), Content::Potential(paid))
                if self.indices.amount(amount)? == paid =>
            {
                self.potential += paid;
            }
            (ActionKind::ReceiveType(..), Content::Type) | (ActionKind::When(_), Content::Now) => {}
            _ => return Err(Violation(format!("{content:?} arrives at {action:?}"))),
        }
        Ok(())
    }

    /// ○C, `ticks` times.
    fn delay(&mut self, ticks: i64, configuration: &mut Configuration<'p>) -> Checked<Step> {
        configuration.rules.insert("○C");
        self.time = super::session::later(self.time, ticks)?;
        Ok(Step::Applied)
    }

    /// defC. Returns the channel that the new process provides.
    fn spawn(
        &mut self,
        call: &Call,
        arguments: &[Value],
        lane: usize,
        configuration: &mut Configuration<'p>,
    ) -> Checked<Channel> {
        let used: Vec<Channel> =
            call.uses.iter().map(|y| Ok(self.take(y)?.channel)).collect::<Checked<_>>()?;
        let (name, provided) = (call.process.name.name, configuration.fresh_channel());
        let child = Proc::start(self.indices.globals, name, arguments, provided, &used, self.time)?;
        self.spend(child.potential)?;
        configuration.rules.insert("defC");
        configuration.add(Object::Proc(Proc { lane, ..child }));
        Ok(provided)
    }

    /// cutC.
    fn cut(&mut self, cut: &'p Cut, configuration: &mut Configuration<'p>) -> Checked<()> {
        let provided = configuration.fresh_channel();
        let mut channels = HashMap::from([(cut.provides.name, End::new(provided, Role::Provider))]);
        for y in &cut.takes {
            channels.insert(y.name, self.take(y)?);
        }
        let (name, time, indices) = (self.name, self.time, self.indices.clone());
        let (lane, code) = (configuration.tracer.spawn(name, time), &cut.body);
        let child = Proc { name, lane, time, potential: 0, code, done: 0, channels, indices };
        configuration.rules.insert("cutC");
        configuration.add(Object::Proc(child));
        self.bind(&cut.provides, provided)
    }

    fn spend(&mut self, amount: u128) -> Checked<u128> {
        require(amount <= self.potential, || "a process spends potential that it lacks".into())?;
        self.potential -= amount;
        Ok(amount)
    }

    fn end(&mut self, x: &Ident) -> Checked<&mut End> {
        self.channels.get_mut(&x.name).ok_or_else(|| Violation(format!("`{x}` is not held")))
    }

    fn take(&mut self, x: &Ident) -> Checked<End> {
        let end = *self.end(x)?;
        self.channels.remove(&x.name);
        Ok(end)
    }

    fn bind(&mut self, x: &Ident, channel: Channel) -> Checked<()> {
        let hidden = self.channels.insert(x.name, End::new(channel, Role::Client));
        require(hidden.is_none(), || format!("`{x}` is bound while it is held"))
    }
}
