//! Finds the processes that need a clock only so that `--until` can stop them.
//!
//! The outside world reads most ticks off a channel's type, and stops by itself. It cannot do so while
//! it waits for a `now`, on a type that the program hides, or on one that has no more messages. Then
//! the run ends when every process has stopped, at a delay past the last tick or on a full queue.

use super::graphs::{components, reachable};
use crate::{Binder, Chan, Exit, Instr, Node, Process, Program, Side};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Timekeeping {
    /// Nothing depends on its stopping in time.
    Optional,
    /// It may let time pass without end, and no queue holds it back.
    Needed,
    /// It may send on a hidden type, and must not do so after the last tick.
    BeforeEverySend,
}

pub(super) fn timekeeping(program: &Program) -> Vec<Timekeeping> {
    let nodes = &program.interface.nodes;
    let endless = endless_silences(nodes);
    let hiding = started_by_entries_that_reach(
        program,
        |node, own| matches!(nodes[node], Node::Type { sender, .. } if sender == own),
    );
    let awaited = started_by_entries_that_reach(program, |node, own| {
        endless[node] || matches!(nodes[node], Node::Now { sender, .. } if sender == own)
    });
    let free_running = free_running(program);
    let of_process = |process: usize| match (hiding[process], awaited[process]) {
        (true, _) => Timekeeping::BeforeEverySend,
        (_, true) if free_running[process] => Timekeeping::Needed,
        _ => Timekeeping::Optional,
    };
    (0..program.processes.len()).map(of_process).collect()
}

/// The processes that can run under an entry whose types have a step that passes `test`. The test
/// is given a node, and the program's side of the channel.
fn started_by_entries_that_reach(
    program: &Program,
    test: impl Fn(usize, Side) -> bool,
) -> Vec<bool> {
    const SIDES: [Side; 2] = [Side::Provider, Side::Client];
    let vertex = |node: usize, own: Side| 2 * node + usize::from(own == Side::Client);
    let nodes = &program.interface.nodes;
    let (mut sources, mut passing) = (vec![Vec::new(); 2 * nodes.len()], Vec::new());
    for (index, own) in (0..nodes.len()).flat_map(|index| SIDES.map(|own| (index, own))) {
        let next = match &nodes[index] {
            Node::Label { arms, .. } => arms.iter().map(|(_, next)| (*next, own)).collect(),
            Node::Channel { sender, carried, next } => {
                let on_carried = if *sender == own { Side::Provider } else { Side::Client };
                vec![(*carried, on_carried), (*next, own)]
            }
            Node::Number { next, .. }
            | Node::Type { next, .. }
            | Node::Now { next, .. }
            | Node::Proof { next, .. }
            | Node::Delay { next, .. } => vec![(*next, own)],
            // An argument may end up on either side.
            Node::Instance { body, types, .. } => {
                let arguments = types.iter().flat_map(|it| SIDES.map(|side| (*it, side)));
                arguments.chain([(*body, own)]).collect()
            }
            Node::Close | Node::Variable(_) | Node::Binding { .. } => Vec::new(),
        };
        next.into_iter()
            .for_each(|(to, side)| sources[vertex(to.0, side)].push(vertex(index, own)));
        passing.extend(test(index, own).then_some(vertex(index, own)));
    }
    let reaches = reachable(sources.len(), passing, |to| sources[to].iter().copied());
    let entries = program.interface.entries.iter().filter(|entry| {
        reaches[vertex(entry.provided.session.0, Side::Provider)]
            || entry.used.iter().any(|used| reaches[vertex(used.session.0, Side::Client)])
    });
    let starts = entries.filter_map(|entry| Some(entry.process.as_ref().ok()?.0));
    let callees = |caller: usize| program.processes[caller].calls().map(|call| call.callee.0);
    reachable(program.processes.len(), starts, callees)
}

/// The nodes that may lie on a cycle of steps that are no messages, as in `t = ?{c}. ()t`.
fn endless_silences(nodes: &[Node]) -> Vec<bool> {
    let silent_steps = |index: usize| match &nodes[index] {
        Node::Proof { next, .. } | Node::Delay { next, .. } => vec![next.0],
        Node::Instance { body, types, .. } => types.iter().chain([body]).map(|it| it.0).collect(),
        _ => Vec::new(),
    };
    let edges = |from: usize| silent_steps(from).into_iter().map(move |to| (from, to));
    let cycle_of = components(nodes.len(), (0..nodes.len()).flat_map(edges));
    (0..nodes.len()).map(|it| edges(it).any(|(from, to)| cycle_of[from] == cycle_of[to])).collect()
}

/// A spawn or a tail call that a process can reach without waiting for a `now`.
struct Turn {
    caller: usize,
    callee: usize,
    passes_time: bool,
    /// Whether it is a tail call after a step on every channel. Such a loop can get only a queue's
    /// length ahead of its neighbours, and nobody waits in vain for its `now`.
    keeps_in_step: bool,
}

/// The processes on a cycle of turns that passes time and does not keep in step. A cycle through a
/// `when` does not count, since it stops with whoever sends the `now`.
fn free_running(program: &Program) -> Vec<bool> {
    let count = program.processes.len();
    let turns: Vec<Turn> = program.processes.iter().enumerate().flat_map(turns).collect();
    let cycle_of = components(count, turns.iter().map(|turn| (turn.caller, turn.callee)));
    let (mut passes_time, mut strays) = (vec![false; count], vec![false; count]);
    for turn in turns.iter().filter(|turn| cycle_of[turn.caller] == cycle_of[turn.callee]) {
        passes_time[cycle_of[turn.caller]] |= turn.passes_time;
        strays[cycle_of[turn.caller]] |= !turn.keeps_in_step;
    }
    cycle_of.iter().map(|cycle| passes_time[*cycle] && strays[*cycle]).collect()
}

fn turns((caller, process): (usize, &Process)) -> Vec<Turn> {
    let mut turns = Vec::new();
    let untouched = vec![true; process.channels as usize + 1];
    let touch = |untouched: &mut Vec<bool>, channel: Chan| {
        untouched.get_mut(channel.0 as usize).into_iter().for_each(|it| *it = false)
    };
    let mut pending = vec![(0, false, untouched)];
    'paths: while let Some((index, mut passes_time, mut untouched)) = pending.pop() {
        let block = &process.blocks[index];
        for instr in &block.instrs {
            match instr {
                Instr::Receive { binder: Binder::Now, .. } => continue 'paths,
                Instr::Delay { .. } => passes_time = true,
                Instr::Spawn { call, .. } => {
                    let callee = call.callee.0;
                    turns.push(Turn { caller, callee, passes_time, keeps_in_step: false });
                }
                Instr::Split { .. } => {}
                _ => instr.subject().into_iter().for_each(|it| touch(&mut untouched, it)),
            }
        }
        if let Exit::Case { channel, .. } = block.exit {
            touch(&mut untouched, channel);
        }
        if let Some(call) = block.exit.tail_call() {
            let keeps_in_step = !untouched.contains(&true);
            turns.push(Turn { caller, callee: call.callee.0, passes_time, keeps_in_step });
        }
        let next = block.exit.successors().into_iter();
        pending.extend(next.map(|next| (next.0, passes_time, untouched.clone())));
    }
    turns
}
