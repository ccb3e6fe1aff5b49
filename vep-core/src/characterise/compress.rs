//! Matching the mean, the modes and both variances with the heads of one compact form.

use super::plan::FleetPlan;
use super::policy::{
    ALLOWED_SHORTFALL, COMPACT_BUMPS, COMPACT_MEAN_BUMPS, LEAST_NOISE_SHARE, MOST_SOUGHT,
    MOVING_BUMPS, NOISE_BUMPS, PROBES, REST_BUMPS, SHORT_SHARE, SOUGHT_LOG_ERROR,
    SOUGHT_WITHOUT_BUMPS, WORST_RATIO,
};
use super::sample::Sample;
use crate::arena::Arena;
use crate::compact::{Edge, Parts, Sizes, edge, head};
use crate::dense::{Cpu, Matrix};
use crate::distil::grow::{Goal, Grower, Misfit};
use crate::error::Result;
use crate::fleet::{MAX_MODES, Site};
use crate::limits::MAX_FLEET_FEATURES;
use crate::real::{Float, exp, ln, sqrt};
use crate::statistics::{mean, quantile, sorted};

pub(super) const MOST_BUMPS: usize = COMPACT_BUMPS + NOISE_BUMPS + REST_BUMPS;
/// The error of a term in `f32`, as a share of it.
const ROUNDING: f64 = 1e-7;
/// With so many bumps a head may be twice as far off as with none.
const BUMPS_PER_DOUBLING: f64 = 12.0;
/// How much a log variance's error counts at a probe that is at no row.
const BETWEEN_SHARE: f64 = 0.5;

pub(super) struct Compressor<'a> {
    grower: Grower<'a>,
    /// At each probe.
    pub sites: &'a mut [Site<f64>],
    targets: &'a mut [f64],
    scales: &'a mut [f64],
    /// A row for each head.
    weights: Matrix<'a>,
    basis: &'a mut [f64],
}

impl<'a> Compressor<'a> {
    pub fn new(arena: &mut Arena<'a, f64>, plan: &FleetPlan) -> Self {
        let sizes = plan.sizes();
        let members = sizes.polynomial_len() + MOST_BUMPS;
        Self {
            grower: Grower::new(arena, sizes, PROBES),
            sites: arena.lines(PROBES),
            targets: arena.lines(PROBES),
            scales: arena.lines(PROBES),
            weights: Matrix::tight(arena, head::FIRST_MODE + MAX_MODES, members),
            basis: arena.lines(members),
        }
    }

    pub fn sizes(&self) -> Sizes {
        self.grower.fit.sizes
    }

    /// Once the sites are set.
    pub fn restart(&mut self, sample: &Sample, modes: usize) {
        self.grower.restart();
        self.grower.fit.sizes.heads = (head::FIRST_MODE + modes) as u32;
        self.weights.fill(0.0);
        for (column, probe) in sample.probes().enumerate() {
            let point = sample.points.row(probe).iter().enumerate();
            point.for_each(|(c, &z)| self.grower.points[(c, column)] = z);
        }
        let least = LEAST_NOISE_SHARE * mean(self.sites.iter().step_by(2).map(|site| site.noise));
        for (scale, site) in self.scales.iter_mut().zip(&*self.sites) {
            *scale = 1.0 / sqrt((site.noise + site.rest).max(least));
        }
    }

    /// The mean, then each mode.
    pub fn curves(&self) -> impl Iterator<Item = usize> + use<> {
        [head::MEAN]
            .into_iter()
            .chain(head::FIRST_MODE..self.sizes().heads as usize)
    }

    /// Matches a head with what `target` makes of each site. It adds bumps, up to `most` in all, until the
    /// error is as small as is `sought` for so many.
    fn grow(
        &mut self,
        head: usize,
        most: usize,
        sought: impl Fn(usize) -> f64,
        target: impl Fn(&Site<f64>) -> f64,
    ) -> Result<()> {
        (self.targets.iter_mut().zip(&*self.sites)).for_each(|(out, site)| *out = target(site));
        let goal = Goal {
            targets: self.targets,
            scales: self.scales,
        };
        let is_close = |misfit: Misfit, bumps| {
            misfit.typical <= sought(bumps) && misfit.worst <= WORST_RATIO * sought(bumps)
        };
        loop {
            let limit = most.min(self.grower.fit.bump_count() + MOVING_BUMPS);
            let misfit = self.grower.grow(&goal, |misfit, bumps| {
                bumps >= limit || is_close(misfit, bumps)
            })?;
            let bumps = self.grower.fit.bump_count();
            if bumps >= most || is_close(misfit, bumps) {
                break;
            }
        }
        let len = self.sizes().basis_len();
        self.weights.row_mut(head)[..len].copy_from_slice(&self.grower.fit.weights[..len]);
        Ok(())
    }

    /// For one of the [`curves`](Self::curves). Without `may_grow` it uses the bumps that there are.
    pub fn match_curve(&mut self, head: usize, may_grow: bool) -> Result<()> {
        let sought = |bumps: usize| {
            (SOUGHT_WITHOUT_BUMPS * (1.0 + bumps as f64 / BUMPS_PER_DOUBLING)).min(MOST_SOUGHT)
        };
        let most = |limit| if may_grow { limit } else { 0 };
        match head {
            head::MEAN => self.grow(head, most(COMPACT_MEAN_BUMPS), sought, |site| -site.offset),
            _ => self.grow(head, most(COMPACT_BUMPS), sought, |site| {
                site.modes[head - head::FIRST_MODE]
            }),
        }
    }

    fn evaluate(&mut self, point: &[f64]) {
        self.basis.fill(0.0);
        self.grower.fit.basis().evaluate(point, self.basis);
    }

    /// Matches every curve on all the bumps, and adds what is still missed to the rest. Then it matches
    /// the variances. `noise` is what the noise's factor multiplies.
    pub fn finish(&mut self, sample: &Sample, noise: f64, may_grow: bool) -> Result<()> {
        for head in self.curves() {
            self.match_curve(head, false)?;
            (self.sites.iter_mut().zip(&*self.grower.errors))
                .for_each(|(site, error)| site.rest += error * error);
        }
        for (column, probe) in sample.probes().enumerate() {
            self.evaluate(sample.points.row(probe));
            let terms = self.basis.iter().zip(self.weights.row(head::MEAN));
            self.sites[column].rest += terms
                .map(|(value, weight)| (ROUNDING * value * weight).squared())
                .sum::<f64>();
            self.scales[column] = if column % 2 == 0 { 1.0 } else { BETWEEN_SHARE };
        }
        let most =
            |own: &Self, added| own.grower.fit.bump_count() + if may_grow { added } else { 0 };
        self.grow(
            head::LOG_NOISE_FACTOR,
            most(self, NOISE_BUMPS),
            |_| SOUGHT_LOG_ERROR,
            |site| ln(site.noise / noise),
        )?;
        // The rest needs to be right only as far as it adds to the noise.
        for (scale, site) in self.scales.iter_mut().zip(&*self.sites) {
            *scale *= sqrt(site.rest / (site.rest + site.noise));
        }
        self.grow(
            head::LOG_VARIANCE,
            most(self, REST_BUMPS),
            |_| SOUGHT_LOG_ERROR,
            |site| ln(site.rest),
        )?;
        let raise = |(site, error): (&Site<f64>, &f64)| {
            let needed = (site.rest + site.noise) * exp(-ALLOWED_SHORTFALL) - site.noise;
            if needed > 0.0 {
                error + ln(needed / site.rest)
            } else {
                0.0
            }
        };
        let raises = sorted(
            self.sites.iter().zip(&*self.grower.errors).map(raise),
            self.targets,
        );
        self.weights[(head::LOG_VARIANCE, 0)] += quantile(raises, 1.0 - SHORT_SHARE).max(0.0);
        Ok(())
    }

    /// Beyond the range each curve is taken to go on as the parabola through its last stretch.
    fn edge(&mut self, c: usize, sample: &Sample) -> Result<Edge<f64>> {
        edge::measure(0, |probe, value| {
            let point = &mut [0.0; MAX_FLEET_FEATURES][..sample.points.columns];
            point.copy_from_slice(sample.points.row(sample.probes().start + probe));
            let side = value.clamp(-1.0, 1.0);
            let (mut at_edge, mut changes) = (0.0, [0.0; head::FIRST_MODE + MAX_MODES]);
            for (steps, factor) in [2.0, -3.0, 1.0].into_iter().enumerate() {
                point[c] = side - steps as f64 * (value - side);
                self.evaluate(point);
                let sum = |head| Cpu::PORTABLE.dot(self.basis, self.weights.row(head));
                self.curves()
                    .for_each(|head| changes[head] += factor * sum(head));
                at_edge = if steps == 0 { sum(head::MEAN) } else { at_edge };
            }
            let variance = changes[head::FIRST_MODE..]
                .iter()
                .map(|own| own * own)
                .sum();
            Ok((at_edge + changes[head::MEAN], variance))
        })
    }

    pub fn write(&mut self, sample: &Sample, parts: Parts<&mut [f64]>) -> Result<()> {
        let len = self.sizes().basis_len();
        for (head, out) in parts.weights.chunks_exact_mut(len).enumerate() {
            out.copy_from_slice(&self.weights.row(head)[..len]);
        }
        parts
            .bumps
            .copy_from_slice(self.grower.fit.basis().bumps.as_flattened());
        let edges = parts
            .edges
            .as_chunks_mut()
            .0
            .iter_mut()
            .take(sample.numbers);
        edges
            .enumerate()
            .try_for_each(|(c, out)| self.edge(c, sample).map(|edge| *out = edge))
    }
}
