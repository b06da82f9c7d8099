//! Interval arithmetic on integers. Each result encloses the operation's value for all operands in its intervals.

use crate::syntax::{Constant, Primitive, Sort};

/// The extremes of `i128` stand for no bound. Arithmetic saturates to them, and then only away from zero.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Interval {
    pub min: i128,
    pub max: i128,
}

/// Beyond this a bound is dropped, so that no sum of bounds saturates.
const MAX_BOUND: i128 = 1 << 126;

impl Interval {
    pub const ANY: Interval = Interval { min: i128::MIN, max: i128::MAX };
    pub const NATURAL: Interval = Interval { min: 0, ..Interval::ANY };
    pub const BOOL: Interval = Interval { min: 0, max: 1 };

    pub fn new(min: i128, max: i128) -> Interval {
        Interval {
            min: if min <= -MAX_BOUND { i128::MIN } else { min.min(MAX_BOUND - 1) },
            max: if max >= MAX_BOUND { i128::MAX } else { max.max(1 - MAX_BOUND) },
        }
    }

    pub fn from_value(value: i128) -> Interval {
        Interval::new(value, value)
    }

    pub fn from_sort(sort: Sort) -> Interval {
        match sort {
            Sort::Nat => Interval::NATURAL,
            Sort::Bool => Interval::BOOL,
            _ => Interval::ANY,
        }
    }

    /// Encloses a constant, or every element of a table.
    pub fn from_constant(constant: &Constant) -> Interval {
        match constant.range() {
            Some((min, max)) if constant.sort != Sort::Float => {
                Interval::new(min.into(), max.into())
            }
            _ => Interval::ANY,
        }
    }

    pub fn union(self, other: Interval) -> Interval {
        Interval::new(self.min.min(other.min), self.max.max(other.max))
    }

    /// Returns `None` if the intervals are disjoint.
    pub fn intersect(self, other: Interval) -> Option<Interval> {
        let (min, max) = (self.min.max(other.min), self.max.min(other.max));
        (min <= max).then_some(Interval { min, max })
    }

    pub fn add(self, other: Interval) -> Interval {
        let sum = |a: i128, b: i128, none| if a == none || b == none { none } else { a + b };
        Interval::new(sum(self.min, other.min, i128::MIN), sum(self.max, other.max, i128::MAX))
    }

    pub fn negate(self) -> Interval {
        self.multiply(Interval::from_value(-1))
    }

    pub fn multiply(self, other: Interval) -> Interval {
        let [a, b] = [self.min, self.max];
        let corners = [other.min, other.max].map(|it| [a, b].map(|own| own.saturating_mul(it)));
        let corners = corners.as_flattened().iter().copied();
        Interval::new(
            corners.clone().fold(i128::MAX, i128::min),
            corners.fold(i128::MIN, i128::max),
        )
    }

    /// Rounds down.
    pub fn divide(self, divisor: Interval) -> Interval {
        if divisor.min <= 0 {
            return Interval::ANY;
        }
        let divide_bound = |bound: i128| match bound {
            i128::MIN | i128::MAX => [bound; 2],
            _ => [divisor.min, divisor.max].map(|it| bound.div_euclid(it)),
        };
        let ([a, b], [c, d]) = (divide_bound(self.min), divide_bound(self.max));
        Interval::new(a.min(b), c.max(d))
    }

    pub fn modulo(self, divisor: Interval) -> Interval {
        if divisor.min <= 0 {
            Interval::ANY
        } else if self.min >= 0 && self.max < divisor.min {
            self
        } else {
            Interval::new(
                0,
                (divisor.max - 1).min(if self.min >= 0 { self.max } else { i128::MAX }),
            )
        }
    }

    /// `a` and `b` are the same for a primitive with one operand.
    pub fn apply_primitive(primitive: Primitive, a: Interval, b: Interval) -> Interval {
        let is_natural = a.min >= 0 && b.min >= 0;
        let power_of_two = || Interval::from_value(2).raise(b);
        match primitive {
            Primitive::Min => Interval::new(a.min.min(b.min), a.max.min(b.max)),
            Primitive::Max => Interval::new(a.min.max(b.min), a.max.max(b.max)),
            Primitive::Abs => Interval::new(0, a.max.max(a.negate().max)),
            Primitive::Power => a.raise(b),
            Primitive::ShiftLeft => a.multiply(power_of_two()),
            Primitive::ShiftRight => a.divide(power_of_two()),
            Primitive::BitAnd if is_natural => Interval::new(0, a.max.min(b.max)),
            Primitive::BitAnd if a.min >= 0 => Interval::new(0, a.max),
            Primitive::BitAnd if b.min >= 0 => Interval::new(0, b.max),
            Primitive::BitOr | Primitive::BitXor if is_natural => {
                Interval::new(0, i128::MAX >> ((a.max | b.max).leading_zeros() - 1))
            }
            _ => Interval::from_sort(primitive.result()),
        }
    }

    fn raise(self, exponent: Interval) -> Interval {
        if self.min < 0 {
            return Interval::ANY;
        } else if self.min == 0 || exponent.min < 0 {
            return Interval::new(self.min.min(1), i128::MAX);
        }
        let power = |base: i128, count: i128| base.saturating_pow(count.min(128) as u32);
        Interval::new(power(self.min, exponent.min), power(self.max, exponent.max))
    }
}

#[cfg(test)]
mod tests {
    use super::Interval;
    use crate::syntax::Primitive::*;

    /// Small intervals, bounded and unbounded, each with values that it contains.
    fn list_intervals() -> Vec<(Interval, Vec<i64>)> {
        let bounds = [i128::MIN, -5, -1, 0, 1, 2, 3, 4, 9, i128::MAX];
        let pairs =
            bounds[..9].iter().flat_map(|&min| bounds[1..].iter().map(move |&max| (min, max)));
        let with_values = |(min, max): (i128, i128)| {
            let values =
                (-6..=10).chain([-1000, 1000]).filter(|&it| (min..=max).contains(&it.into()));
            (Interval::new(min, max), values.collect())
        };
        pairs.filter(|(min, max)| min <= max).map(with_values).collect()
    }

    #[test]
    fn each_operation_encloses_its_values() {
        let primitives = [Min, Max, Abs, Log, Power, ShiftLeft, ShiftRight, BitAnd, BitOr, BitXor];
        let intervals = list_intervals();
        for (left, left_values) in &intervals {
            for (right, right_values) in &intervals {
                let results =
                    primitives.map(|it| (it, Interval::apply_primitive(it, *left, *right)));
                for (&a, &b) in
                    left_values.iter().flat_map(|a| right_values.iter().map(move |b| (a, b)))
                {
                    let arithmetic = [
                        (Some(a + b), left.add(*right)),
                        (Some(a * b), left.multiply(*right)),
                        ((b > 0).then(|| a.div_euclid(b)), left.divide(*right)),
                        ((b > 0).then(|| a.rem_euclid(b)), left.modulo(*right)),
                    ];
                    let applied = results.map(|(it, result)| (it.apply(&[a, b]), result));
                    for (value, result) in arithmetic.into_iter().chain(applied) {
                        let is_enclosed =
                            value.is_none_or(|it| (result.min..=result.max).contains(&it.into()));
                        assert!(is_enclosed, "{value:?} for {a}, {b} is outside {result:?}");
                    }
                }
            }
        }
    }
}
