//! What the noise network reads, and what its outputs mean.

use crate::dense::Cpu;
use crate::flow::SHAPE;
use crate::kernel::{Embedding, USUAL_DEVIATIONS};
use crate::real::{Float, clamp};

pub(crate) const DEPTH: usize = 2;
/// Beside the noise inputs, the network reads the latent mean and the log latent variance.
pub(crate) const LATENT_INPUTS: usize = 2;
/// Outputs are clipped here: a factor of about 3,000 on the noise's deviation.
pub(crate) const LARGEST_OUTPUT: f64 = 16.0;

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
