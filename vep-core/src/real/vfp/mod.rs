//! The hottest loops of a prediction, for `f32` on the floating-point unit of a 32-bit Arm. The
//! compiler loads each number with an instruction of its own, where `vldm` loads up to 32.
//!
//! Call them only for a type that this [`serves`].

#[allow(unsafe_code, reason = "assembly")]
#[cfg_attr(
    not(all(target_arch = "arm", target_abi = "eabihf")),
    path = "absent.rs"
)]
mod loops;

use crate::real::Float;
use bytemuck::{cast, cast_mut, cast_ref, cast_slice, cast_slice_mut};

pub(crate) const LANES: usize = 8;

pub(crate) const fn serves<T>() -> bool {
    let has_unit = cfg!(all(target_arch = "arm", target_abi = "eabihf"));
    has_unit && !cfg!(feature = "fast") && size_of::<T>() == size_of::<f32>()
}

/// The dot product of slices that are equally long.
#[inline(always)]
pub(crate) fn dot<T: Float>(a: &[T], b: &[T]) -> T {
    cast(loops::dot(cast_slice(a), cast_slice(b)))
}

/// `out = Σ columns[i] · vector[i]`, over whole pairs of columns.
#[inline(always)]
pub(crate) fn combine<T: Float>(columns: &[[T; LANES]], vector: &[T], out: &mut [T; LANES]) {
    loops::combine(cast_slice(columns), cast_slice(vector), cast_mut(out));
}

/// `out = start + Σ vector[i] · rows[i · stride ..]`.
#[inline(always)]
pub(crate) fn add_rows<T: Float>(
    start: &[T; LANES],
    vector: &[T],
    (rows, stride): (&[T], usize),
    out: &mut [T; LANES],
) {
    loops::add_rows(
        cast_ref(start),
        cast_slice(vector),
        (cast_slice(rows), stride),
        cast_mut(out),
    );
}

/// Multiplies `out[j]` by a stationary profile, given by its code, of `Σ (others[c · stride + j] − point[c])²`.
#[inline(always)]
pub(crate) fn multiply_by_decay<T: Float>(
    decay: usize,
    point: &[T],
    (others, stride): (&[T], usize),
    out: &mut [T],
) {
    loops::multiply_by_decay(
        decay,
        cast_slice(point),
        (cast_slice(others), stride),
        cast_slice_mut(out),
    );
}

/// For `z = distance · inverse`: `Σ weight · P(N(0, 1) > z)` and `Σ weight · inverse · exp(−z² / 2)`.
#[inline(always)]
pub(crate) fn tails<T: Float>(weights: &[T], inverses: &[T], distance: T) -> [T; 2] {
    cast(loops::tails(
        cast_slice(weights),
        cast_slice(inverses),
        cast(distance),
    ))
}
