//! Prediction from a model. Nothing here imports the trainer, so firmware that only predicts links
//! none of it.

mod bends;
mod check;
mod compact;
mod derivatives;
mod half_widths;
mod hessian;
mod horizon;
mod nodes;
mod noise;
mod online;
mod prediction;
mod probe;
mod sample;
mod score;
#[cfg(test)]
mod tests;
mod units;

pub use check::F32Check;
pub use horizon::Horizon;
pub(crate) use online::Information;
pub use online::Updater;
pub use prediction::{OUTLIER_WEIGHT, Prediction};
pub use sample::Sampler;
pub use score::{ClassificationScore, RegressionScore};

use crate::arena::Arena;
use crate::compact::Form;
use crate::data::is_category;
use crate::dense::{Cpu, panels, vectorised};
use crate::error::{Error, Result, expect_length};
use crate::kernel::{Embedding, Inducing, Kernel};
use crate::likelihood::MAX_NODES;
use crate::model::layout::{Numbers, scalar, tag};
use crate::model::{Header, Model, Stored};
use crate::real::{Float, Real};
use bends::Bends;
pub(crate) use units::{Link, Units};

/// The level of the interval that errors are measured against, and that interval of a standard normal.
pub(crate) const LEVEL: f64 = 0.95;
pub(crate) const NORMAL_HALF_WIDTH: f64 = 1.959_963_984_540_054;

pub(crate) fn finite<T: Float>(value: T) -> Result<T> {
    if value.finite() {
        Ok(value)
    } else {
        Err(Error::Numerical)
    }
}

/// The standardised function at one point.
#[derive(Clone, Copy)]
pub(crate) struct Latent<T> {
    pub mean: T,
    pub variance: T,
    /// What a compact form multiplies the variances of the core noise by.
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
        Self::cut(arena, Self::lens(stored, inputs))
    }

    #[cfg_attr(target_os = "none", inline(never))]
    fn lens(stored: &Stored, inputs: usize) -> [usize; 4] {
        let bent = if stored.bends.is_empty() { 0 } else { inputs };
        scratch_lens(stored.header, inputs, bent, stored.basis_len())
    }

    #[inline(always)]
    fn cut(arena: &mut Arena<'a, T>, [bent, point, basis, shared]: [usize; 4]) -> Self {
        Self {
            bent: arena.take(bent),
            point: arena.take(point),
            cross: arena.take(basis),
            reduced: arena.take(basis),
            shared: arena.take(shared),
        }
    }
}

fn scratch_lens(header: &Header, inputs: usize, bent: usize, basis: usize) -> [usize; 4] {
    let shared = noise::scratch_len(header).max(derivatives::scratch_len(header, inputs));
    [bent, header.coordinates as usize, basis, shared]
}

fn total_len(lens: [usize; 4]) -> usize {
    Arena::<f32>::measure(|arena| Scratch::cut(arena, lens))
}

/// Scratch that is enough for an output with this header, whether it has bends or not.
pub(crate) fn scratch_len(header: &Header, inputs: usize) -> usize {
    total_len(scratch_lens(
        header,
        inputs,
        inputs,
        header.padded_inducing(),
    ))
}

/// Scratch that is enough for any compact output with so many coordinates and so long a basis.
pub(crate) fn compact_scratch_len(coordinates: u32, basis: usize, inputs: usize) -> usize {
    let header = Header {
        coordinates,
        process_nodes: MAX_NODES as u32,
        noise_nodes: MAX_NODES as u32,
        ..Header::default()
    };
    total_len(scratch_lens(&header, inputs, inputs, basis))
}

/// The inputs as the kernel reads them, once [`Frozen::embed`] has filled in `bent`.
#[inline(always)]
fn kernel_inputs<'s, T>(inputs: &'s [T], bent: &'s [T]) -> &'s [T] {
    if bent.is_empty() { inputs } else { bent }
}

/// The code that only some outputs need. It is reached through pointers, so that firmware which opens
/// only plain predictors does not link it.
struct Extras<T> {
    vary_noise: noise::Vary<T>,
    compact_mean: fn(&Frozen<T>, &mut Scratch<T>) -> T,
    compact_latent: fn(&Frozen<T>, T, &Scratch<T>) -> Latent<T>,
}

impl<T: Float> Extras<T> {
    const ALL: &'static Self = &Self {
        vary_noise: noise::vary,
        compact_mean: compact::mean,
        compact_latent: compact::latent,
    };
}

/// One output of a model in one precision.
#[derive(Clone, Copy)]
pub(crate) struct Frozen<'a, T> {
    pub inputs: &'a [[u32; 2]],
    pub stored: Stored<'a>,
    pub numbers: Numbers<&'a [T]>,
    pub bends: Bends<'a, T>,
    pub units: Units<T>,
    compact_values: &'a [T],
    half_widths: &'a [T],
    extras: Option<&'a Extras<T>>,
}

impl<'a, T: Float> Frozen<'a, T> {
    #[inline(always)]
    pub fn new(model: &Model<'a>, output: usize) -> Result<Self> {
        Self::with(model, output, Some(Extras::ALL))
    }

    fn with(model: &Model<'a>, output: usize, extras: Option<&'a Extras<T>>) -> Result<Self> {
        let stored = model.stored(output)?;
        let is_plain =
            stored.compact.is_none() && stored.header.noise_form == Header::CONSTANT_NOISE;
        if !is_plain && extras.is_none() {
            return Err(Error::Unsupported(
                "a plain predictor serves neither a compact form nor noise that depends on the inputs",
            ));
        }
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
            compact_values: stored.sections.payload(tag::compact::<T>()),
            half_widths: half_widths::tables(&stored),
            extras,
        })
    }

    #[inline(always)]
    pub fn compact(&self) -> Option<Form<'a, T>> {
        let sizes = self.stored.compact?;
        Some(Form::new(sizes, self.compact_values))
    }

    #[inline(always)]
    fn kernel(&self) -> Kernel<'a, T> {
        Kernel {
            factors: self.stored.factors,
            variances: self.numbers.variances,
        }
    }

    #[inline(always)]
    pub fn inducing(&self) -> Inducing<'a, T> {
        Inducing {
            values: self.numbers.inducing,
            stride: self.numbers.weights.len(),
        }
    }

    #[inline(always)]
    pub fn embedding(&self) -> Embedding<'a, T> {
        Embedding {
            coordinates: self.stored.coordinates,
            numbers: self.numbers.embedding.as_chunks().0,
        }
    }

    pub fn is_category(&self, column: usize) -> bool {
        self.inputs[column][1] > 0
    }

    pub fn is_classifier(&self) -> bool {
        self.stored.header.task == Header::CLASSES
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

    /// Checks, bends and embeds the inputs.
    #[inline(always)]
    fn embed(&self, inputs: &[T], scratch: &mut Scratch<T>) -> Result<()> {
        self.check(inputs)?;
        self.bends.apply(inputs, scratch.bent);
        self.embedding()
            .apply(kernel_inputs(inputs, scratch.bent), scratch.point);
        Ok(())
    }

    /// Embeds the inputs, fills in `cross`, and returns the standardised mean.
    fn mean(&self, inputs: &[T], scratch: &mut Scratch<T>) -> Result<T> {
        self.embed(inputs, scratch)?;
        if let Some(extras) = self.extras.filter(|_| self.stored.compact.is_some()) {
            return finite((extras.compact_mean)(self, scratch));
        }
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
        self.add_variance(mean, scratch)
    }

    #[inline(always)]
    fn regression_latent(&self, inputs: &[T], scratch: &mut Scratch<T>) -> Result<Latent<T>> {
        if self.is_classifier() {
            return Err(Error::Unsupported(
                "a classifier gives a probability, not a distribution of values",
            ));
        }
        self.latent(inputs, scratch)
    }

    /// After [`mean`](Self::mean).
    fn add_variance(&self, mean: T, scratch: &mut Scratch<T>) -> Result<Latent<T>> {
        let latent = match self.extras.filter(|_| self.stored.compact.is_some()) {
            Some(extras) => (extras.compact_latent)(self, mean, scratch),
            None => Latent::new(mean, self.reduce(self.numbers.reduction, scratch).1),
        };
        finite(latent.variance).map(|_| latent)
    }
}

/// Predicts one output of a model, in memory lent by the caller. Each thread needs its own.
///
/// A row of inputs holds one number for each of the model's input columns, in the user's units.
pub struct Predictor<'a, T> {
    frozen: Frozen<'a, T>,
    memory: &'a mut [T],
    scratch_lens: [usize; 4],
}

impl<'a> Model<'a> {
    /// The scratch that a [`Predictor`] of any output needs, in elements of either precision.
    pub fn scratch_len(&self) -> usize {
        let outputs = (0..self.output_count()).filter_map(|output| self.stored(output).ok());
        let len = |stored| total_len(Scratch::<f32>::lens(&stored, self.input_count()));
        outputs.map(len).max().unwrap_or(0)
    }

    /// A predictor for one output. It is cheap to make.
    #[inline]
    pub fn predictor<T: Real>(
        &self,
        output: usize,
        scratch: &'a mut [T],
    ) -> Result<Predictor<'a, T>> {
        Predictor::new(Frozen::new(self, output)?, scratch)
    }

    /// As [`predictor`](Self::predictor), for an output in its full form and with one law of the noise:
    /// any kind but `het-ep` and `het-gp`. Firmware that opens no other links less code.
    #[inline]
    pub fn plain_predictor<T: Real>(
        &self,
        output: usize,
        scratch: &'a mut [T],
    ) -> Result<Predictor<'a, T>> {
        Predictor::new(Frozen::with(self, output, None)?, scratch)
    }
}

impl<'a, T: Real> Predictor<'a, T> {
    #[inline(always)]
    fn new(frozen: Frozen<'a, T>, memory: &'a mut [T]) -> Result<Self> {
        let scratch_lens = Scratch::<T>::lens(&frozen.stored, frozen.inputs.len());
        let needed = total_len(scratch_lens);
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
    fn parts(&mut self) -> (&Frozen<'a, T>, Scratch<'_, T>) {
        let arena = &mut Arena::new(self.memory);
        (&self.frozen, Scratch::cut(arena, self.scratch_lens))
    }

    /// For the C library, whose predictors may share their scratch: borrows that anew. It is as long
    /// as it was. This is not part of the interface.
    #[doc(hidden)]
    #[inline(always)]
    pub fn borrow_anew(&mut self, scratch: &'a mut [T]) {
        self.memory = scratch;
    }

    /// The predictive median, or a classifier's log odds. Its cost is linear in the number of
    /// inducing points; that of everything else is quadratic.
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
    pub fn latent(&mut self, inputs: &[T]) -> Result<(T, T)> {
        let (frozen, mut scratch) = self.parts();
        frozen.restore_latent(frozen.latent(inputs, &mut scratch)?)
    }

    /// The whole predictive distribution of a regression target.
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
    pub fn probability(&mut self, inputs: &[T]) -> Result<T> {
        let (log_odds, prediction) = self.log_odds(inputs)?;
        finite(prediction.mixture().cdf(log_odds))
    }

    /// A class is the sign of the log odds plus logistic noise, which is a Gaussian scale mixture.
    fn log_odds(&mut self, inputs: &[T]) -> Result<(T, Prediction<'_, T>)> {
        if !self.frozen.is_classifier() {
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
