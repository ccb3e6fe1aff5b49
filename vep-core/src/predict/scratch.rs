//! The memory that one prediction works in.

use super::{derivatives, network, noise};
use crate::arena::Arena;
use crate::likelihood::MAX_NODES;
use crate::model::{Header, Stored};
use crate::network::mean::Sizes;
use crate::real::Float;

pub(super) struct Scratch<'a, T> {
    /// What the kernel reads in place of the inputs; empty for an output without bends.
    pub bent: &'a mut [T],
    pub point: &'a mut [T],
    /// The kernel between the point and each inducing point.
    pub cross: &'a mut [T],
    pub reduced: &'a mut [T],
    /// Empty for an output without a network for its mean.
    pub network: &'a mut [T],
    /// For derivatives, or for the predictive mixture: never both at once.
    pub shared: &'a mut [T],
}

impl<'a, T: Float> Scratch<'a, T> {
    #[inline(always)]
    pub fn new(arena: &mut Arena<'a, T>, stored: &Stored, inputs: usize) -> Self {
        Self::cut(arena, Self::lens(stored, inputs))
    }

    #[cfg_attr(target_os = "none", inline(never))]
    pub fn lens(stored: &Stored, inputs: usize) -> Lens {
        let bent = if stored.bends.is_empty() { 0 } else { inputs };
        scratch_lens(
            stored.header,
            stored.network,
            [inputs, bent, stored.basis_len()],
        )
    }

    #[inline(always)]
    pub fn cut(arena: &mut Arena<'a, T>, [bent, point, basis, network, shared]: Lens) -> Self {
        Self {
            bent: arena.take(bent),
            point: arena.take(point),
            cross: arena.take(basis),
            reduced: arena.take(basis),
            network: arena.take(network),
            shared: arena.take(shared),
        }
    }
}

pub(super) type Lens = [usize; 5];

fn scratch_lens(
    header: &Header,
    network: Option<&Sizes>,
    [inputs, bent, basis]: [usize; 3],
) -> Lens {
    let shared = noise::scratch_len(header).max(derivatives::scratch_len(header, inputs));
    let network = network.map_or(0, network::scratch_len);
    [bent, header.coordinates as usize, basis, network, shared]
}

pub(super) fn total_len(lens: Lens) -> usize {
    Arena::<f32>::measure(|arena| Scratch::cut(arena, lens))
}

/// Scratch that is enough for an output with this header, whether it has bends or not.
pub(crate) fn scratch_len(header: &Header, network: Option<&Sizes>, inputs: usize) -> usize {
    let basis = header.padded_inducing();
    total_len(scratch_lens(header, network, [inputs, inputs, basis]))
}

/// Scratch that is enough for any compact output with so many coordinates and so long a basis.
pub(crate) fn compact_scratch_len(coordinates: u32, basis: usize, inputs: usize) -> usize {
    let header = Header {
        coordinates,
        process_nodes: MAX_NODES as u32,
        noise_nodes: MAX_NODES as u32,
        ..Header::default()
    };
    total_len(scratch_lens(&header, None, [inputs, inputs, basis]))
}

/// The inputs as the kernel reads them, once `Frozen::embed` has filled in `bent`.
#[inline(always)]
pub(super) fn kernel_inputs<'s, T>(inputs: &'s [T], bent: &'s [T]) -> &'s [T] {
    if bent.is_empty() { inputs } else { bent }
}
