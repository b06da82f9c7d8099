//! The rows and columns of a stream for Python, by the rules that `docs/formats.md` gives for CSV.
//!
//! A record is an optional label and the numbers that follow it. With its successors it is a state of an automaton,
//! which splits the messages of the stream into rows. A type variable may continue as any type argument.

use std::collections::HashMap;
use tstc_ir::{Node, NodeId, PAYMENT, Sort};

#[derive(Default)]
pub(super) struct Layout {
    /// Whether some label is implied neither by a number nor by the end of the stream.
    pub has_labels: bool,
    /// The names that the type binds, in the order in which it binds them.
    pub columns: Vec<String>,
    pub records: Vec<Record>,
    /// The indices of the records that can start the stream.
    pub initial: Vec<usize>,
}

pub(super) struct Record {
    pub label: Option<String>,
    /// The column index and the sort of each number.
    pub fields: Vec<(usize, Sort)>,
    /// Whether it is the only label of its choice that closes the stream.
    pub is_end: bool,
    /// The indices of the records that can follow it.
    pub successors: Vec<usize>,
}

struct LayoutBuilder<'a> {
    nodes: &'a [Node],
    type_arguments: Vec<NodeId>,
    layout: Layout,
    /// For each record, the step after its last number.
    ends: Vec<Option<NodeId>>,
    /// The indices of the records that start at a step.
    records_by_step: HashMap<usize, Vec<usize>>,
}

impl Layout {
    /// `type_arguments` are those of every instance that `session` can reach.
    pub fn new(nodes: &[Node], session: NodeId, type_arguments: Vec<NodeId>) -> Layout {
        let mut builder = LayoutBuilder {
            nodes,
            type_arguments,
            layout: Layout::default(),
            ends: Vec::new(),
            records_by_step: HashMap::new(),
        };
        builder.layout.initial = builder.add_records(Some(session));
        let mut index = 0;
        while let Some(&end) = builder.ends.get(index) {
            builder.layout.records[index].successors = builder.add_records(end);
            index += 1;
        }
        builder.layout.has_labels |= builder.layout.columns.is_empty();
        builder.layout
    }

    /// The name of the column of labels.
    pub fn choose_label_column(&self) -> String {
        choose_name("label", |name| self.columns.iter().any(|it| it.eq_ignore_ascii_case(name)))
    }

    /// Whether some row has no number in some column.
    pub fn has_empty_cells(&self) -> bool {
        self.records.iter().any(|it| !it.is_end && it.fields.len() < self.columns.len())
    }
}

impl LayoutBuilder<'_> {
    /// Returns the indices of the records that can start at `node`.
    fn add_records(&mut self, node: Option<NodeId>) -> Vec<usize> {
        let mut indices = Vec::new();
        for step in self.list_next_messages(node) {
            if !self.records_by_step.contains_key(&step.0) {
                let first = self.layout.records.len();
                self.add_step(step);
                self.records_by_step
                    .insert(step.0, Vec::from_iter(first..self.layout.records.len()));
            }
            indices.extend(&self.records_by_step[&step.0]);
        }
        indices
    }

    fn add_step(&mut self, step: NodeId) {
        match &self.nodes[step.0] {
            Node::Label { arms, .. } => {
                let closing = Vec::from_iter(arms.iter().map(|(_, next)| self.is_close(*next)));
                let has_end = closing.iter().filter(|is_close| **is_close).count() == 1;
                let first = self.layout.records.len();
                for ((label, next), is_close) in arms.iter().zip(closing) {
                    self.add_record(Some(label.clone()), *next, has_end && is_close);
                }
                let records = &self.layout.records[first..];
                let numeric_count = records.iter().filter(|it| !it.fields.is_empty()).count();
                let implied_count = usize::from(has_end) + usize::from(numeric_count == 1);
                self.layout.has_labels |= arms.len() > implied_count;
            }
            Node::Number { .. } => self.add_record(None, step, false),
            _ => {}
        }
    }

    /// The record ends before any message that is not a number, and before a step that it already has.
    fn add_record(&mut self, label: Option<String>, start: NodeId, is_end: bool) {
        let (mut fields, mut steps) = (Vec::<(usize, Sort)>::new(), Vec::new());
        let mut end = self.skip_silent_steps(start);
        while let Some(step) = end
            && let Node::Number { next, .. } = self.nodes[step.0]
            && !steps.contains(&step)
        {
            let (columns, (name, sort)) = (&mut self.layout.columns, binding(self.nodes, step));
            let base = if name.is_empty() { "value" } else { &name };
            let name = choose_name(base, |name| fields.iter().any(|it| columns[it.0] == name));
            let column = columns.iter().position(|it| *it == name).unwrap_or(columns.len());
            if column == columns.len() {
                columns.push(name);
            }
            fields.push((column, sort));
            steps.push(step);
            end = self.skip_silent_steps(next);
        }
        self.layout.records.push(Record { label, fields, is_end, successors: Vec::new() });
        self.ends.push(end);
    }

    fn is_close(&self, node: NodeId) -> bool {
        let steps = self.list_next_messages(Some(node));
        !steps.is_empty() && steps.iter().all(|step| self.nodes[step.0] == Node::Close)
    }

    /// The steps that can be the first message from `node` on.
    fn list_next_messages(&self, node: Option<NodeId>) -> Vec<NodeId> {
        let is_variable = |step: &NodeId| matches!(self.nodes[step.0], Node::Variable(_));
        match node.and_then(|node| self.skip_silent_steps(node)) {
            Some(step) if is_variable(&step) => {
                let steps = self.type_arguments.iter().filter_map(|it| self.skip_silent_steps(*it));
                steps.filter(|step| !is_variable(step)).collect()
            }
            step => Vec::from_iter(step),
        }
    }

    /// `None` if the type is silent for ever.
    fn skip_silent_steps(&self, mut node: NodeId) -> Option<NodeId> {
        for _ in self.nodes {
            node = match &self.nodes[node.0] {
                Node::Now { next, .. } | Node::Proof { next, .. } | Node::Delay { next, .. } => {
                    *next
                }
                Node::Instance { body, .. } => *body,
                Node::Label { arms, .. }
                    if let [(label, next)] = &arms[..]
                        && label == PAYMENT =>
                {
                    *next
                }
                _ => return Some(node),
            };
        }
        None
    }
}

/// The first of `base`, `base_2`, `base_3` and so on that is not taken.
fn choose_name(base: &str, is_taken: impl Fn(&str) -> bool) -> String {
    let numbered = (2_u64..).map(|count| format!("{base}_{count}"));
    std::iter::once(base.to_owned())
        .chain(numbered)
        .find(|name| !is_taken(name))
        .expect("the sequence is infinite")
}

/// The name and the sort that a `Number` step binds.
pub(super) fn binding(nodes: &[Node], step: NodeId) -> (String, Sort) {
    // They come after all steps.
    let mut bindings = nodes.iter().rev().map_while(|node| match node {
        Node::Binding { number, name, sort } => Some((*number, name, *sort)),
        _ => None,
    });
    bindings.find(|it| it.0 == step).map(|(_, name, sort)| (name.clone(), sort)).unwrap_or_default()
}
