//! Choosing instructions at run time, and the vector loops that everything else builds on.

use crate::real::Float;

/// What the running processor offers. Inside [`vectorised`] its fields are compile-time constants.
#[derive(Clone, Copy)]
#[cfg_attr(not(all(feature = "fast", target_arch = "x86_64")), expect(dead_code))]
pub struct Cpu {
    pub(super) fused: bool,
    /// Has 32 registers of 512 bits.
    pub(super) wide: bool,
}

/// Independent partial sums in a reduction: enough to fill the vector units.
const LANES: usize = if cfg!(feature = "fast") { 16 } else { 4 };

impl Cpu {
    pub(crate) const PORTABLE: Self = Self {
        fused: cfg!(target_arch = "aarch64"),
        wide: false,
    };

    /// `a · b + c`.
    #[inline(always)]
    pub(crate) fn mul_add<T: Float>(self, a: T, b: T, c: T) -> T {
        #[cfg(feature = "fast")]
        if self.fused {
            return a.fused(b, c);
        }
        a * b + c
    }

    /// The dot product over the length that both have.
    #[inline(always)]
    pub(crate) fn dot<T: Float>(self, a: &[T], b: &[T]) -> T {
        let len = a.len().min(b.len());
        let (a_chunks, a_rest) = a[..len].as_chunks::<LANES>();
        let (b_chunks, b_rest) = b[..len].as_chunks::<LANES>();
        let mut sums = [T::ZERO; LANES];
        for (a, b) in a_chunks.iter().zip(b_chunks) {
            for lane in 0..LANES {
                sums[lane] = self.mul_add(a[lane], b[lane], sums[lane]);
            }
        }
        let mut sum = Self::total(sums);
        for (&a, &b) in a_rest.iter().zip(b_rest) {
            sum = self.mul_add(a, b, sum);
        }
        sum
    }

    /// `to += scale · from`.
    #[inline(always)]
    pub(crate) fn add_scaled<T: Float>(self, to: &mut [T], scale: T, from: &[T]) {
        for (to, &from) in to.iter_mut().zip(from) {
            *to = self.mul_add(scale, from, *to);
        }
    }

    /// Adds up lanes pairwise. `N` is a power of two.
    #[inline(always)]
    pub(crate) fn total<T: Float, const N: usize>(lanes: [T; N]) -> T {
        // Without the barrier, the optimiser shapes the loop that fills the lanes after this
        // tree, in vectors of two.
        let mut lanes = if cfg!(feature = "fast") {
            core::hint::black_box(lanes)
        } else {
            lanes
        };
        let mut half = N / 2;
        while half > 0 {
            for lane in 0..half {
                lanes[lane] += lanes[lane + half];
            }
            half /= 2;
        }
        lanes[0]
    }
}

/// Runs `work` compiled for the best vector instructions present. Mark the closure, and what it
/// calls, `#[inline(always)]`: only inlined code gets those instructions.
#[inline(always)]
pub(crate) fn vectorised<R>(work: impl FnOnce(Cpu) -> R) -> R {
    #[cfg(all(feature = "fast", target_arch = "x86_64"))]
    {
        #[target_feature(enable = "avx512f,fma")]
        fn with_avx512<R>(work: impl FnOnce(Cpu) -> R) -> R {
            work(Cpu {
                fused: true,
                wide: true,
            })
        }
        #[target_feature(enable = "avx2,fma")]
        fn with_avx2<R>(work: impl FnOnce(Cpu) -> R) -> R {
            work(Cpu {
                fused: true,
                wide: false,
            })
        }
        if std::is_x86_feature_detected!("fma") {
            if std::is_x86_feature_detected!("avx512f") {
                // SAFETY: both features were just detected.
                return unsafe { with_avx512(work) };
            }
            if std::is_x86_feature_detected!("avx2") {
                // SAFETY: both features were just detected.
                return unsafe { with_avx2(work) };
            }
        }
    }
    work(Cpu::PORTABLE)
}

/// The square root, by one instruction where there is one.
#[inline(always)]
pub(crate) fn root_f32(value: f32) -> f32 {
    #[cfg(feature = "fast")]
    return value.sqrt();
    #[cfg(all(not(feature = "fast"), target_arch = "arm", target_abi = "eabihf"))]
    {
        let root: f32;
        // SAFETY: the hard-float ABI implies this instruction, which touches only its operands.
        unsafe {
            core::arch::asm!("vsqrt.f32 {0}, {1}", lateout(sreg) root, in(sreg) value, options(pure, nomem, nostack));
        }
        root
    }
    #[cfg(not(any(feature = "fast", all(target_arch = "arm", target_abi = "eabihf"))))]
    libm::sqrtf(value)
}
