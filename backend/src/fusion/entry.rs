//! Decides what runs in place of one process: a machine, several, or the process itself.

use super::explain::{Channels, Fate};
use super::facts::{self, Facts};
use super::fuser::{Fuser, MAX_PORTS, Machine};
use super::network::{LinkId, Network, Provider, ROOT};
use super::obstacle::Reason;
use super::partition::Partition;
use super::settle::{self, Settled};
use super::translate::Context;
use crate::graph::{Body, BodyKind, Instr, Operand, Place, each_part};
use std::collections::{BTreeMap, HashMap};
use tstc_ir::{Compound, Expr, ProcessId};

/// What even the shortest process takes.
const SETTLING_EFFORT: usize = 50;

impl Fuser<'_> {
    /// The machine to run in place of a process, if one is worth having.
    pub fn entry(&mut self, id: ProcessId) -> (Option<Body>, Channels) {
        let process = self.facts.program.process(id);
        let unfused = |reason| (None, Channels::from_iter(own_spawns(self.facts, id, reason)));
        if self.is_exhausted() {
            return unfused(Reason::OutOfEffort);
        } else if process.channels as usize > MAX_PORTS {
            return unfused(Reason::TooLarge);
        }
        let Settled { mut draft, path, long_chains, steps } = match settle::settle(self.facts, id) {
            Ok(settled) => settled,
            Err(reason) => {
                self.spend(settle::MAX_STEPS);
                return unfused(reason);
            }
        };
        self.spend(steps + SETTLING_EFFORT);
        let mut partition = Partition::new(&path.network, self.facts);
        let mut apart =
            BTreeMap::from_iter(long_chains.into_iter().map(|it| (it, Reason::LongChain)));
        apart.keys().for_each(|link| partition.isolate(*link, Reason::LongChain));
        if partition.cuts.is_empty() && apart.is_empty() {
            let whole =
                self.machine(draft.clone(), path.clone(), process.name.clone(), process.channels);
            match whole {
                Ok(Machine { body, mut channels }) => {
                    count_links(&path.network, &partition, &mut channels);
                    let is_wanted = !channels.is_empty() || gains_alone(&body);
                    return if is_wanted {
                        (Some(body), channels)
                    } else {
                        (None, own_spawns(self.facts, id, Reason::NoGain).collect())
                    };
                }
                Err(obstacle) => {
                    apart.insert(obstacle.culprit.unwrap_or(ROOT), obstacle.reason);
                    partition.avoid(ROOT, obstacle);
                }
            }
        }
        let (mut network, mut channels) = (path.network.clone(), Channels::new());
        let machines = self.divide(&mut partition, &mut apart, &process.name);
        let has_machines = !machines.is_empty();
        for top in partition.tops() {
            let member = network.member(top);
            let process = member.place.process;
            if !machines.contains_key(&top) {
                // It gets its own machine, unless that is this one.
                member.is_lazy |= member.place == Place::start_of(process) && process != id;
                channels.extend(
                    apart.get(&top).into_iter().flat_map(|it| own_spawns(self.facts, process, *it)),
                );
            }
        }
        for (top, (machine, arguments)) in machines {
            channels.extend(machine.channels);
            let (body, ports) = (self.keep(machine.body), partition.links_of(top).1);
            network.links[top].provider = Provider::Machine { body, ports, arguments };
        }
        count_links(&path.network, &partition, &mut channels);
        let body = has_machines.then(|| {
            draft.unfuse(path.block, network);
            let kind = BodyKind::Machine { used: process.channels };
            let mut body = Body { name: process.name.clone(), kind, blocks: draft.blocks };
            body.tidy();
            body
        });
        (body, channels)
    }

    /// Cuts until each part is a machine or a single process. Gives the machines, with their arguments.
    fn divide(
        &mut self,
        partition: &mut Partition,
        apart: &mut BTreeMap<LinkId, Reason>,
        name: &str,
    ) -> BTreeMap<LinkId, (Machine, Vec<Operand>)> {
        let mut known: HashMap<(LinkId, Vec<LinkId>), (Machine, Vec<Operand>)> = HashMap::new();
        loop {
            let mut parts = Vec::from_iter(
                partition.tops().into_iter().map(|it| (it, partition.links_of(it).0)),
            );
            parts.retain(|(_, inside)| !inside.is_empty());
            let Some(part) = parts.iter().find(|it| !known.contains_key(it)).cloned() else {
                return parts.iter().filter_map(|it| Some((it.0, known.remove(it)?))).collect();
            };
            match self.machine_from(partition.extract(part.0, self.facts), name) {
                Ok(machine) => _ = known.insert(part, machine),
                Err(obstacle) => {
                    apart.extend(obstacle.culprit.map(|it| (it, obstacle.reason)));
                    partition.avoid(part.0, obstacle);
                }
            }
        }
    }
}

/// The channels that a process makes itself, which all stay.
fn own_spawns(
    facts: &Facts,
    id: ProcessId,
    reason: Reason,
) -> impl Iterator<Item = ((ProcessId, Fate), usize)> {
    let calls = facts.program.process(id).blocks.iter().flat_map(facts::spawns);
    calls.map(move |call| ((call.callee, Fate::Stays(reason)), 0))
}

/// Whether a machine for a single process is faster than the tree's code, which keeps its fuel in memory
/// and its floats in the registers for whole numbers.
fn gains_alone(body: &Body) -> bool {
    let instrs = || body.blocks.iter().flat_map(|block| &block.instrs);
    let has_floats =
        instrs().any(|it| matches!(it, Instr::Let { expr, .. } if computes_floats(expr)));
    let loops = body
        .blocks
        .iter()
        .zip(0..)
        .any(|(block, index)| block.successors().iter().any(|it| it.0 <= index));
    instrs().any(|it| matches!(it, Instr::Yield { .. })) || has_floats && loops
}

fn computes_floats(expr: &Expr) -> bool {
    let mut found = false;
    each_part(expr, &mut |part| {
        if let Expr::Compound(compound) = part
            && let Compound::Apply(primitive, ..) = **compound
        {
            found |= primitive.involves_floats();
        }
    });
    found
}

fn count_links(network: &Network, partition: &Partition, channels: &mut Channels) {
    for (id, link) in network.links.iter().enumerate().skip(1) {
        let Some(member) = link.member() else { continue };
        let fate = match partition.cuts.get(&id) {
            Some(reason) => Fate::Stays(*reason),
            None if channels.contains_key(&(member.place.process, Fate::Call)) => Fate::Call,
            None => Fate::Removed,
        };
        *channels.entry((member.place.process, fate)).or_default() += 1;
    }
}
