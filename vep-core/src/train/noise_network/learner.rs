//! One network being trained: backpropagation and Adam.

use super::inputs::Inputs;
use super::loss::Baseline;
use crate::arena::Arena;
use crate::dense::{Matrix, Product, View, Workers, vectorised};
use crate::inference::LeftOut;
use crate::network::{Layers, activate, activation_slope};
use crate::optimise::Adam;
use crate::random::Random;
use crate::real::sqrt;
use crate::warp::Features;

pub(super) const FOLDS: usize = 5;
/// Adam's rate, for a layer one unit wide.
const RATE: f64 = 0.04;
/// The precision of the Gaussian prior on each weight.
const WEIGHT_PRECISION: f64 = 2.0;

/// What all learners share.
pub(super) struct Lesson<'l, 'a> {
    pub inputs: &'l Inputs<'a>,
    pub features: &'l Features<'a>,
    pub baseline: &'l Baseline,
    pub rows: &'l [LeftOut],
}

pub(super) struct Learner<'a> {
    layers: Layers,
    weights: &'a mut [f64],
    /// A running mean of the weights, which is what predicts: it is far steadier.
    pub average: &'a mut [f64],
    gradient: &'a mut [f64],
    optimiser: Adam<'a>,
    /// Each layer's inputs, with a column of ones for the biases.
    activations: [Matrix<'a>; 3],
    /// Each layer's outputs, later the gradient in them.
    signals: [Matrix<'a>; 3],
    picked: &'a mut [u32],
    /// Over the held-out rows: their number, the sum and the sum of squares of the gain in log density,
    /// and how many lie outside their 95% interval.
    pub gains: &'a mut [f64],
}

/// The place of a layer's weights.
fn layer_range(layers: Layers, layer: usize) -> core::ops::Range<usize> {
    let sizes = layers.sizes().map(|(rows, columns)| rows * columns);
    let start = sizes[..layer].iter().sum();
    start..start + sizes[layer]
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
        let len = layers.weight_count();
        Self {
            layers,
            weights: arena.lines(len),
            average: arena.lines(len),
            gradient: arena.lines(len),
            optimiser: Adam::new(arena, len),
            activations: layers
                .sizes()
                .map(|(inputs, _)| Matrix::tight(arena, batch, inputs)),
            signals: layers
                .sizes()
                .map(|(_, outputs)| Matrix::tight(arena, batch, outputs)),
            picked: arena.lines(batch),
            gains: arena.lines(4),
        }
    }

    /// Random hidden layers, and an output layer that gives `outputs` everywhere.
    pub fn start(&mut self, outputs: &[f64], random: &mut Random) {
        self.weights.fill(0.0);
        let biases = self.weights.len() - self.layers.outputs;
        self.weights[biases..].copy_from_slice(&outputs[..self.layers.outputs]);
        for layer in 0..2 {
            let deviation = sqrt(2.0 / self.layers.sizes()[layer].0 as f64);
            self.weights[layer_range(self.layers, layer)]
                .iter_mut()
                .for_each(|weight| *weight = deviation * random.normal::<f64>());
        }
        self.average.copy_from_slice(self.weights);
        self.optimiser.reset();
        self.activations
            .iter_mut()
            .for_each(|activations| activations.fill(1.0));
    }

    /// Runs the picked rows through the network, with the average weights or the present ones.
    fn forward(&mut self, lesson: &Lesson, averaged: bool) {
        for (index, &picked) in self.picked.iter().enumerate() {
            let row = &lesson.rows[picked as usize];
            lesson.inputs.load(
                lesson.features.inputs(row.index),
                row,
                &mut self.activations[0].row_mut(index)[..self.layers.inputs],
            );
        }
        for (layer, (inputs, outputs)) in self.layers.sizes().into_iter().enumerate() {
            let weights = &if averaged {
                &*self.average
            } else {
                &*self.weights
            }[layer_range(self.layers, layer)];
            Product::of(
                self.activations[layer].view(),
                View::over(weights, inputs, outputs),
            )
            .write_to(&mut self.signals[layer], Workers::ONE);
            if let Some(next) = self.activations.get_mut(layer + 1) {
                next.each_row(
                    Workers::ONE,
                    0,
                    #[inline(always)]
                    |_, index, out| {
                        out.iter_mut()
                            .zip(self.signals[layer].row(index))
                            .for_each(|(out, &signal)| *out = activate(signal));
                    },
                );
            }
        }
    }

    /// The summed log density of the picked rows. Leaves its gradient in the weights in `gradient`.
    fn differentiate(&mut self, lesson: &Lesson) -> f64 {
        self.forward(lesson, false);
        let mut sum = 0.0;
        vectorised(
            #[inline(always)]
            |cpu| {
                for (index, &picked) in self.picked.iter().enumerate() {
                    sum += lesson.baseline.differentiate(
                        &lesson.rows[picked as usize],
                        self.signals[2].row_mut(index),
                        cpu,
                    );
                }
            },
        );
        for (layer, (inputs, outputs)) in self.layers.sizes().into_iter().enumerate().rev() {
            let (range, (earlier, own)) = (
                layer_range(self.layers, layer),
                self.signals.split_at_mut(layer),
            );
            Product::of(self.activations[layer].view().transposed(), own[0].view()).write_to(
                &mut Matrix::over(&mut self.gradient[range.clone()], inputs, outputs),
                Workers::ONE,
            );
            if let Some(earlier) = earlier.last_mut() {
                Product::of(
                    own[0].view(),
                    View::over(&self.weights[range], inputs - 1, outputs).transposed(),
                )
                .write_to(earlier, Workers::ONE);
                earlier.each_row(
                    Workers::ONE,
                    0,
                    #[inline(always)]
                    |_, index, out| {
                        out.iter_mut()
                            .zip(self.activations[layer].row(index))
                            .for_each(|(out, &value)| *out *= activation_slope(value));
                    },
                );
            }
        }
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
            // The running mean covers the last tenth of the steps.
            let share = 10.0 / (step + 10) as f64;
            vectorised(
                #[inline(always)]
                |cpu| {
                    // The output's biases are free: the constant noise mixed all inputs' scales into its tails.
                    let held = self.weights.len() - self.layers.outputs;
                    cpu.add_scaled(self.gradient, -decay, &self.weights[..held]);
                    self.optimiser.step(self.gradient, rate, step);
                    cpu.add_scaled(self.weights, 1.0, self.gradient);
                    self.average
                        .iter_mut()
                        .zip(&*self.weights)
                        .for_each(|(average, weight)| *average += share * (weight - *average));
                },
            );
        }
    }

    /// Sets `gains`: how much better than the constant noise the rows of a fold are predicted.
    pub fn examine(&mut self, lesson: &Lesson, fold: usize) {
        self.gains.fill(0.0);
        let mut held_out = (fold..lesson.rows.len()).step_by(FOLDS).peekable();
        while held_out.peek().is_some() {
            let count = self
                .picked
                .iter_mut()
                .zip(&mut held_out)
                .map(|(picked, index)| *picked = index as u32)
                .count();
            self.forward(lesson, true);
            vectorised(
                #[inline(always)]
                |cpu| {
                    for index in 0..count {
                        let row = &lesson.rows[self.picked[index] as usize];
                        let (gain, missed) =
                            lesson.baseline.assess(row, self.signals[2].row(index), cpu);
                        cpu.add_scaled(self.gains, 1.0, &[1.0, gain, gain * gain, missed.into()]);
                    }
                },
            );
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::data::{Column, Data, Target};
    use crate::likelihood::{Family, FlowLaw, Ladder, NoiseLaw};
    use crate::network::LATENT_INPUTS;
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
            residual: x[index as usize] - 0.2 * f64::from(index),
            mean: 0.2 * f64::from(index),
            variance: 0.1 + f64::from(index),
            ..LeftOut::default()
        });
        let (arena, mut random) = (&mut arena(1 << 14), Random::new(8, 0));
        let (mut features, mut inputs) = (
            Features::new(arena, plan.data, 1),
            Inputs::new(arena, &plan),
        );
        features.describe(0, 0..4, |_| true, &mut [0.0; 4]);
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
                    outputs: baseline.base().len(),
                },
                4,
            );
            learner.start(&baseline.lighter(), &mut random);
            learner.picked.copy_from_slice(&[0, 1, 2, 3]);
            let point: std::vec::Vec<f64> = learner
                .weights
                .iter()
                .map(|_| 0.5 * random.normal::<f64>())
                .collect();
            assert_gradient(&point, 1e-5, |weights, out| {
                learner.weights.copy_from_slice(weights);
                let sum = learner.differentiate(&Lesson {
                    inputs: &inputs,
                    features: &features,
                    baseline: &baseline,
                    rows: &rows,
                });
                out.copy_from_slice(learner.gradient);
                sum
            });
        }
    }
}
