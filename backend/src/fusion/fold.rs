//! Substitutes for the variables of an expression, and computes what is then constant.

use crate::graph::{each_part, variable};
use std::collections::HashMap;
use tstc_ir::{Comparison, Compound, Condition, Expr, Num, Operator, Primitive};

/// The parts of one expression. Substitution could otherwise double them at each `let`.
const MAX_PARTS: usize = 200;

pub(super) fn substituting(values: &HashMap<Num, Expr>) -> Folder<impl Fn(Num, bool) -> Expr> {
    Folder::new(|number, is_natural| match variable(&values[&number]) {
        Some(variable) if is_natural => Expr::Variable(variable),
        _ => values[&number].clone(),
    })
}

pub(super) fn small(expr: Expr) -> Option<Expr> {
    let mut parts = 0;
    each_part(&expr, &mut |_| parts += 1);
    (parts <= MAX_PARTS).then_some(expr)
}

pub(super) struct Folder<F> {
    /// Gives the value of a variable, which is told whether it is known to be natural.
    value_of: F,
    /// The `let`s around the expression, innermost last. Those with a constant value are dropped.
    locals: Vec<Option<i64>>,
}

impl<F: Fn(Num, bool) -> Expr> Folder<F> {
    pub fn new(value_of: F) -> Folder<F> {
        Folder { value_of, locals: Vec::new() }
    }

    /// An overflow is left for run time.
    pub fn expr(&mut self, expr: &Expr) -> Expr {
        match expr {
            _ if let Some(number) = variable(expr) => (self.value_of)(number, expr.is_natural()),
            Expr::Binary(operator, operands, site) => {
                let [left, right] = operands.each_ref().map(|it| self.expr(it));
                let value =
                    constant(&left).zip(constant(&right)).and_then(|it| operate(*operator, it));
                value.map_or_else(|| Expr::binary(*operator, left, right, *site), Expr::Constant)
            }
            Expr::Compound(compound) => self.compound(compound),
            _ => expr.clone(),
        }
    }

    fn compound(&mut self, compound: &Compound) -> Expr {
        match compound {
            Compound::Float(bits) => Expr::Constant(*bits as i64),
            Compound::Apply(primitive, operands, site) => {
                let operands: Vec<Expr> = operands.iter().map(|it| self.expr(it)).collect();
                let words: Option<Vec<i64>> = operands.iter().map(constant).collect();
                let value =
                    words.filter(|_| is_exact(*primitive)).and_then(|it| primitive.apply(&it));
                value.map_or_else(
                    || Compound::Apply(*primitive, operands, *site).into(),
                    Expr::Constant,
                )
            }
            Compound::Select(condition, operands) => {
                let condition = self.condition(condition);
                match truth(&condition) {
                    Some(holds) => self.expr(&operands[usize::from(!holds)]),
                    None => {
                        Compound::Select(condition, operands.each_ref().map(|it| self.expr(it)))
                            .into()
                    }
                }
            }
            Compound::Let([value, body]) => {
                let value = self.expr(value);
                self.locals.push(constant(&value));
                let body = self.expr(body);
                if self.locals.pop().flatten().is_some() {
                    body
                } else {
                    Compound::Let([value, body]).into()
                }
            }
            Compound::Local(index) => {
                let (outer, inner) = self.locals.split_at(self.locals.len() - *index as usize);
                let kept = inner.iter().filter(|it| it.is_none()).count();
                outer[outer.len() - 1].map_or(Compound::Local(kept as u32).into(), Expr::Constant)
            }
            Compound::Element(table, index) => {
                let index = self.expr(index);
                match constant(&index).and_then(|it| table.get(usize::try_from(it).ok()?)) {
                    Some(word) => Expr::Constant(*word),
                    None => Compound::Element(table.clone(), index).into(),
                }
            }
            Compound::Extern(function, operands) => {
                let operands = operands.iter().map(|it| self.expr(it)).collect();
                Compound::Extern(function.clone(), operands).into()
            }
            _ => unreachable!("the IR has no other expression"),
        }
    }

    pub fn condition(&mut self, condition: &Condition) -> Condition {
        match condition {
            Condition::Compare(comparison, left, right) => {
                Condition::Compare(*comparison, self.expr(left), self.expr(right))
            }
            Condition::Not(operand) => Condition::Not(Box::new(self.condition(operand))),
            Condition::And(operands) | Condition::Or(operands) => {
                let is_and = matches!(condition, Condition::And(_));
                let [first, second] = operands.each_ref().map(|it| self.condition(it));
                match (truth(&first), truth(&second)) {
                    (Some(holds), _) => {
                        if holds == is_and {
                            second
                        } else {
                            first
                        }
                    }
                    (_, Some(holds)) if holds == is_and => first,
                    _ if is_and => Condition::And(Box::new([first, second])),
                    _ => Condition::Or(Box::new([first, second])),
                }
            }
        }
    }
}

pub(super) fn constant(expr: &Expr) -> Option<i64> {
    if let Expr::Constant(word) = expr { Some(*word) } else { None }
}

/// That of a condition which has been folded, if it is known.
pub(super) fn truth(condition: &Condition) -> Option<bool> {
    match condition {
        Condition::Compare(comparison, left, right) => {
            let order = constant(left)?.cmp(&constant(right)?);
            Some(match comparison {
                Comparison::Equal => order.is_eq(),
                Comparison::NotEqual => order.is_ne(),
                Comparison::Less => order.is_lt(),
                Comparison::LessOrEqual => order.is_le(),
                Comparison::Greater => order.is_gt(),
                Comparison::GreaterOrEqual => order.is_ge(),
            })
        }
        Condition::Not(operand) => truth(operand).map(|holds| !holds),
        Condition::And(_) | Condition::Or(_) => None,
    }
}

/// A divisor that is not positive can only be met on a path that no run takes.
fn operate(operator: Operator, (left, right): (i64, i64)) -> Option<i64> {
    match operator {
        Operator::Add => left.checked_add(right),
        Operator::Subtract => left.checked_sub(right),
        Operator::Multiply => left.checked_mul(right),
        Operator::Divide => (right > 0).then(|| left.div_euclid(right)),
        Operator::Modulo => (right > 0).then(|| left.rem_euclid(right)),
    }
}

/// The others come from the C library of the machine that the program runs on.
pub(super) fn is_exact(primitive: Primitive) -> bool {
    use Primitive::*;
    !matches!(primitive, FloatPower | Exp | Ln | Log2 | Log10 | Sin | Cos | Tan | Atan2)
}
