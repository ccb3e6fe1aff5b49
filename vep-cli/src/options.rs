//! The arguments that `fit` and `compare` share, and the request that they make.

use std::path::PathBuf;
use std::time::Duration;

use anyhow::{Context, Result};
use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};
use vep_core::{Mixing, OutputMap, Spline, Warp};
use vep_host::choice::{Choice, Word};
use vep_host::dataset::Dataset;
use vep_host::request::{Columns, LagChoice, LimitChoice, Pick, Resample, Task, Training, values};
use vep_host::schema::names;

use crate::table::{self, ReadOptions, Table, Wanted};

/// Parses one of a choice's words, and lists them in the help.
pub fn choice<T: Choice>() -> impl TypedValueParser<Value = T> {
    let listed = |word: Word<T>| match word.meaning {
        "" => PossibleValue::new(word.name),
        meaning => PossibleValue::new(word.name).help(meaning),
    };
    PossibleValuesParser::new(T::words().into_iter().map(listed)).try_map(|name| T::parse(&name))
}

/// One use of `--limits`.
#[derive(Clone)]
struct LimitList(Vec<LimitChoice>);

#[derive(clap::Args)]
pub struct DataOptions {
    /// A table such as a CSV file, or - for standard input
    #[arg(value_name = "DATA")]
    pub data: PathBuf,
    /// The columns to predict [default: the last usable one]
    #[arg(long, value_name = "A,B", help_heading = "Columns")]
    target: Vec<String>,
    /// The columns to predict from [default: all other usable columns]
    #[arg(long, value_name = "C,D", help_heading = "Columns")]
    inputs: Vec<String>,
    /// Columns to leave out
    #[arg(long, value_name = "E,F", help_heading = "Columns")]
    ignore: Vec<String>,
    /// The columns on which the noise may depend [default: the inputs]
    #[arg(long, value_name = "G,H", help_heading = "Columns")]
    noise_inputs: Vec<String>,
    /// Inputs to read as categories although they hold numbers
    #[arg(long, value_name = "I,J", help_heading = "Columns")]
    categorical: Vec<String>,
    /// Model the logarithm of the target; results stay in your units
    #[arg(long, help_heading = "Columns")]
    log: bool,
    /// What to predict [default: classification for a target of words, or of 0 and 1]
    #[arg(long, value_parser = choice::<Task>(), help_heading = "Columns")]
    task: Option<Task>,
    /// Inputs with which the target never falls
    #[arg(long, value_name = "A,B", help_heading = "What you know")]
    rising: Vec<String>,
    /// Inputs with which the target never rises
    #[arg(long, value_name = "C,D", help_heading = "What you know")]
    falling: Vec<String>,
    /// Where readings stop, such as 0..4095 or 0.., after TARGET= for one of several
    #[arg(long, value_name = "LOW..HIGH", value_parser = |text: &str| LimitChoice::parse_list(text).map(LimitList), allow_hyphen_values = true, help_heading = "What you know")]
    limits: Vec<LimitList>,
    /// The column of each row's standard deviation, in the target's unit
    #[arg(long, value_name = "COLUMN", help_heading = "What you know")]
    uncertainty: Option<String>,
    /// The column that tells devices apart: learn how they differ, to calibrate new ones from a few readings
    #[arg(long, value_name = "COLUMN", help_heading = "What you know")]
    fleet: Option<String>,
    /// Model a moving system from so many past rows: auto, a number, or a number or a range for each column
    #[arg(long, value_name = "auto|N|y=4,u=1..3", value_parser = LagChoice::parse, conflicts_with = "noise_inputs", help_heading = "Dynamics")]
    lags: Option<LagChoice>,
    /// The column that tells recordings apart; no lag reaches across two
    #[arg(
        long,
        value_name = "COLUMN",
        requires = "lags",
        help_heading = "Dynamics"
    )]
    run: Option<String>,
    /// Put an uneven or oversampled log on equal steps: in the time's unit, such as 0.5s, or auto
    #[arg(long, value_name = "STEP", value_parser = Resample::parse, requires = "lags", help_heading = "Dynamics")]
    resample: Option<Resample>,
}

impl DataOptions {
    pub fn load(&self, reading: &ReadOptions) -> Result<Dataset> {
        let named = self.target.iter().chain(&self.inputs);
        let named: Vec<_> = (named.flat_map(|list| names::split_list(list)))
            .map(names::unquote)
            .collect();
        let expected: Vec<_> = named.iter().map(AsRef::as_ref).collect();
        let wanted = Wanted {
            names: &expected,
            needed: expected.len(),
        };
        let mut table = Table::open(&self.data, reading, wanted)?;
        Dataset::read(&mut table, &self.request()).with_context(|| table::describe(&self.data))
    }

    fn request(&self) -> Columns {
        let picks = |lists: &[String]| lists.iter().cloned().map(Pick::List).collect();
        Columns {
            target: picks(&self.target),
            inputs: picks(&self.inputs),
            ignore: picks(&self.ignore),
            noise_inputs: picks(&self.noise_inputs),
            categorical: picks(&self.categorical),
            log: self.log,
            task: self.task,
            lags: self.lags.clone(),
            run: self.run.clone().map(Pick::Name),
            resample: self.resample,
            rising: picks(&self.rising),
            falling: picks(&self.falling),
            limits: self.limits.iter().flat_map(|list| list.0.clone()).collect(),
            uncertainty: self.uncertainty.clone().map(Pick::Name),
            fleet: self.fleet.clone().map(Pick::Name),
            weights: None,
        }
    }
}

#[derive(clap::Args)]
#[command(next_help_heading = "Model")]
pub struct TrainOptions {
    /// Sums and products of rbf, matern32, matern52, linear, periodic and periodic(period=P),
    /// each optionally on named columns: 'periodic(date) + rbf(wind, sun)' [default: matern52, on some tables with a line or a cubic]
    #[arg(long, value_name = "EXPR")]
    kernel: Option<String>,
    /// Learned maps of the inputs and of the target
    #[arg(long, default_value = "auto", value_parser = choice::<Warp>())]
    warp: Warp,
    /// The number of inducing points, or "all" to fix one on every row [default: chosen]
    #[arg(long, value_name = "M", value_parser = values::inducing_points)]
    inducing: Option<usize>,
    /// The family of the heavy-tailed noise
    #[arg(long, default_value = "flow", value_parser = choice::<Mixing>())]
    mixing: Mixing,
    /// The flow's kind of rational spline
    #[arg(long, default_value = "quadratic", value_parser = choice::<Spline>())]
    spline: Spline,
    /// The flow's map to a variance; only exp can hold gross glitches
    #[arg(long, default_value = "exp", value_parser = choice::<OutputMap>())]
    output_map: OutputMap,
    /// One seed gives one model, for any number of threads
    #[arg(long, value_name = "S", default_value_t = 0, value_parser = values::seed, help_heading = "Running")]
    seed: u64,
    /// How many threads fit [default: one per core]
    #[arg(long, value_name = "N", value_parser = values::threads, help_heading = "Running")]
    threads: Option<usize>,
    /// Wrap up a fit after this long, and mark it as not converged
    #[arg(long, value_name = "SECONDS", value_parser = values::seconds, help_heading = "Running")]
    time_limit: Option<Duration>,
}

impl TrainOptions {
    /// With the default model and prior.
    pub fn request(&self) -> Training {
        Training {
            kernel: self.kernel.clone(),
            warp: self.warp,
            inducing: self.inducing,
            mixing: self.mixing,
            spline: self.spline,
            output_map: self.output_map,
            seed: self.seed,
            threads: self.threads,
            time_limit: self.time_limit,
            ..Training::default()
        }
    }
}
