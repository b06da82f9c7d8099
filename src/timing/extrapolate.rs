//! Fits a formula to the counts of a sweep, to estimate them at indices that were not run.
//!
//! Each candidate formula is fitted to the smaller half of the counts by least squares, and validated on the
//! larger half. The simplest one whose validation error no other formula halves is chosen.

/// The values of the indices that vary, and a count.
pub type Sample = (Vec<f64>, f64);

#[derive(Clone, Copy)]
pub struct Estimate {
    pub value: f64,
    /// The range that the validation error and the equally good formulas allow.
    pub low: f64,
    pub high: f64,
}

pub struct CountModel {
    /// The largest count first.
    samples: Vec<Sample>,
    formula: Formula,
    /// The largest relative error of `formula` in validation.
    error: f64,
    /// The formulas that are no longer than `formula`, and almost as accurate.
    alternatives: Vec<Formula>,
}

/// A sum of products, each with a coefficient. A product has one term for each index.
type Formula = Vec<Vec<Term>>;

#[derive(Clone, Copy)]
struct Term {
    degree: f64,
    has_logarithm: bool,
    base: f64,
}

pub const MAX_INDICES: usize = 3;
const MAX_SAMPLES: usize = 200;
/// A formula with more terms must be better by this factor.
const IMPROVEMENT: f64 = 0.5;
/// A smaller error is rounding.
const ROUNDING: f64 = 1e-9;

impl CountModel {
    /// `None` if no formula can be fitted and validated.
    pub fn fit(mut samples: Vec<Sample>) -> Option<CountModel> {
        samples.sort_by(|a, b| b.1.total_cmp(&a.1));
        let stride = samples.len().div_ceil(MAX_SAMPLES).max(1);
        let samples: Vec<Sample> = samples.into_iter().step_by(stride).collect();
        let validated = list_formulas(&samples).into_iter().filter_map(|formula| {
            compute_validation_error(&formula, &samples).map(|error| (formula, error))
        });
        let validated: Vec<(Formula, f64)> = validated.collect();
        let (formula, error) = validated
            .iter()
            .reduce(
                |old, new| if old.1 > ROUNDING && new.1 < IMPROVEMENT * old.1 { new } else { old },
            )?
            .clone();
        let is_alternative = |(other, other_error): &(Formula, f64)| {
            error > ROUNDING && other.len() <= formula.len() && IMPROVEMENT * other_error <= error
        };
        let alternatives = validated.into_iter().filter(is_alternative).map(|it| it.0).collect();
        Some(CountModel { samples, formula, error, alternatives })
    }

    /// `None` if the formula overflows at `point`.
    pub fn estimate(&self, point: &[f64]) -> Option<Estimate> {
        let evaluate =
            |formula: &Formula| Some(evaluate_fit(formula, &self.samples, point)?.max(0.0));
        let value = evaluate(&self.formula)?;
        // The validation error is taken to recur with each doubling of the count.
        let doublings = (value / self.samples[0].1.max(1.0)).log2().max(0.0);
        let factor = (1.0 + self.error).powf(1.0 + doublings);
        let values = self.alternatives.iter().filter_map(evaluate);
        let (low, high) = values
            .fold((value / factor, value.max(1.0) * factor), |(low, high), value| {
                (low.min(value), high.max(value))
            });
        Some(Estimate { value, low, high })
    }
}

/// The formulas with fewer coefficients than there are samples, the shortest first.
fn list_formulas(samples: &[Sample]) -> Vec<Formula> {
    let mut formulas: Vec<Formula> = vec![vec![Vec::new()]];
    for index in 0..samples.first().map_or(0, |(point, _)| point.len()) {
        let families = list_families(samples, index);
        let mut products = Vec::new();
        for formula in &formulas {
            for terms in families.iter().filter(|it| it.len() * formula.len() < samples.len()) {
                let pairs = formula.iter().flat_map(|product| {
                    terms.iter().map(move |term| [&product[..], &[*term]].concat())
                });
                products.push(pairs.collect());
            }
        }
        formulas = products;
    }
    formulas.sort_by_key(Vec::len);
    formulas
}

fn compute_validation_error(formula: &Formula, samples: &[Sample]) -> Option<f64> {
    // With several indices, the smaller half alone may not determine the coefficients.
    let mut held_out_count = (samples.len() / 2).min(samples.len() - formula.len());
    while held_out_count > 0 {
        let (held_out, training) = samples.split_at(held_out_count);
        let error = held_out.iter().try_fold(0.0, |error: f64, (point, count)| {
            let ratio = evaluate_fit(formula, training, point)?.max(1.0) / count.max(1.0);
            Some(error.max(ratio.max(1.0 / ratio) - 1.0))
        });
        if error.is_some() {
            return error;
        }
        held_out_count /= 2;
    }
    None
}

/// The formulas in the index at position `index` alone.
fn list_families(samples: &[Sample], index: usize) -> Vec<Vec<Term>> {
    let power = |degree: i32| Term { degree: degree.into(), has_logarithm: false, base: 1.0 };
    let with_logarithm = |degree| Term { has_logarithm: true, ..power(degree) };
    let mut families: Vec<Vec<Term>> =
        (0..=4).map(|highest| (0..=highest).map(power).collect()).collect();
    families.extend([
        vec![power(0), with_logarithm(0)],
        vec![power(0), power(1), with_logarithm(1)],
        vec![power(0), power(1), power(2), with_logarithm(2)],
    ]);
    families.extend([0.5, 1.5].map(|degree| vec![power(0), power(1), Term { degree, ..power(0) }]));
    for base in [2.0, 3.0, 4.0].into_iter().chain(compute_observed_base(samples, index)) {
        let raised = |degree| Term { base, ..power(degree) };
        families.extend([
            vec![power(0), raised(0)],
            vec![power(0), power(1), raised(0)],
            vec![power(0), raised(0), raised(1)],
            vec![power(0), raised(0), raised(1), raised(2)],
        ]);
    }
    families
}

/// By what factor the count grew with each step of the index, in the runs before the largest.
fn compute_observed_base(samples: &[Sample], index: usize) -> Option<f64> {
    let [_, (later, more), (earlier, less), ..] = samples else { return None };
    Some((more / less).powf(1.0 / (later[index] - earlier[index])))
        .filter(|base| base.is_finite() && *base > 1.0)
}

/// The value at `point`, with the coefficients that make the squares of the relative errors least.
fn evaluate_fit(formula: &[Vec<Term>], samples: &[Sample], point: &[f64]) -> Option<f64> {
    let value = |product: &[Term], point: &[f64]| {
        let factor = |(term, &x): (&Term, &f64)| {
            x.powf(term.degree)
                * term.base.powf(x)
                * if term.has_logarithm { x.max(1.0).log2() } else { 1.0 }
        };
        product.iter().zip(point).map(factor).product::<f64>()
    };
    let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
    // Gram-Schmidt on the columns, each of which carries its value at the point along as a last row.
    let (count, mut basis) = (samples.len(), Vec::<Vec<f64>>::new());
    for product in formula {
        let scaled = samples.iter().map(|(at, count)| value(product, at) / count.max(1.0));
        let mut column: Vec<f64> = scaled.chain([value(product, point)]).collect();
        let before = dot(&column[..count], &column[..count]).sqrt();
        for earlier in &basis {
            let share = dot(&column[..count], &earlier[..count]);
            column.iter_mut().zip(earlier).for_each(|(own, other)| *own -= share * other);
        }
        let length = Some(dot(&column[..count], &column[..count]).sqrt())
            .filter(|it| *it > 1e-9 * before)?;
        basis.push(column.into_iter().map(|it| it / length).collect());
    }
    let wanted: Vec<f64> = samples.iter().map(|(_, count)| count / count.max(1.0)).collect();
    Some(basis.iter().map(|column| dot(&wanted, column) * column[count]).sum())
        .filter(|it: &f64| it.is_finite())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn estimate_at(count: &dyn Fn(f64) -> f64, target: f64) -> Estimate {
        let samples = (4..=20).map(f64::from).map(|n| (vec![n], count(n))).collect();
        CountModel::fit(samples).unwrap().estimate(&[target]).unwrap()
    }

    #[test]
    fn common_counts_are_continued() {
        let fibonacci = |n: f64| (0..n as u32).fold((1.0, 1.0), |(a, b), _| (b, a + b + 1.0)).0;
        let counts: [(&dyn Fn(f64) -> f64, f64); 8] = [
            (&|_| 0.0, 1e-6),
            (&|n| 3.0 * n + 7.0, 1e-6),
            (&|n| n * n * 5.0 + n + 2.0, 1e-6),
            (&|n| n.powi(4), 1e-6),
            (&|n| 6.0 * n.exp2() - 3.0, 1e-6),
            (&|n| 2.0 * n * n.log2() + n, 1e-6),
            (&|n| n * n.sqrt(), 1e-6),
            (&fibonacci, 0.02),
        ];
        for (count, tolerance) in counts {
            let (actual, expected) = (estimate_at(count, 30.0).value, count(30.0));
            assert!((actual - expected).abs() <= tolerance * expected, "{actual} for {expected}");
        }
    }

    #[test]
    fn irregular_counts_have_a_wide_range() {
        let estimate = estimate_at(&|n| n * (1.0 + (n * n * n) % 7.0), 200.0);
        assert!(estimate.high > 4.0 * estimate.low, "{} to {}", estimate.low, estimate.high);
    }

    #[test]
    fn two_indices_multiply() {
        let grid = (1..6).flat_map(|n| (1..5).map(move |k| [n, k].map(f64::from)));
        let samples = grid.map(|[n, k]| (vec![n, k], (k + 6.0) * n + 4.0)).collect();
        let estimate = CountModel::fit(samples).unwrap().estimate(&[100.0, 50.0]).unwrap();
        assert_eq!(estimate.value.round(), 5604.0);
    }
}
