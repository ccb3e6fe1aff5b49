//! A monotone spline on [−3, 3], and the identity outside.

use super::segment::Segment;
use crate::dense::Cpu;
use crate::options::Spline;
use crate::real::{Float, abs, clamp};

pub(crate) const MAX_BINS: usize = 9;
const BOUND: f64 = 3.0;
/// The share of the range that is spread evenly, so that no bin vanishes.
const EVEN_SHARE: f64 = 0.01;
/// Parameters saturate here, which keeps the spline finite in `f32`.
const LARGEST_PARAMETER: f64 = 10.0;

/// A position, a value and a slope at each knot; or the gradient in those.
#[derive(Clone, Copy)]
pub(crate) struct Knots<T> {
    pub kind: Spline,
    pub bins: usize,
    pub x: [T; MAX_BINS + 1],
    pub y: [T; MAX_BINS + 1],
    pub slope: [T; MAX_BINS + 1],
}

fn bounded_exp<T: Float>(parameter: T) -> T {
    clamp(
        parameter,
        T::of(-LARGEST_PARAMETER),
        T::of(LARGEST_PARAMETER),
    )
    .decay(T::LOG_TINY, Cpu::PORTABLE)
}

/// Knots whose gaps are the softmax of `parameters`.
fn spaced<T: Float>(parameters: &[T]) -> [T; MAX_BINS + 1] {
    let mut knots = [T::ZERO; MAX_BINS + 1];
    let mut total = T::ZERO;
    for (knot, &parameter) in knots[1..].iter_mut().zip(parameters) {
        total += bounded_exp(parameter);
        *knot = total;
    }
    let even = T::of(2.0 * BOUND * EVEN_SHARE) / T::of_count(parameters.len() as u32);
    let learned = T::of(2.0 * BOUND * (1.0 - EVEN_SHARE)) / total;
    for (index, knot) in knots.iter_mut().enumerate() {
        *knot = *knot * learned + even * T::of_count(index as u32) - T::of(BOUND);
    }
    knots
}

impl<T: Float> Knots<T> {
    /// From `bins` log widths, `bins` log heights and `bins − 1` log slopes. Zeros give the identity.
    pub fn new(kind: Spline, parameters: &[T]) -> Self {
        let bins = parameters.len().div_ceil(3);
        let mut slope = [T::ONE; MAX_BINS + 1];
        for (slope, &parameter) in slope[1..].iter_mut().zip(&parameters[2 * bins..]) {
            *slope = bounded_exp(parameter);
        }
        Self {
            kind,
            bins,
            x: spaced(&parameters[..bins]),
            y: spaced(&parameters[bins..2 * bins]),
            slope,
        }
    }

    /// The bin that holds `x` and the place `(t, p, q)` in it; `None` outside the spline.
    #[inline(always)]
    fn locate(&self, x: T) -> Option<(usize, [T; 3])> {
        if abs(x) >= T::of(BOUND) {
            return None;
        }
        let bin = self.x[1..self.bins]
            .iter()
            .filter(|&&knot| knot <= x)
            .count();
        let (width, height) = self.extent(bin);
        let run = width / height;
        Some((
            bin,
            [
                (x - self.x[bin]) / width,
                self.slope[bin] * run,
                self.slope[bin + 1] * run,
            ],
        ))
    }

    #[inline(always)]
    fn extent(&self, bin: usize) -> (T, T) {
        (self.x[bin + 1] - self.x[bin], self.y[bin + 1] - self.y[bin])
    }

    /// Replaces each of some rising values with the spline there.
    #[inline(always)]
    pub fn map_rising(&self, values: &mut [T]) {
        let mut values = values
            .iter_mut()
            .skip_while(|x| **x <= T::of(-BOUND))
            .peekable();
        for bin in 0..self.bins {
            let (width, height) = self.extent(bin);
            let [p, q] = [bin, bin + 1].map(|knot| self.slope[knot] * (width / height));
            let end = if bin + 1 < self.bins {
                self.x[bin + 1]
            } else {
                T::of(BOUND)
            };
            while let Some(x) = values.next_if(|x| **x < end) {
                let t = (*x - self.x[bin]) / width;
                *x = self.y[bin] + height * Segment::at(self.kind, t, p, q).value;
            }
        }
    }

    /// The spline and its slope.
    #[inline(always)]
    pub fn at(&self, x: T) -> (T, T) {
        let Some((bin, [t, p, q])) = self.locate(x) else {
            return (x, T::ONE);
        };
        let (segment, (width, height)) = (Segment::at(self.kind, t, p, q), self.extent(bin));
        (
            self.y[bin] + height * segment.value,
            segment.slope * height / width,
        )
    }
}

impl Knots<f64> {
    pub fn zero_gradient(&self) -> Self {
        let zeros = [0.0; MAX_BINS + 1];
        Self {
            x: zeros,
            y: zeros,
            slope: zeros,
            ..*self
        }
    }

    /// By bisection, which serves both kinds of spline.
    pub fn inverse(&self, y: f64) -> f64 {
        if y.abs() >= BOUND {
            return y;
        }
        let (mut x, mut step) = (0.0, BOUND / 2.0);
        for _ in 0..f64::MANTISSA_DIGITS {
            x += if self.at(x).0 < y { step } else { -step };
            step /= 2.0;
        }
        x
    }

    /// Adds the gradient of `by_value · y(x) + by_log_slope · log y'(x)` in the knots to
    /// `gradient`, and returns its derivative in `x`.
    #[inline(always)]
    pub fn backward(&self, x: f64, by_value: f64, by_log_slope: f64, gradient: &mut Self) -> f64 {
        let Some((bin, [t, p, q])) = self.locate(x) else {
            return by_value;
        };
        let (segment, (width, height)) = (Segment::at(self.kind, t, p, q), self.extent(bin));
        // y = y₀ + h F, log y' = log (h / w) + log F', t = (x − x₀) / w, p = d₀ w / h, q = d₁ w / h.
        let [by_t, by_p, by_q] = core::array::from_fn(|i| {
            by_value * height * segment.value_gradient[i]
                + by_log_slope * segment.log_slope_gradient[i]
        });
        let by_log_run = by_p * p + by_q * q - by_log_slope;
        let by_width = (by_log_run - by_t * t) / width;
        let by_height = by_value * segment.value - by_log_run / height;
        gradient.x[bin] -= by_t / width + by_width;
        gradient.x[bin + 1] += by_width;
        gradient.y[bin] += by_value - by_height;
        gradient.y[bin + 1] += by_height;
        gradient.slope[bin] += by_p * width / height;
        gradient.slope[bin + 1] += by_q * width / height;
        by_t / width
    }

    /// Turns a gradient in the knots into one in the parameters, added to `out`.
    pub fn pull_back(&self, gradient: &Self, out: &mut [f64]) {
        let bins = self.bins;
        let learned = 2.0 * BOUND * (1.0 - EVEN_SHARE);
        let even = 2.0 * BOUND * EVEN_SHARE / bins as f64;
        for (first, knots, by_knot) in [(0, &self.x, &gradient.x), (bins, &self.y, &gradient.y)] {
            let share = |bin: usize| (knots[bin + 1] - knots[bin] - even) / learned;
            // Widening a bin moves every later knot.
            let mut by_share = [0.0; MAX_BINS + 1];
            for bin in (0..bins).rev() {
                by_share[bin] = by_share[bin + 1] + learned * by_knot[bin + 1];
            }
            let mean: f64 = (0..bins).map(|bin| share(bin) * by_share[bin]).sum();
            (0..bins).for_each(|bin| out[first + bin] += share(bin) * (by_share[bin] - mean));
        }
        (1..bins)
            .for_each(|knot| out[2 * bins + knot - 1] += gradient.slope[knot] * self.slope[knot]);
    }
}
