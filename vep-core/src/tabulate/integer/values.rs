//! The values at given breakpoints that leave the least worst error.
//!
//! They minimise the sum of ever higher powers of the errors at the lattice's points. Each value takes a Newton
//! step for the points around it, so every part of the table is fitted well, and not only the worst.

use super::lattice::{Lattice, checked_codes};
use super::lookup::{CodeAxis, IntegerTable, strides};
use super::surface::Surface;
use super::wish::{Column, Outcome};
use crate::real::{Float, clamp};
use crate::statistics::range;
use crate::tabulate::MOST_NUMERIC_AXES;
use alloc::vec::Vec;

/// The power is 2, and is then doubled so often. Each takes so many sweeps.
const DOUBLINGS: u32 = 5;
const SWEEPS: usize = 12;
const MOMENTUM: f64 = 0.6;
/// An error where no rows lay counts as this share of itself.
const UNCOVERED_SHARE: f64 = 1e-3;
/// A cell's error is held no lower than this share of the worst cell's.
const LEAST_CELL_SHARE: f64 = 1.0 / 64.0;
/// Once the power is 4, no later one lowers the worst error by this factor.
const MOST_LATER_GAIN: f64 = 1.5;

const MOST_CORNERS: usize = 1 << MOST_NUMERIC_AXES;

/// A point of the lattice, within its cell of the table.
struct Sample {
    first_corner: usize,
    /// The way through the cell along each numeric axis.
    shares: [f64; MOST_NUMERIC_AXES],
    wanted: f64,
    is_covered: bool,
    /// What its error is multiplied by.
    weight: f64,
}

pub(super) struct ValueFit<'f> {
    surface: &'f Surface<'f>,
    axes: Vec<CodeAxis>,
    samples: Vec<Sample>,
    /// From a cell's first corner to each. Each bit of a corner's number tells its side along one numeric axis.
    corners: Vec<usize>,
    values: Vec<f64>,
}

impl<'f> ValueFit<'f> {
    /// The axes' nodes are among the lattice's. The values start on the surface.
    pub fn new(surface: &'f Surface, lattice: &Lattice, axes: Vec<CodeAxis>) -> Self {
        let (own_strides, fine_strides) = (strides(&axes), strides(&lattice.axes));
        let locate = |(axis, fine): (&CodeAxis, &CodeAxis)| -> Vec<(usize, f64)> {
            let place = |&code: &i32| match axis.node_before(code) {
                node if axis.is_category => (node, 0.0),
                node => (
                    node,
                    f64::from(code - axis.nodes[node])
                        / f64::from(axis.nodes[node + 1] - axis.nodes[node]),
                ),
            };
            fine.nodes.iter().map(place).collect()
        };
        let places: Vec<_> = axes.iter().zip(&lattice.axes).map(locate).collect();
        let mut values = alloc::vec![0.0; axes.iter().map(|axis| axis.nodes.len()).product()];
        let mut samples = Vec::with_capacity(lattice.points.len());
        for (index, point) in lattice.points.iter().enumerate() {
            let (mut first_corner, mut shares, mut numbers, mut own_node) =
                (0, [0.0; _], 0, Some(0));
            for (axis, places) in places.iter().enumerate() {
                let (node, share) = places[index / fine_strides[axis] % places.len()];
                first_corner += node * own_strides[axis];
                let at_node = (share == 0.0 || share == 1.0).then_some(node + share as usize);
                own_node = own_node
                    .zip(at_node)
                    .map(|(sum, node)| sum + node * own_strides[axis]);
                if !axes[axis].is_category {
                    shares[numbers] = share;
                    numbers += 1;
                }
            }
            own_node
                .into_iter()
                .for_each(|node| values[node] = point.value);
            samples.push(Sample {
                first_corner,
                shares,
                wanted: surface.bounded(point.value),
                is_covered: point.is_covered,
                weight: 1.0,
            });
        }
        let numeric = axes
            .iter()
            .zip(own_strides)
            .filter(|(axis, _)| !axis.is_category);
        let corners = numeric.fold(alloc::vec![0], |corners: Vec<usize>, (_, stride)| {
            corners
                .iter()
                .copied()
                .chain(corners.iter().map(|corner| corner + stride))
                .collect()
        });
        Self {
            surface,
            axes,
            samples,
            corners,
            values,
        }
    }

    /// Judges each cell against the error that the surface's own values leave in it. Otherwise one long cell
    /// would give every other its error, and a smooth curve would become a saw.
    pub fn spare_good_cells(&mut self, tolerance: Option<f64>) {
        let mut plain = alloc::vec![0.0f64; self.values.len()];
        for sample in self.samples.iter().filter(|own| own.is_covered) {
            let error = &mut plain[sample.first_corner];
            *error = error.max(self.error_at(sample).1.abs());
        }
        let worst = plain.iter().copied().fold(f64::MIN_POSITIVE, f64::max);
        // Other values can at most halve the worst error. While the tolerance is in reach, all cells count alike.
        let least = match tolerance {
            Some(tolerance) if worst <= 2.0 * tolerance => worst,
            _ => LEAST_CELL_SHARE * worst,
        };
        for sample in &mut self.samples {
            sample.weight = worst / plain[sample.first_corner].max(least);
        }
    }

    /// The weight of each corner at a sample, and the table's error there.
    #[inline(always)]
    fn error_at(&self, sample: &Sample) -> ([f64; MOST_CORNERS], f64) {
        let mut weights = [1.0; MOST_CORNERS];
        for (axis, share) in sample.shares.iter().enumerate() {
            for corner in 0..1 << axis {
                weights[corner + (1 << axis)] = weights[corner] * share;
                weights[corner] *= 1.0 - share;
            }
        }
        let terms = self.corners.iter().zip(weights);
        let value = terms
            .map(|(corner, weight)| weight * self.values[sample.first_corner + corner])
            .sum();
        (weights, self.surface.bounded(value) - sample.wanted)
    }

    /// Returns the worst error, and sets each value's Newton step for the power `2 << doublings`. `scale` is about
    /// the worst error.
    fn sweep(&self, doublings: u32, scale: f64, steps: &mut [f64]) -> f64 {
        let (mut curvatures, mut worst) = (alloc::vec![f64::MIN_POSITIVE; steps.len()], 0.0f64);
        steps.fill(0.0);
        for sample in &self.samples {
            let (weights, error) = self.error_at(sample);
            let share = sample.weight * [UNCOVERED_SHARE, 1.0][usize::from(sample.is_covered)];
            worst = worst.max(f64::from(sample.is_covered) * share * error.abs());
            // The bounds keep the highest power of the size within `f64`.
            let square = clamp(share * error.abs() / scale, 1e-4, 1e4).squared();
            let power = (0..doublings).fold(square, |power, _| power * power);
            let emphasis = share * share * power / square;
            for (corner, weight) in self.corners.iter().zip(weights) {
                steps[sample.first_corner + corner] -= emphasis * weight * error;
                curvatures[sample.first_corner + corner] += emphasis * weight;
            }
        }
        let damping = f64::from((2u32 << doublings) - 1);
        steps
            .iter_mut()
            .zip(curvatures)
            .for_each(|(step, curvature)| *step /= damping * curvature);
        worst
    }

    /// Makes the values keep their directions and their bounds. Halfway between the least ordered values above
    /// them and the greatest below, none moves farther than it must.
    fn restrain(&mut self) {
        let (mut upper, mut lower) = (self.values.clone(), self.values.clone());
        for (axis, stride) in self.axes.iter().zip(strides(&self.axes)) {
            let (forward, backward) = match self.surface.direction(axis.argument) {
                0 => continue,
                1 => ((&mut upper, 1.0), (&mut lower, -1.0)),
                _ => ((&mut lower, -1.0), (&mut upper, 1.0)),
            };
            let later =
                (0..self.values.len()).filter(|index| index / stride % axis.nodes.len() > 0);
            let carry = |(values, sign): (&mut [f64], f64), from: usize, to: usize| {
                values[to] = sign * (sign * values[to]).max(sign * values[from]);
            };
            later
                .clone()
                .for_each(|index| carry((forward.0, forward.1), index - stride, index));
            later
                .rev()
                .for_each(|index| carry((backward.0, backward.1), index, index - stride));
        }
        let (low, high) = self.surface.reach();
        for (value, (upper, lower)) in self.values.iter_mut().zip(upper.into_iter().zip(lower)) {
            *value = clamp(upper.midpoint(lower), low, high);
        }
    }

    /// Stops early once the worst error is below `enough`, or cannot come down to `needed`.
    pub fn improve(&mut self, enough: f64, needed: f64) {
        self.restrain();
        let (mut steps, mut pace) = (self.values.clone(), self.values.clone());
        let (mut best, mut least, mut latest) = (self.values.clone(), f64::MAX, self.surface.grain);
        for doublings in 0..=DOUBLINGS {
            pace.fill(0.0);
            for _ in 0..SWEEPS {
                latest = self.sweep(doublings, latest.max(f64::MIN_POSITIVE), &mut steps);
                if latest < least {
                    least = latest;
                    best.copy_from_slice(&self.values);
                }
                for ((value, pace), step) in self.values.iter_mut().zip(&mut pace).zip(&steps) {
                    *pace = MOMENTUM * *pace + step;
                    *value += *pace;
                }
                self.restrain();
            }
            if least < enough || (doublings > 0 && least > MOST_LATER_GAIN * needed) {
                break;
            }
        }
        self.values = best;
    }

    /// In counts of `step`. The bounds are rounded inwards, so that no result lies beyond them.
    pub fn finish(self, step: f64) -> Outcome<IntegerTable> {
        let (low, high) = (self.surface.bounds.0 / step, self.surface.bounds.1 / step);
        let low = libm::ceil(low - 1e-9);
        let high = libm::floor(high + 1e-9).max(low);
        let (least, most) = range(self.values.iter().map(|value| libm::round(value / step)));
        let held = if self.surface.is_map() {
            (least.min(high), most.max(low))
        } else {
            (clamp(least, low, high), clamp(most, low, high))
        };
        let [least, most] = checked_codes(held.0, held.1, Column::Result)?;
        let count = |value: &f64| (libm::round(value / step) as i32).clamp(least, most);
        Ok(IntegerTable {
            values: self.values.iter().map(count).collect(),
            axes: self.axes,
            step,
            bounds: [(low as i32).max(least), (high as i32).min(most)],
        })
    }
}
