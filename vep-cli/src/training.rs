//! The options that shape a model, and running a fit with them.

use std::time::{Duration, Instant};

use anyhow::Result;
use clap::ValueEnum;
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use vep_core::{Control, ModelKind, Options, OwnedModel, Progress, Trainer};

use crate::dataset::Dataset;
use crate::{interrupt, refusal};

const BAR_STEPS: f64 = 1000.0;

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum ModelChoice {
    /// ep-gp, or het-ep where held-out rows support it
    Auto,
    /// Sparse GP with learned heavy-tailed noise
    EpGp,
    /// As ep-gp, with a heavy-tailed posterior too
    EpEp,
    /// Noise whose size and tails depend on the inputs
    HetEp,
    /// Gaussian noise whose size depends on the inputs
    HetGp,
    /// Sparse GP with Gaussian noise
    Svgp,
    /// Exact GP with Gaussian noise, for small data
    ExactGp,
    /// Exact elliptical process, for small data
    ExactEp,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum MixingChoice {
    Flow,
    StudentT,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum PriorChoice {
    Gaussian,
    StudentT,
    Flow,
}

#[derive(Clone, Copy, ValueEnum)]
enum WarpChoice {
    /// bends, but none where --kernel or an exact model is named; network where a large table gains
    Auto,
    /// Use the inputs and the target as they are
    None,
    /// Learn monotone maps for logarithms, knees and steps, and keep those that pay
    Bends,
    /// The bends, then a network that carries the function, for many thousands of rows
    Network,
}

#[derive(Clone, Copy, ValueEnum)]
enum SplineChoice {
    Quadratic,
    Linear,
}

#[derive(Clone, Copy, ValueEnum)]
enum OutputMapChoice {
    Exp,
    Softplus,
    Sigmoid,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Model")]
pub struct TrainOptions {
    /// Sums and products of rbf, matern32, matern52, linear, periodic and periodic(period=P),
    /// each optionally on named columns: 'periodic(date) + rbf(wind, sun)' [default: matern52]
    #[arg(long, value_name = "EXPR")]
    kernel: Option<String>,
    /// Learned maps of the inputs and of the target
    #[arg(long, default_value = "auto")]
    warp: WarpChoice,
    /// The number of inducing points, or "all" to fix one on every row [default: chosen]
    #[arg(long, value_name = "M", value_parser = inducing_points)]
    inducing: Option<usize>,
    /// The family of the heavy-tailed noise
    #[arg(long, default_value = "flow")]
    mixing: MixingChoice,
    /// The flow's kind of rational spline
    #[arg(long, default_value = "quadratic")]
    spline: SplineChoice,
    /// The flow's map to a variance; only exp can hold gross glitches
    #[arg(long, default_value = "exp")]
    output_map: OutputMapChoice,
    /// One seed gives one model, for any number of threads
    #[arg(long, value_name = "S", default_value_t = 0, help_heading = "Running")]
    pub seed: u64,
    /// How many threads fit [default: one per core]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024), help_heading = "Running")]
    threads: Option<u16>,
    /// Wrap up a fit after this long, and mark it as not converged
    #[arg(long, value_name = "SECONDS", value_parser = duration, help_heading = "Running")]
    time_limit: Option<Duration>,
}

fn inducing_points(text: &str) -> Result<usize, String> {
    let most = vep_core::limits::MAX_INDUCING;
    match text.parse() {
        Ok(points) if (1..=most).contains(&points) => Ok(points),
        _ if text == "all" => Ok(usize::MAX),
        _ => Err(format!(
            "give a whole number from 1 to the limit of {most}, or \"all\""
        )),
    }
}

fn duration(text: &str) -> Result<Duration, &'static str> {
    let seconds = text.parse().ok().filter(|&seconds: &f64| seconds >= 0.0);
    seconds
        .and_then(|seconds| Duration::try_from_secs_f64(seconds).ok())
        .ok_or("give a number of seconds, such as 30")
}

/// One fit, checked and ready to run.
pub struct Plan<'a> {
    dataset: &'a Dataset,
    options: Options<'a>,
    time_limit: Option<Duration>,
}

impl TrainOptions {
    /// Refuses an impossible request before any large allocation.
    pub fn plan<'a>(
        &'a self,
        dataset: &'a Dataset,
        model: ModelChoice,
        prior: Option<PriorChoice>,
    ) -> Result<Plan<'a>> {
        use vep_core::{Mixing, OutputMap, Prior, Spline, Warp};
        let mut options = Options::default();
        options.model = match model {
            ModelChoice::Auto => ModelKind::Auto,
            ModelChoice::EpGp => ModelKind::EpGp,
            ModelChoice::EpEp => ModelKind::EpEp,
            ModelChoice::HetEp => ModelKind::HetEp,
            ModelChoice::HetGp => ModelKind::HetGp,
            ModelChoice::Svgp => ModelKind::Svgp,
            ModelChoice::ExactGp => ModelKind::ExactGp,
            ModelChoice::ExactEp => ModelKind::ExactEp,
        };
        options.mixing = match self.mixing {
            MixingChoice::Flow => Mixing::Flow,
            MixingChoice::StudentT => Mixing::StudentT,
        };
        options.prior = prior.map(|prior| match prior {
            PriorChoice::Gaussian => Prior::Gaussian,
            PriorChoice::StudentT => Prior::StudentT,
            PriorChoice::Flow => Prior::Flow,
        });
        options.spline = match self.spline {
            SplineChoice::Quadratic => Spline::Quadratic,
            SplineChoice::Linear => Spline::Linear,
        };
        options.output_map = match self.output_map {
            OutputMapChoice::Exp => OutputMap::Exp,
            OutputMapChoice::Softplus => OutputMap::Softplus,
            OutputMapChoice::Sigmoid => OutputMap::Sigmoid,
        };
        options.warp = match self.warp {
            WarpChoice::Auto => Warp::Auto,
            WarpChoice::None => Warp::None,
            WarpChoice::Bends => Warp::Bends,
            WarpChoice::Network => Warp::Network,
        };
        options.kernel = self.kernel.as_deref();
        options.inducing = self.inducing.map(|points| points.min(dataset.rows()));
        options.kernel_inputs = dataset.kernel_inputs.as_deref();
        options.noise_inputs = dataset.noise_inputs.as_deref();
        options.lags = dataset.log.as_ref().map(|log| log.lags());
        options.seed = self.seed;
        options.threads = self.threads.map_or(0, usize::from);
        dataset
            .with_view(|data| Ok(Trainer::workspace_len(&data, &options)?))
            .map_err(|error| refusal::explain(error, dataset, &options))?;
        Ok(Plan {
            dataset,
            options,
            time_limit: self.time_limit,
        })
    }
}

impl Plan<'_> {
    /// `on_progress` is given the share of the fit that is done.
    pub fn run(&self, on_progress: impl Fn(f64)) -> Result<OwnedModel> {
        let (start, targets) = (Instant::now(), self.dataset.targets.len() as f64);
        let control = |progress: Progress| {
            on_progress(progress.fraction);
            // Each target has an equal share of the time.
            let share = (progress.output + 1) as f64 / targets;
            let is_late = self
                .time_limit
                .is_some_and(|limit| start.elapsed().as_secs_f64() >= limit.as_secs_f64() * share);
            match is_late || interrupt::is_requested() {
                true => Control::WrapUp,
                false => Control::Continue,
            }
        };
        (self.dataset)
            .with_view(|data| Ok(OwnedModel::fit(data, self.options, control)?))
            .map_err(|error| refusal::explain(error, self.dataset, &self.options))
    }
}

/// Drawn on standard error if that is a terminal, and cleared when dropped.
pub struct Bar(ProgressBar);

impl Bar {
    pub fn new() -> Result<Self> {
        let style = ProgressStyle::with_template("{msg} [{bar:30}] {percent:>3}% {elapsed}")?
            .progress_chars("=> ");
        Ok(Self(
            ProgressBar::new(BAR_STEPS as u64)
                .with_style(style)
                .with_message("Fitting")
                .with_finish(ProgressFinish::AndClear),
        ))
    }

    pub fn show(&self, activity: &str, fraction: f64) {
        self.0.set_position((fraction * BAR_STEPS) as u64);
        self.0.set_message(activity.to_owned());
    }
}
