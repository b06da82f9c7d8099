//! What the processes of a run did, and at which ticks.

/// The lane of the outside world.
pub const OUTSIDE: usize = 0;

#[derive(Clone, Debug)]
pub struct Trace {
    /// The name under which each lane's process was spawned.
    pub(crate) lanes: Vec<String>,
    pub(crate) events: Vec<Event>,
    pub(crate) truncated: bool,
    /// The send of the result, and for each event the one that decides the tick that it needs.
    pub(crate) chain: Option<(usize, Vec<Option<usize>>)>,
}

#[derive(Clone, Debug)]
pub(crate) struct Event {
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
    /// The outside world has no `site`.
    Send {
        text: String,
        site: Option<String>,
    },
    /// `send` is the number of an event.
    Receive {
        send: usize,
    },
    /// The process closes or forwards.
    End,
}

impl Default for Trace {
    fn default() -> Trace {
        Trace {
            lanes: vec!["outside".to_owned()],
            events: Vec::new(),
            truncated: false,
            chain: None,
        }
    }
}

impl Trace {
    /// Gives its number. The outside world must spawn the first.
    pub fn add_lane(&mut self, name: String) -> usize {
        self.lanes.push(name);
        self.lanes.len() - 1
    }

    /// Gives its number. It must come after its causes: the event before it in its lane, and a receive's send.
    pub fn add_event(&mut self, lane: usize, tick: i64, action: Action) -> usize {
        self.events.push(Event { lane, tick, action });
        self.events.len() - 1
    }

    pub fn event_count(&self) -> usize {
        self.events.len()
    }

    /// Notes that the run had more events than these.
    pub fn cut_off(&mut self) {
        self.truncated = true;
    }

    /// Has the diagram mark what leads to the event `result`, where `causes` has the cause of each event.
    pub fn mark_chain(&mut self, result: usize, causes: Vec<Option<usize>>) {
        self.chain = Some((result, causes));
    }
}
