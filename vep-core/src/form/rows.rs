//! A kernel whose mean rests on many points, usually one on each training row, and whose variance rests
//! on the few inducing points. So few leave far more unexplained than the many do, so their variance is
//! multiplied by a *share*, which is small near one of the many and rises to 1 away from them all.
//!
//! The form's numbers are those of the [`Share`], then blocks of as many points as there are padded
//! inducing points: the coordinates, laid out as the inducing points' are, and then the weights.

use super::{Derivatives, Form, KernelForm, Latent, Room, Scratch, Source, Tags, kernel};
use crate::dense::panels::PANEL;
use crate::dense::{Cpu, vectorised};
use crate::error::Result;
use crate::kernel::{Embedding, Inducing};
use crate::model::layout::{Header, Numbers, tag};
use crate::real::{Float, sqrt};
use bytemuck::{Pod, Zeroable};

pub(super) const TAGS: Tags = Tags {
    sizes: tag::ROW_MEAN,
    single: tag::row_mean::<f32>(),
    double: tag::row_mean::<f64>(),
};

/// The coordinate of a point that only pads a block. Its weight is 0, and it is never the nearest.
pub(crate) const PADDING: f64 = 1e9;
/// Beyond this the share is 1 to the last digit.
const MOST_RISEN: f64 = 1e5;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Sizes {
    pub numbers: u32,
    /// Without the padding. Prediction does not read it.
    pub points: u32,
    /// How many of the first coordinates count in the distance to a point.
    pub measured: u32,
}

/// The share of the few points' variance that is left. Its odds are `floor + slope · s + (rise · s)⁴`,
/// where `s` is the squared distance to the nearest of the many points, in length scales.
#[derive(Clone, Copy)]
pub(crate) struct Share<T> {
    pub floor: T,
    pub slope: T,
    pub rise: T,
}

impl<T: Float> Share<T> {
    pub const LEN: usize = 3;

    /// The share, and its derivative in the squared distance.
    #[inline(always)]
    pub fn at(self, squared_distance: T) -> [T; 2] {
        let s = squared_distance.at_most(T::of(PADDING));
        let risen = (self.rise * s).at_most(T::of(MOST_RISEN));
        let odds = self.floor + self.slope * s + risen.squared().squared();
        let by_distance = self.slope + T::of(4.0) * self.rise * risen * risen.squared();
        let rest = T::ONE / (T::ONE + odds);
        [odds * rest, by_distance * rest * rest]
    }
}

/// The least squared distance from a point to those of the `blocks`, each of `size` points, and where
/// that point's first coordinate is among the numbers. Only the first `measured` coordinates count.
pub(crate) fn nearest<T: Float>(
    blocks: &[T],
    size: usize,
    point: &[T],
    measured: u32,
) -> (T, usize) {
    /// A microcontroller gains nothing from taking several points at once.
    const LANES: usize = if cfg!(feature = "fast") { PANEL } else { 1 };
    let (mut least, len) = ((T::HUGE, 0), (point.len() + 1) * size);
    vectorised(
        #[inline(always)]
        |cpu| {
            let mut place = 0;
            while place < blocks.len() {
                let (mut sums, mut line) = ([T::ZERO; LANES], place);
                for &x in point.iter().take(measured as usize) {
                    let others = blocks.get(line..line + LANES).unwrap_or_default();
                    for (sum, &other) in sums.iter_mut().zip(others) {
                        *sum = cpu.mul_add(other - x, other - x, *sum);
                    }
                    line += size;
                }
                for (lane, &sum) in sums.iter().enumerate() {
                    if sum < least.0 {
                        least = (sum, place + lane);
                    }
                }
                place += LANES;
                if place.is_multiple_of(size) {
                    place += len - size;
                }
            }
        },
    );
    least
}

#[derive(Clone, Copy)]
pub(crate) struct RowsForm<'a>(pub &'a Sizes);

fn parts<T: Float>(source: Source<'_, T>) -> (Share<T>, &[T]) {
    let all = source.own.split_first_chunk();
    let ([floor, slope, rise], blocks) =
        all.map_or(([T::ONE; 3], &[][..]), |(&own, rest)| (own, rest));
    (Share { floor, slope, rise }, blocks)
}

/// Calls `visit` with each block in the place of the inducing points, and last with those themselves.
#[inline(always)]
fn each_block<T: Float>(source: Source<T>, mut visit: impl FnMut(Source<T>)) {
    let ((_, mut blocks), few) = (parts(source), source.numbers);
    let mut numbers: Numbers<&[T]> = *few;
    while let (Some(points), Some(weights)) = (
        blocks.split_off(..few.inducing.len()),
        blocks.split_off(..few.weights.len()),
    ) {
        (numbers.inducing, numbers.weights) = (points, weights);
        visit(Source {
            numbers: &numbers,
            ..source
        });
    }
    visit(source);
}

#[inline(never)]
fn share_at<T: Float>(form: RowsForm, source: Source<T>, point: &[T]) -> T {
    let (share, blocks) = parts(source);
    let (distance, _) = nearest(blocks, source.numbers.weights.len(), point, form.0.measured);
    share.at(distance)[0]
}

impl Form for RowsForm<'_> {
    fn may_be_lagged(self) -> bool {
        false
    }

    #[inline(always)]
    fn is_valid(self, header: &Header) -> bool {
        KernelForm.is_valid(header)
    }

    #[inline(always)]
    fn number_count(self) -> usize {
        self.0.numbers as usize
    }

    /// After the kernel's own scratch comes the sum of the blocks' gradients.
    #[inline(always)]
    fn room(self, header: &Header, inputs: usize) -> Room {
        let kernel = KernelForm.room(header, inputs);
        Room {
            own: kernel.own + header.coordinates as usize,
            ..kernel
        }
    }

    fn mean<T: Float>(self, source: Source<T>, scratch: &mut Scratch<T>) -> T {
        let mut sum = T::ZERO;
        each_block(source, |block| sum += KernelForm.mean(block, scratch));
        sum
    }

    fn latent<T: Float>(self, source: Source<T>, mean: T, scratch: &mut Scratch<T>) -> Latent<T> {
        let of_few = KernelForm.latent(source, mean, scratch).variance;
        Latent::new(mean, of_few * share_at(self, source, scratch.point))
    }

    fn mean_gradient<T: Float>(
        self,
        source: Source<T>,
        scratch: &mut Scratch<T>,
        work: &mut Derivatives<T>,
    ) -> T {
        let mut sum = T::ZERO;
        kernel::Work::new(scratch).rest.fill(T::ZERO);
        each_block(source, |block| {
            sum += KernelForm.mean_gradient(block, scratch, work);
            Cpu::PORTABLE.add_scaled(kernel::Work::new(scratch).rest, T::ONE, work.by_point);
        });
        work.by_point
            .copy_from_slice(kernel::Work::new(scratch).rest);
        sum
    }

    fn variance_gradient<T: Float>(
        self,
        source: Source<T>,
        scratch: &Scratch<T>,
        work: &mut Derivatives<T>,
    ) {
        KernelForm.variance_gradient(source, scratch, work);
        let ((share, blocks), size) = (parts(source), source.numbers.weights.len());
        let (distance, place) = nearest(blocks, size, scratch.point, self.0.measured);
        let ([share, by_distance], of_few) =
            (share.at(distance), kernel::variance_left(source, scratch));
        work.by_point.iter_mut().for_each(|out| *out *= share);
        let others = blocks
            .iter()
            .skip(place)
            .step_by(size)
            .take(self.0.measured as usize);
        for ((out, &x), &other) in work.by_point.iter_mut().zip(&*scratch.point).zip(others) {
            *out += T::of(2.0) * of_few * by_distance * (x - other);
        }
    }

    fn add_hessian<T: Float>(
        self,
        source: Source<T>,
        embedding: Embedding<T>,
        bent: &[T],
        scratch: &mut Scratch<T>,
        work: &mut Derivatives<T>,
    ) {
        each_block(source, |block| {
            KernelForm.add_hessian(block, embedding, bent, scratch, work);
        });
    }

    fn updated_latent<T: Float>(
        self,
        source: Source<T>,
        fitted: (&[T], T),
        scratch: &mut Scratch<T>,
        project: impl FnOnce(&[T]) -> (T, T),
    ) -> Result<Latent<T>> {
        let of_few = KernelForm.updated_latent(source, fitted, scratch, project)?;
        let variance = of_few.variance * share_at(self, source, scratch.point);
        Ok(Latent::new(of_few.mean, variance))
    }

    /// The kernel's record, then the root of the share.
    fn record_len(self, header: &Header) -> Result<usize> {
        Ok(header.padded_inducing() + 1)
    }

    fn record<T: Float>(self, source: Source<T>, scratch: &Scratch<T>, record: &mut [T]) -> T {
        let share = share_at(self, source, scratch.point);
        share * kernel::draws::record(source, scratch, [sqrt(share)].into_iter(), record)
    }

    fn covariances<T: Float>(
        self,
        source: Source<T>,
        one: (&[T], &[T]),
        all: (Inducing<T>, &[T]),
        out: &mut [T],
    ) {
        kernel::draws::covariances(source, one, all, out, |of_few, own, other| {
            of_few * own[0] * other[0]
        });
    }
}
