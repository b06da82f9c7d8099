//! The steps in which the program sends, and the outside world receives.

use super::conversation::{Conversation, Ending, Phase};
use super::cursor::Next;
use super::endpoint::{End, Endpoint};
use super::{Context, Observation, Shown, Sink, Stop};
use crate::fault::Fault;
use crate::message::{Message, PAYMENT_LABEL, message_text};
use crate::worker::{ChannelRef, Provenance};
use std::time::Instant;

impl Conversation {
    pub fn show_output(&mut self, context: &mut Context, next: Next) -> Result<(), Stop> {
        match (self.endpoint.end, next) {
            (End::DryRun, Next::Now { next, .. }) => {
                (self.endpoint.cursor.node, self.endpoint.is_clock_unknown) = (next, true);
                return Ok(());
            }
            (End::DryRun, Next::Payment { next, .. }) => {
                self.endpoint.cursor.node = next;
                return Ok(());
            }
            _ => self.is_open_ended = matches!(next, Next::Now { .. } | Next::Hidden),
        }
        let (message, stamp) = self.endpoint.peek(context)?;
        if let Message::Now(tick) = message {
            return self.follow_now(context, next, tick);
        } else if message == Message::Label(PAYMENT_LABEL) {
            self.endpoint.take(context, self.endpoint.clock);
            if let Next::Payment { next, .. } = next {
                self.endpoint.cursor.node = next;
            }
            return Ok(());
        } else if !self.sink.is_ready() {
            return Err(Stop::Input(None));
        }
        // A hidden type does not say when its messages are; only a checked build can tell.
        let is_hidden = matches!(next, Next::Hidden);
        let expected = stamp.filter(|_| is_hidden).unwrap_or(self.endpoint.clock);
        let tick = stamp.or((!is_hidden).then_some(expected));
        if let Some(due) = context
            .pace
            .as_ref()
            .map(|pace| pace.metronome.due(expected))
            .filter(|due| *due > Instant::now())
        {
            return Err(Stop::Sleep(due));
        }
        if let Some(sent) = stamp.filter(|stamp| *stamp != expected) {
            let text = message_text(message, &context.description.labels);
            context.missed(format!(
                "`{text}` on `{}` was sent at tick {sent}, but the type says tick {expected}",
                self.channel
            ))?;
        }
        let provenance = self.endpoint.take(context, expected);
        self.watch_output(context, message, tick.unwrap_or(expected), provenance);
        self.show(context, next, message, tick);
        context.released(&mut *self.sink, message, expected)
    }

    fn follow_now(&mut self, context: &mut Context, next: Next, tick: i64) -> Result<(), Stop> {
        let endpoint = &mut self.endpoint;
        if tick < endpoint.clock {
            context.missed(format!(
                "`now` on `{}` was sent at tick {tick}, but the type says tick {} at the earliest",
                self.channel, endpoint.clock
            ))?;
        }
        let provenance = endpoint.take(context, tick);
        endpoint.clock = endpoint.clock.max(tick);
        if let Next::Now { next, .. } = next {
            endpoint.cursor.node = next;
        }
        self.watch_output(context, Message::Now(tick), tick, provenance);
        Ok(())
    }

    /// Shows a message, and moves past it in the type.
    fn show(&mut self, context: &mut Context, next: Next, message: Message, tick: Option<i64>) {
        let cursor = &mut self.endpoint.cursor;
        let (node, mut carried_type) = (cursor.node, cursor.node);
        match (next, message) {
            (Next::Label { arms, .. }, Message::Label(label)) => {
                let arm = arms.iter().find(|arm| arm.label == label);
                cursor.node = arm.expect("a well-typed program sends a label of the type").next;
            }
            (Next::Number { next, .. }, Message::Number(value)) => {
                cursor.bind_number(value.word, next)
            }
            (Next::Type { next, .. }, _) => cursor.bind_type(true, next),
            (Next::Channel { carried, next, .. }, _) => {
                (carried_type, cursor.node) = (carried, next)
            }
            _ => {}
        }
        let shown = match message {
            Message::Label(label) => Shown::Label(&context.description.labels[label as usize]),
            Message::Number(value) => Shown::Number(value),
            Message::Type => Shown::Type,
            Message::Close | Message::Now(_) => Shown::Close,
            Message::Channel(address) => {
                // SAFETY: the message has brought the client's end, which is freed when it closes.
                let channel = unsafe { ChannelRef::at(address) };
                context.member.outside_roots.push(channel);
                let end = End::Client(channel);
                let inner = Endpoint {
                    sent_at: tick,
                    causal_clock: self.endpoint.causal_clock.clone(),
                    ..Endpoint::new(end, self.endpoint.cursor.at(carried_type), self.endpoint.clock)
                };
                self.outer.push(std::mem::replace(&mut self.endpoint, inner));
                return self.sink.open_channel();
            }
        };
        self.sink.message(shown, node, tick);
        if let (Message::Close, End::Client(channel)) = (message, self.endpoint.end) {
            let roots = &mut context.member.outside_roots;
            roots.iter().rposition(|root| *root == channel).map(|place| roots.remove(place));
            // SAFETY: it has closed, and this endpoint is left, or never looked at again.
            unsafe { channel.free(&mut context.member.worker.heap) };
            self.leave_endpoint();
            if self.phase == Phase::Done {
                self.phase = Phase::Closed { optional_close: None };
                self.ending = Some(Ending::Closed);
            }
        }
    }

    /// Records a message of the provided channel.
    fn watch_output(
        &self,
        context: &mut Context,
        message: Message,
        tick: i64,
        Provenance { event, longest_chain }: Provenance,
    ) {
        if self.is_main {
            let labels = &context.description.labels;
            context.watch.record(|| Observation {
                is_input: false,
                event,
                longest_chain,
                ..Observation::of_input(message, labels, self.outer.len(), tick)
            });
            match message {
                Message::Now(_) => context.watch.note_now(tick),
                _ => context.watch.note_printed(tick),
            }
        }
    }
}

impl Context<'_> {
    /// A timing was missed. That ends the run, unless it is being watched to the end.
    fn missed(&mut self, message: String) -> Result<(), Stop> {
        if self.member.worker.observer.tolerates(&message) {
            Ok(())
        } else {
            Err(Stop::Abort(Some(Fault::missed_timing(message))))
        }
    }

    fn released(&mut self, sink: &mut dyn Sink, message: Message, tick: i64) -> Result<(), Stop> {
        self.shown += 1;
        self.latest_shown = self.latest_shown.max(tick);
        if sink.is_full() || self.pace.is_some() {
            sink.flush()?;
        }
        let lag = self.pace.as_mut().map(|pace| pace.release(tick));
        match lag.zip(self.max_lag) {
            Some((lag, limit)) if lag > limit => {
                let text = format!("`{}`", message_text(message, &self.description.labels));
                Err(Stop::Abort(Some(Fault::late(&text, tick, lag, limit))))
            }
            _ => Ok(()),
        }
    }
}
