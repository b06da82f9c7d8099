//! The outside world's end of one channel.

use super::cursor::{Cursor, Next, Obstacle};
use super::implied::{implied, implied_by_number};
use super::input::{Content, Feed};
use super::{Context, Stop};
use crate::description::{Arm, Node, Side, Sort, Tables};
use crate::fault::Fault;
use crate::message::{CHECKED_WORDS, Direction, Message};
use crate::worker::{ChannelRef, EnvironmentClock, FrameRef, Provenance};
use std::cell::Cell;

#[derive(Clone)]
pub(super) struct Endpoint {
    pub end: End,
    pub cursor: Cursor,
    /// The tick that the type gives the next message.
    pub clock: i64,
    /// Whether a dry run has passed a `now` of the program, whose tick it cannot know.
    pub is_clock_unknown: bool,
    /// For a channel that came as a message: that message's tick, printed after the `)`.
    pub sent_at: Option<i64>,
    /// Updated by the observer of a checked build.
    pub causal_clock: Cell<EnvironmentClock>,
}

#[derive(Clone, Copy)]
pub(super) enum End {
    Client(ChannelRef),
    Provider(FrameRef),
    /// A provider with nobody at the other end, to find errors in input before it is used.
    DryRun,
}

impl Endpoint {
    pub fn new(end: End, cursor: Cursor, clock: i64) -> Endpoint {
        let causal_clock = Cell::default();
        Endpoint { end, cursor, clock, is_clock_unknown: false, sent_at: None, causal_clock }
    }

    pub fn side(&self) -> Side {
        if let End::Client(_) = self.end { Side::Client } else { Side::Provider }
    }

    /// The channel, and the direction in which the outside world sends on it.
    pub fn wire(&self) -> Option<(ChannelRef, Direction)> {
        match self.end {
            End::Client(channel) => Some((channel, Direction::ToProvider)),
            End::Provider(frame) => Some((frame.channel(), Direction::ToClient)),
            End::DryRun => None,
        }
    }

    /// Returns the reason to stop until the program acts on this channel. A dry run has no program.
    pub fn wait_for_program(&self) -> Stop {
        self.wire().map_or(Stop::Stuck, |(channel, _)| Stop::Wait(channel))
    }

    /// Makes sure that the next [`Endpoint::send`] fits.
    pub fn reserve(&self, context: &mut Context) -> Result<(), Stop> {
        let words = context.encoding.longest();
        match self.wire() {
            Some((channel, out))
                if !channel.make_room(&mut context.member.worker.heap, out, words) =>
            {
                Err(Stop::Wait(channel))
            }
            _ => Ok(()),
        }
    }

    pub fn send(&self, context: &mut Context, message: Message, tick: i64) {
        let Some((channel, out)) = self.wire() else { return };
        if context.description.checked {
            let ticket = context.member.worker.observer.outside_sends(
                &self.causal_clock,
                message,
                tick,
                &context.description.labels,
            );
            channel.push(out, [Message::Now(tick).encode(), ticket].into_iter());
        }
        channel.push(out, context.encoding.payload(message));
        context.member.worker.wake(channel);
    }

    /// The sort of the number that the settled cursor is at, if it is at one.
    pub fn sort(&self, tables: &Tables) -> Option<Sort> {
        let is_number = matches!(tables.nodes[self.cursor.node], Node::Number { .. });
        is_number.then(|| tables.appendix.bindings[self.cursor.node].sort)
    }

    /// The next message from the program, and in a checked build its sender's clock.
    pub fn peek(&self, context: &mut Context) -> Result<(Message, Option<i64>), Stop> {
        let (channel, out) = self.wire().ok_or(Stop::Stuck)?;
        let unread = channel.unread(out.reversed());
        let is_open = channel.provider.get().is_some();
        let Some((message, _)) = context.encoding.first(unread, self.sort(context.description))
        else {
            if !is_open {
                return Ok((Message::Close, None));
            }
            context.member.worker.drained(channel, out.reversed());
            return Err(Stop::Wait(channel));
        };
        match (message, Message::decode(unread[0].get())) {
            (Message::Close, _) if is_open => Err(Stop::Wait(channel)),
            (message, Message::Now(stamp)) if context.description.checked => {
                Ok((message, Some(stamp)))
            }
            (message, _) => Ok((message, None)),
        }
    }

    /// Removes the message that [`Endpoint::peek`] gave, and gives the event that sent it, if traced.
    pub fn take(&self, context: &mut Context, tick: i64) -> Provenance {
        let mut provenance = Provenance::default();
        let Some((channel, out)) = self.wire() else { return provenance };
        if context.description.checked {
            let ticket = channel.unread(out.reversed())[CHECKED_WORDS - 2].get();
            provenance = context.member.worker.observer.outside_receives(
                &self.causal_clock,
                (channel, out.reversed()),
                ticket,
                tick,
            );
        }
        let sort = self.sort(context.description);
        let taken = context.encoding.first(channel.unread(out.reversed()), sort);
        channel.consume(out.reversed(), taken.map_or(0, |(_, words)| words));
        provenance
    }

    /// Takes the silent steps. `blame` words the error if they break a constraint on the input.
    #[inline(always)]
    pub fn settle<'a>(
        &mut self,
        context: &Context<'a>,
        blame: impl FnOnce(String) -> Fault,
    ) -> Result<Next<'a>, Stop> {
        let settled = self.cursor.settle(&context.description.nodes, &mut self.clock);
        settled.or_else(|obstacle| self.meet(context, obstacle, blame))
    }

    /// What comes after `--until` is no obstacle, since the session is cut off first.
    #[cold]
    pub fn meet<'a>(
        &mut self,
        context: &Context,
        obstacle: Obstacle,
        blame: impl FnOnce(String) -> Fault,
    ) -> Result<Next<'a>, Stop> {
        let sites = &context.description.sites;
        match obstacle {
            Obstacle::Breach { sender, text } if sender == self.side() => Err(blame(text).into()),
            Obstacle::TooLate(_) if context.until.is_some() => {
                self.clock = i64::MAX;
                Ok(Next::Unsettled)
            }
            _ if context.is_past_until(self.clock) => Ok(Next::Unsettled),
            Obstacle::TooLate(site) => Err(Fault::tick_past_limit(&sites[site]).into()),
            Obstacle::Overflow(site) => Err(Fault::overflow(&sites[site.0]).into()),
            // The program owes a proof that it cannot give, so it sends nothing more. Waiting for
            // that proof lets an inspection find the cause.
            Obstacle::Breach { .. } => Err(self.wait_for_program()),
        }
    }

    /// The arm that `input`, which `feed` has next, selects, and whether it is that label itself. A
    /// provider's number stands for the only label before a number, and its end for the only label
    /// before `1`.
    pub fn select<'a>(
        &self,
        tables: &Tables,
        arms: &'a [Arm],
        input: &Content,
        feed: &mut Feed,
    ) -> Option<(&'a Arm, bool)> {
        if let Content::Label(label) = *input
            && let Some(arm) = arms.iter().find(|arm| arm.label == label)
        {
            return Some((arm, true));
        }
        let arm = match input {
            Content::End if self.side() == Side::Client => return None,
            Content::End => {
                implied(&tables.nodes, &self.cursor, arms, |it| matches!(it, Node::Close))?.0
            }
            _ => {
                let (arm, sort) = self.implied_by_number(tables, arms)?;
                feed.number(sort).and(Some(arm))?
            }
        };
        Some((arm, false))
    }

    /// A client may leave out no label.
    pub fn implied_by_number<'a>(
        &self,
        tables: &Tables,
        arms: &'a [Arm],
    ) -> Option<(&'a Arm, Sort)> {
        implied_by_number(tables, &self.cursor, arms).filter(|_| self.side() == Side::Provider)
    }
}
