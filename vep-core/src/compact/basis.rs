//! The functions that a compact form sums: 1, each coordinate `zᵢ`, the products `zᵢ zⱼ` with `j ≤ i`
//! among the curved coordinates, then bumps `φ = 1 / (1 + Σ tᵢ²)` with `tᵢ = rateᵢ zᵢ + offsetᵢ`.

use crate::real::Float;

#[derive(Clone, Copy)]
pub(crate) struct Basis<'a, T> {
    pub curved: usize,
    /// `[rate, offset]` for each bump and coordinate.
    pub bumps: &'a [[T; 2]],
}

impl<T: Float> Basis<'_, T> {
    /// The coordinates of each product, in order.
    pub fn products(&self) -> impl Iterator<Item = (usize, usize)> + use<T> {
        (0..self.curved).flat_map(|i| (0..=i).map(move |j| (i, j)))
    }

    pub fn evaluate(&self, point: &[T], out: &mut [T]) {
        let mut out = out.iter_mut();
        let mut push = |value| {
            if let Some(out) = out.next() {
                *out = value;
            }
        };
        push(T::ONE);
        point.iter().for_each(|&z| push(z));
        for (i, &z) in point.iter().enumerate().take(self.curved) {
            point.iter().take(i + 1).for_each(|&other| push(z * other));
        }
        for bump in self.bumps.chunks_exact(point.len()) {
            let mut sum = T::ONE;
            for (&[rate, offset], &z) in bump.iter().zip(point) {
                sum += (rate * z + offset).squared();
            }
            push(T::ONE / sum);
        }
    }

    /// Each bump's numbers, its weight and its value.
    fn weighted_bumps<'s>(
        &'s self,
        coordinates: usize,
        values: &'s [T],
        weights: &'s [T],
    ) -> impl Iterator<Item = (&'s [[T; 2]], T, T)> {
        let first = 1 + coordinates + self.curved * (self.curved + 1) / 2;
        let bumps = self.bumps.chunks_exact(coordinates);
        let own = weights.iter().zip(values).skip(first);
        bumps
            .zip(own)
            .map(|(bump, (&weight, &value))| (bump, weight, value))
    }

    /// Adds a factor times the gradient of the weighted sum, given the `values` at the point.
    /// `∂φ/∂zᵢ = −2 φ² tᵢ rateᵢ`.
    pub fn add_gradient(
        &self,
        point: &[T],
        values: &[T],
        (factor, weights): (T, &[T]),
        out: &mut [T],
    ) {
        let (linear, quadratic) = weights[1..].split_at(point.len());
        (out.iter_mut().zip(linear)).for_each(|(out, &weight)| *out += factor * weight);
        for ((i, j), &weight) in self.products().zip(quadratic) {
            out[i] += factor * weight * point[j];
            out[j] += factor * weight * point[i];
        }
        for (bump, weight, value) in self.weighted_bumps(point.len(), values, weights) {
            let scale = T::of(-2.0) * factor * weight * value * value;
            for ((out, &[rate, offset]), &z) in out.iter_mut().zip(bump).zip(point) {
                *out += scale * (rate * z + offset) * rate;
            }
        }
    }

    /// One element of the weighted sum's Hessian. `∂²φ/∂zᵢ∂zⱼ = rateᵢ rateⱼ φ² (8 φ tᵢ tⱼ − 2 δᵢⱼ)`.
    pub fn curvature(&self, point: &[T], values: &[T], weights: &[T], (i, j): (usize, usize)) -> T {
        let diagonal = if i == j { T::ONE } else { T::ZERO };
        let (high, low) = (i.max(j), i.min(j));
        let mut sum = T::ZERO;
        if high < self.curved {
            sum = (T::ONE + diagonal) * weights[1 + point.len() + high * (high + 1) / 2 + low];
        }
        for (bump, weight, value) in self.weighted_bumps(point.len(), values, weights) {
            let [t_i, t_j] = [i, j].map(|c| bump[c][0] * point[c] + bump[c][1]);
            let shape = T::of(8.0) * value * t_i * t_j - T::of(2.0) * diagonal;
            sum += weight * bump[i][0] * bump[j][0] * value * value * shape;
        }
        sum
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dense::Cpu;
    use crate::testing::{assert_close, assert_gradient};

    const BASIS: Basis<f64> = Basis {
        curved: 2,
        bumps: &[
            [2.0, 0.0],
            [1.0, 1.0],
            [0.0, 0.0],
            [0.7, -0.2],
            [3.0, 0.4],
            [1.5, 0.9],
        ],
    };
    const WEIGHTS: [f64; 9] = [0.3, -1.0, 0.5, 2.0, 0.8, -0.6, 1.1, 4.0, -3.0];

    fn values(point: &[f64]) -> [f64; 9] {
        let mut values = [f64::NAN; 9];
        BASIS.evaluate(point, &mut values);
        values
    }

    #[test]
    fn the_members_come_in_the_stored_order() {
        let expected = [1.0, 0.5, -3.0, 7.0, 0.25, -1.5, 9.0, 1.0 / 6.0];
        for (actual, expected) in values(&[0.5, -3.0, 7.0]).into_iter().zip(expected) {
            assert_close(actual, expected, 1e-15);
        }
    }

    #[test]
    fn derivatives_match_finite_differences() {
        let point = [0.3, -0.4, -0.2];
        assert_gradient(&point, 1e-7, |point, out| {
            out.fill(0.0);
            BASIS.add_gradient(point, &values(point), (1.0, &WEIGHTS), out);
            Cpu::PORTABLE.dot(&values(point), &WEIGHTS)
        });
        for i in 0..3 {
            assert_gradient(&point, 1e-7, |point, out| {
                let (values, mut gradient) = (values(point), [0.0; 3]);
                for (j, out) in out.iter_mut().enumerate() {
                    *out = BASIS.curvature(point, &values, &WEIGHTS, (i, j));
                }
                BASIS.add_gradient(point, &values, (1.0, &WEIGHTS), &mut gradient);
                gradient[i]
            });
        }
    }
}
