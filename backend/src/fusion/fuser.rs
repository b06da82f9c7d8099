//! Makes machines and functions, within the effort that one program may take.

use super::draft::{Draft, Path};
use super::explain::{Channels, Fate};
use super::facts::Facts;
use super::functions::{Function, Request};
use super::network::{Link, Network, Provider, ROOT};
use super::obstacle::{Obstacle, Reason};
use super::translate::{Context, MAX_LINKS, Translation, translate};
use crate::graph::{Block, Body, BodyId, BodyKind, Instr, Operand};
use std::collections::HashMap;

/// The limits on a whole program: the steps of fusion, and the size of all bodies.
pub(super) const MAX_EFFORT: usize = 1_000_000;
const MAX_SIZE: usize = 16_000;
/// The cursors of each port take registers.
pub(super) const MAX_PORTS: usize = 8;

pub(super) struct Fuser<'a> {
    pub facts: &'a Facts<'a>,
    /// Those of functions that have failed, or have yet to be finished, are missing.
    pub bodies: Vec<Option<Body>>,
    functions: HashMap<Request, (BodyId, Function)>,
    /// The functions that are being translated together, since they may call each other.
    unsolved: Vec<Request>,
    effort: usize,
    most_effort: usize,
    size: usize,
}

/// A machine, with the channels that it makes as it runs.
pub(super) struct Machine {
    pub body: Body,
    pub channels: Channels,
}

impl<'a> Fuser<'a> {
    pub fn new(facts: &'a Facts<'a>, most_effort: usize) -> Fuser<'a> {
        let (bodies, functions, unsolved) = Default::default();
        Fuser { facts, bodies, functions, unsolved, effort: 0, most_effort, size: 0 }
    }

    pub fn is_exhausted(&self) -> bool {
        self.effort > self.most_effort || self.size > MAX_SIZE
    }

    /// A machine that starts as `network`, with the values that it takes from there.
    pub fn machine_from(
        &mut self,
        mut network: Network,
        name: &str,
    ) -> Result<(Machine, Vec<Operand>), Obstacle> {
        let mut draft = Draft::new(self.facts, false);
        let entry = draft.block(network.numbers_mut().filter(|it| it.value().is_some()).count());
        let values =
            network.numbers_mut().filter(|it| it.value().is_some()).zip(draft.parameters(entry));
        let arguments =
            values.map(|(value, parameter)| std::mem::replace(value, parameter)).collect();
        let ports = network.links.iter().filter(|it| it.is_port()).count();
        if ports > MAX_PORTS {
            return Err(Reason::TooLarge.overall());
        }
        Ok((
            self.machine(draft, Path::new(network, entry), name.to_owned(), ports as u32)?,
            arguments,
        ))
    }

    pub fn machine(
        &mut self,
        draft: Draft<'a>,
        start: Path,
        name: String,
        used: u32,
    ) -> Result<Machine, Obstacle> {
        if start.network.links.len() > MAX_LINKS {
            return Err(Reason::TooLarge.overall());
        }
        let root = start.network.links[ROOT]
            .member()
            .filter(|it| self.facts.of(it.place.process).recurses);
        let start_handler = root.and(start.snapshot.as_ref()).and_then(|it| it.handler.get());
        let mut translation = translate(self, draft, start, Vec::new())?;
        if let Some(handler) = start_handler.filter(|_| translation.has_forks) {
            translation.unfuse_if_idle(handler);
        }
        let channels = channels_of(&translation);
        Ok(Machine { body: translation.into_machine(name, used)?, channels })
    }

    pub fn keep(&mut self, body: Body) -> BodyId {
        self.size += body.blocks.iter().map(Block::size).sum::<usize>();
        self.bodies.push(Some(body));
        BodyId(self.bodies.len() - 1)
    }

    /// Translates the unsolved functions until none has a new answer, fails or needs another.
    fn solve(&mut self) {
        let (mut translations, mut next) = (Vec::new(), 0);
        while let Some(request) = self.unsolved.get(next).cloned() {
            next += 1;
            let Function { answers, failure: None } = &self.functions[&request].1 else { continue };
            let (answers, mut network) = (answers.clone(), request.0.clone());
            let (mut draft, known) = (Draft::new(self.facts, true), answers.len());
            let entry = draft.block(network.numbers_mut().count());
            network
                .numbers_mut()
                .zip(draft.parameters(entry))
                .for_each(|(it, parameter)| *it = parameter);
            let translation = translate(self, draft, Path::new(network, entry), answers);
            self.effort += translation.as_ref().map_or(0, |it| it.draft.size);
            let function = &mut self.functions.get_mut(&request).expect("it is unsolved").1;
            match translation {
                Ok(translation) if translation.answers.len() == known => {
                    translations.push((request, translation));
                    continue;
                }
                Ok(translation) => function.answers = translation.answers,
                Err(obstacle) => function.failure = Some(obstacle.reason),
            }
            (translations, next) = (Vec::new(), 0);
        }
        self.unsolved.clear();
        for (Request(network), translation) in translations {
            let process =
                network.links[ROOT].member().expect("a request has a member").place.process;
            let (id, name) =
                (self.functions[&Request(network)].0, &self.facts.program.process(process).name);
            let body = self.finish_function(translation, name);
            self.size += body.blocks.iter().map(Block::size).sum::<usize>();
            self.bodies[id.0] = Some(body);
        }
    }

    /// A loop that runs too long goes on in a machine, which can be suspended and is as fast.
    fn finish_function(&mut self, mut translation: Translation<'a>, name: &str) -> Body {
        for (head, mut network) in translation.loop_heads() {
            let mut inner = network.clone();
            inner.links[ROOT] =
                Link { provider: inner.links[ROOT].provider.clone(), ..Link::default() };
            let is_apart =
                network.links[ROOT].children().len() == inner.links[ROOT].children().len();
            if is_apart && let Ok((machine, arguments)) = self.machine_from(inner, name) {
                network.links[ROOT].provider = Provider::Machine {
                    body: self.keep(machine.body),
                    ports: Vec::new(),
                    arguments,
                };
            }
            let is_spent = translation.draft.block(0);
            translation.draft.unfuse(is_spent, network);
            translation.draft.blocks[head].instrs.insert(0, Instr::Beat { is_spent });
        }
        let answers = translation.answers.iter().map(|it| Request::words_in(it)).collect();
        translation.into_body(name.to_owned(), BodyKind::Function { answers })
    }
}

impl Context for Fuser<'_> {
    fn function(&mut self, request: Request) -> Result<(BodyId, &Function), Reason> {
        if !self.functions.contains_key(&request) {
            self.functions
                .insert(request.clone(), (BodyId(self.bodies.len()), Function::default()));
            self.bodies.push(None);
            self.unsolved.push(request.clone());
            if self.unsolved.len() == 1 {
                self.solve();
            }
        }
        let (id, function) = &self.functions[&request];
        function.failure.map_or(Ok((*id, function)), Err)
    }

    fn spend(&mut self, effort: usize) -> bool {
        self.effort += effort;
        self.effort <= self.most_effort
    }
}

fn channels_of(translation: &Translation) -> Channels {
    let inlined = translation.inlined.iter().map(|it| (*it, Fate::Removed));
    inlined.chain(translation.called.iter().map(|it| (*it, Fate::Call))).map(|it| (it, 0)).collect()
}
