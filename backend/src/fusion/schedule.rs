//! Chooses which member of a network runs next.
//!
//! Messages do not depend on the schedule, so any order is right as long as it delays nothing that can be
//! seen. Members run on *demand*: the one that the root waits for, directly or through others. Before that,
//! members read what has been sent to them, which keeps queues short. Reading alone cannot go on for ever,
//! since replies are read only on demand.

use super::facts::Facts;
use super::network::{LinkId, Member, Network, Provider, ROOT};
use crate::graph::Place;
use tstc_ir::{Binder, Chan, Exit, Instr, Sort};

/// Why a member cannot go on.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Wait {
    /// For a message on a link that it provides or uses.
    Message(LinkId, Binder),
    /// For the provider of a link to close it, or to get to where it can be forwarded.
    End(LinkId),
    /// For its client to read, before it forwards.
    Client,
    /// For ever, or until it has unfused: the root forwards from something that is no member.
    Runtime,
}

pub(super) enum Task {
    Run(LinkId),
    /// The provider of this link is lazy.
    Call(LinkId),
    Receive {
        port: LinkId,
        reader: LinkId,
        sort: Sort,
    },
    Wait(LinkId),
    /// A channel comes from outside.
    ReceiveChannel(LinkId),
    Finish,
    /// The processes have to go on by themselves, or no run comes here.
    GiveUp,
}

impl Network {
    pub fn wait_of(&self, link: LinkId, member: &Member, facts: &Facts) -> Option<Wait> {
        let block = facts.block(member.place);
        let (channel, binder) = match (block.instrs.get(member.place.index), &block.exit) {
            (Some(Instr::Receive { channel, binder, .. }), _) => (*channel, *binder),
            (None, Exit::Case { arms, .. }) if arms.is_empty() => return Some(Wait::Runtime),
            (None, Exit::Case { channel, .. }) => (*channel, Binder::Type),
            (Some(Instr::Wait { channel, .. }), _) => {
                let used = member.channels[channel];
                return (self.links[used].provider != Provider::Closed).then_some(Wait::End(used));
            }
            (None, Exit::Forward { channel }) => {
                return self.wait_to_forward(link, member.channels[channel]);
            }
            _ => return None,
        };
        let (on, queue) = match member.channels.get(&channel) {
            Some(used) => (*used, &self.links[*used].to_client),
            None => (link, &self.links[link].to_provider),
        };
        queue.is_empty().then_some(Wait::Message(on, binder))
    }

    /// No link may have messages in both directions, and no port any that came from it.
    fn wait_to_forward(&self, link: LinkId, used: LinkId) -> Option<Wait> {
        let has_unread = !self.links[used].to_provider.is_empty();
        match &self.links[used].provider {
            _ if link != ROOT => (!self.links[link].to_client.is_empty()).then_some(Wait::Client),
            Provider::Member(member) => (member.is_lazy || has_unread).then_some(Wait::End(used)),
            Provider::Closed => None,
            _ => Some(Wait::Runtime),
        }
    }

    /// What the root needs next, and the links that lead there.
    pub fn demand(&self, facts: &Facts) -> (Task, Vec<LinkId>) {
        let (mut chain, mut wanted, mut reader) = (vec![ROOT], None, ROOT);
        let receive = |port, reader, binder| match binder {
            Binder::Channel(_) => Task::ReceiveChannel(reader),
            Binder::Value(sort, _) => Task::Receive { port, reader, sort },
            _ => Task::Receive { port, reader, sort: Sort::Nat },
        };
        let task = loop {
            let at = chain[chain.len() - 1];
            chain.push(match &self.links[at].provider {
                Provider::Closed if at == ROOT => break Task::Finish,
                Provider::Port(_) => {
                    break wanted.map_or(Task::Wait(at), |it| receive(at, reader, it));
                }
                Provider::Tap(input) => *input,
                Provider::Member(member) if member.is_lazy => break Task::Call(at),
                Provider::Member(member) => match self.wait_of(at, member, facts) {
                    None => break Task::Run(at),
                    Some(Wait::Message(ROOT, binder)) => break receive(ROOT, ROOT, binder),
                    Some(Wait::Message(used, binder)) if used != at => {
                        (wanted, reader) = (Some(binder), at);
                        used
                    }
                    Some(Wait::End(used)) => {
                        wanted = None;
                        used
                    }
                    Some(_) => break Task::GiveUp,
                },
                _ => break Task::GiveUp,
            });
        };
        (task, chain)
    }

    /// A member that will read a request, or a message of a stream, which is there already. Those nearest
    /// to the root come first, so that a message has passed through before the next is made.
    pub fn eager_reader(&self, facts: &Facts) -> Option<LinkId> {
        self.below(ROOT, |_| false).into_iter().find(|id| {
            let link = &self.links[*id];
            let Some(member) = link.member().filter(|it| !it.is_lazy) else { return false };
            let is_at_start = member.place == Place::start_of(member.place.process);
            let reads = |channel: Chan| match facts.awaited_channel(member.place) {
                Some(awaited) => awaited == channel,
                None => is_at_start && facts.always_reads(member.place.process, channel),
            };
            let has_news = |used: &LinkId| {
                !self.links[*used].is_two_way && !self.links[*used].to_client.is_empty()
            };
            let has_input = !link.to_provider.is_empty() && reads(Chan::PROVIDED)
                || member.channels.iter().any(|(channel, used)| has_news(used) && reads(*channel));
            has_input && self.wait_of(*id, member, facts).is_none()
        })
    }

    /// The links of the members that nobody waits for, and below which is a port that `is_wanted`.
    fn idle_above(&self, chain: &[LinkId], is_wanted: impl Fn(LinkId) -> bool) -> Vec<LinkId> {
        let is_found = |id: LinkId| self.links[id].is_port() && is_wanted(id);
        let has_any = (0..self.links.len()).any(is_found);
        let idle = (0..self.links.len())
            .filter(|id| has_any && !chain.contains(id) && self.links[*id].member().is_some());
        idle.filter(|id| self.below(*id, |_| false).into_iter().any(is_found)).collect()
    }

    /// A member that might send out of the network, but would not be run.
    pub fn silenced(&self, facts: &Facts) -> Option<LinkId> {
        if self.eager_reader(facts).is_some() {
            return None;
        }
        let chain = self.demand(facts).1;
        self.idle_above(&chain, |port| self.links[port].is_two_way).into_iter().find(|id| {
            let wait = self.links[*id].member().and_then(|member| self.wait_of(*id, member, facts));
            !matches!(wait, Some(Wait::Message(on, _) | Wait::End(on)) if self.links[on].member().is_some())
        })
    }

    /// A member that would keep a port's queue from filling, but would not be run.
    pub fn idle_discarder(&self, facts: &Facts) -> Option<LinkId> {
        let discards = |id: &LinkId| {
            self.links[*id].member().is_some_and(|it| facts.of(it.place.process).discards)
        };
        self.idle_above(&self.demand(facts).1, |_| true).into_iter().find(discards)
    }
}
