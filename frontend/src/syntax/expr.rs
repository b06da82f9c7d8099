//! The part of the syntax tree that is expressions and conditions.

use std::sync::Arc;

pub use tstc_ir::{Primitive, Sort};

use crate::source::Span;
use crate::symbol::Symbol;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Ident {
    pub name: Symbol,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub struct IndexParameter {
    /// In a checked program, each `_` has been given a name of its own that starts with `_`.
    pub name: Ident,
    pub constraint: Option<Prop>,
}

#[derive(Clone, Debug)]
pub struct Expr {
    pub kind: ExprKind,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum ExprKind {
    /// Never negative.
    Number(i64),
    Variable(Symbol),
    Negate(Box<Expr>),
    Binary(Operator, Box<Expr>, Box<Expr>),
    /// Once names are resolved, the other kinds are arithmetic on whole numbers, and all the rest is here.
    Compound(Box<Compound>),
}

#[derive(Clone, Debug)]
pub enum Compound {
    /// Finite, and never negative.
    Float(f64),
    Bool(bool),
    /// A condition as a `bool`.
    Truth(Prop),
    /// An operator or a built-in function. The parser gives an operator its form for whole numbers.
    Primitive(Primitive, Vec<Expr>),
    /// `if c then a else b`
    If(Prop, Expr, Expr),
    /// `let y = a in b`
    Let(Ident, Expr, Expr),
    /// `f(a, b)`, until names are resolved.
    Application(Ident, Vec<Expr>),
    /// `t[i]`, until names are resolved.
    Subscript(Ident, Expr),
    Constant(Arc<Constant>),
    /// `length(t)`
    Length(Arc<Constant>),
    /// `t[i]`
    Element(Arc<Constant>, Expr),
    Call(Arc<Function>, Vec<Expr>),
    /// Not written: it marks the whole number of a `send` whose type says `int`.
    Int(Expr),
    /// A whole time or potential that is to be inferred: where its `({`, `|{` or `<{` starts, and its shape.
    /// A checked program has none.
    Hole(Span, Expr),
    /// A `?` of a shape. Inference gives each a number.
    Coefficient(u32),
}

/// A constant or a table, computed.
#[derive(Debug)]
pub struct Constant {
    pub name: Ident,
    pub sort: Sort,
    /// A float is its bits, and a `bool` 0 or 1. A constant that is no table has one word.
    pub words: Arc<[i64]>,
    pub is_table: bool,
    /// The least and the greatest word, if there are any.
    range: Option<(i64, i64)>,
}

/// What the caller of a function knows of it. The [program](crate::Program::function_body) has the body.
#[derive(Debug)]
pub struct Function {
    pub name: Ident,
    pub parameters: Vec<IndexParameter>,
    pub result: Sort,
    /// Whether it is a function of C, which has no body.
    pub is_extern: bool,
    /// The body, if it is short and the function is not recursive. The checker sees through such a call.
    pub(crate) expansion: Option<Expr>,
    pub(crate) traits: Traits,
}

/// What an expression comes to once the calls that can be are expanded.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Traits {
    pub size: usize,
    pub has_floats: bool,
    /// Whether it calls a function that has a body but no expansion.
    pub has_calls: bool,
    pub has_externs: bool,
}

/// `Divide` and `Modulo` round toward minus infinity, and their divisor is proved positive.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operator {
    Add,
    Subtract,
    Multiply,
    Divide,
    Modulo,
}

#[derive(Clone, Debug)]
pub struct Prop {
    pub kind: PropKind,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum PropKind {
    /// A `bool` that stands alone is equal to `true`, and so is a comparison of floats once names are
    /// resolved.
    Compare(Relation, Expr, Expr),
    Not(Box<Prop>),
    /// Evaluated from the left and no further than needed: the left may guard a division on the right.
    Binary(Connective, Box<Prop>, Box<Prop>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Relation {
    Equal,
    NotEqual,
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Connective {
    And,
    Or,
    Implies,
}

impl Expr {
    pub(crate) fn number(value: i64, span: Span) -> Expr {
        Expr { kind: ExprKind::Number(value), span }
    }

    pub(crate) fn of(compound: Compound, span: Span) -> Expr {
        Expr { kind: ExprKind::Compound(Box::new(compound)), span }
    }

    /// How the `word` of a sort is written.
    pub(crate) fn literal(sort: Sort, word: i64, span: Span) -> Expr {
        let (float, inner) = (f64::from_bits(word as u64), |word| Expr::literal(sort, word, span));
        let from_float = |value: f64| inner(value.to_bits() as i64);
        let apply = |primitive, operands| Expr::of(Compound::Primitive(primitive, operands), span);
        match sort {
            Sort::Bool => Expr::of(Compound::Bool(word != 0), span),
            // The sign of `0.0/0.0` depends on the processor.
            Sort::Float if float.is_nan() => {
                let quotient =
                    apply(Primitive::FloatDivide, vec![from_float(0.0), from_float(0.0)]);
                let is_negative =
                    Primitive::FloatDivide.apply(&[0, 0]).is_some_and(i64::is_negative);
                if is_negative == (word < 0) {
                    quotient
                } else {
                    apply(Primitive::FloatNegate, vec![quotient])
                }
            }
            Sort::Float if word < 0 => apply(Primitive::FloatNegate, vec![from_float(-float)]),
            Sort::Float if float.is_finite() => Expr::of(Compound::Float(float), span),
            Sort::Float => apply(Primitive::FloatDivide, vec![from_float(1.0), from_float(0.0)]),
            _ if word == i64::MIN => {
                let kind =
                    ExprKind::Binary(Operator::Subtract, inner(word + 1).into(), inner(1).into());
                Expr { kind, span }
            }
            _ if word < 0 => Expr { kind: ExprKind::Negate(inner(-word).into()), span },
            _ => Expr::number(word, span),
        }
    }

    pub fn compound(&self) -> Option<&Compound> {
        if let ExprKind::Compound(compound) = &self.kind { Some(compound) } else { None }
    }

    pub(crate) fn compound_mut(&mut self) -> Option<&mut Compound> {
        if let ExprKind::Compound(compound) = &mut self.kind { Some(compound) } else { None }
    }

    /// What stands between the braces, if this is a hole.
    pub(crate) fn shape(&self) -> Option<&Expr> {
        if let Some(Compound::Hole(_, shape)) = self.compound() { Some(shape) } else { None }
    }

    pub(crate) fn is_coefficient(&self) -> bool {
        matches!(self.compound(), Some(Compound::Coefficient(_)))
    }

    /// Once names are resolved. Every whole number has the sort `int` here.
    pub fn sort(&self) -> Sort {
        let sort = match (&self.kind, self.compound()) {
            (ExprKind::Variable(name), _) => name.sort(),
            (_, Some(Compound::Float(_))) => Sort::Float,
            (_, Some(Compound::Bool(_) | Compound::Truth(_))) => Sort::Bool,
            (_, Some(Compound::Primitive(primitive, _))) => primitive.result(),
            (_, Some(Compound::If(_, result, _) | Compound::Let(_, _, result))) => result.sort(),
            (_, Some(Compound::Constant(it) | Compound::Element(it, _))) => it.sort,
            (_, Some(Compound::Call(function, _))) => function.result,
            _ => Sort::Int,
        };
        if sort.is_whole() { Sort::Int } else { sort }
    }

    /// The sort of the message, if this is what a `send` sends.
    pub fn message_sort(&self) -> Sort {
        match (self.compound(), self.sort()) {
            (Some(Compound::Int(_)), _) => Sort::Int,
            (_, Sort::Int) => Sort::Nat,
            (_, sort) => sort,
        }
    }

    /// Whether its form shows that it is a whole number and not negative, wherever it is defined.
    pub(crate) fn is_natural(&self) -> bool {
        use Primitive::*;
        match &self.kind {
            ExprKind::Number(value) => *value >= 0,
            ExprKind::Variable(name) => name.sort() == Sort::Nat,
            ExprKind::Negate(_) | ExprKind::Binary(Operator::Subtract, ..) => false,
            ExprKind::Binary(Operator::Modulo, ..) => true,
            ExprKind::Binary(Operator::Divide, dividend, _) => dividend.is_natural(),
            ExprKind::Binary(_, left, right) => left.is_natural() && right.is_natural(),
            ExprKind::Compound(compound) => match &**compound {
                Compound::Primitive(primitive, operands) => match primitive {
                    Abs | Log => true,
                    Max | BitAnd => operands.iter().any(Expr::is_natural),
                    Min | BitOr | BitXor => operands.iter().all(Expr::is_natural),
                    Power | ShiftLeft | ShiftRight => operands[0].is_natural(),
                    _ => false,
                },
                Compound::If(_, then, otherwise) => then.is_natural() && otherwise.is_natural(),
                Compound::Let(_, _, result) | Compound::Int(result) => result.is_natural(),
                Compound::Constant(it) | Compound::Element(it, _) => {
                    it.sort.is_whole() && it.range().is_none_or(|(least, _)| least >= 0)
                }
                Compound::Length(_) => true,
                Compound::Call(function, _) => function.result == Sort::Nat,
                _ => false,
            },
        }
    }
}

impl Prop {
    /// That a `bool` is true.
    pub(crate) fn holding(value: Expr) -> Prop {
        if let Some(Compound::Truth(prop)) = value.compound() {
            return prop.clone();
        }
        let (span, truth) = (value.span, Expr::of(Compound::Bool(true), value.span));
        Prop { kind: PropKind::Compare(Relation::Equal, value, truth), span }
    }

    /// The `bool` that this says to be true, if that is its form.
    pub(crate) fn held(&self) -> Option<&Expr> {
        let PropKind::Compare(Relation::Equal, value, truth) = &self.kind else { return None };
        matches!(truth.compound(), Some(Compound::Bool(true))).then_some(value)
    }
}

impl Constant {
    pub(crate) fn new(name: Ident, sort: Sort, words: Arc<[i64]>, is_table: bool) -> Constant {
        let range = words.iter().copied().min().zip(words.iter().copied().max());
        Constant { name, sort, words, is_table, range }
    }

    pub(crate) fn range(&self) -> Option<(i64, i64)> {
        self.range
    }
}

impl Relation {
    pub(crate) fn holds(self, ordering: std::cmp::Ordering) -> bool {
        match self {
            Relation::Equal => ordering.is_eq(),
            Relation::NotEqual => ordering.is_ne(),
            Relation::Less => ordering.is_lt(),
            Relation::LessOrEqual => ordering.is_le(),
            Relation::Greater => ordering.is_gt(),
            Relation::GreaterOrEqual => ordering.is_ge(),
        }
    }

    pub(crate) fn negated(self) -> Relation {
        match self {
            Relation::Equal => Relation::NotEqual,
            Relation::NotEqual => Relation::Equal,
            Relation::Less => Relation::GreaterOrEqual,
            Relation::LessOrEqual => Relation::Greater,
            Relation::Greater => Relation::LessOrEqual,
            Relation::GreaterOrEqual => Relation::Less,
        }
    }
}
