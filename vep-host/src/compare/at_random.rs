//! Comparing models without lags, on rows that are dealt into folds at random.

use anyhow::{Result, ensure};
use vep_core::{ModelKind, Prior};

use super::candidate::{Candidate, Comparison, Supervisor, Turn};
use crate::choice::Choice;
use crate::dataset::Dataset;
use crate::fit::Plan;
use crate::model::ModelView;
use crate::results::expectation::AtRow;
use crate::scores::{DEFAULT_LEVEL, Scores, Tally};
use crate::text::quote;

/// Past this many rows the exact models take far longer than the rest, so they must be asked for.
const MAX_ROWS_FOR_EXACT: usize = 2000;

/// Each model's name and scores.
pub fn compare(
    comparison: &Comparison,
    target: usize,
    supervisor: Supervisor,
) -> Result<Vec<(String, Scores)>> {
    let dataset = comparison.dataset;
    let folds = split(comparison, target)?;
    let candidates = candidates(comparison, target, folds.iter().map(Vec::len).sum());
    let training_set = |held_out: usize| {
        let mut rows = [folds[..held_out].concat(), folds[held_out + 1..].concat()].concat();
        rows.sort_unstable();
        dataset.select(&rows, target)
    };
    // The first fold is the largest, so these two are the smallest and the largest training set.
    let candidates = feasible(
        comparison,
        candidates,
        &[0, folds.len() - 1].map(training_set),
    )?;

    let mut scored = Vec::new();
    for (index, candidate) in candidates.iter().enumerate() {
        let mut tally = Tally::new(&dataset.front, &dataset.targets[target], DEFAULT_LEVEL);
        for (fold, held_out) in folds.iter().enumerate() {
            let turn = Turn {
                candidate: index,
                candidates: candidates.len(),
                fold,
            };
            let fitted = comparison.fit(candidate, &training_set(fold), turn, supervisor)?;
            let model = ModelView::of(&fitted, &dataset.front);
            let mut scratch = model.scratch();
            for &row in held_out {
                let (inputs, observed) = (dataset.inputs_at(row), dataset.target_at(row, target));
                if model.outputs[0].is_classifier() {
                    tally.add_class(&model.classify(0, inputs, &mut scratch)?, observed)?;
                    continue;
                }
                let mut predictor = model.predictor(0, &mut scratch)?;
                predictor.set_uncertainty(dataset.declared.uncertainty_at(row))?;
                tally.add_reading(&mut AtRow(&mut predictor, inputs), observed)?;
            }
        }
        scored.push((candidate.name.clone(), tally.finish()?));
    }
    Ok(scored)
}

/// Leaves out the models that the options rule out, unless they were named or that is all of them.
fn feasible(
    comparison: &Comparison,
    candidates: Vec<Candidate>,
    sets: &[Dataset],
) -> Result<Vec<Candidate>> {
    let (mut kept, mut refusals) = (Vec::new(), Vec::new());
    for candidate in candidates {
        match (sets.iter()).try_for_each(|set| Plan::new(set, &candidate.training).map(drop)) {
            Ok(()) => kept.push(candidate),
            Err(error) => refusals.push(error.context(candidate.name)),
        }
    }
    for refusal in refusals {
        if kept.is_empty() || !comparison.models.is_empty() {
            return Err(refusal);
        }
        comparison
            .dataset
            .front
            .remark(format!("left out {refusal:#}"));
    }
    Ok(kept)
}

/// Deals the rows into folds at random, with each class spread evenly.
fn split(comparison: &Comparison, target: usize) -> Result<Vec<Vec<usize>>> {
    let Comparison { dataset, folds, .. } = *comparison;
    let field = &dataset.targets[target];
    let mut rows: Vec<_> = (0..dataset.rows())
        .filter(|&row| !dataset.target_at(row, target).is_nan())
        .collect();
    ensure!(
        rows.len() >= folds,
        "{} has {} rows, too few for {folds} folds; lower {}",
        quote(&field.name),
        rows.len(),
        dataset.front.option("folds")
    );
    fastrand::Rng::with_seed(comparison.training.seed).shuffle(&mut rows);
    if field.labels().is_some() {
        rows.sort_by_key(|&row| dataset.target_at(row, target) as usize);
    }
    Ok((0..folds)
        .map(|fold| rows.iter().skip(fold).step_by(folds).copied().collect())
        .collect())
}

fn candidates(comparison: &Comparison, target: usize, rows: usize) -> Vec<Candidate> {
    use ModelKind::{EpEp, ExactEp, ExactGp, Svgp};
    let Dataset { front, targets, .. } = comparison.dataset;
    let mut models = comparison.models.to_vec();
    if models.is_empty() && targets[target].labels().is_some() {
        let classifiers = [(Svgp, None), (EpEp, None), (EpEp, Some(Prior::Flow))];
        return (classifiers.map(|(model, prior)| comparison.candidate(model, prior))).into();
    } else if models.is_empty() {
        models.extend(ModelKind::words().iter().map(|word| word.value));
        if rows > MAX_ROWS_FOR_EXACT {
            front.remark(format!(
                "left out the exact models, which are slow above {MAX_ROWS_FOR_EXACT} rows; {} names them",
                front.option("models")
            ));
            models.retain(|model| !matches!(model, ExactGp | ExactEp));
        }
    }
    (models
        .into_iter()
        .map(|model| comparison.candidate(model, None)))
    .collect()
}
