//! Why the kernel says no, as data. Nothing here decides a verdict.

use crate::arith::{Condition, Counterexample, Facts, Poly, Verdict};
use crate::source::Span;
use crate::symbol::Symbol;
use crate::syntax::{Action, EqType, Expr, Ident, Prop, Role, Sort};
use crate::types::{Mismatch, NoStream, Ty};

pub(crate) type Judged<T> = Result<T, Box<Fault>>;

pub(crate) struct Fault {
    pub span: Span,
    pub cause: Cause,
}

pub(crate) enum Cause {
    IllFormed(Flaw),
    /// Erasing what was inserted does not give back what was written.
    Altered(Alteration),

    /// The `verdict` on `goal` is not valid.
    Unproved {
        claim: Claim,
        goal: Condition,
        facts: Facts,
        verdict: Verdict,
    },
    /// The expression overflows a polynomial.
    TooLarge,
    /// An `impossible` may be reached, with values that reach it if any were found.
    Reachable(Option<Counterexample>),
    /// `channel` has the first of the `cores`, and `taker` needs the second.
    WrongType {
        channel: Symbol,
        cores: [Ty; 2],
        taker: Taker,
        mismatch: Mismatch,
    },
    FalseEqType {
        claim: EqType,
        mismatch: Mismatch,
    },

    /// The name is bound again before its channel is used up.
    StillInUse {
        channel: Symbol,
        bound: Span,
    },
    /// The provided channel is treated as a used one.
    NotUsed {
        provided: Ident,
        disposal: Disposal,
    },
    /// The process ends on another channel than the provided one.
    NotProvided {
        channel: Symbol,
        is_used: bool,
        provided: Ident,
        exit: Exit,
    },
    /// These channels are not used up. In the order of their binders.
    LeftOpen(Vec<Ident>),
    UsedUp {
        channel: Symbol,
        disposal: Disposal,
        place: Span,
    },
    /// `needed` is the end that the action takes, if only one will do.
    NoChannel {
        channel: Symbol,
        needed: Option<Role>,
        held: Vec<(Symbol, Role)>,
    },

    /// The type asks for something else next.
    WrongMessage {
        channel: Symbol,
        role: Role,
        core: Ty,
        direction: Direction,
        message: Message,
    },
    /// `taken` are the labels that have a branch in the same `case`.
    NoLabel {
        channel: Symbol,
        core: Ty,
        label: Symbol,
        allowed: Vec<Symbol>,
        taken: Vec<Symbol>,
    },
    MissingBranches {
        channel: Symbol,
        core: Ty,
        labels: Vec<Symbol>,
    },
    SentAlongItself(Symbol),
    /// The type has a number of the first sort, and the action one of the second.
    WrongSort(Symbol, [Sort; 2]),
    /// A channel with this core is split.
    NoStream(Symbol, Ty, NoStream),

    /// The process waits for `waited` for as long as it takes, while `other` has a deadline.
    Impatient {
        waited: Symbol,
        other: Promise,
        last_when: Option<Symbol>,
    },
    OffTime(OffTime),
}

impl Cause {
    pub fn at(self, span: Span) -> Box<Fault> {
        Box::new(Fault { span, cause: self })
    }
}

/// What a program must be free of before any rule applies to it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Flaw {
    Unbound(Symbol),
    /// Defined twice, or bound where it would hide a variable of the process.
    Repeated(Symbol),
    WrongArity(Symbol),
    /// The type never reaches a message.
    NotContractive(Symbol),
    /// A time is left open, or a side of an `eqtype` is not a defined type.
    Incomplete,
    /// An expression or a parameter does not have the sort that its place needs.
    IllSorted,
    /// A process has an open end.
    Unfinished,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Alteration {
    Declaration,
    /// An action or an ending is not the one that was written.
    Action,
    /// A written `tick` or `delay` does not pass.
    Time,
    /// Something is inserted that only the author may write.
    Insertion,
}

/// What a constraint stands for.
pub(crate) enum Claim {
    Natural(Expr, Quantity),
    PositiveDivisor(Expr),
    /// The expression is a position in this table.
    InRange(Expr, Symbol),
    /// An index meets the constraint, at this span, on a parameter of `owner`.
    MeetsConstraint {
        owner: Symbol,
        constraint: Span,
    },
    /// A constraint that a definition repeats follows from its `decl`.
    FollowsFromDecl,
    /// What the type of this channel has the process prove.
    Required(Symbol),
    Asserted(Prop),
    Assumed {
        prop: Prop,
        given: Condition,
        channel: Symbol,
    },
    /// A written payment is the one in the type.
    SameAmount {
        written: Expr,
        amount: Poly,
        channel: Symbol,
    },
    Covers {
        held: Poly,
        needed: Poly,
        expense: Expense,
    },
    NothingLeft(Poly),
}

/// What must be a natural number.
#[derive(Clone, Copy)]
pub(crate) enum Quantity {
    Index,
    Time,
    Potential,
    Message,
    Work,
    Delay,
    /// An exponent, or the distance of a shift.
    Exponent,
    /// What a `let` names, or a function gives.
    Value,
}

/// What takes potential.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Expense {
    Work,
    ChargedWork,
    Payment(Symbol),
    Call(Symbol),
}

/// What a channel is handed to.
#[derive(Clone, Copy)]
pub(crate) enum Taker {
    /// The process that is called, or the channel that it is sent along.
    Receiver(Symbol),
    /// The provided channel, by a forward or a tail call.
    Provided(Symbol),
}

/// How a channel is used up.
#[derive(Clone, Copy)]
pub(crate) enum Disposal {
    WaitedFor,
    Sent,
    PassedOn,
    Forwarded,
    TakenByCut,
    Split,
}

/// How a process ends.
#[derive(Clone, Copy)]
pub(crate) enum Exit {
    Close,
    Forward,
    TailCall,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Direction {
    Send,
    Receive,
}

#[derive(Clone, Copy)]
pub(crate) enum Message {
    Label,
    Channel,
    Close,
    Now,
    Number,
    Type,
    Proof,
    Potential,
}

/// What a channel's type says of its next message.
pub(crate) struct Promise {
    pub channel: Symbol,
    pub role: Role,
    pub core: Ty,
    pub due: Poly,
    pub source: TypeSource,
}

/// Where a channel got its current type.
#[derive(Clone, Copy)]
pub(crate) struct TypeSource {
    pub span: Span,
    /// Whether that is the channel's own declaration, and not an action.
    pub is_declaration: bool,
}

impl TypeSource {
    pub fn after(action: Span) -> TypeSource {
        TypeSource { span: action, is_declaration: false }
    }
}

/// The `occasion` falls on `tick`, which is not known to be when the promise is due.
pub(crate) struct OffTime {
    pub promise: Promise,
    pub tick: Poly,
    pub occasion: Occasion,
    /// What could not be proved.
    pub goal: Condition,
    pub facts: Facts,
    /// Ticks count from the end of the wait for this channel.
    pub last_when: Option<Symbol>,
}

pub(crate) enum Occasion {
    /// An action on a channel that is not due yet.
    Action,
    /// The next use of a channel whose tick has passed during `delay`.
    Overslept { delay: Action, is_in_omitted_branch: bool },
    /// This process or channel takes it.
    Argument(Symbol),
    /// It is left to this channel or process.
    Forward(Symbol),
}
