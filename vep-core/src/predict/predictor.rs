//! The calls that predict at one row.

use super::{Frozen, Latent, Prediction, finite};
use crate::arena::Arena;
use crate::error::{Error, Result};
use crate::form::{Lens, Scratch};
use crate::model::Model;
use crate::model::declared::no_limits;
use crate::real::Real;
use crate::task::Task;

/// Predicts one output of a model, in memory lent by the caller. Each thread needs its own.
///
/// A row of inputs holds one number for each of the model's input columns, in the user's units.
pub struct Predictor<'a, T> {
    pub(crate) frozen: Frozen<'a, T>,
    memory: &'a mut [T],
    scratch_lens: Lens,
}

impl<'a> Model<'a> {
    /// The scratch that a [`Predictor`] of any output needs, in elements of either precision.
    pub fn scratch_len(&self) -> usize {
        let outputs = (0..self.output_count()).filter_map(|output| self.stored(output).ok());
        let len = |stored| Scratch::<f32>::lens(&stored, self.inputs.len()).total();
        outputs.map(len).max().unwrap_or(0)
    }

    /// A predictor for one output. It is cheap to make.
    ///
    /// # Errors
    /// [`Error::NoSuchOutput`], [`Error::NeedsFilter`] for a lagged model, [`Error::MissingPrecision`],
    /// [`Error::BufferTooSmall`], or [`Error::Unsupported`] for more than two classes, which need a
    /// [`classifier`](Self::classifier).
    #[inline]
    pub fn predictor<T: Real>(
        &self,
        output: usize,
        scratch: &'a mut [T],
    ) -> Result<Predictor<'a, T>> {
        Predictor::new(Frozen::new(self, output)?, scratch)
    }

    /// As [`predictor`](Self::predictor), for an output in its full form and with one law of the noise:
    /// any kind but `het-ep` and `het-gp`, without a network or a rising or falling input. Firmware that opens no other links less code.
    ///
    /// # Errors
    /// Those of [`predictor`](Self::predictor), and [`Error::Unsupported`] for any other output.
    #[inline]
    pub fn plain_predictor<T: Real>(
        &self,
        output: usize,
        scratch: &'a mut [T],
    ) -> Result<Predictor<'a, T>> {
        self.expect_static()?;
        Predictor::new(Frozen::plain(self, output)?, scratch)
    }
}

impl<'a, T: Real> Predictor<'a, T> {
    #[inline(always)]
    pub(super) fn new(frozen: Frozen<'a, T>, memory: &'a mut [T]) -> Result<Self> {
        let scratch_lens = Scratch::<T>::lens(&frozen.stored, frozen.inputs.len());
        let needed = scratch_lens.total();
        if memory.len() < needed {
            return Err(Error::BufferTooSmall { needed });
        }
        Ok(Self {
            frozen,
            memory,
            scratch_lens,
        })
    }

    #[cfg_attr(target_os = "none", inline(never))]
    pub(super) fn parts(&mut self) -> (&Frozen<'a, T>, Scratch<'_, T>) {
        let arena = &mut Arena::new(self.memory);
        (&self.frozen, Scratch::cut(arena, self.scratch_lens))
    }

    /// For the C library, whose predictors may share their scratch: borrows the same scratch anew.
    /// It is not part of the interface.
    #[doc(hidden)]
    #[inline(always)]
    pub fn borrow_anew(&mut self, scratch: &'a mut [T]) {
        self.memory = scratch;
    }

    /// Sets the standard deviation of the readings that later calls concern: their intervals, their
    /// scores and their [solutions](Self::solve). `None`, as at first, is that of a typical training row.
    ///
    /// # Errors
    /// [`Error::Unsupported`] unless the rows had [uncertainties](crate::Data::with_uncertainties),
    /// [`Error::NotFinite`], or [`Error::OutOfRange`] below 0.
    pub fn set_uncertainty(&mut self, deviation: Option<T>) -> Result<()> {
        self.frozen.set_uncertainty(deviation)
    }

    /// Gives the function as it goes on beyond the limits, where an interval never shrinks to nothing.
    /// It is not part of the interface.
    #[doc(hidden)]
    pub fn without_limits(mut self) -> Self {
        self.frozen.units.limits = no_limits();
        self
    }

    /// The predictive median, or a classifier's log odds. Its cost is linear in the number of
    /// inducing points; that of everything else is quadratic.
    ///
    /// # Errors
    /// [`Error::WrongLength`], [`Error::NotFinite`] or [`Error::UnknownCategory`] for the inputs, or
    /// [`Error::Numerical`] if the result overflows.
    pub fn median(&mut self, inputs: &[T]) -> Result<T> {
        let mean = self.standardised_mean(inputs)?;
        finite(self.frozen.units.restore(mean).0)
    }

    #[inline(always)]
    pub(crate) fn standardised_mean(&mut self, inputs: &[T]) -> Result<T> {
        let (frozen, mut scratch) = self.parts();
        frozen.mean(inputs, &mut scratch)
    }

    /// The median and the variance of the noise-free function, or of a classifier's log odds. For
    /// a logarithmic or a bent target the variance is converted by the slope at the median: under a
    /// logarithm, it is that of the logarithm times the median squared.
    ///
    /// # Errors
    /// Those of [`median`](Self::median).
    pub fn latent(&mut self, inputs: &[T]) -> Result<(T, T)> {
        let (frozen, mut scratch) = self.parts();
        frozen.restore_latent(frozen.latent(inputs, &mut scratch)?)
    }

    /// The whole predictive distribution of a regression target.
    ///
    /// # Errors
    /// Those of [`median`](Self::median), and [`Error::Unsupported`] for a classifier.
    pub fn predict(&mut self, inputs: &[T]) -> Result<Prediction<'_, T>> {
        let (frozen, mut scratch) = self.parts();
        let latent = frozen.regression_latent(inputs, &mut scratch)?;
        Ok(frozen.prediction(inputs, latent, scratch.shared))
    }

    /// The distribution of a valid reading: [`predict`](Self::predict) without the part of the
    /// noise that is over three times as wide as is typical. Its intervals stay narrow however
    /// common glitches are. With Gaussian noise the two are the same.
    ///
    /// To judge an observation, which may be a glitch, use `predict`.
    ///
    /// # Errors
    /// Those of [`predict`](Self::predict).
    pub fn predict_valid(&mut self, inputs: &[T]) -> Result<Prediction<'_, T>> {
        let (frozen, mut scratch) = self.parts();
        let latent = frozen.regression_latent(inputs, &mut scratch)?;
        frozen.valid_prediction(inputs, latent, scratch.shared)
    }

    pub(crate) fn standardised_latent(&mut self, inputs: &[T]) -> Result<Latent<T>> {
        let (frozen, mut scratch) = self.parts();
        frozen.latent(inputs, &mut scratch)
    }

    /// The probability of a classifier's second class.
    ///
    /// # Errors
    /// Those of [`median`](Self::median), and [`Error::Unsupported`] unless the output is a classifier.
    pub fn probability(&mut self, inputs: &[T]) -> Result<T> {
        let (log_odds, prediction) = self.log_odds(inputs)?;
        finite(prediction.mixture().cdf(log_odds))
    }

    /// A class is the sign of the log odds plus logistic noise, which is a Gaussian scale mixture.
    pub(super) fn log_odds(&mut self, inputs: &[T]) -> Result<(T, Prediction<'_, T>)> {
        if self.frozen.stored.header.task() != Task::Classification {
            return Err(Error::Unsupported("only a classifier gives a probability"));
        }
        let (frozen, mut scratch) = self.parts();
        let latent = frozen.latent(inputs, &mut scratch)?;
        Ok((
            frozen.units.restore(latent.mean).0,
            frozen.prediction(inputs, latent, scratch.shared),
        ))
    }
}
