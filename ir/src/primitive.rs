//! The sorts of numbers, and the operations on them beyond those of an [`Operator`](crate::Operator).

/// How a word is read.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Sort {
    #[default]
    Nat,
    Int,
    /// 0 or 1.
    Bool,
    /// The bits of a double.
    Float,
}

impl Sort {
    pub(crate) const NAMES: [(Sort, &str); 4] =
        [(Sort::Nat, "nat"), (Sort::Int, "int"), (Sort::Bool, "bool"), (Sort::Float, "float")];

    pub fn named(name: &str) -> Option<Sort> {
        Sort::NAMES.iter().find(|(_, known)| *known == name).map(|(sort, _)| *sort)
    }

    pub fn is_whole(self) -> bool {
        matches!(self, Sort::Nat | Sort::Int)
    }

    /// Whether an expression of this sort can stand where one of `other` can, if it is not negative.
    pub fn is_like(self, other: Sort) -> bool {
        self == other || self.is_whole() && other.is_whole()
    }
}

impl std::fmt::Display for Sort {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(Sort::NAMES[*self as usize].1)
    }
}

/// Declares each primitive with its name in the text form, and its sorts.
macro_rules! primitives {
    ($($(#[$doc:meta])* $variant:ident $name:literal ($($operand:ident),+) -> $result:ident,)*) => {
        /// An operation that needs all its operands. One on floats is that of IEEE 754, rounded once.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
        pub enum Primitive {
            $($(#[$doc])* $variant,)*
        }

        impl Primitive {
            pub(crate) const NAMES: &[(Primitive, &str)] = &[$((Primitive::$variant, $name),)*];

            /// An operand of sort `nat` must be proved not to be negative.
            pub fn operands(self) -> &'static [Sort] {
                match self {
                    $(Primitive::$variant => &[$(Sort::$operand),+],)*
                }
            }

            pub fn result(self) -> Sort {
                match self {
                    $(Primitive::$variant => Sort::$result,)*
                }
            }
        }
    };
}

primitives! {
    Min "min" (Int, Int) -> Int,
    Max "max" (Int, Int) -> Int,
    Abs "abs" (Int) -> Nat,
    Power "power" (Int, Nat) -> Int,
    /// The least `k` with `2^k >= n`.
    Log "log" (Int) -> Nat,
    BitAnd "and" (Int, Int) -> Int,
    BitOr "or" (Int, Int) -> Int,
    BitXor "xor" (Int, Int) -> Int,
    /// `a * 2^k`, for a `k` of any size.
    ShiftLeft "shl" (Int, Nat) -> Int,
    /// `a / 2^k`, rounded down.
    ShiftRight "shr" (Int, Nat) -> Int,
    ToFloat "to_float" (Int) -> Float,
    Floor "floor" (Float) -> Int,
    /// Halves go away from zero.
    Round "round" (Float) -> Int,
    FloatAdd "fadd" (Float, Float) -> Float,
    FloatSubtract "fsub" (Float, Float) -> Float,
    FloatMultiply "fmul" (Float, Float) -> Float,
    FloatDivide "fdiv" (Float, Float) -> Float,
    FloatNegate "fneg" (Float) -> Float,
    /// Not a number if either operand is not. `-0.0` is less than `0.0`.
    FloatMin "fmin" (Float, Float) -> Float,
    FloatMax "fmax" (Float, Float) -> Float,
    FloatAbs "fabs" (Float) -> Float,
    FloatPower "fpower" (Float, Float) -> Float,
    FloatEqual "feq" (Float, Float) -> Bool,
    FloatNotEqual "fne" (Float, Float) -> Bool,
    FloatLess "flt" (Float, Float) -> Bool,
    FloatLessOrEqual "fle" (Float, Float) -> Bool,
    FloatGreater "fgt" (Float, Float) -> Bool,
    FloatGreaterOrEqual "fge" (Float, Float) -> Bool,
    Sqrt "sqrt" (Float) -> Float,
    Exp "exp" (Float) -> Float,
    Ln "ln" (Float) -> Float,
    Log2 "log2" (Float) -> Float,
    Log10 "log10" (Float) -> Float,
    Sin "sin" (Float) -> Float,
    Cos "cos" (Float) -> Float,
    Tan "tan" (Float) -> Float,
    Atan2 "atan2" (Float, Float) -> Float,
}

impl Primitive {
    pub fn involves_floats(self) -> bool {
        self.result() == Sort::Float || self.operands().contains(&Sort::Float)
    }

    pub fn can_overflow(self) -> bool {
        use Primitive::*;
        matches!(self, Abs | Power | ShiftLeft | Floor | Round)
    }

    /// The word that generated code computes. `None` if the result does not fit, or an operand is
    /// missing or not of its sort.
    pub fn apply(self, operands: &[i64]) -> Option<i64> {
        use Primitive::*;
        let (&a, &b) = (operands.first()?, operands.get(self.operands().len() - 1)?);
        let (x, y) = (f64::from_bits(a as u64), f64::from_bits(b as u64));
        let float = |value: f64| Some(value.to_bits() as i64);
        let truth = |holds: bool| Some(i64::from(holds));
        let whole = |value: f64| {
            (i64::MIN as f64..-(i64::MIN as f64)).contains(&value).then_some(value as i64)
        };
        match self {
            Power | ShiftLeft | ShiftRight if b < 0 => None,
            Min => Some(a.min(b)),
            Max => Some(a.max(b)),
            Abs => a.checked_abs(),
            // Only 0, 1 and -1 have such powers, and for them the parity decides.
            Power if b > 64 => a.checked_pow(64 + (b % 2) as u32),
            Power => a.checked_pow(b as u32),
            Log => Some(if a <= 1 { 0 } else { i64::from((a - 1).ilog2()) + 1 }),
            BitAnd => Some(a & b),
            BitOr => Some(a | b),
            BitXor => Some(a ^ b),
            ShiftLeft => (i128::from(a) << b.min(64)).try_into().ok(),
            ShiftRight => Some(a >> b.min(63)),
            ToFloat => float(a as f64),
            Floor => whole(x.floor()),
            Round => whole(x.round()),
            FloatAdd => float(x + y),
            FloatSubtract => float(x - y),
            FloatMultiply => float(x * y),
            FloatDivide => float(x / y),
            FloatNegate => float(-x),
            FloatMin | FloatMax if x.is_nan() || y.is_nan() => float(f64::NAN),
            FloatMin => float(std::cmp::min_by(x, y, f64::total_cmp)),
            FloatMax => float(std::cmp::max_by(x, y, f64::total_cmp)),
            FloatAbs => float(x.abs()),
            FloatPower => float(x.powf(y)),
            FloatEqual => truth(x == y),
            FloatNotEqual => truth(x != y),
            FloatLess => truth(x < y),
            FloatLessOrEqual => truth(x <= y),
            FloatGreater => truth(x > y),
            FloatGreaterOrEqual => truth(x >= y),
            Sqrt => float(x.sqrt()),
            Exp => float(x.exp()),
            Ln => float(x.ln()),
            Log2 => float(x.log2()),
            Log10 => float(x.log10()),
            Sin => float(x.sin()),
            Cos => float(x.cos()),
            Tan => float(x.tan()),
            Atan2 => float(x.atan2(y)),
        }
    }
}
