//! Prints trees as ASCII source that parses back to the same tree.

use std::fmt::{Display, Formatter, Result};

use super::ast::*;
use super::expr::*;
use super::spelling::{Infix, Level};

impl Display for Ident {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        self.name.fmt(f)
    }
}

impl Display for ItemKind {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        match self {
            ItemKind::Options(words) => write!(f, "#options{}", Spaced(words)),
            ItemKind::Test(words) => write!(f, "#test{}", Spaced(words)),
            ItemKind::Include(path) => write!(f, "#include \"{path}\""),
            ItemKind::Type(it) => it.fmt(f),
            ItemKind::Decl(it) => it.fmt(f),
            ItemKind::Proc(it) => it.fmt(f),
            ItemKind::EqType(it) => it.fmt(f),
            ItemKind::Exec(it) => it.fmt(f),
        }
    }
}

/// Each name with a space before it.
struct Spaced<'a>(&'a [Ident]);

impl Display for Spaced<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        self.0.iter().try_for_each(|name| write!(f, " {name}"))
    }
}

impl Display for TypeDef {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        write!(f, "type {}{} = {}", self.name, self.parameters, self.body)
    }
}

impl Display for Decl {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        write!(f, "decl {}{} : ", self.name, self.parameters)?;
        if self.uses.is_empty() {
            f.write_str(". ")?;
        }
        self.uses.iter().try_for_each(|channel| write!(f, "{channel} "))?;
        match &self.potential {
            Some(potential) => write!(f, "|{{{potential}}}- {}", self.provides),
            None => write!(f, "|- {}", self.provides),
        }
    }
}

impl Display for ChannelDecl {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        write!(f, "({} : {})", self.name, self.ty)
    }
}

impl Display for ProcDef {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        write!(
            f,
            "proc {} <- {}{}{} =\n  ",
            self.provides,
            self.name,
            self.parameters,
            Spaced(&self.uses)
        )?;
        write_process(f, &self.body, 2)
    }
}

impl Display for EqType {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        write!(f, "eqtype {} {} {}", self.left, if self.both_ways { "=" } else { "<=" }, self.right)
    }
}

impl Display for Exec {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        write!(f, "exec {}", self.process)
    }
}

impl Display for Parameters {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        self.types.iter().try_for_each(|name| write!(f, "[{name}]"))?;
        self.indices.iter().try_for_each(|index| write!(f, "{{{index}}}"))
    }
}

/// A name where a number is bound, with its sort.
struct Binder(Ident);

impl Display for Binder {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        self.0.fmt(f)?;
        self.0.name.written_sort().map_or(Ok(()), |sort| write!(f, ":{sort}"))
    }
}

impl Display for IndexParameter {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        Binder(self.name).fmt(f)?;
        self.constraint.iter().try_for_each(|constraint| write!(f, " | {constraint}"))
    }
}

/// With commas between them.
struct Listed<'a, T>(&'a [T]);

impl<T: Display> Display for Listed<'_, T> {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        let mut items = self.0.iter().enumerate();
        items.try_for_each(|(at, item)| write!(f, "{}{item}", if at == 0 { "" } else { ", " }))
    }
}

impl Display for Definition {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        let Definition { name, kind, .. } = self;
        let sort = self.sort.map_or(String::new(), |sort| format!(" : {sort}"));
        match kind {
            DefinitionKind::Function(parameters, body) => {
                write!(f, "fun {name}({}){sort} = {body}", Listed(parameters))
            }
            DefinitionKind::Extern(parameters) => {
                write!(f, "extern fun {name}({}){sort}", Listed(parameters))
            }
            DefinitionKind::Constant(value) => write!(f, "const {name}{sort} = {value}"),
            DefinitionKind::Table(None, contents) => write!(f, "const {name}{sort} = {contents}"),
            DefinitionKind::Table(Some(length), contents) => {
                write!(f, "const {name}{sort}[{length}] = {contents}")
            }
        }
    }
}

impl Display for Contents {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        match self {
            Contents::Listed(elements) => write!(f, "[{}]", Listed(elements)),
            Contents::Generated { element, index, count } => {
                write!(f, "[{element} for {index} < {count}]")
            }
            Contents::Text(bytes) => write!(f, "\"{}\"", bytes.escape_ascii()),
        }
    }
}

impl Display for Instance {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        self.name.fmt(f)?;
        self.types.iter().try_for_each(|ty| write!(f, "[{ty}]"))?;
        self.indices.iter().try_for_each(|index| write!(f, "{{{index}}}"))
    }
}

impl Role {
    fn pick(self, provider: &'static str, client: &'static str) -> &'static str {
        if self == Role::Provider { provider } else { client }
    }
}

impl Display for Type {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        let rest = match &self.kind {
            TypeKind::One => return f.write_str("1"),
            TypeKind::Name(instance) => return instance.fmt(f),
            TypeKind::Variable(name) => return name.fmt(f),
            TypeKind::Choice(sender, alternatives) => {
                f.write_str(sender.pick("+{ ", "&{ "))?;
                for (position, Alternative { label, ty }) in alternatives.iter().enumerate() {
                    write!(f, "{}{label} : {ty}", if position == 0 { "" } else { ", " })?;
                }
                return f.write_str(" }");
            }
            TypeKind::Channel(sender, payload, rest) => {
                use TypeKind::{Choice, Name, One, Variable};
                let is_closed = matches!(payload.kind, One | Name(_) | Variable(_) | Choice(..));
                write_grouped(f, payload, !is_closed)?;
                return write!(f, " {} {rest}", sender.pick("*", "-o"));
            }
            TypeKind::Next(Ticks::One, rest) => f.write_str("()").map(|()| rest),
            TypeKind::Next(Ticks::Cost, rest) => f.write_str("`").map(|()| rest),
            TypeKind::Next(Ticks::Count(count), rest) => write!(f, "({{{count}}})").map(|()| rest),
            TypeKind::Next(Ticks::Hole(_), rest) => f.write_str("({?})").map(|()| rest),
            TypeKind::Now(sender, rest) => f.write_str(sender.pick("<>", "[]")).map(|()| rest),
            TypeKind::Number(sender, name, rest) => {
                write!(f, "{}{}. ", sender.pick("?", "!"), Binder(*name)).map(|()| rest)
            }
            TypeKind::Constraint(sender, prop, rest) => {
                write!(f, "{}{{{prop}}}. ", sender.pick("?", "!")).map(|()| rest)
            }
            TypeKind::Type(sender, name, rest) => {
                write!(f, "{}[{name}]. ", sender.pick("?", "!")).map(|()| rest)
            }
            TypeKind::Potential(sender, amount, rest) => {
                write!(f, "{}{{{amount}}}{} ", sender.pick("|", "<"), sender.pick(">", "|"))
                    .map(|()| rest)
            }
        }?;
        // The parser does not need these parentheses, but readers of the paper do.
        let is_modality = matches!(self.kind, TypeKind::Next(..) | TypeKind::Now(..));
        write_grouped(f, rest, is_modality && matches!(rest.kind, TypeKind::Channel(..)))
    }
}

fn write_grouped(f: &mut Formatter<'_>, inner: &impl Display, parenthesise: bool) -> Result {
    if parenthesise { write!(f, "({inner})") } else { inner.fmt(f) }
}

impl Expr {
    fn level(&self) -> Level {
        match (&self.kind, self.compound()) {
            (ExprKind::Negate(_), _) => Level::Negation,
            (ExprKind::Binary(operator, ..), _) => Infix::Arithmetic(*operator).spelling().1,
            (_, Some(Compound::Primitive(primitive, _))) => Infix::of(*primitive).spelling().1,
            (_, Some(Compound::Truth(prop))) => prop.level(),
            (_, Some(Compound::If(..) | Compound::Let(..))) => Level::Open,
            (_, Some(Compound::Int(operand))) => operand.level(),
            _ => Level::Closed,
        }
    }
}

fn write_negation(f: &mut Formatter<'_>, operand: &Expr) -> Result {
    f.write_str("-")?;
    write_grouped(f, operand, operand.level() < Level::Negation)
}

fn write_infix(f: &mut Formatter<'_>, infix: Infix, left: &Expr, right: &Expr) -> Result {
    let (text, level) = infix.spelling();
    // Few readers know how these bind: `a+b mod c` would look as if the sum came first.
    let is_unclear = |side: &Expr| match side.kind {
        ExprKind::Binary(Operator::Modulo, ..) => level != Level::Relation,
        _ => (Level::BitOr..=Level::Shift).contains(&level) && side.level() < Level::Product,
    };
    let is_apart = |side: &Expr, may_be_level: bool| match side.level() {
        own if own == level => !may_be_level || level == Level::Product && is_unclear(side),
        own => own < level || is_unclear(side),
    };
    write_grouped(f, left, is_apart(left, !matches!(level, Level::Power | Level::Relation)))?;
    f.write_str(text)?;
    write_grouped(f, right, is_apart(right, level.groups_to_the_right()))
}

impl Display for Expr {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        match &self.kind {
            ExprKind::Number(value) => write!(f, "{value}"),
            ExprKind::Variable(name) => write!(f, "{name}"),
            ExprKind::Negate(operand) => write_negation(f, operand),
            ExprKind::Binary(operator, left, right) => {
                write_infix(f, Infix::Arithmetic(*operator), left, right)
            }
            ExprKind::Compound(compound) => compound.fmt(f),
        }
    }
}

impl Display for Compound {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        match self {
            Compound::Float(value) => write!(f, "{value:?}"),
            Compound::Bool(truth) => write!(f, "{truth}"),
            Compound::Truth(prop) => prop.fmt(f),
            Compound::Primitive(primitive, operands) => {
                let infix = Infix::of(*primitive);
                match (infix.spelling(), &operands[..]) {
                    ((_, Level::Negation), [operand]) => write_negation(f, operand),
                    ((_, level), [left, right]) if level != Level::Closed => {
                        write_infix(f, infix, left, right)
                    }
                    ((name, _), _) => write!(f, "{name}({})", Listed(operands)),
                }
            }
            Compound::If(test, then, otherwise) => {
                write!(f, "if {test} then {then} else {otherwise}")
            }
            Compound::Let(name, value, body) => {
                write!(f, "let {} = {value} in {body}", Binder(*name))
            }
            Compound::Application(name, arguments) => write!(f, "{name}({})", Listed(arguments)),
            Compound::Call(function, arguments) => {
                write!(f, "{}({})", function.name, Listed(arguments))
            }
            Compound::Subscript(name, index) => write!(f, "{name}[{index}]"),
            Compound::Element(table, index) => write!(f, "{}[{index}]", table.name),
            Compound::Constant(constant) => constant.name.fmt(f),
            Compound::Length(table) => write!(f, "length({})", table.name),
            Compound::Int(operand) | Compound::Hole(_, operand) => operand.fmt(f),
            Compound::Coefficient(_) => f.write_str("?"),
        }
    }
}

impl Prop {
    fn level(&self) -> Level {
        match self.kind {
            PropKind::Binary(connective, ..) => Infix::Logic(connective).spelling().1,
            PropKind::Not(_) => Level::Not,
            PropKind::Compare(..) => self.held().map_or(Level::Relation, Expr::level),
        }
    }
}

impl Display for Prop {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        match &self.kind {
            PropKind::Compare(..) if let Some(value) = self.held() => value.fmt(f),
            PropKind::Compare(relation, left, right) => {
                write_infix(f, Infix::Relation(*relation), left, right)
            }
            PropKind::Not(operand) => {
                f.write_str("~")?;
                write_grouped(f, operand, operand.level() < Level::Closed)
            }
            PropKind::Binary(connective, left, right) => {
                let (text, level) = Infix::Logic(*connective).spelling();
                let leans_right = level.groups_to_the_right();
                write_grouped(
                    f,
                    left,
                    left.level() < level || left.level() == level && leans_right,
                )?;
                f.write_str(text)?;
                write_grouped(
                    f,
                    right,
                    right.level() < level || right.level() == level && !leans_right,
                )
            }
        }
    }
}

impl Display for Relation {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        f.write_str(Infix::Relation(*self).spelling().0.trim_ascii())
    }
}

impl Display for Call {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        write!(f, "{} <- {}{}", self.provides, self.process, Spaced(&self.uses))
    }
}

/// One line. A cut shows `...` for its body.
impl Display for ActionKind {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        match self {
            ActionKind::SendLabel(x, label) => write!(f, "{x}.{label}"),
            ActionKind::SendChannel(x, y) => write!(f, "send {x} {y}"),
            ActionKind::ReceiveChannel(x, y) => write!(f, "{y} <- recv {x}"),
            ActionKind::SendNumber(x, value) => write!(f, "send {x} {{{value}}}"),
            ActionKind::ReceiveNumber(x, n) => write!(f, "{{{}}} <- recv {x}", Binder(*n)),
            ActionKind::SendType(x, ty) => write!(f, "send {x} [{ty}]"),
            ActionKind::ReceiveType(x, a) => write!(f, "[{a}] <- recv {x}"),
            ActionKind::Wait(x) => write!(f, "wait {x}"),
            ActionKind::Now(x) => write!(f, "now {x}"),
            ActionKind::When(x) => write!(f, "when {x}"),
            ActionKind::Assert(x, prop) => write!(f, "assert {x} {{{prop}}}"),
            ActionKind::Assume(x, prop) => write!(f, "assume {x} {{{prop}}}"),
            ActionKind::Pay(x, amount) => write!(f, "pay {x} {{{amount}}}"),
            ActionKind::Get(x, amount) => write!(f, "get {x} {{{amount}}}"),
            ActionKind::Work(Expr { kind: ExprKind::Number(1), .. }) => f.write_str("work"),
            ActionKind::Work(amount) => write!(f, "work {{{amount}}}"),
            ActionKind::Delay(Expr { kind: ExprKind::Number(1), .. }) => f.write_str("delay"),
            ActionKind::Delay(amount) => write!(f, "delay {{{amount}}}"),
            ActionKind::Tick => f.write_str("tick"),
            ActionKind::Spawn(call) => call.fmt(f),
            ActionKind::Cut(cut) => write!(f, "{} : {} <- ( ... )", cut.provides, cut.ty),
            ActionKind::Let(name, value) => write!(f, "let {} = {value}", Binder(*name)),
            ActionKind::Split(stream, readers) => write!(f, "{} <- {stream}", Listed(readers)),
        }
    }
}

impl Display for Process {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        write_process(f, self, 0)
    }
}

/// Past this, deeper blocks are not indented further, so that output stays linear in size.
const DEEPEST_INDENT: usize = 80;

/// Starts on the current line. Each written action begins a line, together with the inserted ones
/// that lead up to it and the ticks that it costs.
fn write_process(f: &mut Formatter<'_>, process: &Process, indent: usize) -> Result {
    let indent = indent.min(DEEPEST_INDENT);
    let is_cost_tick = |action: &Action| {
        action.origin == Origin::CostModel && matches!(action.kind, ActionKind::Tick)
    };
    for (position, action) in process.actions.iter().enumerate() {
        if let ActionKind::Cut(cut) = &action.kind {
            write!(f, "{} : {} <- (\n{:indent$}  ", cut.provides, cut.ty, "")?;
            write_process(f, &cut.body, indent + 2)?;
            write!(f, " ) ;\n{:indent$}", "")?;
            continue;
        }
        let stays_on_line = match process.actions.get(position + 1) {
            Some(next) if is_cost_tick(next) => true,
            None if !process.ending.branches().is_empty() => false,
            _ => action.origin != Origin::Written && !is_cost_tick(action),
        };
        if stays_on_line {
            write!(f, "{} ; ", action.kind)
        } else {
            write!(f, "{} ;\n{:indent$}", action.kind, "")
        }?;
    }
    match &process.ending.kind {
        EndingKind::Close(x) => write!(f, "close {x}"),
        EndingKind::Forward(x, y) => write!(f, "{x} <-> {y}"),
        EndingKind::TailCall(call) => call.fmt(f),
        EndingKind::Impossible => f.write_str("impossible"),
        EndingKind::Case(x, branches) => {
            write!(f, "case {x} (")?;
            for (position, Branch { label, body }) in branches.iter().enumerate() {
                write!(f, "\n{:indent$}{} {label} => ", "", if position == 0 { " " } else { "|" })?;
                write_process(f, body, indent + label.name.as_str().chars().count() + 6)?;
            }
            f.write_str(" )")
        }
        EndingKind::If(condition, then, otherwise) => {
            write!(f, "if {{{condition}}}\n{:indent$}then ", "")?;
            write_process(f, then, indent + 5)?;
            write!(f, "\n{:indent$}else ", "")?;
            write_process(f, otherwise, indent + 5)
        }
    }
}
