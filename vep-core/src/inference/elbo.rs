//! The objective of every fit, and the two ways to reach it: from all rows, or from a minibatch.

use super::blocks::block_len;
use super::censored::{self, Rounds};
use super::sparse::Sparse;
use super::{Chain, Hyperparameters, Inference, Memory, Row, Setup, Site, Solver};
use crate::dense::{Cpu, Matrix, Workers};
use crate::error::{Error, Result};
use crate::likelihood::Batch;
use crate::warp::TargetSlopes;

/// Up to this ratio of the kernel's variance to the noise's, rounding a product to `f32` is far
/// below the noise of a minibatch's gradient.
const SINGLE_PRECISION_RATIO: f64 = 1e4;

/// What an evaluation does besides measuring. All but the first update the rows' sites.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Learn {
    Nothing,
    Sites,
    /// Leaves the gradient in the kernel and the likelihood,
    Kernel,
    /// and in the inducing points too,
    Inducing,
    /// and in the rows' features and the inputs' bends too.
    Bends,
}

/// The share of its way that the site of a censored row moves, and that of a class.
#[derive(Clone, Copy)]
struct Pace {
    censored: f64,
    classes: f64,
}

impl Pace {
    /// For a batch, whose sites are averaged with others afterwards.
    const FULL: Self = Self {
        censored: 1.0,
        classes: 1.0,
    };
}

/// Where the classes do not overlap, sites that all move the whole way at once never settle.
const DAMPED_CLASSES: f64 = 0.75;

impl Inference<'_> {
    /// `Σ E[log p(y | f)] − KL(q ‖ p) + log p(θ)`, from the marginals of rows that each stand for
    /// `weight`, and the posterior's `divergence`. Adds the gradient in the likelihood and the prior.
    fn elbo(
        &mut self,
        setup: Setup,
        hyper: &Hyperparameters,
        (rows, weight): (&mut [Row], f64),
        divergence: f64,
        (learn, pace): (Learn, Pace),
    ) -> f64 {
        let mut gradient = hyper.parts_of(self.gradient);
        let at_limits = censored::expect(hyper, (rows, weight), pace.censored, gradient.likelihood);
        let task = setup.task();
        let batch = Batch {
            rows,
            weight,
            read: |row: &Row| row.is_reading().then(|| row.guess()),
            receive: |row: &mut Row, own| {
                if learn != Learn::Nothing {
                    row.update_site(own, task, pace.classes);
                }
            },
        };
        let parameters = hyper.parts().likelihood;
        let expected = hyper
            .model
            .expect(parameters, batch, &mut self.table, gradient.likelihood);
        expected + at_limits - divergence + hyper.log_prior(setup, &mut gradient)
    }

    /// Finds the posterior that the rows' sites imply, and returns its ELBO.
    pub fn evaluate(
        &mut self,
        setup: Setup,
        hyper: &Hyperparameters,
        rows: &mut [Row],
        learn: Learn,
    ) -> Result<f64> {
        set_known_sites(hyper, rows);
        self.gradient[..hyper.len()].fill(0.0);
        let gradient = hyper.parts_of(self.gradient);
        let width = setup.features.list().len();
        let wants_gradient = !matches!(learn, Learn::Nothing | Learn::Sites);
        let divergence = if let Some(inducing) = hyper.inducing {
            let mut by_features = (learn == Learn::Bends).then(|| {
                Matrix::over(
                    &mut self.by_features[..rows.len() * width],
                    rows.len(),
                    width,
                )
            });
            let mut rounds = Rounds::default();
            let mut posterior = self.memory.sparse(setup, hyper, rows.len(), self.workers);
            set_prior(&mut posterior, setup, hyper)?;
            setup.load(hyper, rows, &mut posterior.features);
            posterior.condition(rows, 1.0)?;
            while rounds.move_sites(hyper, rows) {
                posterior.recondition(rows, 1.0)?;
            }
            if wants_gradient {
                let by_inducing = &mut Matrix::over(gradient.inducing, inducing, width);
                let by_inducing = (learn != Learn::Kernel).then_some(by_inducing);
                posterior.backward(
                    rows,
                    1.0,
                    gradient.kernel,
                    by_inducing,
                    by_features.as_mut(),
                );
            }
            posterior.divergence()
        } else {
            let width = width * usize::from(learn == Learn::Bends);
            let by_features = &mut self.by_features[..rows.len() * width];
            let by_kernel = wants_gradient.then_some(gradient.kernel);
            (self.memory).condition_on_all(
                (setup, hyper),
                rows,
                (by_kernel, by_features),
                self.workers,
            )?
        };
        let are_settled = learn == Learn::Nothing || hyper.model.likelihood.is_gaussian();
        let pace = Pace {
            censored: if are_settled { 0.0 } else { censored::DAMPED },
            classes: DAMPED_CLASSES,
        };
        let elbo = self.elbo(setup, hyper, (rows, 1.0), divergence, (learn, pace));
        self.checked(elbo, hyper)
    }

    /// As [`evaluate`](Self::evaluate), with the warp among the parameters: the ELBO is then in
    /// the data's own unit, and has a gradient in the bends.
    pub fn evaluate_warped(
        &mut self,
        setup: Setup,
        hyper: &Hyperparameters,
        rows: &mut [Row],
        learn: Learn,
    ) -> Result<f64> {
        let log_jacobian = setup.set_observations(hyper, rows);
        let elbo = self.evaluate(setup, hyper, rows, learn)? + log_jacobian;
        let (parts, gradient) = (hyper.parts(), hyper.parts_of(self.gradient));
        let trusted = rows.iter().filter(|row| row.is_trusted());
        let by_targets = trusted.map(|row| TargetSlopes {
            value: setup.features.target(row.index),
            by_image: -row.slope(),
            by_log_slope: f64::from(row.is_reading()) + row.by_log_uncertainty(),
        });
        hyper
            .warp
            .backward_target(parts.warp, by_targets, gradient.warp);
        if learn == Learn::Bends {
            let by_inducing = &*gradient.inducing;
            let pairs = |feature| {
                setup.feature_slopes(feature, rows, self.by_features, parts.inducing, by_inducing)
            };
            hyper.warp.backward_inputs(parts.warp, pairs, gradient.warp);
        }
        self.checked(elbo, hyper)
    }

    fn checked(&self, elbo: f64, hyper: &Hyperparameters) -> Result<f64> {
        let mut slopes = self.gradient[..hyper.len()].iter();
        let finite = elbo.is_finite() && slopes.all(|slope| slope.is_finite());
        finite.then_some(elbo).ok_or(Error::Numerical)
    }

    /// Starts a sparse posterior from the sites of rows that each stand for `weight`.
    pub fn start_minibatches(
        &mut self,
        setup: Setup,
        hyper: &Hyperparameters,
        rows: &mut [Row],
        weight: f64,
    ) -> Result<()> {
        set_known_sites(hyper, rows);
        let mut posterior = self.memory.sparse(setup, hyper, rows.len(), self.workers);
        set_prior(&mut posterior, setup, hyper)?;
        setup.load(hyper, rows, &mut posterior.features);
        posterior.condition(rows, weight)
    }

    /// Estimates the ELBO and its gradient from rows that each stand for `weight`, and takes a
    /// natural gradient step of this `rate` (Hensman et al. 2013).
    pub fn evaluate_minibatch(
        &mut self,
        setup: Setup,
        hyper: &Hyperparameters,
        (rows, weight): (&mut [Row], f64),
        rate: f64,
    ) -> Result<f64> {
        let ratio = hyper.caution * hyper.signal_variance(setup) / hyper.finest_noise();
        let workers = self
            .workers
            .in_single_precision(ratio < SINGLE_PRECISION_RATIO);
        self.gradient[..hyper.len()].fill(0.0);
        let mut posterior = self.memory.sparse(setup, hyper, rows.len(), workers);
        find_marginals(&mut posterior, setup, hyper, rows);
        let divergence = posterior.divergence();
        let elbo = self.elbo(
            setup,
            hyper,
            (rows, weight),
            divergence,
            (Learn::Sites, Pace::FULL),
        );

        let mut posterior = self.memory.sparse(setup, hyper, rows.len(), workers);
        let gradient = hyper.parts_of(self.gradient);
        let (inducing, width) = (posterior.mean.len(), posterior.features.columns);
        let by_inducing = &mut Matrix::over(gradient.inducing, inducing, width);
        posterior.absorb(rows, weight, true);
        posterior.backward(rows, weight, gradient.kernel, Some(by_inducing), None);
        posterior.backward_through_carried_values(by_inducing);
        posterior.natural_step(rate)?;
        self.checked(elbo, hyper)
    }

    /// Moves the sparse posterior over to the hyperparameters just stepped to.
    pub fn carry(&mut self, setup: Setup, hyper: &Hyperparameters, last_jitter: f64) -> Result<()> {
        let mut posterior = self.memory.sparse(setup, hyper, 0, self.workers);
        hyper.load_inducing(&mut posterior.inducing_features);
        posterior.remember_mean(last_jitter);
        posterior.set_prior(hyper.parts().kernel, hyper.jitter(setup))?;
        posterior.recall_mean();
        Ok(())
    }

    /// Sets the rows' marginals under the present sparse posterior.
    pub fn predict(&mut self, setup: Setup, hyper: &Hyperparameters, rows: &mut [Row]) {
        let mut posterior = self.memory.sparse(setup, hyper, rows.len(), self.workers);
        find_marginals(&mut posterior, setup, hyper, rows);
    }

    /// Updates the rows' sites, and adds them to the sums of a pass, or with `first` begins one.
    pub fn absorb(&mut self, setup: Setup, hyper: &Hyperparameters, rows: &mut [Row], first: bool) {
        self.predict(setup, hyper, rows);
        self.elbo(setup, hyper, (rows, 1.0), 0.0, (Learn::Sites, Pace::FULL));
        self.memory
            .sparse(setup, hyper, rows.len(), self.workers)
            .absorb(rows, 1.0, first);
    }

    /// Sets the sparse posterior to the one that the sites of a whole pass imply.
    pub fn finish_pass(&mut self, setup: Setup, hyper: &Hyperparameters) -> Result<()> {
        self.memory
            .sparse(setup, hyper, 0, self.workers)
            .natural_step(1.0)
    }
}

impl Memory<'_> {
    /// Finds the posterior with an inducing point on every row, and returns its divergence. Where they are
    /// given, it adds the gradient in the kernel and sets that in the rows' features.
    fn condition_on_all(
        &mut self,
        (setup, hyper): (Setup, &Hyperparameters),
        rows: &mut [Row],
        (mut by_kernel, mut by_features): (Option<&mut [f64]>, &mut [f64]),
        workers: Workers,
    ) -> Result<f64> {
        let most = match hyper.solver {
            Solver::Blocks(most) => most,
            Solver::Chain(smoothness) => {
                let mut chain = Chain::new(self.0, (setup, hyper), rows, smoothness);
                let slopes = &mut [0.0; 2];
                let divergence = in_rounds(hyper, rows, |rows| {
                    chain.condition(rows, slopes, by_features)
                });
                Cpu::PORTABLE.add_scaled(by_kernel.unwrap_or_default(), 1.0, slopes);
                return divergence;
            }
        };
        let (width, mut divergence) = (setup.features.list().len(), 0.0);
        for rows in rows.chunks_mut(block_len(rows.len(), most)) {
            let mut posterior = self.full(setup, rows.len(), workers);
            setup.load(hyper, rows, &mut posterior.features);
            divergence += in_rounds(hyper, rows, |rows| {
                posterior.condition(hyper.parts().kernel, rows)
            })?;
            if let Some(by_kernel) = &mut by_kernel {
                let own = by_features.split_off_mut(..rows.len() * width);
                let mut own = own.map(|own| Matrix::over(own, rows.len(), width));
                posterior.backward(by_kernel, own.as_mut());
            }
        }
        Ok(divergence)
    }
}

/// Finds a posterior by `condition`, and again until the sites of censored rows have settled.
fn in_rounds(
    hyper: &Hyperparameters,
    rows: &mut [Row],
    mut condition: impl FnMut(&mut [Row]) -> Result<f64>,
) -> Result<f64> {
    let (mut divergence, mut rounds) = (condition(rows)?, Rounds::default());
    while rounds.move_sites(hyper, rows) {
        divergence = condition(rows)?;
    }
    Ok(divergence)
}

impl Setup<'_> {
    /// A feature's value before its bends, and the ELBO's slope in it after them: for each row, and
    /// then each inducing point.
    pub fn feature_slopes<'s>(
        &self,
        feature: usize,
        rows: &'s [Row],
        by_features: &'s [f64],
        inducing: &'s [f64],
        by_inducing: &'s [f64],
    ) -> impl Iterator<Item = (f64, f64)> {
        let width = self.features.list().len();
        let column = move |values: &'s [f64]| values.iter().skip(feature).step_by(width).copied();
        let values = rows
            .iter()
            .map(move |row| self.features.value(row.index, feature));
        values
            .zip(column(by_features))
            .chain(column(inducing).zip(column(by_inducing)))
    }
}

fn set_prior(posterior: &mut Sparse, setup: Setup, hyper: &Hyperparameters) -> Result<()> {
    hyper.load_inducing(&mut posterior.inducing_features);
    posterior.set_prior(hyper.parts().kernel, hyper.jitter(setup))
}

fn find_marginals(posterior: &mut Sparse, setup: Setup, hyper: &Hyperparameters, rows: &mut [Row]) {
    setup.load(hyper, rows, &mut posterior.features);
    posterior.project(rows.len());
    posterior.marginals(rows);
}

/// A reading with Gaussian noise is its own site, and a row that is not trusted has none.
fn set_known_sites(hyper: &Hyperparameters, rows: &mut [Row]) {
    let is_gaussian = hyper.model.likelihood.is_gaussian();
    let precision = 1.0 / hyper.typical_noise();
    for row in rows {
        if !row.is_trusted() {
            row.site = Site::default();
            row.marginal.mean = 0.0;
        } else if is_gaussian && row.is_reading() {
            row.site = Site::gaussian(row.observation, precision);
        }
    }
}
