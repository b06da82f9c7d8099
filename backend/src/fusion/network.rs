//! A *network* is a tree of processes at compile time: where each one is, and what its queues hold.
//!
//! A number in it is a constant or a value of the body being written. Two networks that differ only in
//! their numbers have the same *shape*, and one block of the body can go on from both.

use super::facts::Facts;
use crate::graph::{
    BodyId, NewChannel, NewFrame, Operand, Place, Queued, Resume, Source, Unfusion,
};
use std::collections::{BTreeMap, VecDeque};
use tstc_ir::{Chan, Num};

/// An index into [`Network::links`].
pub(super) type LinkId = usize;

/// The link that the network as a whole provides.
pub(super) const ROOT: LinkId = 0;

#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct Network {
    pub links: Vec<Link>,
}

/// A channel. Its client is whatever names it.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub(super) struct Link {
    pub provider: Provider,
    pub to_client: VecDeque<Queued>,
    pub to_provider: VecDeque<Queued>,
    pub is_two_way: bool,
}

#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub(super) enum Provider {
    Member(Member),
    #[default]
    Closed,
    /// Something outside the network. What is queued for it has yet to be sent.
    Port(Chan),
    /// The link is one reader's copy of this one.
    Tap(LinkId),
    /// The processes of a call that has unwound. These last two occur only as the network unfuses.
    Unwound(Num),
    Machine {
        body: BodyId,
        ports: Vec<LinkId>,
        arguments: Vec<Operand>,
    },
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct Member {
    pub place: Place,
    pub numbers: BTreeMap<Num, Operand>,
    /// Those that it uses.
    pub channels: BTreeMap<Chan, LinkId>,
    pub clock: Option<Operand>,
    /// It has yet to start, and does so as a call or as any spawned process would.
    pub is_lazy: bool,
    /// Its link, or that of its ancestor, in the network that is being divided into machines.
    pub origin: LinkId,
}

impl Link {
    pub fn member(&self) -> Option<&Member> {
        if let Provider::Member(member) = &self.provider { Some(member) } else { None }
    }

    pub fn is_port(&self) -> bool {
        matches!(self.provider, Provider::Port(_))
    }

    /// The links of which its provider is the client, and those that travel on it.
    pub fn children(&self) -> Vec<LinkId> {
        let mut children = match &self.provider {
            Provider::Member(member) => member.channels.values().copied().collect(),
            Provider::Tap(input) => vec![*input],
            Provider::Machine { ports, .. } => ports.clone(),
            Provider::Closed | Provider::Port(_) | Provider::Unwound(_) => Vec::new(),
        };
        for queued in self.to_client.iter().chain(&self.to_provider) {
            children.extend(if let Queued::Channel(link) = queued { Some(link) } else { None });
        }
        children
    }

    fn rename_children(&mut self, renamed: &[LinkId]) {
        let rename = |link: &mut LinkId| *link = renamed[*link];
        match &mut self.provider {
            Provider::Member(member) => member.channels.values_mut().for_each(rename),
            Provider::Tap(input) => rename(input),
            Provider::Machine { ports, .. } => ports.iter_mut().for_each(rename),
            Provider::Closed | Provider::Port(_) | Provider::Unwound(_) => {}
        }
        for queued in self.to_client.iter_mut().chain(&mut self.to_provider) {
            if let Queued::Channel(link) = queued {
                rename(link);
            }
        }
    }
}

impl Network {
    pub fn add(&mut self, link: Link) -> LinkId {
        self.links.push(link);
        self.links.len() - 1
    }

    pub fn member(&mut self, link: LinkId) -> &mut Member {
        match &mut self.links[link].provider {
            Provider::Member(member) => member,
            _ => unreachable!("only a member runs"),
        }
    }

    /// `top` and the links below it, depth first. The search goes no further than a link that `is_end`.
    pub fn below(&self, top: LinkId, is_end: impl Fn(LinkId) -> bool) -> Vec<LinkId> {
        let (mut found, mut pending) = (Vec::new(), vec![top]);
        let mut is_found = vec![false; self.links.len()];
        while let Some(link) = pending.pop() {
            if !std::mem::replace(&mut is_found[link], true) {
                found.push(link);
                if link == top || !is_end(link) {
                    pending.extend(self.links[link].children().into_iter().rev());
                }
            }
        }
        found
    }

    /// The part from `top` down, without dead numbers, and in an order that depends only on its shape.
    pub fn canonical(mut self, top: LinkId, facts: &Facts) -> Network {
        let order = self.below(top, |_| false);
        let mut renamed = vec![0; self.links.len()];
        order.iter().zip(0..).for_each(|(old, new)| renamed[*old] = new);
        let tidy = |old: &LinkId| {
            let mut link = std::mem::take(&mut self.links[*old]);
            link.rename_children(&renamed);
            if let Provider::Member(Member { place, numbers, .. }) = &mut link.provider {
                let slots = &facts.plan.slots[place.process.0];
                numbers.retain(|number, _| slots.is_live(*number, place.block, place.index));
            }
            link
        };
        Network { links: order.iter().map(tidy).collect() }
    }

    /// Every constant and value, clocks too.
    pub fn numbers_mut(&mut self) -> impl Iterator<Item = &mut Operand> {
        let operands = self.links.iter_mut().flat_map(|link| {
            let member =
                if let Provider::Member(it) = &mut link.provider { Some(it) } else { None };
            let held =
                member.into_iter().flat_map(|it| it.numbers.values_mut().chain(&mut it.clock));
            let queued = link.to_client.iter_mut().chain(&mut link.to_provider);
            held.chain(
                queued
                    .filter_map(|it| if let Queued::Word((_, it)) = it { Some(it) } else { None }),
            )
        });
        operands.filter(|it| matches!(it, Operand::Value(_) | Operand::Constant(_)))
    }

    /// Leaves the shape, and gives the numbers.
    pub fn take_numbers(&mut self) -> Vec<Operand> {
        self.numbers_mut().map(|it| std::mem::replace(it, Operand::Constant(0))).collect()
    }

    /// Passes what has come on each split stream to its readers.
    pub fn feed_taps(&mut self) {
        let input_of =
            |link: &Link| if let Provider::Tap(input) = link.provider { Some(input) } else { None };
        let has_news =
            |link: &Link| !link.to_client.is_empty() || link.provider == Provider::Closed;
        while let Some(input) =
            self.links.iter().filter_map(input_of).find(|it| has_news(&self.links[*it]))
        {
            let news = std::mem::take(&mut self.links[input].to_client);
            let is_closed = self.links[input].provider == Provider::Closed;
            for tap in self.links.iter_mut().filter(|it| input_of(it) == Some(input)) {
                tap.to_client.extend(news.iter().cloned());
                if is_closed {
                    tap.provider = Provider::Closed;
                }
            }
        }
    }

    /// The processes that this network stands for. `root` is where its first channel comes from.
    pub fn unfusion(self, root: Source, facts: &Facts) -> Unfusion {
        let (network, mut frames) = (self.canonical(ROOT, facts), Vec::new());
        let mut channels = Vec::new();
        for (id, link) in network.links.iter().enumerate() {
            let source = match link.provider {
                _ if id == ROOT => root,
                Provider::Port(port) => Source::Port(port),
                Provider::Tap(input) => Source::Split(input),
                Provider::Unwound(channel) => Source::Value(channel),
                _ => Source::Fresh,
            };
            let [to_client, to_provider] =
                [&link.to_client, &link.to_provider].map(|it| it.clone().into());
            channels.push(NewChannel { source, to_client, to_provider });
            let provided = std::iter::once((Chan::PROVIDED, id));
            match link.provider.clone() {
                Provider::Member(Member { place, numbers, channels, clock, is_lazy, .. }) => {
                    let is_unwound =
                        |it: &&LinkId| matches!(network.links[**it].provider, Provider::Unwound(_));
                    let awaited = facts.awaited_channel(place).and_then(|it| channels.get(&it));
                    frames.push(NewFrame {
                        resume: if is_lazy {
                            Resume::Start(place.process)
                        } else {
                            Resume::At(place)
                        },
                        parked_on: awaited.filter(is_unwound).copied(),
                        channels: provided.chain(channels).collect(),
                        numbers: numbers.into_iter().collect(),
                        clock,
                    })
                }
                Provider::Machine { body, ports, arguments } => frames.push(NewFrame {
                    resume: Resume::Machine(body),
                    channels: provided.chain((1..).map(Chan).zip(ports)).collect(),
                    numbers: (0..).map(Num).zip(arguments).collect(),
                    clock: None,
                    parked_on: None,
                }),
                _ => {}
            }
        }
        Unfusion { channels, frames }
    }
}
