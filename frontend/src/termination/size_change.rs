//! The size-change principle of Lee, Jones and Ben-Amram (2001), for measures that may be negative.
//!
//! No chain of calls is infinite if every cycle, repeated for ever, would make some measure shrink again and again
//! while it stays above a floor. There are infinitely many cycles, but only finitely many ways to change measures.

use std::collections::BTreeMap;
use std::collections::hash_map::Entry;

use petgraph::graph::DiGraph;
use rustc_hash::FxHashMap;

use crate::arith::work;

/// How many different paths are followed from one node.
const MAX_PATHS: usize = 100_000;

/// A measure after some calls is at most one before them.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub(super) struct Descent {
    pub is_strict: bool,
    /// Whether the one before them is above a constant floor.
    pub is_bounded: bool,
}

impl Descent {
    fn and(self, other: Descent) -> Descent {
        Descent {
            is_strict: self.is_strict || other.is_strict,
            is_bounded: self.is_bounded || other.is_bounded,
        }
    }
}

/// A size-change graph, from the measures before some calls to those after them.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub(super) struct Change(BTreeMap<(usize, usize), Descent>);

impl Change {
    pub fn add(&mut self, from: usize, to: usize, descent: Descent) {
        let known = self.0.entry((from, to)).or_default();
        *known = known.and(descent);
    }

    fn then(&self, next: &Change) -> Change {
        let mut both = Change::default();
        work::charge(40);
        for (&(from, middle), first) in &self.0 {
            for (&(_, to), second) in next.0.range((middle, 0)..(middle + 1, 0)) {
                work::charge(8);
                both.add(from, to, first.and(*second));
            }
        }
        both
    }

    /// Whether a cycle with this change cannot be repeated for ever.
    fn is_well_founded(&self) -> bool {
        let mut repeated = self.clone();
        loop {
            let mut longer = repeated.then(&repeated);
            repeated.0.iter().for_each(|(&(from, to), it)| longer.add(from, to, *it));
            if longer == repeated {
                return longer
                    .0
                    .iter()
                    .any(|((from, to), it)| from == to && it.is_strict && it.is_bounded);
            }
            repeated = longer;
        }
    }
}

#[derive(Clone, Copy)]
pub(super) struct Edge {
    pub from: usize,
    pub to: usize,
    /// A position among the changes.
    pub call: usize,
}

pub(super) struct Unproved {
    /// The calls of a cycle along which nothing shrinks, or just one call if the search was cut short.
    pub cycle: Vec<usize>,
    pub is_undecided: bool,
}

/// An infinite path either comes back to the least node of its component again and again, or in the end stays
/// in a component of the rest.
pub(super) fn prove(edges: Vec<Edge>, changes: &[Change]) -> Result<(), Unproved> {
    let mut pending = components(edges);
    while let Some(mut edges) = pending.pop() {
        edges.sort_by_key(|edge| edge.from);
        let start = edges[0].from;
        prove_cycles_through(start, &edges, changes)?;
        edges.retain(|edge| edge.from != start && edge.to != start);
        pending.extend(components(edges));
    }
    Ok(())
}

/// The edges of each strongly connected component that has any.
fn components(edges: Vec<Edge>) -> Vec<Vec<Edge>> {
    work::charge(64 * edges.len());
    let (mut graph, mut nodes) = (DiGraph::<usize, ()>::new(), FxHashMap::default());
    for edge in &edges {
        let [from, to] =
            [edge.from, edge.to].map(|it| *nodes.entry(it).or_insert_with(|| graph.add_node(it)));
        graph.add_edge(from, to, ());
    }
    let mut component_of = FxHashMap::default();
    for (component, members) in petgraph::algo::kosaraju_scc(&graph).into_iter().enumerate() {
        component_of.extend(members.into_iter().map(|node| (graph[node], component)));
    }
    let mut inside: BTreeMap<usize, Vec<Edge>> = BTreeMap::new();
    for edge in edges.into_iter().filter(|edge| component_of[&edge.from] == component_of[&edge.to])
    {
        inside.entry(component_of[&edge.from]).or_default().push(edge);
    }
    inside.into_values().collect()
}

struct Path {
    last: Edge,
    change: Change,
    /// The position of the path without its last edge.
    before: Option<usize>,
}

/// Breadth first, so the cycle that is reported is a shortest one. `edges` are sorted by where they start.
fn prove_cycles_through(start: usize, edges: &[Edge], changes: &[Change]) -> Result<(), Unproved> {
    let leaving = |node| {
        edges[edges.partition_point(|it| it.from < node)..]
            .iter()
            .take_while(move |it| it.from == node)
    };
    let (mut paths, mut seen) = (Vec::<Path>::new(), FxHashMap::default());
    let mut extended: Option<usize> = None;
    loop {
        for &last in leaving(extended.map_or(start, |at| paths[at].last.to)) {
            let own = &changes[last.call];
            let change = extended.map_or_else(|| own.clone(), |at| paths[at].change.then(own));
            let Entry::Vacant(unseen) = seen.entry((last.to, change.clone())) else { continue };
            unseen.insert(());
            let is_endless = last.to == start && !change.is_well_founded();
            paths.push(Path { last, change, before: extended });
            if is_endless {
                let backwards = std::iter::successors(paths.last(), |it| Some(&paths[it.before?]));
                let mut cycle: Vec<usize> = backwards.map(|it| it.last.call).collect();
                cycle.reverse();
                return Err(Unproved { cycle, is_undecided: false });
            }
        }
        let next = extended.map_or(0, |at| at + 1);
        if next == paths.len() {
            return Ok(());
        } else if paths.len() > MAX_PATHS || work::is_overdrawn() {
            return Err(Unproved { cycle: vec![edges[0].call], is_undecided: true });
        }
        extended = Some(next);
    }
}
