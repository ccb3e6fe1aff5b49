//! What a model says about its own fit, measured on the model as written.

use super::fit::Fit;
use super::freeze::largest_header;
use super::plan::{Plan, Setup};
use crate::arena::Arena;
use crate::error::Result;
use crate::kernel::Coordinate;
use crate::likelihood::{Family, NOISE_PARAMETERS, Nodes, NoiseLaw};
use crate::mixture::Mixture;
use crate::model::Model;
use crate::model::layout::fact;
use crate::options::ModelKind;
use crate::predict::{self, OUTLIER_WEIGHT};
use crate::real::{Float, sqrt};

/// Operations to spend on each measurement.
const BUDGET: usize = 400_000_000;
const NORMAL_QUARTILE: f64 = 0.674_489_75;
/// Tails lighter than Student's t with this many degrees of freedom count as Gaussian.
const GAUSSIAN_DOF: f64 = 30.0;
/// The 99% quantile of Student's t with 2.5 degrees of freedom, over its upper quartile.
const HEAVY_RATIO: f64 = 6.8;

/// How a fit ended.
#[derive(Clone, Copy)]
pub(super) struct Outcome {
    pub setup: Setup,
    pub steps: u64,
    pub converged: bool,
    /// The noise variance that a trusted row had in training.
    pub trusted_variance: f64,
    /// The factor that calibration put on the latent variance.
    pub latent_scale: f64,
}

pub(super) fn count(inputs: usize, periods: usize) -> usize {
    fact::COUNT + fact::PER_INPUT * inputs + 2 * periods
}

pub(super) fn scratch_len(plan: &Plan) -> usize {
    let inputs = plan.data.columns.len();
    let headers = (0..plan.data.targets.len())
        .map(|target| largest_header(plan, plan.data.rows_with(target).count()));
    let predictor = headers
        .map(|header| predict::scratch_len(&header, inputs))
        .max()
        .unwrap_or(0);
    count(inputs, plan.coordinates) + inputs + predictor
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

/// The degrees of freedom at which Student's t has this ratio of those distances; 0 for a Gaussian.
fn matching_dof(ratio: f64) -> f64 {
    let student = NoiseLaw {
        family: Family::StudentT,
        floor: 0.0,
        highest_rung: None,
    };
    let (mut heavy, mut light) = (0.4, 2.0 * GAUSSIAN_DOF);
    for _ in 0..12 {
        let (dof, mut parameters) = (sqrt(heavy * light), [0.0; NOISE_PARAMETERS]);
        student.start(
            1.0,
            sqrt(2.0 / dof),
            core::iter::empty(),
            0,
            &mut parameters,
        );
        let (quartile, tail) = quartile_and_tail(&student.nodes(&parameters));
        if tail / quartile > ratio {
            heavy = dof
        } else {
            light = dof
        }
    }
    if light < GAUSSIAN_DOF { light } else { 0.0 }
}

impl Fit<'_> {
    /// Each periodic column and its period.
    pub fn periods(&self) -> impl Iterator<Item = [f64; 2]> {
        let coordinates =
            (0..self.hypothesis.structure().coordinates.len()).map(|c| self.raw_coordinate(c));
        let cosines = coordinates.filter(|(coordinate, _)| coordinate.form == Coordinate::COSINE);
        cosines.map(|(coordinate, [_, rate, _])| {
            [
                coordinate.source.into(),
                (1.0 / rate.abs()).at_most(f64::MAX),
            ]
        })
    }

    /// Measures the facts of the output just written. They are returned in the scratch.
    pub fn measure_facts(&mut self, model: &Model, outcome: &Outcome) -> Result<&[f64]> {
        let (inputs, scratch) = (model.input_count(), core::mem::take(&mut self.scratch));
        let len = count(inputs, self.periods().count());
        let (facts, rest) = scratch.split_at_mut(len);
        facts.fill(0.0);
        self.state_facts(outcome, facts);
        let measured = self.probe_model(model, facts, rest);
        self.scratch = scratch;
        measured.map(|()| &self.scratch[..len])
    }

    fn state_facts(&self, outcome: &Outcome, facts: &mut [f64]) {
        let options = &self.plan.options;
        facts[fact::ROWS] = self.count as f64;
        facts[fact::STEPS] = outcome.steps as f64;
        facts[fact::CONVERGED] = outcome.converged.into();
        facts[fact::AUTOMATIC] = (options.model == ModelKind::Auto).into();
        facts[fact::MIXING] = if self.is_robust() {
            f64::from(options.mixing as u32 + 1)
        } else {
            0.0
        };
        facts[fact::PRIOR] = self
            .plan
            .prior()
            .map_or(0.0, |prior| f64::from(prior as u32 + 1));
        facts[fact::REPEATED_SHARE] = self.scaling.repeated_share;
        if let Some(law) = self.hypothesis.likelihood.noise() {
            let mut nodes = law.nodes(self.noise_parameters());
            let (mut quartile, mut tail) = quartile_and_tail(&nodes);
            if tail > HEAVY_RATIO * quartile {
                // The lower glitch rungs then carry on the same tail.
                nodes.core = nodes.len;
                (quartile, tail) = quartile_and_tail(&nodes);
            }
            facts[fact::NOISE_SCALE] =
                (self.scaling.scale * quartile / NORMAL_QUARTILE).at_most(f64::MAX);
            facts[fact::TAIL_DOF] = if self.is_robust() {
                matching_dof(tail / quartile)
            } else {
                0.0
            };
        }
        let periods = facts[count(self.plan.data.columns.len(), 0)..]
            .as_chunks_mut()
            .0;
        periods
            .iter_mut()
            .zip(self.periods())
            .for_each(|(out, period)| *out = period);
    }

    /// The share of outliers, and which inputs matter. A row that the model cannot evaluate, such
    /// as one with a wild input, is passed over.
    fn probe_model(&self, model: &Model, facts: &mut [f64], scratch: &mut [f64]) -> Result<()> {
        let (stored, mut arena) = (model.stored(self.target)?, Arena::new(scratch));
        let (inputs, sites) = (model.input_count(), stored.header.padded_inducing());
        let changed = arena.take(inputs);
        let mut predictor = model.predictor(
            self.target,
            arena.take(predict::scratch_len(stored.header, inputs)),
        )?;
        let cost = sites * (stored.coordinates.len() + 10);

        if self.is_robust() {
            let rows = &self.rows[..self
                .count
                .min((BUDGET / (cost + sites * sites / 2)).clamp(500, 10_000))];
            let outliers = rows.iter().filter(|row| {
                let observation = self.plan.data.value(row.index as usize, self.target);
                predictor
                    .predict(self.features.inputs(row))
                    .and_then(|at| at.weight(observation))
                    .is_ok_and(|weight| weight < OUTLIER_WEIGHT)
            });
            facts[fact::OUTLIER_SHARE] = outliers.count() as f64 / rows.len() as f64;
        }

        let rows = &self.rows[..self.count.min((BUDGET / cost / inputs).clamp(8, 256))];
        let per_input = &mut facts[fact::COUNT..]
            .as_chunks_mut::<{ fact::PER_INPUT }>()
            .0[..inputs];
        for (column, [used, _, low, high]) in per_input.iter_mut().enumerate() {
            *used = stored
                .coordinates
                .iter()
                .chain(stored.noise_coordinates)
                .any(|coordinate| coordinate.source as usize == column)
                .into();
            (*low, *high) = self.features.range(column);
        }
        for pair in rows.windows(2) {
            let (own, other) = (
                self.features.inputs(&pair[0]),
                self.features.inputs(&pair[1]),
            );
            let Ok(before) = predictor.median(own) else {
                continue;
            };
            changed.copy_from_slice(own);
            for (column, [_, importance, ..]) in per_input
                .iter_mut()
                .enumerate()
                .filter(|(column, _)| own[*column] != other[*column])
            {
                changed[column] = other[column];
                *importance += predictor.median(changed).map_or(0.0, |after| {
                    ((after - before).abs() / self.scaling.scale).at_most(1e300)
                });
                changed[column] = own[column];
            }
        }
        let total: f64 = per_input.iter().map(|facts| facts[1]).sum();
        per_input
            .iter_mut()
            .filter(|_| total > 0.0)
            .for_each(|facts| facts[1] /= total);
        Ok(())
    }
}
