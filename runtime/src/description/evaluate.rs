//! Evaluates the expressions and constraints in types.

use super::{Operator, Overflow, Requirement, Term};

impl Term {
    #[inline]
    pub(crate) fn evaluate(&self, numbers: &[i64]) -> Result<i64, Overflow> {
        match self {
            Term::Constant { value } => Ok(*value),
            Term::Variable { level } => Ok(numbers[*level]),
            Term::Not { operand } => {
                Term::apply(Operator::Equal, operand, &Term::Constant { value: 0 }, 0, numbers)
            }
            Term::Binary { operator, left, right, site } => {
                Term::apply(*operator, left, right, *site, numbers)
            }
            Term::Apply { site, .. } => self.evaluate_to_word(&|level| numbers[level], *site),
        }
    }

    /// Returns `min(self, i64::MAX)` for a delay, whose parts may overflow.
    #[inline]
    pub(crate) fn evaluate_to_ticks(&self, numbers: &[i64]) -> Result<i64, Overflow> {
        self.evaluate(numbers).or_else(|_| {
            Ok(self.evaluate_to_amount(&|level| numbers[level])?.try_into().unwrap_or(i64::MAX))
        })
    }

    fn apply(
        operator: Operator,
        left: &Term,
        right: &Term,
        site: usize,
        numbers: &[i64],
    ) -> Result<i64, Overflow> {
        let left = left.evaluate(numbers)?;
        if let (Operator::And, 0) | (Operator::Or, 1) = (operator, left) {
            return Ok(left);
        }
        let right = right.evaluate(numbers)?;
        let value = match operator {
            Operator::Add => left.checked_add(right),
            Operator::Subtract => left.checked_sub(right),
            Operator::Multiply => left.checked_mul(right),
            Operator::Divide => left.checked_div_euclid(right),
            Operator::Modulo => left.checked_rem_euclid(right),
            Operator::Equal => Some((left == right).into()),
            Operator::NotEqual => Some((left != right).into()),
            Operator::Less => Some((left < right).into()),
            Operator::LessOrEqual => Some((left <= right).into()),
            Operator::Greater => Some((left > right).into()),
            Operator::GreaterOrEqual => Some((left >= right).into()),
            Operator::And | Operator::Or => Some(right),
        };
        value.ok_or(Overflow(site))
    }

    /// The term with values in place of its variables.
    fn show(&self, numbers: &[i64]) -> String {
        /// In the order of the enumeration.
        const SPELLINGS: [&str; 13] =
            ["+", "-", "*", "/", "mod", "=", "<>", "<", "<=", ">", ">=", "/\\", "\\/"];
        let part = |term: &Term| match term {
            Term::Binary { .. } => format!("({})", term.show(numbers)),
            _ => term.show(numbers),
        };
        match self {
            Term::Constant { value } => value.to_string(),
            Term::Variable { level } => numbers[*level].to_string(),
            Term::Not { operand } => format!("~{}", part(operand)),
            Term::Binary { operator, left, right, .. } => {
                format!("{} {} {}", part(left), SPELLINGS[*operator as usize], part(right))
            }
            Term::Apply { .. } => match self.evaluate(numbers) {
                Ok(value) => value.to_string(),
                Err(_) => "a number too large to show".to_owned(),
            },
        }
    }
}

impl Requirement {
    /// What to say if the requirement does not hold.
    pub(crate) fn breach(&self, numbers: &[i64]) -> Option<String> {
        let exactly = |_| self.condition.holds_exactly(&|level| numbers[level]);
        let verdict = match self.condition.evaluate(numbers).map_or_else(exactly, |it| Ok(it != 0))
        {
            Ok(true) => return None,
            Ok(false) => self.condition.show(numbers),
            Err(_) => "too large to compute".to_owned(),
        };
        Some(format!("`{}`, which here is {verdict}", self.text))
    }
}
