//! Interval analysis: the bounds that facts and `let`s put on variables, and what follows for expressions.
//!
//! A question costs one pass over its condition, however many facts there are. That settles questions about masks,
//! remainders, `min` and `max`, where the solver would need large coefficients or exponentially many cases.

use rpds::HashTrieMap;

use super::interval::Interval;
use super::operation::Operation;
use super::{Atom, Condition, Formula, Monomial, Poly, work};
use crate::symbol::Symbol;
use crate::syntax::{Compound, Expr, ExprKind, Operator, Relation, Sort};

/// The number of terms up to which a fact is searched for bounds.
const MAX_BOUNDING_TERMS: usize = 2;

/// An interval for each variable. Persistent: cloning is free.
#[derive(Clone, Default)]
pub(super) struct Bounds {
    /// Those that are narrower than the variable's sort.
    intervals: Option<HashTrieMap<Symbol, Interval>>,
}

impl Bounds {
    fn get_interval(&self, variable: Symbol) -> Interval {
        let known = self.intervals.as_ref().and_then(|intervals| intervals.get(&variable));
        known.copied().unwrap_or_else(|| Interval::from_sort(variable.sort()))
    }

    /// Records that `variable` lies in `interval`. Contradictions are left to the solver.
    pub fn narrow_variable(&mut self, variable: Symbol, interval: Interval) {
        let known = self.get_interval(variable);
        if let Some(narrowed) = known.intersect(interval)
            && narrowed != known
        {
            // Each insertion copies the nodes on its path, so they are kept narrow.
            let intervals = self.intervals.get_or_insert_with(|| HashTrieMap::new_with_degree(8));
            intervals.insert_mut(variable, narrowed);
        }
    }

    /// Narrows the variables that `fact` compares with a constant or with one other term.
    pub fn add_fact(&mut self, fact: &Formula) {
        let (poly, interval) = match fact {
            Formula::All(parts) => return parts.iter().for_each(|part| self.add_fact(part)),
            Formula::Any(_) => return,
            Formula::Zero(poly) => (poly, Interval::from_value(0)),
            Formula::Natural(poly) => (poly, Interval::NATURAL),
        };
        if poly.terms().len() > MAX_BOUNDING_TERMS {
            return;
        }
        for (monomial, coefficient) in poly.terms() {
            let [Atom::Variable(variable)] = monomial[..] else { continue };
            let rest = self.bound_poly(&poly.retaining(|other| other != monomial));
            let multiple = interval.add(rest.negate());
            let multiple = if *coefficient < 0 { multiple.negate() } else { multiple };
            self.narrow_variable(
                variable,
                multiple.divide(Interval::from_value(coefficient.abs())),
            );
        }
    }

    /// Returns the truth value of `condition`, if it is the same for all values in the intervals.
    pub fn decide_condition(&self, condition: &Condition) -> Option<bool> {
        condition.fold(&|relation: Relation, left, right| {
            let Interval { min, max } = self.bound_poly(&(left - right));
            let signs = [min, 0.clamp(min, max), max].map(|it| relation.holds(it.cmp(&0)));
            (signs == [signs[0]; 3]).then_some(signs[0])
        })
    }

    fn bound_poly(&self, poly: &Poly) -> Interval {
        let bound_power = |atoms: &[Atom]| {
            let base = self.bound_atom(&atoms[0]);
            let power = atoms.iter().fold(Interval::from_value(1), |power, _| power.multiply(base));
            let min = if atoms.len().is_multiple_of(2) { 0 } else { i128::MIN };
            Interval { min: power.min.max(min), ..power }
        };
        let bound_term = |(monomial, coefficient): &(Monomial, i128)| {
            let powers = monomial.chunk_by(|a, b| a == b).map(bound_power);
            powers.fold(Interval::from_value(*coefficient), Interval::multiply)
        };
        let terms = poly.terms().iter().map(bound_term);
        terms.fold(Interval::from_value(poly.constant_term()), Interval::add)
    }

    fn bound_atom(&self, atom: &Atom) -> Interval {
        let operands: Vec<Interval> = atom.operands().map(|it| self.bound_poly(it)).collect();
        let operation = if let Atom::Applied(it) = atom { Some(&it.operation) } else { None };
        match (atom, operation, &operands[..]) {
            (Atom::Variable(variable), ..) => self.get_interval(*variable),
            (Atom::Remainder(_), _, &[dividend, divisor]) => dividend.modulo(divisor),
            (Atom::Quotient(_), _, &[dividend, divisor]) => dividend.divide(divisor),
            (_, Some(Operation::Select(_)), &[_, then, otherwise]) => then.union(otherwise),
            (_, Some(Operation::Element(table)), _) => Interval::from_constant(&table.item),
            (_, Some(Operation::Primitive(primitive)), &[a, .., b] | &[a @ b]) => {
                Interval::apply_primitive(*primitive, a, b)
            }
            _ => Interval::from_sort(atom.sort()),
        }
    }

    /// Unlike the polynomial of `expr`, this evaluates each `let` and each argument once.
    pub fn bound_expr(&self, expr: &Expr) -> Interval {
        ExprBounds { outer: self, locals: Vec::new() }.bound_expr(expr)
    }
}

struct ExprBounds<'a> {
    outer: &'a Bounds,
    /// Innermost last. A function's body has no variables but its own.
    locals: Vec<(Symbol, Interval)>,
}

impl ExprBounds<'_> {
    fn bound_expr(&mut self, expr: &Expr) -> Interval {
        work::charge(2);
        match &expr.kind {
            ExprKind::Number(value) => Interval::from_value((*value).into()),
            ExprKind::Variable(name) => {
                match self.locals.iter().rfind(|(local, _)| local == name) {
                    Some((_, interval)) => *interval,
                    None => self.outer.get_interval(*name),
                }
            }
            ExprKind::Negate(operand) => self.bound_expr(operand).negate(),
            ExprKind::Binary(operator, left, right) => {
                let (left, right) = (self.bound_expr(left), self.bound_expr(right));
                match operator {
                    Operator::Add => left.add(right),
                    Operator::Subtract => left.add(right.negate()),
                    Operator::Multiply => left.multiply(right),
                    Operator::Divide => left.divide(right),
                    Operator::Modulo => left.modulo(right),
                }
            }
            ExprKind::Compound(compound) => match expr.sort() {
                sort @ (Sort::Float | Sort::Bool) => Interval::from_sort(sort),
                _ => self.bound_compound(compound),
            },
        }
    }

    fn bound_compound(&mut self, compound: &Compound) -> Interval {
        match compound {
            Compound::Primitive(primitive, operands) => {
                let first = self.bound_expr(&operands[0]);
                let second = operands.get(1).map_or(first, |operand| self.bound_expr(operand));
                Interval::apply_primitive(*primitive, first, second)
            }
            Compound::If(_, then, otherwise) => {
                self.bound_expr(then).union(self.bound_expr(otherwise))
            }
            Compound::Let(name, value, body) => self.bound_body([(name.name, value)], body),
            Compound::Constant(constant) | Compound::Element(constant, _) => {
                Interval::from_constant(constant)
            }
            Compound::Length(table) => Interval::from_value(table.words.len() as i128),
            Compound::Call(function, arguments) => match &function.expansion {
                Some(body) => {
                    let names = function.parameters.iter().map(|it| it.name.name);
                    self.bound_body(names.zip(arguments), body)
                }
                None => Interval::from_sort(function.result),
            },
            Compound::Int(operand) => self.bound_expr(operand),
            _ => Interval::ANY,
        }
    }

    fn bound_body<'e>(
        &mut self,
        bindings: impl IntoIterator<Item = (Symbol, &'e Expr)>,
        body: &Expr,
    ) -> Interval {
        let bindings = bindings.into_iter().map(|(name, value)| (name, self.bound_expr(value)));
        let bindings: Vec<(Symbol, Interval)> = bindings.collect();
        let outer_count = self.locals.len();
        self.locals.extend(bindings);
        let interval = self.bound_expr(body);
        self.locals.truncate(outer_count);
        interval
    }
}
