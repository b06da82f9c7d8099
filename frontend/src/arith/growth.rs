//! What the solver knows of how logarithms and the powers of a constant grow.
//!
//! Each axiom relates two of the terms that a question has anyway, so none brings in a new one. For a negative
//! exponent they hold if the power is taken to be 1.

use std::collections::BTreeSet;

use super::formula::{Formula, at_most, equal};
use super::omega::{Effort, GaveUp};
use super::{Atom, Condition, Poly};
use crate::syntax::Primitive;

/// How many logarithms, and how many powers, are related to each other.
const MAX_TERMS: usize = 8;
/// With how many of the constants of a question each is compared.
const MAX_CONSTANTS: usize = 3;
/// Up to how many halvings apart two logarithms are compared.
const MAX_HALVINGS: u32 = 2;
/// No coefficient of an axiom is above this.
const LARGEST_FACTOR: i128 = 1 << 64;

struct Log<'a> {
    operand: &'a Poly,
    value: Poly,
}

struct Power<'a> {
    base: i128,
    exponent: &'a Poly,
    value: Poly,
}

pub(super) fn is_about(atom: &Atom) -> bool {
    matches!(atom.primitive(), Some((Primitive::Log | Primitive::Power, _)))
}

pub(super) fn axioms(
    conditions: &[Condition],
    atoms: &BTreeSet<Atom>,
    effort: &Effort,
) -> Result<Vec<Formula>, GaveUp> {
    let (mut logs, mut powers) = (Vec::new(), Vec::new());
    for atom in atoms {
        let value = || Poly::atom(atom.clone());
        match atom.primitive() {
            Some((Primitive::Log, [operand])) => logs.push(Log { operand, value: value() }),
            Some((Primitive::Power, [base, exponent]))
                if let Some(base @ 2..) = base.as_constant() =>
            {
                powers.push(Power { base, exponent, value: value() })
            }
            _ => {}
        }
    }
    let (logs, powers) =
        (&logs[..logs.len().min(MAX_TERMS)], &powers[..powers.len().min(MAX_TERMS)]);
    let constants =
        if logs.is_empty() && powers.is_empty() { Vec::new() } else { constants(conditions) };
    let mut axioms = Vec::new();
    for log in logs {
        effort.check()?;
        axioms
            .extend(logs.iter().filter(|it| it.value != log.value).flat_map(|it| log.against(it)));
        axioms.extend(powers.iter().filter(|it| it.base == 2).flat_map(|it| log.inverts(it)));
        let known = constants.iter().flat_map(|&it| near(2, it));
        axioms.extend(known.flat_map(|(exponent, value)| {
            log.inverts(&Power { base: 2, exponent: &exponent, value })
        }));
    }
    for power in powers {
        effort.check()?;
        let others = powers.iter().filter(|it| it.value != power.value);
        axioms.extend(others.flat_map(|it| power.against(it, powers)));
        for (exponent, value) in constants.iter().flat_map(|&it| near(power.base, it)) {
            let known = Power { base: power.base, exponent: &exponent, value };
            axioms.extend(power.against(&known, &[]).into_iter().chain(known.against(power, &[])));
        }
    }
    Ok(axioms)
}

/// The greatest constants of the conditions, without their signs.
fn constants(conditions: &[Condition]) -> Vec<i128> {
    let mut found = BTreeSet::new();
    conditions
        .iter()
        .for_each(|it| it.for_each_poly(&mut |poly| _ = found.insert(poly.constant_term().abs())));
    found.into_iter().rev().filter(|it| *it > 2).take(MAX_CONSTANTS).collect()
}

/// The powers, with their exponents, that a constant may be meant to bound: as an exponent, and as a value.
fn near(base: i128, constant: i128) -> impl Iterator<Item = (Poly, Poly)> {
    let exponents = [u32::try_from(constant).ok(), Some((constant - 1).ilog(base) + 1)];
    exponents.into_iter().flatten().filter_map(move |exponent| {
        Some((Poly::constant(exponent.into()), Poly::constant(raised(base, exponent)?)))
    })
}

fn raised(base: i128, exponent: u32) -> Option<i128> {
    base.checked_pow(exponent).filter(|it| *it <= LARGEST_FACTOR)
}

fn less(a: &Poly, b: &Poly) -> Formula {
    at_most(&a.plus(1), b)
}

impl Log<'_> {
    /// Halving a number above 1, and rounding up, takes exactly 1 from its logarithm.
    fn against(&self, other: &Log<'_>) -> Vec<Formula> {
        let (a, b) = (self.operand, other.operand);
        let mut axioms = Vec::new();
        for halvings in 0..=MAX_HALVINGS {
            let (factor, raised) = (1 << halvings, self.value.plus(halvings.into()));
            axioms.push(Formula::Any(vec![
                less(&a.times(factor), b),
                at_most(&other.value, &raised),
            ]));
            if halvings > 0 {
                let is_too_small = [a.plus(-1).times(factor), Poly::constant(factor / 2)]
                    .map(|it| at_most(b, &it));
                axioms.push(Formula::Any(
                    is_too_small.into_iter().chain([at_most(&raised, &other.value)]).collect(),
                ));
            }
        }
        axioms
    }

    /// A logarithm is the least exponent whose power is at least its operand.
    fn inverts(&self, power: &Power<'_>) -> [Formula; 4] {
        let (a, log, exponent) = (self.operand, &self.value, power.exponent);
        let (is_undefined, twice) = (less(exponent, &Poly::ZERO), a.times(2));
        [
            Formula::Any(vec![is_undefined, less(&power.value, a), at_most(log, exponent)]),
            Formula::Any(vec![at_most(a, &power.value), less(exponent, log)]),
            Formula::Any(vec![at_most(&twice, &power.value), at_most(exponent, log)]),
            Formula::Any(vec![
                less(&power.value, &twice),
                at_most(a, &Poly::ZERO),
                less(log, exponent),
            ]),
        ]
    }
}

impl Power<'_> {
    /// What holds if `other` is the greater. A quotient of the two may be among `all`.
    fn against(&self, other: &Power<'_>, all: &[Power<'_>]) -> Vec<Formula> {
        let (a, b, mut axioms) = (self.exponent, other.exponent, Vec::new());
        if self.base <= other.base {
            axioms.push(Formula::Any(vec![less(b, a), at_most(&self.value, &other.value)]));
        }
        if self.base != other.base || self.base > LARGEST_FACTOR {
            return axioms;
        }
        let (distance, next) = (b - a, self.value.times(self.base));
        let unless = |exceptions: &[Formula], holds| {
            Formula::Any([&[less(a, &Poly::ZERO)], exceptions, &[holds]].concat())
        };
        if let Some(distance) = distance.as_constant()
            && let Some(factor) = u32::try_from(distance).ok().and_then(|it| raised(self.base, it))
        {
            axioms.push(unless(&[], equal(&self.value.times(factor), &other.value)));
            return axioms;
        }
        axioms.push(unless(&[at_most(b, a)], at_most(&next, &other.value)));
        axioms.push(unless(&[less(&a.plus(1), b)], at_most(&other.value, &next)));
        for quotient in all.iter().filter(|it| it.base == self.base && *it.exponent == distance) {
            axioms
                .push(unless(&[less(b, a)], equal(&(&self.value * &quotient.value), &other.value)));
        }
        axioms
    }
}
