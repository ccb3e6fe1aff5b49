//! Predicting from a compact form. The scratch's `point` holds the confined coordinates, its `cross`
//! the basis there, and its `reduced` how far each coordinate was beyond ±1.

use super::{Frozen, Latent, Scratch};
use crate::compact::{Form, beyond, head};
use crate::dense::Cpu;
use crate::real::{Float, exp};

pub(super) fn mean<T: Float>(frozen: &Frozen<T>, scratch: &mut Scratch<T>) -> T {
    frozen.compact().map_or(T::ZERO, |form| form.mean(scratch))
}

pub(super) fn latent<T: Float>(frozen: &Frozen<T>, mean: T, scratch: &Scratch<T>) -> Latent<T> {
    let form = frozen.compact();
    form.map_or(Latent::new(mean, T::ZERO), |form| {
        form.latent(mean, scratch)
    })
}

impl<T: Float> Form<'_, T> {
    #[inline(never)]
    fn sum(&self, head: usize, scratch: &Scratch<T>) -> T {
        Cpu::PORTABLE.dot(scratch.cross, self.weights(head))
    }

    /// The standardised mean at the embedded point.
    #[inline(never)]
    pub(super) fn mean(&self, scratch: &mut Scratch<T>) -> T {
        let (trend, _) = self.confine(scratch.point, scratch.reduced);
        self.basis().evaluate(scratch.point, scratch.cross);
        self.sum(head::MEAN, scratch) + self.grid(head::MEAN).at(scratch.point, &[]) + trend
    }

    /// After [`mean`](Self::mean): the variance at the confined point, and the deviation that being
    /// beyond it adds.
    fn spread(&self, scratch: &Scratch<T>) -> (T, T) {
        let edges = self.edges().iter().zip(&*scratch.reduced);
        let added = edges.fold(T::ZERO, |sum, (edge, &excess)| {
            sum + beyond(edge, excess)[1].0
        });
        let on_grid = self.grid(head::LOG_VARIANCE).at(scratch.point, &[]);
        (exp(self.sum(head::LOG_VARIANCE, scratch) + on_grid), added)
    }

    #[inline(never)]
    pub(super) fn latent(&self, mean: T, scratch: &Scratch<T>) -> Latent<T> {
        let (inside, added) = self.spread(scratch);
        Latent {
            mean,
            variance: inside + added * added,
            noise_factor: exp(self.sum(head::LOG_NOISE_FACTOR, scratch)),
        }
    }

    /// After `mean`: the gradient in the embedded point of the mean, or of the variance.
    #[inline(never)]
    pub(super) fn gradient(&self, head: usize, scratch: &Scratch<T>, out: &mut [T]) {
        let weights = self.weights(head);
        self.basis()
            .gradient(scratch.point, scratch.cross, weights, out);
        let (by_sum, by_added) = match head {
            head::MEAN => (T::ONE, T::ONE),
            _ => {
                let (inside, added) = self.spread(scratch);
                (inside, added + added)
            }
        };
        for (c, (out, edge)) in out.iter_mut().zip(self.edges()).enumerate() {
            let excess = scratch.reduced[c];
            *out = if excess == T::ZERO {
                by_sum * (*out + self.grid(head).at(scratch.point, &[c]))
            } else {
                by_added * beyond(edge, excess)[head].1
            };
        }
    }
}

impl<T: Float> Frozen<'_, T> {
    /// Adds the mean's Hessian in the bent inputs, given its gradient in the embedded point.
    pub(super) fn add_compact_curvature(
        &self,
        form: Form<T>,
        bent: &[T],
        scratch: &Scratch<T>,
        (by_point, hessian): (&[T], &mut [T]),
    ) {
        let (embedding, count) = (self.embedding(), bent.len());
        let (basis, weights) = (form.basis(), form.weights(head::MEAN));
        let inside = || {
            let all = embedding.expand(bent).enumerate();
            all.filter(|&(c, _)| scratch.reduced[c] == T::ZERO)
        };
        for (i, (row, [_, row_slope, curvature])) in inside() {
            hessian[row * count + row] += by_point[i] * curvature;
            for (j, (column, [_, column_slope, _])) in inside() {
                let second = basis.curvature(scratch.point, scratch.cross, weights, (i, j))
                    + form.grid(head::MEAN).at(scratch.point, &[i, j]);
                hessian[row * count + column] += second * row_slope * column_slope;
            }
        }
    }
}
