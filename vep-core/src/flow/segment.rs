//! One bin of a spline, scaled to the unit square: a monotone `F(t)` with slopes `p` and `q` at its ends.

use crate::options::Spline;
use crate::real::{Float, sqrt};

/// `F` and `dF/dt`, with the gradients of `F` and of `log dF/dt` in `(t, p, q)`.
pub(super) struct Segment<T> {
    pub value: T,
    pub slope: T,
    pub value_gradient: [T; 3],
    pub log_slope_gradient: [T; 3],
}

impl<T: Float> Segment<T> {
    #[inline(always)]
    pub fn at(kind: Spline, t: T, p: T, q: T) -> Self {
        match kind {
            Spline::Quadratic => Self::rational_quadratic(t, p, q),
            Spline::Linear if t <= T::of(0.5) => Self::linear_rational(t, p, q),
            Spline::Linear => Self::linear_rational(T::ONE - t, q, p).reflected(),
        }
    }

    /// Durkan et al. 2019: `F = (t² + p u) / D`, with `u = t (1 − t)` and `D = 1 + (p + q − 2) u`.
    #[inline(always)]
    fn rational_quadratic(t: T, p: T, q: T) -> Self {
        let (two, s) = (T::of(2.0), T::ONE - t);
        let (u, bend) = (t * s, p + q - two);
        let inverse = T::ONE / (T::ONE + bend * u);
        let value = (t * t + p * u) * inverse;
        // dF/dt = E / D².
        let e = q * t * t + two * u + p * s * s;
        let slope = e * inverse * inverse;
        Self {
            value,
            slope,
            value_gradient: [slope, (T::ONE - value) * u * inverse, -value * u * inverse],
            log_slope_gradient: [
                two * ((q * t + s - t - p * s) / e - bend * (s - t) * inverse),
                s * s / e - two * u * inverse,
                t * t / e - two * u * inverse,
            ],
        }
    }

    /// Dolatabadi et al. 2020, the first half of a bin split at its middle:
    /// `F = p t / D`, with `D = 1 + (p + √(pq) − 2) t`.
    #[inline(always)]
    fn linear_rational(t: T, p: T, q: T) -> Self {
        let (two, mean) = (T::of(2.0), sqrt(p * q));
        let bend = p + mean - two;
        let inverse = T::ONE / (T::ONE + bend * t);
        let (value, slope) = (p * t * inverse, p * inverse * inverse);
        let log_d_by_p = (T::ONE + mean / (two * p)) * t * inverse;
        let log_d_by_q = mean / (two * q) * t * inverse;
        Self {
            value,
            slope,
            value_gradient: [
                slope,
                value * (T::ONE / p - log_d_by_p),
                -value * log_d_by_q,
            ],
            log_slope_gradient: [
                -two * bend * inverse,
                T::ONE / p - two * log_d_by_p,
                -two * log_d_by_q,
            ],
        }
    }

    /// From `F(1 − t; q, p)` to `1 − F(1 − t; q, p)`.
    #[inline(always)]
    fn reflected(self) -> Self {
        let ([ft, fq, fp], [gt, gq, gp]) = (self.value_gradient, self.log_slope_gradient);
        Self {
            value: T::ONE - self.value,
            slope: self.slope,
            value_gradient: [ft, -fp, -fq],
            log_slope_gradient: [-gt, gp, gq],
        }
    }
}
