//! The bounds of some definitions at a few values of their indices, with an unknown for the time of each
//! hole at each. Whatever meets the bounds everywhere meets these, so a least time here is a lower bound.

use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

use super::applied;
use crate::arith::{Atom, Condition, Poly};
use crate::infer::fraction::power_in;
use crate::infer::groups::Member;
use crate::infer::holes::monomials;
use crate::infer::linear::{Point, System, TOLERANCE};
use crate::reconstruct::Bound;
use crate::symbol::Symbol;

pub(super) struct Samples<'a> {
    /// The first is the one that does not fit. Each has the indices that bear on its times.
    members: Vec<(&'a Member, BTreeSet<Symbol>)>,
    /// The arguments that bear on a time: a hole, and a position in its scope.
    arguments: BTreeSet<(u32, u32)>,
}

/// The bounds at some points, and the unknown for each hole at each list of arguments.
struct Sampled {
    system: System,
    times: BTreeMap<(u32, Vec<i128>), u32>,
}

/// The times of a hole as one of its indices counts up.
pub(super) struct Ray {
    /// A position in the scope of the hole.
    pub index: usize,
    pub first: i128,
    pub others: Vec<(usize, i128)>,
    /// The times when the sum of all is least. Where one can be traded for another, [`Ray::least`] is less.
    pub together: Vec<i128>,
    unknowns: Vec<u32>,
    sampled: Rc<Sampled>,
}

/// The most that the indices of a point sum to, where it has one, two or three of them.
const REACH: [usize; 3] = [12, 9, 7];
/// The same for a first look, at any number of indices.
pub(super) const NEAR: usize = 2;
const MAX_FACTS: usize = 64;
const MAX_ROWS: usize = 1500;

impl<'a> Samples<'a> {
    /// An index bears on a time if it is tested, is part of a delay, or is passed on as one that does.
    pub fn of(members: &'a [Member]) -> Samples<'a> {
        let direct = |member: &'a Member| {
            let mut indices = BTreeSet::new();
            for bound in &member.requirements.bounds {
                bound.gap.retaining(|it| applied(it).is_none()).collect_variables(&mut indices);
                indices.extend(facts(member, bound).iter().flat_map(Condition::variables));
            }
            (member, indices)
        };
        let mut samples =
            Samples { members: members.iter().map(direct).collect(), arguments: BTreeSet::new() };
        loop {
            let mut has_grown = false;
            for (member, indices) in &mut samples.members {
                for (hole, at, variables) in passed(member) {
                    if !variables.is_disjoint(indices) || samples.arguments.contains(&(hole, at)) {
                        has_grown |= samples.arguments.insert((hole, at));
                        variables.into_iter().for_each(|it| has_grown |= indices.insert(it));
                    }
                }
            }
            if !has_grown {
                return samples;
            }
        }
    }

    /// The indices of the first member that it does not pass to `hole`.
    pub fn hidden_from(&self, hole: u32) -> Vec<Symbol> {
        let Some((member, indices)) = self.members.first() else { return Vec::new() };
        let given: BTreeSet<Symbol> =
            passed(member).filter(|it| it.0 == hole).flat_map(|it| it.2).collect();
        indices.difference(&given).copied().collect()
    }

    pub fn has_callees(&self) -> bool {
        self.members.len() > 1
    }

    /// How far the samples can go. `None` if there are too many indices to go beyond [`NEAR`].
    pub fn reach(&self) -> Option<usize> {
        let in_scope = |(member, indices): &(&Member, BTreeSet<Symbol>)| {
            let scopes = member.requirements.moments.iter();
            scopes.map(|scope| scope.iter().filter(|it| indices.contains(it)).count()).max()
        };
        REACH.get(self.members.iter().filter_map(in_scope).max()?.saturating_sub(1)).copied()
    }

    /// The least time of `hole`, at its least arguments, if the first member had only this value of `index`.
    pub fn least_with(&self, hole: u32, fixed: (Symbol, i128), reach: usize) -> Option<i128> {
        let sampled = self.sample(reach, Some(fixed))?;
        let (_, &unknown) = sampled.times.iter().find(|((it, _), _)| *it == hole)?;
        sampled.least(unknown)
    }

    /// `None` if no times at all meet the samples.
    pub fn rays(&self, hole: u32, scope: usize) -> Option<Vec<Ray>> {
        let reach = self.reach()?;
        self.sample(NEAR, None).filter(|it| it.system.is_feasible())?;
        let sampled = Rc::new(self.sample(reach, None)?);
        let all: BTreeSet<u32> = sampled.times.values().copied().collect();
        let point = sampled.system.minimise(&Vec::from_iter(all), &Point::default())?;
        let indices: Vec<usize> =
            (0..scope).filter(|&at| self.arguments.contains(&(hole, at as u32))).collect();
        let ray = |along: usize, others: i128| {
            let unknown_at = |value: i128| {
                let arguments = indices.iter().map(|&at| if at == along { value } else { others });
                sampled.times.get(&(hole, arguments.collect())).copied()
            };
            let first = (0..=reach as i128).find(|&it| unknown_at(it).is_some())?;
            // A call with a greater index reaches one beyond the samples, where nothing bounds it.
            let last = reach as i128 - others * (indices.len() as i128 - 1);
            let unknowns: Vec<u32> = (first..=last).map_while(unknown_at).collect();
            Some(Ray {
                index: along,
                first,
                others: indices.iter().filter(|&&at| at != along).map(|&at| (at, others)).collect(),
                together: unknowns.iter().map(|it| rounded_up(&point, *it)).collect(),
                unknowns,
                sampled: sampled.clone(),
            })
        };
        let others = 0..=i128::from(indices.len() > 1);
        Some(
            others
                .flat_map(|others| indices.iter().filter_map(move |&at| ray(at, others)))
                .collect(),
        )
    }

    /// At all points whose indices sum to `reach` at most, apart from one of the first member's that
    /// may be `fixed`. `None` if they plainly cannot be met, or are too many.
    fn sample(&self, reach: usize, mut fixed: Option<(Symbol, i128)>) -> Option<Sampled> {
        let mut sampled = Sampled { system: System::new(0), times: BTreeMap::new() };
        let mut rows = 0;
        for (member, indices) in &self.members {
            let fixed = fixed.take();
            let mut moments = BTreeMap::new();
            for bound in &member.requirements.bounds {
                let (facts, scopes) = (facts(member, bound), &member.requirements.moments);
                let mut free = bound.gap.variables();
                free.extend(facts.iter().flat_map(Condition::variables));
                free.extend(scopes[bound.later].iter().chain(&scopes[bound.earlier]));
                free.retain(|it| indices.contains(it) && fixed.is_none_or(|(name, _)| name != *it));

                for point in monomials(free.into_iter(), reach) {
                    let value_of = |name: Symbol| match fixed {
                        Some((fixed, value)) if fixed == name => value,
                        _ => power_in(&point, name),
                    };
                    if facts.iter().any(|fact| fact.evaluate(&value_of) != Some(true)) {
                        continue;
                    }
                    let [later, earlier] = [bound.later, bound.earlier].map(|moment| {
                        let key: Vec<i128> =
                            scopes[moment].iter().map(|&it| value_of(it)).collect();
                        let new = || sampled.system.new_unknown(false);
                        let unknown = *moments.entry((moment, key)).or_insert_with(new);
                        if moment == 0 { Poly::ZERO } else { Poly::atom(Atom::Unknown(unknown)) }
                    });
                    let gap = self.gap_at(&bound.gap, &value_of, &mut sampled)?;
                    sampled.system.require(&(&later - &earlier) - &gap, bound.is_exact)?;
                    rows += 1;
                    (rows <= MAX_ROWS).then_some(())?;
                }
            }
        }
        Some(sampled)
    }

    fn gap_at(
        &self,
        gap: &Poly,
        value_of: &dyn Fn(Symbol) -> i128,
        Sampled { system, times }: &mut Sampled,
    ) -> Option<Poly> {
        let mut sum = Poly::constant(gap.retaining(|it| applied(it).is_none()).evaluate(value_of)?);
        for (monomial, coefficient) in gap.terms() {
            let Some((hole, argument)) = applied(monomial) else { continue };
            let positions = self.arguments.range((hole, 0)..(hole + 1, 0));
            let arguments = positions.map(|&(_, at)| argument(at).evaluate(value_of));
            let key = (hole, arguments.collect::<Option<_>>()?);
            let unknown = *times.entry(key).or_insert_with(|| system.new_unknown(false));
            sum = &sum + &Poly::atom(Atom::Unknown(unknown)).times(*coefficient);
        }
        Some(sum)
    }
}

/// All that is known at `bound`.
pub(super) fn facts(member: &Member, bound: &Bound) -> Vec<Condition> {
    let mut indices = bound.gap.variables();
    indices.extend(member.requirements.moments.iter().flatten());
    bound.facts.nearest(indices, MAX_FACTS)
}

/// Each argument that `member` gives a hole: the hole, a position in its scope, and the indices in it.
fn passed(member: &Member) -> impl Iterator<Item = (u32, u32, BTreeSet<Symbol>)> {
    let terms = member.requirements.bounds.iter().flat_map(|bound| bound.gap.terms());
    terms.flat_map(|(monomial, _)| {
        let divisions = monomial.iter().filter_map(Atom::division);
        let tags: BTreeSet<u32> = divisions.flat_map(|it| it.dividend.unknowns()).collect();
        let applied = applied(monomial);
        tags.into_iter().filter_map(move |at| {
            applied.as_ref().map(|(hole, argument)| (*hole, at, argument(at).variables()))
        })
    })
}

fn rounded_up(point: &Point, unknown: u32) -> i128 {
    point.get(&unknown).map_or(0, |value| (value - TOLERANCE).ceil() as i128)
}

impl Sampled {
    fn least(&self, unknown: u32) -> Option<i128> {
        Some(rounded_up(&self.system.minimise(&[unknown], &Point::default())?, unknown))
    }
}

impl Ray {
    pub fn least(&self) -> Option<Vec<i128>> {
        self.unknowns.iter().map(|&unknown| self.sampled.least(unknown)).collect()
    }

    /// Whether none of the times can be above the `least` ones.
    pub fn is_forced(&self, least: &[i128]) -> bool {
        let sum = Poly::total(self.unknowns.iter().map(|&it| Poly::atom(Atom::Unknown(it))));
        let mut system = self.sampled.system.clone();
        system.require(sum.plus(-1 - least.iter().sum::<i128>()), false).is_none()
            || !system.is_feasible()
    }
}
