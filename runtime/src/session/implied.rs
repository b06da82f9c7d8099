//! The labels that input may leave out, because what comes next can only follow one of them.

use super::cursor::Cursor;
use crate::description::{Arm, Node, Side, Sort, Tables};

/// The arm whose label a provider may leave out before a number, and that number's sort.
pub(super) fn implied_by_number<'a>(
    tables: &Tables,
    cursor: &Cursor,
    arms: &'a [Arm],
) -> Option<(&'a Arm, Sort)> {
    let is_number = |node: &Node| matches!(node, Node::Number { sender: Side::Provider, .. });
    let (arm, number) = implied(&tables.nodes, cursor, arms, is_number)?;
    Some((arm, tables.appendix.bindings[tables.nodes.element_offset(number)?].sort))
}

/// The only arm whose first message passes `test`, and that message.
pub(super) fn implied<'a, 'n>(
    nodes: &'n [Node],
    cursor: &Cursor,
    arms: &'a [Arm],
    test: impl Fn(&Node) -> bool,
) -> Option<(&'a Arm, &'n Node)> {
    let with_message = |arm: &'a Arm| Some((arm, cursor.first_message(nodes, arm.next)?));
    let mut fitting = arms.iter().filter_map(with_message).filter(|(_, node)| test(node));
    fitting.next().filter(|_| fitting.next().is_none())
}
