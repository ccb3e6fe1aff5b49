//! Derivatives in the inputs of layers with one output, after [`Layers::forward`].

use super::{CORNER, Layers, activation_slope};
use crate::dense::Cpu;
use crate::real::Float;

/// The second derivative of the activation where it gives `value`.
#[inline(always)]
fn activation_curvature<T: Float>(value: T) -> T {
    let inverse_root = value / (value * value + T::of(0.25 * CORNER * CORNER));
    T::of(0.5 * CORNER * CORNER) * inverse_root * inverse_root * inverse_root
}

impl Layers {
    /// A layer's weights without its biases.
    #[inline(always)]
    fn matrix<'w, T>(&self, weights: &'w [T], layer: usize) -> &'w [T] {
        let start = (0..layer).map(|earlier| self.size(earlier).0 * self.hidden);
        let (rows, columns) = self.size(layer);
        &weights[start.sum()..][..(rows - 1) * columns]
    }

    /// Sets `by_inputs` to the output's gradient, and `by_hidden` to that in what each unit activates.
    #[inline(always)]
    pub fn gradient<T: Float>(
        &self,
        (weights, hidden): (&[T], &[T]),
        by_hidden: &mut [T],
        by_inputs: &mut [T],
        cpu: Cpu,
    ) {
        let pull =
            |unit: usize, by_activation: T, _| by_activation * activation_slope(hidden[unit]);
        self.pull_back(weights, T::ONE, pull, (by_hidden, by_inputs), cpu);
    }

    /// After [`gradient`](Self::gradient): sets `column` to the Hessian's column for one input, by
    /// differentiating backpropagation forwards. `spare` is as long as `hidden`.
    #[inline(always)]
    pub fn hessian_column<T: Float>(
        &self,
        (weights, hidden): (&[T], &[T]),
        (by_hidden, input): (&[T], usize),
        (spare, column): (&mut [T], &mut [T]),
        cpu: Cpu,
    ) {
        // First `spare` holds how what each unit activates moves with the input.
        let width = self.hidden;
        spare.fill(T::ZERO);
        spare[..width].copy_from_slice(&weights[input * width..][..width]);
        for layer in 1..self.depth {
            let (earlier, own) = spare[(layer - 1) * width..].split_at_mut(width);
            let moved = earlier.iter().zip(&hidden[(layer - 1) * width..]);
            for ((&tangent, &value), row) in moved.zip(self.matrix(weights, layer).chunks(width)) {
                cpu.add_scaled(own, tangent * activation_slope(value), row);
            }
        }
        // δ = σ′ g, so dδ = σ′ dg + σ″ g dz.
        let pull = |unit: usize, by_activation: T, tangent: T| {
            let (value, slope) = (hidden[unit], activation_slope(hidden[unit]));
            let bending = activation_curvature(value) / slope.at_least(T::ONE / T::HUGE);
            slope * by_activation + bending * by_hidden[unit] * tangent
        };
        self.pull_back(weights, T::ZERO, pull, (spare, column), cpu);
    }

    /// Backpropagation from `seed` at the output. `pull` turns a unit's number, the signal at its
    /// activation and what `signals` held for it into the signal that it passes on.
    #[inline(always)]
    fn pull_back<T: Float>(
        &self,
        weights: &[T],
        seed: T,
        pull: impl Fn(usize, T, T) -> T,
        (signals, by_inputs): (&mut [T], &mut [T]),
        cpu: Cpu,
    ) {
        let mut later = &[seed][..];
        for (layer, own) in signals.chunks_exact_mut(self.hidden).enumerate().rev() {
            let rows = self.matrix(weights, layer + 1).chunks_exact(later.len());
            for (unit, (signal, row)) in own.iter_mut().zip(rows).enumerate() {
                *signal = pull(layer * self.hidden + unit, cpu.dot(row, later), *signal);
            }
            later = own;
        }
        for (out, row) in by_inputs.iter_mut().zip(weights.chunks_exact(self.hidden)) {
            *out = cpu.dot(row, later);
        }
    }
}

#[test]
fn gradient_and_hessian_match_finite_differences() {
    use crate::testing::assert_gradient;
    let layers = Layers {
        inputs: 3,
        hidden: 4,
        depth: 3,
        outputs: 1,
    };
    let (mut random, cpu) = (crate::random::Random::new(5, 0), Cpu::PORTABLE);
    let weights: std::vec::Vec<f64> = (0..layers.weight_count())
        .map(|_| random.normal())
        .collect();
    let at = |inputs: &[f64]| {
        let [mut hidden, mut by_hidden] = [[0.0; 12]; 2];
        let (mut output, mut gradient) = ([0.0], [0.0; 3]);
        layers.forward(&weights, inputs, &mut hidden, &mut output, cpu);
        layers.gradient((&weights, &hidden), &mut by_hidden, &mut gradient, cpu);
        (output[0], gradient, hidden, by_hidden)
    };
    let point = [0.3, -0.6, 0.1];
    assert_gradient(&point, 1e-7, |inputs, out| {
        out.copy_from_slice(&at(inputs).1);
        at(inputs).0
    });
    for input in 0..3 {
        assert_gradient(&point, 1e-6, |inputs, out| {
            let (_, gradient, hidden, by_hidden) = at(inputs);
            let outs = (&mut [f64::NAN; 12][..], out);
            layers.hessian_column((&weights, &hidden), (&by_hidden, input), outs, cpu);
            gradient[input]
        });
    }
}
