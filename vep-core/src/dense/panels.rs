//! A lower triangle stored for multiplying one vector: in panels of eight rows, each column by
//! column. That order suits both SIMD lanes and the registers of a microcontroller.

use super::Cpu;
use crate::real::{Float, vfp};

/// Rows in a panel. The triangle's size is a multiple of it.
pub(crate) const PANEL: usize = 8;

/// Elements stored for a triangle of `size` rows.
pub(crate) const fn len(size: usize) -> usize {
    size * (size + PANEL) / 2
}

/// Where the element in `row` and `column` is stored.
#[inline(always)]
pub(crate) const fn index(row: usize, column: usize) -> usize {
    len(row - row % PANEL) + column * PANEL + row % PANEL
}

/// Columns in flight at once, to hide the latency of a multiply-add.
const CHAINS: usize = if cfg!(feature = "fast") { 4 } else { 1 };

/// `out = triangle · vector`.
#[inline(always)]
pub(crate) fn multiply<T: Float>(triangle: &[T], vector: &[T], out: &mut [T], cpu: Cpu) {
    let mut columns = triangle.as_chunks::<PANEL>().0.as_chunks::<CHAINS>().0;
    let vector = vector.as_chunks::<CHAINS>().0;
    for (panel, out) in out.as_chunks_mut::<PANEL>().0.iter_mut().enumerate() {
        let (own, rest) = columns
            .split_at_checked((panel + 1) * PANEL / CHAINS)
            .unwrap_or_default();
        columns = rest;
        if vfp::serves::<T>() {
            vfp::combine(own.as_flattened(), vector.as_flattened(), out);
            continue;
        }
        let mut sums = [[T::ZERO; PANEL]; CHAINS];
        for (columns, values) in own.iter().zip(vector) {
            for chain in 0..CHAINS {
                for lane in 0..PANEL {
                    sums[chain][lane] =
                        cpu.mul_add(columns[chain][lane], values[chain], sums[chain][lane]);
                }
            }
        }
        *out = sums[0];
        for sums in &sums[1..] {
            for lane in 0..PANEL {
                out[lane] += sums[lane];
            }
        }
    }
}

/// `out = triangleᵀ · vector`.
#[inline(always)]
pub(crate) fn multiply_transposed<T: Float>(triangle: &[T], vector: &[T], out: &mut [T], cpu: Cpu) {
    let groups = triangle.as_chunks::<PANEL>().0.as_chunks::<CHAINS>().0;
    let vector = vector.as_chunks::<PANEL>().0;
    for (group, out) in out.as_chunks_mut::<CHAINS>().0.iter_mut().enumerate() {
        let mut sums = [[T::ZERO; PANEL]; CHAINS];
        for (panel, values) in vector.iter().enumerate().skip(group * CHAINS / PANEL) {
            let Some(columns) = groups.get(len(panel * PANEL) / (PANEL * CHAINS) + group) else {
                break;
            };
            for chain in 0..CHAINS {
                for lane in 0..PANEL {
                    sums[chain][lane] =
                        cpu.mul_add(columns[chain][lane], values[lane], sums[chain][lane]);
                }
            }
        }
        for (out, sums) in out.iter_mut().zip(sums) {
            *out = Cpu::total(sums);
        }
    }
}
