//! Choices, locals and tables inside expressions. Every value is a word, a float too.

use super::Computer;
use crate::codegen::emit::Emit;
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{InstBuilder, Value};
use tstc_ir::{Compound, Condition, Expr, Operator, Primitive};
use tstc_runtime::layout::WORD;

impl Computer<'_, '_, '_> {
    pub fn compound(&mut self, compound: &Compound) -> Value {
        match compound {
            Compound::Word(number) => self.variables[number],
            Compound::Float(bits) => self.constant(*bits as i64),
            Compound::Apply(primitive, operands, site) => {
                let operands: Vec<Value> = operands.iter().map(|it| self.expr(it)).collect();
                self.primitive(*primitive, &operands, *site)
            }
            Compound::Select(condition, operands) => self.select(condition, operands),
            Compound::Let([value, body]) => {
                let local = self.expr(value);
                self.locals.push(local);
                let value = self.expr(body);
                self.locals.pop();
                value
            }
            Compound::Local(index) => self.locals[self.locals.len() - 1 - *index as usize],
            Compound::Element(table, index) => {
                let (index, data) = (self.expr(index), self.target.table(table));
                let data = self.target.module.declare_data_in_func(data, self.builder.func);
                let start = self.builder.ins().symbol_value(I64, data);
                let offset = self.builder.ins().imul_imm_s(index, i64::from(WORD));
                let address = self.builder.ins().iadd(start, offset);
                self.load(address, 0)
            }
            Compound::Extern(function, operands) => self.call_extern(function, operands),
        }
    }

    /// 1 or 0, with no branch. Both sides of an `And` or an `Or` are computed.
    pub(super) fn truth(&mut self, condition: &Condition) -> Value {
        match condition {
            Condition::Compare(comparison, left, right) => {
                self.comparison(*comparison, left, right)
            }
            Condition::Not(operand) => {
                let holds = self.truth(operand);
                self.compare(IntCC::Equal, holds, 0)
            }
            Condition::And(operands) | Condition::Or(operands) => {
                let [first, second] = operands.each_ref().map(|it| self.truth(it));
                let ins = self.builder.ins();
                if matches!(condition, Condition::And(_)) {
                    ins.band(first, second)
                } else {
                    ins.bor(first, second)
                }
            }
        }
    }

    fn select(&mut self, condition: &Condition, operands: &[Expr; 2]) -> Value {
        // A test of the data is hard to predict, so it is no branch if neither side needs one.
        if (is_single(condition) || is_quick(condition)) && operands.iter().all(is_cheap) {
            let holds = self.truth(condition);
            let [then, otherwise] = operands.each_ref().map(|operand| self.expr(operand));
            return self.builder.ins().select(holds, then, otherwise);
        }
        let [then, otherwise, done] = [(); 3].map(|()| self.builder.create_block());
        self.decide(condition, then, otherwise);
        for (block, operand) in [then, otherwise].into_iter().zip(operands) {
            self.builder.switch_to_block(block);
            let value = self.expr(operand);
            self.jump(done, &[value]);
        }
        let value = self.builder.append_block_param(done, I64);
        self.builder.switch_to_block(done);
        value
    }
}

/// Whether computing all of a condition costs less than a branch that is hard to predict.
pub(super) fn is_quick(condition: &Condition) -> bool {
    match condition {
        Condition::Compare(_, left, right) => is_cheap(left) && is_cheap(right),
        Condition::Not(operand) => is_quick(operand),
        Condition::And(operands) | Condition::Or(operands) => operands.iter().all(is_quick),
    }
}

/// Whether it takes at most one instruction, which cannot fail whatever its operands are.
fn is_cheap(expr: &Expr) -> bool {
    use Primitive::{BitAnd, BitOr, BitXor, Max, Min};
    match expr {
        Expr::Binary(Operator::Subtract, operands, _) => {
            operands.iter().all(|it| is_at_hand(it) && it.is_natural())
        }
        Expr::Compound(compound)
            if let Compound::Apply(BitAnd | BitOr | BitXor | Min | Max, operands, _) =
                &**compound =>
        {
            operands.iter().all(is_at_hand)
        }
        _ => is_at_hand(expr),
    }
}

/// Whether it is a constant or a variable.
fn is_at_hand(expr: &Expr) -> bool {
    match expr {
        Expr::Constant(_) | Expr::Variable(_) => true,
        Expr::Binary(..) => false,
        Expr::Compound(compound) => {
            matches!(**compound, Compound::Word(_) | Compound::Float(_) | Compound::Local(_))
        }
    }
}

/// Whether it is one comparison, which is computed in any case.
fn is_single(condition: &Condition) -> bool {
    match condition {
        Condition::Not(operand) => is_single(operand),
        _ => matches!(condition, Condition::Compare(..)),
    }
}
