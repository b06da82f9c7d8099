//! A lazy process with the request that it has been sent is a function, if it then answers and closes.

use super::facts::Facts;
use super::network::{Link, LinkId, Member, Network, Provider};
use super::obstacle::Reason;
use crate::graph::{Operand, Queued};
use std::collections::VecDeque;

/// An answer comes back in registers.
const MAX_ANSWER_WORDS: usize = 4;
const MAX_ANSWER_MESSAGES: usize = 12;
const MAX_ANSWERS: usize = 8;

/// The shape of a network that has only the process.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct Request(pub Network);

/// What is known of a function. Since it may call itself, it is translated until this stays the same.
#[derive(Default)]
pub(super) struct Function {
    /// Their shapes.
    pub answers: Vec<Vec<Queued>>,
    pub failure: Option<Reason>,
}

impl Request {
    /// That on `link`, with the arguments for its function.
    pub fn of(
        network: &Network,
        link: LinkId,
        facts: &Facts,
    ) -> Result<(Request, Vec<Operand>), Reason> {
        let Link { provider, to_provider, .. } = &network.links[link];
        let Provider::Member(member) = provider else { unreachable!("only a member is lazy") };
        if to_provider.iter().any(|it| matches!(it, Queued::Channel(_))) {
            return Err(Reason::NeedsRequest);
        }
        let provider = Provider::Member(Member { is_lazy: false, origin: 0, ..member.clone() });
        let link = Link { provider, to_provider: to_provider.clone(), ..Link::default() };
        let mut shape = Network { links: vec![link] }.canonical(0, facts);
        let arguments = shape.take_numbers();
        Ok((Request(shape), arguments))
    }

    /// The shape of an answer and its words, unless it is too long or one too many for those `known`.
    pub fn answer(
        sent: &VecDeque<Queued>,
        known: &[Vec<Queued>],
    ) -> Result<(Vec<Queued>, Vec<Operand>), Reason> {
        let mut shape = Vec::from(sent.clone());
        let words = Vec::from_iter(
            numbers(&mut shape).map(|it| std::mem::replace(it, Operand::Constant(0))),
        );
        let fits = words.len() <= MAX_ANSWER_WORDS
            && shape.len() <= MAX_ANSWER_MESSAGES
            && shape.iter().all(|it| matches!(it, Queued::Word(_)))
            && (known.len() < MAX_ANSWERS || known.contains(&shape));
        if fits { Ok((shape, words)) } else { Err(Reason::LongAnswer) }
    }

    pub fn words_in(shape: &[Queued]) -> usize {
        numbers(&mut shape.to_vec()).count()
    }

    pub fn fill(shape: &[Queued], words: impl Iterator<Item = Operand>) -> Vec<Queued> {
        let mut answer = shape.to_vec();
        numbers(&mut answer).zip(words).for_each(|(place, word)| *place = word);
        answer
    }
}

fn numbers(messages: &mut [Queued]) -> impl Iterator<Item = &mut Operand> {
    messages.iter_mut().filter_map(|message| match message {
        Queued::Word((_, number @ (Operand::Value(_) | Operand::Constant(_)))) => Some(number),
        _ => None,
    })
}
