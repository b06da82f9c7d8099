//! Writes the messages of one channel as CSV. No name, label or number needs quotes.

use super::layout::{FIRST_NUMBER, LABEL, Layout, TICK};
use crate::description::Value;
use crate::formats::flow::Flow;
use crate::formats::numeral::{write_value, write_whole};
use crate::formats::outlet::Outlet;
use crate::session::{Broken, Shown, Sink};

pub(in crate::formats) fn sink(mut outlet: Outlet, flow: Flow, is_timed: bool) -> Box<dyn Sink> {
    let layout = Layout::of(&flow);
    let numbers = FIRST_NUMBER..layout.names.len();
    let untimed: Vec<usize> =
        layout.has_labels.then_some(LABEL).into_iter().chain(numbers).collect();
    let tick = (is_timed && !untimed.is_empty()).then_some(TICK);
    let columns: Vec<usize> = tick.into_iter().chain(untimed).collect();
    if !columns.is_empty() {
        let names: Vec<&str> =
            columns.iter().map(|column| layout.names[*column].as_str()).collect();
        outlet.buffer.extend((names.join(",") + "\n").bytes());
    }
    let values = vec![None; layout.names.len()];
    Box::new(CsvSink { outlet, flow, layout, columns, row: None, values })
}

struct CsvSink {
    outlet: Outlet,
    flow: Flow,
    layout: Layout,
    /// Those that are written.
    columns: Vec<usize>,
    row: Option<OpenRow>,
    /// The numbers of that row, by column.
    values: Vec<Option<Value>>,
}

/// A row that still lacks numbers.
#[derive(Clone, Copy)]
struct OpenRow {
    node: usize,
    /// Which of the node's records it is.
    record: usize,
    tick: Option<i64>,
    numbers: usize,
}

impl CsvSink {
    /// A row that was cut short has empty cells.
    fn end_row(&mut self) {
        let Some(row) = self.row.take().filter(|row| row.numbers > 0 || self.layout.has_labels)
        else {
            return;
        };
        let (buffer, label) =
            (&mut self.outlet.buffer, self.layout.records(row.node)[row.record].label);
        for &column in &self.columns {
            match (column, row.tick, label, self.values[column].take()) {
                (TICK, Some(tick), ..) => write_whole(buffer, tick),
                (LABEL, _, Some(label), _) => {
                    buffer.extend(self.flow.tables.labels[label as usize].bytes())
                }
                (.., Some(value)) => write_value(buffer, value),
                _ => {}
            }
            buffer.push(b',');
        }
        buffer.pop();
        buffer.push(b'\n');
    }
}

impl Sink for CsvSink {
    fn message(&mut self, shown: Shown, node: usize, tick: Option<i64>) {
        let (records, labels) = (self.layout.records(node), &self.flow.tables.labels);
        let record = match shown {
            Shown::Label(name) => records
                .iter()
                .position(|it| it.label.is_some_and(|label| labels[label as usize] == name)),
            Shown::Number(_) => (!records.is_empty()).then_some(0),
            _ => None,
        };
        let Some(record) = record else { return };
        let row = self.row.get_or_insert(OpenRow { node, record, tick, numbers: 0 });
        let fields = &self.layout.records(row.node)[row.record].fields;
        if let Shown::Number(value) = shown {
            self.values[fields[row.numbers].column] = Some(value);
            row.numbers += 1;
        }
        if row.numbers == fields.len() {
            self.end_row();
        }
    }

    fn open_channel(&mut self) {}

    fn close_channel(&mut self, _: Option<i64>) {}

    fn finish(&mut self) {
        self.end_row();
    }

    /// It does not show how a channel ends.
    fn has_shown_anything(&self) -> bool {
        false
    }

    fn is_full(&self) -> bool {
        self.outlet.is_full()
    }

    fn flush(&mut self) -> Result<(), Broken> {
        self.outlet.flush()
    }

    fn take_captured(&mut self) -> Vec<u8> {
        std::mem::take(&mut self.outlet.buffer)
    }
}
