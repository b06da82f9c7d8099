//! A run that goes on only while the host of a library calls it, on that host's thread.
//!
//! Where a command would wait for a read, it returns. A conversation whose output the host is not asking for
//! waits like one that has no input, so the queues behind it grow only if the host's request needs that.

use super::conversation::{Conversation, Ending, Phase};
use super::driver::{Driver, Flow};
use super::latency::OwnTime;
use super::precedence::compute_deadline;
use super::stalls::Findings;
use super::start::{Request, Wiring, start};
use crate::fault::Fault;
use crate::program::{Launch, Program};
use crate::system::Memory;
use crate::worker::{Awaited, FrameRef, Pause};
use std::time::Instant;

/// What fused calls may take of the host's stack, whose size is unknown. Deeper ones go on as processes.
const CALL_STACK_BYTES: usize = 32 << 10;
/// For how many time slices a program runs at the start, to build its network.
const FIRST_SLICES: usize = 8;

/// A channel is known by its place: the provided one, and then the used ones.
pub(crate) struct Hosted<'a> {
    driver: Driver<'a>,
    latency: Option<i64>,
    provided_takes_input: bool,
    /// Once the run is over: its fault, if it had one.
    ending: Option<Option<Fault>>,
    /// When the last call returned, if a fault is pending.
    paused_at: Option<Instant>,
}

/// Why a run has returned to its host.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Progress {
    /// It has done what the host wanted, or is over.
    Done,
    /// Nothing can happen until the host sends or receives, on this channel if one is to blame.
    Waiting(Option<usize>),
    OutOfTime,
}

impl<'a> Hosted<'a> {
    pub fn start(
        program: &'a Program,
        launch: &Launch,
        channels: Vec<Wiring>,
        memory: &'static dyn Memory,
    ) -> Hosted<'a> {
        let request = Request {
            memory,
            until: None,
            workers: 1,
            tick: None,
            max_lag: None,
            stress: None,
            watch: 0,
            stop_if_endless: false,
            stop_if_stuck: false,
            settle: false,
            count: false,
            trace: 0,
            chains: false,
            interrupt: None,
            call_stack: Some(CALL_STACK_BYTES),
            checks_surplus: true,
            output_monitors: Vec::new(),
        };
        let mut driver = start(program, launch, channels, request);
        let (nodes, started) = (&program.description.nodes, &driver.context.started);
        let first_input = started.iter().filter_map(|it| it.endpoint.next_input(nodes)).min();
        let first_output = started[0].endpoint.next_output(nodes, OwnTime::Earliest);
        let latency = first_output.map(|tick| tick - first_input.unwrap_or(0));
        let provided_takes_input = started[0].endpoint.cursor.client_may_show(nodes);
        driver.schedule_started();
        let mut hosted =
            Hosted { driver, latency, provided_takes_input, ending: None, paused_at: None };
        let mut slices = 0;
        hosted.work_while(|pause| {
            slices += usize::from(matches!(pause, Pause::SliceEnded));
            slices < FIRST_SLICES
        });
        hosted
    }

    /// The ticks from the first input, or else from the start, to the first message on the provided channel.
    pub fn latency(&self) -> Option<i64> {
        self.latency
    }

    /// Whether the type of a channel has any message for the host to send.
    pub fn takes_input(&self, channel: usize) -> bool {
        channel > 0 || self.provided_takes_input
    }

    /// The latest tick of the program's next message on a channel.
    pub fn due(&self, channel: usize) -> Option<i64> {
        let conversation = self.conversation(channel).filter(|it| it.phase == Phase::Talking)?;
        conversation.endpoint.next_output(&self.driver.context.description.nodes, OwnTime::Earliest)
    }

    /// What has ended the run, or the input of some channel.
    pub fn fault(&self) -> Result<(), Fault> {
        let of_input = || self.driver.pending.as_ref().and_then(|_| self.driver.worst_fault());
        self.ending.clone().unwrap_or_else(of_input).map_or(Ok(()), Err)
    }

    /// Has a channel's conversation look at its input and its sink again. Gives its frame if it is going to.
    pub fn wake(&mut self, channel: usize) -> Option<FrameRef> {
        let conversation = self.conversation(channel).filter(|it| it.phase != Phase::Done)?;
        let frame = conversation.frame.filter(|it| it.awaits.get() != Awaited::Stuck)?;
        // One that has closed its channel no longer has a wire.
        let wire = (conversation.phase == Phase::Talking).then(|| conversation.endpoint.wire());
        let parked_on = wire.flatten().map(|it| it.0).filter(|it| it.waiter.get() == Some(frame));
        let Driver { context, waiting, .. } = &mut self.driver;
        if let Some(channel) = parked_on {
            context.member.worker.wake(channel);
        } else if let Some(place) = waiting.iter().position(|it| it.index == channel) {
            waiting.swap_remove(place);
            frame.awaits.set(Awaited::Message);
            context.member.worker.ready.push(frame);
        }
        Some(frame)
    }

    /// Gives a channel's conversation one turn, in which it checks and sends what input it can.
    pub fn offer_input(&mut self, channel: usize) {
        if let Some(own) = self.wake(channel) {
            self.work_while(|pause| !matches!(pause, Pause::Proxy(frame) if *frame == own));
            self.check_surplus();
        }
    }

    /// Runs until `is_done`. If it comes to rest first, it looks for the reason, unless `may_rest`.
    pub fn run(
        &mut self,
        deadline: Option<Instant>,
        is_done: impl Fn() -> bool,
        may_rest: impl Fn() -> bool,
    ) -> Result<Progress, Fault> {
        let mut is_late = false;
        while !is_done() && self.ending.is_none() {
            if is_late {
                return Ok(Progress::OutOfTime);
            }
            let is_at_rest = self.work_while(|pause| {
                is_late = matches!(pause, Pause::SliceEnded)
                    && deadline.is_some_and(|deadline| deadline <= Instant::now());
                !is_late && !is_done()
            });
            if is_at_rest && may_rest() {
                break;
            } else if is_at_rest {
                match self.inspect_at_rest() {
                    Ok(Some(progress)) => return progress,
                    Ok(None) => {}
                    Err(fault) => self.end(fault),
                }
            }
        }
        if self.ending.is_none() && self.driver.get_main().phase == Phase::Done {
            self.check_abandoned_providers(deadline)?;
            self.check_surplus();
        }
        self.ending.clone().flatten().map_or(Ok(Progress::Done), Err)
    }

    /// Ends the run with an error if it can produce no more output, and has input that it has not used.
    fn check_surplus(&mut self) {
        let driver = &mut self.driver;
        if self.ending.is_none()
            && driver.get_main().ending == Some(Ending::Starved)
            && !driver.iter_top_level().any(|conversation| conversation.may_show(&driver.context))
            && let Some(fault) = driver.check_surplus()
        {
            self.end(Some(fault));
        }
    }

    /// Lets the program finish the requests of a client whose input has ended, and returns their failure.
    fn check_abandoned_providers(&mut self, deadline: Option<Instant>) -> Result<(), Fault> {
        if self.driver.context.abandoned_channels.is_empty() {
            return Ok(());
        }
        let timeout = compute_deadline(&self.driver.context);
        let deadline = deadline.map_or(timeout, |deadline| deadline.min(timeout));
        while self.work_while(|_| Instant::now() < deadline) {
            match self.inspect_for_fault() {
                Ok(None) => continue,
                Ok(Some((_, Some(fault)))) if self.driver.stalls.failure.is_some() => {
                    return Err(fault);
                }
                Ok(Some(_)) => {}
                Err(fault) => self.end(fault),
            }
            return Ok(());
        }
        if timeout <= Instant::now() {
            self.driver.context.abandoned_channels.clear();
        }
        Ok(())
    }

    /// Ends the run, for a host that has no more to say. Whatever still waits for the program waits in vain.
    pub fn give_up(&mut self) {
        if let Err(fault) = self.driver.end_conversations(&[]) {
            self.end(fault);
        }
    }

    fn conversation(&self, channel: usize) -> Option<&Conversation> {
        self.driver.conversations[channel].as_deref().filter(|_| self.ending.is_none())
    }

    /// Asks `goes_on` after each turn. Tells whether the program has come to rest.
    fn work_while(&mut self, mut goes_on: impl FnMut(&Pause) -> bool) -> bool {
        let driver = &mut self.driver;
        driver.context.member.worker.claim_stack();
        if let Some(since) = self.paused_at.take() {
            let pending = driver.pending.iter_mut().chain(&mut driver.stalls.failure);
            pending.for_each(|fault| fault.allow_for(since.elapsed()));
        }
        let result = (|| loop {
            let pause = driver.context.member.work();
            match pause {
                Pause::Proxy(frame) => driver.talk(frame.slot(0).get() as usize)?,
                Pause::SliceEnded => driver.inspect_if_due()?,
                Pause::NothingReady => return Ok(true),
            }
            driver.check_for_end()?;
            if !goes_on(&pause) {
                return Ok(false);
            }
        })();
        self.paused_at = driver.worst_fault().map(|_| Instant::now());
        result.unwrap_or_else(|fault| {
            self.end(fault);
            false
        })
    }

    /// Inspects an idle program, and returns the fault that blocks it. Returns `None` if it can continue.
    fn inspect_for_fault(&mut self) -> Flow<Option<(Findings, Option<Fault>)>> {
        let findings = self.driver.inspect()?;
        if !self.driver.context.member.worker.ready.is_empty() {
            return Ok(None);
        }
        let fault = self.driver.fault_at_rest(&findings);
        if self.driver.all_done() {
            return Err(self.driver.conclude());
        }
        Ok(Some((findings, fault)))
    }

    /// Gives nothing if it has found a way to go on.
    fn inspect_at_rest(&mut self) -> Flow<Option<Result<Progress, Fault>>> {
        let findings = match self.inspect_for_fault()? {
            None => return Ok(None),
            Some((_, Some(fault))) => return Ok(Some(Err(fault))),
            Some((findings, None)) => findings,
        };
        let driver = &mut self.driver;
        let mut awaited = None;
        for &(index, chain) in findings.chains.iter().filter(|it| it.0 < driver.top_level) {
            match chain.stall {
                Some(Ok(frame)) if frame.awaits.get() == Awaited::Input => {
                    awaited = awaited.or(Some(frame.slot(0).get() as usize));
                }
                // What it waits for has stopped for good.
                Some(_) if !chain.has_full_queue() => {
                    let conversation = driver.conversations[index].as_mut().expect("it is open");
                    conversation.starve(&mut driver.context);
                    return driver.talk(index).map(|()| None);
                }
                _ => {}
            }
        }
        Ok(Some(Ok(Progress::Waiting(awaited))))
    }

    fn end(&mut self, fault: Option<Fault>) {
        self.driver.conversations.iter_mut().flatten().for_each(|it| it.sink.finish());
        self.ending = Some(fault);
    }
}
