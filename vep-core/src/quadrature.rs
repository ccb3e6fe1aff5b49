//! Rules for expectations over a standard normal variable.

use crate::real::{Float, NORMAL_PEAK, exp};

/// Nodes of the trapezoid rule over ±6, on which every mixing law is integrated.
pub(crate) const NODES: usize = 49;
pub(crate) const SPACING: f64 = 0.25;

#[inline(always)]
pub(crate) fn node<T: Float>(index: usize) -> T {
    T::of(SPACING) * T::of_count(index as u32) - T::of(SPACING * (NODES / 2) as f64)
}

/// The weights of those nodes. They sum to 1, to within 1e-9.
pub(crate) fn weights() -> [f64; NODES] {
    core::array::from_fn(|index| SPACING * NORMAL_PEAK * exp(-0.5 * node::<f64>(index).squared()))
}

/// The five-point Gauss-Hermite rule, as (node, weight): exact up to degree 9.
pub(crate) const HERMITE: [(f64, f64); 5] = [
    (-2.856_970_013_872_805_6, 0.011_257_411_327_720_69),
    (-1.355_626_179_974_265_7, 0.222_075_922_005_612_6),
    (0.0, 8.0 / 15.0),
    (1.355_626_179_974_265_7, 0.222_075_922_005_612_6),
    (2.856_970_013_872_805_6, 0.011_257_411_327_720_69),
];
