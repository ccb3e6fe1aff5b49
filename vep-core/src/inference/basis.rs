//! A sparse posterior's mean as a weighted sum, for those who would change its weights: the kernel
//! with each inducing point, then a straight line along each axis that has a direction.

use super::{Hyperparameters, Inference, Row, Setup, Sparse};
use crate::dense::panels::PANEL;
use crate::dense::{Cpu, Matrix, Product, vectorised};
use crate::monotone::{Axis, Basis};
use crate::random::Random;
use crate::real::sqrt;

/// The prior variance of a line's weight. The line runs from −1 to 1, and the target's variance is 1.
const LINE_VARIANCE: f64 = 1.0;

/// Its points are bent features, and it has an axis for each.
pub(crate) struct KernelBasis<'s> {
    posterior: Sparse<'s>,
    axes: &'s [Axis],
}

fn line_at(axis: &Axis, value: f64) -> f64 {
    2.0 * (value - axis.low) / axis.extent() - 1.0
}

fn directed(axes: &[Axis]) -> impl Iterator<Item = (usize, &Axis)> {
    (axes.iter().enumerate()).filter(|(_, axis)| axis.direction != 0)
}

impl Inference<'_> {
    pub fn basis<'s>(
        &'s mut self,
        setup: Setup<'s>,
        hyper: &Hyperparameters,
        axes: &'s [Axis],
    ) -> KernelBasis<'s> {
        KernelBasis {
            posterior: self.memory.sparse(setup, hyper, 1, self.workers),
            axes,
        }
    }
}

impl KernelBasis<'_> {
    pub fn len(&self) -> usize {
        self.posterior.mean.len() + directed(self.axes).count()
    }

    /// Writes the weights of the mean, and changes to them that are independent under the posterior
    /// and have unit variance. `directions` is all zeros.
    pub fn describe(&mut self, weights: &mut [f64], directions: &mut Matrix) {
        let (size, posterior) = (self.posterior.mean.len(), &mut self.posterior);
        weights.fill(0.0);
        posterior.weights(&mut weights[..size]);
        let (whitening, root) = (&posterior.prior_inverse, &posterior.posterior_inverse);
        let [product, _] = &mut posterior.spare;
        Product::of(root.view().lower(), whitening.view().lower())
            .write_to(product, posterior.workers);
        (0..size).for_each(|i| directions.row_mut(i)[..=i].copy_from_slice(&product.row(i)[..=i]));

        // Where the rows pin the function, the kernel must give back what a line adds: `(I − S) v` of
        // the line's whitened values `v`.
        let [values, other] = &mut posterior.vectors;
        for (line, (feature, axis)) in (size..).zip(directed(self.axes)) {
            let row = directions.row_mut(line);
            let given_back = &mut row[..size];
            (0..size)
                .for_each(|j| other[j] = line_at(axis, posterior.inducing_features[(j, feature)]));
            whitening.times(other, values);
            root.times(values, other);
            root.transposed_times(other, given_back);
            (0..size).for_each(|j| other[j] = values[j] - given_back[j]);
            let precision = 1.0 / LINE_VARIANCE + Cpu::PORTABLE.dot(other, values).max(0.0);
            whitening.transposed_times(other, given_back);
            row[line] = -1.0;
            row.iter_mut().for_each(|value| *value /= -sqrt(precision));
        }
    }

    /// The posterior's variance at a point.
    pub fn variance(&mut self, point: &[f64]) -> f64 {
        let mut rows = [Row::default()];
        self.posterior.features.row_mut(0).copy_from_slice(point);
        self.posterior.project(1);
        self.posterior.marginals(&mut rows);
        rows[0].marginal.variance
    }
}

impl Basis for KernelBasis<'_> {
    fn axes(&self) -> &[Axis] {
        self.axes
    }

    fn evaluate(&mut self, point: &[f64], out: &mut [f64]) {
        let (
            Sparse {
                kernel,
                points,
                work,
                ..
            },
            size,
        ) = (&mut self.posterior, out.len() - directed(self.axes).count());
        kernel.embedding().apply(point, points.row_mut(0));
        let values = work.padded_row_mut(0);
        vectorised(
            #[inline(always)]
            |cpu| {
                let padded = &mut values[..size.next_multiple_of(PANEL)];
                (kernel.kernel()).row(points.row(0), kernel.inducing_values(), padded, cpu)
            },
        );
        out[..size].copy_from_slice(&values[..size]);
        for (out, (feature, axis)) in out[size..].iter_mut().zip(directed(self.axes)) {
            *out = line_at(axis, point[feature]);
        }
    }

    fn line(&self, axis: usize) -> usize {
        self.posterior.mean.len() + directed(&self.axes[..axis]).count()
    }

    fn landmark(&self, random: &mut Random, point: &mut [f64]) -> bool {
        let landmarks = &self.posterior.inducing_features;
        point.copy_from_slice(landmarks.row(random.below(landmarks.rows)));
        true
    }
}
