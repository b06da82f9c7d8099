//! The parts of the tree IR's expressions.

use tstc_ir::{Compound, Condition, Expr, Num};

/// The variable that `expr` is, if it is one.
pub(crate) fn variable(expr: &Expr) -> Option<Num> {
    match expr {
        Expr::Variable(number) => Some(*number),
        Expr::Compound(compound) if let Compound::Word(number) = **compound => Some(number),
        _ => None,
    }
}

/// Visits `expr` and every expression inside it.
pub(crate) fn each_part(expr: &Expr, visit: &mut dyn FnMut(&Expr)) {
    visit(expr);
    match expr {
        Expr::Binary(_, operands, _) => operands.iter().for_each(|it| each_part(it, visit)),
        Expr::Compound(compound) => {
            if let Compound::Select(condition, _) = &**compound {
                each_part_of_test(condition, visit);
            }
            compound.operands().iter().for_each(|it| each_part(it, visit));
        }
        Expr::Constant(_) | Expr::Variable(_) => {}
    }
}

pub(crate) fn each_part_of_test(condition: &Condition, visit: &mut dyn FnMut(&Expr)) {
    match condition {
        Condition::Compare(_, left, right) => {
            [left, right].into_iter().for_each(|side| each_part(side, visit))
        }
        Condition::Not(operand) => each_part_of_test(operand, visit),
        Condition::And(operands) | Condition::Or(operands) => {
            operands.iter().for_each(|operand| each_part_of_test(operand, visit))
        }
    }
}
