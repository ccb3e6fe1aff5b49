//! The shapes that a factor of the kernel can have.

use crate::dense::Cpu;
use crate::real::{Float, sqrt};

/// A function of the squared distance `s` between two embedded points or, for `Linear`, of their
/// dot product. A periodic kernel is `Rbf` on points embedded in a circle.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Profile {
    Rbf = 0,
    Matern32 = 1,
    Matern52 = 2,
    Linear = 3,
}

/// `exp(-x)`, flushed to zero early enough that products of kernel values are never subnormal.
#[inline(always)]
fn fade<T: Float>(x: T, cpu: Cpu) -> T {
    (-x).decay(T::LOG_TINY * T::of(0.35), cpu)
}

impl Profile {
    pub const COUNT: u32 = 4;

    #[inline(always)]
    pub fn from_code(code: u32) -> Self {
        match code {
            0 => Self::Rbf,
            1 => Self::Matern32,
            2 => Self::Matern52,
            _ => Self::Linear,
        }
    }

    /// The value and its first two derivatives in `s`. Inlining drops the ones not used.
    #[inline(always)]
    pub fn at<T: Float>(self, s: T, cpu: Cpu) -> [T; 3] {
        match self {
            Self::Rbf => {
                let value = fade(T::of(0.5) * s, cpu);
                [value, T::of(-0.5) * value, T::of(0.25) * value]
            }
            Self::Matern32 => {
                let r = sqrt(T::of(3.0) * s.at_most(T::HUGE));
                let e = fade(r, cpu);
                // The curvature diverges as 1 / r, but it is always multiplied by r².
                let curvature = if r > T::ZERO {
                    T::of(2.25) * e / r
                } else {
                    T::ZERO
                };
                [cpu.mul_add(r, e, e), T::of(-1.5) * e, curvature]
            }
            Self::Matern52 => {
                let r = sqrt(T::of(5.0) * s.at_most(T::HUGE));
                let e = fade(r, cpu);
                let value = cpu.mul_add(r, cpu.mul_add(r, T::of(1.0 / 3.0), T::ONE), T::ONE) * e;
                [
                    value,
                    T::of(-5.0 / 6.0) * cpu.mul_add(r, e, e),
                    T::of(25.0 / 12.0) * e,
                ]
            }
            Self::Linear => [T::ONE + s, T::ONE, T::ZERO],
        }
    }

    /// Values and slopes for a chunk, with the choice of profile kept outside the loop.
    #[inline(always)]
    pub fn over<T: Float, const N: usize>(self, s: &[T; N], cpu: Cpu) -> ([T; N], [T; N]) {
        match self {
            Self::Rbf => Self::Rbf.each(s, cpu),
            Self::Matern32 => Self::Matern32.each(s, cpu),
            Self::Matern52 => Self::Matern52.each(s, cpu),
            Self::Linear => Self::Linear.each(s, cpu),
        }
    }

    #[inline(always)]
    fn each<T: Float, const N: usize>(self, s: &[T; N], cpu: Cpu) -> ([T; N], [T; N]) {
        let (mut values, mut slopes) = ([T::ZERO; N], [T::ZERO; N]);
        for lane in 0..N {
            [values[lane], slopes[lane], _] = self.at(s[lane], cpu);
        }
        (values, slopes)
    }
}

/// How many numbers a Matérn process of one input must remember: its value, its slope and its curvature.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Smoothness {
    /// Matérn 1/2, which over short distances is a random walk.
    Rough = 1,
    /// Matérn 3/2.
    Medium = 2,
    /// Matérn 5/2.
    Smooth = 3,
}

impl Smoothness {
    pub fn from_code(code: u32) -> Self {
        match code {
            ..=1 => Self::Rough,
            2 => Self::Medium,
            _ => Self::Smooth,
        }
    }

    pub fn rougher(self) -> Option<Self> {
        (self != Self::Rough).then(|| Self::from_code(self as u32 - 1))
    }
}
