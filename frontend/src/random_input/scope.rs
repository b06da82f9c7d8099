//! The values of the indices at a position in a type.

use super::constraint::Constraint;
use crate::arith::{Condition, Poly};
use crate::cursor::TypeCursor;
use crate::program::Program;
use crate::symbol::Symbol;
use crate::syntax::{Expr, Instance, Prop, TypeDef, TypeKind};

pub(super) type Cursor<'a> = TypeCursor<'a, Scope>;

#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct Scope {
    /// The type definition that contains the position. `None` in a process declaration.
    pub definition: Option<Symbol>,
    /// Innermost last. A value that depends on the program's output is `None`.
    pub values: Vec<(Symbol, Option<Poly>)>,
}

impl Scope {
    fn get_value(&self, name: Symbol) -> Option<&Poly> {
        self.values.iter().rfind(|(bound, _)| *bound == name)?.1.as_ref()
    }

    pub fn get_constant(&self, name: Symbol) -> Option<i64> {
        self.get_value(name)?.as_constant()?.try_into().ok()
    }

    fn evaluate_index(&self, index: &Expr) -> Option<Poly> {
        if let Some(value) = index.evaluate(&|name| self.get_constant(name)) {
            return Some(Poly::constant(value.into()));
        }
        let mut is_known = true;
        index.for_each_variable(&mut |name| is_known &= self.get_value(name).is_some());
        is_known.then(|| Poly::of(index).substitute(&|name| self.get_value(name).cloned()))
    }

    /// `None` if `prop` depends on the program's output.
    pub fn evaluate_prop(&self, prop: &Prop) -> Option<Constraint> {
        if let Some(value) = prop.evaluate(&|name| self.get_constant(name)) {
            return Some(Constraint::Constant(value));
        }
        let mut is_known = true;
        prop.for_each_variable(&mut |name| is_known &= self.get_value(name).is_some());
        let substitute = || Condition::of(prop).substitute(&|name| self.get_value(name).cloned());
        is_known.then(|| Constraint::from_condition(&substitute()))
    }

    /// The definition of `instance`, and the scope of its body.
    pub fn enter_instance<'a>(
        &self,
        program: &'a Program,
        instance: &Instance,
    ) -> Option<(&'a TypeDef, Scope)> {
        let definition = program.type_def(instance.name.name)?;
        let pairs = definition.parameters.indices.iter().zip(&instance.indices);
        let values = pairs.map(|(it, index)| (it.name.name, self.evaluate_index(index))).collect();
        Some((definition, Scope { definition: Some(instance.name.name), values }))
    }
}

/// Takes one step that is not a message. `None` at a type variable whose type is unknown.
pub(super) fn skip_step<'a>(program: &'a Program, cursor: Cursor<'a>) -> Option<Cursor<'a>> {
    cursor.skip(|instance, scope| scope.enter_instance(program, instance))
}

/// Steps over a channel, a type or a number. A number is bound to `value`.
pub(super) fn pass_message(mut cursor: Cursor<'_>, value: Option<Poly>) -> Cursor<'_> {
    if let TypeKind::Number(_, name, _) = cursor.kind() {
        cursor.context_mut().values.push((name.name, value));
    }
    cursor.pass(None).expect("the cursor is at a channel, a type or a number")
}

pub(super) fn pass_label<'a>(cursor: &Cursor<'a>, label: Symbol) -> Cursor<'a> {
    cursor.clone().pass(Some(label.as_str())).expect("the choice has this label")
}

pub(super) fn enter_payload<'a>(cursor: &Cursor<'a>) -> Cursor<'a> {
    cursor.payload().expect("the cursor is at a channel")
}

/// Identifies the position of `cursor` and the values of its indices.
pub(super) fn get_state(cursor: &Cursor<'_>) -> (*const TypeKind, Scope) {
    (cursor.kind(), cursor.context().clone())
}
