//! Streams, and their split among several readers.

use std::collections::BTreeSet;

use tstc_frontend::syntax::Role;

use super::calls::Recursion;
use super::draft::{Draft, Held};
use super::types::{Node, Ty};
use super::{Generator, Vocabulary};

impl Generator {
    /// Runs `write` with only the messages that a stream may have.
    pub(super) fn in_streams<T>(&mut self, write: impl FnOnce(&mut Self) -> T) -> T {
        let outer = std::mem::replace(&mut self.vocabulary, Vocabulary::Streams);
        let result = write(self);
        self.vocabulary = outer;
        result
    }

    /// Splits a used channel, or else a new stream, and finds a use for most of the readers.
    pub(super) fn split(&mut self, draft: &mut Draft) -> Option<()> {
        let held = draft.used.iter().position(|it| {
            !self.written.unsplittable.iter().any(|name| it.name.contains(name))
                && self.is_stream(&it.core, &mut BTreeSet::new())
        });
        let stream = match held {
            Some(at) => draft.used.remove(at),
            None => self.new_stream(draft)?,
        };
        self.fan_out(draft, stream)
    }

    fn new_stream(&mut self, draft: &mut Draft) -> Option<Held> {
        let recursion = match self.any_recursion() {
            Recursion::Server => Recursion::Counted,
            other => other,
        };
        let call = self.in_streams(|this| this.call_new(draft, Vec::new(), recursion, 6))?;
        self.is_stream(&call.ty, &mut BTreeSet::new()).then_some(())?;
        self.bind(draft, call);
        draft.used.pop()
    }

    fn fan_out(&mut self, draft: &mut Draft, stream: Held) -> Option<()> {
        let count = [2, 2, 2, 3, 4][self.random.usize(..5)];
        let mut names: Vec<_> = (0..count).map(|_| self.fresh("y")).collect();
        if self.chance(20) {
            names[self.random.usize(..count)] = stream.name.clone();
        }
        self.write(draft, &format!("{} <- {}", names.join(", "), stream.name));
        let mut readers: Vec<_> =
            names.into_iter().map(|name| Held { name, ..stream.clone() }).collect();
        self.random.shuffle(&mut readers);
        while let Some(reader) = readers.pop() {
            match self.random.u8(..10) {
                0 => {
                    self.note("split of a reader");
                    self.fan_out(draft, reader)?;
                }
                1..4 => draft.used.push(reader),
                _ => {
                    let mut arguments = vec![reader];
                    arguments.extend(readers.pop_if(|_| self.chance(25)));
                    let recursion =
                        if self.chance(70) { Recursion::Counted } else { Recursion::None };
                    let call = self.call_new(draft, arguments, recursion, 8)?;
                    self.bind(draft, call);
                }
            }
        }
        Some(())
    }

    /// `seen` has the named types that are being looked at already.
    fn is_stream(&self, ty: &Ty, seen: &mut BTreeSet<usize>) -> bool {
        match &**ty {
            Node::One => true,
            Node::Named(at) => {
                let body = self.types[*at].as_ref();
                !seen.insert(*at) || body.is_some_and(|body| self.is_stream(body, seen))
            }
            Node::Choice(Role::Provider, alternatives) => {
                alternatives.iter().all(|(_, rest)| self.is_stream(rest, seen))
            }
            Node::Next(_, rest)
            | Node::Now(Role::Provider, rest)
            | Node::Number(Role::Provider, _, rest)
            | Node::Value(Role::Provider, _, rest) => self.is_stream(rest, seen),
            _ => false,
        }
    }
}
