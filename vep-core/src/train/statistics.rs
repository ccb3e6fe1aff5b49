//! Robust summaries of a sample.

use crate::real::{Float, sqrt};

/// The deviation of a normal law over its median absolute deviation.
pub(super) const DEVIATIONS_PER_MAD: f64 = 1.4826;

/// Copies the values to the start of `scratch`, in ascending order.
pub(super) fn sorted(values: impl Iterator<Item = f64>, scratch: &mut [f64]) -> &mut [f64] {
    let count = scratch
        .iter_mut()
        .zip(values)
        .map(|(slot, value)| *slot = value)
        .count();
    scratch[..count].sort_unstable_by(f64::total_cmp);
    &mut scratch[..count]
}

/// The nearest value of an ascending sample; 0 if it is empty.
pub(super) fn quantile(ascending: &[f64], level: f64) -> f64 {
    let place = (level * ascending.len() as f64) as usize;
    ascending
        .get(place)
        .or(ascending.last())
        .copied()
        .unwrap_or(0.0)
}

/// The root mean square, without overflow; 0 for no values.
pub(super) fn root_mean_square(values: impl Iterator<Item = f64> + Clone) -> f64 {
    let largest = values
        .clone()
        .fold(f64::MIN_POSITIVE, |largest, value| largest.max(value.abs()));
    let (sum, count) = values.fold((0.0, 0.0), |(sum, count), value| {
        (sum + (value / largest).squared(), count + 1.0)
    });
    largest * sqrt(sum / f64::max(count, 1.0))
}
