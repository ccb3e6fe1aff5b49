//! A [compact](crate::compact) output. It has no kernel, and confines the scratch's point to ±1. Its
//! own scratch begins with the *excesses*: how far beyond ±1 each coordinate was.

use super::{Derivatives, Form, Latent, Learned, Room, Scratch, Source, Tags};
use crate::compact::{Compact, Parts, Sizes, beyond, head};
use crate::dense::Cpu;
use crate::error::{Error, Result, finite};
use crate::fleet::Site;
use crate::kernel::Embedding;
use crate::model::layout::{Header, packed_len, tag};
use crate::real::{Float, exp};
use crate::task::Task;

pub(super) const TAGS: Tags = Tags {
    sizes: tag::COMPACT,
    single: tag::compact::<f32>(),
    double: tag::compact::<f64>(),
};

#[derive(Clone, Copy)]
pub(crate) struct CompactForm<'a>(pub &'a Sizes);

impl<'a> CompactForm<'a> {
    /// The scratch for so long a basis, which is longer than the point.
    #[inline(always)]
    pub fn room_for(basis: usize) -> Room {
        Room {
            basis,
            own: basis,
            derivatives: 0,
        }
    }

    #[inline(always)]
    fn read<T: Float>(self, source: Source<'a, T>) -> Compact<'a, T> {
        Compact::new(self.0, source.own)
    }
}

#[inline(always)]
fn excesses<'s, T>(scratch: &'s Scratch<T>) -> &'s [T] {
    &scratch.own[..scratch.point.len()]
}

impl<T: Float> Compact<'_, T> {
    #[inline(never)]
    fn sum(&self, head: usize, scratch: &Scratch<T>) -> T {
        Cpu::PORTABLE.dot(scratch.basis, self.weights(head))
    }

    #[inline(never)]
    fn mean(&self, scratch: &mut Scratch<T>) -> T {
        let trend = self.confine(scratch.point, scratch.own);
        self.basis().evaluate(scratch.point, scratch.basis);
        self.sum(head::MEAN, scratch) + self.grid(head::MEAN).at(scratch.point, &[]) + trend
    }

    /// The variance at the confined point, and the deviation that the excesses add.
    fn spread(&self, scratch: &Scratch<T>) -> (T, T) {
        let edges = self.edges().iter().zip(excesses(scratch));
        let added = edges.fold(T::ZERO, |sum, (edge, &excess)| {
            sum + beyond(edge, excess).deviation
        });
        let on_grid = self.grid(head::LOG_VARIANCE).at(scratch.point, &[]);
        (exp(self.sum(head::LOG_VARIANCE, scratch) + on_grid), added)
    }

    #[inline(never)]
    fn latent(&self, mean: T, scratch: &Scratch<T>) -> Latent<T> {
        let (inside, added) = self.spread(scratch);
        let modes = self.mode_heads().map(|mode| self.sum(mode, scratch));
        Latent {
            mean,
            variance: modes.fold(inside + added * added, |sum, mode| sum + mode * mode),
            noise_factor: exp(self.sum(head::LOG_NOISE_FACTOR, scratch)),
        }
    }

    #[inline(always)]
    fn mode_heads(&self) -> core::ops::Range<usize> {
        head::FIRST_MODE..self.sizes.heads as usize
    }

    /// After the mean: all that a fleet knows of the point. The noise is only its factor, and the offset 0.
    pub fn site(&self, scratch: &Scratch<T>) -> Site<T> {
        let ((inside, added), mut modes) = (self.spread(scratch), [T::ZERO; _]);
        (modes.iter_mut().zip(self.mode_heads()))
            .for_each(|(out, own)| *out = self.sum(own, scratch));
        Site {
            offset: T::ZERO,
            rest: inside + added * added,
            noise: exp(self.sum(head::LOG_NOISE_FACTOR, scratch)),
            modes,
        }
    }

    /// The gradient in the embedded point of the mean, or of the variance.
    #[inline(never)]
    fn gradient(&self, head: usize, scratch: &Scratch<T>, out: &mut [T]) {
        let (by_sum, by_added) = match head {
            head::MEAN => (T::ONE, T::ONE),
            _ => {
                let (inside, added) = self.spread(scratch);
                (inside, added + added)
            }
        };
        out.fill(T::ZERO);
        let mut add = |factor, head| {
            let weights = (factor, self.weights(head));
            (self.basis()).add_gradient(scratch.point, scratch.basis, weights, out);
        };
        add(by_sum, head);
        for mode in self.mode_heads().filter(|_| head != head::MEAN) {
            add(T::of(2.0) * self.sum(mode, scratch), mode);
        }
        for (c, (out, edge)) in out.iter_mut().zip(self.edges()).enumerate() {
            let excess = excesses(scratch)[c];
            *out = if excess == T::ZERO {
                *out + by_sum * self.grid(head).at(scratch.point, &[c])
            } else if head == head::MEAN {
                beyond(edge, excess).mean_slope
            } else {
                by_added * beyond(edge, excess).deviation_slope
            };
        }
    }
}

impl Form for CompactForm<'_> {
    fn may_be_lagged(self) -> bool {
        false
    }

    #[inline(always)]
    fn is_valid(self, header: &Header) -> bool {
        self.0.are_valid()
            && self.0.coordinates == header.coordinates
            && (header.inducing, header.factors) == (0, 0)
            && header.noise_form == Header::CONSTANT_NOISE
            && header.task() == Task::Regression
    }

    #[inline(always)]
    fn number_count(self) -> usize {
        self.0.number_count()
    }

    #[inline(always)]
    fn room(self, _: &Header, _: usize) -> Room {
        Self::room_for(self.0.basis_len())
    }

    fn mean<T: Float>(self, source: Source<T>, scratch: &mut Scratch<T>) -> T {
        self.read(source).mean(scratch)
    }

    fn latent<T: Float>(self, source: Source<T>, mean: T, scratch: &mut Scratch<T>) -> Latent<T> {
        self.read(source).latent(mean, scratch)
    }

    fn mean_gradient<T: Float>(
        self,
        source: Source<T>,
        scratch: &mut Scratch<T>,
        work: &mut Derivatives<T>,
    ) -> T {
        let compact = self.read(source);
        let mean = compact.mean(scratch);
        compact.gradient(head::MEAN, scratch, work.by_point);
        mean
    }

    fn variance_gradient<T: Float>(
        self,
        source: Source<T>,
        scratch: &Scratch<T>,
        work: &mut Derivatives<T>,
    ) {
        self.read(source)
            .gradient(head::LOG_VARIANCE, scratch, work.by_point);
    }

    fn add_hessian<T: Float>(
        self,
        source: Source<T>,
        embedding: Embedding<T>,
        bent: &[T],
        scratch: &mut Scratch<T>,
        work: &mut Derivatives<T>,
    ) {
        let (compact, count) = (self.read(source), bent.len());
        let (basis, weights) = (compact.basis(), compact.weights(head::MEAN));
        let inside = || {
            let all = embedding.expand(bent).enumerate();
            all.filter(|&(c, _)| excesses(scratch)[c] == T::ZERO)
        };
        for (i, (row, [_, row_slope, curvature])) in inside() {
            work.hessian[row * count + row] += work.by_point[i] * curvature;
            for (j, (column, [_, column_slope, _])) in inside() {
                let second = basis.curvature(scratch.point, scratch.basis, weights, (i, j))
                    + compact.grid(head::MEAN).at(scratch.point, &[i, j]);
                work.hessian[row * count + column] += second * row_slope * column_slope;
            }
        }
    }

    #[inline(always)]
    fn updated_len(self, _: &Header) -> usize {
        self.0.updated_len()
    }

    fn own_updated_len(self) -> usize {
        self.0.updated_len()
    }

    #[inline(always)]
    fn update_count(self, _: &Header) -> usize {
        packed_len(self.0.updated_len())
    }

    fn updated_latent<T: Float>(
        self,
        source: Source<T>,
        (_, mean): (&[T], T),
        scratch: &mut Scratch<T>,
        project: impl FnOnce(&[T]) -> (T, T),
    ) -> Result<Latent<T>> {
        // The distilled variance holds the form's own error, which no observation removes.
        let distilled = self.latent(source, mean, scratch);
        let (change, variance) = project(scratch.basis);
        Ok(Latent {
            mean: mean + change,
            variance: finite(variance.at_least(finite(distilled.variance)?))?,
            ..distilled
        })
    }

    fn update_row<'s, T: Float>(self, scratch: &'s mut Scratch<T>) -> &'s mut [T] {
        scratch.basis
    }

    fn write_update<T: Float>(
        self,
        source: Source<T>,
        learned: Learned<T>,
        _: &mut Scratch<T>,
        section: &mut [T],
    ) {
        let weights = &mut Parts::write(self.0, section).weights[..self.0.updated_len()];
        weights.copy_from_slice(&learned.change[..weights.len()]);
        Cpu::PORTABLE.add_scaled(weights, T::ONE, self.read(source).weights(head::MEAN));
    }

    fn record_len(self, _: &Header) -> Result<usize> {
        Err(Error::Unsupported(match self.0.modes() {
            0 => "a compact form has no joint draws; use the fitted model",
            _ => "a fleet has no joint draws",
        }))
    }
}
