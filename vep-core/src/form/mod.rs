//! The forms in which an output can hold its standardised function.
//!
//! Inputs are bent and embedded before a form sees them, and its results get their noise and their
//! unit afterwards. All that lies between is a [`Form`]'s. To add one, implement that trait in a
//! module of its own, and list it in [`registry`].

mod compact;
mod kernel;
mod monotone;
mod network;
mod registry;
pub(crate) mod rows;
mod scratch;
pub(crate) mod series;

pub(crate) use compact::CompactForm;
pub(crate) use kernel::KernelForm;
pub(crate) use monotone::{Confinement, MonotoneForm};
pub(crate) use network::NetworkForm;
pub(crate) use registry::{AnyForm, REQUIRED_TAGS, SECTIONS, with_form};
pub(crate) use rows::RowsForm;
pub(crate) use scratch::{Derivatives, Lens, Room, Scratch, add_outer};
pub(crate) use series::SeriesForm;

use crate::dense::Cpu;
use crate::error::Result;
use crate::kernel::{Embedding, Factor, Inducing};
use crate::model::container::Tag;
use crate::model::layout::{Header, Numbers};
use crate::real::Float;
use bytemuck::{Pod, Zeroable};

/// The sections that a form adds to an output.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Tags {
    /// The form's sizes. An output that has this section has this form.
    pub sizes: Tag,
    /// The form's own numbers, in `f32` and in `f64`.
    pub single: Tag,
    pub double: Tag,
}

impl Tags {
    pub const fn numbers<T>(self) -> Tag {
        if size_of::<T>() == size_of::<f32>() {
            self.single
        } else {
            self.double
        }
    }
}

/// What a form reads of an output, in one precision.
#[derive(Clone, Copy)]
pub(crate) struct Source<'a, T> {
    pub header: &'a Header,
    pub factors: &'a [Factor],
    /// The numbers that every output has.
    pub numbers: &'a Numbers<&'a [T]>,
    /// The numbers in the form's own section.
    pub own: &'a [T],
}

/// The standardised function at one point.
#[derive(Clone, Copy)]
pub(crate) struct Latent<T> {
    pub mean: T,
    pub variance: T,
    /// What the form multiplies the variances of the core noise by, in an output without a network
    /// for its noise.
    pub noise_factor: T,
}

impl<T: Float> Latent<T> {
    #[inline(always)]
    pub fn new(mean: T, variance: T) -> Self {
        Self {
            mean,
            variance,
            noise_factor: T::ONE,
        }
    }
}

/// What online updates have learned of the weights that they move.
pub(crate) struct Learned<'a, T> {
    /// The numbers that the section for updates holds before its triangle.
    pub whitening: &'a [T],
    /// The packed upper triangle `U`, with `UᵀU` the precision of the weights.
    pub triangle: &'a [T],
    /// The change `δ` in the weights, padded with zeros to the length of the basis. It may be overwritten.
    pub change: &'a mut [T],
    /// Room for a second packed triangle.
    pub spare: &'a mut [T],
}

/// One way to hold the function. A value of the type is the form's sizes, as a model stores them.
///
/// Each method is called directly, through [`with_form`], so firmware links only those that it uses.
/// At a point, [`mean`](Self::mean) or [`mean_gradient`](Self::mean_gradient) comes first, and leaves
/// in the scratch what the others read.
///
/// Unless a form says otherwise, updates and draws act on the output's kernel. A form that adds a
/// mean to the kernel's then needs only to state its [`deviations`](Self::deviations).
pub(crate) trait Form: Copy {
    /// Whether the form can give the change of a lagged output.
    fn may_be_lagged(self) -> bool;

    /// Whether the sizes are within their limits, and fit the output. Nothing else is called unless
    /// they are. Opening a model must link no floating point.
    fn is_valid(self, header: &Header) -> bool;

    /// How many numbers the form's own section holds. Without any, it predicts as the kernel does.
    fn number_count(self) -> usize;

    /// The scratch that the form needs, for a model with so many inputs.
    fn room(self, header: &Header, inputs: usize) -> Room;

    /// The mean at the scratch's point.
    fn mean<T: Float>(self, source: Source<T>, scratch: &mut Scratch<T>) -> T;

    /// The mean, with the variance beside it.
    fn latent<T: Float>(self, source: Source<T>, mean: T, scratch: &mut Scratch<T>) -> Latent<T>;

    /// Returns the mean, and sets `by_point` to its gradient.
    fn mean_gradient<T: Float>(
        self,
        source: Source<T>,
        scratch: &mut Scratch<T>,
        work: &mut Derivatives<T>,
    ) -> T;

    /// After `mean_gradient` and `latent`: sets `by_point` to the gradient of the variance.
    fn variance_gradient<T: Float>(
        self,
        source: Source<T>,
        scratch: &Scratch<T>,
        work: &mut Derivatives<T>,
    );

    /// After `mean_gradient`: adds the mean's Hessian in the bent inputs to `hessian`.
    fn add_hessian<T: Float>(
        self,
        source: Source<T>,
        embedding: Embedding<T>,
        bent: &[T],
        scratch: &mut Scratch<T>,
        work: &mut Derivatives<T>,
    );

    /// How many [`deviations`](Self::deviations) there are.
    fn deviation_count(self) -> usize {
        0
    }

    /// The deviation at this point of each independent error that the kernel does not describe.
    fn deviations<T: Float>(
        self,
        _source: Source<T>,
        _scratch: &Scratch<T>,
    ) -> impl Iterator<Item = T> {
        core::iter::empty()
    }

    /// The sum of the squared [`deviations`](Self::deviations). No update can lessen it.
    #[inline(always)]
    fn added_variance<T: Float>(self, source: Source<T>, scratch: &Scratch<T>) -> T {
        let deviations = self.deviations(source, scratch);
        deviations.fold(T::ZERO, |sum, deviation| sum + deviation * deviation)
    }

    /// How many weights an update moves.
    fn updated_len(self, header: &Header) -> usize {
        header.inducing as usize
    }

    /// How many of the form's own numbers an update moves, from the first on. With none, it moves the
    /// numbers that every output has.
    fn own_updated_len(self) -> usize {
        0
    }

    /// How many numbers the section for updates holds: any whitening, then the triangle of the weights.
    fn update_count(self, header: &Header) -> usize {
        header.update_count()
    }

    /// The latent after updates, given the fitted mean. The mean changes by `aᵀδ` for a row `a`, of which
    /// `project` gives the mean and the variance.
    fn updated_latent<T: Float>(
        self,
        source: Source<T>,
        (whitening, mean): (&[T], T),
        scratch: &mut Scratch<T>,
        project: impl FnOnce(&[T]) -> (T, T),
    ) -> Result<Latent<T>> {
        let added = self.added_variance(source, scratch);
        kernel::update::latent(
            source,
            whitening,
            Latent::new(mean, added),
            scratch,
            project,
        )
    }

    /// After `updated_latent`: the row `a`, which may be overwritten.
    fn update_row<'s, T: Float>(self, scratch: &'s mut Scratch<T>) -> &'s mut [T] {
        kernel::Work::new(scratch).reduced
    }

    /// Writes what was learned into a copy of the section that updates move.
    fn write_update<T: Float>(
        self,
        source: Source<T>,
        learned: Learned<T>,
        scratch: &mut Scratch<T>,
        section: &mut [T],
    ) {
        kernel::update::write(source, learned, scratch, section);
    }

    /// The length of the *record* that joint draws keep of each point, or why the form has no draws.
    fn record_len(self, header: &Header) -> Result<usize> {
        Ok(header.padded_inducing() + self.deviation_count())
    }

    /// After `latent`: writes the record of the point, and returns the prior variance.
    fn record<T: Float>(self, source: Source<T>, scratch: &Scratch<T>, record: &mut [T]) -> T {
        kernel::draws::record(source, scratch, self.deviations(source, scratch), record)
    }

    /// Sets `out` to the covariance of one point with each of many, given the records of all.
    fn covariances<T: Float>(
        self,
        source: Source<T>,
        (point, record): (&[T], &[T]),
        (points, records): (Inducing<T>, &[T]),
        out: &mut [T],
    ) {
        let with_deviations = |sum, own: &[T], other: &[T]| sum + Cpu::PORTABLE.dot(own, other);
        kernel::draws::covariances(
            source,
            (point, record),
            (points, records),
            out,
            with_deviations,
        );
    }
}
