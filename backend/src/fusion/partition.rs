//! Divides a network that cannot be one machine, by cutting links. Those stay as channels.

use super::facts::Facts;
use super::network::{Link, LinkId, Network, Provider, ROOT};
use super::obstacle::{Obstacle, Reason};
use std::collections::BTreeMap;
use tstc_ir::Chan;

pub(super) struct Partition<'n> {
    network: &'n Network,
    pub cuts: BTreeMap<LinkId, Reason>,
}

impl<'n> Partition<'n> {
    /// Starts with a cut above each member that is worth a core, if there are several.
    pub fn new(network: &'n Network, facts: &Facts) -> Partition<'n> {
        let is_heavy = |link: &Link| {
            link.member().is_some_and(|it| !it.is_lazy && facts.of(it.place.process).is_heavy)
        };
        let heavy =
            Vec::from_iter((0..network.links.len()).filter(|it| is_heavy(&network.links[*it])));
        let mut partition = Partition { network, cuts: BTreeMap::new() };
        partition.cut(heavy.iter().copied().filter(|_| heavy.len() > 1), Reason::Heavy);
        partition
    }

    /// The first link of each part.
    pub fn tops(&self) -> Vec<LinkId> {
        let tops = std::iter::once(ROOT).chain(self.cuts.keys().copied());
        tops.filter(|it| self.network.links[*it].member().is_some()).collect()
    }

    fn is_boundary(&self, link: LinkId) -> bool {
        self.cuts.contains_key(&link) || self.network.links[link].is_port()
    }

    /// The links of a part after its first: those inside it, and those that lead out.
    pub fn links_of(&self, top: LinkId) -> (Vec<LinkId>, Vec<LinkId>) {
        let below = self.network.below(top, |it| self.is_boundary(it));
        below.into_iter().skip(1).partition(|it| !self.is_boundary(*it))
    }

    /// A part as a network of its own.
    pub fn extract(&self, top: LinkId, facts: &Facts) -> Network {
        let mut part = self.network.clone();
        for (link, name) in self.links_of(top).1.into_iter().zip((1..).map(Chan)) {
            part.links[link].provider = Provider::Port(name);
        }
        part.canonical(top, facts)
    }

    /// Makes the part at `top` smaller, unless it is a single process.
    pub fn avoid(&mut self, top: LinkId, Obstacle { reason, culprit }: Obstacle) {
        let (inside, before) = (self.links_of(top).0, self.cuts.len());
        match culprit {
            _ if reason == Reason::OutOfEffort => self.cut(inside.iter().copied(), reason),
            Some(culprit) => self.isolate(culprit, reason),
            None => {}
        }
        if self.cuts.len() == before {
            let size = |link: &LinkId| self.network.below(*link, |it| self.is_boundary(it)).len();
            let middle =
                inside.iter().copied().min_by_key(|it| (2 * size(it)).abs_diff(size(&top)));
            self.cut(middle.into_iter(), reason);
        }
    }

    pub fn isolate(&mut self, link: LinkId, reason: Reason) {
        self.cut(self.network.links[link].children().into_iter().chain([link]), reason);
    }

    /// A split stays inside a part only with all its readers.
    fn cut(&mut self, links: impl Iterator<Item = LinkId>, reason: Reason) {
        for link in links.filter(|it| *it != ROOT && !self.network.links[*it].is_port()) {
            self.cuts.entry(link).or_insert(reason);
        }
        let mut part_of = vec![None; self.network.links.len()];
        for top in self.tops() {
            self.links_of(top).0.into_iter().for_each(|it| part_of[it] = Some(top));
        }
        let input_of = |link: LinkId| {
            if let Provider::Tap(input) = self.network.links[link].provider {
                Some(input)
            } else {
                None
            }
        };
        let taps_of = |input: LinkId| {
            Vec::from_iter((0..part_of.len()).filter(|it| input_of(*it) == Some(input)))
        };
        for input in (0..part_of.len()).filter_map(input_of) {
            let taps = taps_of(input);
            let is_together =
                taps.iter().all(|it| part_of[*it].is_some() && part_of[*it] == part_of[taps[0]]);
            let ends =
                Vec::from_iter(taps.into_iter().chain([input]).filter(|it| !self.is_boundary(*it)));
            if !is_together && !ends.is_empty() {
                return self.cut(ends.into_iter(), Reason::SplitApart);
            }
        }
    }
}
