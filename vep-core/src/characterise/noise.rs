//! The noise: its size, how that varies with the inputs, which rows are glitches, and at last its law.

use super::plan::FleetPlan;
use super::policy::{
    FIRST_NOISE, LARGEST_GLITCH, LAW_STEPS, LEAST_NOISE, LEAST_SHARE_OF_LATENT, NOISE_ROWS,
    OUTLIER_SQUARE, PROFILE_FEATURE_DEVIATION, PROFILE_LEVEL, PROFILE_REACH, ROW_FREEDOM,
    SMALLEST_GLITCH, SPECTRUM_STEPS,
};
use super::sample::{Row, Sample};
use super::spectrum::{Kinds, Spectrum};
use super::tools::{Tools, solve_with_spectrum};
use crate::arena::Arena;
use crate::dense::{Cpu, vectorised};
use crate::error::Result;
use crate::flow::LOCATION;
use crate::likelihood::{Family, FlowLaw, Guess, Ladder, Nodes, NodesGradient, NoiseLaw};
use crate::observation::Observation;
use crate::optimise::{climb, normal_penalty};
use crate::options::{Mixing, Options};
use crate::predict::{LEVEL, NORMAL_HALF_WIDTH, NoiseNodes};
use crate::real::{Float, clamp, exp, ln, sqrt};
use crate::statistics::mean;

/// Steps of Fisher scoring on the size, and on the profile.
const SIZE_STEPS: usize = 6;
const PROFILE_STEPS: usize = 3;
/// Keeps a step on the profile short where a row says little of the noise.
const LEAST_INFORMATION: f64 = 0.05;
/// The spread of the log variance that the law starts from.
const FIRST_SPREAD: f64 = 0.4;

pub(super) struct Noise<'a> {
    /// The log of the typical variance. Once the law is fitted, it is that of valid noise.
    log_size: f64,
    spectrum: Spectrum<'a>,
    profile_weights: &'a mut [f64],
}

/// A row's derivative of the log likelihood in the log variance, and its Fisher information.
struct Scoring {
    slope: f64,
    information: f64,
    /// The noise's share in the variance of the row's error.
    share: f64,
}

impl<'a> Noise<'a> {
    pub fn new(arena: &mut Arena<'a, f64>, plan: &FleetPlan) -> Self {
        let most = plan.device_terms() + plan.derived();
        Self {
            log_size: 0.0,
            spectrum: Spectrum::new(arena, plan, most, PROFILE_FEATURE_DEVIATION),
            profile_weights: arena.lines(most),
        }
    }

    pub fn restart(&mut self) {
        self.log_size = ln(FIRST_NOISE);
        self.spectrum.restart(PROFILE_LEVEL);
        self.profile_weights.fill(0.0);
    }

    pub fn at(&self, row: &Row) -> f64 {
        exp(self.log_size + row.profile).max(LEAST_NOISE)
    }

    pub fn is_outlier(&self, row: &Row) -> bool {
        row.error.squared() > OUTLIER_SQUARE * (self.at(row) + row.latent)
    }

    fn score(&self, row: &Row) -> Scoring {
        let total = self.at(row) + row.latent;
        let (share, square) = (self.at(row) / total, row.error.squared() / total);
        Scoring {
            slope: 0.5 * share * (square * (ROW_FREEDOM + 1.0) / (ROW_FREEDOM + square) - 1.0),
            information: 0.5 * share * share * ROW_FREEDOM / (ROW_FREEDOM + 3.0),
            share,
        }
    }

    pub fn fit_size(&mut self, sample: &Sample) {
        let logs = (sample.rows[..sample.len].iter())
            .map(|row| ln(row.latent.max(LEAST_NOISE)) - row.profile);
        let least = (mean(logs) + ln(LEAST_SHARE_OF_LATENT)).max(ln(LEAST_NOISE));
        for _ in 0..SIZE_STEPS {
            let scores = sample.rows[..sample.len].iter().map(|row| self.score(row));
            let (slope, information) = scores.fold((0.0, 0.1), |sums, own| {
                (sums.0 + own.slope, sums.1 + own.information)
            });
            self.log_size = (self.log_size + clamp(slope / information, -1.0, 1.0)).max(least);
        }
    }

    /// Sets the profile at a place from the weights, and returns it as it would be without its bound.
    fn set_profile(
        &self,
        place: usize,
        Tools {
            sample,
            features,
            row,
            ..
        }: &mut Tools,
    ) -> f64 {
        let row = &mut row[..features.profile_len()];
        features.of_profile(sample, place, row);
        let free = Cpu::PORTABLE.dot(row, self.profile_weights);
        sample.rows[place].profile = PROFILE_REACH * libm::tanh(free / PROFILE_REACH);
        free
    }

    pub fn fit_profile(&mut self, tools: &mut Tools) -> Result<()> {
        let len = tools.features.profile_len();
        for _ in 0..PROFILE_STEPS {
            tools.normal.restart(len);
            for place in 0..tools.sample.len {
                let free = self.set_profile(place, tools);
                let reading = &tools.sample.rows[place];
                let own = self.score(reading);
                let slope = own.slope * (1.0 - (reading.profile / PROFILE_REACH).squared());
                let information = own
                    .information
                    .max(LEAST_INFORMATION * own.share)
                    .max(f64::MIN_POSITIVE);
                tools.normal.push(
                    &tools.row[..len],
                    free + slope / information,
                    sqrt(information),
                );
            }
            tools.normal.flush();
            let kinds = Kinds {
                terms: &tools.features.terms[..tools.features.device_terms],
                derived: tools.features.norms.len(),
                bumps: 0,
            };
            let climb = (&mut self.spectrum, kinds, SPECTRUM_STEPS);
            solve_with_spectrum(&mut tools.normal, climb, self.profile_weights)?;
        }
        (0..tools.sample.probes().end).for_each(|place| _ = self.set_profile(place, tools));
        Ok(())
    }

    /// Gives each row the variance that its left-out error suggests, but no less than the noise's.
    pub fn weigh_rows(&self, sample: &mut Sample) {
        for row in &mut sample.rows[..sample.len] {
            let noise = self.at(row);
            let total =
                (ROW_FREEDOM * (noise + row.latent) + row.error.squared()) / (ROW_FREEDOM + 1.0);
            row.variance = noise.max(total - row.latent);
        }
    }

    /// Fits the law to the left-out errors. Returns it, with the variance of its valid part.
    pub fn fit_law(&mut self, sample: &Sample, options: &Options) -> (Nodes, f64) {
        let size = exp(self.log_size);
        let family = match options.mixing {
            Mixing::StudentT => Family::StudentT,
            Mixing::Flow => Family::Flow(FlowLaw {
                spline: options.spline,
                map: options.output_map,
            }),
        };
        let ladder = Ladder {
            lowest: SMALLEST_GLITCH * sqrt(size),
            highest: LARGEST_GLITCH * sqrt(size).max(1.0),
        };
        let law = NoiseLaw {
            family,
            floor: 0.5 * LEAST_NOISE,
            ladder: Some(ladder),
        };
        let count = sample.len.min(NOISE_ROWS);
        let rows = || (0..count).map(|turn| &sample.rows[sample.scattered(turn)]);
        let guess = |row: &Row| Guess {
            observation: Observation {
                noise_factor: exp(row.profile) as f32,
                ..Observation::plain(row.error)
            },
            mean: 0.0,
            variance: row.latent,
        };
        let glitches = rows()
            .filter(|row| self.is_outlier(row))
            .map(|row| guess(row).in_own_unit().0.offset());
        let mut parameters = law.start(size, FIRST_SPREAD, glitches, count);
        climb(
            &mut parameters,
            &law.bounds(),
            LAW_STEPS,
            |parameters, gradient| {
                let (nodes, mut by_node) = (law.nodes(parameters), NodesGradient::ZERO);
                vectorised(
                    #[inline(always)]
                    |cpu| {
                        for row in rows() {
                            nodes.backward(guess(row), &mut by_node, cpu);
                        }
                    },
                );
                law.backward(parameters, &nodes, &by_node, gradient);
                law.log_prior(parameters, gradient);
                // Where devices have few rows, their errors hardly bound the noise from below.
                normal_penalty(
                    parameters[LOCATION],
                    (self.log_size, 1.0),
                    &mut gradient[LOCATION],
                );
            },
        );
        let nodes = law.nodes(&parameters).merged();
        let table = NoiseNodes::new(
            &nodes.weights[..nodes.len],
            &nodes.variances[..nodes.len],
            nodes.core,
        );
        let valid = (table.valid_half_width(LEVEL) / NORMAL_HALF_WIDTH).squared();
        self.log_size = ln(valid);
        (nodes, valid)
    }
}
