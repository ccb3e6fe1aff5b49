//! The fleet's mean curve, with each device's own weights integrated out.

use super::differences::Differences;
use super::features::{Features, Term};
use super::plan::FleetPlan;
use super::policy::{
    ADOPTED_BUMPS, BUMP_PRICE, FEATURE_DEVIATION, JITTER, MEAN_BUMPS, MEAN_LEVEL,
    MEAN_SPECTRUM_STEPS, NARROWEST_BUMP, OUTLIER_SQUARE, RIDGE_SHARE, RIDGE_WIDTH, TRIED_BUMPS,
};
use super::sample::Sample;
use super::spectrum::{Kinds, Spectrum};
use super::tools::{Tools, solve, solve_with_spectrum};
use crate::arena::Arena;
use crate::dense::{Cpu, Matrix};
use crate::error::Result;
use crate::limits::MAX_FLEET_FEATURES;
use crate::optimise::NormalEquations;
use crate::real::{Float, exp, ln, sqrt};

/// The step in a coordinate over which the mean's derivatives are taken.
const DERIVATIVE_STEP: f64 = 1e-3;
/// What the adopted features leave of a tried bump is known only to this share of it.
const LEAST_UNEXPLAINED: f64 = 1e-10;
/// No bump starts from a larger variance.
const MOST_FIRST_VARIANCE: f64 = 10.0;

/// Writes the features at a place of the sample.
type WriteFeatures = fn(&mut Features, &Sample, usize, &mut [f64]);
const OWN_FEATURES: WriteFeatures =
    |features, sample, place, out| features.of_mean(sample.points.row(place), out);
const FINAL_FEATURES: WriteFeatures =
    |features, sample, place, out| features.of_final_mean(sample, place, out);

pub(super) struct Mean<'a> {
    spectrum: Spectrum<'a>,
    /// The normal equations in so many features, with the right side in the row after them.
    sums: Matrix<'a>,
    width: usize,
    pub weights: &'a mut [f64],
    /// `L⁻¹`, where `L Lᵀ` is the precision of the weights.
    pub whitening: Matrix<'a>,
}

impl<'a> Mean<'a> {
    pub fn new(arena: &mut Arena<'a, f64>, plan: &FleetPlan) -> Self {
        let most = plan.most_mean_features();
        Self {
            spectrum: Spectrum::new(arena, plan, most, FEATURE_DEVIATION),
            sums: Matrix::padded(arena, most + 1, most + 1),
            width: 0,
            weights: arena.lines(most),
            whitening: Matrix::tight(arena, most, most),
        }
    }

    pub fn restart(&mut self) {
        self.spectrum.restart(MEAN_LEVEL);
    }

    /// Sums the equations of so many features over some devices.
    fn gather(
        &mut self,
        (width, write): (usize, WriteFeatures),
        devices: impl Iterator<Item = usize>,
        differences: &Differences,
        tools: &mut Tools,
    ) -> Result<()> {
        let Tools {
            sample,
            features,
            normal,
            row,
            ..
        } = tools;
        let (own, sums) = (
            differences.width,
            &mut self.sums.block(0..width + 1, 0..width + 1),
        );
        let row = &mut row[..own + width];
        self.width = width;
        sums.fill(0.0);
        for device in devices {
            normal.restart(row.len());
            for place in sample.of_device(device) {
                features.of_device(sample, place, &mut row[..own]);
                write(features, sample, place, &mut row[own..]);
                let reading = &sample.rows[place];
                normal.push(row, reading.value, 1.0 / sqrt(reading.variance));
            }
            normal.flush();
            (0..row.len()).for_each(|feature| *normal.diagonal(feature) *= 1.0 + JITTER);
            differences.add_prior(device, normal);
            normal.add_marginal(own, |_, diagonal| diagonal, sums)?;
        }
        sums.mirror_lower();
        Ok(())
    }

    fn load(&self, len: usize, normal: &mut NormalEquations) {
        normal.restart(len);
        (0..len).for_each(|i| normal.row_mut(i).copy_from_slice(&self.sums.row(i)[..=i]));
        normal
            .right_side()
            .copy_from_slice(&self.sums.row(self.width)[..len]);
    }

    fn fit_spectrum(&mut self, tools: &mut Tools) -> Result<f64> {
        let kinds = kinds(
            tools.features.terms,
            tools.features.term_count,
            tools.features.bump_count,
        );
        self.load(kinds.len(), &mut tools.normal);
        let climb = (&mut self.spectrum, kinds, MEAN_SPECTRUM_STEPS);
        solve_with_spectrum(&mut tools.normal, climb, self.weights)
    }

    /// After a solve: the tried bump that would add most to the evidence, if that pays its price, and the
    /// variance that suits it (Tipping and Faul 2003).
    fn best_tried(&self, len: usize, normal: &mut NormalEquations) -> Option<(usize, f64)> {
        let judged = (len..self.width).map(|tried| {
            let (row, whole) = (&self.sums.row(tried)[..len], self.sums[(tried, tried)]);
            let whitened = normal.whiten(row);
            let unexplained =
                (whole - Cpu::PORTABLE.dot(whitened, whitened)).max(LEAST_UNEXPLAINED * whole);
            let pull = self.sums[(self.width, tried)] - Cpu::PORTABLE.dot(row, self.weights);
            let ratio = (pull * pull / unexplained).max(1.0);
            (
                0.5 * (ratio - 1.0 - ln(ratio)),
                tried,
                (ratio - 1.0) / unexplained,
            )
        });
        let best = judged
            .filter(|&(gain, ..)| gain > BUMP_PRICE)
            .max_by(|a, b| a.0.total_cmp(&b.0));
        best.map(|(_, tried, variance)| (tried, variance.min(MOST_FIRST_VARIANCE)))
    }

    /// Makes a tried bump the next adopted one.
    fn adopt(&mut self, (tried, variance): (usize, f64), tools: &mut Tools) {
        let (features, sums) = (&mut tools.features, &mut self.sums);
        let (next, coordinates) = (features.mean_len(), tools.sample.points.columns);
        for i in 0..=self.width {
            sums.row_mut(i).swap(next, tried);
        }
        for j in 0..=self.width {
            (sums[(next, j)], sums[(tried, j)]) = (sums[(tried, j)], sums[(next, j)]);
        }
        let [to, from] = [next, tried].map(|place| (place - features.term_count) * coordinates);
        (0..coordinates).for_each(|c| features.bumps.swap(to + c, from + c));
        features.bump_count += 1;
        let kinds = kinds(features.terms, features.term_count, features.bump_count);
        self.spectrum.start_bump(kinds, variance);
    }

    /// Between few points of a smooth curve, cosines are far worse than polynomials. At a knee they are better.
    pub fn choose_smoothness(
        &mut self,
        differences: &Differences,
        tools: &mut Tools,
    ) -> Result<()> {
        let mut evidence = |is_smooth| {
            tools.features.is_smooth = is_smooth;
            let (width, devices) = (tools.features.mean_len(), 0..tools.sample.devices);
            self.gather((width, OWN_FEATURES), devices, differences, tools)?;
            self.fit_spectrum(tools)?;
            self.fit_spectrum(tools)
        };
        let (with_cosines, with_polynomials) = (evidence(false)?, evidence(true)?);
        tools.features.is_smooth = with_polynomials > with_cosines;
        Ok(())
    }

    /// Fits the mean to all devices, perhaps with more bumps, and derives the features from it.
    pub fn improve(
        &mut self,
        may_grow: bool,
        differences: &Differences,
        tools: &mut Tools,
    ) -> Result<()> {
        let tried = if may_grow && tools.features.bump_count < MEAN_BUMPS {
            TRIED_BUMPS
        } else {
            0
        };
        propose_bumps(tried, tools);
        let (width, devices) = (tools.features.mean_len() + tried, 0..tools.sample.devices);
        self.gather((width, OWN_FEATURES), devices, differences, tools)?;
        self.fit_spectrum(tools)?;
        for _ in 0..ADOPTED_BUMPS.min(MEAN_BUMPS - tools.features.bump_count) {
            let Some(best) = self.best_tried(tools.features.mean_len(), &mut tools.normal) else {
                break;
            };
            self.adopt(best, tools);
            self.fit_spectrum(tools)?;
        }
        self.set_offsets((tools.features.mean_len(), OWN_FEATURES), tools);
        self.set_shapes(tools);
        tools.features.normalise(&tools.sample, tools.row);
        Ok(())
    }

    /// Fits the weights alone to some devices. The features stay as they are.
    pub fn refit(
        &mut self,
        devices: impl Iterator<Item = usize>,
        differences: &Differences,
        tools: &mut Tools,
    ) -> Result<()> {
        let (own, len) = (tools.features.mean_len(), tools.features.final_len());
        self.gather((len, FINAL_FEATURES), devices, differences, tools)?;
        self.load(len, &mut tools.normal);
        for (derived, variance) in
            (tools.features.device_terms..).zip(&mut self.spectrum.variances[own..len])
        {
            *variance = differences.mean_square(derived);
        }
        solve(
            &mut tools.normal,
            &self.spectrum.variances[..len],
            self.weights,
        )?;
        let [_, inverse] = tools.normal.factors();
        (0..len).for_each(|i| self.whitening.row_mut(i)[..len].copy_from_slice(inverse.row(i)));
        self.set_offsets((len, FINAL_FEATURES), tools);
        Ok(())
    }

    fn set_offsets(
        &self,
        (len, write): (usize, WriteFeatures),
        Tools {
            sample,
            features,
            row,
            ..
        }: &mut Tools,
    ) {
        let row = &mut row[..len];
        for place in 0..sample.probes().end {
            write(features, sample, place, row);
            sample.rows[place].offset =
                sample.rows[place].value - Cpu::PORTABLE.dot(row, self.weights);
        }
    }

    fn set_shapes(
        &self,
        Tools {
            sample,
            features,
            row,
            ..
        }: &mut Tools,
    ) {
        let row = &mut row[..features.mean_len()];
        let point = &mut [0.0; MAX_FLEET_FEATURES][..sample.points.columns];
        for place in 0..sample.probes().end {
            let shape = sample.rows[place].value - sample.rows[place].offset;
            sample.rows[place].shape = shape;
            for (c, out) in sample
                .derivatives
                .row_mut(place)
                .as_chunks_mut()
                .0
                .iter_mut()
                .enumerate()
            {
                let [below, above] = [-DERIVATIVE_STEP, DERIVATIVE_STEP].map(|step| {
                    point.copy_from_slice(sample.points.row(place));
                    point[c] += step;
                    features.of_mean(point, row);
                    (Cpu::PORTABLE.dot(row, self.weights) - shape) / step
                });
                *out = [0.5 * (below + above), (above - below) / DERIVATIVE_STEP];
            }
        }
    }
}

fn kinds(terms: &[Term], term_count: usize, bumps: usize) -> Kinds<'_> {
    Kinds {
        terms: &terms[..term_count],
        derived: 0,
        bumps,
    }
}

/// Puts bumps to try after the adopted ones: where residuals are large, and no narrower than the rows lie apart.
fn propose_bumps(
    count: usize,
    Tools {
        sample,
        features,
        random,
        ..
    }: &mut Tools,
) {
    let coordinates = sample.points.columns;
    let bumps = features
        .bumps
        .chunks_exact_mut(coordinates)
        .skip(features.bump_count);
    for bump in bumps.take(count) {
        let squares = (sample.rows[..sample.len].iter())
            .map(|row| (row.residual.squared() / row.variance).min(OUTLIER_SQUARE));
        let centre = random.choose(squares).unwrap_or(0);
        let spacing = sample
            .nearest(centre, 0..sample.len)
            .map_or(1.0, |(_, square)| sqrt(square));
        let sharpest = -ln(spacing.clamp(NARROWEST_BUMP, 1.0));
        for (numbers, z) in bump.iter_mut().zip(sample.points.row(centre)) {
            let is_ridge = coordinates > 1 && random.uniform::<f64>() < RIDGE_SHARE;
            let rate =
                exp(sharpest * random.uniform::<f64>()) / if is_ridge { RIDGE_WIDTH } else { 1.0 };
            *numbers = [rate, -rate * z];
        }
    }
}
