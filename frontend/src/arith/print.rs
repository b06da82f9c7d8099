//! Writes polynomials and conditions back as syntax, factored the way a person would.

use std::collections::BTreeMap;
use std::fmt;

use super::operation::Operation;
use super::poly::Application;
use super::{Atom, Condition, Monomial, Poly, work};
use crate::source::Span;
use crate::symbol::Symbol;
use crate::syntax::{
    Compound, Expr, ExprKind, Operator, Primitive, Prop, PropKind, Relation, Sort,
};

/// The most atoms that a message shows of an index inside a type or a constraint.
const SHOWN_IN_PASSING: usize = 100;
/// The most that it shows of a polynomial on its own. An inferred time is written into the source
/// like that, so this is far more than inference can find.
const SHOWN_ALONE: usize = 20_000;

impl Poly {
    /// `None` if it holds a number that the language cannot write.
    pub fn to_expr(&self, span: Span) -> Option<Expr> {
        Writer { span, purpose: Purpose::Word }.poly(self)
    }

    /// For a proof, whose numbers need not fit in a word. `None` if part of it has overflowed.
    pub fn to_exact_expr(&self, span: Span) -> Option<Expr> {
        Writer { span, purpose: Purpose::Proof }.poly(self)
    }

    /// This many ticks, in words: "one tick", "n+2 ticks".
    pub fn ticks(&self) -> String {
        if self.as_constant() == Some(1) { "one tick".to_owned() } else { format!("{self} ticks") }
    }

    /// For messages only: what cannot be written becomes a variable with a descriptive name.
    pub fn to_shown_expr(&self) -> Expr {
        self.abridged(SHOWN_IN_PASSING)
    }

    /// With `...` for the terms past the first `room` atoms.
    fn abridged(&self, mut room: usize) -> Expr {
        let writer = Writer { span: Span::default(), purpose: Purpose::Display };
        let whole = (self.size() <= room).then(|| self.clone());
        let fitting = self.terms().iter().map_while(|(monomial, coefficient)| {
            let term = Poly::term(monomial.clone(), *coefficient);
            room = room.checked_sub(term.size() - 1)?;
            Some(term)
        });
        let shown = whole.unwrap_or_else(|| Poly::total(fitting).plus(self.constant_term()));
        let rest = (shown.terms().len() < self.terms().len()).then(|| writer.unwritable("..."));
        let parts = writer.poly(&shown).into_iter().chain(rest.flatten());
        writer.chain(Operator::Add, parts).unwrap_or(Expr::number(0, writer.span))
    }
}

impl Condition {
    pub fn to_prop(&self, span: Span, write: &impl Fn(&Poly) -> Option<Expr>) -> Option<Prop> {
        let inner = |operand: &Condition| operand.to_prop(span, write).map(Box::new);
        let kind = match self {
            Condition::Compare(relation, left, right) => {
                comparison(*relation, write(left)?, write(right)?)
            }
            Condition::Not(operand) => PropKind::Not(inner(operand)?),
            Condition::Binary(connective, left, right) => {
                PropKind::Binary(*connective, inner(left)?, inner(right)?)
            }
        };
        Some(Prop { kind, span })
    }

    /// With what both sides of a comparison share cancelled, and no negative terms.
    pub fn simplified(&self) -> Condition {
        match self {
            Condition::Compare(_, left, right)
                if left.as_constant().and(right.as_constant()).is_some()
                    || left.atoms().chain(right.atoms()).any(|it| it.sort() == Sort::Bool) =>
            {
                self.clone()
            }
            Condition::Compare(relation, left, right) => {
                let (positive, negative) = split_by_sign(&(left - right));
                Condition::Compare(*relation, positive, negative)
            }
            Condition::Not(operand) => operand.simplified().negated(),
            Condition::Binary(connective, left, right) => {
                left.simplified().connect(*connective, right.simplified())
            }
        }
    }
}

impl Expr {
    /// A polynomial has 0 and 1 for `false` and `true`. This writes them as `sort` has them.
    pub(crate) fn written_as(self, sort: Sort) -> Expr {
        match self.kind {
            ExprKind::Number(word) if sort == Sort::Bool => Expr::literal(sort, word, self.span),
            _ => self,
        }
    }
}

fn comparison(relation: Relation, left: Expr, right: Expr) -> PropKind {
    let sort = if left.sort() == Sort::Bool { Sort::Bool } else { right.sort() };
    PropKind::Compare(relation, left.written_as(sort), right.written_as(sort))
}

/// `positive - negative`, each with positive coefficients only.
fn split_by_sign(poly: &Poly) -> (Poly, Poly) {
    let positive = Poly::ZERO.join(poly);
    let negative = &positive - poly;
    (positive, negative)
}

impl fmt::Display for Poly {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.abridged(SHOWN_ALONE).fmt(f)
    }
}

impl fmt::Display for Condition {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.to_prop(Span::default(), &|poly| Some(poly.to_shown_expr()))
            .map_or(Ok(()), |prop| prop.fmt(f))
    }
}

struct Writer {
    span: Span,
    purpose: Purpose,
}

#[derive(PartialEq)]
enum Purpose {
    Word,
    Proof,
    Display,
}

impl Writer {
    fn poly(&self, poly: &Poly) -> Option<Expr> {
        if let Some(value @ 0..) = poly.as_constant() {
            return self.number(value);
        }
        let (positive, negative) = split_by_sign(poly);
        let added = self.summands(positive.all_terms().collect())?;
        let mut subtracted = self.summands(negative.all_terms().collect())?.into_iter();
        let first = match self.chain(Operator::Add, added) {
            Some(sum) => sum,
            None => Expr { kind: ExprKind::Negate(Box::new(subtracted.next()?)), span: self.span },
        };
        self.chain(Operator::Subtract, std::iter::once(first).chain(subtracted))
    }

    /// Takes out the atom that most terms share, as in `(r+4)*n+2`.
    fn summands(&self, mut terms: Vec<(Monomial, i128)>) -> Option<Vec<Expr>> {
        let mut summands = Vec::new();
        while let Some(shared) = most_shared_atom(&terms) {
            let (with, without): (Vec<_>, Vec<_>) =
                terms.into_iter().partition(|(it, _)| it.contains(&shared));
            let cofactors = with.into_iter().map(|(monomial, coefficient)| {
                let mut atoms = monomial.to_vec();
                atoms.remove(atoms.partition_point(|atom| *atom < shared));
                (atoms.into(), coefficient)
            });
            let cofactor = self.chain(Operator::Add, self.summands(cofactors.collect())?)?;
            summands.extend(self.chain(Operator::Multiply, [cofactor, self.atom(&shared)?]));
            terms = without;
        }
        terms.sort_by_key(|(monomial, _)| std::cmp::Reverse(monomial.len()));
        for (monomial, coefficient) in terms {
            let number =
                (coefficient != 1 || monomial.is_empty()).then(|| self.number(coefficient));
            let factors: Option<Vec<Expr>> =
                number.into_iter().chain(monomial.iter().map(|it| self.atom(it))).collect();
            summands.extend(self.chain(Operator::Multiply, factors?));
        }
        Some(summands)
    }

    fn atom(&self, atom: &Atom) -> Option<Expr> {
        match (atom, atom.division()) {
            (Atom::Variable(name), _) => {
                Some(Expr { kind: ExprKind::Variable(*name), span: self.span })
            }
            // The power alone may be far too large to compute.
            (Atom::Quotient(division), _)
                if self.purpose == Purpose::Proof
                    && let Some(distance) = exponent_of_two(&division.divisor) =>
            {
                let operands = vec![self.poly(&division.dividend)?, self.poly(distance)?];
                Some(Expr::of(Compound::Primitive(Primitive::ShiftRight, operands), self.span))
            }
            (_, Some(division)) => {
                let operator = if matches!(atom, Atom::Quotient(_)) {
                    Operator::Divide
                } else {
                    Operator::Modulo
                };
                self.chain(
                    operator,
                    [self.poly(&division.dividend)?, self.poly(&division.divisor)?],
                )
            }
            (Atom::Applied(application), _) => self.application(application),
            (Atom::Unknown(unknown), _) => {
                Some(Expr::of(Compound::Coefficient(*unknown), self.span))
            }
            _ => self.unwritable("<too large>"),
        }
    }

    fn application(&self, Application { operation, operands, .. }: &Application) -> Option<Expr> {
        let (span, mut operands) = (self.span, operands.iter().map(|operand| self.poly(operand)));
        let mut next = |sort| Some(operands.next()??.written_as(sort));
        let compound = match operation {
            Operation::Float(bits) => return Some(Expr::literal(Sort::Float, *bits as i64, span)),
            Operation::Primitive(primitive) => {
                let operands = primitive.operands().iter().map(|&sort| next(sort));
                Compound::Primitive(*primitive, operands.collect::<Option<_>>()?)
            }
            Operation::Compare(relation) => {
                let kind = comparison(*relation, next(Sort::Int)?, next(Sort::Int)?);
                Compound::Truth(Prop { kind, span })
            }
            Operation::Select(sort) => {
                Compound::If(Prop::holding(next(Sort::Bool)?), next(*sort)?, next(*sort)?)
            }
            Operation::Element(table) => Compound::Element(table.item.clone(), next(Sort::Int)?),
            Operation::Call(function) => {
                let arguments = function.item.parameters.iter().map(|it| next(it.name.name.sort()));
                Compound::Call(function.item.clone(), arguments.collect::<Option<_>>()?)
            }
        };
        Some(Expr::of(compound, span))
    }

    fn number(&self, value: i128) -> Option<Expr> {
        const BASE: i128 = 1 << 62;
        match i64::try_from(value) {
            Ok(word) => Some(Expr::number(word, self.span)),
            Err(_) if self.purpose == Purpose::Proof => {
                let high = [self.number(value / BASE)?, self.number(BASE)?];
                let parts = [self.chain(Operator::Multiply, high)?, self.number(value % BASE)?];
                self.chain(Operator::Add, parts)
            }
            Err(_) => self.unwritable(&value.to_string()),
        }
    }

    fn unwritable(&self, text: &str) -> Option<Expr> {
        (self.purpose == Purpose::Display)
            .then(|| Expr { kind: ExprKind::Variable(Symbol::new(text)), span: self.span })
    }

    fn chain(&self, operator: Operator, operands: impl IntoIterator<Item = Expr>) -> Option<Expr> {
        operands.into_iter().reduce(|left, right| Expr {
            kind: ExprKind::Binary(operator, Box::new(left), Box::new(right)),
            span: self.span,
        })
    }
}

/// `k`, if `poly` is `2^k`.
fn exponent_of_two(poly: &Poly) -> Option<&Poly> {
    let atom @ Atom::Applied(power) = poly.atoms().next()? else { return None };
    let is_power = power.operation == Operation::Primitive(Primitive::Power)
        && power.operands[0].as_constant() == Some(2);
    (is_power && *poly == Poly::atom(atom.clone())).then(|| &power.operands[1])
}

fn most_shared_atom(terms: &[(Monomial, i128)]) -> Option<Atom> {
    let mut counts: BTreeMap<&Atom, usize> = BTreeMap::new();
    for (monomial, _) in terms {
        work::charge(16 + 4 * monomial.len());
        monomial
            .chunk_by(|a, b| a == b)
            .for_each(|powers| *counts.entry(&powers[0]).or_default() += 1);
    }
    counts
        .into_iter()
        .filter(|&(_, count)| count > 1)
        .max_by_key(|&(_, count)| count)
        .map(|(atom, _)| atom.clone())
}
