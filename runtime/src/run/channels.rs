//! Gives each channel of a run its input and its output.

use super::Run;
use crate::description::{Entry, Side, Tables};
use crate::fault::Fault;
use crate::formats::{Flow, Format, Input, Outlet, Output, Reading, Screens};
use crate::session::{Feed, Sink, Wiring, takes_input};
use crate::system::OutputMonitor;
use std::sync::Arc;

/// A pair for the provided channel, and then for each used one. No file is emptied before all inputs are open.
///
/// The monitor of each output is appended to `monitors`.
pub(super) fn open(
    tables: &Arc<Tables>,
    entry: &Entry,
    run: &mut Run,
    monitors: &mut Vec<Option<OutputMonitor>>,
) -> Result<Vec<Wiring>, Fault> {
    let feeds = open_inputs(tables, entry, run)?;
    let sinks = open_outputs(tables, entry, run, &mut Screens::default(), monitors)?;
    Ok(feeds.into_iter().zip(sinks).collect())
}

fn open_inputs(tables: &Arc<Tables>, entry: &Entry, run: &mut Run) -> Result<Vec<Feed>, Fault> {
    let flows = flows(tables, entry, Side::Client, Side::Provider);
    let given = by_endpoint(entry, std::mem::take(&mut run.inputs))?;
    let is_named: Vec<bool> =
        given.iter().map(|input| input.as_ref().is_some_and(|it| !it.is_stdin())).collect();
    let inputs = assign_inputs(tables, entry, given, run.input.take())?;
    let is_standard = |place: usize| {
        inputs[place].is_some() && !is_named[place] && flows[place].may_have_messages()
    };
    let formats = formats(entry, run.read, &run.reads, is_standard, |place| is_named[place])?;
    run.input_options.check(&Vec::from_iter(flows.iter().zip(formats.iter().copied())))?;
    let reading = &Reading {
        style: run.style,
        options: &run.input_options,
        has_csv_input: formats.contains(&Format::Csv),
        chunk_bytes: run.chunk_bytes.get(),
    };
    let channels = inputs.into_iter().zip(flows).zip(formats);
    channels.map(|((input, flow), format)| format.feed(input, flow, reading)).collect()
}

fn open_outputs(
    tables: &Arc<Tables>,
    entry: &Entry,
    run: &mut Run,
    screens: &mut Screens,
    monitors: &mut Vec<Option<OutputMonitor>>,
) -> Result<Vec<Box<dyn Sink>>, Fault> {
    let flows = flows(tables, entry, Side::Provider, Side::Client);
    let given = by_endpoint(entry, std::mem::take(&mut run.outputs))?;
    let is_standard =
        |place: usize| matches!((place, &given[place]), (0, None) | (_, Some(Output::Stdout)));
    let formats =
        formats(entry, run.write, &run.writes, is_standard, |place| given[place].is_some())?;
    formats.iter().zip(&flows).try_for_each(|(format, flow)| format.check_output(flow))?;
    let open = |(place, (given, flow)): (usize, (Option<Output>, Flow))| {
        let output = given.unwrap_or_else(|| match (place, &run.output) {
            (1.., Output::Stdout) => Output::Stderr,
            (_, output) => output.clone(),
        });
        let mut outlet = Outlet::open(output, &run.interrupt, screens)?;
        monitors.push(outlet.monitor.take());
        Ok(formats[place].sink(outlet, flow, run.style))
    };
    given.into_iter().zip(flows).enumerate().map(open).collect()
}

/// What these sides send on the provided channel, and on each used one.
fn flows(tables: &Arc<Tables>, entry: &Entry, on_provided: Side, on_used: Side) -> Vec<Flow> {
    let senders = std::iter::once(on_provided).chain(std::iter::repeat(on_used));
    entry
        .endpoints()
        .zip(senders)
        .map(|(endpoint, sender)| Flow::new(tables, endpoint, sender))
        .collect()
}

/// The format of each channel. `general` is for the standard stream, and rather than have no
/// effect, for the channels that have a file.
fn formats(
    entry: &Entry,
    general: Format,
    single: &[(String, Format)],
    is_standard: impl Fn(usize) -> bool,
    has_file: impl Fn(usize) -> bool,
) -> Result<Vec<Format>, Fault> {
    let single = by_endpoint(entry, single.to_vec())?;
    let has_standard = (0..single.len()).any(&is_standard);
    let is_general = |place| if has_standard { is_standard(place) } else { has_file(place) };
    let format = |place: usize| single[place].or(is_general(place).then_some(general));
    Ok((0..single.len()).map(|place| format(place).unwrap_or_default()).collect())
}

/// Sorts what was given for named channels by session.
fn by_endpoint<T>(entry: &Entry, given: Vec<(String, T)>) -> Result<Vec<Option<T>>, Fault> {
    let mut sorted: Vec<Option<T>> = entry.endpoints().map(|_| None).collect();
    for (name, item) in given {
        let Some(place) = entry.endpoints().position(|endpoint| endpoint.name == name) else {
            return Err(entry.lacks_channel(&name));
        };
        if sorted[place].replace(item).is_some() {
            return Err(Fault::bad_input(format!("channel `{name}` is given twice")));
        }
    }
    Ok(sorted)
}

/// `default` goes to the used channel that has no other input, or else to the provided one.
fn assign_inputs(
    tables: &Tables,
    entry: &Entry,
    mut inputs: Vec<Option<Input>>,
    default: Option<Input>,
) -> Result<Vec<Option<Input>>, Fault> {
    let unfed = || (1..inputs.len()).filter(|place| inputs[*place].is_none());
    let mut hungry = unfed().filter(|place| takes_input(tables, &entry.used[place - 1]));
    let (first, second) = (hungry.next(), hungry.next());
    let stdin_is_taken = inputs.iter().flatten().any(Input::is_stdin);
    if let Some(starved) = if stdin_is_taken { first } else { second } {
        let name = &entry.used[starved - 1].name;
        let problem = format!("standard input can feed only one channel; add `--in {name}=FILE`");
        return Err(Fault::bad_input(problem));
    }
    let place = first.or(unfed().next()).unwrap_or(0);
    if inputs[place].is_none() && !stdin_is_taken {
        inputs[place] = default;
    }
    Ok(inputs)
}
