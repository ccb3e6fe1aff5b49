//! Comparing two candidates.

use super::candidate::Candidate;
use super::groups::togetherness;
use super::score::score;
use crate::gains::{Gains, Scatter};
use crate::inference::Row;
use crate::real::{Float, clamp};
use crate::statistics::root_mean_square;
use crate::train::policy::{
    BEYOND_CHANCE, CLEAR_ADVANTAGE, CLEAR_GAIN, LEAST_GAIN, LEAST_TRUST_PROOF, MOST_TRUST_PROOF,
    SLACK_SHARE, WORSE_ERROR,
};
use crate::train::tools::Tools;
use crate::warp::Place;

/// Whether `trial` scores higher, by more than an unfinished climb or other inducing points give.
pub(super) fn pays(trial: &Candidate, best: &Candidate, tools: &Tools) -> bool {
    // The trace term of Titsias's bound.
    let terms = best
        .draft
        .trusted()
        .map(|row| row.site.precision * row.unexplained());
    let slack = 0.5 * terms.sum::<f64>();
    // A bend inside a range can gain all the slack by crowding the few inducing points into a part
    // of it, and then spoils a fit that has enough of them.
    let [new, old] = [trial, best].map(|own| {
        let bends = own.draft.hyper.warp.inputs.iter();
        bends
            .filter(|(_, bend)| bend.place == Place::Inside)
            .count()
    });
    let share = if new > old { 1.0 } else { SLACK_SHARE };
    score(trial, tools) > score(best, tools) + LEAST_GAIN + share * slack
}

pub(super) fn pays_clearly(trial: &Candidate, best: &Candidate, tools: &Tools) -> bool {
    score(trial, tools) > score(best, tools) + CLEAR_GAIN
}

/// Whether `trial`, which is the plainer, scores about as high as `best`.
pub(super) fn holds(trial: &Candidate, best: &Candidate, tools: &Tools) -> bool {
    trial.elbo > f64::MIN && !pays(best, trial, tools)
}

/// A row's target, and what two candidates predict for it from the other rows, in the data's own
/// unit.
struct Predictions {
    value: f64,
    by_trial: f64,
    by_best: f64,
}

/// Each row of `trial`, with its predictions.
fn predictions<'c>(
    trial: &'c Candidate,
    best: &'c Candidate,
    tools: &'c Tools,
) -> impl Iterator<Item = (&'c Row, Predictions)> + Clone {
    let [trial_map, best_map] = [trial, best].map(|own| own.draft.hyper.target_map());
    let pairs = trial.draft.rows().iter().zip(best.draft.rows());
    pairs.map(move |(new, old)| {
        let features = tools.setup.features;
        let predictions = Predictions {
            value: features.target(new.index),
            by_trial: features.limited(trial_map.restore(new.left_out().mean)),
            by_best: features.limited(best_map.restore(old.left_out().mean)),
        };
        (new, predictions)
    })
}

/// By how many standard errors `trial` predicts left-out rows better than `best`.
///
/// A density would favour whichever fits the easy rows more closely, and a squared error would be
/// decided by the glitches. This is the absolute error, in which a glitch costs both about the
/// same, with each row weighted by how far the two predictions differ.
fn advantage(trial: &Candidate, best: &Candidate, tools: &Tools) -> f64 {
    let scale = best.draft.hyper.warp.scale;
    let disagree = trial.draft.trusted().count() != best.draft.trusted().count();
    let rows = predictions(trial, best, tools);
    let rows = rows.filter(|(row, _)| row.is_trusted() || (disagree && row.is_glitch()));
    let gains = rows.map(|(_, at)| {
        let (new, old) = (at.by_trial, at.by_best);
        let between = clamp(at.value, new.min(old), new.max(old));
        ((between - old) / scale).squared() - ((between - new) / scale).squared()
    });
    Gains::from_iter(gains).lead(Scatter::AboutZero)
}

/// The left-out errors of `trial` and of `best`, on the rows that `trial` trusts.
fn errors(trial: &Candidate, best: &Candidate, tools: &Tools) -> [f64; 2] {
    let trusted = predictions(trial, best, tools).filter(|(row, _)| row.is_trusted());
    [
        root_mean_square(trusted.clone().map(|(_, at)| at.value - at.by_trial)),
        root_mean_square(trusted.map(|(_, at)| at.value - at.by_best)),
    ]
}

/// A bend can gain density by mimicking noise that varies, and spoil the median.
pub(super) fn predicts_worse(trial: &Candidate, best: &Candidate, tools: &Tools) -> bool {
    let [new, old] = errors(trial, best, tools);
    new > WORSE_ERROR * old && advantage(trial, best, tools) < -CLEAR_ADVANTAGE
}

/// Few rows never show beyond chance that a bent target predicts worse, so it must predict better.
pub(super) fn earns_target_bend(trial: &Candidate, best: &Candidate, tools: &Tools) -> bool {
    let [new, old] = errors(trial, best, tools);
    trial.draft.hyper.warp.target.is_none() || new < old
}

/// Whether `trial`, which trusts every row, should replace `best`.
///
/// The score cannot say, as it always gains by giving up the hard rows. But the more it loses for
/// each row, the likelier it is that two glitches happen to predict each other. And where glitches
/// lie together, `best` looks too good, having kept just the rows that agree with it.
pub(super) fn justifies_trust(trial: &Candidate, best: &Candidate, tools: &mut Tools) -> bool {
    let loss = (score(best, tools) - score(trial, tools)) / trial.draft.len as f64;
    let allowance = togetherness(&best.draft, tools) / BEYOND_CHANCE;
    let proof = clamp(
        loss.max(0.0) - allowance,
        LEAST_TRUST_PROOF,
        MOST_TRUST_PROOF,
    );
    advantage(trial, best, tools) > proof
}

/// Whether `trial`, which has glitches again, should replace `best`, which trusts every row.
pub(super) fn justifies_glitches(trial: &Candidate, best: &Candidate, tools: &mut Tools) -> bool {
    advantage(trial, best, tools) > CLEAR_ADVANTAGE && !justifies_trust(best, trial, tools)
}
