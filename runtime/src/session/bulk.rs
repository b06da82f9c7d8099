//! The step in which a conversation moves many [records](super::records) at once.

use super::batch::Batch;
use super::conversation::Conversation;
use super::cursor::Next;
use super::{Context, Stop};
use crate::message::LAST_TICK;
use crate::worker::QUEUE_WORDS;

impl Conversation {
    /// Tells whether it has moved any. It does not if each message has to be timed, checked or recorded.
    pub fn step_in_bulk(&mut self, context: &mut Context, next: Next) -> Result<bool, Stop> {
        let (tables, start) = (context.description, self.endpoint.clock);
        let is_observed = tables.checked || context.pace.is_some() || context.watch.is_active();
        let wire = self.endpoint.wire().filter(|_| !is_observed && !context.is_past_until(start));
        let Some((channel, outward)) = wire else { return Ok(false) };
        let is_listening = next.sender() != Some(self.endpoint.side());
        if is_listening && channel.len(outward.reversed()) == 0 {
            return Ok(false);
        }
        context.automaton.explore(tables, &self.endpoint.cursor);
        let records = context.automaton.at(&self.endpoint.cursor);
        let Some(records) = records.filter(|it| !it.kinds.is_empty()) else { return Ok(false) };
        let (worker, is_input) =
            (&mut context.member.worker, records.sender == self.endpoint.side());
        let source = self.feed.between_messages().filter(|_| is_input);
        let words = match source {
            Some(_) => {
                let widest = records.kinds.iter().map(|it| it.width).max().unwrap_or(0);
                let wanted = match channel.len(outward) {
                    // A request that is answered at once needs no long queue.
                    _ if !records.may_go_on(tables) => widest,
                    0 => QUEUE_WORDS,
                    _ => QUEUE_WORDS / 2,
                };
                if !channel.make_room(&mut worker.heap, outward, wanted)
                    && channel.room(outward) < widest
                {
                    return Err(Stop::Wait(channel));
                }
                channel.vacant(outward)
            }
            None if is_input => return Ok(false),
            None => {
                let unread = channel.unread(outward.reversed());
                &unread[..unread.len().min(QUEUE_WORDS)]
            }
        };
        let mut batch = Batch {
            records,
            tables,
            rest: words,
            clock: start,
            last_tick: context.until.unwrap_or(LAST_TICK),
            messages: 0,
            automaton: &context.automaton,
            cursor: &mut self.endpoint.cursor,
            scout: &mut context.scout,
            deliveries: self.deliveries.as_mut().filter(|_| is_input && self.outer.is_empty()),
            repeated_kind: std::ptr::null(),
            logged_rest_length: words.len(),
        };
        match source {
            Some(source) => source.read_records(&mut batch),
            None => self.sink.write_records(&mut batch),
        }
        batch.log_repetitions();
        let (count, messages) = (words.len() - batch.rest.len(), batch.messages);
        if count == 0 {
            return Ok(false);
        }
        // A steady stream then has to wait, which saves the step that would find that out.
        let is_steady = count >= QUEUE_WORDS / 2 && !batch.records.kinds.is_empty();
        self.endpoint.clock = batch.clock;
        worker.fuel -= count as i64;
        if is_input {
            channel.extend(outward, count);
            worker.wake(channel);
            let is_full =
                is_steady && channel.len(outward) >= QUEUE_WORDS && channel.room(outward) == 0;
            return if is_full { Err(Stop::Wait(channel)) } else { Ok(true) };
        }
        channel.consume(outward.reversed(), count);
        context.shown += messages;
        context.latest_shown = context.latest_shown.max(start);
        context.watch.watched.printed += if self.is_main { messages } else { 0 };
        if self.sink.is_full() {
            self.sink.flush()?;
        }
        if is_steady && channel.reuse_buffer(outward.reversed()) {
            return Err(Stop::Wait(channel));
        }
        Ok(true)
    }
}
