//! The fast matrix product: a panel of the right operand is packed, then swept by tiles of the
//! result that stay in registers. Zeros of triangular operands are skipped.

use super::lanes::Lanes;
use super::matrix::Shape;
use super::{Cpu, Matrix, Product, View, Workers, vectorised};
use core::mem::MaybeUninit;
use core::ops::Range;

const TILE_ROWS: usize = 6;
const PANEL_WIDTH: usize = 32;
/// Rows of a packed panel: 64 KiB, which sits in the second-level cache.
const PANEL_DEPTH: usize = 256;

#[repr(C, align(64))]
struct Panel([[f64; PANEL_WIDTH]; PANEL_DEPTH]);

/// The result, shared by tasks that each write a rectangle of their own.
struct Target {
    start: *mut f64,
    stride: usize,
}

// SAFETY: tasks write disjoint rectangles, and the matrix is exclusively borrowed meanwhile.
unsafe impl Sync for Target {}

pub(super) fn multiply(product: Product, out: &mut Matrix, add: bool, workers: Workers) {
    let (rows, columns, depth) = (out.rows, out.columns, product.left.columns);
    let last = |view: View| (view.rows - 1) * view.row_step + (view.columns - 1) * view.column_step;
    for view in [product.left, product.right, out.view()] {
        assert!(last(view) < view.data.len());
    }
    let target = Target {
        start: out.data.as_mut_ptr(),
        stride: out.stride,
    };
    let panels = columns.div_ceil(PANEL_WIDTH);
    // Tall bands repay the packing; a narrow result needs short ones to keep every thread busy.
    let band = TILE_ROWS * if panels >= 4 { 86 } else { 22 };
    let tasks = 0..panels * rows.div_ceil(band);
    workers.for_job(rows * columns * depth).each(tasks, |task| {
        // The longest tasks go first, so that the threads finish together.
        let panel = if product.right.shape == Shape::Upper {
            panels - 1 - task % panels
        } else {
            task % panels
        };
        let columns = panel * PANEL_WIDTH..columns.min((panel + 1) * PANEL_WIDTH);
        let first = task / panels * band;
        let rows =
            first.max(if product.lower_only { columns.start } else { 0 })..rows.min(first + band);
        if !rows.is_empty() {
            let task = Task {
                product,
                target: &target,
                rows,
                columns,
            };
            vectorised(
                #[inline(always)]
                |cpu| task.run(add, cpu),
            );
        }
    });
}

struct Task<'a> {
    product: Product<'a>,
    target: &'a Target,
    rows: Range<usize>,
    columns: Range<usize>,
}

impl Task<'_> {
    #[inline(always)]
    #[cfg_attr(not(target_arch = "x86_64"), expect(unused_variables))]
    fn run(&self, mut add: bool, cpu: Cpu) {
        let Product { left, right, .. } = self.product;
        let depth = match right.shape {
            Shape::Full => 0..right.rows,
            Shape::Lower => self.columns.start..right.rows,
            Shape::Upper => 0..self.columns.end,
        };
        let mut storage = MaybeUninit::<Panel>::uninit();
        for start in depth.clone().step_by(PANEL_DEPTH) {
            let end = depth.end.min(start + PANEL_DEPTH);
            let panel = self.pack(start..end, &mut storage);
            for row in self.rows.clone().step_by(TILE_ROWS) {
                let (from, to) = match left.shape {
                    Shape::Full => (start, end),
                    Shape::Lower => (start, (row + TILE_ROWS).clamp(start, end)),
                    Shape::Upper => (row.clamp(start, end), end),
                };
                if from == to && add {
                    continue;
                }
                let panel = &panel[from - start..to - start];
                #[cfg(target_arch = "x86_64")]
                if cpu.wide {
                    self.tile::<core::arch::x86_64::__m512d, 4>(panel, (row, 0, from), add);
                    continue;
                }
                for offset in (0..self.columns.len()).step_by(8) {
                    #[cfg(target_arch = "x86_64")]
                    if cpu.fused {
                        self.tile::<core::arch::x86_64::__m256d, 2>(
                            panel,
                            (row, offset, from),
                            add,
                        );
                        continue;
                    }
                    self.tile::<[f64; 2], 4>(panel, (row, offset, from), add);
                }
            }
            add = true;
        }
    }

    #[inline(always)]
    fn pack<'p>(
        &self,
        depth: Range<usize>,
        storage: &'p mut MaybeUninit<Panel>,
    ) -> &'p [[f64; PANEL_WIDTH]] {
        let right = self.product.right;
        let first = storage.as_mut_ptr().cast::<[f64; PANEL_WIDTH]>();
        let width = self.columns.len();
        let source =
            &right.data[depth.start * right.row_step + self.columns.start * right.column_step..];
        // SAFETY: the panel has room for `depth`, and each of those rows is written whole before it
        // is borrowed. Reads lie in `right`, whose extent `multiply` checked.
        unsafe {
            if width < PANEL_WIDTH {
                first.write_bytes(0, depth.len());
            }
            for k in 0..depth.len() {
                let (from, to) = (
                    source.as_ptr().add(k * right.row_step),
                    first.add(k).cast::<f64>(),
                );
                if right.column_step == 1 && width == PANEL_WIDTH {
                    to.copy_from_nonoverlapping(from, PANEL_WIDTH);
                } else {
                    (0..width).for_each(|column| {
                        to.add(column).write(*from.add(column * right.column_step))
                    });
                }
            }
            core::slice::from_raw_parts(first, depth.len())
        }
    }

    /// One tile, at `row` and `offset` columns into the panel, whose first row is at depth `from`.
    /// The processor must have the instructions of `V`.
    #[inline(always)]
    fn tile<V: Lanes, const VECTORS: usize>(
        &self,
        panel: &[[f64; PANEL_WIDTH]],
        (row, offset, from): (usize, usize, usize),
        add: bool,
    ) {
        let Product { left, scale, .. } = self.product;
        let height = TILE_ROWS.min(self.rows.end - row);
        let width = (VECTORS * V::COUNT).min(self.columns.len() - offset);
        // A short tile repeats its last row, and stores only its own.
        let starts: [usize; TILE_ROWS] = core::array::from_fn(|i| {
            (row + i.min(height - 1)) * left.row_step + from * left.column_step
        });
        // SAFETY: `run` chose `V` by the processor. Reads lie in the panel and in `left`, and writes
        // in this task's own rectangle of the result; `multiply` checked both extents.
        unsafe {
            let first = self
                .target
                .start
                .add(row * self.target.stride + self.columns.start + offset);
            let mut sums = [[V::splat(0.0); VECTORS]; TILE_ROWS];
            for (k, right) in panel.iter().enumerate() {
                let mut vectors = [V::splat(0.0); VECTORS];
                for (v, vector) in vectors.iter_mut().enumerate() {
                    *vector = V::load(right.as_ptr().add(offset + v * V::COUNT));
                }
                for i in 0..TILE_ROWS {
                    let value =
                        V::splat(*left.data.get_unchecked(starts[i] + k * left.column_step));
                    for v in 0..VECTORS {
                        sums[i][v] = value.mul_add(vectors[v], sums[i][v]);
                    }
                }
            }
            // A tile on the edge goes through a whole one on the stack.
            let whole = height == TILE_ROWS && width == VECTORS * V::COUNT;
            let mut edge = MaybeUninit::<[[f64; PANEL_WIDTH]; TILE_ROWS]>::uninit();
            let (out, stride) = if whole {
                (first, self.target.stride)
            } else {
                (edge.as_mut_ptr().cast(), PANEL_WIDTH)
            };
            for (i, sums) in sums.into_iter().enumerate() {
                for (v, sum) in sums.into_iter().enumerate() {
                    let place = out.add(i * stride + v * V::COUNT);
                    let before = if add && whole {
                        V::load(place)
                    } else {
                        V::splat(0.0)
                    };
                    V::splat(scale).mul_add(sum, before).store(place);
                }
            }
            for i in 0..if whole { 0 } else { height } {
                let to = core::slice::from_raw_parts_mut(first.add(i * self.target.stride), width);
                let from = core::slice::from_raw_parts(out.add(i * stride), width);
                if add {
                    Cpu::PORTABLE.add_scaled(to, 1.0, from)
                } else {
                    to.copy_from_slice(from)
                }
            }
        }
    }
}
