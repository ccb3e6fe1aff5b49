//! Robust online updates of a sparse regression model, with its kernel and noise law fixed.

mod information;
mod write;

use super::{Frozen, Latent, Prediction, Scratch, finite};
use crate::arena::Arena;
use crate::compact::Sizes;
use crate::dense::panels;
use crate::error::{Error, Result};
use crate::model::layout::{scalar, tag};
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
        let inducing = stored.header.inducing as usize;
        Self {
            scratch: Scratch::new(arena, stored, inputs),
            information: Information::new(
                arena,
                stored.compact.map_or(inducing, Sizes::updated_len),
            ),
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
    /// `L⁻¹`, in panels; empty for a compact form.
    whitening: &'a [T],
    forgetting: T,
    memory: Memory<'a, T>,
    oldest: usize,
}

const NOT_UPDATABLE: Error =
    Error::Unsupported("only a sparse regression model can be updated online");

impl<'a> Model<'a> {
    /// The memory that an [`Updater`] needs, in elements of either precision.
    ///
    /// # Errors
    /// [`Error::NoSuchOutput`], [`Error::NeedsFilter`] for a lagged model, or [`Error::Unsupported`]
    /// for an exact model or a classifier.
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
        let stored = frozen.stored.sections.payload(tag::update::<T>());
        let (whitening, triangle) = stored
            .split_at_checked(panels::len(frozen.stored.header.padded_inducing()))
            .filter(|(_, triangle)| !triangle.is_empty())
            .ok_or(NOT_UPDATABLE)?;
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
    /// The current latent, and the fitted model's mean.
    /// Leaves `a` in the scratch.
    fn locate(&mut self, inputs: &[T]) -> Result<(Latent<T>, T)> {
        let Memory {
            scratch,
            information,
            spare,
            ..
        } = &mut self.memory;
        let fitted_mean = self.frozen.mean(inputs, scratch)?;
        let beyond = self.frozen.variance_beyond(scratch);
        let mut project = |a: &[T]| {
            spare.copy_from_slice(a);
            information.project(spare)
        };
        let latent = if let Some(form) = self.frozen.compact() {
            // The distilled variance holds the form's own error, which no observation removes.
            let distilled = form.latent(fitted_mean, scratch);
            scratch.reduced.copy_from_slice(scratch.cross);
            let (change, variance) = project(scratch.reduced);
            Latent {
                mean: fitted_mean + change,
                variance: finite(variance.at_least(finite(distilled.variance)?))?,
                ..distilled
            }
        } else {
            let (prior, irreducible) = self.frozen.reduce(self.whitening, scratch);
            let (change, reducible) = project(scratch.reduced);
            let variance = finite(irreducible + reducible)?.at_most(prior);
            Latent::new(fitted_mean + change, variance + finite(beyond)?)
        };
        finite(latent.mean).map(|_| (latent, fitted_mean))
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
        // The kernel cannot take in the network's error beyond the data, so that counts as noise.
        let beyond = self.frozen.variance_beyond(scratch);
        let prediction = self.frozen.prediction(inputs, latent, scratch.shared);
        let (residual, typical) = (
            prediction.residual(observation)?,
            prediction.typical_variance(),
        );

        // While the recent residuals are all large, this one is judged against those.
        let unrest =
            (T::of(DEVIATIONS_PER_SMALL_RESIDUAL / 2.0) * small_residual(recent)).at_least(T::ONE);
        let weight = finite(prediction.weight_of(observation, residual / unrest))?;
        let noise = (typical - prediction.latent.variance)
            .at_least(self.frozen.numbers.scalars[scalar::TRUSTED_VARIANCE])
            + beyond;
        // The noise that makes the variance of this observation `typical / weight`.
        let root_precision = finite(sqrt(weight / (noise + (T::ONE - weight) * latent.variance)))?;
        let value = finite(root_precision * (residual + (latent.mean - fitted_mean)))?;

        if !prediction.markers.contains(&observation) {
            recent[self.oldest] = abs(residual) / sqrt(typical);
            self.oldest = (self.oldest + 1) % RECENT;
        }
        scratch
            .reduced
            .iter_mut()
            .for_each(|a| *a *= root_precision);
        information.observe(scratch.reduced, 0, value, sqrt(self.forgetting));
        information.sustain_prior(self.forgetting, spare);
        Ok(weight)
    }
}
