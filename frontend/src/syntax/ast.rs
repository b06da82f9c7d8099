//! The syntax tree. Every tree prints as source through `Display`.

use super::expr::{Expr, Ident, IndexParameter, Prop, Sort};
use crate::diagnostic::Diagnostic;
use crate::source::Span;
use crate::symbol::Symbol;

/// One parsed file, before names are resolved.
#[derive(Clone, Debug, Default)]
pub struct File {
    /// Pragmas and declarations, in source order. Those that do not parse are left out.
    pub items: Vec<Item>,
    /// Likewise, the functions, constants and tables.
    pub definitions: Vec<Definition>,
    /// Each `%` comment without its line break, and each outermost `(* *)`, in source order.
    pub comments: Vec<Span>,
    pub errors: Vec<Diagnostic>,
    /// The names of the types, the processes and the definitions that did not parse.
    pub(crate) broken_types: Vec<Symbol>,
    pub(crate) broken_processes: Vec<Symbol>,
    pub(crate) broken_definitions: Vec<Symbol>,
    /// Each `?` that stands for the rest of a process.
    pub(crate) unfinished: Vec<Span>,
    /// Whether some type gives a number a sort.
    pub(crate) has_sorted_messages: bool,
}

#[derive(Clone, Debug)]
pub struct Item {
    pub kind: ItemKind,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum ItemKind {
    /// `#options`, with each word after it.
    Options(Vec<Ident>),
    /// `#test`, which only Rast's test driver reads.
    Test(Vec<Ident>),
    Include(String),
    Type(TypeDef),
    Decl(Decl),
    Proc(ProcDef),
    EqType(EqType),
    Exec(Exec),
}

/// `[A][B]{n}{m | m > n}`
#[derive(Clone, Debug, Default)]
pub struct Parameters {
    pub types: Vec<Ident>,
    pub indices: Vec<IndexParameter>,
}

/// `name[T]{e}`: a type or a process with its arguments.
#[derive(Clone, Debug)]
pub struct Instance {
    pub name: Ident,
    pub types: Vec<Type>,
    pub indices: Vec<Expr>,
}

/// `type name[A]{n} = body`
#[derive(Clone, Debug)]
pub struct TypeDef {
    pub name: Ident,
    pub parameters: Parameters,
    pub body: Type,
}

/// `decl name[A]{n} : (y : S) |{p}- (x : T)`
#[derive(Clone, Debug)]
pub struct Decl {
    pub name: Ident,
    pub parameters: Parameters,
    pub uses: Vec<ChannelDecl>,
    pub potential: Option<Expr>,
    pub provides: ChannelDecl,
}

#[derive(Clone, Debug)]
pub struct ChannelDecl {
    pub name: Ident,
    pub ty: Type,
}

/// `proc x <- name[A]{n} y = body`. Its parameters and channels match those of the [`Decl`] by
/// position, and may have other names.
#[derive(Clone, Debug)]
pub struct ProcDef {
    pub name: Ident,
    pub parameters: Parameters,
    pub provides: Ident,
    pub uses: Vec<Ident>,
    pub body: Process,
}

/// `eqtype left = right`, or `eqtype left <= right`.
#[derive(Clone, Debug)]
pub struct EqType {
    pub left: Type,
    pub right: Type,
    pub both_ways: bool,
}

/// `exec name{20}`
#[derive(Clone, Debug)]
pub struct Exec {
    pub process: Instance,
}

/// A `fun`, an `extern fun` or a `const`.
#[derive(Clone, Debug)]
pub struct Definition {
    pub name: Ident,
    /// That of the result, or of the elements. Once names are resolved it is always given.
    pub sort: Option<Sort>,
    pub kind: DefinitionKind,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum DefinitionKind {
    /// `fun name(a, b) = body`
    Function(Vec<IndexParameter>, Expr),
    /// `extern fun name(a, b) : sort`
    Extern(Vec<IndexParameter>),
    /// `const name = value`
    Constant(Expr),
    /// `const name : sort[length] = contents`
    Table(Option<Expr>, Contents),
}

/// What a table holds.
#[derive(Clone, Debug)]
pub enum Contents {
    /// `[a, b]`
    Listed(Vec<Expr>),
    /// `[element for index < count]`
    Generated { element: Expr, index: Ident, count: Expr },
    /// `"text"`
    Text(Vec<u8>),
}

/// An end of a channel.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Role {
    Provider,
    Client,
}

#[derive(Clone, Debug)]
pub struct Type {
    pub kind: TypeKind,
    pub span: Span,
}

/// Each [`Role`] here is the end that sends the message.
#[derive(Clone, Debug)]
pub enum TypeKind {
    /// `1`
    One,
    /// A defined type. The parser also gives type variables this form.
    Name(Instance),
    /// A type variable, once names are resolved.
    Variable(Symbol),
    /// `+{ l : A }` from the provider, `&{ l : A }` from the client.
    Choice(Role, Vec<Alternative>),
    /// `A * B` from the provider, `A -o B` from the client.
    Channel(Role, Box<Type>, Box<Type>),
    Next(Ticks, Box<Type>),
    /// `<>A` from the provider, `[]A` from the client.
    Now(Role, Box<Type>),
    /// `?n. A` from the provider, `!n. A` from the client.
    Number(Role, Ident, Box<Type>),
    /// `?{c}. A` from the provider, `!{c}. A` from the client.
    Constraint(Role, Box<Prop>, Box<Type>),
    /// `?[a]. A` from the provider, `![a]. A` from the client.
    Type(Role, Ident, Box<Type>),
    /// `|{p}> A` from the provider, `<{p}| A` from the client.
    Potential(Role, Expr, Box<Type>),
}

#[derive(Clone, Debug)]
pub struct Alternative {
    pub label: Ident,
    pub ty: Type,
}

/// How long a next lasts.
#[derive(Clone, Debug)]
pub enum Ticks {
    /// `()`
    One,
    /// `` ` ``: one tick, which a cost model spends.
    Cost,
    /// `({e})`
    Count(Expr),
    /// `({?})`, with the span of the `?`. A checked program has none.
    Hole(Span),
}

/// `action ; action ; ending`.
///
/// Once names are resolved, no index or type variable hides another. Channel names are bound again
/// only after they are used up.
#[derive(Clone, Debug)]
pub struct Process {
    pub actions: Vec<Action>,
    pub ending: Ending,
}

#[derive(Clone, Debug)]
pub struct Action {
    pub kind: ActionKind,
    pub span: Span,
    pub origin: Origin,
}

/// Who put an action in the program, which also decides what its span is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Origin {
    Written,
    /// A `tick` or `work` of a cost model. It has the span of the action that is charged.
    CostModel,
    /// It has the span of the written action that it precedes, or stands in for.
    Reconstructed,
}

/// The first [`Ident`] of a variant is the channel that it acts on.
#[derive(Clone, Debug)]
pub enum ActionKind {
    /// `x.l`
    SendLabel(Ident, Ident),
    /// `send x y`
    SendChannel(Ident, Ident),
    /// `y <- recv x`
    ReceiveChannel(Ident, Ident),
    /// `send x {e}`
    SendNumber(Ident, Expr),
    /// `{n} <- recv x`
    ReceiveNumber(Ident, Ident),
    /// `send x [T]`
    SendType(Ident, Box<Type>),
    /// `[a] <- recv x`
    ReceiveType(Ident, Ident),
    Wait(Ident),
    Now(Ident),
    When(Ident),
    Assert(Ident, Box<Prop>),
    Assume(Ident, Box<Prop>),
    Pay(Ident, Expr),
    Get(Ident, Expr),
    Work(Expr),
    Delay(Expr),
    /// A delay of one that counts as a cost.
    Tick,
    Spawn(Box<Call>),
    Cut(Box<Cut>),
    /// `let y = e`. It acts on no channel.
    Let(Ident, Expr),
    /// `a, b <- y`: the stream, which is used up, and its readers.
    Split(Ident, Vec<Ident>),
}

/// `provides <- process[T]{e} uses`
#[derive(Clone, Debug)]
pub struct Call {
    pub provides: Ident,
    pub process: Instance,
    pub uses: Vec<Ident>,
}

/// `provides : ty <- ( body )`
#[derive(Clone, Debug)]
pub struct Cut {
    pub provides: Ident,
    pub ty: Type,
    /// The channels that are free in `body`, in order of first use. Empty until names are resolved.
    pub takes: Vec<Ident>,
    pub body: Process,
}

#[derive(Clone, Debug)]
pub struct Ending {
    pub kind: EndingKind,
    /// For `case` and `if`, only the head: `case x`, `if {c}`.
    pub span: Span,
    pub origin: Origin,
}

#[derive(Clone, Debug)]
pub enum EndingKind {
    Close(Ident),
    /// `provided <-> used`
    Forward(Ident, Ident),
    /// Until names are resolved, this also holds the forward `x <- y`.
    TailCall(Box<Call>),
    /// In a checked program, exactly one branch for each label of the channel's type.
    Case(Ident, Vec<Branch>),
    If(Box<Prop>, Box<Process>, Box<Process>),
    /// Also a `?`, if [`File::unfinished`] has its span. A checked program has none of those.
    Impossible,
}

#[derive(Clone, Debug)]
pub struct Branch {
    pub label: Ident,
    pub body: Process,
}

impl File {
    /// Each `?` that stands for the rest of a process, in source order.
    pub fn unfinished(&self) -> &[Span] {
        &self.unfinished
    }
}

impl Definition {
    /// Those of a function of either kind.
    pub fn parameters(&self) -> Option<&[IndexParameter]> {
        match &self.kind {
            DefinitionKind::Function(parameters, _) | DefinitionKind::Extern(parameters) => {
                Some(parameters)
            }
            DefinitionKind::Constant(_) | DefinitionKind::Table(..) => None,
        }
    }

    pub fn is_extern(&self) -> bool {
        matches!(self.kind, DefinitionKind::Extern(_))
    }
}

impl Role {
    pub fn opposite(self) -> Role {
        match self {
            Role::Provider => Role::Client,
            Role::Client => Role::Provider,
        }
    }
}

impl ActionKind {
    /// The channel that this action communicates on.
    pub fn channel(&self) -> Option<Ident> {
        use ActionKind::*;
        match self {
            SendLabel(x, _)
            | SendChannel(x, _)
            | ReceiveChannel(x, _)
            | SendNumber(x, _)
            | ReceiveNumber(x, _)
            | SendType(x, _)
            | ReceiveType(x, _)
            | Wait(x)
            | Now(x)
            | When(x)
            | Assert(x, _)
            | Assume(x, _)
            | Pay(x, _)
            | Get(x, _) => Some(*x),
            Work(_) | Delay(_) | Tick | Spawn(_) | Cut(_) | Let(..) | Split(..) => None,
        }
    }
}
