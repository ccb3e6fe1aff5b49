//! A kernel that is monotone within the training ranges, and is therefore confined to them. A straight
//! line is added within, and beyond it goes on as a compact form does. The form's own scratch follows
//! the kernel's, and holds how far beyond ±1 each coordinate was.

use super::{Derivatives, Form, KernelForm, Latent, Room, Scratch, Source, Tags, kernel};
use crate::cast::{self, made_of_numbers};
use crate::compact::{Beyond, Edge, beyond};
use crate::kernel::Embedding;
use crate::model::layout::{Header, tag};
use crate::real::{Float, clamp};
use bytemuck::Zeroable;

pub(super) const TAGS: Tags = Tags {
    sizes: tag::MONOTONE,
    single: tag::monotone::<f32>(),
    double: tag::monotone::<f64>(),
};

/// The form's numbers for one coordinate, of which `z = (coordinate − middle) / half_width`.
#[derive(Clone, Copy, Zeroable)]
#[repr(C)]
pub(crate) struct Confinement<T> {
    pub middle: T,
    pub half_width: T,
    /// The mean gains `slope · z` within ±1.
    pub slope: T,
    pub edge: Edge<T>,
}

made_of_numbers!(Confinement);

/// Its one size is the number of coordinates.
#[derive(Clone, Copy)]
pub(crate) struct MonotoneForm<'a>(pub &'a u32);

#[inline(always)]
fn confinements<T: Float>(source: Source<'_, T>) -> &[Confinement<T>] {
    cast::view(source.own)
}

/// Holds the point within the ranges, and notes the excesses. Returns what the lines add to the mean.
#[inline(never)]
fn confine<T: Float>(confinements: &[Confinement<T>], scratch: &mut Scratch<T>) -> T {
    let (excesses, mut sum) = (scratch.own.iter_mut().skip(scratch.basis.len()), T::ZERO);
    for ((own, coordinate), excess) in confinements.iter().zip(&mut *scratch.point).zip(excesses) {
        let z = (*coordinate - own.middle) / own.half_width;
        let inside = clamp(z, -T::ONE, T::ONE);
        *excess = z - inside;
        if z != inside {
            *coordinate = own.middle + own.half_width * inside;
        }
        sum += own.slope * inside + beyond(&own.edge, *excess).mean;
    }
    sum
}

/// For each coordinate: its numbers, and what its excess adds if it has any.
fn edges<'s, T: Float>(
    source: Source<'s, T>,
    scratch: &'s Scratch<T>,
) -> impl Iterator<Item = (&'s Confinement<T>, Option<Beyond<T>>)> {
    let (_, excesses) = kernel::Work::read(scratch);
    let pairs = confinements(source).iter().zip(excesses);
    pairs.map(|(own, &excess)| (own, (excess != T::ZERO).then(|| beyond(&own.edge, excess))))
}

impl Form for MonotoneForm<'_> {
    fn may_be_lagged(self) -> bool {
        false
    }

    #[inline(always)]
    fn is_valid(self, header: &Header) -> bool {
        *self.0 == header.coordinates && KernelForm.is_valid(header)
    }

    #[inline(always)]
    fn number_count(self) -> usize {
        Confinement::<()>::LEN * *self.0 as usize
    }

    #[inline(always)]
    fn room(self, header: &Header, inputs: usize) -> Room {
        let kernel = KernelForm.room(header, inputs);
        Room {
            own: kernel.own + *self.0 as usize,
            ..kernel
        }
    }

    fn mean<T: Float>(self, source: Source<T>, scratch: &mut Scratch<T>) -> T {
        confine(confinements(source), scratch) + KernelForm.mean(source, scratch)
    }

    fn latent<T: Float>(self, source: Source<T>, mean: T, scratch: &mut Scratch<T>) -> Latent<T> {
        let inside = KernelForm.latent(source, mean, scratch).variance;
        Latent::new(mean, inside + self.added_variance(source, scratch))
    }

    fn mean_gradient<T: Float>(
        self,
        source: Source<T>,
        scratch: &mut Scratch<T>,
        work: &mut Derivatives<T>,
    ) -> T {
        let lines = confine(confinements(source), scratch);
        let mean = lines + KernelForm.mean_gradient(source, scratch, work);
        for (out, (own, beyond)) in work.by_point.iter_mut().zip(edges(source, scratch)) {
            let inside = *out + own.slope / own.half_width;
            *out = beyond.map_or(inside, |beyond| beyond.mean_slope / own.half_width);
        }
        mean
    }

    fn variance_gradient<T: Float>(
        self,
        source: Source<T>,
        scratch: &Scratch<T>,
        work: &mut Derivatives<T>,
    ) {
        KernelForm.variance_gradient(source, scratch, work);
        for (out, (own, beyond)) in work.by_point.iter_mut().zip(edges(source, scratch)) {
            if let Some(beyond) = beyond {
                *out = T::of(2.0) * beyond.deviation * beyond.deviation_slope / own.half_width;
            }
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
        KernelForm.add_hessian(source, embedding, bent, scratch, work);
        for (coordinate, (_, beyond)) in embedding.coordinates.iter().zip(edges(source, scratch)) {
            let (input, count) = (coordinate.source as usize, bent.len());
            for other in (0..count).filter(|_| beyond.is_some()) {
                work.hessian[input * count + other] = T::ZERO;
                work.hessian[other * count + input] = T::ZERO;
            }
        }
    }

    fn deviation_count(self) -> usize {
        *self.0 as usize
    }

    #[inline(always)]
    fn deviations<T: Float>(
        self,
        source: Source<T>,
        scratch: &Scratch<T>,
    ) -> impl Iterator<Item = T> {
        let excesses = scratch.own.iter().skip(scratch.basis.len());
        let pairs = confinements(source).iter().zip(excesses);
        pairs.map(|(own, &excess)| beyond(&own.edge, excess).deviation)
    }
}
