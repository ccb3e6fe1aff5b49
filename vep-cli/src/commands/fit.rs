use std::io::Write;
use std::path::PathBuf;
use std::time::Instant;

use anyhow::{Result, ensure};
use vep_core::{Control, ModelKind, Prior};
use vep_host::fit::Plan;
use vep_host::model::ModelView;
use vep_host::request::Training;
use vep_host::summary;
use vep_host::text::count;

use crate::interrupt;
use crate::options::{DataOptions, TrainOptions, choice};
use crate::output::{self, Output};
use crate::progress::Bar;
use crate::table::{ReadOptions, describe, is_standard_stream};
use crate::voice::notice;

const EXAMPLES: &str = "\
Examples:
  vep fit log.csv --target y -o model.vep
  vep fit wind.csv --target output --inputs date --log --kernel periodic+linear
  vep fit arm.csv --target torque1,torque2 --inducing 64
  vep fit bench.csv --target counts --rising pressure --limits 0..4095
  vep fit sensors.csv --target counts --fleet serial
  vep fit plant.csv --target level --lags auto

Ctrl-C stops early and still saves the model. A second Ctrl-C abandons it.";

/// Fit a model to a table
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Arguments {
    /// Where to save the model
    #[arg(short, long, value_name = "MODEL", default_value = "model.vep")]
    output: PathBuf,
    #[command(flatten)]
    data: DataOptions,
    /// The kind of model
    #[arg(long, default_value = "auto", value_parser = choice::<ModelKind>(), help_heading = "Model")]
    model: ModelKind,
    /// The prior on the function's scale, for ep-ep and exact-ep
    #[arg(long, value_parser = choice::<Prior>(), help_heading = "Model")]
    prior: Option<Prior>,
    #[command(flatten)]
    training: TrainOptions,
    #[command(flatten)]
    reading: ReadOptions,
}

pub fn run(arguments: &Arguments) -> Result<()> {
    let is_piped = is_standard_stream(&arguments.output);
    let output = Output::create(Some(&arguments.output), &[&arguments.data.data])?;
    ensure!(
        !output.is_terminal,
        "a model is not text; name a file with -o"
    );
    let dataset = arguments.data.load(&arguments.reading)?;
    let training = Training {
        model: arguments.model,
        prior: arguments.prior,
        ..arguments.training.request()
    };
    let plan = Plan::new(&dataset, &training)?;

    let start = Instant::now();
    interrupt::defer();
    let (rows, inputs) = (
        count(dataset.rows(), "row"),
        count(dataset.inputs.len(), "input"),
    );
    notice(format!(
        "fitting {rows} of {inputs}; Ctrl-C stops early and still saves the model"
    ));
    let bar = Bar::new()?;
    let fitted = plan.run(|fraction| {
        let (activity, control) = match interrupt::is_requested() {
            true => ("Wrapping up", Control::WrapUp),
            false => ("Fitting", Control::Continue),
        };
        bar.show(activity, fraction);
        control
    })?;
    drop(bar);
    let model = ModelView::of(&fitted, &dataset.front);
    output.finish_with(fitted.bytes()).inspect_err(|_| {
        let rescued = (!is_piped).then(|| output::rescue(fitted.bytes(), ".vep"));
        if let Some(path) = rescued.flatten() {
            notice(format!("the model is saved as {path} instead"));
        }
    })?;

    summary::mention_degenerate_columns(&model);
    summary::mention_undeclared(&model, &dataset);
    let describe_output = |index| summary::to_text(&summary::of(&model, index, Some(&dataset)));
    let mut text = (0..model.outputs.len())
        .map(describe_output)
        .collect::<Vec<_>>()
        .join("\n");
    if !is_piped {
        let saved = format!(
            "{} after {:.1} s",
            describe(&arguments.output),
            start.elapsed().as_secs_f64()
        );
        text += &summary::to_text(&[("Saved", saved)]);
    }
    // The model is the result; its summary must not mix with it in a pipe.
    let _ = std::io::stderr().write_all(text.as_bytes());
    Ok(())
}
