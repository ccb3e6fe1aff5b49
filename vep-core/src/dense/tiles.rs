//! The fast matrix product: a panel of the right operand is packed, then swept by tiles of the
//! result that stay in registers. Zeros of triangular operands are skipped.

use super::matrix::Shape;
use super::{Cpu, Matrix, Product, View, Workers, vectorised};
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
    fn run(&self, mut add: bool, cpu: Cpu) {
        let Product { left, right, .. } = self.product;
        let depth = match right.shape {
            Shape::Full => 0..right.rows,
            Shape::Lower => self.columns.start..right.rows,
            Shape::Upper => 0..self.columns.end,
        };
        let mut storage = core::mem::MaybeUninit::<Panel>::uninit();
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
                if cpu.wide {
                    self.tile::<PANEL_WIDTH>(panel, (row, 0, from), add, cpu);
                } else {
                    for offset in (0..self.columns.len()).step_by(8) {
                        self.tile::<8>(panel, (row, offset, from), add, cpu);
                    }
                }
            }
            add = true;
        }
    }

    #[inline(always)]
    fn pack<'p>(
        &self,
        depth: Range<usize>,
        storage: &'p mut core::mem::MaybeUninit<Panel>,
    ) -> &'p [[f64; PANEL_WIDTH]] {
        let right = self.product.right;
        let first = storage.as_mut_ptr().cast::<[f64; PANEL_WIDTH]>();
        // SAFETY: at most `PANEL_DEPTH` rows, all zeroed before they are borrowed.
        let panel = unsafe {
            first.write_bytes(0, depth.len());
            core::slice::from_raw_parts_mut(first, depth.len())
        };
        let width = self.columns.len();
        let source =
            &right.data[depth.start * right.row_step + self.columns.start * right.column_step..];
        if right.column_step == 1 {
            for (k, row) in panel.iter_mut().enumerate() {
                let source = &source[k * right.row_step..][..width];
                match source.first_chunk() {
                    Some(whole) => *row = *whole,
                    None => row[..width].copy_from_slice(source),
                }
            }
        } else {
            assert_eq!(right.row_step, 1);
            for (block, rows) in panel.chunks_mut(32).enumerate() {
                for column in 0..width.min(PANEL_WIDTH) {
                    let source = &source[column * right.column_step + 32 * block..];
                    for (row, &value) in rows.iter_mut().zip(source) {
                        row[column] = value;
                    }
                }
            }
        }
        panel
    }

    /// One tile, at `row` and `offset` columns into the panel, whose first row is at depth `from`.
    #[inline(always)]
    fn tile<const WIDTH: usize>(
        &self,
        panel: &[[f64; PANEL_WIDTH]],
        (row, offset, from): (usize, usize, usize),
        add: bool,
        cpu: Cpu,
    ) {
        let Product { left, scale, .. } = self.product;
        let height = TILE_ROWS.min(self.rows.end - row);
        let width = WIDTH.min(self.columns.len() - offset);
        // A short tile repeats its last row, and stores only its own.
        let starts: [usize; TILE_ROWS] = core::array::from_fn(|i| {
            (row + i.min(height - 1)) * left.row_step + from * left.column_step
        });
        let mut sums = [[0.0; WIDTH]; TILE_ROWS];
        for (k, right) in panel.iter().enumerate() {
            let right = &right[offset..offset + WIDTH];
            for (sums, start) in sums.iter_mut().zip(starts) {
                // SAFETY: the row and the depth lie in `left`, whose extent `multiply` checked.
                let value = unsafe { *left.data.get_unchecked(start + k * left.column_step) };
                for lane in 0..WIDTH {
                    sums[lane] = cpu.mul_add(value, right[lane], sums[lane]);
                }
            }
        }
        for (i, sums) in sums.iter().enumerate().take(height) {
            // SAFETY: within this task's own rectangle of the result, whose extent `multiply` checked.
            let out = unsafe {
                let start = self
                    .target
                    .start
                    .add((row + i) * self.target.stride + self.columns.start + offset);
                core::slice::from_raw_parts_mut(start, width)
            };
            match out.first_chunk_mut::<WIDTH>() {
                Some(whole) => store(whole, scale, sums, add, cpu),
                None => store(out, scale, sums, add, cpu),
            }
        }
    }
}

#[inline(always)]
fn store(out: &mut [f64], scale: f64, sums: &[f64], add: bool, cpu: Cpu) {
    if add {
        cpu.add_scaled(out, scale, sums);
    } else {
        for (out, &sum) in out.iter_mut().zip(sums) {
            *out = scale * sum;
        }
    }
}
