//! The fast matrix product: a panel of the right operand is packed, then swept by tiles of the
//! result that stay in registers. Zeros of triangular operands are skipped.

use super::lanes::{Item, Lanes, prefetch};
use super::matrix::Shape;
use super::packing::with_buffer;
use super::{Cpu, Matrix, Product, View, Workers, vectorised};
use crate::arena::LINE;
use core::mem::MaybeUninit;
use core::ops::Range;

const TILE_ROWS: usize = 6;
/// A row of a panel is four of the widest registers.
const PANEL_BYTES: usize = 256;
/// Rows of a packed panel: 64 KiB, which sits in the second-level cache.
const PANEL_DEPTH: usize = 256;

#[repr(C, align(64))]
pub(super) struct Packed {
    panel: [[u8; PANEL_BYTES]; PANEL_DEPTH],
    /// A tile's rows of the left operand, where they must be rounded to `f32`.
    left: [[f32; 8]; PANEL_DEPTH],
    tile: [[u8; PANEL_BYTES]; TILE_ROWS],
}

/// The result, shared by tasks that each write a rectangle of their own.
struct Target {
    start: *mut f64,
    stride: usize,
}

// SAFETY: tasks write disjoint rectangles, and the matrix is exclusively borrowed meanwhile.
unsafe impl Sync for Target {}

/// The product, with its arithmetic in `T`.
pub(super) fn multiply<T: Item>(product: Product, out: &mut Matrix, add: bool, workers: Workers) {
    let (rows, columns, depth) = (out.rows, out.columns, product.left.columns);
    let last = |view: View| (view.rows - 1) * view.row_step + (view.columns - 1) * view.column_step;
    for view in [product.left, product.right, out.view()] {
        assert!(last(view) < view.data.len() && (view.row_step == 1 || view.column_step == 1));
    }
    let target = Target {
        start: out.data.as_mut_ptr(),
        stride: out.stride,
    };
    let width = PANEL_BYTES / size_of::<T>();
    let panels = columns.div_ceil(width);
    // Tall bands repay the packing; a narrow result needs short ones to keep every thread busy.
    let bands = if panels >= 4 {
        rows.div_ceil(1100) * rows.div_ceil(200).min(2)
    } else {
        rows.div_ceil(132)
    };
    let band = rows.div_ceil(bands).next_multiple_of(TILE_ROWS);
    workers
        .for_job(rows * columns * depth)
        .each(0..panels * bands, |task| {
            // The longest tasks lie at the two ends, so that the threads finish together.
            let panel = if (product.right.shape == Shape::Upper) != (task / panels % 2 == 1) {
                panels - 1 - task % panels
            } else {
                task % panels
            };
            let columns = panel * width..columns.min((panel + 1) * width);
            let first = task / panels * band;
            let rows = first.max(if product.lower_only { columns.start } else { 0 })
                ..rows.min(first + band);
            let task = Task {
                product,
                target: &target,
                rows,
                columns,
            };
            if !task.rows.is_empty() {
                with_buffer(&|packed| {
                    vectorised(
                        #[inline(always)]
                        |cpu| task.dispatch::<T>(add, packed, cpu),
                    )
                });
            }
        });
}

struct Task<'a> {
    product: Product<'a>,
    target: &'a Target,
    rows: Range<usize>,
    columns: Range<usize>,
}

/// A tile's rows of the left operand: where each starts, and the step from one depth to the next.
type Rows<T> = ([*const T; TILE_ROWS], usize);

type Ahead = (*const f64, usize, usize);

impl Task<'_> {
    #[inline(always)]
    #[cfg_attr(not(target_arch = "x86_64"), expect(unused_variables))]
    fn dispatch<T: Item>(&self, add: bool, packed: *mut Packed, cpu: Cpu) {
        // SAFETY: the registers are chosen by the processor, and `multiply` checked every extent.
        unsafe {
            #[cfg(target_arch = "x86_64")]
            if cpu.wide {
                return self.run::<T, T::Avx512, 4>(add, packed);
            } else if cpu.fused {
                return self.run::<T, T::Avx2, 2>(add, packed);
            }
            self.run::<T, T::Pod, 4>(add, packed);
        }
    }

    /// # Safety
    /// Here and below: the processor has the registers `V`, and the task lies within its matrices.
    #[inline(always)]
    unsafe fn run<T: Item, V: Lanes<T>, const VECTORS: usize>(
        &self,
        mut add: bool,
        packed: *mut Packed,
    ) {
        let Product { left, right, .. } = self.product;
        let depth = match right.shape {
            Shape::Full => 0..right.rows,
            Shape::Lower => self.columns.start..right.rows,
            Shape::Upper => 0..self.columns.end,
        };
        let width = PANEL_BYTES / size_of::<T>();
        // SAFETY: each part of `packed` has room for what is put there, and is written before it is read.
        unsafe {
            let (panel, tile) = (
                (&raw mut (*packed).panel).cast::<T>(),
                (&raw mut (*packed).tile).cast::<T>(),
            );
            for start in depth.clone().step_by(PANEL_DEPTH) {
                let end = depth.end.min(start + PANEL_DEPTH);
                self.pack_right(start..end, panel);
                for row in self.rows.clone().step_by(TILE_ROWS) {
                    let own = match left.shape {
                        Shape::Full => start..end,
                        Shape::Lower => start..(row + TILE_ROWS).clamp(start, end),
                        Shape::Upper => row.clamp(start, end)..end,
                    };
                    if own.is_empty() && add {
                        continue;
                    }
                    let rows = self.left_rows(row, own.clone(), (&raw mut (*packed).left).cast());
                    let ahead = self.look_ahead(row, own.start);
                    for offset in (0..self.columns.len()).step_by(VECTORS * V::COUNT) {
                        let panel = panel.add((own.start - start) * width + offset);
                        sweep::<T, V, VECTORS>(rows, panel, own.len(), tile.add(offset), ahead);
                    }
                    self.store(row, tile, add);
                }
                add = true;
            }
        }
    }

    #[inline(always)]
    unsafe fn pack_right<T: Item>(&self, depth: Range<usize>, panel: *mut T) {
        let (right, width, used) = (
            self.product.right,
            PANEL_BYTES / size_of::<T>(),
            self.columns.len(),
        );
        // SAFETY: as for `run`.
        unsafe {
            if used < width {
                panel.write_bytes(0, depth.len() * width);
            }
            for (to, k) in depth
                .enumerate()
                .map(|(place, k)| (panel.add(place * width), k))
            {
                let from = right
                    .data
                    .as_ptr()
                    .add(k * right.row_step + self.columns.start * right.column_step);
                if right.column_step == 1 {
                    round(from, to, if used == width { width } else { used });
                } else {
                    for column in 0..used {
                        to.add(column)
                            .write(T::rounded(*from.add(column * right.column_step)));
                    }
                }
            }
        }
    }

    /// The left operand as it lies if `T` is `f64`, else rounded into `spare`. A short tile repeats
    /// its last row.
    #[inline(always)]
    unsafe fn left_rows<T: Item>(&self, row: usize, depth: Range<usize>, spare: *mut T) -> Rows<T> {
        let (left, last) = (self.product.left, self.rows.end - 1 - row);
        let first = left
            .data
            .as_ptr()
            .wrapping_add(row * left.row_step + depth.start * left.column_step);
        let rows = |first: *const T, step: usize| {
            core::array::from_fn(|i| first.wrapping_add(i.min(last) * step))
        };
        if size_of::<T>() == size_of::<f64>() {
            return (rows(first.cast(), left.row_step), left.column_step);
        }
        // SAFETY: as for `run`.
        unsafe {
            if left.column_step == 1 {
                for i in 0..TILE_ROWS.min(last + 1) {
                    round(
                        first.add(i * left.row_step),
                        spare.add(i * PANEL_DEPTH),
                        depth.len(),
                    );
                }
                return (rows(spare, PANEL_DEPTH), 1);
            }
            let places =
                (0..depth.len()).map(|k| (first.add(k * left.column_step), spare.add(k * 8)));
            if last >= 7 {
                // Eight at once is one instruction.
                for (from, to) in places {
                    to.cast::<[T; 8]>()
                        .write(from.cast::<[f64; 8]>().read().map(T::rounded));
                }
            } else {
                places.for_each(|(from, to)| round(from, to, last + 1));
            }
            (rows(spare, 1), 8)
        }
    }

    /// Starts fetching this tile's part of the result. Returns where the next tile's left operand
    /// begins, and two steps that together walk its cache lines.
    #[inline(always)]
    fn look_ahead(&self, row: usize, depth: usize) -> Ahead {
        for i in row..row + TILE_ROWS {
            for column in self.columns.clone().step_by(LINE) {
                prefetch(
                    self.target
                        .start
                        .wrapping_add(i * self.target.stride + column),
                );
            }
        }
        let View {
            data,
            row_step,
            column_step,
            ..
        } = self.product.left;
        let next = data
            .as_ptr()
            .wrapping_add((row + TILE_ROWS) * row_step + depth * column_step);
        if column_step == 1 {
            (next, row_step, LINE)
        } else {
            (next.wrapping_add(LINE - 1), column_step, LINE * column_step)
        }
    }

    #[inline(always)]
    unsafe fn store<T: Item>(&self, row: usize, tile: *const T, add: bool) {
        let (width, scale) = (PANEL_BYTES / size_of::<T>(), self.product.scale);
        for i in 0..TILE_ROWS.min(self.rows.end - row) {
            // SAFETY: as for `run`; no other task writes this rectangle.
            let (to, from) = unsafe {
                let to = self
                    .target
                    .start
                    .add((row + i) * self.target.stride + self.columns.start);
                (
                    core::slice::from_raw_parts_mut(to, self.columns.len()),
                    core::slice::from_raw_parts(tile.add(i * width), width),
                )
            };
            for (to, from) in to.iter_mut().zip(from) {
                *to = scale * from.to_f64() + if add { *to } else { 0.0 };
            }
        }
    }
}

/// # Safety
/// Both pointers have `count` elements, which do not overlap.
#[inline(always)]
unsafe fn round<T: Item>(from: *const f64, to: *mut T, count: usize) {
    // SAFETY: the caller's promise.
    let (from, to) = unsafe {
        (
            core::slice::from_raw_parts(from, count),
            core::slice::from_raw_parts_mut(to.cast::<MaybeUninit<T>>(), count),
        )
    };
    for (to, &from) in to.iter_mut().zip(from) {
        to.write(T::rounded(from));
    }
}

/// Multiplies a tile's rows by `VECTORS` registers' worth of a panel's columns.
///
/// # Safety
/// The processor has the registers `V`; the rows and the panel are `depth` deep.
#[inline(always)]
unsafe fn sweep<T: Item, V: Lanes<T>, const VECTORS: usize>(
    (rows, step): Rows<T>,
    panel: *const T,
    depth: usize,
    tile: *mut T,
    ahead: Ahead,
) {
    let width = PANEL_BYTES / size_of::<T>();
    // SAFETY: the caller's promise.
    unsafe {
        let mut sums = [[V::splat(T::ZERO); VECTORS]; TILE_ROWS];
        for k in 0..depth {
            prefetch(
                ahead
                    .0
                    .wrapping_add(k % LINE * ahead.1 + k / LINE * ahead.2),
            );
            let mut vectors = [V::splat(T::ZERO); VECTORS];
            for (v, vector) in vectors.iter_mut().enumerate() {
                *vector = V::load(panel.add(k * width + v * V::COUNT));
            }
            for i in 0..TILE_ROWS {
                let value = V::splat(*rows[i].add(k * step));
                for v in 0..VECTORS {
                    sums[i][v] = value.mul_add(vectors[v], sums[i][v]);
                }
            }
        }
        for (i, sums) in sums.into_iter().enumerate() {
            for (v, sum) in sums.into_iter().enumerate() {
                sum.store(tile.add(i * width + v * V::COUNT));
            }
        }
    }
}
