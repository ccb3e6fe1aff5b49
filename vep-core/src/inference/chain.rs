//! The posterior with an inducing point on every row, for one input and a Matérn kernel. That is a
//! Markov chain (Hartikainen and Särkkä 2010), so a Kalman filter and Bryson and Frazier's smoother find
//! it in linear time.
//!
//! In units of the length scale over `√(2ν)`, the state is `f`, `(D + 1) f` and `(D + 1)² f`, as far as
//! the smoothness reaches. Each decays at a rate of 1 and is driven by the next, and the last by noise.

use super::{Hyperparameters, Row, Setup, Site};
use crate::arena::Arena;
use crate::error::{Error, Result};
use crate::kernel::Smoothness;
use crate::real::{Float, exp, ln, sqrt};
use bytemuck::{Pod, Zeroable};
use nalgebra::{Matrix3, Vector3};

/// So many units from every row, the process has forgotten them.
const MEMORY: f64 = 24.0;

/// A state's mean and covariance, or their adjoints `r` and `N`: the log evidence of the later sites has
/// the gradient `r` in the mean, and `(r rᵀ − N) / 2` in the covariance.
#[derive(Clone, Copy)]
struct Moments(Vector3<f64>, Matrix3<f64>);

impl Moments {
    fn zero() -> Self {
        Self(Vector3::zeros(), Matrix3::zeros())
    }
}

/// A row in the order of the input, with the state that the rows before it predict.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Stop {
    /// The feature, before its bends and after them.
    plain: f64,
    bent: f64,
    row: u64,
    mean: [f64; 3],
    covariance: [[f64; 3]; 3],
}

impl Stop {
    fn predicted(&self) -> Moments {
        Moments(self.mean.into(), self.covariance.into())
    }
}

#[derive(Clone, Copy)]
struct Process {
    order: usize,
    /// Units for each unit of the bent feature.
    rate: f64,
    stationary: Matrix3<f64>,
    /// The spectral density of the driving noise.
    drive: f64,
}

impl Process {
    fn new(smoothness: Smoothness, variance: f64, inverse_length: f64) -> Self {
        /// `∫ e⁻²ᵗ tᵃ tᵇ / (a! b!) dt`.
        const OVERLAPS: [[f64; 3]; 3] = [
            [0.5, 0.25, 0.125],
            [0.25, 0.25, 0.1875],
            [0.125, 0.1875, 0.1875],
        ];
        let last = smoothness as usize - 1;
        let drive = variance / OVERLAPS[last][last];
        let overlap = |i: usize, j: usize| match i.max(j) <= last {
            true => drive * OVERLAPS[last - i][last - j],
            false => 0.0,
        };
        Self {
            order: last + 1,
            rate: sqrt(2.0 * last as f64 + 1.0) * inverse_length,
            stationary: Matrix3::from_fn(overlap),
            drive,
        }
    }

    fn prior(&self) -> Moments {
        Moments(Vector3::zeros(), self.stationary)
    }

    fn transition(&self, distance: f64) -> Matrix3<f64> {
        let t = (self.rate * distance).at_most(4.0 * MEMORY);
        exp(-t) * Matrix3::new(1.0, t, 0.5 * t * t, 0.0, 1.0, t, 0.0, 0.0, 1.0)
    }

    fn forward(&self, Moments(mean, covariance): Moments, distance: f64) -> Moments {
        let step = self.transition(distance);
        let learned = step * (covariance - self.stationary) * step.transpose();
        Moments(step * mean, learned + self.stationary)
    }

    fn backward(&self, Moments(slope, curvature): Moments, distance: f64) -> Moments {
        let step = self.transition(distance);
        Moments(step.tr_mul(&slope), step.tr_mul(&(curvature * step)))
    }

    /// The log evidence's slope in the gap before a row, from the state and the adjoints there.
    fn by_gap(&self, Moments(mean, covariance): Moments, Moments(r, n): Moments) -> f64 {
        let drift = Matrix3::new(-1.0, 1.0, 0.0, 0.0, -1.0, 1.0, 0.0, 0.0, -1.0);
        let (by_covariance, last) = (r * r.transpose() - n, self.order - 1);
        let by_spreading = by_covariance.dot(&(drift * covariance))
            + 0.5 * self.drive * by_covariance[(last, last)];
        self.rate * (r.dot(&(drift * mean)) + by_spreading)
    }
}

/// A state that has taken in a site.
struct Update {
    state: Moments,
    /// The factor by which the value's variance fell.
    narrowing: f64,
    innovation: f64,
    precision: f64,
}

impl Update {
    fn new(Moments(mean, covariance): Moments, site: Site) -> Self {
        let column = covariance.column(0).into_owned();
        let narrowing = 1.0 + site.precision * column[0];
        let (innovation, precision) = (
            (site.shift - site.precision * mean[0]) / narrowing,
            site.precision / narrowing,
        );
        let mut covariance = covariance - precision * column * column.transpose();
        // Under small noise the difference would be all rounding here.
        covariance.set_column(0, &(column / narrowing));
        covariance.set_row(0, &(column.transpose() / narrowing));
        Self {
            state: Moments(mean + innovation * column, covariance),
            narrowing,
            innovation,
            precision,
        }
    }

    /// The adjoints from before the site, given the `predicted` state and the adjoints from after it.
    fn pull_back(&self, predicted: Moments, Moments(r, n): Moments) -> Moments {
        let mut kept = Matrix3::identity();
        kept.set_column(0, &(-self.precision * predicted.1.column(0)));
        kept[(0, 0)] = 1.0 / self.narrowing;
        let (mut r, mut n) = (kept.tr_mul(&r), kept.tr_mul(&(n * kept)));
        r[0] += self.innovation;
        n[(0, 0)] += self.precision;
        Moments(r, n)
    }
}

/// The function at one place.
#[derive(Clone, Copy)]
pub(crate) struct Smoothed {
    pub mean: f64,
    /// In the bent feature. A rough process has none.
    pub slope: f64,
    pub variance: f64,
}

fn smooth(
    process: &Process,
    Moments(mean, covariance): Moments,
    Moments(r, n): Moments,
) -> Smoothed {
    let (state, column) = (mean + covariance * r, covariance.column(0));
    Smoothed {
        mean: state[0],
        slope: process.rate * (state[1] - state[0]),
        variance: (column[0] - column.dot(&(n * column))).at_least(f64::EPSILON * column[0].abs()),
    }
}

/// The stretch between two neighbouring rows, or beyond the last row at either end.
pub(crate) struct Link {
    process: Process,
    /// In the bent feature.
    pub ends: [f64; 2],
    /// The state given the rows up to the left end, and the adjoints of those from the right end on.
    left: Moments,
    right: Moments,
}

impl Link {
    pub fn at(&self, place: f64) -> Smoothed {
        let (process, [left, right]) = (&self.process, self.ends);
        let state = process.forward(self.left, place - left);
        smooth(process, state, process.backward(self.right, right - place))
    }
}

pub(crate) struct Chain<'a> {
    process: Process,
    stops: &'a mut [Stop],
}

impl<'a> Chain<'a> {
    /// The words of memory for so many rows.
    pub fn len(rows: usize) -> usize {
        Arena::measure(|arena| arena.lines::<Stop>(rows))
    }

    /// The kernel has one coordinate, and the `memory` may hold anything.
    pub(super) fn new(
        memory: &'a mut [f64],
        (setup, hyper): (Setup, &Hyperparameters),
        rows: &[Row],
        smoothness: Smoothness,
    ) -> Self {
        let stops: &mut [Stop] = Arena::new(memory).lines(rows.len());
        let value = |row: &Row| setup.features.value(row.index, 0);
        let order = |a: &Stop, b: &Stop| a.plain.total_cmp(&b.plain).then(a.row.cmp(&b.row));
        // The order is usually left from the last evaluation.
        let is_current = |stop: &Stop| {
            let row = usize::try_from(stop.row).ok().and_then(|row| rows.get(row));
            row.is_some_and(|row| value(row).to_bits() == stop.plain.to_bits())
        };
        if !(stops.iter().all(is_current) && stops.is_sorted_by(|a, b| order(a, b).is_lt())) {
            for (place, (stop, row)) in stops.iter_mut().zip(rows).enumerate() {
                (stop.plain, stop.row) = (value(row), place as u64);
            }
            stops.sort_unstable_by(order);
        }
        let parts = hyper.parts();
        let map = hyper.warp.feature_map(0, parts.warp);
        stops
            .iter_mut()
            .for_each(|stop| stop.bent = map.value(stop.plain));
        let [.., inverse_length] = setup.structure.numbers(0, parts.kernel);
        Self {
            process: Process::new(smoothness, hyper.signal_variance(setup), inverse_length),
            stops,
        }
    }

    /// Runs through the rows' sites. Returns `log det(I + Λ K)`.
    pub fn filter(&mut self, rows: &[Row]) -> Result<f64> {
        let (mut state, mut place, mut log_determinant) = (self.process.prior(), f64::MIN, 0.0);
        for stop in self.stops.iter_mut() {
            let predicted = self
                .process
                .forward(state, (stop.bent - place).at_least(0.0));
            (stop.mean, stop.covariance) = (predicted.0.into(), predicted.1.into());
            let update = Update::new(predicted, rows[stop.row as usize].site);
            (state, place) = (update.state, stop.bent);
            log_determinant += ln(update.narrowing);
        }
        let is_sound = log_determinant.is_finite();
        is_sound.then_some(log_determinant).ok_or(Error::Numerical)
    }

    /// Finds the posterior that the rows' sites imply, sets their marginals, and returns its KL
    /// divergence from the prior. Sets `slopes` to the gradient in the log variance and the log length
    /// scale, and `by_features`, unless it is empty, to that in the rows' bent features.
    pub(super) fn condition(
        &mut self,
        rows: &mut [Row],
        slopes: &mut [f64; 2],
        by_features: &mut [f64],
    ) -> Result<f64> {
        let (log_determinant, process) = (self.filter(rows)?, &self.process);
        let (mut later, mut by_next_gap) = (Moments::zero(), 0.0);
        // αᵀμ, less the rows' leverages.
        let (mut excess, mut by_length) = (0.0, 0.0);
        for (index, stop) in self.stops.iter().enumerate().rev() {
            let row = &mut rows[stop.row as usize];
            let update = Update::new(stop.predicted(), row.site);
            let here = smooth(process, update.state, later);
            row.marginal.mean = here.mean;
            (row.marginal.variance, row.marginal.reducible) = (here.variance, here.variance);
            excess += row.slope() * here.mean - row.leverage();

            let adjoints = update.pull_back(stop.predicted(), later);
            let gap = (stop.bent - self.stops[index.saturating_sub(1)].bent).at_least(0.0);
            let by_gap = f64::from(index > 0) * process.by_gap(stop.predicted(), adjoints);
            by_length -= gap * by_gap;
            if let Some(out) = by_features.get_mut(stop.row as usize) {
                *out = by_gap - by_next_gap;
            }
            (later, by_next_gap) = (process.backward(adjoints, gap), by_gap);
        }
        *slopes = [0.5 * excess, by_length];
        Ok(0.5 * (log_determinant + excess))
    }

    /// After [`filter`](Self::filter): visits every link that has a length, from the right to the left.
    pub fn each_link(&self, rows: &[Row], mut visit: impl FnMut(&Link)) {
        let (process, reach) = (self.process, MEMORY / self.process.rate);
        let mut right = (
            self.stops.last().map_or(0.0, |last| last.bent) + reach,
            Moments::zero(),
        );
        let mut link = |left: (f64, Moments), right: (f64, Moments)| {
            if left.0 < right.0 {
                visit(&Link {
                    process,
                    ends: [left.0, right.0],
                    left: left.1,
                    right: right.1,
                });
            }
        };
        for stop in self.stops.iter().rev() {
            let update = Update::new(stop.predicted(), rows[stop.row as usize].site);
            link((stop.bent, update.state), right);
            let later = process.backward(right.1, (right.0 - stop.bent).at_least(0.0));
            right = (
                stop.bent.at_most(right.0),
                update.pull_back(stop.predicted(), later),
            );
        }
        link((right.0 - reach, process.prior()), right);
    }
}
