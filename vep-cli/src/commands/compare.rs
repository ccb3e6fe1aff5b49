use anyhow::Result;
use vep_core::{Control, ModelKind};
use vep_host::compare::Comparison;
use vep_host::scores::{self, Scores};
use vep_host::text::printable;

use crate::options::{DataOptions, TrainOptions, choice};
use crate::output::print;
use crate::progress::Bar;
use crate::table::ReadOptions;

const EXAMPLES: &str = "\
Every row is predicted once, by a model that did not see it. The best nll comes first.
With --lags the parts are stretches of time, scored one step ahead and in a free run.
With --fleet they are whole devices, scored after 0, 1, 2, 3 and 5 planned readings.

Examples:
  vep compare log.csv --target y
  vep compare log.csv --models auto,svgp --folds 10 --json";

/// Cross-validate the models on a table
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Arguments {
    /// How many parts to split the rows into: at random, by time with --lags, or by device with --fleet
    #[arg(long, value_name = "K", default_value_t = 5, value_parser = clap::value_parser!(u16).range(2..=1000))]
    folds: u16,
    /// Write one JSON object per target and model
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    data: DataOptions,
    /// The models to compare [default: all that suit the data]
    #[arg(
        long,
        value_name = "A,B",
        value_delimiter = ',',
 value_parser = choice::<ModelKind>(),
        help_heading = "Model"
    )]
    models: Vec<ModelKind>,
    #[command(flatten)]
    training: TrainOptions,
    #[command(flatten)]
    reading: ReadOptions,
}

pub fn run(arguments: &Arguments) -> Result<()> {
    let dataset = arguments.data.load(&arguments.reading)?;
    let comparison = Comparison {
        dataset: &dataset,
        training: arguments.training.request(),
        models: &arguments.models,
        folds: arguments.folds.into(),
    };
    let (heading, manner) = match (&dataset.fleet, &dataset.log) {
        (Some(_), _) => ("readings", " by device"),
        (_, Some(_)) => ("model", " by time, best first"),
        _ => ("model", ", best first"),
    };
    let bar = Bar::new()?;
    let mut show = |name: &str, fraction| {
        bar.show(&format!("{name:<8}"), fraction);
        Control::Continue
    };
    comparison.run(&mut show, |target, scored| {
        bar.clear();
        let name = &dataset.targets[target].name;
        if arguments.json {
            let to_json = |(model, scores): &(String, Scores)| {
                scores.to_json(&[("target", name), (heading, model)])
            };
            return print(scored.iter().map(to_json).collect::<String>());
        }
        print(format!(
            "{}{}, {}-fold cross-validation{manner}\n{}",
            if target > 0 { "\n" } else { "" },
            printable(name),
            arguments.folds,
            scores::table(heading, scored)
        ))
    })
}
