//! Fitting a model to a dataset.

mod refusal;

use std::time::{Duration, Instant};

use anyhow::Result;
use vep_core::{Control, ModelKind, Options, OwnedModel, Progress, Trainer, Warp};

use crate::dataset::{Dataset, fleet};
use crate::request::Training;
use crate::schema::notes;

/// One fit, checked and ready to run.
pub struct Plan<'a> {
    dataset: &'a Dataset,
    training: &'a Training,
}

impl<'a> Plan<'a> {
    /// Refuses an impossible request before any large allocation.
    pub fn new(dataset: &'a Dataset, training: &'a Training) -> Result<Self> {
        let of_kernel = [
            (
                "model",
                !matches!(training.model, ModelKind::Auto | ModelKind::EpEp),
            ),
            ("kernel", training.kernel.is_some()),
            ("inducing", training.inducing.is_some()),
            ("warp", !matches!(training.warp, Warp::Auto | Warp::None)),
        ];
        fleet::refuse(dataset.fleet.is_some(), &of_kernel, &dataset.front)?;
        let plan = Self { dataset, training };
        plan.with_data(|data, options| Ok(Trainer::workspace_len(&data, &options)?))?;
        Ok(plan)
    }

    /// `control` is given the share of the fit that is done, and says whether to go on.
    pub fn run(&self, mut control: impl FnMut(f64) -> Control) -> Result<OwnedModel> {
        let Dataset {
            inputs,
            targets,
            markers,
            log,
            declared,
            ..
        } = self.dataset;
        let start = Instant::now();
        let spent = |target: usize| {
            // Each target has an equal share of the time.
            let of_all = |limit: Duration| start.elapsed().div_duration_f64(limit);
            let of_own = |limit| of_all(limit) * targets.len() as f64 - target as f64;
            self.training.time_limit.map_or(0.0, of_own)
        };
        let control = |progress: Progress| control(progress.fraction);
        let model = self.with_data(|data, options| {
            Ok(OwnedModel::fit_in_time(data, options, control, spent)?)
        })?;
        let log = log.as_ref().map(|log| log.notes).unwrap_or_default();
        let fields = inputs.iter().chain(targets);
        let uncertainty = declared.uncertainties.as_ref().map(|(field, _)| field);
        notes::add(
            model,
            markers,
            log,
            self.training.time_limit,
            uncertainty,
            fields,
        )
    }

    fn with_data<R>(&self, action: impl FnOnce(vep_core::Data, Options) -> Result<R>) -> Result<R> {
        let options = self.options();
        (self.dataset.with_view(|data| action(data, options)))
            .map_err(|error| refusal::explain(error, self.dataset, &options))
    }

    fn options(&self) -> Options<'a> {
        let Self { dataset, training } = *self;
        let mut options = Options::default();
        options.model = training.model;
        options.prior = training.prior;
        options.kernel = training.kernel.as_deref();
        options.warp = training.warp;
        options.inducing = training.inducing.map(|points| points.min(dataset.rows()));
        options.mixing = training.mixing;
        options.spline = training.spline;
        options.output_map = training.output_map;
        options.seed = training.seed;
        options.threads = training.threads.unwrap_or(0);
        options.kernel_inputs = dataset.kernel_inputs.as_deref();
        options.noise_inputs = dataset.noise_inputs.as_deref();
        options.lags = dataset.log.as_ref().map(|log| log.lags());
        options
    }
}
