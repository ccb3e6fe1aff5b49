//! Looking ahead from a filter's state, as predictive control asks for it.

use super::tracker::changing_lens;
use super::{Filter, Guard, Plants, Transition, check_row};
use crate::arena::Arena;
use crate::dense::vectorised;
use crate::error::{Error, Result, expect_length};
use crate::model::Model;
use crate::predict::Latent;
use crate::predict::derivatives::all_finite;
use crate::real::{Float, Real};

/// Where a forecast goes. Leaving out either of the last two saves its cost.
#[derive(Debug)]
pub struct Forecast<'r, T> {
    /// `[step][output]`. Its length sets the number of steps.
    pub medians: &'r mut [T],
    /// `[step][output]`: the variances of the true values.
    pub variances: Option<&'r mut [T]>,
    /// `[step][output][step of the input][input]`: the derivatives of the medians in the future
    /// inputs. Those in a later step's inputs, and in a category, are 0.
    pub jacobians: Option<&'r mut [T]>,
}

struct Memory<'m, T> {
    /// What the tracker held before.
    saved: [&'m mut [T]; 5],
    /// The derivatives in the future inputs: of the state, and of each target's change.
    by_state: &'m mut [T],
    by_change: &'m mut [T],
    /// The results are copied out once they are known to be finite.
    results: [&'m mut [T]; 3],
}

impl<'m, T: Float> Memory<'m, T> {
    fn new(arena: &mut Arena<'m, T>, model: &Model, steps: usize) -> Result<Self> {
        let spans = model.spans()?;
        let (targets, width) = (
            spans.targets.len(),
            steps.saturating_mul(spans.inputs.len()),
        );
        let unused = &mut Arena::<T>::new(&mut []);
        let (_, size) = Plants::lay_out(unused, spans, model.extent(), (*model, 0));
        let (len, values) = (size.places, steps.saturating_mul(targets));
        Ok(Self {
            saved: changing_lens(&spans, size).map(|len| arena.take(len)),
            by_state: arena.take(len.saturating_mul(width)),
            by_change: arena.take(targets.saturating_mul(width)),
            results: [values, values, values.saturating_mul(width)].map(|len| arena.take(len)),
        })
    }
}

impl Model<'_> {
    /// The scratch for a [forecast](Filter::forecast) of up to so many steps, in elements of either
    /// precision.
    ///
    /// # Errors
    /// [`Error::Unsupported`] for a model without lags, or [`Error::OverLimit`].
    pub fn forecast_len(&self, steps: usize) -> Result<usize> {
        const LIMIT: usize = isize::MAX as usize / size_of::<f64>();
        self.spans()?;
        let len = Arena::<f32>::measure(|arena| Memory::new(arena, self, steps));
        (len <= LIMIT).then_some(len).ok_or(Error::OverLimit {
            what: "results in a forecast",
            limit: LIMIT,
        })
    }
}

impl<T: Real> Filter<'_, T> {
    /// What further steps without readings would give, for `inputs` of `[step][input]`. The filter
    /// stays as it is, and so do the results on failure. A learned gain is taken as known.
    ///
    /// # Errors
    /// [`Error::NotWarm`] during the warm-up, [`Error::BufferTooSmall`], [`Error::WrongLength`] for a
    /// result, and those of [`step`](Self::step).
    pub fn forecast(
        &mut self,
        inputs: &[T],
        scratch: &mut [T],
        results: Forecast<T>,
    ) -> Result<()> {
        let (count, targets) = (self.model.input_count(), self.model.output_count());
        let steps = (results.medians.len() / targets).max(1);
        expect_length(inputs.len(), steps.saturating_mul(count))?;
        for row in inputs.chunks_exact(count.max(1)) {
            check_row(self.model.columns, row)?;
        }
        if self.tracker.steps < self.tracker.transition.spans().warm_up {
            return Err(Error::NotWarm);
        }
        let mut arena = Arena::new(scratch);
        let mut memory = Memory::new(&mut arena, &self.model, steps)?;
        arena.finish()?;
        let wanted = [results.variances.is_some(), results.jacobians.is_some()];
        let results = [Some(results.medians), results.variances, results.jacobians];
        for (result, own) in results.iter().zip(&memory.results) {
            expect_length(result.as_deref().unwrap_or(own).len(), own.len())?;
        }

        let steps_before = self.tracker.steps;
        for (saved, own) in memory.saved.iter_mut().zip(self.tracker.changing()) {
            saved.copy_from_slice(own);
        }
        memory.by_state.fill(T::ZERO);
        let outcome =
            (0..steps).try_for_each(|step| self.look_ahead(inputs, step, wanted, &mut memory));
        for (saved, own) in memory.saved.iter().zip(self.tracker.changing()) {
            own.copy_from_slice(saved);
        }
        self.tracker.steps = steps_before;
        outcome?;
        for (result, own) in results.into_iter().zip(memory.results) {
            if let Some(result) = result {
                result.copy_from_slice(own);
            }
        }
        Ok(())
    }

    fn look_ahead(
        &mut self,
        inputs: &[T],
        step: usize,
        [with_variances, with_jacobians]: [bool; 2],
        memory: &mut Memory<T>,
    ) -> Result<()> {
        let (count, targets) = (self.model.input_count(), self.model.output_count());
        let own = &inputs[step * count..][..count];
        let gains = Guard::cut(self.guard, &self.tracker).gains;
        self.tracker
            .advance_with_gains(own, with_variances, gains)?;
        let width = if with_jacobians { inputs.len() } else { 0 };
        if width > 0 {
            self.carry_derivatives(step, width, memory);
        }
        let [medians, variances, jacobians] = &mut memory.results;
        for target in 0..targets {
            let (outlook, units) = (self.tracker.outlook(target), self.units(target));
            let place = step * targets + target;
            let latent = Latent::new(outlook.mean, outlook.latent_variance);
            (medians[place], variances[place]) = units.restore_latent(latent)?;
            let slope = units.restore(outlook.mean).1;
            let by_level = &memory.by_state[self.tracker.level(target) * width..];
            let out = &mut jacobians[place * width..][..width];
            out.iter_mut()
                .zip(by_level)
                .for_each(|(out, &by)| *out = slope * by);
            all_finite(out)?;
        }
        Ok(())
    }

    /// The state depends on the future inputs through its past, and on those that the step reads.
    #[cfg_attr(target_os = "none", inline(never))]
    fn carry_derivatives(&mut self, step: usize, width: usize, memory: &mut Memory<T>) {
        let guard = Guard::cut(self.guard, &self.tracker);
        let (transition, spans) = (&self.tracker.transition, self.tracker.transition.spans());
        vectorised(
            #[inline(always)]
            |cpu| transition.carry(memory.by_state, memory.by_change, width, cpu),
        );
        for target in 0..spans.targets.len() {
            let (driven, gain) = (transition.places(target).driven, guard.gain(target));
            transition.visit_input_slopes(&self.tracker.state, target, |input, lag, slope| {
                let is_number = self.model.columns[input][1] == 0;
                if let Some(read) = step.checked_sub(lag).filter(|_| is_number) {
                    let column = read * spans.inputs.len() + input;
                    for place in driven.clone() {
                        memory.by_state[place * width + column] += gain * slope;
                    }
                }
            });
        }
    }
}
