//! A target with few different values is either rounded, or set to round values while the input is
//! read. Rounding leaves errors of `step / √12` around a smooth fit, and set points leave none.

use super::ranks::distinct;
use crate::arena::Arena;
use crate::real::{Float, sqrt};
use crate::statistics::{Moments, correlation, mean};
use crate::task::Task;
use crate::train::draft::Draft;
use crate::train::policy::{
    CONSECUTIVE_STEPS, FEWEST_EVEN_SET_POINTS, FEWEST_LEVELS, LEAST_ROUNDING_MISFIT,
    MOST_ROWS_PER_STAIR, ROUNDING_MISFIT, SET_POINT_MISFIT, SET_POINT_SCATTER,
};
use crate::train::tools::Tools;
use crate::warp::Features;

/// The rows, grouped by their targets. Each mean is over the levels, so a plateau counts once.
struct Levels {
    /// The feature that goes most closely with the target.
    leading: usize,
    count: usize,
    /// How many levels hold different values of the leading feature.
    varied: usize,
    /// Whether each level is one step above the last.
    are_consecutive: bool,
    /// How the fit varies within a varied level, as a share of the variance of rounding.
    scatter: f64,
    /// The squared residual, as a share of the variance of rounding. The two outer levels do not
    /// count, as the rows reach only partly into them.
    misfit: f64,
}

#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
struct Entry {
    target: f64,
    input: f64,
    /// In deviations of the rounding.
    residual: f64,
}

fn leading_feature(draft: &Draft, features: &Features) -> Option<usize> {
    let closeness = |feature: usize| {
        let pairs = draft
            .trusted()
            .map(|row| (features.value(row.index, feature), row.target()));
        correlation(pairs).abs()
    };
    let scored = (0..features.list().len()).map(|feature| (closeness(feature), feature));
    scored
        .max_by(|(a, _), (b, _)| a.total_cmp(b))
        .map(|(_, feature)| feature)
}

impl Levels {
    /// `None` unless the target may be rounded.
    fn of(draft: &Draft, tools: &mut Tools) -> Option<Self> {
        if draft.step == 0.0 || tools.setup.task() == Task::Classification || tools.plan.is_residual
        {
            return None;
        }
        let (features, map) = (tools.setup.features, draft.hyper.target_map());
        let (leading, step) = (leading_feature(draft, features)?, tools.prepared.resolution);
        let entries: &mut [Entry] = Arena::new(tools.scratch).lines(draft.readings().count());
        for (entry, row) in entries.iter_mut().zip(draft.readings()) {
            let target = features.target(row.index);
            *entry = Entry {
                target,
                input: features.value(row.index, leading),
                residual: (target - map.restore(row.marginal.mean)) * sqrt(12.0) / draft.step,
            };
        }
        entries.sort_unstable_by(|a, b| a.target.total_cmp(&b.target));
        let levels = entries.chunk_by(|a, b| a.target == b.target);
        let varied =
            (levels.clone()).filter(|level| level.iter().any(|own| own.input != level[0].input));
        let scatter = |level: &[Entry]| {
            let mut residuals = Moments::default();
            level.iter().for_each(|own| residuals.add(own.residual));
            residuals.variance() * level.len() as f64 / (level.len() - 1) as f64
        };
        let misfit = |level: &[Entry]| mean(level.iter().map(|own| own.residual.squared()));
        let mut rises = entries
            .windows(2)
            .map(|pair| pair[1].target - pair[0].target);
        let count = levels.clone().count();
        (count >= FEWEST_LEVELS).then(|| Self {
            leading,
            count,
            varied: varied.clone().count(),
            are_consecutive: rises.all(|rise| rise < CONSECUTIVE_STEPS * step),
            scatter: mean(varied.map(scatter)),
            misfit: mean(levels.take(count - 1).skip(1).map(misfit)),
        })
    }
}

/// If the target's values are set points, lowers the least noise. Returns whether they are.
pub(super) fn take_as_set_points(draft: &mut Draft, tools: &mut Tools) -> bool {
    let Some(levels) = Levels::of(draft, tools) else {
        return false;
    };
    // An input that is read takes more values than the set points. On a grid it takes fewer.
    let is_read = distinct(levels.leading, draft, tools).len() >= levels.count + levels.varied;
    let is_even = levels.are_consecutive && levels.count >= FEWEST_EVEN_SET_POINTS;
    let is_set = is_read
        && (2 * levels.varied >= levels.count || is_even)
        && levels.scatter < SET_POINT_SCATTER
        && levels.misfit < SET_POINT_MISFIT;
    if is_set {
        // The input's scatter is then the noise. With less, the fit would be flat at each set point.
        draft.step *= sqrt(levels.scatter);
    }
    is_set
}

/// Whether a smooth fit leaves about what rounding would.
pub(super) fn explains_residuals(draft: &Draft, tools: &mut Tools) -> bool {
    let usual = LEAST_ROUNDING_MISFIT..ROUNDING_MISFIT;
    Levels::of(draft, tools).is_some_and(|levels| usual.contains(&levels.misfit))
}

/// Without other noise, the rows on one stair err together, and so say no more than one would.
/// Raises the least noise to match. Returns whether it did.
pub(super) fn smooth_stairs(draft: &mut Draft, tools: &mut Tools) -> bool {
    let levels = Levels::of(draft, tools).filter(|levels| levels.misfit < ROUNDING_MISFIT);
    let Some(levels) = levels else {
        return false;
    };
    draft.rows_per_stair = MOST_ROWS_PER_STAIR.min(draft.len as f64 / levels.count as f64);
    true
}
