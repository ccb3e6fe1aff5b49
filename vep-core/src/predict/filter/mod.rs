//! Running a lagged model beside its plant: cleaning readings, and forecasting.

mod check;
mod forecast;
mod law;
mod state;
mod tracker;

pub use forecast::Forecast;
pub(crate) use law::Law;
pub(crate) use tracker::{Kernels, Tracker, track};

use super::frozen::check_row;
use super::nodes::{NoiseNodes, Selection};
use super::prediction::proper;
use super::{Frozen, Latent, Link, Prediction, Units, finite};
use crate::arena::Arena;
use crate::error::{Error, Result, expect_length};
use crate::model::lags::Spans;
use crate::model::lags::equation::{self, CENTRE, NODES, SCALE, VALID_NODES};
use crate::model::layout::tag;
use crate::model::{Header, Model};
use crate::real::{Float, Real, sqrt};

/// What a step of a [`Filter`] says about one target, in the user's unit.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Estimate<T> {
    /// The cleaned value: the median of the true one, given this reading and all before it.
    pub value: T,
    /// The interval of that true value.
    pub interval: (T, T),
    /// The probability that the reading was no glitch; 0 if there was none.
    pub weight: T,
    /// The median that was expected before this step's readings.
    pub prediction: T,
    /// The interval that a valid reading was expected in.
    pub prediction_interval: (T, T),
    /// Whether the lags are still filling, so that the step rests on the readings alone.
    pub is_warming_up: bool,
    /// Whether an input or a target is outside its training range.
    pub extrapolates: bool,
}

/// Places in what the latest step found for each target.
mod found {
    /// The half-width of a valid reading's interval, in deviations. It is set once.
    pub const HALF_WIDTH: usize = 0;
    /// The outlook before the readings.
    pub const MEAN: usize = 1;
    pub const VARIANCE: usize = 2;
    pub const LATENT_VARIANCE: usize = 3;
    pub const WEIGHT: usize = 4;
    pub const COUNT: usize = 5;
}

/// Runs a lagged model one step at a time, in memory lent by the caller and at a fixed cost.
///
/// It distrusts readings that the model cannot explain, and coasts through them and through gaps. If
/// they go on for some 25 steps it takes them for a change, and follows. Steps without readings are
/// a simulation.
pub struct Filter<'a, T> {
    model: Model<'a>,
    tracker: Tracker<'a, T>,
    found: &'a mut [T],
    /// A bit for each target whose logarithm is modelled.
    logarithmic: u32,
    /// What a [`Prediction`] borrows.
    units: Units<T>,
    nodes: &'a mut [T],
}

impl<T: Float> Kernels<T> for Model<'_> {
    #[inline(always)]
    fn kernel(&self, target: usize) -> Result<Frozen<'_, T>> {
        Frozen::of_change(self, target)
    }
}

/// The map from a standardised target to the user's unit.
#[inline(always)]
pub(crate) fn units<T: Float>(equation: &[T], is_logarithmic: bool) -> Units<T> {
    Units {
        centre: equation[CENTRE],
        scale: equation[SCALE],
        link: match is_logarithmic {
            true => Link::Logarithm,
            false => Link::Identity,
        },
    }
}

/// A median and the interval of so many deviations around it, in the user's unit.
pub(crate) fn central<T: Float>(
    units: &Units<T>,
    mean: T,
    deviations: T,
    variance: T,
) -> Result<(T, (T, T))> {
    // A logarithm that diverges would overflow.
    let restore = |value| finite(units.restore(value).0.at_most(T::HUGE));
    let half_width = deviations * sqrt(variance);
    let interval = (restore(mean - half_width)?, restore(mean + half_width)?);
    Ok((restore(mean)?, interval))
}

impl<'a> Model<'a> {
    /// The memory that a [`Filter`] needs, in elements of either precision. It fails unless the model
    /// is lagged.
    ///
    /// # Errors
    /// [`Error::Unsupported`] for a model without lags, or [`Error::Malformed`] if its lags contradict
    /// it.
    pub fn filter_len(&self) -> Result<usize> {
        let spans = self.spans()?;
        Ok(Arena::<f32>::measure(|arena| {
            Filter::lay_out(arena, *self, spans)
        }))
    }

    /// A filter whose intervals hold with probability `level`.
    ///
    /// # Errors
    /// Those of [`filter_len`](Self::filter_len), [`Error::OutOfRange`] for the level,
    /// [`Error::MissingPrecision`] or [`Error::BufferTooSmall`].
    pub fn filter<T: Real>(&self, level: T, memory: &'a mut [T]) -> Result<Filter<'a, T>> {
        let (spans, level, mut arena) = (self.spans()?, proper(level)?, Arena::new(memory));
        let mut filter = Filter::lay_out(&mut arena, *self, spans);
        arena.finish()?;
        let equations = filter
            .tracker
            .equations
            .chunks_exact_mut(equation::len(spans.features));
        for (target, equation) in equations.enumerate() {
            let stored = Frozen::<T>::of_change(self, target)?.stored;
            equation.copy_from_slice(stored.sections.payload(tag::equation::<T>()));
            filter.logarithmic |= u32::from(stored.header.task == Header::LOGARITHM) << target;
            filter.found[target * found::COUNT + found::HALF_WIDTH] =
                finite(Law(equation).valid_half_width(level))?;
        }
        filter.reset();
        Ok(filter)
    }
}

impl<'a, T: Real> Filter<'a, T> {
    fn lay_out(arena: &mut Arena<'a, T>, model: Model<'a>, spans: Spans<'a>) -> Self {
        Self {
            model,
            tracker: Tracker::new(arena, spans, model.scratch_len()),
            found: arena.take(spans.targets.len() * found::COUNT),
            logarithmic: 0,
            units: units(&[T::ONE; 2], false),
            nodes: arena.take(3 * NODES + 2),
        }
    }

    #[inline(always)]
    fn units(&self, target: usize) -> Units<T> {
        let is_logarithmic = self.logarithmic >> target & 1 == 1;
        units(self.tracker.equation(target), is_logarithmic)
    }

    #[inline(always)]
    fn found(&mut self, target: usize) -> &mut [T; found::COUNT] {
        &mut self.found.as_chunks_mut().0[target]
    }

    /// Forgets all past steps, as for a new recording.
    pub fn reset(&mut self) {
        self.tracker.reset();
    }

    /// Takes one step, with its inputs and a reading of each target. A reading that is NaN or
    /// infinite is absent, and so are all if `readings` is empty. A bad argument changes nothing.
    ///
    /// # Errors
    /// [`Error::WrongLength`], [`Error::NotFinite`] or [`Error::UnknownCategory`] for the inputs, or
    /// [`Error::Numerical`].
    pub fn step(&mut self, inputs: &[T], readings: &[T]) -> Result<()> {
        let targets = self.model.output_count();
        if !readings.is_empty() {
            expect_length(readings.len(), targets)?;
        }
        check_row(self.model.columns, inputs)?;
        self.tracker.advance(inputs, &mut self.model, true)?;
        for target in 0..targets {
            let outlook = self.tracker.outlook(target);
            let found = self.found(target);
            found[found::MEAN] = outlook.mean;
            found[found::VARIANCE] = outlook.variance;
            found[found::LATENT_VARIANCE] = outlook.latent_variance;
            found[found::WEIGHT] = T::ZERO;
        }
        for (target, reading) in readings.iter().enumerate() {
            let is_marker = Law(self.tracker.equation(target))
                .markers()
                .contains(reading);
            // What has no logarithm is no reading either.
            if let (Ok((reading, _)), false) = (self.units(target).standardise(*reading), is_marker)
            {
                self.found(target)[found::WEIGHT] = self.tracker.weigh(target, reading);
            }
        }
        Ok(())
    }

    /// Fails unless the latest step can say something about this output.
    fn check_output(&self, output: usize) -> Result<()> {
        if output >= self.model.output_count() {
            Err(Error::NoSuchOutput)
        } else if self.tracker.steps == 0 {
            Err(Error::NotWarm)
        } else {
            Ok(())
        }
    }

    fn extrapolates(&self) -> bool {
        let features = self.tracker.features();
        let ranges = self.tracker.equation(0)[equation::ranges(features.len())].as_chunks();
        let mut pairs = features.iter().zip(ranges.0);
        pairs.any(|(&value, &[_, low, high])| value < low || value > high)
    }

    /// What the latest step says about a target.
    ///
    /// # Errors
    /// [`Error::NoSuchOutput`], [`Error::NotWarm`] before the first step, or [`Error::Numerical`].
    pub fn estimate(&mut self, output: usize) -> Result<Estimate<T>> {
        self.check_output(output)?;
        let (units, found) = (self.units(output), *self.found(output));
        let after = self.tracker.outlook(output);
        let half_width = found[found::HALF_WIDTH];
        let (value, interval) = central(&units, after.mean, half_width, after.latent_variance)?;
        let (prediction, prediction_interval) = central(
            &units,
            found[found::MEAN],
            half_width,
            found[found::VARIANCE],
        )?;
        Ok(Estimate {
            value,
            interval,
            weight: finite(found[found::WEIGHT])?,
            prediction,
            prediction_interval,
            is_warming_up: !self.tracker.is_warm(),
            extrapolates: self.extrapolates(),
        })
    }

    /// The whole distribution that the latest step expected of a reading, before it saw any.
    ///
    /// # Errors
    /// [`Error::NoSuchOutput`], or [`Error::NotWarm`] before the first step.
    pub fn prediction(&mut self, output: usize) -> Result<Prediction<'_, T>> {
        self.distribution(output, NODES)
    }

    /// The same for a reading that is no glitch.
    ///
    /// # Errors
    /// Those of [`prediction`](Self::prediction).
    pub fn valid_prediction(&mut self, output: usize) -> Result<Prediction<'_, T>> {
        self.distribution(output, VALID_NODES)
    }

    /// The distribution of the first `count` nodes of the law.
    fn distribution(&mut self, output: usize, count: usize) -> Result<Prediction<'_, T>> {
        self.check_output(output)?;
        let [_, mean, variance, latent_variance, _] = *self.found(output);
        self.units = self.units(output);
        let law = Law(self.tracker.equation(output));
        let mut arena = Arena::new(&mut *self.nodes);
        let [weights, inverse_deviations, noise] = [(); 3].map(|()| arena.take(count));
        let share = law::sum(&law.weights()[..count]);
        let sensor = (variance - latent_variance).at_least(T::EPSILON * variance);
        for node in 0..count {
            let inverse = law.inverse_deviations()[node];
            weights[node] = law.weights()[node] / share;
            inverse_deviations[node] = inverse / sqrt(variance);
            noise[node] = sensor / inverse.squared();
        }
        let process = arena.take(2);
        process.copy_from_slice(&[T::ONE, T::ONE / sqrt(latent_variance)]);
        Ok(Prediction {
            units: &self.units,
            latent: Latent::new(mean, latent_variance),
            weights,
            inverse_deviations,
            process_weights: &process[..1],
            process_inverse_deviations: &process[1..],
            noise: NoiseNodes {
                weights,
                variances: noise,
                typical: sensor,
                selection: Selection::all(),
            },
            markers: law.markers(),
            half_widths: &[],
        })
    }
}
