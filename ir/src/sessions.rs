//! Recovers the states of sessions from code that has no types, by unification.
//!
//! Two places are in the same state if they may stand at the two ends of one channel, at the same
//! point of its conversation. Subtyping and polymorphism put more places together than need be.

use crate::{Binder, BlockId, Call, Chan, Exit, Instr, Message, Node, NodeId, Process, Program};
use std::collections::HashMap;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct State(usize);

/// An instruction, by its process, its block and its index there.
pub(crate) type Place = (usize, BlockId, usize);

#[derive(Default)]
pub(crate) struct Sessions<'a> {
    /// A union-find forest.
    parents: Vec<State>,
    /// For each root, where its steps lead.
    steps: Vec<HashMap<Step<'a>, State>>,
    /// The state before each send and receive.
    entering: HashMap<Place, State>,
    /// The state after each send and spawn.
    leaving: HashMap<Place, State>,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Step<'a> {
    Label(&'a str),
    Number,
    /// A type or a payment, which a receiver does not tell apart.
    Token,
    Now,
    Channel,
    /// To the start of the channel that is sent.
    Carried,
}

impl<'a> Sessions<'a> {
    pub fn of(program: &'a Program) -> Sessions<'a> {
        let mut this = Sessions::default();
        // The first states are those of the interface's nodes.
        program.interface.nodes.iter().for_each(|_| _ = this.fresh());
        let fresh_parameters = |it: &Process| (0..=it.channels).map(|_| this.fresh()).collect();
        let parameters: Vec<Vec<State>> = program.processes.iter().map(fresh_parameters).collect();
        this.follow_interface(program, &parameters);
        for (index, process) in program.processes.iter().enumerate() {
            this.follow_process(index, process, &parameters);
        }
        this
    }

    pub fn at_node(&mut self, node: NodeId) -> State {
        self.root(State(node.0))
    }

    /// The state in which a send or a receive finds its channel.
    pub fn found_by(&mut self, place: Place) -> State {
        self.root(self.entering[&place])
    }

    /// The state in which a send or a spawn leaves its channel.
    pub fn left_by(&mut self, place: Place) -> State {
        self.root(self.leaving[&place])
    }

    fn follow_interface(&mut self, program: &'a Program, parameters: &[Vec<State>]) {
        let any_argument = self.fresh();
        for (index, node) in program.interface.nodes.iter().enumerate() {
            let here = State(index);
            let mut link = |step, next: &NodeId| {
                let after = self.after(here, step);
                self.unify(after, State(next.0));
            };
            match node {
                Node::Label { arms, .. } => {
                    arms.iter().for_each(|(label, next)| link(Step::of_label(label), next));
                }
                Node::Channel { carried, next, .. } => {
                    link(Step::Carried, carried);
                    link(Step::Channel, next);
                }
                Node::Number { next, .. } => link(Step::Number, next),
                Node::Type { next, .. } => link(Step::Token, next),
                Node::Now { next, .. } => link(Step::Now, next),
                Node::Proof { next, .. } | Node::Delay { next, .. } => {
                    self.unify(here, State(next.0));
                }
                Node::Close | Node::Binding { .. } => {}
                Node::Variable(_) => self.unify(here, any_argument),
                Node::Instance { body, types, .. } => {
                    self.unify(here, State(body.0));
                    types.iter().for_each(|argument| self.unify(State(argument.0), any_argument));
                }
            }
        }
        for entry in &program.interface.entries {
            let Ok(process) = entry.process else { continue };
            let endpoints = std::iter::once(&entry.provided).chain(&entry.used);
            for (endpoint, parameter) in endpoints.zip(&parameters[process.0]) {
                self.unify(State(endpoint.session.0), *parameter);
            }
        }
    }

    fn follow_process(&mut self, index: usize, process: &'a Process, parameters: &[Vec<State>]) {
        let held: HashMap<Chan, State> = (0..).map(Chan).zip(parameters[index].clone()).collect();
        let mut pending = vec![(BlockId(0), held)];
        while let Some((id, mut held)) = pending.pop() {
            let block = &process.blocks[id.0];
            for (position, instr) in block.instrs.iter().enumerate() {
                self.follow_instr((index, id, position), instr, &mut held, parameters);
            }
            match &block.exit {
                Exit::Case { channel, arms, .. } => {
                    for (label, arm) in arms {
                        let mut in_arm = held.clone();
                        in_arm.insert(*channel, self.after(held[channel], Step::of_label(label)));
                        pending.push((*arm, in_arm));
                    }
                }
                Exit::If { then, otherwise, .. } => {
                    pending.extend([(*then, held.clone()), (*otherwise, held)]);
                }
                Exit::Call(call) | Exit::Loop(call) => {
                    let provided = self.pass_arguments(call, &held, parameters);
                    self.unify(held[&Chan::PROVIDED], provided);
                }
                Exit::Forward { channel } => self.unify(held[&Chan::PROVIDED], held[channel]),
                Exit::Close { .. } | Exit::Stuck => {}
            }
        }
    }

    fn follow_instr(
        &mut self,
        place: Place,
        instr: &'a Instr,
        held: &mut HashMap<Chan, State>,
        parameters: &[Vec<State>],
    ) {
        match instr {
            Instr::Send { channel, messages, .. } => {
                self.entering.insert(place, held[channel]);
                for message in messages {
                    if let Message::Channel(sent) = message {
                        let carried = self.after(held[channel], Step::Carried);
                        self.unify(carried, held[sent]);
                    }
                    held.insert(*channel, self.after(held[channel], Step::of_message(message)));
                }
                self.leaving.insert(place, held[channel]);
            }
            Instr::Receive { channel, binder, .. } => {
                self.entering.insert(place, held[channel]);
                if let Binder::Channel(received) = binder {
                    held.insert(*received, self.after(held[channel], Step::Carried));
                }
                held.insert(*channel, self.after(held[channel], Step::of_binder(*binder)));
            }
            Instr::Spawn { channel, call, .. } => {
                held.insert(*channel, self.pass_arguments(call, held, parameters));
                self.leaving.insert(place, held[channel]);
            }
            Instr::Split { channel, copy } => _ = held.insert(*copy, held[channel]),
            _ => {}
        }
        instr.used_up().iter().for_each(|channel| _ = held.remove(channel));
    }

    /// Gives the state in which the callee's own channel starts.
    fn pass_arguments(
        &mut self,
        call: &Call,
        held: &HashMap<Chan, State>,
        parameters: &[Vec<State>],
    ) -> State {
        let callee = &parameters[call.callee.0];
        for (argument, parameter) in call.channels.iter().zip(&callee[1..]) {
            self.unify(held[argument], *parameter);
        }
        callee[0]
    }

    fn fresh(&mut self) -> State {
        let state = State(self.parents.len());
        self.parents.push(state);
        self.steps.push(HashMap::new());
        state
    }

    fn root(&mut self, mut state: State) -> State {
        while self.parents[state.0] != state {
            self.parents[state.0] = self.parents[self.parents[state.0].0];
            state = self.parents[state.0];
        }
        state
    }

    fn after(&mut self, state: State, step: Step<'a>) -> State {
        let root = self.root(state);
        self.steps[root.0].get(&step).copied().unwrap_or_else(|| {
            let next = self.fresh();
            self.steps[root.0].insert(step, next);
            next
        })
    }

    fn unify(&mut self, first: State, second: State) {
        let mut pending = vec![(first, second)];
        while let Some((first, second)) = pending.pop() {
            let mut roots = [self.root(first), self.root(second)];
            roots.sort_by_key(|root| self.steps[root.0].len());
            let [smaller, larger] = roots;
            if smaller != larger {
                self.parents[smaller.0] = larger;
                for (step, next) in std::mem::take(&mut self.steps[smaller.0]) {
                    pending.push((next, *self.steps[larger.0].entry(step).or_insert(next)));
                }
            }
        }
    }
}

impl<'a> Step<'a> {
    fn of_label(label: &'a str) -> Step<'a> {
        if label == crate::PAYMENT { Step::Token } else { Step::Label(label) }
    }

    fn of_message(message: &'a Message) -> Step<'a> {
        match message {
            Message::Label(label) => Step::of_label(label),
            Message::Number(_) | Message::Value(..) => Step::Number,
            Message::Channel(_) => Step::Channel,
            Message::Type => Step::Token,
            Message::Now => Step::Now,
        }
    }

    fn of_binder(binder: Binder) -> Step<'a> {
        match binder {
            Binder::Number(_) | Binder::Value(..) => Step::Number,
            Binder::Channel(_) => Step::Channel,
            Binder::Type => Step::Token,
            Binder::Now => Step::Now,
        }
    }
}
