//! Proves that a checked program takes only finitely many steps in each tick.
//!
//! Every body is finite, so infinitely many steps need an infinite chain of calls, none of which takes a tick
//! from some point on. `calls` finds the calls, `measures` and `one_way` what cannot shrink for ever, and
//! `size_change` whether something shrinks along every such chain. `docs/termination.md` has the argument.

mod calls;
mod explain;
mod measures;
mod one_way;
mod size_change;

use petgraph::graph::{DiGraph, NodeIndex};
use petgraph::visit::{Dfs, Walker};
use rustc_hash::FxHashSet;

use crate::arith::work;
use crate::diagnostic::Diagnostic;
use crate::limits::with_deep_stack;
use crate::program::Program;
use crate::source::Span;
use crate::symbol::Symbol;
use calls::{Call, Routine};
use measures::Measures;
use size_change::{Edge, Unproved, prove};

/// Whether the ticks that a process promises are sure to come.
#[derive(Clone, Debug)]
pub enum Termination {
    /// It takes finitely many steps in each tick, if its input has finitely many messages in each.
    Proved,
    /// The error that `--terminate` would give.
    Unproved(Box<Diagnostic>),
    /// It may call this process, which has no definition.
    Undefined(Symbol),
}

/// With more pairs of consecutive calls than this, each is taken to be possible.
const MAX_PAIRS: usize = 4096;

impl Program {
    /// For a process of a checked program, and all that it may call. `None` if there is no such process.
    pub fn termination(&self, process: Symbol) -> Option<Termination> {
        let root = *self.process_positions.get(&process)?;
        Some(with_deep_stack(|| {
            work::begin_program(0);
            let graph = CallGraph::of(self);
            let reached = graph.reached_from([root]);
            let is_undefined = |&at: &usize| !graph.routines[at].is_defined;
            match (
                graph.errors(&reached).next(),
                reached.iter().copied().filter(is_undefined).min(),
            ) {
                (Some(error), _) => Termination::Unproved(Box::new(error)),
                (_, Some(at)) => Termination::Undefined(graph.routines[at].name.name),
                _ => Termination::Proved,
            }
        }))
    }
}

/// An error for each group of processes or functions that is not proved, among those that are defined in
/// `files` or that these may call.
pub(crate) fn errors(program: &Program, files: &[Span]) -> Vec<Diagnostic> {
    if files.is_empty() {
        return Vec::new();
    }
    work::renew();
    let graph = CallGraph::of(program);
    let is_root =
        |&at: &usize| files.iter().any(|file| file.contains(graph.routines[at].name.span));
    let reached = graph.reached_from((0..graph.routines.len()).filter(is_root));
    graph.errors(&reached).collect()
}

struct CallGraph {
    routines: Vec<Routine>,
    edges: DiGraph<(), ()>,
}

impl CallGraph {
    fn of(program: &Program) -> CallGraph {
        let (routines, mut edges) = (calls::routines(program), DiGraph::new());
        routines.iter().for_each(|_| _ = edges.add_node(()));
        for (caller, routine) in routines.iter().enumerate() {
            let callees =
                routine.calls.iter().map(|call| call.callee).chain(routine.functions.clone());
            edges.extend_with_edges(callees.map(|callee| (caller as u32, callee as u32)));
        }
        CallGraph { routines, edges }
    }

    fn reached_from(&self, roots: impl IntoIterator<Item = usize>) -> FxHashSet<usize> {
        let mut search = Dfs::empty(&self.edges);
        search.stack.extend(roots.into_iter().map(NodeIndex::new));
        search.iter(&self.edges).map(NodeIndex::index).collect()
    }

    /// Callees first.
    fn errors(&self, reached: &FxHashSet<usize>) -> impl Iterator<Item = Diagnostic> {
        let groups = petgraph::algo::kosaraju_scc(&self.edges).into_iter();
        groups.filter(|group| reached.contains(&group[0].index())).filter_map(|group| {
            let mut members: Vec<usize> = group.into_iter().map(NodeIndex::index).collect();
            members.sort();
            self.prove_group(&members).err()
        })
    }

    /// `members` all call each other, and are sorted.
    fn prove_group(&self, members: &[usize]) -> Result<(), Diagnostic> {
        let calls = members.iter().flat_map(|&member| &self.routines[member].calls);
        let inner = calls.filter(|call| members.binary_search(&call.callee).is_ok());
        let calls: Vec<Call> = inner.filter_map(Call::in_no_time).collect();
        let measures = Measures::of(&self.routines, &calls);
        let changes: Vec<_> = calls.iter().map(|call| measures.change(call)).collect();
        let edge = |(call, it): (usize, &Call)| Edge { from: it.caller, to: it.callee, call };
        let Err(coarse) = prove(calls.iter().enumerate().map(edge).collect(), &changes) else {
            return Ok(());
        };
        let Unproved { cycle, is_undecided } = match self.consecutive(&calls) {
            Some(edges) => match prove(edges, &changes) {
                Ok(()) => return Ok(()),
                Err(fine) => fine,
            },
            None => coarse,
        };
        let cycle: Vec<&Call> = cycle.into_iter().map(|call| &calls[call]).collect();
        Err(explain::endless(&self.routines, &cycle, is_undecided || work::is_overdrawn()))
    }

    /// A graph of the calls themselves, without the pairs that the constraints rule out.
    fn consecutive(&self, calls: &[Call]) -> Option<Vec<Edge>> {
        let after = |(from, call): (usize, &Call)| {
            let callee = call.callee;
            let first = calls.partition_point(|it| it.caller < callee);
            (first..calls.partition_point(|it| it.caller <= callee)).map(move |to| (from, to))
        };
        let pairs: Vec<_> = calls.iter().enumerate().flat_map(after).take(MAX_PAIRS + 1).collect();
        let is_possible = |&&(from, to): &&(usize, usize)| {
            calls[from].may_lead_to(&calls[to], &self.routines[calls[to].caller])
        };
        let edges =
            pairs.iter().filter(is_possible).map(|&(from, to)| Edge { from, to, call: from });
        (pairs.len() <= MAX_PAIRS).then(|| edges.collect())
    }
}
