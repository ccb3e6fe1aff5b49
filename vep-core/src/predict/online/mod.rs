//! Robust online updates of a sparse regression model, with its kernel and noise law fixed.

mod information;
mod unrest;
mod update;
mod write;

use super::watch::{Drift, Repeats};
use super::{Frozen, Latent, Policy, Prediction, Scratch, Status, finite};
use crate::arena::Arena;
use crate::error::{Error, Result};
use crate::form::{Form, with_form};
use crate::model::layout::{packed_len, tag};
use crate::model::{Model, Stored};
use crate::real::{Float, Real};
use bytemuck::Zeroable;
pub(crate) use information::Information;
use unrest::Unrest;

struct Memory<'a, T> {
    scratch: Scratch<'a, T>,
    information: Information<'a, T>,
    spare: &'a mut [T],
    unrest: Unrest<'a, T>,
}

impl<'a, T: Float> Memory<'a, T> {
    fn new(arena: &mut Arena<'a, T>, stored: &Stored, inputs: usize) -> Self {
        let weights = with_form!(stored.form, |form| form.updated_len(stored.header));
        Self {
            scratch: Scratch::new(arena, stored, inputs),
            information: Information::new(arena, weights),
            spare: arena.take(stored.basis_len()),
            unrest: Unrest::new(arena),
        }
    }
}

/// Folds observations into one output of a model, one at a time, in memory lent by the caller.
///
/// With elliptical noise a glitch is down-weighted, while a change that lasts about 20
/// observations is followed; a [`Policy`] has the choices. A wild input, a wild reading and a stuck sensor
/// are passed over. With Gaussian noise and no forgetting the result is otherwise the batch posterior.
///
/// In a [compact form](Model::distil) the weights of the median move. Its interval may widen, but
/// never gets narrower than it was.
pub struct Updater<'a, T> {
    model: Model<'a>,
    output: usize,
    pub(super) frozen: Frozen<'a, T>,
    /// What the form reads of the section for updates.
    whitening: &'a [T],
    forgetting: T,
    memory: Memory<'a, T>,
    repeats: Repeats<T>,
    drift: Drift<T>,
    /// The policy's. A C handle has no room for more.
    alarm_square: f32,
    accepts_bad_inputs: bool,
    /// Whether the latest reading was a glitch, so that another is no lone one.
    has_rejected: bool,
    status: Status,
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
        let mut updater = Updater {
            model: *self,
            output,
            frozen,
            whitening,
            forgetting,
            memory,
            repeats: Repeats::new(T::ONE),
            drift: Drift::zeroed(),
            alarm_square: 0.0,
            accepts_bad_inputs: false,
            has_rejected: false,
            status: Status::Ok,
        };
        updater.set_policy(&Policy::default())?;
        Ok(updater)
    }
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

    /// Chooses how bad data is answered. What was learned stays.
    ///
    /// # Errors
    /// Those of [`Policy::check`], and [`Error::Unsupported`] for a gain. Nothing changes then.
    pub fn set_policy(&mut self, policy: &Policy) -> Result<()> {
        policy.check()?;
        if policy.adapts_gain() {
            return Err(Error::Unsupported(
                "only a filter learns a gain; an updater learns the whole function",
            ));
        }
        self.memory.unrest.start(policy.follow);
        (self.alarm_square, self.accepts_bad_inputs) =
            (policy.alarm_square(), policy.accepts_bad_inputs);
        Ok(())
    }

    /// The bytes of the model that it started from.
    #[doc(hidden)]
    pub fn source(&self) -> &[u8] {
        self.model.bytes()
    }

    /// The gravest thing that the latest update found.
    pub fn status(&self) -> Status {
        self.status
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
}
