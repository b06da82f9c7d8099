//! Starts an entry of a program, with a conversation on each of its channels, and sees the run through.

use super::conversation::Conversation;
use super::cursor::Cursor;
use super::deliveries::DeliveryLog;
use super::driver::Driver;
use super::endpoint::End;
use super::pace::Pace;
use super::records::Automaton;
use super::watch::Watch;
use super::{Context, Feed, Lag, Settling, Sink, Watched};
use crate::description::{Description, Endpoint, Node, Side};
use crate::fault::Fault;
use crate::message::{Encoding, LAST_TICK, Message};
use crate::parallel::Member;
use crate::program::{Launch, Program};
use crate::system::{Interrupt, Memory, OutputMonitor};
use crate::worker::layout::Class;
use crate::worker::{
    ChannelRef, Counts, Findings, FrameRef, Kind, Metronome, Observer, Settings, Trace,
};
use std::cell::Cell;
use std::collections::HashSet;
use std::sync::Arc;
use std::time::{Duration, Instant};

/// The input and the output of one channel.
pub(crate) type Wiring = (Feed, Box<dyn Sink>);

/// How to run an entry. Most fields are those of [`crate::Run`].
pub(crate) struct Request {
    pub memory: &'static dyn Memory,
    pub until: Option<i64>,
    pub workers: usize,
    pub tick: Option<Duration>,
    pub max_lag: Option<Duration>,
    pub stress: Option<u64>,
    pub watch: usize,
    pub stop_if_endless: bool,
    pub stop_if_stuck: bool,
    pub settle: bool,
    pub count: bool,
    pub trace: usize,
    pub chains: bool,
    pub interrupt: Option<Arc<Interrupt>>,
    /// As in [`Settings`].
    pub call_stack: Option<usize>,
    /// Whether input that is left at the end of the run is an error.
    pub checks_surplus: bool,
    /// For each channel whose output is worth completing after another output has closed, its monitor.
    pub output_monitors: Vec<Option<OutputMonitor>>,
}

/// How a run ended.
pub struct Outcome {
    pub fault: Option<Fault>,
    /// The text of the provided channel, and then of each used one.
    pub captured: Vec<Vec<u8>>,
    /// What the program sent on channels that were part of its input, a line for each.
    pub asides: Vec<u8>,
    /// For each output in which floats were clamped, a sentence that says how many. Also one for each open
    /// pipe whose input was left unused.
    pub warnings: Vec<String>,
    /// From the first step of the process to the last message.
    pub elapsed: Duration,
    pub watched: Watched,
    /// Whether processes were still busy when the time to settle was up.
    pub unsettled: bool,
    pub counts: Option<Counts>,
    pub trace: Option<Trace>,
    /// Where [chains](crate::Run::chains) are followed: for each event of the trace, the one before it on the
    /// chain with the most work.
    pub causes: Vec<Option<usize>>,
    pub lag: Option<Lag>,
}

/// Whether a used channel may need input. Even a channel that the program sends on it may ask for some.
pub(crate) fn takes_input(description: &Description, used: &Endpoint) -> bool {
    Cursor::new(used.session, &[]).may_reach(&description.nodes, |node| {
        node.visible_sender() == Some(Side::Provider) || matches!(node, Node::Channel { .. })
    })
}

/// Whether all that the program can print is on the channel that it provides.
fn has_one_output(description: &Description, Launch { entry, .. }: &Launch) -> bool {
    let start = |endpoint: &Endpoint| Cursor::new(endpoint.session, &[]);
    !start(&entry.provided).client_may_send_channel(&description.nodes)
        && !entry.used.iter().any(|used| start(used).client_may_show(&description.nodes))
}

/// `channels` starts with the provided one.
pub(super) fn start<'a>(
    program: &'a Program,
    launch: &Launch,
    channels: Vec<Wiring>,
    request: Request,
) -> Driver<'a> {
    let description = &*program.description;
    // No clock can pass a later tick.
    let until = request.until.filter(|until| *until < LAST_TICK);
    let observer = Observer::new(request.count, request.trace, request.watch > 0, until)
        .following_chains(request.chains);
    // One observer sees all processes, so they have to share its worker.
    let workers = if observer.is_recording() { 1 } else { request.workers };
    let metronome = request.tick.map(|period| Metronome { start: Instant::now(), period });
    let (memory, stress) = (request.memory, request.stress);
    // In real time a process must not start late, and a reader of a split must not hold up the others.
    let may_wait_for_demand = metronome.is_none()
        && !description.appendix.has_splits
        && has_one_output(description, launch);
    let settings = Settings {
        memory,
        stress,
        until: until.map(|it| it.max(0)),
        metronome,
        may_wait_for_demand,
        call_stack: request.call_stack,
    };
    let mut member = Member::first(program.description.clone(), settings, workers);
    member.worker.observer = observer;
    let waker = member.waker();
    request.interrupt.iter().for_each(|interrupt| interrupt.attach(&waker));
    let mut started = spawn_entry(&mut member, launch, channels);
    classify_channels(&mut started, description, launch, request.checks_surplus.then_some(workers));

    let mut watch = Watch::new(request.watch, request.stop_if_endless, || {
        let provided = Cursor::new(launch.entry.provided.session, &[]);
        provided.may_reach(&description.nodes, |node| matches!(node, Node::Close))
    });
    watch.standstill = request.stop_if_stuck.then(Default::default);
    let settles = request.settle || request.count || request.trace > 0;
    let context = Context {
        description,
        automaton: Automaton::new(description),
        scout: Cursor::new(0, &[]),
        encoding: Encoding::of(description),
        member,
        waker,
        until,
        pace: metronome.map(Pace::new),
        max_lag: request.max_lag,
        started,
        dry_runs: Vec::new(),
        left_open: false,
        cut_channels: HashSet::default(),
        abandoned_channels: Vec::new(),
        has_input_run_out: false,
        checks_surplus: request.checks_surplus,
        trace_capacity: request.trace as u64,
        file_read_count: Cell::new(0),
        interrupt: request.interrupt,
        shown: 0,
        latest_shown: 0,
        watch,
        settling: if settles { Settling::Wanted } else { Settling::Unwanted },
    };
    Driver::new(context, request.output_monitors)
}

/// Records which top-level conversations have input and output. If several have input, each gets a log for
/// `logged_workers` workers, unless that is `None`.
fn classify_channels(
    conversations: &mut [Conversation],
    description: &Description,
    launch: &Launch,
    logged_workers: Option<usize>,
) {
    let mut inputs = Vec::new();
    for (conversation, endpoint) in conversations.iter_mut().zip(launch.entry.endpoints()) {
        let client_sends = conversation.endpoint.cursor.client_may_show(&description.nodes);
        let has_input =
            if conversation.is_main { client_sends } else { takes_input(description, endpoint) };
        conversation.expects_input = has_input || conversation.feed.is_named();
        conversation.has_output = conversation.is_main || client_sends;
        if has_input {
            inputs.push(conversation);
        }
    }
    if inputs.len() > 1 {
        inputs
            .into_iter()
            .for_each(|input| input.deliveries = logged_workers.map(DeliveryLog::new));
    }
}

/// Runs the entry to its end.
pub(crate) fn talk_to(
    program: &Program,
    launch: &Launch,
    channels: Vec<Wiring>,
    request: Request,
) -> Outcome {
    let (mut driver, start) = (start(program, launch, channels, request), Instant::now());
    let fault = driver.run();
    let elapsed = start.elapsed();
    let (captured, asides, warnings) = (driver.captured(), driver.asides(), driver.warnings());
    let Context { mut member, watch, settling, pace, left_open, .. } = driver.context;
    let Findings { counts, trace, causes, missed } =
        std::mem::take(&mut member.worker.observer).finish(member.worker.iteration_count);
    let leaked = member.shut_down().filter(|blocks| *blocks > 0 && fault.is_none() && !left_open);
    let leak = leaked.map(|blocks| Fault::failed(format!("{blocks} blocks were not freed")));
    Outcome {
        fault: fault.or(missed).or(leak),
        captured,
        asides,
        warnings,
        elapsed,
        watched: watch.watched,
        unsettled: settling == Settling::TimedOut,
        counts,
        trace,
        causes,
        lag: pace.map(|pace| pace.lag()),
    }
}

/// Makes the entry's process ready, and gives the conversations around it.
fn spawn_entry(member: &mut Member, launch: &Launch, channels: Vec<Wiring>) -> Vec<Conversation> {
    let (worker, Launch { entry, arguments, .. }) = (&mut member.worker, launch);
    let class = Class::of_frame(launch.slots);
    // SAFETY: the process frees itself, and the first conversation frees its channel.
    let (process, root) = unsafe {
        let process = FrameRef::new(&mut worker.heap, Kind::Process, class, launch.code);
        (process, ChannelRef::new(&mut worker.heap, process))
    };
    process.point.set(launch.point);
    let numbers =
        arguments.iter().copied().chain(launch.is_clocked.then(|| Message::Now(0).encode()));
    numbers.zip(entry.used.len()..).for_each(|(word, slot)| process.slot(slot).set(word));
    worker.observer.start(process, &entry.name);
    worker.ready.push(process);
    member.outside_roots.push(root);

    let converse = |(place, (endpoint, (feed, sink))): (usize, (&Endpoint, _))| {
        // SAFETY: the driver frees it once its conversation is done and its channel closed.
        let proxy = unsafe { worker.new_proxy(Kind::Outside) };
        let end = if place == 0 { End::Client(root) } else { End::Provider(proxy) };
        if let Some(slot) = place.checked_sub(1) {
            // SAFETY: the process is its client, and frees it.
            let used = unsafe { ChannelRef::new(&mut worker.heap, proxy) };
            process.slot(slot).set(used.address() as i64);
        }
        let (cursor, name) = (Cursor::new(endpoint.session, arguments), endpoint.name.as_str());
        let conversation = Conversation::new(end, cursor, 0, name.into(), feed, sink);
        Conversation { frame: Some(proxy), is_main: place == 0, ..conversation }
    };
    entry.endpoints().zip(channels).enumerate().map(converse).collect()
}
