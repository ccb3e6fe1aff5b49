//! Standardising a target so that glitches hardly move it.

use super::markers::Markers;
use super::screen::screen;
use super::statistics::{DEVIATIONS_PER_MAD, quantile, root_mean_square, sorted};
use crate::dense::Matrix;
use crate::elbo::Row;
use crate::real::{Float, clamp, ln};

/// The least noise variance, as a share of the target's. Below it `f64` runs out of digits.
const LEAST_NOISE: f64 = 1e-9;
/// Targets are held within this many deviations, so that a variance still fits in `f32`.
const FARTHEST: f64 = 1e15;
/// A value that more than this share of rows repeat would draw the noise into a spike, so the
/// noise keeps at least the variance that follows.
const SPIKE: (f64, f64) = (0.25, 1e-4);

/// What is known about a target before fitting. All but the first two are in standardised units.
#[derive(Clone, Default)]
pub(super) struct Scaling {
    pub centre: f64,
    pub scale: f64,
    pub noise_floor: f64,
    /// First guesses of the noise variance, and of the variance of the bulk of the targets.
    pub noise_guess: f64,
    pub robust_variance: f64,
    pub largest: f64,
    pub repeated_share: f64,
    pub markers: Markers,
}

impl Scaling {
    /// Turns classes 0 and 1 into −1 and 1. The centre is the log odds of the second.
    pub fn of_classes(rows: &mut [Row]) -> Self {
        let (count, second) = (
            rows.len() as f64,
            rows.iter().map(|row| row.target).sum::<f64>(),
        );
        rows.iter_mut()
            .for_each(|row| row.target = 2.0 * row.target - 1.0);
        let centre = ln((second + 0.5) / (count - second + 0.5));
        Self {
            centre,
            scale: 1.0,
            repeated_share: second.max(count - second) / count,
            ..Self::default()
        }
    }

    /// Standardises the targets. `features` are those of the first rows, which set the scale, and
    /// among which a `robust` fit marks suspects.
    pub fn of_numbers(
        rows: &mut [Row],
        features: &Matrix,
        robust: bool,
        scratch: &mut [f64],
    ) -> Self {
        let values = sorted(rows.iter().map(|row| row.target), scratch);
        let centre = quantile(values, 0.5);
        let runs = || values.chunk_by(|a, b| a == b);
        let repeated_share = runs().map(<[f64]>::len).max().unwrap_or(0) as f64 / rows.len() as f64;
        let is_rounded = (3..=rows.len() / 2).contains(&runs().count());
        let markers = if robust {
            Markers::find(values, rows)
        } else {
            Markers::default()
        };
        let resolution = values
            .windows(2)
            .map(|pair| pair[1] - pair[0])
            .filter(|&step| step > 0.0)
            .fold(f64::MAX, f64::min);
        rows.iter_mut()
            .for_each(|row| row.target = clamp(row.target - centre, -1e300, 1e300));

        let sample = &mut rows[..features.rows];
        let noise = screen(sample, features, robust, scratch);
        let bulk = DEVIATIONS_PER_MAD
            * quantile(
                sorted(sample.iter().map(|row| row.target.abs()), scratch),
                0.5,
            );
        let trusted = if robust { &*sample } else { &*rows }
            .iter()
            .filter(|row| !row.set_aside());
        let spreads = [
            root_mean_square(trusted.map(|row| row.target)),
            bulk,
            centre.abs(),
        ];
        let scale = spreads
            .into_iter()
            .find(|&spread| spread > 1e-290)
            .unwrap_or(1.0);
        rows.iter_mut()
            .for_each(|row| row.target = clamp(row.target / scale, -FARTHEST, FARTHEST));

        // Rounding to a step adds a twelfth of its square to the variance.
        let rounding = if is_rounded {
            ((resolution / scale).squared() / 12.0).min(0.25)
        } else {
            0.0
        };
        let spike = if robust
            && repeated_share > SPIKE.0
            && markers.0.is_empty()
            && repeated_share < 1.0
            && rows.len() > 8
        {
            SPIKE.1
        } else {
            0.0
        };
        Self {
            centre,
            scale,
            noise_floor: LEAST_NOISE.max(rounding).max(spike),
            noise_guess: clamp(0.5 * (noise / scale).squared(), 1e-3, 0.5),
            robust_variance: clamp((bulk / scale).squared(), 1e-8, 1.0),
            largest: rows
                .iter()
                .fold(0.0, |largest, row| row.target.abs().max(largest)),
            repeated_share,
            markers,
        }
    }
}
