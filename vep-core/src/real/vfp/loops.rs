//! The loops use `vmla`, which every such unit has, and which rounds as the portable code does. On a
//! Cortex-M4F the fused `vfma` takes as many instructions and cycles.

use super::LANES;
use crate::real::TAIL_FIT;
use core::arch::asm;
use core::f64::consts::{FRAC_1_SQRT_2, LN_2, LOG2_E};

type Lanes = [f32; LANES];

static ZEROS: Lanes = [0.0; LANES];

/// Sets `sums` to `start` plus what `count` rounds of the instructions add up in `s0` to `s7`. They may
/// use `s8` to `s23`.
macro_rules! sum_lanes {
    ($start:expr => $sums:expr, $count:expr, [$($instruction:literal),*], $($operands:tt)*) => {
        asm!(
            "vldmia {start}, {{s0-s7}}",
            "b 3f",
            "2:",
            $($instruction,)*
            "3:",
            "subs {count}, #1",
            "bhs 2b",
            "vstmia {sums}, {{s0-s7}}",
            start = in(reg) core::ptr::from_ref::<Lanes>($start),
            sums = in(reg) core::ptr::from_mut::<Lanes>($sums),
            count = inout(reg) $count => _,
            $($operands)*
            out("d0") _, out("d1") _, out("d2") _, out("d3") _, out("d4") _, out("d5") _,
            out("d6") _, out("d7") _, out("d8") _, out("d9") _, out("d10") _, out("d11") _,
            options(nostack),
        )
    };
}

#[inline(never)]
pub(super) fn dot(a: &[f32], b: &[f32]) -> f32 {
    let ((a, a_rest), (b, b_rest)) = (a.as_chunks::<LANES>(), b.as_chunks::<LANES>());
    let mut sums = [0.0; LANES];
    // SAFETY: each round reads one element of both slices, and there are no more rounds than elements.
    unsafe {
        sum_lanes!(
            &ZEROS => &mut sums,
            a.len().min(b.len()),
            [
                "vldmia {a}!, {{s8-s15}}", "vldmia {b}!, {{s16-s23}}",
                "vmla.f32 s0, s8, s16", "vmla.f32 s1, s9, s17", "vmla.f32 s2, s10, s18", "vmla.f32 s3, s11, s19",
                "vmla.f32 s4, s12, s20", "vmla.f32 s5, s13, s21", "vmla.f32 s6, s14, s22", "vmla.f32 s7, s15, s23"
            ],
            a = inout(reg) a.as_ptr() => _,
            b = inout(reg) b.as_ptr() => _,
        )
    };
    let [s0, s1, s2, s3, s4, s5, s6, s7] = sums;
    let total = ((s0 + s4) + (s2 + s6)) + ((s1 + s5) + (s3 + s7));
    a_rest
        .iter()
        .zip(b_rest)
        .fold(total, |sum, (a, b)| sum + a * b)
}

#[inline(always)]
pub(super) fn combine(columns: &[Lanes], vector: &[f32], out: &mut Lanes) {
    // SAFETY: each round reads two elements of both slices, and there are no more rounds than pairs.
    unsafe {
        sum_lanes!(
            &ZEROS => out,
            columns.len().min(vector.len()) / 2,
            [
                "vldmia {vector}!, {{s16-s17}}", "vldmia {columns}!, {{s8-s15}}",
                "vmla.f32 s0, s8, s16", "vmla.f32 s1, s9, s16", "vmla.f32 s2, s10, s16", "vmla.f32 s3, s11, s16",
                "vmla.f32 s4, s12, s16", "vmla.f32 s5, s13, s16", "vmla.f32 s6, s14, s16", "vmla.f32 s7, s15, s16",
                "vldmia {columns}!, {{s8-s15}}",
                "vmla.f32 s0, s8, s17", "vmla.f32 s1, s9, s17", "vmla.f32 s2, s10, s17", "vmla.f32 s3, s11, s17",
                "vmla.f32 s4, s12, s17", "vmla.f32 s5, s13, s17", "vmla.f32 s6, s14, s17", "vmla.f32 s7, s15, s17"
            ],
            columns = inout(reg) columns.as_ptr() => _,
            vector = inout(reg) vector.as_ptr() => _,
        )
    }
}

#[inline(always)]
pub(super) fn add_rows(
    start: &Lanes,
    vector: &[f32],
    (rows, stride): (&[f32], usize),
    out: &mut Lanes,
) {
    let reach = vector.len().saturating_sub(1).saturating_mul(stride);
    assert!(vector.is_empty() || reach.saturating_add(LANES) <= rows.len());
    // SAFETY: each round reads one element of `vector`, and eight of `rows` within the reach just checked.
    unsafe {
        sum_lanes!(
            start => out,
            vector.len(),
            [
                "vldmia {vector}!, {{s16}}", "vldmia {rows}, {{s8-s15}}", "add {rows}, {step}",
                "vmla.f32 s0, s8, s16", "vmla.f32 s1, s9, s16", "vmla.f32 s2, s10, s16", "vmla.f32 s3, s11, s16",
                "vmla.f32 s4, s12, s16", "vmla.f32 s5, s13, s16", "vmla.f32 s6, s14, s16", "vmla.f32 s7, s15, s16"
            ],
            vector = inout(reg) vector.as_ptr() => _,
            rows = inout(reg) rows.as_ptr() => _,
            step = in(reg) stride.wrapping_mul(size_of::<f32>()),
        )
    }
}

/// `Σ (others[c · stride + lane] − point[c])²` over the coordinates `c`.
///
/// # Safety
/// `others` has all those elements.
#[inline(always)]
unsafe fn squared_distances(point: &[f32], others: *const f32, stride: usize, out: &mut Lanes) {
    // SAFETY: each round reads one element of `point`, and eight of `others`, which the caller vouches for.
    unsafe {
        sum_lanes!(
            &ZEROS => out,
            point.len(),
            [
                "vldmia {point}!, {{s16}}", "vldmia {others}, {{s8-s15}}", "add {others}, {step}",
                "vsub.f32 s8, s8, s16", "vsub.f32 s9, s9, s16", "vsub.f32 s10, s10, s16", "vsub.f32 s11, s11, s16",
                "vsub.f32 s12, s12, s16", "vsub.f32 s13, s13, s16", "vsub.f32 s14, s14, s16", "vsub.f32 s15, s15, s16",
                "vmla.f32 s0, s8, s8", "vmla.f32 s1, s9, s9", "vmla.f32 s2, s10, s10", "vmla.f32 s3, s11, s11",
                "vmla.f32 s4, s12, s12", "vmla.f32 s5, s13, s13", "vmla.f32 s6, s14, s14", "vmla.f32 s7, s15, s15"
            ],
            point = inout(reg) point.as_ptr() => _,
            others = inout(reg) others => _,
            step = in(reg) stride.wrapping_mul(size_of::<f32>()),
        )
    }
}

/// A polynomial that is `2ᶠ` on [−1, 0], to 3e-9.
const POWER: [f32; 7] = [
    1.0889923e-04,
    1.274_361e-3,
    9.578_723e-3,
    5.549_051e-2,
    2.4022431e-01,
    6.9314706e-01,
    1.0,
];

/// For `(1 + a r + b r²) exp(−r)` in `y = r / ln 2`: [`POWER`]; the polynomial in `y`;
/// and the factor that makes a squared distance `y` or its square.
const fn constants(a: f64, b: f64, rate: f64) -> [f32; 11] {
    let (a, b) = ((a * LN_2) as f32, (b * LN_2 * LN_2) as f32);
    let [p6, p5, p4, p3, p2, p1, p0] = POWER;
    [p6, p5, p4, p3, p2, p1, p0, b, a, 1.0, rate as f32]
}

/// The squared exponential, and Matérn's 3/2 and 5/2. Only the first takes no root.
static DECAYS: [[f32; 11]; 3] = [
    constants(0.0, 0.0, 0.5 * LOG2_E),
    constants(1.0, 0.0, 3.0 * LOG2_E * LOG2_E),
    constants(1.0, 1.0 / 3.0, 5.0 * LOG2_E * LOG2_E),
];

#[inline(always)]
pub(super) fn multiply_by_decay(
    decay: usize,
    point: &[f32],
    (others, stride): (&[f32], usize),
    out: &mut [f32],
) {
    let reach = point.len().saturating_sub(1).saturating_mul(stride);
    assert!(point.is_empty() || reach.saturating_add(out.len()) <= others.len());
    let mut squares = [0.0; LANES];
    for (index, out) in out.as_chunks_mut::<LANES>().0.iter_mut().enumerate() {
        // SAFETY: the reach of `others` was just checked. The assembly reads eleven constants, and
        // visits each of the eight squares and results once.
        unsafe {
            squared_distances(
                point,
                others.as_ptr().wrapping_add(index * LANES),
                stride,
                &mut squares,
            );
            asm!(
                "2:",
                "vldmia {constants}, {{s4-s14}}",
                "vldmia {squares}!, {{s0}}",
                "vmul.f32 s0, s0, s14",
                "cmp {decay}, #0",
                "it ne",
                "vsqrtne.f32 s0, s0",
                // With n the whole part of y and f = n − y, the exponential is 2ᶠ / 2ⁿ.
                "vcvt.u32.f32 s1, s0",
                "vmov {whole}, s1",
                // Below 2⁻⁴⁰ it is 0, so that no product of kernels is subnormal.
                "cmp {whole}, #40",
                "bhi 4f",
                "vcvt.f32.u32 s1, s1",
                "vsub.f32 s1, s1, s0",
                "vmla.f32 s5, s4, s1", "vmla.f32 s6, s5, s1", "vmla.f32 s7, s6, s1",
                "vmla.f32 s8, s7, s1", "vmla.f32 s9, s8, s1", "vmla.f32 s10, s9, s1",
                "vmla.f32 s12, s11, s0", "vmla.f32 s13, s12, s0",
                "vmul.f32 s0, s10, s13",
                "vmov {bits}, s0",
                "sub {bits}, {bits}, {whole}, lsl #23",
                "3:",
                "vmov s0, {bits}",
                "vldr s1, [{out}]",
                "vmul.f32 s0, s0, s1",
                "vstmia {out}!, {{s0}}",
                "cmp {out}, {end}",
                "bne 2b",
                "b 5f",
                "4:",
                "movs {bits}, #0",
                "b 3b",
                "5:",
                constants = in(reg) DECAYS[decay].as_ptr(),
                decay = in(reg) decay,
                squares = inout(reg) squares.as_ptr() => _,
                end = in(reg) out.as_mut_ptr_range().end,
                out = inout(reg) out.as_mut_ptr() => _,
                whole = out(reg) _,
                bits = out(reg) _,
                out("d0") _, out("d1") _, out("d2") _, out("d3") _, out("d4") _, out("d5") _,
                out("d6") _, out("d7") _,
                options(nostack),
            );
        }
    }
}

/// [`POWER`], [`TAIL_FIT`], then 1, the factor on `z` in that fit's argument, and the one on `z²` in `y`.
static TAIL: [f32; 19] = {
    let mut all = [1.0; 19];
    let (power, rest) = all.split_at_mut(POWER.len());
    power.copy_from_slice(&POWER);
    rest.split_at_mut(TAIL_FIT.len())
        .0
        .copy_from_slice(&TAIL_FIT);
    (all[17], all[18]) = ((0.5 * FRAC_1_SQRT_2) as f32, (0.5 * LOG2_E) as f32);
    all
};

#[inline(always)]
pub(super) fn tails(weights: &[f32], inverses: &[f32], distance: f32) -> [f32; 2] {
    let mut sums = [0.0, 0.0, distance];
    // SAFETY: each round reads the constants and one element of both slices, and there are no more rounds
    // than elements.
    unsafe {
        asm!(
            "vldmia {sums}, {{s4-s6}}",
            "b 3f",
            "2:",
            "vldmia {weights}!, {{s0}}",
            "vldmia {inverses}!, {{s1}}",
            "vldmia {constants}, {{s8-s26}}",
            "vmul.f32 s2, s1, s6",
            "vmla.f32 s24, s25, s2",
            "vmul.f32 s2, s2, s2",
            "vmul.f32 s2, s2, s26",
            // The exponential, as in `multiply_by_decay`.
            "vcvt.u32.f32 s3, s2",
            "vmov {whole}, s3",
            "cmp {whole}, #115",
            "bhi 3f",
            "vcvt.f32.u32 s3, s3",
            "vsub.f32 s3, s3, s2",
            "vmla.f32 s9, s8, s3", "vmla.f32 s10, s9, s3", "vmla.f32 s11, s10, s3",
            "vmla.f32 s12, s11, s3", "vmla.f32 s13, s12, s3", "vmla.f32 s14, s13, s3",
            "vmov {bits}, s14",
            "sub {bits}, {bits}, {whole}, lsl #23",
            "vmov s2, {bits}",
            "vmul.f32 s0, s0, s2",
            "vmla.f32 s5, s0, s1",
            // The 1 among the constants, as the oldest units cannot move an immediate.
            "vldr s3, [{constants}, #64]",
            "vdiv.f32 s3, s3, s24",
            "vmla.f32 s16, s15, s3", "vmla.f32 s17, s16, s3", "vmla.f32 s18, s17, s3", "vmla.f32 s19, s18, s3",
            "vmla.f32 s20, s19, s3", "vmla.f32 s21, s20, s3", "vmla.f32 s22, s21, s3", "vmla.f32 s23, s22, s3",
            "vmul.f32 s0, s0, s3",
            "vmla.f32 s4, s0, s23",
            "3:",
            "subs {count}, #1",
            "bhs 2b",
            "vstmia {sums}, {{s4-s5}}",
            sums = in(reg) sums.as_mut_ptr(),
            constants = in(reg) TAIL.as_ptr(),
            weights = inout(reg) weights.as_ptr() => _,
            inverses = inout(reg) inverses.as_ptr() => _,
            count = inout(reg) weights.len().min(inverses.len()) => _,
            whole = out(reg) _,
            bits = out(reg) _,
            out("d0") _, out("d1") _, out("d2") _, out("d3") _, out("d4") _, out("d5") _, out("d6") _,
            out("d7") _, out("d8") _, out("d9") _, out("d10") _, out("d11") _, out("d12") _, out("d13") _,
            options(nostack),
        );
    }
    [0.5 * sums[0], sums[1]]
}
