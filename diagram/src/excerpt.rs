//! Chooses the lanes and ticks of a run that a diagram has room for.

use std::collections::HashMap;

use crate::trace::{Action, OUTSIDE, Trace};

const MAX_PROCESSES: usize = 40;
const MAX_TICKS: usize = 60;
const MAX_EVENTS: usize = 800;

pub struct Excerpt {
    /// From top to bottom: the outside world, and then each process above those that it spawned.
    pub lanes: Vec<usize>,
    /// In the order of the trace. A receive may be here without its send.
    pub events: Vec<usize>,
    /// What was left out, as a sentence.
    pub cut: Option<String>,
    /// How many processes have no lane because they do nothing but wait and forward.
    pub idle: usize,
}

impl Excerpt {
    pub fn of(trace: &Trace) -> Excerpt {
        let births = births(trace);
        let (is_idle, is_clutter) = (idle_lanes(trace), clutter(trace));
        let mut processes: Vec<usize> = (1..trace.lanes.len()).filter(|it| !is_idle[*it]).collect();
        processes.sort_by_key(|lane| (births[*lane].tick, births[*lane].depth));
        let mut is_shown = vec![false; trace.lanes.len()];
        for lane in processes.iter().take(MAX_PROCESSES).chain(&[OUTSIDE]) {
            is_shown[*lane] = true;
        }
        let fits = |index: &usize| match trace.events[*index].action {
            Action::Spawn { lane } => is_shown[lane],
            _ => is_shown[trace.events[*index].lane] && !is_clutter[*index],
        };
        let mut events: Vec<usize> = (0..trace.events.len()).filter(fits).collect();
        let (all_events, tick) = (events.len(), |index: &usize| trace.events[*index].tick);
        events.sort_by_key(tick);
        let ticks = events.chunk_by(|a, b| tick(a) == tick(b)).take(MAX_TICKS);
        let ends = ticks.scan(0, |end, tick| (*end += tick.len(), Some(*end)).1);
        events.truncate(ends.take_while(|end| *end <= MAX_EVENTS).last().unwrap_or(MAX_EVENTS));
        let last_tick = events.last().map_or(0, tick);
        events.sort();

        let mut children = vec![Vec::new(); trace.lanes.len()];
        for event in events.iter().map(|index| &trace.events[*index]) {
            if let Action::Spawn { lane } = event.action {
                children[event.lane].push(lane);
            }
        }
        let (mut lanes, mut pending) = (Vec::new(), vec![OUTSIDE]);
        while let Some(lane) = pending.pop() {
            lanes.push(lane);
            pending.extend(children[lane].iter().rev());
        }

        let mut limits = Vec::new();
        if lanes.len() <= processes.len() {
            let more = if trace.truncated { "more than " } else { "" };
            let all = self::processes(processes.len());
            limits.push(format!("the first {} of {more}{all}", lanes.len() - 1));
        }
        if events.len() < all_events {
            limits.push(format!("{} events up to tick {last_tick}", events.len()));
        }
        if trace.truncated {
            limits.push(format!("only what is among the first {} events", trace.events.len()));
        }
        let cut = (!limits.is_empty()).then(|| {
            format!(
                "This run is too large to draw, and is cut off: it shows {}.",
                limits.join(", and ")
            )
        });
        Excerpt { lanes, events, cut, idle: trace.lanes.len() - 1 - processes.len() }
    }
}

/// "1 process", "2 processes".
pub fn processes(count: usize) -> String {
    format!("{count} process{}", if count == 1 { "" } else { "es" })
}

/// Which lanes hold nothing but their end. Reconstruction makes such processes, to shift a channel.
fn idle_lanes(trace: &Trace) -> Vec<bool> {
    let mut is_idle = vec![None; trace.lanes.len()];
    for event in &trace.events {
        is_idle[event.lane].get_or_insert(matches!(event.action, Action::End));
    }
    let is_spawned = |lane| lane > OUTSIDE + 1;
    is_idle.iter().enumerate().map(|(lane, it)| is_spawned(lane) && *it == Some(true)).collect()
}

/// Which events belong to a message that tells a reader nothing: a `now` that the next message
/// follows at once, or one that the outside world sends to itself on a channel that it got back.
fn clutter(trace: &Trace) -> Vec<bool> {
    let mut is_clutter = vec![false; trace.events.len()];
    // The last message from one lane to another in a tick, if it was a `now`.
    let mut nows = HashMap::new();
    for (index, event) in trace.events.iter().enumerate() {
        let Action::Receive { send } = event.action else { continue };
        let sent = &trace.events[send];
        let route = (sent.lane, event.lane, sent.tick);
        let needless = match &sent.action {
            _ if sent.lane == event.lane => Some([send, index]),
            Action::Send { text, .. } if text == "now" => nows.insert(route, [send, index]),
            _ => nows.remove(&route),
        };
        needless.into_iter().flatten().for_each(|event| is_clutter[event] = true);
    }
    is_clutter
}

#[derive(Clone, Copy, Default)]
struct Birth {
    tick: i64,
    depth: usize,
}

fn births(trace: &Trace) -> Vec<Birth> {
    let mut births = vec![Birth::default(); trace.lanes.len()];
    for event in &trace.events {
        if let Action::Spawn { lane } = event.action {
            births[lane] = Birth { tick: event.tick, depth: births[event.lane].depth + 1 };
        }
    }
    births
}
