//! The position of each number of a session type in its record.
//!
//! A record is the numbers that one side sends with no other message between them. It ends where the type
//! enters a cycle of numbers, so `?gain. pairs` with `pairs = ?left. ?right. pairs` has the records `gain`
//! and `left, right`.

use crate::description::{Node, Side, Sort, Tables};

#[derive(Clone, Copy)]
pub(crate) struct FieldPosition {
    /// The number of fields before this one.
    pub index: usize,
    pub field_count: usize,
    pub sort: Sort,
    /// The node of the next field of the record.
    pub next_node: Option<usize>,
    /// Whether the previous message is a label from the same side.
    pub follows_label: bool,
}

/// Returns the position of each number node that is reachable from `start_node`. A choice in which only one
/// label is followed by a number has that number's position, since input may omit the label.
pub(crate) fn compute_field_positions(
    tables: &Tables,
    start_node: usize,
) -> Vec<Option<FieldPosition>> {
    let nodes = &tables.nodes[..];
    let mut positions: Vec<Option<FieldPosition>> = vec![None; nodes.len()];
    let (mut is_visited, mut choices) = (vec![false; nodes.len()], Vec::new());
    let mut pending = vec![start_node];
    while let Some(node) = pending.pop() {
        if std::mem::replace(&mut is_visited[node], true) {
            continue;
        }
        match &nodes[node] {
            Node::Number { sender, .. } => {
                let (fields, end_node) = collect_fields(nodes, node, *sender);
                for (index, &field) in fields.iter().enumerate() {
                    // A node that several records share keeps its least index.
                    if positions[field].is_none_or(|known| index < known.index) {
                        positions[field] = Some(FieldPosition {
                            index,
                            field_count: fields.len(),
                            sort: tables.appendix.bindings[field].sort,
                            next_node: fields.get(index + 1).copied(),
                            follows_label: false,
                        });
                    }
                }
                pending.push(end_node);
            }
            Node::Label { sender, arms } => {
                pending.extend(arms.iter().map(|arm| arm.next));
                if nodes[node].after_payment().is_none() {
                    choices.push((node, *sender, arms));
                }
            }
            Node::Channel { carried, next, .. } => pending.extend([carried, next]),
            Node::Type { next, .. }
            | Node::Now { next, .. }
            | Node::Proof { next, .. }
            | Node::Delay { next, .. } => pending.push(*next),
            Node::Instance { body, types, .. } => pending.extend(types.iter().chain([body])),
            Node::Variable { .. } | Node::Close => {}
        }
    }
    for (node, sender, arms) in choices {
        let numbers =
            Vec::from_iter(arms.iter().filter_map(|arm| find_number(nodes, arm.next, sender)));
        for &number in &numbers {
            positions[number] =
                positions[number].map(|it| FieldPosition { follows_label: true, ..it });
        }
        if let [number] = numbers[..] {
            positions[node] =
                positions[number].map(|it| FieldPosition { follows_label: false, ..it });
        }
    }
    positions
}

/// Returns the number nodes of the record that starts at `first_node`, and the node after them.
fn collect_fields(nodes: &[Node], first_node: usize, sender: Side) -> (Vec<usize>, usize) {
    let (mut fields, mut end_node) = (Vec::new(), first_node);
    while let Some(node) = find_number(nodes, end_node, sender)
        && let Node::Number { next, .. } = nodes[node]
    {
        match fields.iter().position(|field| *field == node) {
            Some(0) => break,
            Some(cycle_start) => {
                fields.truncate(cycle_start);
                return (fields, node);
            }
            None => fields.push(node),
        }
        end_node = next;
    }
    (fields, end_node)
}

/// Returns the next message from `node` on, if it is a number from `sender`.
fn find_number(nodes: &[Node], node: usize, sender: Side) -> Option<usize> {
    let message = find_next_message(nodes, node)?;
    matches!(nodes[message], Node::Number { sender: found, .. } if found == sender)
        .then_some(message)
}

/// Returns the first node from `node` on that is a visible message or a type variable, unless there is none.
pub(crate) fn find_next_message(nodes: &[Node], mut node: usize) -> Option<usize> {
    for _ in 0..nodes.len() {
        node = match &nodes[node] {
            Node::Now { next, .. } | Node::Proof { next, .. } | Node::Delay { next, .. } => *next,
            Node::Instance { body, .. } => *body,
            other => match other.after_payment() {
                Some(next) => next,
                None => return Some(node),
            },
        };
    }
    None
}
