//! The memory that one prediction works in.

use super::{derivatives, noise};
use crate::arena::Arena;
use crate::likelihood::MAX_NODES;
use crate::model::{Header, Stored};
use crate::real::Float;

pub(super) struct Scratch<'a, T> {
    /// What the kernel reads in place of the inputs; empty for an output without bends.
    pub bent: &'a mut [T],
    pub point: &'a mut [T],
    /// The kernel between the point and each inducing point.
    pub cross: &'a mut [T],
    pub reduced: &'a mut [T],
    /// For derivatives, or for the predictive mixture: never both at once.
    pub shared: &'a mut [T],
}

impl<'a, T: Float> Scratch<'a, T> {
    #[inline(always)]
    pub fn new(arena: &mut Arena<'a, T>, stored: &Stored, inputs: usize) -> Self {
        Self::cut(arena, Self::lens(stored, inputs))
    }

    #[cfg_attr(target_os = "none", inline(never))]
    pub fn lens(stored: &Stored, inputs: usize) -> [usize; 4] {
        let bent = if stored.bends.is_empty() { 0 } else { inputs };
        scratch_lens(stored.header, inputs, bent, stored.basis_len())
    }

    #[inline(always)]
    pub fn cut(arena: &mut Arena<'a, T>, [bent, point, basis, shared]: [usize; 4]) -> Self {
        Self {
            bent: arena.take(bent),
            point: arena.take(point),
            cross: arena.take(basis),
            reduced: arena.take(basis),
            shared: arena.take(shared),
        }
    }
}

fn scratch_lens(header: &Header, inputs: usize, bent: usize, basis: usize) -> [usize; 4] {
    let shared = noise::scratch_len(header).max(derivatives::scratch_len(header, inputs));
    [bent, header.coordinates as usize, basis, shared]
}

pub(super) fn total_len(lens: [usize; 4]) -> usize {
    Arena::<f32>::measure(|arena| Scratch::cut(arena, lens))
}

/// Scratch that is enough for an output with this header, whether it has bends or not.
pub(crate) fn scratch_len(header: &Header, inputs: usize) -> usize {
    total_len(scratch_lens(
        header,
        inputs,
        inputs,
        header.padded_inducing(),
    ))
}

/// Scratch that is enough for any compact output with so many coordinates and so long a basis.
pub(crate) fn compact_scratch_len(coordinates: u32, basis: usize, inputs: usize) -> usize {
    let header = Header {
        coordinates,
        process_nodes: MAX_NODES as u32,
        noise_nodes: MAX_NODES as u32,
        ..Header::default()
    };
    total_len(scratch_lens(&header, inputs, inputs, basis))
}

/// The inputs as the kernel reads them, once `Frozen::embed` has filled in `bent`.
#[inline(always)]
pub(super) fn kernel_inputs<'s, T>(inputs: &'s [T], bent: &'s [T]) -> &'s [T] {
    if bent.is_empty() { inputs } else { bent }
}
