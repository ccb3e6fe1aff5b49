//! A kernel with inducing points. With `k` the kernel between a point and each of them, which is the
//! basis, the mean is `kᵀα` and the variance `k(x, x) − ‖C k‖²`.

mod derivatives;
pub(super) mod draws;
pub(super) mod update;

use super::{Derivatives, Form, Latent, Room, Scratch, Source};
use crate::dense::{Cpu, panels, vectorised};
use crate::kernel::{Embedding, Factor, Inducing, Kernel, MAX_FACTORS};
use crate::limits::MAX_INDUCING;
use crate::model::layout::{Header, Numbers};
use crate::real::Float;

/// The form of an output that states no other.
#[derive(Clone, Copy)]
pub(crate) struct KernelForm;

/// The form's own scratch.
pub(super) struct Work<'s, T> {
    /// The basis times a triangle: `C k`, or `L⁻¹ k` in an update.
    pub reduced: &'s mut [T],
    /// For a form that builds on this one.
    pub rest: &'s mut [T],
}

impl<'s, T> Work<'s, T> {
    #[inline(always)]
    pub fn new(scratch: &'s mut Scratch<T>) -> Self {
        Self::cut(scratch.own, scratch.basis.len())
    }

    #[inline(always)]
    pub fn cut(own: &'s mut [T], basis: usize) -> Self {
        let (reduced, rest) = own.split_at_mut(basis);
        Self { reduced, rest }
    }

    /// `reduced` and `rest`, to read.
    #[inline(always)]
    pub fn read(scratch: &'s Scratch<T>) -> (&'s [T], &'s [T]) {
        scratch.own.split_at(scratch.basis.len())
    }
}

impl<'a, T: Float> Numbers<&'a [T]> {
    #[inline(always)]
    pub fn kernel(&self, factors: &'a [Factor]) -> Kernel<'a, T> {
        Kernel {
            factors,
            variances: self.variances,
        }
    }

    #[inline(always)]
    pub fn inducing_points(&self) -> Inducing<'a, T> {
        Inducing {
            values: self.inducing,
            stride: self.weights.len(),
        }
    }
}

impl<'a, T: Float> Source<'a, T> {
    #[inline(always)]
    fn kernel(&self) -> Kernel<'a, T> {
        self.numbers.kernel(self.factors)
    }
}

/// It takes no [`Source`], which would have to be built in memory for each call.
#[cfg_attr(target_os = "none", inline(never))]
fn mean<T: Float>(factors: &[Factor], numbers: &Numbers<&[T]>, scratch: &mut Scratch<T>) -> T {
    vectorised(
        #[inline(always)]
        |cpu| {
            let kernel = numbers.kernel(factors);
            kernel.row(scratch.point, numbers.inducing_points(), scratch.basis, cpu);
            cpu.dot(scratch.basis, numbers.weights)
        },
    )
}

/// Sets `reduced = triangle · basis`, and returns the prior variance and what is left of it once
/// `‖reduced‖²` is taken away.
fn reduce<T: Float>(kernel: Kernel<T>, triangle: &[T], scratch: &mut Scratch<T>) -> (T, T) {
    let prior = kernel.diagonal(scratch.point);
    let (basis, reduced) = (
        &*scratch.basis,
        Work::cut(scratch.own, scratch.basis.len()).reduced,
    );
    let explained = vectorised(
        #[inline(always)]
        |cpu: Cpu| {
            panels::multiply(triangle, basis, reduced, cpu);
            cpu.dot(reduced, reduced)
        },
    );
    // A smaller share of the prior is rounding.
    (prior, (prior - explained).at_least(T::EPSILON * prior))
}

/// After [`Form::latent`]: the kernel's variance.
pub(super) fn variance_left<T: Float>(source: Source<T>, scratch: &Scratch<T>) -> T {
    let (prior, (reduced, _)) = (source.kernel().diagonal(scratch.point), Work::read(scratch));
    (prior - Cpu::PORTABLE.dot(reduced, reduced)).at_least(T::EPSILON * prior)
}

impl Form for KernelForm {
    fn may_be_lagged(self) -> bool {
        true
    }

    #[inline(always)]
    fn is_valid(self, header: &Header) -> bool {
        (1..=MAX_INDUCING).contains(&(header.inducing as usize))
            && (1..=MAX_FACTORS).contains(&(header.factors as usize))
    }

    #[inline(always)]
    fn number_count(self) -> usize {
        0
    }

    #[inline(always)]
    fn room(self, header: &Header, inputs: usize) -> Room {
        Room {
            basis: header.padded_inducing(),
            own: header.padded_inducing(),
            derivatives: derivatives::scratch_len(header, inputs),
        }
    }

    #[inline(always)]
    fn mean<T: Float>(self, source: Source<T>, scratch: &mut Scratch<T>) -> T {
        mean(source.factors, source.numbers, scratch)
    }

    #[inline(always)]
    fn latent<T: Float>(self, source: Source<T>, mean: T, scratch: &mut Scratch<T>) -> Latent<T> {
        let (_, variance) = reduce(source.kernel(), source.numbers.reduction, scratch);
        Latent::new(mean, variance)
    }

    fn mean_gradient<T: Float>(
        self,
        source: Source<T>,
        scratch: &mut Scratch<T>,
        work: &mut Derivatives<T>,
    ) -> T {
        derivatives::of_mean(source, scratch, work)
    }

    fn variance_gradient<T: Float>(
        self,
        source: Source<T>,
        scratch: &Scratch<T>,
        work: &mut Derivatives<T>,
    ) {
        derivatives::of_variance(source, scratch, work);
    }

    fn add_hessian<T: Float>(
        self,
        source: Source<T>,
        embedding: Embedding<T>,
        bent: &[T],
        scratch: &mut Scratch<T>,
        work: &mut Derivatives<T>,
    ) {
        derivatives::add_hessian(source, embedding, (bent, scratch.point), work);
    }
}
