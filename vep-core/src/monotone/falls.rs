//! Finding where a weighted sum goes the wrong way: by random probes, and a descent from the lowest.

use crate::arena::Arena;
use crate::dense::Cpu;
use crate::random::Random;
use crate::real::{clamp, exp};
use bytemuck::{Pod, Zeroable};

pub(super) const SWEEP_PROBES: usize = 1024;
/// A slope is the difference over this share of its axis.
const SPACING: f64 = 2e-4;
/// A probe may overshoot its axis by this share. It is then held within, which puts some probes on
/// the faces and in the corners, where a smooth function strays most.
const OVERSHOOT: f64 = 0.1;
/// A probe near a landmark strays from it by a share of each axis, of up to so many e-folds below 1.
const STRAYING_LOG_RANGE: f64 = 5.0;
/// A descent starts from a probe that is the lowest of so many.
const PROBES_PER_DESCENT: usize = 16;
/// A descent's strides, as shares of an axis: the first, the last, and the ratio of each to the next.
const FIRST_STRIDE: f64 = 0.1;
const LAST_STRIDE: f64 = 2e-4;
const STRIDE_RATIO: f64 = 2.5;
/// The most axes that a descent tries with one stride, and the most steps along one.
const MOST_TRIED_AXES: usize = 8;
const MOST_STEPS: usize = 4;

/// One side of the box.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Axis {
    pub low: f64,
    pub high: f64,
    /// 1 if the function must rise along it, −1 if it must fall, and else 0.
    pub direction: i32,
    /// Unless this is 0, the axis is 1 where an input `column` of so many has this `category`, else 0.
    pub categories: u32,
    pub column: u32,
    pub category: u32,
}

impl Axis {
    pub fn number(low: f64, high: f64, direction: i32) -> Self {
        Self {
            low,
            high,
            direction,
            ..Self::zeroed()
        }
    }

    pub fn indicator(column: u32, category: u32, categories: u32) -> Self {
        Self {
            categories,
            column,
            category,
            ..Self::number(0.0, 1.0, 0)
        }
    }

    pub fn extent(&self) -> f64 {
        self.high - self.low
    }

    /// A value moved by a share of the axis, but not off it.
    fn moved(&self, value: f64, share: f64) -> f64 {
        clamp(value + share * self.extent(), self.low, self.high)
    }
}

/// The functions whose weighted sum is to be monotone.
pub(crate) trait Basis {
    fn axes(&self) -> &[Axis];

    fn evaluate(&mut self, point: &[f64], out: &mut [f64]);

    /// The member that is a straight line along an axis that has a direction.
    fn line(&self, axis: usize) -> usize;

    /// Writes one of the places around which the function has its detail, if any are known.
    fn landmark(&self, _random: &mut Random, _point: &mut [f64]) -> bool {
        false
    }
}

/// Writes a point anywhere in the box, or with `is_near` moves the point a random way.
pub(crate) fn draw(axes: &[Axis], is_near: bool, random: &mut Random, point: &mut [f64]) {
    let seed = random.below(u32::MAX as usize) as u64;
    let straying = exp(-STRAYING_LOG_RANGE * random.uniform::<f64>());
    for (axis, value) in axes.iter().zip(point) {
        let share = random.uniform::<f64>();
        *value = match axis.categories {
            0 if is_near => axis.moved(*value, straying * (share - 0.5)),
            0 => axis.moved(axis.low, (1.0 + 2.0 * OVERSHOOT) * share - OVERSHOOT),
            // Every axis of a column draws the same category.
            count => {
                let drawn = Random::new(seed, axis.column.into()).below(count as usize);
                f64::from(drawn == axis.category as usize)
            }
        };
    }
}

/// A place where the slope is too low.
pub(super) struct Fall<'f> {
    pub point: &'f [f64],
    pub axis: usize,
    /// What the function would gain over the whole axis, in the axis's direction.
    pub slope: f64,
    pub by_weights: &'f [f64],
}

pub(super) struct Search<'a> {
    point: &'a mut [f64],
    lowest_point: &'a mut [f64],
    behind: &'a mut [f64],
    by_weights: &'a mut [f64],
    /// Among the probes since the last descent, which all took the slope along `axis`.
    probes: usize,
    lowest_slope: f64,
    axis: usize,
}

impl<'a> Search<'a> {
    pub fn new(arena: &mut Arena<'a, f64>, weights: usize, axes: usize) -> Self {
        Self {
            point: arena.lines(axes),
            lowest_point: arena.lines(axes),
            behind: arena.lines(weights),
            by_weights: arena.lines(weights),
            probes: 0,
            lowest_slope: f64::MAX,
            axis: 0,
        }
    }

    /// The slope at the point. Leaves its gradient in `by_weights`.
    fn slope(&mut self, basis: &mut impl Basis, weights: &[f64]) -> f64 {
        let (axis, value) = (basis.axes()[self.axis], self.point[self.axis]);
        let (point, len) = (&mut self.point[..basis.axes().len()], weights.len());
        let first = axis
            .moved(value, -0.5 * SPACING)
            .min(axis.moved(axis.high, -SPACING));
        point[self.axis] = first;
        basis.evaluate(point, &mut self.behind[..len]);
        point[self.axis] = first + SPACING * axis.extent();
        basis.evaluate(point, &mut self.by_weights[..len]);
        point[self.axis] = value;
        let scale = f64::from(axis.direction) / SPACING;
        for (ahead, behind) in self.by_weights.iter_mut().zip(&self.behind[..len]) {
            *ahead = scale * (*ahead - behind);
        }
        Cpu::PORTABLE.dot(weights, &self.by_weights[..len])
    }

    /// Moves the point to where the slope is least nearby, one axis at a time.
    fn descend(&mut self, basis: &mut impl Basis, weights: &[f64], random: &mut Random) {
        let (count, mut stride) = (basis.axes().len(), FIRST_STRIDE);
        let mut least = self.slope(basis, weights);
        while stride > LAST_STRIDE {
            let first = random.below(count);
            for index in (first..first + count.min(MOST_TRIED_AXES)).map(|own| own % count) {
                let axis = basis.axes()[index];
                for share in [stride, -stride]
                    .into_iter()
                    .filter(|_| axis.categories == 0)
                {
                    for _ in 0..MOST_STEPS {
                        let before = self.point[index];
                        self.point[index] = axis.moved(before, share);
                        let slope = self.slope(basis, weights);
                        if slope >= least || slope.is_nan() {
                            self.point[index] = before;
                            break;
                        }
                        least = slope;
                    }
                }
            }
            stride /= STRIDE_RATIO;
        }
    }

    /// Takes one probe, and after every few descends from the lowest. Gives the place that this leads
    /// to, if its slope is below `least`. Some axis has a direction.
    pub fn probe(
        &mut self,
        basis: &mut impl Basis,
        weights: &[f64],
        least: f64,
        random: &mut Random,
    ) -> Option<Fall<'_>> {
        let count = basis.axes().len();
        if self.probes == 0 {
            let has_direction = basis
                .axes()
                .iter()
                .map(|axis| f64::from(axis.direction != 0));
            (self.axis, self.lowest_slope) = (random.choose(has_direction)?, f64::MAX);
        }
        let point = &mut self.point[..count];
        let is_near = random.below(2) == 0 && basis.landmark(random, point);
        draw(basis.axes(), is_near, random, point);
        let slope = self.slope(basis, weights);
        if slope < self.lowest_slope || self.probes == 0 {
            self.lowest_slope = slope;
            self.lowest_point.copy_from_slice(self.point);
        }
        self.probes = (self.probes + 1) % PROBES_PER_DESCENT;
        if self.probes > 0 {
            return None;
        }
        self.point.copy_from_slice(self.lowest_point);
        self.descend(basis, weights, random);
        let slope = self.slope(basis, weights);
        (slope < least).then(|| Fall {
            point: &self.point[..count],
            axis: self.axis,
            slope,
            by_weights: &self.by_weights[..weights.len()],
        })
    }
}
