//! The two float types. The `f32` functions use no `f64`, which a Cortex-M4F lacks.

#[allow(unsafe_code, reason = "chooses instructions at run time")]
mod cpu;
pub(crate) mod vfp;

pub use cpu::Cpu;
pub(crate) use cpu::vectorised;

use bytemuck::Pod;
use core::ops::{Add, AddAssign, Div, Mul, MulAssign, Neg, Sub, SubAssign};

/// `f32` or `f64`: the precision of a prediction. It cannot be implemented elsewhere, and the methods
/// of its hidden supertrait are not part of the interface.
pub trait Real: Float {}
impl Real for f32 {}
impl Real for f64 {}

/// The arithmetic behind [`Real`]. It is not exported, which seals that trait.
#[doc(hidden)]
pub trait Float:
    Pod
    + PartialOrd
    + Send
    + Sync
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Div<Output = Self>
    + Neg<Output = Self>
    + AddAssign
    + SubAssign
    + MulAssign
{
    const ZERO: Self;
    const ONE: Self;
    const EPSILON: Self;
    /// A large number whose square is still finite.
    const HUGE: Self;
    /// The logarithm of the smallest density that counts.
    const LOG_TINY: Self;

    /// For constants, which fold at compile time, and for writing models.
    fn of(value: f64) -> Self;
    fn of_count(count: u32) -> Self;
    fn to_f64(self) -> f64;
    /// Rounds towards zero and saturates.
    fn to_count(self) -> u32;
    fn finite(self) -> bool;
    fn raw_abs(self) -> Self;
    fn raw_sqrt(self) -> Self;
    fn raw_exp(self) -> Self;
    fn raw_ln(self) -> Self;
    #[cfg(feature = "fast")]
    fn fused(self, times: Self, plus: Self) -> Self;
    /// `exp(self)` without branches, so that loops over it vectorise; 0 below `cutoff`.
    /// Needs `LOG_TINY <= cutoff` and `self <= -LOG_TINY`.
    fn decay(self, cutoff: Self, cpu: Cpu) -> Self;
    /// The sine and cosine of `2π self`.
    fn turn(self) -> (Self, Self);
    /// `P(N(0, 1) > self)` for `self >= 0`, given `bell = exp(-self² / 2)`.
    fn normal_tail(self, bell: Self) -> Self;

    /// Unlike `max`, this keeps a NaN in `self`, so that a failure is never masked.
    #[inline(always)]
    fn at_least(self, bound: Self) -> Self {
        if self < bound { bound } else { self }
    }

    #[inline(always)]
    fn at_most(self, bound: Self) -> Self {
        if self > bound { bound } else { self }
    }

    #[inline(always)]
    fn squared(self) -> Self {
        self * self
    }
}

// These are functions, as a method of the same name would lose to `std`'s wherever that is linked,
// and results would then depend on the system's C library.

#[inline(always)]
pub(crate) fn sqrt<T: Float>(x: T) -> T {
    x.raw_sqrt()
}

#[inline(always)]
pub(crate) fn exp<T: Float>(x: T) -> T {
    x.raw_exp()
}

#[inline(always)]
pub(crate) fn ln<T: Float>(x: T) -> T {
    x.raw_ln()
}

#[inline(always)]
pub(crate) fn abs<T: Float>(x: T) -> T {
    x.raw_abs()
}

/// Keeps a NaN, and never panics.
#[inline(always)]
pub(crate) fn clamp<T: Float>(x: T, low: T, high: T) -> T {
    x.at_least(low).at_most(high)
}

/// `1 / √(2π)`.
pub(crate) const NORMAL_PEAK: f64 = 0.398_942_280_401_432_7;

/// `1 / n!`, highest degree first.
const EXP_SERIES: [f64; 13] = {
    let mut series = [1.0; 13];
    let mut degree = 1;
    while degree < 13 {
        series[12 - degree] = series[13 - degree] / degree as f64;
        degree += 1;
    }
    series
};

/// Evaluates a polynomial whose coefficients come highest degree first.
#[inline(always)]
fn polynomial<T: Float, const N: usize>(coefficients: [T; N], x: T, cpu: Cpu) -> T {
    let mut sum = coefficients[0];
    for &coefficient in &coefficients[1..] {
        sum = cpu.mul_add(sum, x, coefficient);
    }
    sum
}

/// The members of [`Float`] that read the same for both types.
macro_rules! shared_members {
    () => {
        const ZERO: Self = 0.0;
        const ONE: Self = 1.0;
        const EPSILON: Self = Self::EPSILON;

        #[inline(always)]
        fn of(value: f64) -> Self {
            value as Self
        }
        #[inline(always)]
        fn of_count(count: u32) -> Self {
            count as Self
        }
        #[inline(always)]
        fn to_f64(self) -> f64 {
            self.into()
        }
        #[inline(always)]
        fn to_count(self) -> u32 {
            self as u32
        }
        #[inline(always)]
        fn finite(self) -> bool {
            self.is_finite()
        }
        #[inline(always)]
        fn raw_abs(self) -> Self {
            self.abs()
        }
        #[cfg(feature = "fast")]
        #[inline(always)]
        fn fused(self, times: Self, plus: Self) -> Self {
            self.mul_add(times, plus)
        }
    };
}

impl Float for f64 {
    const HUGE: Self = 1e150;
    const LOG_TINY: Self = -600.0;

    shared_members!();

    #[inline(always)]
    fn raw_sqrt(self) -> Self {
        #[cfg(feature = "fast")]
        return self.sqrt();
        #[cfg(not(feature = "fast"))]
        libm::sqrt(self)
    }

    fn raw_exp(self) -> Self {
        libm::exp(self)
    }

    fn raw_ln(self) -> Self {
        libm::log(self)
    }

    #[inline(always)]
    fn decay(self, cutoff: Self, cpu: Cpu) -> Self {
        // Adding 1.5 · 2^52 rounds to an integer n and leaves it in the low bits.
        const ROUND: f64 = 6_755_399_441_055_744.0;
        const LN_2_HIGH: f64 = 0.693_147_180_369_123_8;
        const LN_2_LOW: f64 = 1.908_214_929_270_587_7e-10;
        let x = self.at_least(cutoff);
        let shifted = cpu.mul_add(x, core::f64::consts::LOG2_E, ROUND);
        let n = shifted - ROUND;
        let rest = cpu.mul_add(n, -LN_2_LOW, cpu.mul_add(n, -LN_2_HIGH, x));
        let power = f64::from_bits(shifted.to_bits().wrapping_add(1023) << 52);
        let value = polynomial(EXP_SERIES, rest, cpu) * power;
        if self < cutoff { 0.0 } else { value }
    }

    fn turn(self) -> (Self, Self) {
        libm::sincos(core::f64::consts::TAU * (self - libm::rint(self)))
    }

    fn normal_tail(self, _bell: Self) -> Self {
        0.5 * libm::erfc(self * core::f64::consts::FRAC_1_SQRT_2)
    }
}

/// A least-squares fit of erfc(x) exp(x²) / t in t = 1 / (1 + x / 2), good to 1e-7.
const TAIL_FIT: [f32; 9] = [
    -0.060_108_71,
    0.289_446_1,
    -0.496_829_58,
    0.288_515_15,
    -0.033_399_02,
    0.205_360_43,
    0.242_479_38,
    0.282_453_84,
    0.282_082_36,
];

/// Adding and subtracting 1.5 · 2^23 rounds an `f32` to an integer.
const ROUND_F32: f32 = 12_582_912.0;

impl Float for f32 {
    const HUGE: Self = 1e18;
    const LOG_TINY: Self = -80.0;

    shared_members!();

    #[inline(always)]
    fn raw_sqrt(self) -> Self {
        cpu::sqrt_f32(self)
    }

    #[cfg_attr(target_os = "none", inline(never))]
    fn raw_exp(self) -> Self {
        // On a microcontroller this is smaller and quicker than the library's.
        if cfg!(target_os = "none") {
            return if self > 88.0 {
                Self::INFINITY
            } else {
                self.decay(-87.0, Cpu::PORTABLE)
            };
        }
        libm::expf(self)
    }

    #[cfg_attr(target_os = "none", inline(never))]
    fn raw_ln(self) -> Self {
        libm::logf(self)
    }

    #[inline(always)]
    fn decay(self, cutoff: Self, cpu: Cpu) -> Self {
        const LN_2_HIGH: f32 = 355.0 / 512.0;
        const LN_2_LOW: f32 = -2.121_944_4e-4;
        const SERIES: [f32; 8] = [
            1.0 / 5040.0,
            1.0 / 720.0,
            1.0 / 120.0,
            1.0 / 24.0,
            1.0 / 6.0,
            0.5,
            1.0,
            1.0,
        ];
        let x = self.at_least(cutoff);
        let shifted = cpu.mul_add(x, core::f32::consts::LOG2_E, ROUND_F32);
        let n = shifted - ROUND_F32;
        let rest = cpu.mul_add(n, -LN_2_LOW, cpu.mul_add(n, -LN_2_HIGH, x));
        let power = f32::from_bits(shifted.to_bits().wrapping_add(127) << 23);
        let value = polynomial(SERIES, rest, cpu) * power;
        if self < cutoff { 0.0 } else { value }
    }

    fn turn(self) -> (Self, Self) {
        const SINE: [f32; 5] = [1.0 / 362_880.0, -1.0 / 5040.0, 1.0 / 120.0, -1.0 / 6.0, 1.0];
        const COSINE: [f32; 5] = [1.0 / 40_320.0, -1.0 / 720.0, 1.0 / 24.0, -0.5, 1.0];
        let fraction = self - libm::truncf(self);
        let shifted = 4.0 * fraction + ROUND_F32;
        let angle = core::f32::consts::TAU * (fraction - 0.25 * (shifted - ROUND_F32));
        let sine = angle * polynomial(SINE, angle * angle, Cpu::PORTABLE);
        let cosine = polynomial(COSINE, angle * angle, Cpu::PORTABLE);
        match shifted.to_bits() & 3 {
            0 => (sine, cosine),
            1 => (cosine, -sine),
            2 => (-sine, -cosine),
            _ => (-cosine, sine),
        }
    }

    #[inline(always)]
    fn normal_tail(self, bell: Self) -> Self {
        let t = 1.0 / (1.0 + 0.5 * core::f32::consts::FRAC_1_SQRT_2 * self);
        0.5 * bell * t * polynomial(TAIL_FIT, t, Cpu::PORTABLE)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::assert_close;

    #[test]
    fn own_functions_match_libm() {
        for step in -700..=700 {
            let x = f64::from(step) * 0.1013;
            assert_close(x.decay(-600.0, Cpu::PORTABLE) / libm::exp(x), 1.0, 1e-15);
            let single = x as f32;
            let x = f64::from(single);
            assert_close(
                f64::from(single.decay(-80.0, Cpu::PORTABLE)) / libm::exp(x),
                1.0,
                3e-7,
            );
            assert_close(
                single.turn().0.into(),
                libm::sin(core::f64::consts::TAU * x),
                3e-7,
            );
            assert_close(
                single.turn().1.into(),
                libm::cos(core::f64::consts::TAU * x),
                3e-7,
            );
            let z = x.abs() / 8.0;
            let tail = (z as f32).normal_tail(libm::exp(-0.5 * z * z) as f32);
            assert_close(f64::from(tail) / z.normal_tail(0.0), 1.0, 1e-6);
        }
    }

    #[test]
    fn decay_flushes_to_zero_and_keeps_nan() {
        assert_eq!((-151.0f64).decay(-150.0, Cpu::PORTABLE), 0.0);
        assert_eq!(f32::NEG_INFINITY.decay(-35.0, Cpu::PORTABLE), 0.0);
        assert!(f64::NAN.decay(-150.0, Cpu::PORTABLE).is_nan());
    }
}
