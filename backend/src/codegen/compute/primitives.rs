//! The code of each [`Primitive`]. It must give the word that [`Primitive::apply`] does.

use super::Computer;
use crate::codegen::emit::Emit;
use cranelift_codegen::ir::condcodes::{FloatCC, IntCC};
use cranelift_codegen::ir::types::{F64, I64};
use cranelift_codegen::ir::{InstBuilder, Value};
use tstc_ir::{Primitive, Site};
use tstc_runtime::layout::{Routine, worker};

impl Computer<'_, '_, '_> {
    pub fn primitive(&mut self, primitive: Primitive, operands: &[Value], site: Site) -> Value {
        let (a, b) = (operands[0], operands[operands.len() - 1]);
        match primitive {
            Primitive::Min => self.builder.ins().smin(a, b),
            Primitive::Max => self.builder.ins().smax(a, b),
            Primitive::Abs => {
                let is_least = self.compare(IntCC::Equal, a, i64::MIN);
                self.stop_on_overflow(is_least, site);
                self.builder.ins().iabs(a)
            }
            Primitive::Power => self.power(a, b, site),
            Primitive::Log => {
                let (one, bits) = (self.constant(1), self.constant(64));
                let positive = self.builder.ins().smax(a, one);
                let below = self.builder.ins().isub(positive, one);
                let zeros = self.builder.ins().clz(below);
                self.builder.ins().isub(bits, zeros)
            }
            Primitive::BitAnd => self.builder.ins().band(a, b),
            Primitive::BitOr => self.builder.ins().bor(a, b),
            Primitive::BitXor => self.builder.ins().bxor(a, b),
            Primitive::ShiftLeft => self.shift_left(a, b, site),
            Primitive::ShiftRight => {
                let distance = self.shift_distance(b);
                self.builder.ins().sshr(a, distance)
            }
            Primitive::ToFloat => {
                let float = self.builder.ins().fcvt_from_sint(F64, a);
                self.bits_of(float)
            }
            Primitive::Floor | Primitive::Round => self.rounded(primitive, a, site),
            _ => self.on_floats(primitive, a, b),
        }
    }

    /// The machine takes a distance modulo 64.
    fn shift_distance(&mut self, distance: Value) -> Value {
        let longest = self.constant(63);
        self.builder.ins().umin(distance, longest)
    }

    fn shift_left(&mut self, value: Value, distance: Value, site: Site) -> Value {
        let clipped = self.shift_distance(distance);
        let shifted = self.builder.ins().ishl(value, clipped);
        let back = self.builder.ins().sshr(shifted, clipped);
        let has_lost_bits = self.builder.ins().icmp(IntCC::NotEqual, back, value);
        // Only -1 survives a shift by 63 and not a longer one.
        let is_clipped = self.builder.ins().icmp(IntCC::NotEqual, clipped, distance);
        let is_negative = self.compare(IntCC::SignedLessThan, value, 0);
        let is_too_far = self.builder.ins().band(is_clipped, is_negative);
        let overflowed = self.builder.ins().bor(has_lost_bits, is_too_far);
        self.stop_on_overflow(overflowed, site);
        shifted
    }

    /// By squaring. A square is taken only if a higher bit of the exponent needs it, so an overflow
    /// on the way is one of the result.
    fn power(&mut self, base: Value, exponent: Value, site: Site) -> Value {
        let [round, squaring, done] = [(); 3].map(|()| self.builder.create_block());
        let [so_far, square, left] = [(); 3].map(|()| self.builder.append_block_param(round, I64));
        let one = self.constant(1);
        self.jump(round, &[one, base, exponent]);

        self.builder.switch_to_block(round);
        let is_odd = self.builder.ins().band(left, one);
        let factor = self.builder.ins().select(is_odd, square, one);
        let (product, overflowed) = self.builder.ins().smul_overflow(so_far, factor);
        self.stop_on_overflow(overflowed, site);
        let higher = self.builder.ins().ushr(left, one);
        self.builder.ins().brif(higher, squaring, &[], done, &[]);

        self.builder.switch_to_block(squaring);
        let (squared, overflowed) = self.builder.ins().smul_overflow(square, square);
        self.stop_on_overflow(overflowed, site);
        self.jump(round, &[product, squared, higher]);

        self.builder.switch_to_block(done);
        product
    }

    /// Truncates and then corrects, since not every x86-64 has an instruction that rounds.
    fn rounded(&mut self, primitive: Primitive, bits: Value, site: Site) -> Value {
        let (float, least) = (self.float_of(bits), i64::MIN as f64);
        let too_low = self.float_test(FloatCC::UnorderedOrLessThan, float, least);
        let too_high = self.float_test(FloatCC::GreaterThanOrEqual, float, -least);
        let overflowed = self.builder.ins().bor(too_low, too_high);
        self.stop_on_overflow(overflowed, site);
        let truncated = self.builder.ins().fcvt_to_sint_sat(I64, float);
        let back = self.builder.ins().fcvt_from_sint(F64, truncated);
        let fraction = self.builder.ins().fsub(float, back);
        if primitive == Primitive::Floor {
            let down = self.float_test(FloatCC::LessThan, fraction, 0.0);
            return self.builder.ins().isub(truncated, down);
        }
        let down = self.float_test(FloatCC::LessThanOrEqual, fraction, -0.5);
        let up = self.float_test(FloatCC::GreaterThanOrEqual, fraction, 0.5);
        let step = self.builder.ins().isub(up, down);
        self.builder.ins().iadd(truncated, step)
    }

    fn on_floats(&mut self, primitive: Primitive, a: Value, b: Value) -> Value {
        let (x, y) = (self.float_of(a), self.float_of(b));
        let float = match primitive {
            Primitive::FloatAdd => self.builder.ins().fadd(x, y),
            Primitive::FloatSubtract => self.builder.ins().fsub(x, y),
            Primitive::FloatMultiply => self.builder.ins().fmul(x, y),
            Primitive::FloatDivide => self.builder.ins().fdiv(x, y),
            Primitive::FloatNegate => self.builder.ins().fneg(x),
            Primitive::FloatMin => self.builder.ins().fmin(x, y),
            Primitive::FloatMax => self.builder.ins().fmax(x, y),
            Primitive::FloatAbs => self.builder.ins().fabs(x),
            Primitive::Sqrt => self.builder.ins().sqrt(x),
            Primitive::FloatEqual => return self.float_truth(FloatCC::Equal, x, y),
            Primitive::FloatNotEqual => return self.float_truth(FloatCC::NotEqual, x, y),
            Primitive::FloatLess => return self.float_truth(FloatCC::LessThan, x, y),
            Primitive::FloatLessOrEqual => return self.float_truth(FloatCC::LessThanOrEqual, x, y),
            Primitive::FloatGreater => return self.float_truth(FloatCC::LessThan, y, x),
            Primitive::FloatGreaterOrEqual => {
                return self.float_truth(FloatCC::LessThanOrEqual, y, x);
            }
            _ => {
                let code = self.load(self.worker, worker::routine(routine(primitive)));
                return self.call(code, &[a, b]);
            }
        };
        self.bits_of(float)
    }

    /// 1 or 0.
    fn float_truth(&mut self, comparison: FloatCC, left: Value, right: Value) -> Value {
        let holds = self.builder.ins().fcmp(comparison, left, right);
        self.builder.ins().uextend(I64, holds)
    }

    fn float_test(&mut self, comparison: FloatCC, float: Value, constant: f64) -> Value {
        let constant = self.builder.ins().f64const(constant);
        self.float_truth(comparison, float, constant)
    }
}

fn routine(primitive: Primitive) -> Routine {
    match primitive {
        Primitive::FloatPower => Routine::Power,
        Primitive::Exp => Routine::Exp,
        Primitive::Ln => Routine::Ln,
        Primitive::Log2 => Routine::Log2,
        Primitive::Log10 => Routine::Log10,
        Primitive::Sin => Routine::Sin,
        Primitive::Cos => Routine::Cos,
        Primitive::Tan => Routine::Tan,
        Primitive::Atan2 => Routine::Atan2,
        _ => unreachable!("every other primitive is inline"),
    }
}
