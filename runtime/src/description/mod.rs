//! What the back end tells the runtime about a program: its names, its entries and their types.

mod evaluate;
mod exact;
mod fusion;
mod integer;
mod magnitude;
mod values;
mod wire;

pub use fusion::{Datum, Kernel, Rebuild, Slot, Stage};
pub use values::{Binding, Extern, Sort};

pub(crate) use exact::Overflow;
pub(crate) use values::Value;

use std::collections::BTreeSet;
use std::ops::Deref;
use std::sync::Arc;
use wire::{Reader, Wire, Writer, wire};

wire! {
    #[derive(Debug, Default)]
    pub struct Description {
        pub checked: bool,
        /// In sorted order.
        pub labels: Vec<String>,
        /// Positions in the source.
        pub sites: Vec<String>,
        /// The source names of processes.
        pub names: Vec<String>,
        /// For each function, the points at which a process can be suspended in it.
        pub points: Vec<Vec<Point>>,
        pub exact_steps: Vec<ExactStep>,
        pub nodes: Vec<Node>,
        pub entries: Vec<Entry>,
        pub execs: Vec<Exec>,
    }
}

wire! {
    /// An instruction that the runtime executes when its arithmetic overflows in generated code.
    #[derive(Debug)]
    pub struct ExactStep {
        pub action: ExactAction,
        /// Its variables are slots of the frame.
        pub term: Term,
    }
}

wire! {
    /// What an [`ExactStep`] does with the value of its term.
    #[derive(Clone, Copy, Debug)]
    pub enum ExactAction {
        /// If the term is false, the process waits for ever on this channel.
        Guard { encoded_channel: usize },
        Delay,
        Work,
        /// Stores it in `slot`, which an unused variable lacks. A value beyond 64 bits is an overflow at `site`.
        Bind { slot: Option<usize>, site: usize },
    }
}

wire! {
    /// What the slots of a frame hold at one point.
    #[derive(Clone, Copy, Debug)]
    pub struct Point {
        /// A bit for each slot with a channel. A process whose bits would not fit has `None`,
        /// stays on its worker, and has its channels in the [`Appendix`].
        pub channels: Option<u64>,
        /// The slot of a clock, which is never ahead of the process.
        pub clock: Option<usize>,
    }
}

wire! {
    /// What a [`Description`] has no field for.
    #[derive(Debug, Default)]
    pub struct Appendix {
        /// The channels of the processes that have too many slots for a [`Point`]. A list for each
        /// point would take quadratic room, so each names the last of the changes that lead to it.
        pub changes: Vec<SlotChange>,
        /// As in [`Description::points`], the last change before each point.
        pub last_changes: Vec<Vec<Option<usize>>>,
        /// One for each of [`Description::nodes`]. It matters only where that is a number.
        pub bindings: Vec<Binding>,
        /// For each entry, the sorts of its parameters.
        pub parameter_sorts: Vec<Vec<Sort>>,
        /// Whether a number of any sort travels as its bare word. Then the program sends no channels and
        /// no types, so nothing has to tell what a word in a queue is.
        pub has_bare_values: bool,
        /// Whether some process splits a stream.
        pub has_splits: bool,
        /// Whether fused code calls functions, on the native stack.
        pub has_calls: bool,
        /// For each place where fused code can give up, how to make the processes that go on.
        pub unfusions: Vec<Vec<Rebuild>>,
        /// The most values that one of those takes.
        pub most_handed_over: usize,
        pub stages: Vec<Stage>,
        pub externs: Vec<Extern>,
    }
}

wire! {
    /// A slot comes to hold a channel, or ceases to.
    #[derive(Clone, Copy, Debug)]
    pub struct SlotChange {
        pub previous: Option<usize>,
        pub slot: usize,
    }
}

wire! {
    /// A step of a session type. Steps refer to each other by their index in `nodes`.
    #[derive(Debug)]
    pub enum Node {
        Label { sender: Side, arms: Vec<Arm> },
        Channel { sender: Side, carried: usize, next: usize },
        Number { sender: Side, next: usize },
        Type { sender: Side, next: usize },
        Now { sender: Side, next: usize },
        Proof { sender: Side, requirement: Requirement, next: usize },
        Delay { ticks: Term, site: usize, next: usize },
        Close,
        Variable { level: usize },
        Instance { body: usize, types: Vec<usize>, numbers: Vec<Term> },
    }
}

wire! {
    #[derive(Clone, Copy, Debug, PartialEq, Eq)]
    pub enum Side {
        Provider,
        Client,
    }
}

wire! {
    #[derive(Debug)]
    pub struct Arm {
        pub label: u32,
        pub next: usize,
    }
}

wire! {
    /// An expression, or a condition with the value 0 or 1.
    #[derive(Debug)]
    pub enum Term {
        Constant { value: i64 },
        Variable { level: usize },
        Not { operand: Box<Term> },
        Binary { operator: Operator, left: Box<Term>, right: Box<Term>, site: usize },
        Apply { function: Function, operands: Vec<Term>, site: usize },
    }
}

wire! {
    /// An operation on whole numbers, beyond those of an [`Operator`].
    #[derive(Debug)]
    pub enum Function {
        Min,
        Max,
        Abs,
        Power,
        Log,
        BitAnd,
        BitOr,
        BitXor,
        ShiftLeft,
        ShiftRight,
        /// The second operand if the first holds, and else the third.
        Select,
        /// The second operand, with the first as a local.
        Let,
        /// That of the innermost `Let` is 0.
        Local { index: usize },
        Element { table: Arc<[i64]> },
    }
}

wire! {
    #[derive(Clone, Copy, Debug, PartialEq, Eq)]
    pub enum Operator {
        Add,
        Subtract,
        Multiply,
        Divide,
        Modulo,
        Equal,
        NotEqual,
        Less,
        LessOrEqual,
        Greater,
        GreaterOrEqual,
        And,
        Or,
    }
}

wire! {
    #[derive(Debug)]
    pub struct Requirement {
        pub condition: Term,
        pub text: String,
    }
}

wire! {
    #[derive(Debug)]
    pub struct Entry {
        pub name: String,
        pub signature: String,
        pub parameters: Vec<String>,
        pub requirements: Vec<Requirement>,
        pub used: Vec<Endpoint>,
        pub provided: Endpoint,
        pub start: Start,
    }
}

wire! {
    #[derive(Debug)]
    pub enum Start {
        /// A frame of `slots` slots starts at `point`.
        At { point: u32, slots: usize, clocked: bool },
        /// The entry can reach a process that has no definition.
        Lacks { process: String },
    }
}

wire! {
    #[derive(Debug)]
    pub struct Endpoint {
        pub name: String,
        pub session: usize,
    }
}

wire! {
    #[derive(Debug)]
    pub struct Exec {
        pub entry: String,
        pub arguments: Vec<Term>,
    }
}

impl Description {
    /// Returns the bytes that the runtime decodes at its start.
    pub fn encode(&self, appendix: &Appendix) -> Vec<u8> {
        let mut writer = Writer::default();
        self.write(&mut writer);
        appendix.write(&mut writer);
        writer.bytes
    }
}

impl Appendix {
    /// Records a change after `previous`, and gives its index.
    pub fn change(&mut self, previous: Option<usize>, slot: usize) -> usize {
        self.changes.push(SlotChange { previous, slot });
        self.changes.len() - 1
    }

    /// The slots that hold channels at a point of a function.
    pub(crate) fn channel_slots(&self, function: usize, case: usize) -> BTreeSet<usize> {
        let (mut slots, mut next) = (BTreeSet::new(), self.last_changes[function][case]);
        while let Some(SlotChange { previous, slot }) = next.map(|index| self.changes[index]) {
            if !slots.remove(&slot) {
                slots.insert(slot);
            }
            next = previous;
        }
        slots
    }
}

/// All that the image says of a program. It dereferences to the description.
#[derive(Default)]
pub(crate) struct Tables {
    pub description: Description,
    pub appendix: Appendix,
    /// The code of each function, if the program has fused code.
    pub functions: Vec<Option<extern "C" fn()>>,
}

impl Tables {
    pub fn decode(bytes: &[u8]) -> Tables {
        let mut reader = Reader::new(bytes);
        let (description, appendix) = (Wire::read(&mut reader), Wire::read(&mut reader));
        Tables { description, appendix, functions: Vec::new() }
    }

    /// # Safety
    /// `F` is the type of that function.
    pub unsafe fn function<F: Copy>(&self, index: usize) -> F {
        let code = self.functions[index].expect("every function has code");
        // SAFETY: by this function's contract.
        unsafe { std::mem::transmute_copy(&code) }
    }
}

impl Deref for Tables {
    type Target = Description;

    fn deref(&self) -> &Description {
        &self.description
    }
}
