//! The functions that the fit weighs.
//!
//! The mean is a sum of **terms**, and of bumps where it has a knee or a peak. A term is a Chebyshev
//! polynomial up to the cubic, and then a cosine: a polynomial of high degree would swing between the
//! rows near each end. Only a very smooth mean keeps to polynomials for longer. A device's difference has the same, and features that are **derived** from the
//! mean: its gain, and a shift or a stretch of each input.

use super::plan::FleetPlan;
use super::policy::{
    COSINE_REACH, CROWDED_SHARE, DEGREES_PER_VALUE, GEOMETRIC_SHARE, HIGHEST_DEGREE,
    LEAST_SMOOTH_VALUES, MEAN_BUMPS, PLAIN_DEGREE, POLYNOMIAL_DEGREE, SMOOTH_DEGREE,
    STRAIGHT_QUANTILE, TRIED_BUMPS,
};
use super::sample::Sample;
use crate::arena::Arena;
use crate::distil::coordinates::REACH;
use crate::real::{Float, ln, sqrt};
use crate::statistics::{quantile, sorted};
use crate::warp::asinh;
use bytemuck::{Pod, Zeroable};

/// What a factor of a term is a function of.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Axis {
    coordinate: u32,
    /// The input that it reads. No term has two axes of one input.
    input: u32,
    /// The highest degree that it may have, and that a term does have.
    most_degree: u32,
    used_degree: u32,
    bend: Bend,
}

/// Makes an axis logarithmic, as `asinh(rate · z + offset)`, unless the rate is 0.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Bend {
    rate: f64,
    offset: f64,
    /// Bring the result back to ±1.
    middle: f64,
    half_range: f64,
}

impl Bend {
    /// It is straight within a `width` of its `origin`.
    fn around(origin: f64, width: f64) -> Self {
        let [low, high] = [-REACH, REACH].map(|z| asinh((z - origin) / width));
        Self {
            rate: 1.0 / width,
            offset: -origin / width,
            middle: 0.5 * (high + low),
            half_range: 0.5 * (high - low),
        }
    }

    /// Where the ascending and distinct `values` crowd at one end. The input is 0 at the coordinate `zero`.
    fn for_crowding(values: &[f64], zero: f64) -> Option<Self> {
        let (lowest, middle) = (values[0], quantile(values, 0.5));
        let straight = STRAIGHT_QUANTILE.max(1.0 / values.len() as f64);
        let log_place =
            ln((middle - zero) / (lowest - zero)) / ln((REACH - zero) / (lowest - zero));
        match 0.5 * (1.0 + middle) {
            _ if values.len() <= 3 => None,
            // A power law is straight only on the input's own logarithm.
            ..GEOMETRIC_SHARE if zero < lowest && log_place < 1.0 - CROWDED_SHARE => {
                Some(Self::around(zero, 1e-3 * (lowest - zero)))
            }
            ..CROWDED_SHARE => Some(Self::around(-1.0, 1.0 + quantile(values, straight))),
            place if place > 1.0 - CROWDED_SHARE => Some(Self::around(
                1.0,
                1.0 - quantile(values, 1.0 - 1.5 * straight),
            )),
            _ => None,
        }
    }
}

impl Axis {
    fn at(&self, point: &[f64]) -> f64 {
        let (z, bend) = (point[self.coordinate as usize], &self.bend);
        match bend.rate {
            0.0 => z,
            rate => (asinh(rate * z + bend.offset) - bend.middle) / bend.half_range,
        }
    }
}

#[derive(Clone, Copy, Default, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Factor {
    pub axis: u8,
    /// 0 for a factor that is not there.
    pub degree: u8,
}

const FACTORS: usize = 3;

pub(super) type Term = [Factor; FACTORS];

pub(super) fn degree(term: &Term) -> u8 {
    term.iter().map(|factor| factor.degree).sum()
}

pub(super) struct Features<'a> {
    axes: &'a mut [Axis],
    axis_count: usize,
    /// By ascending **size**, which is the product of one more than each degree. So one input may have
    /// much detail, while products stay coarse. A device has the first few.
    pub terms: &'a mut [Term],
    pub term_count: usize,
    pub device_terms: usize,
    /// `[rate, offset]` for each bump and coordinate. Those that are only tried follow the adopted ones.
    pub bumps: &'a mut [[f64; 2]],
    pub bump_count: usize,
    /// What gives each derived feature a mean square of 1.
    pub norms: &'a mut [f64],
    /// Whether the mean is taken to be very smooth.
    pub is_smooth: bool,
    /// The standardised value of a target of 0.
    zero: f64,
    factors: &'a mut [[f64; HIGHEST_DEGREE + 1]],
}

fn chebyshev(x: f64, out: &mut [f64]) {
    (out[0], out[1]) = (1.0, x);
    for degree in 2..out.len() {
        out[degree] = 2.0 * x * out[degree - 1] - out[degree - 2];
    }
}

impl<'a> Features<'a> {
    pub fn new(arena: &mut Arena<'a, f64>, plan: &FleetPlan) -> Self {
        Self {
            axes: arena.lines(plan.most_axes()),
            axis_count: 0,
            terms: arena.lines(plan.most_terms()),
            term_count: 0,
            device_terms: 0,
            bumps: arena.lines((MEAN_BUMPS + TRIED_BUMPS) * plan.coordinates),
            bump_count: 0,
            norms: arena.lines(plan.derived()),
            is_smooth: false,
            zero: 0.0,
            factors: arena.lines(plan.most_axes()),
        }
    }

    /// `scratch` has room for a number from every row.
    pub fn restart(&mut self, plan: &FleetPlan, sample: &Sample, scratch: &mut [f64]) {
        self.axis_count = 0;
        for (c, coordinate) in sample.coordinates.iter().enumerate() {
            let values = sorted((0..sample.len).map(|row| sample.points[(row, c)]), scratch);
            let mut distinct = 1;
            for place in 1..values.len() {
                values[distinct] = values[place];
                distinct += usize::from(values[distinct] != values[distinct - 1]);
            }
            let plain = (distinct > 1).then_some(Bend::zeroed());
            let [middle, rate, _] = sample.embedding[c];
            for bend in plain
                .into_iter()
                .chain(Bend::for_crowding(&values[..distinct], -middle * rate))
            {
                self.axes[self.axis_count] = Axis {
                    coordinate: c as u32,
                    input: coordinate.source,
                    most_degree: if c < plan.numbers {
                        HIGHEST_DEGREE.min(DEGREES_PER_VALUE * distinct) as u32
                    } else {
                        1
                    },
                    used_degree: 1,
                    bend,
                };
                self.axis_count += 1;
            }
        }
        (self.terms[0], self.term_count) = (Term::default(), 1);
        for size in 2..=HIGHEST_DEGREE + 1 {
            (1..=FACTORS).for_each(|factors| self.add_terms(Term::default(), 0, factors, size));
        }
        self.device_terms = plan.device_terms().min(self.term_count);
        (self.bump_count, self.zero) = (0, -sample.centre / sample.scale);
        self.is_smooth = false;
        self.norms.fill(1.0);
    }

    /// Adds each term that begins with the `done` factors of `term`, and has so many `factors` in all,
    /// of which the later ones have this `size` between them.
    fn add_terms(&mut self, mut term: Term, done: usize, factors: usize, size: usize) {
        if done == factors && size == 1 && self.term_count < self.terms.len() {
            for factor in &term[..factors] {
                let used = &mut self.axes[usize::from(factor.axis)].used_degree;
                *used = (*used).max(factor.degree.into());
            }
            self.terms[self.term_count] = term;
            self.term_count += 1;
        }
        let first = term[..done]
            .last()
            .map_or(0, |last| usize::from(last.axis) + 1);
        for axis in first..self.axis_count {
            let own = self.axes[axis];
            let is_taken = |factor: &Factor| self.axes[usize::from(factor.axis)].input == own.input;
            if done == factors
                || self.term_count == self.terms.len()
                || term[..done].iter().any(is_taken)
            {
                continue;
            }
            for degree in (1..=own.most_degree as usize).filter(|own| size.is_multiple_of(own + 1))
            {
                term[done] = Factor {
                    axis: axis as u8,
                    degree: degree as u8,
                };
                self.add_terms(term, done + 1, factors, size / (degree + 1));
            }
        }
    }

    fn write_terms(&mut self, point: &[f64], polynomial_degree: usize, out: &mut [f64]) {
        self.factors[0][0] = 1.0;
        for (axis, values) in self.axes[..self.axis_count].iter().zip(&mut *self.factors) {
            let (z, degree) = (axis.at(point), axis.used_degree as usize);
            if degree > polynomial_degree {
                let (sine, _) = (0.25 * z / COSINE_REACH).turn();
                chebyshev(sine, &mut values[..=degree]);
            }
            chebyshev(z, &mut values[..=degree.min(polynomial_degree)]);
        }
        let value =
            |factor: &Factor| self.factors[usize::from(factor.axis)][usize::from(factor.degree)];
        for (out, term) in out.iter_mut().zip(&*self.terms) {
            *out = term.iter().map(value).product();
        }
    }

    fn write_bumps(&self, point: &[f64], out: &mut [f64]) {
        for (out, bump) in out.iter_mut().zip(self.bumps.chunks_exact(point.len())) {
            let squares = bump
                .iter()
                .zip(point)
                .map(|([rate, offset], z)| (rate * z + offset).squared());
            *out = 1.0 / (1.0 + squares.sum::<f64>());
        }
    }

    fn write_derived(&self, sample: &Sample, row: usize, out: &mut [f64]) {
        let mean = sample.rows[row].shape;
        let along = (sample.derivatives.row(row).as_chunks().0.iter()).zip(sample.points.row(row));
        let of_inputs =
            along.flat_map(|(&[slope, curvature], &z)| [slope, slope * z, curvature, mean * z]);
        let values = [mean, mean - self.zero, mean * mean]
            .into_iter()
            .chain(of_inputs);
        for ((out, value), norm) in out.iter_mut().zip(values).zip(&*self.norms) {
            *out = norm * value;
        }
    }

    /// After the mean has changed. `scratch` has room for twice the derived features.
    pub fn normalise(&mut self, sample: &Sample, scratch: &mut [f64]) {
        let (sums, values) = scratch[..2 * self.norms.len()].split_at_mut(self.norms.len());
        self.norms.fill(1.0);
        sums.fill(0.0);
        for row in 0..sample.len {
            self.write_derived(sample, row, values);
            (sums.iter_mut().zip(&*values)).for_each(|(sum, value)| *sum += value * value);
        }
        for (norm, sum) in self.norms.iter_mut().zip(sums) {
            *norm = 1.0 / sqrt(*sum / sample.len as f64 + 1e-12);
        }
    }

    pub fn can_show_smoothness(&self) -> bool {
        let least = (DEGREES_PER_VALUE * LEAST_SMOOTH_VALUES) as u32;
        self.axes[..self.axis_count]
            .iter()
            .any(|axis| axis.most_degree >= least)
    }

    pub fn mean_len(&self) -> usize {
        self.term_count + self.bump_count
    }

    pub fn profile_len(&self) -> usize {
        self.device_terms + self.norms.len()
    }

    pub fn device_len(&self) -> usize {
        self.profile_len() + self.bump_count
    }

    /// The terms, then as many bumps as `out` has room for.
    pub fn of_mean(&mut self, point: &[f64], out: &mut [f64]) {
        let (terms, bumps) = out.split_at_mut(self.term_count);
        let degree = if self.is_smooth {
            SMOOTH_DEGREE
        } else {
            POLYNOMIAL_DEGREE
        };
        self.write_terms(point, degree, terms);
        self.write_bumps(point, bumps);
    }

    pub fn final_len(&self) -> usize {
        self.mean_len() + self.norms.len()
    }

    /// Once the derived features are settled, the mean has them too, after its own. They let a knee move
    /// with another input.
    pub fn of_final_mean(&mut self, sample: &Sample, row: usize, out: &mut [f64]) {
        let (own, derived) = out.split_at_mut(self.mean_len());
        self.of_mean(sample.points.row(row), own);
        self.write_derived(sample, row, derived);
    }

    /// Those of the noise's log variance: a device's terms, then the derived features.
    pub fn of_profile(&mut self, sample: &Sample, row: usize, out: &mut [f64]) {
        let (terms, derived) = out.split_at_mut(self.device_terms);
        self.write_terms(sample.points.row(row), POLYNOMIAL_DEGREE, terms);
        self.write_derived(sample, row, derived);
    }

    /// The same, then as many bumps as `out` has room for. Where rows scatter more, devices also differ
    /// more in detail; without the envelope those differences would pass for noise.
    pub fn of_device(&mut self, sample: &Sample, row: usize, out: &mut [f64]) {
        let (smooth, bumps) = out.split_at_mut(self.profile_len());
        self.of_profile(sample, row, smooth);
        let terms = smooth.iter_mut().zip(&self.terms[..self.device_terms]);
        for (value, _) in terms.filter(|(_, term)| degree(term) > PLAIN_DEGREE) {
            *value *= sample.rows[row].envelope;
        }
        self.write_bumps(sample.points.row(row), bumps);
    }
}
