//! What a prediction, an update or a step says of the data that it was given.

use super::place_row;
use crate::error::{Error, Result};
use crate::predict::{OUTLIER_WEIGHT, Prediction, Predictor, Updater};
use crate::real::Real;

/// Gaussian noise gives every reading its full weight, so a glitch is told by its tail probability.
const GLITCH_TAIL: f64 = 1e-6;

/// The state of the inputs and of the reading.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Status {
    /// Nothing is amiss.
    Ok,
    /// An input, or a filter's estimate, is outside its training range, or a classifier's row is unlike
    /// any in training. The result is a guess.
    Outside,
    /// The reading is not believed.
    Glitch,
    /// An input is no number or no known category. For a filter or an updater, so is one that is far
    /// beyond its training range.
    BadInput,
    /// The sensor repeats a reading that should have changed. It is not believed until it moves.
    Stuck,
    /// The readings have left what the fitted model gives for the inputs.
    Drifting,
    /// Readings that were distrusted are followed from here on.
    Relocked,
}

impl Status {
    /// A status is passed among numbers as its place here.
    #[doc(hidden)]
    pub const ALL: [Self; 7] = [
        Self::Ok,
        Self::Outside,
        Self::Glitch,
        Self::BadInput,
        Self::Stuck,
        Self::Drifting,
        Self::Relocked,
    ];

    /// Such as `bad_input`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Ok => "ok",
            Self::Outside => "outside",
            Self::Glitch => "glitch",
            Self::BadInput => "bad_input",
            Self::Stuck => "stuck",
            Self::Drifting => "drifting",
            Self::Relocked => "relocked",
        }
    }

    /// For memory that holds only numbers.
    pub(crate) fn to_number<T: Real>(self) -> T {
        T::of_count(self as u32)
    }

    pub(crate) fn from_number<T: Real>(number: T) -> Self {
        let found = Self::ALL.get(number.to_count() as usize);
        found.copied().unwrap_or(Self::Ok)
    }
}

/// A verdict on a row of inputs and its reading.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Health<T> {
    /// The gravest thing that was found.
    pub status: Status,
    /// The probability that a reading which is no glitch is at least this far out; 1 without a reading
    /// to judge. Unlike [`Prediction::tail_probability`] it falls steeply, so an alarm can be set by it.
    pub valid_tail_probability: T,
}

impl<T: Real> Health<T> {
    pub(crate) fn new(status: Status, valid_tail_probability: T) -> Self {
        Self {
            status,
            valid_tail_probability,
        }
    }

    /// `place` is the status of the inputs. `judge` gives a reading's weight and its valid tail.
    fn of_row(
        place: Status,
        reading: Option<T>,
        judge: impl FnOnce(T) -> Result<(T, T)>,
    ) -> Result<Self> {
        let Some(reading) = reading.filter(|_| place != Status::BadInput) else {
            return Ok(Self::new(place, T::ONE));
        };
        let (weight, tail) = match judge(reading) {
            // The reading is infinite, or has no logarithm.
            Err(Error::NotFinite | Error::OutOfRange(_)) => (T::ZERO, T::ZERO),
            Err(Error::Numerical) if place == Status::Outside => (T::ONE, T::ONE),
            judged => judged?,
        };
        Ok(
            match place == Status::Ok && weight < T::of(OUTLIER_WEIGHT) {
                true => Self::new(Status::Glitch, tail),
                false => Self::new(place, tail),
            },
        )
    }
}

impl<T: Real> Prediction<'_, T> {
    /// The weight, which here is 0 for a gross error under Gaussian noise too.
    fn belief(&self, reading: T) -> Result<T> {
        let is_gaussian = self.noise.variances.len() == 1;
        match is_gaussian && self.tail_probability(reading)? < T::of(GLITCH_TAIL) {
            true => Ok(T::ZERO),
            false => self.weight(reading),
        }
    }
}

impl<T: Real> Predictor<'_, T> {
    /// Whether a prediction at these inputs can be relied on, and whether a reading agrees with it.
    /// Without a reading it only compares the inputs with those of training. Outside them no
    /// reading is called a glitch.
    ///
    /// # Errors
    /// [`Error::WrongLength`], [`Error::Unsupported`] for a classifier's reading, or
    /// [`Error::Numerical`].
    pub fn health(&mut self, inputs: &[T], reading: Option<T>) -> Result<Health<T>> {
        let place = place_row(&self.frozen, inputs)?.status();
        Health::of_row(place, reading, |reading| {
            let weight = self.predict(inputs)?.belief(reading)?;
            Ok((
                weight,
                self.predict_valid(inputs)?.tail_probability(reading)?,
            ))
        })
    }
}

impl<T: Real> Updater<'_, T> {
    /// As [`Predictor::health`], with the updates so far. It changes nothing.
    ///
    /// # Errors
    /// Those of that call.
    pub fn health(&mut self, inputs: &[T], reading: Option<T>) -> Result<Health<T>> {
        let place = place_row(&self.frozen, inputs)?.status();
        Health::of_row(place, reading, |reading| {
            let weight = self.predict(inputs)?.belief(reading)?;
            Ok((
                weight,
                self.predict_valid(inputs)?.tail_probability(reading)?,
            ))
        })
    }
}
