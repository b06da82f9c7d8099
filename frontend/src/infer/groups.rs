//! Gathers what each definition asks of the holes, and finds the holes that must be solved together.

use std::collections::{BTreeMap, BTreeSet};

use rustc_hash::FxHashSet;

use super::holes::{Hole, Holes};
use crate::kernel::Env;
use crate::program::{ProcessItem, Program};
use crate::reconstruct::{Bound, Placement, Requirements, requirements};
use crate::symbol::Symbol;

/// Holes that must be solved together, and what links them.
#[derive(Default)]
pub(super) struct Group<'a> {
    pub holes: Vec<&'a Hole>,
    pub members: Vec<Member>,
}

pub(super) struct Member {
    /// `None` stands for an `eqtype`.
    pub process: Option<Symbol>,
    pub requirements: Requirements,
    /// Whether it has a fault that no time mends. The requirements are those of what comes before that.
    pub is_faulty: bool,
}

/// How many faults of one definition are cut away before it is left out.
const MAX_CUTS: usize = 4;

/// One for each `eqtype` and each definition, with callees before their callers.
pub(super) fn members(
    env: Env<'_>,
    member: impl Fn(&ProcessItem) -> Option<Member>,
) -> Vec<Member> {
    let Env { program, types } = env;
    let claims = program.eqtypes.iter().map(|claim| {
        let equations = types
            .verify_claim(types.intern(&claim.left), types.intern(&claim.right))
            .unwrap_or_default();
        let bounds = equations.into_iter().map(|it| Bound::equation(it, claim.left.span)).collect();
        let requirements =
            Requirements { moments: vec![Vec::new()], bounds, ..Requirements::default() };
        Member { process: None, requirements, is_faulty: false }
    });
    let definitions = callees_first(program).into_iter();
    claims.chain(definitions.filter_map(member)).collect()
}

pub(super) fn member(env: Env<'_>, item: &ProcessItem, placement: Placement) -> Option<Member> {
    let written = item.definition.as_ref()?;
    let gather = |definition: &_| requirements(env, definition, item.options, placement);
    let mut found = gather(written);
    let is_faulty = found.is_err();
    let mut shortened = None;
    for _ in 0..MAX_CUTS {
        let Err(errors) = &found else { break };
        let definition = shortened.get_or_insert_with(|| written.clone());
        errors.iter().for_each(|error| _ = definition.body.cut_at(error.primary.span));
        found = gather(definition);
    }
    Some(Member {
        process: Some(written.name.name),
        requirements: found.unwrap_or_default(),
        is_faulty,
    })
}

/// In source order, but for that each process follows those that it calls, as far as recursion allows.
fn callees_first(program: &Program) -> Vec<&ProcessItem> {
    let (mut order, mut seen) = (Vec::new(), FxHashSet::default());
    let mut stack: Vec<_> = program.processes.iter().rev().map(|it| (it, false)).collect();
    while let Some((process, is_done)) = stack.pop() {
        if is_done {
            order.push(process);
        } else if seen.insert(process.decl.name.name) {
            stack.push((process, true));
            let callees = process.definition.iter().flat_map(|it| it.body.callees()).rev();
            stack.extend(callees.filter_map(|name| Some((program.process(name)?, false))));
        }
    }
    order
}

impl Member {
    /// The positions of the holes that its timing involves.
    pub fn mentioned(&self, holes: &Holes) -> BTreeSet<usize> {
        self.requirements.bounds.iter().flat_map(|bound| holes.mentioned_by(bound)).collect()
    }
}

pub(super) fn groups(holes: &Holes, members: Vec<Member>) -> Vec<Group<'_>> {
    let mut leaders: Vec<usize> = (0..holes.all.len()).collect();
    let find = |leaders: &mut Vec<usize>, mut hole: usize| {
        while leaders[hole] != hole {
            leaders[hole] = leaders[leaders[hole]];
            hole = leaders[hole];
        }
        hole
    };
    let mut linked = Vec::new();
    for member in members {
        let mentioned = member.mentioned(holes);
        let Some(&first) = mentioned.first() else { continue };
        for other in mentioned {
            let leader = find(&mut leaders, other);
            leaders[leader] = find(&mut leaders, first);
        }
        linked.push((first, member));
    }
    let mut groups: BTreeMap<usize, Group<'_>> = BTreeMap::new();
    for (position, hole) in holes.all.iter().enumerate() {
        groups.entry(find(&mut leaders, position)).or_default().holes.push(hole);
    }
    for (hole, member) in linked {
        groups.entry(find(&mut leaders, hole)).or_default().members.push(member);
    }
    groups.into_values().collect()
}
