//! Backpropagation through many rows at once, for training.

use super::{CORNER, Layers, MAX_DEPTH, activation_slope_at, rectify};
use crate::arena::Arena;
use crate::dense::{Matrix, View, vectorised};
use crate::random::Random;
use crate::real::{Float, sqrt};
use core::ops::Range;

/// The weights of all layers, or a gradient in them, with rows padded as products like them.
pub(crate) struct Weights<'a, T> {
    layers: Layers,
    /// The padding is zero, once [`clear`](Self::clear) has been called.
    pub values: &'a mut [T],
}

impl Layers {
    fn place<T: Float>(&self, layer: usize) -> Range<usize> {
        let len = |layer| {
            let (rows, columns) = self.size(layer);
            rows * Matrix::<T>::lined_stride(columns)
        };
        let start = (0..layer).map(len).sum();
        start..start + len(layer)
    }
}

impl<'a, T: Float> Weights<'a, T> {
    pub fn new(arena: &mut Arena<'a, f64>, layers: Layers) -> Self {
        let values = arena.lines(Self::len(layers));
        Self { layers, values }
    }

    pub fn len(layers: Layers) -> usize {
        layers.place::<T>(layers.depth).end
    }

    pub fn clear(&mut self) {
        self.values.fill(T::ZERO);
    }

    pub fn layer(&self, layer: usize) -> View<'_, T> {
        let (rows, columns) = self.layers.size(layer);
        let values = &self.values[self.layers.place::<T>(layer)];
        View::over(values, rows, Matrix::<T>::lined_stride(columns)).block(0..rows, 0..columns)
    }

    pub fn layer_mut(&mut self, layer: usize) -> Matrix<'_, T> {
        let (rows, columns) = self.layers.size(layer);
        let values = &mut self.values[self.layers.place::<T>(layer)];
        Matrix::over_lines(values, rows, columns)
    }

    /// Where the biases of the outputs are among the values. Only padding follows them.
    pub fn output_biases(&self) -> Range<usize> {
        let start = self.values.len() - Matrix::<T>::lined_stride(self.layers.outputs);
        start..start + self.layers.outputs
    }

    /// Hidden layers whose weights have a variance of `gain` over their rows, and outputs of zero.
    pub fn randomise(&mut self, gain: f64, random: &mut Random) {
        self.clear();
        for layer in 0..self.layers.depth {
            let mut weights = self.layer_mut(layer);
            let deviation = sqrt(gain / weights.rows as f64);
            for row in 0..weights.rows {
                let draw = || T::of(deviation * random.normal::<f64>());
                weights.row_mut(row).fill_with(draw);
            }
        }
    }

    /// All of them without padding, as [`Layers::forward`] reads them.
    pub fn unpadded(&self) -> impl Iterator<Item = f64> {
        let layers = (0..=self.layers.depth).map(|layer| self.layer(layer));
        let rows = layers.flat_map(|layer| (0..layer.rows).map(move |row| layer.row(row)));
        rows.flatten().map(|weight| weight.to_f64())
    }
}

pub(crate) struct Batch<'a, T> {
    layers: Layers,
    /// Each layer's inputs, with a column of ones for the biases.
    activations: [Matrix<'a, T>; MAX_DEPTH + 1],
    outputs: Matrix<'a, T>,
    /// The gradient in what two neighbouring hidden layers activate.
    signals: [Matrix<'a, T>; 2],
    transposed: Matrix<'a, T>,
    pub sharp: SharpUnits,
}

/// The first units of the first layer may have a narrower corner than the others. Such a unit is an
/// ordinary one whose weights are multiplied by `sharpness`, and whose value is divided by it.
#[derive(Clone, Copy)]
pub(crate) struct SharpUnits {
    pub count: usize,
    pub sharpness: f64,
}

impl SharpUnits {
    pub const NONE: Self = Self {
        count: 0,
        sharpness: 1.0,
    };

    /// The units of a hidden layer in two runs, each with its corner.
    #[inline(always)]
    fn runs<T: Float>(self, layer: usize, hidden: usize) -> [(Range<usize>, T); 2] {
        let count = if layer == 0 { self.count } else { 0 };
        [
            (0..count, T::of(CORNER / self.sharpness)),
            (count..hidden, T::of(CORNER)),
        ]
    }

    /// Rewrites [unpadded](Weights::unpadded) weights for a network of ordinary units.
    pub fn make_ordinary(self, layers: Layers, weights: &mut [f64]) {
        let (first, rest) = weights.split_at_mut((layers.inputs + 1) * layers.hidden);
        let incoming = (first.chunks_mut(layers.hidden)).flat_map(|row| &mut row[..self.count]);
        incoming.for_each(|weight| *weight *= self.sharpness);
        let (_, columns) = layers.size(1);
        let outgoing = &mut rest[..self.count * columns];
        outgoing
            .iter_mut()
            .for_each(|weight| *weight /= self.sharpness);
    }
}

impl<'a, T: Float> Batch<'a, T> {
    pub fn new(arena: &mut Arena<'a, f64>, layers: Layers, rows: usize) -> Self {
        let Layers {
            hidden, outputs, ..
        } = layers;
        Self {
            layers,
            activations: core::array::from_fn(|layer| {
                let rows = if layer <= layers.depth { rows } else { 0 };
                Matrix::lined(arena, rows, layers.size(layer).0)
            }),
            outputs: Matrix::lined(arena, rows, outputs),
            signals: [(); 2].map(|()| Matrix::lined(arena, rows, hidden)),
            transposed: Matrix::lined(arena, hidden.max(outputs), hidden),
            sharp: SharpUnits::NONE,
        }
    }

    /// Call it once, before anything else.
    pub fn start(&mut self) {
        for activations in &mut self.activations {
            activations.fill(T::ONE);
        }
    }

    #[inline(always)]
    pub fn inputs(&mut self, row: usize) -> &mut [T] {
        &mut self.activations[0].row_mut(row)[..self.layers.inputs]
    }

    #[inline(always)]
    pub fn outputs(&mut self, row: usize) -> &mut [T] {
        self.outputs.row_mut(row)
    }

    pub fn forward(&mut self, weights: &Weights<T>) {
        let Layers { hidden, depth, .. } = self.layers;
        for layer in 0..depth {
            let (inputs, rest) = self.activations.split_at_mut(layer + 1);
            let mut units = rest[0].block(0..self.outputs.rows, 0..hidden);
            units.set_product(inputs[layer].view(), weights.layer(layer));
            vectorised(
                #[inline(always)]
                |_| {
                    for row in 0..units.rows {
                        for (run, corner) in self.sharp.runs(layer, hidden) {
                            let run = &mut units.row_mut(row)[run];
                            run.iter_mut().for_each(|x| *x = rectify(*x, corner));
                        }
                    }
                },
            );
        }
        self.outputs
            .set_product(self.activations[depth].view(), weights.layer(depth));
    }

    /// Once the outputs have been replaced with a gradient in them: sets that in the weights.
    pub fn backward(&mut self, weights: &Weights<T>, gradient: &mut Weights<T>) {
        let Layers { hidden, depth, .. } = self.layers;
        for layer in (0..=depth).rev() {
            let inputs = self.activations[layer].view();
            let [own, earlier] = &mut self.signals;
            let own = if layer == depth { &self.outputs } else { &*own };
            gradient
                .layer_mut(layer)
                .set_product(inputs.transposed(), own.view());
            if layer == 0 {
                break;
            }
            let mut transposed = self.transposed.top(own.columns);
            transposed.set_transposed(weights.layer(layer).top(hidden));
            earlier.set_product(own.view(), transposed.view());
            vectorised(
                #[inline(always)]
                |_| {
                    for row in 0..earlier.rows {
                        for (run, corner) in self.sharp.runs(layer - 1, hidden) {
                            let signals = &mut earlier.row_mut(row)[run.clone()];
                            for (signal, &value) in signals.iter_mut().zip(&inputs.row(row)[run]) {
                                *signal *= activation_slope_at(value, corner);
                            }
                        }
                    }
                },
            );
            self.signals.swap(0, 1);
        }
    }
}

#[test]
fn a_batch_matches_single_rows_and_finite_differences() {
    use crate::dense::Cpu;
    use crate::testing::{arena, assert_close, assert_gradient};
    use std::vec::Vec;

    let layers = Layers {
        inputs: 2,
        hidden: 5,
        depth: 3,
        outputs: 2,
    };
    let (arena, mut random) = (&mut arena(1 << 12), Random::new(3, 0));
    let [weights, mut gradient] = [(); 2].map(|()| Weights::<f64>::new(arena, layers));
    let mut batch = Batch::new(arena, layers, 3);
    batch.sharp = SharpUnits {
        count: 2,
        sharpness: 3.0,
    };
    batch.start();
    gradient.clear();
    let rows = [[0.3, -1.0], [2.0, 0.9], [-0.5, 0.1]];
    let point: Vec<f64> = weights.values.iter().map(|_| random.normal()).collect();
    assert_gradient(&point, 1e-6, |point, out| {
        weights.values.copy_from_slice(point);
        (0..3).for_each(|row| batch.inputs(row).copy_from_slice(&rows[row]));
        batch.forward(&weights);
        let (mut unpadded, mut sum) = (weights.unpadded().collect::<Vec<_>>(), 0.0);
        batch.sharp.make_ordinary(layers, &mut unpadded);
        for (row, inputs) in rows.iter().enumerate() {
            let mut outputs = [0.0; 2];
            layers.forward(
                &unpadded,
                inputs,
                &mut [0.0; 15],
                &mut outputs,
                Cpu::PORTABLE,
            );
            assert_close(batch.outputs(row)[1], outputs[1], 1e-12);
            sum += outputs[0] * outputs[1];
            batch.outputs(row).reverse();
        }
        batch.backward(&weights, &mut gradient);
        out.copy_from_slice(gradient.values);
        sum
    });
}
