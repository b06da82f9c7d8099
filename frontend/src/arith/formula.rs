//! Conditions in the form that the solver takes.

use std::collections::BTreeMap;

use super::{Condition, Monomial, Poly, work};
use crate::syntax::{Connective, Relation};

/// Negation normal form.
#[derive(Clone)]
pub(crate) enum Formula {
    Zero(Poly),
    Natural(Poly),
    All(Vec<Formula>),
    Any(Vec<Formula>),
}

/// A value for each monomial, which need not be the product of the values of its atoms.
pub(super) type Model = BTreeMap<Monomial, i128>;

impl Formula {
    pub fn of(condition: &Condition, holds: bool) -> Formula {
        match condition {
            Condition::Compare(relation, left, right) => {
                Formula::compare(if holds { *relation } else { relation.negated() }, left - right)
            }
            Condition::Not(operand) => Formula::of(operand, !holds),
            Condition::Binary(connective, left, right) => {
                let left = Formula::of(left, holds != (*connective == Connective::Implies));
                let sides = vec![left, Formula::of(right, holds)];
                if holds == (*connective == Connective::And) {
                    Formula::All(sides)
                } else {
                    Formula::Any(sides)
                }
            }
        }
    }

    /// `poly`, compared with zero.
    pub(super) fn compare(relation: Relation, poly: Poly) -> Formula {
        match relation {
            Relation::Equal => Formula::Zero(poly),
            Relation::GreaterOrEqual => Formula::Natural(poly),
            Relation::Greater => Formula::Natural(poly.plus(-1)),
            Relation::LessOrEqual => Formula::Natural(-&poly),
            Relation::Less => Formula::Natural((-&poly).plus(-1)),
            Relation::NotEqual => Formula::Any(vec![
                Formula::compare(Relation::Less, poly.clone()),
                Formula::compare(Relation::Greater, poly),
            ]),
        }
    }

    pub(super) fn holds_in(&self, model: &Model) -> bool {
        let value = |poly| value_in(model, poly);
        match self {
            Formula::Zero(poly) => value(poly) == Some(0),
            Formula::Natural(poly) => value(poly) >= Some(0),
            Formula::All(parts) => parts.iter().all(|part| part.holds_in(model)),
            Formula::Any(parts) => parts.iter().any(|part| part.holds_in(model)),
        }
    }
}

pub(super) fn value_in(model: &Model, poly: &Poly) -> Option<i128> {
    work::charge(4 * poly.size());
    poly.terms().iter().try_fold(poly.constant_term(), |sum, (monomial, coefficient)| {
        sum.checked_add(coefficient.checked_mul(*model.get(monomial).unwrap_or(&0))?)
    })
}

pub(super) fn equal(a: &Poly, b: &Poly) -> Formula {
    Formula::Zero(a - b)
}

pub(super) fn at_most(a: &Poly, b: &Poly) -> Formula {
    Formula::Natural(b - a)
}
