mod by_time;

use anyhow::{Context, Result, ensure};
use clap::ValueEnum;

use crate::dataset::{DataOptions, Dataset};
use crate::model_file::ModelView;
use crate::output::print;
use crate::scores::{self, DEFAULT_LEVEL, Scores, Tally};
use crate::table::ReadOptions;
use crate::text::{notice, printable, quote};
use crate::training::{Bar, ModelChoice, PriorChoice, TrainOptions};

/// Past this many rows the exact models take far longer than the rest, so they must be asked for.
const MAX_ROWS_FOR_EXACT: usize = 2000;

const EXAMPLES: &str = "\
Every row is predicted once, by a model that did not see it. The best nll comes first.
With --lags the parts are stretches of time, scored one step ahead and in a free run.

Examples:
  vep compare log.csv --target y
  vep compare log.csv --models auto,svgp --folds 10 --json";

/// Cross-validate the models on a table
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Arguments {
    /// How many parts to split the rows into: at random, or by time with --lags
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
        help_heading = "Model"
    )]
    models: Vec<ModelChoice>,
    #[command(flatten)]
    training: TrainOptions,
    #[command(flatten)]
    reading: ReadOptions,
}

#[derive(Clone, Copy)]
struct Candidate(ModelChoice, Option<PriorChoice>);

impl Candidate {
    /// As it would follow `vep fit --model`.
    fn name(self) -> String {
        let model = self.0.to_possible_value().unwrap_or_default();
        match self.1.and_then(|prior| prior.to_possible_value()) {
            Some(prior) => format!("{} --prior {}", model.get_name(), prior.get_name()),
            None => model.get_name().to_owned(),
        }
    }
}

pub fn run(arguments: &Arguments) -> Result<()> {
    let dataset = Dataset::load(&arguments.data, &arguments.reading)?;
    let mut by_time = match dataset.log {
        Some(_) => by_time::compare(arguments, &dataset)?,
        None => Vec::new(),
    };
    for (index, target) in dataset.targets.iter().enumerate() {
        let mut scored = match by_time.get_mut(index) {
            Some(scored) => std::mem::take(scored),
            None => compare(arguments, &dataset, index)?,
        };
        scored.sort_by(|a, b| a.1.figures[0].1.total_cmp(&b.1.figures[0].1));
        print(if arguments.json {
            let to_json = |(model, scores): &(String, Scores)| {
                scores.to_json(&[("target", &target.name), ("model", model)])
            };
            scored.iter().map(to_json).collect()
        } else {
            let gap = if index > 0 { "\n" } else { "" };
            let title = format!(
                "{}, {}-fold cross-validation{}, best first",
                printable(&target.name),
                arguments.folds,
                if dataset.log.is_some() {
                    " by time"
                } else {
                    ""
                }
            );
            format!("{gap}{title}\n{}", scores::table("model", &scored))
        })?;
    }
    Ok(())
}

fn compare(
    arguments: &Arguments,
    dataset: &Dataset,
    target: usize,
) -> Result<Vec<(String, Scores)>> {
    let folds = split(arguments, dataset, target)?;
    let rows = folds.iter().map(Vec::len).sum();
    let candidates = candidates(
        &arguments.models,
        dataset.targets[target].labels().is_some(),
        rows,
    );
    let training_set = |held_out: usize| {
        let mut rows = [folds[..held_out].concat(), folds[held_out + 1..].concat()].concat();
        rows.sort_unstable();
        dataset.select(&rows, target)
    };
    // The first fold is the largest, so these two are the smallest and the largest training set.
    let candidates = feasible(
        arguments,
        candidates,
        &[0, folds.len() - 1].map(training_set),
    )?;

    let bar = Bar::new()?;
    let mut scored = Vec::new();
    for (index, candidate) in candidates.iter().enumerate() {
        let name = candidate.name();
        let mut tally = Tally::new(&dataset.targets[target], DEFAULT_LEVEL);
        for (fold, held_out) in folds.iter().enumerate() {
            let (done, all) = (
                (index * folds.len() + fold) as f64,
                (candidates.len() * folds.len()) as f64,
            );
            let set = training_set(fold);
            let bytes = (arguments.training.plan(&set, candidate.0, candidate.1))
                .and_then(|plan| {
                    plan.run(|fraction| bar.show(&format!("{name:<8}"), (done + fraction) / all))
                })
                .with_context(|| format!("{name}, fold {}", fold + 1))?;
            let model = ModelView::of(&bytes);
            let mut scratch = model.scratch();
            let mut predictor = model.predictor(0, &mut scratch)?;
            for &row in held_out {
                tally.add(
                    &mut predictor,
                    dataset.inputs_at(row),
                    dataset.target_at(row, target),
                )?;
            }
        }
        scored.push((name, tally.finish()?));
    }
    Ok(scored)
}

/// Leaves out the models that the options rule out, unless they were named or that is all of them.
fn feasible(
    arguments: &Arguments,
    candidates: Vec<Candidate>,
    sets: &[Dataset],
) -> Result<Vec<Candidate>> {
    let (mut kept, mut refusals) = (Vec::new(), Vec::new());
    for candidate in candidates {
        let plan = |set| {
            arguments
                .training
                .plan(set, candidate.0, candidate.1)
                .map(drop)
        };
        match sets.iter().try_for_each(plan) {
            Ok(()) => kept.push(candidate),
            Err(error) => refusals.push(error.context(candidate.name())),
        }
    }
    for refusal in refusals {
        if kept.is_empty() || !arguments.models.is_empty() {
            return Err(refusal);
        }
        notice(format!("left out {refusal:#}"));
    }
    Ok(kept)
}

/// Deals the rows into folds at random, with each class spread evenly.
fn split(arguments: &Arguments, dataset: &Dataset, target: usize) -> Result<Vec<Vec<usize>>> {
    let (folds, field) = (usize::from(arguments.folds), &dataset.targets[target]);
    let mut rows: Vec<_> = (0..dataset.rows())
        .filter(|&row| !dataset.target_at(row, target).is_nan())
        .collect();
    ensure!(
        rows.len() >= folds,
        "{} has {} rows, too few for {folds} folds; lower --folds",
        quote(&field.name),
        rows.len()
    );
    fastrand::Rng::with_seed(arguments.training.seed).shuffle(&mut rows);
    if field.labels().is_some() {
        rows.sort_by_key(|&row| dataset.target_at(row, target) > 0.5);
    }
    Ok((0..folds)
        .map(|fold| rows.iter().skip(fold).step_by(folds).copied().collect())
        .collect())
}

fn candidates(requested: &[ModelChoice], is_classifier: bool, rows: usize) -> Vec<Candidate> {
    use ModelChoice::{EpEp, ExactEp, ExactGp, Svgp};
    if !requested.is_empty() {
        return requested
            .iter()
            .map(|&model| Candidate(model, None))
            .collect();
    }
    if is_classifier {
        return vec![
            Candidate(Svgp, None),
            Candidate(EpEp, None),
            Candidate(EpEp, Some(PriorChoice::Flow)),
        ];
    }
    let mut models = ModelChoice::value_variants().to_vec();
    if rows > MAX_ROWS_FOR_EXACT {
        notice(format!(
            "left out the exact models, which are slow above {MAX_ROWS_FOR_EXACT} rows; --models names them"
        ));
        models.retain(|model| !matches!(model, ExactGp | ExactEp));
    }
    models
        .into_iter()
        .map(|model| Candidate(model, None))
        .collect()
}
