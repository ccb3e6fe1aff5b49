//! The ellipsoid of a group of points: that of a Gaussian with their mean and their shrunk covariance.

use super::policy::SHRINKAGE_ROWS;
use crate::arena::Arena;
use crate::classes::regions::{BLOCK, block_len};
use crate::dense::{Factorisation, Matrix, Workers, factorise};
use crate::error::Result;
use crate::real::{Float, clamp, sqrt};
use bytemuck::{Pod, Zeroable};

/// The steps of the power method that finds a group's longest direction.
const POWER_STEPS: usize = 8;

/// What an axis's variance in a group rests on, besides that group's points.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct AxisPrior {
    /// The variance within a class, which a group of very few points borrows.
    pub pooled: f64,
    pub least: f64,
}

pub(super) struct Ellipsoids<'a> {
    pub priors: &'a mut [AxisPrior],
    matrices: [Matrix<'a>; 3],
}

impl<'a> Ellipsoids<'a> {
    pub fn new(arena: &mut Arena<'a, f64>, axes: usize) -> Self {
        let width = axes.min(BLOCK);
        Self {
            priors: arena.lines(axes),
            matrices: [(); 3].map(|()| Matrix::padded(arena, width, width)),
        }
    }

    /// Writes the region of at least one point, with a radius of one deviation. Returns the log
    /// determinant of its covariance.
    pub fn fit<'p>(
        &mut self,
        points: impl Iterator<Item = &'p [f32]> + Clone,
        region: &mut [f32],
    ) -> Result<f64> {
        let (count, axes) = points
            .clone()
            .fold((0.0, 0), |(count, _), point| (count + 1.0, point.len()));
        let mut log_determinant = 0.0;
        for (start, out) in (0..axes)
            .step_by(BLOCK)
            .zip(region.chunks_mut(block_len(BLOCK)))
        {
            let width = BLOCK.min(axes - start);
            let blocks = points.clone().map(|point| &point[start..][..width]);
            let [mut covariance, mut factor, mut inverse] =
                (self.matrices.each_mut()).map(|own| own.block(0..width, 0..width));
            let (centre, triangle) = out.split_at_mut(width);
            for (axis, centre) in centre.iter_mut().enumerate() {
                let sum: f64 = blocks.clone().map(|block| f64::from(block[axis])).sum();
                *centre = (sum / count) as f32;
            }
            covariance.fill(0.0);
            let mut offsets = [0.0; BLOCK];
            for block in blocks {
                for i in 0..width {
                    offsets[i] = f64::from(block[i] - centre[i]);
                    let row = covariance.row_mut(i).iter_mut().zip(&offsets[..=i]);
                    row.for_each(|(sum, other)| *sum += offsets[i] * other);
                }
            }
            for (i, prior) in self.priors[start..][..width].iter().enumerate() {
                let borrowed = prior.pooled / (count * count.squared());
                covariance[(i, i)] = covariance[(i, i)] / count + borrowed + prior.least;
                (0..i).for_each(|j| covariance[(i, j)] /= count + SHRINKAGE_ROWS);
            }
            let into = Factorisation {
                factor: &mut factor,
                inverse: &mut inverse,
            };
            log_determinant += factorise(&mut covariance, into, Workers::ONE)?;
            let weights = (0..width).flat_map(|i| &inverse.row(i)[..=i]);
            for (out, &weight) in triangle.iter_mut().zip(weights) {
                *out = clamp(weight as f32, -f32::HUGE, f32::HUGE);
            }
        }
        Ok(log_determinant)
    }

    /// Sets `direction` so that its product with a point, less the result, is that point's place along
    /// the longest direction of the group. Lengths count in the deviations within a class.
    pub fn longest_direction<'p>(
        &self,
        points: impl Iterator<Item = &'p [f32]> + Clone,
        [direction, centre, next]: [&mut [f64]; 3],
    ) -> f64 {
        let count = points.clone().count() as f64;
        let rate = |axis: usize| 1.0 / sqrt(self.priors[axis].pooled + self.priors[axis].least);
        for (axis, centre) in centre.iter_mut().enumerate() {
            *centre = points.clone().map(|own| f64::from(own[axis])).sum::<f64>() / count;
            direction[axis] = rate(axis) * sqrt(1.0 + axis as f64);
        }
        for _ in 0..POWER_STEPS {
            next.fill(0.0);
            for point in points.clone() {
                let offsets = point
                    .iter()
                    .zip(&*centre)
                    .map(|(&own, centre)| f64::from(own) - centre);
                let along: f64 = offsets.clone().zip(&*direction).map(|(a, b)| a * b).sum();
                next.iter_mut()
                    .zip(offsets)
                    .for_each(|(sum, offset)| *sum += along * offset);
            }
            let squares = next
                .iter()
                .enumerate()
                .map(|(axis, own)| (rate(axis) * own).squared());
            let length = sqrt(squares.sum::<f64>()).max(f64::MIN_POSITIVE);
            for (axis, out) in direction.iter_mut().enumerate() {
                *out = rate(axis).squared() * (next[axis] / length);
            }
        }
        direction.iter().zip(&*centre).map(|(a, b)| a * b).sum()
    }
}

#[test]
fn the_distance_is_that_of_mahalanobis() {
    use crate::classes::regions::{distance, region_len};
    let mut ellipsoids = Ellipsoids::new(&mut crate::testing::arena(1024), 2);
    ellipsoids.priors.fill(AxisPrior::zeroed());
    // The variances are 2.5, and the covariance of 1.5 is shrunk to 1.
    let points = [[2.0, 2.0], [-2.0, -2.0], [1.0, -1.0], [-1.0, 1.0]];
    let mut region = [0.0; region_len(2)];
    let points = points.iter().map(|point| &point[..]);
    let log_determinant = ellipsoids.fit(points, &mut region).unwrap();
    crate::testing::assert_close(log_determinant, libm::log(5.25), 1e-9);
    for (point, expected) in [([1.0, 1.0], 2.0 / 3.5), ([1.0, -1.0], 2.0 / 1.5)] {
        crate::testing::assert_close(distance(&region, &point).into(), expected, 1e-6);
    }
}
