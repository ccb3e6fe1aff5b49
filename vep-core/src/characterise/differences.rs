//! How the devices differ from the mean: the covariance of their weights, and each device's scale.
//!
//! The covariance is first a [spectrum](super::spectrum), and at last a full matrix that is shrunk
//! towards that.

use super::plan::FleetPlan;
use super::policy::{
    COVARIANCE_ROUNDS, DEVICE_FREEDOM, DEVICE_LEVEL, FEATURE_DEVIATION, FIRST_OFFSET_VARIANCE,
    FULLY_COUNTED_SCALE, JITTER, LEAST_NOISE,
};
use super::spectrum::{self, Kinds, Spectrum};
use super::tools::{Tools, solve};
use crate::arena::Arena;
use crate::dense::{Cpu, Matrix, Product, Workers};
use crate::error::Result;
use crate::optimise::{NormalEquations, raised_by};
use crate::real::{Float, sqrt};
use crate::statistics::{quantile, sorted};

/// A row's left-out error is at most so many times its residual. Beyond that, rounding decides it.
const LARGEST_INFLATION: f64 = 1e9;

/// Each device's normal equations, one after another.
struct Equations<'a>(&'a mut [f64]);

impl Equations<'_> {
    fn of(&mut self, device: usize, width: usize) -> Matrix<'_> {
        let size = width + 1;
        Matrix::over(
            &mut self.0[device * size * size..][..size * size],
            size,
            size,
        )
    }
}

pub(super) struct Differences<'a> {
    spectrum: Spectrum<'a>,
    /// The features that the matrices and the equations are of.
    pub width: usize,
    equations: Equations<'a>,
    /// The factor on the covariance for each device. Their median is 1.
    scales: &'a mut [f64],
    /// The weights that all devices share, beyond the mean's own.
    common: &'a mut [f64],
    change: &'a mut [f64],
    precision: Matrix<'a>,
    /// Once the covariance is full: its Cholesky factor, and its log determinant.
    pub root: Matrix<'a>,
    log_determinant: f64,
    sum: Matrix<'a>,
}

impl<'a> Differences<'a> {
    pub fn new(arena: &mut Arena<'a, f64>, plan: &FleetPlan) -> Self {
        let (most, devices) = (plan.most_device_features(), plan.devices.names.len());
        let [precision, root, sum] = [(); 3].map(|()| Matrix::padded(arena, most, most));
        Self {
            spectrum: Spectrum::new(arena, plan, most, FEATURE_DEVIATION),
            width: 0,
            equations: Equations(arena.lines(devices.saturating_mul((most + 1).pow(2)))),
            scales: arena.lines(devices),
            common: arena.lines(most),
            change: arena.lines(most),
            precision,
            root,
            log_determinant: 0.0,
            sum,
        }
    }

    /// Until they are fitted, devices differ only by an offset.
    pub fn restart(&mut self, tools: &Tools) {
        self.spectrum.restart(DEVICE_LEVEL);
        self.width = tools.features.device_len();
        self.spectrum.variances.fill(LEAST_NOISE);
        self.spectrum.variances[0] = FIRST_OFFSET_VARIANCE;
        self.use_spectrum();
        self.scales.fill(1.0);
    }

    pub fn use_spectrum(&mut self) {
        self.precision.fill(0.0);
        for (feature, variance) in self.spectrum.variances[..self.width].iter().enumerate() {
            self.precision[(feature, feature)] = 1.0 / variance;
        }
    }

    /// To equations whose first unknowns are a device's weights.
    pub fn add_prior(&self, device: usize, normal: &mut NormalEquations) {
        for feature in 0..self.width {
            Cpu::PORTABLE.add_scaled(
                normal.row_mut(feature),
                1.0 / self.scales[device],
                &self.precision.row(feature)[..=feature],
            );
        }
    }

    /// Sums each device's equations for the rows' present offsets and variances.
    pub fn gather(
        &mut self,
        Tools {
            sample,
            features,
            normal,
            row,
            ..
        }: &mut Tools,
    ) {
        self.width = features.device_len();
        let row = &mut row[..self.width];
        for device in 0..sample.devices {
            normal.restart(self.width);
            for place in sample.of_device(device) {
                features.of_device(sample, place, row);
                let reading = &sample.rows[place];
                normal.push(row, reading.offset, 1.0 / sqrt(reading.variance));
            }
            normal.flush();
            normal.save(&mut self.equations.of(device, self.width));
        }
    }

    /// After the mean has changed.
    pub fn forget_common(&mut self) {
        self.common.fill(0.0);
    }

    /// The mean square of a feature's weight on a typical device.
    pub fn mean_square(&self, feature: usize) -> f64 {
        self.common[feature].squared() + self.spectrum.variances[feature]
    }

    /// Takes what all devices share out of the offsets. Left in, it would pass for a difference: a large
    /// variance of the gain would let the mean shrink, which would make that variance larger still.
    pub fn centre(&mut self, tools: &mut Tools) -> Result<()> {
        let Tools {
            sample,
            features,
            normal,
            row,
            weights,
            ..
        } = tools;
        let total: f64 = self.scales[..sample.devices]
            .iter()
            .map(|scale| 1.0 / scale)
            .sum();
        self.change.fill(0.0);
        for device in 0..sample.devices {
            self.infer(device, normal, weights)?;
            Cpu::PORTABLE.add_scaled(
                self.change,
                1.0 / (self.scales[device] * total),
                &weights[..self.width],
            );
        }
        Cpu::PORTABLE.add_scaled(self.common, 1.0, self.change);
        let row = &mut row[..self.width];
        for place in 0..sample.len {
            features.of_device(sample, place, row);
            sample.rows[place].offset -= Cpu::PORTABLE.dot(row, self.change);
        }
        self.gather(tools);
        Ok(())
    }

    pub fn fit_spectrum(&mut self, steps: usize, tools: &mut Tools) -> Result<()> {
        let Tools {
            sample,
            features,
            normal,
            row,
            weights,
            ..
        } = tools;
        let kinds = Kinds {
            terms: &features.terms[..features.device_terms],
            derived: features.norms.len(),
            bumps: features.bump_count,
        };
        let (scaled, weights) = (&mut row[..self.width], &mut weights[..self.width]);
        self.spectrum.climb(kinds, steps, |variances, gradient| {
            for (device, &scale) in self.scales[..sample.devices].iter().enumerate() {
                normal.restore(&self.equations.of(device, self.width));
                (scaled.iter_mut().zip(variances))
                    .for_each(|(out, variance)| *out = scale * variance);
                solve(normal, scaled, weights)?;
                let [_, inverse] = normal.factors();
                spectrum::add_gradient((weights, inverse), (variances, scale), gradient);
            }
            Ok(())
        })?;
        self.use_spectrum();
        Ok(())
    }

    /// Sets a device's most probable weights, and returns the log evidence of its rows but for a
    /// constant and the covariance's determinant.
    fn infer(
        &mut self,
        device: usize,
        normal: &mut NormalEquations,
        weights: &mut [f64],
    ) -> Result<f64> {
        normal.restore(&self.equations.of(device, self.width));
        self.add_prior(device, normal);
        let solved = normal.solve(raised_by(JITTER), &mut weights[..self.width])?;
        Ok(-0.5 * (solved.remainder + solved.log_determinant))
    }

    /// Under the spectrum: sets each row's residual and left-out error, and each device's scale.
    pub fn explain_rows(&mut self, tools: &mut Tools) -> Result<()> {
        let Tools {
            sample,
            features,
            normal,
            row,
            weights,
            scratch,
            ..
        } = tools;
        let row = &mut row[..self.width];
        for device in 0..sample.devices {
            self.infer(device, normal, weights)?;
            for place in sample.of_device(device) {
                features.of_device(sample, place, row);
                let (reading, whitened) = (&mut sample.rows[place], normal.whiten(row));
                let variance = Cpu::PORTABLE.dot(whitened, whitened);
                let inflation =
                    1.0 / (1.0 - variance / reading.variance).max(1.0 / LARGEST_INFLATION);
                reading.residual = reading.offset - Cpu::PORTABLE.dot(row, weights);
                (reading.error, reading.latent) =
                    (inflation * reading.residual, inflation * variance);
            }
            // Twice the gradient is the squared weights over the scale, less the number that the rows decide.
            let ([_, inverse], scale) = (normal.factors(), self.scales[device]);
            let variances = &self.spectrum.variances[..self.width];
            row.fill(0.0);
            spectrum::add_gradient((&weights[..self.width], inverse), (variances, scale), row);
            let squares: f64 = (weights.iter().zip(variances))
                .map(|(own, variance)| own * own / variance)
                .sum();
            let decided = squares / scale - 2.0 * row.iter().sum::<f64>();
            self.scales[device] = (DEVICE_FREEDOM + squares) / (DEVICE_FREEDOM + decided.max(0.0));
        }
        let scales = &mut self.scales[..sample.devices];
        let median = quantile(sorted(scales.iter().copied(), scratch), 0.5);
        scales.iter_mut().for_each(|scale| *scale /= median);
        Ok(())
    }

    /// From now on only odd devices count less. The largest errors are those of the devices that differ
    /// most, so the full covariance must hold their ways too.
    pub fn level_scales(&mut self) {
        self.scales
            .iter_mut()
            .for_each(|scale| *scale = (*scale / FULLY_COUNTED_SCALE).max(1.0));
    }

    /// Fits the full covariance to some devices by expectation and maximisation, from the present one.
    /// The spectrum counts as `weight` devices.
    pub fn fit_covariance(
        &mut self,
        weight: f64,
        devices: impl Iterator<Item = usize> + Clone,
        tools: &mut Tools,
    ) -> Result<()> {
        let (
            Tools {
                normal, weights, ..
            },
            width,
        ) = (tools, self.width);
        for _ in 0..COVARIANCE_ROUNDS {
            self.sum.fill(0.0);
            for device in devices.clone() {
                self.infer(device, normal, weights)?;
                let ([_, inverse], share) = (normal.factors(), 1.0 / self.scales[device]);
                let sum = &mut self.sum.block(0..width, 0..width);
                Product::of(inverse.transposed(), inverse)
                    .scaled(share)
                    .add_to(sum, Workers::ONE);
                (0..width).for_each(|i| {
                    Cpu::PORTABLE.add_scaled(sum.row_mut(i), share * weights[i], &weights[..width])
                });
            }
            let share = 1.0 / (weight + devices.clone().count() as f64);
            normal.restart(width);
            (0..width).for_each(|i| {
                Cpu::PORTABLE.add_scaled(normal.row_mut(i), share, &self.sum.row(i)[..=i])
            });
            let variances = &*self.spectrum.variances;
            self.log_determinant =
                normal.factorise(|i, own| own * (1.0 + JITTER) + share * weight * variances[i])?;
            let [factor, inverse] = normal.factors();
            (0..width).for_each(|i| self.root.row_mut(i)[..width].copy_from_slice(factor.row(i)));
            Product::of(inverse.transposed(), inverse)
                .write_to(&mut self.precision.block(0..width, 0..width), Workers::ONE);
        }
        Ok(())
    }

    /// The log evidence of some devices under the full covariance, but for a constant.
    pub fn evidence(
        &mut self,
        mut devices: impl Iterator<Item = usize>,
        tools: &mut Tools,
    ) -> Result<f64> {
        devices.try_fold(0.0, |sum, device| {
            Ok(sum + self.infer(device, &mut tools.normal, tools.weights)?
                - 0.5 * self.log_determinant)
        })
    }
}
