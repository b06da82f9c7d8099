//! The first worker's loop, which runs processes and conversations in turn until the run is over.

use super::conversation::{Conversation, Phase};
use super::input::Place;
use super::overdue::Promise;
use super::precedence::{FaultRank, PendingFault, RankedFault};
use super::stalls::Stalls;
use super::{Broken, Context, Stop};
use crate::fault::{Fault, Status};
use crate::parallel::Sleep;
use crate::system::OutputMonitor;
use crate::worker::{Awaited, FrameRef, Pause};
use std::time::{Duration, Instant};

const STEPS_PER_TURN: usize = 4096;
/// While the program computes, finished output is held back for no longer than this.
const FLUSH_INTERVAL: Duration = Duration::from_millis(20);

pub(super) struct Driver<'a> {
    pub context: Context<'a>,
    /// The provided channel is first, then the used ones, then channels sent as input.
    pub conversations: Vec<Option<Box<Conversation>>>,
    pub top_level: usize,
    vacant: Vec<usize>,
    pub waiting: Vec<Waiting>,
    /// Under `--max-lag`, the output that each top-level conversation waits for.
    promises: Vec<Option<Promise>>,
    /// What the program sent on channels that it got as input, by where they stood in it.
    asides: Vec<(Place, Vec<u8>)>,
    /// The fault of a conversation.
    pub pending: Option<PendingFault>,
    pub stalls: Stalls,
    last_flush: Instant,
    /// For each top-level conversation, unless its output is closed or not worth completing.
    pub output_monitors: Vec<Option<OutputMonitor>>,
    /// When to stop waiting for the providers of the abandoned channels, once all conversations are done.
    pub final_deadline: Option<Instant>,
    pub surplus_warnings: Vec<String>,
    /// While the program computes, when the last message of each output is next delimited.
    delimiter_deadline: Instant,
}

/// A conversation that waits for a read, for the wall clock, or for the first of the two.
pub(super) struct Waiting {
    pub index: usize,
    pub reads: bool,
    until: Option<Instant>,
}

/// Ends the run, with or without a fault.
pub(super) type Flow<T = ()> = Result<T, Option<Fault>>;

impl<'a> Driver<'a> {
    pub fn new(context: Context<'a>, output_monitors: Vec<Option<OutputMonitor>>) -> Driver<'a> {
        Driver {
            top_level: context.started.len(),
            promises: context.started.iter().map(|_| None).collect(),
            context,
            conversations: Vec::new(),
            vacant: Vec::new(),
            waiting: Vec::new(),
            asides: Vec::new(),
            pending: None,
            stalls: Stalls::new(),
            last_flush: Instant::now(),
            output_monitors,
            final_deadline: None,
            surplus_warnings: Vec::new(),
            delimiter_deadline: Instant::now() + FLUSH_INTERVAL,
        }
    }

    pub fn run(&mut self) -> Option<Fault> {
        self.schedule_started();
        let fault = loop {
            if let Err(fault) = self.turn() {
                break fault;
            }
        };
        self.each_top_level().for_each(|conversation| conversation.sink.finish());
        let unwritten = self.flush().err().flatten();
        fault.or(unwritten)
    }

    /// What was printed to memory, for the provided channel and then each used one.
    pub fn captured(&mut self) -> Vec<Vec<u8>> {
        self.each_top_level().map(|top| top.sink.take_captured()).collect()
    }

    /// What the outputs have to say at the end.
    pub fn warnings(&mut self) -> Vec<String> {
        let mut warnings =
            Vec::from_iter(self.iter_top_level().filter_map(|top| top.sink.warning()));
        warnings.append(&mut self.surplus_warnings);
        warnings
    }

    /// What the program sent on the channels of its input, a line for each, in their order there.
    pub fn asides(&mut self) -> Vec<u8> {
        // A fault ends the run in the middle of its conversations.
        for open in self.conversations.iter_mut().flatten() {
            self.asides.extend(aside_of(open));
        }
        self.asides.sort();
        self.asides.drain(..).flat_map(|(_, text)| text).collect()
    }

    fn turn(&mut self) -> Flow {
        match self.context.member.work() {
            Pause::Proxy(frame) => self.talk(frame.slot(0).get() as usize)?,
            Pause::SliceEnded => {
                self.resume_waiting();
                if self.last_flush.elapsed() > FLUSH_INTERVAL {
                    self.flush()?;
                }
                self.delimit_messages_if_due()?;
                self.watch_silence();
                if let Some(standstill) = &mut self.context.watch.standstill {
                    standstill.check(&self.context.member.worker)?;
                }
                self.inspect_if_due()?;
            }
            Pause::NothingReady => self.idle()?,
        }
        self.check_for_end()
    }

    pub fn talk(&mut self, index: usize) -> Flow {
        let Some(conversation) = &mut self.conversations[index] else { return Ok(()) };
        let frame = conversation.frame.expect("a scheduled conversation has a frame");
        if conversation.phase != Phase::Done {
            frame.awaits.set(Awaited::Message);
        }
        let mut steps = 0;
        let stop = (0..STEPS_PER_TURN).try_for_each(|_| {
            steps += 1;
            conversation.step(&mut self.context)
        });
        if self.context.max_lag.is_some() && index < self.top_level {
            let is_waiting = matches!(stop, Err(Stop::Wait(_) | Stop::Demand(_) | Stop::Input(_)));
            self.promises[index] = conversation.promise(&self.context).filter(|_| is_waiting);
        }
        let worker = &mut self.context.member.worker;
        worker.fuel -= 10 * steps;
        let stop = stop.err().unwrap_or(Stop::Yield);
        frame.awaits.update(|awaited| match stop {
            Stop::Demand(_) => Awaited::Demand,
            Stop::Input(_) => Awaited::Input,
            Stop::Stuck | Stop::Done | Stop::Fault(_) if awaited != Awaited::PastUntil => {
                Awaited::Stuck
            }
            _ => awaited,
        });
        match stop {
            Stop::Wait(channel) | Stop::Demand(channel) => {
                channel.park(frame).into_iter().for_each(|peer| worker.ready.push(peer))
            }
            Stop::Input(until) => self.waiting.push(Waiting { index, reads: true, until }),
            Stop::Sleep(until) => {
                self.waiting.push(Waiting { index, reads: false, until: Some(until) })
            }
            Stop::Yield => worker.ready.backlog.frames.push_back(frame),
            Stop::OutputClosed => {
                worker.ready.backlog.frames.push_back(frame);
                self.handle_closed_output(index)?;
            }
            Stop::Stuck => self.stalls.has_stuck_conversation = true,
            Stop::Done => self.retire(index),
            Stop::Fault(fault) => self.fail_conversation(index, frame, fault),
            Stop::Abort(fault) => return Err(fault),
        }
        self.schedule_started();
        Ok(())
    }

    fn fail_conversation(&mut self, index: usize, frame: FrameRef, fault: Fault) {
        let conversation = self.conversations[index].as_mut().expect("it has just run");
        if conversation.phase == Phase::Talking && fault.status == Status::BadInput {
            conversation.abandon_client_channel(&mut self.context);
        }
        conversation.sink.finish();
        conversation.phase = Phase::Done;
        conversation.has_failed = true;
        let rank =
            if conversation.is_main { FaultRank::AwaitedInput } else { FaultRank::UnawaitedInput };
        let ranked = RankedFault { rank, tick: conversation.endpoint.clock, fault };
        self.stalls.faulty.push((frame, ranked.clone()));
        self.stalls.has_stuck_conversation = true;
        match &mut self.pending {
            Some(pending) if pending.ranked <= ranked => {}
            Some(pending) => pending.ranked = ranked,
            None => self.pending = Some(PendingFault::new(ranked, &self.context)),
        }
    }

    pub fn schedule_started(&mut self) {
        for conversation in self.context.started.drain(..) {
            let index = self.vacant.pop().unwrap_or_else(|| {
                self.conversations.push(None);
                self.conversations.len() - 1
            });
            let frame = conversation.frame.expect("only dry runs have no frame");
            frame.slot(0).set(index as i64);
            self.context.member.worker.ready.push(frame);
            self.conversations[index] = Some(Box::new(conversation));
        }
    }

    pub fn retire(&mut self, index: usize) {
        let slot = &mut self.conversations[index];
        let Some(conversation) = slot else { return };
        // A frame that still provides an open channel must stay where that channel points.
        if let Some(frame) = conversation.frame.take_if(|frame| frame.provided.get().is_none()) {
            // SAFETY: it is running, no channel refers to it, and this was its last handle.
            unsafe { frame.free(&mut self.context.member.worker.heap) };
        }
        if conversation.feed.group_place().is_some() {
            self.asides.extend(aside_of(conversation));
            *slot = None;
            self.vacant.push(index);
        }
    }

    /// Schedules the conversations whose read may have finished or whose time has come.
    fn resume_waiting(&mut self) {
        let was_woken = std::mem::take(&mut self.context.member.was_woken);
        let is_over = |waiting: &mut Waiting| {
            waiting.reads && was_woken || waiting.until.is_some_and(|until| until <= Instant::now())
        };
        for Waiting { index, .. } in self.waiting.extract_if(.., is_over) {
            let frame = self.conversations[index].as_ref().and_then(|waiting| waiting.frame);
            frame.into_iter().for_each(|frame| self.context.member.worker.ready.push(frame));
        }
    }

    fn idle(&mut self) -> Flow {
        if !self.context.member.spin() {
            self.flush()?;
            let needs_delimiter = self.each_top_level().any(|top| top.sink.needs_delimiter());
            let deadlines =
                [self.next_inspection(), needs_delimiter.then_some(self.delimiter_deadline)];
            let is_quiet = self.sleep(true, deadlines.into_iter().flatten().min());
            if !is_quiet {
                self.inspect_if_due()?;
                self.delimit_messages_if_due()?;
            } else if !self.has_work() && self.inspect_at_rest()? {
                self.delimit_messages(|_, _| true)?;
                self.sleep(false, self.postponed_inspection());
            }
        }
        self.resume_waiting();
        Ok(())
    }

    /// Lets the reader of each selected output act on its last message before the next one comes. That is left
    /// to the final line end if the run is about to fail.
    fn delimit_messages(&mut self, is_selected: fn(&Conversation, &Context) -> bool) -> Flow {
        self.delimiter_deadline = Instant::now() + FLUSH_INTERVAL;
        if self.pending_faults().next().is_some() {
            return Ok(());
        }
        for top in self.conversations[..self.top_level].iter_mut().flatten() {
            if top.sink.needs_delimiter() && is_selected(top, &self.context) {
                top.sink.write_delimiter();
            }
        }
        self.flush()
    }

    fn delimit_messages_if_due(&mut self) -> Flow {
        if Instant::now() < self.delimiter_deadline {
            return Ok(());
        }
        self.delimit_messages(|top, context| top.may_show(context) && !context.member.has_halted())
    }

    fn has_work(&self) -> bool {
        let member = &self.context.member;
        member.was_woken || !member.worker.ready.is_empty()
    }

    /// Sleeps until there is something to do, and tells whether all workers are idle.
    fn sleep(&mut self, until_quiet: bool, inspection: Option<Instant>) -> bool {
        let timers = self.waiting.iter().filter_map(|waiting| waiting.until);
        let promises = self.promises.iter().flatten().map(Promise::deadline);
        let pending_faults = self.pending_faults().filter_map(PendingFault::deadline);
        let limits = pending_faults.chain(self.final_deadline).chain(inspection);
        let deadline = timers.chain(promises).chain(limits).min();
        self.context.member.sleep(Sleep { until_quiet, deadline })
    }

    fn pending_faults(&self) -> impl Iterator<Item = &PendingFault> {
        self.pending.iter().chain(&self.stalls.failure)
    }

    /// Returns the fault with the highest precedence so far.
    pub fn select_fault(&self) -> Option<&RankedFault> {
        let pending = self.pending_faults().map(|pending| &pending.ranked);
        pending.chain(&self.stalls.awaited_input_fault).min()
    }

    /// The fault that the run ends with, if it ends now.
    pub fn worst_fault(&self) -> Option<Fault> {
        self.select_fault().map(|ranked| ranked.fault.clone())
    }

    /// Tells the watch if time passes while no message is due on the provided channel.
    fn watch_silence(&mut self) {
        let (watch, worker) = (&self.context.watch, &self.context.member.worker);
        let is_silent = |main: &Conversation| main.is_open_ended || main.phase == Phase::Done;
        if watch.stops_endless_runs()
            && self.conversations[0].as_deref().is_some_and(is_silent)
            && !self.all_done()
        {
            let frames = &worker.ready.backlog.frames;
            let clocks = frames.front().into_iter().chain(frames.back());
            if let Some(clock) = clocks.filter_map(|frame| worker.clock_of(*frame)).max() {
                self.context.watch.note_silent_slice(clock);
            }
        }
    }

    pub fn all_done(&self) -> bool {
        let is_done = |slot: &Option<Box<Conversation>>| {
            slot.as_ref().is_none_or(|top| top.phase == Phase::Done)
        };
        self.conversations.len() - self.vacant.len() == self.top_level
            && self.conversations[..self.top_level].iter().all(is_done)
    }

    pub fn check_for_end(&mut self) -> Flow {
        let context = &mut self.context;
        let is_overdue = |promise: &&Promise| promise.deadline() <= Instant::now();
        if let Some(fault) = context.member.fatal.take() {
            return Err(Some(fault));
        } else if let Some(fault) = context.member.worker.settings.memory.exhaustion() {
            return Err(Some(fault));
        } else if context.interrupt.as_ref().is_some_and(|interrupt| interrupt.is_requested()) {
            return Err(None);
        } else if let Some(promise) = self.promises.iter().flatten().find(is_overdue) {
            return Err(self.worst_fault().or(Some(promise.fault())));
        } else if context.watch.has_been_silent_for_too_long() {
            let talking = self.conversations[0].as_mut().filter(|main| main.phase != Phase::Done);
            talking.into_iter().for_each(|main| main.cut_off(context));
            return Err(self.pending.take().map(|pending| pending.ranked.fault));
        } else if !self.all_done() {
            return self.check_fault_timeout();
        } else if self.awaits_abandoned_providers() {
            return Ok(());
        }
        let context = &mut self.context;
        let goes_on = match context.left_open {
            _ if self.pending.is_some() => false,
            true => context.settling.goes_on(),
            // Under stress the last portals get to finish, so that every block can be accounted for.
            false => context.member.worker.settings.stress.is_some(),
        };
        if goes_on { Ok(()) } else { Err(self.conclude()) }
    }

    pub fn get_main(&self) -> &Conversation {
        self.conversations[0].as_deref().expect("a top-level conversation is never removed")
    }

    pub fn iter_top_level(&self) -> impl Iterator<Item = &Conversation> {
        self.conversations[..self.top_level].iter().flatten().map(Box::as_ref)
    }

    pub fn each_top_level(&mut self) -> impl Iterator<Item = &mut Box<Conversation>> {
        self.conversations[..self.top_level].iter_mut().flatten()
    }

    /// Flushes every output, even if an earlier one fails.
    pub fn flush(&mut self) -> Flow {
        self.last_flush = Instant::now();
        let (mut write_fault, mut result) = (None, Ok(()));
        for index in 0..self.top_level {
            let Some(conversation) = &mut self.conversations[index] else { continue };
            match conversation.sink.flush() {
                Ok(()) => {}
                Err(Broken::ClosedPipe) => result = self.handle_closed_output(index),
                Err(Broken::Failed(fault)) => write_fault = write_fault.or(Some(fault)),
            }
        }
        write_fault.map_or(result, |fault| Err(Some(fault)))
    }
}

/// Takes what the program has sent on a channel that it got as input, with that channel's place.
fn aside_of(conversation: &mut Conversation) -> Option<(Place, Vec<u8>)> {
    let place = conversation.feed.group_place()?;
    conversation.sink.finish();
    Some((place, conversation.sink.take_captured())).filter(|(_, text)| !text.is_empty())
}
