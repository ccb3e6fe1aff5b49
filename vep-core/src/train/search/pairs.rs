//! Finding the inputs that matter. From equal length scales the gradient is flat when two inputs of
//! many act only together, so every pair is tried as a grid of means of the residuals.

use crate::arena::Arena;
use crate::cast;
use crate::real::{exp, ln, sqrt};
use crate::statistics::{Cell, chi_squared, mean, quantile, sorted};
use crate::train::estimate::{Estimate, Tools};
use crate::train::policy::SHORTENINGS;

const MOST_BINS: usize = 8;
/// Pairs are tried among so many features, to bound the time.
const MOST_FEATURES: usize = 256;

/// Shortens the length scales of the pair that explains the residuals best, if that is beyond
/// chance, and lengthens the others. Returns whether it did.
pub(super) fn focus(estimate: &mut Estimate, tools: &mut Tools) -> bool {
    let features = tools.task.features.list().len().min(MOST_FEATURES);
    let rows = estimate.trusted().count();
    if features < 3 || rows == 0 {
        return false;
    }
    let bins = (rows / 20).isqrt().clamp(3, MOST_BINS);
    let mut arena = Arena::new(tools.scratch);
    let [residuals, spare] = [rows; 2].map(|len| arena.take(len));
    let places: &mut [u8] = cast::view_mut(arena.take((features * rows).div_ceil(8)));
    let centre = mean(estimate.trusted().map(|row| row.slope()));
    for (out, row) in residuals.iter_mut().zip(estimate.trusted()) {
        *out = row.slope() - centre;
    }
    for (feature, places) in places.chunks_mut(rows).take(features).enumerate() {
        let values = estimate
            .trusted()
            .map(|row| tools.task.features.value(row.index, feature));
        let ascending = sorted(values.clone(), spare);
        let edge = |bin: usize| quantile(ascending, bin as f64 / bins as f64);
        for (place, value) in places.iter_mut().zip(values) {
            *place = (1..bins).filter(|&bin| value >= edge(bin)).count() as u8;
        }
    }
    let column = |feature: usize| &places[feature * rows..][..rows];
    let pairs = (0..features).flat_map(|a| (0..a).map(move |b| [a, b]));
    let scored = pairs.map(|pair| (significance(pair.map(column), residuals), pair));
    // The largest of n standard normals is near √(2 ln n); a χ² has a longer tail.
    let by_chance = 2.0 * sqrt(4.0 * ln(features as f64));
    let best = scored
        .filter(|own| own.0 > by_chance)
        .max_by(|a, b| a.0.total_cmp(&b.0));
    let Some((_, pair)) = best else {
        return false;
    };
    let shortening = |feature| match pair.contains(&feature) {
        true => 2.0 * SHORTENINGS[1] * sqrt(2.0 / features as f64),
        false => exp(2.0),
    };
    let kernel = estimate.hyper.parts_mut().kernel;
    tools.task.structure.reset(kernel, shortening);
    true
}

/// How many deviations the grid's χ² lies above its mean.
fn significance([first, second]: [&[u8]; 2], residuals: &[f64]) -> f64 {
    let mut cells = [Cell::default(); MOST_BINS * MOST_BINS];
    for ((&a, &b), &residual) in first.iter().zip(second).zip(residuals) {
        cells[usize::from(a) * MOST_BINS + usize::from(b)].add(residual);
    }
    let (statistic, freedom) = chi_squared(&cells);
    (statistic - freedom) / sqrt(2.0 * freedom)
}
