//! Makes a body of a translation, in which every cycle lets others run.

use super::network::Network;
use super::obstacle::{Obstacle, Reason};
use super::translate::Translation;
use crate::graph::{Body, BodyKind, Exit, Instr, Operand, reachable};
use std::collections::BTreeSet;
use tstc_ir::BlockId;

/// The number of a point is a byte.
const MAX_POINTS: usize = 256;

impl Translation<'_> {
    /// A state on each cycle that has no way to be interrupted.
    pub fn loop_heads(&self) -> Vec<(usize, Network)> {
        let blocks = &self.draft.blocks;
        let runs_on = |block: usize| !blocks[block].instrs.iter().any(Instr::may_interrupt);
        let (mut heads, mut is_done) = (BTreeSet::new(), vec![false; blocks.len()]);
        // Any other block has one predecessor, so only a state can be met again on the way.
        for start in
            reachable(blocks).into_iter().filter(|it| self.states.contains_key(it) && runs_on(*it))
        {
            let mut way = vec![(start, blocks[start].successors())];
            while let Some((block, successors)) = way.last_mut() {
                match successors.pop().map(|it| it.0) {
                    None => {
                        is_done[*block] = true;
                        way.pop();
                    }
                    Some(next) if is_done[next] || !runs_on(next) => {}
                    Some(next) if way.iter().any(|it| it.0 == next) => _ = heads.insert(next),
                    Some(next) => way.push((next, blocks[next].successors())),
                }
            }
        }
        heads.into_iter().map(|it| (it, self.states[&it].clone())).collect()
    }

    /// Lets the machine give way to its process at once, whose forks other workers can take.
    pub fn unfuse_if_idle(&mut self, handler: BlockId) {
        let otherwise = self.draft.block(0);
        let [entry, rest] =
            self.draft.blocks.get_disjoint_mut([0, otherwise.0]).expect("it is new");
        rest.instrs = std::mem::take(&mut entry.instrs);
        rest.exit = std::mem::replace(&mut entry.exit, Exit::IfIdle { then: handler, otherwise });
    }

    pub fn into_machine(mut self, name: String, used: u32) -> Result<Body, Obstacle> {
        let facts = self.draft.facts;
        for (head, network) in self.loop_heads() {
            if let Some(member) =
                network.idle_discarder(facts).and_then(|it| network.links[it].member())
            {
                return Err(Reason::Discards.at(member.origin));
            }
            let chain = network.demand(facts).1;
            let clock =
                chain.into_iter().rev().find_map(|it| network.links[it].member()?.clock.clone());
            self.draft.blocks[head]
                .instrs
                .insert(0, Instr::Yield { clock: clock.as_ref().and_then(Operand::value) });
        }
        let body = self.into_body(name, BodyKind::Machine { used });
        let fits = body.blocks.iter().filter(|it| it.may_suspend()).count() < MAX_POINTS;
        if fits { Ok(body) } else { Err(Reason::TooLarge.overall()) }
    }

    pub fn into_body(self, name: String, kind: BodyKind) -> Body {
        let mut body = Body { name, kind, blocks: self.draft.blocks };
        body.tidy();
        body
    }
}
