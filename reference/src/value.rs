//! Values of the four sorts, their notation in messages, and the edges of each sort.

use std::fmt;

use tstc_frontend::syntax::Sort;

/// A `nat` is a whole number that is not negative.
#[derive(Clone, Copy, Debug)]
pub enum Value {
    Whole(i64),
    Bool(bool),
    Float(f64),
}

/// Where rounding, conversion or printing changes its behaviour. Each also stands for its negation.
const FLOAT_EDGES: [f64; 22] = [
    0.0,
    5e-324,
    f64::MIN_POSITIVE,
    1e-7,
    9.999999999999999e-5,
    1e-4,
    0.1,
    0.49999999999999994,
    0.5,
    1.0,
    1.5,
    2.5,
    4503599627370495.5,
    9007199254740992.0,
    9999999999999998.0,
    1e16,
    9223372036854774784.0,
    9223372036854775808.0,
    9223372036854777856.0,
    f64::MAX,
    f64::INFINITY,
    f64::NAN,
];

impl Value {
    /// What an argument of a run stands for: a `bool` is 0 or 1, and a float is its bits.
    pub fn of_word(sort: Sort, word: i64) -> Value {
        match sort {
            Sort::Bool => Value::Bool(word != 0),
            Sort::Float => Value::Float(f64::from_bits(word as u64)),
            _ => Value::Whole(word),
        }
    }

    pub fn word(self) -> i64 {
        match self {
            Value::Whole(whole) => whole,
            Value::Bool(truth) => truth.into(),
            Value::Float(float) => float.to_bits() as i64,
        }
    }

    /// Reads what stands between the braces of a message.
    pub fn read(text: &str, sort: Sort) -> Option<Value> {
        let value = match sort {
            Sort::Bool => Value::Bool(text.parse().ok()?),
            Sort::Float => Value::Float(text.parse().ok()?),
            _ => Value::Whole(text.parse().ok()?),
        };
        value.has_sort(sort).then_some(value)
    }

    pub fn has_sort(self, sort: Sort) -> bool {
        matches!(
            (self, sort),
            (Value::Whole(0..), Sort::Nat)
                | (Value::Whole(_), Sort::Int)
                | (Value::Bool(_), Sort::Bool)
                | (Value::Float(_), Sort::Float)
        )
    }

    /// A value of `sort`, as often as not at one of its edges.
    pub fn any(sort: Sort, random: &mut fastrand::Rng) -> Value {
        match sort {
            Sort::Bool => Value::Bool(random.bool()),
            Sort::Float => {
                let size = match random.u8(..8) {
                    0 => f64::from_bits(random.u64(..)),
                    1..=3 => f64::from(random.u8(..)) / 10.0,
                    _ => FLOAT_EDGES[random.usize(..FLOAT_EDGES.len())],
                };
                Value::Float(if random.bool() { size } else { -size })
            }
            _ => {
                let size = match random.u8(..10) {
                    0..=2 => random.i64(0..4),
                    3 => random.i64(0..100),
                    // The distances of a shift that leave a word.
                    4 => random.i64(62..66),
                    5 => (1 << random.u32(..63)) + random.i64(-1..=1),
                    // The squares on both sides of the greatest word.
                    6 => i64::MAX.isqrt() + random.i64(0..2),
                    7 => random.i64(0..),
                    _ => i64::MAX - random.i64(0..2),
                };
                let is_negative = sort == Sort::Int && random.bool();
                Value::Whole(if is_negative { -size - random.i64(0..2) } else { size })
            }
        }
    }
}

impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Value::Whole(whole) => write!(f, "{whole}"),
            Value::Bool(truth) => write!(f, "{truth}"),
            Value::Float(float) if float.is_nan() => write!(f, "nan"),
            Value::Float(float) if float != 0.0 && !(1e-4..1e16).contains(&float.abs()) => {
                write!(f, "{float:e}")
            }
            Value::Float(float) if float.fract() == 0.0 => write!(f, "{float}.0"),
            Value::Float(float) => write!(f, "{float}"),
        }
    }
}
