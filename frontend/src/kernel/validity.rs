//! Types and their arguments are valid: every expression in them is defined and of its sort, and every
//! constraint on a parameter is true.

use super::Env;
use super::expressions::{arguments, condition, sorted};
use super::fault::{Cause, Judged, Quantity};
use crate::arith::{Facts, Poly};
use crate::syntax::*;

/// The facts that the parameters bring into scope.
pub(super) fn parameters(parameters: &[IndexParameter]) -> Judged<Facts> {
    let mut constraints = parameters.iter().filter_map(|index| index.constraint.as_ref());
    constraints.try_fold(Facts::default(), |facts, constraint| {
        constraint.sides().into_iter().try_for_each(representable)?;
        Ok(facts.with(condition(constraint, &facts)?))
    })
}

/// An expression that overflows has lost its variables, so two instances of a type would look alike.
/// Plain arithmetic is held to this wherever it stands.
pub(super) fn representable(expr: &Expr) -> Judged<()> {
    let is_too_large = expr.has_compound() && Poly::of(expr).has_overflowed();
    if is_too_large { Err(Cause::TooLarge.at(expr.span)) } else { Ok(()) }
}

impl Env<'_> {
    pub(super) fn valid_type(self, ty: &Type, facts: &Facts) -> Judged<()> {
        ty.exprs().into_iter().try_for_each(representable)?;
        match &ty.kind {
            TypeKind::Name(instance) => {
                let def =
                    self.program.type_def(instance.name.name).expect("the program is well scoped");
                return self.valid_instance(instance, &def.parameters, facts);
            }
            TypeKind::Constraint(_, prop, rest) => {
                return self.valid_type(rest, &facts.with(condition(prop, facts)?));
            }
            TypeKind::Number(_, bound, rest) => {
                return self.valid_type(rest, &facts.beneath_binder(bound.name));
            }
            TypeKind::Next(Ticks::Count(count), _) => {
                sorted(count, Sort::Nat, Quantity::Time, facts)?
            }
            TypeKind::Potential(_, amount, _) => {
                sorted(amount, Sort::Nat, Quantity::Potential, facts)?
            }
            _ => {}
        }
        ty.parts().into_iter().try_for_each(|part| self.valid_type(part, facts))
    }

    pub(super) fn valid_instance(
        self,
        instance: &Instance,
        parameters: &Parameters,
        facts: &Facts,
    ) -> Judged<()> {
        instance.types.iter().try_for_each(|ty| self.valid_type(ty, facts))?;
        arguments(instance.name.name, &parameters.indices, &instance.indices, facts)
    }
}
