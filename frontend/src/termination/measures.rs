//! What might shrink: expressions in the parameters of each routine, and the messages left on its channels.

use std::collections::{BTreeMap, BTreeSet};

use super::calls::{Call, Routine};
use super::size_change::{Change, Descent};
use crate::arith::{Condition, Formula, Poly};
use crate::syntax::Sort;

pub(super) struct Measures<'a> {
    routines: &'a [Routine],
    of: BTreeMap<usize, Vec<Poly>>,
}

const MAX_MEASURES: usize = 24;
/// Over how many calls a measure is carried back to a caller that does not test it.
const ROUNDS: usize = 4;
const MAX_FACTS: usize = 32;
/// Any constant would do as the least value of a measure. Every test that can be written is above this one.
const FLOOR: i128 = -(1 << 64);

impl<'a> Measures<'a> {
    /// Each `nat`, whatever a condition keeps from getting negative, and the sum of the `nat`s.
    pub fn of(routines: &'a [Routine], calls: &[Call]) -> Measures<'a> {
        let mut measures = Measures { routines, of: BTreeMap::new() };
        for own in calls.chunk_by(|a, b| a.caller == b.caller) {
            let caller = own[0].caller;
            let naturals = routines[caller].parameters.iter().filter(|it| it.sort() == Sort::Nat);
            let naturals: Vec<Poly> = naturals.map(|&name| Poly::variable(name)).collect();
            let mut tested = Vec::new();
            let conditions = own.iter().flat_map(|call| &call.known.conditions);
            conditions.for_each(|it| bounded_by(Formula::of(it, true), &mut tested));
            let candidates =
                naturals.iter().cloned().chain(tested).chain([Poly::total(naturals.clone())]);
            candidates.for_each(|it| measures.add(caller, it));
        }
        for _ in 0..ROUNDS {
            for call in calls.iter().rev().filter(|call| call.caller != call.callee) {
                let linear = measures.after(call).into_iter().filter(|it| it.degree() == 1);
                linear.for_each(|it| measures.add(call.caller, it));
            }
        }
        measures
    }

    fn add(&mut self, routine: usize, measure: Poly) {
        let (known, variables) = (self.of.entry(routine).or_default(), measure.variables());
        // A second offset lets one call add what the next takes away again, and more.
        let offsets = known.iter().filter(|it| it.terms() == measure.terms()).count();
        if !variables.is_empty()
            && self.routines[routine].has_all(variables)
            && known.len() < MAX_MEASURES
            && offsets < 2
            && !known.contains(&measure)
        {
            known.push(measure);
        }
    }

    fn at(&self, routine: usize) -> &[Poly] {
        self.of.get(&routine).map_or(&[], Vec::as_slice)
    }

    /// The measures of the callee, in the terms of the caller.
    fn after(&self, call: &Call) -> Vec<Poly> {
        let argument = |name| call.argument(&self.routines[call.callee], name);
        self.at(call.callee).iter().map(|measure| measure.substitute(&argument)).collect()
    }

    /// The channels of a routine are numbered after its measures.
    pub fn change(&self, call: &Call) -> Change {
        let (before, after, facts) = (self.at(call.caller), self.after(call), &call.known.facts);
        let mut change = Change::default();
        for (from, old) in before.iter().enumerate() {
            let is_bounded =
                facts.entails_at_least(&old.without_constant(), &Poly::constant(FLOOR));
            let mut linked: BTreeSet<_> = old.variables();
            linked.extend(
                facts.nearest(old.variables(), MAX_FACTS).iter().flat_map(Condition::variables),
            );
            for (to, new) in after.iter().enumerate() {
                let is_related =
                    new.as_constant().is_some() || !new.variables().is_disjoint(&linked);
                if is_related && facts.entails_at_least(old, new) {
                    let is_strict = facts.entails_at_least(old, &new.plus(1));
                    change.add(from, to, Descent { is_strict, is_bounded });
                }
            }
        }
        for (to, thread) in
            call.channels.iter().enumerate().filter_map(|(to, it)| Some((to, (*it)?)))
        {
            let shrinks = thread.has_received
                && self.routines[call.caller].channels[thread.position].is_finite;
            let descent = Descent { is_strict: shrinks, is_bounded: shrinks };
            change.add(before.len() + thread.position, after.len() + to, descent);
        }
        change
    }
}

/// What `formula` may say is not negative, without its constant.
fn bounded_by(formula: Formula, found: &mut Vec<Poly>) {
    match formula {
        Formula::Natural(poly) => found.push(poly.without_constant()),
        Formula::All(parts) | Formula::Any(parts) => {
            parts.into_iter().for_each(|it| bounded_by(it, found))
        }
        Formula::Zero(_) => {}
    }
}
