//! Prediction from a model. Nothing here imports the trainer, so firmware that only predicts links
//! none of it.

mod bends;
mod check;
mod derivatives;
mod nodes;
mod noise;
mod online;
mod prediction;
mod sample;
mod score;
#[cfg(test)]
mod tests;
mod units;

pub use check::F32Check;
pub use online::Updater;
pub use prediction::{OUTLIER_WEIGHT, Prediction};
pub use sample::Sampler;
pub use score::{ClassificationScore, RegressionScore};

use crate::arena::Arena;
use crate::data::is_category;
use crate::dense::{Cpu, panels, vectorised};
use crate::error::{Error, Result, expect_length};
use crate::kernel::{Embedding, Inducing, Kernel};
use crate::model::layout::{Numbers, scalar, tag};
use crate::model::{Header, Model, Stored};
use crate::real::{Float, Real};
use bends::Bends;
use units::{Link, Units};

pub(crate) fn finite<T: Float>(value: T) -> Result<T> {
    if value.finite() {
        Ok(value)
    } else {
        Err(Error::Numerical)
    }
}

/// The standardised function at one point.
#[derive(Clone, Copy)]
struct Latent<T> {
    mean: T,
    variance: T,
}

struct Scratch<'a, T> {
    /// What the kernel reads in place of the inputs; empty for an output without bends.
    bent: &'a mut [T],
    point: &'a mut [T],
    /// The kernel between the point and each inducing point.
    cross: &'a mut [T],
    reduced: &'a mut [T],
    /// For derivatives, or for the predictive mixture: never both at once.
    shared: &'a mut [T],
}

impl<'a, T: Float> Scratch<'a, T> {
    #[inline(always)]
    fn new(arena: &mut Arena<'a, T>, stored: &Stored, inputs: usize) -> Self {
        Self::sized(arena, stored.header, inputs, !stored.bends.is_empty())
    }

    #[inline(always)]
    fn sized(arena: &mut Arena<'a, T>, header: &Header, inputs: usize, bends: bool) -> Self {
        let shared = noise::scratch_len(header).max(derivatives::scratch_len(header, inputs));
        Self {
            bent: arena.take(if bends { inputs } else { 0 }),
            point: arena.take(header.coordinates as usize),
            cross: arena.take(header.padded_inducing()),
            reduced: arena.take(header.padded_inducing()),
            shared: arena.take(shared),
        }
    }
}

/// Scratch that is enough for an output with this header, whether it has bends or not.
pub(crate) fn scratch_len(header: &Header, inputs: usize) -> usize {
    Arena::<f32>::measure(|arena| Scratch::sized(arena, header, inputs, true))
}

/// The inputs as the kernel reads them, once [`Frozen::mean`] has filled in `bent`.
#[inline(always)]
fn kernel_inputs<'s, T>(inputs: &'s [T], bent: &'s [T]) -> &'s [T] {
    if bent.is_empty() { inputs } else { bent }
}

/// One output of a model in one precision.
#[derive(Clone, Copy)]
struct Frozen<'a, T> {
    inputs: &'a [[u32; 2]],
    stored: Stored<'a>,
    numbers: Numbers<&'a [T]>,
    bends: Bends<'a, T>,
    units: Units<T>,
}

impl<'a, T: Float> Frozen<'a, T> {
    #[inline(always)]
    fn new(model: &Model<'a>, output: usize) -> Result<Self> {
        let stored = model.stored(output)?;
        let values = stored.sections.payload(tag::numbers::<T>());
        if values.is_empty() {
            return Err(Error::MissingPrecision);
        }
        let numbers = Numbers::read(stored.header, values);
        let bends = Bends::new(&stored);
        let link = if stored.header.task == Header::LOGARITHM {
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
            },
        })
    }

    #[inline(always)]
    fn kernel(&self) -> Kernel<'a, T> {
        Kernel {
            factors: self.stored.factors,
            variances: self.numbers.variances,
        }
    }

    #[inline(always)]
    fn inducing(&self) -> Inducing<'a, T> {
        Inducing {
            values: self.numbers.inducing,
            stride: self.numbers.weights.len(),
        }
    }

    #[inline(always)]
    fn embedding(&self) -> Embedding<'a, T> {
        Embedding {
            coordinates: self.stored.coordinates,
            numbers: self.numbers.embedding.as_chunks().0,
        }
    }

    fn is_classifier(&self) -> bool {
        self.stored.header.task == Header::CLASSES
    }

    /// `E[ξ]`, by which the process widens the latent variance.
    fn mean_scale(&self) -> T {
        let nodes = self
            .numbers
            .process_weights
            .iter()
            .zip(self.numbers.process_scales);
        nodes.fold(T::ZERO, |sum, (&weight, &scale)| sum + weight * scale)
    }

    fn restore_latent(&self, latent: Latent<T>) -> Result<(T, T)> {
        self.units.restore_latent(Latent {
            variance: latent.variance * self.mean_scale(),
            ..latent
        })
    }

    fn check(&self, inputs: &[T]) -> Result<()> {
        expect_length(inputs.len(), self.inputs.len())?;
        for (column, (&value, &[_, categories])) in inputs.iter().zip(self.inputs).enumerate() {
            if !value.finite() {
                return Err(Error::NotFinite);
            }
            if categories > 0 && !is_category(value, categories) {
                return Err(Error::UnknownCategory { column });
            }
        }
        Ok(())
    }

    /// Checks, bends and embeds the inputs, fills in `cross`, and returns the standardised mean.
    fn mean(&self, inputs: &[T], scratch: &mut Scratch<T>) -> Result<T> {
        self.check(inputs)?;
        self.bends.apply(inputs, scratch.bent);
        self.embedding()
            .apply(kernel_inputs(inputs, scratch.bent), scratch.point);
        finite(vectorised(
            #[inline(always)]
            |cpu| {
                self.kernel()
                    .row(scratch.point, self.inducing(), scratch.cross, cpu);
                cpu.dot(scratch.cross, self.numbers.weights)
            },
        ))
    }

    /// After [`mean`](Self::mean): sets `reduced = triangle · cross`, and returns the prior
    /// variance and what is left of it once `‖reduced‖²` is taken away.
    fn reduce(&self, triangle: &[T], scratch: &mut Scratch<T>) -> (T, T) {
        let prior = self.kernel().diagonal(scratch.point);
        let explained = vectorised(
            #[inline(always)]
            |cpu: Cpu| {
                panels::multiply(triangle, scratch.cross, scratch.reduced, cpu);
                cpu.dot(scratch.reduced, scratch.reduced)
            },
        );
        // Less than this is rounding.
        (prior, (prior - explained).at_least(T::EPSILON * prior))
    }

    fn latent(&self, inputs: &[T], scratch: &mut Scratch<T>) -> Result<Latent<T>> {
        let mean = self.mean(inputs, scratch)?;
        Ok(Latent {
            mean,
            variance: finite(self.reduce(self.numbers.reduction, scratch).1)?,
        })
    }
}

/// Predicts one output of a model, in memory lent by the caller. Each thread needs its own.
///
/// A row of inputs holds one number for each of the model's input columns, in the user's units.
pub struct Predictor<'a, T> {
    frozen: Frozen<'a, T>,
    scratch: Scratch<'a, T>,
}

impl<'a> Model<'a> {
    /// The scratch that a [`Predictor`] of any output needs, in elements of either precision.
    pub fn scratch_len(&self) -> usize {
        let outputs = (0..self.output_count()).filter_map(|output| self.stored(output).ok());
        let len = |stored| {
            Arena::<f32>::measure(|arena| Scratch::new(arena, &stored, self.input_count()))
        };
        outputs.map(len).max().unwrap_or(0)
    }

    /// A predictor for one output. It is cheap to make.
    #[inline]
    pub fn predictor<T: Real>(
        &self,
        output: usize,
        scratch: &'a mut [T],
    ) -> Result<Predictor<'a, T>> {
        let (frozen, mut arena) = (Frozen::new(self, output)?, Arena::new(scratch));
        let scratch = Scratch::new(&mut arena, &frozen.stored, self.input_count());
        arena.finish()?;
        Ok(Predictor { frozen, scratch })
    }
}

impl<T: Real> Predictor<'_, T> {
    /// The predictive median, or a classifier's log odds. Its cost is linear in the number of
    /// inducing points; that of everything else is quadratic.
    pub fn median(&mut self, inputs: &[T]) -> Result<T> {
        finite(
            self.frozen
                .units
                .restore(self.frozen.mean(inputs, &mut self.scratch)?)
                .0,
        )
    }

    /// The median and the variance of the noise-free function, or of a classifier's log odds. For
    /// a logarithmic or a bent target the variance is converted by the slope at the median: under a
    /// logarithm, it is that of the logarithm times the median squared.
    pub fn latent(&mut self, inputs: &[T]) -> Result<(T, T)> {
        self.frozen
            .restore_latent(self.frozen.latent(inputs, &mut self.scratch)?)
    }

    /// The whole predictive distribution of a regression target.
    pub fn predict(&mut self, inputs: &[T]) -> Result<Prediction<'_, T>> {
        let latent = self.regression_latent(inputs)?;
        Ok(self.frozen.prediction(inputs, latent, self.scratch.shared))
    }

    /// The distribution of a valid reading: [`predict`](Self::predict) without the part of the
    /// noise that is over three times as wide as is typical. Its intervals stay narrow however
    /// common glitches are. With Gaussian noise the two are the same.
    ///
    /// To judge an observation, which may be a glitch, use `predict`.
    pub fn predict_valid(&mut self, inputs: &[T]) -> Result<Prediction<'_, T>> {
        let latent = self.regression_latent(inputs)?;
        self.frozen
            .valid_prediction(inputs, latent, self.scratch.shared)
    }

    #[inline(always)]
    fn regression_latent(&mut self, inputs: &[T]) -> Result<Latent<T>> {
        if self.frozen.is_classifier() {
            return Err(Error::Unsupported(
                "a classifier gives a probability, not a distribution of values",
            ));
        }
        self.frozen.latent(inputs, &mut self.scratch)
    }

    /// The probability of a classifier's second class.
    pub fn probability(&mut self, inputs: &[T]) -> Result<T> {
        let (log_odds, prediction) = self.log_odds(inputs)?;
        finite(prediction.mixture().cdf(log_odds))
    }

    /// A class is the sign of the log odds plus logistic noise, which is a Gaussian scale mixture.
    fn log_odds(&mut self, inputs: &[T]) -> Result<(T, Prediction<'_, T>)> {
        if !self.frozen.is_classifier() {
            return Err(Error::Unsupported("only a classifier gives a probability"));
        }
        let latent = self.frozen.latent(inputs, &mut self.scratch)?;
        Ok((
            self.frozen.units.restore(latent.mean).0,
            self.frozen.prediction(inputs, latent, self.scratch.shared),
        ))
    }
}
