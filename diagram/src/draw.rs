//! Draws a run: a lane for each process, ticks across, and an arrow for each message.

use std::collections::{HashMap, HashSet};

use crate::excerpt::{Excerpt, processes};
use crate::layout::{Layout, text_width};
use crate::svg::{Point, escaped, outline, path, text};
use crate::trace::{Action, OUTSIDE, Trace};

const LANE_HEIGHT: f64 = 36.0;
const PAGE_WIDTH: f64 = 1280.0;
const MAX_NAMES: usize = 3;
const HEADER_HEIGHT: f64 = 24.0;
const STYLE: &str = "\
.run text{font:11px 'DejaVu Sans Mono',Menlo,Consolas,monospace;fill:#1f2933}\
.run path{fill:none}\
.run .tick{fill:#616e7c;text-anchor:middle}\
.run .name{text-anchor:end}\
.run .band{fill:#f3f5f7}\
.run .lane{stroke:#7b8794;stroke-width:1.5}\
.run .spawn{stroke:#9aa5b1;stroke-dasharray:2 3}\
.run .message{stroke:#2b6cb0;marker-end:url(#head)}\
.run .label{fill:#1a4971;stroke:#fff;stroke-width:3;paint-order:stroke}\
.run .become{fill:#fff;stroke:#7b8794}\
.run .chain{stroke:#f6ad55;stroke-width:7;stroke-linejoin:round;stroke-linecap:round;opacity:.75}\
.run circle{fill:#2b6cb0}";

#[derive(Debug)]
pub struct Diagram {
    /// Backquotes mark the code in it.
    pub explanation: String,
    /// What was left out for lack of room, as a sentence.
    pub cut: Option<String>,
    pub svg: String,
}

impl Diagram {
    /// `name` says what was run.
    pub fn of(name: &str, trace: &Trace) -> Diagram {
        let Excerpt { lanes, events, cut, idle } = Excerpt::of(trace);
        let names: Vec<String> =
            lanes.iter().map(|lane| lane_name(trace, *lane, &events)).collect();
        let widest = names.iter().map(|name| text_width(name)).fold(0.0, f64::max);
        let left = (widest + 16.0).ceil();
        let heights = (0..).map(|row| HEADER_HEIGHT + (f64::from(row) + 0.5) * LANE_HEIGHT);
        let mut canvas = Canvas {
            trace,
            layout: Layout::new(trace, &events, left),
            y: lanes.iter().copied().zip(heights).collect(),
            left,
            bottom: HEADER_HEIGHT + lanes.len() as f64 * LANE_HEIGHT,
            shapes: String::new(),
            labels: String::new(),
        };
        let mut explanation = "Each line is a process, and a box on it is a tail call to another. \
            An arrow is a message, `(...)` a channel, and a dotted line a spawn. \
            A `now` is drawn only if no message follows it at once."
            .to_owned();
        if idle > 0 {
            let idle = processes(idle);
            explanation += &format!(" Left out: {idle} with nothing to do but delay and forward.");
        }
        let mut footer = String::new();
        canvas.draw_ticks();
        if let Some((result, ref causes)) = trace.chain
            && let Action::Send { text, .. } = &trace.events[result].action
            && canvas.draw_chain(result, causes)
        {
            let tick = trace.events[result].tick;
            explanation += &format!(
                " The orange chain decides that `{text}` comes at tick {tick}, as far as `tick`s do."
            );
            footer = format!("; orange: the chain that leads to {text} at tick {tick}");
        }
        lanes.iter().zip(&names).for_each(|(lane, name)| canvas.draw_lane(*lane, name, &events));
        canvas.draw_events(&events);
        let footer = format!("{name}{footer}{}", cut.as_ref().map_or("", |_| " (cut off)"));
        if canvas.layout.right > PAGE_WIDTH {
            explanation += " The diagram scrolls sideways.";
        }
        let svg = canvas.finish(&footer);
        Diagram { explanation, cut, svg }
    }
}

/// The first few names that the process in a lane goes by.
fn lane_name(trace: &Trace, lane: usize, events: &[usize]) -> String {
    let mut names = vec![trace.lanes[lane].as_str()];
    for event in events.iter().map(|at| &trace.events[*at]).filter(|event| event.lane == lane) {
        if let Action::Become { name } = &event.action
            && !names.contains(&name.as_str())
        {
            names.push(name);
        }
    }
    if names.len() > MAX_NAMES {
        names.splice(MAX_NAMES - 1.., ["…"]);
    }
    names.join(" → ")
}

struct Canvas<'a> {
    trace: &'a Trace,
    layout: Layout,
    y: HashMap<usize, f64>,
    left: f64,
    bottom: f64,
    shapes: String,
    /// Drawn last, so that no line crosses them.
    labels: String,
}

impl Canvas<'_> {
    /// `None` for an event that is cut off.
    fn point(&self, event: usize) -> Option<Point> {
        Some((*self.layout.x.get(&event)?, *self.y.get(&self.trace.events[event].lane)?))
    }

    fn draw_ticks(&mut self) {
        self.labels += &text("name", (self.left - 8.0, 16.0), "tick");
        for (place, column) in self.layout.columns.iter().enumerate() {
            let (left, width, height) = (column.left, column.width, self.bottom);
            if place % 2 == 0 {
                self.shapes += &format!(
                    "<rect class=\"band\" x=\"{left}\" width=\"{width}\" height=\"{height}\"/>\n"
                );
            }
            self.labels += &text("tick", (left + width / 2.0, 16.0), &column.heading);
        }
    }

    /// Tells whether any of it is in the picture.
    fn draw_chain(&mut self, result: usize, causes: &[Option<usize>]) -> bool {
        let takes_result = |at: &usize| matches!(self.trace.events[*at].action, Action::Receive { send } if send == result);
        let end = (result..self.trace.events.len()).find(takes_result).unwrap_or(result);
        let mut chain: Vec<usize> = std::iter::successors(Some(end), |at| causes[*at]).collect();
        chain.reverse();
        let is_spawn = |at: usize| matches!(self.trace.events[at].action, Action::Spawn { .. });
        let lane = |at: usize| self.trace.events[at].lane;
        // A `now` that is not drawn travels with the message after it.
        let mut route = String::new();
        let mut last: Option<(usize, Point)> = None;
        for at in chain {
            let Some(to) = self.point(at) else {
                last.take_if(|_| !self.y.contains_key(&lane(at)));
                continue;
            };
            if let Some((before, from)) = last.replace((at, to)) {
                let corner = if is_spawn(before) { (from.0, to.1) } else { to };
                route += &outline(&[from, corner, to]);
            }
        }
        self.shapes += &format!("<path class=\"chain\" d=\"{route}\"/>\n");
        !route.is_empty()
    }

    fn draw_lane(&mut self, lane: usize, name: &str, events: &[usize]) {
        let (mut from, mut to, y) = (self.left, self.layout.right, self.y[&lane]);
        for index in events {
            let event = &self.trace.events[*index];
            match event.action {
                Action::Spawn { lane: child } if child == lane => from = self.layout.x[index],
                Action::End if event.lane == lane => to = self.layout.x[index],
                _ => {}
            }
        }
        self.labels += &text("name", (self.left - 8.0, y + 4.0), name);
        // A late process is also named where it starts, which may be far from the edge.
        let name = &self.trace.lanes[lane];
        if from - self.left > 4.0 * text_width(name).max(40.0) {
            self.labels += &text("name label", (from - 6.0, y + 4.0), name);
        }
        self.shapes += &path("lane", &[(from, y), (to, y)]);
    }

    fn draw_events(&mut self, events: &[usize]) {
        let mut rising = HashSet::new();
        for &index in events.iter().rev() {
            let Some(at @ (x, y)) = self.point(index) else { continue };
            let event = &self.trace.events[index];
            match &event.action {
                Action::Receive { send } => {
                    // A message from a lane that is cut off comes from nowhere.
                    let from = self.point(*send).unwrap_or((x - 3.0, y + LANE_HEIGHT / 2.5));
                    rising.extend((from.1 > y).then_some(*send));
                    self.shapes += &path("message", &[from, at]);
                }
                Action::Send { text: message, site } => {
                    let sender = site.as_deref().unwrap_or("the outside world");
                    let tip = escaped(&format!("{message} at tick {}, from {sender}", event.tick));
                    let baseline = if rising.contains(&index) { y + 14.0 } else { y - 6.0 };
                    self.labels += &format!(
                        "<g><title>{tip}</title><circle cx=\"{x:.0}\" cy=\"{y}\" r=\"2.5\"/>{}</g>\n",
                        text("label", (x - 3.0, baseline), message).trim_end()
                    );
                }
                Action::Spawn { lane } if event.lane != OUTSIDE => {
                    self.shapes += &path("spawn", &[at, (x, self.y[lane])]);
                }
                Action::Spawn { .. } => {}
                Action::Become { name } => {
                    let (top, width) = (y - 7.0, text_width(name) + 6.0);
                    self.labels += &format!(
                        "<rect class=\"become\" x=\"{:.0}\" y=\"{top}\" width=\"{width:.0}\" height=\"14\" rx=\"3\"/>",
                        x - 1.0
                    );
                    self.labels += &text("", (x + 2.0, y + 4.0), name);
                }
                Action::End => self.shapes += &path("lane", &[(x, y - 4.0), (x, y + 4.0)]),
            }
        }
    }

    fn finish(self, footer: &str) -> String {
        let width = self.layout.right.max(self.left + text_width(footer)).ceil() + 8.0;
        let height = self.bottom + HEADER_HEIGHT;
        format!(
            "<svg xmlns=\"http://www.w3.org/2000/svg\" class=\"run\" role=\"img\" aria-label=\"{}\" \
             width=\"{width}\" height=\"{height}\" viewBox=\"0 0 {width} {height}\">\n<style>{STYLE}</style>\n\
             <marker id=\"head\" viewBox=\"0 0 8 8\" refX=\"8\" refY=\"4\" markerWidth=\"7\" markerHeight=\"7\" \
             orient=\"auto\"><polygon points=\"0,1 8,4 0,7\" fill=\"#2b6cb0\"/></marker>\n\
             <rect width=\"100%\" height=\"100%\" fill=\"#fff\"/>\n{}{}{}</svg>\n",
            escaped(&format!("Space-time diagram of {footer}")),
            self.shapes,
            self.labels,
            text("", (self.left, self.bottom + 16.0), footer),
        )
    }
}
