//! A polynomial whose coefficients may be fractions, such as `n*(n+1)/2`.

use std::fmt;

use super::holes::monomials;
use super::linear::{DENOMINATOR, Point, TOLERANCE};
use crate::arith::{Atom, Monomial, Poly};
use crate::symbol::Symbol;
use crate::syntax::{Operator, Primitive};

#[derive(Clone, PartialEq)]
pub(super) struct Fraction {
    numerator: Poly,
    /// The least that makes every coefficient whole.
    denominator: i128,
}

impl Fraction {
    pub const ZERO: Fraction = Fraction { numerator: Poly::ZERO, denominator: 1 };

    /// `fixed` and the terms, with their unknowns as `point` has them. `None` if it has no small denominator.
    pub fn of(terms: &[(u32, Poly)], fixed: &Poly, point: &Point) -> Option<Fraction> {
        let terms = || terms.iter().filter_map(|(unknown, it)| Some((it, *point.get(unknown)?)));
        let denominator = (1..=DENOMINATOR as u32).map(f64::from).find(|scale| {
            terms().all(|(_, value)| ((value * scale).round() / scale - value).abs() <= TOLERANCE)
        })?;
        let scaled = terms().map(|(term, it)| term.times((it * denominator).round() as i128));
        let denominator = denominator as i128;
        Some(Fraction {
            numerator: Poly::total(scaled.chain([fixed.times(denominator)])),
            denominator,
        })
    }

    pub fn has_whole_coefficients(&self) -> bool {
        self.denominator == 1
    }

    /// Whether it is a whole number for all indices. A polynomial of degree `d` is, if it is wherever
    /// the indices sum to `d` at most.
    pub fn has_whole_values(&self) -> bool {
        let points = monomials(self.numerator.variables().into_iter(), self.numerator.degree());
        points.iter().all(|point| {
            let value = self.numerator.evaluate(&|name| power_in(point, name));
            value.is_some_and(|it| it % self.denominator == 0)
        })
    }

    pub fn substitute(&self, value_of: &dyn Fn(Symbol) -> Option<Poly>) -> Fraction {
        Fraction { numerator: self.numerator.substitute(value_of), ..*self }
    }

    pub fn to_poly(&self) -> Poly {
        let (divided, whole) = self.split();
        &divided.apply(Operator::Divide, &Poly::constant(self.denominator)) + &whole
    }

    /// The terms of the numerator that must stay above the line, and the others divided out.
    fn split(&self) -> (Poly, Poly) {
        let whole = self.numerator.all_terms().filter(|(_, it)| it % self.denominator == 0);
        let whole = Poly::total(whole.map(|(term, it)| Poly::term(term, it / self.denominator)));
        let divided = &self.numerator - &whole.times(self.denominator);
        (with_raised_exponents(&divided), with_raised_exponents(&whole))
    }
}

/// `2^(n+1)` for `2*2^n`.
fn with_raised_exponents(poly: &Poly) -> Poly {
    let raised = |monomial: &Monomial, coefficient: i128| {
        let [atom] = &monomial[..] else { return None };
        let (Primitive::Power, [base, exponent]) = atom.primitive()? else { return None };
        let more = coefficient.checked_ilog(base.as_constant()?)?;
        let is_alone = poly.atoms().filter(|it| *it == atom).count() == 1;
        (is_alone && base.as_constant()?.pow(more) == coefficient)
            .then(|| Poly::primitive(Primitive::Power, [base.clone(), exponent.plus(more.into())]))
    };
    Poly::total(
        poly.all_terms().map(|(it, coefficient)| {
            raised(&it, coefficient).unwrap_or(Poly::term(it, coefficient))
        }),
    )
}

/// How often `name` is a factor. So a monomial also stands for a point, with a value for each index.
pub(super) fn power_in(monomial: &[Atom], name: Symbol) -> i128 {
    monomial.iter().filter(|atom| **atom == Atom::Variable(name)).count() as i128
}

impl fmt::Display for Fraction {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (divided, whole) = self.split();
        let terms: Vec<(Monomial, i128)> = divided.all_terms().collect();
        let shared = divided.atoms().find(|atom| terms.iter().all(|(it, _)| it.contains(atom)));
        match (terms.len(), shared) {
            (0, _) => return whole.fmt(f),
            (1, _) => write!(f, "{divided}")?,
            (_, None) => write!(f, "({divided})")?,
            (_, Some(shared)) => {
                let cofactors = terms.iter().map(|(monomial, coefficient)| {
                    let mut atoms = monomial.to_vec();
                    atoms.remove(atoms.partition_point(|atom| atom < shared));
                    Poly::term(atoms.into(), *coefficient)
                });
                write!(f, "{}*({})", Poly::atom(shared.clone()), Poly::total(cofactors))?
            }
        }
        write!(f, "/{}", self.denominator)?;
        match whole.to_string() {
            _ if whole.is_zero() => Ok(()),
            rest if rest.starts_with('-') => f.write_str(&rest),
            rest => write!(f, "+{rest}"),
        }
    }
}
