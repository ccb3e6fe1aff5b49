//! The expected log likelihood of the rows, given the posterior's marginals.
//!
//! A new law of symmetric noise is a [`MixingLaw`](noise::MixingLaw) in a file of its own, and a
//! variant of [`Family`]. A new kind of target is a variant of [`Likelihood`] with its
//! [`Integrand`], and is asked for on the [`Target`](crate::Target), since one model may hold
//! several kinds.

mod bernoulli;
mod censored;
mod flow;
mod gaussian;
mod guess;
mod ladder;
mod nodes;
mod noise;
mod process;
mod size;
mod student;
mod table;
#[cfg(test)]
pub(crate) mod tests;

pub(crate) use censored::Tail;
pub(crate) use flow::FlowLaw;
pub(crate) use guess::Guess;
pub(crate) use ladder::Ladder;
pub(crate) use nodes::{MAX_NODES, Nodes, NodesGradient};
pub(crate) use noise::{Family, NOISE_PARAMETERS, NoiseLaw};
pub(crate) use process::{PROCESS_PARAMETERS, Process};
pub(crate) use size::SizePrior;
pub(crate) use table::{Expectation, Table};

use crate::dense::{Cpu, vectorised};
use crate::optimise::Bounds;

/// The noise's parameters, then the process's.
pub(crate) const LIKELIHOOD_PARAMETERS: usize = NOISE_PARAMETERS + PROCESS_PARAMETERS;

/// `log p(y | f)` at one set of parameters, which sums its own gradient.
trait Integrand {
    /// Called first, with the guesses to come.
    fn prepare(&mut self, _guesses: impl Iterator<Item = Guess>, _cpu: Cpu) {}

    /// `E[log p(y | f)]`, which counts `weight` times in the gradient.
    fn expect(&mut self, guess: Guess, weight: f64, cpu: Cpu) -> Expectation;

    /// Adds the gradient of all expectations so far in the parameters.
    fn backward(&self, _out: &mut [f64], _cpu: Cpu) {}
}

/// The law of a row's observation, given the function there.
#[derive(Clone, Copy)]
pub(crate) enum Likelihood {
    /// The target is the function plus noise.
    Noise(NoiseLaw),
    /// The target is ±1, with log odds of the function plus `offset`.
    Bernoulli { offset: f64 },
}

impl Likelihood {
    /// Gaussian noise whose variance is at least `floor`.
    pub fn gaussian(floor: f64) -> Self {
        Self::Noise(NoiseLaw::plain(Family::Gaussian, floor))
    }

    pub fn is_gaussian(&self) -> bool {
        matches!(self, Self::Noise(law) if law.is_gaussian())
    }

    /// The law of noise that has tails.
    pub fn elliptical_noise(&self) -> Option<NoiseLaw> {
        match *self {
            Self::Noise(law) if !law.is_gaussian() => Some(law),
            _ => None,
        }
    }

    /// The least noise variance.
    pub fn floor(&self) -> f64 {
        match self {
            Self::Noise(law) => law.floor,
            Self::Bernoulli { .. } => 0.0,
        }
    }

    /// The median noise variance. A class is the sign of the function plus logistic noise.
    pub fn typical_noise(&self, parameters: &[f64]) -> f64 {
        match self {
            Self::Noise(law) => law.median_variance(parameters),
            Self::Bernoulli { .. } => bernoulli::TYPICAL_VARIANCE,
        }
    }

    /// `Σ log E[p(y | f)]`: how well the guesses predict their observations.
    pub fn log_predictive_density(
        &self,
        parameters: &[f64],
        guesses: impl Iterator<Item = Guess>,
    ) -> f64 {
        match self {
            Self::Noise(law) => {
                let nodes = law.nodes(parameters);
                vectorised(
                    #[inline(always)]
                    |cpu| {
                        let mut sum = 0.0;
                        for guess in guesses {
                            sum += nodes.log_density(guess, cpu);
                        }
                        sum
                    },
                )
            }
            Self::Bernoulli { .. } => {
                let logistic = Nodes::logistic();
                guesses
                    .map(|guess| logistic.log_probability_of_sign(guess))
                    .sum()
            }
        }
    }
}

/// How observations arise from the function.
#[derive(Clone, Copy)]
pub(crate) struct ObservationModel {
    pub likelihood: Likelihood,
    /// The scale that multiplies every latent variance, if the posterior is elliptical.
    pub process: Option<Process>,
}

/// The rows of one step, each standing for `weight` rows of the data. `read` passes over a row by
/// giving `None`, and `receive` hands each other row its own expectation.
pub(crate) struct Batch<'r, R, F, G> {
    pub rows: &'r mut [R],
    pub weight: f64,
    pub read: F,
    pub receive: G,
}

impl ObservationModel {
    /// With a Gaussian posterior.
    pub fn plain(likelihood: Likelihood) -> Self {
        Self {
            likelihood,
            process: None,
        }
    }

    /// `Σ E[log p(y | f)] − KL(q(ξ) ‖ p(ξ))`. Adds its gradient in the parameters to `gradient`.
    pub fn expect<R>(
        &self,
        parameters: &[f64],
        batch: Batch<R, impl Fn(&R) -> Option<Guess>, impl FnMut(&mut R, Expectation)>,
        table: &mut Table,
        gradient: &mut [f64],
    ) -> f64 {
        let (noise_parameters, process_parameters) = parameters.split_at(NOISE_PARAMETERS);
        let (by_noise, by_process) = gradient.split_at_mut(NOISE_PARAMETERS);
        let posterior = self
            .process
            .map(|process| process.posterior(process_parameters));
        let two_points = posterior.as_ref().map(process::Posterior::two_points);
        let scales = two_points
            .as_ref()
            .map_or(&[(1.0, 1.0)][..], |points| points);
        let sums = match self.likelihood {
            Likelihood::Noise(law) if law.is_gaussian() => {
                let integrand = gaussian::ClosedForm::new(law, noise_parameters);
                sum(integrand, batch, scales, by_noise)
            }
            Likelihood::Noise(law) => {
                let integrand = noise::Tabulated::new(law, noise_parameters, table);
                sum(integrand, batch, scales, by_noise)
            }
            Likelihood::Bernoulli { offset } => {
                let integrand = bernoulli::Bernoulli { offset, table };
                sum(integrand, batch, scales, by_noise)
            }
        };
        let shares = scales.iter().map(|&(share, _)| share);
        let mut total = shares
            .zip(sums)
            .map(|(share, (value, _))| share * value)
            .sum();
        if let (Some(process), Some(posterior)) = (self.process, posterior) {
            posterior.backward(sums, by_process);
            total += process.negative_divergence(process_parameters, by_process);
        }
        total
    }

    /// The log prior of the parameters, whose gradient is added to `gradient`.
    pub fn log_prior(&self, parameters: &[f64], gradient: &mut [f64]) -> f64 {
        let noise = match self.likelihood {
            Likelihood::Noise(law) => law.log_prior(parameters, gradient),
            Likelihood::Bernoulli { .. } => 0.0,
        };
        let process = |process: Process| {
            process.log_prior(
                &parameters[NOISE_PARAMETERS..],
                &mut gradient[NOISE_PARAMETERS..],
            )
        };
        noise + self.process.map_or(0.0, process)
    }

    pub fn bounds(&self, out: &mut [Bounds]) {
        out[..NOISE_PARAMETERS].copy_from_slice(&match self.likelihood {
            Likelihood::Noise(law) => law.bounds(),
            Likelihood::Bernoulli { .. } => [[0.0; 2]; _],
        });
        out[NOISE_PARAMETERS..].copy_from_slice(&Process::bounds());
    }
}

/// For each of the `scales`, given as (share, ξ): the sum over the rows, and its derivative in `ξ`.
fn sum<R>(
    mut integrand: impl Integrand,
    mut batch: Batch<R, impl Fn(&R) -> Option<Guess>, impl FnMut(&mut R, Expectation)>,
    scales: &[(f64, f64)],
    gradient: &mut [f64],
) -> [(f64, f64); 2] {
    let mut sums = [(0.0, 0.0); 2];
    vectorised(
        #[inline(always)]
        |cpu| {
            let guesses = batch.rows.iter().filter_map(&batch.read);
            let (_, widest) = scales[scales.len() - 1];
            integrand.prepare(guesses.map(|guess| guess.widened(widest)), cpu);
            for row in batch.rows {
                let Some(guess) = (batch.read)(row) else {
                    continue;
                };
                let mut own = Expectation::default();
                for (&(share, scale), (value, by_scale)) in scales.iter().zip(&mut sums) {
                    let part = integrand.expect(guess.widened(scale), share * batch.weight, cpu);
                    own.value += share * part.value;
                    own.by_mean += share * part.by_mean;
                    own.by_variance += share * scale * part.by_variance;
                    *value += batch.weight * part.value;
                    *by_scale += batch.weight * part.by_variance * guess.variance;
                }
                (batch.receive)(row, own);
            }
            integrand.backward(gradient, cpu);
        },
    );
    sums
}
