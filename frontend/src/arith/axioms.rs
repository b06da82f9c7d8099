//! What the solver knows of the atoms that are no variables.
//!
//! An operation is undefined on some operands, such as a negative exponent. The axioms can be met there
//! too, by some value, so they never contradict each other.

#[cfg(test)]
mod tests;

use std::collections::BTreeSet;

use super::formula::{Formula, at_most, equal};
use super::omega::{Effort, GaveUp};
use super::operation::Operation;
use super::poly::Application;
use super::{Atom, Condition, Poly, growth};
use crate::syntax::{Operator, Primitive, Relation, Sort};

/// With how many others an atom is compared, to say that equal operands give equal results.
const MAX_PAIRED: usize = 8;
/// Of a longer table, only the least and the greatest element are known at a variable index.
const LONGEST_LISTED_TABLE: usize = 16;
const MAX_WIDTHS: usize = 3;

/// The atoms of the conditions, and those inside them, apart from floats.
pub(super) fn atoms_of(conditions: &[Condition]) -> BTreeSet<Atom> {
    fn collect(poly: &Poly, atoms: &mut BTreeSet<Atom>) {
        for atom in poly.atoms().filter(|atom| atom.sort() != Sort::Float) {
            if atoms.insert(atom.clone()) {
                atom.operands().for_each(|operand| collect(operand, atoms));
            }
        }
    }
    let mut atoms = BTreeSet::new();
    conditions.iter().for_each(|it| it.for_each_poly(&mut |poly| collect(poly, &mut atoms)));
    atoms
}

pub(super) fn of(
    conditions: &[Condition],
    atoms: &BTreeSet<Atom>,
    effort: &Effort,
) -> Result<Vec<Formula>, GaveUp> {
    let mut axioms = of_divisions(atoms, effort)?;
    axioms.extend(growth::axioms(conditions, atoms, effort)?);
    let mut earlier: Vec<(&Application, Poly)> = Vec::new();
    for atom in atoms {
        if atom.sort() == Sort::Bool && atom.is_natural() {
            axioms.push(at_most(&Poly::atom(atom.clone()), &Poly::constant(1)));
        }
        let Atom::Applied(application) = atom else { continue };
        effort.check()?;
        let result = Poly::atom(atom.clone());
        axioms.extend(meaning(application, &result, conditions));
        let alike =
            earlier.iter().rev().take_while(|(it, _)| it.operation == application.operation);
        for (other, other_result) in alike.take(MAX_PAIRED).filter(|_| !is_exact(application)) {
            let pairs = application.operands.iter().zip(&other.operands);
            let differences = pairs.map(|(a, b)| Formula::compare(Relation::NotEqual, a - b));
            axioms.push(Formula::Any(differences.chain([equal(&result, other_result)]).collect()));
        }
        earlier.push((application, result));
    }
    Ok(axioms)
}

/// Whether its [`meaning`] leaves only one value.
fn is_exact(application: &Application) -> bool {
    use Primitive::{Abs, Max, Min};
    matches!(
        application.operation,
        Operation::Compare(_) | Operation::Select(_) | Operation::Primitive(Min | Max | Abs)
    )
}

fn meaning(application: &Application, result: &Poly, conditions: &[Condition]) -> Vec<Formula> {
    use Formula::{All, Any, Natural, Zero};
    let is = |value: &Poly| equal(result, value);
    match (&application.operation, &application.operands[..]) {
        (operation, _) if !operation.is_interpreted() => Vec::new(),
        (Operation::Compare(relation), [a, b]) => vec![Any(vec![
            All(vec![Formula::compare(*relation, a - b), Zero(result.plus(-1))]),
            All(vec![Formula::compare(relation.negated(), a - b), Zero(result.clone())]),
        ])],
        (Operation::Select(_), [test, then, otherwise]) => vec![Any(vec![
            All(vec![Formula::compare(Relation::NotEqual, test.clone()), is(then)]),
            All(vec![Zero(test.clone()), is(otherwise)]),
        ])],
        (Operation::Element(table), [index]) => {
            let (words, constant) = (&table.item.words, |word: i64| Poly::constant(word.into()));
            let Some((least, greatest)) = table.item.range() else { return Vec::new() };
            let mut axioms =
                vec![at_most(&constant(least), result), at_most(result, &constant(greatest))];
            if words.len() <= LONGEST_LISTED_TABLE {
                let at = |(position, word): (i128, &i64)| {
                    All(vec![Zero(index.plus(-position)), is(&constant(*word))])
                };
                let outside = [negative(index), Natural(index.plus(-(words.len() as i128)))];
                axioms.push(Any((0..).zip(words.iter()).map(at).chain(outside).collect()));
            }
            axioms
        }
        (Operation::Primitive(primitive), operands) => of_primitive(
            *primitive,
            (&operands[0], &operands[operands.len() - 1]),
            result,
            conditions,
        ),
        _ => Vec::new(),
    }
}

fn of_primitive(
    primitive: Primitive,
    (a, b): (&Poly, &Poly),
    result: &Poly,
    conditions: &[Condition],
) -> Vec<Formula> {
    use Formula::{All, Any, Natural, Zero};
    let either = |a: &Poly, b: &Poly| Any(vec![equal(result, a), equal(result, b)]);
    let between =
        |least: &Poly, most: &Poly| All(vec![at_most(least, result), at_most(result, most)]);
    let on_naturals = |holds| Any(vec![negative(a), negative(b), holds]);
    match primitive {
        Primitive::Min => vec![at_most(result, a), at_most(result, b), either(a, b)],
        Primitive::Max => vec![at_most(a, result), at_most(b, result), either(a, b)],
        Primitive::Abs => vec![at_most(a, result), at_most(&-a, result), either(a, &-a)],
        Primitive::Power => vec![
            Any(vec![negative(a), Natural(result.clone())]),
            Any(vec![negative(&a.plus(-1)), Natural(result.plus(-1))]),
            Any(vec![negative(&a.plus(-2)), at_most(&b.plus(1), result)]),
            Any(vec![Natural(b.plus(-1)), Zero(result.plus(-1))]),
        ],
        Primitive::Log => vec![Any(vec![
            All(vec![negative(&a.plus(-2)), Zero(result.clone())]),
            between(&Poly::constant(1), &a.plus(-1)),
        ])],
        Primitive::BitAnd => {
            [a, b].map(|side| Any(vec![negative(side), between(&Poly::ZERO, side)])).into()
        }
        Primitive::BitOr | Primitive::BitXor => {
            let least =
                if primitive == Primitive::BitOr { [a.clone(), b.clone()] } else { [a - b, b - a] };
            let bounds = least.iter().map(|least| between(least, &(a + b))).collect();
            let stays_below = |limit: i128| {
                let [a, b, result] = [a, b, result].map(|it| it.plus(-limit));
                on_naturals(Any(vec![Natural(a), Natural(b), negative(&result)]))
            };
            widths(conditions)
                .into_iter()
                .map(stays_below)
                .chain([on_naturals(All(bounds))])
                .collect()
        }
        _ => Vec::new(),
    }
}

/// The greatest powers of two that the conditions mention, or all but.
fn widths(conditions: &[Condition]) -> Vec<i128> {
    let mut found = BTreeSet::new();
    let mut note = |poly: &Poly| {
        let constant = poly.constant_term().unsigned_abs();
        found.extend(
            [constant, constant + 1].into_iter().filter(|it| *it > 1 && it.is_power_of_two()),
        );
    };
    conditions.iter().for_each(|condition| condition.for_each_poly(&mut note));
    found.into_iter().rev().take(MAX_WIDTHS).map(|it| it as i128).collect()
}

fn negative(poly: &Poly) -> Formula {
    Formula::compare(Relation::Less, poly.clone())
}

/// What `/` and `mod` mean wherever the divisor is positive.
fn of_divisions(atoms: &BTreeSet<Atom>, effort: &Effort) -> Result<Vec<Formula>, GaveUp> {
    let divisions: BTreeSet<(&Poly, &Poly)> =
        atoms.iter().filter_map(Atom::division).map(|it| (&it.dividend, &it.divisor)).collect();
    let mut axioms = Vec::new();
    for (position, &(dividend, divisor)) in divisions.iter().enumerate() {
        effort.check()?;
        let (quotient, remainder) =
            (dividend.apply(Operator::Divide, divisor), dividend.apply(Operator::Modulo, divisor));
        let mut meaning = vec![
            Formula::Zero(&(&(divisor * &quotient) + &remainder) - dividend),
            Formula::compare(Relation::Greater, divisor - &remainder),
            Formula::Natural(remainder),
        ];
        if divisor.as_constant().is_some_and(|divisor| divisor > 0) {
            // It follows, but only a bound that is spelt out takes part in products.
            axioms.extend(dividend.is_plainly_natural().then_some(Formula::Natural(quotient)));
            axioms.extend(meaning);
            continue;
        }
        meaning.push(Formula::Any(vec![
            Formula::Natural(quotient.clone()),
            Formula::compare(Relation::Less, dividend.clone()),
        ]));
        for &(other_dividend, other_divisor) in divisions.iter().take(position.min(MAX_PAIRED)) {
            meaning.push(Formula::Any(vec![
                Formula::compare(Relation::NotEqual, dividend - other_dividend),
                Formula::compare(Relation::NotEqual, divisor - other_divisor),
                Formula::Zero(&quotient - &other_dividend.apply(Operator::Divide, other_divisor)),
            ]));
        }
        axioms.push(Formula::Any(vec![
            Formula::compare(Relation::LessOrEqual, divisor.clone()),
            Formula::All(meaning),
        ]));
    }
    Ok(axioms)
}
