//! Integers whose digits may be too many to compute, such as `2^n` for a large `n`.
//!
//! Such an integer is represented by its sign and by bounds on its logarithm. That decides comparisons with smaller
//! integers, so `min(2^n, 60)` and `1000 / 2^n` have exact values for every `n`. An operation returns `None` if the
//! bounds do not determine the sign of its result.

use super::integer::{Integer, MAX_POWER_BITS};
use std::cmp::Ordering;

/// The `max_log` of a magnitude that has no upper bound. Arithmetic on logarithms saturates to it.
const UNBOUNDED: u128 = u128::MAX;

#[derive(Clone, Debug)]
pub(super) enum Number {
    Exact(Integer),
    Bounded(Magnitude),
}

/// A nonzero integer `v` with `2^min_log <= |v| <= 2^max_log`.
#[derive(Clone, Copy, Debug)]
pub(super) struct Magnitude {
    is_negative: bool,
    min_log: u128,
    max_log: u128,
}

impl Magnitude {
    /// Returns `k` if the absolute value is known to be `2^k`.
    fn get_exact_log(self) -> Option<u128> {
        (self.min_log == self.max_log && self.max_log != UNBOUNDED).then_some(self.min_log)
    }
}

impl From<i64> for Number {
    fn from(value: i64) -> Number {
        Number::Exact(Integer::from(value))
    }
}

impl From<Magnitude> for Number {
    fn from(magnitude: Magnitude) -> Number {
        let Some(log @ ..128) = magnitude.get_exact_log() else {
            return Number::Bounded(magnitude);
        };
        let power = Integer::from(2).power(&Integer::from(log as i64)).expect("it has 128 bits");
        Number::Exact(power.times(&Integer::from(if magnitude.is_negative { -1 } else { 1 })))
    }
}

impl Number {
    pub fn as_exact(&self) -> Option<&Integer> {
        match self {
            Number::Exact(integer) => Some(integer),
            Number::Bounded(_) => None,
        }
    }

    /// Returns `min(self, u128::MAX)` for a number that is not negative.
    pub fn to_saturated_u128(&self) -> Option<u128> {
        match self {
            Number::Exact(integer) => Some(integer.to_u128().unwrap_or(u128::MAX)),
            Number::Bounded(magnitude) => (magnitude.min_log >= 128).then_some(u128::MAX),
        }
    }

    pub fn sign(&self) -> Ordering {
        match self {
            Number::Exact(integer) => integer.sign(),
            Number::Bounded(Magnitude { is_negative: true, .. }) => Ordering::Less,
            Number::Bounded(_) => Ordering::Greater,
        }
    }

    /// Returns `None` for zero.
    fn to_magnitude(&self) -> Option<Magnitude> {
        let integer = match self {
            Number::Exact(integer) => integer,
            Number::Bounded(magnitude) => return Some(*magnitude),
        };
        let absolute = integer.times(&Integer::from(integer.sign() as i64));
        Some(Magnitude {
            is_negative: integer.sign().is_lt(),
            min_log: absolute.bit_length().checked_sub(1)? as u128,
            max_log: absolute.minus(&Integer::from(1)).bit_length() as u128,
        })
    }

    pub fn add(&self, other: &Number) -> Option<Number> {
        if let (Number::Exact(left), Number::Exact(right)) = (self, other) {
            return Some(Number::Exact(left.plus(right)));
        }
        let Some(left) = self.to_magnitude() else { return Some(other.clone()) };
        let Some(right) = other.to_magnitude() else { return Some(self.clone()) };
        let (larger, smaller) =
            if left.min_log >= right.min_log { (left, right) } else { (right, left) };
        if left.is_negative == right.is_negative {
            let max_log = left.max_log.max(right.max_log).saturating_add(1);
            Some(Magnitude { max_log, ..larger }.into())
        } else if larger.min_log > smaller.max_log {
            Some(Magnitude { min_log: larger.min_log - 1, ..larger }.into())
        } else {
            (left.get_exact_log()? == right.get_exact_log()?).then(|| Number::from(0))
        }
    }

    pub fn subtract(&self, other: &Number) -> Option<Number> {
        self.add(&other.multiply(&Number::from(-1)))
    }

    pub fn compare(&self, other: &Number) -> Option<Ordering> {
        Some(self.subtract(other)?.sign())
    }

    pub fn multiply(&self, other: &Number) -> Number {
        if let (Number::Exact(left), Number::Exact(right)) = (self, other) {
            return Number::Exact(left.times(right));
        }
        let (Some(left), Some(right)) = (self.to_magnitude(), other.to_magnitude()) else {
            return Number::from(0);
        };
        Number::from(Magnitude {
            is_negative: left.is_negative != right.is_negative,
            min_log: left.min_log.saturating_add(right.min_log),
            max_log: left.max_log.saturating_add(right.max_log),
        })
    }

    /// Rounds down. `divisor` is positive.
    pub fn divide(&self, divisor: &Number) -> Option<Number> {
        if let (Number::Exact(dividend), Number::Exact(divisor)) = (self, divisor) {
            return Some(Number::Exact(dividend.divided_by(divisor).0));
        }
        let Some(dividend) = self.to_magnitude() else { return Some(Number::from(0)) };
        let divisor = divisor.to_magnitude()?;
        if dividend.max_log < divisor.min_log {
            return Some(Number::from(-i64::from(dividend.is_negative)));
        } else if divisor.max_log == UNBOUNDED {
            return None;
        }
        let min_log = dividend.min_log.checked_sub(divisor.max_log)?;
        let max_log = match dividend.max_log {
            UNBOUNDED => UNBOUNDED,
            max_log => max_log - divisor.min_log,
        };
        Some(Magnitude { min_log, max_log, ..dividend }.into())
    }

    /// `exponent` is not negative.
    pub fn raise(&self, exponent: &Number) -> Option<Number> {
        let Some(base) = self.to_magnitude() else {
            return Some(Number::from(i64::from(exponent.sign().is_eq())));
        };
        let is_negative = base.is_negative && exponent.as_exact()?.has_bit(0);
        let (min_exponent, max_exponent) = match exponent {
            Number::Exact(_) => exponent.to_saturated_u128().map(|count| (count, count))?,
            Number::Bounded(magnitude) => (1 << magnitude.min_log.min(127), UNBOUNDED),
        };
        let min_log = base.min_log.saturating_mul(min_exponent);
        if let (Number::Exact(base), Number::Exact(exponent)) = (self, exponent)
            && min_log <= MAX_POWER_BITS as u128
            && let Some(power) = base.power(exponent)
        {
            return Some(Number::Exact(power));
        }
        let max_log = base.max_log.saturating_mul(max_exponent);
        Some(Magnitude { is_negative, min_log, max_log }.into())
    }

    /// Returns the least `k` with `2^k >= self`.
    pub fn compute_log(&self) -> Option<Number> {
        let log = match self {
            _ if self.sign().is_le() => 0,
            Number::Exact(_) => self.to_magnitude()?.max_log,
            Number::Bounded(magnitude) => magnitude.get_exact_log()?,
        };
        Some(Number::from(i64::try_from(log).ok()?))
    }
}

#[cfg(test)]
mod tests {
    use super::{Integer, Number};

    /// Asserts that `actual`, if it is determined, is consistent with `expected`. Returns whether it is determined.
    fn assert_encloses(actual: Option<Number>, expected: i64) -> bool {
        match &actual {
            None => {}
            Some(Number::Exact(integer)) => assert_eq!(*integer, Integer::from(expected)),
            Some(Number::Bounded(bounds)) => {
                assert_eq!(bounds.is_negative, expected < 0);
                let range = 1_u128 << bounds.min_log..=1 << bounds.max_log;
                assert!(range.contains(&expected.unsigned_abs().into()), "{bounds:?} {expected}");
            }
        }
        actual.is_some()
    }

    #[test]
    fn bounds_enclose_the_exact_results() {
        let list_forms = |value: i64| {
            let exact = Number::from(value);
            exact.to_magnitude().map(Number::Bounded).into_iter().chain([exact])
        };
        let mut determined_count = 0;
        for (a, b) in (-34..=34).flat_map(|a| (-34..=34).map(move |b| (a, b))) {
            for (left, right) in
                list_forms(a).flat_map(|left| list_forms(b).map(move |right| (left.clone(), right)))
            {
                determined_count += usize::from(assert_encloses(left.add(&right), a + b));
                assert_encloses(left.subtract(&right), a - b);
                assert_encloses(Some(left.multiply(&right)), a * b);
                if b > 0 {
                    assert_encloses(left.divide(&right), a.div_euclid(b));
                }
                if (0..8).contains(&b) {
                    assert_encloses(left.raise(&Number::from(b)), a.pow(b as u32));
                }
            }
        }
        assert!(determined_count > 12_000, "{determined_count}");
    }
}
