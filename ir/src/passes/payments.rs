//! Erases the payments that nobody has to wait for.
//!
//! A `pay` may never be reached, and then the process that would `get` it must not go on to spend it.
//! So a payment is a message, unless a neighbouring one vouches for it. That is so if whoever brings
//! a session to the payment always goes straight on to pay, or if whoever gets it always waits for
//! another message before doing anything. Both ends of a channel must agree, so the choice is made for
//! each state of a session.

use crate::sessions::{Place, Sessions, State};
use crate::{Binder, Block, BlockId, Chan, Exit, Instr, Message, Node, NodeId, Program};
use std::collections::{HashMap, HashSet};

/// How many steps of a process are searched for its next one on a channel.
const LOOKAHEAD: usize = 64;

/// What stands in the way of erasing the payment at one state.
#[derive(Clone, Copy, Default)]
struct Obstacles {
    may_stay_unpaid: bool,
    receiver_may_act: bool,
    /// A type is sent in the same state, and its receiver looks like a `get`.
    is_ambiguous: bool,
}

/// Lowering runs this before every other pass, so that all builds wait for the same payments.
pub fn erase_payments(program: &mut Program) {
    let nodes = &program.interface.nodes;
    let is_token = |instr: &Instr| is_pay(instr) || is_get(instr);
    if !instrs(program).any(|(.., instr)| is_token(instr))
        && !nodes.iter().any(|node| node.after_payment().is_some())
    {
        return;
    }
    let mut sessions = Sessions::of(program);
    let obstacles = obstacles(program, &mut sessions);
    let is_erased = |state: State| {
        let found = obstacles.get(&state).copied().unwrap_or_default();
        !(found.is_ambiguous || found.may_stay_unpaid && found.receiver_may_act)
    };
    let tokens = instrs(program).filter(|(.., instr)| is_token(instr)).map(|(place, ..)| place);
    let erased: HashSet<Place> = tokens.filter(|it| is_erased(sessions.found_by(*it))).collect();
    let first_kept = |mut node: NodeId| {
        while let Some(next) =
            nodes[node.0].after_payment().filter(|_| is_erased(sessions.at_node(node)))
        {
            node = next;
        }
        node
    };
    let kept: Vec<NodeId> = (0..nodes.len()).map(NodeId).map(first_kept).collect();
    program.interface.nodes = copies(nodes, &kept);
    for (index, process) in program.processes.iter_mut().enumerate() {
        for (id, block) in process.blocks.iter_mut().enumerate() {
            let mut places = (0..).map(|position| (index, BlockId(id), position));
            block.instrs.retain(|_| places.next().is_some_and(|place| !erased.contains(&place)));
        }
    }
}

/// A copy of each of the `originals`, and then a binding for each number that has thereby moved.
fn copies(nodes: &[Node], originals: &[NodeId]) -> Vec<Node> {
    let bindings = nodes.iter().filter_map(|node| match node {
        Node::Binding { number, name, sort } => Some((number.0, (name, *sort))),
        _ => None,
    });
    let bindings: HashMap<usize, _> = bindings.collect();
    let moved = originals.iter().enumerate().filter(|(copy, original)| *copy != original.0);
    let added = moved.filter_map(|(copy, original)| {
        let &(name, sort) = bindings.get(&original.0)?;
        Some(Node::Binding { number: NodeId(copy), name: name.clone(), sort })
    });
    originals.iter().map(|original| nodes[original.0].clone()).chain(added).collect()
}

fn obstacles(program: &Program, sessions: &mut Sessions) -> HashMap<State, Obstacles> {
    let mut obstacles: HashMap<State, Obstacles> = HashMap::new();
    for (place @ (_, _, position), block, instr) in instrs(program) {
        let mut search = Search { program, steps_left: LOOKAHEAD };
        let goes_on_to_pay = match instr {
            Instr::Send { channel, messages, .. } => {
                let is_type = messages.contains(&Message::Type);
                obstacles.entry(sessions.found_by(place)).or_default().is_ambiguous |= is_type;
                search.comes_to(Goal::Pay, block, position + 1, *channel)
            }
            Instr::Spawn { call, .. } => {
                search.comes_to(Goal::Pay, (call.callee.0, BlockId(0)), 0, Chan::PROVIDED)
            }
            Instr::Receive { channel, binder: Binder::Type, .. } => {
                let waits = search.comes_to(Goal::Wait, block, position + 1, *channel);
                obstacles.entry(sessions.found_by(place)).or_default().receiver_may_act |= !waits;
                continue;
            }
            _ => continue,
        };
        obstacles.entry(sessions.left_by(place)).or_default().may_stay_unpaid |= !goes_on_to_pay;
    }
    for (index, node) in program.interface.nodes.iter().enumerate() {
        let is_type = matches!(node, Node::Type { .. });
        obstacles.entry(sessions.at_node(NodeId(index))).or_default().is_ambiguous |= is_type;
    }
    obstacles
}

/// Every instruction, with its place, and its process and block.
fn instrs(program: &Program) -> impl Iterator<Item = (Place, (usize, BlockId), &Instr)> {
    let blocks = program.processes.iter().enumerate().flat_map(|(process, code)| {
        code.blocks.iter().enumerate().map(move |(id, block)| (process, BlockId(id), block))
    });
    blocks.flat_map(|(process, id, block)| {
        let instrs = block.instrs.iter().enumerate();
        instrs.map(move |(position, instr)| ((process, id, position), (process, id), instr))
    })
}

fn is_pay(instr: &Instr) -> bool {
    matches!(instr, Instr::Send { messages, .. } if matches!(&messages[..], [only] if only.is_payment()))
}

fn is_get(instr: &Instr) -> bool {
    matches!(instr, Instr::Receive { binder: Binder::Type, .. })
}

#[derive(Clone, Copy, PartialEq)]
enum Goal {
    /// To pay on the channel, with no step before it that can stop.
    Pay,
    /// To wait there for something other than a payment, with no step before it that shows.
    Wait,
}

struct Search<'a> {
    program: &'a Program,
    steps_left: usize,
}

impl Search<'_> {
    /// Whether every path from instruction `start` of a block reaches the goal.
    fn comes_to(
        &mut self,
        goal: Goal,
        (process, id): (usize, BlockId),
        start: usize,
        channel: Chan,
    ) -> bool {
        let Block { instrs, exit } = &self.program.processes[process].blocks[id.0];
        for instr in &instrs[start..] {
            let is_on_channel = instr.subject() == Some(channel);
            match (goal, instr) {
                _ if !self.take_step() || instr.used_up().contains(&channel) && !is_on_channel => {
                    return false;
                }
                (Goal::Pay, _) if is_on_channel => return is_pay(instr),
                (Goal::Pay, _) if instr.can_stop() => return false,
                (Goal::Wait, Instr::Let { .. } | Instr::ExactLet { .. })
                    if instr.can_overflow() =>
                {
                    return false;
                }
                (
                    Goal::Wait,
                    Instr::Split { .. }
                    | Instr::Send { .. }
                    | Instr::Spawn { .. }
                    | Instr::Work { .. },
                ) => {
                    return false;
                }
                (Goal::Wait, _) if is_on_channel && !is_get(instr) => return true,
                _ => {}
            }
        }
        match exit {
            _ if !self.take_step() => false,
            Exit::If { condition, then, otherwise } if !condition.can_overflow() => {
                [then, otherwise].iter().all(|it| self.comes_to(goal, (process, **it), 0, channel))
            }
            Exit::Call(call) | Exit::Loop(call) if !call.can_overflow() => {
                let start = (call.callee.0, BlockId(0));
                call.parameter(channel).is_some_and(|it| self.comes_to(goal, start, 0, it))
            }
            Exit::Case { channel: next, .. } => goal == Goal::Wait && *next == channel,
            Exit::Stuck => goal == Goal::Wait,
            _ => false,
        }
    }

    fn take_step(&mut self) -> bool {
        self.steps_left = self.steps_left.saturating_sub(1);
        self.steps_left > 0
    }
}
