//! What the sections of a lagged model hold. `docs/model-file.md` describes the same in prose.

use super::Model;
use super::layout::{MAX_MARKERS, tag};
use crate::error::{Error, Result};
use crate::limits::{MAX_LAG, MAX_LAGGED_TARGETS, MAX_LAGGED_VALUES};
use crate::real::Float;
use core::ops::Range;

/// The least and the greatest lag of a column. A target's least is 1.
pub(crate) type Span = [u32; 2];

#[inline(always)]
pub(crate) fn span_len([first, last]: Span) -> usize {
    (last - first) as usize + 1
}

/// Which past values the kernel reads, and so the order of its features. Each target gives its
/// latest value and then its latest changes, which together are the state; each input gives its lags.
#[derive(Clone, Copy)]
pub(crate) struct Spans<'a> {
    pub targets: &'a [Span],
    pub inputs: &'a [Span],
    pub states: usize,
    pub features: usize,
    /// The longest lag.
    pub warm_up: u32,
}

impl<'a> Spans<'a> {
    /// `all` holds the spans of so many targets, then those of the inputs.
    pub fn new(all: &'a [Span], targets: usize) -> Self {
        let total = |spans: &[Span]| spans.iter().copied().map(span_len).sum();
        let (targets, inputs) = all.split_at(targets);
        Self {
            targets,
            inputs,
            states: total(targets),
            features: total(all),
            warm_up: all.iter().fold(0, |longest, span| span[1].max(longest)),
        }
    }

    /// The features of each target, then those of each input.
    #[inline(always)]
    pub fn blocks(&self) -> impl Iterator<Item = Range<usize>> + Clone + use<'a> {
        let all = self.targets.iter().chain(self.inputs);
        all.scan(0, |end, &span| {
            let start = core::mem::replace(end, *end + span_len(span));
            Some(start..*end)
        })
    }

    /// The feature that is a target's latest value.
    #[inline(always)]
    pub fn level(&self, target: usize) -> usize {
        self.targets[..target].iter().copied().map(span_len).sum()
    }

    /// Moves rows of `width` numbers, one for each element of the state, a step on. `changes` has a
    /// row for each target.
    #[inline(always)]
    pub fn shift<T: Float>(&self, mut rows: &mut [T], changes: &[T], width: usize) {
        for (&span, change) in self.targets.iter().zip(changes.chunks_exact(width)) {
            let (block, others) = rows.split_at_mut(span_len(span) * width);
            let (level, past) = block.split_at_mut(width);
            if let Some(kept) = past.len().checked_sub(width) {
                past.copy_within(..kept, width);
                past[..width].copy_from_slice(change);
            }
            level
                .iter_mut()
                .zip(change)
                .for_each(|(level, &change)| *level += change);
            rows = others;
        }
    }
}

impl<'a> Model<'a> {
    /// The lags, checked. That is left until they are used, so that other firmware does not link it.
    pub(crate) fn spans(&self) -> Result<Spans<'a>> {
        if !self.is_lagged {
            return Err(Error::Unsupported("the model has no lags"));
        }
        let (all, targets) = (self.sections().payload::<Span>(tag::LAGS), self.outputs);
        let is_sound = |(index, &[first, last]): (usize, &Span)| {
            first <= last && last as usize <= MAX_LAG && (index >= targets || first == 1)
        };
        let is_whole = targets <= MAX_LAGGED_TARGETS
            && all.len() == targets + self.columns.len()
            && all.iter().enumerate().all(is_sound);
        let spans = is_whole.then(|| Spans::new(all, targets));
        let fits = |spans: &Spans| {
            spans.features == self.inputs.len() && spans.features <= MAX_LAGGED_VALUES
        };
        spans.filter(fits).ok_or(Error::Malformed)
    }
}

/// Places in an output's difference equation. With `x` the features and `f` the kernel's mean, the
/// standardised target changes in a step by `bias + Σ slopeⱼ (xⱼ − centreⱼ) + f(x)`.
pub(crate) mod equation {
    use core::ops::Range;

    /// The target, or its logarithm, is `CENTRE + SCALE · standardised`.
    pub const CENTRE: usize = 0;
    pub const SCALE: usize = 1;
    /// The variance that a step adds to the target, and that of a valid reading's noise.
    pub const PROCESS: usize = 2;
    pub const SENSOR: usize = 3;
    /// The mean square of a step's change, which is all that is known of it during the warm-up.
    pub const CHANGE: usize = 4;
    /// The factor on the kernel's variance.
    pub const AMPLITUDE: usize = 5;
    /// `PROCESS` stands for that variance up to this. Any more is added to it.
    pub const USUAL_VARIANCE: usize = 6;
    /// What the fitted weights' own error adds to the variance of every estimate.
    pub const FITTING_VARIANCE: usize = 7;
    /// A step that would take the target further out than these is not made.
    pub const LOWEST: usize = 8;
    pub const HIGHEST: usize = 9;
    /// How many values mark a missing reading; places for all follow.
    pub const MARKER_COUNT: usize = 10;
    pub const MARKERS: usize = 11;

    /// A reading's error over its predicted deviation is a mixture of Gaussians: so many for a valid
    /// reading, then the others for glitches.
    pub const VALID_NODES: usize = 4;
    pub const NODES: usize = 9;
    pub const WEIGHTS: usize = MARKERS + super::MAX_MARKERS;
    pub const INVERSE_DEVIATIONS: usize = WEIGHTS + NODES;

    /// The factor on the predicted variance 1, 4, 16 and so on steps after the last trusted reading.
    pub const WIDENINGS: usize = INVERSE_DEVIATIONS + NODES;
    pub const KNOTS: usize = 6;

    pub const SCALARS: usize = WIDENINGS + KNOTS;

    /// For each feature: its centre, and the least and the greatest value that is no extrapolation.
    pub const fn ranges(features: usize) -> Range<usize> {
        SCALARS..SCALARS + 3 * features
    }

    /// The bias, then a slope for each feature.
    pub const fn linear(features: usize) -> Range<usize> {
        ranges(features).end..len(features)
    }

    pub const fn len(features: usize) -> usize {
        SCALARS + 4 * features + 1
    }
}

/// Places in what an output says of its held-out runs. Errors are in the target's unit.
pub(crate) mod free_run {
    pub const ERROR: usize = 0;
    pub const ONE_STEP_ERROR: usize = 1;
    pub const CONSTANT_ERROR: usize = 2;
    /// These two are 0 or 1.
    pub const HAS_LINEAR_PART: usize = 3;
    pub const IS_REFINED: usize = 4;
    /// The range of the trusted readings.
    pub const LOW: usize = 5;
    pub const HIGH: usize = 6;
    pub const COUNT: usize = 7;
}

/// A row of the held-out excerpt holds its index in the log and the inputs, then so many numbers for
/// each target: the reading, the free run's prediction, and the ends of its 95% interval.
pub(crate) const HELD_OUT_PER_TARGET: usize = 4;
