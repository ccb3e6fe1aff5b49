//! From the search to the main run: all rows join, and the noise gets its tails.

use super::draft::Draft;
use super::markers::Markers;
use super::policy::{
    ABSURD_GAP, FEW_ROWS_SPREAD, FITTING_SPREAD, GROSS_DEVIATIONS, LEAST_LADDER_SPAN,
    STARTING_SPREAD,
};
use super::tools::Tools;
use crate::flow::{LOCATION, LOG_SPREAD, SHAPE};
use crate::inference::Standing;
use crate::likelihood::{Family, FlowLaw, Ladder, Likelihood, NOISE_PARAMETERS, NoiseLaw};
use crate::optimise::{Bounds, hold};
use crate::options::{Mixing, ModelKind};
use crate::real::{exp, ln, sqrt};
use crate::statistics::{quantile, sorted};

/// Starts `draft`, which holds all the rows, from what the search `found`. Returns the markers.
pub(super) fn take_all_rows(draft: &mut Draft, found: &Draft, tools: &Tools) -> Markers {
    let setup = tools.setup;
    let markers = tools.prepared.markers.still_held(setup, found.rows());
    draft.copy_from(found);
    draft.len = tools.prepared.rows;
    let (hyper, rows) = draft.split();
    for row in rows
        .iter_mut()
        .filter(|row| row.standing == Standing::MARKER)
    {
        if !markers.contains(setup.features.target(row.index)) {
            row.standing = Standing::TRUSTED;
        }
    }
    setup.set_observations(hyper, rows);
    let is_elliptical = tools.plan.options.model == ModelKind::EpEp;
    hyper.model.process = tools.plan.process().filter(|_| is_elliptical);
    markers
}

/// Replaces Gaussian noise with the law that was asked for, with the share of glitches that the
/// first `judged` rows have. From here on the new law weighs the glitches.
pub(super) fn let_out(draft: &mut Draft, judged: usize, tools: &mut Tools) {
    let (options, (hyper, rows)) = (&tools.plan.options, draft.split());
    if !tools.prepared.is_robust || !hyper.model.likelihood.is_gaussian() {
        return;
    }
    let trusted = rows[..judged].iter().filter(|row| row.is_reading());
    let latent = trusted.map(|row| row.left_out().in_own_unit().0.variance);
    let latent = sorted(latent, tools.scratch);
    let deviation = sqrt(hyper.typical_noise() + quantile(latent, 0.5));
    let lowest = GROSS_DEVIATIONS * deviation;
    let sizes = rows.iter().map(|row| row.target().abs());
    let highest = sizes.fold(ABSURD_GAP.max(LEAST_LADDER_SPAN * lowest), f64::max);
    let family = match options.mixing {
        Mixing::StudentT => Family::StudentT,
        Mixing::Flow => Family::Flow(FlowLaw {
            spline: options.spline,
            map: options.output_map,
        }),
    };
    let law = NoiseLaw {
        family,
        floor: hyper.model.likelihood.floor(),
        ladder: Some(Ladder { lowest, highest }),
    };
    let glitches = rows[..judged].iter().filter(|row| !row.is_trusted());
    let residuals = glitches.map(|row| row.guess().in_own_unit().0.offset());
    let variance = exp(hyper.parts().likelihood[LOCATION]);
    let spread = match tools.plan.has_few_rows {
        true => FEW_ROWS_SPREAD,
        false => STARTING_SPREAD,
    };
    let parameters = law.start(variance, spread, residuals, judged);
    hyper.model.likelihood = Likelihood::Noise(law);
    hyper.parts_mut().likelihood[..NOISE_PARAMETERS].copy_from_slice(&parameters);
    rows.iter_mut().for_each(|row| row.judge(false));
}

/// Holds the share of glitches as the search left it, and the tails moderate. With free tails the
/// ELBO gains by calling the hard rows outliers, and fitting the rest more closely.
pub(super) fn restrain(parameters: &[f64], bounds: &mut [Bounds]) {
    hold(&parameters[SHAPE..NOISE_PARAMETERS], &mut bounds[SHAPE..]);
    let [_, most] = &mut bounds[LOG_SPREAD];
    *most = most.min(ln(FITTING_SPREAD));
}
