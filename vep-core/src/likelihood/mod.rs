//! The expected log likelihood of the rows, given the posterior's marginals.

mod nodes;
mod noise;
mod process;
mod student;
mod table;
#[cfg(test)]
pub(crate) mod tests;

pub(crate) use nodes::{MAX_NODES, Nodes, NodesGradient};
pub(crate) use noise::{Family, NOISE_PARAMETERS, NoiseLaw};
pub(crate) use process::{PROCESS_PARAMETERS, Process};
pub(crate) use table::{Expectation, Table};

use crate::dense::{Cpu, vectorised};
use crate::elbo::Row;
use crate::real::{NORMAL_PEAK, exp, ln, sqrt};

/// Those of the noise, then those of the process.
pub(crate) const LIKELIHOOD_PARAMETERS: usize = NOISE_PARAMETERS + PROCESS_PARAMETERS;

/// The log of an unnormalised Gaussian prior on `value`. Adds its derivative to `slope`.
pub(crate) fn normal_penalty(value: f64, (centre, deviation): (f64, f64), slope: &mut f64) -> f64 {
    let z = (value - centre) / deviation;
    *slope -= z / deviation;
    -0.5 * z * z
}

#[derive(Clone, Copy)]
pub(crate) enum Observation {
    /// The target is the function plus noise.
    Noise(NoiseLaw),
    /// The target is ±1, with log odds of the function plus `offset`.
    Bernoulli { offset: f64 },
}

#[derive(Clone, Copy)]
pub(crate) struct Likelihood {
    pub observation: Observation,
    /// The scale that multiplies every latent variance, if the posterior is elliptical.
    pub process: Option<Process>,
}

/// The rows of one step, each standing for `weight` rows of the data.
pub(crate) struct Batch<'r> {
    pub rows: &'r mut [Row],
    pub weight: f64,
}

impl Likelihood {
    /// `Σ E[log p(y | f)] − KL(q(ξ) ‖ p(ξ))`. Adds its gradient in the parameters to `gradient`,
    /// and hands each row its own expectation, with derivatives in its mean and variance.
    pub fn expect(
        &self,
        parameters: &[f64],
        batch: Batch,
        table: &mut Table,
        gradient: &mut [f64],
        mut receive: impl FnMut(&mut Row, Expectation),
    ) -> f64 {
        let (noise_parameters, process_parameters) = parameters.split_at(NOISE_PARAMETERS);
        let (noise_gradient, process_gradient) = gradient.split_at_mut(NOISE_PARAMETERS);
        let posterior = self
            .process
            .map(|process| process.posterior(process_parameters));
        let two_points = posterior.as_ref().map(process::Posterior::two_points);
        let scales = two_points
            .as_ref()
            .map_or(&[(1.0, 1.0)][..], |points| points);
        let nodes = match self.observation {
            Observation::Noise(law) => law.nodes(noise_parameters),
            Observation::Bernoulli { .. } => Nodes::EMPTY,
        };
        let mut integrand = Integrand {
            observation: self.observation,
            nodes: &nodes,
            table,
            gradient: NodesGradient::ZERO,
        };

        // For each point of ξ: the sum over the rows, and its derivative in ξ.
        let mut sums = [(0.0, 0.0); 2];
        vectorised(
            #[inline(always)]
            |cpu| {
                integrand.prepare(batch.rows, scales[scales.len() - 1].1, cpu);
                for row in batch.rows.iter_mut().filter(|row| !row.set_aside()) {
                    let mut own = Expectation::default();
                    for (&(share, scale), sum) in scales.iter().zip(&mut sums) {
                        let part =
                            integrand.expect(row, scale * row.variance, share * batch.weight, cpu);
                        own.value += share * part.value;
                        own.by_mean += share * part.by_mean;
                        own.by_variance += share * scale * part.by_variance;
                        sum.0 += batch.weight * part.value;
                        sum.1 += batch.weight * part.by_variance * row.variance;
                    }
                    receive(row, own);
                }
                integrand.finish(cpu);
            },
        );

        if let Observation::Noise(law) = self.observation {
            law.backward(
                noise_parameters,
                &nodes,
                &integrand.gradient,
                noise_gradient,
            );
        }
        let mut total = scales
            .iter()
            .zip(sums)
            .map(|((share, _), (sum, _))| share * sum)
            .sum();
        if let (Some(process), Some(posterior)) = (self.process, posterior) {
            posterior.backward(sums, process_gradient);
            total += process.negative_divergence(process_parameters, process_gradient);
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

    pub fn noise(&self) -> Option<NoiseLaw> {
        match self.observation {
            Observation::Noise(law) => Some(law),
            Observation::Bernoulli { .. } => None,
        }
    }
}

/// `log p(y | f)` at one set of parameters.
struct Integrand<'i, 'a> {
    observation: Observation,
    nodes: &'i Nodes,
    table: &'i mut Table<'a>,
    gradient: NodesGradient,
}

impl Integrand<'_, '_> {
    /// Where the tabulated function is centred for this row.
    #[inline(always)]
    fn centre(&self, row: &Row) -> f64 {
        match self.observation {
            Observation::Noise(_) => row.mean - row.target,
            Observation::Bernoulli { offset } => row.mean + offset,
        }
    }

    #[inline(always)]
    fn prepare(&mut self, rows: &[Row], largest_scale: f64, cpu: Cpu) {
        if self.nodes.len == 1 {
            return;
        }
        let extents = rows
            .iter()
            .map(|row| Table::extent(self.centre(row), largest_scale * row.variance));
        let extent = extents.fold(0.0, f64::max);
        if let Observation::Bernoulli { .. } = self.observation {
            // log sigmoid(±f) = ±f / 2 − log(2 cosh(f / 2)), of which the second part is even.
            return self
                .table
                .fill(2.0, extent, |f| -0.5 * f - libm::log1p(exp(-f)));
        }
        // Nodes narrower than this one carry 2% of the weight.
        let narrow = self.nodes.variances[self.nodes.core / 3];
        let noise = self.nodes.blurred(0.0);
        self.table.fill(
            sqrt(narrow),
            extent,
            #[inline(always)]
            |residual| noise.log_density(residual, cpu),
        );
    }

    #[inline(always)]
    fn expect(&mut self, row: &Row, variance: f64, weight: f64, cpu: Cpu) -> Expectation {
        let centre = self.centre(row);
        if self.nodes.len == 1 {
            let precision = 1.0 / self.nodes.variances[0];
            let misfit = (centre * centre + variance) * precision;
            self.gradient.by_variance[0] += 0.5 * weight * precision * (misfit - 1.0);
            let value = ln(NORMAL_PEAK * sqrt(precision)) - 0.5 * misfit;
            return Expectation {
                value,
                by_mean: -centre * precision,
                by_variance: -0.5 * precision,
            };
        }
        let mut expectation = self.table.expect(centre, variance, weight, cpu);
        if let Observation::Bernoulli { .. } = self.observation {
            expectation.value += 0.5 * row.target * centre;
            expectation.by_mean += 0.5 * row.target;
        }
        expectation
    }

    /// Passes the table's adjoints on to the nodes.
    #[inline(always)]
    fn finish(&mut self, cpu: Cpu) {
        if self.nodes.len > 1 {
            let noise = self.nodes.blurred(0.0);
            for (residual, adjoint) in self.table.adjoints() {
                noise.backward(residual, adjoint, &mut self.gradient, cpu);
            }
        }
    }
}
