//! Turns a network into one body: the product of its members' state machines.
//!
//! The network is run at compile time, where a send meets its receive as an assignment. A path ends in a
//! *state* before it uses a port, and where paths may meet. There is one state for each shape. It keeps a
//! number constant for as long as all paths agree on it, and is *widened* when one does not.

use super::draft::{Draft, Path};
use super::functions::{Function, Request};
use super::network::{LinkId, Network, Provider, ROOT};
use super::obstacle::{Obstacle, Reason};
use super::schedule::Task;
use super::step::Outcome;
use crate::graph::{BodyId, Exit, Instr, Operand, Queued};
use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet, VecDeque};
use tstc_ir::{self as ir, BlockId, Chan, ProcessId};

/// The limits on one body.
pub(super) const MAX_LINKS: usize = 48;
const MAX_QUEUED: usize = 24;
const MAX_STATES: usize = 96;
const MAX_SIZE: usize = 5_000;
const MAX_EFFORT: usize = 150_000;
/// Paths that have left their loop get only so many states more.
const MAX_COLD_STATES: usize = 16;
/// Any queue can take this many messages at once.
const MAX_SENT: usize = 8;

/// What a translation needs of the rest of the program.
pub(super) trait Context {
    /// The function that answers a request, as far as it is known.
    fn function(&mut self, request: Request) -> Result<(BodyId, &Function), Reason>;
    /// Tells whether there was so much effort left.
    fn spend(&mut self, effort: usize) -> bool;
}

/// A body whose cycles may still lack a way to let others run.
pub(super) struct Translation<'a> {
    pub draft: Draft<'a>,
    /// The network at the start of each state.
    pub states: BTreeMap<usize, Network>,
    /// The shapes of a function's answers.
    pub answers: Vec<Vec<Queued>>,
    /// The processes that were spawned as members, and those that were called.
    pub inlined: BTreeSet<ProcessId>,
    pub called: BTreeSet<ProcessId>,
    /// Whether some call was made while another was pending.
    pub has_forks: bool,
}

struct State {
    block: BlockId,
    /// For each number of the shape, its value if that is constant.
    constants: Vec<Option<i64>>,
    is_cold: bool,
}

struct Translator<'a, 'c> {
    context: &'c mut dyn Context,
    result: Translation<'a>,
    shapes: HashMap<Network, State>,
    /// The blocks of states that have been widened.
    superseded: HashSet<BlockId>,
    hot: Vec<Path>,
    cold: VecDeque<Path>,
    cold_states: usize,
    effort: usize,
}

/// Whether the path goes on.
type Progress = Result<bool, Obstacle>;

/// `answers` are those of a function that are known already, and keep their places.
pub(super) fn translate<'a>(
    context: &mut dyn Context,
    draft: Draft<'a>,
    start: Path,
    answers: Vec<Vec<Queued>>,
) -> Result<Translation<'a>, Obstacle> {
    let (states, inlined, called, shapes, superseded, cold) = Default::default();
    let result = Translation { draft, states, answers, inlined, called, has_forks: false };
    // As if it had branched, so that a loop at the start is not written out twice.
    let hot = vec![Path { has_acted: true, has_branched: true, ..start }];
    let mut this =
        Translator { context, result, shapes, superseded, hot, cold, cold_states: 0, effort: 0 };
    while let Some(mut path) = this.hot.pop().or_else(|| this.cold.pop_front()) {
        let mut progress = Ok(!this.superseded.contains(&path.state));
        while let Ok(true) = progress {
            progress = this.advance(&mut path);
        }
        match progress {
            Err(_) if path.is_cold && !this.result.draft.is_function => {
                this.result.draft.give_up(&path)
            }
            _ => _ = progress?,
        }
    }
    Ok(this.result)
}

impl Translator<'_, '_> {
    fn advance(&mut self, path: &mut Path) -> Progress {
        let facts = self.result.draft.facts;
        if let Some(port) = self.unsent(&path.network).filter(|_| path.snapshot.is_none()) {
            return if path.has_acted { self.join(path) } else { self.send(path, port) };
        }
        let network = &path.network;
        let can_run = |link: &LinkId| {
            network.links[*link]
                .member()
                .is_some_and(|it| network.wait_of(*link, it, facts).is_none())
        };
        let is_received = |link: &LinkId| {
            let own = &network.links[*link];
            *link == ROOT && !self.result.draft.is_function && !own.to_provider.is_empty()
                || own.children().iter().any(|it| {
                    network.links[*it].is_port() && !network.links[*it].to_client.is_empty()
                })
        };
        let running = path.running.filter(can_run);
        if path.snapshot.is_none() && !running.as_ref().is_some_and(is_received) {
            path.take_snapshot();
        }
        if let Some(link) = running {
            return self.run(path, link);
        }
        self.spend(path.network.links.len())?;
        path.network.feed_taps();
        let eager = path.network.eager_reader(facts).map(Task::Run);
        match eager.unwrap_or_else(|| path.network.demand(facts).0) {
            Task::Run(_) if path.has_branched => self.join(path),
            Task::Run(link) => {
                path.running = Some(link);
                Ok(true)
            }
            Task::Call(link) => self.call(path, link),
            Task::ReceiveChannel(link) => {
                Err(Reason::ChannelCrosses.at(path.network.member(link).origin))
            }
            Task::Receive { .. } | Task::Wait(_) if self.result.draft.is_function => {
                Err(Reason::NeedsRequest.overall())
            }
            Task::Finish if self.result.draft.is_function => self.answer(path),
            Task::GiveUp | Task::Finish if self.unsent(&path.network).is_some() => self.join(path),
            Task::Finish => {
                self.result.draft.end(path.block, Exit::Close);
                Ok(false)
            }
            Task::GiveUp => {
                self.result.draft.give_up(path);
                Ok(false)
            }
            Task::Receive { .. } | Task::Wait(_) if path.has_acted => self.join(path),
            Task::Receive { port, reader, sort } => {
                let value = self.result.draft.value();
                let clock = path.network.member(reader).clock.as_ref().and_then(Operand::value);
                let instr =
                    Instr::Receive { port: port_name(&path.network, port), sort, value, clock };
                let link = &mut path.network.links[port];
                let queue = if port == ROOT { &mut link.to_provider } else { &mut link.to_client };
                queue.push_back(Queued::Word((sort, Operand::Value(value))));
                path.running = Some(reader);
                self.use_port(path, instr)
            }
            Task::Wait(port) => {
                let instr = Instr::Wait { port: port_name(&path.network, port) };
                path.network.links[port].provider = Provider::Closed;
                self.use_port(path, instr)
            }
        }
    }

    fn spend(&mut self, effort: usize) -> Result<(), Obstacle> {
        self.effort += effort;
        if !self.context.spend(effort) {
            Err(Reason::OutOfEffort.overall())
        } else if self.effort > MAX_EFFORT || self.result.draft.size > MAX_SIZE {
            Err(Reason::TooLarge.overall())
        } else {
            Ok(())
        }
    }

    fn run(&mut self, path: &mut Path, link: LinkId) -> Progress {
        let facts = self.result.draft.facts;
        let member = path.network.member(link).clone();
        if path.snapshot.is_some() {
            self.spend(1 + (member.numbers.len() + member.channels.len()) / 8)?;
        }
        match facts.block(member.place).instrs.get(member.place.index) {
            Some(ir::Instr::Spawn { call, .. })
                if facts.of(call.callee).recurses && !facts.is_lazy(call.callee) =>
            {
                return Err(Reason::Recurses.at(member.origin));
            }
            Some(ir::Instr::Send { channel, messages, .. }) => {
                let is_future = |it: &ir::Message| {
                    let sent = if let ir::Message::Channel(sent) = it {
                        member.channels.get(sent)
                    } else {
                        None
                    };
                    sent.and_then(|it| path.network.links[*it].member())
                        .is_some_and(|it| it.is_lazy)
                };
                if messages.iter().any(is_future) {
                    return Err(Reason::Future.at(member.origin));
                }
                // Messages leave in the order in which they were sent, also on different ports.
                let target = member.channels.get(channel).copied().unwrap_or(link);
                let is_port = target == ROOT || path.network.links[target].is_port();
                if is_port && self.unsent(&path.network).is_some_and(|port| port != target) {
                    return self.join(path);
                }
            }
            _ => {}
        }
        path.has_acted = true;
        match self.result.draft.step(path, link) {
            Outcome::Stepped => {}
            Outcome::Spawned(child) => {
                let child = path.network.member(child);
                self.result.inlined.extend((!child.is_lazy).then_some(child.place.process));
            }
            Outcome::Looped if path.looped.contains(&link) => return self.join(path),
            Outcome::Looped => {
                path.looped.push(link);
                path.running = None;
            }
            Outcome::Branched(paths) => {
                paths.into_iter().rev().for_each(|it| self.put_off(it));
                return Ok(false);
            }
            Outcome::Stuck => {
                self.result.draft.give_up(path);
                return Ok(false);
            }
        }
        Ok(true)
    }

    fn put_off(&mut self, path: Path) {
        if path.is_cold { self.cold.push_back(path) } else { self.hot.push(path) }
    }

    /// A port for which messages are queued.
    fn unsent(&self, network: &Network) -> Option<LinkId> {
        let has_output =
            !self.result.draft.is_function && !network.links[ROOT].to_client.is_empty();
        let is_unsent = |id: &LinkId| {
            network.links[*id].is_port() && !network.links[*id].to_provider.is_empty()
        };
        has_output.then_some(ROOT).or_else(|| (0..network.links.len()).find(is_unsent))
    }

    fn send(&mut self, path: &mut Path, port: LinkId) -> Progress {
        let name = port_name(&path.network, port);
        let link = &mut path.network.links[port];
        let queue = if port == ROOT { &mut link.to_client } else { &mut link.to_provider };
        let word = |queued| {
            if let Queued::Word(word) = queued {
                word
            } else {
                unreachable!("a state sends no channel")
            }
        };
        let words = queue.drain(..queue.len().min(MAX_SENT)).map(word).collect();
        self.use_port(path, Instr::Send { port: name, words })
    }

    fn use_port(&mut self, path: &mut Path, instr: Instr) -> Progress {
        self.result.draft.emit(path, instr);
        path.network.feed_taps();
        (path.snapshot, path.has_acted) = (None, true);
        Ok(true)
    }

    fn call(&mut self, path: &mut Path, link: LinkId) -> Progress {
        let is_function = self.result.draft.is_function;
        let callee = path.network.member(link).clone();
        let function = Request::of(&path.network, link, self.result.draft.facts)
            .and_then(|(request, arguments)| Ok((self.context.function(request)?, arguments)));
        let (function, shapes, arguments) = match function {
            Ok(((id, function), arguments)) => (id, function.answers.clone(), arguments),
            Err(reason) if self.result.draft.facts.of(callee.place.process).recurses => {
                return Err(reason.at(callee.origin));
            }
            Err(_) => {
                self.result.inlined.insert(callee.place.process);
                (path.network.member(link).is_lazy, path.has_acted) = (false, true);
                return Ok(true);
            }
        };
        // A machine may yield first. In a function, the paths from several calls would multiply.
        let needs_state = if is_function { path.has_several_answers } else { path.has_acted };
        if needs_state {
            return self.join(path);
        } else if !is_function {
            self.result
                .draft
                .emit(path, Instr::Yield { clock: callee.clock.as_ref().and_then(Operand::value) });
        } else if !path.has_beat {
            let is_spent = self.result.draft.handler(path);
            self.result.draft.emit(path, Instr::Beat { is_spent });
        }
        self.result.called.insert(callee.place.process);
        let members = path.network.links.iter().filter_map(|it| it.member());
        self.result.has_forks |= members.filter(|it| it.is_lazy).count() > 1;
        path.network.links[link].to_provider.clear();
        let mut answers = Vec::new();
        for shape in &shapes {
            let block = self.result.draft.block(Request::words_in(shape));
            let has_several_answers = shapes.len() > 1;
            let has_branched = path.has_branched || has_several_answers;
            let mut arm = Path {
                block,
                snapshot: None,
                has_acted: true,
                has_beat: true,
                has_branched,
                has_several_answers,
                ..path.clone()
            };
            arm.network.links[link]
                .to_client
                .extend(Request::fill(shape, self.result.draft.parameters(block)));
            arm.network.links[link].provider = Provider::Closed;
            arm.network.feed_taps();
            answers.push(block);
            self.put_off(arm);
        }
        let unfused = self.result.draft.block(1);
        path.network.links[link].provider =
            Provider::Unwound(self.result.draft.blocks[unfused.0].parameters[0]);
        self.result.draft.unfuse(unfused, path.network.clone());
        self.result.draft.end(path.block, Exit::Call { function, arguments, answers, unfused });
        Ok(false)
    }

    fn answer(&mut self, path: &mut Path) -> Progress {
        let (shape, words) =
            Request::answer(&path.network.links[ROOT].to_client, &self.result.answers)
                .map_err(Reason::overall)?;
        let known = self.result.answers.iter().position(|it| *it == shape);
        let answer = known.unwrap_or(self.result.answers.len());
        self.result.answers.extend(known.is_none().then_some(shape));
        self.result.draft.end(path.block, Exit::Return { answer, words });
        Ok(false)
    }

    /// Ends the path with a jump to the state of its network.
    fn join(&mut self, path: &mut Path) -> Progress {
        path.network.feed_taps();
        let mut shape = path.network.clone().canonical(ROOT, self.result.draft.facts);
        // Without a snapshot there is no way back, but then the network has only shrunk.
        if path.snapshot.is_some() {
            self.spend(8 * shape.links.len())?;
            self.check(&shape, path)?;
        }
        let numbers = shape.take_numbers();
        let constant =
            |it: &Operand| if let Operand::Constant(word) = it { Some(*word) } else { None };
        let mut constants: Vec<Option<i64>> = numbers.iter().map(constant).collect();
        let known = self.shapes.get(&shape);
        if let Some(known) = known {
            constants
                .iter_mut()
                .zip(&known.constants)
                .filter(|(new, old)| new != old)
                .for_each(|(it, _)| *it = None);
        } else if path.snapshot.is_some()
            && (self.shapes.len() >= MAX_STATES
                || self.cold_states >= MAX_COLD_STATES && path.is_cold)
        {
            return Err(Reason::TooLarge.overall());
        }
        let arguments = |numbers: Vec<Operand>, constants: &[Option<i64>]| {
            Vec::from_iter(
                numbers
                    .into_iter()
                    .zip(constants)
                    .filter_map(|(it, word)| word.is_none().then_some(it)),
            )
        };
        if let Some(known) = known.filter(|it| it.constants == constants) {
            self.result
                .draft
                .end(path.block, Exit::Jump(known.block, arguments(numbers, &constants)));
            return Ok(false);
        }
        let (narrower, is_cold) =
            (known.map(|it| it.block), known.map_or(path.is_cold, |it| it.is_cold));
        let block = self.result.draft.block(constants.iter().filter(|it| it.is_none()).count());
        self.result.draft.end(path.block, Exit::Jump(block, arguments(numbers, &constants)));
        match narrower {
            Some(narrower) => {
                let numbers =
                    self.result.states.get(&narrower.0).cloned().map(|mut it| it.take_numbers());
                self.result.draft.blocks[narrower.0].instrs.clear();
                self.result.draft.end(
                    narrower,
                    Exit::Jump(block, arguments(numbers.expect("it is a state"), &constants)),
                );
                self.result.draft.recount();
                self.superseded.insert(narrower);
            }
            None => self.cold_states += usize::from(is_cold && !self.result.draft.is_function),
        }
        let (mut network, mut parameters) = (shape.clone(), self.result.draft.parameters(block));
        for (number, word) in network.numbers_mut().zip(&constants) {
            *number = word
                .map(Operand::Constant)
                .or_else(|| parameters.next())
                .expect("each has a parameter");
        }
        self.result.states.insert(block.0, network.clone());
        self.shapes.insert(shape, State { block, constants, is_cold });
        self.put_off(Path { is_cold, spawner: path.spawner, ..Path::new(network, block) });
        Ok(false)
    }

    /// Whether a network may be a state.
    fn check(&self, network: &Network, path: &Path) -> Result<(), Obstacle> {
        let origin = |id: LinkId| network.links[id].member().map(|it| it.origin);
        let client = |id: LinkId| {
            network
                .links
                .iter()
                .filter_map(|it| it.member())
                .find(|it| it.channels.values().any(|it| *it == id))
        };
        let blame = |reason, culprit: Option<LinkId>| Err(Obstacle { reason, culprit });
        if network.links.len() > MAX_LINKS {
            return Err(Reason::Grows.at(path.spawner));
        }
        for (id, link) in network.links.iter().enumerate() {
            let is_outward = id == ROOT && !self.result.draft.is_function || link.is_port();
            let mut queued = link.to_client.iter().chain(&link.to_provider);
            if is_outward && queued.any(|it| matches!(it, Queued::Channel(_))) {
                return blame(
                    Reason::ChannelCrosses,
                    origin(id).or(client(id).map(|it| it.origin)),
                );
            } else if link.to_client.len() > MAX_QUEUED && !is_outward {
                return blame(Reason::Backlog, client(id).map(|it| it.origin));
            } else if link.to_provider.len() > MAX_QUEUED && !is_outward {
                return blame(Reason::Backlog, origin(id));
            }
        }
        network
            .silenced(self.result.draft.facts)
            .map_or(Ok(()), |id| blame(Reason::Speaks, origin(id)))
    }
}

fn port_name(network: &Network, link: LinkId) -> Chan {
    if let Provider::Port(name) = network.links[link].provider { name } else { Chan::PROVIDED }
}
