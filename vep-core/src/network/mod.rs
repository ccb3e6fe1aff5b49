//! Fully connected layers. They make the noise depend on the inputs, and on a large table they
//! carry the function itself.

mod batch;
mod derivatives;
pub(crate) mod mean;
pub(crate) mod noise;

pub(crate) use batch::{Batch, SharpUnits, Weights};

use crate::dense::Cpu;
use crate::real::{Float, sqrt, vfp};

pub(crate) const MAX_HIDDEN: usize = 128;
pub(crate) const MAX_DEPTH: usize = 3;
/// The activation is a rectifier whose corner is rounded over about this width.
const CORNER: f64 = 0.5;

/// Each layer's weights are one row for each of its inputs, then a row of biases.
#[derive(Clone, Copy)]
pub(crate) struct Layers {
    pub inputs: usize,
    /// The units in each hidden layer, and the number of those layers, which is at least 1.
    pub hidden: usize,
    pub depth: usize,
    pub outputs: usize,
}

impl Layers {
    /// The rows and columns of a layer's weights. The last layer is number `depth`.
    #[inline(always)]
    pub fn size(&self, layer: usize) -> (usize, usize) {
        let inputs = if layer == 0 { self.inputs } else { self.hidden };
        let is_last = layer == self.depth;
        (inputs + 1, if is_last { self.outputs } else { self.hidden })
    }

    #[inline(always)]
    pub fn weight_count(&self) -> usize {
        (self.inputs + 1) * self.hidden
            + (self.hidden + 1) * ((self.depth - 1) * self.hidden + self.outputs)
    }

    /// `hidden` receives the activations of all hidden layers.
    #[cfg_attr(target_os = "none", inline(never))]
    #[cfg_attr(not(target_os = "none"), inline(always))]
    pub fn forward<T: Float>(
        &self,
        mut weights: &[T],
        inputs: &[T],
        hidden: &mut [T],
        outputs: &mut [T],
        cpu: Cpu,
    ) {
        let mut inputs = inputs;
        for units in hidden.chunks_exact_mut(self.hidden) {
            weights = layer(weights, inputs, units, cpu);
            units.iter_mut().for_each(|x| *x = activate(*x));
            inputs = units;
        }
        layer(weights, inputs, outputs, cpu);
    }
}

/// Applies the first layer in `weights`, and returns the rest.
#[cfg_attr(target_os = "none", inline(never))]
#[cfg_attr(not(target_os = "none"), inline(always))]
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
fn activate<T: Float>(x: T) -> T {
    rectify(x, T::of(CORNER))
}

#[inline(always)]
fn rectify<T: Float>(x: T, corner: T) -> T {
    T::of(0.5) * (x + sqrt(x * x + corner * corner))
}

/// The slope of [`activate`] where it gives `value`.
#[inline(always)]
fn activation_slope<T: Float>(value: T) -> T {
    activation_slope_at(value, T::of(CORNER))
}

#[inline(always)]
fn activation_slope_at<T: Float>(value: T, corner: T) -> T {
    value * value / (value * value + T::of(0.25) * corner * corner)
}
