//! Finds the input that a finished run has not used.
//!
//! A message is *surplus* in three cases:
//!
//! 1. It is still in its source.
//! 2. It was sent, but no process received it. Fused code runs a process only on demand, so a message
//!    earlier than the end of every other input is exempt: an eager schedule would have received it.
//! 3. Another input has ended, and its tick is no earlier than that of the output that never came. A process
//!    may have received it, but it cannot have affected any output.
//!
//! Surplus is an error only in an input that ends. A pipe is read for a bounded time to find out.

use super::conversation::{Conversation, Ending, Phase};
use super::deliveries::{MessageCounts, MessageKind, SurplusCriteria};
use super::driver::Driver;
use super::endpoint::End;
use super::input::Extent;
use super::stalls::GRACE;
use super::{Content, Context, Expected, Stop};
use crate::description::Side;
use crate::fault::Fault;
use crate::parallel::{Outside, Sleep, Waits};
use std::rc::Rc;
use std::time::{Duration, Instant};

/// A pipe that has not ended after this time, or has been silent for [`GRACE`], counts as live.
const PIPE_TIMEOUT: Duration = Duration::from_secs(2);
/// Bounds the look-ahead on a type that takes steps for ever without input.
const MAX_LOOKAHEAD_STEPS: usize = 1 << 20;

/// The input that ended at the earliest tick, of those other than the one that is checked.
struct EndedInput {
    channel: Rc<str>,
    tick: i64,
}

/// Checks the input of one top-level conversation.
struct SurplusCheck<'a, 'b> {
    conversation: &'a mut Conversation,
    context: &'a mut Context<'b>,
    /// `None` unless the input is a pipe.
    pipe_deadline: Option<Instant>,
}

impl Driver<'_> {
    /// Returns the error for the first channel with surplus input. Call it once all output has been written.
    pub fn check_surplus(&mut self) -> Option<Fault> {
        let is_cut_off = self.get_main().ending == Some(Ending::CutOff);
        if !self.context.checks_surplus || is_cut_off {
            return None;
        }
        let output_horizon = self.compute_output_horizon();
        // The look-ahead on one channel must not affect the criteria for the next.
        let ended_inputs = Vec::from_iter((0..self.top_level).map(|it| self.find_ended_input(it)));
        for (index, ended_input) in ended_inputs.into_iter().enumerate() {
            let conversation = self.conversations[index].as_mut().expect("it is top-level");
            let pipe_deadline = match conversation.feed.get_extent() {
                _ if !conversation.expects_input => continue,
                Extent::Finite => None,
                Extent::Unknown if self.context.pace.is_none() => {
                    Some(Instant::now() + PIPE_TIMEOUT)
                }
                Extent::Unknown | Extent::Unbounded => continue,
            };
            let mut check =
                SurplusCheck { conversation, context: &mut self.context, pipe_deadline };
            let Some(fault) = check.find_surplus(ended_input, output_horizon) else { continue };
            if pipe_deadline.is_none() || check.skip_to_end() {
                return Some(fault);
            }
            self.surplus_warnings.push(format!("{fault}; the pipe is still open"));
        }
        None
    }

    fn find_ended_input(&self, excluded_index: usize) -> Option<EndedInput> {
        let others = self.iter_top_level().enumerate().filter(|(it, _)| *it != excluded_index);
        let ended = others.filter_map(|(_, conversation)| {
            let tick = conversation.input_end_tick?;
            Some(EndedInput { channel: conversation.channel.clone(), tick })
        });
        ended.min_by_key(|input| input.tick)
    }

    /// Returns a tick that no output has passed, if the types fix the tick of each output that is missing.
    fn compute_output_horizon(&self) -> Option<i64> {
        let mut horizon = 0;
        for conversation in self.iter_top_level().filter(|it| it.has_output) {
            let is_waiting = conversation.is_left_waiting();
            if conversation.is_open_ended || conversation.is_main && !is_waiting {
                return None;
            }
            let first_free_tick =
                conversation.endpoint.clock.saturating_add(i64::from(!is_waiting));
            horizon = horizon.max(first_free_tick);
        }
        Some(horizon)
    }
}

impl SurplusCheck<'_, '_> {
    fn find_surplus(
        &mut self,
        ended_input: Option<EndedInput>,
        output_horizon: Option<i64>,
    ) -> Option<Fault> {
        if let Some(ended_input) = ended_input.filter(|_| self.conversation.deliveries.is_some()) {
            // An input whose next message is not past the horizon may be the one that the output waits for.
            let (clock, is_main) = (self.conversation.endpoint.clock, self.conversation.is_main);
            let criteria = SurplusCriteria {
                unread_words: self.count_unread_words(),
                min_unread_tick: ended_input.tick,
                min_tick: output_horizon
                    .filter(|horizon| !is_main && (ended_input.tick..clock).contains(horizon)),
            };
            match self.find_surplus_message(criteria) {
                Ok(Some((_, tick))) if self.context.is_past_until(tick) => return None,
                Ok(Some((position, _))) => return Some(self.report(position, &ended_input)),
                Ok(None) => {}
                Err(fault) => return Some(fault),
            }
        }
        self.check_source()
    }

    /// A closed channel has none, and may have been freed.
    fn count_unread_words(&mut self) -> u64 {
        let Conversation { endpoint, outer, ending, .. } = &*self.conversation;
        let is_open = *ending != Some(Ending::Closed);
        let outermost = outer.first().unwrap_or(endpoint);
        let Some((channel, direction)) = is_open.then(|| outermost.wire()).flatten() else {
            return 0;
        };
        let count = |waits: &mut Waits| waits.count_unread_words(channel, direction) as u64;
        Waits::inspect(&mut self.context.member, &Outside::default(), count).unwrap_or(0)
    }

    /// Searches the messages that were sent, and then those that were not sent for lack of demand.
    fn find_surplus_message(
        &mut self,
        criteria: SurplusCriteria,
    ) -> Result<Option<(MessageCounts, i64)>, Fault> {
        let conversation = &mut *self.conversation;
        let log = conversation.deliveries.as_mut().expect("the caller has checked this");
        let found = log.find_surplus(criteria);
        let is_provider = conversation.endpoint.side() == Side::Provider;
        let may_look_ahead =
            is_provider && conversation.is_left_waiting() && conversation.feed.is_lazy();
        if found.is_some() || !may_look_ahead {
            return Ok(found);
        }
        (conversation.endpoint.end, conversation.frame) = (End::DryRun, None);
        conversation.phase = Phase::Talking;
        let until = self.context.until.take();
        let result = self.look_ahead(criteria.min_unread_tick);
        self.context.until = until;
        result
    }

    /// Follows the type without the program, up to the first data message at `min_tick` or later.
    fn look_ahead(&mut self, min_tick: i64) -> Result<Option<(MessageCounts, i64)>, Fault> {
        let log = self.conversation.deliveries.as_mut().expect("the caller has checked this");
        // This separates the messages of the look-ahead from those that were sent.
        log.push_message(MessageKind::Control, 1, 0);
        for _ in 0..MAX_LOOKAHEAD_STEPS {
            match self.retry_read(Conversation::step) {
                Ok(()) => {}
                Err(Stop::Fault(fault)) => return Err(fault),
                Err(_) => break,
            }
            let log = self.conversation.deliveries.as_mut().expect("the caller has checked this");
            if let Some(found) = log.locate_last_message(min_tick) {
                return Ok(Some(found));
            }
        }
        Ok(None)
    }

    /// Returns the error for the next item of the source, unless only end markers remain.
    fn check_source(&mut self) -> Option<Fault> {
        let Conversation { endpoint, ending, has_failed, .. } = &*self.conversation;
        if *has_failed
            || *ending == Some(Ending::CutOff)
            || self.context.is_past_until(endpoint.clock)
        {
            return None;
        }
        loop {
            let peek = |conversation: &mut Conversation, context: &mut Context| {
                conversation.feed.peek(context, None, None).cloned()
            };
            let stop = match self.retry_read(peek) {
                Ok(item) => match item.content {
                    Content::End => return None,
                    Content::Stop | Content::CutOff | Content::Close => {
                        self.conversation.feed.advance();
                        continue;
                    }
                    _ => self.conversation.unexpected(&item, Expected::NothingAfterRun),
                },
                Err(stop) => stop,
            };
            return if let Stop::Fault(fault) = stop { Some(fault) } else { None };
        }
    }

    /// Discards the rest of a pipe, and returns whether it has ended in time.
    fn skip_to_end(&mut self) -> bool {
        self.retry_read(|conversation, context| conversation.feed.skip_chunk(context)).is_ok()
    }

    /// Repeats `attempt` while it stops for more input, until a pipe times out.
    fn retry_read<T>(
        &mut self,
        attempt: impl Fn(&mut Conversation, &mut Context) -> Result<T, Stop>,
    ) -> Result<T, Stop> {
        let mut silence_deadline = None;
        loop {
            let result = attempt(self.conversation, self.context);
            let now = Instant::now();
            match (&result, self.pipe_deadline) {
                (_, Some(deadline)) if deadline <= now => return result,
                (Err(Stop::Yield), _) => silence_deadline = None,
                (Err(Stop::Input(_)), Some(deadline)) => {
                    let deadline = deadline.min(*silence_deadline.get_or_insert(now + GRACE));
                    if deadline <= now {
                        self.pipe_deadline = Some(deadline);
                        return result;
                    }
                    self.context
                        .member
                        .sleep(Sleep { until_quiet: false, deadline: Some(deadline) });
                }
                _ => return result,
            }
        }
    }

    fn report(&self, position: MessageCounts, ended_input: &EndedInput) -> Fault {
        let Conversation { feed, channel, .. } = &*self.conversation;
        let position = match position {
            MessageCounts { numbers: 0, others: 0 } => "at its start".to_owned(),
            MessageCounts { numbers: 0, others } => format!("after message {others}"),
            MessageCounts { numbers, .. } => format!("after number {numbers}"),
        };
        Fault::bad_input(format!(
            "{}: {position}: on `{channel}`, the rest of the input is unused, as the input of `{}` has ended",
            feed.get_name().unwrap_or(channel),
            ended_input.channel
        ))
    }
}
