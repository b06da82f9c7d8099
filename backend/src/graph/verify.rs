//! Checks what code generation relies on: values are defined before use and survive no suspension but as
//! parameters, ports are open, jumps and calls fit their targets, and every cycle can be interrupted.

use super::*;
use petgraph::algo::toposort;
use petgraph::graph::DiGraph;
use std::collections::{BTreeSet, HashSet};

type Verdict = Result<(), String>;

fn ensure(holds: bool, problem: impl Into<String>) -> Verdict {
    if holds { Ok(()) } else { Err(problem.into()) }
}

pub(crate) fn verify(graph: &Graph) -> Verdict {
    graph.bodies.iter().try_for_each(|body| {
        let verifier = Verifier { graph, body };
        verifier.verify().map_err(|problem| format!("in {}: {problem}", body.name))
    })
}

struct Verifier<'a> {
    graph: &'a Graph,
    body: &'a Body,
}

impl Verifier<'_> {
    fn verify(&self) -> Verdict {
        let blocks = &self.body.blocks;
        let successors = blocks.iter().flat_map(Block::successors);
        ensure(!blocks.is_empty(), "it has no block")?;
        ensure(
            successors.into_iter().all(|it| (1..blocks.len()).contains(&it.0)),
            "a block is missing",
        )?;
        let mut defined = HashSet::new();
        let open = self.body.open_ports();
        for (index, block) in blocks.iter().enumerate() {
            let values = block.parameters.iter().copied();
            let mut values = values.chain(block.instrs.iter().filter_map(Instr::defined));
            let is_new = values.all(|value| defined.insert(value));
            ensure(is_new, "a value is defined twice")
                .and_then(|()| self.block(block, &open[index], &open))
                .map_err(|problem| format!("{}: {problem}", BlockId(index)))?;
        }
        self.scopes()?;
        self.cycles()
    }

    fn block(&self, block: &Block, open: &[Chan], open_at: &[Vec<Chan>]) -> Verdict {
        let is_machine = matches!(self.body.kind, BodyKind::Machine { .. });
        let mut open = open.to_vec();
        for (index, instr) in block.instrs.iter().enumerate() {
            ensure(!instr.may_suspend() || is_machine, "a function cannot suspend")?;
            ensure(!instr.may_suspend() || index == 0, "only the first instruction may suspend")?;
            match instr {
                Instr::Let { expr, on_overflow, .. } => ensure(
                    on_overflow.is_some() || !expr.can_overflow(),
                    "an overflow has no handler",
                )?,
                Instr::Receive { port, .. } | Instr::Send { port, .. } => ensure(
                    *port == Chan::PROVIDED || open.contains(port),
                    format!("{port} is not open"),
                )?,
                Instr::Wait { port } => ensure(
                    open.extract_if(.., |it| it == port).count() == 1,
                    format!("{port} is not open"),
                )?,
                _ => {}
            }
            instr.handler().into_iter().try_for_each(|handler| self.takes(handler, 0))?;
        }
        let agree = block.successors().iter().all(|next| open_at[next.0] == open);
        ensure(agree, "a successor has other ports open")?;
        match (&block.exit, &self.body.kind) {
            (Exit::Jump(target, arguments), _) => self.takes(*target, arguments.len()),
            (Exit::If { condition, on_overflow: None, .. }, _) if condition.can_overflow() => {
                Err("an overflow has no handler".to_owned())
            }
            (Exit::Call { function, arguments, answers, unfused }, _) => {
                let callee = &self.graph.bodies[function.0];
                let BodyKind::Function { answers: lengths } = &callee.kind else {
                    return Err("a machine cannot be called".to_owned());
                };
                let fits =
                    callee.blocks.first().is_some_and(|it| it.parameters.len() == arguments.len());
                ensure(fits && lengths.len() == answers.len(), "a call does not fit its function")?;
                answers
                    .iter()
                    .zip(lengths)
                    .try_for_each(|(it, length)| self.takes(*it, *length))?;
                self.takes(*unfused, 1)
            }
            (Exit::Return { answer, words }, BodyKind::Function { answers }) => {
                ensure(answers.get(*answer) == Some(&words.len()), "it has no such answer")
            }
            (Exit::Return { .. }, _) => Err("a machine cannot return".to_owned()),
            (Exit::Close, _) => ensure(is_machine && open.is_empty(), "it cannot close here"),
            (Exit::Unfuse(unfusion), _) => {
                open.extend(is_machine.then_some(Chan::PROVIDED));
                verify_unfusion(unfusion, open)
            }
            (Exit::Unwind(unfusion, next), _) => {
                ensure(!is_machine, "only a function can unwind")?;
                verify_unfusion(unfusion, Vec::new()).and_then(|()| self.takes(*next, 1))
            }
            (exit, _) => exit.successors().into_iter().try_for_each(|next| self.takes(next, 0)),
        }
    }

    fn takes(&self, block: BlockId, count: usize) -> Verdict {
        let fits = self.body.blocks[block.0].parameters.len() == count;
        ensure(fits, format!("{block} does not take {count} values"))
    }

    /// A value can be used where every path has defined it since it last could suspend.
    fn scopes(&self) -> Verdict {
        let mut known: Vec<Option<BTreeSet<Num>>> = vec![None; self.body.blocks.len()];
        let mut pending = vec![(BlockId(0), BTreeSet::new())];
        while let Some((id, mut scope)) = pending.pop() {
            let block = &self.body.blocks[id.0];
            scope.retain(|it| {
                !block.may_suspend() && known[id.0].as_ref().is_none_or(|old| old.contains(it))
            });
            if known[id.0].replace(scope.clone()).is_some_and(|old| old == scope) {
                continue;
            }
            scope.extend(&block.parameters);
            let check = |used: Vec<Num>, scope: &BTreeSet<Num>| match used
                .iter()
                .find(|it| !scope.contains(it))
            {
                Some(value) => Err(format!("{id}: {value} is not available")),
                None => Ok(()),
            };
            for instr in &block.instrs {
                check(instr.uses(), &scope)?;
                pending.extend(instr.handler().map(|handler| (handler, scope.clone())));
                scope.extend(instr.defined());
            }
            check(block.exit.uses(), &scope)?;
            pending.extend(block.exit.successors().into_iter().map(|next| (next, scope.clone())));
        }
        ensure(known.iter().all(Option::is_some), "a block cannot be reached")
    }

    fn cycles(&self) -> Verdict {
        let runs_on = |block: &Block| !block.instrs.iter().any(Instr::may_interrupt);
        let blocks = self.body.blocks.iter().zip(0..).filter(|(block, _)| runs_on(block));
        let edges = blocks.flat_map(|(block, from)| {
            block.successors().into_iter().map(move |to| (from, to.0 as u32))
        });
        let is_acyclic = toposort(&DiGraph::<(), ()>::from_edges(edges), None).is_ok();
        ensure(is_acyclic, "a cycle never lets others run")
    }
}

/// Every port is handed on, and each channel has one client and at most one provider.
fn verify_unfusion(Unfusion { channels, frames }: &Unfusion, mut ports: Vec<Chan>) -> Verdict {
    let (mut clients, mut providers, mut inputs) = (vec![0], Vec::new(), BTreeSet::new());
    for (index, channel) in channels.iter().enumerate() {
        let queued = channel.to_client.iter().chain(&channel.to_provider);
        clients.extend(queued.clone().filter_map(|it| match it {
            Queued::Channel(sent) => Some(*sent),
            Queued::Word(_) => None,
        }));
        providers.extend((channel.source != Source::Fresh && index > 0).then_some(index));
        match channel.source {
            Source::Port(port) => {
                ensure(
                    ports.extract_if(.., |it| *it == port).count() == 1,
                    format!("{port} is not open"),
                )?;
                ensure(queued.count() == 0, "the queue of a port may be full")?;
            }
            Source::Split(input) => {
                ensure(channel.to_provider.is_empty(), "a reader of a split has sent")?;
                inputs.insert(input);
            }
            Source::Fresh | Source::Value(_) => {}
        }
    }
    ensure(ports.is_empty(), "a port is lost")?;
    for (name, channel) in frames.iter().flat_map(|frame| &frame.channels) {
        if *name == Chan::PROVIDED { &mut providers } else { &mut clients }.push(*channel);
    }
    clients.extend(inputs);
    clients.sort();
    ensure(clients.into_iter().eq(0..channels.len()), "a channel does not have one client")?;
    let count = providers.len();
    let providers = BTreeSet::from_iter(providers.into_iter().filter(|it| *it < channels.len()));
    ensure(providers.len() == count, "a channel has two providers")?;
    // A new channel with no provider is closed, but a port would still lead to the machine that has ended.
    let is_provided = channels[0].source == Source::Fresh || providers.contains(&0);
    ensure(is_provided, "nothing takes over the provided port")
}
