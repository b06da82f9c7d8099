//! Writes down the steps of a run for its diagram. No rule depends on it.

use tstc_diagram::{Action, OUTSIDE, Trace};
use tstc_frontend::Symbol;

/// Far more than a diagram has room for, since they do not come in the order of their ticks.
const MAX_EVENTS: usize = 50_000;

/// By default it records nothing.
#[derive(Default)]
pub(super) struct Tracer {
    trace: Trace,
    is_recording: bool,
    /// The lane of the object that takes the current step, and its name unless it is the outside world.
    pub actor: (usize, Option<Symbol>),
}

impl Tracer {
    pub fn recording() -> Tracer {
        Tracer { trace: Trace::default(), is_recording: true, actor: (OUTSIDE, None) }
    }

    /// Gives the number of the event, if it is recorded.
    pub fn record(
        &mut self,
        tick: i64,
        action: impl FnOnce(&mut Trace) -> Action,
    ) -> Option<usize> {
        if self.trace.event_count() == MAX_EVENTS {
            self.trace.cut_off();
            self.is_recording = false;
        }
        let action = self.is_recording.then(|| action(&mut self.trace))?;
        Some(self.trace.add_event(self.actor.0, tick, action))
    }

    /// Gives the lane of the new process.
    pub fn spawn(&mut self, name: Symbol, tick: i64) -> usize {
        let mut lane = OUTSIDE;
        self.record(tick, |trace| {
            lane = trace.add_lane(name.to_string());
            Action::Spawn { lane }
        });
        lane
    }

    pub fn send(&mut self, tick: i64, text: impl FnOnce() -> String) -> Option<usize> {
        let sender = self.actor.1;
        self.record(tick, |_| Action::Send { text: text(), site: sender.map(|it| it.to_string()) })
    }

    pub fn finish(self) -> Trace {
        self.trace
    }
}
