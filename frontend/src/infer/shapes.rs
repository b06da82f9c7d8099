//! The terms of a hole in the search for the tightest bound: those of its written shape, or else polynomials,
//! logarithms, `max`, `min` and powers.

use std::collections::BTreeSet;
use std::ops::RangeInclusive;

use super::HIGHEST_DEGREE;
use super::holes::{Hole, monomials};
use crate::arith::{Atom, Condition, Facts, Poly};
use crate::program::Program;
use crate::symbol::Symbol;
use crate::syntax::{Primitive, Sort};

/// How fast a term grows. The order is that of growth.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Growth {
    /// That of its greatest power, or 0.
    base: i128,
    degree: usize,
    logarithms: usize,
}

/// The search takes in more terms at each level, until some fit. Up to this one they have no powers.
const LAST_POLYNOMIAL_LEVEL: usize = HIGHEST_DEGREE;
/// How many indices may stand inside a logarithm, a power, a `max` or a `min`.
const MAX_INDICES: usize = 4;
const MAX_BASES: usize = 3;
/// The values at which terms that grow alike are compared.
const SAMPLES: [i128; 4] = [1, 2, 4, 7];

impl Growth {
    pub fn of(poly: &Poly) -> Growth {
        let product = |a: Growth, b: Growth| Growth {
            base: a.base.max(b.base),
            degree: a.degree + b.degree,
            logarithms: a.logarithms + b.logarithms,
        };
        let terms = poly.terms().iter();
        let terms = terms
            .map(|(atoms, _)| atoms.iter().map(Growth::of_atom).fold(Growth::default(), product));
        terms.max().unwrap_or_default()
    }

    fn of_atom(atom: &Atom) -> Growth {
        let none = Growth::default();
        match (atom, atom.primitive()) {
            (Atom::Variable(_), _) => Growth { degree: 1, ..none },
            (Atom::Remainder(division), _) => Growth::of(&division.divisor),
            (_, Some((Primitive::Log, _))) => Growth { logarithms: 1, ..none },
            (_, Some((Primitive::Power, [base, _]))) => {
                Growth { base: base.as_constant().unwrap_or(i128::MAX), ..none }
            }
            _ => atom.operands().map(Growth::of).max().unwrap_or(none),
        }
    }

    pub fn is_constant(self) -> bool {
        self == Growth::default()
    }
}

/// The bases of the powers that are tried: 2, and how many times one process calls another in a row.
pub(super) fn bases(program: &Program) -> Vec<i128> {
    let mut bases = BTreeSet::from([2]);
    for definition in program.processes.iter().flat_map(|it| &it.definition) {
        definition.body.for_each_block(&mut |block| {
            let mut callees: Vec<Symbol> =
                block.calls().map(|call| call.process.name.name).collect();
            callees.sort();
            bases.extend(callees.chunk_by(|a, b| a == b).map(|same| same.len().max(2) as i128));
        });
    }
    bases.into_iter().take(MAX_BASES).collect()
}

pub(super) fn last_level(bases: &[i128]) -> usize {
    LAST_POLYNOMIAL_LEVEL + bases.len()
}

/// Each term, with the levels at which it is tried.
pub(super) fn terms(hole: &Hole, bases: &[i128]) -> Vec<(Poly, RangeInclusive<usize>)> {
    let from = |level| level..=usize::MAX;
    if let Some(shape) = &hole.shape {
        return shape.terms.iter().map(|term| (term.clone(), from(0))).collect();
    }
    let indices = || hole.scope.iter().map(|index| index.positional);
    let polynomial = monomials(indices(), HIGHEST_DEGREE).into_iter();
    let mut terms: Vec<_> =
        polynomial.map(|it| (Poly::term(it.clone(), 1), from(it.len()))).collect();
    let naturals: BTreeSet<Symbol> = indices().filter(|it| it.sort() == Sort::Nat).collect();
    let naturals: Vec<Poly> = naturals.into_iter().take(MAX_INDICES).map(Poly::variable).collect();
    for (position, n) in naturals.iter().enumerate() {
        let log = Poly::primitive(Primitive::Log, [n.clone()]);
        terms.extend([(log.clone(), from(1)), (&log * &log, from(2))]);
        terms.push((Poly::primitive(Primitive::Log, [n.plus(1)]), 1..=1));
        terms.extend(naturals.iter().map(|factor| (factor * &log, from(2))));
        // These bring facts of their own, whose products would be too many at the higher levels.
        for (k, choice) in
            naturals[..position].iter().flat_map(|k| [(k, Primitive::Max), (k, Primitive::Min)])
        {
            terms.push((Poly::primitive(choice, [k.clone(), n.clone()]), 1..=1));
        }
        for (level, &base) in (LAST_POLYNOMIAL_LEVEL + 1..).zip(bases) {
            let power = Poly::primitive(Primitive::Power, [Poly::constant(base), n.clone()]);
            let factors = naturals.iter().cloned().chain([Poly::constant(1), n * n]);
            terms.extend(factors.map(|factor| (&factor * &power, from(level))));
        }
    }
    terms
}

/// The mean of each term of `hole` over some indices that its constraints allow. So `max(n, k)` counts for more
/// than `n` and for less than `n+k`, and `n-i` for less than `n`.
pub(super) fn sizes(hole: &Hole) -> Vec<f64> {
    let mut varied: Vec<Symbol> = hole.scope.iter().map(|index| index.positional).collect();
    varied.sort();
    varied.truncate(MAX_INDICES);
    let value = |point: usize, name: Symbol| {
        let digit = |at: usize| point / SAMPLES.len().pow(at as u32) % SAMPLES.len();
        varied.iter().position(|it| *it == name).map_or(1, |at| SAMPLES[digit(at)])
    };
    let holds =
        |point: &usize, it: &Condition| it.evaluate(&|name| value(*point, name)) == Some(true);
    let grid = 0..SAMPLES.len().pow(varied.len() as u32);
    let points: Vec<usize> =
        grid.filter(|point| hole.constraints.iter().all(|it| holds(point, it))).collect();
    let size = |(_, term): &(u32, Poly)| {
        let values = points.iter().filter_map(|&point| term.evaluate(&|name| value(point, name)));
        let sum = values.map(|it| it as f64).sum::<f64>();
        if sum == 0.0 { 1.0 } else { sum / points.len() as f64 }
    };
    hole.terms.iter().map(size).collect()
}

/// What is known where `hole` stands.
pub(super) fn facts(hole: &Hole) -> Facts {
    hole.constraints.iter().cloned().collect()
}
