//! Expressions and conditions, over words of 64 bits.

use crate::{Primitive, Site, Sort};
use std::sync::Arc;

/// A variable that holds a number.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Num(pub u32);

#[derive(Clone, Debug, PartialEq)]
pub enum Expr {
    Constant(i64),
    /// One that holds a natural number.
    Variable(Num),
    /// Stops the process, naming the site, if the result does not fit. In a delay, in work and in a
    /// guard it is exact instead.
    Binary(Operator, Box<[Expr; 2]>, Site),
    Compound(Box<Compound>),
}

/// The expressions beyond arithmetic on natural numbers. Those in a delay, in work, in a guard and in
/// the interface involve no floats and no function of C.
#[derive(Clone, Debug, PartialEq)]
pub enum Compound {
    /// A variable of any sort.
    Word(Num),
    /// The bits of a double.
    Float(u64),
    /// Overflows as [`Expr::Binary`] does.
    Apply(Primitive, Vec<Expr>, Site),
    /// Evaluates only the operand that it chooses.
    Select(Condition, [Expr; 2]),
    /// The second operand, with the value of the first as a local.
    Let([Expr; 2]),
    /// That of the innermost `Let` is 0.
    Local(u32),
    /// The index is in range.
    Element(Arc<[i64]>, Expr),
    /// A result that should be a `nat` and is negative stops the process, as an overflow does.
    Extern(Arc<Extern>, Vec<Expr>),
}

/// A pure function of C.
#[derive(Debug, PartialEq)]
pub struct Extern {
    pub name: String,
    pub parameters: Vec<Sort>,
    pub result: Sort,
    /// Of its declaration.
    pub site: Site,
}

impl Extern {
    pub fn new(name: String, parameters: Vec<Sort>, result: Sort, site: Site) -> Extern {
        Extern { name, parameters, result, site }
    }
}

impl From<Compound> for Expr {
    fn from(compound: Compound) -> Expr {
        Expr::Compound(Box::new(compound))
    }
}

impl Compound {
    /// Without the condition of a `Select`.
    pub fn operands(&self) -> &[Expr] {
        match self {
            Compound::Word(_) | Compound::Float(_) | Compound::Local(_) => &[],
            Compound::Apply(_, operands, _) | Compound::Extern(_, operands) => operands,
            Compound::Select(_, operands) | Compound::Let(operands) => operands,
            Compound::Element(_, index) => std::slice::from_ref(index),
        }
    }

    fn can_overflow(&self) -> bool {
        self.operands().iter().any(Expr::can_overflow)
            || match self {
                Compound::Apply(primitive, ..) => primitive.can_overflow(),
                Compound::Select(condition, _) => condition.can_overflow(),
                Compound::Extern(function, _) => function.result == Sort::Nat,
                _ => false,
            }
    }

    fn is_natural(&self) -> bool {
        use Primitive::*;
        match self {
            Compound::Apply(Abs | Log, ..) => true,
            Compound::Apply(Max | BitAnd, operands, _) => operands.iter().any(Expr::is_natural),
            Compound::Apply(Min | BitOr | BitXor | Power | ShiftLeft | ShiftRight, ..)
            | Compound::Select(..) => self.operands().iter().all(Expr::is_natural),
            _ => false,
        }
    }
}

/// Division rounds down, and its divisor is positive.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operator {
    Add,
    Subtract,
    Multiply,
    Divide,
    Modulo,
}

/// `And` and `Or` evaluate their second operand only if the first does not decide.
#[derive(Clone, Debug, PartialEq)]
pub enum Condition {
    Compare(Comparison, Expr, Expr),
    Not(Box<Condition>),
    And(Box<[Condition; 2]>),
    Or(Box<[Condition; 2]>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Comparison {
    Equal,
    NotEqual,
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
}

impl Expr {
    pub fn binary(operator: Operator, left: Expr, right: Expr, site: Site) -> Expr {
        Expr::Binary(operator, Box::new([left, right]), site)
    }

    pub fn can_overflow(&self) -> bool {
        match self {
            Expr::Constant(_) | Expr::Variable(_) => false,
            Expr::Binary(Operator::Divide | Operator::Modulo, operands, _) => {
                operands.iter().any(Expr::can_overflow)
            }
            // The difference of two natural numbers always fits.
            Expr::Binary(Operator::Subtract, operands, _) => {
                operands.iter().any(|operand| operand.can_overflow() || !operand.is_natural())
            }
            Expr::Binary(Operator::Add | Operator::Multiply, ..) => true,
            Expr::Compound(compound) => compound.can_overflow(),
        }
    }

    /// Whether the form alone shows that the value is not negative.
    pub fn is_natural(&self) -> bool {
        match self {
            Expr::Constant(value) => *value >= 0,
            Expr::Variable(_) | Expr::Binary(Operator::Modulo, ..) => true,
            Expr::Binary(Operator::Subtract, ..) => false,
            Expr::Binary(_, operands, _) => operands.iter().all(Expr::is_natural),
            Expr::Compound(compound) => compound.is_natural(),
        }
    }

    /// Puts `arguments` in place of the variables, which must all be parameters.
    pub(crate) fn substitute(&mut self, arguments: &[Expr]) {
        let operands: &mut [Expr] = match self {
            Expr::Constant(_) => return,
            Expr::Variable(number) => return *self = arguments[number.0 as usize].clone(),
            Expr::Binary(_, operands, _) => &mut **operands,
            Expr::Compound(compound) => match &mut **compound {
                Compound::Float(_) | Compound::Local(_) => return,
                Compound::Word(number) => return *self = arguments[number.0 as usize].clone(),
                Compound::Apply(_, operands, _) | Compound::Extern(_, operands) => operands,
                Compound::Let(operands) => operands,
                Compound::Element(_, index) => std::slice::from_mut(index),
                Compound::Select(condition, operands) => {
                    condition.substitute(arguments);
                    operands
                }
            },
        };
        operands.iter_mut().for_each(|operand| operand.substitute(arguments));
    }

    /// Whether it involves floats or a function of C, which the runtime cannot compute exactly.
    pub(crate) fn is_inexact(&self) -> bool {
        match self {
            Expr::Constant(_) | Expr::Variable(_) => false,
            Expr::Binary(_, operands, _) => operands.iter().any(Expr::is_inexact),
            Expr::Compound(compound) => match &**compound {
                Compound::Float(_) | Compound::Extern(..) => true,
                Compound::Apply(primitive, ..) if primitive.involves_floats() => true,
                Compound::Select(condition, _) if condition.is_inexact() => true,
                _ => compound.operands().iter().any(Expr::is_inexact),
            },
        }
    }

    pub(crate) fn each_variable(&self, visit: &mut impl FnMut(Num)) {
        match self {
            Expr::Constant(_) => {}
            Expr::Variable(variable) => visit(*variable),
            Expr::Binary(_, operands, _) => {
                operands.iter().for_each(|operand| operand.each_variable(visit));
            }
            Expr::Compound(compound) => {
                match &**compound {
                    Compound::Word(variable) => visit(*variable),
                    Compound::Select(condition, _) => condition.each_variable(visit),
                    _ => {}
                }
                compound.operands().iter().for_each(|operand| operand.each_variable(visit));
            }
        }
    }
}

impl Condition {
    fn substitute(&mut self, arguments: &[Expr]) {
        match self {
            Condition::Compare(_, left, right) => {
                [left, right].into_iter().for_each(|side| side.substitute(arguments))
            }
            Condition::Not(operand) => operand.substitute(arguments),
            Condition::And(operands) | Condition::Or(operands) => {
                operands.iter_mut().for_each(|operand| operand.substitute(arguments))
            }
        }
    }

    pub(crate) fn is_inexact(&self) -> bool {
        match self {
            Condition::Compare(_, left, right) => left.is_inexact() || right.is_inexact(),
            Condition::Not(operand) => operand.is_inexact(),
            Condition::And(operands) | Condition::Or(operands) => {
                operands.iter().any(Condition::is_inexact)
            }
        }
    }

    pub fn can_overflow(&self) -> bool {
        match self {
            Condition::Compare(_, left, right) => left.can_overflow() || right.can_overflow(),
            Condition::Not(operand) => operand.can_overflow(),
            Condition::And(operands) | Condition::Or(operands) => {
                operands.iter().any(Condition::can_overflow)
            }
        }
    }

    pub(crate) fn each_variable(&self, visit: &mut impl FnMut(Num)) {
        match self {
            Condition::Compare(_, left, right) => {
                left.each_variable(visit);
                right.each_variable(visit);
            }
            Condition::Not(operand) => operand.each_variable(visit),
            Condition::And(operands) | Condition::Or(operands) => {
                operands.iter().for_each(|operand| operand.each_variable(visit));
            }
        }
    }
}
