use std::io::Write;
use std::path::PathBuf;
use std::time::Instant;

use anyhow::{Result, ensure};

use crate::dataset::{DataOptions, Dataset};
use crate::model_file::ModelView;
use crate::output::{self, Output};
use crate::table::{ReadOptions, describe, is_standard_stream};
use crate::text::{count, notice, percent, quote};
use crate::training::{Bar, ModelChoice, PriorChoice, TrainOptions};
use crate::{facts, interrupt, notes};

const EXAMPLES: &str = "\
Examples:
  vep fit log.csv --target y -o model.vep
  vep fit wind.csv --target output --inputs date --log --kernel periodic+linear
  vep fit arm.csv --target torque1,torque2 --inducing 64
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
    #[arg(long, default_value = "auto", help_heading = "Model")]
    model: ModelChoice,
    /// The prior on the function's scale, for ep-ep and exact-ep
    #[arg(long, help_heading = "Model")]
    prior: Option<PriorChoice>,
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
    let dataset = Dataset::load(&arguments.data, &arguments.reading)?;
    let plan = arguments
        .training
        .plan(&dataset, arguments.model, arguments.prior)?;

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
        bar.show(
            if interrupt::is_requested() {
                "Wrapping up"
            } else {
                "Fitting"
            },
            fraction,
        );
    })?;
    drop(bar);
    let fitted = notes::add(fitted, &dataset)?;
    let model = ModelView::of(&fitted);
    output.finish_with(fitted.bytes()).inspect_err(|_| {
        let rescued = (!is_piped).then(|| output::rescue(fitted.bytes(), ".vep"));
        if let Some(path) = rescued.flatten() {
            notice(format!("the model is saved as {path} instead"));
        }
    })?;

    warn_of_degenerate_data(&model);
    let describe_output = |index| facts::to_text(&facts::of(&model, index, Some(&dataset)));
    let mut summary = (0..model.outputs.len())
        .map(describe_output)
        .collect::<Vec<_>>()
        .join("\n");
    if !is_piped {
        let saved = format!(
            "{} after {:.1} s",
            describe(&arguments.output),
            start.elapsed().as_secs_f64()
        );
        summary += &facts::to_text(&[("Saved", saved)]);
    }
    // The model is the result; its summary must not mix with it in a pipe.
    let _ = std::io::stderr().write_all(summary.as_bytes());
    Ok(())
}

fn warn_of_degenerate_data(model: &ModelView) {
    for output in model
        .outputs
        .iter()
        .filter(|output| output.classes().is_none())
    {
        let (name, repeated) = (quote(output.name()), output.summary().repeated_share);
        if repeated >= 1.0 {
            notice(format!(
                "the target {name} is constant, so the model predicts that value everywhere"
            ));
        } else if repeated > 0.5 && facts::diagnosis::fails_to_follow_repeats(output) {
            notice(format!(
                "{} of the target {name} is one repeated value; if that marks a missing reading, pass it to --na",
                percent(repeated)
            ));
        }
    }
    for (index, input) in model.inputs.iter().enumerate() {
        let mut outputs = model.outputs.iter();
        if outputs.all(|output| !output.uses_input(index) && facts::is_constant(output, index)) {
            notice(format!(
                "the model ignores {}, which is constant in the rows fitted",
                quote(&input.name)
            ));
        }
    }
}
