//! Training the noise network, after the function, on the errors of left-out rows.
//!
//! One network learns from all rows. Beside it, twins that each leave out a fold take the same
//! number of steps, and their held-out rows say when to stop and whether it helps at all.

mod inputs;
mod learner;
mod loss;
use super::plan::Plan;
use super::policy::noise_network::{
    FEWEST_MISSES, FEWEST_ROUND_STEPS, FOLDS, INTERVAL_MISSES, KEEPING_GAIN,
    KEEPING_STANDARD_ERRORS, MISS_STANDARD_ERRORS, MOST_ROUND_STEPS, MOST_TRAINING_ROUNDS,
    NARROW_BATCH, NARROW_UNITS, PATIENCE, ROUNDS_PER_PATIENCE, WIDE_BATCH, WIDE_UNITS,
    WORTHWHILE_ROUNDS,
};
use super::policy::{CALIBRATION_ROWS, FULL_ROWS};
use super::tools::Tools;
use crate::arena::Arena;
use crate::dense::Cpu;
use crate::flow;
use crate::freeze::StoredNoiseNetwork;
use crate::gains::Gains;
use crate::inference::LeftOut;
use crate::network::Layers;
use crate::network::noise::{DEPTH, LATENT_INPUTS};
use crate::options::ModelKind;
use crate::random::Random;
use crate::real::{ln, sqrt};
use crate::warp::Features;
use inputs::Inputs;
use learner::{Exam, Learner, Lesson};
pub(super) use loss::Baseline;

/// The sizes for so many rows.
#[derive(Clone, Copy)]
struct Sizes {
    layers: Layers,
    batch: usize,
    folds: usize,
}

impl Sizes {
    fn new(rows: usize, inputs: usize, outputs: usize) -> Self {
        // On few rows the network is narrow, and every fold is held out in turn.
        let (hidden, batch, folds) = if rows <= FULL_ROWS {
            (NARROW_UNITS, NARROW_BATCH, FOLDS)
        } else {
            (WIDE_UNITS, WIDE_BATCH, 1)
        };
        Self {
            layers: Layers {
                inputs: inputs + LATENT_INPUTS,
                hidden,
                depth: DEPTH,
                outputs,
            },
            batch,
            folds,
        }
    }

    fn learner_len(&self) -> usize {
        Arena::measure(|arena| Learner::new(arena, self.layers, self.batch))
    }
}

pub(super) struct NoiseNetwork<'a> {
    inputs: Inputs<'a>,
    /// The constant noise, if a network is being trained for it.
    baseline: Option<Baseline>,
    /// Whether the network must earn its place.
    is_optional: bool,
    best_weights: &'a mut [f64],
    learners: &'a mut [f64],
    sizes: Sizes,
    round: usize,
    /// The latest round that gained `WORTHWHILE_ROUNDS` on the one noted before, and its mean gain.
    milestone: (usize, f64),
    /// The best round's gains in log density on held-out rows.
    best_gains: Option<Gains>,
}

impl<'a> NoiseNetwork<'a> {
    /// The largest network of a plan, if it has any.
    pub fn largest(plan: &Plan) -> Option<Layers> {
        plan.options.model.may_vary_noise().then(|| {
            Sizes::new(
                plan.data.rows,
                plan.noise_coordinates,
                flow::NOISE_PARAMETERS,
            )
            .layers
        })
    }

    pub fn new(arena: &mut Arena<'a, f64>, plan: &Plan) -> Self {
        let [small, sizes] = [0, plan.data.rows.min(CALIBRATION_ROWS)]
            .map(|rows| Sizes::new(rows, plan.noise_coordinates, flow::NOISE_PARAMETERS));
        let len = [small, sizes]
            .map(|sizes| sizes.learner_len() * (sizes.folds + 1))
            .into_iter()
            .max();
        Self {
            inputs: Inputs::new(arena, plan),
            best_weights: arena
                .lines(Self::largest(plan).map_or(0, |layers| layers.weight_count())),
            learners: arena.lines(Self::largest(plan).and(len).unwrap_or(0)),
            sizes,
            baseline: None,
            is_optional: plan.options.model == ModelKind::Auto,
            round: 0,
            milestone: (0, 0.0),
            best_gains: None,
        }
    }

    /// Without a `baseline` there is no network.
    pub fn begin(&mut self, baseline: Option<Baseline>, rows: &[LeftOut], tools: &Tools) {
        self.baseline = None;
        let Some(baseline) = baseline else { return };
        let features = tools.setup.features;
        self.inputs.describe(tools.plan, features, rows);
        if self.is_optional
            && !self
                .inputs
                .explain_sizes(features, rows, baseline.typical_variance())
        {
            return;
        }
        self.sizes = Sizes::new(
            rows.len(),
            self.inputs.embedding().coordinates.len(),
            baseline.base().len(),
        );
        let outputs = baseline.lighter();
        self.baseline = Some(baseline);
        self.round = 0;
        self.milestone = (0, 0.0);
        self.best_gains = None;
        for memory in self
            .learners
            .chunks_exact_mut(self.sizes.learner_len())
            .take(self.sizes.folds + 1)
        {
            Learner::new(&mut Arena::new(memory), self.sizes.layers, self.sizes.batch)
                .start(&outputs, &mut tools.random.clone());
        }
        self.best_weights.fill(0.0);
    }

    pub fn fraction(&self) -> f64 {
        self.round as f64 / MOST_TRAINING_ROUNDS as f64
    }

    /// One round of steps. Returns whether training is over.
    pub fn step(&mut self, rows: &[LeftOut], tools: &Tools) -> bool {
        let Some(baseline) = &self.baseline else {
            return true;
        };
        let seed = tools.plan.options.seed;
        let Sizes {
            layers,
            batch,
            folds,
        } = self.sizes;
        let lesson = Lesson {
            inputs: &self.inputs,
            features: tools.setup.features,
            baseline,
            rows,
        };
        let (steps, len) = (
            (rows.len() / batch).clamp(FEWEST_ROUND_STEPS, MOST_ROUND_STEPS),
            self.sizes.learner_len(),
        );
        let memories = self
            .learners
            .chunks_exact_mut(len)
            .take(folds + 1)
            .enumerate();
        tools.inference.workers.each(memories, |(index, memory)| {
            let mut learner = Learner::new(&mut Arena::new(memory), layers, batch);
            let mut random = Random::new(seed, (1 + self.round * (folds + 1) + index) as u64);
            let held_out = (index < folds).then_some(index);
            learner.learn(
                &lesson,
                held_out,
                self.round * steps..(self.round + 1) * steps,
                &mut random,
            );
            held_out.inspect(|&fold| learner.examine(&lesson, fold));
        });
        self.round += 1;

        let mut learners = self
            .learners
            .chunks_exact_mut(len)
            .map(|memory| Learner::new(&mut Arena::new(memory), layers, batch));
        let exams = learners.by_ref().take(folds).map(|twin| twin.exam());
        let Exam { gains, misses } = exams.fold(Exam::default(), Exam::with);
        let fewest_misses = FEWEST_MISSES * gains.count();
        let by_chance = MISS_STANDARD_ERRORS * sqrt(fewest_misses);
        let honest = !self.is_optional || misses > fewest_misses - by_chance;
        let is_best = honest && gains.mean() > self.best_gains.map_or(0.0, |best| best.mean());
        if let Some(whole) = learners.next()
            && is_best
            && whole.average.unpadded().all(f64::is_finite)
        {
            let weights = &mut self.best_weights[..layers.weight_count()];
            for (out, weight) in weights.iter_mut().zip(whole.average.unpadded()) {
                *out = weight;
            }
            let excess = misses / (INTERVAL_MISSES * gains.count());
            if self.is_optional && excess > 1.0 {
                // The network is too sure of itself. Its first output scales the noise.
                weights[weights.len() - layers.outputs] += ln(excess);
            }
            // A network that was asked for also learns the tails, which gain little.
            let least = f64::from(self.is_optional) * WORTHWHILE_ROUNDS;
            if gains.mean() > self.milestone.1 + least {
                self.milestone = (self.round, gains.mean());
            }
            self.best_gains = Some(gains);
        }
        let (round, _) = self.milestone;
        let patience = PATIENCE + round / ROUNDS_PER_PATIENCE;
        self.round >= MOST_TRAINING_ROUNDS.min(round + patience)
    }

    /// The precision that the network's noise gives a row, in view of its residual.
    pub fn precision(&self, row: &LeftOut, features: &Features, scratch: &mut [f64]) -> f64 {
        let (layers, mut arena) = (self.sizes.layers, Arena::new(scratch));
        let [inputs, hidden, outputs] =
            [layers.inputs, DEPTH * layers.hidden, layers.outputs].map(|len| arena.take(len));
        self.inputs.load(features.inputs(row.index), row, inputs);
        layers.forward(self.best_weights, inputs, hidden, outputs, Cpu::PORTABLE);
        self.baseline
            .as_ref()
            .map_or(0.0, |baseline| baseline.precision(row, outputs))
    }

    /// The network, if the model should keep it.
    pub fn result(&self) -> Option<StoredNoiseNetwork<'_>> {
        let pays = self
            .best_gains
            .is_some_and(|best| best.exceed(KEEPING_GAIN, KEEPING_STANDARD_ERRORS));
        let baseline = self
            .baseline
            .as_ref()
            .filter(|_| pays || !self.is_optional)?;
        Some(StoredNoiseNetwork {
            embedding: self.inputs.embedding(),
            ranges: self.inputs.ranges(),
            base: baseline.base(),
            layers: self.sizes.layers,
            weights: &self.best_weights[..self.sizes.layers.weight_count()],
        })
    }
}
