//! What is known about a target before anything is fitted. It does not change afterwards.

use super::markers::Markers;
use super::plan::Plan;
use super::policy::{ABSURD_GAP, FINEST};
use crate::arena::Arena;
use crate::inference::{Row, Standing, Task};
use crate::kernel::Layout;
use crate::likelihood::{Family, NoiseLaw, Observation};
use crate::random::Random;
use crate::real::{Float, ln};
use crate::statistics::{quantile, sorted};
use crate::warp::Features;

pub(super) struct Prepared<'a> {
    features: Features<'a>,
    layout: Layout<'a>,
    pub rows: usize,
    pub classifies: bool,
    /// Whether rows may be glitches.
    pub is_robust: bool,
    pub markers: Markers,
    /// The share of rows that hold the commonest value.
    pub repeated_share: f64,
    /// The step that the target is rounded to, or 0.
    pub resolution: f64,
    /// A classifier's log odds of the second class.
    log_odds: f64,
}

impl<'a> Prepared<'a> {
    pub fn new(arena: &mut Arena<'a, f64>, plan: &Plan<'a>) -> Self {
        Self {
            features: Features::new(arena, plan.data, plan.features),
            layout: Layout::new(arena, plan.coordinates),
            rows: 0,
            classifies: false,
            is_robust: false,
            markers: Markers::default(),
            repeated_share: 0.0,
            resolution: 0.0,
            log_odds: 0.0,
        }
    }

    /// Describes a target, and writes its rows to `rows` in random order.
    pub fn describe(
        &mut self,
        plan: &Plan,
        output: usize,
        rows: &mut [Row],
        random: &mut Random,
        scratch: &mut [f64],
    ) {
        self.rows = plan.data.rows_with(output).count();
        let rows = &mut rows[..self.rows];
        for (row, index) in rows.iter_mut().zip(plan.data.rows_with(output)) {
            *row = Row::default();
            row.index = index as u32;
        }
        random.shuffle(rows);
        let indices = rows.iter().map(|row| row.index);
        let kernel_reads = |column| plan.kernel_reads(column);
        self.features
            .describe(output, indices, kernel_reads, scratch);
        let list = self.features.list();
        self.layout
            .build(&plan.expression, list.len(), |atom, feature| {
                plan.reads(atom, list[feature].column as usize)
            });
        self.classifies = plan.data.targets[output].classes.is_some();
        self.is_robust = plan.options.model.has_elliptical_noise() && !self.classifies;

        let value = |row: &Row| self.features.target(row.index);
        let values = sorted(rows.iter().map(value), scratch);
        let runs = || values.chunk_by(|a, b| a == b);
        let count = values.len() as f64;
        let seconds = values.iter().filter(|&&value| value > 0.0).count() as f64;
        self.log_odds = ln((seconds + 0.5) / (count - seconds + 0.5));
        self.repeated_share = runs().map(<[f64]>::len).max().unwrap_or(0) as f64 / count;
        let steps = values.windows(2).map(|pair| pair[1] - pair[0]);
        let is_rounded = (3..=values.len() / 2).contains(&runs().count());
        let least_step = steps.filter(|&step| step > 0.0).fold(f64::MAX, f64::min);
        self.resolution = if is_rounded { least_step } else { 0.0 };
        self.markers = Markers::default();
        if !self.is_robust {
            return;
        }
        self.markers = Markers::find(values);
        let median = quantile(values, 0.5);
        let farthest = farthest_reading(values, median);
        for row in rows {
            if self.markers.contains(value(row)) {
                row.standing = Standing::MARKER;
            } else if (value(row) - median).abs() > farthest {
                row.standing = Standing::ABSURD;
            }
        }
    }

    pub fn task(&self) -> Task<'_> {
        Task {
            features: &self.features,
            structure: self.layout.structure(),
        }
    }

    /// Gaussian noise, or two classes. `step` is the target's resolution in modelled units.
    pub fn plain_observation(&self, step: f64) -> Observation {
        if self.classifies {
            let offset = self.log_odds;
            return Observation::Bernoulli { offset };
        }
        // Rounding to a step adds a twelfth of its square to the variance.
        let rounding = (step.squared() / 12.0).min(0.25);
        Observation::Noise(NoiseLaw::plain(Family::Gaussian, FINEST.max(rounding)))
    }
}

/// The distance from the median before the first absurd gap, among the farther half of the values.
/// A burst of garbage vouches for itself, and would otherwise be fitted as a change of level.
fn farthest_reading(values: &mut [f64], median: f64) -> f64 {
    values
        .iter_mut()
        .for_each(|value| *value = (*value - median).abs());
    values.sort_unstable_by(f64::total_cmp);
    let distances = &values[values.partition_point(|&distance| distance == 0.0)..];
    let mut pairs = distances[distances.len() / 2..].windows(2);
    let gap = pairs.find(|pair| pair[1] > ABSURD_GAP * pair[0]);
    gap.map_or(f64::INFINITY, |pair| pair[0])
}
