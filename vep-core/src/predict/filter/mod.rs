//! Running a lagged model beside its plant: cleaning readings, and forecasting.

#[cfg(feature = "alloc")]
pub mod blueprint;
mod check;
mod difference;
mod forecast;
mod gain;
mod guard;
mod law;
mod load;
mod plain;
mod shadows;
mod state;
mod track;
mod tracker;
mod transition;

pub use forecast::Forecast;

pub(crate) use difference::{Difference, Kernels};
pub(crate) use plain::{Extent, PlainPlants};
pub(crate) use state::Size;
pub(crate) use tracker::{Outlook, Tracker};
pub(crate) use transition::{Either, Transition};

use super::frozen::check_row;
use super::nodes::{NoiseNodes, Selection};
use super::prediction::proper;
use super::{Frozen, Health, Latent, Link, Policy, Prediction, Status, Units, finite};
use crate::arena::Arena;

use crate::error::{Error, Result, expect_length};
use crate::limits::MAX_LAGGED_TARGETS;
use crate::model::declared::no_limits;
use crate::model::equation::{Equation, NODES, Scalars, VALID_NODES};
use crate::model::lags::{PlantSizes, Spans};
use crate::model::{Header, Model, Stored};
use crate::real::{Float, Real, abs, sqrt};
use guard::Guard;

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
    /// The gravest thing that the step found.
    pub status: Status,
    /// How far the cleaned value is from what the model would give without readings. That is the effect
    /// of a load, or the drift of the sensor.
    pub offset: T,
    /// The learned factor on the effect of the inputs; 1 unless the [`Policy`] lets it move.
    pub gain: T,
}

/// The transition of any lagged model.
pub(crate) type Plants<'a, T, K> = Either<Difference<'a, T, K>, PlainPlants<'a, T>>;

impl<'a, T: Float, K: Kernels<T>> Plants<'a, T, K> {
    /// Plain plants if they have an extent, and otherwise these kernels with their scratch.
    #[inline(always)]
    pub fn lay_out(
        arena: &mut Arena<'a, T>,
        spans: Spans<'a>,
        extent: Option<Extent>,
        (kernels, scratch_len): (K, usize),
    ) -> (Self, Size) {
        if let Some(extent) = extent {
            let (plants, size) = PlainPlants::new(arena, spans, extent);
            return (Self::Second(plants), size);
        }
        let difference = Difference::new(arena, spans, kernels, scratch_len);
        let size = difference.size();
        (Self::First(difference), size)
    }
}

impl<'a, T: Float, K: Kernels<T>> Tracker<'a, T, Plants<'a, T, K>> {
    /// Call it for each target in order.
    pub fn set_target(
        &mut self,
        target: usize,
        equation: Equation<'a, T>,
        (plant, sizes): (&[T], Option<PlantSizes>),
    ) -> Result<()> {
        self.describe(target, equation.scalars, equation.ranges);
        match (&mut self.transition, sizes) {
            (Either::First(difference), None) => difference.set_line(target, equation.line),
            (Either::Second(plants), Some(sizes)) => plants.set_plant(target, plant, sizes)?,
            _ => return Err(Error::Malformed),
        }
        Ok(())
    }
}

/// Runs a lagged model one step at a time, in memory lent by the caller and at a fixed cost.
///
/// It distrusts readings that the model cannot explain, and coasts through them and through gaps. It
/// holds a wild input, and follows a load on the plant; a [`Policy`] has the choices. Steps without
/// readings are a simulation.
pub struct Filter<'a, T> {
    model: Model<'a>,
    tracker: Tracker<'a, T, Plants<'a, T, Model<'a>>>,
    /// What a [`Guard`] is cut from.
    guard: &'a mut [T],
    /// A bit for each target whose logarithm is modelled.
    logarithmic: u32,
    /// What a [`Prediction`] borrows.
    units: Units<T>,
}

impl<T: Float> Kernels<T> for Model<'_> {
    #[inline(always)]
    fn kernel(&self, target: usize) -> Result<Frozen<'_, T>> {
        Frozen::of_change(self, target)
    }
}

/// The map from a standardised target to the user's unit.
#[inline(always)]
pub(crate) fn target_units<T: Float>(centre: T, scale: T, is_logarithmic: bool) -> Units<T> {
    Units {
        centre,
        scale,
        link: match is_logarithmic {
            true => Link::Logarithm,
            false => Link::Identity,
        },
        limits: no_limits(),
    }
}

/// That of the held-out free runs, standardised. One that is little better than a constant can show no drift.
fn free_run_variance<T: Float>(stored: &Stored, scalars: &Scalars<T>) -> T {
    const USELESS_VARIANCE: f64 = 0.5;
    let units = target_units(
        scalars.centre,
        scalars.scale,
        stored.header.task == Header::LOGARITHM,
    );
    let error = stored
        .free_run_error::<T>()
        .map_or(T::ONE, |own| own / units.restore(T::ZERO).1);
    match error.squared() < T::of(USELESS_VARIANCE) {
        true => error.squared().at_least(scalars.noise.sensor),
        false => T::of(state::MOST_VARIANCE),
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
    /// `None` unless every output is a plain plant.
    #[inline(never)]
    fn extent(&self) -> Option<Extent> {
        (0..self.output_count()).try_fold(Extent::default(), |extent, output| {
            Some(extent.with(*self.stored(output).ok()?.plant_sizes()?))
        })
    }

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
        for target in 0..spans.targets.len() {
            let stored = Frozen::<T>::of_change(self, target)?.stored;
            let (equation, plant) = stored.equation(spans.features)?;
            let sizes = stored.plant_sizes().copied();
            filter
                .tracker
                .set_target(target, equation, (plant, sizes))?;
            filter.logarithmic |= u32::from(stored.header.task == Header::LOGARITHM) << target;
            let watch = &mut Guard::cut(filter.guard, &filter.tracker).watches[target];
            watch.half_width = finite(equation.scalars.law.valid_half_width(level))?;
            watch.free_run_variance = free_run_variance(&stored, equation.scalars);
        }
        filter.set_policy(&Policy::default())?;
        Ok(filter)
    }
}

impl<'a, T: Real> Filter<'a, T> {
    fn lay_out(arena: &mut Arena<'a, T>, model: Model<'a>, spans: Spans<'a>) -> Self {
        let (plants, size) =
            Plants::lay_out(arena, spans, model.extent(), (model, model.scratch_len()));
        let tracker = Tracker::new(arena, plants, size);
        Self {
            model,
            guard: arena.take(Guard::len(&tracker)),
            tracker,
            logarithmic: 0,
            units: target_units(T::ONE, T::ONE, false),
        }
    }

    #[inline(always)]
    fn units(&self, target: usize) -> Units<T> {
        let is_logarithmic = self.logarithmic >> target & 1 == 1;
        let scalars = self.tracker.scalars[target];
        target_units(scalars.centre, scalars.scale, is_logarithmic)
    }

    /// Chooses how bad data is answered, and [resets](Self::reset) the filter.
    ///
    /// # Errors
    /// Those of [`Policy::check`]. Nothing changes then.
    pub fn set_policy(&mut self, policy: &Policy) -> Result<()> {
        policy.check()?;
        Guard::cut(self.guard, &self.tracker).set_policy(policy);
        self.reset();
        Ok(())
    }

    /// Forgets all past steps, as for a new recording. The policy stays.
    pub fn reset(&mut self) {
        let mut guard = Guard::cut(self.guard, &self.tracker);
        self.tracker.reset();
        guard.reset(&mut self.tracker);
        guard.forget_inputs(&self.tracker, self.model.columns);
    }

    /// Starts a new recording at rest: the inputs have long been these, and each target is at this
    /// value, which should be its [steady state](Model::linearize). A plain plant that settles finds that
    /// value itself. No warm-up follows.
    ///
    /// # Errors
    /// Those of [`step`](Self::step), and [`Error::OutOfRange`] for a logarithmic target that is not
    /// above 0.
    pub fn start_at_rest(&mut self, inputs: &[T], targets: &[T]) -> Result<()> {
        expect_length(targets.len(), self.model.output_count())?;
        Guard::cut(self.guard, &self.tracker).check_inputs(self.model.columns, inputs)?;
        let values = &mut [T::ZERO; MAX_LAGGED_TARGETS][..targets.len()];
        for (target, value) in values.iter_mut().enumerate() {
            *value = self.units(target).standardise(targets[target])?.0;
        }
        let mut guard = Guard::cut(self.guard, &self.tracker);
        guard.forget_inputs(&self.tracker, self.model.columns);
        let inputs = guard.accept(&self.tracker, self.model.columns, inputs);
        self.tracker.rest(inputs, values)?;
        guard.reset(&mut self.tracker);
        (0..values.len()).for_each(|target| guard.expect(&mut self.tracker, target));
        Ok(())
    }

    /// Takes one step, with its inputs and a reading of each target. A reading that is NaN or
    /// infinite is absent, and so are all if `readings` is empty. An input far beyond its training range
    /// is held at its last good value. A bad argument changes nothing.
    ///
    /// # Errors
    /// [`Error::WrongLength`], [`Error::Numerical`], and unless the [`Policy`] accepts such inputs,
    /// [`Error::NotFinite`] or [`Error::UnknownCategory`].
    pub fn step(&mut self, inputs: &[T], readings: &[T]) -> Result<()> {
        let targets = self.model.output_count();
        if !readings.is_empty() {
            expect_length(readings.len(), targets)?;
        }
        let mut guard = Guard::cut(self.guard, &self.tracker);
        guard.check_inputs(self.model.columns, inputs)?;
        guard.accept(&self.tracker, self.model.columns, inputs);
        guard.advance(&mut self.tracker)?;
        for (target, reading) in readings.iter().enumerate().filter(|own| own.1.finite()) {
            let scalars = self.tracker.scalars[target];
            let is_logarithmic = self.logarithmic >> target & 1 == 1;
            match target_units(scalars.centre, scalars.scale, is_logarithmic).standardise(*reading)
            {
                Ok((value, _)) if !scalars.markers().contains(reading) => {
                    guard.weigh(&mut self.tracker, target, value);
                }
                // It marks a missing reading, or has no logarithm.
                _ => guard.reject(target),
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

    /// What the latest step says about a target.
    ///
    /// # Errors
    /// [`Error::NoSuchOutput`], [`Error::NotWarm`] before the first step, or [`Error::Numerical`].
    pub fn estimate(&mut self, output: usize) -> Result<Estimate<T>> {
        self.check_output(output)?;
        let (units, extrapolates) = (self.units(output), self.tracker.extrapolates());
        let mut guard = Guard::cut(self.guard, &self.tracker);
        let after = guard.outlook(&mut self.tracker, output);
        let free_run = units
            .restore(guard.free_run(&self.tracker, output))
            .0
            .at_most(T::HUGE);
        let guard::Watch {
            half_width,
            expected,
            weight,
            ..
        } = guard.watches[output];
        let (value, interval) = central(&units, after.mean, half_width, after.latent_variance)?;
        let (prediction, prediction_interval) =
            central(&units, expected.mean, half_width, expected.variance)?;
        Ok(Estimate {
            value,
            interval,
            weight: finite(weight)?,
            prediction,
            prediction_interval,
            is_warming_up: !self.tracker.is_warm(),
            extrapolates,
            status: guard.status(&self.tracker, output, extrapolates),
            offset: value - free_run,
            gain: guard.gain(output),
        })
    }

    /// The latest step's status for a target, with how far out its reading was.
    ///
    /// # Errors
    /// Those of [`estimate`](Self::estimate).
    pub fn health(&mut self, output: usize) -> Result<Health<T>> {
        self.check_output(output)?;
        let guard = Guard::cut(self.guard, &self.tracker);
        let status = guard.status(&self.tracker, output, self.tracker.extrapolates());
        let distance = abs(guard.watches[output].error);
        let tail = self.valid_prediction(output)?.mixture().tail(distance).0;
        Ok(Health::new(
            status,
            finite(T::of(2.0) * tail)?.at_most(T::ONE),
        ))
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
        self.units = self.units(output);
        let Guard {
            shared, watches, ..
        } = Guard::cut(self.guard, &self.tracker);
        let Outlook {
            mean,
            variance,
            latent_variance,
        } = watches[output].expected;
        let scalars = self.tracker.scalars[output];
        let mut arena = Arena::new(&mut shared.nodes);
        let [weights, inverse_deviations, noise] = [(); 3].map(|()| arena.take(count));
        let share = law::sum(&scalars.law.weights[..count]);
        let sensor = (variance - latent_variance).at_least(T::EPSILON * variance);
        for node in 0..count {
            let inverse = scalars.law.inverse_deviations[node];
            weights[node] = scalars.law.weights[node] / share;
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
            markers: scalars.markers(),
            half_widths: &[],
        })
    }
}
