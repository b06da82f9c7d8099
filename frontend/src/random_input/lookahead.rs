//! Collects the constraints that the environment must satisfy from a position in a type onward.
//!
//! The result is a necessary condition. A later number becomes a variable, a choice a disjunction, and a
//! channel the conjunction of its payload and its continuation. A recursive instance is replaced by its
//! invariant, and whatever depends on the program's output by `true`.

use super::constraint::Constraint;
use super::scope::{Cursor, Scope, enter_payload, pass_label, pass_message, skip_step};
use crate::arith::Poly;
use crate::program::Program;
use crate::symbol::Symbol;
use crate::syntax::{Prop, Role, Sort, TypeDef, TypeKind};

/// How many type constructors one lookahead visits.
const MAX_STEPS: usize = 2_000;

/// Returns a necessary condition on the arguments of a recursive instance.
pub(super) type GetInvariant<'a, 'f> = dyn FnMut(&'a TypeDef, Role, &Scope) -> Constraint + 'f;

pub(super) struct Lookahead<'a, 'f> {
    program: &'a Program,
    get_invariant: &'f mut GetInvariant<'a, 'f>,
    /// How many times a definition is unfolded within itself.
    recursion_depth: usize,
    /// The definitions that are being unfolded, outermost first.
    path: Vec<Symbol>,
    start_definition: Option<Symbol>,
    variable_count: usize,
    step_count: usize,
    /// The visited constraints that are not trivially true.
    pub props: Vec<&'a Prop>,
    /// The arguments of the recursive instances of the definition in which the lookahead starts.
    pub recursive_arguments: Vec<Poly>,
}

impl<'a, 'f> Lookahead<'a, 'f> {
    pub fn new(
        program: &'a Program,
        start: &Scope,
        recursion_depth: usize,
        get_invariant: &'f mut GetInvariant<'a, 'f>,
    ) -> Self {
        Lookahead {
            program,
            get_invariant,
            recursion_depth,
            path: Vec::from_iter(start.definition),
            start_definition: start.definition,
            variable_count: 0,
            step_count: 0,
            props: Vec::new(),
            recursive_arguments: Vec::new(),
        }
    }

    /// Equal lookaheads create equal variables, so that the solver's cache applies.
    pub fn create_variable(&mut self, sort: Sort) -> Symbol {
        self.variable_count += 1;
        Symbol::new(&format!("#{}", self.variable_count)).with_sort(sort)
    }

    /// `role` is the environment's role on the channel of `cursor`.
    pub fn collect_constraint(&mut self, cursor: Cursor<'a>, role: Role) -> Constraint {
        let path_length = self.path.len();
        let constraint =
            stacker::maybe_grow(1 << 20, 16 << 20, || self.follow_channel(cursor, role));
        self.path.truncate(path_length);
        constraint
    }

    fn follow_channel(&mut self, mut cursor: Cursor<'a>, role: Role) -> Constraint {
        let mut result = Constraint::TRUE;
        while self.step_count < MAX_STEPS && !result.is_false() {
            self.step_count += 1;
            let next = match cursor.kind() {
                TypeKind::Choice(sender, alternatives) => {
                    if *sender != role && alternatives.len() > 1 {
                        break;
                    }
                    let options = alternatives.iter().map(|alternative| {
                        self.collect_constraint(pass_label(&cursor, alternative.label.name), role)
                    });
                    return result.and(options.fold(Constraint::FALSE, Constraint::or));
                }
                TypeKind::Number(sender, name, _) => {
                    let value = (*sender == role)
                        .then(|| Poly::variable(self.create_variable(name.name.sort())));
                    Some(pass_message(cursor, value))
                }
                TypeKind::Channel(sender, ..) => {
                    let payload_role = if *sender == role { Role::Provider } else { Role::Client };
                    let payload = self.collect_constraint(enter_payload(&cursor), payload_role);
                    result = result.and(payload);
                    Some(pass_message(cursor, None))
                }
                TypeKind::Type(..) => Some(pass_message(cursor, None)),
                TypeKind::Constraint(sender, prop, _) if *sender == role => {
                    match cursor.context().evaluate_prop(prop) {
                        None | Some(Constraint::Constant(true)) => {}
                        Some(constraint) => {
                            self.props.push(prop);
                            result = result.and(constraint);
                        }
                    }
                    skip_step(self.program, cursor)
                }
                TypeKind::Name(instance) => {
                    let name = instance.name.name;
                    if self.path.iter().filter(|it| **it == name).count() > self.recursion_depth
                        && let Some((definition, scope)) =
                            cursor.context().enter_instance(self.program, instance)
                    {
                        let invariant = (self.get_invariant)(definition, role, &scope);
                        if self.start_definition == Some(name) {
                            let arguments = scope.values.into_iter().filter_map(|(_, it)| it);
                            self.recursive_arguments.extend(arguments);
                        }
                        return result.and(invariant);
                    }
                    self.path.push(name);
                    skip_step(self.program, cursor)
                }
                _ => skip_step(self.program, cursor),
            };
            let Some(next) = next else { break };
            cursor = next;
        }
        result
    }
}
