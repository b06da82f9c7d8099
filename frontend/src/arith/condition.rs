//! Constraints over polynomials. They keep the shape that they were written in, for messages.

use std::collections::BTreeSet;
use std::rc::Rc;

use super::poly::Valuation;
use super::{Poly, work};
use crate::symbol::Symbol;
use crate::syntax::{Connective, Prop, PropKind, Relation};

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Condition {
    Compare(Relation, Poly, Poly),
    Not(Rc<Condition>),
    Binary(Connective, Rc<Condition>, Rc<Condition>),
}

impl Condition {
    pub fn of(prop: &Prop) -> Condition {
        match &prop.kind {
            PropKind::Compare(relation, left, right) => {
                Condition::Compare(*relation, Poly::of(left), Poly::of(right))
            }
            PropKind::Not(operand) => Condition::Not(Rc::new(Condition::of(operand))),
            PropKind::Binary(connective, left, right) => {
                Condition::of(left).connect(*connective, Condition::of(right))
            }
        }
    }

    pub fn equal(left: &Poly, right: &Poly) -> Condition {
        Condition::Compare(Relation::Equal, left.clone(), right.clone())
    }

    pub fn at_least(left: &Poly, right: &Poly) -> Condition {
        Condition::Compare(Relation::GreaterOrEqual, left.clone(), right.clone())
    }

    pub fn connect(self, connective: Connective, right: Condition) -> Condition {
        Condition::Binary(connective, Rc::new(self), Rc::new(right))
    }

    pub fn negated(&self) -> Condition {
        match self {
            Condition::Compare(relation, left, right) => {
                Condition::Compare(relation.negated(), left.clone(), right.clone())
            }
            _ => Condition::Not(Rc::new(self.clone())),
        }
    }

    pub fn substitute(&self, value_of: &dyn Fn(Symbol) -> Option<Poly>) -> Condition {
        match self {
            Condition::Compare(relation, left, right) => {
                Condition::Compare(*relation, left.substitute(value_of), right.substitute(value_of))
            }
            Condition::Not(operand) => Condition::Not(Rc::new(operand.substitute(value_of))),
            Condition::Binary(connective, left, right) => {
                left.substitute(value_of).connect(*connective, right.substitute(value_of))
            }
        }
    }

    pub fn for_each_poly(&self, visit: &mut impl FnMut(&Poly)) {
        match self {
            Condition::Compare(_, left, right) => [left, right].into_iter().for_each(visit),
            Condition::Not(operand) => operand.for_each_poly(visit),
            Condition::Binary(_, left, right) => {
                [left, right].iter().for_each(|side| side.for_each_poly(visit))
            }
        }
    }

    /// The cost of one pass over it.
    pub fn size(&self) -> usize {
        let mut size = 0;
        self.for_each_poly(&mut |poly| size += poly.size());
        size
    }

    pub fn variables(&self) -> BTreeSet<Symbol> {
        let mut variables = BTreeSet::new();
        self.for_each_poly(&mut |poly| poly.collect_variables(&mut variables));
        variables
    }

    pub fn evaluate(&self, value_of: &dyn Fn(Symbol) -> i128) -> Option<bool> {
        self.truth_under(&|atom| atom.variable().map(value_of))
    }

    pub(super) fn truth_under(&self, value_of: &Valuation<'_>) -> Option<bool> {
        self.fold(&|relation, left, right| {
            Some(relation.holds(left.value_under(value_of)?.cmp(&right.value_under(value_of)?)))
        })
    }

    /// The truth value, where the signs of the coefficients alone settle it for all values.
    pub fn plain_truth(&self) -> Option<bool> {
        self.fold(&|relation, left, right| {
            let difference = left - right;
            if let Some(value) = difference.as_constant() {
                return Some(relation.holds(value.cmp(&0)));
            }
            let sign = if difference.is_plainly_natural() { 1 } else { -1 };
            let least = difference.constant_term().cmp(&0);
            let agrees = relation.holds(least) == relation.holds(sign.cmp(&0));
            (agrees && difference.times(sign).is_plainly_natural()).then(|| relation.holds(least))
        })
    }

    /// Three-valued logic: one known side may settle a connective.
    pub(super) fn fold(
        &self,
        compare: &dyn Fn(Relation, &Poly, &Poly) -> Option<bool>,
    ) -> Option<bool> {
        work::charge(2);
        match self {
            Condition::Compare(relation, left, right) => compare(*relation, left, right),
            Condition::Not(operand) => operand.fold(compare).map(|truth| !truth),
            Condition::Binary(connective, left, right) => {
                let settles = *connective != Connective::And;
                let left =
                    left.fold(compare).map(|truth| truth != (*connective == Connective::Implies));
                match (left, right.fold(compare)) {
                    (Some(truth), _) | (_, Some(truth)) if truth == settles => Some(settles),
                    (Some(_), Some(_)) => Some(!settles),
                    _ => None,
                }
            }
        }
    }
}
