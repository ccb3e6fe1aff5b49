//! Optimisers. They see only an objective's values and gradients, or its normal equations.

mod adam;
mod lbfgs;
mod marquardt;
mod normal;
mod rprop;
mod soap;

pub(crate) use adam::Adam;
pub(crate) use lbfgs::Lbfgs;
pub(crate) use marquardt::{Damping, DescentPolicy, Marquardt};
pub(crate) use normal::{NormalEquations, Solved, raised_by};
pub(crate) use rprop::{Rprop, climb};
pub(crate) use soap::Soap;

use crate::real::clamp;

/// The least and the greatest value of a parameter.
pub(crate) type Bounds = [f64; 2];

pub(crate) const UNBOUNDED: Bounds = [f64::MIN, f64::MAX];

pub(crate) fn confine(parameters: &mut [f64], bounds: &[Bounds]) {
    for (value, &[low, high]) in parameters.iter_mut().zip(bounds) {
        *value = clamp(*value, low, high);
    }
}

/// Sets bounds that keep the parameters where they are.
pub(crate) fn hold(parameters: &[f64], bounds: &mut [Bounds]) {
    for (bounds, &value) in bounds.iter_mut().zip(parameters) {
        *bounds = [value; 2];
    }
}

/// The log of an unnormalised Gaussian prior on `value`. Adds its derivative to `slope`.
pub(crate) fn normal_penalty(value: f64, (centre, deviation): (f64, f64), slope: &mut f64) -> f64 {
    let z = (value - centre) / deviation;
    *slope -= z / deviation;
    -0.5 * z * z
}
