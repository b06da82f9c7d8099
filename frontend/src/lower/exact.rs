//! Lowers delays, work and guards, which the runtime evaluates on unbounded integers.
//!
//! Reconstruction copies the arguments of calls and sends into these steps, in polynomial normal form. So a step may
//! contain an *opaque* operation, one on floats or a call, which the runtime cannot evaluate. Each opaque operation
//! is computed into a variable before the step, in one pass over the expression. Two rules preserve its meaning:
//!
//! - It is computed only under its *path condition*: the tests of the enclosing `if`s and connectives.
//! - Path conditions and integer operands are computed exactly, since a normal form may overflow where the
//!   written expression does not.

use tstc_ir::{self as ir, Instr};

use super::builder::Lowering;
use crate::syntax::{Compound, Connective, Expr, Prop, PropKind, Sort};

/// A `bool` variable that is true where an expression is evaluated. `None` if it always is.
type PathCondition<'a> = Option<&'a Expr>;

impl Lowering<'_, '_> {
    pub fn lower_exact_amount(&mut self, amount: &Expr) -> ir::Expr {
        let mut amount = amount.clone();
        self.hoist_opaque_operations(&mut amount, None);
        self.expr(&amount)
    }

    pub fn lower_exact_condition(&mut self, prop: &Prop) -> ir::Condition {
        let mut prop = prop.clone();
        self.hoist_from_prop(&mut prop, None);
        self.condition(&prop)
    }

    fn hoist_opaque_operations(&mut self, expr: &mut Expr, path: PathCondition<'_>) {
        if !contains_opaque_operation(expr) {
            return;
        }
        match expr.compound_mut() {
            Some(Compound::Truth(prop)) => return self.hoist_from_prop(prop, path),
            Some(Compound::If(test, then, otherwise)) => {
                self.hoist_from_prop(test, path);
                let then_path = self.extend_path(path, test, true);
                let otherwise_path = self.extend_path(path, test, false);
                self.hoist_opaque_operations(then, Some(&then_path));
                self.hoist_opaque_operations(otherwise, Some(&otherwise_path));
                // A float `if` is evaluated on words, where its original test could overflow.
                *test = Prop::holding(then_path);
                return;
            }
            Some(Compound::Let(..)) => unreachable!("a normal form has no `let`"),
            _ => {}
        }
        let is_opaque = is_opaque_operation(expr);
        for operand in expr.operands_mut() {
            self.hoist_opaque_operations(operand, path);
            if is_opaque && operand.sort() != Sort::Float && !operand.operands().is_empty() {
                *operand = self.bind_exactly(apply_path_condition(path, operand));
            }
        }
        if is_opaque {
            *expr = apply_path_condition(path, expr);
            self.hoist(expr);
        }
    }

    fn hoist_from_prop(&mut self, prop: &mut Prop, path: PathCondition<'_>) {
        match &mut prop.kind {
            PropKind::Compare(_, left, right) => {
                self.hoist_opaque_operations(left, path);
                self.hoist_opaque_operations(right, path);
            }
            PropKind::Not(operand) => self.hoist_from_prop(operand, path),
            PropKind::Binary(connective, left, right) => {
                self.hoist_from_prop(left, path);
                if right.sides().into_iter().any(contains_opaque_operation) {
                    let right_path = self.extend_path(path, left, *connective != Connective::Or);
                    self.hoist_from_prop(right, Some(&right_path));
                }
            }
        }
    }

    /// Returns a variable that is true if `path` holds and `test` evaluates to `outcome`.
    fn extend_path(&mut self, path: PathCondition<'_>, test: &Prop, outcome: bool) -> Expr {
        let [then, otherwise] =
            [outcome, !outcome].map(|value| Expr::literal(Sort::Bool, value.into(), test.span));
        let has_outcome = Expr::of(Compound::If(test.clone(), then, otherwise), test.span);
        self.bind_exactly(apply_path_condition(path, &has_outcome))
    }

    /// Returns a variable with the exact value of `expr`, which contains no opaque operation.
    fn bind_exactly(&mut self, mut expr: Expr) -> Expr {
        let (value, site) = (self.expr(&expr), self.sites.of(expr.span));
        let number = self.temporary(&mut expr);
        self.body.instrs.push(Instr::ExactLet { number, value, site });
        expr
    }
}

/// Returns `if path then expr else 0`.
fn apply_path_condition(path: PathCondition<'_>, expr: &Expr) -> Expr {
    let Some(path) = path else { return expr.clone() };
    let zero = Expr::literal(expr.sort(), 0, expr.span);
    Expr::of(Compound::If(Prop::holding(path.clone()), expr.clone(), zero), expr.span)
}

fn is_opaque_operation(expr: &Expr) -> bool {
    match expr.compound() {
        Some(Compound::Primitive(primitive, _)) => primitive.involves_floats(),
        Some(Compound::Element(table, _)) => table.sort == Sort::Float,
        Some(Compound::Call(function, _)) => function.traits.is_opaque(),
        _ => false,
    }
}

fn contains_opaque_operation(expr: &Expr) -> bool {
    expr.find(&mut |part| part.own_traits().is_opaque()).is_some()
}
