//! What is known about a target before anything is fitted. It does not change afterwards.

use super::markers::Markers;
use super::plan::Plan;
use super::policy::{
    ABSURD_GAP, BESIDES_UNCERTAINTY_PRIOR, CLASS_PRIOR_ROWS, FEW_ROWS_NOISE_PRIOR, FEWEST_LEVELS,
    FEWEST_ROWS_PER_LEVEL, FINEST, MOST_ROUNDING_VARIANCE, SUSPECT_GAP,
};
use super::wild;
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
        let kernel_reads = |column| plan.kernel_reads(column);
        self.features
            .describe(plan.data, output, indices, kernel_reads, scratch);
        let features = self.features.over(plan.data);
        self.task = features.description().task();
        let list = features.list();
        self.layout
            .build(&plan.expression, list.len(), |atom, feature| {
                plan.reads(atom, list[feature].column as usize)
            });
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
        let steps = values.windows(2).map(|pair| pair[1] - pair[0]);
        let is_rounded =
            (FEWEST_LEVELS..=values.len() / FEWEST_ROWS_PER_LEVEL).contains(&runs().count());
        let least_step = steps.filter(|&step| step > 0.0).fold(f64::MAX, f64::min);
        self.resolution = if is_rounded && !states_uncertainty {
            least_step
        } else {
            0.0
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
