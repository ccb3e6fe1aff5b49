//! The transition of [plain plants](crate::plant), one for each target. What the log left open about
//! their parameters widens the covariance.

use super::gain::Gain;
use super::guard::FREE_RUN_STEPS;
use super::state::{Size, State};
use super::transition::{Moment, Places, Transition};
use crate::arena::Arena;
use crate::cast;
use crate::dense::Cpu;
use crate::error::{Error, Result};
use crate::limits::MAX_LAGGED_TARGETS;
use crate::model::equation::Scalars;
use crate::model::lags::{PlantSizes, Spans};
use crate::plant::{MOST_STATES, Motion, Plant};
use crate::predict::finite;
use crate::real::Float;

/// An integrator has no time of its own, so an offset is judged by what it does in so many steps.
const INTEGRATING_STEPS: f64 = 50.0;

/// The memory that some plants take.
#[derive(Clone, Copy, Default)]
pub(crate) struct Extent {
    /// Of all the plants.
    states: usize,
    /// The most of any plant.
    numbers: usize,
    parameters: usize,
}

impl Extent {
    pub fn with(self, sizes: PlantSizes) -> Self {
        // A plant has fewer parameters than numbers, and those are known to be in memory.
        Self {
            states: self.states + MOST_STATES.min(sizes.states as usize),
            numbers: self.numbers.max(sizes.numbers as usize),
            parameters: (self.parameters).max(sizes.parameters.min(sizes.numbers) as usize),
        }
    }
}

pub(crate) struct PlainPlants<'a, T> {
    spans: Spans<'a>,
    /// For each target: its plant's numbers, its motion, and where its states end.
    numbers: &'a mut [T],
    motions: &'a mut [Motion<T>],
    ends: [u8; MAX_LAGGED_TARGETS],
    /// For each target: what each independent error of its parameters added in the latest step.
    pushes: &'a mut [T],
}

impl<'a, T: Float> PlainPlants<'a, T> {
    /// The caller sets the plants, in order.
    pub fn new(arena: &mut Arena<'a, T>, spans: Spans<'a>, extent: Extent) -> (Self, Size) {
        let targets = spans.targets.len();
        let own = Self {
            spans,
            numbers: arena.take(targets * extent.numbers),
            motions: cast::view_mut(arena.take(targets * Motion::<T>::LEN)),
            ends: [0; _],
            pushes: arena.take(targets * extent.parameters),
        };
        (own, Size::new(&spans, extent.states, extent.parameters))
    }

    /// Fails unless the plant has the `sizes` that its memory was laid out for.
    pub fn set_plant(&mut self, target: usize, numbers: &[T], sizes: PlantSizes) -> Result<()> {
        let plant = Plant::read(numbers, self.spans.inputs.len());
        let plant = (plant.filter(|own| own.sizes() == sizes)).ok_or(Error::Malformed)?;
        let (start, len) = (
            target * (self.numbers.len() / self.motions.len()),
            sizes.numbers as usize,
        );
        self.numbers[start..][..len].copy_from_slice(&numbers[..len]);
        plant.body.expand(&mut self.motions[target]);
        self.ends[target] = (self.first_place(target) + plant.body.states()) as u8;
        Ok(())
    }

    #[inline(always)]
    fn first_place(&self, target: usize) -> usize {
        let before = target.checked_sub(1);
        before.map_or(self.motions.len(), |before| self.ends[before].into())
    }

    #[inline(always)]
    fn plant<'n>(&self, numbers: &'n [T], target: usize) -> Result<Plant<'n, T>> {
        let own = &numbers[target * (numbers.len() / self.motions.len())..];
        Plant::read(own, self.spans.inputs.len()).ok_or(Error::Malformed)
    }

    /// Returns what the demand adds to a target's driven places, and sets the target's `pushes`.
    fn drive(
        &self,
        state: &mut State<T>,
        target: usize,
        is_first: bool,
        (pushes, gain): (&mut [T], Option<&mut Gain<T>>),
    ) -> Result<T> {
        let (plant, motion) = (self.plant(self.numbers, target)?, &self.motions[target]);
        let (poles, count) = (plant.body.poles.count(), plant.parameter_count());
        let value = |input, lag| state.inputs()[self.spans.input_place(input, lag)];
        let mut demand = finite(plant.body.demand(plant.paths, value, &mut pushes[poles..]))?;
        if let Some(gain) = gain {
            let of_inputs = demand - plant.body.bias;
            gain.push = motion.plant.gain * of_inputs;
            demand += gain.extra * of_inputs;
        }
        let places = self.places(target);
        if is_first {
            if let Some(place) = plant.body.settled_place(false) {
                state.values[places.all.start + place] = demand;
            }
            state.widen(places.all.clone(), plant.start);
        }
        let own = &state.values[places.all];
        for (parameter, push) in pushes[..count].iter_mut().enumerate() {
            *push = match parameter < poles {
                true => {
                    motion.by_pole(parameter, |place| own[place])
                        + motion.plant.gain_slopes[parameter] * demand
                }
                false => motion.plant.gain * *push,
            };
        }
        pushes[count..].fill(T::ZERO);
        let mut rows = plant.uncertainty;
        for row in (0..count).rev() {
            let own;
            (rows, own) = rows.split_at(rows.len() - row - 1);
            pushes[row] = Cpu::PORTABLE.dot(own, pushes);
        }
        Ok(motion.plant.gain * demand)
    }
}

/// The offset that moves a target by 1.
pub(super) fn stiffness<T: Float>(motion: &Motion<T>) -> T {
    let polynomial = &motion.plant;
    let integrators = polynomial.coefficients.iter().take(polynomial.order());
    let integrators = integrators.take_while(|&&own| own == T::ZERO);
    integrators.fold(polynomial.gain, |own, _| own / T::of(INTEGRATING_STEPS))
}

/// How far a steady unit push parts a free run from the plant. An integrator's goes on until it is forgotten.
pub(super) fn lasting_effect<T: Float>(motion: &Motion<T>) -> T {
    match motion.plant.order() > 0 && motion.plant.coefficients[0] == T::ZERO {
        true => T::of(FREE_RUN_STEPS / INTEGRATING_STEPS) / stiffness(motion),
        false => T::ONE / stiffness(motion),
    }
}

impl<T: Float> Transition<T> for PlainPlants<'_, T> {
    #[inline(always)]
    fn spans(&self) -> &Spans<'_> {
        &self.spans
    }

    #[inline(always)]
    fn places(&self, target: usize) -> Places {
        let (first, end) = (self.first_place(target), self.ends[target].into());
        Places {
            all: first..end,
            driven: first + self.motions[target].level()..end,
        }
    }

    #[inline(never)]
    fn step(&mut self, state: &mut State<T>, moment: &mut Moment<T>) -> Result<()> {
        let (all, targets) = (core::mem::take(&mut self.pushes), self.motions.len());
        let mut drives = [T::ZERO; MAX_LAGGED_TARGETS];
        let mut each = all.chunks_exact_mut(all.len() / targets).enumerate();
        let outcome = each.try_for_each(|(target, pushes)| {
            let gain = moment.gains.get_mut(target);
            drives[target] = self.drive(state, target, moment.steps == 1, (pushes, gain))?;
            Ok(())
        });
        self.pushes = all;
        outcome?;
        self.carry(state.values, &mut [], 1, Cpu::PORTABLE);
        for (target, &drive) in drives[..targets].iter().enumerate() {
            let driven = &mut state.values[self.places(target).driven];
            driven.iter_mut().for_each(|value| *value += drive);
        }
        Ok(())
    }

    /// The settled place equals the demand, and so has its error.
    fn settle(&mut self, state: &mut State<T>, target: usize) -> Result<()> {
        let (body, places) = (*self.plant(self.numbers, target)?.body, self.places(target));
        let Some(place) = body.settled_place(true) else {
            return Ok(());
        };
        let (place, gain) = (places.all.start + place, self.motions[target].plant.gain);
        let (all, targets) = (core::mem::take(&mut self.pushes), self.motions.len());
        let count = all.len() / targets;
        let pushes = &mut all[..count];
        // The poles move nothing at rest, so their pushes need the settled value first.
        let outcome = self
            .drive(state, target, false, (pushes, None))
            .and_then(|drive| {
                state.values[place] = drive / gain;
                self.drive(state, target, false, (pushes, None))
            });
        pushes.iter_mut().for_each(|push| *push = *push / gain);
        let settled = Places {
            driven: place..place + 1,
            ..places
        };
        state.consider(target, &settled, pushes);
        self.pushes = all;
        outcome.map(drop)
    }

    #[cfg_attr(target_os = "none", inline(never))]
    #[cfg_attr(not(target_os = "none"), inline(always))]
    fn carry(&self, rows: &mut [T], _: &mut [T], width: usize, cpu: Cpu) {
        let targets = self.motions.len();
        let (offsets, states) = rows.split_at_mut(targets * width);
        for (target, offset) in offsets.chunks_exact(width).enumerate() {
            let (all, motion) = (self.places(target).all, &self.motions[target]);
            let own = &mut states[(all.start - targets) * width..][..all.len() * width];
            motion.carry(own, width, cpu);
            for row in own.chunks_exact_mut(width).skip(motion.level()) {
                cpu.add_scaled(row, T::ONE, offset);
            }
        }
    }

    #[inline(never)]
    fn disturb(&self, state: &mut State<T>, moment: &Moment<T>, target: usize) {
        let (places, motion) = (self.places(target), &self.motions[target]);
        let (first, disturbed) = (places.all.start, motion.disturbed());
        let process = moment.scalars[target].noise.process;
        state.disturb(first + disturbed.start..first + disturbed.end, process);
        *state.variance(places.driven.start) += moment.tracks[target].following;
        if moment.steps <= self.spans.warm_up {
            let paths = self
                .plant(self.numbers, target)
                .map_or(&[][..], |own| own.paths);
            let unknown = motion.unknown_past(paths, moment.steps - 1);
            state.disturb(places.driven.clone(), unknown);
        }
        let count = self.pushes.len() / self.motions.len();
        state.consider(target, &places, &self.pushes[target * count..][..count]);
    }

    fn visit_input_slopes(
        &self,
        state: &State<T>,
        target: usize,
        mut visit: impl FnMut(usize, usize, T),
    ) {
        let paths = self
            .plant(self.numbers, target)
            .map_or(&[][..], |own| own.paths);
        let gain = self.motions[target].plant.gain;
        for (input, path) in paths.iter().enumerate() {
            for (lag, tap) in path.lagged_taps() {
                let place = self.spans.input_place(input, lag);
                visit(
                    input,
                    lag,
                    gain * tap * path.curve_derivatives(state.inputs()[place])[0],
                );
            }
        }
    }

    fn stiffness(&self, target: usize) -> T {
        stiffness(&self.motions[target])
    }

    fn offset_variance(&self, target: usize, error_variance: T) -> T {
        self.stiffness(target).squared() * error_variance
    }

    fn hidden_offset_variance(&self, target: usize, scalars: &Scalars<T>) -> T {
        let is_white_load = self.motions[target].level() == 0;
        let load = T::of_count(is_white_load.into()) * scalars.noise.process;
        load + self.offset_variance(target, scalars.noise.sensor)
    }

    fn lasting_variance(&self, target: usize) -> T {
        let count = self.pushes.len() / self.motions.len();
        let pushes = &self.pushes[target * count..][..count];
        Cpu::PORTABLE.dot(pushes, pushes) * lasting_effect(&self.motions[target]).squared()
    }
}
