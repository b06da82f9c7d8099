//! Runs one instruction of a member at compile time. What depends on values goes into the body.

use super::draft::{Draft, Path, folder};
use super::fold::truth;
use super::network::{Link, LinkId, Member, Provider};
use crate::graph::{self, Operand, Place, Queued};
use tstc_ir::{Binder, BlockId, Call, Chan, Condition, Exit, Instr, Message, Num, Sort};

pub(super) enum Outcome {
    Stepped,
    Looped,
    /// The provider of this link is new.
    Spawned(LinkId),
    /// The block has ended, and these paths go on from it.
    Branched(Vec<Path>),
    /// The member would stop for good, or no run comes here.
    Stuck,
}

impl Draft<'_> {
    /// The provider of `link` must not be waiting.
    pub fn step(&mut self, path: &mut Path, link: LinkId) -> Outcome {
        let place = path.network.member(link).place;
        let block = self.facts.block(place);
        let Some(instr) = block.instrs.get(place.index) else {
            return self.exit(path, link, &block.exit);
        };
        path.network.member(link).place.index += 1;
        match instr {
            Instr::Work { .. } => {}
            Instr::Let { number, value } | Instr::ExactLet { number, value, .. } => {
                let value = self.evaluate(path, link, value);
                path.network.member(link).numbers.insert(*number, value);
            }
            Instr::Delay { ticks, .. } => {
                let (ticks, later) = (self.evaluate(path, link, ticks), self.value());
                let clock = path.network.member(link).clock.replace(Operand::Value(later));
                let (clock, past_horizon) =
                    (clock.expect("a delay has a clock"), self.handler(path));
                self.emit(path, graph::Instr::Delay { later, clock, ticks, past_horizon });
            }
            Instr::Guard { condition, .. } => return self.guard(path, link, condition),
            Instr::Send { channel, messages, .. } => {
                let sent = Vec::from_iter(messages.iter().map(|it| self.message(path, link, it)));
                match path.network.member(link).channels.get(channel).copied() {
                    Some(used) => path.network.links[used].to_provider.extend(sent),
                    None => path.network.links[link].to_client.extend(sent),
                }
            }
            Instr::Receive { channel, binder, .. } => {
                let (received, member) = (take(path, link, *channel), path.network.member(link));
                let is_number =
                    |it: &Operand| matches!(it, Operand::Value(_) | Operand::Constant(_));
                match (binder.unsorted(), received) {
                    (Binder::Channel(name), Queued::Channel(sent)) => {
                        _ = member.channels.insert(name, sent)
                    }
                    (Binder::Number(name), Queued::Word((_, it))) if is_number(&it) => {
                        _ = member.numbers.insert(name, it)
                    }
                    (Binder::Now, Queued::Word((_, it))) if is_number(&it) => {
                        member.clock = Some(it)
                    }
                    (Binder::Type, Queued::Word(_)) => {}
                    _ => return Outcome::Stuck,
                }
            }
            Instr::Wait { channel, .. } => _ = path.network.member(link).channels.remove(channel),
            Instr::Spawn { channel, call, .. } => {
                let child = Member {
                    is_lazy: self.facts.is_lazy(call.callee),
                    ..self.callee(path, link, call)
                };
                path.spawner = child.origin;
                let is_two_way = self.facts.is_two_way(place.process, *channel);
                let new = path.network.add(Link {
                    provider: Provider::Member(child),
                    is_two_way,
                    ..Link::default()
                });
                path.network.member(link).channels.insert(*channel, new);
                return Outcome::Spawned(new);
            }
            Instr::Split { channel, copy } => {
                path.spawner = path.network.member(link).origin;
                let stream = path.network.member(link).channels[channel];
                if !matches!(path.network.links[stream].provider, Provider::Tap(_)) {
                    // The provider may have yet to read a request from before the type became a stream.
                    let Link { provider, to_provider, .. } = &mut path.network.links[stream];
                    let (provider, to_provider) =
                        (std::mem::take(provider), std::mem::take(to_provider));
                    let input = path.network.add(Link { provider, to_provider, ..Link::default() });
                    path.network.links[stream].provider = Provider::Tap(input);
                }
                path.network.links[stream].is_two_way = false;
                let second = path.network.add(path.network.links[stream].clone());
                path.network.member(link).channels.insert(*copy, second);
            }
        }
        Outcome::Stepped
    }

    fn message(&mut self, path: &mut Path, link: LinkId, message: &Message) -> Queued {
        Queued::Word(match message {
            Message::Label(label) => (Sort::Nat, Operand::Label(label.as_str().into())),
            Message::Number(value) => (Sort::Nat, self.evaluate(path, link, value)),
            Message::Value(sort, value) => (*sort, self.evaluate(path, link, value)),
            Message::Type => (Sort::Nat, Operand::Token),
            Message::Now => {
                (Sort::Nat, path.network.member(link).clock.clone().expect("a `now` has a clock"))
            }
            Message::Channel(sent) => return Queued::Channel(give(path, link, *sent)),
        })
    }

    /// The process that the provider of `link` calls, with the arguments that it gives up.
    fn callee(&mut self, path: &mut Path, link: LinkId, call: &Call) -> Member {
        let numbers = (0..)
            .map(Num)
            .zip(call.numbers.iter().map(|it| self.evaluate(path, link, it)))
            .collect();
        let channels =
            (1..).map(Chan).zip(call.channels.iter().map(|it| give(path, link, *it))).collect();
        let caller = path.network.member(link);
        let clock =
            caller.clock.clone().filter(|_| self.facts.program.process(call.callee).clocked);
        Member {
            place: Place::start_of(call.callee),
            numbers,
            channels,
            clock,
            is_lazy: false,
            origin: caller.origin,
        }
    }

    fn guard(&mut self, path: &mut Path, link: LinkId, condition: &Condition) -> Outcome {
        let condition = folder(path.network.member(link)).condition(condition);
        if let Some(holds) = truth(&condition) {
            return if holds { Outcome::Stepped } else { Outcome::Stuck };
        }
        let (then, otherwise) = (self.block(0), self.handler(path));
        let on_overflow = condition.can_overflow().then_some(otherwise);
        self.end(path.block, graph::Exit::If { condition, then, otherwise, on_overflow });
        path.block = then;
        Outcome::Stepped
    }

    fn exit(&mut self, path: &mut Path, link: LinkId, exit: &Exit) -> Outcome {
        match exit {
            Exit::If { condition, then, otherwise } => {
                let condition = folder(path.network.member(link)).condition(condition);
                if let Some(holds) = truth(&condition) {
                    return enter(path, link, if holds { *then } else { *otherwise });
                }
                crate::graph::each_part_of_test(&condition, &mut |_| self.size += 1);
                let on_overflow = condition.can_overflow().then(|| self.handler(path));
                let arms = [then, otherwise].map(|block| self.branch(path, link, *block));
                let (then, otherwise) = (arms[0].block, arms[1].block);
                self.end(path.block, graph::Exit::If { condition, then, otherwise, on_overflow });
                Outcome::Branched(arms.into())
            }
            Exit::Case { channel, arms, .. } => match take(path, link, *channel) {
                Queued::Word((_, Operand::Label(label))) => {
                    match arms.iter().find(|arm| *arm.0 == *label) {
                        Some((_, block)) => enter(path, link, *block),
                        None => Outcome::Stuck,
                    }
                }
                Queued::Word((_, Operand::Value(label))) => self.case(path, link, label, arms),
                _ => Outcome::Stuck,
            },
            Exit::Call(call) | Exit::Loop(call) => {
                *path.network.member(link) = self.callee(path, link, call);
                if matches!(exit, Exit::Loop(_)) { Outcome::Looped } else { Outcome::Stepped }
            }
            Exit::Forward { channel } => {
                let used = give(path, link, *channel);
                let Link { provider, to_client, mut to_provider, .. } =
                    std::mem::take(&mut path.network.links[used]);
                let link = &mut path.network.links[link];
                to_provider.append(&mut link.to_provider);
                link.to_client.extend(to_client);
                (link.provider, link.to_provider) = (provider, to_provider);
                path.running = None;
                Outcome::Stepped
            }
            Exit::Close { .. } => {
                (path.network.links[link].provider, path.running) = (Provider::Closed, None);
                Outcome::Stepped
            }
            Exit::Stuck => Outcome::Stuck,
        }
    }

    /// On each arm the label is known, also to the other readers of a split.
    fn case(
        &mut self,
        path: &Path,
        link: LinkId,
        label: Num,
        arms: &[(String, BlockId)],
    ) -> Outcome {
        let mut paths = Vec::new();
        for (name, block) in arms {
            let (mut arm, known) =
                (self.branch(path, link, *block), std::rc::Rc::from(name.as_str()));
            let copies = arm.network.numbers_mut().filter(|it| **it == Operand::Value(label));
            copies.for_each(|it| *it = Operand::Label(std::rc::Rc::clone(&known)));
            paths.push((known, arm));
        }
        paths.sort_by_key(|(_, arm)| arm.is_cold);
        let arms = paths.iter().map(|(name, arm)| (name.clone(), arm.block)).collect();
        self.end(path.block, graph::Exit::Case { label, arms });
        Outcome::Branched(paths.into_iter().map(|(_, arm)| arm).collect())
    }

    fn branch(&mut self, path: &Path, link: LinkId, block: BlockId) -> Path {
        let mut arm = Path { block: self.block(0), has_branched: true, ..path.clone() };
        let place = arm.network.member(link).place;
        let loops = &self.facts.plan.loops[place.process.0];
        arm.is_cold |= loops[place.block.0] && !loops[block.0];
        enter(&mut arm, link, block);
        arm
    }
}

fn enter(path: &mut Path, link: LinkId, block: BlockId) -> Outcome {
    let place = &mut path.network.member(link).place;
    (place.block, place.index) = (block, 0);
    Outcome::Stepped
}

fn give(path: &mut Path, link: LinkId, channel: Chan) -> LinkId {
    path.network.member(link).channels.remove(&channel).expect("the IR is linear")
}

/// The next message for the provider of `link`, on one of its channels.
fn take(path: &mut Path, link: LinkId, channel: Chan) -> Queued {
    let message = match path.network.member(link).channels.get(&channel).copied() {
        Some(used) => path.network.links[used].to_client.pop_front(),
        None => path.network.links[link].to_provider.pop_front(),
    };
    message.expect("it is not waiting")
}
