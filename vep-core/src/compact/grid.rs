//! A cubic B-spline on a rectangular grid of up to three coordinates. It holds a precise map, which
//! would take hundreds of bumps, at a cost that does not grow with its size.

use crate::arena::rolled;
use crate::real::Float;

pub(crate) const MAX_AXES: usize = 3;
/// The splines that are not 0 at a point. An axis has at least so many, and so many more knots.
pub(crate) const ORDER: usize = 4;

/// The splines along each axis; 0 for an axis that is not there, and all 0 for no grid.
pub(crate) type Counts = [u32; MAX_AXES];

/// The knots of all axes, then the coefficients.
pub(crate) fn number_count(counts: &Counts) -> usize {
    let axes = counts.iter().take_while(|&&count| count > 0);
    let (knots, coefficients) = axes.fold((0, 1), |(knots, coefficients), &count| {
        (
            knots + count as usize + ORDER,
            coefficients * count as usize,
        )
    });
    if knots == 0 { 0 } else { knots + coefficients }
}

/// The first spline that is not 0 at `z`, and a derivative of it and of the next three (de Boor 1972).
/// The first and the last knot are each there four times.
#[inline(never)]
pub(crate) fn splines<T: Float>(knots: &[T], z: T, derivative: usize) -> (usize, [T; ORDER]) {
    let first = knots[ORDER..knots.len() - ORDER].partition_point(|&knot| knot <= z);
    let mut values = [T::ONE; ORDER];
    for degree in 1..ORDER {
        let mut carried = T::ZERO;
        for (k, value) in values[..degree].iter_mut().enumerate() {
            let (low, high) = (knots[first + ORDER + k - degree], knots[first + ORDER + k]);
            let share = *value / (high - low);
            let (rising, falling) = if degree + derivative < ORDER {
                (z - low, high - z)
            } else {
                let slope = T::of_count(degree as u32);
                (slope, -slope)
            };
            *value = carried + falling * share;
            carried = rising * share;
        }
        values[degree] = carried;
    }
    (first, values)
}

#[derive(Clone, Copy)]
pub(crate) struct Grid<'a, T> {
    pub counts: &'a Counts,
    /// The knots of each axis, then the coefficients, along the last axis first.
    pub numbers: &'a [T],
}

impl<T: Float> Grid<'_, T> {
    /// The value, or its derivative in the coordinates listed. It is 0 where there is no grid.
    #[inline(never)]
    pub fn at(&self, point: &[T], by: &[usize]) -> T {
        if self.numbers.is_empty() {
            return T::ZERO;
        }
        // An axis that is not there has one spline, which is 1.
        let (mut values, mut widths) = ([[T::ONE; ORDER]; MAX_AXES], [1; MAX_AXES]);
        let (mut rest, mut corner) = (self.numbers, 0);
        for (axis, (&count, &z)) in self.counts.iter().zip(point).enumerate() {
            let (knots, first);
            (knots, rest) = rest.split_at(count as usize + ORDER);
            let derivative = by.iter().filter(|&&c| c == axis).count();
            (first, values[axis]) = splines(knots, z, derivative);
            widths[axis] = ORDER;
            corner = corner * count as usize + first;
        }
        let [_, middle, inner] = self.counts.map(|count| count.max(1) as usize);
        let along = |axis: usize| rolled(&values[axis][..widths[axis]]);
        let mut sum = T::ZERO;
        for (i, &outer_value) in along(0).iter().enumerate() {
            for (j, &middle_value) in along(1).iter().enumerate() {
                let line = &rest[corner + (i * middle + j) * inner..];
                for (&coefficient, &value) in line.iter().zip(along(2)) {
                    sum += outer_value * middle_value * value * coefficient;
                }
            }
        }
        sum
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::Random;
    use crate::testing::{assert_close, assert_gradient};
    use std::vec::Vec;

    #[test]
    fn splines_without_inner_knots_are_bernsteins_polynomials() {
        let (first, values) = splines(&[0.0, 0.0, 0.0, 0.0, 1.0, 1.0, 1.0, 1.0], 0.2, 0);
        assert_eq!(first, 0);
        for (value, expected) in values.into_iter().zip([0.512, 0.384, 0.096, 0.008]) {
            assert_close(value, expected, 1e-15);
        }
    }

    #[test]
    fn derivatives_match_finite_differences() {
        let (counts, mut random) = ([6, 4, 5], Random::new(1, 0));
        let inner_knots: [&[f64]; 3] = [&[-0.5, 0.1], &[], &[0.6]];
        let knots = inner_knots.map(|inner| [&[-1.0; ORDER], inner, &[1.0; ORDER]].concat());
        let mut numbers: Vec<f64> = knots.concat();
        numbers.resize_with(number_count(&counts), || random.normal());
        let grid = Grid {
            counts: &counts,
            numbers: &numbers,
        };
        for by in [&[][..], &[0], &[1], &[2]] {
            assert_gradient(&[0.3, -0.4, 0.7], 1e-7, |point, out| {
                (0..3).for_each(|c| out[c] = grid.at(point, &[by, &[c]].concat()));
                grid.at(point, by)
            });
        }
    }
}
