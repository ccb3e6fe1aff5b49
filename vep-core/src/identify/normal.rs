//! The normal equations of a least-squares problem, summed a batch of rows at a time.

use crate::arena::Arena;
use crate::dense::{Factorisation, Matrix, Product, Workers, factorise};
use crate::error::Result;

const BATCH: usize = 128;

pub(super) struct Normal<'a> {
    /// `JᵀJ` in the lower triangle, and `Jᵀr` in the last row.
    pub sums: Matrix<'a>,
    batch: Matrix<'a>,
    filled: usize,
    spare: [Matrix<'a>; 3],
}

impl<'a> Normal<'a> {
    pub fn new(arena: &mut Arena<'a, f64>, unknowns: usize) -> Self {
        Self {
            sums: Matrix::padded(arena, unknowns + 1, unknowns + 1),
            batch: Matrix::padded(arena, BATCH, unknowns + 1),
            filled: 0,
            spare: [(); 3].map(|()| Matrix::padded(arena, unknowns, unknowns)),
        }
    }

    pub fn clear(&mut self) {
        self.sums.fill(0.0);
    }

    /// Adds an equation, with both sides multiplied by `scale`.
    #[inline(always)]
    pub fn push(&mut self, row: &[f64], residual: f64, scale: f64) {
        let out = self.batch.row_mut(self.filled);
        for (out, value) in out.iter_mut().zip(row) {
            *out = scale * value;
        }
        out[row.len()] = scale * residual;
        self.filled += 1;
        if self.filled == BATCH {
            self.flush();
        }
    }

    /// Call it after the last equation.
    pub fn flush(&mut self) {
        let rows = self.batch.view().top(core::mem::take(&mut self.filled));
        let product = Product::of(rows.transposed(), rows).lower_only();
        product.add_to(&mut self.sums, Workers::ONE);
    }

    /// Adds a Gaussian prior that wants an unknown to move by `pull`.
    pub fn add_prior(&mut self, unknown: usize, precision: f64, pull: f64) {
        let last = self.sums.rows - 1;
        self.sums[(unknown, unknown)] += precision;
        self.sums[(last, unknown)] += precision * pull;
    }

    /// Solves with the diagonal raised by a share of itself, and returns what is left of `rᵀr` and
    /// the log determinant. An unknown that no equation holds gets 0.
    pub fn solve(&mut self, damping: f64, out: &mut [f64]) -> Result<(f64, f64)> {
        let ([spent, factor, inverse], count) = (&mut self.spare, out.len());
        for i in 0..count {
            spent.row_mut(i)[..=i].copy_from_slice(&self.sums.row(i)[..=i]);
            let diagonal = &mut spent[(i, i)];
            *diagonal = if *diagonal == 0.0 {
                1.0
            } else {
                *diagonal * (1.0 + damping)
            };
        }
        let log_determinant = factorise(spent, Factorisation { factor, inverse }, Workers::ONE)?;
        let (half, right) = (spent.row_mut(0), self.sums.row(count));
        inverse.times(&right[..count], half);
        inverse.transposed_times(half, out);
        let explained: f64 = half.iter().map(|x| x * x).sum();
        Ok((right[count] - explained, log_determinant))
    }
}

#[test]
fn recovers_a_line_and_leaves_an_idle_unknown_alone() {
    use crate::testing::{arena, assert_close};
    let mut normal = Normal::new(&mut arena(100_000), 3);
    normal.clear();
    for index in 0..300 {
        let (x, noise) = (f64::from(index / 2), f64::from(index % 2) - 0.5);
        normal.push(&[1.0, 0.0, x], 2.0 - 3.0 * x + noise, 1.0);
    }
    normal.flush();
    let mut out = [f64::NAN; 3];
    assert_close(normal.solve(0.0, &mut out).unwrap().0, 75.0, 1e-6);
    for (found, expected) in out.into_iter().zip([2.0, 0.0, -3.0]) {
        assert_close(found, expected, 1e-9);
    }
}
