//! What fusion needs to know of each process, whatever network it is in.

use crate::graph::Place;
use crate::plan::Plan;
use petgraph::algo::kosaraju_scc;
use petgraph::graph::DiGraph;
use petgraph::unionfind::UnionFind;
use std::collections::HashMap;
use tstc_ir::{
    Binder, Block, BlockId, Call, Chan, Exit, Instr, Message, Process, ProcessId, Program,
};

pub(super) struct Facts<'a> {
    pub program: &'a Program,
    pub plan: &'a Plan,
    processes: Vec<Traits>,
    /// A process comes before those that it starts, except in a cycle.
    pub callers_first: Vec<ProcessId>,
    /// The channel variables on which the client may ever send.
    two_way: HashMap<(ProcessId, Chan), bool>,
}

/// Each holds if it does of the process, or of any that it can become.
#[derive(Clone, Copy, Default)]
pub(super) struct Traits {
    /// It sends or receives on the channel that it provides, in a loop.
    pub streams: bool,
    pub forwards: bool,
    /// It, or one that it spawns, loops or recurses.
    repeats: bool,
    /// A loop of it may take long between two messages.
    pub is_heavy: bool,
    /// A loop of it may receive without sending on.
    pub discards: bool,
    /// This alone is not inherited: it lies on a cycle of calls that has a spawn.
    pub recurses: bool,
    /// Nor is this: a process that repeats can start it.
    pub is_repeated: bool,
    is_cyclic: bool,
    /// The first process of its component of the call graph.
    component: usize,
}

/// What a path from the start of a process to a `loop` has done.
#[derive(Clone, Copy, Default)]
struct Turn {
    receives: bool,
    sends_on: bool,
    acts: bool,
}

impl<'a> Facts<'a> {
    pub fn new(program: &'a Program, plan: &'a Plan) -> Facts<'a> {
        let processes = vec![Traits::default(); program.processes.len()];
        let two_way = two_way_channels(program);
        let mut facts = Facts { program, plan, processes, callers_first: Vec::new(), two_way };
        let callees = |id| program.process(id).calls().map(|call| call.callee).collect();
        let cycles = components(program, callees);
        cycles.iter().for_each(|cycle| facts.note_cycle(cycle));
        facts.callers_first = cycles.into_iter().rev().flatten().collect();
        for id in facts.callers_first.clone() {
            let Traits { is_cyclic, is_repeated, .. } = facts.processes[id.0];
            for call in program.process(id).calls().filter(|call| call.callee != id) {
                facts.processes[call.callee.0].is_repeated |= is_cyclic || is_repeated;
            }
        }
        facts.note_loops();
        facts
    }

    pub fn of(&self, process: ProcessId) -> Traits {
        self.processes[process.0]
    }

    /// Whether a new process only computes an answer, and may take long to. It starts when that is needed.
    pub fn is_lazy(&self, process: ProcessId) -> bool {
        let Traits { repeats, streams, .. } = self.of(process);
        repeats && !streams && self.program.process(process).channels == 0
    }

    pub fn share_a_cycle(&self, caller: ProcessId, callee: ProcessId) -> bool {
        self.of(caller).component == self.of(callee).component
    }

    pub fn is_two_way(&self, process: ProcessId, channel: Chan) -> bool {
        self.two_way.get(&(process, channel)).is_some_and(|it| *it)
    }

    pub fn block(&self, place: Place) -> &'a Block {
        &self.program.process(place.process).blocks[place.block.0]
    }

    /// The channel that a process receives from or waits for at `place`, if it does.
    pub fn awaited_channel(&self, place: Place) -> Option<Chan> {
        let block = self.block(place);
        match (block.instrs.get(place.index), &block.exit) {
            (Some(Instr::Receive { channel, .. } | Instr::Wait { channel, .. }), _)
            | (None, Exit::Case { channel, .. }) => Some(*channel),
            _ => None,
        }
    }

    /// Whether a process receives on `channel` before it calls another or itself.
    pub fn always_reads(&self, process: ProcessId, channel: Chan) -> bool {
        let (blocks, mut pending) = (&self.program.process(process).blocks, vec![BlockId(0)]);
        while let Some(block) = pending.pop().map(|id| &blocks[id.0]) {
            if received_on(block).any(|it| it == channel) {
                continue;
            } else if block.exit.tail_call().is_some() {
                return false;
            }
            pending.extend(block.exit.successors());
        }
        true
    }

    /// `cycle` is a component of the call graph, whose callees have been noted.
    fn note_cycle(&mut self, cycle: &[ProcessId]) {
        let mut sorted = cycle.to_vec();
        sorted.sort();
        let is_inside = |call: &Call| sorted.binary_search(&call.callee).is_ok();
        let members = || cycle.iter().map(|id| self.program.process(*id));
        let is_cyclic = members().flat_map(Process::calls).any(is_inside);
        let recurses = members().flat_map(|it| &it.blocks).flat_map(spawns).any(is_inside);
        let repeats =
            is_cyclic || members().flat_map(Process::calls).any(|it| self.of(it.callee).repeats);
        for id in cycle {
            self.processes[id.0] = Traits {
                repeats,
                recurses,
                is_cyclic,
                component: sorted[0].0,
                ..Traits::default()
            };
        }
    }

    fn note_loops(&mut self) {
        let program = self.program;
        let tail_callees = |id| {
            let blocks = program.process(id).blocks.iter();
            Vec::from_iter(blocks.filter_map(|block| Some(block.exit.tail_call()?.callee)))
        };
        let loops = components(program, tail_callees);
        let looping_blocks = |id: &ProcessId| {
            let blocks = program.process(*id).blocks.iter().zip(&self.plan.loops[id.0]);
            blocks.filter_map(|(block, loops)| loops.then_some(block))
        };
        let later =
            |cycle: &[ProcessId]| Vec::from_iter(cycle.iter().flat_map(|id| tail_callees(*id)));
        for cycle in &loops {
            let speaks = |block: &Block| {
                block
                    .instrs
                    .iter()
                    .filter_map(Instr::subject)
                    .chain(received_on(block))
                    .any(|it| it == Chan::PROVIDED)
            };
            let streams = cycle.iter().flat_map(looping_blocks).any(speaks)
                || later(cycle).into_iter().any(|it| self.of(it).streams);
            let mut exits =
                cycle.iter().flat_map(|id| &program.process(*id).blocks).map(|it| &it.exit);
            let forwards = exits.any(|it| matches!(it, Exit::Forward { .. }))
                || later(cycle).into_iter().any(|it| self.of(it).forwards);
            for id in cycle {
                self.processes[id.0] = Traits { streams, forwards, ..self.processes[id.0] };
            }
        }
        let silent =
            |id| Vec::from_iter(turns(program.process(id)).filter(|it| !it.0.acts).map(|it| it.1));
        let mut spins = vec![false; program.processes.len()];
        for cycle in components(program, silent) {
            let is_cyclic = cycle.len() > 1 || silent(cycle[0]).contains(&cycle[0]);
            cycle.iter().for_each(|id| spins[id.0] = is_cyclic);
        }
        for cycle in &loops {
            let mut all_turns = cycle.iter().flat_map(|id| turns(program.process(*id)));
            let later = later(cycle).into_iter().map(|it| self.of(it));
            let is_heavy = cycle.iter().any(|id| spins[id.0])
                || cycle
                    .iter()
                    .flat_map(looping_blocks)
                    .flat_map(spawns)
                    .any(|it| self.is_lazy(it.callee))
                || later.clone().any(|it| it.is_heavy);
            let discards = all_turns.any(|(turn, _)| turn.receives && !turn.sends_on)
                || later.clone().any(|it| it.discards);
            for id in cycle {
                self.processes[id.0] = Traits { is_heavy, discards, ..self.processes[id.0] };
            }
        }
    }
}

/// The strongly connected components of a graph of processes, each after those that it leads to.
fn components(
    program: &Program,
    successors: impl Fn(ProcessId) -> Vec<ProcessId>,
) -> Vec<Vec<ProcessId>> {
    let mut graph = DiGraph::<(), ()>::new();
    let nodes: Vec<_> = program.processes.iter().map(|_| graph.add_node(())).collect();
    for (index, node) in nodes.iter().enumerate() {
        successors(ProcessId(index))
            .iter()
            .for_each(|it| _ = graph.add_edge(*node, nodes[it.0], ()));
    }
    let ids = |nodes: Vec<petgraph::graph::NodeIndex>| {
        nodes.iter().map(|it| ProcessId(it.index())).collect()
    };
    kosaraju_scc(&graph).into_iter().map(ids).collect()
}

pub(super) fn spawns(block: &Block) -> impl Iterator<Item = &Call> {
    block.instrs.iter().filter_map(|instr| match instr {
        Instr::Spawn { call, .. } => Some(call),
        _ => None,
    })
}

fn received_on(block: &Block) -> impl Iterator<Item = Chan> {
    let in_instrs = block.instrs.iter().filter_map(|instr| match instr {
        Instr::Receive { channel, .. } => Some(*channel),
        _ => None,
    });
    in_instrs.chain(if let Exit::Case { channel, .. } = block.exit { Some(channel) } else { None })
}

/// Each path to a `loop`, with the process that it goes on as.
fn turns(process: &Process) -> impl Iterator<Item = (Turn, ProcessId)> {
    let mut so_far = vec![Turn::default(); process.blocks.len()];
    process.blocks.iter().enumerate().filter_map(move |(index, block)| {
        let mut turn = so_far[index];
        let sends_on = |it: &Instr| matches!(it, Instr::Send { channel: Chan::PROVIDED, .. });
        turn.receives |= received_on(block).next().is_some();
        turn.sends_on |= block.instrs.iter().any(sends_on);
        turn.acts |= turn.receives || block.instrs.iter().any(|it| it.subject().is_some());
        block.exit.successors().iter().for_each(|next| so_far[next.0] = turn);
        if let Exit::Loop(call) = &block.exit { Some((turn, call.callee)) } else { None }
    })
}

/// Unifies the variables that can hold one channel. All that are sent count as one.
fn two_way_channels(program: &Program) -> HashMap<(ProcessId, Chan), bool> {
    let (mut ids, mut equal, mut downward) = (HashMap::new(), Vec::new(), Vec::new());
    let mut id = |process: ProcessId, channel: Chan| {
        let next = ids.len() + 1;
        *ids.entry((process, channel)).or_insert(next)
    };
    const SENT: usize = 0;
    for (process, this) in program.processes.iter().zip((0..).map(ProcessId)) {
        for block in &process.blocks {
            let mut calls =
                Vec::from_iter(block.exit.tail_call().map(|call| (Chan::PROVIDED, call)));
            for instr in &block.instrs {
                match instr {
                    Instr::Spawn { channel, call, .. } => calls.push((*channel, call)),
                    Instr::Split { channel, copy } => {
                        equal.push((id(this, *channel), id(this, *copy)))
                    }
                    Instr::Receive { binder: Binder::Channel(received), .. } => {
                        equal.push((SENT, id(this, *received)))
                    }
                    Instr::Send { channel, messages, .. } => {
                        downward.extend((*channel != Chan::PROVIDED).then(|| id(this, *channel)));
                        for message in messages {
                            if let Message::Channel(sent) = message {
                                equal.push((SENT, id(this, *sent)));
                                // Whoever gets it may be outside, and send.
                                downward.push(SENT);
                            }
                        }
                    }
                    _ => {}
                }
            }
            for (provided, call) in calls {
                let arguments = std::iter::once(provided).chain(call.channels.iter().copied());
                for (argument, parameter) in arguments.zip((0..).map(Chan)) {
                    equal.push((id(this, argument), id(call.callee, parameter)));
                }
            }
            if let Exit::Forward { channel } = block.exit {
                equal.push((id(this, channel), id(this, Chan::PROVIDED)));
            }
            downward.extend(
                received_on(block).filter(|it| *it == Chan::PROVIDED).map(|it| id(this, it)),
            );
        }
    }
    let mut classes = UnionFind::new(ids.len() + 1);
    equal.into_iter().for_each(|(first, second)| _ = classes.union(first, second));
    let mut is_two_way = vec![false; ids.len() + 1];
    downward.into_iter().for_each(|it| is_two_way[classes.find_mut(it)] = true);
    ids.into_iter().map(|(variable, id)| (variable, is_two_way[classes.find_mut(id)])).collect()
}
