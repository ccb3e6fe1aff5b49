//! One step up the ELBO: on all rows, or on a minibatch.

use super::fit::Fit;
use super::plan::Setup;
use crate::arena::Arena;
use crate::elbo::{Full, Row, Sparse};
use crate::error::{Error, Result};
use crate::likelihood::{Batch, Expectation, Family, Likelihood};
use crate::real::Float;
use core::ops::Range;

/// Failures in a row after which a fit gives up.
const MOST_FAILURES: u32 = 12;

/// Turns a row's expected log likelihood into its evidence.
///
/// The curvature is the natural gradient's precision, but a heavy tail makes it negative. It is
/// kept above half the slope over the residual: that slope bounds the likelihood from below, so a
/// step at most twice as long cannot overshoot. The mean's fixed point does not depend on this.
pub(super) fn update_evidence(
    likelihood: &Likelihood,
    vouched_noise: f64,
    row: &mut Row,
    expectation: Expectation,
) {
    let residual = row.target - row.mean;
    if row.flags == Row::VOUCHED_FOR {
        return row.set_evidence(residual / vouched_noise, 1.0 / vouched_noise);
    }
    let has_secant = likelihood.noise().is_some() && residual.squared() > 1e-6 * row.variance;
    let secant = if has_secant {
        expectation.by_mean / residual
    } else {
        0.0
    };
    let precision = (-2.0 * expectation.by_variance).max(0.5 * secant).max(0.0);
    if (precision + expectation.by_mean * row.mean).is_finite() {
        row.set_evidence(expectation.by_mean, precision);
    }
}

/// What a step changes.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Learn {
    /// Nothing: the step only measures.
    Nothing,
    Evidence,
    Parameters,
    /// The inducing points as well.
    Everything,
}

impl Fit<'_> {
    /// Gaussian noise gives evidence that is known without a posterior.
    pub fn set_gaussian_evidence(&mut self, rows: usize) {
        if self
            .hypothesis
            .likelihood
            .noise()
            .is_some_and(|law| law.family == Family::Gaussian)
        {
            let precision = 1.0 / self.typical_noise();
            for row in &mut self.rows[..rows] {
                (row.precision, row.shift) = if row.set_aside() {
                    (0.0, 0.0)
                } else {
                    (precision, precision * row.target)
                };
            }
        }
    }

    /// Finds the posterior that the rows' evidence implies, and returns the ELBO plus the log
    /// prior. Leaves the gradient that `learn` calls for.
    pub fn evaluate_whole(&mut self, setup: Setup, learn: Learn) -> Result<f64> {
        self.set_gaussian_evidence(setup.rows);
        let (shape, jitter, sites) = (self.shape(setup), self.jitter(), setup.sites.unwrap_or(0));
        self.gradient[..self.hypothesis.len(sites)].fill(0.0);
        let (parameters, mut gradient) = (
            self.hypothesis.parts(self.parameters, sites),
            self.hypothesis.parts(self.gradient, sites),
        );
        let (rows, arena) = (&mut self.rows[..setup.rows], &mut Arena::new(self.scratch));
        let wants_gradient = matches!(learn, Learn::Parameters | Learn::Everything);
        let divergence = if setup.sites.is_some() {
            let mut posterior =
                Sparse::new(arena, self.hypothesis.structure(), shape, self.workers);
            posterior.set_prior(parameters.kernel, &parameters.inducing, jitter)?;
            self.features.load(rows, &mut posterior.features);
            posterior.condition(rows, 1.0)?;
            self.weights_length = posterior.weights_length();
            if wants_gradient {
                let locations = (learn == Learn::Everything).then_some(&mut gradient.inducing);
                posterior.backward(rows, 1.0, &parameters.inducing, gradient.kernel, locations);
            }
            posterior.divergence()
        } else {
            let mut posterior = Full::new(arena, self.hypothesis.structure(), shape, self.workers);
            self.features.load(rows, &mut posterior.features);
            let divergence = posterior.condition(parameters.kernel, rows)?;
            if wants_gradient {
                posterior.backward(gradient.kernel);
            }
            divergence
        };
        let likelihood = self.hypothesis.likelihood;
        let expected = likelihood.expect(
            parameters.likelihood,
            Batch { rows, weight: 1.0 },
            &mut self.table,
            gradient.likelihood,
            |row, own| {
                if learn != Learn::Nothing {
                    update_evidence(&likelihood, self.restraint.vouched_noise, row, own);
                }
            },
        );
        let objective =
            expected - divergence + self.hypothesis.log_prior(&parameters, &mut gradient);
        self.checked(objective, sites)
    }

    fn checked(&self, objective: f64, sites: usize) -> Result<f64> {
        let gradient = &self.gradient[..self.hypothesis.len(sites)];
        if objective.is_finite() && gradient.iter().all(|slope| slope.is_finite()) {
            Ok(objective)
        } else {
            Err(Error::Numerical)
        }
    }

    /// Starts a minibatch posterior from the evidence of the first rows.
    pub fn start_minibatches(&mut self, setup: Setup) -> Result<()> {
        let (shape, jitter) = (self.shape(setup), self.jitter());
        let parameters = self.hypothesis.parts(self.parameters, shape.sites);
        let mut posterior = Sparse::new(
            &mut Arena::new(self.scratch),
            self.hypothesis.structure(),
            shape,
            self.workers,
        );
        let rows = &mut self.rows[..setup.batch];
        posterior.set_prior(parameters.kernel, &parameters.inducing, jitter)?;
        self.features.load(rows, &mut posterior.features);
        posterior.condition(rows, setup.rows as f64 / setup.batch as f64)
    }

    /// Estimates the objective and its gradient from some rows, and takes a natural gradient step
    /// of this `rate`.
    pub fn evaluate_minibatch(
        &mut self,
        setup: Setup,
        range: Range<usize>,
        rate: f64,
    ) -> Result<f64> {
        let (shape, workers) = (
            self.shape(setup),
            self.workers
                .in_single_precision(self.tolerates_single_precision()),
        );
        self.gradient[..self.hypothesis.len(shape.sites)].fill(0.0);
        let parameters = self.hypothesis.parts(self.parameters, shape.sites);
        let mut gradient = self.hypothesis.parts(self.gradient, shape.sites);
        let mut posterior = Sparse::new(
            &mut Arena::new(self.scratch),
            self.hypothesis.structure(),
            shape,
            workers,
        );
        let (weight, rows, likelihood) = (
            setup.rows as f64 / range.len() as f64,
            &mut self.rows[range],
            self.hypothesis.likelihood,
        );

        self.features.load(rows, &mut posterior.features);
        posterior.project(rows.len());
        posterior.marginals(rows);
        let expected = likelihood.expect(
            parameters.likelihood,
            Batch { rows, weight },
            &mut self.table,
            gradient.likelihood,
            |row, own| {
                update_evidence(&likelihood, self.restraint.vouched_noise, row, own);
            },
        );
        let objective = expected - posterior.divergence()
            + self.hypothesis.log_prior(&parameters, &mut gradient);
        posterior.absorb(rows, weight, true);
        posterior.backward(
            rows,
            weight,
            &parameters.inducing,
            gradient.kernel,
            Some(&mut gradient.inducing),
        );
        posterior.natural_step(rate)?;
        self.weights_length = posterior.weights_length();
        self.checked(objective, shape.sites)
    }

    /// Moves the minibatch posterior over to the parameters just stepped to. `jitter` is the last step's.
    pub fn carry_posterior(&mut self, setup: Setup, jitter: f64) -> Result<()> {
        let (shape, next_jitter) = (self.shape(setup), self.jitter());
        let parameters = self.hypothesis.parts(self.parameters, shape.sites);
        let mut posterior = Sparse::new(
            &mut Arena::new(self.scratch),
            self.hypothesis.structure(),
            shape,
            self.workers,
        );
        posterior.remember_mean(&parameters.inducing, jitter);
        posterior.set_prior(parameters.kernel, &parameters.inducing, next_jitter)?;
        posterior.recall_mean();
        Ok(())
    }

    /// Adds the step that the optimiser left in `gradient`. The inducing points move in units of
    /// `pace` times the kernel's reach.
    pub fn take_step(&mut self, sites: usize, pace: f64) {
        let len = self.hypothesis.len(sites);
        self.previous[..len].copy_from_slice(&self.parameters[..len]);
        let mut step = self.hypothesis.parts(self.gradient, sites);
        self.hypothesis.hold_fixed_periods(step.kernel);
        self.hypothesis.reach(self.parameters, self.reach);
        for site in 0..sites {
            step.inducing
                .row_mut(site)
                .iter_mut()
                .zip(&*self.reach)
                .for_each(|(step, reach)| *step *= pace * reach);
        }
        self.parameters[..len]
            .iter_mut()
            .zip(&*self.gradient)
            .for_each(|(value, step)| *value += step);
        self.restraint
            .hold(self.hypothesis.structure(), self.parameters);
        self.limit_variance();
        self.hypothesis
            .enforce_bounds(&mut self.hypothesis.parts(self.parameters, sites));
    }

    /// Marks the present parameters as the ones to return to.
    pub fn mark(&mut self) {
        self.previous.copy_from_slice(self.parameters);
    }

    /// After a failed step: goes back, and makes the next try safer by more jitter and, if that
    /// does not help, more noise.
    pub fn step_back(&mut self) -> Result<()> {
        self.failures += 1;
        self.parameters.copy_from_slice(self.previous);
        if self.failures > 2 {
            self.likelihood_parameters()[crate::flow::LOCATION] += 2.0;
            self.rows[..self.count].iter_mut().for_each(|row| {
                (row.precision, row.shift) = (0.1 * row.precision, 0.1 * row.shift)
            });
            self.mark();
        }
        if self.failures > MOST_FAILURES {
            Err(Error::Numerical)
        } else {
            Ok(())
        }
    }
}
