//! Vector registers, spelled out for the matrix product, whose tiles the optimiser would spill.

use super::Cpu;
use crate::real::Float;
#[cfg(target_arch = "x86_64")]
use core::arch::x86_64::*;

/// A register of `COUNT` numbers.
///
/// # Safety
/// Every method needs a processor with that register, and a pointer to `COUNT` numbers.
pub(super) trait Lanes<T>: Copy {
    const COUNT: usize;

    unsafe fn splat(value: T) -> Self;
    unsafe fn load(from: *const T) -> Self;
    unsafe fn store(self, to: *mut T);
    unsafe fn mul_add(self, times: Self, plus: Self) -> Self;
}

/// Implements [`Lanes`] by four functions that take the same arguments.
macro_rules! lanes {
    ($item:ty, $register:ty, $splat:path, $load:path, $store:path, $mul_add:path) => {
        #[allow(unused_unsafe)]
        impl Lanes<$item> for $register {
            const COUNT: usize = size_of::<Self>() / size_of::<$item>();

            #[inline(always)]
            unsafe fn splat(value: $item) -> Self {
                // SAFETY: the caller vouches for the processor.
                unsafe { $splat(value) }
            }
            #[inline(always)]
            unsafe fn load(from: *const $item) -> Self {
                // SAFETY: the caller vouches for the processor and the pointer.
                unsafe { $load(from.cast()) }
            }
            #[inline(always)]
            unsafe fn store(self, to: *mut $item) {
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
fn plain_splat<T: Float, const N: usize>(value: T) -> [T; N] {
    [value; N]
}

#[inline(always)]
fn plain_mul_add<T: Float, const N: usize>(a: [T; N], b: [T; N], mut c: [T; N]) -> [T; N] {
    for lane in 0..N {
        c[lane] = Cpu::PORTABLE.mul_add(a[lane], b[lane], c[lane]);
    }
    c
}

lanes!(
    f64,
    [f64; 2],
    plain_splat,
    core::ptr::read,
    core::ptr::write,
    plain_mul_add
);
lanes!(
    f32,
    [f32; 4],
    plain_splat,
    core::ptr::read,
    core::ptr::write,
    plain_mul_add
);
#[cfg(target_arch = "x86_64")]
lanes!(
    f64,
    __m256d,
    _mm256_set1_pd,
    _mm256_loadu_pd,
    _mm256_storeu_pd,
    _mm256_fmadd_pd
);
#[cfg(target_arch = "x86_64")]
lanes!(
    f32,
    __m256,
    _mm256_set1_ps,
    _mm256_loadu_ps,
    _mm256_storeu_ps,
    _mm256_fmadd_ps
);
#[cfg(target_arch = "x86_64")]
lanes!(
    f64,
    __m512d,
    _mm512_set1_pd,
    _mm512_loadu_pd,
    _mm512_storeu_pd,
    _mm512_fmadd_pd
);
#[cfg(target_arch = "x86_64")]
lanes!(
    f32,
    __m512,
    _mm512_set1_ps,
    _mm512_loadu_ps,
    _mm512_storeu_ps,
    _mm512_fmadd_ps
);

/// The columns that fill no register are taken one by one.
impl<T: Float> Lanes<T> for [T; 1] {
    const COUNT: usize = 1;

    #[inline(always)]
    unsafe fn splat(value: T) -> Self {
        [value]
    }
    #[inline(always)]
    unsafe fn load(from: *const T) -> Self {
        // SAFETY: the caller vouches for the pointer.
        [unsafe { *from }]
    }
    #[inline(always)]
    unsafe fn store(self, to: *mut T) {
        // SAFETY: the caller vouches for the pointer.
        unsafe { *to = self[0] }
    }
    #[inline(always)]
    unsafe fn mul_add(self, times: Self, plus: Self) -> Self {
        plain_mul_add(self, times, plus)
    }
}

/// A precision that a product can be computed in, with its registers.
pub(super) trait Item: Float {
    type Pod: Lanes<Self>;
    #[cfg(target_arch = "x86_64")]
    type Avx2: Lanes<Self>;
    #[cfg(target_arch = "x86_64")]
    type Avx512: Lanes<Self>;

    fn rounded(value: f64) -> Self;
}

impl Item for f64 {
    type Pod = [f64; 2];
    #[cfg(target_arch = "x86_64")]
    type Avx2 = __m256d;
    #[cfg(target_arch = "x86_64")]
    type Avx512 = __m512d;

    #[inline(always)]
    fn rounded(value: f64) -> Self {
        value
    }
}

impl Item for f32 {
    type Pod = [f32; 4];
    #[cfg(target_arch = "x86_64")]
    type Avx2 = __m256;
    #[cfg(target_arch = "x86_64")]
    type Avx512 = __m512;

    /// Adding a speck keeps every product of two factors out of the slow, subnormal range.
    #[inline(always)]
    fn rounded(value: f64) -> Self {
        value as f32 + 1e-18
    }
}

/// Asks for a cache line that will be needed soon.
#[inline(always)]
#[cfg_attr(not(target_arch = "x86_64"), expect(unused_variables))]
pub(super) fn prefetch(address: *const f64) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: every x86-64 has the instruction, and it never faults, whatever the address.
    unsafe {
        _mm_prefetch::<_MM_HINT_T1>(address.cast());
    }
}
