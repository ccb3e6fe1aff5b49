//! Comparing two candidates.

use super::Candidate;
use super::groups::togetherness;
use crate::inference::Row;
use crate::real::{Float, clamp, ln, sqrt};
use crate::statistics::root_mean_square;
use crate::train::estimate::Tools;
use crate::train::policy::{BEND_COST, BEYOND_CHANCE, SLACK_SHARE, TRUST_PROOF, WORSE_ERROR};
use crate::warp::Place;

/// The ELBO of the trusted rows, with the log density of the glitches and the cost of the bends.
/// A glitch is as likely on either side, and in any of a few octaves of size.
fn score(candidate: &Candidate) -> f64 {
    let (hyper, rows) = (&candidate.estimate.hyper, candidate.estimate.rows());
    let (map, count) = (hyper.target_map(), rows.len() as f64);
    let nearest = BEYOND_CHANCE * sqrt(hyper.typical_noise());
    let glitches = rows.iter().filter(|row| row.is_glitch());
    let rejected = glitches.clone().count() as f64;
    let share = (rejected + 0.5) / (count + 1.0);
    let log_densities = glitches.map(|row| {
        let (mean, residual) = (row.marginal.mean, row.target - row.marginal.mean);
        let value = map.restore(mean + residual.abs().max(nearest).copysign(residual));
        ln(share / (4.0 * (value - map.restore(mean)).abs().max(f64::MIN_POSITIVE)))
    });
    let cost = BEND_COST * ln(count) * hyper.warp.bend_count() as f64;
    candidate.elbo + log_densities.sum::<f64>() + (count - rejected) * ln(1.0 - share) - cost
}

/// Whether `trial` scores higher, by more than an unfinished climb or other inducing points give.
pub(super) fn pays(trial: &Candidate, best: &Candidate) -> bool {
    // The trace term of Titsias's bound.
    let terms = best
        .estimate
        .trusted()
        .map(|row| row.site.precision * row.unexplained());
    let slack = 0.5 * terms.sum::<f64>();
    // A bend inside a range can gain all of that by crowding the few inducing points into a part of
    // it, and then spoils a fit that has enough of them.
    let [new, old] = [trial, best].map(|own| {
        let bends = own.estimate.hyper.warp.inputs.iter();
        bends.filter(|bend| bend.1.place == Place::Inside).count()
    });
    let share = if new > old { 1.0 } else { SLACK_SHARE };
    score(trial) > score(best) + 1.0 + share * slack
}

/// Each row of `trial`, with its target and what `trial` and `best` predict for it from the
/// other rows, in the data's own unit.
fn predictions<'c>(
    trial: &'c Candidate,
    best: &'c Candidate,
    tools: &'c Tools,
) -> impl Iterator<Item = (&'c Row, [f64; 3])> + Clone {
    let maps = [trial, best].map(|own| own.estimate.hyper.target_map());
    let pairs = trial.estimate.rows().iter().zip(best.estimate.rows());
    pairs.map(move |(new, old)| {
        let value = tools.task.features.target(new.index);
        (
            new,
            [
                value,
                maps[0].restore(new.left_out().mean),
                maps[1].restore(old.left_out().mean),
            ],
        )
    })
}

/// By how many standard errors `trial` predicts left-out rows better than `best`.
///
/// A density would favour whichever fits the easy rows more closely, and a squared error would be
/// decided by the glitches. This is the absolute error, in which a glitch costs both about the
/// same, with each row weighted by how far the two predictions differ.
fn advantage(trial: &Candidate, best: &Candidate, tools: &Tools) -> f64 {
    let scale = best.estimate.hyper.warp.scale;
    let disagree = trial.estimate.trusted().count() != best.estimate.trusted().count();
    let rows = predictions(trial, best, tools);
    let rows = rows.filter(|(row, _)| row.is_trusted() || (disagree && row.is_glitch()));
    let gains = rows.map(|(_, [value, new, old])| {
        let between = clamp(value, new.min(old), new.max(old));
        ((between - old) / scale).squared() - ((between - new) / scale).squared()
    });
    let error = sqrt(gains.clone().map(Float::squared).sum::<f64>());
    gains.sum::<f64>() / error.max(f64::MIN_POSITIVE)
}

/// A bend can gain density by mimicking noise that varies, and spoil the median.
pub(super) fn predicts_worse(trial: &Candidate, best: &Candidate, tools: &Tools) -> bool {
    let trusted = predictions(trial, best, tools).filter(|(row, _)| row.is_trusted());
    let error = |own: usize| root_mean_square(trusted.clone().map(|(_, at)| at[0] - at[own]));
    error(1) > WORSE_ERROR * error(2) && advantage(trial, best, tools) < -1.0
}

/// Whether `trial`, which trusts every row, should replace `best`.
///
/// The score cannot say, as it always gains by giving up the hard rows. But the more it loses for
/// each row, the likelier it is that two glitches happen to predict each other. And where glitches
/// lie together, `best` looks too good, having kept just the rows that agree with it.
pub(super) fn justifies_trust(trial: &Candidate, best: &Candidate, tools: &mut Tools) -> bool {
    let loss = (score(best) - score(trial)) / trial.estimate.len as f64;
    let allowance = togetherness(&best.estimate, tools) / BEYOND_CHANCE;
    let proof = clamp(loss.max(0.0) - allowance, TRUST_PROOF[0], TRUST_PROOF[1]);
    advantage(trial, best, tools) > proof
}

/// Whether `trial`, which has glitches again, should replace `best`, which trusts every row.
pub(super) fn justifies_doubt(trial: &Candidate, best: &Candidate, tools: &mut Tools) -> bool {
    advantage(trial, best, tools) > 1.0 && !justifies_trust(best, trial, tools)
}
