//! Matrices over lent memory.

use super::{CHUNK, Cpu, Workers, vectorised};
use crate::arena::{Arena, LINE};
use crate::real::Float;
use core::ops::{Index, IndexMut, Range};

/// A row-major matrix that can be written.
pub(crate) struct Matrix<'a, T = f64> {
    pub(super) data: &'a mut [T],
    pub rows: usize,
    pub columns: usize,
    pub(super) stride: usize,
}

/// Rows that one task of a parallel loop takes.
const ROWS_PER_TASK: usize = 32;
/// Fetching and storing an element takes about as long as this many operations.
const MEMORY_COST: usize = 10;

impl<'a, T: Float> Matrix<'a, T> {
    /// An odd number of cache lines, so that the elements of a column spread over all cache sets.
    pub fn lined_stride(columns: usize) -> usize {
        let line = LINE * size_of::<f64>() / size_of::<T>();
        match cfg!(feature = "fast") {
            true => line * (columns.div_ceil(line) | 1),
            false => columns,
        }
    }

    /// A matrix for small products. Its contents are whatever the arena held.
    pub fn lined(arena: &mut Arena<'a, f64>, rows: usize, columns: usize) -> Self {
        let data = arena.lines(rows.saturating_mul(Self::lined_stride(columns)));
        Self::over_lines(data, rows, columns)
    }

    pub fn over_lines(data: &'a mut [T], rows: usize, columns: usize) -> Self {
        Self {
            stride: Self::lined_stride(columns),
            ..Self::over(data, rows, columns)
        }
    }

    pub fn tight(arena: &mut Arena<'a, f64>, rows: usize, columns: usize) -> Self {
        Self::over(arena.lines(rows.saturating_mul(columns)), rows, columns)
    }

    pub fn over(data: &'a mut [T], rows: usize, columns: usize) -> Self {
        Self {
            data,
            rows,
            columns,
            stride: columns,
        }
    }

    #[inline(always)]
    pub fn row(&self, row: usize) -> &[T] {
        &self.data[row * self.stride..][..self.columns]
    }

    #[inline(always)]
    pub fn row_mut(&mut self, row: usize) -> &mut [T] {
        &mut self.data[row * self.stride..][..self.columns]
    }

    #[inline(always)]
    pub fn padded_row_mut(&mut self, row: usize) -> &mut [T] {
        &mut self.data[row * self.stride..][..self.stride]
    }

    /// Everything, padding included, and the distance between rows.
    #[inline(always)]
    pub fn storage(&self) -> (&[T], usize) {
        (self.data, self.stride)
    }

    /// The rows above `row`, and that row to write.
    #[inline(always)]
    pub fn split_at_row(&mut self, row: usize) -> (Matrix<'_, T>, &mut [T]) {
        let (above, rest) = self.data.split_at_mut(row * self.stride);
        (
            Matrix {
                data: above,
                rows: row,
                ..*self
            },
            &mut rest[..self.columns],
        )
    }

    pub fn block(&mut self, rows: Range<usize>, columns: Range<usize>) -> Matrix<'_, T> {
        assert!(rows.end <= self.rows && columns.end <= self.columns);
        let start = (rows.start * self.stride + columns.start).min(self.data.len());
        Matrix {
            data: &mut self.data[start..],
            rows: rows.len(),
            columns: columns.len(),
            stride: self.stride,
        }
    }

    pub fn top(&mut self, rows: usize) -> Matrix<'_, T> {
        self.block(0..rows, 0..self.columns)
    }

    pub fn view(&self) -> View<'_, T> {
        View {
            data: self.data,
            rows: self.rows,
            columns: self.columns,
            row_step: self.stride,
            column_step: 1,
            shape: Shape::Full,
        }
    }

    pub fn fill(&mut self, value: T) {
        (0..self.rows).for_each(|row| self.row_mut(row).fill(value));
    }
}

impl<'a> Matrix<'a> {
    /// A matrix with rows padded to whole chunks. Its contents are whatever the arena held.
    pub fn padded(arena: &mut Arena<'a, f64>, rows: usize, columns: usize) -> Self {
        // The extra line keeps the elements of a column from competing for one cache set.
        let stride = columns.next_multiple_of(CHUNK) + if CHUNK > LINE { LINE } else { 0 };
        Self {
            data: arena.lines(rows.saturating_mul(stride)),
            rows,
            columns,
            stride,
        }
    }

    pub fn add_to_diagonal(&mut self, value: f64) {
        (0..self.rows).for_each(|i| self[(i, i)] += value);
    }

    /// Calls `task` with each row's index and elements, padding included, in vectorised code.
    /// `cost` is the operations for one element.
    pub fn each_row(
        &mut self,
        workers: Workers,
        cost: usize,
        task: impl Fn(Cpu, usize, &mut [f64]) + Sync,
    ) {
        let (rows, stride) = (self.rows, self.stride.max(1));
        let len = (rows * stride).min(self.data.len());
        let blocks = self.data[..len]
            .chunks_mut(ROWS_PER_TASK * stride)
            .enumerate();
        workers
            .for_job(len.saturating_mul(cost + MEMORY_COST))
            .each(blocks, |(block, data)| {
                vectorised(
                    #[inline(always)]
                    |cpu| {
                        for (offset, row) in data.chunks_mut(stride).enumerate() {
                            task(cpu, block * ROWS_PER_TASK + offset, row);
                        }
                    },
                );
            });
    }

    /// The squared distance from the column `own` to each column.
    pub fn column_distances(&self, own: usize, out: &mut [f64]) {
        out.fill(0.0);
        vectorised(
            #[inline(always)]
            |cpu| {
                for row in (0..self.rows).map(|row| self.row(row)) {
                    let origin = row[own];
                    for (out, value) in out.iter_mut().zip(row) {
                        *out = cpu.mul_add(value - origin, value - origin, *out);
                    }
                }
            },
        );
    }

    /// Copies the lower triangle onto the upper.
    pub fn mirror_lower(&mut self) {
        self.symmetrise(|lower, _| lower);
    }

    pub fn add_own_transpose(&mut self) {
        self.symmetrise(|lower, upper| lower + upper);
    }

    /// Replaces each pair of opposite elements with what `merge` makes of them.
    #[inline(always)]
    fn symmetrise(&mut self, merge: impl Fn(f64, f64) -> f64) {
        // Bands of one cache line, so that the strided side is read once.
        for first in (0..self.rows).step_by(LINE) {
            for i in first..self.rows {
                for j in first..(first + LINE).min(i + 1) {
                    let merged = merge(self[(i, j)], self[(j, i)]);
                    (self[(i, j)], self[(j, i)]) = (merged, merged);
                }
            }
        }
    }

    /// `out = self · vector`.
    pub fn times(&self, vector: &[f64], out: &mut [f64]) {
        vectorised(
            #[inline(always)]
            |cpu| {
                for (row, out) in out[..self.rows].iter_mut().enumerate() {
                    *out = cpu.dot(self.row(row), vector);
                }
            },
        );
    }

    /// `out += selfᵀ · vector`, over as many rows as `vector` has elements.
    pub fn add_transposed_times(&self, vector: &[f64], out: &mut [f64]) {
        vectorised(
            #[inline(always)]
            |cpu| {
                for (row, &scale) in vector.iter().enumerate() {
                    cpu.add_scaled(out, scale, self.row(row));
                }
            },
        );
    }

    /// `out = selfᵀ · vector`.
    pub fn transposed_times(&self, vector: &[f64], out: &mut [f64]) {
        out.fill(0.0);
        self.add_transposed_times(vector, out);
    }
}

impl<T> Index<(usize, usize)> for Matrix<'_, T> {
    type Output = T;

    #[inline(always)]
    fn index(&self, (row, column): (usize, usize)) -> &T {
        &self.data[row * self.stride + column]
    }
}

impl<T> IndexMut<(usize, usize)> for Matrix<'_, T> {
    #[inline(always)]
    fn index_mut(&mut self, (row, column): (usize, usize)) -> &mut T {
        &mut self.data[row * self.stride + column]
    }
}

/// Where a matrix is known to hold zeros, which a product may then skip.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Shape {
    Full,
    Lower,
    Upper,
}

/// A read-only matrix, perhaps transposed: an operand of a product.
#[derive(Clone, Copy)]
pub(crate) struct View<'a, T = f64> {
    pub(super) data: &'a [T],
    pub rows: usize,
    pub(super) columns: usize,
    pub(super) row_step: usize,
    pub(super) column_step: usize,
    pub(super) shape: Shape,
}

impl<'a, T> View<'a, T> {
    pub fn over(data: &'a [T], rows: usize, columns: usize) -> Self {
        Self {
            data,
            rows,
            columns,
            row_step: columns,
            column_step: 1,
            shape: Shape::Full,
        }
    }

    /// Not for a transposed view.
    #[inline(always)]
    pub fn row(self, row: usize) -> &'a [T] {
        &self.data[row * self.row_step..][..self.columns]
    }

    pub fn transposed(self) -> Self {
        let shape = match self.shape {
            Shape::Full => Shape::Full,
            Shape::Lower => Shape::Upper,
            Shape::Upper => Shape::Lower,
        };
        Self {
            data: self.data,
            rows: self.columns,
            columns: self.rows,
            row_step: self.column_step,
            column_step: self.row_step,
            shape,
        }
    }

    /// Promises that zeros are stored above the diagonal.
    pub fn lower(self) -> Self {
        Self {
            shape: Shape::Lower,
            ..self
        }
    }

    pub fn block(self, rows: Range<usize>, columns: Range<usize>) -> Self {
        assert!(rows.end <= self.rows && columns.end <= self.columns);
        let start =
            (rows.start * self.row_step + columns.start * self.column_step).min(self.data.len());
        Self {
            data: &self.data[start..],
            rows: rows.len(),
            columns: columns.len(),
            shape: Shape::Full,
            ..self
        }
    }

    pub fn top(self, rows: usize) -> Self {
        let columns = self.columns;
        self.block(0..rows, 0..columns)
    }
}
