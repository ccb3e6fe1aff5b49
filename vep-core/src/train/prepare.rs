//! What is known about a target before anything is fitted. It does not change afterwards.

use super::markers::Markers;
use super::plan::Plan;
use super::policy::{
    ABSURD_GAP, BESIDES_UNCERTAINTY_PRIOR, CLASS_PRIOR_ROWS, COMMON_LEVEL_ROWS, CONSECUTIVE_STEPS,
    FEW_ROWS_NOISE_PRIOR, FEWEST_LEVELS, FEWEST_ROWS_PER_LEVEL, FINEST, GRID_SHARE,
    MOST_ROUNDING_VARIANCE, SUSPECT_GAP,
};
use super::{series, wild};
use crate::arena::Arena;
use crate::inference::{Row, Setup, Standing};
use crate::kernel::Layout;
use crate::likelihood::{Likelihood, SizePrior};
use crate::limits::MIN_ROWS;
use crate::random::Random;
use crate::real::{Float, ln};
use crate::statistics::{quantile, sorted};
use crate::task::Task;
use crate::warp::{FeatureStore, Features};

pub(super) struct Prepared<'a> {
    pub features: FeatureStore<'a>,
    task: Task,
    layout: Layout<'a>,
    noise_prior: Option<&'static SizePrior>,
    pub rows: usize,
    /// The rows that are left out besides, for a wild input.
    pub wild_rows: usize,
    /// The rows that are left out as copies of another.
    pub copied_rows: usize,
    /// Whether rows may be glitches.
    pub is_robust: bool,
    pub markers: Markers,
    /// The share of rows that hold the commonest value.
    pub repeated_share: f64,
    /// The least step between the target's values if they are few, or 0.
    pub resolution: f64,
    /// Whether its posterior on every row is a [chain](crate::inference::Chain).
    pub is_chain: bool,
    pub is_long_series: bool,
    /// A classifier's log odds of the second class.
    log_odds: f64,
}

impl<'a> Prepared<'a> {
    pub fn new(arena: &mut Arena<'a, f64>, plan: &Plan) -> Self {
        Self {
            features: FeatureStore::new(arena, plan.data.columns.len(), plan.features),
            task: Task::Regression,
            layout: Layout::new(arena, plan.coordinates),
            rows: 0,
            wild_rows: 0,
            copied_rows: 0,
            noise_prior: None,
            is_robust: false,
            markers: Markers::default(),
            repeated_share: 0.0,
            resolution: 0.0,
            is_chain: false,
            is_long_series: false,
            log_odds: 0.0,
        }
    }

    /// Describes a target, or one `class` of it against the rest. Writes the `taken` rows of the data to
    /// `rows`, in random order.
    pub fn describe(
        &mut self,
        plan: &Plan,
        (output, class): (usize, Option<usize>),
        taken: &mut dyn Iterator<Item = usize>,
        rows: &mut [Row],
        random: &mut Random,
        scratch: &mut [f64],
    ) {
        let mut count = 0;
        for (row, index) in rows.iter_mut().zip(taken) {
            *row = Row::default();
            row.index = index as u32;
            count += 1;
        }
        let rows = &mut rows[..count];
        self.features.turn_to(class);
        self.is_robust = plan.is_robust(output);
        self.rows = match self.is_robust && !plan.is_residual {
            true => wild::keep_tame(
                (&plan.data, output),
                |column| plan.kernel_reads(column),
                (rows, |row| row.index as usize),
                scratch,
            ),
            false => rows.len(),
        };
        self.wild_rows = rows.len() - self.rows;
        let tame = self.rows;
        if plan.has_few_rows {
            self.rows = drop_copies(plan, output, &mut rows[..tame]);
        }
        self.copied_rows = tame - self.rows;
        let rows = &mut rows[..self.rows];
        random.shuffle(rows);
        let indices = rows.iter().map(|row| row.index);
        let reading = |column| plan.reading(column);
        self.features
            .describe(plan.data, output, indices, reading, scratch);
        let features = self.features.over(plan.data);
        self.task = features.description().task();
        let list = features.list();
        let column = |feature: usize| list[feature].column as usize;
        self.layout.build(
            &plan.expression,
            list.len(),
            |atom, feature| plan.reads(atom, column(feature)),
            |feature| plan.is_label(column(feature)),
        );
        let structure = self.layout.structure();
        self.is_chain = plan.may_be_chain()
            && self.task == Task::Regression
            && (structure.factors.len(), structure.coordinates.len()) == (1, 1);
        self.layout.prior = plan.kernel_prior();
        let states_uncertainty = !plan.data.uncertainties.is_empty();
        self.noise_prior = match states_uncertainty {
            true => Some(&BESIDES_UNCERTAINTY_PRIOR),
            false => plan.has_few_rows.then_some(&FEW_ROWS_NOISE_PRIOR),
        };

        let value = |row: &Row| features.target(row.index);
        // Rows at a limit repeat for a known reason, so they show no marker and no rounding.
        let is_censored = |row: &Row| features.observation(row.index).is_censored();
        let uncensored = rows.iter().filter(|row| !is_censored(row));
        let values = sorted(uncensored.map(value), scratch);
        let runs = || values.chunk_by(|a, b| a == b);
        let count = values.len() as f64;
        let seconds = values.iter().filter(|&&value| value > 0.0).count() as f64;
        self.log_odds = ln((seconds + CLASS_PRIOR_ROWS) / (count - seconds + CLASS_PRIOR_ROWS));
        self.repeated_share =
            runs().map(<[f64]>::len).max().unwrap_or(0) as f64 / rows.len() as f64;
        self.resolution = if states_uncertainty {
            0.0
        } else {
            resolution(values)
        };
        self.markers = Markers::default();
        if !self.is_robust {
            return;
        }
        self.markers = Markers::find(values);
        let values = sorted(rows.iter().map(value), scratch);
        let (median, extent) = (
            quantile(values, 0.5),
            quantile(values, 1.0) - quantile(values, 0.0),
        );
        let distances = wild::distances(values, median);
        // A burst of garbage vouches for itself, and would otherwise be fitted as a change of level.
        let farthest = wild::before_gap(distances, ABSURD_GAP).unwrap_or(f64::INFINITY);
        // A fit to few rows would pass through a far one, and then nothing shows it to be wrong.
        let suspect = wild::before_gap(distances, SUSPECT_GAP).filter(|_| plan.has_few_rows);
        // No instrument overshoots its limit by the whole range of its readings.
        let is_impossible = |row: &Row| {
            let (given, [low, high]) = (features.given(row.index), features.description().limits);
            !features.description().logarithmic && !(low - extent..=high + extent).contains(&given)
        };
        for row in rows {
            if self.markers.contains(value(row)) {
                row.standing = Standing::MARKER;
            } else if (value(row) - median).abs() > farthest || is_impossible(row) {
                row.standing = Standing::ABSURD;
            } else if suspect.is_some_and(|limit| (value(row) - median).abs() > limit) {
                row.standing = Standing::GLITCH;
            }
        }
    }

    /// After [`describe`](Self::describe): finds whether the rows are a long series, and if so chooses
    /// those that the search sees.
    pub fn survey_series(
        &mut self,
        plan: &Plan,
        rows: &mut [Row],
        random: &mut Random,
        scratch: &mut [f64],
    ) {
        let (features, rows) = (self.features.over(plan.data), &mut rows[..self.rows]);
        self.is_long_series =
            self.is_chain && series::survey(&features, rows, self.resolution, random, scratch);
    }

    pub fn setup<'t>(&'t self, features: &'t Features) -> Setup<'t> {
        Setup {
            features,
            structure: self.layout.structure(),
            noise_prior: self.noise_prior,
        }
    }

    /// Gaussian noise, or two classes. `step` is the target's resolution in modelled units.
    pub fn plain_likelihood(&self, step: f64) -> Likelihood {
        match self.task {
            Task::Classification => Likelihood::Bernoulli {
                offset: self.log_odds,
            },
            Task::Regression => {
                // Rounding to a step adds a twelfth of its square to the variance.
                let rounding = (step.squared() / 12.0).min(MOST_ROUNDING_VARIANCE);
                Likelihood::gaussian(FINEST.max(rounding))
            }
        }
    }
}

/// The least step between the `values`, which are in order, if they are few; else 0. Glitches need not lie
/// on the grid, so the step is that of the values that repeat, if those lie evenly and hold most rows.
fn resolution(values: &[f64]) -> f64 {
    let runs = || values.chunk_by(|a, b| a == b);
    if !(FEWEST_LEVELS..=values.len() / FEWEST_ROWS_PER_LEVEL).contains(&runs().count()) {
        return 0.0;
    }
    let levels = |least: usize| runs().filter(move |run| run.len() >= least);
    let steps =
        |least| (levels(least).zip(levels(least).skip(1))).map(|(low, high)| high[0] - low[0]);
    let [of_all, of_common] =
        [1, COMMON_LEVEL_ROWS].map(|least| steps(least).fold(f64::MAX, f64::min));
    let even = steps(COMMON_LEVEL_ROWS)
        .filter(|&step| step < CONSECUTIVE_STEPS * of_common)
        .count();
    let held: usize = levels(COMMON_LEVEL_ROWS).map(<[f64]>::len).sum();
    let is_grid = even >= FEWEST_LEVELS.max(steps(COMMON_LEVEL_ROWS).count() / 2)
        && held as f64 >= GRID_SHARE * values.len() as f64;
    if is_grid { of_common } else { of_all }
}

/// If rows with the same inputs always have the same target, they are one reading written several
/// times, and would pass for proof that there is no noise. Moves the first of each to the front.
/// Returns how many rows count.
fn drop_copies(plan: &Plan, output: usize, rows: &mut [Row]) -> usize {
    let inputs = |row: &Row| plan.data.row(row.index as usize);
    let target = |row: &Row| plan.data.value(row.index as usize, output);
    let twin = |row: &Row, earlier: &[Row]| {
        earlier
            .iter()
            .find(|other| inputs(other) == inputs(row))
            .map(target)
    };
    let twins =
        (0..rows.len()).map(|place| (twin(&rows[place], &rows[..place]), target(&rows[place])));
    let are_copies = twins
        .clone()
        .all(|(twin, own)| twin.is_none_or(|twin| twin == own));
    if !are_copies || twins.filter(|(twin, _)| twin.is_none()).count() < MIN_ROWS {
        return rows.len();
    }
    let mut kept = 0;
    for place in 0..rows.len() {
        if twin(&rows[place], &rows[..kept]).is_none() {
            rows[kept] = rows[place];
            kept += 1;
        }
    }
    kept
}

#[test]
fn glitches_off_the_grid_do_not_hide_its_step() {
    let mut values: std::vec::Vec<f64> = (0..100).map(|row| 0.5 * f64::from(row / 10)).collect();
    values.extend([4.501, 7.3, 7.31]);
    assert_eq!(resolution(&values), 0.5);
    // Two plateaus are no grid for the values between them.
    let plateaus = [&[0.0; 50][..], &[0.25, 0.5], &[1.0; 50]].concat();
    assert_eq!(resolution(&plateaus), 0.25);
}
