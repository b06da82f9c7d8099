//! A trace in the form that Perfetto opens.

use crate::worker::{Action, Event, Trace};
use std::collections::HashMap;
use std::io::{self, Write};

/// Writes Chrome's trace-event JSON, with a thread for each lane and a millisecond for each
/// tick. Within a tick, an event starts after its causes.
pub(crate) fn write_chrome_json(trace: &Trace, out: &mut impl Write) -> io::Result<()> {
    write!(
        out,
        r#"{{"displayTimeUnit":"ms","otherData":{{"truncated":{}}},"traceEvents":["#,
        trace.truncated
    )?;
    for (lane, name) in trace.lanes.iter().enumerate() {
        let comma = if lane == 0 { "" } else { "," };
        write!(
            out,
            "{comma}\n{{\"ph\":\"M\",\"name\":\"thread_name\",\"pid\":1,\"tid\":{},",
            lane + 1
        )?;
        write!(out, r#""args":{{"name":{}}}}}"#, quoted(name))?;
    }
    let steps = steps(trace);
    let mut widths: HashMap<i64, usize> = HashMap::new();
    for (event, step) in trace.events.iter().zip(&steps) {
        let width = widths.entry(event.tick).or_default();
        *width = (*width).max(step + 1);
    }
    let duration = |index: usize| 1000.0 / widths[&trace.events[index].tick] as f64;
    let place = |index: usize| {
        let Event { lane, tick, .. } = trace.events[index];
        let start = tick as f64 * 1000.0 + steps[index] as f64 * duration(index);
        format!(r#""pid":1,"tid":{},"ts":{start:.3}"#, lane + 1)
    };
    for (index, event) in trace.events.iter().enumerate() {
        let (name, site) = caption(trace, &event.action);
        write!(out, ",\n{{\"ph\":\"X\",\"name\":{},{},", quoted(&name), place(index))?;
        write!(out, r#""dur":{:.3},"args":{{"tick":{}"#, duration(index) * 0.9, event.tick)?;
        site.map_or(Ok(()), |site| write!(out, r#","source":{}"#, quoted(site)))?;
        write!(out, "}}}}")?;
        if let Action::Receive { send } = event.action {
            // A message of a split stream has an arrow to each reader.
            let flow = format!(r#""name":"message","cat":"message","id":{index}"#);
            write!(out, ",\n{{\"ph\":\"s\",{flow},{}}}", place(send))?;
            write!(out, ",\n{{\"ph\":\"f\",\"bp\":\"e\",{flow},{}}}", place(index))?;
        }
    }
    writeln!(out, "\n]}}")
}

/// For each event, the length of the longest chain of its causes within its own tick.
fn steps(trace: &Trace) -> Vec<usize> {
    let mut steps: Vec<usize> = Vec::with_capacity(trace.events.len());
    // By tick too, because the outside world is at a different one on each channel.
    let mut latest: HashMap<(usize, i64), usize> = HashMap::new();
    for (index, event) in trace.events.iter().enumerate() {
        let mut causes = [latest.insert((event.lane, event.tick), index), None];
        match event.action {
            Action::Receive { send } => causes[1] = Some(send),
            Action::Spawn { lane } => _ = latest.insert((lane, event.tick), index),
            _ => {}
        }
        let same_tick =
            causes.into_iter().flatten().filter(|cause| trace.events[*cause].tick == event.tick);
        steps.push(same_tick.map(|cause| steps[cause] + 1).max().unwrap_or(0));
    }
    steps
}

fn caption<'a>(trace: &'a Trace, action: &'a Action) -> (String, Option<&'a String>) {
    match action {
        Action::Spawn { lane } => (format!("spawn {}", trace.lanes[*lane]), None),
        Action::Become { name } => (format!("become {name}"), None),
        Action::Send { text, site } => (format!("send {text}"), site.as_ref()),
        Action::Receive { send } => {
            (caption(trace, &trace.events[*send].action).0.replacen("send", "receive", 1), None)
        }
        Action::End => ("end".to_owned(), None),
    }
}

fn quoted(text: &str) -> String {
    let escape = |c: char| match c {
        '"' | '\\' | ..' ' => format!("\\u{:04x}", u32::from(c)),
        _ => c.to_string(),
    };
    format!("\"{}\"", text.chars().map(escape).collect::<String>())
}
