//! How the primitives are written, and how tightly each form binds.

use super::expr::{Connective, Operator, Primitive, Relation};

/// From loosest to tightest.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Level {
    /// `if` and `let`, which take all that follows.
    Open,
    Implies,
    Or,
    And,
    Not,
    Relation,
    BitOr,
    BitXor,
    BitAnd,
    Shift,
    Sum,
    Product,
    Negation,
    Power,
    Closed,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Infix {
    Arithmetic(Operator),
    Primitive(Primitive),
    Relation(Relation),
    Logic(Connective),
}

/// Each with the spaces that are printed around it.
const INFIXES: [(&str, Infix, Level); 20] = [
    (" => ", Infix::Logic(Connective::Implies), Level::Implies),
    (" \\/ ", Infix::Logic(Connective::Or), Level::Or),
    (" /\\ ", Infix::Logic(Connective::And), Level::And),
    (" = ", Infix::Relation(Relation::Equal), Level::Relation),
    (" <> ", Infix::Relation(Relation::NotEqual), Level::Relation),
    (" < ", Infix::Relation(Relation::Less), Level::Relation),
    (" <= ", Infix::Relation(Relation::LessOrEqual), Level::Relation),
    (" > ", Infix::Relation(Relation::Greater), Level::Relation),
    (" >= ", Infix::Relation(Relation::GreaterOrEqual), Level::Relation),
    (" | ", Infix::Primitive(Primitive::BitOr), Level::BitOr),
    (" xor ", Infix::Primitive(Primitive::BitXor), Level::BitXor),
    (" & ", Infix::Primitive(Primitive::BitAnd), Level::BitAnd),
    (" << ", Infix::Primitive(Primitive::ShiftLeft), Level::Shift),
    (" >> ", Infix::Primitive(Primitive::ShiftRight), Level::Shift),
    ("+", Infix::Arithmetic(Operator::Add), Level::Sum),
    ("-", Infix::Arithmetic(Operator::Subtract), Level::Sum),
    ("*", Infix::Arithmetic(Operator::Multiply), Level::Product),
    ("/", Infix::Arithmetic(Operator::Divide), Level::Product),
    (" mod ", Infix::Arithmetic(Operator::Modulo), Level::Product),
    ("^", Infix::Primitive(Primitive::Power), Level::Power),
];

/// The primitives on floats that are written as something on whole numbers is.
const OVERLOADS: [(Infix, Primitive); 14] = [
    (Infix::Arithmetic(Operator::Add), Primitive::FloatAdd),
    (Infix::Arithmetic(Operator::Subtract), Primitive::FloatSubtract),
    (Infix::Arithmetic(Operator::Multiply), Primitive::FloatMultiply),
    (Infix::Arithmetic(Operator::Divide), Primitive::FloatDivide),
    (Infix::Primitive(Primitive::Power), Primitive::FloatPower),
    (Infix::Primitive(Primitive::Min), Primitive::FloatMin),
    (Infix::Primitive(Primitive::Max), Primitive::FloatMax),
    (Infix::Primitive(Primitive::Abs), Primitive::FloatAbs),
    (Infix::Relation(Relation::Equal), Primitive::FloatEqual),
    (Infix::Relation(Relation::NotEqual), Primitive::FloatNotEqual),
    (Infix::Relation(Relation::Less), Primitive::FloatLess),
    (Infix::Relation(Relation::LessOrEqual), Primitive::FloatLessOrEqual),
    (Infix::Relation(Relation::Greater), Primitive::FloatGreater),
    (Infix::Relation(Relation::GreaterOrEqual), Primitive::FloatGreaterOrEqual),
];

const FUNCTIONS: [(&str, Primitive); 16] = [
    ("min", Primitive::Min),
    ("max", Primitive::Max),
    ("abs", Primitive::Abs),
    ("log", Primitive::Log),
    ("float", Primitive::ToFloat),
    ("floor", Primitive::Floor),
    ("round", Primitive::Round),
    ("sqrt", Primitive::Sqrt),
    ("exp", Primitive::Exp),
    ("ln", Primitive::Ln),
    ("log2", Primitive::Log2),
    ("log10", Primitive::Log10),
    ("sin", Primitive::Sin),
    ("cos", Primitive::Cos),
    ("tan", Primitive::Tan),
    ("atan2", Primitive::Atan2),
];

impl Infix {
    pub fn written(text: &str) -> Option<(Infix, Level)> {
        let text = if text == "⇒" { "=>" } else { text };
        INFIXES.iter().find(|it| it.0.trim_ascii() == text).map(|&(_, infix, level)| (infix, level))
    }

    /// What `primitive` is written like.
    pub fn of(primitive: Primitive) -> Infix {
        let overloaded = OVERLOADS.iter().find(|(_, on_floats)| *on_floats == primitive);
        overloaded.map_or(Infix::Primitive(primitive), |(infix, _)| *infix)
    }

    /// The level of a built-in function is `Closed`.
    pub fn spelling(self) -> (&'static str, Level) {
        let function = FUNCTIONS.iter().find(|(_, it)| Infix::Primitive(*it) == self);
        let infix = INFIXES.iter().find(|it| it.1 == self).map(|&(text, _, level)| (text, level));
        infix.or(function.map(|(name, _)| (*name, Level::Closed))).unwrap_or(("-", Level::Negation))
    }

    fn on_floats(self) -> Option<Primitive> {
        OVERLOADS.iter().find(|(infix, _)| *infix == self).map(|(_, primitive)| *primitive)
    }
}

impl Level {
    pub fn groups_to_the_right(self) -> bool {
        matches!(self, Level::Implies | Level::Power)
    }
}

/// How tightly the operator with this spelling binds.
pub(crate) fn level_of(operator: &str) -> Option<Level> {
    Infix::written(operator).map(|(_, level)| level)
}

/// The built-in function of this name, in its form for whole numbers if it has two.
pub(crate) fn built_in(name: &str) -> Option<Primitive> {
    FUNCTIONS.iter().find(|(known, _)| *known == name).map(|(_, primitive)| *primitive)
}

pub(crate) fn built_in_names(arity: usize) -> impl Iterator<Item = &'static str> {
    FUNCTIONS.iter().filter(move |(_, it)| it.operands().len() == arity).map(|(name, _)| *name)
}

pub(crate) fn on_floats(primitive: Primitive) -> Option<Primitive> {
    Infix::Primitive(primitive).on_floats()
}

pub(crate) fn operator_on_floats(operator: Operator) -> Option<Primitive> {
    Infix::Arithmetic(operator).on_floats()
}

pub(crate) fn relation_on_floats(relation: Relation) -> Primitive {
    Infix::Relation(relation).on_floats().expect("floats have every comparison")
}

/// The code of the character that `name` is, if it is one between single quotes.
pub(crate) fn character(name: &str) -> Option<i64> {
    let inner = name.strip_prefix('\'')?.strip_suffix('\'')?;
    inner.parse::<char>().ok().map(|character| u32::from(character).into())
}
