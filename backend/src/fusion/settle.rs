//! Runs the start of a process, in which it builds its network, with the indices that are constant.

use super::draft::{Draft, Path, folder};
use super::facts::Facts;
use super::fold::truth;
use super::network::{Link, LinkId, Member, Network, Provider, ROOT};
use super::obstacle::Reason;
use super::step::Outcome;
use crate::graph::Place;
use tstc_ir::{Chan, Exit, Instr, Num, ProcessId};

/// A loop that builds a chain is written out for at most this many turns. A longer chain runs as a row.
const MAX_TURNS: usize = 16;
const MAX_LINKS: usize = 160;
pub(super) const MAX_STEPS: usize = 4_000;

/// The network of a process once no member can go on without a message or a test of a value.
pub(super) struct Settled<'a> {
    pub draft: Draft<'a>,
    pub path: Path,
    /// The members that would build too long a chain, and have not started.
    pub long_chains: Vec<LinkId>,
    pub steps: usize,
}

pub(super) fn settle<'a>(facts: &'a Facts<'a>, id: ProcessId) -> Result<Settled<'a>, Reason> {
    let (process, mut draft) = (facts.program.process(id), Draft::new(facts, false));
    let entry = draft.block(process.numbers as usize + usize::from(process.clocked));
    let mut parameters = draft.parameters(entry);
    let root = Member {
        place: Place::start_of(id),
        numbers: (0..process.numbers).map(Num).zip(&mut parameters).collect(),
        channels: (1..=process.channels).map(|it| (Chan(it), it as LinkId)).collect(),
        clock: parameters.next(),
        is_lazy: false,
        origin: ROOT,
    };
    let link = |provider, channel| Link {
        provider,
        is_two_way: facts.is_two_way(id, channel),
        ..Link::default()
    };
    let ports = root.channels.keys().map(|it| link(Provider::Port(*it), *it));
    let links = std::iter::once(link(Provider::Member(root.clone()), Chan::PROVIDED))
        .chain(ports)
        .collect();
    let mut path = Path::new(Network { links }, entry);
    path.take_snapshot();
    // It is made first, so that going back to an earlier draft does not lose it.
    draft.handler(&path);
    let mut settled = Settled { draft, path, long_chains: Vec::new(), steps: 0 };
    settled.run(ROOT)?;
    let network = std::mem::replace(&mut settled.path.network, Network { links: Vec::new() });
    settled.path.network = network.canonical(ROOT, facts);
    for (index, link) in settled.path.network.links.iter_mut().enumerate() {
        if let Provider::Member(member) = &mut link.provider
            && std::mem::replace(&mut member.origin, index) == LONG_CHAIN
        {
            settled.long_chains.push(index);
        }
    }
    Ok(settled)
}

/// The origin that marks such a member until the links have their final order.
const LONG_CHAIN: LinkId = LinkId::MAX;

impl Settled<'_> {
    fn run(&mut self, link: LinkId) -> Result<(), Reason> {
        let (mut turns, mut before_loop) = (0, None);
        while let Some(member) =
            self.path.network.links[link].member().filter(|it| self.is_silent(link, it))
        {
            if before_loop.is_none() && self.draft.facts.plan.loops[member.place.process.0][0] {
                before_loop = Some((self.draft.clone(), self.path.clone()));
            }
            self.steps += 1;
            if self.steps > MAX_STEPS || self.path.network.links.len() > MAX_LINKS {
                return Err(Reason::TooLarge);
            }
            let is_forward = self.is_forward(member);
            match self.draft.step(&mut self.path, link) {
                Outcome::Spawned(child) => self.run(child)?,
                Outcome::Looped => turns += 1,
                _ if is_forward => break,
                _ => {}
            }
            if let Some((draft, path)) = before_loop.take_if(|_| turns > MAX_TURNS) {
                let has_built = self.path.network.links.len() > path.network.links.len();
                (self.draft, self.path) = (draft, path);
                if has_built {
                    self.path.network.member(link).origin = LONG_CHAIN;
                }
                break;
            }
        }
        Ok(())
    }

    fn is_forward(&self, member: &Member) -> bool {
        let block = self.draft.facts.block(member.place);
        member.place.index == block.instrs.len() && matches!(block.exit, Exit::Forward { .. })
    }

    /// Whether the member's next step needs no message and takes no branch.
    fn is_silent(&self, link: LinkId, member: &Member) -> bool {
        let (facts, block) = (self.draft.facts, self.draft.facts.block(member.place));
        let known = |condition| truth(&folder(member).condition(condition));
        !member.is_lazy
            && match (block.instrs.get(member.place.index), &block.exit) {
                (Some(Instr::Send { .. } | Instr::Receive { .. } | Instr::Wait { .. }), _) => false,
                (Some(Instr::Guard { condition, .. }), _) => known(condition) == Some(true),
                (Some(_), _) | (None, Exit::Call(_) | Exit::Loop(_)) => true,
                (None, Exit::If { condition, .. }) => known(condition).is_some(),
                (None, Exit::Forward { .. }) => {
                    self.path.network.wait_of(link, member, facts).is_none()
                }
                (None, _) => false,
            }
    }
}
