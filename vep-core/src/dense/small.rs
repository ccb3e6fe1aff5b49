//! The product of matrices that fit in a core's own cache, as a network's do. Packing them would
//! take as long as multiplying, so tiles of the result read both operands where they lie.

use super::{Matrix, View};
use crate::real::Float;

impl<T: Float> Matrix<'_, T> {
    /// `self = left · right`. Only `left` may be transposed.
    pub fn set_product(&mut self, left: View<T>, right: View<T>) {
        self.blend_product(T::ZERO, left, right);
    }

    /// `self = keep · self + left · right`. If `keep` is 0, `self` may hold anything.
    pub fn blend_product(&mut self, keep: T, left: View<T>, right: View<T>) {
        assert_eq!((left.rows, left.columns), (self.rows, right.rows));
        assert_eq!((right.columns, right.column_step), (self.columns, 1));
        #[cfg(feature = "fast")]
        tiled::multiply(self, keep, left, right);
        #[cfg(not(feature = "fast"))]
        self.blend_by_rows(keep, left, right);
    }

    #[cfg(any(test, not(feature = "fast")))]
    fn blend_by_rows(&mut self, keep: T, left: View<T>, right: View<T>) {
        for i in 0..self.rows {
            let out = self.row_mut(i);
            for value in out.iter_mut() {
                *value = if keep == T::ZERO { keep } else { keep * *value };
            }
            for k in 0..right.rows {
                let scale = left.data[i * left.row_step + k * left.column_step];
                super::Cpu::PORTABLE.add_scaled(out, scale, &right.data[k * right.row_step..]);
            }
        }
    }

    /// `self = fromᵀ`.
    pub fn set_transposed(&mut self, from: View<T>) {
        assert_eq!((from.columns, from.rows), (self.rows, self.columns));
        assert_eq!(from.column_step, 1);
        #[cfg(feature = "fast")]
        let [rows, columns] = tiled::transpose(self, from);
        #[cfg(not(feature = "fast"))]
        let [rows, columns] = [0; 2];
        for i in 0..self.rows {
            let done = if i < rows { columns } else { 0 };
            for (j, out) in self.row_mut(i).iter_mut().enumerate().skip(done) {
                *out = from.data[j * from.row_step + i];
            }
        }
    }
}

#[cfg(feature = "fast")]
mod tiled {
    use super::super::lanes::{Item, Lanes};
    use super::super::{Matrix, View, vectorised};
    use crate::real::Float;

    const TILE_ROWS: usize = 6;

    /// The operands and the result, each as its first element and the steps to the next row.
    #[derive(Clone, Copy)]
    struct Job<T> {
        left: (*const T, usize),
        left_column_step: usize,
        right: (*const T, usize),
        out: (*mut T, usize),
        rows: usize,
        depth: usize,
        columns: usize,
        keep: T,
    }

    fn holds_all<T>(view: View<T>) -> bool {
        view.rows * view.columns == 0
            || (view.rows - 1) * view.row_step + (view.columns - 1) * view.column_step
                < view.data.len()
    }

    pub fn multiply<T: Float>(out: &mut Matrix<T>, keep: T, left: View<T>, right: View<T>) {
        assert!([left, right, out.view()].into_iter().all(holds_all));
        if size_of::<T>() == size_of::<f32>() {
            run::<T, f32>(out, keep, left, right);
        } else {
            run::<T, f64>(out, keep, left, right);
        }
    }

    /// `U` is `T`, known to have registers.
    #[cfg_attr(not(target_arch = "x86_64"), expect(unused_variables))]
    fn run<T: Float, U: Item>(out: &mut Matrix<T>, keep: T, left: View<T>, right: View<T>) {
        let job = Job::<U> {
            left: (left.data.as_ptr().cast(), left.row_step),
            left_column_step: left.column_step,
            right: (right.data.as_ptr().cast(), right.row_step),
            out: (out.data.as_mut_ptr().cast(), out.stride),
            rows: out.rows,
            depth: right.rows,
            columns: out.columns,
            keep: U::of(keep.to_f64()),
        };
        vectorised(
            #[inline(always)]
            // SAFETY: the registers are chosen by the processor, and `multiply` checked every extent.
            |cpu| unsafe {
                let mut done = 0;
                #[cfg(target_arch = "x86_64")]
                if cpu.fused {
                    if cpu.wide {
                        done = job.panels::<U::Avx512, 4>(done);
                        done = job.panels::<U::Avx512, 1>(done);
                    } else {
                        done = job.panels::<U::Avx2, 2>(done);
                    }
                    done = job.panels::<U::Avx2, 1>(done);
                }
                done = job.panels::<U::Pod, 4>(done);
                done = job.panels::<U::Pod, 1>(done);
                job.panels::<[U; 1], 1>(done);
            },
        );
    }

    impl<T: Float> Job<T> {
        /// Does the columns from `first` on, while they fill `VECTORS` registers. Returns the next.
        ///
        /// # Safety
        /// Here and below: the processor has the registers `V`, and the job lies within its matrices.
        #[inline(always)]
        unsafe fn panels<V: Lanes<T>, const VECTORS: usize>(self, mut first: usize) -> usize {
            while first + VECTORS * V::COUNT <= self.columns {
                let mut row = 0;
                // SAFETY: the caller's promise, and the loops' conditions.
                unsafe {
                    // Tiles of four rows are as quick, and mixing the two sizes leaves at most one over.
                    while self.rows - row >= TILE_ROWS && !matches!(self.rows - row, 8 | 9) {
                        row += self.tile::<V, VECTORS, TILE_ROWS>(row, first);
                    }
                    while self.rows - row >= 4 {
                        row += self.tile::<V, VECTORS, 4>(row, first);
                    }
                    while row < self.rows {
                        row += self.tile::<V, VECTORS, 1>(row, first);
                    }
                }
                first += VECTORS * V::COUNT;
            }
            first
        }

        /// Returns `ROWS`.
        #[inline(always)]
        unsafe fn tile<V: Lanes<T>, const VECTORS: usize, const ROWS: usize>(
            self,
            row: usize,
            column: usize,
        ) -> usize {
            // SAFETY: the caller's promise.
            unsafe {
                let zero = V::splat(T::ZERO);
                let mut sums = [[zero; VECTORS]; ROWS];
                let left = self.left.0.add(row * self.left.1);
                for k in 0..self.depth {
                    let right = self.right.0.add(k * self.right.1 + column);
                    let mut vectors = [zero; VECTORS];
                    for (v, vector) in vectors.iter_mut().enumerate() {
                        *vector = V::load(right.add(v * V::COUNT));
                    }
                    for (i, sums) in sums.iter_mut().enumerate() {
                        let value =
                            V::splat(*left.add(i * self.left.1 + k * self.left_column_step));
                        for v in 0..VECTORS {
                            sums[v] = value.mul_add(vectors[v], sums[v]);
                        }
                    }
                }
                for (i, sums) in sums.into_iter().enumerate() {
                    let out = self.out.0.add((row + i) * self.out.1 + column);
                    for (v, mut sum) in sums.into_iter().enumerate() {
                        if self.keep != T::ZERO {
                            sum = V::load(out.add(v * V::COUNT)).mul_add(V::splat(self.keep), sum);
                        }
                        sum.store(out.add(v * V::COUNT));
                    }
                }
            }
            ROWS
        }
    }

    /// Transposes whole blocks in registers, where that pays. Returns the rows and columns of `out`
    /// that are done.
    #[cfg_attr(not(target_arch = "x86_64"), expect(unused_variables))]
    pub fn transpose<T: Float>(out: &mut Matrix<T>, from: View<T>) -> [usize; 2] {
        #[cfg(target_arch = "x86_64")]
        if size_of::<T>() == size_of::<f32>() {
            use core::arch::x86_64::{_MM_TRANSPOSE4_PS, _mm_loadu_ps, _mm_storeu_ps};
            assert!(holds_all(from) && holds_all(out.view()));
            let done = [out.rows, out.columns].map(|size| size - size % 4);
            let (to, source) = (out.data.as_mut_ptr(), from.data.as_ptr());
            for i in (0..done[0]).step_by(4) {
                for j in (0..done[1]).step_by(4) {
                    // SAFETY: every x86-64 has these instructions, and the block lies within both.
                    unsafe {
                        let load = |k| _mm_loadu_ps(source.add((j + k) * from.row_step + i).cast());
                        let [mut a, mut b, mut c, mut d] = [load(0), load(1), load(2), load(3)];
                        _MM_TRANSPOSE4_PS(&mut a, &mut b, &mut c, &mut d);
                        for (k, row) in [a, b, c, d].into_iter().enumerate() {
                            _mm_storeu_ps(to.add((i + k) * out.stride + j).cast(), row);
                        }
                    }
                }
            }
            return done;
        }
        [0; 2]
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::Random;
    use crate::testing::{arena, assert_close};

    fn check<T: Float>(tolerance: f64) {
        let mut random = Random::new(2, 0);
        for case in 0..48 {
            let [rows, depth, columns] = [20, 20, 160].map(|most| 1 + random.below(most));
            let arena = &mut arena(1 << 15);
            let sizes = [(rows, depth), (depth, columns), (rows, columns)];
            let [left, right, before] = sizes.map(|(rows, columns)| {
                let mut matrix = Matrix::<T>::lined(arena, rows, columns);
                (0..rows).for_each(|row| matrix.row_mut(row).fill_with(|| random.normal()));
                matrix
            });
            let mut turned = Matrix::lined(arena, depth, rows);
            turned.set_transposed(left.view());
            let operand = [left.view(), turned.view().transposed()][case % 2];
            let keep = [0.0, 0.5][case / 2 % 2];
            for blend in [Matrix::blend_product, Matrix::blend_by_rows] {
                let mut out = Matrix::lined(arena, rows, columns);
                for row in 0..rows {
                    out.row_mut(row).fill(T::of(f64::NAN));
                    if keep > 0.0 {
                        out.row_mut(row).copy_from_slice(before.row(row));
                    }
                }
                blend(&mut out, T::of(keep), operand, right.view());
                for (i, j) in (0..rows * columns).map(|at| (at / columns, at % columns)) {
                    let terms = (0..depth).map(|k| (left[(i, k)] * right[(k, j)]).to_f64());
                    let expected = keep * before[(i, j)].to_f64() + terms.sum::<f64>();
                    assert_close(out[(i, j)].to_f64(), expected, tolerance);
                }
            }
        }
    }

    #[test]
    fn small_products_match_the_triple_loop() {
        check::<f32>(1e-5);
        check::<f64>(1e-13);
    }
}
