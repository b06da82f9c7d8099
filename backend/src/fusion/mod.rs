//! Fusion: finds the channels that need not exist at run time, and writes the graph IR that does without.
//!
//! For each process, `settle` builds the network that it starts, `translate` makes a machine of that, and
//! `partition` divides it where that fails. Children that only answer become `functions`, whose calls `inline`
//! expands, and `stages` finds the chains that can run over arrays. The tree IR stays whole, so giving up is
//! always right.

mod draft;
mod entry;
mod explain;
mod facts;
mod finish;
mod fold;
mod functions;
mod fuser;
mod inline;
mod laps;
mod network;
mod obstacle;
mod partition;
mod schedule;
mod settle;
mod stages;
mod step;
mod successors;
#[cfg(test)]
mod tests;
mod translate;

pub(crate) use explain::{Explanation, Fates};
pub(crate) use laps::Lap;
pub(crate) use successors::Successors;

use crate::graph::Graph;
use crate::plan::Plan;
use crate::words::Words;
use crate::{Error, Mode};
use explain::{Channels, Fate};
use facts::Facts;
use fuser::{Fuser, MAX_EFFORT};
use std::collections::BTreeSet;
use tstc_ir::Program;

/// A program's fused code, with what code generation needs beside it.
pub(crate) struct Fusion {
    pub plan: Plan,
    pub words: Words,
    pub graph: Graph,
    pub fates: Fates,
    pub successors: Successors,
}

impl Fusion {
    pub fn of(program: &Program, mode: Mode) -> Result<Fusion, Error> {
        tstc_ir::verify(program).map_err(Error::compiler)?;
        let (mut plan, words) = (Plan::new(program), Words::of(program));
        let (mut graph, fates, successors) = if mode == Mode::Checked {
            Default::default()
        } else {
            fuse(program, &plan, &words, MAX_EFFORT)
        };
        crate::graph::verify(&graph).map_err(Error::Compiler)?;
        inline::expand_calls(&mut graph);
        crate::graph::verify(&graph).map_err(Error::Compiler)?;
        plan.add(program, &graph);
        Ok(Fusion { plan, words, graph, fates, successors })
    }
}

fn fuse(
    program: &Program,
    plan: &Plan,
    words: &Words,
    most_effort: usize,
) -> (Graph, Fates, Successors) {
    let facts = Facts::new(program, plan);
    let mut fuser = Fuser::new(&facts, most_effort);
    let (mut graph, mut fates) = (Graph::default(), Fates::default());
    graph.stages =
        facts.callers_first.iter().filter_map(|id| stages::find(&facts, words, *id)).collect();
    let successors = successors::find(&facts);
    let followers = BTreeSet::from_iter(successors.iter().map(|(&(id, _), &callee)| (id, callee)));
    let stages = BTreeSet::from_iter(graph.stages.iter().map(|it| it.process));
    for id in facts.callers_first.iter().copied().filter(|id| !stages.contains(id)) {
        let (entry, channels) = fuser.entry(id);
        graph.entries.extend(entry.map(|body| (id, fuser.keep(body))));
        let mut merged = Channels::new();
        for ((provider, fate), count) in channels {
            let fate = match fate {
                Fate::Stays(_) if stages.contains(&provider) => Fate::Row,
                Fate::Stays(_) if followers.contains(&(id, provider)) => Fate::Successor,
                _ => fate,
            };
            *merged.entry((provider, fate)).or_default() += count;
        }
        fates.0.insert(id, merged);
    }
    graph.adopt(fuser.bodies);
    (graph, fates, successors)
}
