//! Once the function is fitted: learning the noise from the errors on left-out rows.

use super::calibrate::{calibrate, leave_out};
use super::draft::Draft;
use super::noise_network::{Baseline, NoiseNetwork};
use super::plan::Plan;
use super::policy::{
    CALIBRATION_ROWS, FEW_ROWS_LATENT_SCALE, FINEST, FLOOR_LOWERING, ROUNDING_NOISE_SHARE,
    WHOLE_BATCH_ROWS, WORSE_ERROR,
};
use super::tails;
use super::tools::Tools;
use crate::arena::Arena;
use crate::error::Result;
use crate::flow::LOCATION;
use crate::freeze::StoredNoiseNetwork;
use crate::inference::{Learn, LeftOut, Row, Site};
use crate::likelihood::Likelihood;
use crate::options::ModelKind;
use crate::real::{Float, ln};

pub(super) struct NoiseFit<'a> {
    storage: &'a mut [LeftOut],
    len: usize,
    network: NoiseNetwork<'a>,
    /// The sites from before the rows were weighed by the network; empty if they never are.
    earlier_sites: &'a mut [Site],
    may_reweigh: bool,
    /// The noise variance that a trusted row had while the function was fitted.
    pub trusted_variance: f64,
    pub latent_scale: f64,
}

impl<'a> NoiseFit<'a> {
    pub fn new(arena: &mut Arena<'a, f64>, plan: &Plan, rows: usize) -> Self {
        let reweighs = plan.options.model == ModelKind::HetEp && !plan.data.is_monotone();
        Self {
            storage: arena.lines(rows.min(CALIBRATION_ROWS)),
            len: 0,
            network: NoiseNetwork::new(arena, plan),
            earlier_sites: arena.lines(usize::from(reweighs) * rows.min(WHOLE_BATCH_ROWS)),
            may_reweigh: false,
            trusted_variance: 0.0,
            latent_scale: 1.0,
        }
    }

    /// The first `rows` rows have their marginals. A draft that `is_slim` has no posterior to find again.
    pub fn begin(&mut self, draft: &mut Draft, rows: usize, is_slim: bool, tools: &mut Tools) {
        self.len = rows.min(self.storage.len());
        self.may_reweigh = rows == draft.len
            && !is_slim
            && rows <= self.earlier_sites.len()
            && !tools.plan.uses_minibatches(rows);
        self.trusted_variance = draft.hyper.typical_noise();
        lower_raised_floor(draft);
        tails::let_out(draft, rows, tools);
        if let Likelihood::Noise(law) = &mut draft.hyper.model.likelihood
            && !tools.plan.has_few_rows
            && !law.is_gaussian()
        {
            // The floor kept the function from chasing the rounding. Now it need only prevent a
            // spike. Many rows can show that a spike is real.
            let is_large = draft.len > WHOLE_BATCH_ROWS;
            law.floor = if is_large { FINEST } else { law.floor } / FLOOR_LOWERING;
        }
        self.learn(draft, tools);
    }

    fn learn(&mut self, draft: &mut Draft, tools: &Tools) {
        let rows = &mut self.storage[..self.len];
        leave_out(draft, tools, rows);
        let hyper = &mut draft.hyper;
        self.latent_scale = match tools.plan.has_few_rows {
            // Their noise was averaged, and a refit to so few errors would undo that.
            true => FEW_ROWS_LATENT_SCALE,
            false => calibrate(hyper, rows, tools),
        };
        let may_vary = tools.plan.options.model.may_vary_noise() && !tools.plan.has_few_rows;
        let baseline = match hyper.model.likelihood {
            Likelihood::Noise(law) if may_vary => {
                Some(Baseline::new(law, hyper.parts().likelihood))
            }
            _ => None,
        };
        self.network.begin(baseline, rows, tools);
    }

    pub fn fraction(&self) -> f64 {
        self.network.fraction()
    }

    /// Returns whether the noise is learned.
    pub fn step(&mut self, draft: &mut Draft, tools: &mut Tools) -> Result<bool> {
        if tools.hurry {
            return Ok(true);
        }
        if !self.network.step(&self.storage[..self.len], tools) {
            return Ok(false);
        }
        let starts_again = core::mem::take(&mut self.may_reweigh) && self.reweigh(draft, tools)?;
        if starts_again {
            self.learn(draft, tools);
        }
        Ok(!starts_again)
    }

    /// Where the noise varies, the function is known better among the quiet rows than a fit with
    /// one law can tell. So the posterior is found once more, with each row's own noise. Returns
    /// whether it is kept: not if the network took a hard part of the function for noise.
    fn reweigh(&mut self, draft: &mut Draft, tools: &mut Tools) -> Result<bool> {
        let law = draft.hyper.model.likelihood.elliptical_noise();
        let Some(ladder) = law.and_then(|law| law.ladder) else {
            return Ok(false);
        };
        let left_out = &self.storage[..self.len];
        let error = |rows: &[Row]| {
            let ordinary = rows
                .iter()
                .zip(left_out)
                .filter(|(_, own)| own.guess().in_own_unit().0.offset().abs() < ladder.lowest);
            ordinary
                .map(|(row, _)| row.left_out().residual().squared())
                .sum::<f64>()
        };
        let before = error(draft.rows());
        for (i, row) in draft.rows_mut().iter_mut().enumerate() {
            self.earlier_sites[i] = row.site;
            if row.observation.is_censored() {
                continue;
            }
            let precision =
                self.network
                    .precision(&left_out[i], tools.setup.features, tools.scratch);
            row.site = Site::gaussian(row.observation, precision);
        }
        let measured = draft.evaluate(tools, Learn::Nothing).is_ok();
        if measured && error(draft.rows()) < WORSE_ERROR * before {
            return Ok(true);
        }
        for (row, &site) in draft.rows_mut().iter_mut().zip(&*self.earlier_sites) {
            row.site = site;
        }
        draft.evaluate(tools, Learn::Nothing).map(|_| false)
    }

    /// The left-out rows, and the network if the model should keep it.
    pub fn result(&mut self) -> (&mut [LeftOut], Option<StoredNoiseNetwork<'_>>) {
        (&mut self.storage[..self.len], self.network.result())
    }
}

/// Takes back what was added to the least noise to keep the function off the stairs.
fn lower_raised_floor(draft: &mut Draft) {
    if draft.rows_per_stair > 1.0
        && let Likelihood::Noise(law) = &mut draft.hyper.model.likelihood
    {
        law.floor /= draft.rows_per_stair;
        let log_variance = ln(ROUNDING_NOISE_SHARE * law.floor);
        draft.hyper.parts_mut().likelihood[LOCATION] = log_variance;
    }
}
