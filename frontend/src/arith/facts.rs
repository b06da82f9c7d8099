//! The constraints in scope, and the questions that the checker asks of them.
//!
//! A long process may gather thousands of facts, so a question starts from the few that are nearest
//! to its own variables, and widens only if those do not settle it.
//!
//! A `let` is a *definition*: its variable is new, so every solution of the earlier facts extends to it. The solver
//! gets a definition only if the question, or a fact that is no definition, depends on that variable.

use std::cell::OnceCell;
use std::collections::{BTreeSet, VecDeque};
use std::rc::Rc;

use rpds::{HashTrieMap, HashTrieSet, List};
use rustc_hash::FxHashSet;

use super::bounds::Bounds;
use super::solve::{Outcome, Values, satisfy};
use super::{Atom, Condition, Formula, Poly, work};
use crate::symbol::Symbol;
use crate::syntax::{Expr, Sort};

/// Persistent: extending it leaves the original as it was, and cloning is free.
#[derive(Clone, Default)]
pub(crate) struct Facts(Option<Rc<Known>>);

#[derive(Clone)]
struct Known {
    /// Newest first, as is each list below.
    all: List<Rc<Fact>>,
    by_variable: HashTrieMap<Symbol, List<Rc<Fact>>>,
    /// The defined variables on which no other kind of fact depends, even indirectly.
    unconstrained: HashTrieSet<Symbol>,
    bounds: Bounds,
}

struct Fact {
    condition: Condition,
    variables: BTreeSet<Symbol>,
    /// If the fact is a definition, its variable.
    defined: Option<Symbol>,
    /// How many facts came before it.
    position: usize,
    /// Whether this fact and those before it are known to contradict each other.
    is_contradictory: OnceCell<bool>,
}

pub(crate) enum Verdict {
    Valid,
    Refuted(Counterexample),
    Undecided,
}

/// Values of the indices that meet the facts and break a goal.
#[derive(Clone, Debug, Default)]
pub(crate) struct Counterexample {
    /// Of the variables that bear on the goal.
    shown: Values,
    /// Of those in the other facts.
    unrelated: Values,
}

/// How many facts a question takes in, on each attempt.
const WIDTHS: [usize; 3] = [12, 96, 768];

const MAX_NONLINEAR_DEFINITIONS: usize = 8;

/// Which facts a question may use.
#[derive(Clone, Copy)]
struct Scope {
    /// The position of the first fact that is left out.
    end: usize,
    search: Search,
}

#[derive(Clone, Copy, PartialEq)]
enum Search {
    /// Leaves out all but the nearest [`MAX_NONLINEAR_DEFINITIONS`].
    Shallow,
    Deep,
}

impl Scope {
    const ALL: Scope = Scope { end: usize::MAX, search: Search::Deep };
}

impl Fact {
    /// Whether it defines a variable with a product, a division or another operation.
    fn is_nonlinear_definition(&self) -> bool {
        let (Some(_), Condition::Compare(_, _, value)) = (self.defined, &self.condition) else {
            return false;
        };
        value.degree() > 1 || value.atoms().any(|atom| atom.variable().is_none())
    }
}

/// The variables of a condition. Calls and floats that have none, such as `fib(10)`, are just as unknown,
/// and all count as one more.
fn subjects(condition: &Condition) -> BTreeSet<Symbol> {
    fn has_unknown_constant(poly: &Poly) -> bool {
        poly.atoms().any(|atom| match atom {
            Atom::Applied(_) if atom.is_free() => {
                atom.operands().all(|it| it.variables().is_empty())
            }
            _ => atom.operands().any(has_unknown_constant),
        })
    }
    let (mut subjects, mut is_found) = (condition.variables(), false);
    condition.for_each_poly(&mut |poly| is_found |= has_unknown_constant(poly));
    subjects.extend(is_found.then(|| Symbol::new("unknown constants")));
    subjects
}

impl Known {
    fn push_fact(&mut self, condition: Condition, defined: Option<Symbol>) {
        let fact = Rc::new(Fact {
            position: self.all.first().map_or(0, |newest| newest.position + 1),
            variables: subjects(&condition),
            condition,
            defined,
            is_contradictory: OnceCell::new(),
        });
        match defined {
            Some(name) => self.unconstrained.insert_mut(name),
            None => self.mark_constrained(fact.variables.iter().copied().collect()),
        }
        work::charge(32 * fact.variables.len());
        for &variable in &fact.variables {
            let earlier = self.by_variable.get(&variable).cloned().unwrap_or_default();
            self.by_variable.insert_mut(variable, earlier.push_front(fact.clone()));
        }
        self.all.push_front_mut(fact);
    }

    /// Marks the `pending` variables, and those that their definitions mention.
    fn mark_constrained(&mut self, mut pending: Vec<Symbol>) {
        while let Some(variable) = pending.pop() {
            if self.unconstrained.contains(&variable) {
                self.unconstrained.remove_mut(&variable);
                let mut facts = self.by_variable[&variable].iter().inspect(|_| work::charge(2));
                let definition = facts.find(|fact| fact.defined == Some(variable));
                pending.extend(definition.into_iter().flat_map(|it| &it.variables));
            }
        }
    }
}

impl Facts {
    pub fn with(&self, condition: Condition) -> Facts {
        if condition.plain_truth() == Some(true) {
            return self.clone();
        }
        let mut known = self.clone_known();
        known.bounds.add_fact(&Formula::of(&condition, true));
        known.push_fact(condition, None);
        Facts(Some(Rc::new(known)))
    }

    /// The facts after `let name = value`, where `name` hides no other variable. Nothing is known of a float.
    pub fn with_let(&self, name: Symbol, value: &Expr) -> Facts {
        if name.sort() == Sort::Float {
            return self.clone();
        }
        let mut known = self.clone_known();
        known.bounds.narrow_variable(name, known.bounds.bound_expr(value));
        // `let d : nat = a - b` also says that `a >= b`.
        let is_definition = name.sort() != Sort::Nat || value.is_natural();
        let equation = Condition::equal(&Poly::variable(name), &Poly::of(value));
        known.push_fact(equation, is_definition.then_some(name));
        Facts(Some(Rc::new(known)))
    }

    fn clone_known(&self) -> Known {
        // Each insertion copies the nodes on its path, so they are kept narrow.
        self.0.as_deref().cloned().unwrap_or_else(|| Known {
            all: List::new(),
            by_variable: HashTrieMap::new_with_degree(8),
            unconstrained: HashTrieSet::new_with_degree(8),
            bounds: Bounds::default(),
        })
    }

    /// Whether interval analysis shows that `0 <= index < length`. It needs no polynomial, which may be too large.
    pub fn bounds_index(&self, index: &Expr, length: usize) -> bool {
        let interval = self.get_bounds().bound_expr(index);
        interval.min >= 0 && interval.max < length as i128
    }

    fn get_bounds(&self) -> Bounds {
        self.0.as_ref().map(|known| known.bounds.clone()).unwrap_or_default()
    }

    /// Whether `fact` defines a variable on which only other definitions depend.
    fn is_unconstrained_definition(&self, fact: &Fact) -> bool {
        fact.defined
            .zip(self.0.as_ref())
            .is_some_and(|(name, known)| known.unconstrained.contains(&name))
    }

    /// The facts inside a binder of `bound`. Those about an outer variable of that name still hold,
    /// but under a name that no program can write.
    pub fn beneath_binder(&self, bound: Symbol) -> Facts {
        let is_mentioned = |name| self.about(name).next().is_some();
        if !is_mentioned(bound) {
            return self.clone();
        }
        let outer = Symbol::new(&format!("outer {bound}")).with_sort(bound.sort());
        let outer = Poly::variable(outer.freshened(is_mentioned));
        let newest_first: Vec<&Rc<Fact>> = self.iter().collect();
        newest_first.into_iter().rev().fold(Facts::default(), |facts, fact| {
            facts.with(fact.condition.substitute(&|name| (name == bound).then(|| outer.clone())))
        })
    }

    /// A counterexample meets every fact.
    pub fn prove(&self, goal: &Condition) -> Verdict {
        match self.prove_nearby(goal) {
            Verdict::Refuted(example) => {
                self.completed(example.shown).map_or(Verdict::Undecided, Verdict::Refuted)
            }
            verdict => verdict,
        }
    }

    /// A quicker [`Facts::prove`] for searches. A counterexample meets the facts that are linked to the
    /// goal, and has no values for the others.
    pub fn prove_nearby(&self, goal: &Condition) -> Verdict {
        if goal.plain_truth() == Some(true)
            || self.get_bounds().decide_condition(goal) == Some(true)
        {
            return Verdict::Valid;
        }
        match self.satisfy(subjects(goal), Some(goal.negated()), Scope::ALL) {
            Outcome::Unsatisfiable => Verdict::Valid,
            _ if self.is_contradictory() => Verdict::Valid,
            Outcome::Satisfied(shown) => {
                Verdict::Refuted(Counterexample { shown, unrelated: Values::new() })
            }
            Outcome::Unknown => Verdict::Undecided,
        }
    }

    pub fn entails(&self, goal: &Condition) -> bool {
        match goal.plain_truth() {
            Some(truth) => truth || self.is_contradictory(),
            None => matches!(self.prove_nearby(goal), Verdict::Valid),
        }
    }

    pub fn entails_equal(&self, left: &Poly, right: &Poly) -> bool {
        left == right || self.entails(&Condition::equal(left, right))
    }

    pub fn entails_at_least(&self, left: &Poly, right: &Poly) -> bool {
        self.entails(&Condition::at_least(left, right))
    }

    /// True only if it is proved that no values meet the facts. Every goal that fails asks this, so it follows only
    /// the nearest [`MAX_NONLINEAR_DEFINITIONS`] of each fact.
    pub fn is_contradictory(&self) -> bool {
        let Some(newest) = self.iter().next() else { return false };
        *newest.is_contradictory.get_or_init(|| self.find_contradiction(Search::Shallow))
    }

    /// [`Facts::is_contradictory`] with all definitions, for an `impossible`.
    pub fn is_unsatisfiable(&self) -> bool {
        self.is_contradictory()
            || self
                .iter()
                .filter(|fact| fact.is_nonlinear_definition())
                .nth(MAX_NONLINEAR_DEFINITIONS)
                .is_some()
                && self.find_contradiction(Search::Deep)
    }

    fn find_contradiction(&self, search: Search) -> bool {
        // Facts that share no variables cannot clash, so only the groups with news need a look.
        let mut covered = BTreeSet::new();
        let mut undecided = 0;
        for fact in self.iter() {
            if let (Search::Shallow, Some(&known)) = (search, fact.is_contradictory.get()) {
                return known;
            }
            if work::is_exhausted() {
                break;
            }
            work::charge(4);
            if fact.defined.is_some()
                || fact.variables.first().is_some_and(|variable| covered.contains(variable))
                || self.only_bounds_a_new_variable(fact)
            {
                continue;
            }
            let scope = Scope { end: fact.position, search };
            match self.satisfy(fact.variables.clone(), Some(fact.condition.clone()), scope) {
                Outcome::Unsatisfiable => return true,
                Outcome::Satisfied(values) => {
                    covered.extend(values.into_keys().flat_map(|it| Poly::atom(it).variables()))
                }
                // The earlier facts of the group, on their own, may be easier to refute.
                Outcome::Unknown if undecided < WIDTHS[0] => undecided += 1,
                Outcome::Unknown => covered.extend(&fact.variables),
            }
        }
        false
    }

    /// Such a fact, like `v > n` for a `v` just received, can always be met by making the variable large.
    fn only_bounds_a_new_variable(&self, fact: &Fact) -> bool {
        let Formula::Natural(poly) = Formula::of(&fact.condition, true) else { return false };
        poly.atoms().all(|atom| {
            matches!(atom, Atom::Variable(_) | Atom::Unknown(_)) && atom.sort() == Sort::Nat
        }) && fact.variables.iter().any(|&variable| {
            poly.isolate(&Atom::Variable(variable)).is_some_and(|(factor, _)| factor > 0)
                && self.about(variable).all(|other| other.position >= fact.position)
        })
    }

    /// Values that meet all the facts, if some can be found.
    pub fn example(&self) -> Option<Counterexample> {
        match self.satisfy(
            self.iter().flat_map(|fact| fact.variables.iter().copied()).collect(),
            None,
            Scope::ALL,
        ) {
            Outcome::Satisfied(values) => self.completed(values),
            _ => None,
        }
    }

    /// `shown` meets the facts that are linked to its variables. Adds values that meet the rest.
    fn completed(&self, shown: Values) -> Option<Counterexample> {
        let mut unrelated = Values::new();
        let (definitions, constraints): (Vec<&Rc<Fact>>, Vec<_>) =
            self.iter().partition(|fact| self.is_unconstrained_definition(fact));
        for fact in constraints {
            let has_value = |name: &Symbol| {
                [&shown, &unrelated]
                    .iter()
                    .any(|values| values.contains_key(&Atom::Variable(*name)))
            };
            if fact.variables.first().is_some_and(has_value) {
                continue;
            }
            match self.satisfy(fact.variables.clone(), Some(fact.condition.clone()), Scope::ALL) {
                Outcome::Satisfied(values) => unrelated.extend(values),
                _ => return None,
            }
        }
        let mut example = Counterexample { shown, unrelated };
        for definition in definitions.into_iter().rev() {
            if let Condition::Compare(_, _, value) = &definition.condition
                && let Some((name, value)) = definition.defined.zip(example.evaluate(value))
            {
                example.unrelated.insert(Atom::Variable(name), value);
            }
        }
        Some(example)
    }

    /// Looks for values that meet `extra`, and the facts in `scope` that bear on `variables`.
    fn satisfy(
        &self,
        variables: BTreeSet<Symbol>,
        extra: Option<Condition>,
        scope: Scope,
    ) -> Outcome {
        if work::is_exhausted() {
            return Outcome::Unknown;
        }
        let with_extra = |facts: &[Condition]| satisfy(&[facts, extra.as_slice()].concat());
        for width in WIDTHS {
            let facts = self.nearest_before(variables.clone(), width + 1, scope);
            match with_extra(&facts) {
                Outcome::Unsatisfiable => return Outcome::Unsatisfiable,
                Outcome::Satisfied(values) if facts.len() <= width => {
                    return Outcome::Satisfied(values);
                }
                Outcome::Satisfied(_) => {}
                // More facts would only be harder. One that has no part in the proof may be in the way.
                Outcome::Unknown => {
                    let is_refuted_by = |fact: &Condition| {
                        matches!(with_extra(std::slice::from_ref(fact)), Outcome::Unsatisfiable)
                    };
                    let is_refuted =
                        facts.len() > 1 && facts.iter().take(WIDTHS[0]).any(is_refuted_by);
                    return if is_refuted { Outcome::Unsatisfiable } else { Outcome::Unknown };
                }
            }
        }
        Outcome::Unknown
    }

    /// Up to `limit` facts that are linked to `variables`, the closest first.
    pub fn nearest(&self, variables: BTreeSet<Symbol>, limit: usize) -> Vec<Condition> {
        self.nearest_before(variables, limit, Scope::ALL)
    }

    fn nearest_before(
        &self,
        mut variables: BTreeSet<Symbol>,
        limit: usize,
        scope: Scope,
    ) -> Vec<Condition> {
        let mut found = Vec::new();
        let mut seen = FxHashSet::default();
        let mut nonlinear_count = 0;
        let mut queue: VecDeque<Symbol> = variables.iter().copied().collect();
        while let Some(variable) = queue.pop_front() {
            for fact in self
                .about(variable)
                .inspect(|_| work::charge(2))
                .filter(|fact| {
                    fact.defined == Some(variable) || !self.is_unconstrained_definition(fact)
                })
                .filter(|fact| fact.position < scope.end && seen.insert(fact.position))
            {
                if found.len() == limit {
                    return found;
                }
                if scope.search == Search::Shallow && fact.is_nonlinear_definition() {
                    nonlinear_count += 1;
                    if nonlinear_count > MAX_NONLINEAR_DEFINITIONS {
                        continue;
                    }
                }
                found.push(fact.condition.clone());
                queue.extend(
                    fact.variables.iter().copied().filter(|&other| variables.insert(other)),
                );
            }
        }
        found
    }

    pub fn mentioning(&self, variable: Symbol) -> impl Iterator<Item = &Condition> {
        self.about(variable).map(|fact| &fact.condition)
    }

    /// Equal for two values only if one is a clone of the other, while both exist.
    pub fn identity(&self) -> usize {
        self.0.as_ref().map_or(0, |known| Rc::as_ptr(known).addr())
    }

    fn iter(&self) -> impl Iterator<Item = &Rc<Fact>> {
        self.0.iter().flat_map(|known| known.all.iter())
    }

    fn about(&self, variable: Symbol) -> impl Iterator<Item = &Rc<Fact>> {
        self.0.as_ref().and_then(|known| known.by_variable.get(&variable)).into_iter().flatten()
    }
}

impl FromIterator<Condition> for Facts {
    fn from_iter<I: IntoIterator<Item = Condition>>(conditions: I) -> Facts {
        conditions.into_iter().fold(Facts::default(), |facts, it| facts.with(it))
    }
}

impl Counterexample {
    pub fn is_empty(&self) -> bool {
        self.shown.is_empty()
    }

    /// Those of the variables that bear on the goal.
    pub fn values(&self) -> impl Iterator<Item = (&Atom, i128)> {
        self.shown.iter().map(|(atom, &value)| (atom, value))
    }

    /// Variables that no fact and no goal mentions are zero.
    pub fn evaluate(&self, poly: &Poly) -> Option<i128> {
        poly.value_under(&|atom| {
            Some(*self.shown.get(atom).or(self.unrelated.get(atom)).unwrap_or(&0))
        })
    }
}
