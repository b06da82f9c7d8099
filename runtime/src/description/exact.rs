//! Evaluates a term whose parts overflow 64 bits, on unbounded integers.
//!
//! A power with too many digits is known only by its [magnitude](super::magnitude), and its remainders are computed
//! by modular exponentiation. Where neither determines the result, evaluation fails with an [`Overflow`].

use super::integer::Integer;
use super::magnitude::Number;
use super::{Function, Operator, Term};
use std::cmp::Ordering;

/// The site of an operation whose result does not fit.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Overflow(pub usize);

type Evaluated<T = Number> = Result<T, Overflow>;

struct Evaluator<'a> {
    value_of: &'a dyn Fn(usize) -> i64,
    /// Innermost last.
    locals: Vec<Number>,
}

impl Term {
    /// Whether a condition is true, where variable `level` has the value `value_of(level)`.
    pub(crate) fn holds_exactly(&self, value_of: &dyn Fn(usize) -> i64) -> Evaluated<bool> {
        Evaluator { value_of, locals: Vec::new() }.holds(self)
    }

    /// Returns `min(self, u128::MAX)` for a term that is not negative.
    pub(crate) fn evaluate_to_amount(&self, value_of: &dyn Fn(usize) -> i64) -> Evaluated<u128> {
        let value = Evaluator { value_of, locals: Vec::new() }.evaluate(self)?;
        value.to_saturated_u128().ok_or_else(|| match self {
            Term::Binary { site, .. } | Term::Apply { site, .. } => Overflow(*site),
            Term::Constant { .. } | Term::Variable { .. } | Term::Not { .. } => {
                unreachable!("its value is a word")
            }
        })
    }

    /// Fails at `site` if the result does not fit 64 bits.
    pub(crate) fn evaluate_to_word(
        &self,
        value_of: &dyn Fn(usize) -> i64,
        site: usize,
    ) -> Evaluated<i64> {
        let value = Evaluator { value_of, locals: Vec::new() }.evaluate(self)?;
        value.as_exact().and_then(Integer::to_i64).ok_or(Overflow(site))
    }
}

impl Evaluator<'_> {
    fn holds(&mut self, term: &Term) -> Evaluated<bool> {
        Ok(self.evaluate(term)?.sign().is_ne())
    }

    fn evaluate(&mut self, term: &Term) -> Evaluated {
        Ok(match term {
            Term::Constant { value } => Number::from(*value),
            Term::Variable { level } => Number::from((self.value_of)(*level)),
            Term::Not { operand } => encode_bool(!self.holds(operand)?),
            Term::Binary { operator, left, right, site } => {
                self.apply_operator(*operator, left, right)?.ok_or(Overflow(*site))?
            }
            Term::Apply { function, operands, site } => {
                self.apply_function(function, operands)?.ok_or(Overflow(*site))?
            }
        })
    }

    /// Returns `None` if the operands do not determine the result.
    fn apply_operator(
        &mut self,
        operator: Operator,
        left_term: &Term,
        right_term: &Term,
    ) -> Evaluated<Option<Number>> {
        let left = self.evaluate(left_term)?;
        if let (Operator::And, false) | (Operator::Or, true) = (operator, left.sign().is_ne()) {
            return Ok(Some(left));
        }
        let right = self.evaluate(right_term)?;
        let compare =
            |holds: fn(Ordering) -> bool| left.compare(&right).map(holds).map(encode_bool);
        Ok(match operator {
            Operator::Add => left.add(&right),
            Operator::Subtract => left.subtract(&right),
            Operator::Multiply => Some(left.multiply(&right)),
            Operator::Divide => left.divide(&right),
            Operator::Modulo => match (&left, &right) {
                (Number::Exact(dividend), Number::Exact(modulus)) => {
                    Some(Number::Exact(dividend.divided_by(modulus).1))
                }
                (_, Number::Exact(modulus)) => self.reduce(left_term, modulus).map(Number::Exact),
                _ => left.divide(&right).and_then(|it| left.subtract(&it.multiply(&right))),
            },
            Operator::Equal => compare(Ordering::is_eq),
            Operator::NotEqual => compare(Ordering::is_ne),
            Operator::Less => compare(Ordering::is_lt),
            Operator::LessOrEqual => compare(Ordering::is_le),
            Operator::Greater => compare(Ordering::is_gt),
            Operator::GreaterOrEqual => compare(Ordering::is_ge),
            Operator::And | Operator::Or => Some(right),
        })
    }

    /// Returns `None` if the operands do not determine the result.
    fn apply_function(&mut self, function: &Function, terms: &[Term]) -> Evaluated<Option<Number>> {
        let result = match function {
            Function::Select => {
                let chosen = if self.holds(&terms[0])? { 1 } else { 2 };
                self.evaluate(&terms[chosen])
            }
            Function::Let => {
                let local = self.evaluate(&terms[0])?;
                self.locals.push(local);
                let value = self.evaluate(&terms[1]);
                self.locals.pop();
                value
            }
            Function::Local { index } => Ok(self.locals[self.locals.len() - 1 - index].clone()),
            _ => {
                let operands = terms.iter().map(|term| self.evaluate(term));
                let operands = operands.collect::<Evaluated<Vec<Number>>>()?;
                return Ok(self.apply_strict_function(function, terms, &operands));
            }
        };
        result.map(Some)
    }

    /// Applies a function that needs all its `operands`, which are the values of `terms`.
    fn apply_strict_function(
        &mut self,
        function: &Function,
        terms: &[Term],
        operands: &[Number],
    ) -> Option<Number> {
        let (first, last) = (operands.first()?, operands.last()?);
        let combine_bits =
            |combine| Some(Number::Exact(first.as_exact()?.bitwise(last.as_exact()?, combine)));
        Some(match function {
            Function::Min => if first.compare(last)?.is_lt() { first } else { last }.clone(),
            Function::Max => if first.compare(last)?.is_lt() { last } else { first }.clone(),
            Function::Abs => first.multiply(&Number::from(first.sign() as i64)),
            Function::Power => first.raise(last)?,
            Function::Log => first.compute_log()?,
            Function::BitAnd => match (first, last) {
                (Number::Bounded(_), Number::Exact(mask)) => self.apply_mask(&terms[0], mask)?,
                (Number::Exact(mask), Number::Bounded(_)) => self.apply_mask(&terms[1], mask)?,
                _ => combine_bits(|a, b| a & b)?,
            },
            Function::BitOr => combine_bits(|a, b| a | b)?,
            Function::BitXor => combine_bits(|a, b| a ^ b)?,
            Function::ShiftLeft => first.multiply(&Number::from(2).raise(last)?),
            Function::ShiftRight => match (first, last.to_saturated_u128()) {
                (Number::Exact(integer), Some(bits)) => Number::Exact(integer.shifted_right(bits)),
                _ => first.divide(&Number::from(2).raise(last)?)?,
            },
            Function::Element { table } => {
                Number::from(*table.get(first.as_exact()?.to_i64()? as usize)?)
            }
            Function::Select | Function::Let | Function::Local { .. } => return None,
        })
    }

    /// Returns `term & mask`, from the low bits of `term`.
    fn apply_mask(&mut self, term: &Term, mask: &Integer) -> Option<Number> {
        if mask.sign().is_lt() {
            return None;
        }
        let modulus = Integer::from(2).power(&Integer::from(mask.bit_length() as i64))?;
        Some(Number::Exact(self.reduce(term, &modulus)?.bitwise(mask, |a, b| a & b)))
    }

    /// Returns `term mod modulus`, without computing the powers in its sums and products.
    fn reduce(&mut self, term: &Term, modulus: &Integer) -> Option<Integer> {
        let congruent = match term {
            Term::Binary { operator: Operator::Add, left, right, .. } => {
                self.reduce(left, modulus)?.plus(&self.reduce(right, modulus)?)
            }
            Term::Binary { operator: Operator::Subtract, left, right, .. } => {
                self.reduce(left, modulus)?.minus(&self.reduce(right, modulus)?)
            }
            Term::Binary { operator: Operator::Multiply, left, right, .. } => {
                self.reduce(left, modulus)?.times(&self.reduce(right, modulus)?)
            }
            Term::Apply {
                function: function @ (Function::Power | Function::ShiftLeft),
                operands,
                ..
            } => {
                let first = self.reduce(&operands[0], modulus)?;
                let exponent = self.evaluate(&operands[1]).ok()?;
                if matches!(function, Function::Power) {
                    first.raise_modulo(exponent.as_exact()?, modulus)
                } else {
                    first.times(&Integer::from(2).raise_modulo(exponent.as_exact()?, modulus))
                }
            }
            _ => self.evaluate(term).ok()?.as_exact()?.clone(),
        };
        Some(congruent.divided_by(modulus).1)
    }
}

fn encode_bool(value: bool) -> Number {
    Number::from(i64::from(value))
}
