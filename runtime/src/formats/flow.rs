//! One direction of one channel, and what its type says may travel that way.

use crate::description::{Binding, Endpoint, Node, Side, Tables};
use std::sync::Arc;

pub(crate) struct Flow {
    pub(super) tables: Arc<Tables>,
    pub(super) channel: String,
    pub(super) sender: Side,
    pub(super) session: usize,
}

impl Flow {
    pub fn new(tables: &Arc<Tables>, endpoint: &Endpoint, sender: Side) -> Flow {
        let (channel, session) = (endpoint.name.clone(), endpoint.session);
        Flow { tables: tables.clone(), channel, sender, session }
    }

    /// The steps that the session may reach, in the order in which its type is written. It is taken to
    /// go on as any type argument, if it goes on as one. The channels that it sends are not entered.
    pub(super) fn steps(&self) -> Vec<usize> {
        let nodes = &self.tables.nodes;
        let (mut seen, mut steps) = (vec![false; nodes.len()], Vec::new());
        let (mut pending, mut arguments) = (vec![self.session], Vec::new());
        let mut continues_as_argument = false;
        while let Some(index) =
            pending.pop().or_else(|| arguments.pop().filter(|_| continues_as_argument))
        {
            if std::mem::replace(&mut seen[index], true) {
                continue;
            }
            steps.push(index);
            match &nodes[index] {
                Node::Label { arms, .. } => pending.extend(arms.iter().rev().map(|arm| arm.next)),
                Node::Channel { next, .. }
                | Node::Number { next, .. }
                | Node::Type { next, .. }
                | Node::Now { next, .. }
                | Node::Proof { next, .. }
                | Node::Delay { next, .. } => pending.push(*next),
                Node::Instance { body, types, .. } => {
                    pending.push(*body);
                    arguments.extend(types.iter().rev());
                }
                Node::Variable { .. } => continues_as_argument = true,
                Node::Close => {}
            }
        }
        steps
    }

    /// Whether this is a step at which the sender sends something that is written.
    pub(super) fn sends(&self, node: usize) -> bool {
        self.tables.nodes[node].visible_sender() == Some(self.sender)
    }

    /// Messages on a channel that was sent may go either way.
    pub fn may_have_messages(&self) -> bool {
        self.has_channels() || self.steps().into_iter().any(|node| self.sends(node))
    }

    pub(super) fn has_channels(&self) -> bool {
        self.steps().into_iter().any(|node| matches!(self.tables.nodes[node], Node::Channel { .. }))
    }

    /// The numbers that the sender may send.
    pub(super) fn numbers(&self) -> Vec<&Binding> {
        let is_number = |node: &usize| matches!(self.tables.nodes[*node], Node::Number { .. });
        let numbers = self.steps().into_iter().filter(is_number).filter(|node| self.sends(*node));
        numbers.map(|node| &self.tables.appendix.bindings[node]).collect()
    }
}
