//! Polynomials with integer coefficients: the normal form of every index, time and potential.

use std::cmp::Ordering;
use std::collections::BTreeSet;
use std::ops::{Add, Mul, Neg, Sub};
use std::rc::Rc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use super::operation::Operation;
use super::work::{self, Allowance};
use crate::symbol::Symbol;
use crate::syntax::{Operator, Primitive, Sort};

/// Equal polynomials have equal representations.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Poly {
    /// Sorted, never empty, and shared, since most operations only move the constant.
    terms: Option<Rc<[(Monomial, i128)]>>,
    constant: i128,
}

/// Gives the value of each atom that [is free](Atom::is_free).
pub(super) type Valuation<'a> = dyn Fn(&Atom) -> Option<i128> + 'a;

/// A product of atoms, sorted, with repeats for powers.
pub(crate) type Monomial = Rc<[Atom]>;

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Atom {
    /// A number of the sort that its name has. A `bool` is 0 or 1, and a float is its bits.
    Variable(Symbol),
    Quotient(Rc<Division>),
    Remainder(Rc<Division>),
    Applied(Rc<Application>),
    /// A natural coefficient that inference has yet to find.
    Unknown(u32),
    /// An integer that grew too large to represent. Nothing is known of it, which is always sound.
    Opaque(u64),
}

#[derive(Debug, PartialEq, Eq, Hash)]
pub(crate) struct Division {
    pub dividend: Poly,
    pub divisor: Poly,
    size: usize,
}

/// An operation that is no part of a polynomial, with its operands.
#[derive(Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Application {
    pub operation: Operation,
    pub operands: Box<[Poly]>,
    size: usize,
}

impl Ord for Division {
    fn cmp(&self, other: &Division) -> Ordering {
        if std::ptr::eq(self, other) {
            return Ordering::Equal;
        }
        (&self.dividend, &self.divisor).cmp(&(&other.dividend, &other.divisor))
    }
}

impl PartialOrd for Division {
    fn partial_cmp(&self, other: &Division) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

const LARGEST_COEFFICIENT: u128 = 1 << 120;
const MAX_PRODUCT_TERMS: usize = 4096;
const MAX_SUBSTITUTED_TERMS: usize = 65_536;
const HIGHEST_DEGREE: usize = 32;
/// The size of the largest division or application.
const LARGEST_ATOM: usize = 256;
/// Up to this, a constant exponent is multiplied out.
const HIGHEST_EXPANDED_POWER: i128 = 16;

impl Poly {
    pub const ZERO: Poly = Poly { terms: None, constant: 0 };

    pub fn constant(value: i128) -> Poly {
        Poly::checked(None, Some(value))
    }

    pub fn variable(name: Symbol) -> Poly {
        Poly::atom(Atom::Variable(name))
    }

    pub fn atom(atom: Atom) -> Poly {
        Poly::term(Rc::new([atom]), 1)
    }

    /// An empty monomial makes a constant.
    pub fn term(monomial: Monomial, coefficient: i128) -> Poly {
        if monomial.is_empty() || coefficient == 0 {
            return Poly::constant(coefficient);
        }
        Poly { terms: Some(Rc::new([(monomial, coefficient)])), constant: 0 }
    }

    pub(super) fn opaque() -> Poly {
        static NEXT: AtomicU64 = AtomicU64::new(0);
        Poly::atom(Atom::Opaque(NEXT.fetch_add(1, Relaxed)))
    }

    fn checked(terms: Option<Rc<[(Monomial, i128)]>>, constant: Option<i128>) -> Poly {
        match constant {
            Some(constant) if constant.unsigned_abs() <= LARGEST_COEFFICIENT => {
                Poly { terms, constant }
            }
            _ => Poly::opaque(),
        }
    }

    /// Sums terms in any order, and sorted runs of them in linear time. A coefficient is `None` where
    /// it overflowed.
    fn sum(terms: impl Iterator<Item = (Monomial, Option<i128>)>) -> Poly {
        let mut terms: Vec<_> = terms.collect();
        let mut effort = 0;
        terms.sort_by(|(left, _), (right, _)| {
            effort += 2 + size_of_monomial(left) / 2;
            left.cmp(right)
        });
        work::charge(effort + terms.iter().map(|(it, _)| 8 + size_of_monomial(it)).sum::<usize>());
        let (mut sums, mut constant) = (Vec::with_capacity(terms.len()), 0);
        for alike in terms.chunk_by(|(left, _), (right, _)| left == right) {
            let total = alike.iter().try_fold(0i128, |sum, (_, coefficient)| {
                sum.checked_add((*coefficient)?)
                    .filter(|it| it.unsigned_abs() <= LARGEST_COEFFICIENT)
            });
            let monomial = &alike[0].0;
            match total.filter(|_| monomial.len() <= HIGHEST_DEGREE) {
                None => return Poly::opaque(),
                Some(0) => {}
                Some(total) if monomial.is_empty() => constant = total,
                Some(total) => sums.push((monomial.clone(), total)),
            }
        }
        Poly { terms: (!sums.is_empty()).then(|| sums.into()), constant }
    }

    /// The sum of many polynomials, in time close to linear.
    pub fn total(parts: impl IntoIterator<Item = Poly>) -> Poly {
        let terms = parts.into_iter().flat_map(|part| part.all_terms().collect::<Vec<_>>());
        Poly::sum(terms.map(|(monomial, coefficient)| (monomial, Some(coefficient))))
    }

    pub fn apply(&self, operator: Operator, right: &Poly) -> Poly {
        match operator {
            Operator::Add => self + right,
            Operator::Subtract => self - right,
            Operator::Multiply => self * right,
            Operator::Divide | Operator::Modulo => self.divide(right, operator == Operator::Divide),
        }
    }

    fn divide(&self, divisor: &Poly, wants_quotient: bool) -> Poly {
        if let Some(divisor) = divisor.as_constant().filter(|&divisor| divisor > 0)
            && self.terms().iter().all(|(_, coefficient)| coefficient % divisor == 0)
        {
            if !wants_quotient {
                return Poly::constant(self.constant.rem_euclid(divisor));
            }
            return Poly::sum(
                self.all_terms().map(|(monomial, it)| (monomial, Some(it.div_euclid(divisor)))),
            );
        }
        let size = self.size() + divisor.size();
        if size > LARGEST_ATOM {
            return Poly::opaque();
        }
        let division = Rc::new(Division { dividend: self.clone(), divisor: divisor.clone(), size });
        Poly::atom(if wants_quotient {
            Atom::Quotient(division)
        } else {
            Atom::Remainder(division)
        })
    }

    /// With what is constant computed, and in terms of `*`, `/` and `mod` where it can be.
    pub fn applied(operation: Operation, operands: Vec<Poly>) -> Poly {
        if let Some(simpler) = simplified(&operation, &operands) {
            return simpler;
        }
        let size = 1 + operands.iter().map(Poly::size).sum::<usize>();
        work::charge(8 + size);
        if size > LARGEST_ATOM {
            return Poly::opaque();
        }
        Poly::atom(Atom::Applied(Rc::new(Application {
            operation,
            operands: operands.into(),
            size,
        })))
    }

    pub fn primitive(primitive: Primitive, operands: impl Into<Vec<Poly>>) -> Poly {
        Poly::applied(Operation::Primitive(primitive), operands.into())
    }

    /// How many atoms it has, with those inside others: the cost of one pass over it.
    pub fn size(&self) -> usize {
        1 + self.terms().iter().map(|(monomial, _)| size_of_monomial(monomial)).sum::<usize>()
    }

    /// The terms other than the constant.
    pub fn terms(&self) -> &[(Monomial, i128)] {
        self.terms.as_deref().unwrap_or_default()
    }

    /// With the constant, unless it is zero, as the coefficient of the empty monomial.
    pub fn all_terms(&self) -> impl Iterator<Item = (Monomial, i128)> {
        self.terms()
            .iter()
            .cloned()
            .chain((self.constant != 0).then(|| (Monomial::from([]), self.constant)))
    }

    pub fn constant_term(&self) -> i128 {
        self.constant
    }

    pub fn without_constant(&self) -> Poly {
        Poly { terms: self.terms.clone(), constant: 0 }
    }

    pub fn as_constant(&self) -> Option<i128> {
        self.terms.is_none().then_some(self.constant)
    }

    pub fn is_zero(&self) -> bool {
        self.as_constant() == Some(0)
    }

    pub fn degree(&self) -> usize {
        self.terms().iter().map(|(monomial, _)| monomial.len()).max().unwrap_or(0)
    }

    /// With repeats, and without looking inside atoms.
    pub fn atoms(&self) -> impl Iterator<Item = &Atom> {
        self.terms().iter().flat_map(|(monomial, _)| monomial.iter())
    }

    pub fn unknowns(&self) -> impl Iterator<Item = u32> {
        self.atoms().filter_map(|atom| {
            if let Atom::Unknown(unknown) = atom { Some(*unknown) } else { None }
        })
    }

    /// Whether some part of it has grown too large to represent.
    pub fn has_overflowed(&self) -> bool {
        let is_opaque = |atom: &Atom| matches!(atom, Atom::Opaque(_));
        self.atoms().any(|atom| is_opaque(atom) || atom.operands().any(Poly::has_overflowed))
    }

    pub fn has_unknowns(&self) -> bool {
        self.unknowns().next().is_some()
    }

    /// The constant, and the terms whose monomials are `wanted`.
    pub fn retaining(&self, wanted: impl Fn(&Monomial) -> bool) -> Poly {
        let terms: Rc<[_]> =
            self.terms().iter().filter(|(monomial, _)| wanted(monomial)).cloned().collect();
        Poly { terms: (!terms.is_empty()).then_some(terms), constant: self.constant }
    }

    pub fn collect_variables(&self, into: &mut BTreeSet<Symbol>) {
        for atom in self.atoms() {
            work::charge(2);
            if let Atom::Variable(name) = atom {
                into.insert(*name);
            }
            atom.operands().for_each(|operand| operand.collect_variables(into));
        }
    }

    pub fn variables(&self) -> BTreeSet<Symbol> {
        let mut variables = BTreeSet::new();
        self.collect_variables(&mut variables);
        variables
    }

    /// True if no coefficient and no atom can be negative.
    pub fn is_plainly_natural(&self) -> bool {
        self.constant >= 0
            && self
                .terms()
                .iter()
                .all(|(monomial, it)| *it > 0 && monomial.iter().all(Atom::is_natural))
    }

    /// The least polynomial whose coefficients are at least those of both.
    pub fn join(&self, other: &Poly) -> Poly {
        self + &Poly::sum(
            (other - self).all_terms().map(|(monomial, it)| (monomial, Some(it.max(0)))),
        )
    }

    /// If this is `c*atom + rest`, with no `atom` in `rest`: `c` and `rest`.
    pub fn isolate(&self, atom: &Atom) -> Option<(i128, Poly)> {
        work::charge(self.size() / 2);
        let mut with_atom = self.terms().iter().filter(|(monomial, _)| monomial.contains(atom));
        let (monomial, coefficient) = with_atom.next()?;
        (monomial.len() == 1 && with_atom.next().is_none())
            .then(|| (*coefficient, self - &Poly::term(monomial.clone(), *coefficient)))
    }

    /// Replaces variables, all at once, also inside other atoms.
    pub fn substitute(&self, value_of: &dyn Fn(Symbol) -> Option<Poly>) -> Poly {
        self.replace_atoms(&|atom| match (atom, atom.division()) {
            (Atom::Variable(name), _) => value_of(*name),
            // It may have depended on the variables, so it is another integer now.
            (Atom::Opaque(_), _) => Some(Poly::opaque()),
            (Atom::Applied(applied), _) => {
                let operands = applied.operands.iter().map(|it| it.substitute(value_of));
                Some(Poly::applied(applied.operation.clone(), operands.collect()))
            }
            (_, Some(Division { dividend, divisor, .. })) => {
                let wants_quotient = matches!(atom, Atom::Quotient(_));
                Some(
                    dividend
                        .substitute(value_of)
                        .divide(&divisor.substitute(value_of), wants_quotient),
                )
            }
            _ => None,
        })
    }

    /// Each term may become a product, so the result overflows if it takes too many terms or too much work.
    pub fn replace_atoms(&self, value_of: &dyn Fn(&Atom) -> Option<Poly>) -> Poly {
        let (allowance, mut count) = (Allowance::for_task(), 0);
        let mut term = |(monomial, coefficient): &(Monomial, i128)| {
            work::charge(20 + 2 * monomial.len());
            let product = match &monomial[..] {
                // Most terms have one atom, and need no lists.
                [atom] => match value_of(atom) {
                    Some(value) => {
                        work::charge(value.size());
                        allowance.permits(value)?.times(*coefficient)
                    }
                    None => Poly::term(monomial.clone(), *coefficient),
                },
                atoms => replaced_product(atoms, *coefficient, value_of, allowance)?,
            };
            count += product.terms().len();
            allowance.permits(product).filter(|_| count <= MAX_SUBSTITUTED_TERMS)
        };
        let replaced = match self.terms() {
            [] => return self.clone(),
            [only] => term(only),
            terms => terms.iter().map(term).collect::<Option<Vec<Poly>>>().map(Poly::total),
        };
        replaced.map_or_else(Poly::opaque, |poly| poly.plus(self.constant))
    }

    /// `None` on overflow, on an operand out of its range, and on an atom with no value.
    pub fn evaluate(&self, value_of: &dyn Fn(Symbol) -> i128) -> Option<i128> {
        self.value_under(&|atom| atom.variable().map(value_of))
    }

    pub(super) fn value_under(&self, value_of: &Valuation<'_>) -> Option<i128> {
        self.terms().iter().try_fold(self.constant, |sum, (monomial, coefficient)| {
            work::charge(1 + 2 * monomial.len());
            let product = monomial
                .iter()
                .try_fold(*coefficient, |it, atom| it.checked_mul(atom.evaluate(value_of)?));
            sum.checked_add(product?)
        })
    }

    pub fn plus(&self, amount: i128) -> Poly {
        Poly::checked(self.terms.clone(), self.constant.checked_add(amount))
    }

    pub fn times(&self, factor: i128) -> Poly {
        match (factor, self.as_constant()) {
            (1, _) => self.clone(),
            (_, Some(value)) => Poly::checked(None, value.checked_mul(factor)),
            _ => {
                Poly::sum(self.all_terms().map(|(monomial, it)| (monomial, it.checked_mul(factor))))
            }
        }
    }
}

fn simplified(operation: &Operation, operands: &[Poly]) -> Option<Poly> {
    use crate::syntax::Primitive::*;
    let constants: Option<Vec<i128>> = operands.iter().map(Poly::as_constant).collect();
    if let Some(value) = constants.and_then(|constants| operation.on_constants(&constants)) {
        return Some(Poly::constant(value));
    }
    let power_of_two =
        |k: &Poly| Poly::applied(Operation::Primitive(Power), vec![Poly::constant(2), k.clone()]);
    let is_mask =
        |it: &Poly| it.as_constant().is_some_and(|mask| mask >= 0 && mask & (mask + 1) == 0);
    Some(match (operation, operands) {
        (Operation::Select(_), [test, then, otherwise]) => {
            if test.as_constant()? != 0 {
                then.clone()
            } else {
                otherwise.clone()
            }
        }
        (Operation::Compare(relation), [a, b]) => {
            Poly::constant(relation.holds((a - b).as_constant()?.cmp(&0)).into())
        }
        (Operation::Primitive(primitive @ (Min | Max)), [a, b]) => {
            if ((a - b).as_constant()? < 0) == (*primitive == Min) { a.clone() } else { b.clone() }
        }
        (Operation::Primitive(Power), [base, exponent]) => {
            let count =
                exponent.as_constant().filter(|it| (0..=HIGHEST_EXPANDED_POWER).contains(it))?;
            (0..count).fold(Poly::constant(1), |product, _| &product * base)
        }
        // These write the floats that have no literal, which must equal the constants that they come from.
        (Operation::Primitive(primitive @ (FloatNegate | FloatDivide)), _) => {
            let words: Option<Vec<i64>> = operands.iter().map(get_float_bits).collect();
            Poly::applied(Operation::Float(primitive.apply(&words?)? as u64), Vec::new())
        }
        (Operation::Primitive(ShiftLeft), [a, k]) => a * &power_of_two(k),
        (Operation::Primitive(ShiftRight), [a, k]) => a.divide(&power_of_two(k), true),
        (Operation::Primitive(BitAnd), [a, mask] | [mask, a]) if is_mask(mask) => {
            a.divide(&mask.plus(1), false)
        }
        _ => return None,
    })
}

/// Returns `None` unless `poly`, whose sort is `float`, is a constant.
fn get_float_bits(poly: &Poly) -> Option<i64> {
    let Atom::Applied(application) = poly.atoms().next()? else { return None };
    if let Operation::Float(bits) = application.operation { Some(bits as i64) } else { None }
}

fn replaced_product(
    atoms: &[Atom],
    coefficient: i128,
    value_of: &dyn Fn(&Atom) -> Option<Poly>,
    allowance: Allowance,
) -> Option<Poly> {
    let values: Vec<Option<Poly>> = atoms.iter().map(value_of).collect();
    let kept = atoms.iter().zip(&values).filter(|(_, value)| value.is_none());
    let mut product = Poly::term(kept.map(|(atom, _)| atom.clone()).collect(), coefficient);
    for factor in values.iter().flatten() {
        work::charge(factor.size());
        product = &product * allowance.permits(factor)?;
    }
    Some(product)
}

fn size_of_monomial(monomial: &[Atom]) -> usize {
    let size = |atom: &Atom| match atom {
        Atom::Quotient(division) | Atom::Remainder(division) => division.size,
        Atom::Applied(application) => application.size,
        _ => 1,
    };
    monomial.iter().map(size).sum()
}

fn product_of_monomials(left: &[Atom], right: &[Atom]) -> Monomial {
    let mut atoms = [left, right].concat();
    atoms.sort();
    work::charge(20 + 2 * size_of_monomial(&atoms));
    atoms.into()
}

impl Atom {
    pub fn division(&self) -> Option<&Division> {
        match self {
            Atom::Quotient(division) | Atom::Remainder(division) => Some(division),
            _ => None,
        }
    }

    pub fn primitive(&self) -> Option<(Primitive, &[Poly])> {
        let Atom::Applied(application) = self else { return None };
        let Operation::Primitive(primitive) = application.operation else { return None };
        Some((primitive, &application.operands))
    }

    pub fn variable(&self) -> Option<Symbol> {
        if let Atom::Variable(name) = self { Some(*name) } else { None }
    }

    /// The polynomials directly inside it.
    pub fn operands(&self) -> impl Iterator<Item = &Poly> {
        let divided = self.division().into_iter().flat_map(|it| [&it.dividend, &it.divisor]);
        divided.chain(if let Atom::Applied(it) = self { &it.operands[..] } else { &[] })
    }

    pub fn sort(&self) -> Sort {
        match self {
            Atom::Variable(name) => name.sort(),
            Atom::Unknown(_) => Sort::Nat,
            Atom::Applied(application) => application.operation.sort(),
            _ => Sort::Int,
        }
    }

    pub fn is_natural(&self) -> bool {
        // All that is known of a choice is that it is one of its operands.
        let is_choice =
            || matches!(self, Atom::Applied(it) if matches!(it.operation, Operation::Select(_)));
        matches!(self.sort(), Sort::Nat | Sort::Bool) && !is_choice()
    }

    /// Whether it may have any value of its sort, for all that the checker knows.
    pub fn is_free(&self) -> bool {
        match self {
            Atom::Applied(application) => !application.operation.is_interpreted(),
            _ => matches!(self, Atom::Variable(_)),
        }
    }

    fn evaluate(&self, value_of: &Valuation<'_>) -> Option<i128> {
        if self.is_free() {
            return value_of(self);
        } else if let Atom::Applied(application) = self {
            let operand = |position: usize| application.operands[position].value_under(value_of);
            if let Operation::Select(_) = application.operation {
                return operand(if operand(0)? != 0 { 1 } else { 2 });
            }
            let operands: Option<Vec<i128>> =
                (0..application.operands.len()).map(operand).collect();
            return application.operation.on_constants(&operands?);
        }
        let division = self.division()?;
        let dividend = division.dividend.value_under(value_of)?;
        let divisor = division.divisor.value_under(value_of).filter(|&divisor| divisor > 0)?;
        Some(if matches!(self, Atom::Quotient(_)) {
            dividend.div_euclid(divisor)
        } else {
            dividend.rem_euclid(divisor)
        })
    }
}

impl Add for &Poly {
    type Output = Poly;

    fn add(self, other: &Poly) -> Poly {
        match (self.as_constant(), other.as_constant()) {
            (_, Some(amount)) => self.plus(amount),
            (Some(amount), _) => other.plus(amount),
            _ => Poly::sum(
                self.all_terms()
                    .chain(other.all_terms())
                    .map(|(monomial, it)| (monomial, Some(it))),
            ),
        }
    }
}

impl Sub for &Poly {
    type Output = Poly;

    fn sub(self, other: &Poly) -> Poly {
        if self.terms == other.terms {
            return Poly::checked(None, self.constant.checked_sub(other.constant));
        }
        self.add(&other.neg())
    }
}

impl Neg for &Poly {
    type Output = Poly;

    fn neg(self) -> Poly {
        self.times(-1)
    }
}

impl Mul for &Poly {
    type Output = Poly;

    fn mul(self, other: &Poly) -> Poly {
        match (self.as_constant(), other.as_constant()) {
            (_, Some(factor)) => return self.times(factor),
            (Some(factor), _) => return other.times(factor),
            _ if self.terms().len().saturating_mul(other.terms().len()) > MAX_PRODUCT_TERMS => {
                return Poly::opaque();
            }
            _ => {}
        }
        Poly::sum(self.all_terms().flat_map(|(left, a)| {
            other
                .all_terms()
                .map(move |(right, b)| (product_of_monomials(&left, &right), a.checked_mul(b)))
        }))
    }
}
