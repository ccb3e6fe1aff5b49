//! Choosing instructions at run time, and the vector loops that everything else builds on.

use super::{Float, vfp};

/// What the running processor offers. Inside [`vectorised`] its fields are compile-time constants.
#[derive(Clone, Copy)]
#[cfg_attr(not(all(feature = "fast", target_arch = "x86_64")), expect(dead_code))]
pub struct Cpu {
    pub(crate) fused: bool,
    /// Has 32 registers of 512 bits.
    pub(crate) wide: bool,
}

/// Independent partial sums in a reduction: enough to fill the vector units.
const LANES: usize = if cfg!(feature = "fast") { 16 } else { 4 };
/// On a microcontroller, counting is a third of a plain loop, so the hottest take a block at a time.
const UNROLLS: bool = cfg!(target_os = "none");
const BLOCK: usize = 4;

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
        if vfp::serves::<T>() {
            return vfp::dot(&a[..len], &b[..len]);
        }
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
        let len = to.len().min(from.len());
        let (mut to, mut from) = (&mut to[..len], &from[..len]);
        if UNROLLS {
            let (to_blocks, from_blocks);
            ((to_blocks, to), (from_blocks, from)) =
                (to.as_chunks_mut::<BLOCK>(), from.as_chunks::<BLOCK>());
            for (to, from) in to_blocks.iter_mut().zip(from_blocks) {
                (0..BLOCK).for_each(|lane| to[lane] = self.mul_add(scale, from[lane], to[lane]));
            }
        }
        for (to, &from) in to.iter_mut().zip(from) {
            *to = self.mul_add(scale, from, *to);
        }
    }

    /// Calls `change` on each pair, over the length that both have.
    #[inline(always)]
    pub(crate) fn change_pairs<T>(a: &mut [T], b: &mut [T], change: impl Fn(&mut T, &mut T)) {
        let len = a.len().min(b.len());
        let (mut a, mut b) = (&mut a[..len], &mut b[..len]);
        if UNROLLS {
            let (a_blocks, b_blocks);
            ((a_blocks, a), (b_blocks, b)) =
                (a.as_chunks_mut::<BLOCK>(), b.as_chunks_mut::<BLOCK>());
            for (a, b) in a_blocks.iter_mut().zip(b_blocks) {
                (0..BLOCK).for_each(|lane| change(&mut a[lane], &mut b[lane]));
            }
        }
        a.iter_mut().zip(b).for_each(|(a, b)| change(a, b));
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
pub(crate) fn sqrt_f32(value: f32) -> f32 {
    #[cfg(feature = "fast")]
    return value.sqrt();
    #[cfg(all(not(feature = "fast"), target_arch = "arm", target_abi = "eabihf"))]
    {
        let root: f32;
        // The detour through a core register is needed: Rust allows no `sreg` operand on a Cortex-M4F.
        // SAFETY: the hard-float ABI implies these instructions, which touch only their operands and
        // the unit's flags.
        unsafe {
            core::arch::asm!(
                "vmov s0, {0}",
                "vsqrt.f32 s0, s0",
                "vmov {0}, s0",
                inout(reg) value => root,
                out("s0") _,
                options(pure, nomem, nostack),
            );
        }
        root
    }
    #[cfg(not(any(feature = "fast", all(target_arch = "arm", target_abi = "eabihf"))))]
    libm::sqrtf(value)
}
