//! Everything that the optimiser moves, in one vector: the kernel's parameters, the likelihood's,
//! and the inducing points. Also its prior, its bounds, and how fast each part should move.

use super::features::Features;
use super::plan::Plan;
use crate::arena::Arena;
use crate::dense::Matrix;
use crate::kernel::{Coordinate, Factor, MAX_FACTORS, Structure};
use crate::likelihood::{
    LIKELIHOOD_PARAMETERS, Likelihood, NOISE_PARAMETERS, Observation, Process, normal_penalty,
};
use crate::real::{clamp, exp, ln};

/// The prior on a log variance: its centre and its deviation.
const LOG_VARIANCE: (f64, f64) = (0.0, 2.5);
/// The prior on a factor's log length scales: on their mean, and on how they differ from it. Class
/// labels say less than numbers do, so a classifier's inputs are held closer together.
const MEAN_LOG_LENGTH_DEVIATION: f64 = 2.5;
const LOG_LENGTH_DEVIATION: f64 = 1.5;
const CLASSIFIER_LOG_LENGTH_DEVIATION: f64 = 0.35;
/// How far beyond the others' an input's log length scale is brought back to.
const REVIVED_LOG_LENGTH: f64 = 1.0;
const LOG_VARIANCE_BOUNDS: (f64, f64) = (-20.0, 5.5);
const LOG_LENGTH_BOUNDS: (f64, f64) = (-9.0, 7.0);

/// The parts of the parameters, or of their gradient.
pub(super) struct Parts<'v> {
    pub kernel: &'v mut [f64],
    pub likelihood: &'v mut [f64],
    pub inducing: Matrix<'v>,
}

/// What the parameters mean.
pub(super) struct Hypothesis<'a> {
    factors: heapless::Vec<Factor, MAX_FACTORS>,
    coordinates: &'a mut [Coordinate],
    /// For each factor: whether its period was given, and so is not learned.
    fixed_periods: [bool; MAX_FACTORS],
    pub likelihood: Likelihood,
    pub features: usize,
}

impl<'a> Hypothesis<'a> {
    pub fn new(arena: &mut Arena<'a, f64>, plan: &Plan) -> Self {
        Self {
            factors: heapless::Vec::new(),
            coordinates: arena.lines(plan.coordinates),
            fixed_periods: [false; MAX_FACTORS],
            likelihood: Likelihood {
                observation: Observation::Bernoulli { offset: 0.0 },
                process: None,
            },
            features: 0,
        }
    }

    /// The most parameters that a plan can have with so many inducing points.
    pub fn capacity(plan: &Plan, sites: usize) -> usize {
        MAX_FACTORS + 2 * plan.coordinates + LIKELIHOOD_PARAMETERS + sites * plan.features
    }

    /// Builds the kernel's structure over the features that vary.
    pub fn build(&mut self, plan: &Plan, features: &Features) {
        self.features = features.list().len();
        let mut end = 0;
        let factors =
            plan.expression
                .0
                .iter()
                .zip(&mut self.fixed_periods)
                .map(|(&(term, atom), fixed)| {
                    let start = end;
                    let forms: &[u32] = if atom.periodic {
                        &[Coordinate::COSINE, Coordinate::SINE]
                    } else {
                        &[Coordinate::SCALED]
                    };
                    for (source, _) in features
                        .list()
                        .iter()
                        .enumerate()
                        .filter(|(_, feature)| plan.reads(&atom, feature.column as usize))
                    {
                        for &form in forms {
                            self.coordinates[end as usize] = Coordinate {
                                source: source as u32,
                                form,
                            };
                            end += 1;
                        }
                    }
                    *fixed = atom.period.is_some();
                    Factor {
                        profile: atom.profile as u32,
                        term,
                        start,
                        end,
                    }
                });
        self.factors = factors.collect();
    }

    pub fn structure(&self) -> Structure<'_> {
        let end = self.factors.last().map_or(0, |factor| factor.end as usize);
        Structure {
            factors: &self.factors,
            coordinates: &self.coordinates[..end],
        }
    }

    pub fn len(&self, sites: usize) -> usize {
        self.structure().parameter_count() + LIKELIHOOD_PARAMETERS + sites * self.features
    }

    pub fn parts<'v>(&self, values: &'v mut [f64], sites: usize) -> Parts<'v> {
        let (kernel, rest) = values.split_at_mut(self.structure().parameter_count());
        let (likelihood, rest) = rest.split_at_mut(LIKELIHOOD_PARAMETERS);
        Parts {
            kernel,
            likelihood,
            inducing: Matrix::over(&mut rest[..sites * self.features], sites, self.features),
        }
    }

    /// The places of a factor's log length scales.
    fn length_scales(&self, factor: &Factor) -> impl Iterator<Item = usize> + Clone {
        let structure = self.structure();
        factor
            .range()
            .filter(move |&c| structure.coordinates[c].form != Coordinate::SINE)
            .map(move |c| structure.length_scale_index(c))
    }

    /// The log length scale at which two typical rows are about one unit apart.
    fn natural_log_length(&self, factor: &Factor) -> f64 {
        0.5 * ln(self.length_scales(factor).count().max(1) as f64)
    }

    /// Shares `variance` among the terms, and sets the length scales to `shortening` times their
    /// natural value. Periods are left alone.
    pub fn reset_kernel(&self, kernel: &mut [f64], variance: f64, shortening: f64) {
        let terms = self.structure().terms();
        kernel[..terms].fill(ln(variance / terms as f64));
        for factor in &self.factors {
            let shortens = factor.profile() != crate::kernel::Profile::Linear;
            let log_length =
                self.natural_log_length(factor) + if shortens { ln(shortening) } else { 0.0 };
            self.length_scales(factor)
                .for_each(|index| kernel[index] = log_length);
        }
    }

    /// Brings back the inputs that a small fit switched off, as a larger one may find a use for them.
    pub fn revive_inputs(&self, kernel: &mut [f64]) {
        for factor in &self.factors {
            let places = self.length_scales(factor);
            // The length scale that, shared by all inputs, would keep typical distances.
            let mean_rate = places
                .clone()
                .map(|index| exp(-2.0 * kernel[index]))
                .sum::<f64>()
                / places.clone().count() as f64;
            let longest =
                self.natural_log_length(factor).max(-0.5 * ln(mean_rate)) + REVIVED_LOG_LENGTH;
            places.for_each(|index| kernel[index] = kernel[index].min(longest));
        }
    }

    /// The log prior, whose gradient is added to `gradient`.
    pub fn log_prior(&self, parameters: &Parts, gradient: &mut Parts) -> f64 {
        let mut sum = self
            .likelihood
            .log_prior(parameters.likelihood, gradient.likelihood);
        for term in 0..self.structure().terms() {
            sum += normal_penalty(
                parameters.kernel[term],
                LOG_VARIANCE,
                &mut gradient.kernel[term],
            );
        }
        let deviation = if self.likelihood.noise().is_some() {
            LOG_LENGTH_DEVIATION
        } else {
            CLASSIFIER_LOG_LENGTH_DEVIATION
        };
        for factor in self
            .factors
            .iter()
            .filter(|factor| factor.start < factor.end)
        {
            let places = self.length_scales(factor);
            let count = places.clone().count() as f64;
            let mean = places
                .clone()
                .map(|index| parameters.kernel[index])
                .sum::<f64>()
                / count;
            let mut by_mean = 0.0;
            sum += normal_penalty(
                mean,
                (self.natural_log_length(factor), MEAN_LOG_LENGTH_DEVIATION),
                &mut by_mean,
            );
            for index in places {
                gradient.kernel[index] += by_mean / count;
                sum += normal_penalty(
                    parameters.kernel[index],
                    (mean, deviation),
                    &mut gradient.kernel[index],
                );
            }
        }
        sum
    }

    /// Zeroes the gradient in periods that were given.
    pub fn hold_fixed_periods(&self, gradient: &mut [f64]) {
        for (factor, _) in self
            .factors
            .iter()
            .zip(self.fixed_periods)
            .filter(|&(_, fixed)| fixed)
        {
            self.length_scales(factor)
                .for_each(|index| gradient[index + 1] = 0.0);
        }
    }

    pub fn enforce_bounds(&self, parameters: &mut Parts) {
        let clamp = |value: &mut f64, (low, high): (f64, f64)| *value = clamp(*value, low, high);
        parameters.kernel[..self.structure().terms()]
            .iter_mut()
            .for_each(|value| clamp(value, LOG_VARIANCE_BOUNDS));
        for index in self
            .factors
            .iter()
            .flat_map(|factor| self.length_scales(factor))
        {
            clamp(&mut parameters.kernel[index], LOG_LENGTH_BOUNDS);
        }
        let (noise, process) = parameters.likelihood.split_at_mut(NOISE_PARAMETERS);
        if let Some(law) = self.likelihood.noise() {
            law.enforce_bounds(noise);
        }
        Process::enforce_bounds(process);
    }

    /// For each feature, the distance over which the kernel changes: the unit in which an inducing
    /// point should move.
    pub fn reach(&self, kernel: &[f64], out: &mut [f64]) {
        /// Past the width of the data, a longer length scale is no reason for longer steps.
        const LONGEST: f64 = 3.0;
        let structure = self.structure();
        out.fill(LONGEST);
        for (c, coordinate) in structure.coordinates.iter().enumerate() {
            let [_, rate, amplitude] = structure.numbers(c, kernel);
            let speed = if coordinate.form == Coordinate::SCALED {
                rate
            } else {
                core::f64::consts::TAU * rate.abs() * amplitude.max(1.0)
            };
            out[coordinate.source as usize] = out[coordinate.source as usize].min(1.0 / speed);
        }
    }
}
