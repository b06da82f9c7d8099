//! The outside world's side of one top-level channel, or of one channel that it sends.
//!
//! Each step either happens whole or changes nothing, so a conversation that has to wait simply
//! tries the same step again.

use super::cursor::{Cursor, Next};
use super::deliveries::DeliveryLog;
use super::endpoint::{End, Endpoint};
use super::input::Feed;
use super::output::{Shown, Sink};
use super::{Context, Stop};
use crate::description::{Node, Side};
use crate::fault::Fault;
use crate::worker::{Awaited, ChannelRef, FrameRef};
use std::rc::Rc;

pub(super) struct Conversation {
    pub frame: Option<FrameRef>,
    /// The name of the top-level channel.
    pub channel: Rc<str>,
    /// The node at which the session type starts.
    pub start_node: usize,
    pub feed: Feed,
    pub sink: Box<dyn Sink>,
    /// Whether this is the channel that the program provides.
    pub is_main: bool,
    pub endpoint: Endpoint,
    /// The sessions on which the current one came as a message, outermost first.
    pub outer: Vec<Endpoint>,
    pub phase: Phase,
    /// Whether the type leaves open when the message that it waits for comes.
    pub is_open_ended: bool,
    /// Why the outermost channel is over, once it is. It stays `None` if its own input ran out or failed.
    pub ending: Option<Ending>,
    pub has_failed: bool,
    /// The tick of the message that was due when the input ran out.
    pub input_end_tick: Option<i64>,
    /// For a top-level channel: whether its type has input or a file was named for it, and whether its
    /// type has output.
    pub expects_input: bool,
    pub has_output: bool,
    /// Kept only where another input may end first.
    pub deliveries: Option<DeliveryLog>,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Ending {
    Closed,
    /// By `--until`.
    CutOff,
    /// It waited for the program, which could not continue.
    Starved,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Phase {
    Talking,
    /// The channel has closed, and only a `close` may be left in the input, for this tick.
    Closed {
        optional_close: Option<i64>,
    },
    /// The input has said that nothing more comes, which must be true.
    Stopped,
    Done,
}

impl Conversation {
    pub fn new(
        end: End,
        cursor: Cursor,
        clock: i64,
        channel: Rc<str>,
        feed: Feed,
        sink: Box<dyn Sink>,
    ) -> Self {
        Conversation {
            frame: if let End::Provider(frame) = end { Some(frame) } else { None },
            channel,
            start_node: cursor.node,
            feed,
            sink,
            is_main: false,
            endpoint: Endpoint::new(end, cursor, clock),
            outer: Vec::new(),
            phase: Phase::Talking,
            is_open_ended: false,
            ending: None,
            has_failed: false,
            input_end_tick: None,
            expects_input: false,
            has_output: false,
            deliveries: None,
        }
    }

    pub fn step(&mut self, context: &mut Context) -> Result<(), Stop> {
        match self.phase {
            Phase::Talking => {}
            Phase::Closed { optional_close } => {
                return self.check_leftovers(context, optional_close);
            }
            Phase::Stopped => return self.stay_stopped(context),
            Phase::Done => return Err(Stop::Done),
        }
        let (channel, own) = (&self.channel, self.endpoint.side());
        let blame = |text| Fault::bad_input(format!("the type of `{channel}` requires {text}"));
        let next = self.endpoint.settle(context, blame)?;
        self.is_open_ended = false;
        if context.is_past_until(self.endpoint.clock) && !self.may_run_dry(context, next) {
            self.cut_off(context);
            return Ok(());
        } else if self.is_main && !self.takes_input(next) && context.watch.gives_up() {
            self.cut_off(context);
            return Err(Stop::Abort(None));
        }
        match next {
            Next::Unsettled => self.pass_silence(context),
            Next::Label { .. } | Next::Number { .. } | Next::Now { .. }
                if self.step_in_bulk(context, next)? =>
            {
                Ok(())
            }
            _ if next.sender() != Some(own) => self.show_output(context, next),
            Next::Now { next, .. } => self.choose_tick(context, next),
            Next::Payment { next, .. } => self.pay(context, next),
            Next::Close => self.close(context),
            _ => self.send_input(context, next),
        }
    }

    fn takes_input(&self, next: Next) -> bool {
        next.sender() == Some(self.endpoint.side())
            && !matches!(next, Next::Now { .. } | Next::Payment { .. })
    }

    /// Whether a client has to look at its input to tell `-` from `...`. A provider shows neither.
    fn may_run_dry(&self, context: &Context, next: Next) -> bool {
        let cursor = &self.endpoint.cursor;
        let message = cursor.first_message(&context.description.nodes, cursor.node);
        self.endpoint.side() == Side::Client
            && next.sender() == Some(Side::Client)
            && message.and_then(Node::visible_sender) == Some(Side::Client)
    }

    /// Goes on through a long run of proofs and nexts, unless it has no end.
    fn pass_silence(&mut self, context: &mut Context) -> Result<(), Stop> {
        if !self.endpoint.cursor.is_mute(&context.description.nodes) {
            return Ok(());
        } else if context.until.is_some() {
            self.cut_off(context);
            return Ok(());
        }
        if self.is_main {
            context.watch.note_endless_silence();
        }
        match self.endpoint.side() {
            Side::Client => Err(self.endpoint.wait_for_program()),
            Side::Provider => Err(Stop::Stuck),
        }
    }

    /// Whether anything more could be printed, if the program and the input went on.
    pub fn may_show(&self, context: &Context) -> bool {
        self.phase == Phase::Talking
            && (self.endpoint.side() == Side::Client
                || self.endpoint.cursor.client_may_show(&context.description.nodes))
    }

    /// Whether it waits for the program, or did so when the run ended.
    pub fn is_left_waiting(&self) -> bool {
        self.phase == Phase::Talking || self.ending == Some(Ending::Starved)
    }

    /// Records that the outside world sends nothing more on the current channel, if it is the client there.
    pub fn abandon_client_channel(&self, context: &mut Context) {
        if let End::Client(channel) = self.endpoint.end
            && !context.is_past_until(self.endpoint.clock)
        {
            context.abandoned_channels.push((channel, self.endpoint.clock));
        }
    }

    /// The channels of which this is the client.
    pub fn client_ends(&self) -> impl Iterator<Item = ChannelRef> {
        self.outer.iter().chain([&self.endpoint]).filter_map(|endpoint| match endpoint.end {
            End::Client(channel) => Some(channel),
            End::Provider(_) | End::DryRun => None,
        })
    }

    /// Goes back to the session on which the current one came.
    pub fn leave_endpoint(&mut self) {
        match self.outer.pop() {
            Some(outer) => {
                self.sink.close_channel(std::mem::replace(&mut self.endpoint, outer).sent_at);
            }
            None => {
                self.sink.finish();
                self.phase = Phase::Done;
            }
        }
    }

    /// Ends the current session with `-`: it waits for input, and there is none.
    pub fn give_up(&mut self, context: &mut Context) {
        context.left_open = true;
        self.mark(Shown::Starved);
        self.forget_channel();
        self.leave_endpoint();
    }

    /// Like [`Conversation::give_up`], for a conversation that waits for a program that cannot continue.
    pub fn starve(&mut self, context: &mut Context) {
        if self.phase == Phase::Talking && self.outer.is_empty() {
            self.ending = Some(Ending::Starved);
        }
        self.give_up(context);
    }

    /// Ends all sessions with `...`: the next message is later than `--until`.
    pub fn cut_off(&mut self, context: &mut Context) {
        context.left_open = true;
        context.cut_channels.extend(self.client_ends());
        self.frame.inspect(|frame| frame.awaits.set(Awaited::PastUntil));
        self.ending.get_or_insert(Ending::CutOff);
        self.mark(Shown::CutOff);
        while self.phase != Phase::Done {
            self.forget_channel();
            self.leave_endpoint();
        }
    }

    /// A channel that the program only listens to has nothing to show, not even its end.
    fn mark(&mut self, mark: Shown) {
        if self.is_main || self.sink.has_shown_anything() {
            self.sink.message(mark, self.endpoint.cursor.node, None);
        }
    }

    fn forget_channel(&self) {
        if let Some((channel, _)) = self.endpoint.wire() {
            channel.waiter.update(|waiter| waiter.filter(|waiter| Some(*waiter) != self.frame));
        }
    }
}
