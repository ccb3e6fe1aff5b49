//! The Cholesky factor and its inverse, computed together in blocks.

use super::{Matrix, Product, Workers, vectorised};
use crate::error::{Error, Result};
use crate::real::{ln, sqrt};

const BLOCK: usize = 64;

/// Where [`factorise`] puts `L` and `L⁻¹`, both with zeros above the diagonal.
pub(crate) struct Factorisation<'m, 'a> {
    pub factor: &'m mut Matrix<'a>,
    pub inverse: &'m mut Matrix<'a>,
}

/// Factorises the symmetric matrix in the lower triangle of `spent`, which is destroyed, as
/// `L Lᵀ`. Returns its log determinant; fails if it is not positive definite.
pub(crate) fn factorise(spent: &mut Matrix, into: Factorisation, workers: Workers) -> Result<f64> {
    let Factorisation { factor, inverse } = into;
    let (size, workers) = (spent.rows, workers.in_single_precision(false));
    for out in [&mut *factor, &mut *inverse] {
        out.each_row(workers, 2, |_, i, row| row[i..size].fill(0.0));
    }
    for start in (0..size).step_by(BLOCK) {
        let end = size.min(start + BLOCK);
        let (done, here, rest) = (0..start, start..end, end..size);
        factorise_block(
            &mut spent.block(here.clone(), here.clone()),
            &mut factor.block(here.clone(), here.clone()),
            &mut inverse.block(here.clone(), here.clone()),
        )?;
        // `spent` now holds this block's inverse, and to its left the partial sums of L⁻¹.
        let pivot = spent.view().block(here.clone(), here.clone()).lower();
        Product::of(
            spent.view().block(rest.clone(), here.clone()),
            pivot.transposed(),
        )
        .write_to(&mut factor.block(rest.clone(), here.clone()), workers);
        Product::of(pivot, spent.view().block(here.clone(), done.clone()))
            .write_to(&mut inverse.block(here.clone(), done), workers);

        let panel = factor.view().block(rest.clone(), here.clone());
        Product::of(panel, panel.transposed())
            .scaled(-1.0)
            .lower_only()
            .add_to(&mut spent.block(rest.clone(), rest.clone()), workers);
        spent.block(rest.clone(), here.clone()).fill(0.0);
        Product::of(panel, inverse.view().block(here, 0..end))
            .scaled(-1.0)
            .add_to(&mut spent.block(rest, 0..end), workers);
    }
    Ok(2.0 * (0..size).map(|i| ln(factor[(i, i)])).sum::<f64>())
}

/// One block on the diagonal, by elimination on whole rows. Leaves a copy of the inverse in `spent`.
fn factorise_block(spent: &mut Matrix, factor: &mut Matrix, inverse: &mut Matrix) -> Result<()> {
    let size = spent.rows;
    spent.mirror_lower();
    vectorised(
        #[inline(always)]
        |cpu| {
            // Row j becomes row j of L⁻¹ up to the diagonal, and column j of L beyond it.
            let mut pivot_row = [0.0; BLOCK];
            for j in 0..size {
                let pivot = spent[(j, j)];
                if !(pivot > 0.0 && pivot.is_finite()) {
                    return Err(Error::Numerical);
                }
                let scale = 1.0 / sqrt(pivot);
                spent[(j, j)] = 1.0;
                for (to, &from) in pivot_row.iter_mut().zip(spent.row(j)) {
                    *to = scale * from;
                }
                factor[(j, j)] = sqrt(pivot);
                inverse.row_mut(j)[..=j].copy_from_slice(&pivot_row[..=j]);
                for i in j + 1..size {
                    factor[(i, j)] = pivot_row[i];
                    cpu.add_scaled(spent.row_mut(i), -pivot_row[i], &pivot_row);
                    spent[(i, j)] = -pivot_row[i] * scale;
                }
            }
            Ok(())
        },
    )?;
    (0..size).for_each(|row| spent.row_mut(row).copy_from_slice(inverse.row(row)));
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{assert_close, matrix};

    #[test]
    fn factors_a_matrix_with_a_known_factor() {
        // min(i, j) + 1 has the factor of all ones, whose inverse takes differences.
        for size in [1, 5, 64, 150] {
            let mut spent = matrix(size, size, |i, j| 4.0 * (i.min(j) + 1) as f64);
            let [mut factor, mut inverse] = [0; 2].map(|_| matrix(size, size, |_, _| f64::NAN));
            let into = Factorisation {
                factor: &mut factor,
                inverse: &mut inverse,
            };
            let log_determinant = factorise(&mut spent, into, Workers::new(2)).unwrap();
            assert_close(log_determinant, size as f64 * libm::log(4.0), 1e-12);
            for (i, j) in (0..size * size).map(|at| (at / size, at % size)) {
                assert_close(factor[(i, j)], 2.0 * f64::from(j <= i), 1e-12);
                assert_close(
                    inverse[(i, j)],
                    0.5 * (f64::from(j == i) - f64::from(j + 1 == i)),
                    1e-12,
                );
            }
        }
    }

    #[test]
    fn refuses_an_indefinite_matrix() {
        let [mut spent, mut factor, mut inverse] =
            [0; 3].map(|_| matrix(2, 2, |i, j| (1 + i + j) as f64));
        let into = Factorisation {
            factor: &mut factor,
            inverse: &mut inverse,
        };
        assert_eq!(
            factorise(&mut spent, into, Workers::ONE),
            Err(Error::Numerical)
        );
    }
}
