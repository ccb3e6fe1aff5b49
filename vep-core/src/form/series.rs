//! A long series of one input: its mean and its deviation at *knots*, and between them by interpolation.
//! So a prediction costs the logarithm of their number. A broad kernel is added, for updates to move.
//!
//! The form's numbers are the length scale and the deviation of the prior, then each knot: its place as
//! an embedded coordinate, the deviation, the mean, and unless the series is rough the mean's slope.

use super::{Derivatives, Form, KernelForm, Latent, Room, Scratch, Source, Tags, kernel};
use crate::dense::Cpu;
use crate::kernel::{Embedding, Inducing, Profile, Smoothness};
use crate::model::layout::{Header, tag};
use crate::real::{Float, abs, exp, ln, sqrt};
use bytemuck::{Pod, Zeroable};

pub(super) const TAGS: Tags = Tags {
    sizes: tag::SERIES,
    single: tag::series::<f32>(),
    double: tag::series::<f64>(),
};

/// The numbers before the knots.
pub(crate) const PRIOR_LEN: usize = 2;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Sizes {
    pub numbers: u32,
    /// A [`Smoothness`].
    pub smoothness: u32,
}

impl Sizes {
    #[inline(always)]
    pub fn knot_len(&self) -> usize {
        3 + usize::from(self.smoothness > Smoothness::Rough as u32)
    }

    pub fn knots(&self) -> usize {
        (self.numbers as usize).saturating_sub(PRIOR_LEN) / self.knot_len()
    }
}

/// The series at one place.
#[derive(Clone, Copy)]
pub(crate) struct Between<T> {
    pub mean: T,
    pub slope: T,
    pub curvature: T,
    pub deviation: T,
    pub deviation_slope: T,
}

/// At `x`, from the knots on its two sides: a straight line, or with slopes Hermite's cubic.
#[inline(always)]
pub(crate) fn between<T: Float>(left: &[T], right: &[T], x: T) -> Between<T> {
    let (width, offset) = (right[0] - left[0], x - left[0]);
    let [deviation_slope, chord] = [1, 2].map(|part| (right[part] - left[part]) / width);
    let [first, second] = [left, right].map(|knot| knot.get(3).map_or(T::ZERO, |&own| own - chord));
    let share = offset / width;
    let (square, cube) = (
        -(first + first + second) * share,
        (first + second) * share * share,
    );
    Between {
        mean: left[2] + offset * (chord + first + square + cube),
        slope: chord + first + T::of(2.0) * square + T::of(3.0) * cube,
        curvature: (T::of(6.0) * (first + second) * share - T::of(2.0) * (first + first + second))
            / width,
        deviation: left[1] + offset * deviation_slope,
        deviation_slope,
    }
}

#[derive(Clone, Copy)]
pub(crate) struct SeriesForm<'a>(pub &'a Sizes);

impl SeriesForm<'_> {
    /// Beyond the outermost knots the series is its prior.
    #[inline(always)]
    fn at<T: Float>(self, source: Source<T>, scratch: &Scratch<T>) -> Between<T> {
        let (x, len) = (scratch.point.first().copied(), self.0.knot_len());
        let x = x.unwrap_or(T::ZERO);
        let knot = |index: usize| source.own.get(PRIOR_LEN + index * len..)?.get(..len);
        let (mut low, mut high) = (0, self.0.knots());
        while low + 1 < high {
            let middle = low.midpoint(high);
            match knot(middle).is_some_and(|knot| knot[0] <= x) {
                true => low = middle,
                false => high = middle,
            }
        }
        match (knot(low), knot(high)) {
            (Some(left), Some(right)) if left[0] <= x => between(left, right, x),
            _ => Between {
                mean: T::ZERO,
                slope: T::ZERO,
                curvature: T::ZERO,
                deviation: source.own.get(1).copied().unwrap_or(T::ZERO),
                deviation_slope: T::ZERO,
            },
        }
    }

    /// The distance over which the errors go together where they have this deviation. Rows shorten the
    /// prior's length scale as they narrow its deviation, by a power that the smoothness sets.
    fn error_length<T: Float>(self, source: Source<T>, deviation: T) -> T {
        let [length, prior] = source.own.first_chunk().copied().unwrap_or([T::ONE; 2]);
        let power = T::ONE / (T::of_count(self.0.smoothness) - T::of(0.5));
        length * exp(power * ln((deviation / prior).at_least(T::EPSILON)))
    }

    fn correlation<T: Float>(self, distance: T) -> T {
        match Smoothness::from_code(self.0.smoothness) {
            Smoothness::Rough => exp(-distance),
            Smoothness::Medium => Profile::Matern32.at(distance.squared(), Cpu::PORTABLE)[0],
            Smoothness::Smooth => Profile::Matern52.at(distance.squared(), Cpu::PORTABLE)[0],
        }
    }
}

/// One copy of [`SeriesForm::at`] serves both the mean and the variance of a prediction.
#[inline(never)]
fn mean_and_deviation<T: Float>(
    form: SeriesForm,
    source: Source<T>,
    scratch: &Scratch<T>,
) -> [T; 2] {
    let here = form.at(source, scratch);
    [here.mean, here.deviation]
}

impl Form for SeriesForm<'_> {
    fn may_be_lagged(self) -> bool {
        false
    }

    #[inline(always)]
    fn is_valid(self, header: &Header) -> bool {
        header.coordinates == 1 && KernelForm.is_valid(header)
    }

    #[inline(always)]
    fn number_count(self) -> usize {
        self.0.numbers as usize
    }

    #[inline(always)]
    fn room(self, header: &Header, inputs: usize) -> Room {
        KernelForm.room(header, inputs)
    }

    fn mean<T: Float>(self, source: Source<T>, scratch: &mut Scratch<T>) -> T {
        KernelForm.mean(source, scratch) + mean_and_deviation(self, source, scratch)[0]
    }

    fn latent<T: Float>(self, source: Source<T>, mean: T, scratch: &mut Scratch<T>) -> Latent<T> {
        let broad = KernelForm.latent(source, mean, scratch).variance;
        Latent::new(mean, broad + self.added_variance(source, scratch))
    }

    fn mean_gradient<T: Float>(
        self,
        source: Source<T>,
        scratch: &mut Scratch<T>,
        work: &mut Derivatives<T>,
    ) -> T {
        let here = self.at(source, scratch);
        let mean = KernelForm.mean_gradient(source, scratch, work) + here.mean;
        work.by_point[0] += here.slope;
        mean
    }

    fn variance_gradient<T: Float>(
        self,
        source: Source<T>,
        scratch: &Scratch<T>,
        work: &mut Derivatives<T>,
    ) {
        KernelForm.variance_gradient(source, scratch, work);
        let here = self.at(source, scratch);
        work.by_point[0] += T::of(2.0) * here.deviation * here.deviation_slope;
    }

    fn add_hessian<T: Float>(
        self,
        source: Source<T>,
        embedding: Embedding<T>,
        bent: &[T],
        scratch: &mut Scratch<T>,
        work: &mut Derivatives<T>,
    ) {
        KernelForm.add_hessian(source, embedding, bent, scratch, work);
        let (here, (input, [_, rate, bending])) = (self.at(source, scratch), embedding.at(0, bent));
        work.hessian[input * (bent.len() + 1)] +=
            here.curvature * rate * rate + here.slope * bending;
    }

    fn deviation_count(self) -> usize {
        1
    }

    #[inline(always)]
    fn deviations<T: Float>(
        self,
        source: Source<T>,
        scratch: &Scratch<T>,
    ) -> impl Iterator<Item = T> {
        core::iter::once(mean_and_deviation(self, source, scratch)[1])
    }

    /// The kernel's record, then the deviation, the place and the errors' length.
    fn record_len(self, header: &Header) -> crate::error::Result<usize> {
        Ok(header.padded_inducing() + 3)
    }

    fn record<T: Float>(self, source: Source<T>, scratch: &Scratch<T>, record: &mut [T]) -> T {
        let [_, deviation] = mean_and_deviation(self, source, scratch);
        let own = [
            deviation,
            scratch.point[0],
            self.error_length(source, deviation),
        ];
        kernel::draws::record(source, scratch, own.into_iter(), record)
    }

    /// A length that changes from place to place, as in Paciorek and Schervish (2006).
    fn covariances<T: Float>(
        self,
        source: Source<T>,
        one: (&[T], &[T]),
        all: (Inducing<T>, &[T]),
        out: &mut [T],
    ) {
        kernel::draws::covariances(source, one, all, out, |broad, own, other| {
            let square = T::of(0.5) * (own[2].squared() + other[2].squared());
            let correlation = self.correlation(abs(own[1] - other[1]) / sqrt(square));
            broad + own[0] * other[0] * sqrt(own[2] * other[2] / square) * correlation
        });
    }
}
