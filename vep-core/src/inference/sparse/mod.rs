//! The sparse posterior, whitened: `u = L v` with `L Lᵀ = K_zz`, `q(v) = N(m, S)`, `S⁻¹ = P = R Rᵀ`,
//! and `a = L⁻¹ k(Z, x)` for each row.

mod backward;
use super::{Row, Shape};
use crate::arena::Arena;
use crate::dense::{Cpu, Factorisation, Matrix, Product, View, Workers, factorise};
use crate::error::Result;
use crate::kernel::{Embedded, KernelStructure, accumulator_len};
use crate::real::{Float, sqrt};

pub(crate) struct Sparse<'a> {
    pub workers: Workers,
    pub kernel: Embedded<'a>,
    /// The caller fills in the inducing features.
    pub inducing_features: Matrix<'a>,
    inducing_points: Matrix<'a>,
    /// `L⁻¹`.
    pub prior_inverse: Matrix<'a>,
    /// `P`, in the lower triangle.
    pub precision: Matrix<'a>,
    /// `R⁻¹`.
    pub posterior_inverse: Matrix<'a>,
    /// `Σ precision · a aᵀ` over the rows absorbed, in the lower triangle.
    pub gram: Matrix<'a>,
    pub spare: [Matrix<'a>; 2],
    /// `m`.
    pub mean: &'a mut [f64],
    /// `Σ slope · a` over the rows absorbed.
    slope: &'a mut [f64],
    pub vectors: [&'a mut [f64]; 2],
    log_determinant: &'a mut [f64],
    accumulators: &'a mut [f64],
    /// The batch: the caller fills in the features.
    pub features: Matrix<'a>,
    pub points: Matrix<'a>,
    /// `a` for each row.
    whitened: Matrix<'a>,
    /// `R⁻¹ a` for each row.
    spread: Matrix<'a>,
    pub work: Matrix<'a>,
    /// For each row: its mean, `‖a‖²`, and `‖R⁻¹ a‖²`.
    summaries: Matrix<'a>,
    slopes: &'a mut [f64],
}

impl<'a> Sparse<'a> {
    pub fn new(
        arena: &mut Arena<'a, f64>,
        structure: KernelStructure<'a>,
        shape: Shape,
        workers: Workers,
    ) -> Self {
        let Shape {
            features,
            coordinates,
            inducing,
            batch,
        } = shape;
        Self {
            workers,
            kernel: Embedded::new(arena, structure, coordinates, inducing),
            inducing_features: Matrix::tight(arena, inducing, features),
            inducing_points: Matrix::tight(arena, inducing, coordinates),
            prior_inverse: Matrix::padded(arena, inducing, inducing),
            precision: Matrix::padded(arena, inducing, inducing),
            posterior_inverse: Matrix::padded(arena, inducing, inducing),
            gram: Matrix::padded(arena, inducing, inducing),
            spare: [(); 2].map(|()| Matrix::padded(arena, inducing, inducing)),
            mean: arena.lines(inducing),
            slope: arena.lines(inducing),
            vectors: [(); 2].map(|()| arena.lines(inducing)),
            log_determinant: arena.lines(1),
            accumulators: arena.lines(accumulator_len(coordinates, inducing)),
            features: Matrix::tight(arena, batch, features),
            points: Matrix::tight(arena, batch, coordinates),
            whitened: Matrix::padded(arena, batch, inducing),
            spread: Matrix::padded(arena, batch, inducing),
            work: Matrix::padded(arena, batch, inducing),
            summaries: Matrix::tight(arena, batch, 3),
            slopes: arena.lines(batch),
        }
    }

    /// Sets the kernel and the inducing points, and factorises `K_zz + jitter · I`.
    pub fn set_prior(&mut self, parameters: &[f64], jitter: f64) -> Result<()> {
        self.kernel.set_parameters(parameters);
        self.kernel
            .embed(&self.inducing_features, &mut self.inducing_points);
        self.kernel.set_inducing(&self.inducing_points);
        let [covariance, factor] = &mut self.spare;
        self.kernel
            .cross(&self.inducing_points, covariance, true, self.workers);
        covariance.add_to_diagonal(jitter);
        factorise(
            covariance,
            Factorisation {
                factor,
                inverse: &mut self.prior_inverse,
            },
            self.workers,
        )
        .map(drop)
    }

    /// Factorises `P`, leaving `R` in the second spare matrix.
    pub fn factorise_posterior(&mut self) -> Result<()> {
        let [spent, factor] = &mut self.spare;
        spent.each_row(self.workers, 4, |_, i, out| {
            out[..=i].copy_from_slice(&self.precision.row(i)[..=i])
        });
        let into = Factorisation {
            factor,
            inverse: &mut self.posterior_inverse,
        };
        self.log_determinant[0] = factorise(spent, into, self.workers)?;
        Ok(())
    }

    /// Computes `a` for the first `count` rows of `features`.
    pub fn project(&mut self, count: usize) {
        self.kernel
            .embed(&self.features.top(count), &mut self.points);
        self.kernel
            .cross(&self.points, &mut self.work.top(count), false, self.workers);
        Product::of(
            self.work.view().top(count),
            self.prior_inverse.view().lower().transposed(),
        )
        .write_to(&mut self.whitened.top(count), self.workers);
    }

    /// The prior variance of a projected row that the inducing values cannot explain.
    pub fn unexplained(&self, row: usize) -> f64 {
        let (prior, a) = (
            self.kernel.kernel().diagonal(self.points.row(row)),
            self.whitened.row(row),
        );
        (prior - Cpu::PORTABLE.dot(a, a)).at_least(0.0)
    }

    /// Sets the mean of each projected row.
    fn means(&mut self, rows: &mut [Row]) {
        self.whitened.top(rows.len()).times(self.mean, self.slopes);
        rows.iter_mut()
            .zip(&*self.slopes)
            .for_each(|(row, &mean)| row.marginal.mean = mean);
    }

    /// Sets `μ = aᵀm` and `σ² = k(x, x) − aᵀa + aᵀS a` for each projected row.
    pub fn marginals(&mut self, rows: &mut [Row]) {
        let count = rows.len();
        Product::of(
            self.whitened.view().top(count),
            self.posterior_inverse.view().lower().transposed(),
        )
        .write_to(&mut self.spread.top(count), self.workers);
        self.summaries.top(count).each_row(
            self.workers,
            2 * self.mean.len(),
            #[inline(always)]
            |cpu, i, out| {
                let (a, t) = (self.whitened.row(i), self.spread.row(i));
                out.copy_from_slice(&[cpu.dot(a, self.mean), cpu.dot(a, a), cpu.dot(t, t)]);
            },
        );
        for (i, row) in rows.iter_mut().enumerate() {
            let prior = self.kernel.kernel().diagonal(self.points.row(i));
            row.marginal.mean = self.summaries[(i, 0)];
            row.marginal.reducible = self.summaries[(i, 2)];
            row.marginal.variance = (prior - self.summaries[(i, 1)]).at_least(f64::EPSILON * prior)
                + row.marginal.reducible;
        }
    }

    /// `KL(q(v) ‖ N(0, I)) = (tr S − log det S − M + mᵀm) / 2`.
    pub fn divergence(&self) -> f64 {
        let square = |values: &[f64]| Cpu::PORTABLE.dot(values, values);
        let trace: f64 = (0..self.mean.len())
            .map(|i| square(&self.posterior_inverse.row(i)[..=i]))
            .sum();
        0.5 * (trace + self.log_determinant[0] - self.mean.len() as f64 + square(self.mean))
    }

    /// Adds the sites of the projected rows, each counted `weight` times, to the sums; `afresh`
    /// empties the sums first.
    pub fn absorb(&mut self, rows: &[Row], weight: f64, afresh: bool) {
        let count = rows.len();
        self.work.top(count).each_row(
            self.workers,
            4,
            #[inline(always)]
            |_, i, out| {
                let scale = weight * rows[i].site.precision;
                out.iter_mut()
                    .zip(self.whitened.row(i))
                    .for_each(|(out, a)| *out = scale * a);
            },
        );
        let product = Product::of(
            self.whitened.view().top(count).transposed(),
            self.work.view().top(count),
        )
        .lower_only();
        product.store(&mut self.gram, !afresh, self.workers);
        self.absorb_slopes(rows, weight, afresh);
    }

    /// The part of [`absorb`](Self::absorb) that changes with the mean.
    fn absorb_slopes(&mut self, rows: &[Row], weight: f64, afresh: bool) {
        self.slopes
            .iter_mut()
            .zip(rows)
            .for_each(|(slope, row)| *slope = weight * row.slope());
        let sum = Product::of(
            View::over(self.slopes, 1, rows.len()),
            self.whitened.view().top(rows.len()),
        );
        sum.store(
            &mut Matrix::over(self.slope, 1, self.mean.len()),
            !afresh,
            self.workers.in_single_precision(false),
        );
    }

    /// A natural gradient step: `P ← (1 − rate) P + rate (I + gram)`, then the same for the mean.
    pub fn natural_step(&mut self, rate: f64) -> Result<()> {
        self.precision.each_row(
            self.workers,
            2,
            #[inline(always)]
            |_, i, out| {
                for (out, gram) in out[..=i].iter_mut().zip(self.gram.row(i)) {
                    *out = if rate < 1.0 {
                        *out + rate * (gram - *out)
                    } else {
                        *gram
                    };
                }
                out[i] += rate;
            },
        );
        self.factorise_posterior()?;
        self.step_mean(rate);
        Ok(())
    }

    /// Sets `q(v)` to the optimum for the sites of the rows in `features`, and sets their marginals.
    pub fn condition(&mut self, rows: &mut [Row], weight: f64) -> Result<()> {
        self.project(rows.len());
        self.recondition(rows, weight)
    }

    /// The same for new sites of the same rows.
    pub fn recondition(&mut self, rows: &mut [Row], weight: f64) -> Result<()> {
        self.mean.fill(0.0);
        rows.iter_mut().for_each(|row| row.marginal.mean = 0.0);
        self.absorb(rows, weight, true);
        self.natural_step(1.0)?;
        // A second step recovers the digits that small noise costs the first.
        self.means(rows);
        self.absorb_slopes(rows, weight, true);
        self.step_mean(1.0);
        self.marginals(rows);
        self.absorb_slopes(rows, weight, true);
        Ok(())
    }

    /// Moves `m` by `rate · S` times its gradient, `slope − m`.
    fn step_mean(&mut self, rate: f64) {
        let [gradient, half] = &mut self.vectors;
        (0..gradient.len()).for_each(|i| gradient[i] = rate * (self.slope[i] - self.mean[i]));
        self.posterior_inverse.times(gradient, half);
        self.posterior_inverse.add_transposed_times(half, self.mean);
    }

    /// Notes the present mean function at the inducing points' next places.
    pub fn remember_mean(&mut self, jitter: f64) {
        let ([weights, values], [cross, _]) = (&mut self.vectors, &mut self.spare);
        self.prior_inverse.transposed_times(self.mean, weights);
        self.kernel
            .embed(&self.inducing_features, &mut self.inducing_points);
        self.kernel
            .cross(&self.inducing_points, cross, false, self.workers);
        cross.add_to_diagonal(jitter);
        cross.times(weights, values);
    }

    /// After a new prior: sets `m` so that the mean function still has the values noted. Keeping
    /// `m` itself would shake the function by far more than small noise with each step.
    pub fn recall_mean(&mut self) {
        self.prior_inverse.times(self.vectors[1], self.mean);
    }

    /// `‖α‖`.
    pub fn weights_length(&mut self) -> f64 {
        let weights = &mut *self.vectors[0];
        self.prior_inverse.transposed_times(self.mean, weights);
        sqrt(Cpu::PORTABLE.dot(weights, weights))
    }

    /// `α = L⁻ᵀ m`, with which the mean is `k(x, Z) α`.
    pub fn weights(&self, out: &mut [f64]) {
        self.prior_inverse.transposed_times(self.mean, out);
    }
}
