//! The matrix product, and its portable implementation.

use super::{Matrix, View, Workers};

/// `scale · left · right`, waiting to be written somewhere.
#[derive(Clone, Copy)]
#[must_use]
pub(crate) struct Product<'a> {
    pub(super) left: View<'a>,
    pub(super) right: View<'a>,
    pub(super) scale: f64,
    pub(super) lower_only: bool,
}

impl<'a> Product<'a> {
    pub fn of(left: View<'a>, right: View<'a>) -> Self {
        assert_eq!(left.columns, right.rows);
        Self {
            left,
            right,
            scale: 1.0,
            lower_only: false,
        }
    }

    pub fn scaled(self, scale: f64) -> Self {
        Self { scale, ..self }
    }

    /// Only the lower triangle is wanted; what the rest holds afterwards is unspecified.
    pub fn lower_only(self) -> Self {
        Self {
            lower_only: true,
            ..self
        }
    }

    pub fn write_to(self, out: &mut Matrix, workers: Workers) {
        self.store(out, false, workers);
    }

    pub fn add_to(self, out: &mut Matrix, workers: Workers) {
        self.store(out, true, workers);
    }

    /// Adds the product to `out`, or overwrites that.
    #[cfg_attr(not(feature = "fast"), expect(unused_variables))]
    pub fn store(self, out: &mut Matrix, add: bool, workers: Workers) {
        assert_eq!(
            (out.rows, out.columns),
            (self.left.rows, self.right.columns)
        );
        if out.rows == 0 || out.columns == 0 || self.left.columns == 0 {
            if !add {
                out.fill(0.0);
            }
            return;
        }
        #[cfg(feature = "fast")]
        if workers.single_precision {
            super::tiles::multiply::<f32>(self, out, add, workers)
        } else {
            super::tiles::multiply::<f64>(self, out, add, workers)
        }
        #[cfg(not(feature = "fast"))]
        self.store_portable(out, add);
    }

    /// Row by row, as nalgebra's matrix-vector product.
    #[cfg(any(test, not(feature = "fast")))]
    fn store_portable(self, out: &mut Matrix, add: bool) {
        use super::matrix::Shape;
        use nalgebra::{DVectorViewMut, Dyn, MatrixView};

        fn strided(view: View<'_>) -> MatrixView<'_, f64, Dyn, Dyn, Dyn, Dyn> {
            let (rows, columns) = (Dyn(view.rows), Dyn(view.columns));
            let (row_step, column_step) = (Dyn(view.row_step), Dyn(view.column_step));
            MatrixView::from_slice_with_strides_generic(
                view.data,
                rows,
                columns,
                row_step,
                column_step,
            )
        }
        let left = strided(self.left.transposed());
        let keep = if add { 1.0 } else { 0.0 };
        for row in 0..out.rows {
            let width = if self.lower_only {
                out.columns.min(row + 1)
            } else {
                out.columns
            };
            let depth = match self.left.shape {
                Shape::Full => 0..self.left.columns,
                Shape::Lower => 0..row + 1,
                Shape::Upper => row..self.left.columns,
            };
            let (right, vector) = (
                self.right.block(depth.clone(), 0..width),
                left.view_range(depth, row),
            );
            let mut out = DVectorViewMut::from_slice(out.row_mut(row), width);
            // nalgebra 0.35's `gemv` overruns the result unless the matrix's columns are contiguous.
            if right.column_step == 1 {
                out.gemv(self.scale, &strided(right.transposed()), &vector, keep);
            } else {
                out.gemv_tr(self.scale, &strided(right), &vector, keep);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::Random;
    use crate::testing::{assert_close, matrix};

    /// Checks both implementations against the definition, for every shape and transposition.
    #[test]
    fn products_match_the_triple_loop() {
        let mut random = Random::new(1, 0);
        for case in 0..64 {
            let size = [1, 7, 33, 70, 290][random.below(if case < 16 { 5 } else { 4 })];
            let bit = |index: usize| case >> index & 1 == 1;
            let [a, b] = [0, 1].map(|side| {
                matrix(size, size, |i, j| {
                    if bit(side) && j > i {
                        0.0
                    } else {
                        random.normal()
                    }
                })
            });
            let [left, right] = [(&a, 0), (&b, 1)].map(|(operand, side)| {
                let view = if bit(side) {
                    operand.view().lower()
                } else {
                    operand.view()
                };
                if bit(side + 2) {
                    view.transposed()
                } else {
                    view
                }
            });
            let product = Product {
                lower_only: bit(4),
                ..Product::of(left, right).scaled(-0.5)
            };
            let (mut chosen, mut portable) = (
                matrix(size, size, |_, _| 1.0),
                matrix(size, size, |_, _| 1.0),
            );
            let workers = Workers::new(2);
            workers.enter(|| product.store(&mut chosen, bit(5), workers));
            product.store_portable(&mut portable, bit(5));
            let mut rough = matrix(size, size, |_, _| 1.0);
            product.store(
                &mut rough,
                bit(5),
                Workers::new(2).in_single_precision(true),
            );
            let at = |view: View, i: usize, j: usize| {
                view.data[i * view.row_step + j * view.column_step]
            };
            for i in 0..size {
                for j in 0..if bit(4) { i + 1 } else { size } {
                    let sum: f64 = (0..size).map(|k| at(left, i, k) * at(right, k, j)).sum();
                    let expected = f64::from(bit(5)) - 0.5 * sum;
                    assert_close(chosen[(i, j)], expected, 1e-12);
                    assert_close(portable[(i, j)], expected, 1e-12);
                    assert_close(rough[(i, j)], expected, 1e-4);
                }
            }
        }
    }
}
