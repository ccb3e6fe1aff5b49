//! Fitting a model to a dataset.

mod refusal;

use std::time::Instant;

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
        let within_limit = |progress: Progress| {
            // Each target has an equal share of the time.
            let share = (progress.output + 1) as f64 / targets.len() as f64;
            let is_late = (self.training.time_limit)
                .is_some_and(|limit| start.elapsed().as_secs_f64() >= limit.as_secs_f64() * share);
            match control(progress.fraction) {
                Control::Continue if is_late => Control::WrapUp,
                asked => asked,
            }
        };
        let model =
            self.with_data(|data, options| Ok(OwnedModel::fit(data, options, within_limit)?))?;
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
