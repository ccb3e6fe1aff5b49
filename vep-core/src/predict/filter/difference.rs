//! The transition of a [difference equation](crate::model::equation) with a kernel. Its state is each
//! target's latest value and changes, as the kernel reads them.

use super::state::{MOST_VARIANCE, Size, State};
use super::transition::{Moment, Places, Transition};
use crate::arena::Arena;
use crate::dense::Cpu;
use crate::error::Result;
use crate::limits::MAX_LAGGED_TARGETS;
use crate::model::equation::{Scalars, line_len};
use crate::model::lags::{Spans, span_len};
use crate::predict::derivatives::Wanted;
use crate::predict::{Frozen, Scratch, finite};
use crate::real::Float;

/// Where the kernels come from.
pub(crate) trait Kernels<T> {
    fn kernel(&self, target: usize) -> Result<Frozen<'_, T>>;

    /// Sees the features of a step, and the kernel between them and each inducing point.
    fn note(&mut self, _target: usize, _features: &[T], _cross: &[T]) {}
}

pub(crate) struct Difference<'a, T, K> {
    spans: Spans<'a>,
    pub kernels: K,
    /// For each target: its bias and slopes, and the gradient of its latest change in the features.
    lines: &'a mut [T],
    gradients: &'a mut [T],
    scratch: &'a mut [T],
}

impl<'a, T: Float, K: Kernels<T>> Difference<'a, T, K> {
    /// The caller sets the lines.
    pub fn new(arena: &mut Arena<'a, T>, spans: Spans<'a>, kernels: K, scratch_len: usize) -> Self {
        let targets = spans.targets.len();
        Self {
            spans,
            kernels,
            lines: arena.take(targets * line_len(spans.features)),
            gradients: arena.take(targets * spans.features),
            scratch: arena.take(scratch_len),
        }
    }

    pub fn size(&self) -> Size {
        Size::new(&self.spans, self.spans.states, 0)
    }

    pub fn set_line(&mut self, target: usize, line: &[T]) {
        self.lines[target * line.len()..][..line.len()].copy_from_slice(line);
    }

    /// A target's next change. Keeps its gradient, and leaves its variance in its track.
    fn change(&mut self, target: usize, values: &[T], moment: &mut Moment<T>) -> Result<T> {
        let (targets, count) = (self.spans.targets.len(), self.spans.features);
        let (scalars, track) = (moment.scalars[target], &mut moment.tracks[target]);
        let gradient = &mut self.gradients[target * count..][..count];
        if moment.steps <= self.spans.warm_up {
            gradient.fill(T::ZERO);
            track.disturbance = scalars.square_change;
            return Ok(T::ZERO);
        }
        let wanted = match moment.with_variance {
            true => Wanted::Variance,
            false => Wanted::Mean,
        };
        // It is borrowed where it lies, since a copy takes a device 300 instructions.
        let found = self.kernels.kernel(target);
        let frozen = found.as_ref().map_err(|&error| error)?;
        let (features, ranges) = (&values[targets..], moment.ranges);
        // How far a numeric input is from its centre, which is what a learned gain multiplies.
        let swing = |index: usize| match index < self.spans.states || frozen.is_category(index) {
            true => T::ZERO,
            false => features[index] - ranges[index].centre,
        };
        // The gradient's place holds the features until the gradient is known.
        gradient.copy_from_slice(features);
        let gain = moment.gains.get_mut(target);
        if let Some(gain) = &gain {
            (0..count).for_each(|index| gradient[index] += gain.extra * swing(index));
        }
        let lens = Scratch::<T>::lens(&frozen.stored, count);
        let scratch = Scratch::cut(&mut Arena::new(self.scratch), lens);
        let (latent, work) = frozen.differentiate(gradient, wanted, scratch)?;
        let scale = frozen.units.scale;

        let (bias, slopes) = self.lines[target * line_len(count)..][..line_len(count)].split_at(1);
        let mut change = values[target] + bias[0] + scale * latent.mean;
        for (index, out) in gradient.iter_mut().enumerate() {
            change += slopes[index] * (*out - ranges[index].centre);
            *out = finite(slopes[index] + scale * work.by_mean[index])?;
        }
        let variance = scalars.amplitude * scale * scale * latent.variance;
        let mut unusual = (variance - scalars.usual_variance).at_least(T::ZERO);
        let next = features[self.spans.level(target)] + finite(change)?;
        if (next > scalars.highest && change > T::ZERO)
            || (next < scalars.lowest && change < T::ZERO)
        {
            unusual += core::mem::replace(&mut change, T::ZERO).squared();
            gradient.fill(T::ZERO);
        }
        if let Some(gain) = gain {
            gain.push = (0..count).fold(T::ZERO, |sum, index| sum + gradient[index] * swing(index));
        }
        track.kernel_variance = variance;
        track.disturbance = (scalars.noise.process + unusual).at_most(T::of(MOST_VARIANCE));
        let cross = Scratch::cut(&mut Arena::new(self.scratch), lens).basis;
        self.kernels.note(target, features, cross);
        Ok(change)
    }

    /// The Jacobian's product, with `add` free to add to each target's change before it is made.
    #[inline(always)]
    pub fn carry_with(
        &self,
        [rows, changes]: [&mut [T]; 2],
        width: usize,
        cpu: Cpu,
        add: impl FnOnce(&mut [T]),
    ) {
        let (offsets, states) = rows.split_at_mut(self.spans.targets.len() * width);
        changes.copy_from_slice(offsets);
        let gradients = self.gradients.chunks_exact(self.spans.features);
        for (change, gradient) in changes.chunks_exact_mut(width).zip(gradients) {
            for (&slope, row) in gradient.iter().zip(states.chunks_exact(width)) {
                cpu.add_scaled(change, slope, row);
            }
        }
        add(changes);
        self.spans.shift(states, changes, width);
    }
}

impl<T: Float, K: Kernels<T>> Transition<T> for Difference<'_, T, K> {
    #[inline(always)]
    fn spans(&self) -> &Spans<'_> {
        &self.spans
    }

    #[inline(always)]
    fn places(&self, target: usize) -> Places {
        let level = self.spans.targets.len() + self.spans.level(target);
        let order = span_len(self.spans.targets[target]);
        Places {
            all: level..level + order,
            driven: level..level + order.min(2),
        }
    }

    // The tracker's own frame should not lie under the kernel's.
    #[inline(never)]
    fn step(&mut self, state: &mut State<T>, moment: &mut Moment<T>) -> Result<()> {
        let targets = self.spans.targets.len();
        let changes = &mut [T::ZERO; MAX_LAGGED_TARGETS][..targets];
        for (target, change) in changes.iter_mut().enumerate() {
            *change = self.change(target, state.values, moment)?;
        }
        self.spans.shift(&mut state.values[targets..], changes, 1);
        Ok(())
    }

    #[cfg_attr(target_os = "none", inline(never))]
    #[cfg_attr(not(target_os = "none"), inline(always))]
    fn carry(&self, rows: &mut [T], spare: &mut [T], width: usize, cpu: Cpu) {
        self.carry_with([rows, spare], width, cpu, |_| ());
    }

    fn disturb(&self, state: &mut State<T>, moment: &Moment<T>, target: usize) {
        let track = &moment.tracks[target];
        state.disturb(
            self.places(target).driven,
            track.disturbance + track.following,
        );
    }

    fn visit_input_slopes(
        &self,
        _: &State<T>,
        target: usize,
        mut visit: impl FnMut(usize, usize, T),
    ) {
        let gradient = &self.gradients[target * self.spans.features..][..self.spans.features];
        let mut slopes = gradient[self.spans.states..].iter();
        for (input, &[first, last]) in self.spans.inputs.iter().enumerate() {
            for (lag, &slope) in (first as usize..last as usize + 1).zip(&mut slopes) {
                visit(input, lag, slope);
            }
        }
    }

    fn stiffness(&self, target: usize) -> T {
        -self.gradients[target * self.spans.features + self.spans.level(target)]
    }

    fn offset_variance(&self, _: usize, error_variance: T) -> T {
        error_variance
    }

    /// An offset `d` moves the steady state by `d / stiffness`, where it meets the sensor's noise.
    fn hidden_offset_variance(&self, target: usize, scalars: &Scalars<T>) -> T {
        scalars.noise.process + self.stiffness(target).squared() * scalars.noise.sensor
    }

    /// The held-out runs that chose a kernel have shown its errors.
    fn lasting_variance(&self, _: usize) -> T {
        T::ZERO
    }
}
