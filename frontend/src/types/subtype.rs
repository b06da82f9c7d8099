//! Structural subtyping of equi-recursive types, after Gay and Hole. Times must agree exactly here;
//! temporal subtyping is reconstruction's business.
//!
//! The proof is coinductive. Each pair of constructors is assumed, for all values of its variables,
//! while its parts are compared, so every use of a hypothesis is at least one message deeper than the
//! hypothesis itself. With indices and nested parameters the question is undecidable, so the search
//! deepens step by step until it has an answer or its effort runs out.

use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::hypothesis::Hypothesis;
use super::view::with_room;
use super::{Applied, ShapeId, Ty, Types, View};
use crate::arith::work::{self, Allowance};
use crate::arith::{Condition, Counterexample, Facts, Poly, Verdict};
use crate::limits::NESTING;
use crate::symbol::Symbol;
use crate::syntax::Role;

/// Why one type is not known to be a subtype of another.
#[derive(Clone)]
pub(crate) enum Mismatch {
    Differ(Box<Difference>),
    /// The search stopped at this pair.
    Undecided(Ty, Ty),
}

#[derive(Clone)]
pub(crate) struct Difference {
    /// The messages after which the types differ, last first.
    pub path: Vec<Turn>,
    pub reason: Reason,
    pub example: Counterexample,
}

/// A way into a part of a type.
#[derive(Clone, Copy)]
pub(crate) enum Turn {
    Label(Symbol),
    IntoChannel,
    PastChannel,
    Now,
    Number(Symbol),
    Type(Symbol),
}

/// What two types differ in.
#[derive(Clone)]
pub(crate) enum Reason {
    Times(Poly, Poly),
    Indices(Poly, Poly),
    /// One may send it, and the other does not accept it.
    Label(Symbol),
    Proofs {
        given: Condition,
        needed: Condition,
    },
    Potentials(Poly, Poly),
    Messages(Rc<View>, Rc<View>),
}

impl Reason {
    fn shown_by(self, example: Counterexample) -> Mismatch {
        Mismatch::Differ(Box::new(Difference { path: Vec::new(), reason: self, example }))
    }
}

/// Two times or potentials that must be equal, and that still hold unknowns of inference.
pub(crate) struct TimeEquation {
    pub facts: Facts,
    pub difference: Poly,
}

/// Each entry keeps its facts alive, so that their identity is not given to others.
pub(super) type Proved = FxHashMap<(Ty, Ty, usize), Facts>;

pub(super) type Compared = Result<(), Mismatch>;

/// Pairs of types that one comparison may look at.
const EFFORT: usize = 200_000;

impl Types {
    /// On success, the equations between unknown times that the answer rests on.
    pub fn subtype(&self, sub: Ty, sup: Ty, facts: &Facts) -> Result<Vec<TimeEquation>, Mismatch> {
        let key = (sub, sup, facts.identity());
        if sub == sup || self.proved.borrow().contains_key(&key) {
            return Ok(Vec::new());
        }
        let equations = Comparison::run(self, [sub, sup], facts, false)?;
        if equations.is_empty() {
            self.proved.borrow_mut().insert(key, facts.clone());
        }
        Ok(equations)
    }

    /// Checks one direction of an `eqtype`, which may rely on claims only below its first message.
    pub fn verify_claim(&self, sub: Ty, sup: Ty) -> Result<Vec<TimeEquation>, Mismatch> {
        Comparison::run(self, [sub, sup], &Facts::default(), true)
    }
}

/// The facts at one point of a comparison.
#[derive(Clone)]
pub(super) struct Scope {
    pub facts: Facts,
    /// Those that the comparison itself has added.
    pub added: Vec<Condition>,
}

pub(super) struct Comparison<'a> {
    pub types: &'a Types,
    pub outer_facts: &'a Facts,
    pub hypotheses: FxHashMap<(ShapeId, ShapeId), Vec<Hypothesis>>,
    /// The keys of `hypotheses`, in the order of their making.
    trail: Vec<(ShapeId, ShapeId)>,
    equations: Vec<TimeEquation>,
    /// How often each pair of shapes is being unfolded on the current path.
    unfolding: FxHashMap<(ShapeId, ShapeId), usize>,
    pub generalised: FxHashSet<(ShapeId, ShapeId)>,
    /// A difference rests on no hypothesis, so it is remembered for good.
    differences: FxHashMap<(Ty, Ty, usize), (Facts, Mismatch)>,
    /// Every variable of the types that have entered the comparison, and every name that it has made.
    taken_names: FxHashSet<Symbol>,
    /// Types that have entered, and whose variables are yet to join `taken_names`.
    pub entered: Vec<Ty>,
    /// The limit on `unfolding`, and on `detours`.
    pub bound: usize,
    /// How many uses of hypotheses are waiting for comparisons of their own.
    pub detours: usize,
    effort: usize,
    pub allowance: Allowance,
}

impl<'a> Comparison<'a> {
    fn run(
        types: &'a Types,
        roots: [Ty; 2],
        facts: &'a Facts,
        is_claim: bool,
    ) -> Result<Vec<TimeEquation>, Mismatch> {
        let (hypotheses, trail, equations, unfolding, generalised, differences) =
            Default::default();
        let mut this = Comparison {
            types,
            outer_facts: facts,
            hypotheses,
            trail,
            equations,
            unfolding,
            generalised,
            differences,
            taken_names: FxHashSet::default(),
            entered: roots.into(),
            bound: 1,
            detours: 0,
            effort: EFFORT,
            allowance: Allowance::for_task(),
        };
        let scope = Scope { facts: facts.clone(), added: Vec::new() };
        let mut shallowest = None;
        loop {
            this.generalised.clear();
            match this.attempt(|this| this.compare_or_unfold(roots[0], roots[1], &scope, is_claim))
            {
                Ok(()) => return Ok(this.equations),
                Err(undecided @ Mismatch::Undecided(..)) => {
                    shallowest = shallowest.or(Some(undecided))
                }
                Err(difference) => return Err(difference),
            }
            this.bound *= 2;
            if let Some(undecided) =
                shallowest.take_if(|_| this.effort == 0 || this.bound > 4 * NESTING)
            {
                return Err(undecided);
            }
        }
    }

    /// Runs `compare`, and takes back what it assumed if it fails.
    pub fn attempt(&mut self, compare: impl FnOnce(&mut Self) -> Compared) -> Compared {
        let marks = (self.trail.len(), self.equations.len());
        let result = compare(self);
        if result.is_err() {
            for key in self.trail.drain(marks.0..) {
                self.hypotheses.get_mut(&key).and_then(Vec::pop);
            }
            self.equations.truncate(marks.1);
        }
        result
    }

    /// False once the steps are used up, or the work that they really took is too much.
    pub fn spend(&mut self, steps: usize) -> bool {
        work::charge(8 * steps.min(32));
        let is_over = self.allowance.is_spent() || work::is_exhausted();
        self.effort = if is_over { 0 } else { self.effort.saturating_sub(steps) };
        self.effort > 0
    }

    pub fn compare(&mut self, sub: Ty, sup: Ty, scope: &Scope) -> Compared {
        with_room(|| self.compare_or_unfold(sub, sup, scope, false))
    }

    fn compare_or_unfold(
        &mut self,
        sub: Ty,
        sup: Ty,
        scope: &Scope,
        must_unfold: bool,
    ) -> Compared {
        if sub == sup {
            return Ok(());
        }
        let types = self.types;
        if !self.spend(1) || types.depth(sub).max(types.depth(sup)) > 2 * NESTING {
            return Err(Mismatch::Undecided(sub, sup));
        }
        let key = (sub, sup, scope.facts.identity());
        if let Some((_, known)) = self.differences.get(&key) {
            return Err(known.clone());
        }
        let ((early, sub_core), (late, sup_core)) = (types.head(sub), types.head(sup));
        let result = self.same_amount([&early, &late], Reason::Times, scope, (sub, sup)).and_then(
            |()| match (types.constructor(sub_core), types.constructor(sup_core)) {
                (Ok(left), Ok(right)) => {
                    self.constructors(&left, &right, scope, (sub_core, sup_core), must_unfold)
                }
                _ => self.messages(
                    types.view(sub_core),
                    types.view(sup_core),
                    scope,
                    (sub_core, sup_core),
                ),
            },
        );
        if let Err(mismatch @ Mismatch::Differ(difference)) = &result
            && difference.path.len() < 64
        {
            self.differences.insert(key, (scope.facts.clone(), mismatch.clone()));
        }
        result
    }

    fn same_amount(
        &mut self,
        [left, right]: [&Poly; 2],
        reason: fn(Poly, Poly) -> Reason,
        scope: &Scope,
        pair: (Ty, Ty),
    ) -> Compared {
        let difference = left - right;
        if difference.has_unknowns() {
            self.equations.push(TimeEquation { facts: scope.facts.clone(), difference });
            return Ok(());
        }
        let reason = || reason(left.clone(), right.clone());
        self.require(&scope.facts, &Condition::equal(left, right), pair, reason)
    }

    fn require(
        &mut self,
        facts: &Facts,
        goal: &Condition,
        pair: (Ty, Ty),
        reason: impl FnOnce() -> Reason,
    ) -> Compared {
        self.spend(if goal.plain_truth().is_some() { 0 } else { 20 });
        if self.allowance.is_spent() {
            return Err(Mismatch::Undecided(pair.0, pair.1));
        }
        match facts.prove_nearby(goal) {
            Verdict::Valid => Ok(()),
            Verdict::Refuted(example) => Err(reason().shown_by(example)),
            Verdict::Undecided => {
                self.spend(EFFORT / 8);
                Err(Mismatch::Undecided(pair.0, pair.1))
            }
        }
    }

    fn constructors(
        &mut self,
        left: &Applied,
        right: &Applied,
        scope: &Scope,
        pair: (Ty, Ty),
        must_unfold: bool,
    ) -> Compared {
        let key = (left.shape, right.shape);
        let visits = self.unfolding.get(&key).copied().unwrap_or(0);
        if left.shape == right.shape
            && !must_unfold
            && self.attempt(|this| this.arguments(left, right, scope, pair)).is_ok()
            || !must_unfold && self.follows_from_hypothesis(left, right, scope, pair)
            || visits > 0 && self.follows_by_generalising(left, right, scope, pair)
        {
            return Ok(());
        }
        if visits > self.bound {
            return Err(Mismatch::Undecided(pair.0, pair.1));
        }
        self.assume_and_unfold(left, right, scope, pair)
    }

    pub fn assume_and_unfold(
        &mut self,
        left: &Applied,
        right: &Applied,
        scope: &Scope,
        pair: (Ty, Ty),
    ) -> Compared {
        let key = (left.shape, right.shape);
        let hypothesis = Hypothesis {
            left: left.clone(),
            right: right.clone(),
            added: Some(scope.added.clone()),
        };
        self.hypotheses.entry(key).or_default().push(hypothesis);
        self.trail.push(key);
        *self.unfolding.entry(key).or_default() += 1;
        let result =
            self.messages(self.types.view_of(left), self.types.view_of(right), scope, pair);
        *self.unfolding.entry(key).or_default() -= 1;
        result
    }

    /// Two applications of one shape, compared without unfolding it.
    pub fn arguments(
        &mut self,
        left: &Applied,
        right: &Applied,
        scope: &Scope,
        pair: (Ty, Ty),
    ) -> Compared {
        for (a, b) in left.indices.iter().zip(right.indices.iter()).filter(|(a, b)| a != b) {
            let reason = || Reason::Indices(a.clone(), b.clone());
            self.require(&scope.facts, &Condition::equal(a, b), pair, reason)?;
        }
        if left.types != right.types {
            for (position, variance) in self.types.variance(left.shape).iter().enumerate() {
                if variance.covariant {
                    self.compare(left.types[position], right.types[position], scope)?;
                }
                if variance.contravariant {
                    self.compare(right.types[position], left.types[position], scope)?;
                }
            }
        }
        Ok(())
    }

    fn messages(&mut self, sub: View, sup: View, scope: &Scope, pair: (Ty, Ty)) -> Compared {
        let types = self.types;
        let differ = |reason: Reason| Err(reason.shown_by(Counterexample::default()));
        let is_same_kind = std::mem::discriminant(&sub) == std::mem::discriminant(&sup)
            && sub.sender() == sup.sender();
        match (sub, sup) {
            (View::One, View::One) => Ok(()),
            (View::Variable(a), View::Variable(b)) if a == b => Ok(()),
            (View::Choice(sender, sub), View::Choice(_, sup)) if is_same_kind => {
                let (fewer, more) =
                    if sender == Role::Provider { (&sub, &sup) } else { (&sup, &sub) };
                if let Some(label) =
                    fewer.labels().find(|&label| more.after(label, types).is_none())
                {
                    return differ(Reason::Label(label));
                }
                let parts = fewer.labels().filter_map(|it| {
                    Some((Turn::Label(it), sub.after(it, types)?, sup.after(it, types)?))
                });
                self.all(parts, scope)
            }
            (View::Channel(sender, a, a_rest), View::Channel(_, b, b_rest)) if is_same_kind => {
                let (a, b) = if sender == Role::Provider { (a, b) } else { (b, a) };
                self.all([(Turn::IntoChannel, a, b), (Turn::PastChannel, a_rest, b_rest)], scope)
            }
            (View::Now(_, a), View::Now(_, b)) if is_same_kind => {
                self.all([(Turn::Now, a, b)], scope)
            }
            (View::Number(_, a), View::Number(_, b))
                if is_same_kind && a.name.sort() == b.name.sort() =>
            {
                let name = self.fresh_name(a.name);
                let (a, b) = (
                    a.with_index(Poly::variable(name), types),
                    b.with_index(Poly::variable(name), types),
                );
                self.all([(Turn::Number(name), a, b)], scope)
            }
            (View::Type(_, a), View::Type(_, b)) if is_same_kind => {
                let name = self.fresh_name(a.name);
                let (a, b) = (
                    a.with_type(types.variable(name), types),
                    b.with_type(types.variable(name), types),
                );
                self.all([(Turn::Type(name), a, b)], scope)
            }
            (View::Constraint(sender, a, a_rest), View::Constraint(_, b, b_rest))
                if is_same_kind =>
            {
                let (given, needed) = if sender == Role::Provider { (a, b) } else { (b, a) };
                let mut inner =
                    Scope { facts: scope.facts.with(given.clone()), added: scope.added.clone() };
                self.require(&inner.facts, &needed, pair, || Reason::Proofs {
                    given: given.clone(),
                    needed: needed.clone(),
                })?;
                self.spend(20 + inner.added.len());
                inner.added.push(given);
                if a_rest == b_rest || inner.facts.is_contradictory() {
                    Ok(())
                } else {
                    self.compare(a_rest, b_rest, &inner)
                }
            }
            (View::Potential(_, a, a_rest), View::Potential(_, b, b_rest)) if is_same_kind => {
                self.same_amount([&a, &b], Reason::Potentials, scope, pair)?;
                self.compare(a_rest, b_rest, scope)
            }
            (sub, sup) => differ(Reason::Messages(sub.into(), sup.into())),
        }
    }

    /// Goes on past an undecided part, since a later one may show a real difference.
    fn all(&mut self, parts: impl IntoIterator<Item = (Turn, Ty, Ty)>, scope: &Scope) -> Compared {
        let mut result = Ok(());
        for (turn, sub, sup) in parts {
            match self.compare(sub, sup, scope) {
                Ok(()) => {}
                Err(Mismatch::Differ(mut difference)) => {
                    difference.path.push(turn);
                    return Err(Mismatch::Differ(difference));
                }
                undecided => result = result.and(undecided),
            }
        }
        result
    }

    /// A name that occurs nowhere in the comparison or its facts.
    pub fn fresh_name(&mut self, like: Symbol) -> Symbol {
        let free = self.types.free_variables(self.entered.drain(..));
        let taken = &mut self.taken_names;
        taken.extend(free.types.into_iter().chain(free.indices));
        let name = like.freshened(|name| {
            taken.contains(&name) || self.outer_facts.mentioning(name).next().is_some()
        });
        taken.insert(name);
        name
    }
}
