//! The expected log likelihood of the rows, given the posterior's marginals.
//!
//! A new law of symmetric noise is a [`MixingLaw`](noise::MixingLaw) in a file of its own, and a
//! variant of [`Family`].

mod bernoulli;
mod flow;
mod gaussian;
mod ladder;
mod nodes;
mod noise;
mod process;
mod size;
mod student;
mod table;
#[cfg(test)]
pub(crate) mod tests;

pub(crate) use flow::FlowLaw;
pub(crate) use ladder::Ladder;
pub(crate) use nodes::{MAX_NODES, Nodes, NodesGradient};
pub(crate) use noise::{Family, NOISE_PARAMETERS, NoiseLaw};
pub(crate) use process::{PROCESS_PARAMETERS, Process};
pub(crate) use size::SizePrior;
pub(crate) use table::{Expectation, Table};

use crate::dense::{Cpu, vectorised};
use crate::optimise::Bounds;

/// Those of the noise, then those of the process.
pub(crate) const LIKELIHOOD_PARAMETERS: usize = NOISE_PARAMETERS + PROCESS_PARAMETERS;

/// A target, and the Gaussian belief about the function at its row.
#[derive(Clone, Copy)]
pub(crate) struct Reading {
    pub target: f64,
    pub mean: f64,
    pub variance: f64,
}

/// `log p(y | f)` at one set of parameters, which sums its own gradient.
trait Likelihood {
    /// Called first, with the readings to come.
    fn prepare(&mut self, _readings: impl Iterator<Item = Reading>, _cpu: Cpu) {}

    /// `E[log p(y | f)]`, which counts `weight` times in the gradient.
    fn expect(&mut self, reading: Reading, weight: f64, cpu: Cpu) -> Expectation;

    /// Adds the gradient of all those expectations in the parameters.
    fn backward(&self, _out: &mut [f64], _cpu: Cpu) {}
}

#[derive(Clone, Copy)]
pub(crate) enum Observation {
    /// The target is the function plus noise.
    Noise(NoiseLaw),
    /// The target is ±1, with log odds of the function plus `offset`.
    Bernoulli { offset: f64 },
}

/// How targets arise from the function.
#[derive(Clone, Copy)]
pub(crate) struct ObservationModel {
    pub observation: Observation,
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
    /// `Σ E[log p(y | f)] − KL(q(ξ) ‖ p(ξ))`. Adds its gradient in the parameters to `gradient`.
    pub fn expect<R>(
        &self,
        parameters: &[f64],
        batch: Batch<R, impl Fn(&R) -> Option<Reading>, impl FnMut(&mut R, Expectation)>,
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
        let sums = match self.observation {
            Observation::Noise(law) if law.is_gaussian() => {
                let likelihood = gaussian::ClosedForm::new(law, noise_parameters);
                sum(likelihood, batch, scales, by_noise)
            }
            Observation::Noise(law) => {
                let likelihood = noise::Tabulated::new(law, noise_parameters, table);
                sum(likelihood, batch, scales, by_noise)
            }
            Observation::Bernoulli { offset } => {
                let likelihood = bernoulli::Bernoulli { offset, table };
                sum(likelihood, batch, scales, by_noise)
            }
        };
        let shares = scales.iter().map(|&(share, _)| share);
        let mut total = shares.zip(sums).map(|(share, sum)| share * sum.0).sum();
        if let (Some(process), Some(posterior)) = (self.process, posterior) {
            posterior.backward(sums, by_process);
            total += process.negative_divergence(process_parameters, by_process);
        }
        total
    }

    /// The log prior of the parameters, whose gradient is added to `gradient`.
    pub fn log_prior(&self, parameters: &[f64], gradient: &mut [f64]) -> f64 {
        let noise = self
            .noise()
            .map_or(0.0, |law| law.log_prior(parameters, gradient));
        let process = |process: Process| {
            process.log_prior(
                &parameters[NOISE_PARAMETERS..],
                &mut gradient[NOISE_PARAMETERS..],
            )
        };
        noise + self.process.map_or(0.0, process)
    }

    pub fn bounds(&self, out: &mut [Bounds]) {
        let noise = self.noise().map(|law| law.bounds());
        out[..NOISE_PARAMETERS].copy_from_slice(&noise.unwrap_or([[0.0; 2]; _]));
        out[NOISE_PARAMETERS..].copy_from_slice(&Process::bounds());
    }

    pub fn noise(&self) -> Option<NoiseLaw> {
        match self.observation {
            Observation::Noise(law) => Some(law),
            Observation::Bernoulli { .. } => None,
        }
    }

    /// The median noise variance; for a classifier, about that of the logistic law.
    pub fn typical_noise(&self, parameters: &[f64]) -> f64 {
        self.noise()
            .map_or(3.0, |law| law.median_variance(parameters))
    }
}

/// For each of the `scales`, given as (share, ξ): the sum over the rows, and its derivative in `ξ`.
fn sum<R>(
    mut likelihood: impl Likelihood,
    mut batch: Batch<R, impl Fn(&R) -> Option<Reading>, impl FnMut(&mut R, Expectation)>,
    scales: &[(f64, f64)],
    gradient: &mut [f64],
) -> [(f64, f64); 2] {
    let scaled = |reading: Reading, scale: f64| Reading {
        variance: scale * reading.variance,
        ..reading
    };
    let mut sums = [(0.0, 0.0); 2];
    vectorised(
        #[inline(always)]
        |cpu| {
            let readings = batch.rows.iter().filter_map(&batch.read);
            let widest = scales[scales.len() - 1].1;
            likelihood.prepare(readings.map(|reading| scaled(reading, widest)), cpu);
            for row in batch.rows {
                let Some(reading) = (batch.read)(row) else {
                    continue;
                };
                let mut own = Expectation::default();
                for (&(share, scale), sum) in scales.iter().zip(&mut sums) {
                    let part = likelihood.expect(scaled(reading, scale), share * batch.weight, cpu);
                    own.value += share * part.value;
                    own.by_mean += share * part.by_mean;
                    own.by_variance += share * scale * part.by_variance;
                    sum.0 += batch.weight * part.value;
                    sum.1 += batch.weight * part.by_variance * reading.variance;
                }
                (batch.receive)(row, own);
            }
            likelihood.backward(gradient, cpu);
        },
    );
    sums
}
