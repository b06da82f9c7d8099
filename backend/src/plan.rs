//! Decides how large each frame is, and which processes share a function.

use crate::graph::Graph;
use crate::slots::Slots;
use tstc_ir::{Exit, Process, ProcessId, Program};
use tstc_runtime::layout::Class;

/// A function gets about this many instructions of the IR, and a longer process goes on in another.
/// That keeps compile time linear, and a function's points within a byte.
pub(crate) const FUNCTION_SIZE: usize = 160;
const MAX_PROCESSES: usize = 32;

pub(crate) struct Plan {
    pub slots: Vec<Slots>,
    /// A frame never moves, so it has room for every process that it can become.
    pub frame_slots: Vec<usize>,
    /// For each block of each process, whether a loop can follow it.
    pub loops: Vec<Vec<bool>>,
    /// The processes that start in each function. Those in one loop are together, if they fit.
    pub groups: Vec<Vec<ProcessId>>,
    /// For each process, its function and its place in that group.
    pub starts: Vec<(usize, u8)>,
    /// The same, or else the fused code that runs in its place.
    pub entries: Vec<(usize, u8)>,
}

impl Plan {
    pub fn new(program: &Program) -> Plan {
        let slots: Vec<Slots> = program.processes.iter().map(Slots::assign).collect();
        let groups = groups(program, &slots);
        let mut starts = vec![(0, 0); slots.len()];
        for (function, group) in groups.iter().enumerate() {
            group.iter().zip(0..).for_each(|(process, case)| starts[process.0] = (function, case));
        }
        let loops = program.processes.iter().map(looping_blocks).collect();
        let frame_slots = frame_slots(program, slots.iter().map(|slots| slots.count).collect());
        Plan { frame_slots, loops, slots, groups, entries: starts.clone(), starts }
    }

    /// The functions of the groups are followed by one for each body of the graph, and for each stage.
    pub fn add(&mut self, program: &Program, graph: &Graph) {
        let mut needs: Vec<usize> = self.slots.iter().map(|slots| slots.count).collect();
        for (process, body) in &graph.entries {
            self.entries[process.0] = (self.groups.len() + body.0, 0);
            needs[process.0] = needs[process.0].max(graph.bodies[body.0].frame_slots());
        }
        for (index, stage) in graph.stages.iter().enumerate() {
            self.entries[stage.process.0] = (self.groups.len() + graph.bodies.len() + index, 0);
        }
        self.frame_slots = frame_slots(program, needs);
    }

    pub fn class(&self, process: ProcessId) -> Class {
        Class::of_frame(self.frame_slots[process.0])
    }
}

fn looping_blocks(process: &Process) -> Vec<bool> {
    let mut loops = vec![false; process.blocks.len()];
    for (index, block) in process.blocks.iter().enumerate().rev() {
        loops[index] = matches!(block.exit, Exit::Loop(_))
            || block.exit.successors().iter().any(|next| loops[next.0]);
    }
    loops
}

fn frame_slots(program: &Program, own: Vec<usize>) -> Vec<usize> {
    let mut callers = vec![Vec::new(); own.len()];
    for (caller, process) in program.processes.iter().enumerate() {
        for call in process.blocks.iter().filter_map(|block| block.exit.tail_call()) {
            callers[call.callee.0].push(caller);
        }
    }
    // The largest need spreads first, so each process is visited once.
    let mut pending: Vec<(usize, usize)> = own.into_iter().zip(0..).collect();
    pending.sort_unstable();
    let mut needs = vec![None; callers.len()];
    while let Some((need, process)) = pending.pop() {
        if needs[process].is_none() {
            needs[process] = Some(need);
            pending.extend(callers[process].iter().map(|caller| (need, *caller)));
        }
    }
    needs.into_iter().flatten().collect()
}

fn groups(program: &Program, slots: &[Slots]) -> Vec<Vec<ProcessId>> {
    let mut placed = vec![false; slots.len()];
    let mut groups = Vec::new();
    for first in 0..slots.len() {
        let (mut group, mut size, mut pending) = (Vec::new(), 0, vec![first]);
        while let Some(process) = pending.pop().filter(|_| group.len() < MAX_PROCESSES) {
            if placed[process]
                || !group.is_empty() && size + slots[process].process_size() > FUNCTION_SIZE
            {
                continue;
            }
            placed[process] = true;
            size += slots[process].process_size();
            group.push(ProcessId(process));
            for block in &program.processes[process].blocks {
                if let Exit::Loop(call) = &block.exit {
                    pending.push(call.callee.0);
                }
            }
        }
        groups.extend((!group.is_empty()).then_some(group));
    }
    groups
}
