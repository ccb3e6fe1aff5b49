//! Where a climb starts from: the target's scale, the periods, the length scales and the noise.

use crate::flow::LOCATION;
use crate::inference::{Learn, Row, Site, Solver};
use crate::kernel::{Smoothness, period};
use crate::real::{exp, ln, sqrt};
use crate::statistics::{quantile, root_mean_square, sorted};
use crate::task::Task;
use crate::train::draft::Draft;
use crate::train::merit::shared_error;
use crate::train::policy::series::ROWS_PER_SHORTEST_LENGTH;
use crate::train::policy::{
    DETAIL_CORRELATION, DETAIL_GROWTH, EXACT_ROWS_PER_POINT, EXACT_SEARCH_ROWS, FIRST_NOISE,
    FIRST_SEARCH_POINTS, LEAN_SEARCH_POINTS, LEAST_TARGET_SCALE, MOST_SEARCH_POINTS,
    ROUGH_SHORTENING, SEARCH_BLOCK_ROWS, SHORTENINGS,
};
use crate::train::tools::Tools;

pub(super) fn from_rows(draft: &mut Draft, tools: &mut Tools, rows: &[Row]) {
    draft.len = rows.len();
    draft.rows_per_stair = 1.0;
    draft.step = tools.prepared.resolution;
    draft.rows_mut().copy_from_slice(rows);
    let hyper = &mut draft.hyper;
    hyper.reset(tools.setup, tools.prepared.plain_likelihood(0.0));
    tools
        .setup
        .structure
        .reset(hyper.parts_mut().kernel, |_| 1.0);
    if tools.prepared.is_chain {
        hyper.solver = Solver::Chain(Smoothness::Smooth);
    }
    let is_exact = rows.len() <= EXACT_SEARCH_ROWS && tools.plan.may_be_full(rows.len());
    let count = tools.plan.search_points(rows.len(), FIRST_SEARCH_POINTS);
    if tools.plan.has_labels {
        draft.arrange_blocks(tools, SEARCH_BLOCK_ROWS);
    } else {
        let is_exact = is_exact || tools.prepared.is_long_series;
        draft.choose_inducing(tools, (!is_exact).then_some(count));
    }
    if tools.setup.task() == Task::Classification {
        for row in draft.rows_mut() {
            row.site = Site::at_even_odds(tools.setup.features.observation(row.index));
        }
    }
}

/// Centres and scales the target by the trusted rows. A bend centres and scales by itself.
pub(super) fn standardise(draft: &mut Draft, tools: &mut Tools) {
    if tools.setup.task() == Task::Classification || draft.hyper.warp.target.is_some() {
        return;
    }
    let values = draft
        .trusted()
        .map(|row| tools.setup.features.target(row.index));
    let centre = quantile(sorted(values.clone(), tools.scratch), 0.5);
    let spread = root_mean_square(values.map(|value| value - centre));
    let spreads = [spread.max(tools.prepared.resolution), centre.abs()];
    let scale = spreads
        .into_iter()
        .find(|&spread| spread > LEAST_TARGET_SCALE);
    change_target(draft, tools, |draft| {
        draft.hyper.warp.centre = centre;
        draft.hyper.warp.scale = scale.unwrap_or(1.0);
    });
}

/// Changes the target's map, and with it the variances, so that they mean about what they did.
pub(super) fn change_target(draft: &mut Draft, tools: &Tools, change: impl FnOnce(&mut Draft)) {
    let log_slope_and_spread = |draft: &mut Draft| {
        let (hyper, rows) = draft.split();
        let log_jacobian = tools.setup.set_observations(hyper, rows);
        let spread = root_mean_square(draft.trusted().map(|row| row.target()));
        let count = draft.readings().count().max(1);
        (log_jacobian / count as f64, spread.max(1e-300))
    };
    let (old_log_slope, old_spread) = log_slope_and_spread(draft);
    change(draft);
    let (new_log_slope, new_spread) = log_slope_and_spread(draft);
    let hyper = &mut draft.hyper;
    let (_, log_slope) = hyper.target_map().apply(hyper.warp.centre);
    let step = draft.step * sqrt(draft.rows_per_stair) * exp(log_slope);
    hyper.model.likelihood = tools.prepared.plain_likelihood(step);
    let parts = hyper.parts_mut();
    parts.likelihood[LOCATION] += 2.0 * (new_log_slope - old_log_slope);
    for log_variance in &mut parts.kernel[..tools.setup.structure.learned_terms()] {
        *log_variance += 2.0 * ln(new_spread / old_spread);
    }
}

fn find_periods(draft: &mut Draft, tools: &mut Tools) {
    let (setup, (hyper, rows)) = (tools.setup, draft.split());
    for (index, feature) in setup.features.list().iter().enumerate() {
        let trusted = rows.iter().filter(|row| row.is_trusted());
        let points = trusted.map(|row| (setup.features.value(row.index, index), row.target()));
        let given = |factor: usize| {
            let (_, atom) = &tools.plan.expression.0[factor];
            atom.period.map(|period| period * feature.rate)
        };
        period::find(
            setup.structure,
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
pub(super) fn stiffen(draft: &mut Draft, tools: &mut Tools) -> bool {
    let (hyper, rows) = draft.split();
    let parts = hyper.parts_mut();
    tools.setup.structure.reset(parts.kernel, |_| 1.0);
    parts.likelihood[LOCATION] = ln(FIRST_NOISE);
    let elbo = (tools.inference).evaluate_warped(tools.setup, hyper, rows, Learn::Nothing);
    elbo.is_ok()
}

/// Tries equal length scales of several sizes, and keeps the best.
pub(super) fn scan(draft: &mut Draft, tools: &mut Tools) {
    standardise(draft, tools);
    find_periods(draft, tools);
    let structure = tools.setup.structure;
    let set = |draft: &mut Draft, shortening: f64| {
        let parts = draft.hyper.parts_mut();
        structure.reset(parts.kernel, |_| shortening);
        parts.likelihood[LOCATION] = ln(FIRST_NOISE);
    };
    let (mut best_shortening, mut best_elbo) = (1.0, f64::MIN);
    // A chain can follow wiggles down to the spacing of all the rows.
    let shortest = draft.hyper.chain().map_or(1.0, |_| {
        ROWS_PER_SHORTEST_LENGTH / tools.prepared.rows as f64
    });
    let shorter = |&last: &f64| Some(ROUGH_SHORTENING * last);
    let further = core::iter::successors(SHORTENINGS.last().and_then(shorter), shorter);
    for shortening in SHORTENINGS
        .into_iter()
        .chain(further.take_while(|&own| own > shortest))
    {
        set(draft, shortening);
        let (hyper, rows) = draft.split();
        match tools
            .inference
            .evaluate_warped(tools.setup, hyper, rows, Learn::Nothing)
        {
            Ok(elbo) if elbo > best_elbo => (best_shortening, best_elbo) = (shortening, elbo),
            _ => {}
        }
    }
    set(draft, best_shortening);
    draft.choose_inducing(tools, draft.hyper.inducing);
}

/// Where nearest rows err together, the inducing points are too few to follow the function, and it
/// gets more. Returns whether it did.
pub(super) fn add_detail(draft: &mut Draft, tools: &mut Tools) -> bool {
    let most = match tools.plan.tries_network(tools.prepared.rows) {
        true => LEAN_SEARCH_POINTS,
        false => MOST_SEARCH_POINTS,
    };
    let (rows, most) = (draft.rows(), tools.plan.search_points(draft.len, most));
    let count = draft.hyper.inducing.unwrap_or(most);
    if count >= most || shared_error(&draft.hyper, rows, tools) <= DETAIL_CORRELATION {
        return false;
    }
    let (next, rows) = (most.min(DETAIL_GROWTH * count), draft.len);
    let are_few = rows <= most.min(EXACT_ROWS_PER_POINT * next) && tools.plan.may_be_full(rows);
    let is_exact = are_few || tools.prepared.is_chain;
    draft.choose_inducing(tools, (!is_exact).then_some(next));
    draft.hyper.inducing != Some(count)
}
