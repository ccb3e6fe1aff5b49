//! The state of one target's fit, and setting it up.

use super::features::{self, Features};
use super::hypothesis::Hypothesis;
use super::inducing::Selection;
use super::optimiser::Optimiser;
use super::period::{self, Series};
use super::plan::{Plan, Setup};
use super::restraint::Restraint;
use super::review::Neighbourhood;
use super::scaling::Scaling;
use crate::arena::Arena;
use crate::dense::{Matrix, Workers};
use crate::elbo::{Full, Row, Shape, Sparse};
use crate::kernel::{Coordinate, Structure};
use crate::likelihood::{
    Family, LIKELIHOOD_PARAMETERS, Likelihood, NOISE_PARAMETERS, NoiseLaw, Observation, Process,
    Table,
};
use crate::options::{Mixing, ModelKind};
use crate::random::Random;
use crate::real::ln;

/// The highest rung of the glitch ladder is at least this many deviations of the target.
const LEAST_HIGHEST_RUNG: f64 = 1e4;
/// Stands in for the kernel while sizes are measured.
const UNBUILT: Structure = Structure {
    factors: &[],
    coordinates: &[],
};

pub(super) struct Fit<'a> {
    pub plan: Plan<'a>,
    pub workers: Workers,
    pub target: usize,
    pub random: Random,
    /// The target's rows, in random order, are the first `count`.
    pub rows: &'a mut [Row],
    pub count: usize,
    pub features: Features<'a>,
    pub scaling: Scaling,
    pub hypothesis: Hypothesis<'a>,
    pub parameters: &'a mut [f64],
    /// The parameters before the last step.
    pub previous: &'a mut [f64],
    pub gradient: &'a mut [f64],
    pub reach: &'a mut [f64],
    pub optimiser: Optimiser<'a>,
    pub table: Table<'a>,
    /// Steps that failed in a row. Each multiplies the jitter by 10.
    pub failures: u32,
    /// The length of the latest sparse posterior's `α`, and the jitter added to keep that short.
    pub weights_length: f64,
    pub steadying: f64,
    pub restraint: Restraint<'a>,
    /// The posterior's workspace, which other jobs use before there is a posterior.
    pub scratch: &'a mut [f64],
}

impl<'a> Fit<'a> {
    pub fn new(arena: &mut Arena<'a, f64>, plan: Plan<'a>) -> Self {
        let (mut most_rows, mut most_sites, mut scratch) = (0, 0, 0);
        for rows in (0..plan.data.targets.len()).map(|target| plan.data.rows_with(target).count()) {
            most_rows = most_rows.max(rows);
            let sample =
                Arena::measure(|arena| Matrix::tight(arena, plan.pilot(rows).rows, plan.features));
            scratch = scratch
                .max(sample.saturating_add(rows))
                .max(period::scratch_len(rows))
                .max(rows.min(features::SAMPLE));
            let sizes = [plan.pilot(rows).rows, plan.features, plan.coordinates];
            scratch = scratch.max(Arena::measure(|arena| {
                Neighbourhood::new(arena, UNBUILT, sizes)
            }));
            for setup in plan.setups(rows) {
                most_sites = most_sites.max(setup.sites.unwrap_or(0));
                scratch = scratch.max(Self::scratch_len(&plan, setup));
            }
        }
        let capacity = Hypothesis::capacity(&plan, most_sites);
        Self {
            workers: Workers::new(plan.options.threads),
            target: 0,
            random: Random::new(0, 0),
            rows: arena.lines(most_rows),
            count: 0,
            features: Features::new(arena, &plan),
            scaling: Scaling::default(),
            hypothesis: Hypothesis::new(arena, &plan),
            parameters: arena.lines(capacity),
            previous: arena.lines(capacity),
            gradient: arena.lines(capacity),
            reach: arena.lines(plan.features),
            optimiser: Optimiser::new(arena, capacity),
            table: Table::new(arena),
            failures: 0,
            weights_length: 0.0,
            steadying: 0.0,
            restraint: Restraint::new(arena, &plan),
            scratch: arena.lines(scratch.max(super::facts::scratch_len(&plan))),
            plan,
        }
    }

    fn scratch_len(plan: &Plan, setup: Setup) -> usize {
        let (structure, shape) = (UNBUILT, plan.largest_shape(setup));
        if setup.sites.is_none() {
            return Arena::measure(|arena| Full::new(arena, structure, shape, Workers::ONE));
        }
        let selection = Arena::measure(|arena| {
            Selection::new(
                arena,
                structure,
                Shape {
                    batch: setup.candidates(),
                    ..shape
                },
            )
        });
        selection.max(Arena::measure(|arena| {
            Sparse::new(arena, structure, shape, Workers::ONE)
        }))
    }

    pub fn shape(&self, setup: Setup) -> Shape {
        let coordinates = self.hypothesis.structure().coordinates.len();
        Shape {
            features: self.hypothesis.features,
            coordinates,
            sites: setup.site_count(),
            batch: setup.batch,
        }
    }

    pub fn classifies(&self) -> bool {
        self.plan.data.targets[self.target].classes.is_some()
    }

    pub fn is_robust(&self) -> bool {
        self.plan.options.model.has_elliptical_noise() && !self.classifies()
    }

    /// Shuffles, scales and screens a target's rows, and builds its kernel.
    pub fn prepare(&mut self, target: usize) {
        let data = self.plan.data;
        (self.weights_length, self.steadying) = (0.0, 0.0);
        (self.restraint.gross_residual, self.restraint.anchored) = (None, false);
        // Every target draws the same numbers, so each is fitted as it would be alone.
        (self.target, self.random, self.failures) =
            (target, Random::new(self.plan.options.seed, 0), 0);
        let slots = self.rows.iter_mut().zip(data.rows_with(target));
        self.count = slots
            .map(|(slot, index)| {
                let value = data.value(index, target);
                let target = if data.targets[target].logarithmic {
                    ln(value)
                } else {
                    value
                };
                *slot = Row {
                    index: index as u32,
                    target,
                    ..Row::default()
                };
            })
            .count();
        let (classifies, robust) = (self.classifies(), self.is_robust());
        let rows = &mut self.rows[..self.count];
        self.random.shuffle(rows);
        self.features.describe(&self.plan, rows, self.scratch);
        self.hypothesis.build(&self.plan, &self.features);
        self.scaling = if classifies {
            Scaling::of_classes(rows)
        } else {
            let mut arena = Arena::new(self.scratch);
            let mut sample = Matrix::tight(
                &mut arena,
                self.plan.pilot(self.count).rows,
                self.hypothesis.features,
            );
            self.features.load(&rows[..sample.rows], &mut sample);
            Scaling::of_numbers(rows, &sample, robust, arena.take(self.count))
        };
        rows.iter_mut()
            .for_each(|row| (row.mean, row.variance, row.reducible) = (0.0, 0.0, 0.0));
        self.parameters.fill(0.0);
        self.likelihood_parameters()[NOISE_PARAMETERS..]
            .copy_from_slice(&Process::initial_parameters());
        self.set_periods();
    }

    fn set_periods(&mut self) {
        let structure = self.hypothesis.structure();
        for (source, feature) in self.features.list().iter().enumerate() {
            let mut series = None;
            let mut scratch = Some(&mut *self.scratch);
            // Given periods come first, so that the search looks for another.
            for given in [true, false] {
                let factors = structure
                    .factors
                    .iter()
                    .zip(&self.plan.expression.0)
                    .filter(|(_, (_, atom))| atom.period.is_some() == given);
                for (factor, (_, atom)) in factors {
                    let is_own = |c: &usize| {
                        structure.coordinates[*c].form == Coordinate::COSINE
                            && structure.coordinates[*c].source as usize == source
                    };
                    let Some(c) = factor.range().find(is_own) else {
                        continue;
                    };
                    let trusted = self.rows[..self.count]
                        .iter()
                        .filter(|row| !row.set_aside() && row.target.abs() < 5.0);
                    let points =
                        trusted.map(|row| (feature.of(self.features.inputs(row)), row.target));
                    let series = series.get_or_insert_with(|| {
                        Series::new(points, scratch.take().unwrap_or_default())
                    });
                    let frequency = atom.period.map_or_else(
                        || series.strongest(),
                        |period| 1.0 / (period * feature.rate),
                    );
                    series.remove(frequency, 4);
                    self.parameters[structure.frequency_index(c)] =
                        Structure::frequency_parameter(frequency);
                }
            }
        }
    }

    pub fn likelihood_parameters(&mut self) -> &mut [f64] {
        self.hypothesis.parts(self.parameters, 0).likelihood
    }

    pub fn noise_parameters(&self) -> &[f64] {
        &self.parameters[self.hypothesis.structure().parameter_count()..][..LIKELIHOOD_PARAMETERS]
    }

    /// Sets the likelihood that was asked for or, without `tails`, its Gaussian counterpart.
    pub fn set_likelihood(&mut self, tails: bool) {
        let (options, tails) = (&self.plan.options, tails && self.is_robust());
        let family = match options.mixing {
            _ if !tails => Family::Gaussian,
            Mixing::Flow => Family::Flow(options.spline, options.output_map),
            Mixing::StudentT => Family::StudentT,
        };
        let highest_rung = tails.then_some(LEAST_HIGHEST_RUNG.max(self.scaling.largest));
        let noise = Observation::Noise(NoiseLaw {
            family,
            floor: self.scaling.noise_floor,
            highest_rung,
        });
        let observation = if self.classifies() {
            Observation::Bernoulli {
                offset: self.scaling.centre,
            }
        } else {
            noise
        };
        self.hypothesis.likelihood = Likelihood {
            observation,
            process: None,
        };
    }

    /// The process that was asked for.
    pub fn process(&self) -> Option<Process> {
        self.plan.prior().map(|prior| Process {
            prior,
            spline: self.plan.options.spline,
        })
    }

    /// Makes the posterior elliptical, if that was asked for.
    pub fn add_process(&mut self) {
        self.hypothesis.likelihood.process = self
            .process()
            .filter(|_| self.plan.options.model == ModelKind::EpEp);
    }

    /// The median noise variance; for a classifier, about that of the logistic law.
    pub fn typical_noise(&self) -> f64 {
        self.hypothesis
            .likelihood
            .noise()
            .map_or(3.0, |law| law.median_variance(self.noise_parameters()))
    }
}
