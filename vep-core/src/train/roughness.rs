//! A bound on the noise that holds whatever the curve.
//!
//! At a corner a free curve would ring, and does better to blame the noise. A monotone one cannot ring.

use super::draft::Draft;
use super::policy::{FINEST, MOST_FEW_AND_CENSORED_ROWS, NOISE_CEILING, NOISE_PER_ROUGHNESS};
use super::tools::Tools;
use crate::inference::Row;
use crate::likelihood::SizePrior;
use crate::real::{Float, ln, sqrt};
use crate::statistics::{quantile, sorted};
use heapless::Vec;

/// A further prior on the noise of few rows, where the curve is monotone in its one feature.
pub(super) fn noise_ceiling(draft: &Draft, tools: &mut Tools) -> Option<SizePrior> {
    let (data, features) = (&tools.plan.data, tools.setup.features);
    if !data.is_monotone() || data.has_own_noise() || features.list().len() > 1 {
        return None;
    }
    let point = |row: &Row| [features.value(row.index, 0), row.target()];
    let mut points: Vec<_, MOST_FEW_AND_CENSORED_ROWS> = draft.readings().map(point).collect();
    let centre = 2.0 * ln(NOISE_PER_ROUGHNESS * roughness(&mut points, tools.scratch)?);
    // Where the search found less noise anyway, the fit stays the free one.
    (centre < ln(draft.hyper.typical_noise())).then_some(SizePrior {
        centre,
        ..NOISE_CEILING
    })
}

/// The median distance of a point from the chord between its neighbours, scaled as for noise alone
/// (Gasser, Sroka and Jennen-Steinmetz 1986).
fn roughness(points: &mut [[f64; 2]], scratch: &mut [f64]) -> Option<f64> {
    points.sort_unstable_by(|a, b| a[0].total_cmp(&b[0]));
    let distances = points.array_windows().map(|[before, own, after]| {
        let span = after[0] - before[0];
        let share = if span > 0.0 {
            (own[0] - before[0]) / span
        } else {
            0.5
        };
        let chord = before[1] + share * (after[1] - before[1]);
        (own[1] - chord).abs() / sqrt(1.0 + share.squared() + (1.0 - share).squared())
    });
    // Rounded readings may lie on a chord exactly, which says nothing of the noise.
    let distances = sorted(distances.filter(|&own| own > FINEST), scratch);
    (!distances.is_empty()).then(|| quantile(distances, 0.5))
}
