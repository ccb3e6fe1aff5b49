//! One noise network being trained, by Adam.

use super::inputs::Inputs;
use super::loss::Baseline;
use crate::arena::Arena;
use crate::dense::vectorised;
use crate::gains::Gains;
use crate::inference::LeftOut;
use crate::network::{Batch, Layers, Weights};
use crate::optimise::Adam;
use crate::random::Random;
use crate::real::sqrt;
use crate::train::policy::noise_network::{
    AVERAGING_PARTS, FIRST_GAIN, FOLDS, RATE, WEIGHT_PRECISION,
};
use crate::warp::Features;
use bytemuck::{Pod, Zeroable};

/// What all learners share.
pub(super) struct Lesson<'l, 'a> {
    pub inputs: &'l Inputs<'a>,
    pub features: &'l Features<'l>,
    pub baseline: &'l Baseline,
    pub rows: &'l [LeftOut],
}

/// How a network predicts held-out rows.
#[derive(Clone, Copy, Default, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Exam {
    /// In log density, on the constant noise.
    pub gains: Gains,
    /// How many rows lie outside their intervals.
    pub misses: f64,
}

impl Exam {
    pub fn with(mut self, other: Self) -> Self {
        self.gains.merge(&other.gains);
        self.misses += other.misses;
        self
    }
}

pub(super) struct Learner<'a> {
    layers: Layers,
    weights: Weights<'a, f64>,
    /// A running mean of the weights, which is what predicts: it is far steadier.
    pub average: Weights<'a, f64>,
    gradient: Weights<'a, f64>,
    optimiser: Adam<'a>,
    batch: Batch<'a, f64>,
    picked: &'a mut [u32],
    /// The one result of [`examine`](Self::examine).
    exam: &'a mut [Exam],
}

/// A random row outside the fold that is held out. A fold is every `FOLDS`th row.
fn pick(rows: usize, held_out: Option<usize>, random: &mut Random) -> usize {
    let Some(fold) = held_out else {
        return random.below(rows);
    };
    let index = random.below(rows - (rows + FOLDS - 1 - fold) / FOLDS);
    let (group, place) = (index / (FOLDS - 1), index % (FOLDS - 1));
    group * FOLDS + place + usize::from(place >= fold)
}

impl<'a> Learner<'a> {
    pub fn new(arena: &mut Arena<'a, f64>, layers: Layers, batch: usize) -> Self {
        let [weights, average, gradient] = [(); 3].map(|()| Weights::new(arena, layers));
        Self {
            layers,
            optimiser: Adam::new(arena, Weights::<f64>::len(layers)),
            weights,
            average,
            gradient,
            batch: Batch::new(arena, layers, batch),
            picked: arena.lines(batch),
            exam: arena.lines(1),
        }
    }

    /// Random hidden layers, and an output layer that gives `outputs` everywhere.
    pub fn start(&mut self, outputs: &[f64], random: &mut Random) {
        self.weights.randomise(FIRST_GAIN, random);
        let biases = self.weights.output_biases();
        self.weights.values[biases].copy_from_slice(&outputs[..self.layers.outputs]);
        self.average.values.copy_from_slice(self.weights.values);
        self.gradient.clear();
        self.optimiser.reset();
        self.batch.start();
    }

    fn load(&mut self, lesson: &Lesson) {
        for (index, &picked) in self.picked.iter().enumerate() {
            let row = &lesson.rows[picked as usize];
            let inputs = lesson.features.inputs(row.index);
            lesson.inputs.load(inputs, row, self.batch.inputs(index));
        }
    }

    /// The summed log density of the picked rows. Leaves its gradient in the weights in `gradient`.
    fn differentiate(&mut self, lesson: &Lesson) -> f64 {
        self.load(lesson);
        self.batch.forward(&self.weights);
        let mut sum = 0.0;
        vectorised(
            #[inline(always)]
            |cpu| {
                for (index, &picked) in self.picked.iter().enumerate() {
                    sum += lesson.baseline.differentiate(
                        &lesson.rows[picked as usize],
                        self.batch.outputs(index),
                        cpu,
                    );
                }
            },
        );
        self.batch.backward(&self.weights, &mut self.gradient);
        sum
    }

    /// Takes the steps with these numbers, on rows outside the fold that is `held_out`.
    pub fn learn(
        &mut self,
        lesson: &Lesson,
        held_out: Option<usize>,
        steps: core::ops::Range<usize>,
        random: &mut Random,
    ) {
        let (rate, decay) = (
            RATE / sqrt(self.layers.hidden as f64),
            WEIGHT_PRECISION / lesson.rows.len() as f64 * self.picked.len() as f64,
        );
        for step in steps {
            for picked in self.picked.iter_mut() {
                *picked = pick(lesson.rows.len(), held_out, random) as u32;
            }
            self.differentiate(lesson);
            let share = AVERAGING_PARTS as f64 / (step + AVERAGING_PARTS) as f64;
            vectorised(
                #[inline(always)]
                |cpu| {
                    // The output's biases are free: the constant noise mixed all inputs' scales into its tails.
                    let held = self.weights.output_biases().start;
                    let (weights, gradient) =
                        (&mut *self.weights.values, &mut *self.gradient.values);
                    cpu.add_scaled(gradient, -decay, &weights[..held]);
                    self.optimiser.step(gradient, rate, step);
                    cpu.add_scaled(weights, 1.0, gradient);
                    for (average, weight) in self.average.values.iter_mut().zip(&*weights) {
                        *average += share * (weight - *average);
                    }
                },
            );
        }
    }

    pub fn exam(&self) -> Exam {
        self.exam[0]
    }

    /// Predicts the rows of a fold, and keeps the result as its [`exam`](Self::exam).
    pub fn examine(&mut self, lesson: &Lesson, fold: usize) {
        let mut exam = Exam::default();
        let mut held_out = (fold..lesson.rows.len()).step_by(FOLDS).peekable();
        while held_out.peek().is_some() {
            let count = self
                .picked
                .iter_mut()
                .zip(&mut held_out)
                .map(|(picked, index)| *picked = index as u32)
                .count();
            self.load(lesson);
            self.batch.forward(&self.average);
            vectorised(
                #[inline(always)]
                |cpu| {
                    for index in 0..count {
                        let row = &lesson.rows[self.picked[index] as usize];
                        let (gain, missed) =
                            lesson.baseline.assess(row, self.batch.outputs(index), cpu);
                        exam.gains.add(gain);
                        exam.misses += missed;
                    }
                },
            );
        }
        self.exam[0] = exam;
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::data::{Column, Data, Target};
    use crate::likelihood::{Family, FlowLaw, Ladder, NoiseLaw};
    use crate::network::noise::{DEPTH, LATENT_INPUTS};
    use crate::observation::Observation;
    use crate::options::{Options, OutputMap, Spline};
    use crate::testing::{arena, assert_gradient};
    use crate::train::plan::Plan;

    #[test]
    fn backpropagation_matches_finite_differences() {
        let (columns, targets, x) = (
            [Column::number("x")],
            [Target::number("y")],
            [0.3, -1.0, 2.0, 0.9],
        );
        let plan = Plan::new(
            Data::new(&columns, &x, &targets, &x).unwrap(),
            Options::default(),
        )
        .unwrap();
        let rows = [0, 1, 2, 3].map(|index| LeftOut {
            index,
            error: Observation::plain(x[index as usize] - 0.2 * f64::from(index)),
            mean: 0.2 * f64::from(index),
            variance: 0.1 + f64::from(index),
            ..LeftOut::default()
        });
        let (arena, mut random) = (&mut arena(1 << 14), Random::new(8, 0));
        let (mut store, mut inputs) = (
            crate::warp::FeatureStore::new(arena, plan.data.columns.len(), 1),
            Inputs::new(arena, &plan),
        );
        store.describe(
            plan.data,
            0,
            0..4,
            |_| crate::warp::Reading::Plainly,
            &mut [0.0; 4],
        );
        let features = store.over(plan.data);
        inputs.describe(&plan, &features, &rows);
        for family in [
            Family::Gaussian,
            Family::StudentT,
            Family::Flow(FlowLaw {
                spline: Spline::Quadratic,
                map: OutputMap::Exp,
            }),
        ] {
            let ladder = (family != Family::Gaussian).then_some(Ladder {
                lowest: 30.0,
                highest: 1e4,
            });
            let law = NoiseLaw {
                family,
                floor: 0.01,
                ladder,
            };
            let parameters = law.start(0.5, 0.8, core::iter::empty(), 4);
            let baseline = Baseline::new(law, &parameters);
            let mut learner = Learner::new(
                arena,
                Layers {
                    inputs: 1 + LATENT_INPUTS,
                    hidden: 3,
                    depth: DEPTH,
                    outputs: baseline.base().len(),
                },
                4,
            );
            learner.start(&baseline.lighter(), &mut random);
            learner.picked.copy_from_slice(&[0, 1, 2, 3]);
            let point: std::vec::Vec<f64> = learner
                .weights
                .values
                .iter()
                .map(|_| 0.5 * random.normal::<f64>())
                .collect();
            assert_gradient(&point, 1e-5, |weights, out| {
                learner.weights.values.copy_from_slice(weights);
                let sum = learner.differentiate(&Lesson {
                    inputs: &inputs,
                    features: &features,
                    baseline: &baseline,
                    rows: &rows,
                });
                out.copy_from_slice(learner.gradient.values);
                sum
            });
        }
    }
}
