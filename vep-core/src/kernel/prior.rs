//! The kernel's parameters: their prior, their bounds, and where they start.

use super::{Coordinate, Factor, KernelStructure, Profile};
use crate::optimise::{Bounds, UNBOUNDED, hold, normal_penalty};
use crate::real::{exp, ln};
use crate::task::Task;

/// The prior on how a factor's log length scales differ from their mean. Class labels say less than
/// numbers do, so a classifier's inputs are held closer together.
const LOG_LENGTH_DEVIATION: f64 = 1.5;
const CLASSIFIER_LOG_LENGTH_DEVIATION: f64 = 0.35;
const LOG_VARIANCE_BOUNDS: Bounds = [-20.0, 5.5];
const LOG_LENGTH_BOUNDS: Bounds = [-9.0, 7.0];

/// What is expected of a kernel before any row is seen. The target has a variance of about 1.
#[derive(Clone, Copy)]
pub(crate) struct KernelPrior {
    pub log_variance: f64,
    pub log_variance_deviation: f64,
    /// The mean of a factor's log length scales, less the natural one.
    pub log_length: f64,
    pub log_length_deviation: f64,
    /// The most variance, for each row: a few rows cannot show that the function varies far more
    /// than they do.
    pub variance_per_row: f64,
    /// If set, the last term is a straight line with this variance, and is not learned.
    pub trend_variance: Option<f64>,
    pub polynomial: Option<PolynomialPrior>,
}

/// For a kernel whose second term is a product of straight lines, and whose first is for what that leaves.
#[derive(Clone, Copy)]
pub(crate) struct PolynomialPrior {
    /// Each line expects so much more log length than the one before, so that higher powers vanish first.
    pub log_length_per_power: f64,
    /// The mean and the deviation of the first term's log variance.
    pub remainder: (f64, f64),
}

impl KernelPrior {
    pub const VAGUE: Self = Self {
        log_variance: 0.0,
        log_variance_deviation: 2.5,
        log_length: 0.0,
        log_length_deviation: 2.5,
        variance_per_row: 3.0,
        trend_variance: None,
        polynomial: None,
    };
}

impl KernelStructure<'_> {
    /// The terms whose parameters are learned. They come first.
    pub fn learned_terms(&self) -> usize {
        self.terms() - usize::from(self.prior.trend_variance.is_some())
    }

    fn learned_factors(&self) -> impl Iterator<Item = &Factor> {
        let factors = self.factors.iter();
        factors.filter(|factor| (factor.term as usize) < self.learned_terms())
    }

    /// A factor's coordinates that have a length scale to learn.
    fn scaled(&self, factor: &Factor) -> impl Iterator<Item = usize> + Clone {
        (factor.range()).filter(|&c| !self.labels.contains(&(c as u32)))
    }

    /// The places of a factor's log length scales.
    fn length_scales(&self, factor: &Factor) -> impl Iterator<Item = usize> + Clone {
        self.scaled(factor)
            .filter(|&c| self.coordinates[c].form != Coordinate::SINE)
            .map(|c| self.length_scale_index(c))
    }

    /// The log length scale at which two typical rows are about one unit apart.
    fn natural_log_length(&self, factor: &Factor) -> f64 {
        0.5 * ln(self.length_scales(factor).count().max(1) as f64)
    }

    fn expected_log_length(&self, factor: &Factor) -> f64 {
        let is_earlier = |own: &&Factor| own.term == factor.term && own.start < factor.start;
        let power = self.factors.iter().filter(is_earlier).count() as f64;
        let longer = (self.prior.polynomial).map_or(0.0, |own| own.log_length_per_power * power);
        self.natural_log_length(factor) + self.prior.log_length + longer
    }

    /// Shares a variance of 1 among the learned terms, and sets each length scale to its natural value
    /// times the `shortening` of its feature. Periods are left alone. Where nothing is shortened, a
    /// polynomial starts with next to no remainder.
    pub fn reset(&self, parameters: &mut [f64], shortening: impl Fn(usize) -> f64) {
        let (learned, trend) = parameters[..self.terms()].split_at_mut(self.learned_terms());
        learned.fill(-ln(self.learned_terms() as f64));
        trend.fill(self.prior.trend_variance.map_or(0.0, ln));
        let is_shortened =
            (self.coordinates.iter()).any(|own| shortening(own.source as usize) != 1.0);
        if let Some(polynomial) = self.prior.polynomial.filter(|_| !is_shortened) {
            learned[0] = polynomial.remainder.0;
        }
        for factor in self.factors {
            let natural = self.natural_log_length(factor);
            for c in self.scaled(factor) {
                let own = shortening(self.coordinates[c].source as usize);
                let shortens = factor.profile() != Profile::Linear;
                parameters[self.length_scale_index(c)] =
                    natural + if shortens { ln(own) } else { 0.0 };
            }
        }
    }

    /// Multiplies the length scales by `shortening`, and shares a variance of 1 among the terms.
    pub fn roughen(&self, parameters: &mut [f64], shortening: f64) {
        parameters[..self.terms()].fill(-ln(self.terms() as f64));
        let places = self
            .factors
            .iter()
            .flat_map(|factor| self.length_scales(factor));
        places.for_each(|index| parameters[index] += ln(shortening));
    }

    /// Brings back the inputs that a small fit switched off, as a larger one may find a use for them.
    pub fn revive_inputs(&self, parameters: &mut [f64]) {
        for factor in self.factors {
            let places = self.length_scales(factor);
            let rates = places.clone().map(|index| exp(-2.0 * parameters[index]));
            // The length scale that, shared by all inputs, would keep typical distances.
            let shared = -0.5 * ln(rates.sum::<f64>() / places.clone().count() as f64);
            let longest = self.natural_log_length(factor).max(shared) + 1.0;
            places.for_each(|index| parameters[index] = parameters[index].min(longest));
        }
    }

    /// The log prior, whose gradient is added to `gradient`.
    pub fn log_prior(&self, parameters: &[f64], task: Task, gradient: &mut [f64]) -> f64 {
        let (prior, mut sum) = (self.prior, 0.0);
        for term in 0..self.learned_terms() {
            let remainder = prior
                .polynomial
                .filter(|_| term == 0)
                .map(|own| own.remainder);
            let usual = remainder.unwrap_or((prior.log_variance, prior.log_variance_deviation));
            sum += normal_penalty(parameters[term], usual, &mut gradient[term]);
        }
        let deviation = match task {
            Task::Classification => CLASSIFIER_LOG_LENGTH_DEVIATION,
            Task::Regression => LOG_LENGTH_DEVIATION,
        };
        for factor in self
            .learned_factors()
            .filter(|factor| self.scaled(factor).next().is_some())
        {
            let places = self.length_scales(factor);
            let count = places.clone().count() as f64;
            let mean = places.clone().map(|index| parameters[index]).sum::<f64>() / count;
            let usual = (self.expected_log_length(factor), prior.log_length_deviation);
            let mut by_mean = 0.0;
            sum += normal_penalty(mean, usual, &mut by_mean);
            for index in places {
                gradient[index] += by_mean / count;
                sum += normal_penalty(parameters[index], (mean, deviation), &mut gradient[index]);
            }
        }
        sum
    }

    /// For a fit to so many rows. A given period is held where it is.
    pub fn bounds(&self, parameters: &[f64], rows: usize, out: &mut [Bounds]) {
        let [least, most] = LOG_VARIANCE_BOUNDS;
        let most = most.min(ln(self.prior.variance_per_row * rows as f64));
        hold(parameters, out);
        out[..self.learned_terms()].fill([least, most]);
        for (index, factor) in self.learned_factors().enumerate() {
            for c in self.scaled(factor) {
                out[self.length_scale_index(c)] = LOG_LENGTH_BOUNDS;
                let is_periodic = self.coordinates[c].form == Coordinate::COSINE;
                if is_periodic && self.given_periods >> index & 1 == 0 {
                    out[self.frequency_index(c)] = UNBOUNDED;
                }
            }
        }
    }

    /// For each feature, the distance over which the kernel changes.
    pub fn feature_lengths(&self, parameters: &[f64], out: &mut [f64]) {
        out.fill(f64::MAX);
        for (c, coordinate) in self.coordinates.iter().enumerate() {
            let [_, rate, amplitude] = self.numbers(c, parameters);
            let speed = if coordinate.form == Coordinate::SCALED {
                rate
            } else {
                core::f64::consts::TAU * rate.abs() * amplitude.max(1.0)
            };
            let length = &mut out[coordinate.source as usize];
            *length = length.min(1.0 / speed);
        }
    }
}
