//! One turn of a stage, or one lap of a machine, on two records at once.
//!
//! That is possible if each number of its state either stays, or follows from the records before without
//! feeding back into itself. Its vector is then its last value, and the first of its next two.

use crate::codegen::emit::Emit;
use crate::graph::{each_part, variable};
use cranelift_codegen::ir::types::{F64X2, I8X16, I64X2};
use cranelift_codegen::ir::{Block, Endianness, InstBuilder, MemFlagsData, Type, Value};
use cranelift_frontend::FunctionBuilder;
use tstc_ir::{Compound, Expr, Num, Operator, Primitive};

/// The variables are the numbers of the state, and then those of the record.
#[derive(Clone, Copy)]
pub(super) struct Turn<'a> {
    pub outputs: &'a [Expr],
    pub next_state: &'a [Expr],
    /// Computed for their overflow alone.
    pub checks: &'a [Expr],
}

pub(super) fn suits(turn: Turn) -> bool {
    let mut is_supported = true;
    for expr in turn.outputs.iter().chain(turn.next_state).chain(turn.checks) {
        each_part(expr, &mut |part| is_supported &= has_instruction(part));
    }
    is_supported && state_order(turn).is_some()
}

fn has_instruction(expr: &Expr) -> bool {
    use Primitive::*;
    match expr {
        Expr::Constant(_) | Expr::Variable(_) => true,
        Expr::Binary(operator, ..) => matches!(operator, Operator::Add | Operator::Subtract),
        Expr::Compound(compound) => match **compound {
            Compound::Apply(primitive, ..) => {
                matches!(
                    primitive,
                    BitAnd
                        | BitOr
                        | BitXor
                        | FloatAdd
                        | FloatSubtract
                        | FloatMultiply
                        | FloatDivide
                        | FloatNegate
                        | FloatAbs
                        | Sqrt
                )
            }
            _ => matches!(**compound, Compound::Word(_) | Compound::Let(_) | Compound::Local(_)),
        },
    }
}

/// The numbers of the state that change, each after those that its next value depends on.
fn state_order(turn: Turn) -> Option<Vec<usize>> {
    let changes = |index: &usize| variable(&turn.next_state[*index]) != Some(Num(*index as u32));
    let (mut left, mut order) =
        (Vec::from_iter((0..turn.next_state.len()).filter(changes)), Vec::new());
    while !left.is_empty() {
        let is_free = |index: &usize| {
            let mut is_free = true;
            each_part(&turn.next_state[*index], &mut |it| {
                is_free &= variable(it).is_none_or(|it| !left.contains(&(it.0 as usize)))
            });
            is_free
        };
        let next = left.iter().position(is_free)?;
        order.push(left.remove(next));
    }
    Some(order)
}

/// The numbers of the state that are only others one turn later, each with that other. None has two such.
pub(super) fn delays(turn: Turn) -> Vec<(usize, usize)> {
    let changing = state_order(turn).unwrap_or_default();
    let mut delays = Vec::<(usize, usize)>::new();
    for &later in &changing {
        let earlier = variable(&turn.next_state[later]).map(|it| it.0 as usize);
        let is_free =
            |it: &usize| changing.contains(it) && delays.iter().all(|delay| delay.1 != *it);
        delays.extend(earlier.filter(is_free).map(|earlier| (later, earlier)));
    }
    delays
}

/// Every value is two floats, whatever its bits mean.
pub(super) struct Vectors<'v, 'f> {
    builder: &'v mut FunctionBuilder<'f>,
    variables: Vec<Value>,
    locals: Vec<Value>,
    /// Each has the highest bit of a lane set where that has overflowed.
    overflows: Vec<Value>,
}

impl Vectors<'_, '_> {
    /// The records that a turn sends, and its states after them. Of `state`, only the last lane counts, except
    /// that the first lane of the earlier number of each of the [`delays`] is the later one. That saves a shuffle.
    pub fn turn(
        builder: &mut FunctionBuilder,
        turn: Turn,
        delays: &[(usize, usize)],
        state: &[Value],
        records: &[Value],
        on_overflow: Block,
    ) -> (Vec<Value>, Vec<Value>) {
        let variables = [state, records].concat();
        let mut this = Vectors { builder, variables, locals: Vec::new(), overflows: Vec::new() };
        let mut after = state.to_vec();
        for index in state_order(turn).expect("the turn suits vectors") {
            after[index] = this.expr(&turn.next_state[index]);
            if let Some((_, earlier)) = delays.iter().find(|(later, _)| *later == index) {
                this.variables[index] = state[*earlier];
                continue;
            }
            let [earlier, later] = [state[index], after[index]].map(|it| this.cast(it, I8X16));
            let middle = this.builder.func.dfg.immediates.push(Vec::from_iter(8..24_u8).into());
            let shifted = this.builder.ins().shuffle(earlier, later, middle);
            this.variables[index] = this.cast(shifted, F64X2);
        }
        turn.checks.iter().for_each(|it| _ = this.expr(it));
        let outputs = turn.outputs.iter().map(|it| this.expr(it)).collect();
        if let Some(signs) = this.overflows.into_iter().reduce(|a, b| this.builder.ins().bor(a, b))
        {
            let has_overflowed =
                this.builder.ins().vhigh_bits(cranelift_codegen::ir::types::I32, signs);
            this.builder.branch_off(has_overflowed, on_overflow);
        }
        (outputs, after)
    }

    fn cast(&mut self, value: Value, to: Type) -> Value {
        self.builder.ins().bitcast(
            to,
            MemFlagsData::new().with_endianness(Endianness::Little),
            value,
        )
    }

    fn expr(&mut self, expr: &Expr) -> Value {
        match expr {
            _ if let Some(number) = variable(expr) => self.variables[number.0 as usize],
            Expr::Constant(word) => {
                let bytes =
                    self.builder.func.dfg.constants.insert([word.to_le_bytes(); 2].concat().into());
                self.builder.ins().vconst(F64X2, bytes)
            }
            Expr::Binary(operator, operands, _) => {
                let [left, right] =
                    operands.each_ref().map(|it| self.expr(it)).map(|it| self.cast(it, I64X2));
                let result = self.add_or_subtract(
                    *operator,
                    left,
                    right,
                    operands.iter().all(Expr::is_natural),
                );
                self.cast(result, F64X2)
            }
            Expr::Compound(compound) => match &**compound {
                Compound::Apply(primitive, operands, _) => {
                    let mut values = Vec::from_iter(operands.iter().map(|it| self.expr(it)));
                    // On x86-64 the result replaces the first operand, and a constant would have to be copied.
                    let commutes =
                        matches!(primitive, Primitive::FloatAdd | Primitive::FloatMultiply);
                    if commutes && matches!(operands[0], Expr::Constant(_)) {
                        values.reverse();
                    }
                    self.primitive(*primitive, values[0], values[values.len() - 1])
                }
                Compound::Let([value, body]) => {
                    let local = self.expr(value);
                    self.locals.push(local);
                    let value = self.expr(body);
                    self.locals.pop();
                    value
                }
                Compound::Local(index) => self.locals[self.locals.len() - 1 - *index as usize],
                _ => unreachable!("the turn suits vectors"),
            },
            Expr::Variable(_) => unreachable!("it is a variable"),
        }
    }

    /// A sum has overflowed if its sign is that of neither operand, and a difference undoes a sum.
    fn add_or_subtract(
        &mut self,
        operator: Operator,
        left: Value,
        right: Value,
        are_natural: bool,
    ) -> Value {
        let (result, [sum, first, second]);
        if operator == Operator::Add {
            result = self.builder.ins().iadd(left, right);
            [sum, first, second] = [result, left, right];
        } else {
            result = self.builder.ins().isub(left, right);
            [sum, first, second] = [left, result, right];
        }
        if !are_natural {
            let differences = [first, second].map(|it| self.builder.ins().bxor(sum, it));
            self.overflows.push(self.builder.ins().band(differences[0], differences[1]));
        } else if operator == Operator::Add {
            self.overflows.push(result);
        }
        result
    }

    fn primitive(&mut self, primitive: Primitive, a: Value, b: Value) -> Value {
        let ins = self.builder.ins();
        match primitive {
            Primitive::BitAnd => ins.band(a, b),
            Primitive::BitOr => ins.bor(a, b),
            Primitive::BitXor => ins.bxor(a, b),
            Primitive::FloatAdd => ins.fadd(a, b),
            Primitive::FloatSubtract => ins.fsub(a, b),
            Primitive::FloatMultiply => ins.fmul(a, b),
            Primitive::FloatDivide => ins.fdiv(a, b),
            Primitive::FloatNegate => ins.fneg(a),
            Primitive::FloatAbs => ins.fabs(a),
            Primitive::Sqrt => ins.sqrt(a),
            _ => unreachable!("the turn suits vectors"),
        }
    }
}
