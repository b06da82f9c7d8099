//! Conditions with their constant parts folded, and the solver queries on them.

use std::collections::BTreeSet;

use crate::arith::{Condition, Facts, Poly, Verdict, work};
use crate::symbol::Symbol;
use crate::syntax::{Connective, Relation};

/// A term is unbounded if it can be this far from one of its values.
const UNBOUNDED_DISTANCE: i128 = 1 << 64;

#[derive(Clone)]
pub(super) enum Constraint {
    Constant(bool),
    Open(Condition),
}

pub(super) enum Solution {
    /// The value of the queried term in some model.
    Found(i128),
    Unsatisfiable,
    Undecided,
}

impl Constraint {
    pub const TRUE: Constraint = Constraint::Constant(true);
    pub const FALSE: Constraint = Constraint::Constant(false);

    pub fn from_condition(condition: &Condition) -> Constraint {
        match condition {
            Condition::Compare(..) => match condition.plain_truth() {
                Some(value) => Constraint::Constant(value),
                None => Constraint::Open(condition.clone()),
            },
            Condition::Not(operand) => Constraint::from_condition(operand).negate(),
            Condition::Binary(connective, left, right) => {
                let [left, right] = [left, right].map(|side| Constraint::from_condition(side));
                match connective {
                    Connective::And => left.and(right),
                    Connective::Or => left.or(right),
                    Connective::Implies => left.negate().or(right),
                }
            }
        }
    }

    pub fn compare(term: &Poly, relation: Relation, value: i128) -> Constraint {
        let condition = Condition::Compare(relation, term.clone(), Poly::constant(value));
        Constraint::from_condition(&condition)
    }

    pub fn is_false(&self) -> bool {
        matches!(self, Constraint::Constant(false))
    }

    pub fn negate(self) -> Constraint {
        match self {
            Constraint::Constant(value) => Constraint::Constant(!value),
            Constraint::Open(condition) => Constraint::Open(condition.negated()),
        }
    }

    pub fn and(self, right: Constraint) -> Constraint {
        self.connect(Connective::And, right)
    }

    pub fn or(self, right: Constraint) -> Constraint {
        self.connect(Connective::Or, right)
    }

    fn connect(self, connective: Connective, right: Constraint) -> Constraint {
        let identity = connective == Connective::And;
        match (self, right) {
            (Constraint::Open(left), Constraint::Open(right)) => {
                Constraint::Open(left.connect(connective, right))
            }
            (Constraint::Constant(value), other) | (other, Constraint::Constant(value)) => {
                if value == identity { other } else { Constraint::Constant(value) }
            }
        }
    }

    pub fn list_conjuncts(&self) -> Vec<&Condition> {
        let Constraint::Open(condition) = self else { return Vec::new() };
        let (mut pending, mut conjuncts) = (vec![condition], Vec::new());
        while let Some(condition) = pending.pop() {
            match condition {
                Condition::Binary(Connective::And, left, right) => {
                    pending.extend([&**right, &**left]);
                }
                _ => conjuncts.push(condition),
            }
        }
        conjuncts
    }

    /// Keeps the conjuncts that are connected to `variable` through shared variables.
    pub fn restrict_to(self, variable: Symbol) -> Constraint {
        if let Constraint::Constant(_) = self {
            return self;
        }
        let mut remaining =
            Vec::from_iter(self.list_conjuncts().into_iter().map(|it| (it, it.variables())));
        let (mut connected, mut result) = (BTreeSet::from([variable]), Constraint::TRUE);
        while let Some(index) = remaining.iter().position(|(_, it)| !it.is_disjoint(&connected)) {
            let (conjunct, variables) = remaining.remove(index);
            connected.extend(variables);
            result = result.and(Constraint::Open(conjunct.clone()));
        }
        result
    }

    /// The magnitudes of all constants and coefficients.
    pub fn collect_constants(&self) -> BTreeSet<i128> {
        fn visit_poly(poly: &Poly, constants: &mut BTreeSet<i128>) {
            constants.extend(poly.all_terms().map(|(_, coefficient)| coefficient.abs()));
            for operand in poly.atoms().flat_map(|atom| atom.operands()) {
                visit_poly(operand, constants);
            }
        }
        let mut constants = BTreeSet::from([1]);
        if let Constraint::Open(condition) = self {
            condition.for_each_poly(&mut |poly| visit_poly(poly, &mut constants));
        }
        constants
    }

    /// Finds the value of `term` in a model. Each query has the checker's whole budget.
    pub fn solve(&self, term: &Poly) -> Solution {
        let condition = match self {
            Constraint::Constant(true) => return Solution::Found(term.constant_term()),
            Constraint::Constant(false) => return Solution::Unsatisfiable,
            Constraint::Open(condition) => condition,
        };
        work::renew();
        match Facts::default().prove_nearby(&condition.negated()) {
            Verdict::Valid => Solution::Unsatisfiable,
            Verdict::Refuted(model) => {
                model.evaluate(term).map_or(Solution::Undecided, Solution::Found)
            }
            Verdict::Undecided => Solution::Undecided,
        }
    }

    /// Like [`Constraint::solve`], with the additional condition `term relation value`.
    pub fn solve_with(&self, term: &Poly, relation: Relation, value: i128) -> Solution {
        self.clone().and(Constraint::compare(term, relation, value)).solve(term)
    }

    /// The minimum of `term`, given that it can be `known_value`. `None` if it is unbounded or undecided.
    pub fn minimize(&self, term: &Poly, known_value: i128) -> Option<i128> {
        let solve_at_most = |limit| self.solve_with(term, Relation::LessOrEqual, limit);
        let (mut feasible, mut infeasible) = (known_value, known_value - UNBOUNDED_DISTANCE);
        let Solution::Unsatisfiable = solve_at_most(infeasible) else { return None };
        // An exponential search, which becomes a binary one once it overshoots.
        let mut distance = 1;
        while infeasible + 1 < feasible {
            let limit = (feasible - distance).max(infeasible.midpoint(feasible));
            match solve_at_most(limit) {
                Solution::Found(value) => feasible = value,
                Solution::Unsatisfiable => infeasible = limit,
                Solution::Undecided => return None,
            }
            distance = (2 * distance).min(UNBOUNDED_DISTANCE);
        }
        Some(feasible)
    }
}
