//! One output of a model in one precision, and its standardised function.

use super::bends::Bends;
use super::{Latent, Link, Scratch, Units, finite, half_widths, kernel_inputs, noise, uncertainty};
use crate::compact::Compact;
use crate::data::is_category;
use crate::error::{Error, Result, expect_length};
use crate::form::{AnyForm, CompactForm, Form, KernelForm, Source, with_form};
use crate::kernel::{Embedding, Inducing, Kernel};
use crate::model::declared::no_limits;
use crate::model::layout::{Numbers, scalar, tag};
use crate::model::{Header, Model, Stored};
use crate::real::Float;
use crate::task::Task;

/// The code that only some outputs need. It is reached through pointers, so that firmware which opens
/// only plain predictors does not link it.
pub(super) struct Extras<T> {
    pub vary_noise: noise::Vary<T>,
    mean: fn(&Frozen<T>, &mut Scratch<T>) -> T,
    latent: fn(&Frozen<T>, T, &mut Scratch<T>) -> Latent<T>,
}

impl<T: Float> Extras<T> {
    const ALL: &'static Self = &Self {
        vary_noise: noise::vary,
        mean: form_mean,
        latent: form_latent,
    };
    pub const WITH_UNCERTAINTY: &'static Self = &Self {
        vary_noise: uncertainty::vary,
        mean: form_mean,
        latent: form_latent,
    };
    /// A lagged model has its own law of the noise, and a score has none.
    const WITHOUT_NOISE: &'static Self = &Self {
        vary_noise: |_, _, _, _, _| (),
        mean: form_mean,
        latent: form_latent,
    };
}

fn form_mean<T: Float>(frozen: &Frozen<T>, scratch: &mut Scratch<T>) -> T {
    with_form!(frozen.stored.form, |form| form
        .mean(frozen.source(), scratch))
}

fn form_latent<T: Float>(frozen: &Frozen<T>, mean: T, scratch: &mut Scratch<T>) -> Latent<T> {
    with_form!(frozen.stored.form, |form| form.latent(
        frozen.source(),
        mean,
        scratch
    ))
}

/// Checks a row against each column's kind and number of categories.
#[inline(always)]
pub(super) fn check_row<T: Float>(columns: &[[u32; 2]], row: &[T]) -> Result<()> {
    expect_length(row.len(), columns.len())?;
    for (column, (&value, &[_, categories])) in row.iter().zip(columns).enumerate() {
        if !value.finite() {
            return Err(Error::NotFinite);
        }
        if categories > 0 && !is_category(value, categories) {
            return Err(Error::UnknownCategory { column });
        }
    }
    Ok(())
}

#[derive(Clone, Copy)]
pub(crate) struct Frozen<'a, T> {
    pub inputs: &'a [[u32; 2]],
    pub stored: Stored<'a>,
    pub numbers: Numbers<&'a [T]>,
    pub bends: Bends<'a, T>,
    pub units: Units<T>,
    /// The numbers in the form's own section, if it has one.
    pub(super) form_values: &'a [T],
    pub(super) half_widths: &'a [T],
    pub(super) extras: Option<&'a Extras<T>>,
    /// That of the readings to come, or [`uncertainty::TYPICAL`].
    pub(super) uncertainty: T,
}

impl<'a, T: Float> Frozen<'a, T> {
    #[inline(always)]
    pub fn new(model: &Model<'a>, output: usize) -> Result<Self> {
        model.expect_static()?;
        Self::with::<false, false>(model, output, Some(Extras::ALL))
    }

    /// An output that may have no variance, as a classifier's part has none. Only its mean may be asked.
    #[inline(always)]
    pub fn of_score(model: &Model<'a>, output: usize) -> Result<Self> {
        model.expect_static()?;
        Self::with::<false, true>(model, output, Some(Extras::WITHOUT_NOISE))
    }

    /// What gives the change of a lagged output, which has no varying noise.
    #[inline(always)]
    pub fn of_change(model: &Model<'a>, output: usize) -> Result<Self> {
        Self::with::<true, false>(model, output, Some(Extras::WITHOUT_NOISE))
    }

    /// A kernel alone, with one law of the noise.
    #[inline(always)]
    pub fn plain(model: &Model<'a>, output: usize) -> Result<Self> {
        Self::with::<false, false>(model, output, None)
    }

    /// A filter calls this in every step, so it looks for nothing that a lagged output lacks.
    fn with<const IS_LAGGED: bool, const IS_SCORE: bool>(
        model: &Model<'a>,
        output: usize,
        extras: Option<&'a Extras<T>>,
    ) -> Result<Self> {
        let stored = model.stored(output)?;
        let has_one_law = stored.header.noise_form == Header::CONSTANT_NOISE;
        if IS_LAGGED && !(has_one_law && with_form!(stored.form, |form| form.may_be_lagged())) {
            return Err(Error::Malformed);
        }
        let form_values = match stored.form.tags() {
            Some(tags) => stored.sections.payload(tags.numbers::<T>()),
            None => &[],
        };
        let is_plain = form_values.is_empty() && has_one_law;
        if !IS_SCORE && stored.has_parts() {
            return Err(Error::Unsupported("over two classes need a Classifier"));
        }
        if !is_plain && extras.is_none() {
            return Err(Error::Unsupported("this output is not plain"));
        }
        let values = stored.sections.payload(tag::numbers::<T>());
        if values.is_empty() {
            return Err(Error::MissingPrecision);
        }
        let numbers = Numbers::read(stored.header, values);
        let bends = Bends::new(&stored);
        let link = if stored.is_logarithmic() {
            Link::Logarithm
        } else {
            bends.target().map_or(Link::Identity, Link::Bend)
        };
        Ok(Self {
            inputs: model.inputs,
            stored,
            numbers,
            bends,
            units: Units {
                centre: numbers.scalars[scalar::CENTRE],
                scale: numbers.scalars[scalar::SCALE],
                link,
                limits: if IS_LAGGED {
                    no_limits()
                } else {
                    stored.limits()
                },
            },
            uncertainty: T::of(uncertainty::TYPICAL),
            form_values,
            half_widths: if IS_LAGGED {
                &[]
            } else {
                half_widths::tables(&stored)
            },
            extras,
        })
    }

    #[inline(always)]
    pub(super) fn source(&self) -> Source<'_, T> {
        Source {
            header: self.stored.header,
            factors: self.stored.factors,
            numbers: &self.numbers,
            own: self.form_values,
        }
    }

    /// The numbers of the output, if it is compact.
    pub fn compact(&self) -> Option<Compact<'a, T>> {
        match self.stored.form {
            AnyForm::Compact(CompactForm(sizes)) => Some(Compact::new(sizes, self.form_values)),
            _ => None,
        }
    }

    #[inline(always)]
    pub fn kernel(&self) -> Kernel<'a, T> {
        self.numbers.kernel(self.stored.factors)
    }

    #[inline(always)]
    pub fn inducing(&self) -> Inducing<'a, T> {
        self.numbers.inducing_points()
    }

    #[inline(always)]
    pub fn embedding(&self) -> Embedding<'a, T> {
        Embedding {
            coordinates: self.stored.coordinates,
            numbers: self.numbers.embedding.as_chunks().0,
        }
    }

    pub fn is_category(&self, column: usize) -> bool {
        let [_, categories] = self.inputs[column];
        categories > 0
    }

    pub fn is_classifier(&self) -> bool {
        self.stored.header.task() == Task::Classification
    }

    /// `E[ξ]`, by which the process widens the latent variance.
    pub fn mean_scale(&self) -> T {
        let nodes = self
            .numbers
            .process_weights
            .iter()
            .zip(self.numbers.process_scales);
        nodes.fold(T::ZERO, |sum, (&weight, &scale)| sum + weight * scale)
    }

    /// By how much the process widens the noise.
    pub fn noise_scale(&self) -> T {
        match self.stored.header.shared_scale {
            1 => self.mean_scale(),
            _ => T::ONE,
        }
    }

    pub(super) fn restore_latent(&self, latent: Latent<T>) -> Result<(T, T)> {
        self.units.restore_latent(Latent {
            variance: latent.variance * self.mean_scale(),
            ..latent
        })
    }

    pub(super) fn check(&self, inputs: &[T]) -> Result<()> {
        check_row(self.inputs, inputs)
    }

    /// Checks, bends and embeds the inputs.
    #[inline(always)]
    pub(super) fn embed(&self, inputs: &[T], scratch: &mut Scratch<T>) -> Result<()> {
        self.check(inputs)?;
        self.bends.apply(inputs, scratch.bent);
        self.embedding()
            .apply(kernel_inputs(inputs, scratch.bent), scratch.point);
        Ok(())
    }

    /// Embeds the inputs, fills in the basis, and returns the standardised mean.
    pub(super) fn mean(&self, inputs: &[T], scratch: &mut Scratch<T>) -> Result<T> {
        self.embed(inputs, scratch)?;
        finite(match self.form_extras() {
            Some(extras) => (extras.mean)(self, scratch),
            None => KernelForm.mean(self.source(), scratch),
        })
    }

    #[inline(always)]
    fn form_extras(&self) -> Option<&'a Extras<T>> {
        self.extras.filter(|_| !self.form_values.is_empty())
    }

    pub(super) fn latent(&self, inputs: &[T], scratch: &mut Scratch<T>) -> Result<Latent<T>> {
        let mean = self.mean(inputs, scratch)?;
        self.add_variance(mean, scratch)
    }

    #[inline(always)]
    pub(super) fn regression_latent(
        &self,
        inputs: &[T],
        scratch: &mut Scratch<T>,
    ) -> Result<Latent<T>> {
        match self.stored.header.task() {
            Task::Regression => self.latent(inputs, scratch),
            Task::Classification => Err(Error::Unsupported(
                "a classifier gives a probability, not a distribution of values",
            )),
        }
    }

    /// After [`mean`](Self::mean).
    pub(super) fn add_variance(&self, mean: T, scratch: &mut Scratch<T>) -> Result<Latent<T>> {
        let latent = match self.form_extras() {
            Some(extras) => (extras.latent)(self, mean, scratch),
            None => KernelForm.latent(self.source(), mean, scratch),
        };
        finite(latent.variance).map(|_| latent)
    }
}

#[test]
fn a_change_has_no_compact_form_and_no_varying_noise() {
    let open = |bytes: &[u8]| {
        let aligned = crate::testing::arena(1 << 17).lines(bytes.len());
        aligned.copy_from_slice(bytes);
        Frozen::<f64>::of_change(&Model::open(aligned).unwrap(), 0).err()
    };
    assert_eq!(open(include_bytes!("../../tests/lagged/plant.vep")), None);
    let refusal = Some(Error::Malformed);
    assert_eq!(
        open(include_bytes!("../../tests/compact/bumps.vep")),
        refusal
    );
    assert_eq!(
        open(include_bytes!("../../tests/format-1/het-gp.vep")),
        refusal
    );
}
