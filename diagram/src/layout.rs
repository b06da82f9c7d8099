//! Places the events of a diagram from left to right. A tick is as wide as its events need, each of
//! them stands to the right of its causes, and no two labels on a lane overlap.

use std::collections::{BTreeMap, HashMap};

use crate::trace::{Action, Trace};

/// The advance of the diagram's fixed-width font.
const CHARACTER_WIDTH: f64 = 6.7;
const MARGIN: f64 = 8.0;
/// How far a message travels to the right.
const SLANT: f64 = 7.0;
const NARROWEST_TICK: f64 = 24.0;
/// More idle ticks in a row than this share one column.
const MAX_IDLE_COLUMNS: i64 = 3;

pub struct Layout {
    pub columns: Vec<Column>,
    /// Where each event of the excerpt is.
    pub x: HashMap<usize, f64>,
    pub right: f64,
}

pub struct Column {
    pub heading: String,
    pub left: f64,
    pub width: f64,
}

pub fn text_width(text: &str) -> f64 {
    text.chars().count() as f64 * CHARACTER_WIDTH
}

fn label_width(text: &str) -> f64 {
    text_width(text) + 5.0
}

impl Layout {
    pub fn new(trace: &Trace, events: &[usize], left: f64) -> Layout {
        let mut ticks: BTreeMap<i64, Vec<usize>> = BTreeMap::new();
        events.iter().for_each(|at| ticks.entry(trace.events[*at].tick).or_default().push(*at));
        let mut layout = Layout { columns: Vec::new(), x: HashMap::new(), right: left };
        let mut next = 0;
        for (tick, events) in ticks {
            if tick - next > MAX_IDLE_COLUMNS {
                layout.add_column(format!("{next}…{}", tick - 1), 0.0);
            } else {
                (next..tick).for_each(|idle| layout.add_column(idle.to_string(), 0.0));
            }
            let width = layout.place(trace, &events);
            layout.add_column(tick.to_string(), width);
            next = tick + 1;
        }
        layout
    }

    fn add_column(&mut self, heading: String, width: f64) {
        let width = width.max(NARROWEST_TICK).max(text_width(&heading) + MARGIN).ceil();
        self.columns.push(Column { heading, left: self.right, width });
        self.right += width;
    }

    /// Places the events of one tick in the next column, and gives its width.
    fn place(&mut self, trace: &Trace, events: &[usize]) -> f64 {
        let start = self.right + MARGIN;
        // For each lane: where the next mark may stand, and the next one with a label.
        let mut free: HashMap<usize, (f64, f64)> = HashMap::new();
        for &index in events {
            let event = &trace.events[index];
            let (mark, label) = free.get(&event.lane).copied().unwrap_or((start, start));
            let (x, after) = match &event.action {
                Action::Send { text, .. } => {
                    let x = mark.max(label);
                    (x, (x + MARGIN, x + label_width(text)))
                }
                Action::Receive { send } => {
                    let x = self.x.get(send).map_or(mark, |sent| mark.max(sent + SLANT));
                    (x, (x + MARGIN, label))
                }
                Action::Become { name } => {
                    let x = mark.max(label);
                    (x, (x + text_width(name) + 1.5 * MARGIN, label))
                }
                Action::Spawn { lane } => {
                    free.insert(*lane, (mark + MARGIN, mark + MARGIN));
                    (mark, (mark + MARGIN, label))
                }
                Action::End => (mark, (mark + MARGIN, label)),
            };
            self.x.insert(index, x);
            free.insert(event.lane, after);
        }
        let end = free.values().map(|(mark, label)| mark.max(*label)).fold(start, f64::max);
        self.straighten(trace, events, end) - self.right
    }

    /// Moves each send as close to its receive as its lane has room for, so that arrows are steep
    /// and cross little. Gives the new end of the column.
    fn straighten(&mut self, trace: &Trace, events: &[usize], mut end: f64) -> f64 {
        let mut received = HashMap::new();
        // For each lane: where its next mark is, and its next label.
        let mut next: HashMap<usize, (f64, f64)> = HashMap::new();
        for &index in events.iter().rev() {
            let (event, mut x) = (&trace.events[index], self.x[&index]);
            let (mark, label) = next.entry(event.lane).or_insert((f64::MAX, f64::MAX));
            match &event.action {
                Action::Receive { send } => _ = received.insert(*send, x),
                Action::Send { text, .. } => {
                    let room = (*mark - MARGIN).min(*label - label_width(text));
                    x = received.get(&index).map_or(x, |at| x.max(room.min(at - SLANT)));
                    (*label, end) = (x, end.max(x + label_width(text)));
                    self.x.insert(index, x);
                }
                Action::Become { .. } => *label = x,
                _ => {}
            }
            *mark = x;
        }
        end
    }
}
