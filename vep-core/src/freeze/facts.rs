//! What a model says about its own fit, measured on the model as written.

use super::Fitted;
use crate::arena::Arena;
use crate::error::Result;
use crate::inference::Standing;
use crate::kernel::Coordinate;
use crate::likelihood::{Family, Likelihood, Nodes, NoiseLaw};
use crate::mixture::Mixture;
use crate::model::Model;
use crate::model::layout::fact;
use crate::options::ModelKind;
use crate::predict::{self, OUTLIER_WEIGHT, Predictor};
use crate::real::{Float, exp, sqrt};

/// Operations to spend on each measurement.
const BUDGET: usize = 400_000_000;
const NORMAL_QUARTILE: f64 = 0.674_489_75;
/// Tails lighter than Student's t with this many degrees of freedom count as Gaussian.
const GAUSSIAN_DOF: f64 = 30.0;
/// The 99% quantile of Student's t with 2.5 degrees of freedom, over its upper quartile.
const HEAVY_RATIO: f64 = 6.8;

pub(crate) fn count(inputs: usize, periods: usize) -> usize {
    fact::COUNT + fact::PER_INPUT * inputs + 2 * periods
}

/// The distances that the core of a noise law exceeds with probability 25% and 1%.
fn quartile_and_tail(nodes: &Nodes) -> (f64, f64) {
    let share: f64 = nodes.weights[..nodes.core].iter().sum();
    let (weights, inverse_deviations) = (
        nodes.weights.map(|weight| weight / share),
        nodes.variances.map(|variance| 1.0 / sqrt(variance)),
    );
    let mixture = Mixture {
        weights: &weights[..nodes.core],
        inverse_deviations: &inverse_deviations[..nodes.core],
    };
    let typical = sqrt(nodes.variances[nodes.core / 2]);
    (
        mixture.distance_for_tail(0.25, typical),
        mixture.distance_for_tail(0.01, typical),
    )
}

/// The degrees of freedom at which Student's t has this `ratio` of tail to quartile; 0 for a
/// Gaussian.
pub(crate) fn matching_dof(ratio: f64) -> f64 {
    let student = NoiseLaw::plain(Family::StudentT, 0.0);
    let (mut heavy, mut light) = (0.4, 2.0 * GAUSSIAN_DOF);
    for _ in 0..12 {
        let dof = sqrt(heavy * light);
        let parameters = student.start(1.0, sqrt(2.0 / dof), core::iter::empty(), 0);
        let (quartile, tail) = quartile_and_tail(&student.nodes(&parameters));
        if tail / quartile > ratio {
            heavy = dof
        } else {
            light = dof
        }
    }
    if light < GAUSSIAN_DOF { light } else { 0.0 }
}

impl Fitted<'_> {
    /// Each periodic column and its period.
    pub(super) fn periods(&self) -> impl Iterator<Item = [f64; 2]> {
        let coordinates =
            (0..self.setup.structure.coordinates.len()).map(|c| self.raw_coordinate(c));
        let cosines = coordinates.filter(|(coordinate, _)| coordinate.form == Coordinate::COSINE);
        cosines.map(|(coordinate, [_, rate, _])| {
            [
                coordinate.source.into(),
                (1.0 / rate.abs()).at_most(f64::MAX),
            ]
        })
    }

    /// Returns the facts of the output just written, and how many left-out rows were weighed.
    pub(super) fn measure_facts<'s>(
        &mut self,
        model: &Model,
        scratch: &'s mut [f64],
    ) -> Result<(&'s [f64], usize)> {
        let (output, inputs) = (self.setup.features.written_place(), model.input_count());
        let (stored, mut arena) = (model.stored(output)?, Arena::new(scratch));
        let facts = arena.take(count(inputs, self.periods().count()));
        let changed = arena.take(inputs);
        let scratch = arena.take(predict::scratch_len(stored.header, stored.form, inputs));
        let predictor = &mut match stored.has_parts() {
            true => model.scorer(output, scratch)?,
            false => model.predictor(output, scratch)?,
        };
        facts.fill(0.0);
        self.state_facts(facts);

        let inducing = stored.header.padded_inducing();
        let cost = inducing * (stored.coordinates.len() + 10) + self.form.operations();
        let affordable = (BUDGET / (cost + inducing * inducing / 2)).clamp(1000, 10_000);
        let weighed = self.left_out.len().min(affordable);
        facts[fact::OUTLIER_SHARE] = self.mark_outliers(predictor, weighed);

        let per_input = &mut facts[fact::COUNT..].as_chunks_mut().0[..inputs];
        for (column, [used, _, low, high]) in per_input.iter_mut().enumerate() {
            let mut coordinates = stored.coordinates.iter().chain(stored.noise_coordinates);
            *used = coordinates.any(|own| own.source as usize == column).into();
            (*low, *high) = self.setup.features.range(column);
        }
        let swapped = self.rows.len().min((BUDGET / cost / inputs).clamp(8, 256));
        let rows = (self.rows[..swapped].iter()).map(|row| self.setup.features.inputs(row.index));
        measure_importance((predictor, self.hyper.warp.scale), rows, changed, per_input);
        Ok((facts, weighed))
    }

    fn state_facts(&self, facts: &mut [f64]) {
        facts[fact::ROWS] = (self.rows.len() + self.outcome.copied_rows) as f64;
        facts[fact::STEPS] = self.outcome.steps as f64;
        facts[fact::CONVERGED] = self.outcome.converged.into();
        facts[fact::AUTOMATIC] = (self.options.model == ModelKind::Auto).into();
        facts[fact::PRIOR] = self
            .process
            .map_or(0, |process| process.prior as u32 + 1)
            .into();
        facts[fact::REPEATED_SHARE] = self.outcome.repeated_share;
        if let Likelihood::Noise(law) = self.hyper.model.likelihood {
            let (deviation, dof) = describe_noise(law.nodes(self.hyper.parts().likelihood));
            let warp = &self.hyper.warp;
            let (_, log_slope) = self.hyper.target_map().apply(warp.centre);
            facts[fact::NOISE_SCALE] = (exp(-log_slope) * deviation).at_most(f64::MAX);
            if !law.is_gaussian() {
                facts[fact::MIXING] = f64::from(self.options.mixing as u32 + 1);
                facts[fact::TAIL_DOF] = dof;
            }
        }
        let first = count(self.setup.features.data.columns.len(), 0);
        for (out, period) in facts[first..]
            .as_chunks_mut()
            .0
            .iter_mut()
            .zip(self.periods())
        {
            *out = period;
        }
    }

    /// Marks the outliers among the first left-out rows, and returns their share. A row that the
    /// model cannot evaluate, such as one with a wild input, is passed over.
    fn mark_outliers(&mut self, predictor: &mut Predictor<f64>, rows: usize) -> f64 {
        if self.hyper.model.likelihood.elliptical_noise().is_none() {
            return 0.0;
        }
        let (features, rows) = (self.setup.features, &mut self.left_out[..rows]);
        for row in rows
            .iter_mut()
            .filter(|row| row.standing == Standing::TRUSTED)
        {
            let own = features.data.uncertainties.get(row.index as usize).copied();
            let prediction = (predictor.set_uncertainty(own))
                .and_then(|()| predictor.predict(features.inputs(row.index)));
            let weight = prediction.and_then(|at| match features.data.weights.is_empty() {
                true => at.weight(features.given(row.index)),
                false => {
                    at.weight_with_factor(features.given(row.index), row.error.noise_factor.into())
                }
            });
            if weight.is_ok_and(|weight| weight < OUTLIER_WEIGHT) {
                row.standing = Standing::GLITCH;
            }
        }
        let outliers = rows.iter().filter(|row| row.standing != Standing::TRUSTED);
        outliers.count() as f64 / rows.len() as f64
    }
}

/// The deviation of a Gaussian with the noise's quartiles, and the [degrees of freedom](matching_dof)
/// of its tails.
pub(crate) fn describe_noise(mut nodes: Nodes) -> (f64, f64) {
    let (mut quartile, mut tail) = quartile_and_tail(&nodes);
    if tail > HEAVY_RATIO * quartile {
        // The lower glitch rungs then carry on the same tail.
        nodes.core = nodes.len;
        (quartile, tail) = quartile_and_tail(&nodes);
    }
    (quartile / NORMAL_QUARTILE, matching_dof(tail / quartile))
}

/// How much the median changes when one input is swapped between two neighbours among the `rows`.
/// `scale` is the target's, and `changed` has room for a row.
pub(crate) fn measure_importance<'r>(
    (predictor, scale): (&mut Predictor<f64>, f64),
    rows: impl Iterator<Item = &'r [f64]> + Clone,
    changed: &mut [f64],
    per_input: &mut [[f64; fact::PER_INPUT]],
) {
    for (own, other) in rows.clone().zip(rows.skip(1)) {
        let Ok(before) = predictor.median(own) else {
            continue;
        };
        changed.copy_from_slice(own);
        for column in (0..own.len()).filter(|&column| own[column] != other[column]) {
            changed[column] = other[column];
            let change = predictor
                .median(changed)
                .map_or(0.0, |after| (after - before).abs());
            let [_, importance, ..] = &mut per_input[column];
            *importance += (change / scale).at_most(1e300);
            changed[column] = own[column];
        }
    }
    let total: f64 = per_input.iter().map(|[_, importance, ..]| importance).sum();
    if total > 0.0 {
        per_input
            .iter_mut()
            .for_each(|[_, importance, ..]| *importance /= total);
    }
}
