//! Puts natural variables in the place of logarithms, powers, `max` and `min`, with linear facts about them.
//!
//! The indices are free naturals by now, so the signs of coefficients tell how two operands compare.

use std::collections::{BTreeMap, BTreeSet};

use crate::arith::{Atom, Poly};
use crate::symbol::Symbol;
use crate::syntax::Primitive;

#[derive(Default)]
pub(super) struct StandIns {
    pub changes: Vec<(Atom, Poly)>,
    pub zero: Vec<Poly>,
    pub natural: Vec<Poly>,
    /// These are at least zero too, but are seldom needed, and not worth a change of variables.
    pub loose: Vec<Poly>,
    /// The variable for each operation on each list of operands.
    variables: BTreeMap<(Primitive, Vec<Poly>), Poly>,
}

const LARGEST_EXPONENT: u32 = 32;

pub(super) fn operation(atom: &Atom) -> Option<(Primitive, &[Poly])> {
    use Primitive::{Log, Max, Min, Power};
    atom.primitive().filter(|(primitive, _)| matches!(primitive, Log | Power | Max | Min))
}

fn is_at_most(a: &Poly, b: &Poly) -> bool {
    (b - a).is_plainly_natural()
}

impl StandIns {
    pub fn of<'a>(polys: impl Iterator<Item = &'a Poly>) -> StandIns {
        let atoms: BTreeSet<&Atom> = polys.flat_map(Poly::atoms).collect();
        let mut all = StandIns::default();
        for atom in atoms {
            let Some((primitive, operands)) = operation(atom) else { continue };
            let value = match (primitive, operands) {
                (Primitive::Log, [operand]) => all.log(operand),
                (Primitive::Power, [base, exponent]) => all.power(base, exponent),
                (Primitive::Max, [a, b]) => all.max(a, b),
                (_, [a, b]) => &(a + b) - &all.max(a, b),
                _ => continue,
            };
            for (earlier, earlier_value) in all.changes.clone() {
                if let Some((_, others)) = operation(&earlier).filter(|it| it.0 == primitive) {
                    all.compare(primitive, (operands, &value), (others, &earlier_value));
                }
            }
            all.changes.push((atom.clone(), value));
        }
        all
    }

    fn variable(&mut self, primitive: Primitive, operands: &[&Poly]) -> Poly {
        let (count, key) = (self.variables.len(), operands.iter().map(|&it| it.clone()).collect());
        let fresh = || Poly::variable(Symbol::new(&format!("^{count}")));
        self.variables.entry((primitive, key)).or_insert_with(fresh).clone()
    }

    fn log(&mut self, operand: &Poly) -> Poly {
        let value = self.variable(Primitive::Log, &[operand]);
        if operand.is_plainly_natural() {
            let least = operand.constant_term();
            self.natural.push(&value - &Poly::primitive(Primitive::Log, [Poly::constant(least)]));
            self.loose.push(&operand.plus(-least.min(1)) - &value);
        }
        value
    }

    fn power(&mut self, base: &Poly, exponent: &Poly) -> Poly {
        let factor = || {
            let count = u32::try_from(exponent.constant_term())
                .ok()
                .filter(|it| *it <= LARGEST_EXPONENT)?;
            base.as_constant()
                .filter(|it| *it > 1 && exponent.is_plainly_natural())?
                .checked_pow(count)
        };
        let Some(factor) = factor() else {
            return self.variable(Primitive::Power, &[base, exponent]);
        };
        let rest = exponent.without_constant();
        (&self.variable(Primitive::Power, &[base, &rest]) + &rest.plus(1)).times(factor)
    }

    /// What the two have in common is taken out, so `max(n+1, k+1)` has the variable of `max(n, k)`.
    fn max(&mut self, a: &Poly, b: &Poly) -> Poly {
        if is_at_most(a, b) || is_at_most(b, a) {
            return a.join(b);
        }
        let mut excesses = [&a.join(b) - b, &a.join(b) - a];
        let common = a - &excesses[0];
        excesses.sort();
        let [first, second] = &excesses;
        let above_first = self.variable(Primitive::Max, &[first, second]);
        self.natural.extend([second - &above_first, &(first + &above_first) - second]);
        &(&common + first) + &above_first
    }

    /// Each side is the operands of `primitive`, and its value.
    fn compare(&mut self, primitive: Primitive, one: (&[Poly], &Poly), other: (&[Poly], &Poly)) {
        if primitive == Primitive::Log {
            let gaps = [(one, other), (other, one)]
                .map(|((a, _), (b, _))| least_gap_of_logs(&a[0], &b[0]));
            let difference = other.1 - one.1;
            match gaps {
                [Some(up), Some(down)] if up == -down => self.zero.push(difference.plus(-up)),
                [up, down] => {
                    self.natural.extend(up.map(|gap| difference.plus(-gap)));
                    self.natural.extend(down.map(|gap| (-&difference).plus(-gap)));
                }
            }
            return;
        }
        for ((small, small_value), (large, large_value)) in [(one, other), (other, one)] {
            let difference = large_value - small_value;
            if small.iter().zip(large).all(|(a, b)| is_at_most(a, b))
                && !difference.is_plainly_natural()
            {
                self.loose.push(difference);
            }
        }
    }
}

/// The most that `log(b) - log(a)` is known to be at least, as the checker's axioms have it.
fn least_gap_of_logs(a: &Poly, b: &Poly) -> Option<i128> {
    (-2..=2i128).rev().find(|&gap| {
        let factor = 1 << gap.abs();
        match gap {
            ..=0 => is_at_most(a, &b.times(factor)),
            _ => [a.plus(-1).times(factor), Poly::constant(factor / 2)]
                .iter()
                .all(|it| is_at_most(&it.plus(1), b)),
        }
    })
}
