//! Vector registers, spelled out for the matrix product, whose tiles the optimiser would spill.

use super::Cpu;

/// A register of `COUNT` numbers.
///
/// # Safety
/// Every method needs a processor with that register, and a pointer to `COUNT` numbers.
pub(super) trait Lanes: Copy {
    const COUNT: usize;

    unsafe fn splat(value: f64) -> Self;
    unsafe fn load(from: *const f64) -> Self;
    unsafe fn store(self, to: *mut f64);
    unsafe fn mul_add(self, times: Self, plus: Self) -> Self;
}

/// Implements [`Lanes`] by four functions that take the same arguments.
macro_rules! lanes {
    ($register:ty, $splat:path, $load:path, $store:path, $mul_add:path) => {
        #[allow(unused_unsafe)]
        impl Lanes for $register {
            const COUNT: usize = size_of::<Self>() / size_of::<f64>();

            #[inline(always)]
            unsafe fn splat(value: f64) -> Self {
                // SAFETY: the caller vouches for the processor.
                unsafe { $splat(value) }
            }
            #[inline(always)]
            unsafe fn load(from: *const f64) -> Self {
                // SAFETY: the caller vouches for the processor and the pointer.
                unsafe { $load(from.cast()) }
            }
            #[inline(always)]
            unsafe fn store(self, to: *mut f64) {
                // SAFETY: the caller vouches for the processor and the pointer.
                unsafe { $store(to.cast(), self) }
            }
            #[inline(always)]
            unsafe fn mul_add(self, times: Self, plus: Self) -> Self {
                // SAFETY: the caller vouches for the processor.
                unsafe { $mul_add(self, times, plus) }
            }
        }
    };
}

#[inline(always)]
fn pair(value: f64) -> [f64; 2] {
    [value; 2]
}

#[inline(always)]
fn pair_mul_add(a: [f64; 2], b: [f64; 2], c: [f64; 2]) -> [f64; 2] {
    [
        Cpu::PORTABLE.mul_add(a[0], b[0], c[0]),
        Cpu::PORTABLE.mul_add(a[1], b[1], c[1]),
    ]
}

lanes!(
    [f64; 2],
    pair,
    core::ptr::read,
    core::ptr::write,
    pair_mul_add
);

#[cfg(target_arch = "x86_64")]
mod x86 {
    use super::Lanes;
    use core::arch::x86_64::*;

    lanes!(
        __m256d,
        _mm256_set1_pd,
        _mm256_loadu_pd,
        _mm256_storeu_pd,
        _mm256_fmadd_pd
    );
    lanes!(
        __m512d,
        _mm512_set1_pd,
        _mm512_loadu_pd,
        _mm512_storeu_pd,
        _mm512_fmadd_pd
    );
}
