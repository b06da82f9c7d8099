//! The mathematics that generated code calls: see [`Routine`](super::layout::Routine).

pub(super) type Routine = extern "C" fn(u64, u64) -> u64;

macro_rules! on_floats {
    ($(|$x:ident, $y:pat_param| $value:expr,)*) => {[$({
        extern "C" fn routine(x: u64, y: u64) -> u64 {
            let ($x, $y) = (f64::from_bits(x), f64::from_bits(y));
            f64::to_bits($value)
        }
        routine
    },)*]};
}

/// In the order of the enumeration.
pub(super) const ROUTINES: [Routine; 9] = on_floats![
    |x, _| x.exp(),
    |x, _| x.ln(),
    |x, _| x.log2(),
    |x, _| x.log10(),
    |x, _| x.sin(),
    |x, _| x.cos(),
    |x, _| x.tan(),
    |y, x| y.atan2(x),
    |x, y| x.powf(y),
];
