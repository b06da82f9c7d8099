//! Infers linear conditions on the indices of a recursive type that every finite session satisfies, such as
//! `n = 0 \/ high-low >= n` for a search tree with `n` keys in `low..high`.
//!
//! This is abstract interpretation over templates. A template is a linear form in the indices with a
//! lower bound. All bounds start at infinity, and are lowered until the body of the type preserves them.
//! A template whose bound keeps falling is dropped.

use std::collections::BTreeSet;

use super::constraint::{Constraint, Solution};
use super::lookahead::Lookahead;
use super::protocol::can_close;
use super::scope::{Cursor, Scope};
use crate::arith::Poly;
use crate::program::Program;
use crate::syntax::{Relation, Role, Sort, TypeDef};

const MAX_INDICES: usize = 6;
const MAX_TERMS: usize = 3;
/// How many constants of the type are tried as the coefficient of a counter.
const MAX_CONSTANTS: usize = 4;
const MAX_UPDATES: usize = 3;

/// A conjunction of cases. With none, it is `true`.
#[derive(Default)]
pub(super) struct Invariant {
    cases: Vec<Case>,
}

struct Case {
    /// The templates hold if the index at this position has this relation to 0. `None` if they always do.
    guard: Option<(usize, Relation)>,
    templates: Vec<Template>,
}

struct Template {
    /// One for each index.
    coefficients: Vec<i128>,
    /// `None` is infinity: no session is known that satisfies the guard.
    lower_bound: Option<i128>,
    update_count: usize,
}

impl Invariant {
    /// `role` is the environment's role on a channel of type `definition`.
    pub fn infer(program: &Program, definition: &TypeDef, role: Role) -> Invariant {
        let indices = &definition.parameters.indices;
        if indices.len() > MAX_INDICES || !can_close(program, &definition.body.kind) {
            return Invariant::default();
        }
        let names = indices.iter().map(|index| index.name.name);
        let variables = Vec::from_iter(names.clone().map(Poly::variable));
        let values = names.zip(variables.iter().cloned().map(Some)).collect();
        let scope = Scope { definition: Some(definition.name.name), values };
        let unfold_body = |get_invariant: &dyn Fn(&Scope) -> Constraint| {
            let mut get_own_invariant = |other: &TypeDef, other_role, arguments: &Scope| {
                let is_own = other.name.name == definition.name.name && other_role == role;
                if is_own { get_invariant(arguments) } else { Constraint::TRUE }
            };
            Lookahead::new(program, &scope, 0, &mut get_own_invariant)
                .collect_constraint(Cursor::new(&definition.body, scope.clone()), role)
        };
        let sorts = Vec::from_iter(indices.iter().map(|index| index.name.name.sort()));
        let base_cases = unfold_body(&|_| Constraint::FALSE);
        let constants = unfold_body(&|_| Constraint::TRUE).collect_constants();
        let mut invariant =
            Invariant { cases: create_cases(&sorts, &variables, &base_cases, &constants) };
        loop {
            let body = unfold_body(&|arguments| invariant.instantiate(arguments));
            let mut has_changed = false;
            for case in &mut invariant.cases {
                has_changed |= case.weaken(&body, &variables);
            }
            if !has_changed {
                return invariant;
            }
        }
    }

    pub fn instantiate(&self, arguments: &Scope) -> Constraint {
        let arguments: Option<Vec<Poly>> =
            arguments.values.iter().map(|(_, value)| value.clone()).collect();
        let Some(arguments) = arguments else { return Constraint::TRUE };
        let cases = self.cases.iter().map(|case| {
            let guard = case.instantiate_guard(&arguments);
            if guard.is_false() {
                return Constraint::TRUE;
            }
            let bounds = case.templates.iter().map(|template| template.instantiate(&arguments));
            guard.negate().or(bounds.fold(Constraint::TRUE, Constraint::and))
        });
        cases.fold(Constraint::TRUE, Constraint::and)
    }
}

/// A counter is an index that is at most 1 in every base case. Each counter has a case in which it is
/// 0, and one in which it is positive and may be scaled by a constant of the type.
fn create_cases(
    sorts: &[Sort],
    variables: &[Poly],
    base_cases: &Constraint,
    constants: &BTreeSet<i128>,
) -> Vec<Case> {
    let get_unit_coefficients =
        |sort: &Sort| if sort.is_whole() { vec![0, 1, -1] } else { vec![0] };
    let mut choices = Vec::from_iter(sorts.iter().map(get_unit_coefficients));
    let mut cases = Vec::new();
    for (index, variable) in variables.iter().enumerate() {
        if sorts[index] == Sort::Nat
            && let Solution::Unsatisfiable = base_cases.solve_with(variable, Relation::Greater, 1)
        {
            let unit_coefficients = std::mem::replace(&mut choices[index], vec![0]);
            cases.push(Case::new(Some((index, Relation::Equal)), &choices));
            // A strict comparison with `c` bounds a value by `c-1` or `c+1`.
            let large_constants = constants.iter().rev().filter(|it| **it > 1).take(MAX_CONSTANTS);
            let scales = large_constants.flat_map(|it| [it - 1, *it, it + 1]).chain([0, 1, 2]);
            let scales = BTreeSet::from_iter(scales.flat_map(|it| [it, -it]));
            choices[index] = Vec::from_iter(scales);
            cases.push(Case::new(Some((index, Relation::Greater)), &choices));
            choices[index] = unit_coefficients;
        }
    }
    if cases.is_empty() {
        cases.push(Case::new(None, &choices));
    }
    cases
}

impl Case {
    /// `choices` has the possible coefficients of each index.
    fn new(guard: Option<(usize, Relation)>, choices: &[Vec<i128>]) -> Case {
        let mut forms = vec![Vec::new()];
        for coefficients in choices {
            let extend_form =
                |form: Vec<i128>| coefficients.iter().map(move |it| [&form[..], &[*it]].concat());
            forms = forms.into_iter().flat_map(extend_form).collect();
            forms.retain(|form| form.iter().filter(|it| **it != 0).count() <= MAX_TERMS);
        }
        let create_template =
            |coefficients| Template { coefficients, lower_bound: None, update_count: 0 };
        Case { guard, templates: forms.into_iter().map(create_template).collect() }
    }

    fn instantiate_guard(&self, arguments: &[Poly]) -> Constraint {
        self.guard.map_or(Constraint::TRUE, |(index, relation)| {
            Constraint::compare(&arguments[index], relation, 0)
        })
    }

    /// Lowers or drops each bound that `body` can violate. Returns whether there was any.
    fn weaken(&mut self, body: &Constraint, variables: &[Poly]) -> bool {
        let body = body.clone().and(self.instantiate_guard(variables));
        let mut has_changed = false;
        self.templates.retain_mut(|template| {
            let form = template.instantiate_form(variables);
            let violation = body.clone().and(template.instantiate(variables).negate()).solve(&form);
            template.lower_bound = match violation {
                Solution::Unsatisfiable => return true,
                Solution::Found(value) if template.update_count < MAX_UPDATES => {
                    body.minimize(&form, value)
                }
                Solution::Found(_) | Solution::Undecided => None,
            };
            template.update_count += 1;
            has_changed = true;
            template.lower_bound.is_some()
        });
        has_changed
    }
}

impl Template {
    fn instantiate_form(&self, arguments: &[Poly]) -> Poly {
        Poly::total(arguments.iter().zip(&self.coefficients).map(|(it, factor)| it.times(*factor)))
    }

    fn instantiate(&self, arguments: &[Poly]) -> Constraint {
        self.lower_bound.map_or(Constraint::FALSE, |bound| {
            Constraint::compare(&self.instantiate_form(arguments), Relation::GreaterOrEqual, bound)
        })
    }
}
