//! Looks for whole numbers that satisfy a set of conditions.
//!
//! Each monomial is first taken as an unknown of its own, which is exact for linear conditions.
//! Disjunctions are split only when the current solution breaks one. Where a solution does not survive
//! real multiplication, products of the hypotheses are added, and then the search splits on a value.

use std::cell::RefCell;
use std::collections::{BTreeMap, BTreeSet};

use rustc_hash::FxHashMap;

use super::bounds::Bounds;
use super::formula::{Formula, Model, value_in};
use super::omega::{Effort, GaveUp, System};
use super::work::{self, Allowance};
use super::{Atom, Condition, Monomial, Poly, axioms, growth};
use crate::syntax::{Relation, Sort};

/// Of the atoms that [are free](Atom::is_free).
pub(super) type Values = BTreeMap<Atom, i128>;

#[derive(Clone)]
pub(super) enum Outcome {
    Satisfied(Values),
    Unsatisfiable,
    Unknown,
}

/// Cells of rows that one question may touch: some tens of milliseconds.
const EFFORT: usize = 4_000_000;
const VALUE_SPLITS: usize = 4;
const SMALL_POINTS: usize = 512;
const MAX_PRODUCTS: usize = 120;

/// The work past which an outcome is remembered.
const HARD: u64 = 80_000;
/// How many of the other outcomes are remembered at a time, and the size of the largest such question.
const MAX_RECENT: usize = 2048;
const LARGEST_RECENT: usize = 256;

thread_local! {
    /// The hard outcomes of the program at hand. Retries and suggestions ask for them again.
    static HARD_WON: RefCell<FxHashMap<Vec<Condition>, Outcome>> = RefCell::default();
    /// The latest easy outcomes, each with the work that it took. The kernel asks every question again.
    static RECENT: RefCell<FxHashMap<Vec<Condition>, (Outcome, u64)>> = RefCell::default();
}

pub(super) fn forget_outcomes() {
    HARD_WON.take();
    RECENT.take();
}

/// For a new budget, with which a question that was cut short may get an answer.
pub(super) fn forget_undecided() {
    HARD_WON.with_borrow_mut(|known| known.retain(|_, it| !matches!(it, Outcome::Unknown)));
}

pub(super) fn satisfy(conditions: &[Condition]) -> Outcome {
    let size: usize = conditions.iter().map(Condition::size).sum();
    work::charge(40 + size);
    if let Some(outcome) = HARD_WON.with_borrow(|known| known.get(conditions).cloned()) {
        return outcome;
    }
    if let Some((outcome, cost)) = RECENT.with_borrow(|known| known.get(conditions).cloned()) {
        // Charged again, so that no verdict depends on what happens to be remembered.
        work::charge(cost as usize);
        return outcome;
    }
    if conditions.iter().any(|it| Bounds::default().decide_condition(it) == Some(false)) {
        return Outcome::Unsatisfiable;
    }
    let (start, effort) = (work::spent(), Effort::new(EFFORT));
    let atoms = axioms::atoms_of(conditions);
    let free = atoms.iter().filter(|atom| atom.is_free()).collect();
    let mut search = Search { conditions, atoms: &atoms, free, effort, tried_small_values: false };
    let solved = Problem::of(conditions, &atoms, &search.effort).and_then(|mut problem| {
        let is_in_product = |it: &Monomial| it.len() > 1 && it.iter().any(growth::is_about);
        if atoms.iter().any(growth::is_about) && problem.monomials().iter().any(is_in_product) {
            problem.settle_clauses(&mut search.effort)?;
        }
        search.solve(problem, 0)
    });
    let outcome = match solved {
        Ok(Outcome::Unknown) | Err(GaveUp) => {
            search.small_values().map_or(Outcome::Unknown, Outcome::Satisfied)
        }
        Ok(outcome) => outcome,
    };
    let cost = work::spent() - start;
    if cost > HARD {
        HARD_WON.with_borrow_mut(|known| known.insert(conditions.to_vec(), outcome.clone()));
    } else if size <= LARGEST_RECENT && !matches!(outcome, Outcome::Unknown) {
        RECENT.with_borrow_mut(|known| {
            if known.len() == MAX_RECENT {
                known.clear();
            }
            known.insert(conditions.to_vec(), (outcome.clone(), cost));
        });
    }
    outcome
}

#[derive(Clone, Default)]
struct Problem {
    zero: Vec<Poly>,
    natural: Vec<Poly>,
    clauses: Vec<Vec<Formula>>,
}

impl Problem {
    fn of(
        conditions: &[Condition],
        atoms: &BTreeSet<Atom>,
        effort: &Effort,
    ) -> Result<Problem, GaveUp> {
        let mut problem = Problem::default();
        for condition in conditions {
            effort.check()?;
            problem.add(Formula::of(condition, true));
        }
        axioms::of(conditions, atoms, effort)?.into_iter().for_each(|axiom| problem.add(axiom));
        Ok(problem)
    }

    fn add(&mut self, formula: Formula) {
        match formula {
            Formula::Zero(poly) => self.zero.push(poly),
            Formula::Natural(poly) => self.natural.push(poly),
            Formula::All(parts) => parts.into_iter().for_each(|part| self.add(part)),
            Formula::Any(parts) => self.clauses.push(parts),
        }
    }

    fn polys(&self) -> impl Iterator<Item = &Poly> {
        self.zero.iter().chain(&self.natural)
    }

    fn monomials(&self) -> BTreeSet<Monomial> {
        work::charge(8 * self.polys().map(Poly::size).sum::<usize>());
        self.polys()
            .flat_map(|poly| poly.terms().iter().map(|(monomial, _)| monomial.clone()))
            .collect()
    }

    /// Keeps the strongest of parallel bounds, and settles each clause that those leave one way to meet.
    /// A chain of tests of one index is then decided without any splitting.
    fn propagate_bounds(&mut self) {
        let mut bounds: FxHashMap<Poly, i128> = FxHashMap::default();
        let mut clauses = std::mem::take(&mut self.clauses);
        loop {
            for poly in self.natural.drain(..) {
                work::charge(8 + 2 * poly.size());
                let constant = bounds.entry(poly.without_constant()).or_insert(i128::MAX);
                *constant = poly.constant_term().min(*constant);
            }
            // Facts come newest first, and it is the older ones that settle the newer.
            let Some(mut clause) = clauses.pop() else { break };
            clause.retain(|alternative| {
                let Formula::Natural(poly) = alternative else { return true };
                let opposite = -&poly.without_constant();
                let bound =
                    bounds.get(&opposite).copied().or(opposite.is_plainly_natural().then_some(0));
                bound.is_none_or(|bound| bound + poly.constant_term() >= 0)
            });
            match clause.len() {
                0 => self.natural.push(Poly::constant(-1)),
                1 => self.add(clause.remove(0)),
                _ => self.clauses.push(clause),
            }
        }
        self.natural = bounds.into_iter().map(|(terms, constant)| terms.plus(constant)).collect();
        self.natural.sort();
    }

    /// Solves all but the clauses, with each monomial as a variable.
    fn linear_model(&self, effort: &mut Effort) -> Result<Option<Model>, GaveUp> {
        let columns: Vec<Monomial> = self.monomials().into_iter().collect();
        effort.spend(
            (self.zero.len() + self.natural.len() + columns.len() + self.clauses.len())
                * (columns.len() + 32),
        )?;
        let row = |poly: &Poly| {
            let mut row = vec![0; columns.len() + 1];
            for (monomial, coefficient) in poly.terms() {
                row[columns.partition_point(|column| column < monomial)] = *coefficient;
            }
            row[columns.len()] = poly.constant_term();
            row
        };
        let naturals = columns
            .iter()
            .filter(|it| it.iter().all(Atom::is_natural))
            .map(|it| row(&Poly::term(it.clone(), 1)));
        let system = System {
            variables: columns.len(),
            equations: self.zero.iter().map(row).collect(),
            inequalities: self.natural.iter().map(row).chain(naturals).collect(),
        };
        Ok(system.solve(effort)?.map(|values| columns.into_iter().zip(values).collect()))
    }

    /// Settles each clause of which the linear facts rule out all but one part. What is known of a logarithm or
    /// a power stands in clauses, and can only take part in products once it is out of them.
    fn settle_clauses(&mut self, effort: &mut Effort) -> Result<(), GaveUp> {
        self.propagate_bounds();
        let linear = |polys: &[Poly]| polys.iter().filter(|it| it.degree() <= 1).cloned().collect();
        for mut clause in std::mem::take(&mut self.clauses).into_iter().rev() {
            let known = Problem {
                zero: linear(&self.zero),
                natural: linear(&self.natural),
                clauses: Vec::new(),
            };
            let mut position = 0;
            while clause.len() > 1 && position < clause.len() {
                let mut case = known.clone();
                case.add(clause[position].clone());
                match case.linear_model(effort)? {
                    Some(_) if position > 0 => break,
                    Some(_) => position += 1,
                    None => drop(clause.remove(position)),
                }
            }
            self.add(if clause.len() == 1 { clause.remove(0) } else { Formula::Any(clause) });
        }
        Ok(())
    }

    /// The same problem with consequences that linear reasoning cannot see.
    fn strengthened(&self, effort: &Effort) -> Result<Problem, GaveUp> {
        let mut problem = self.clone();
        let atoms: BTreeSet<Atom> = self.polys().flat_map(|poly| poly.atoms().cloned()).collect();
        let atoms: Vec<Poly> = atoms.into_iter().map(Poly::atom).collect();
        problem.natural.extend(atoms.iter().filter(|atom| atom.is_plainly_natural()).cloned());
        problem.substitute_equations(effort)?;

        let monomials = problem.monomials();
        let highest = monomials.iter().map(|monomial| monomial.len()).max().unwrap_or(0);
        // A product helps only if its leading terms occur in the problem, or divide some that do.
        let relevant_product = |left: &Poly, right: &Poly| {
            work::charge(1 + (left.terms().len() + right.terms().len()) / 4);
            let degree = left.degree() + right.degree();
            if degree < 2 || degree > highest || effort.check().is_err() {
                return None;
            }
            let product = left * right;
            let mut leading = product.terms().iter().filter(|(it, _)| it.len() == degree);
            let is_relevant = product.degree() == degree
                && leading.all(|(monomial, _)| monomials.iter().any(|it| divides(monomial, it)));
            is_relevant.then_some(product)
        };
        let mut natural: BTreeSet<Poly> = problem.natural.iter().cloned().collect();
        let factors = natural.clone();
        for _ in 1..highest.min(4) {
            let pairs =
                natural.iter().flat_map(|left| factors.iter().map(move |right| (left, right)));
            let products = pairs
                .take(20 * MAX_PRODUCTS)
                .filter_map(|(left, right)| relevant_product(left, right))
                .filter(|product| !product.is_plainly_natural());
            natural.extend(products.take(MAX_PRODUCTS).collect::<Vec<_>>());
            let multiples = problem
                .zero
                .iter()
                .take_while(|_| effort.check().is_ok())
                .flat_map(|zero| atoms.iter().filter_map(|atom| relevant_product(zero, atom)));
            problem.zero.extend(multiples.take(MAX_PRODUCTS).collect::<Vec<_>>());
        }
        // Two consecutive integers never have opposite signs.
        let differences =
            atoms.iter().enumerate().flat_map(|(at, a)| atoms[..at].iter().map(move |b| a - b));
        for base in differences.take(MAX_PRODUCTS).chain(atoms.iter().cloned()) {
            natural.extend(
                [-1, 1].into_iter().filter_map(|step| relevant_product(&base, &base.plus(step))),
            );
        }
        problem.natural = natural.into_iter().collect();
        Ok(problem)
    }

    /// Each equation stays, so that a model still gives a value to the atom that it defines.
    fn substitute_equations(&mut self, effort: &Effort) -> Result<(), GaveUp> {
        for position in 0..self.zero.len() {
            let equation = self.zero[position].clone();
            let mut atoms = equation.atoms().take_while(|_| effort.check().is_ok());
            let definition = atoms.find_map(|atom| {
                let (coefficient, rest) = equation.isolate(atom)?;
                (coefficient.abs() == 1).then(|| (atom, rest.times(-coefficient)))
            });
            let Some((defined, value)) = definition else { continue };
            for poly in self.zero.iter_mut().chain(&mut self.natural) {
                effort.check()?;
                *poly = poly.replace_atoms(&|atom| (atom == defined).then(|| value.clone()));
            }
            self.zero[position] = equation.clone();
        }
        Ok(())
    }
}

fn divides(small: &[Atom], large: &[Atom]) -> bool {
    work::charge(1 + large.len() / 2);
    let mut rest = large.iter();
    small.iter().all(|atom| rest.any(|other| other == atom))
}

struct Search<'a> {
    conditions: &'a [Condition],
    atoms: &'a BTreeSet<Atom>,
    free: Vec<&'a Atom>,
    effort: Effort,
    tried_small_values: bool,
}

impl Search<'_> {
    fn solve(&mut self, mut problem: Problem, splits: usize) -> Result<Outcome, GaveUp> {
        let mut model = Model::new();
        if problem.clauses.len() + problem.natural.len() > 4 {
            self.effort.count(64 * problem.clauses.len())?;
            problem.propagate_bounds();
        }
        for is_strengthened in [false, true] {
            let found = if is_strengthened {
                self.effort.count(20_000)?;
                problem.strengthened(&self.effort)?.linear_model(&mut self.effort)?
            } else {
                problem.linear_model(&mut self.effort)?
            };
            let Some(found) = found else { return Ok(Outcome::Unsatisfiable) };
            model = found;
            let value = |atom: &&Atom| model.get(std::slice::from_ref(*atom)).copied().unwrap_or(0);
            if let Some(values) = self.confirmed(self.free.iter().map(value)) {
                return Ok(Outcome::Satisfied(values));
            }
            if let Some(broken) = problem
                .clauses
                .iter()
                .position(|clause| !clause.iter().any(|it| it.holds_in(&model)))
            {
                let alternatives = problem.clauses.swap_remove(broken);
                return self.any(&problem, alternatives, splits);
            }
            if let Some(values) = self.small_values() {
                return Ok(Outcome::Satisfied(values));
            }
        }
        if let Some(cases) = self.corrections(&model) {
            let may_split = splits < VALUE_SPLITS;
            return if may_split {
                self.any(&problem, cases, splits + 1)
            } else {
                Ok(Outcome::Unknown)
            };
        }
        // A clause may hold in the model only through a product that has the wrong value.
        if let Some(alternatives) = problem.clauses.pop() {
            return self.any(&problem, alternatives, splits);
        }
        let value = |atom: &Atom| model.get(std::slice::from_ref(atom)).copied().unwrap_or(0);
        let is_wrong = |(monomial, claimed): &(&Monomial, &i128)| {
            monomial.iter().try_fold(1i128, |product, atom| product.checked_mul(value(atom)))
                != Some(**claimed)
        };
        match model.iter().find(is_wrong) {
            Some((monomial, _)) if splits < VALUE_SPLITS => {
                let atom = &monomial[splits % monomial.len()];
                let offset = Poly::atom(atom.clone()).plus(-value(atom));
                let cases = [Relation::Equal, Relation::Less, Relation::Greater]
                    .map(|it| Formula::compare(it, offset.clone()));
                self.any(&problem, cases.into(), splits + 1)
            }
            _ => Ok(Outcome::Unknown),
        }
    }

    /// If the model has a wrong result for some operation: either an operand has another value, or
    /// the result is the right one.
    fn corrections(&self, model: &Model) -> Option<Vec<Formula>> {
        self.atoms.iter().find_map(|atom| {
            let Atom::Applied(application) = atom else { return None };
            let values = application.operands.iter().map(|operand| value_in(model, operand));
            let values: Vec<i128> = values.collect::<Option<_>>()?;
            let error =
                Poly::atom(atom.clone()).plus(-application.operation.on_constants(&values)?);
            let offsets =
                application.operands.iter().zip(values).map(|(it, value)| it.plus(-value));
            let right =
                Formula::All(offsets.clone().chain([error.clone()]).map(Formula::Zero).collect());
            let moved = offsets.filter(|offset| !offset.is_zero());
            let moved = moved.map(|offset| Formula::compare(Relation::NotEqual, offset));
            (value_in(model, &error) != Some(0)).then(|| [right].into_iter().chain(moved).collect())
        })
    }

    fn any(
        &mut self,
        problem: &Problem,
        alternatives: Vec<Formula>,
        splits: usize,
    ) -> Result<Outcome, GaveUp> {
        let mut outcome = Outcome::Unsatisfiable;
        for alternative in alternatives {
            work::charge(16 * problem.clauses.len());
            let mut case = problem.clone();
            case.add(alternative);
            match self.solve(case, splits)? {
                Outcome::Unsatisfiable => {}
                Outcome::Unknown => outcome = Outcome::Unknown,
                satisfied => return Ok(satisfied),
            }
        }
        Ok(outcome)
    }

    /// `values` are those of the free atoms, in order.
    fn confirmed(&self, values: impl Iterator<Item = i128>) -> Option<Values> {
        work::charge(8 + 4 * self.free.len());
        let values: Values = self.free.iter().map(|&atom| atom.clone()).zip(values).collect();
        let is_of_its_sort = |(atom, value): (&Atom, &i128)| match atom.sort() {
            Sort::Int => true,
            Sort::Bool => (0..=1).contains(value),
            _ => *value >= 0,
        };
        let holds =
            |it: &Condition| it.truth_under(&|atom| values.get(atom).copied()) == Some(true);
        (values.iter().all(is_of_its_sort) && self.conditions.iter().all(holds)).then_some(values)
    }

    /// Tries the points of a small cube, once.
    fn small_values(&mut self) -> Option<Values> {
        if std::mem::replace(&mut self.tried_small_values, true) {
            return None;
        }
        let dimensions = u32::try_from(self.free.len()).ok()?;
        let volume = |side: usize| side.checked_pow(dimensions).unwrap_or(usize::MAX);
        let side = (2..=32).rev().find(|&side| volume(side) <= SMALL_POINTS).unwrap_or(2);
        // A question that has run out of work may still have an easy counterexample.
        let allowance = Allowance::for_task();
        let points = 0..volume(side).min(SMALL_POINTS);
        points.take_while(|_| !allowance.is_spent()).find_map(|mut point| {
            self.confirmed(self.free.iter().map(|atom| {
                let digit = (point % side) as i128;
                point /= side;
                // Those of an `int` are 0, -1, 1, -2 and so on.
                if atom.sort() == Sort::Int { (digit >> 1) ^ -(digit & 1) } else { digit }
            }))
        })
    }
}
