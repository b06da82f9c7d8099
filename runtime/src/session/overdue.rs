//! `--max-lag` for a message that has not come: the tick by which the type promises some output.

use super::Context;
use super::conversation::{Conversation, Phase};
use super::latency::OwnTime;
use crate::description::Node;
use crate::fault::Fault;
use std::time::{Duration, Instant};

/// Output that a conversation waits for.
pub(super) struct Promise {
    what: String,
    tick: i64,
    expected: Instant,
    limit: Duration,
}

impl Promise {
    pub fn deadline(&self) -> Instant {
        self.expected + self.limit
    }

    pub fn fault(&self) -> Fault {
        let mut fault = Fault::late(&self.what, self.tick, self.expected.elapsed(), self.limit);
        fault.message += ", and has not come";
        fault
    }
}

impl Conversation {
    /// The next output, if a lag is limited and the type gives it a tick whatever the input says.
    pub fn promise(&self, context: &Context) -> Option<Promise> {
        let (pace, limit) = context.pace.as_ref().zip(context.max_lag)?;
        let (nodes, labels) = (&context.description.nodes, &context.description.labels);
        let (endpoint, own) = (&self.endpoint, self.endpoint.side());
        let tick = endpoint.next_output(nodes, OwnTime::Unknown)?;
        if self.phase != Phase::Talking || context.is_past_until(tick) {
            return None;
        }
        let what = match &nodes[endpoint.cursor.node] {
            node @ Node::Label { arms, .. }
                if arms.len() <= 3 && node.visible_sender().is_some_and(|it| it != own) =>
            {
                let names = arms.iter().map(|arm| format!("`{}`", labels[arm.label as usize]));
                names.collect::<Vec<_>>().join(" or ")
            }
            _ => format!("the next output on `{}`", self.channel),
        };
        let expected = pace.expected(tick);
        expected.checked_add(limit).map(|_| Promise { what, tick, expected, limit })
    }
}
