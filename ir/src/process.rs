//! Processes, blocks and instructions.

use crate::{Condition, Expr, Num, Program, Site, Sort};

/// The most messages in one send. Any queue can grow to take this many at once.
pub const MAX_JOINED: usize = 8;

/// The second part of the name of a process that [is a function](Process::is_function).
pub const FUNCTION_MARK: &str = "fun";

/// An index into [`crate::Program::processes`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct ProcessId(pub usize);

/// An index into [`Process::blocks`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct BlockId(pub usize);

/// A variable that holds one end of a channel. It is defined once in its process, and used up once on
/// every path.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Chan(pub u32);

impl Chan {
    pub const PROVIDED: Chan = Chan(0);
}

#[derive(Clone, Debug, PartialEq)]
pub struct Process {
    /// Unique in the program. What follows a `.` tells apart the parts of one source process.
    pub name: String,
    /// The number parameters are `n0` and up.
    pub numbers: u32,
    /// The used channels are `c1` and up.
    pub channels: u32,
    /// Whether the process starts with its caller's clock. If not, it has none until a `when`.
    pub clocked: bool,
    /// A tree whose root is block 0, in which a block comes after its parent.
    pub blocks: Vec<Block>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Block {
    pub instrs: Vec<Instr>,
    pub exit: Exit,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Instr {
    /// Advances the clock. The process stops for good if that passes the run's last tick.
    Delay {
        ticks: Expr,
        site: Site,
    },
    /// Counts work, in checked builds.
    Work {
        amount: Expr,
    },
    /// What is left of an `assume`. Proofs are not sent, so the peer may not have reached its
    /// `assert` yet. If the condition is false it never will, and the process waits on `channel` for ever.
    Guard {
        channel: Chan,
        condition: Condition,
    },
    Send {
        channel: Chan,
        messages: Vec<Message>,
        wake: Wake,
        site: Site,
    },
    Receive {
        channel: Chan,
        binder: Binder,
        site: Site,
    },
    Wait {
        channel: Chan,
        site: Site,
    },
    Spawn {
        channel: Chan,
        call: Call,
        wake: Wake,
    },
    /// Computes the value even if nothing reads it, since it may overflow.
    Let {
        number: Num,
        value: Expr,
    },
    /// A `Let` whose `value` is computed on unbounded integers. It stops the process, naming `site`, only if the
    /// result does not fit.
    ExactLet {
        number: Num,
        value: Expr,
        site: Site,
    },
    /// From here on, `copy` gets every message that `channel` gets, which must be a stream.
    Split {
        channel: Chan,
        copy: Chan,
    },
}

#[derive(Clone, Debug, PartialEq)]
pub enum Message {
    Label(String),
    Number(Expr),
    Channel(Chan),
    Type,
    /// Carries the sender's clock.
    Now,
    /// A number of a sort other than `nat`.
    Value(Sort, Expr),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Binder {
    Number(Num),
    Channel(Chan),
    /// A message that carries nothing: a type, or a [payment](Message::payment).
    Type,
    /// Sets the clock to the sender's.
    Now,
    /// A number of a sort other than `nat`.
    Value(Sort, Num),
}

impl Binder {
    pub fn number(sort: Sort, number: Num) -> Binder {
        if sort == Sort::Nat { Binder::Number(number) } else { Binder::Value(sort, number) }
    }

    /// The same for all binders of one variable.
    pub fn unsorted(self) -> Binder {
        if let Binder::Value(_, number) = self { Binder::Number(number) } else { self }
    }
}

/// When the process at the other end of a send, or a new process, gets to run.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Wake {
    /// It joins the ready list.
    Ready,
    /// This process is about to wait on the channel or close it, and then jumps straight to it.
    Handoff,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Call {
    pub callee: ProcessId,
    pub numbers: Vec<Expr>,
    pub channels: Vec<Chan>,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Exit {
    /// Has an arm for every label that can arrive.
    Case {
        channel: Chan,
        arms: Vec<(String, BlockId)>,
        site: Site,
    },
    If {
        condition: Condition,
        then: BlockId,
        otherwise: BlockId,
    },
    /// Continues as another process, in the same frame.
    Call(Call),
    /// A tail call that is part of a cycle, and compiles to a branch.
    Loop(Call),
    Forward {
        channel: Chan,
    },
    Close {
        site: Site,
    },
    /// Never goes on: the guards before it cannot all hold.
    Stuck,
}

impl Process {
    /// The name of the process in the source that this one is, or is a part of.
    pub fn source_name(&self) -> &str {
        self.name.split('.').next().unwrap_or(&self.name)
    }

    /// Whether it only computes a value for its client, and so is no process of the source.
    pub fn is_function(&self) -> bool {
        self.name.split('.').nth(1) == Some(FUNCTION_MARK)
    }

    /// The used channels, and then the numbers.
    pub fn parameters(&self) -> impl Iterator<Item = Binder> + use<> {
        let channels = (1..=self.channels).map(|index| Binder::Channel(Chan(index)));
        channels.chain((0..self.numbers).map(|index| Binder::Number(Num(index))))
    }

    /// Every spawn and tail call.
    pub fn calls(&self) -> impl Iterator<Item = &Call> {
        self.blocks.iter().flat_map(|block| {
            let spawns = block.instrs.iter().filter_map(|instr| match instr {
                Instr::Spawn { call, .. } => Some(call),
                _ => None,
            });
            spawns.chain(block.exit.tail_call())
        })
    }
}

impl Instr {
    /// The channel that the instruction communicates on or creates.
    pub fn subject(&self) -> Option<Chan> {
        match self {
            Instr::Delay { .. }
            | Instr::Work { .. }
            | Instr::Guard { .. }
            | Instr::Let { .. }
            | Instr::ExactLet { .. } => None,
            Instr::Send { channel, .. }
            | Instr::Receive { channel, .. }
            | Instr::Wait { channel, .. }
            | Instr::Split { channel, .. }
            | Instr::Spawn { channel, .. } => Some(*channel),
        }
    }

    /// The variable that the instruction defines, without its sort, or else the clock that it sets.
    pub fn defined(&self) -> Option<Binder> {
        match *self {
            Instr::Receive { binder: Binder::Type, .. } => None,
            Instr::Receive { binder, .. } => Some(binder.unsorted()),
            Instr::Let { number, .. } | Instr::ExactLet { number, .. } => {
                Some(Binder::Number(number))
            }
            Instr::Spawn { channel, .. } | Instr::Split { copy: channel, .. } => {
                Some(Binder::Channel(channel))
            }
            _ => None,
        }
    }

    /// Visits the numbers that the instruction reads.
    pub fn each_number(&self, visit: &mut impl FnMut(Num)) {
        match self {
            Instr::Delay { ticks: amount, .. }
            | Instr::Work { amount }
            | Instr::Let { value: amount, .. }
            | Instr::ExactLet { value: amount, .. } => {
                amount.each_variable(visit);
            }
            Instr::Guard { condition, .. } => condition.each_variable(visit),
            Instr::Send { messages, .. } => {
                for message in messages {
                    if let Message::Number(value) | Message::Value(_, value) = message {
                        value.each_variable(visit);
                    }
                }
            }
            Instr::Spawn { call, .. } => call.each_number(visit),
            Instr::Receive { .. } | Instr::Wait { .. } | Instr::Split { .. } => {}
        }
    }

    /// Whether the process may stop here with an overflow. Delays, work and guards are exact.
    pub(crate) fn can_overflow(&self) -> bool {
        match self {
            Instr::Send { messages, .. } => messages.iter().any(Message::can_overflow),
            Instr::Spawn { call, .. } => call.can_overflow(),
            Instr::Let { value, .. } | Instr::ExactLet { value, .. } => value.can_overflow(),
            _ => false,
        }
    }

    /// Whether the process may get no further than this, however large its queues are.
    pub(crate) fn can_stop(&self) -> bool {
        matches!(self, Instr::Receive { .. } | Instr::Wait { .. } | Instr::Guard { .. })
            || self.can_overflow()
    }

    /// The channels that the process no longer holds afterwards.
    pub fn used_up(&self) -> Vec<Chan> {
        match self {
            Instr::Send { messages, .. } => {
                let sent = |message: &Message| match message {
                    Message::Channel(channel) => Some(*channel),
                    _ => None,
                };
                messages.iter().filter_map(sent).collect()
            }
            Instr::Wait { channel, .. } => vec![*channel],
            Instr::Spawn { call, .. } => call.channels.clone(),
            _ => Vec::new(),
        }
    }
}

/// The label of a payment. No source can spell it.
pub const PAYMENT: &str = "|>";

impl Message {
    pub fn number(sort: Sort, value: Expr) -> Message {
        if sort == Sort::Nat { Message::Number(value) } else { Message::Value(sort, value) }
    }

    /// What is left of a `pay` that its `get` has to wait for. The amount is known from the type.
    pub fn payment() -> Message {
        Message::Label(PAYMENT.to_owned())
    }

    pub(crate) fn is_payment(&self) -> bool {
        matches!(self, Message::Label(label) if label == PAYMENT)
    }

    pub(crate) fn can_overflow(&self) -> bool {
        matches!(self, Message::Number(value) | Message::Value(_, value) if value.can_overflow())
    }
}

impl Call {
    /// The caller's channel that becomes the callee's `parameter`, in a tail call.
    pub fn argument(&self, parameter: Chan) -> Chan {
        parameter.0.checked_sub(1).map_or(Chan::PROVIDED, |index| self.channels[index as usize])
    }

    /// The callee's parameter that the caller's `channel` becomes, in a tail call.
    pub(crate) fn parameter(&self, channel: Chan) -> Option<Chan> {
        (0..=self.channels.len() as u32).map(Chan).find(|it| self.argument(*it) == channel)
    }

    pub(crate) fn can_overflow(&self) -> bool {
        self.numbers.iter().any(Expr::can_overflow)
    }

    fn each_number(&self, visit: &mut impl FnMut(Num)) {
        self.numbers.iter().for_each(|number| number.each_variable(visit));
    }
}

impl Exit {
    pub fn successors(&self) -> Vec<BlockId> {
        match self {
            Exit::Case { arms, .. } => arms.iter().map(|(_, block)| *block).collect(),
            Exit::If { then, otherwise, .. } => vec![*then, *otherwise],
            _ => Vec::new(),
        }
    }

    pub fn tail_call(&self) -> Option<&Call> {
        match self {
            Exit::Call(call) | Exit::Loop(call) => Some(call),
            _ => None,
        }
    }

    /// Visits the numbers that the exit itself reads.
    pub fn each_number(&self, visit: &mut impl FnMut(Num)) {
        match self {
            Exit::If { condition, .. } => condition.each_variable(visit),
            Exit::Call(call) | Exit::Loop(call) => call.each_number(visit),
            _ => {}
        }
    }
}

impl Block {
    /// Whether, from instruction `start`, the process goes straight on to wait on `channel` or to
    /// close it, so that whoever is parked there is sure to be run.
    pub(crate) fn hands_over(&self, start: usize, channel: Chan, program: &Program) -> bool {
        match (self.first_from(start), self.exit.tail_call()) {
            // A send wakes the peer in its turn, or hands over itself.
            (Some(Instr::Send { channel: next, messages, .. }), _) => {
                *next == channel && !messages.iter().any(Message::can_overflow)
            }
            (None, Some(call)) => {
                let callee =
                    program.processes.get(call.callee.0).and_then(|callee| callee.blocks.first());
                !call.can_overflow()
                    && callee
                        .zip(call.parameter(channel))
                        .is_some_and(|(start, parameter)| start.stops_at(0, parameter))
            }
            _ => self.stops_at(start, channel),
        }
    }

    fn stops_at(&self, start: usize, channel: Chan) -> bool {
        match (self.first_from(start), &self.exit) {
            (Some(Instr::Receive { channel: next, .. } | Instr::Wait { channel: next, .. }), _)
            | (None, Exit::Case { channel: next, .. }) => *next == channel,
            (None, Exit::Close { .. }) => channel == Chan::PROVIDED,
            _ => false,
        }
    }

    fn first_from(&self, start: usize) -> Option<&Instr> {
        self.instrs[start..]
            .iter()
            .find(|instr| !matches!(instr, Instr::Delay { ticks: Expr::Constant(_), .. }))
    }
}
