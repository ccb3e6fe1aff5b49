//! The small network that makes the noise depend on the inputs.

use crate::dense::Cpu;
use crate::flow::SHAPE;
use crate::kernel::{Embedding, USUAL_DEVIATIONS};
use crate::real::{Float, clamp, sqrt, vfp};

pub(crate) const MAX_HIDDEN: usize = 128;
/// Beside the noise inputs, the network reads the latent mean and the log latent variance.
pub(crate) const LATENT_INPUTS: usize = 2;
/// Outputs are clipped here: a factor of about 3,000 on the noise's deviation.
pub(crate) const LARGEST_OUTPUT: f64 = 16.0;
/// The activation is a rectifier whose corner is rounded over about this width.
const CORNER: f64 = 0.5;

/// Two hidden layers. Each layer's weights are one row for each of its inputs, then a row of biases.
#[derive(Clone, Copy)]
pub(crate) struct Layers {
    pub inputs: usize,
    pub hidden: usize,
    pub outputs: usize,
}

impl Layers {
    /// The rows and columns of each layer's weights.
    pub fn sizes(&self) -> [(usize, usize); 3] {
        [
            (self.inputs + 1, self.hidden),
            (self.hidden + 1, self.hidden),
            (self.hidden + 1, self.outputs),
        ]
    }

    pub fn weight_count(&self) -> usize {
        self.sizes()
            .iter()
            .map(|(rows, columns)| rows * columns)
            .sum()
    }

    /// `hidden` is scratch for both hidden layers.
    #[inline(always)]
    pub fn forward<T: Float>(
        &self,
        weights: &[T],
        inputs: &[T],
        hidden: &mut [T],
        outputs: &mut [T],
        cpu: Cpu,
    ) {
        let (first, second) = hidden.split_at_mut(self.hidden);
        let weights = layer(weights, inputs, first, cpu);
        first.iter_mut().for_each(|x| *x = activate(*x));
        let weights = layer(weights, first, second, cpu);
        second.iter_mut().for_each(|x| *x = activate(*x));
        layer(weights, second, outputs, cpu);
    }
}

/// Applies the first layer in `weights`, and returns the rest.
#[inline(always)]
fn layer<'w, T: Float>(weights: &'w [T], inputs: &[T], outputs: &mut [T], cpu: Cpu) -> &'w [T] {
    let (matrix, rest) = weights.split_at(inputs.len() * outputs.len());
    let (biases, rest) = rest.split_at(outputs.len());
    let width = outputs.len();
    if vfp::serves::<T>() && width >= vfp::LANES {
        // The last block overlaps the one before.
        for first in (0..width)
            .step_by(vfp::LANES)
            .map(|first| first.min(width - vfp::LANES))
        {
            if let (Some(start), Some(out)) = (
                biases[first..].first_chunk(),
                outputs[first..].first_chunk_mut(),
            ) {
                vfp::add_rows(start, inputs, (&matrix[first..], width), out);
            }
        }
        return rest;
    }
    outputs.copy_from_slice(biases);
    for (&input, row) in inputs.iter().zip(matrix.chunks_exact(width)) {
        cpu.add_scaled(outputs, input, row);
    }
    rest
}

#[inline(always)]
pub(crate) fn activate<T: Float>(x: T) -> T {
    T::of(0.5) * (x + sqrt(x * x + T::of(CORNER * CORNER)))
}

/// The slope of [`activate`] where it gives `value`.
#[inline(always)]
pub(crate) fn activation_slope(value: f64) -> f64 {
    value * value / (value * value + 0.25 * CORNER * CORNER)
}

/// How far one unit of an output moves its noise parameter. The shape is harder to learn than the
/// scale and the spread, so it is given less rein.
#[inline(always)]
pub(crate) fn output_gain<T: Float>(output: usize) -> T {
    T::of(if output < SHAPE { 1.0 } else { 0.25 })
}

/// A noise parameter, given its constant value and the network's output for it.
#[inline(always)]
pub(crate) fn noise_parameter<T: Float>(index: usize, base: T, output: T) -> T {
    base + output_gain::<T>(index) * clamp(output, T::of(-LARGEST_OUTPUT), T::of(LARGEST_OUTPUT))
}

/// The network's inputs. `embedding` has numbers for the `latents` after those of its coordinates.
#[inline(always)]
pub(crate) fn gather<T: Float>(
    embedding: Embedding<T>,
    inputs: &[T],
    latents: [T; LATENT_INPUTS],
    out: &mut [T],
) {
    embedding.apply(inputs, out);
    let places = out
        .iter_mut()
        .zip(embedding.numbers)
        .skip(embedding.coordinates.len());
    for ((out, &[centre, rate, _]), value) in places.zip(latents) {
        *out = (value - centre) * rate;
    }
}

/// Holds each input within its training range, given as `[low, high, fade]`. Returns how much say
/// the network keeps: 1 inside all ranges, falling to 0 outside, where the noise is the constant one.
#[inline(always)]
pub(crate) fn confine<T: Float>(inputs: &mut [T], ranges: &[[T; 3]]) -> T {
    let mut excess = T::ZERO;
    for (input, &[low, high, fade]) in inputs.iter_mut().zip(ranges) {
        let inside = clamp(*input, low, high);
        excess += (fade * (*input - inside)).squared();
        *input = clamp(inside, T::of(-USUAL_DEVIATIONS), T::of(USUAL_DEVIATIONS));
    }
    (-excess).decay(T::LOG_TINY, Cpu::PORTABLE)
}
