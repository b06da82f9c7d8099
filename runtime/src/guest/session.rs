//! A running process, whose channels a host sends on and receives from.

use super::abi::{Message, Refusal, Status, misuse};
use crate::description::{Entry, Value};
use crate::fault::Fault;
use crate::formats::{Asides, Block, Port, Token, a_value_of, converted};
use crate::program::Program;
use crate::session::{Hosted, Progress};
use crate::system::Memory;
use std::ffi::{CStr, CString};
use std::rc::Rc;
use std::time::{Duration, Instant};

/// The name under which a host receives asides. No channel can have it.
const ASIDES: &[u8] = b"(asides)";

/// A channel is known by its place: the provided one, and then the used ones.
pub(super) struct Session {
    entry: &'static Entry,
    run: Hosted<'static>,
    ports: Vec<Rc<Port>>,
    asides: Asides,
    /// The names of the channels and of the labels, for C.
    channels: Vec<CString>,
    labels: Vec<CString>,
    time_limit: Option<Duration>,
    /// The channel that the last call has been left waiting on.
    awaited: Option<usize>,
}

impl Session {
    pub fn open(
        program: &'static Program,
        name: &str,
        indices: &[Value],
        time_limit: Option<Duration>,
        memory: &'static dyn Memory,
    ) -> Result<Session, Fault> {
        let tables = &program.description;
        let launch = program.launch(name, &arguments(program, name, indices)?)?;
        let (entry, asides) = (launch.entry, Asides::default());
        let ports =
            Vec::from_iter(entry.endpoints().map(|it| Port::new(tables, &it.name, &asides)));
        let wirings = ports.iter().map(Port::wiring).collect();
        let for_c = |name: &String| CString::new(&**name).unwrap_or_default();
        Ok(Session {
            entry,
            run: Hosted::start(program, &launch, wirings, memory),
            ports,
            asides,
            channels: entry.endpoints().map(|it| for_c(&it.name)).collect(),
            labels: tables.labels.iter().map(for_c).collect(),
            time_limit,
            awaited: None,
        })
    }

    /// With no name, it is the provided one.
    pub fn channel(&self, name: Option<&CStr>) -> Result<usize, Refusal> {
        let Some(name) = name else { return Ok(0) };
        let place = self.channels.iter().position(|known| **known == *name);
        place.ok_or_else(|| misuse(self.entry.lacks_channel(&name.to_string_lossy()).message))
    }

    pub fn latency(&self) -> Option<i64> {
        self.run.latency()
    }

    pub fn due(&mut self, channel: usize) -> Option<i64> {
        self.run.offer_input(channel);
        self.run.due(channel)
    }

    pub fn awaited(&self) -> Option<&CStr> {
        Some(&self.channels[self.awaited?])
    }

    pub fn send(
        &mut self,
        channel: usize,
        token: Token<&[u8]>,
        tick: Option<i64>,
    ) -> Result<(), Refusal> {
        self.run.fault()?;
        if !matches!(token, Token::Stop) {
            self.require_input(channel)?;
        }
        self.ports[channel].push(token, tick).map_err(|it| misuse(it.message))?;
        self.run.offer_input(channel);
        Ok(self.run.fault()?)
    }

    pub fn finish(&mut self, channel: usize) -> Result<(), Refusal> {
        self.run.fault()?;
        self.ports[channel].check_outermost().map_err(|it| misuse(it.message))?;
        self.ports[channel].end_input();
        self.run.offer_input(channel);
        Ok(self.run.fault()?)
    }

    /// Input that the type never comes to would be kept for ever, with no error.
    fn require_input(&self, channel: usize) -> Result<(), Refusal> {
        if self.run.takes_input(channel) {
            return Ok(());
        }
        let used = Vec::from_iter(self.ports[1..].iter().map(|it| format!("`{}`", it.channel())));
        let advice = if used.is_empty() {
            String::new()
        } else {
            format!("; send on {}", used.join(" or "))
        };
        Err(misuse(format!("`{}` takes no input{advice}", self.ports[channel].channel())))
    }

    /// Passes up to `capacity` messages to `store`. The status is [`Status::Ok`] if there is at least one.
    pub fn receive(
        &mut self,
        name: Option<&CStr>,
        capacity: usize,
        mut store: impl FnMut(Message),
    ) -> Result<Status, Refusal> {
        let is_aside = name.is_some_and(|name| name.to_bytes() == ASIDES);
        let channel = if is_aside { None } else { Some(self.channel(name)?) };
        let progress = match channel {
            Some(channel) => self.await_messages(channel, capacity),
            None => self.await_aside(),
        };
        let received = std::iter::from_fn(|| match channel {
            Some(channel) => self.ports[channel].take_received(),
            None => self.asides.borrow_mut().pop_front(),
        });
        let mut has_stored = false;
        for (token, tick) in received.take(capacity) {
            store(Message::of(token.map_label(|it| &*self.labels[it as usize]), tick));
            has_stored = true;
        }
        Ok(if has_stored { Status::Ok } else { self.status(progress?)? })
    }

    fn await_messages(&mut self, channel: usize, count: usize) -> Result<Progress, Fault> {
        let (deadline, port) = (self.deadline(), &self.ports[channel]);
        port.requested_count.set(count);
        self.run.wake(channel);
        let is_done = || port.has_requested_messages() || port.has_output_ended();
        let progress = self.run.run(deadline, is_done, || port.has_received());
        port.requested_count.set(0);
        progress
    }

    /// An aside is given out once its channel is over, or else when the output of all others is.
    fn await_aside(&mut self) -> Result<Progress, Fault> {
        let (deadline, asides) = (self.deadline(), &self.asides);
        let progress = self.run.run(deadline, || !asides.borrow().is_empty(), || false);
        let has_ended = self.ports.iter().all(|port| port.has_output_ended());
        if has_ended && matches!(progress, Err(_) | Ok(Progress::Waiting(_))) {
            self.run.give_up();
            return progress.and(Ok(Progress::Done));
        }
        progress
    }

    /// Lends a block to the next [`Session::flow`].
    pub fn lend_input(&self, channel: usize, block: Block, is_last: bool) -> Result<(), Refusal> {
        let port = &self.ports[channel];
        if block.left() > 0 {
            self.require_input(channel)?;
        }
        port.check_block(block.left()).map_err(|it| misuse(it.message))?;
        port.is_last_block.set(is_last);
        self.lend(channel, port.input.replace(Some(block)), "inputs")
    }

    pub fn lend_output(&self, channel: usize, block: Block) -> Result<(), Refusal> {
        let port = &self.ports[channel];
        // Only a mark such as `)` can be left there, and a block has none.
        while port.take_received().is_some() {}
        self.lend(channel, port.output.replace(Some(block)), "outputs")
    }

    fn lend(&self, channel: usize, earlier: Option<Block>, what: &str) -> Result<(), Refusal> {
        let twice = || misuse(format!("two {what} are for `{}`", self.ports[channel].channel()));
        earlier.map_or(Ok(()), |_| Err(twice()))
    }

    /// What is left of the block that has been lent for a channel's input.
    pub fn input_block(&self, channel: usize) -> Block {
        self.ports[channel].input.get().expect("it has been lent")
    }

    /// The same for its output, with how many floats were clamped.
    pub fn output_block(&self, channel: usize) -> (Block, u64) {
        let port = &self.ports[channel];
        (port.output.get().expect("it has been lent"), port.clamped.take())
    }

    pub fn take_back_all(&self) {
        for port in &self.ports {
            port.is_last_block.set(false);
            port.input.set(None);
            port.output.set(None);
        }
    }

    /// Runs on the blocks that have been lent.
    pub fn flow(&mut self) -> Result<Status, Fault> {
        let (deadline, ports) = (self.deadline(), &self.ports);
        for (channel, port) in ports.iter().enumerate() {
            if port.input.get().or(port.output.get()).is_some() {
                self.run.wake(channel);
            }
        }
        let outputs = || ports.iter().filter(|port| port.output.get().is_some());
        let is_full = || outputs().any(|port| port.is_output_full());
        let has_ended = || outputs().all(|port| port.has_output_ended());
        let is_content = || is_full() || has_ended();
        let has_taken_all = || ports.iter().all(|port| port.has_taken_block());
        let progress = self.run.run(deadline, || is_content() && has_taken_all(), is_content);
        for port in ports.iter().filter(|it| it.is_last_block.get() && it.has_taken_block()) {
            port.end_input();
        }
        match progress? {
            _ if is_full() => Ok(Status::Ok),
            Progress::Done if outputs().next().is_none() => {
                let status = if has_taken_all() { Status::Ok } else { Status::Waiting };
                self.awaited = None;
                self.run.fault().and(Ok(status))
            }
            progress => self.status(progress),
        }
    }

    /// That of a call which has got no more output.
    fn status(&mut self, progress: Progress) -> Result<Status, Fault> {
        match progress {
            Progress::Done => self.run.fault().and(Ok(Status::Done)),
            Progress::OutOfTime => Ok(Status::Busy),
            Progress::Waiting(channel) => {
                self.awaited = channel;
                Ok(Status::Waiting)
            }
        }
    }

    fn deadline(&self) -> Option<Instant> {
        self.time_limit.and_then(|limit| Instant::now().checked_add(limit))
    }
}

/// The words of the indices, each in the sort of its parameter.
fn arguments(program: &Program, name: &str, indices: &[Value]) -> Result<Vec<i64>, Fault> {
    let (_, entry) = program.description.entry(name)?;
    let sorts = program.parameter_sorts(name)?;
    if indices.len() != sorts.len() {
        return Err(entry.wrong_arguments(sorts));
    }
    let convert = |((value, sort), name): ((&Value, &_), &String)| {
        let wrong = || format!("`{name}` must be {}, not `{value}`", a_value_of(*sort));
        converted(*value, *sort).ok_or_else(|| Fault::bad_input(wrong()))
    };
    indices.iter().zip(sorts).zip(&entry.parameters).map(convert).collect()
}
