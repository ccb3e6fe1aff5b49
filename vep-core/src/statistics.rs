//! Robust summaries of a sample.

use crate::real::{Float, sqrt};

/// The deviation of a normal law over its median absolute deviation.
pub(crate) const DEVIATIONS_PER_MAD: f64 = 1.4826;

/// The distance between the 5% and 95% quantiles of a standard normal.
const NORMAL_SPAN: f64 = 3.29;

/// Copies the values to the start of `scratch`, in ascending order.
pub(crate) fn sorted(values: impl Iterator<Item = f64>, scratch: &mut [f64]) -> &mut [f64] {
    let count = scratch
        .iter_mut()
        .zip(values)
        .map(|(slot, value)| *slot = value)
        .count();
    scratch[..count].sort_unstable_by(f64::total_cmp);
    &mut scratch[..count]
}

/// The nearest value of an ascending sample; 0 if it is empty.
pub(crate) fn quantile(ascending: &[f64], level: f64) -> f64 {
    let place = (level * ascending.len() as f64) as usize;
    ascending
        .get(place)
        .or(ascending.last())
        .copied()
        .unwrap_or(0.0)
}

/// The median of an ascending sample, and the deviation of a normal law whose central 90% is as wide.
pub(crate) fn centre_and_spread(ascending: &[f64]) -> (f64, f64) {
    let [low, middle, high] = [0.05, 0.5, 0.95].map(|level| quantile(ascending, level));
    (middle, high / NORMAL_SPAN - low / NORMAL_SPAN)
}

/// The deviation of a normal law around 0 whose values are as large as these in the median.
pub(crate) fn median_deviation(values: impl Iterator<Item = f64>, scratch: &mut [f64]) -> f64 {
    DEVIATIONS_PER_MAD * quantile(sorted(values.map(f64::abs), scratch), 0.5)
}

/// The root mean square, without overflow; 0 for no values.
pub(crate) fn root_mean_square(values: impl Iterator<Item = f64> + Clone) -> f64 {
    let largest = values
        .clone()
        .fold(f64::MIN_POSITIVE, |largest, value| largest.max(value.abs()));
    let (sum, count) = values.fold((0.0, 0.0), |(sum, count), value| {
        (sum + (value / largest).squared(), count + 1.0)
    });
    largest * sqrt(sum / f64::max(count, 1.0))
}

/// The least and the greatest value.
pub(crate) fn range(values: impl Iterator<Item = f64>) -> (f64, f64) {
    values.fold((f64::MAX, f64::MIN), |(low, high), value| {
        (low.min(value), high.max(value))
    })
}

/// 0 for no values.
pub(crate) fn mean(values: impl Iterator<Item = f64>) -> f64 {
    let (sum, count) = values.fold((0.0, 0.0), |(sum, count), value| (sum + value, count + 1.0));
    sum / f64::max(count, 1.0)
}

/// Pearson's, of values that are about standardised; 0 if either side does not vary.
pub(crate) fn correlation(pairs: impl Iterator<Item = (f64, f64)>) -> f64 {
    let mut sums = [0.0; 6];
    for (x, y) in pairs {
        let terms = [1.0, x, y, x * x, x * y, y * y];
        sums.iter_mut()
            .zip(terms)
            .for_each(|(sum, term)| *sum += term);
    }
    let [_, x, y, xx, xy, yy] = sums.map(|sum| sum / sums[0].max(1.0));
    let variances = [xx - x * x, yy - y * y].map(|variance| variance.max(1e-12));
    (xy - x * y) / sqrt(variances[0] * variances[1])
}

/// The middle of the densest half of an ascending sample, and the deviation of a normal law whose
/// densest half is as wide. Glitches on one side drag a median, but hardly this.
pub(crate) fn shorth(ascending: &[f64]) -> (f64, f64) {
    let width = |half: &&[f64]| half[half.len() - 1] - half[0];
    let halves = ascending.windows(ascending.len() / 2 + 1);
    let densest = halves.min_by(|a, b| width(a).total_cmp(&width(b)));
    densest.map_or((0.0, 0.0), |half| {
        (quantile(half, 0.5), 0.5 * DEVIATIONS_PER_MAD * width(&half))
    })
}

/// The mean and the variance of the values so far (Welford 1962).
#[derive(Clone, Copy, Default, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub(crate) struct Moments {
    count: f64,
    pub mean: f64,
    squares: f64,
}

impl Moments {
    pub fn add(&mut self, value: f64) {
        let change = value - self.mean;
        self.count += 1.0;
        self.mean += change / self.count;
        self.squares += change * (value - self.mean);
    }

    pub fn variance(&self) -> f64 {
        self.squares / self.count.max(1.0)
    }
}

/// The sums over one cell of a table of residuals.
#[derive(Clone, Copy, Default, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub(crate) struct Cell {
    sum: f64,
    squares: f64,
}

impl Cell {
    pub fn add(&mut self, value: f64) {
        self.sum += value;
        self.squares += value * value;
    }
}

/// The χ² for a mean of zero in every cell, and its degrees of freedom. Each cell has a variance of
/// its own, as the residuals may be larger in some.
pub(crate) fn chi_squared(cells: &[Cell]) -> (f64, f64) {
    let filled = cells.iter().filter(|cell| cell.squares > 0.0);
    let terms = filled.map(|cell| cell.sum * cell.sum / cell.squares);
    (terms.clone().sum(), terms.count() as f64)
}

#[test]
fn the_shorth_and_the_correlation_match_worked_examples() {
    let sample = [-1.0, 0.0, 0.5, 1.0, 5.0, 7.0, 9.0];
    assert_eq!(shorth(&sample), (0.5, DEVIATIONS_PER_MAD));
    let pairs = [(1.0, 1.0), (2.0, 3.0), (3.0, 2.0)];
    crate::testing::assert_close(correlation(pairs.into_iter()), 0.5, 1e-12);
}
