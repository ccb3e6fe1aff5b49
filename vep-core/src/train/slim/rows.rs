//! Writing [the form](crate::form::rows) whose mean rests on every row.

use super::around::{agree, condition, leave_out};
use crate::dense::Matrix;
use crate::error::Result;
use crate::form::rows::{PADDING, Share, Sizes, nearest};
use crate::inference::Row;
use crate::optimise::climb;
use crate::real::{Float, clamp, exp};
use crate::statistics::{quantile, sorted};
use crate::train::draft::Draft;
use crate::train::policy::slim::{
    JITTER_FACTOR, JITTER_QUANTILE, LOG_ODDS_BOUNDS, REACH, REACH_BOUNDS, ROW_POINTS, SHARE_STEPS,
    USUAL_QUANTILE,
};
use crate::train::tools::Tools;

const SHARE_LEN: usize = Share::<f64>::LEN;

pub(super) fn sizes(points: usize, coordinates: usize) -> Sizes {
    Sizes {
        numbers: (SHARE_LEN + points.next_multiple_of(ROW_POINTS) * (coordinates + 1)) as u32,
        points: points as u32,
        measured: coordinates as u32,
    }
}

/// `points` has a column for each weight.
fn write_blocks(points: &Matrix, weights: &[f64], numbers: &mut [f64]) -> Sizes {
    let sizes = sizes(weights.len(), points.rows);
    let lines = numbers[SHARE_LEN..sizes.numbers as usize].chunks_exact_mut(ROW_POINTS);
    for (index, line) in lines.enumerate() {
        let (from, padding) = match index % (points.rows + 1) {
            c if c < points.rows => (points.row(c), PADDING),
            _ => (weights, 0.0),
        };
        let own = from[..weights.len()]
            .iter()
            .skip(index / (points.rows + 1) * ROW_POINTS);
        for (out, &value) in line.iter_mut().zip(own.chain(core::iter::repeat(&padding))) {
            *out = value;
        }
    }
    sizes
}

/// Gives the kernel its few points. The variance would dip to nothing at each of them, so they get a
/// jitter above what they leave unexplained at nearly any row.
fn choose_points(draft: &mut Draft, sample: &mut [Row], tools: &mut Tools) -> Result<()> {
    draft.choose_inducing(tools, Some(ROW_POINTS));
    // A block has as many points as the kernel, even if fewer rows differ.
    let found = draft.hyper.parts().inducing.len();
    draft.hyper.inducing = Some(ROW_POINTS);
    let inducing = draft.hyper.parts_mut().inducing;
    (found..inducing.len()).for_each(|place| inducing[place] = inducing[place - found]);
    draft.hyper.least_jitter = 0.0;
    draft.hyper.least_jitter = JITTER_FACTOR * condition(draft, sample, JITTER_QUANTILE, tools)?;
    condition(draft, sample, JITTER_QUANTILE, tools).map(drop)
}

/// A row's squared distance from the others, the few points' variance there, and the variance that is wanted.
type Case = [f64; 3];

/// The share under which the few points' variances come nearest to the wanted ones, in the divergence
/// between Gaussians. That charges more for too little than for too much.
fn fit_share(cases: &[Case], scratch: &mut [f64]) -> Share<f64> {
    let distances = sorted(cases.iter().map(|&[distance, ..]| distance), scratch);
    let [least, most] = REACH_BOUNDS;
    let reach = clamp(REACH * quantile(distances, USUAL_QUANTILE), least, most);
    let share = |logs: &[f64; 2]| Share {
        floor: exp(logs[0]),
        slope: exp(logs[1]) / reach,
        rise: 1.0 / reach,
    };
    let mut logs = [0.0; 2];
    climb(
        &mut logs,
        &[LOG_ODDS_BOUNDS; 2],
        SHARE_STEPS,
        |logs, slopes| {
            let share = share(logs);
            for &[distance, of_few, wanted] in cases {
                let [own, _] = share.at(distance);
                let by_odds = (wanted / (of_few * own) - 1.0) * (1.0 - own).squared() / own;
                slopes[0] += by_odds * share.floor;
                slopes[1] += by_odds * share.slope * distance.min(PADDING);
            }
        },
    );
    share(&logs)
}

pub(super) fn write(
    draft: &mut Draft,
    judged: usize,
    numbers: &mut [f64],
    sample: &mut [Row],
    tools: &mut Tools,
) -> Result<Sizes> {
    let has_every_row = draft.mean_points(tools.plan) == draft.len;
    let mut sizes = tools.inference.lend_mean(
        (tools.setup, &draft.hyper),
        (draft.len, tools.plan.iterates(draft.len)),
        |points, weights| write_blocks(points, weights, numbers),
    );
    // Hardly any row shares all its labels with another, so only the first label counts.
    if let Some(second) = tools
        .setup
        .structure
        .factors
        .get(2)
        .filter(|_| tools.plan.has_labels)
    {
        sizes.measured = second.start;
    }
    let (stored_share, blocks) = numbers[..sizes.numbers as usize].split_at_mut(SHARE_LEN);
    agree(draft, sample);
    leave_out(&mut draft.rows_mut()[..judged]);
    choose_points(draft, sample, tools)?;

    let (hyper, rows) = draft.split();
    let mut share = None;
    for (batch, rows) in rows[..judged].chunks_mut(sample.len()).enumerate() {
        let (first, copies) = (batch * sample.len(), &mut sample[..rows.len()]);
        copies.copy_from_slice(rows);
        let points = tools
            .inference
            .predict_and_embed(tools.setup, hyper, copies);
        let (cases, spare) = tools.scratch.split_at_mut(3 * rows.len());
        let cases: &mut [Case] = cases.as_chunks_mut().0;
        for (i, (case, row)) in cases.iter_mut().zip(&*rows).enumerate() {
            let own = has_every_row.then_some(first + i);
            *case = [
                distance_to_others(blocks, (points.row(i), sizes.measured), own),
                copies[i].marginal.variance,
                row.marginal.variance,
            ];
        }
        let share = *share.get_or_insert_with(|| fit_share(cases, spare));
        for (row, &[distance, of_few, _]) in rows.iter_mut().zip(&*cases) {
            let variance = of_few * share.at(distance)[0];
            (row.marginal.variance, row.marginal.reducible) = (variance, variance);
        }
        stored_share.copy_from_slice(&[share.floor, share.slope, share.rise]);
    }
    Ok(sizes)
}

/// The squared distance to the nearest of the mean's points, apart from the row's `own`.
fn distance_to_others(
    blocks: &mut [f64],
    (point, measured): (&[f64], u32),
    own: Option<usize>,
) -> f64 {
    let place = own.map(|own| own / ROW_POINTS * (point.len() + 1) * ROW_POINTS + own % ROW_POINTS);
    let hidden = place.map(|place| (place, core::mem::replace(&mut blocks[place], PADDING)));
    let (distance, _) = nearest(blocks, ROW_POINTS, point, measured);
    hidden.inspect(|&(place, value)| blocks[place] = value);
    distance
}
