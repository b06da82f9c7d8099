//! Searches of the graphs of calls and of session types.

use crate::Program;
use petgraph::graph::{DiGraph, NodeIndex};

/// Which vertices of a graph can be reached from `starts`.
pub(super) fn reachable<Next: IntoIterator<Item = usize>>(
    vertices: usize,
    starts: impl IntoIterator<Item = usize>,
    next: impl Fn(usize) -> Next,
) -> Vec<bool> {
    let mut reached = vec![false; vertices];
    let mut pending: Vec<usize> = starts.into_iter().collect();
    while let Some(vertex) = pending.pop() {
        if !std::mem::replace(&mut reached[vertex], true) {
            pending.extend(next(vertex));
        }
    }
    reached
}

/// For each process, those that spawn it or call it.
pub(super) fn callers(program: &Program) -> Vec<Vec<usize>> {
    let mut callers = vec![Vec::new(); program.processes.len()];
    for (caller, process) in program.processes.iter().enumerate() {
        process.calls().for_each(|call| callers[call.callee.0].push(caller));
    }
    callers
}

/// Numbers the strongly connected components of a graph, and gives the number for each vertex.
pub(super) fn components(
    vertices: usize,
    edges: impl IntoIterator<Item = (usize, usize)>,
) -> Vec<usize> {
    let mut graph = DiGraph::<(), ()>::new();
    let nodes: Vec<NodeIndex> = (0..vertices).map(|_| graph.add_node(())).collect();
    edges.into_iter().for_each(|(from, to)| _ = graph.add_edge(nodes[from], nodes[to], ()));
    let mut component_of = vec![0; vertices];
    // Kosaraju's algorithm, because it does not recurse and chains of calls may be long.
    for (component, members) in petgraph::algo::kosaraju_scc(&graph).into_iter().enumerate() {
        members.into_iter().for_each(|member| component_of[member.index()] = component);
    }
    component_of
}
