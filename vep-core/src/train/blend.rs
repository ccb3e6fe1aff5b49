//! From a noise that adds to each row's own uncertainty, to one law with a factor for each row.

use super::draft::Draft;
use super::tools::Tools;
use crate::flow::LOCATION;
use crate::observation::Blend;
use crate::real::ln;
use crate::statistics::{mean, quantile, sorted};

/// Fixes the proportions of the rows' variances as the draft's Gaussian noise has them. No row's
/// variance changes.
pub(super) fn fix_proportions(draft: &mut Draft, tools: &mut Tools) {
    if !tools.plan.data.has_own_noise() {
        return;
    }
    let (hyper, rows) = draft.split();
    let shared = hyper.typical_noise();
    let variances = rows.iter().map(|row| row.observation.noise(shared));
    let typical = quantile(sorted(variances.clone(), tools.scratch), 0.5);
    hyper.blend = Some(Blend {
        shared,
        typical,
        finest_share: (1.0 / mean(variances.map(|own| typical / own))).min(1.0),
    });
    let floor = hyper.model.likelihood.floor();
    hyper.parts_mut().likelihood[LOCATION] = ln((typical - floor).max(f64::EPSILON * floor));
    tools.setup.set_observations(hyper, rows);
}
