//! What each operator and built-in function means, on whole numbers of any size.

use num_bigint::BigInt;
use num_integer::Integer;
use num_traits::{FromPrimitive, One, Signed, ToPrimitive, Zero};
use tstc_frontend::syntax::{Operator, Primitive, Relation, Sort};

use super::Violation;
use super::value::Value;

/// No power is computed that has more bits than this.
const LARGEST_POWER: u64 = 1 << 17;

/// A value on the way to a result.
#[derive(Clone, Debug)]
pub(super) enum Operand {
    Whole(BigInt),
    Bool(bool),
    Float(f64),
}

/// Why an expression has no value.
pub(super) enum Stop {
    /// A result is too large, or a float has no whole number.
    Overflow,
    /// What the checker has proved does not hold, or the computation does not end.
    Violated(Violation),
}

pub(super) type Computed<T = Operand> = Result<T, Stop>;

pub(super) fn violated<T>(problem: String) -> Computed<T> {
    Err(Stop::Violated(Violation(problem)))
}

impl Operand {
    pub fn has_sort(&self, sort: Sort) -> bool {
        match self {
            Operand::Whole(whole) => sort == Sort::Int || sort == Sort::Nat && !whole.is_negative(),
            Operand::Bool(_) => sort == Sort::Bool,
            Operand::Float(_) => sort == Sort::Float,
        }
    }

    /// The same value, if it fits a word.
    pub fn stored(&self) -> Computed<Value> {
        match *self {
            Operand::Whole(ref whole) => whole.to_i64().map(Value::Whole).ok_or(Stop::Overflow),
            Operand::Bool(truth) => Ok(Value::Bool(truth)),
            Operand::Float(float) => Ok(Value::Float(float)),
        }
    }
}

impl From<Value> for Operand {
    fn from(value: Value) -> Operand {
        match value {
            Value::Whole(whole) => Operand::Whole(whole.into()),
            Value::Bool(truth) => Operand::Bool(truth),
            Value::Float(float) => Operand::Float(float),
        }
    }
}

pub(super) fn arithmetic(operator: Operator, operands: &[Operand]) -> Computed {
    let [Operand::Whole(a), Operand::Whole(b)] = operands else {
        return violated(format!("{operator:?} is applied to {operands:?}"));
    };
    Ok(Operand::Whole(match operator {
        Operator::Add => a + b,
        Operator::Subtract => a - b,
        Operator::Multiply => a * b,
        _ if !b.is_positive() => return violated(format!("a divisor is {b}")),
        Operator::Divide => a.div_floor(b),
        Operator::Modulo => a.mod_floor(b),
    }))
}

pub(super) fn compare(relation: Relation, operands: &[Operand]) -> Computed {
    Ok(Operand::Bool(match (relation, operands) {
        (Relation::Equal, [Operand::Bool(a), Operand::Bool(b)]) => a == b,
        (Relation::NotEqual, [Operand::Bool(a), Operand::Bool(b)]) => a != b,
        (_, [Operand::Whole(a), Operand::Whole(b)]) => match relation {
            Relation::Equal => a == b,
            Relation::NotEqual => a != b,
            Relation::Less => a < b,
            Relation::LessOrEqual => a <= b,
            Relation::Greater => a > b,
            Relation::GreaterOrEqual => a >= b,
        },
        _ => return violated(format!("{relation:?} is applied to {operands:?}")),
    }))
}

pub(super) fn primitive(primitive: Primitive, operands: &[Operand]) -> Computed {
    use Operand::{Bool, Float, Whole};
    use Primitive::*;
    let two = || BigInt::from(2);
    Ok(match (primitive, operands) {
        (Min, [Whole(a), Whole(b)]) => Whole(a.min(b).clone()),
        (Max, [Whole(a), Whole(b)]) => Whole(a.max(b).clone()),
        (Abs, [Whole(a)]) => Whole(a.abs()),
        (Log, [Whole(n)]) if n.is_positive() => Whole((n - BigInt::one()).bits().into()),
        (Log, [Whole(_)]) => Whole(BigInt::zero()),
        (BitAnd, [Whole(a), Whole(b)]) => Whole(a & b),
        (BitOr, [Whole(a), Whole(b)]) => Whole(a | b),
        (BitXor, [Whole(a), Whole(b)]) => Whole(a ^ b),
        (Power | ShiftLeft | ShiftRight, [_, Whole(k)]) if k.is_negative() => {
            return violated(format!("an exponent is {k}"));
        }
        (Power, [Whole(a), Whole(k)]) => Whole(power(a, k)?),
        (ShiftLeft, [Whole(a), Whole(_)]) if a.is_zero() => Whole(BigInt::zero()),
        (ShiftLeft, [Whole(a), Whole(k)]) => Whole(a * power(&two(), k)?),
        // Every divisor above the size of `a` gives the same quotient.
        (ShiftRight, [Whole(a), Whole(k)]) => {
            let k = k.to_u64().unwrap_or(u64::MAX).min(a.bits());
            Whole(a.div_floor(&(BigInt::one() << k)))
        }

        (ToFloat, [Whole(n)]) => Float(n.to_i128().ok_or(Stop::Overflow)? as f64),
        (Floor, &[Float(x)]) => Whole(BigInt::from_f64(x.floor()).ok_or(Stop::Overflow)?),
        (Round, &[Float(x)]) => {
            let towards_zero = BigInt::from_f64(x.trunc()).ok_or(Stop::Overflow)?;
            Whole(towards_zero + i32::from(x.fract() >= 0.5) - i32::from(x.fract() <= -0.5))
        }

        (FloatAdd, &[Float(x), Float(y)]) => Float(x + y),
        (FloatSubtract, &[Float(x), Float(y)]) => Float(x - y),
        (FloatMultiply, &[Float(x), Float(y)]) => Float(x * y),
        (FloatDivide, &[Float(x), Float(y)]) => Float(x / y),
        (FloatNegate, &[Float(x)]) => Float(-x),
        (FloatMin, &[Float(x), Float(y)]) => Float(least(x, y)),
        (FloatMax, &[Float(x), Float(y)]) => Float(-least(-x, -y)),
        (FloatAbs, &[Float(x)]) => Float(x.abs()),
        (FloatPower, &[Float(x), Float(y)]) => Float(x.powf(y)),
        (FloatEqual, &[Float(x), Float(y)]) => Bool(x == y),
        (FloatNotEqual, &[Float(x), Float(y)]) => Bool(x != y),
        (FloatLess, &[Float(x), Float(y)]) => Bool(x < y),
        (FloatLessOrEqual, &[Float(x), Float(y)]) => Bool(x <= y),
        (FloatGreater, &[Float(x), Float(y)]) => Bool(x > y),
        (FloatGreaterOrEqual, &[Float(x), Float(y)]) => Bool(x >= y),
        (Sqrt, &[Float(x)]) => Float(x.sqrt()),
        (Exp, &[Float(x)]) => Float(x.exp()),
        (Ln, &[Float(x)]) => Float(x.ln()),
        (Log2, &[Float(x)]) => Float(x.log2()),
        (Log10, &[Float(x)]) => Float(x.log10()),
        (Sin, &[Float(x)]) => Float(x.sin()),
        (Cos, &[Float(x)]) => Float(x.cos()),
        (Tan, &[Float(x)]) => Float(x.tan()),
        (Atan2, &[Float(y), Float(x)]) => Float(y.atan2(x)),
        _ => return violated(format!("{primitive:?} is applied to {operands:?}")),
    })
}

fn power(base: &BigInt, exponent: &BigInt) -> Computed<BigInt> {
    if exponent.is_zero() {
        return Ok(BigInt::one());
    } else if base.bits() <= 1 {
        return Ok(if exponent.is_odd() { base.clone() } else { base.abs() });
    }
    let exponent = exponent.to_u32().filter(|&it| u64::from(it) * base.bits() <= LARGEST_POWER);
    Ok(base.pow(exponent.ok_or(Stop::Overflow)?))
}

fn least(x: f64, y: f64) -> f64 {
    match x.partial_cmp(&y) {
        None => f64::NAN,
        Some(order) if order.is_lt() || order.is_eq() && x.is_sign_negative() => x,
        Some(_) => y,
    }
}

/// The few functions of the C library that the reference knows.
pub(super) fn c_function(name: &str, arguments: &[Operand]) -> Computed {
    use Operand::{Float, Whole};
    Ok(match (name, arguments) {
        ("hypot", &[Float(x), Float(y)]) => Float(x.hypot(y)),
        ("fmod", &[Float(x), Float(y)]) => Float(x % y),
        ("fma", &[Float(x), Float(y), Float(z)]) => Float(x.mul_add(y, z)),
        ("llabs", [Whole(n)]) => Whole(n.abs()),
        _ => {
            return violated(format!(
                "`{name}` is a function of C, which only native code can call"
            ));
        }
    })
}
