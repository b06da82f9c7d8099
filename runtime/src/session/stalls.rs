//! Finds out why output does not come, and acts on it: enlarges a queue, reports the failure of a
//! process, or ends a conversation that waits in vain.

use super::Context;
use super::conversation::{Conversation, Phase};
use super::driver::{Driver, Flow};
use super::precedence::{FaultRank, PendingFault, RankedFault};
use crate::fault::Fault;
use crate::parallel::{Chain, Outside, Waits};
use crate::worker::{Awaited, FrameRef, Kind};
use std::time::{Duration, Instant};

/// The time between two inspections of a busy program.
const INTERVAL: Duration = Duration::from_millis(20);
/// After an inspection that found nothing, the next waits for this many times as long as it took.
const BACKOFF: u32 = 32;
/// How long live input may be silent once `--until` has ended all output. It is read on only to tell
/// `-` from `...`, and to find errors.
pub(super) const GRACE: Duration = Duration::from_millis(500);

pub(super) struct Stalls {
    /// The fault of a process that some output waits for.
    pub failure: Option<PendingFault>,
    /// Whether a queue has had to grow because of it.
    has_outlived_failure: bool,
    pub has_stuck_conversation: bool,
    /// The frames of the conversations that have met a fault, each with that fault.
    pub faulty: Vec<(FrameRef, RankedFault)>,
    /// The one of those faults that some output waited for at the last inspection.
    pub awaited_input_fault: Option<RankedFault>,
    /// Whether all conversations are done, and no provider of an abandoned channel can continue.
    pub are_abandoned_providers_idle: bool,
    last_inspection: Instant,
    not_before: Instant,
    /// Whether an inspection at rest had to be put off.
    is_postponed: bool,
    /// Since when `--until` has left nothing to show.
    over_since: Option<Instant>,
}

impl Stalls {
    pub fn new() -> Stalls {
        let now = Instant::now();
        Stalls {
            failure: None,
            has_outlived_failure: false,
            has_stuck_conversation: false,
            faulty: Vec::new(),
            awaited_input_fault: None,
            are_abandoned_providers_idle: false,
            last_inspection: now,
            not_before: now,
            is_postponed: false,
            over_since: None,
        }
    }
}

/// What one inspection saw.
#[derive(Default)]
pub(super) struct Findings {
    is_quiet: bool,
    has_sleepers: bool,
    has_relieved: bool,
    failure: Option<RankedFault>,
    input_fault: Option<RankedFault>,
    /// Whether the provider of some abandoned channel can still run.
    has_busy_provider: bool,
    /// Whether a full queue stands between that failure and the output.
    is_failure_behind_queue: bool,
    /// The conversations whose next message would come after `--until`.
    past_until: Vec<usize>,
    /// Those that wait for a channel whose input has ended with `-`.
    abandoned: Vec<usize>,
    /// Those whose sinks are ready, each with its chain of waits.
    pub chains: Vec<(usize, Chain)>,
}

impl Driver<'_> {
    /// Only input, a split, or something that has stopped for good can hold up output for ever.
    fn may_be_stalled(&self) -> bool {
        self.stalls.has_stuck_conversation
            || self.context.description.appendix.has_splits
            || self.context.left_open
            || self.context.member.has_halted()
            || self.waiting.iter().any(|waiting| waiting.reads)
    }

    /// When a busy program is next inspected.
    pub fn next_inspection(&self) -> Option<Instant> {
        let Stalls { last_inspection, not_before, .. } = self.stalls;
        self.may_be_stalled().then(|| not_before.max(last_inspection + INTERVAL))
    }

    /// When a program at rest is next inspected.
    pub fn postponed_inspection(&self) -> Option<Instant> {
        let postponed = self.stalls.is_postponed.then_some(self.stalls.not_before);
        postponed.or_else(|| self.end_of_grace())
    }

    pub fn inspect_if_due(&mut self) -> Flow {
        if self.next_inspection().is_some_and(|due| due <= Instant::now()) {
            self.inspect()?;
        }
        Ok(())
    }

    /// Runs when no process can. Tells whether there is nothing to do but wait.
    pub fn inspect_at_rest(&mut self) -> Flow<bool> {
        let is_waiting = !self.waiting.is_empty();
        self.stalls.is_postponed = is_waiting && Instant::now() < self.stalls.not_before;
        if self.stalls.is_postponed || is_waiting && !self.may_be_stalled() {
            return Ok(true);
        }
        let findings = self.inspect()?;
        if !findings.is_quiet || !self.context.member.worker.ready.is_empty() {
            return Ok(false);
        } else if is_waiting || findings.has_sleepers {
            self.check_for_end()?;
            return Ok(true);
        }
        match self.fault_at_rest(&findings) {
            // That was due before the fault, and would have been done if the faulty input had come later.
            Some(_) if self.give_up_nested(&findings.abandoned)? => Ok(false),
            Some(fault) if self.select_fault().is_some_and(RankedFault::is_awaited) => {
                Err(Some(fault))
            }
            _ => self.end_conversations(&findings.past_until).map(|()| false),
        }
    }

    /// The fault that keeps the output from coming, now that no process can run.
    pub fn fault_at_rest(&mut self, findings: &Findings) -> Option<Fault> {
        self.stalls.failure.take_if(|_| findings.failure.is_none());
        self.worst_fault()
    }

    pub fn inspect(&mut self) -> Flow<Findings> {
        // Enlarging a queue may be what runs out of memory.
        self.flush()?;
        let start = Instant::now();
        let (mut outside, mut asking) = (Outside::default(), Vec::new());
        for (index, conversation) in talking(&self.conversations) {
            let frame = conversation.frame.expect("a conversation has a frame until it is done");
            if conversation.phase == Phase::Talking || conversation.phase == Phase::Stopped {
                outside.clients.extend(conversation.client_ends().map(|channel| (channel, frame)));
                outside.parked.extend(conversation.endpoint.wire().map(|wire| (frame, wire)));
                let may_show = || conversation.may_show(&self.context);
                let request = || (index, frame, may_show(), conversation.endpoint.clock);
                asking.extend(conversation.sink.is_ready().then(request));
            }
        }
        let is_main_done = self.get_main().phase == Phase::Done;
        let faulty = &self.stalls.faulty;
        let has_run_out = |frame: FrameRef| {
            (frame.kind, frame.awaits.get()) == (Kind::Outside, Awaited::Stuck)
                && faulty.iter().all(|(failed, _)| *failed != frame)
        };
        let Context { member, cut_channels, abandoned_channels, .. } = &mut self.context;
        let abandoned_channels = if is_main_done { &abandoned_channels[..] } else { &[] };
        abandoned_channels.iter().for_each(|(channel, _)| member.worker.wake_if_dormant(*channel));
        let findings = Waits::inspect(member, &outside, |waits| {
            let mut findings =
                Findings { has_sleepers: waits.has_sleepers(), ..Findings::default() };
            let was_quiet = waits.is_quiet();
            let chains: Vec<Chain> =
                asking.iter().map(|(_, frame, ..)| waits.follow(*frame)).collect();
            let provider_chains = abandoned_channels.iter();
            let provider_chains: Vec<Chain> =
                provider_chains.map(|(channel, _)| waits.follow_provider(*channel)).collect();
            for ((index, _, may_show, tick), chain) in asking.iter().zip(chains) {
                let is_past_until = match chain.stall {
                    Some(Ok(frame)) => frame.awaits.get() == Awaited::PastUntil,
                    Some(Err(abandoned)) => cut_channels.contains(&abandoned),
                    None => false,
                };
                findings
                    .past_until
                    .extend((is_past_until && !chain.has_full_queue()).then_some(*index));
                let is_abandoned = matches!(chain.stall, Some(Ok(frame)) if has_run_out(frame));
                findings.abandoned.extend(is_abandoned.then_some(*index));
                findings.chains.push((*index, chain));
                if *may_show {
                    findings.serve(waits, chain, *tick, faulty)?;
                }
            }
            for ((_, tick), chain) in abandoned_channels.iter().zip(provider_chains) {
                findings.has_busy_provider |= chain.stall.is_none() || chain.has_full_queue();
                findings.serve(waits, chain, *tick, faulty)?;
            }
            findings.is_quiet = was_quiet && !findings.has_relieved;
            Ok(findings)
        });
        let findings = findings.transpose().map_err(Some)?.unwrap_or_default();
        self.note_failure(&findings);
        if self.all_done() && !findings.has_busy_provider {
            self.stalls.are_abandoned_providers_idle = true;
            self.stalls.failure.take_if(|_| findings.failure.is_none());
        }
        self.stop_reading_if_over(&findings.past_until);
        let end = Instant::now();
        self.stalls.last_inspection = end;
        self.stalls.not_before =
            if findings.has_relieved { end } else { end + (end - start) * BACKOFF };
        Ok(findings)
    }

    fn note_failure(&mut self, findings: &Findings) {
        let stalls = &mut self.stalls;
        stalls.has_outlived_failure |= findings.is_failure_behind_queue;
        stalls.awaited_input_fault.clone_from(&findings.input_fault);
        match (findings.failure.clone(), &mut stalls.failure) {
            (Some(ranked), Some(pending)) => pending.ranked = ranked,
            (Some(ranked), None) => stalls.failure = Some(PendingFault::new(ranked, &self.context)),
            // A message was still on its way between two workers.
            (None, _) if !stalls.has_outlived_failure => stalls.failure = None,
            (None, _) => {}
        }
    }

    /// Gives up on live input that stays silent when `--until` has left nothing to show.
    fn stop_reading_if_over(&mut self, past_until: &[usize]) {
        let context = &self.context;
        let is_past = |(index, conversation): (usize, &Conversation)| {
            context.is_past_until(conversation.endpoint.clock)
                || past_until.binary_search(&index).is_ok()
        };
        let is_over = context.until.is_some()
            && (context.left_open || talking(&self.conversations).any(is_past))
            && talking(&self.conversations).all(|it| is_past(it) || !it.1.may_show(context));
        self.stalls.over_since =
            is_over.then(|| self.stalls.over_since.unwrap_or_else(Instant::now));
        if self.end_of_grace().is_none_or(|end| end > Instant::now()) {
            return;
        }
        for reader in self.waiting.extract_if(.., |waiting| waiting.reads) {
            let conversation = self.conversations[reader.index].as_mut().expect("it is waiting");
            conversation.feed.abandon();
            if conversation.phase == Phase::Talking {
                conversation.cut_off(&mut self.context);
            }
            conversation
                .frame
                .into_iter()
                .for_each(|frame| self.context.member.worker.ready.push(frame));
        }
    }

    fn end_of_grace(&self) -> Option<Instant> {
        let over_since = self.stalls.over_since?;
        let readers = self.waiting.iter().filter(|waiting| waiting.reads);
        let readers = readers.filter_map(|reader| self.conversations[reader.index].as_ref());
        let silent_since = readers
            .map(|it| it.feed.arrival().map_or(over_since, |at| at.max(over_since)))
            .max()?;
        Some(self.context.wall_time_past_until().unwrap_or(silent_since + GRACE))
    }

    /// Leaves the inner channel of the first of these conversations that is in one, and tells whether any is.
    fn give_up_nested(&mut self, indices: &[usize]) -> Flow<bool> {
        let is_nested = |index: &&usize| {
            self.conversations[**index].as_ref().is_some_and(|it| !it.outer.is_empty())
        };
        let Some(&index) = indices.iter().find(is_nested) else { return Ok(false) };
        self.conversations[index].iter_mut().for_each(|it| it.give_up(&mut self.context));
        self.talk(index).map(|()| true)
    }

    /// Nothing can happen any more, so whatever still waits for the program waits in vain.
    pub fn end_conversations(&mut self, past_until: &[usize]) -> Flow {
        let open: Vec<usize> = talking(&self.conversations).map(|(index, _)| index).collect();
        // Only giving up a nested channel lets a conversation go on, and that may help the others.
        let in_time = open.iter().copied().filter(|it| past_until.binary_search(it).is_err());
        if self.give_up_nested(&Vec::from_iter(in_time))? {
            return Ok(());
        }
        let Context { until, has_input_run_out, .. } = self.context;
        let has_cause = until.is_some() || has_input_run_out || self.select_fault().is_some();
        if !has_cause && self.get_main().phase == Phase::Talking {
            let message = "internal error: no process can continue, though no input has ended";
            return Err(Some(Fault::failed(message)));
        }
        for index in open {
            let conversation = self.conversations[index].as_mut().expect("it is open");
            match past_until.binary_search(&index) {
                Ok(_) => conversation.cut_off(&mut self.context),
                Err(_) => conversation.starve(&mut self.context),
            }
            self.retire(index);
        }
        Err(self.conclude())
    }
}

impl Findings {
    /// Does what the chain from a conversation that waits for the program at `tick` calls for.
    fn serve(
        &mut self,
        waits: &mut Waits,
        chain: Chain,
        tick: i64,
        faulty: &[(FrameRef, RankedFault)],
    ) -> Result<(), Fault> {
        let stalled_frame = chain.stall.and_then(Result::ok);
        if let Some((_, ranked)) = faulty.iter().find(|(frame, _)| Some(*frame) == stalled_frame) {
            let ranked = RankedFault { rank: FaultRank::AwaitedInput, ..ranked.clone() };
            self.input_fault = self.input_fault.take().into_iter().chain([ranked]).min();
        } else if let Some(fault) = stalled_frame.and_then(|frame| waits.failure_of(frame)) {
            let ranked =
                RankedFault { rank: FaultRank::AwaitedFailure, tick, fault: fault.clone() };
            self.failure = self.failure.take().into_iter().chain([ranked]).min();
            self.is_failure_behind_queue |= chain.has_full_queue();
        }
        self.has_relieved |= waits.relieve(chain)?;
        Ok(())
    }
}

/// The conversations that are not done, with their indices.
fn talking(
    conversations: &[Option<Box<Conversation>>],
) -> impl Iterator<Item = (usize, &Conversation)> {
    let all =
        conversations.iter().enumerate().filter_map(|(index, it)| Some((index, it.as_deref()?)));
    all.filter(|(_, conversation)| conversation.phase != Phase::Done)
}
