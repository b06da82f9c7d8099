//! Closes a coinductive comparison: finds the goal to be an instance of an `eqtype`, of a pair that is
//! already assumed, or of a more general pair that can be proved on the spot.
//!
//! Matching only guesses the instance. `instance_holds` then checks it, and is all that soundness needs.

use std::collections::BTreeMap;

use super::subtype::{Compared, Comparison, Mismatch, Scope};
use super::{Applied, Node, Substitution, Ty, Types};
use crate::arith::work::{self, Allowance};
use crate::arith::{Atom, Condition, Poly};
use crate::symbol::Symbol;
use crate::syntax::{Operator, Relation, Sort};

/// `left <= right`, for all values of the variables that meet the facts.
#[derive(Clone)]
pub(super) struct Hypothesis {
    pub left: Applied,
    pub right: Applied,
    /// The facts beyond those that the comparison began with. An `eqtype` has not even those.
    pub added: Option<Vec<Condition>>,
}

/// Only this many of the latest assumptions about a pair of shapes are tried.
const RECENT: usize = 24;

impl Types {
    pub(super) fn claim(&mut self, sub: Ty, sup: Ty) {
        if let (Ok(left), Ok(right)) =
            (self.constructor(self.head(sub).1), self.constructor(self.head(sup).1))
        {
            self.claims.entry((left.shape, right.shape)).or_default().push(Hypothesis {
                left,
                right,
                added: None,
            });
        }
    }

    /// Binds the type variables of `pattern`, and gathers equations for its index variables.
    fn match_pattern(&self, pattern: &Applied, goal: &Applied, found: &mut Match) {
        found.equations.extend(pattern.indices.iter().cloned().zip(goal.indices.iter().cloned()));
        for (&pattern, &goal) in pattern.types.iter().zip(goal.types.iter()) {
            self.match_type(pattern, goal, found);
        }
    }

    fn match_type(&self, pattern: Ty, goal: Ty, found: &mut Match) {
        found.steps += 1;
        match (self.node(pattern), self.node(goal)) {
            _ if found.steps > 200 => {}
            (Node::Variable(name), _) => drop(found.types.entry(name).or_insert(goal)),
            (Node::Next(a, pattern), Node::Next(b, goal)) => {
                found.equations.push((a, b));
                self.match_type(pattern, goal, found);
            }
            (Node::Apply(pattern), Node::Apply(goal)) if pattern.shape == goal.shape => {
                self.match_pattern(&pattern, &goal, found)
            }
            _ => {}
        }
    }

    fn substitute_arguments(&self, applied: &Applied, values: &Substitution) -> Applied {
        let types = applied.types.iter().map(|&ty| self.substitute(ty, values)).collect();
        Applied {
            shape: applied.shape,
            types,
            indices: applied.indices.iter().map(|it| values.poly(it)).collect(),
        }
    }
}

#[derive(Default)]
struct Match {
    types: BTreeMap<Symbol, Ty>,
    /// A pattern, and what it should equal.
    equations: Vec<(Poly, Poly)>,
    steps: usize,
}

impl Match {
    /// Solves for one pattern variable at a time. Those that stay free stand for themselves.
    fn solve(mut self, facts: &[Condition], allowance: Allowance) -> Substitution {
        for fact in facts {
            if let Condition::Compare(Relation::Equal, left, right) = fact {
                self.equations.push((left - right, Poly::ZERO));
            }
        }
        // The goal may use the pattern's own names, so the two are kept apart while solving.
        let apart = |name: Symbol| Symbol::new(&format!("{name} ")).with_sort(name.sort());
        let mut values: BTreeMap<Symbol, Poly> = BTreeMap::new();
        for (pattern, _) in &self.equations {
            values.extend(
                pattern.variables().into_iter().map(|name| (name, Poly::variable(apart(name)))),
            );
        }
        let mut open: BTreeMap<Symbol, Symbol> =
            values.keys().map(|&name| (apart(name), name)).collect();
        let mut equations: Vec<Poly> = self
            .equations
            .iter()
            .map(|(pattern, goal)| &pattern.substitute(&|name| values.get(&name).cloned()) - goal)
            .collect();
        while !allowance.is_spent() {
            let options = equations.iter().flat_map(|equation| {
                let unknowns: Vec<Symbol> =
                    equation.variables().into_iter().filter(|it| open.contains_key(it)).collect();
                let count = unknowns.len();
                unknowns.into_iter().filter_map(move |name| {
                    Some((count, name, equation.isolate(&Atom::Variable(name))?))
                })
            });
            let Some((_, name, (factor, rest))) =
                options.min_by_key(|(count, _, (factor, _))| (*count, factor.abs()))
            else {
                break;
            };
            let value =
                rest.times(-factor.signum()).apply(Operator::Divide, &Poly::constant(factor.abs()));
            for poly in equations.iter_mut().chain(values.values_mut()) {
                *poly = poly.substitute(&|other| (other == name).then(|| value.clone()));
            }
            open.remove(&name);
        }
        let close = |value: Poly| {
            value.substitute(&|name| open.get(&name).map(|&original| Poly::variable(original)))
        };
        let indices = values.into_iter().map(|(name, value)| (name, close(value)));
        Substitution {
            types: self.types.into_iter().collect(),
            indices: indices.filter(|(name, value)| *value != Poly::variable(*name)).collect(),
        }
    }
}

impl Comparison<'_> {
    pub(super) fn follows_from_hypothesis(
        &mut self,
        left: &Applied,
        right: &Applied,
        scope: &Scope,
        pair: (Ty, Ty),
    ) -> bool {
        let key = (left.shape, right.shape);
        let assumed = self.hypotheses.get(&key).map_or(&[][..], Vec::as_slice);
        let is_same = |it: &Hypothesis| {
            it.left == *left
                && it.right == *right
                && it.added.as_ref().is_some_and(|it| scope.added.starts_with(it))
        };
        if assumed.iter().any(is_same) {
            return true;
        }
        let claims = self.types.claims.get(&key).into_iter().flatten();
        let candidates: Vec<Hypothesis> =
            claims.chain(assumed.iter().rev().take(RECENT)).cloned().collect();
        work::charge(candidates.iter().map(|it| 4 + it.added.as_ref().map_or(0, Vec::len)).sum());
        self.spend(assumed.len() / 16);
        candidates.iter().any(|hypothesis| self.is_instance(hypothesis, left, right, scope, pair))
    }

    fn is_instance(
        &mut self,
        hypothesis: &Hypothesis,
        left: &Applied,
        right: &Applied,
        scope: &Scope,
        pair: (Ty, Ty),
    ) -> bool {
        let mut tried = None;
        for sides in [
            [(&hypothesis.left, left), (&hypothesis.right, right)],
            [(&hypothesis.right, right), (&hypothesis.left, left)],
        ] {
            let mut found = Match::default();
            sides
                .into_iter()
                .for_each(|(pattern, goal)| self.types.match_pattern(pattern, goal, &mut found));
            if !self.spend(2 + found.steps + 4 * found.equations.len())
                || tried.replace(found.types.clone()).as_ref() == Some(&found.types)
            {
                return false;
            }
            let values =
                found.solve(hypothesis.added.as_deref().unwrap_or_default(), self.allowance);
            if self
                .attempt(|this| {
                    this.instance_holds(hypothesis, &values, [left, right], scope, pair)
                })
                .is_ok()
            {
                return true;
            }
        }
        false
    }

    /// `goal[0] <= left[values] <= right[values] <= goal[1]`, where the middle is the hypothesis.
    fn instance_holds(
        &mut self,
        hypothesis: &Hypothesis,
        values: &Substitution,
        goal: [&Applied; 2],
        scope: &Scope,
        pair: (Ty, Ty),
    ) -> Compared {
        let undecided = Err(Mismatch::Undecided(pair.0, pair.1));
        let left = self.types.substitute_arguments(&hypothesis.left, values);
        let right = self.types.substitute_arguments(&hypothesis.right, values);
        // A detour on both sides at once is rarely the way, and doubles the search.
        let detours =
            usize::from(left.types != goal[0].types) + usize::from(right.types != goal[1].types);
        if detours > 0 && (self.detours >= self.bound || detours > 1 && hypothesis.added.is_some())
        {
            return undecided;
        }
        let mut premises: Vec<Condition> = values
            .indices
            .iter()
            .flat_map(|(name, value)| within_sort(name.sort(), value))
            .collect();
        if let Some(added) = &hypothesis.added {
            // Outer facts that `values` leaves alone hold throughout the comparison.
            let outer =
                values.indices.iter().flat_map(|(name, _)| self.outer_facts.mentioning(*name));
            premises.extend(added.iter().chain(outer).map(|fact| values.condition(fact)));
        }
        if !premises.iter().all(|premise| self.spend(10) && scope.facts.entails(premise)) {
            return undecided;
        }
        if detours > 0 {
            // A variable of an `eqtype` that the match gave no value comes in with these.
            self.entered.extend(left.types.iter().chain(right.types.iter()));
        }
        self.detours += 1;
        let result = self
            .arguments(goal[0], &left, scope, pair)
            .and_then(|()| self.arguments(&right, goal[1], scope, pair));
        self.detours -= 1;
        result
    }

    /// When a pair of shapes comes round again with other arguments, tries to prove it for all of them.
    pub(super) fn follows_by_generalising(
        &mut self,
        left: &Applied,
        right: &Applied,
        scope: &Scope,
        pair: (Ty, Ty),
    ) -> bool {
        if !self.generalised.insert((left.shape, right.shape)) {
            return false;
        }
        let mut tried = Vec::new();
        for keep_types in [false, true] {
            for sharing in [
                Sharing::Variables,
                Sharing::Positions,
                Sharing::Offsets,
                Sharing::Equals,
                Sharing::Nothing,
            ] {
                if self.allowance.is_spent() {
                    return false;
                }
                let (general, names) = self.generalise([left, right], keep_types, sharing);
                if tried.contains(&general) {
                    continue;
                }
                tried.push(general.clone());
                let fresh = Substitution {
                    types: (0..left.types.len().max(right.types.len()))
                        .map(|at| {
                            (
                                placeholder(at),
                                self.types.variable(self.fresh_name(Symbol::new("a"))),
                            )
                        })
                        .collect(),
                    indices: names
                        .into_iter()
                        .map(|name| {
                            let fresh = self.fresh_name(Symbol::new("n").with_sort(name.sort()));
                            (name, Poly::variable(fresh))
                        })
                        .collect(),
                };
                let [sub, sup] = general.map(|side| self.types.substitute_arguments(&side, &fresh));
                let proof = |this: &mut Self| {
                    this.assume_and_unfold(&sub, &sup, scope, pair)?;
                    let hypothesis =
                        Hypothesis { left: sub, right: sup, added: Some(scope.added.clone()) };
                    let applies = this.is_instance(&hypothesis, left, right, scope, pair);
                    if applies { Ok(()) } else { Err(Mismatch::Undecided(pair.0, pair.1)) }
                };
                if self.attempt(proof).is_ok() {
                    return true;
                }
            }
        }
        false
    }

    /// The two sides with placeholders in their arguments, and those that are indices.
    fn generalise(
        &self,
        sides: [&Applied; 2],
        keep_types: bool,
        sharing: Sharing,
    ) -> ([Applied; 2], Vec<Symbol>) {
        let all: Vec<&Poly> = sides.iter().flat_map(|side| side.indices.iter()).collect();
        work::charge(all.len() * (sides[0].size() + sides[1].size()));
        // Where no index can be negative, neither can a placeholder, and a proof may rely on that.
        let may_be_negative = |side: &&Applied| {
            let parameters = &self.types.shape(side.shape).index_parameters;
            parameters.iter().any(|name| matches!(name.sort(), Sort::Int | Sort::Float))
        };
        let sort = if sides.iter().any(may_be_negative) { Sort::Int } else { Sort::Nat };
        let index_placeholder = |position| placeholder(position).with_sort(sort);
        let mut keys: Vec<Poly> = Vec::new();
        let mut variable_for = |key: Poly, is_shared: bool| {
            let position =
                keys.iter().position(|known| is_shared && *known == key).unwrap_or_else(|| {
                    keys.push(key);
                    keys.len() - 1
                });
            Poly::variable(index_placeholder(position))
        };
        let general = sides.map(|side| {
            let indices = side.indices.iter().enumerate().map(|(position, index)| match sharing {
                Sharing::Positions => {
                    let facing = sides.iter().filter_map(|side| side.indices.get(position));
                    let least = facing
                        .filter(|it| it.without_constant() == index.without_constant())
                        .map(Poly::constant_term)
                        .min();
                    let key = index.without_constant().plus(position as i128);
                    variable_for(key, true).plus(index.constant_term() - least.unwrap_or(0))
                }
                Sharing::Variables => {
                    let names: BTreeMap<_, _> = index
                        .variables()
                        .into_iter()
                        .map(|it| (it, variable_for(Poly::variable(it), true)))
                        .collect();
                    index.substitute(&|name| names.get(&name).cloned())
                }
                Sharing::Offsets => {
                    let base = index.without_constant();
                    let least = all
                        .iter()
                        .filter(|it| it.without_constant() == base)
                        .map(|it| it.constant_term())
                        .min();
                    variable_for(base, true).plus(index.constant_term() - least.unwrap_or(0))
                }
                Sharing::Equals | Sharing::Nothing => {
                    variable_for(index.clone(), sharing == Sharing::Equals)
                }
            });
            let types = side.types.iter().enumerate().map(|(at, &ty)| {
                if keep_types { ty } else { self.types.variable(placeholder(at)) }
            });
            Applied { shape: side.shape, indices: indices.collect(), types: types.collect() }
        });
        (general, (0..keys.len()).map(index_placeholder).collect())
    }
}

/// Which relations between index arguments survive a generalisation.
#[derive(Clone, Copy, PartialEq)]
enum Sharing {
    /// All of them: only the facts about their variables are dropped.
    Variables,
    /// Constant differences between arguments in the same position.
    Positions,
    /// All constant differences.
    Offsets,
    Equals,
    Nothing,
}

/// What must hold of `value` for it to stand for a variable of this sort.
fn within_sort(sort: Sort, value: &Poly) -> impl Iterator<Item = Condition> {
    let from_below =
        matches!(sort, Sort::Nat | Sort::Bool).then(|| Condition::at_least(value, &Poly::ZERO));
    from_below
        .into_iter()
        .chain((sort == Sort::Bool).then(|| Condition::at_least(&Poly::constant(1), value)))
}

/// A name that no program can write.
fn placeholder(position: usize) -> Symbol {
    Symbol::new(&format!("#{position}"))
}
