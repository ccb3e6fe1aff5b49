//! The kernel's parameters: their prior, their bounds, and where they start.

use super::{Coordinate, Factor, Profile, Structure};
use crate::optimise::{Bounds, UNBOUNDED, normal_penalty};
use crate::real::{exp, ln};

/// The prior on a log variance: its centre and its deviation.
const LOG_VARIANCE: (f64, f64) = (0.0, 2.5);
/// The prior on a factor's log length scales: on their mean, and on how they differ from it. Class
/// labels say less than numbers do, so a classifier's inputs are held closer together.
const MEAN_LOG_LENGTH_DEVIATION: f64 = 2.5;
const LOG_LENGTH_DEVIATION: f64 = 1.5;
const CLASSIFIER_LOG_LENGTH_DEVIATION: f64 = 0.35;
const LOG_VARIANCE_BOUNDS: Bounds = [-20.0, 5.5];
const LOG_LENGTH_BOUNDS: Bounds = [-9.0, 7.0];
/// A few rows cannot show that the function varies far more than they do.
const VARIANCE_PER_ROW: f64 = 3.0;

impl Structure<'_> {
    /// The places of a factor's log length scales.
    fn length_scales(&self, factor: &Factor) -> impl Iterator<Item = usize> + Clone {
        factor
            .range()
            .filter(|&c| self.coordinates[c].form != Coordinate::SINE)
            .map(|c| self.length_scale_index(c))
    }

    /// The log length scale at which two typical rows are about one unit apart.
    fn natural_log_length(&self, factor: &Factor) -> f64 {
        0.5 * ln(self.length_scales(factor).count().max(1) as f64)
    }

    /// Shares a variance of 1 among the terms, and sets each length scale to its natural value
    /// times the `shortening` of its feature. Periods are left alone.
    pub fn reset(&self, parameters: &mut [f64], shortening: impl Fn(usize) -> f64) {
        parameters[..self.terms()].fill(-ln(self.terms() as f64));
        for factor in self.factors {
            let natural = self.natural_log_length(factor);
            for c in factor.range() {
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
    pub fn log_prior(&self, parameters: &[f64], classifies: bool, gradient: &mut [f64]) -> f64 {
        let mut sum = 0.0;
        for term in 0..self.terms() {
            sum += normal_penalty(parameters[term], LOG_VARIANCE, &mut gradient[term]);
        }
        let deviation = if classifies {
            CLASSIFIER_LOG_LENGTH_DEVIATION
        } else {
            LOG_LENGTH_DEVIATION
        };
        for factor in self
            .factors
            .iter()
            .filter(|factor| factor.start < factor.end)
        {
            let places = self.length_scales(factor);
            let count = places.clone().count() as f64;
            let mean = places.clone().map(|index| parameters[index]).sum::<f64>() / count;
            let usual = (self.natural_log_length(factor), MEAN_LOG_LENGTH_DEVIATION);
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
        out.fill(UNBOUNDED);
        out[..self.terms()].fill([least, most.min(ln(VARIANCE_PER_ROW * rows as f64))]);
        for (index, factor) in self.factors.iter().enumerate() {
            for place in self.length_scales(factor) {
                out[place] = LOG_LENGTH_BOUNDS;
                if self.given_periods >> index & 1 == 1 {
                    out[place + 1] = [parameters[place + 1]; 2];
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
