//! The priors of the slopes and of the kernels' weights, and how strong the latter should be.

use super::candidate::Candidate;
use super::normal::Normal;
use super::policy::JITTER;
use crate::dense::{Cpu, Matrix, vectorised};
use crate::error::Result;
use crate::limits::MAX_LAGGED_TARGETS;
use crate::predict::Frozen;
use crate::real::{Float, exp};

/// The log of the factor on a kernel's variance: its range, and the first and least step of its search.
const LOG_AMPLITUDE: ([f64; 2], f64, f64) = ([-8.0, 20.0], 3.0, 1.0);

/// It falls by at most this in a stage. Long errors count as few, and would talk it down to nothing.
const MOST_FALL: f64 = 3.0;

pub(super) type LogAmplitudes = [f64; MAX_LAGGED_TARGETS];

/// A Gauss-Newton problem at some parameters.
pub(super) struct Problem<'p, 'w> {
    pub candidate: &'p Candidate<'p>,
    /// The sums of the readings alone.
    pub sums: &'p Matrix<'w>,
    pub parameters: &'p [f64],
    /// Room for a row of a kernel's matrix, and for the point that it is of.
    pub rows: [&'p mut [f64]; 2],
}

impl Problem<'_, '_> {
    /// Writes the sums with the priors added, and returns the priors' loss. That of a kernel's
    /// weights is `αᵀ K α / 2`, over the factor on its variance.
    pub fn pose(&mut self, amplitudes: &LogAmplitudes, normal: &mut Normal) -> Result<f64> {
        let (candidate, [row, point]) = (self.candidate, &mut self.rows);
        let (spans, last) = (candidate.spans(), candidate.parameter_count());
        (0..=last).for_each(|i| normal.sums.row_mut(i).copy_from_slice(self.sums.row(i)));
        let mut loss = 0.0;
        for (target, amplitude) in amplitudes.iter().enumerate().take(spans.targets.len()) {
            let first = target * candidate.block + 1;
            for (feature, &slope) in self.parameters[first..][..spans.features]
                .iter()
                .enumerate()
            {
                let precision = candidate.slope_precision(target, feature);
                normal.add_prior(first + feature, precision, -slope);
                loss += 0.5 * precision * slope.squared();
            }
            let frozen = Frozen::<f64>::of_change(&candidate.kernels(), target)?;
            let (first, len) = (first + spans.features, frozen.numbers.weights.len());
            let (weights, precision) = (&self.parameters[first..][..len], exp(-amplitude));
            let (row, point) = (
                &mut row[..len],
                &mut point[..frozen.stored.coordinates.len()],
            );
            for own in 0..candidate.free_weights(&frozen) {
                for (c, out) in point.iter_mut().enumerate() {
                    *out = frozen.inducing().chunk::<1>(c, own)[0];
                }
                vectorised(
                    #[inline(always)]
                    |cpu| frozen.kernel().row(point, frozen.inducing(), row, cpu),
                );
                row[own] *= 1.0 + JITTER;
                let pull = precision * Cpu::PORTABLE.dot(row, weights);
                let sums = &mut normal.sums.row_mut(first + own)[first..=first + own];
                Cpu::PORTABLE.add_scaled(sums, precision, &row[..=own]);
                normal.sums[(last, first + own)] -= pull;
                loss += 0.5 * pull * weights[own];
            }
        }
        Ok(loss)
    }

    /// Moves each kernel's variance to where the linearised problem is likeliest (MacKay 1992). The one
    /// that was learned on single steps may be far too small for a run. `step` is scratch.
    pub fn tune(
        &mut self,
        amplitudes: &mut LogAmplitudes,
        normal: &mut Normal,
        step: &mut [f64],
    ) -> Result<()> {
        let (candidate, ([least, most], first_stride, least_stride)) =
            (self.candidate, LOG_AMPLITUDE);
        for target in 0..candidate.spans().targets.len() {
            let weights = candidate.free_weights(&Frozen::of_change(&candidate.kernels(), target)?);
            let mut surprise = |amplitudes: &LogAmplitudes| {
                let prior = self.pose(amplitudes, normal).ok()?;
                let (left, log_determinant) = normal.solve(0.0, step).ok()?;
                Some(prior + 0.5 * (left + log_determinant + weights as f64 * amplitudes[target]))
            };
            let least = least.max(amplitudes[target] - MOST_FALL);
            // The evidence cannot lift a variance that has collapsed, so it starts from no less than was learned.
            amplitudes[target] = amplitudes[target].max(0.0);
            let (mut best, mut stride) = (surprise(amplitudes).unwrap_or(f64::MAX), first_stride);
            while weights > 0 && stride >= least_stride {
                let from = amplitudes[target];
                for to in [from + stride, from - stride] {
                    let mut tried = *amplitudes;
                    tried[target] = to;
                    let own = (least..=most)
                        .contains(&to)
                        .then(|| surprise(&tried))
                        .flatten();
                    // Far below the least that the readings can see, the evidence is flat.
                    if let Some(own) = own.filter(|&own| own < best - 0.01) {
                        (best, *amplitudes) = (own, tried);
                        break;
                    }
                }
                stride *= if amplitudes[target] == from {
                    1.0 / 3.0
                } else {
                    1.0
                };
            }
        }
        Ok(())
    }
}
