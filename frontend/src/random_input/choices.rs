//! Chooses the environment's next label or number.

use fastrand::Rng;
use rustc_hash::{FxHashMap, FxHashSet};

use super::constraint::{Constraint, Solution};
use super::error::{ErrorKind, RandomInputError};
use super::invariants::Invariant;
use super::lookahead::Lookahead;
use super::protocol::{Turn, can_close, can_reach, find_turn};
use super::sampler::Sampler;
use super::scope::{Cursor, Scope, get_state, pass_label, pass_message, skip_step};
use crate::arith::Poly;
use crate::program::Program;
use crate::symbol::Symbol;
use crate::syntax::{Prop, Relation, Role, TypeDef, TypeKind};

/// How many messages after a label are followed to classify it.
const MAX_REQUEST_LENGTH: usize = 64;

pub(super) struct Chooser<'a> {
    program: &'a Program,
    random: Rng,
    /// `None` unless recursive instances are to be constrained by their invariants.
    invariants: Option<FxHashMap<(Symbol, Role), Invariant>>,
    /// The numbers on whose constraints the solver has been undecided.
    undecided_numbers: FxHashSet<*const TypeKind>,
    /// For an alternative, whether it can lead back to its choice.
    is_recursive: FxHashMap<*const TypeKind, bool>,
    can_close: FxHashMap<*const TypeKind, bool>,
    /// The states at which `is_in_endless_loop` has found a way out that the constraints may never allow.
    visited_states: FxHashSet<(*const TypeKind, Scope)>,
}

#[derive(Clone, Copy)]
pub(super) struct Progress {
    /// Whether the input should end as soon as its type allows.
    pub is_long_enough: bool,
    /// Whether the channel is carried by another. It then ends at random, to keep it short.
    pub is_payload: bool,
}

/// What a label means for the rest of the input.
#[derive(Clone, Copy, PartialEq)]
enum Effect {
    Continues,
    Ends,
    /// The input that follows depends on the program's output.
    DependsOnOutput,
}

/// The result of a lookahead.
struct Outlook<'a> {
    constraint: Constraint,
    props: Vec<&'a Prop>,
    recursive_arguments: Vec<Poly>,
    /// The variable of the number at which it starts, if any.
    variable: Option<Symbol>,
}

impl<'a> Chooser<'a> {
    pub fn new(program: &'a Program, random: Rng, uses_invariants: bool) -> Self {
        Chooser {
            program,
            random,
            invariants: uses_invariants.then(FxHashMap::default),
            undecided_numbers: FxHashSet::default(),
            is_recursive: FxHashMap::default(),
            can_close: FxHashMap::default(),
            visited_states: FxHashSet::default(),
        }
    }

    pub fn choose_float(&mut self) -> f64 {
        self.random.f64() * 2.0 - 1.0
    }

    /// A value for the number at `cursor` that is not in `tried`. Retries look further ahead, and start
    /// with the extreme values, which leave the most room for the rest.
    pub fn choose_number(
        &mut self,
        cursor: &Cursor<'a>,
        role: Role,
        tried: &[i128],
    ) -> Result<i128, RandomInputError> {
        let TypeKind::Number(_, name, _) = cursor.kind() else {
            unreachable!("the cursor is at a number")
        };
        let outlook = self.look_ahead(cursor.clone(), role, !tried.is_empty());
        let variable = outlook.variable.expect("the lookahead starts at a number");
        let term = Poly::variable(variable);
        let exclusions = tried.iter().map(|it| Constraint::compare(&term, Relation::NotEqual, *it));
        let site = std::ptr::from_ref(cursor.kind());
        let is_in_argument = |argument: &Poly| argument.variables().contains(&variable);
        let mut sampler = Sampler {
            random: &mut self.random,
            constraint: exclusions.fold(outlook.constraint.restrict_to(variable), Constraint::and),
            variable,
            uses_whole_range: outlook.recursive_arguments.iter().any(is_in_argument),
            is_solver_undecided: self.undecided_numbers.contains(&site),
        };
        let solution = match tried.len() {
            2 => sampler.sample_extreme(1),
            3 => sampler.sample_extreme(-1),
            _ => sampler.sample_value(),
        };
        if sampler.is_solver_undecided {
            self.undecided_numbers.insert(site);
        }
        let kind = match solution {
            Solution::Found(value) => return Ok(value),
            Solution::Unsatisfiable => ErrorKind::Unsatisfiable,
            Solution::Undecided => ErrorKind::Limit,
        };
        let subject = format!("value of `{name}`");
        Err(RandomInputError::from_props(kind, &subject, &outlook.props, cursor.context()))
    }

    /// The index of a label at `cursor` that is not in `tried`, and whether it is a final request: one
    /// that ends an input of unconstrained length although the type goes on.
    pub fn choose_label(
        &mut self,
        cursor: &Cursor<'a>,
        role: Role,
        progress: Progress,
        tried: &[i128],
    ) -> Result<(usize, bool), RandomInputError> {
        let TypeKind::Choice(_, alternatives) = cursor.kind() else {
            unreachable!("the cursor is at a choice")
        };
        let (mut candidates, mut props) = (Vec::new(), Vec::new());
        for (index, alternative) in alternatives.iter().enumerate() {
            if !tried.contains(&(index as i128)) {
                let branch = pass_label(cursor, alternative.label.name);
                let mut outlook = self.look_ahead(branch.clone(), role, false);
                props.append(&mut outlook.props);
                if !outlook.constraint.is_false() {
                    candidates.push((index, branch, outlook));
                }
            }
        }
        if let [(index, ..)] = candidates[..] {
            return Ok((index, false));
        }
        let should_end = progress.is_long_enough || progress.is_payload && self.random.bool();
        // Smaller indices are usually closer to a base case, as in a stack that has to be emptied.
        let prefers_small_indices = progress.is_long_enough && self.random.u8(..4) > 0;
        let mut ranked = Vec::new();
        for (index, branch, outlook) in candidates {
            let effect = self.classify_branch(cursor.kind(), branch, role);
            let rank = match (effect, should_end) {
                (Effect::Continues, false) | (Effect::Ends, true) => 0,
                (Effect::DependsOnOutput, true) if role == Role::Client => 1,
                (Effect::Continues | Effect::Ends, _) => 2,
                (Effect::DependsOnOutput, _) => 3,
            };
            let sizes = outlook.recursive_arguments.iter().filter_map(Poly::as_constant);
            let size: i128 = if prefers_small_indices { sizes.map(i128::abs).sum() } else { 0 };
            ranked.push(((rank, size, self.random.u32(..)), index, effect, outlook.constraint));
        }
        ranked.sort_by_key(|(key, ..)| *key);
        let can_continue = ranked.iter().any(|(_, _, effect, _)| *effect == Effect::Continues);
        for (_, index, effect, constraint) in ranked {
            if !matches!(constraint.solve(&Poly::ZERO), Solution::Unsatisfiable) {
                return Ok((
                    index,
                    effect == Effect::DependsOnOutput && should_end && can_continue,
                ));
            }
        }
        let kind = ErrorKind::Unsatisfiable;
        Err(RandomInputError::from_props(kind, "label", &props, cursor.context()))
    }

    /// Whether the input may stop at `cursor`, because the channel never closes and no constraint is
    /// counting down to a later part of the type.
    pub fn is_in_endless_loop(&mut self, cursor: &Cursor<'a>, role: Role) -> bool {
        let (program, kind) = (self.program, cursor.kind());
        if *self.can_close.entry(kind).or_insert_with(|| can_close(program, kind)) {
            return false;
        }
        let is_same = |other: &TypeKind| std::ptr::eq(other, kind);
        let TypeKind::Choice(_, alternatives) = kind else {
            let is_own_choice =
                |it: &TypeKind| matches!(it, TypeKind::Choice(sender, _) if *sender == role);
            return !can_reach(program, kind, false, is_own_choice);
        };
        alternatives.iter().all(|it| can_reach(program, &it.ty.kind, false, is_same))
            || !self.visited_states.insert(get_state(cursor))
    }

    fn classify_branch(&mut self, choice: &TypeKind, mut cursor: Cursor<'a>, role: Role) -> Effect {
        let (program, branch) = (self.program, cursor.kind());
        let is_recursive = *self
            .is_recursive
            .entry(branch)
            .or_insert_with(|| can_reach(program, branch, true, |kind| std::ptr::eq(kind, choice)));
        let mut has_payload = false;
        for _ in 0..MAX_REQUEST_LENGTH {
            let turn = match find_turn(program, cursor, role) {
                Turn::End if !has_payload => return Effect::Ends,
                Turn::End => break,
                Turn::DependsOn(_) => return Effect::DependsOnOutput,
                Turn::At(turn) => turn,
            };
            has_payload |= matches!(turn.kind(), TypeKind::Channel(..));
            cursor = match turn.kind() {
                TypeKind::Choice(..) => break,
                TypeKind::Constraint(_, prop, _)
                    if turn.context().evaluate_prop(prop).is_none() =>
                {
                    return Effect::DependsOnOutput;
                }
                TypeKind::Constraint(..) => {
                    skip_step(program, turn).expect("a constraint has a continuation")
                }
                _ => pass_message(turn, Some(Poly::ZERO)),
            };
        }
        if is_recursive { Effect::Continues } else { Effect::Ends }
    }

    fn look_ahead(&mut self, mut cursor: Cursor<'a>, role: Role, is_deep: bool) -> Outlook<'a> {
        let (program, invariants) = (self.program, &mut self.invariants);
        let mut get_invariant = |definition: &TypeDef, role, arguments: &Scope| {
            let Some(invariants) = invariants else { return Constraint::TRUE };
            invariants
                .entry((definition.name.name, role))
                .or_insert_with(|| Invariant::infer(program, definition, role))
                .instantiate(arguments)
        };
        let mut lookahead =
            Lookahead::new(program, cursor.context(), is_deep.into(), &mut get_invariant);
        let mut variable = None;
        if let TypeKind::Number(sender, name, _) = cursor.kind()
            && *sender == role
        {
            variable = Some(lookahead.create_variable(name.name.sort()));
            cursor = pass_message(cursor, variable.map(Poly::variable));
        }
        let constraint = lookahead.collect_constraint(cursor, role);
        let Lookahead { props, recursive_arguments, .. } = lookahead;
        Outlook { constraint, props, recursive_arguments, variable }
    }
}
