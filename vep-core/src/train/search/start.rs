//! Where a climb starts from: the target's scale, the periods, the length scales and the noise.

use crate::arena::Arena;
use crate::flow::LOCATION;
use crate::inference::{Learn, Neighbours, Row, Site};
use crate::kernel::period;
use crate::real::{clamp, exp, ln, sqrt};
use crate::statistics::{mean, quantile, root_mean_square, sorted};
use crate::train::estimate::{Estimate, Tools};
use crate::train::policy::{
    DETAIL_CLIP, DETAIL_CORRELATION, DETAIL_GROWTH, DETAIL_ROWS, EXACT_ROWS_PER_POINT,
    EXACT_SEARCH_ROWS, FIRST_NOISE, FIRST_SEARCH_POINTS, LEAST_RESIDUAL_SHARE, MOST_SEARCH_POINTS,
    SHORTENINGS,
};

pub(super) fn from_rows(estimate: &mut Estimate, tools: &mut Tools, rows: &[Row]) {
    estimate.len = rows.len();
    estimate.rows_per_stair = 1.0;
    estimate.step = tools.prepared.resolution;
    estimate.rows_mut().copy_from_slice(rows);
    let hyper = &mut estimate.hyper;
    hyper.reset(tools.task, tools.prepared.plain_observation(0.0));
    tools
        .task
        .structure
        .reset(hyper.parts_mut().kernel, |_| 1.0);
    let is_exact = rows.len() <= EXACT_SEARCH_ROWS && tools.plan.may_be_full(rows.len());
    let count = tools.plan.search_points(rows.len(), FIRST_SEARCH_POINTS);
    estimate.choose_inducing(tools, (!is_exact).then_some(count));
    if tools.prepared.classifies {
        for row in estimate.rows_mut() {
            // The logistic likelihood's curvature and slope at even odds.
            let shift = 0.5 * tools.task.features.target(row.index);
            row.site = Site {
                precision: 0.25,
                shift,
            };
        }
    }
}

/// Centres and scales the target by the trusted rows. A bend does that by itself.
pub(super) fn standardise(estimate: &mut Estimate, tools: &mut Tools) {
    if tools.prepared.classifies || estimate.hyper.warp.target.is_some() {
        return;
    }
    let values = estimate
        .trusted()
        .map(|row| tools.task.features.target(row.index));
    let centre = quantile(sorted(values.clone(), tools.scratch), 0.5);
    let spread = root_mean_square(values.map(|value| value - centre));
    let spreads = [spread.max(tools.prepared.resolution), centre.abs()];
    let scale = spreads.into_iter().find(|&spread| spread > 1e-290);
    change_target(estimate, tools, |estimate| {
        estimate.hyper.warp.centre = centre;
        estimate.hyper.warp.scale = scale.unwrap_or(1.0);
    });
}

/// Changes the target's map, and with it the variances, so that they mean about what they did.
pub(super) fn change_target(
    estimate: &mut Estimate,
    tools: &Tools,
    change: impl FnOnce(&mut Estimate),
) {
    let log_slope_and_spread = |estimate: &mut Estimate| {
        let (hyper, rows) = estimate.split();
        let log_jacobian = tools.task.set_targets(hyper, rows);
        let spread = root_mean_square(estimate.trusted().map(|row| row.target));
        let count = estimate.trusted().count().max(1);
        (log_jacobian / count as f64, spread.max(1e-300))
    };
    let before = log_slope_and_spread(estimate);
    change(estimate);
    let after = log_slope_and_spread(estimate);
    let hyper = &mut estimate.hyper;
    let map = hyper.target_map();
    let step = estimate.step * sqrt(estimate.rows_per_stair) * exp(map.apply(hyper.warp.centre).1);
    hyper.model.observation = tools.prepared.plain_observation(step);
    let parts = hyper.parts_mut();
    parts.likelihood[LOCATION] += 2.0 * (after.0 - before.0);
    for log_variance in &mut parts.kernel[..tools.task.structure.learned_terms()] {
        *log_variance += 2.0 * ln(after.1 / before.1);
    }
}

fn find_periods(estimate: &mut Estimate, tools: &mut Tools) {
    let (task, (hyper, rows)) = (tools.task, estimate.split());
    for (index, feature) in task.features.list().iter().enumerate() {
        let trusted = rows.iter().filter(|row| row.is_trusted());
        let points = trusted.map(|row| (task.features.value(row.index, index), row.target));
        let given = |factor: usize| {
            tools.plan.expression.0[factor]
                .1
                .period
                .map(|period| period * feature.rate)
        };
        period::find(
            task.structure,
            index,
            given,
            points,
            hyper.parts_mut().kernel,
            tools.scratch,
        );
    }
}

/// Fits with long length scales and much noise, so that no narrow feature is followed. Returns
/// whether it could.
pub(super) fn stiffen(estimate: &mut Estimate, tools: &mut Tools) -> bool {
    let (hyper, rows) = estimate.split();
    let parts = hyper.parts_mut();
    tools.task.structure.reset(parts.kernel, |_| 1.0);
    parts.likelihood[LOCATION] = ln(FIRST_NOISE);
    let elbo = (tools.inference).evaluate_warped(tools.task, hyper, rows, Learn::Nothing);
    elbo.is_ok()
}

/// Tries equal length scales of several sizes, and keeps the best.
pub(super) fn scan(estimate: &mut Estimate, tools: &mut Tools) {
    standardise(estimate, tools);
    find_periods(estimate, tools);
    let structure = tools.task.structure;
    let set = |estimate: &mut Estimate, shortening: f64| {
        let parts = estimate.hyper.parts_mut();
        structure.reset(parts.kernel, |_| shortening);
        parts.likelihood[LOCATION] = ln(FIRST_NOISE);
    };
    let mut best = (1.0, f64::MIN);
    for shortening in SHORTENINGS {
        set(estimate, shortening);
        let (hyper, rows) = estimate.split();
        match tools
            .inference
            .evaluate_warped(tools.task, hyper, rows, Learn::Nothing)
        {
            Ok(elbo) if elbo > best.1 => best = (shortening, elbo),
            _ => {}
        }
    }
    set(estimate, best.0);
    estimate.choose_inducing(tools, estimate.hyper.inducing);
}

/// Noise is independent between rows. So where nearest rows err together, the inducing points are
/// too few to follow the function, and it gets more. Returns whether it did.
pub(super) fn add_detail(estimate: &mut Estimate, tools: &mut Tools) -> bool {
    let (rows, most) = (
        estimate.rows(),
        tools.plan.search_points(estimate.len, MOST_SEARCH_POINTS),
    );
    let count = estimate.hyper.inducing.unwrap_or(most);
    if count >= most || tools.prepared.classifies {
        return false;
    }
    let mut near = Neighbours::new(
        &mut Arena::new(tools.scratch),
        tools.task,
        &estimate.hyper,
        rows,
    );
    let deviation = sqrt(estimate.hyper.typical_noise());
    let size = |row: usize| {
        clamp(
            (rows[row].target - rows[row].marginal.mean) / deviation,
            -DETAIL_CLIP,
            DETAIL_CLIP,
        )
    };
    let sample = (0..rows.len())
        .filter(|&row| rows[row].is_trusted())
        .take(DETAIL_ROWS);
    let usual = mean(sample.clone().map(|row| size(row) * size(row))).max(LEAST_RESIDUAL_SHARE);
    let agreement = mean(sample.map(|row| {
        let nearest = near.nearest::<1>(row, |other| rows[other].is_trusted());
        size(row) * nearest.first().map_or(0.0, |&other| size(other))
    }));
    if agreement <= DETAIL_CORRELATION * usual {
        return false;
    }
    let (next, rows) = (most.min(DETAIL_GROWTH * count), estimate.len);
    let is_exact = rows <= most.min(EXACT_ROWS_PER_POINT * next) && tools.plan.may_be_full(rows);
    estimate.choose_inducing(tools, (!is_exact).then_some(next));
    estimate.hyper.inducing != Some(count)
}
