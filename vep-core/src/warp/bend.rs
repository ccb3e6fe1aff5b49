//! A bend, as a model stores it: `asinh((x − centre) · rate)`. Beside its centre it is a logarithm,
//! and across it a step.

use crate::real::{Float, abs, clamp, exp, ln, sqrt};

/// `asinh`, to absolute precision.
#[inline(always)]
pub(crate) fn asinh<T: Float>(x: T) -> T {
    let size = abs(x).at_most(T::HUGE);
    let value = ln(size + sqrt(T::ONE + size * size));
    if x < T::ZERO { -value } else { value }
}

/// One of the terms that are added to an input: `gain · (asinh((x − centre) · rate) − offset)`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct InputBend<T> {
    pub centre: T,
    pub rate: T,
    pub gain: T,
    pub offset: T,
}

impl<T: Float> InputBend<T> {
    /// The term, and its first two derivatives.
    #[inline(always)]
    pub fn at(&self, x: T) -> [T; 3] {
        let scaled = clamp((x - self.centre) * self.rate, -T::HUGE, T::HUGE);
        let inverse_square = T::ONE / (T::ONE + scaled * scaled);
        let slope = self.gain * self.rate * sqrt(inverse_square);
        [
            self.gain * (asinh(scaled) - self.offset),
            slope,
            -slope * (self.rate * (scaled * inverse_square)),
        ]
    }
}

/// The map of a target: `asinh((y − centre) · rate)`, which goes on as a straight line where its
/// argument is beyond `±limit`. So its inverse never overflows, and a gross glitch stays gross.
#[derive(Clone, Copy, Debug)]
pub(crate) struct TargetBend<T> {
    pub centre: T,
    pub rate: T,
    pub limit: T,
}

impl<T: Float> TargetBend<T> {
    /// The bent value, and its derivative.
    pub fn apply(&self, y: T) -> (T, T) {
        let scaled = (y - self.centre) * self.rate;
        let inside = clamp(scaled, -self.limit, self.limit);
        let slope = T::ONE / sqrt(T::ONE + inside * inside);
        (asinh(inside) + slope * (scaled - inside), slope * self.rate)
    }

    /// The target for a bent value, and its first two derivatives.
    pub fn invert(&self, bent: T) -> [T; 3] {
        let (mut inside, mut growth) = (bent, exp(bent));
        if abs(growth - T::ONE / growth) > self.limit + self.limit {
            let edge = asinh(self.limit);
            inside = clamp(bent, -edge, edge);
            growth = exp(inside);
        }
        let half = T::of(0.5) / self.rate;
        let sinh = half * (growth - T::ONE / growth);
        let cosh = half * (growth + T::ONE / growth);
        let curvature = if inside == bent { sinh } else { T::ZERO };
        [self.centre + sinh + cosh * (bent - inside), cosh, curvature]
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{assert_close, assert_gradient};

    #[test]
    fn an_input_bend_has_the_derivatives_of_its_value() {
        let bend = InputBend {
            centre: 0.3,
            rate: 7.0,
            gain: 2.0,
            offset: 0.5,
        };
        assert_close(bend.at(-1.7)[0], 2.0 * (libm::asinh(-14.0) - 0.5), 1e-14);
        for (x, order) in [(-1.7, 0), (0.35, 0), (-1.7, 1), (0.35, 1)] {
            assert_gradient(&[x], 1e-6, |x, out| {
                out[0] = bend.at(x[0])[order + 1];
                bend.at(x[0])[order]
            });
        }
    }

    #[test]
    fn a_target_bend_is_inverted_on_both_sides_of_its_limit() {
        let bend = TargetBend {
            centre: -0.2,
            rate: 5.0,
            limit: 40.0,
        };
        for y in [-1e9, -9.0, -0.21, 3.0, 8.5] {
            let (bent, slope) = bend.apply(y);
            let [restored, inverse_slope, _] = bend.invert(bent);
            assert_close(restored, y, 1e-12);
            assert_close(slope * inverse_slope, 1.0, 1e-12);
        }
        for (bent, order) in [(-6.0, 0), (2.0, 0), (-6.0, 1), (2.0, 1)] {
            assert_gradient(&[bent], 1e-6, |bent, out| {
                out[0] = bend.invert(bent[0])[order + 1];
                bend.invert(bent[0])[order]
            });
        }
    }
}
