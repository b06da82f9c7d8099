//! Whole numbers of any size, for the few terms that outgrow a word.

use std::cmp::Ordering;

/// Sums and products grow with the length of a term, but a power needs a limit.
pub(super) const MAX_POWER_BITS: usize = 8192;

/// Two's complement, least significant digit first, with no more sign digits than it needs.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Integer(Vec<u32>);

impl From<i64> for Integer {
    fn from(value: i64) -> Integer {
        Integer::trimmed(vec![value as u32, (value >> 32) as u32])
    }
}

impl Integer {
    fn trimmed(mut digits: Vec<u32>) -> Integer {
        while matches!(digits[..], [.., before, last] if last == (before as i32 >> 31) as u32) {
            digits.pop();
        }
        Integer(digits)
    }

    fn digit(&self, index: usize) -> u64 {
        let sign = (self.0[self.0.len() - 1] as i32 >> 31) as u32;
        self.0.get(index).copied().unwrap_or(sign).into()
    }

    pub fn has_bit(&self, bit: usize) -> bool {
        self.digit(bit / 32) >> (bit % 32) & 1 == 1
    }

    pub fn sign(&self) -> Ordering {
        match self.0[..] {
            [0] => Ordering::Equal,
            _ if self.digit(usize::MAX) == 0 => Ordering::Greater,
            _ => Ordering::Less,
        }
    }

    pub fn plus(&self, other: &Integer) -> Integer {
        let mut sum = 0;
        let digits = (0..=self.0.len().max(other.0.len())).map(|index| {
            sum = (sum >> 32) + self.digit(index) + other.digit(index);
            sum as u32
        });
        Integer::trimmed(digits.collect())
    }

    pub fn minus(&self, other: &Integer) -> Integer {
        self.plus(&other.times(&Integer::from(-1)))
    }

    pub fn times(&self, other: &Integer) -> Integer {
        let length = self.0.len() + other.0.len();
        let mut digits = vec![0; length];
        for shift in 0..length {
            let mut sum = 0;
            for (index, digit) in digits[shift..].iter_mut().enumerate() {
                sum = (sum >> 32) + u64::from(*digit) + self.digit(shift) * other.digit(index);
                *digit = sum as u32;
            }
        }
        Integer::trimmed(digits)
    }

    /// `None` if it is negative or too large.
    pub fn to_u128(&self) -> Option<u128> {
        let mut digits = self.0.iter().rev();
        let value = digits
            .try_fold(0_u128, |high, low| Some(high.checked_mul(1 << 32)? | u128::from(*low)));
        value.filter(|_| self.sign().is_ge())
    }

    pub fn to_i64(&self) -> Option<i64> {
        (self.0.len() <= 2).then(|| (self.digit(1) << 32 | self.digit(0)) as i64)
    }

    /// The number of bits up to the highest that is set, for one that is not negative.
    pub fn bit_length(&self) -> usize {
        let highest = self.0.iter().rposition(|digit| *digit != 0);
        highest.map_or(0, |index| 32 * index + self.0[index].ilog2() as usize + 1)
    }

    pub fn bitwise(&self, other: &Integer, combine: fn(u64, u64) -> u64) -> Integer {
        let digits = 0..self.0.len().max(other.0.len());
        Integer::trimmed(digits.map(|it| combine(self.digit(it), other.digit(it)) as u32).collect())
    }

    /// The quotient by `2^bits`, rounded down.
    pub fn shifted_right(&self, bits: u128) -> Integer {
        let bits = bits.min(32 * self.0.len() as u128) as usize;
        let pair = |index| self.digit(index + 1) << 32 | self.digit(index);
        let digits = (bits / 32..=self.0.len()).map(|index| (pair(index) >> (bits % 32)) as u32);
        Integer::trimmed(digits.collect())
    }

    /// `None` if a factor on the way has more than [`MAX_POWER_BITS`].
    pub fn power(&self, exponent: &Integer) -> Option<Integer> {
        let mut result = Integer::from(1);
        for bit in (0..exponent.bit_length()).rev() {
            result = result.times(&result);
            if exponent.has_bit(bit) {
                result = result.times(self);
            }
            if 32 * result.0.len() > MAX_POWER_BITS {
                return None;
            }
        }
        Some(result)
    }

    /// Returns a number that is congruent to `self^exponent` modulo `modulus`.
    pub fn raise_modulo(&self, exponent: &Integer, modulus: &Integer) -> Integer {
        (0..exponent.bit_length()).rev().fold(Integer::from(1), |result, bit| {
            let square = result.times(&result);
            if exponent.has_bit(bit) { square.times(self) } else { square }.divided_by(modulus).1
        })
    }

    /// The quotient rounded down and the remainder, for a positive divisor, one bit at a time.
    pub fn divided_by(&self, divisor: &Integer) -> (Integer, Integer) {
        let negated = Integer::from(0).minus(divisor);
        let mut quotient = Integer::from(-i64::from(self.sign().is_lt()));
        let mut remainder = quotient.plus(&quotient.times(&negated));
        for bit in (0..32 * self.0.len()).rev() {
            let next = Integer::from(i64::from(self.has_bit(bit)));
            remainder = remainder.plus(&remainder).plus(&next);
            let reduced = remainder.plus(&negated);
            let fits = reduced.sign().is_ge();
            quotient = quotient.plus(&quotient).plus(&Integer::from(fits as i64));
            remainder = if fits { reduced } else { remainder };
        }
        (quotient, remainder)
    }
}

#[cfg(test)]
mod tests {
    use super::Integer;

    fn wide(value: i128) -> Integer {
        Integer::trimmed((0..4).map(|index| (value >> (32 * index)) as u32).collect())
    }

    #[test]
    fn it_agrees_with_128_bit_arithmetic() {
        let magnitudes = [0, 1, 7, 1 << 31, (1 << 32) - 1, 1 << 32, 0x1234_5678_9ABC, i64::MAX];
        let values = || magnitudes.into_iter().flat_map(|value| [value, -value]).chain([i64::MIN]);
        for (a, b) in values().flat_map(|a| values().map(move |b| (a, b))) {
            let (left, right, a, b) = (Integer::from(a), Integer::from(b), a as i128, b as i128);
            assert_eq!((left.plus(&right), left.minus(&right)), (wide(a + b), wide(a - b)));
            assert_eq!((left.times(&right), left.minus(&right).sign()), (wide(a * b), a.cmp(&b)));
            assert_eq!(wide(a * b).bitwise(&right, |a, b| a ^ b), wide((a * b) ^ b));
            assert_eq!(wide(a * b).to_i64(), (a * b).try_into().ok());
            assert_eq!(wide(a * b).to_u128(), (a * b).try_into().ok());
            assert_eq!(left.power(&Integer::from(2)), Some(wide(a * a)));
            assert_eq!(wide(a * a).bit_length() as u32, 128 - (a * a).leading_zeros());
            for bits in [0, 1, 31, 32, 33, 100, 127, u128::MAX] {
                assert_eq!(wide(a * b).shifted_right(bits), wide((a * b) >> bits.min(127)));
            }
            for divisor in magnitudes[1..].iter().map(|value| *value as i128) {
                let expected =
                    (wide((a * b).div_euclid(divisor)), wide((a * b).rem_euclid(divisor)));
                assert_eq!(wide(a * b).divided_by(&wide(divisor)), expected);
            }
        }
    }
}
