//! What the sections of a lagged model hold. `docs/reference/model-file.md` describes the same in prose.

use super::equation::{self, Equation};
use super::export::from_double_bits;
use super::layout::tag;
use super::{Model, Stored};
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

    /// The place of an input's lag among those of all inputs. A lag that is not read gets the nearest.
    #[inline(always)]
    pub fn input_place(&self, input: usize, lag: usize) -> usize {
        let before: usize = self.inputs[..input].iter().copied().map(span_len).sum();
        let [first, last] = self.inputs[input];
        before + lag.min(last as usize).saturating_sub(first as usize)
    }

    /// Moves rows of `width` numbers, one for each element of the state, a step on. `changes` has a
    /// row for each target.
    #[inline(always)]
    pub fn shift<T: Float>(&self, mut rows: &mut [T], changes: &[T], width: usize) {
        for (&span, change) in self.targets.iter().zip(changes.chunks_exact(width)) {
            let (block, others) = rows.split_at_mut(span_len(span) * width);
            let (level, past) = block.split_at_mut(width);
            if cfg!(target_os = "none") {
                // On a device, the calls that copy memory take longer than these few numbers.
                for (column, mut newer) in change.iter().copied().enumerate() {
                    let mut place = column;
                    while let Some(own) = past.get_mut(place) {
                        core::mem::swap(own, &mut newer);
                        place += width;
                    }
                }
            } else if let Some(kept) = past.len().checked_sub(width) {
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

/// The sizes of an output's [plain plant](crate::plant), whose numbers follow those of its equation.
#[derive(Clone, Copy, PartialEq, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub(crate) struct PlantSizes {
    pub numbers: u32,
    pub states: u32,
    pub parameters: u32,
}

impl<'a> Stored<'a> {
    /// `None` unless the output is a plain plant.
    #[inline(always)]
    pub fn plant_sizes(&self) -> Option<&'a PlantSizes> {
        self.sections.payload(tag::PLANT).first()
    }

    /// The error of the held-out free runs, in the target's unit. It takes no arithmetic in `f64`.
    pub fn free_run_error<T: Float>(&self) -> Option<T> {
        let &bits = self.sections.payload::<u64>(tag::FREE_RUN).first()?;
        Some(from_double_bits::<T>(bits)).filter(|error| error.finite())
    }

    /// An output's equation, and the numbers of any plain plant.
    #[inline(always)]
    pub fn equation<T: Float>(&self, features: usize) -> Result<(Equation<'a, T>, &'a [T])> {
        let numbers = self.sections.payload(tag::equation::<T>());
        let equation = Equation::read(numbers, features).ok_or(Error::MissingPrecision)?;
        let plant = numbers.get(equation::len(features)..).unwrap_or_default();
        Ok((equation, plant))
    }
}

/// What an output says of its held-out runs. Errors are in the target's unit.
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub(crate) struct StoredFreeRun {
    pub error: f64,
    pub one_step_error: f64,
    pub constant_error: f64,
    /// The two flags are 0 or 1.
    pub has_linear_part: f64,
    pub is_refined: f64,
    /// The range of the trusted readings.
    pub low: f64,
    pub high: f64,
}

/// A row of the held-out excerpt holds its index in the log and the inputs, then so many numbers for
/// each target: the reading, the free run's prediction, and the ends of its 95% interval.
pub(crate) const HELD_OUT_PER_TARGET: usize = 4;
