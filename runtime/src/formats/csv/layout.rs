//! The rows and columns that a type gives. Reading and writing share them, so what is written reads back.

use crate::description::{Node, Side, Sort};
use crate::formats::flow::Flow;
use crate::session::find_next_message;

/// The column of ticks, which is written under `--timed` and read only if `--column` asks for it.
pub(super) const TICK: usize = 0;
/// The column of labels, which is there only if the numbers do not tell the label.
pub(super) const LABEL: usize = 1;
/// The columns from here on are the names that the type binds, in the order in which it binds them.
pub(super) const FIRST_NUMBER: usize = 2;

pub(super) struct Layout {
    /// Of all columns. No two are equal.
    pub names: Vec<String>,
    pub has_labels: bool,
    /// For each step of the type, the rows that can start there.
    records: Vec<Vec<Record>>,
}

/// One kind of row: a label and the numbers straight after it, or numbers that follow no label.
pub(super) struct Record {
    pub label: Option<u32>,
    pub fields: Vec<Field>,
}

pub(super) struct Field {
    pub column: usize,
    pub sort: Sort,
}

impl Layout {
    pub fn of(flow: &Flow) -> Layout {
        let nodes = &flow.tables.nodes;
        let records = nodes.iter().map(|_| Vec::new()).collect();
        let mut layout =
            Layout { names: vec![String::new(); FIRST_NUMBER], has_labels: false, records };
        for step in flow.steps().into_iter().filter(|step| flow.sends(*step)) {
            layout.records[step] = match &nodes[step] {
                Node::Label { arms, .. } => {
                    let records: Vec<Record> = arms
                        .iter()
                        .map(|arm| layout.record(flow, Some(arm.label), arm.next))
                        .collect();
                    let closes = |next| {
                        find_next_message(nodes, next)
                            .is_some_and(|it| matches!(nodes[it], Node::Close))
                    };
                    // The end of the input stands for one label, and numbers for another.
                    let has_end = flow.sender == Side::Provider
                        && arms.iter().filter(|arm| closes(arm.next)).count() == 1;
                    let implied =
                        usize::from(has_end) + usize::from(only_with_numbers(&records).is_some());
                    layout.has_labels |= arms.len() > implied;
                    records
                }
                Node::Number { .. } => vec![layout.record(flow, None, step)],
                _ => Vec::new(),
            };
        }
        // Labels alone would otherwise leave a table without a column.
        layout.has_labels |=
            layout.names.len() == FIRST_NUMBER && layout.records.iter().any(|it| !it.is_empty());
        for (column, name) in [(TICK, "tick"), (LABEL, "label")] {
            let is_taken = |name: &str| layout.names.iter().any(|it| it.eq_ignore_ascii_case(name));
            layout.names[column] =
                numbered(name).find(|name| !is_taken(name)).expect("there is no last");
        }
        layout
    }

    /// The row with the numbers from `start` on. It ends before any other message, or a step that it has had.
    fn record(&mut self, flow: &Flow, label: Option<u32>, start: usize) -> Record {
        let (nodes, mut fields, mut steps) = (&flow.tables.nodes, Vec::<Field>::new(), Vec::new());
        let mut after = start;
        while let Some(step) =
            find_next_message(nodes, after).filter(|it| flow.sends(*it) && !steps.contains(it))
            && let Node::Number { next, .. } = nodes[step]
        {
            let binding = &flow.tables.appendix.bindings[step];
            let is_taken = |name: &String| fields.iter().any(|it| self.names[it.column] == *name);
            let name = if binding.name.is_empty() { "value" } else { &binding.name };
            let name = numbered(name).find(|name| !is_taken(name)).expect("there is no last");
            let column = self.names.iter().position(|known| *known == name).unwrap_or_else(|| {
                self.names.push(name);
                self.names.len() - 1
            });
            fields.push(Field { column, sort: binding.sort });
            steps.push(step);
            after = next;
        }
        Record { label, fields }
    }

    /// The rows that can start at a step of the type.
    pub fn records(&self, node: usize) -> &[Record] {
        &self.records[node]
    }

    /// The one of them that a row without a label is.
    pub fn implied(&self, node: usize) -> Option<&Record> {
        only_with_numbers(&self.records[node])
    }
}

fn only_with_numbers(records: &[Record]) -> Option<&Record> {
    let mut with_numbers = records.iter().filter(|record| !record.fields.is_empty());
    with_numbers.next().filter(|_| with_numbers.next().is_none())
}

/// `x`, `x_2`, `x_3` and so on.
fn numbered(name: &str) -> impl Iterator<Item = String> {
    std::iter::once(name.to_owned()).chain((2_u64..).map(move |count| format!("{name}_{count}")))
}
