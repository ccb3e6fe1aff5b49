//! Robust online updates of a sparse regression model, with its kernel and noise law fixed.

mod information;
mod write;

use super::{Frozen, Latent, Prediction, Scratch, finite};
use crate::arena::Arena;
use crate::error::{Error, Result};
use crate::form::{Form, with_form};
use crate::model::layout::{packed_len, scalar, tag};
use crate::model::{Model, Stored};
use crate::real::{Float, Real, abs, sqrt};
pub(crate) use information::Information;

/// A change counts as lasting once all but a few of the recent residuals are large. With a fifth of
/// all observations glitches, chance does that about once in a billion updates.
const RECENT: usize = 24;
const FEW: usize = 5;
/// The `FEW + 1`th smallest of `RECENT` normal residuals is about a third of their deviation.
const DEVIATIONS_PER_SMALL_RESIDUAL: f64 = 3.0;

struct Memory<'a, T> {
    scratch: Scratch<'a, T>,
    information: Information<'a, T>,
    spare: &'a mut [T],
    /// The sizes of the latest residuals, in typical deviations.
    recent: &'a mut [T],
}

impl<'a, T: Float> Memory<'a, T> {
    fn new(arena: &mut Arena<'a, T>, stored: &Stored, inputs: usize) -> Self {
        let weights = with_form!(stored.form, |form| form.updated_len(stored.header));
        Self {
            scratch: Scratch::new(arena, stored, inputs),
            information: Information::new(arena, weights),
            spare: arena.take(stored.basis_len()),
            recent: arena.take(RECENT),
        }
    }
}

/// Folds observations into one output of a model, one at a time, in memory lent by the caller.
///
/// With elliptical noise a glitch is down-weighted, while a change that lasts about 20
/// observations is followed. With Gaussian noise and no forgetting the result is the batch posterior.
///
/// In a [compact form](Model::distil) the weights of the median move. Its interval may widen, but
/// never gets narrower than it was.
pub struct Updater<'a, T> {
    model: Model<'a>,
    output: usize,
    frozen: Frozen<'a, T>,
    /// What the form reads of the section for updates.
    whitening: &'a [T],
    forgetting: T,
    memory: Memory<'a, T>,
    oldest: usize,
}

const NOT_UPDATABLE: Error = Error::Unsupported(
    "only a sparse regression model without rising or falling inputs can be updated online",
);

impl<'a> Model<'a> {
    /// The memory that an [`Updater`] needs, in elements of either precision.
    ///
    /// # Errors
    /// [`Error::NoSuchOutput`], [`Error::NeedsFilter`] for a lagged model, or [`Error::Unsupported`]
    /// for an exact model, a monotone one or a classifier.
    pub fn updater_len(&self, output: usize) -> Result<usize> {
        self.expect_static()?;
        let stored = self.stored(output)?;
        if !self
            .output(output)
            .is_some_and(|output| output.can_update())
        {
            return Err(NOT_UPDATABLE);
        }
        Ok(Arena::<f32>::measure(|arena| {
            Memory::new(arena, &stored, self.input_count())
        }))
    }

    /// Starts updating an output. Each update scales the weight of all earlier data by
    /// `forgetting`, from 0.5 to 1, so the memory is about `1 / (1 − forgetting)` observations.
    /// Where no new data comes, the prediction returns to the fitted one, with a wider interval.
    ///
    /// An update costs O(M²) for M inducing points, as long as that memory is not shorter than M.
    ///
    /// # Errors
    /// Those of [`predictor`](Self::predictor) and of [`updater_len`](Self::updater_len), and
    /// [`Error::OutOfRange`] for the forgetting factor.
    pub fn updater<T: Real>(
        &self,
        output: usize,
        forgetting: T,
        memory: &'a mut [T],
    ) -> Result<Updater<'a, T>> {
        if !(forgetting >= T::of(0.5) && forgetting <= T::ONE) {
            return Err(Error::OutOfRange(
                "the forgetting factor must lie between 0.5 and 1",
            ));
        }
        let (frozen, mut arena) = (Frozen::new(self, output)?, Arena::new(memory));
        let header = frozen.stored.header;
        let weights = with_form!(frozen.stored.form, |form| form.updated_len(header));
        let section: &[T] = frozen.stored.sections.payload(tag::update::<T>());
        let whitening_len = section.len().checked_sub(packed_len(weights));
        let (whitening, triangle) = section.split_at(whitening_len.ok_or(NOT_UPDATABLE)?);
        let mut memory = Memory::new(&mut arena, &frozen.stored, self.input_count());
        arena.finish()?;
        memory.information.start(triangle);
        memory.recent.fill(T::ZERO);
        Ok(Updater {
            model: *self,
            output,
            frozen,
            whitening,
            forgetting,
            memory,
            oldest: 0,
        })
    }
}

/// The `FEW + 1`th smallest.
fn small_residual<T: Float>(recent: &[T]) -> T {
    let mut smallest = [T::HUGE; FEW + 1];
    for &value in recent {
        if value < smallest[FEW] {
            smallest.iter_mut().fold(value, |carried, kept| {
                if carried < *kept {
                    core::mem::replace(kept, carried)
                } else {
                    carried
                }
            });
        }
    }
    smallest[FEW]
}

impl<T: Real> Updater<'_, T> {
    /// The current latent, and the fitted model's mean. The form's row for an update is then ready.
    fn locate(&mut self, inputs: &[T]) -> Result<(Latent<T>, T)> {
        let Memory {
            scratch,
            information,
            spare,
            ..
        } = &mut self.memory;
        let fitted_mean = self.frozen.mean(inputs, scratch)?;
        let project = |row: &[T]| {
            spare.copy_from_slice(row);
            information.project(spare)
        };
        let (source, fitted) = (self.frozen.source(), (self.whitening, fitted_mean));
        let latent = with_form!(self.frozen.stored.form, |form| {
            form.updated_latent(source, fitted, scratch, project)
        })?;
        finite(latent.mean).map(|_| (latent, fitted_mean))
    }

    /// As [`Predictor::set_uncertainty`](crate::Predictor::set_uncertainty). Updates weigh their
    /// observations by it too.
    ///
    /// # Errors
    /// Those of that call.
    pub fn set_uncertainty(&mut self, deviation: Option<T>) -> Result<()> {
        self.frozen.set_uncertainty(deviation)
    }

    /// As [`Predictor::latent`](crate::Predictor::latent), with the updates so far.
    ///
    /// # Errors
    /// Those of [`Predictor::median`](crate::Predictor::median).
    pub fn latent(&mut self, inputs: &[T]) -> Result<(T, T)> {
        let (latent, _) = self.locate(inputs)?;
        self.frozen.restore_latent(latent)
    }

    /// As [`Predictor::predict`](crate::Predictor::predict), with the updates so far.
    ///
    /// # Errors
    /// Those of [`Predictor::median`](crate::Predictor::median).
    pub fn predict(&mut self, inputs: &[T]) -> Result<Prediction<'_, T>> {
        let (latent, _) = self.locate(inputs)?;
        Ok(self
            .frozen
            .prediction(inputs, latent, self.memory.scratch.shared))
    }

    /// As [`Predictor::predict_valid`](crate::Predictor::predict_valid), with the updates so far.
    ///
    /// # Errors
    /// Those of [`Predictor::median`](crate::Predictor::median).
    pub fn predict_valid(&mut self, inputs: &[T]) -> Result<Prediction<'_, T>> {
        let (latent, _) = self.locate(inputs)?;
        self.frozen
            .valid_prediction(inputs, latent, self.memory.scratch.shared)
    }

    /// Folds in one observation, and returns the weight that it was given: 1 fully trusted, near 0
    /// a glitch. On failure nothing changes.
    ///
    /// # Errors
    /// Those of [`Predictor::median`](crate::Predictor::median) and of
    /// [`Prediction::weight`](crate::Prediction::weight).
    pub fn update(&mut self, inputs: &[T], observation: T) -> Result<T> {
        let (latent, fitted_mean) = self.locate(inputs)?;
        let Memory {
            scratch,
            information,
            spare,
            recent,
        } = &mut self.memory;
        // An error that no update can take in counts as noise.
        let (form, source) = (self.frozen.stored.form, self.frozen.source());
        let added = with_form!(form, |form| form.added_variance(source, scratch));
        let prediction = self.frozen.prediction(inputs, latent, scratch.shared);
        let (residual, typical) = (
            prediction.residual(observation)?,
            prediction.typical_variance(),
        );

        // While the recent residuals are all large, a new residual is judged against their size.
        let unrest =
            (T::of(DEVIATIONS_PER_SMALL_RESIDUAL / 2.0) * small_residual(recent)).at_least(T::ONE);
        let weight = finite(prediction.weight_of(observation, residual / unrest))?;
        let noise = (typical - prediction.latent.variance).at_least(
            self.frozen.own_noise_factor(latent.mean)
                * self.frozen.numbers.scalars[scalar::TRUSTED_VARIANCE],
        ) + added;

        // A reading at a limit says nothing new of a function that lies beyond it.
        let is_news = residual != T::ZERO || self.frozen.units.side(observation) == T::ZERO;
        let say = if is_news { weight } else { T::ZERO };
        // The noise that makes the variance of this observation `typical / weight`.
        let root_precision = finite(sqrt(say / (noise + (T::ONE - weight) * latent.variance)))?;
        let value = finite(root_precision * (residual + (latent.mean - fitted_mean)))?;
        if is_news && !prediction.markers.contains(&observation) {
            recent[self.oldest] = abs(residual) / sqrt(typical);
            self.oldest = (self.oldest + 1) % RECENT;
        }
        let row = with_form!(form, |form| form.update_row(scratch));
        row.iter_mut().for_each(|a| *a *= root_precision);
        information.observe(row, 0, value, sqrt(self.forgetting));
        information.sustain_prior(self.forgetting, spare);
        Ok(weight)
    }
}
