//! Moves doubles to and from a queue on vectors of four, where the processor has those.
//!
//! That is the commonest signal, and it needs no conversion. Each function takes whole lines of the cache from
//! the start of a run, gives the number of their doubles, and leaves the rest to the general loops.

use super::sample::Bytes;
use crate::message::Word;
use crate::session::Pair;

/// Sets both words of as many pairs as `bytes` has numbers for.
pub(super) fn read_lines(_label: Word, _bytes: &[u8], _pairs: &[Pair]) -> usize {
    #[cfg(target_arch = "x86_64")]
    if is_x86_feature_detected!("avx2") {
        // SAFETY: the processor has those instructions.
        return unsafe { avx2::read_lines(_label, _bytes, _pairs) };
    }
    0
}

/// Stops before a line that has another label or a NaN, or for which there is no room.
pub(super) fn write_lines(_label: Word, _buffer: &mut impl Bytes, _pairs: &[Pair]) -> usize {
    #[cfg(target_arch = "x86_64")]
    if is_x86_feature_detected!("avx2") {
        // SAFETY: the processor has those instructions.
        return unsafe { avx2::write_lines(_label, _buffer, _pairs) };
    }
    0
}

#[cfg(target_arch = "x86_64")]
mod avx2 {
    use super::{Bytes, Pair, Word};
    use std::arch::x86_64::*;

    const LINE_DOUBLES: usize = 8;
    const LINE_BYTES: usize = LINE_DOUBLES * size_of::<f64>();
    /// Unpacking works on each half of a vector by itself, so its two middle lanes have to change places.
    const SWAP_MIDDLE: i32 = 0b11_01_10_00;

    #[target_feature(enable = "avx2")]
    pub fn read_lines(label: Word, bytes: &[u8], pairs: &[Pair]) -> usize {
        let lines =
            bytes.as_chunks::<LINE_BYTES>().0.iter().zip(pairs.as_chunks::<LINE_DOUBLES>().0);
        let (labels, count) = (_mm256_set1_epi64x(label), lines.len() * LINE_DOUBLES);
        for (line, pairs) in lines {
            fetch_for_next_batch(line.as_ptr(), count);
            let (from, to) =
                (line.as_ptr().cast::<__m256i>(), pairs.as_ptr().cast::<__m256i>().cast_mut());
            for half in 0..2 {
                // SAFETY: a line is two vectors. Its pairs are four, and are made of cells.
                unsafe {
                    let doubles =
                        _mm256_permute4x64_epi64::<SWAP_MIDDLE>(from.add(half).read_unaligned());
                    to.add(2 * half).write_unaligned(_mm256_unpacklo_epi64(labels, doubles));
                    to.add(2 * half + 1).write_unaligned(_mm256_unpackhi_epi64(labels, doubles));
                }
            }
        }
        count
    }

    #[target_feature(enable = "avx2")]
    pub fn write_lines(label: Word, buffer: &mut impl Bytes, pairs: &[Pair]) -> usize {
        let (labels, mut count) = (_mm256_castsi256_pd(_mm256_set1_epi64x(label)), 0);
        let pairs_in_batch = pairs.len();
        for pairs in pairs.as_chunks::<LINE_DOUBLES>().0.iter().take(buffer.room() / LINE_BYTES) {
            // SAFETY: the pairs of a line are four vectors.
            let [a, b, c, d] = unsafe { pairs.as_ptr().cast::<[__m256d; 4]>().read_unaligned() };
            let (first, second) = (_mm256_unpackhi_pd(a, b), _mm256_unpackhi_pd(c, d));
            let other_labels = _mm256_or_pd(
                _mm256_xor_pd(_mm256_unpacklo_pd(a, b), labels),
                _mm256_xor_pd(_mm256_unpacklo_pd(c, d), labels),
            );
            let nans = _mm256_cmp_pd::<_CMP_UNORD_Q>(first, second);
            let unusual = _mm256_castpd_si256(_mm256_or_pd(other_labels, nans));
            if _mm256_testz_si256(unusual, unusual) == 0 {
                break;
            }
            let line = [first, second].map(|it| _mm256_permute4x64_pd::<SWAP_MIDDLE>(it));
            let place = buffer.grow(LINE_BYTES).as_mut_ptr();
            fetch_for_next_batch(place, pairs_in_batch);
            // SAFETY: the bytes of a line are two vectors.
            unsafe { place.cast::<[__m256d; 2]>().write_unaligned(line) };
            count += LINE_DOUBLES;
        }
        count
    }

    /// A host's array is seldom in the cache, and the processor stops fetching it when a batch ends.
    #[target_feature(enable = "avx2")]
    fn fetch_for_next_batch(line: *const u8, doubles_in_batch: usize) {
        let later = line.wrapping_add(doubles_in_batch * size_of::<f64>());
        _mm_prefetch::<_MM_HINT_T0>(later.cast());
    }
}
