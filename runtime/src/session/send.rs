//! The steps in which the outside world sends. Input is checked against the type first, so the
//! program never sees a message that breaks it.

use super::conversation::{Conversation, Ending, Phase};
use super::cursor::{Cursor, Next};
use super::deliveries::{MessageKind, classify_label};
use super::endpoint::{End, Endpoint};
use super::fields::compute_field_positions;
use super::input::has_demand;
use super::{Content, Context, Expected, Item, Misfit, Observation, Place, Stop};
use crate::description::{Node, Side, Tables};
use crate::message::{LAST_TICK, Message, PAYMENT_LABEL};
use crate::worker::{ChannelRef, EnvironmentClock, Kind};
use std::rc::Rc;
use std::time::Instant;

const MAX_SKIPPED_MODALITIES: usize = 8;

impl Conversation {
    #[inline(always)]
    fn next_item(&mut self, context: &mut Context, node: usize) -> Result<Item, Stop> {
        if let Some(item) = self.feed.peek_plain() {
            return Ok(item);
        }
        let is_provider = self.endpoint.side() == Side::Provider;
        let demand = self.endpoint.wire().filter(|_| is_provider).map(|(channel, _)| channel);
        self.feed.peek(context, Some(node), demand).cloned()
    }

    /// Sends the label, number, type or channel that the input has next.
    #[inline(always)]
    pub fn send_input(&mut self, context: &mut Context, next: Next) -> Result<(), Stop> {
        let (tables, node) = (context.description, self.endpoint.cursor.node);
        let item = self.next_item(context, node)?;
        let (tick, nodes) = (self.endpoint.clock, &tables.nodes[..]);
        let selected = match next {
            Next::Label { arms, .. } => {
                self.endpoint.select(tables, arms, &item.content, &mut self.feed)
            }
            _ => None,
        };
        if let (Content::End, Next::Number { .. }) = (&item.content, next) {
            self.check_record_boundary(context, &item)?;
        }
        if selected.is_none() && self.has_run_dry(nodes, &item) {
            self.feed.advance();
            context.has_input_run_out = true;
            self.abandon_client_channel(context);
            // On a channel that the program has sent, the input goes on for the one around it.
            if self.outer.is_empty() {
                self.input_end_tick = Some(tick);
                self.phase = Phase::Stopped;
            } else {
                self.give_up(context);
            }
            return Ok(());
        } else if context.is_past_until(tick) {
            self.cut_off(context);
            return Ok(());
        }
        self.endpoint.reserve(context)?;
        let (cursor, mut group) = (&mut self.endpoint.cursor, None);
        let message = match (next, &item.content, selected) {
            (_, _, Some((arm, _))) => {
                cursor.node = arm.next;
                Message::Label(arm.label)
            }
            (Next::Number { next, .. }, ..)
                if let Some(value) = self.feed.number(tables.appendix.bindings[node].sort) =>
            {
                cursor.bind_number(value.word, next);
                Message::Number(value)
            }
            (Next::Type { next, .. }, Content::Type, _) => {
                cursor.bind_type(false, next);
                Message::Type
            }
            (Next::Channel { carried, next, .. }, Content::Group(items), _) => {
                group = Some((cursor.at(carried), items));
                cursor.node = next;
                Message::Channel(0)
            }
            _ => return Err(self.unexpected(&item, self.expectation(tables, next))),
        };
        if selected.is_none_or(|(_, is_written)| is_written) {
            self.check_tick(&item, tick)?;
            self.feed.advance();
        }
        let blame = |text| self.feed.format.blame(&item, Misfit::Breach(text));
        let onward = match self.endpoint.settle(context, blame) {
            Ok(Next::Payment { .. }) => {
                let mut ahead = self.endpoint.clone();
                let settled = ahead.cursor.settle_past_payments(nodes, &mut ahead.clock);
                settled.or_else(|obstacle| ahead.meet(context, obstacle, blame))
            }
            settled => settled,
        };
        if let Err(fault @ Stop::Fault(_)) = onward {
            return Err(fault);
        }
        let message = match group {
            Some((cursor, items)) => self.provide(context, cursor, (items, item.at), tick)?,
            None => message,
        };
        if self.deliveries.is_some() {
            let kind = match (message, selected) {
                (Message::Number(_), _) => MessageKind::Number,
                (_, Some((_, false))) => MessageKind::Control,
                (_, Some((arm, true))) => classify_label(&self.endpoint.cursor, nodes, arm.next),
                (_, None) => MessageKind::Other,
            };
            self.log_delivery(context, message, kind, tick);
        }
        self.deliver(context, message, tick);
        Ok(())
    }

    /// Fails if the input reaches its `end` between two numbers of one record.
    #[cold]
    fn check_record_boundary(&self, context: &Context, end: &Item) -> Result<(), Stop> {
        let positions = compute_field_positions(context.description, self.start_node);
        let is_required = self.feed.must_end() && !context.is_past_until(self.endpoint.clock);
        match positions[self.endpoint.cursor.node] {
            Some(field) if field.index > 0 && is_required => Err(self
                .feed
                .blame(end, Misfit::IncompleteRecord { channel: &self.channel, field })),
            _ => Ok(()),
        }
    }

    /// Whether the input has ended where it may. A provider must finish a session that can finish.
    fn has_run_dry(&self, nodes: &[Node], item: &Item) -> bool {
        let can_close =
            || self.endpoint.cursor.may_reach(nodes, |node| matches!(node, Node::Close));
        match item.content {
            Content::Stop | Content::CutOff => true,
            Content::End => self.endpoint.side() == Side::Client || !can_close(),
            _ => false,
        }
    }

    /// Logs a message of the outermost channel, unless `--until` keeps it from being sent.
    fn log_delivery(&mut self, context: &Context, message: Message, kind: MessageKind, tick: i64) {
        if let Some(log) = &mut self.deliveries
            && self.outer.is_empty()
            && !context.is_past_until(tick)
        {
            let tick = if self.endpoint.is_clock_unknown { LAST_TICK } else { tick };
            log.push_message(kind, context.encoding.count_words(message), tick);
        }
    }

    fn deliver(&mut self, context: &mut Context, message: Message, tick: i64) {
        // A client goes past `--until` only to see whether its input has ended.
        if !context.is_past_until(tick) {
            self.endpoint.send(context, message, tick);
        }
        match message {
            Message::Now(_) if self.is_main => context.watch.note_now(tick),
            Message::Now(_) => {}
            _ => context.watch.note_input(),
        }
        if self.is_main {
            let (labels, depth) = (&context.description.labels, self.outer.len());
            context.watch.record(|| Observation::of_input(message, labels, depth, tick));
        }
    }

    /// Starts the conversation that provides a channel of the input.
    fn provide(
        &self,
        context: &mut Context,
        cursor: Cursor,
        (items, at): (&Rc<[Item]>, Place),
        tick: i64,
    ) -> Result<Message, Stop> {
        let start = |end, cursor| {
            let (feed, sink) = (self.feed.group(items), self.feed.format.aside(at));
            Conversation::new(end, cursor, tick, self.channel.clone(), feed, sink)
        };
        let dry_run = start(End::DryRun, cursor.clone());
        if let End::DryRun = self.endpoint.end {
            context.dry_runs.push(dry_run);
            return Ok(Message::Channel(0));
        } else if self.feed.group_place().is_none() {
            context.dry_run(dry_run)?;
        }
        let worker = &mut context.member.worker;
        // SAFETY: the driver frees the frame once it has closed the channel, which the program frees.
        let (frame, channel) = unsafe {
            let frame = worker.new_proxy(Kind::Outside);
            (frame, ChannelRef::new(&mut worker.heap, frame))
        };
        let conversation = start(End::Provider(frame), cursor);
        conversation.endpoint.causal_clock.set(self.endpoint.causal_clock.get());
        context.started.push(conversation);
        Ok(channel.as_message())
    }

    /// Sends `now`: as early as possible, unless the next message of the input says when it is.
    pub fn choose_tick(&mut self, context: &mut Context, after: usize) -> Result<(), Stop> {
        let earliest = self.endpoint.clock;
        let mut tick = earliest;
        let timed_input =
            match (self.next_timed_input(context, after), context.wall_time_past_until()) {
                // Live input gets the tick in which it arrives, so none can come in time any more.
                (Err(Stop::Input(_)), Some(end)) if end <= Instant::now() => {
                    self.cut_off(context);
                    return Ok(());
                }
                (Err(Stop::Input(_)), end) => return Err(Stop::Input(end)),
                (timed_input, _) => timed_input?,
            };
        if let Some((item, distance)) = timed_input {
            let soonest = earliest.saturating_add(distance);
            if item.tick.is_some_and(|written| written < soonest) {
                return Err(self
                    .feed
                    .blame(&item, Misfit::Mistimed { due: soonest, may_be_later: true }));
            }
            let arrival = self.feed.arrival().filter(|_| item.tick.is_none());
            let live = context.pace.as_mut().zip(arrival).map(|(pace, at)| pace.admit(at));
            tick = item.tick.or(live).map_or(earliest, |wanted| (wanted - distance).max(earliest));
            if item.tick.is_some() {
                self.endpoint.causal_clock.set(EnvironmentClock::from_tick(tick));
            }
        }
        if context.is_past_until(tick) && self.endpoint.side() == Side::Provider {
            self.cut_off(context);
            return Ok(());
        }
        let opening = context.pace.as_ref().map(|pace| pace.metronome.opening(tick));
        if let Some(opening) =
            opening.filter(|it| *it > Instant::now() && !context.is_past_until(tick))
        {
            return Err(Stop::Sleep(opening));
        }
        self.endpoint.reserve(context)?;
        (self.endpoint.clock, self.endpoint.cursor.node) = (tick.min(LAST_TICK), after);
        let tick = self.endpoint.clock;
        self.log_delivery(context, Message::Now(tick), MessageKind::Control, tick);
        self.deliver(context, Message::Now(tick), tick);
        Ok(())
    }

    /// Sends a payment that the program waits for. The outside world can always afford it.
    pub fn pay(&mut self, context: &mut Context, after: usize) -> Result<(), Stop> {
        if !context.is_past_until(self.endpoint.clock) {
            self.endpoint.reserve(context)?;
            let (payment, tick) = (Message::Label(PAYMENT_LABEL), self.endpoint.clock);
            self.log_delivery(context, payment, MessageKind::Control, tick);
            self.endpoint.send(context, payment, tick);
        }
        self.endpoint.cursor.node = after;
        Ok(())
    }

    /// The message of the input that follows a `now` at a fixed distance, and that distance.
    fn next_timed_input(
        &mut self,
        context: &mut Context,
        after: usize,
    ) -> Result<Option<(Item, i64)>, Stop> {
        let (nodes, own) = (&context.description.nodes, self.endpoint.side());
        let (mut cursor, mut distance) = (self.endpoint.cursor.at(after), 0);
        // The program is taken to answer a modality of its own at once. A type may have endless ones.
        let mut next = cursor.settle_past_payments(nodes, &mut distance);
        for _ in 0..MAX_SKIPPED_MODALITIES {
            let Ok(Next::Now { sender, next: node }) = next else { break };
            if sender == own {
                break;
            }
            cursor.node = node;
            next = cursor.settle_past_payments(nodes, &mut distance);
        }
        let item = match next {
            Ok(Next::Label { sender, arms }) if sender == own => {
                let item = self.next_item(context, cursor.node)?;
                // The tick of a bare number is its own, not that of the label before it.
                let scope = Endpoint::new(self.endpoint.end, cursor, 0);
                if let Some((arm, false)) =
                    scope.select(context.description, arms, &item.content, &mut self.feed)
                    && item.tick.is_some()
                    && !matches!(
                        scope.cursor.at(arm.next).settle_past_payments(nodes, &mut distance),
                        Ok(Next::Number { .. })
                    )
                {
                    return Ok(None);
                }
                item
            }
            Ok(
                Next::Channel { sender, .. }
                | Next::Number { sender, .. }
                | Next::Type { sender, .. },
            ) if sender == own => self.next_item(context, cursor.node)?,
            Ok(Next::Close) if own == Side::Provider => self.next_item(context, cursor.node)?,
            _ => return Ok(None),
        };
        Ok(Some((item, distance)))
    }

    /// Closes a channel that the outside provides. The input need not say so.
    pub fn close(&mut self, context: &mut Context) -> Result<(), Stop> {
        let tick = self.endpoint.clock;
        // The program may free a closed channel, whose unread messages could then not be counted. Under
        // `--until`, the program may stop before it waits for the close.
        if let Some((channel, direction)) = self.endpoint.wire()
            && self.deliveries.is_some()
            && context.until.is_none()
            && (channel.len(direction) > 0 || !has_demand(channel))
        {
            return Err(Stop::Demand(channel));
        }
        if context.description.checked {
            self.endpoint.reserve(context)?;
            self.endpoint.send(context, Message::Close, tick);
        }
        if let Some(channel) = self.frame.and_then(|frame| frame.provided.take()) {
            context.member.worker.wake(channel);
            channel.close();
        }
        self.leave_endpoint();
        self.phase = Phase::Closed { optional_close: Some(tick) };
        self.ending = Some(Ending::Closed);
        Ok(())
    }

    pub fn check_leftovers(
        &mut self,
        context: &mut Context,
        optional_close: Option<i64>,
    ) -> Result<(), Stop> {
        if self.feed.must_end() {
            let item = self.feed.peek(context, None, None)?.clone();
            match (&item.content, optional_close) {
                (Content::End, _) => {}
                (Content::CutOff, _) => {
                    self.feed.advance();
                    return Ok(());
                }
                (Content::Close | Content::Stop, Some(tick)) => {
                    self.check_tick(&item, tick)?;
                    self.feed.advance();
                    self.phase = Phase::Closed { optional_close: None };
                    return Ok(());
                }
                _ => {
                    return Err(self.unexpected(&item, Expected::NothingAfterClose));
                }
            }
        }
        self.phase = Phase::Done;
        Ok(())
    }

    pub fn stay_stopped(&mut self, context: &mut Context) -> Result<(), Stop> {
        while self.feed.must_end() {
            let item = self.feed.peek(context, None, None)?.clone();
            match item.content {
                Content::End => break,
                Content::CutOff => self.feed.advance(),
                _ => {
                    return Err(self.unexpected(&item, Expected::NothingAfterStop));
                }
            }
        }
        if self.endpoint.side() == Side::Provider {
            return Err(Stop::Stuck);
        }
        self.give_up(context);
        Ok(())
    }

    fn check_tick(&self, item: &Item, tick: i64) -> Result<(), Stop> {
        if !self.endpoint.is_clock_unknown && item.tick.is_some_and(|written| written != tick) {
            return Err(self.feed.blame(item, Misfit::Mistimed { due: tick, may_be_later: false }));
        }
        Ok(())
    }

    pub fn unexpected(&self, item: &Item, expected: Expected) -> Stop {
        self.feed.blame(item, Misfit::Unexpected { channel: &self.channel, expected })
    }

    fn expectation(&self, tables: &Tables, next: Next) -> Expected {
        match next {
            Next::Label { arms, .. } => Expected::Choice {
                labels: arms.iter().map(|arm| arm.label).collect(),
                or_a_number: self.endpoint.implied_by_number(tables, arms).map(|(_, sort)| sort),
            },
            Next::Number { .. } => {
                Expected::Number(tables.appendix.bindings[self.endpoint.cursor.node].sort)
            }
            Next::Type { .. } => Expected::Type,
            _ => Expected::Channel,
        }
    }
}
