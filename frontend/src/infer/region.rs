//! Describes the indices that meet some facts by a change of variables, as far as that goes.
//!
//! Under `n > 0`, writing `n+1` for `n` leaves every variable a free natural. A polynomial is then zero
//! on the region exactly if its coefficients are, which is a linear condition on unknown coefficients.
//! Dropping a fact only makes the region larger and the condition stricter.

use super::holes::Holes;
use super::stand_ins::{StandIns, operation};
use crate::arith::{Atom, Condition, Division, Facts, Formula, Poly};
use crate::symbol::Symbol;
use crate::syntax::{Operator, Relation};

#[derive(Clone, Default)]
pub(super) struct Region {
    /// To be applied in order.
    changes: Vec<(Atom, Poly)>,
    zero: Vec<Poly>,
    /// The facts that no change of variables has absorbed: each is at least zero.
    pub natural: Vec<Poly>,
    /// More of those, which join them in the end. `None` until logarithms and the like have their stand-ins.
    loose: Option<Vec<Poly>>,
}

const MAX_FACTS: usize = 24;
const MAX_REGIONS: usize = 48;
/// An index with an upper bound below this is split into its values.
const FEW_VALUES: i128 = 8;

/// Regions that together cover the facts that bear on `subject`.
pub(super) fn regions(facts: &Facts, subject: &Poly) -> Vec<Region> {
    let mut regions = vec![Region::default()];
    for fact in facts.nearest(subject.variables(), MAX_FACTS) {
        let split: Vec<Region> = regions
            .iter()
            .flat_map(|region| region.with(&Formula::of(&fact, true)))
            .take(MAX_REGIONS + 1)
            .collect();
        if split.len() <= MAX_REGIONS {
            regions = split;
        }
    }
    regions.iter_mut().for_each(|region| region.name_divisions(subject, facts));
    let mut done = Vec::new();
    while let Some(mut region) = regions.pop() {
        region.absorb();
        match region.bounded_variable() {
            _ if region.is_empty() => {}
            Some((atom, most)) if regions.len() + done.len() < MAX_REGIONS => {
                regions.extend((0..=most).map(|value| {
                    let mut case = region.clone();
                    case.change(atom.clone(), Poly::constant(value));
                    case
                }))
            }
            _ if region.loose.is_none() && region.add_stand_ins(subject) => regions.push(region),
            _ => {
                let loose = region.loose.take().into_iter().flatten();
                region.natural.extend(loose.filter(|it| !it.is_plainly_natural()));
                done.push(region)
            }
        }
    }
    done
}

impl Region {
    fn apply(&self, poly: &Poly) -> Poly {
        self.changes
            .iter()
            .fold(poly.clone(), |poly, (changed, value)| replaced(&poly, changed, value))
    }

    /// `None` once the effort is used up.
    pub fn apply_within(&self, poly: &Poly, holes: &Holes) -> Option<Poly> {
        self.changes.iter().try_fold(poly.clone(), |poly, (changed, value)| {
            holes
                .spend(poly.terms().len() * (1 + value.terms().len().pow(2)))
                .map(|()| replaced(&poly, changed, value))
        })
    }

    pub fn size(&self) -> usize {
        self.changes.len() + self.natural.len()
    }

    fn with(&self, formula: &Formula) -> Vec<Region> {
        let mut region = self.clone();
        match formula {
            Formula::Zero(poly) => region.zero.push(poly.clone()),
            Formula::Natural(poly) => region.natural.push(poly.clone()),
            Formula::Any(parts) => {
                return parts
                    .iter()
                    .flat_map(|part| self.with(part))
                    .take(MAX_REGIONS + 1)
                    .collect();
            }
            Formula::All(parts) => {
                let narrow = |regions: Vec<Region>, part| {
                    regions.iter().flat_map(|it| it.with(part)).take(MAX_REGIONS + 1).collect()
                };
                return parts.iter().fold(vec![region], narrow);
            }
        }
        vec![region]
    }

    fn change(&mut self, changed: Atom, value: Poly) {
        self.zero
            .iter_mut()
            .chain(&mut self.natural)
            .chain(self.loose.iter_mut().flatten())
            .for_each(|poly| *poly = replaced(poly, &changed, &value));
        self.changes.push((changed, value));
    }

    /// Tells whether there was anything to stand in for.
    fn add_stand_ins(&mut self, subject: &Poly) -> bool {
        if subject.atoms().all(|atom| operation(atom).is_none()) {
            return false;
        }
        let StandIns { changes, zero, natural, loose, .. } =
            StandIns::of(self.natural.iter().chain([&self.apply(subject)]));
        changes.into_iter().for_each(|(atom, value)| self.change(atom, value));
        self.natural.extend(natural);
        (self.zero, self.loose) = (zero, Some(loose));
        true
    }

    /// Gives each quotient and remainder a variable, and linear facts that define or bound it.
    fn name_divisions(&mut self, subject: &Poly, facts: &Facts) {
        for number in 0..MAX_FACTS {
            let subject = self.apply(subject);
            let polys = || self.zero.iter().chain(&self.natural).chain([&subject]);
            let Some(division) = polys().find_map(first_division) else { return };
            let (dividend, divisor) = (division.dividend.clone(), division.divisor.clone());
            let [quotient, remainder] =
                ["/", "%"].map(|sort| Poly::variable(Symbol::new(&format!("{sort}{number}"))));
            let whole = self.apply(&dividend);
            // The quotient is taken to be natural, so facts about it would rule out a negative dividend.
            let is_natural = facts.entails_at_least(&dividend, &Poly::ZERO);
            if is_natural && divisor.as_constant().is_some() {
                self.zero.push(&(&(&divisor * &quotient) + &remainder) - &whole);
            } else if is_natural {
                self.natural.push(&(&whole - &quotient) - &remainder);
            }
            self.natural.push((&divisor - &remainder).plus(-1));
            for (operator, variable) in
                [(Operator::Divide, quotient), (Operator::Modulo, remainder)]
            {
                dividend
                    .apply(operator, &divisor)
                    .atoms()
                    .for_each(|atom| self.change(atom.clone(), variable.clone()));
            }
        }
    }

    /// Solves equations, and shifts variables by their lower bounds.
    fn absorb(&mut self) {
        while let Some(equation) = self.zero.pop() {
            let solutions =
                solutions(&equation).map(|(atom, factor, rest)| (atom, rest.times(-factor)));
            match solutions.max_by_key(|(_, value)| value.is_plainly_natural()) {
                Some((atom, value)) => {
                    self.natural.extend(atom.is_natural().then(|| value.clone()));
                    self.change(atom, value);
                }
                None => self.natural.extend([-&equation, equation]),
            }
        }
        for _ in 0..4 * MAX_FACTS {
            self.natural = self
                .natural
                .iter()
                .map(tightened)
                .filter(|poly| !poly.is_plainly_natural())
                .collect();
            let is_lower_bound = |(_, factor, rest): &(Atom, i128, Poly)| {
                *factor == 1 && (-rest).is_plainly_natural()
            };
            let Some((atom, _, rest)) =
                self.natural.iter().flat_map(solutions).find(is_lower_bound)
            else {
                break;
            };
            // What is left above its bound is a natural, also of an `int`.
            let Atom::Variable(name) = atom else { break };
            self.change(atom, &Poly::variable(name.unsorted()) - &rest);
        }
    }

    fn bounded_variable(&self) -> Option<(Atom, i128)> {
        self.natural.iter().find_map(|poly| {
            let (monomial, factor) =
                poly.terms().iter().find(|(monomial, _)| monomial.len() == 1)?;
            let most = poly.constant_term().div_euclid(factor.abs());
            ((-&poly.without_constant()).is_plainly_natural() && most < FEW_VALUES)
                .then(|| (monomial[0].clone(), most))
        })
    }

    fn is_empty(&self) -> bool {
        let conditions = self
            .natural
            .iter()
            .map(|poly| Condition::Compare(Relation::GreaterOrEqual, poly.clone(), Poly::ZERO));
        Facts::from_iter(conditions).is_contradictory()
    }
}

/// Each way to write `poly` as `factor*variable + rest` with a factor of 1 or -1.
fn solutions(poly: &Poly) -> impl Iterator<Item = (Atom, i128, Poly)> {
    let variables = poly.atoms().filter(|atom| matches!(atom, Atom::Variable(_)));
    variables.filter_map(|atom| {
        poly.isolate(atom)
            .filter(|(factor, _)| factor.abs() == 1)
            .map(|(factor, rest)| (atom.clone(), factor, rest))
    })
}

/// `2*q-1 >= 0` says as much as `q-1 >= 0`, which has a unit coefficient.
fn tightened(poly: &Poly) -> Poly {
    let least = poly.terms().iter().map(|(_, coefficient)| coefficient.abs()).min().unwrap_or(1);
    let divides_all = poly.terms().iter().all(|(_, coefficient)| coefficient % least == 0);
    if divides_all { poly.apply(Operator::Divide, &Poly::constant(least)) } else { poly.clone() }
}

fn first_division(poly: &Poly) -> Option<&Division> {
    poly.atoms().find_map(|atom| {
        atom.division().or_else(|| operation(atom)?.1.iter().find_map(first_division))
    })
}

/// An index or a division is also replaced inside a logarithm and the like.
fn replaced(poly: &Poly, changed: &Atom, value: &Poly) -> Poly {
    poly.replace_atoms(&|atom| match operation(atom) {
        _ if atom == changed => Some(value.clone()),
        Some((primitive, operands)) if operation(changed).is_none() => Some(Poly::primitive(
            primitive,
            Vec::from_iter(operands.iter().map(|it| replaced(it, changed, value))),
        )),
        _ => None,
    })
}
