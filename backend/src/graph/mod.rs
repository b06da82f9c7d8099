//! The graph IR: what several processes come to once the channels between them are gone.
//!
//! A body is a graph of blocks with parameters, over values that are defined once. Its expressions are
//! those of the tree IR. Whatever is rare or hard, from an overflow to a queue that grows, ends in
//! [`Exit::Unfuse`], which puts the original processes in its place. So a body need only be fast.

#[cfg(test)]
mod parse;
mod parts;
mod print;
mod verify;
mod walk;

pub(crate) use parts::{each_part, each_part_of_test, variable};
pub(crate) use print::Text;
pub(crate) use verify::verify;
pub(crate) use walk::reachable;

use std::collections::BTreeMap;
use std::rc::Rc;
use tstc_ir::{BlockId, Chan, Condition, Expr, Num, ProcessId, Sort};

#[derive(Debug, Default, PartialEq)]
pub(crate) struct Graph {
    pub bodies: Vec<Body>,
    /// The machine that runs in place of a process. Its parameters are the numbers, and then the clock.
    pub entries: BTreeMap<ProcessId, BodyId>,
    pub stages: Vec<Stage>,
}

/// An index into [`Graph::bodies`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct BodyId(pub usize);

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Body {
    pub name: String,
    pub kind: BodyKind,
    /// Block 0 is the entry. Any other comes after some block that leads to it.
    pub blocks: Vec<Block>,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum BodyKind {
    /// A process. Its *ports* are the channels that it starts with: `c0`, and so many that it uses.
    Machine { used: u32 },
    /// It runs on the native stack. It can give several kinds of answer, each of so many words.
    Function { answers: Vec<usize> },
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Block {
    pub parameters: Vec<Num>,
    pub instrs: Vec<Instr>,
    pub exit: Exit,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Operand {
    Value(Num),
    Constant(i64),
    Label(Rc<str>),
    /// The message that stands for a type.
    Token,
}

/// A message other than a channel. Whatever is no number has the sort `nat`, which needs no tag.
pub(crate) type Word = (Sort, Operand);

/// An instruction that [may suspend](Instr::may_suspend) is the first of its block, and no value from
/// before that block is used after it. So the block's parameters are all that has to be saved.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Instr {
    Let {
        value: Num,
        expr: Expr,
        on_overflow: Option<BlockId>,
    },
    Delay {
        later: Num,
        clock: Operand,
        ticks: Operand,
        past_horizon: BlockId,
    },
    /// `clock` is that of the process which waits.
    Receive {
        port: Chan,
        sort: Sort,
        value: Num,
        clock: Option<Num>,
    },
    Send {
        port: Chan,
        words: Vec<Word>,
    },
    Wait {
        port: Chan,
    },
    /// Lets others run if the time slice is over.
    Yield {
        clock: Option<Num>,
    },
    /// The heartbeat of a function, which cannot suspend: it has run too long or too deep.
    Beat {
        is_spent: BlockId,
    },
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Exit {
    Jump(BlockId, Vec<Operand>),
    If {
        condition: Condition,
        then: BlockId,
        otherwise: BlockId,
        on_overflow: Option<BlockId>,
    },
    /// The last arm needs no test.
    Case {
        label: Num,
        arms: Vec<(Rc<str>, BlockId)>,
    },
    /// Whether another worker wants processes to run.
    IfIdle {
        then: BlockId,
        otherwise: BlockId,
    },
    /// The block for each kind of answer takes its words. If the function has unfused, the last block
    /// takes the channel on which the answer will come.
    Call {
        function: BodyId,
        arguments: Vec<Operand>,
        answers: Vec<BlockId>,
        unfused: BlockId,
    },
    Return {
        answer: usize,
        words: Vec<Operand>,
    },
    Close,
    Unfuse(Unfusion),
    /// The same for a call that has been expanded. The block takes the channel of its answer.
    Unwind(Unfusion, BlockId),
}

/// The processes and channels that take over from a body. The first channel is the one that it provides.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Unfusion {
    pub channels: Vec<NewChannel>,
    pub frames: Vec<NewFrame>,
}

/// One that no frame provides is closed, unless it has another source.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct NewChannel {
    pub source: Source,
    pub to_client: Vec<Queued>,
    pub to_provider: Vec<Queued>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Source {
    Fresh,
    Port(Chan),
    /// The channel of a call that has unfused.
    Value(Num),
    /// A reader of the channel with this index.
    Split(usize),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Queued {
    Word(Word),
    Channel(usize),
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct NewFrame {
    pub resume: Resume,
    /// For each of its channels, the provided one too, the index of the new channel.
    pub channels: Vec<(Chan, usize)>,
    pub numbers: Vec<(Num, Operand)>,
    pub clock: Option<Operand>,
    /// The channel on which it waits, unless it is ready.
    pub parked_on: Option<usize>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Resume {
    /// In the code of the tree.
    At(Place),
    /// As a spawn would, so in the process's machine if it has one.
    Start(ProcessId),
    /// The numbers are its parameters.
    Machine(BodyId),
}

/// An instruction of the tree IR, or the exit of its block.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Place {
    pub process: ProcessId,
    pub block: BlockId,
    pub index: usize,
}

/// One turn of a process that maps each record of a stream to one of the same shape. A *row* of such
/// processes runs over arrays. The variables are the process's numbers, and then the record's columns.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Stage {
    pub process: ProcessId,
    /// Those that a record may start with. The first column is the label's word.
    pub labels: Vec<String>,
    pub outputs: Vec<Expr>,
    pub next_state: Vec<Expr>,
    /// Computed for their overflow alone.
    pub checks: Vec<Expr>,
}
