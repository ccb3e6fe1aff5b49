//! The spline flow `T(ζ) = location + spread · spline(ζ)` of a standard normal `ζ`, and the maps
//! that turn it into a variance.

mod knots;
mod segment;
#[cfg(test)]
mod tests;

use crate::dense::Cpu;
use crate::options::{OutputMap, Spline};
use crate::real::{Float, NORMAL_PEAK, exp, ln};
use knots::Knots;

/// Parameters of a flow: its location, its log spread, then the spline's.
pub(crate) const fn parameter_count(bins: usize) -> usize {
    3 * bins + 1
}

pub(crate) const LOCATION: usize = 0;
pub(crate) const LOG_SPREAD: usize = 1;
pub(crate) const SHAPE: usize = 2;

/// The paper's sizes: for the noise, and for the process.
pub(crate) const NOISE_PARAMETERS: usize = parameter_count(knots::MAX_BINS);
pub(crate) const PROCESS_PARAMETERS: usize = parameter_count(5);

pub(crate) struct Flow<T> {
    location: T,
    spread: T,
    knots: Knots<T>,
}

impl<T: Float> Flow<T> {
    pub fn new(kind: Spline, parameters: &[T]) -> Self {
        Self {
            location: parameters[LOCATION],
            spread: exp(parameters[LOG_SPREAD]),
            knots: Knots::new(kind, &parameters[SHAPE..]),
        }
    }

    #[inline(always)]
    pub fn at(&self, zeta: T) -> T {
        self.location + self.spread * self.knots.at(zeta).0
    }

    /// The variance `floor + map(T(ζ))` at each quadrature node.
    #[inline(always)]
    pub fn variances(&self, map: OutputMap, floor: T, out: &mut [T], cpu: Cpu) {
        for (index, out) in out.iter_mut().enumerate() {
            *out = crate::quadrature::node(index);
        }
        self.knots.map_rising(out);
        for out in out {
            *out = floor + map.at(self.location + self.spread * *out, cpu);
        }
    }
}

/// A gradient being summed over many evaluations of one flow.
pub(crate) struct FlowGradient {
    location: f64,
    log_spread: f64,
    knots: Knots<f64>,
}

impl Flow<f64> {
    pub fn inverse(&self, value: f64) -> f64 {
        self.knots.inverse((value - self.location) / self.spread)
    }

    pub fn slope(&self, zeta: f64) -> f64 {
        self.spread * self.knots.at(zeta).1
    }

    /// The log density of `T(ζ)` at the point that this `zeta` maps to.
    pub fn log_density(&self, zeta: f64) -> f64 {
        ln(NORMAL_PEAK / self.slope(zeta)) - 0.5 * zeta * zeta
    }

    pub fn zero_gradient(&self) -> FlowGradient {
        FlowGradient {
            location: 0.0,
            log_spread: 0.0,
            knots: self.knots.zero_gradient(),
        }
    }

    /// Adds the gradient of `by_value · T(ζ) + by_log_slope · log T'(ζ)`, and returns its
    /// derivative in `ζ`.
    #[inline(always)]
    pub fn backward(
        &self,
        zeta: f64,
        by_value: f64,
        by_log_slope: f64,
        gradient: &mut FlowGradient,
    ) -> f64 {
        gradient.location += by_value;
        gradient.log_spread += by_value * self.spread * self.knots.at(zeta).0 + by_log_slope;
        self.knots.backward(
            zeta,
            by_value * self.spread,
            by_log_slope,
            &mut gradient.knots,
        )
    }

    /// Adds the summed gradient to `out`, one element a parameter.
    pub fn pull_back(&self, gradient: &FlowGradient, out: &mut [f64]) {
        out[LOCATION] += gradient.location;
        out[LOG_SPREAD] += gradient.log_spread;
        self.knots.pull_back(&gradient.knots, &mut out[SHAPE..]);
    }
}

/// The flow saturates here, where a variance still fits in `f32`.
const LARGEST_LOG_VARIANCE: f64 = 72.0;

impl OutputMap {
    /// The positive number for a value of the flow.
    #[inline(always)]
    pub(crate) fn at<T: Float>(self, x: T, cpu: Cpu) -> T {
        let e = x
            .at_most(T::of(LARGEST_LOG_VARIANCE))
            .decay(T::LOG_TINY, cpu);
        match self {
            Self::Exp => e,
            // log(1 + e) loses a small e to rounding; there the series serves.
            Self::Softplus if e < T::of(1e-3) => {
                e * (T::ONE - e * (T::of(0.5) - e * T::of(1.0 / 3.0)))
            }
            Self::Softplus => ln(T::ONE + e),
            Self::Sigmoid => e / (T::ONE + e),
        }
    }

    /// The derivative of the map at the point where it gives `value`.
    #[inline(always)]
    pub(crate) fn slope_where(self, value: f64) -> f64 {
        match self {
            Self::Exp => value,
            Self::Softplus => -libm::expm1(-value),
            Self::Sigmoid => value * (1.0 - value),
        }
    }
}
