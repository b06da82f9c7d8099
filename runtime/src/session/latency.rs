//! The tick by which a type promises the next output.

use super::cursor::{Cursor, Next, Obstacle};
use super::endpoint::Endpoint;
use crate::description::{Node, Side, Term};

/// How many of the outside world's own messages are looked through, for the output after them.
const LOOKAHEAD: usize = 64;

/// When the outside world is taken to send a `now`.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum OwnTime {
    Unknown,
    Earliest,
}

impl Endpoint {
    /// The latest tick of the program's next message, if the type gives one whatever the input says.
    pub fn next_output(&self, nodes: &[Node], own_time: OwnTime) -> Option<i64> {
        let mut search = Search { nodes, own: self.side(), own_time, steps_left: LOOKAHEAD };
        search.latest_output(self.cursor.clone(), self.clock)
    }

    /// The earliest tick of the next message, if that is the outside world's.
    pub fn next_input(&self, nodes: &[Node]) -> Option<i64> {
        let (mut cursor, mut clock) = (self.cursor.clone(), self.clock);
        for _ in 0..LOOKAHEAD {
            match cursor.settle_past_payments(nodes, &mut clock).ok()? {
                next if next.sender() != Some(self.side()) => break,
                Next::Now { next, .. } => cursor.node = next,
                _ => return Some(clock),
            }
        }
        None
    }
}

struct Search<'a> {
    nodes: &'a [Node],
    own: Side,
    own_time: OwnTime,
    steps_left: usize,
}

impl Search<'_> {
    /// The tick of the program's next printed message, on the branch where that is latest.
    fn latest_output(&mut self, mut cursor: Cursor, mut clock: i64) -> Option<i64> {
        self.steps_left = self.steps_left.checked_sub(1)?;
        let next = cursor.settle_past_payments(self.nodes, &mut clock).ok()?;
        match next {
            Next::Now { sender, next }
                if sender == self.own && self.own_time == OwnTime::Earliest =>
            {
                cursor.node = next
            }
            Next::Now { .. } | Next::Hidden | Next::Unsettled => return None,
            _ if next.sender() != Some(self.own) => return Some(clock),
            Next::Label { arms, .. } => {
                let is_possible = |next: &usize| {
                    let settled = cursor.at(*next).settle_past_payments(self.nodes, &mut 0);
                    !matches!(settled, Err(Obstacle::Breach { .. }))
                };
                let possible: Vec<usize> =
                    arms.iter().map(|it| it.next).filter(is_possible).collect();
                let ticks = possible.into_iter().map(|it| self.latest_output(cursor.at(it), clock));
                return ticks.collect::<Option<Vec<i64>>>()?.into_iter().max();
            }
            // Any number will do where no delay can depend on it.
            Next::Number { next, .. } if !cursor.may_reach(self.nodes, is_variable_delay) => {
                cursor.bind_number(1, next);
            }
            Next::Channel { next, .. } => cursor.node = next,
            Next::Type { next, .. } => cursor.bind_type(false, next),
            _ => return None,
        }
        self.latest_output(cursor, clock)
    }
}

fn is_variable_delay(node: &Node) -> bool {
    matches!(node, Node::Delay { ticks, .. } if !matches!(ticks, Term::Constant { .. }))
}
