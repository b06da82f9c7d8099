//! A configuration: the multiset of processes and messages, and the rules that concern channels.
//!
//! As in the paper, a channel carries one message, which names the fresh channel on which the session
//! goes on. So a message is filed under its channel and sender, where its receiver looks for it.

use std::collections::{BTreeSet, HashMap, HashSet, VecDeque};

use tstc_diagram::{Action, OUTSIDE};
use tstc_frontend::syntax::{Role, Sort};
use tstc_frontend::{Program, Symbol};

use super::outside::Agent;
use super::process::Proc;
use super::records::Records;
use super::tracer::Tracer;
use super::value::Value;
use super::{Checked, Halt, Violation, require};

/// Past this many steps a program counts as endless.
pub(super) const STEPS: u64 = 50_000_000;
/// The most messages that fit a queue of native code on one worker.
const QUEUE: usize = 1024;

pub(super) struct Configuration<'p> {
    pub program: &'p Program,
    pub random: fastrand::Rng,
    pub records: Records,
    pub tracer: Tracer,
    /// If faulty input is to stop only its own channel: each fault so far, with its record.
    pub input_faults: Option<Vec<(usize, Violation)>>,
    pub rules: BTreeSet<&'static str>,
    pub longest_run: usize,
    pub work: u128,
    pub most_steps: u64,
    /// Those whose next input comes only when no rule applies.
    pub stalled: Vec<Agent<'p>>,
    /// For each input that has stopped before its channel closed, whether that is a channel of the process.
    pub ended_inputs: Vec<bool>,
    pub until: Option<i64>,
    /// The processes that will never take another step, though they wait for nothing.
    halted: Vec<(Symbol, Halt)>,
    /// The objects to which a rule may apply, and those that wait for a message.
    enabled: Vec<Object<'p>>,
    waiting: HashMap<u64, Object<'p>>,
    waiter_for: HashMap<(Channel, Role), u64>,
    messages: HashMap<(Channel, Role), Message>,
    /// The sender of the last messages before a channel, and their number.
    runs: HashMap<Channel, (Role, usize)>,
    names: u64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Channel(u64);

/// One end of a channel, at one point of its session.
#[derive(Clone, Copy)]
pub(super) struct End {
    pub channel: Channel,
    pub role: Role,
}

pub(super) enum Object<'p> {
    Proc(Proc<'p>),
    /// `proc(provided, time, provided <- used)`
    Forward {
        provided: Channel,
        used: Channel,
        time: i64,
    },
    Split(Split),
    Outside(Agent<'p>),
}

/// `split(readers, time, stream)`: the client of a stream, and the provider of each reader.
pub(super) struct Split {
    stream: End,
    readers: Vec<End>,
    time: i64,
    /// Where the latest copies were filed, for as many messages as a queue holds.
    recent: VecDeque<Channel>,
    lane: usize,
}

struct Message {
    time: i64,
    content: Content,
    continuation: Channel,
    /// Its event in the trace.
    sent: Option<usize>,
    /// The record of the channel whose input it is, if it carries data.
    input_record: Option<usize>,
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Content {
    Label(Symbol),
    Channel(Channel),
    Number(Sort, Value),
    Type,
    Proof,
    Potential(u128),
    Now,
    Close,
}

/// What is left of an object after a try at a rule.
pub(super) enum Step {
    Applied,
    /// No rule applies until the other end sends.
    Waits(End),
    Ended,
    /// A process stops for good.
    Halts(Halt),
    /// The outside world holds back its next message.
    Stalls,
}

impl End {
    pub fn new(channel: Channel, role: Role) -> End {
        End { channel, role }
    }

    fn incoming(self) -> (Channel, Role) {
        (self.channel, self.role.opposite())
    }
}

impl<'p> Configuration<'p> {
    pub fn new(program: &'p Program, seed: u64, until: Option<i64>) -> Configuration<'p> {
        Configuration {
            program,
            random: fastrand::Rng::with_seed(seed),
            records: Records::default(),
            tracer: Tracer::default(),
            input_faults: None,
            rules: BTreeSet::new(),
            longest_run: 0,
            work: 0,
            most_steps: STEPS,
            stalled: Vec::new(),
            ended_inputs: Vec::new(),
            until,
            halted: Vec::new(),
            enabled: Vec::new(),
            waiting: HashMap::new(),
            waiter_for: HashMap::new(),
            messages: HashMap::new(),
            runs: HashMap::new(),
            names: 0,
        }
    }

    pub fn fresh_channel(&mut self) -> Channel {
        self.names += 1;
        Channel(self.names)
    }

    pub fn add(&mut self, object: Object<'p>) {
        self.enabled.push(object);
    }

    pub fn is_empty(&self) -> bool {
        let has_objects = self.enabled.len() + self.waiting.len() + self.halted.len() > 0;
        !has_objects && self.messages.is_empty()
    }

    pub fn is_past_until(&self, time: i64) -> bool {
        self.until.is_some_and(|until| time > until)
    }

    /// The processes that are left when no rule applies.
    pub fn left(&self) -> BTreeSet<(String, Halt)> {
        let waiting = self.waiting.values().filter_map(|object| match object {
            Object::Proc(process) => Some((process.name, process.awaited())),
            _ => None,
        });
        let all = waiting.chain(self.halted.iter().copied());
        all.map(|(name, halt)| (name.to_string(), halt)).collect()
    }

    /// Takes out the parts of the outside world that wait for the program, the oldest first.
    pub fn take_listeners(&mut self) -> Vec<Agent<'p>> {
        let taken = self.waiting.extract_if(|_, object| matches!(object, Object::Outside(_)));
        let mut listeners: Vec<_> = taken
            .filter_map(|(_, it)| if let Object::Outside(agent) = it { Some(agent) } else { None })
            .collect();
        listeners.sort_by_key(|agent| agent.record);
        listeners
    }

    /// The most messages in a row that have been sent and not received.
    pub fn longest_queue(&self) -> usize {
        let behind = |source: &(Channel, Role)| {
            self.messages.get(source).map(|message| (message.continuation, source.1))
        };
        let followers: HashSet<_> = self.messages.keys().filter_map(behind).collect();
        let fronts = self.messages.keys().filter(|source| !followers.contains(source));
        fronts.map(|front| std::iter::successors(behind(front), behind).count()).max().unwrap_or(0)
    }

    /// Marks the message that has just been sent from `end` as data from the input with this `record`.
    pub fn mark_input(&mut self, end: End, record: usize) {
        if let Some(message) = self.messages.get_mut(&(end.channel, end.role)) {
            message.input_record = Some(record);
        }
    }

    /// Returns the record and the content of the earliest input message that no process has received.
    pub fn find_unread_input(&self) -> Option<(usize, String)> {
        let inputs = self.messages.values().filter_map(|message| {
            Some((message.input_record?, message.continuation.0, message.content))
        });
        let (record, _, content) = inputs.min_by_key(|&(record, order, _)| (record, order))?;
        Some((record, content.drawn()))
    }

    /// The tick of the message that `end` would receive.
    pub fn time_of_next(&self, end: End) -> Option<i64> {
        self.messages.get(&end.incoming()).map(|message| message.time)
    }

    /// Applies rules until none applies.
    pub fn rewrite(&mut self) -> Checked<()> {
        let mut steps = 0;
        while !self.enabled.is_empty() {
            steps += 1;
            require(steps <= self.most_steps, || {
                format!("still running after {} steps", self.most_steps)
            })?;
            let chosen = self.random.usize(..self.enabled.len());
            let mut object = self.enabled.swap_remove(chosen);
            self.tracer.actor = match &object {
                Object::Proc(process) => (process.lane, Some(process.name)),
                Object::Split(split) => (split.lane, Some(Symbol::new("split"))),
                _ => (OUTSIDE, None),
            };
            let step = match &mut object {
                Object::Proc(process) => process.step(self)?,
                Object::Outside(agent) => self.talk(agent)?,
                Object::Split(split) => self.copy(split)?,
                &mut Object::Forward { provided, used, time } => {
                    let sources = [(used, Role::Provider), (provided, Role::Client)];
                    if !self.identity(sources, time)? {
                        self.suspend(object, &sources);
                    }
                    continue;
                }
            };
            match (step, object) {
                (Step::Applied, object) => self.add(object),
                (Step::Waits(end), object) => self.suspend(object, &[end.incoming()]),
                (Step::Halts(halt), Object::Proc(it)) => self.halted.push((it.name, halt)),
                (Step::Stalls, Object::Outside(agent)) => self.stalled.push(agent),
                _ => {}
            }
        }
        Ok(())
    }

    fn talk(&mut self, agent: &mut Agent<'p>) -> Checked<Step> {
        let step = agent.step(self);
        let Some(faults) = &mut self.input_faults else { return step };
        match step {
            Ok(Step::Ended) if !self.records.is_cut_off() => {
                faults.extend(agent.unread_input().map(|it| (agent.record, it)));
                Ok(Step::Ended)
            }
            Err(fault) => {
                faults.push((agent.record, fault));
                while agent.give_up(self) {}
                Ok(Step::Ended)
            }
            step => step,
        }
    }

    /// The S rules: `end` sends `content` at `time`, and goes on along a fresh channel.
    pub fn send(&mut self, end: &mut End, content: Content, time: i64) -> Checked<()> {
        let continuation = self.fresh_channel();
        let is_drawn = !matches!(content, Content::Proof | Content::Potential(_));
        let sent = is_drawn.then(|| self.tracer.send(time, || content.drawn())).flatten();
        let message = Message { time, content, continuation, sent, input_record: None };
        self.file((end.channel, end.role), message)?;
        self.go_on(end, continuation, end.role);
        Ok(())
    }

    /// The C rules: a receiver is at its message's time, or for `now` no later, and then moves there.
    pub fn receive(&mut self, end: &mut End, time: &mut i64) -> Checked<Option<Content>> {
        let Some(message) = self.messages.remove(&end.incoming()) else { return Ok(None) };
        let is_on_time = match message.content {
            Content::Now => *time <= message.time,
            _ => *time == message.time,
        };
        require(is_on_time, || {
            format!("{:?} of tick {} is received at tick {time}", message.content, message.time)
        })?;
        self.go_on(end, message.continuation, end.role.opposite());
        *time = message.time;
        message.sent.and_then(|send| self.tracer.record(*time, |_| Action::Receive { send }));
        Ok(Some(message.content))
    }

    /// Moves `end` past a message of `sender`.
    fn go_on(&mut self, end: &mut End, continuation: Channel, sender: Role) {
        // Runs are counted by the client, whose end no tail call renames.
        if end.role == Role::Client {
            let before = self.runs.remove(&end.channel).filter(|(last, _)| *last == sender);
            let run = before.map_or(1, |(_, run)| run + 1);
            self.runs.insert(continuation, (sender, run));
            self.longest_run = self.longest_run.max(run);
        }
        end.channel = continuation;
    }

    /// id⁺C and id⁻C: the first message from either side takes the place of the forward.
    fn identity(&mut self, sources: [(Channel, Role); 2], time: i64) -> Checked<bool> {
        for (at, rule) in ["id⁺C", "id⁻C"].into_iter().enumerate() {
            let Some(message) = self.messages.remove(&sources[at]) else { continue };
            require(time <= message.time, || {
                format!("{:?} of tick {} is forwarded at {time}", message.content, message.time)
            })?;
            self.rules.insert(rule);
            self.file((sources[1 - at].0, sources[at].1), message)?;
            return Ok(true);
        }
        Ok(false)
    }

    /// A process goes on as `provided <- used`.
    pub fn forward(&mut self, provided: Channel, used: Channel, time: i64) {
        if self.messages.contains_key(&(used, Role::Provider)) {
            self.rules.insert("forward with unread messages from the provider");
        }
        if self.messages.contains_key(&(provided, Role::Client)) {
            self.rules.insert("forward with unread messages from the client");
        }
        self.add(Object::Forward { provided, used, time });
    }

    /// splitS. Returns the channels of the readers.
    pub fn split(&mut self, stream: End, count: usize, time: i64) -> Vec<Channel> {
        let channels: Vec<_> = (0..count).map(|_| self.fresh_channel()).collect();
        let readers = channels.iter().map(|&it| End::new(it, Role::Provider)).collect();
        if self.messages.contains_key(&stream.incoming()) {
            self.rules.insert("split with unread messages");
        }
        self.rules.extend((count > 2).then_some("split among three or more"));
        self.rules.extend((time > 0).then_some("split after the first tick"));
        let lane = self.tracer.spawn(Symbol::new("split"), time);
        self.add(Object::Split(Split { stream, readers, time, recent: VecDeque::new(), lane }));
        channels
    }

    /// splitC: every reader gets the next message of the stream, at the tick that it has.
    fn copy(&mut self, split: &mut Split) -> Checked<Step> {
        let Some(time) = self.time_of_next(split.stream) else {
            return Ok(Step::Waits(split.stream));
        };
        split.time = split.time.max(time);
        let Some(content) = self.receive(&mut split.stream, &mut split.time)? else {
            return Ok(Step::Waits(split.stream));
        };
        self.rules.insert(match content {
            Content::Label(_) => "split of a label",
            Content::Number(Sort::Nat, _) => "split of a `nat`",
            Content::Number(..) => "split of another sort",
            Content::Proof => "split of a proof",
            Content::Now => "split of a `now`",
            Content::Close => "split of a `close`",
            _ => return Err(Violation(format!("{content:?} is sent on a stream that is split"))),
        });
        for reader in &mut split.readers {
            split.recent.push_back(reader.channel);
            self.send(reader, content, time)?;
        }
        let surplus = split.recent.len().saturating_sub(QUEUE * split.readers.len());
        if split.recent.drain(..surplus).any(|it| self.messages.contains_key(&(it, Role::Provider)))
        {
            self.rules.insert("a reader lags by more than a queue");
        }
        let Content::Close = content else { return Ok(Step::Applied) };
        self.tracer.record(time, |_| Action::End);
        Ok(Step::Ended)
    }

    fn file(&mut self, source: (Channel, Role), message: Message) -> Checked<()> {
        let is_crossed = self.messages.contains_key(&(source.0, source.1.opposite()));
        require(!is_crossed, || format!("{:?} crosses another message", message.content))?;
        self.messages.insert(source, message);
        let waiter = self.waiter_for.remove(&source);
        if let Some(object) = waiter.and_then(|waiter| self.waiting.remove(&waiter)) {
            self.add(object);
        }
        Ok(())
    }

    fn suspend(&mut self, object: Object<'p>, sources: &[(Channel, Role)]) {
        self.names += 1;
        self.waiting.insert(self.names, object);
        self.waiter_for.extend(sources.iter().map(|&source| (source, self.names)));
    }
}

impl Content {
    /// How it is written, if it is shown and is not a channel.
    pub fn text(self) -> Option<String> {
        match self {
            Content::Label(label) => Some(label.to_string()),
            Content::Number(_, value) => Some(format!("{{{value}}}")),
            Content::Type => Some("[_]".to_owned()),
            Content::Close => Some("close".to_owned()),
            Content::Channel(_) | Content::Proof | Content::Potential(_) | Content::Now => None,
        }
    }

    fn drawn(self) -> String {
        self.text()
            .unwrap_or_else(|| if let Content::Now = self { "now" } else { "(...)" }.to_owned())
    }

    /// The rule by which a process receives this from `sender`.
    pub fn rule(self, sender: Role) -> &'static str {
        let [from_provider, from_client] = match self {
            Content::Label(_) => ["⊕C", "&C"],
            Content::Channel(_) => ["⊗C", "⊸C"],
            Content::Number(Sort::Int, _) => ["∃nC of an int", "∀nC of an int"],
            Content::Number(Sort::Bool, _) => ["∃nC of a bool", "∀nC of a bool"],
            Content::Number(Sort::Float, _) => ["∃nC of a float", "∀nC of a float"],
            Content::Number(..) => ["∃nC", "∀nC"],
            Content::Type => ["∃aC", "∀aC"],
            Content::Proof => ["?C", "!C"],
            Content::Potential(_) => ["▷C", "◁C"],
            Content::Now => ["◇C", "□C"],
            Content::Close => ["1C", "1C"],
        };
        if sender == Role::Provider { from_provider } else { from_client }
    }
}
