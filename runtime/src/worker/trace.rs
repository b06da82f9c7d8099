//! A record of who did what at which tick.

use super::FrameRef;
use std::collections::HashMap;

/// The lane of the outside world. Each process has one of its own.
pub const OUTSIDE: usize = 0;

#[derive(Clone, Debug)]
pub struct Trace {
    /// The name under which each lane's process was spawned.
    pub lanes: Vec<String>,
    /// An event comes after its causes: the one before it in its lane, and a receive's send.
    pub events: Vec<Event>,
    /// Whether the run had more events than were asked for.
    pub truncated: bool,
}

#[derive(Clone, Debug)]
pub struct Event {
    pub lane: usize,
    pub tick: i64,
    pub action: Action,
}

#[derive(Clone, Debug)]
pub enum Action {
    Spawn {
        lane: usize,
    },
    /// A tail call to a process of another name.
    Become {
        name: String,
    },
    Send {
        text: String,
        site: Option<String>,
    },
    /// `send` is an index into the events.
    Receive {
        send: usize,
    },
    /// The process closes or forwards.
    End,
}

pub(super) struct Recorder {
    trace: Trace,
    limit: usize,
    /// Nothing later than this tick is recorded.
    until: i64,
    /// The lane and the current name of the process in each frame.
    processes: HashMap<usize, (usize, String)>,
}

impl Recorder {
    pub fn new(limit: usize, until: i64) -> Recorder {
        let trace =
            Trace { lanes: vec!["outside".to_owned()], events: Vec::new(), truncated: false };
        Recorder { trace, limit, until, processes: HashMap::new() }
    }

    /// Gives the index of the event, unless it is too late or the trace is full.
    pub fn record(
        &mut self,
        actor: Option<FrameRef>,
        tick: i64,
        action: impl FnOnce() -> Action,
    ) -> Option<usize> {
        if tick > self.until {
            return None;
        }
        self.trace.truncated |= self.trace.events.len() == self.limit;
        if self.trace.truncated {
            return None;
        }
        let lane = actor.map_or(OUTSIDE, |frame| self.processes[&frame.address()].0);
        self.trace.events.push(Event { lane, tick, action: action() });
        Some(self.trace.events.len() - 1)
    }

    pub fn spawn(
        &mut self,
        parent: Option<FrameRef>,
        child: usize,
        name: &str,
        tick: i64,
    ) -> Option<usize> {
        let lane = self.trace.lanes.len();
        let event = self.record(parent, tick, || Action::Spawn { lane })?;
        self.trace.lanes.push(name.to_owned());
        self.processes.insert(child, (lane, name.to_owned()));
        Some(event)
    }

    pub fn rename(&mut self, frame: FrameRef, name: &str, tick: i64) -> Option<usize> {
        let (_, current) =
            self.processes.get_mut(&frame.address()).filter(|(_, current)| current != name)?;
        name.clone_into(current);
        self.record(Some(frame), tick, || Action::Become { name: name.to_owned() })
    }

    pub fn end(&mut self, frame: FrameRef, tick: i64) -> Option<usize> {
        let event = self.record(Some(frame), tick, || Action::End);
        self.processes.remove(&frame.address());
        event
    }

    pub fn finish(self) -> Trace {
        self.trace
    }
}
