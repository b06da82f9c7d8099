//! Expressions and conditions, for all kinds of function. Every operation that can overflow is tested.

mod externs;
mod primitives;
mod values;

use super::emit::{Emit, Target};
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{Block, InstBuilder, Value};
use cranelift_frontend::FunctionBuilder;
use std::collections::HashMap;
use tstc_ir::{Comparison, Condition, Expr, Num, Operator, Site};

pub(super) struct Computer<'c, 'f, 'm> {
    builder: &'c mut FunctionBuilder<'f>,
    target: &'c mut Target<'m>,
    worker: Value,
    variables: &'c HashMap<Num, Value>,
    /// The values of the `let`s around the expression being translated, innermost last.
    locals: Vec<Value>,
    /// Where every overflow goes. Without one, each gets a block of its own, which the caller fills in.
    handler: Option<Block>,
    pub overflows: Vec<(Block, Site)>,
}

impl<'f> Emit<'f> for Computer<'_, 'f, '_> {
    fn builder(&mut self) -> &mut FunctionBuilder<'f> {
        self.builder
    }
}

impl<'c, 'f, 'm> Computer<'c, 'f, 'm> {
    pub fn new(
        builder: &'c mut FunctionBuilder<'f>,
        target: &'c mut Target<'m>,
        worker: Value,
        variables: &'c HashMap<Num, Value>,
        handler: Option<Block>,
    ) -> Self {
        Computer {
            builder,
            target,
            worker,
            variables,
            locals: Vec::new(),
            handler,
            overflows: Vec::new(),
        }
    }

    fn stop_on_overflow(&mut self, overflowed: Value, site: Site) {
        let handler = self.handler.unwrap_or_else(|| {
            let block = self.cold_block();
            self.overflows.push((block, site));
            block
        });
        self.branch_off(overflowed, handler);
    }

    pub fn expr(&mut self, expr: &Expr) -> Value {
        let (operator, operands, site) = match expr {
            Expr::Constant(value) => return self.constant(*value),
            Expr::Variable(number) => return self.variables[number],
            Expr::Binary(operator, operands, site) => (*operator, operands, *site),
            Expr::Compound(compound) => return self.compound(compound),
        };
        let (left, right) = (self.expr(&operands[0]), self.expr(&operands[1]));
        let natural = operands.iter().all(Expr::is_natural);
        let (value, overflowed) = match operator {
            Operator::Add if natural => {
                let sum = self.builder.ins().iadd(left, right);
                (sum, self.compare(IntCC::SignedLessThan, sum, 0))
            }
            Operator::Subtract if natural => return self.builder.ins().isub(left, right),
            Operator::Add => self.builder.ins().sadd_overflow(left, right),
            Operator::Subtract => self.builder.ins().ssub_overflow(left, right),
            Operator::Multiply => self.builder.ins().smul_overflow(left, right),
            Operator::Divide | Operator::Modulo => {
                return self.divide(operator, left, right, operands[0].is_natural());
            }
        };
        self.stop_on_overflow(overflowed, site);
        value
    }

    /// The divisor is positive. For a negative `a`, the quotient rounded down is `!(!a / b)`.
    fn divide(
        &mut self,
        operator: Operator,
        dividend: Value,
        divisor: Value,
        natural: bool,
    ) -> Value {
        if natural && operator == Operator::Modulo {
            return self.builder.ins().urem(dividend, divisor);
        } else if natural {
            return self.builder.ins().udiv(dividend, divisor);
        }
        let sign = self.builder.ins().sshr_imm_u(dividend, 63);
        let magnitude = self.builder.ins().bxor(dividend, sign);
        let quotient = self.builder.ins().udiv(magnitude, divisor);
        let quotient = self.builder.ins().bxor(quotient, sign);
        if operator == Operator::Divide {
            return quotient;
        }
        let multiple = self.builder.ins().imul(quotient, divisor);
        self.builder.ins().isub(dividend, multiple)
    }

    fn comparison(&mut self, comparison: Comparison, left: &Expr, right: &Expr) -> Value {
        let comparison = match comparison {
            Comparison::Equal => IntCC::Equal,
            Comparison::NotEqual => IntCC::NotEqual,
            Comparison::Less => IntCC::SignedLessThan,
            Comparison::LessOrEqual => IntCC::SignedLessThanOrEqual,
            Comparison::Greater => IntCC::SignedGreaterThan,
            Comparison::GreaterOrEqual => IntCC::SignedGreaterThanOrEqual,
        };
        let (left, right) = (self.expr(left), self.expr(right));
        self.builder.ins().icmp(comparison, left, right)
    }

    /// Ends the current block with a branch on `condition`.
    pub fn decide(&mut self, condition: &Condition, holds: Block, fails: Block) {
        match condition {
            Condition::Compare(comparison, left, right) => {
                let outcome = self.comparison(*comparison, left, right);
                self.builder.ins().brif(outcome, holds, &[], fails, &[]);
            }
            Condition::Not(operand) => self.decide(operand, fails, holds),
            _ if values::is_quick(condition) => {
                let outcome = self.truth(condition);
                self.builder.ins().brif(outcome, holds, &[], fails, &[]);
            }
            Condition::And(operands) | Condition::Or(operands) => {
                let undecided = self.builder.create_block();
                match condition {
                    Condition::And(_) => self.decide(&operands[0], undecided, fails),
                    _ => self.decide(&operands[0], holds, undecided),
                }
                self.builder.switch_to_block(undecided);
                self.decide(&operands[1], holds, fails);
            }
        }
    }
}
