//! Holding an input that cannot be true, and noting one that may not be.

use super::{Guard, flag, suspect_steps};
use crate::data::is_category;
use crate::error::{Result, expect_length};
use crate::model::equation::FeatureRange;
use crate::predict::filter::tracker::Tracker;
use crate::predict::filter::transition::Transition;
use crate::predict::frozen::check_row;
use crate::predict::watch::Range;
use crate::real::{Real, abs};

/// An input that lands so far outside its range, in a jump of this size, is suspect until it is back.
/// Both are in widths of the range.
const SUSPECT_EXCESS: f64 = 0.25;
const SUSPECT_JUMP: f64 = 0.5;

fn input_ranges<'t, T: Real>(
    tracker: &'t Tracker<T, impl Transition<T>>,
) -> impl Iterator<Item = &'t FeatureRange<T>> {
    let spans = tracker.transition.spans();
    let blocks = spans.blocks().skip(spans.targets.len());
    blocks.map(|block| &tracker.ranges[block.start])
}

impl<T: Real> Guard<'_, T> {
    /// An input that has had no good value yet is held at its mean.
    pub fn forget_inputs(
        &mut self,
        tracker: &Tracker<T, impl Transition<T>>,
        columns: &[[u32; 2]],
    ) {
        let described = input_ranges(tracker).zip(columns);
        for (held, (range, &[_, categories])) in self.inputs.iter_mut().zip(described) {
            *held = match categories {
                0 => range.centre,
                _ => T::of_count((range.centre + T::of(0.5)).to_count().min(categories - 1)),
            };
        }
    }

    pub fn check_inputs(&self, columns: &[[u32; 2]], row: &[T]) -> Result<()> {
        match self.shared.accepts_bad_inputs > T::ZERO {
            true => expect_length(row.len(), columns.len()),
            false => check_row(columns, row),
        }
    }

    /// Takes the good inputs of a row, and returns them beside the held ones.
    #[inline(never)]
    pub fn accept(
        &mut self,
        tracker: &Tracker<T, impl Transition<T>>,
        columns: &[[u32; 2]],
        row: &[T],
    ) -> &[T] {
        let (mut is_held, mut is_outside, mut jumps) = (false, false, false);
        let described = input_ranges(tracker).zip(columns);
        for ((kept, &value), (own, &[_, categories])) in
            self.inputs.iter_mut().zip(row).zip(described)
        {
            let range = Range {
                low: own.low,
                high: own.high,
            };
            let is_good = value.finite()
                && match categories {
                    // Nothing reads an input that was constant in training.
                    0 => !range.is_wild(value) || range.width() == T::ZERO,
                    _ => is_category(value, categories),
                };
            if !is_good {
                is_held = true;
                continue;
            }
            let width = range.width();
            if width > T::ZERO && range.excess(value) > T::of(SUSPECT_EXCESS) * width {
                is_outside = true;
                jumps |= abs(value - *kept) > T::of(SUSPECT_JUMP) * width;
            }
            *kept = value;
        }
        let was_suspect = self.shared.suspect_steps > T::ZERO;
        self.shared.held = flag(is_held);
        self.shared.suspect_steps = match is_held || jumps || (is_outside && was_suspect) {
            true => T::of_count(suspect_steps(tracker.transition.spans())),
            false => (self.shared.suspect_steps - T::ONE).at_least(T::ZERO),
        };
        self.inputs
    }
}
