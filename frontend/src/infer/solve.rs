//! The least times that meet the bounds of a group.

use std::collections::BTreeSet;

use super::HIGHEST_DEGREE;
use super::encode::{Form, for_all_indices};
use super::fraction::Fraction;
use super::groups::Group;
use super::holes::Holes;
use super::linear::{Least, Point, System};
use crate::arith::{Atom, Poly};

/// One for each hole of a group.
pub(super) type Times = Vec<Fraction>;

impl Group<'_> {
    /// The least times that meet the `kept` bounds: higher degrees count first, and then earlier holes.
    pub fn solve(
        &self,
        holes: &Holes,
        kept: Option<&[Vec<bool>]>,
        spares_callees: bool,
    ) -> Option<Times> {
        (0..=HIGHEST_DEGREE).find_map(|degree| {
            let system =
                for_all_indices(self, holes, Form { level: degree, kept, ..Form::WIDEST })?;
            let ranks = self.ranks(degree);
            match system.least(&ranks) {
                Least::Infeasible => None,
                Least::Exact(point) => self.times(&point),
                Least::Rounded(point) => {
                    let rounded = point.and_then(|point| self.times(&point));
                    let better = || self.sparing_callees(system, &ranks, holes, rounded.as_ref());
                    spares_callees.then(better).flatten().or(rounded)
                }
            }
        })
    }

    /// The least solution in fractions, with each coefficient rounded up. It need not meet the bounds.
    pub fn rounded_up(&self, holes: &Holes, kept: &[Vec<bool>]) -> Option<Times> {
        let system = for_all_indices(self, holes, Form { kept: Some(kept), ..Form::WIDEST })?;
        let mut point = system.least_fractions(&self.ranks(HIGHEST_DEGREE))?;
        point.values_mut().for_each(|value| *value = value.ceil());
        self.times(&point)
    }

    /// The unknowns of each degree, the highest first.
    fn ranks(&self, degree: usize) -> Vec<Vec<u32>> {
        let mut ranks = vec![Vec::new(); degree + 1];
        let terms = self.holes.iter().flat_map(|hole| &hole.terms);
        for (unknown, term) in terms.filter(|(_, term)| term.degree() <= degree) {
            ranks[degree - term.degree()].push(*unknown);
        }
        ranks
    }

    fn times(&self, point: &Point) -> Option<Times> {
        self.holes.iter().map(|hole| hole.value(point)).collect()
    }

    /// Rounding can make a caller's coefficients whole by slowing down what it calls. Then, or if it
    /// found nothing, these are times that leave the callees alone: whole ones, or else the fractions.
    fn sparing_callees(
        &self,
        mut system: System,
        ranks: &[Vec<u32>],
        holes: &Holes,
        rounded: Option<&Times>,
    ) -> Option<Times> {
        let point = system.least_fractions(ranks)?;
        let least = self.times(&point)?;
        if let Some(rounded) = rounded {
            let settled = self.settled(&least, holes);
            if settled.iter().all(|&at| rounded[at] == least[at]) {
                return None;
            }
            for (unknown, _) in settled.iter().flat_map(|&at| &self.holes[at].terms) {
                let value = point.get(unknown).map_or(0, |value| value.round() as i128);
                system.require(Poly::atom(Atom::Unknown(*unknown)).plus(-value), true)?;
            }
            if let Least::Exact(point) | Least::Rounded(Some(point)) = system.least(ranks) {
                return self.times(&point);
            }
        }
        least.iter().all(Fraction::has_whole_values).then_some(least)
    }

    /// The holes, by position in the group, whose least times are whole and do not follow from one that
    /// is not. A hole follows from those that its own process meets, or else that all its users meet.
    fn settled(&self, least: &Times, holes: &Holes) -> Vec<usize> {
        let position = |at: usize| self.holes.partition_point(|it| it.span < holes.all[at].span);
        let met: Vec<BTreeSet<usize>> = (self.members.iter())
            .map(|member| member.mentioned(holes).into_iter().map(position).collect())
            .collect();
        let mut is_settled: Vec<bool> =
            least.iter().map(Fraction::has_whole_coefficients).collect();
        loop {
            let is_moved: Vec<bool> =
                met.iter().map(|met| met.iter().any(|&at| !is_settled[at])).collect();
            let follows = |&at: &usize| {
                let mut users = (0..met.len()).filter(|&member| met[member].contains(&at));
                let owner = self.holes[at].owner;
                match users.clone().find(|&it| owner.is_some() && self.members[it].process == owner)
                {
                    Some(owner) => is_moved[owner],
                    None => users.all(|member| is_moved[member]),
                }
            };
            let settled = (0..least.len()).filter(|&at| is_settled[at]);
            let (moved, settled): (Vec<usize>, Vec<usize>) = settled.partition(follows);
            if moved.is_empty() {
                return settled;
            }
            moved.into_iter().for_each(|at| is_settled[at] = false);
        }
    }
}
