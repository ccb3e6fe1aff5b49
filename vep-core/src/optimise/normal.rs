//! The normal equations `JᵀJ x = Jᵀr` of a least-squares problem.

use crate::arena::Arena;
use crate::dense::{Cpu, Factorisation, Matrix, Product, View, Workers, factorise};
use crate::error::Result;

/// Rows of `J` that are summed at once.
const BATCH: usize = 128;

/// They are summed a row of `J` at a time, or set from the whole of it.
pub(crate) struct NormalEquations<'a> {
    unknowns: usize,
    /// `JᵀJ` in the lower triangle, then a row of `Jᵀr` and `rᵀr`.
    sums: Matrix<'a>,
    batch: Matrix<'a>,
    filled: usize,
    /// What the factorisation works on. Afterwards its first row is scratch.
    spent: Matrix<'a>,
    factor: Matrix<'a>,
    inverse: Matrix<'a>,
}

/// What a solve finds besides the unknowns.
pub(crate) struct Solved {
    /// What the solution leaves of `rᵀr`.
    pub remainder: f64,
    pub log_determinant: f64,
}

/// A diagonal that is raised by a share of itself. An unknown that no equation holds then gets 0.
pub(crate) fn raised_by(share: f64) -> impl Fn(usize, f64) -> f64 {
    move |_, diagonal| match diagonal == 0.0 {
        true => 1.0,
        false => diagonal * (1.0 + share),
    }
}

impl<'a> NormalEquations<'a> {
    /// [`set_columns`](Self::set_columns) may lower the number of unknowns.
    pub fn new(arena: &mut Arena<'a, f64>, unknowns: usize) -> Self {
        Self {
            unknowns,
            sums: Matrix::padded(arena, unknowns + 1, unknowns + 1),
            batch: Matrix::padded(arena, BATCH, unknowns + 1),
            filled: 0,
            spent: Matrix::padded(arena, unknowns, unknowns),
            factor: Matrix::padded(arena, unknowns, unknowns),
            inverse: Matrix::padded(arena, unknowns, unknowns),
        }
    }

    pub fn clear(&mut self) {
        self.sums.fill(0.0);
    }

    /// Clears them, for so many unknowns as there were at first or fewer.
    pub fn restart(&mut self, unknowns: usize) {
        self.unknowns = unknowns;
        self.sums.block(0..unknowns + 1, 0..unknowns + 1).fill(0.0);
    }

    /// Adds a row of `J` and its residual, both multiplied by `scale`.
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

    /// Call it after the last row.
    pub fn flush(&mut self) {
        let (filled, size) = (core::mem::take(&mut self.filled), self.unknowns + 1);
        let rows = self.batch.view().block(0..filled, 0..size);
        let product = Product::of(rows.transposed(), rows).lower_only();
        product.add_to(&mut self.sums.block(0..size, 0..size), Workers::ONE);
    }

    /// Sets `JᵀJ` alone, from a matrix with a column of `J` in each row.
    pub fn set_columns(&mut self, columns: View) {
        self.unknowns = columns.rows;
        let gram = &mut self.sums.block(0..columns.rows, 0..columns.rows);
        let product = Product::of(columns, columns.transposed()).lower_only();
        product.write_to(gram, Workers::ONE);
    }

    /// An unknown's row of `JᵀJ`, up to the diagonal.
    pub fn row_mut(&mut self, unknown: usize) -> &mut [f64] {
        &mut self.sums.row_mut(unknown)[..=unknown]
    }

    pub fn diagonal(&mut self, unknown: usize) -> &mut f64 {
        &mut self.sums[(unknown, unknown)]
    }

    /// `Jᵀr`.
    pub fn right_side(&mut self) -> &mut [f64] {
        &mut self.sums.row_mut(self.unknowns)[..self.unknowns]
    }

    /// Adds a Gaussian prior that wants an unknown to move by `pull`.
    pub fn add_prior(&mut self, unknown: usize, precision: f64, pull: f64) {
        *self.diagonal(unknown) += precision;
        self.right_side()[unknown] += precision * pull;
    }

    /// Copies the sums to a square with one row more than the unknowns.
    pub fn save(&self, to: &mut Matrix) {
        (0..to.rows).for_each(|i| to.row_mut(i)[..=i].copy_from_slice(&self.sums.row(i)[..=i]));
    }

    pub fn restore(&mut self, from: &Matrix) {
        self.unknowns = from.rows - 1;
        (0..from.rows).for_each(|i| self.sums.row_mut(i)[..=i].copy_from_slice(&from.row(i)[..=i]));
    }

    /// Integrates the `first` unknowns out, and adds the equations that this leaves for the others to
    /// a square such as [`save`](Self::save) fills. `raise` is as in [`factorise`](Self::factorise).
    pub fn add_marginal(
        &mut self,
        first: usize,
        raise: impl Fn(usize, f64) -> f64,
        to: &mut Matrix,
    ) -> Result<()> {
        let rest = first..core::mem::replace(&mut self.unknowns, first) + 1;
        self.factorise(raise)?;
        let (sums, inverse) = (
            self.sums.view(),
            self.inverse.view().block(0..first, 0..first),
        );
        let whitened = &mut self.spent.block(0..rest.len(), 0..first);
        Product::of(
            sums.block(rest.clone(), 0..first),
            inverse.lower().transposed(),
        )
        .write_to(whitened, Workers::ONE);
        let explained = Product::of(whitened.view(), whitened.view().transposed());
        explained.scaled(-1.0).lower_only().add_to(to, Workers::ONE);
        for (i, row) in rest.enumerate() {
            Cpu::PORTABLE.add_scaled(&mut to.row_mut(i)[..=i], 1.0, &sums.row(row)[first..=row]);
        }
        Ok(())
    }

    /// After [`factorise`](Self::factorise): `L` and `L⁻¹`.
    pub fn factors(&self) -> [View<'_>; 2] {
        let all = || 0..self.unknowns;
        [&self.factor, &self.inverse].map(|own| own.view().block(all(), all()).lower())
    }

    /// Factorises `JᵀJ` as `L Lᵀ`, with what `raise` makes of each unknown's diagonal, and returns the
    /// log determinant. The sums stay as they are.
    pub fn factorise(&mut self, raise: impl Fn(usize, f64) -> f64) -> Result<f64> {
        let size = self.unknowns;
        for i in 0..size {
            let row = &mut self.spent.row_mut(i)[..=i];
            row.copy_from_slice(&self.sums.row(i)[..=i]);
            row[i] = raise(i, row[i]);
        }
        let into = Factorisation {
            factor: &mut self.factor.block(0..size, 0..size),
            inverse: &mut self.inverse.block(0..size, 0..size),
        };
        factorise(&mut self.spent.block(0..size, 0..size), into, Workers::ONE)
    }

    /// After [`factorise`](Self::factorise): `L⁻¹ vector`.
    pub fn whiten(&mut self, vector: &[f64]) -> &[f64] {
        let size = self.unknowns;
        let whitened = &mut self.spent.row_mut(0)[..size];
        self.inverse.block(0..size, 0..size).times(vector, whitened);
        whitened
    }

    /// After [`factorise`](Self::factorise): replaces a right side with its solution. Returns the
    /// product of the two.
    pub fn solve_for(&mut self, vector: &mut [f64]) -> f64 {
        let size = self.unknowns;
        let explained = self.whiten(vector).iter().map(|x| x * x).sum();
        let inverse = self.inverse.block(0..size, 0..size);
        inverse.transposed_times(&self.spent.row(0)[..size], vector);
        explained
    }

    /// Factorises, and writes the solution for `Jᵀr` to `out`.
    pub fn solve(&mut self, raise: impl Fn(usize, f64) -> f64, out: &mut [f64]) -> Result<Solved> {
        let log_determinant = self.factorise(raise)?;
        out.copy_from_slice(self.right_side());
        Ok(Solved {
            remainder: self.sums[(self.unknowns, self.unknowns)] - self.solve_for(out),
            log_determinant,
        })
    }
}

#[test]
fn recovers_a_line_and_leaves_an_idle_unknown_alone() {
    use crate::testing::{arena, assert_close, matrix};
    let terms = |index: usize| [1.0, 0.0, (index / 2) as f64];
    let target = |index: usize| 2.0 - 3.0 * terms(index)[2] + (index % 2) as f64 - 0.5;
    let mut by_rows = NormalEquations::new(&mut arena(100_000), 3);
    by_rows.clear();
    (0..300).for_each(|index| by_rows.push(&terms(index), target(index), 1.0));
    by_rows.flush();

    let mut by_columns = NormalEquations::new(&mut arena(100_000), 5);
    let columns = matrix(3, 300, |term, index| terms(index)[term]);
    by_columns.set_columns(columns.view());
    let targets: [f64; 300] = core::array::from_fn(target);
    columns.times(&targets, by_columns.right_side());

    let [solved, _] = [by_rows, by_columns].map(|mut normal| {
        let mut out = [f64::NAN; 3];
        let solved = normal.solve(raised_by(0.0), &mut out).unwrap();
        for (found, expected) in out.into_iter().zip([2.0, 0.0, -3.0]) {
            assert_close(found, expected, 1e-9);
        }
        solved
    });
    assert_close(solved.remainder, 75.0, 1e-6);
}

#[test]
fn a_marginal_gives_the_slope_within_groups() {
    use crate::testing::{arena, assert_close, matrix};
    // Each group has its own offset, and the line of the two together would fall.
    let groups = [(10.0, [0.0, 1.0, 2.0]), (-40.0, [7.0, 8.0, 12.0])];
    let (mut normal, mut sums) = (
        NormalEquations::new(&mut arena(100_000), 2),
        matrix(2, 2, |_, _| 0.0),
    );
    for (offset, inputs) in groups {
        normal.restart(2);
        (inputs.iter()).for_each(|&x| normal.push(&[1.0, x], offset + 3.0 * x, 1.0));
        normal.flush();
        normal.add_marginal(1, raised_by(0.0), &mut sums).unwrap();
    }
    // The squares of the inputs about their groups' means sum to 2 and 14.
    assert_close(sums[(0, 0)], 16.0, 1e-9);
    assert_close(sums[(1, 0)], 3.0 * 16.0, 1e-9);
}
