//! How many rows and points each stage of a plan takes.

use super::classes::Split;
use super::plan::Plan;
use super::policy::monotone::{ADDED_PER_FEATURE, MOST_ADDED};
use super::policy::{
    BATCH_MULTIPLE, BATCH_ROWS_PER_POINT, CANDIDATES_PER_POINT, FEWEST_POINTS, FULL_ROWS,
    HIGHEST_POINT_CAP, LEAN_POINTS, LOWEST_POINT_CAP, MOST_KERNEL_POINTS, NEAR_CAP_FACTOR,
    PRECONDITIONER_RANK, ROWS_PER_POINT, SEARCH_ROWS, WHOLE_BATCH_ROWS,
};
use crate::data::Target;
use crate::inference::Hyperparameters;
use crate::kernel::MAX_FACTORS;
use crate::limits::MAX_INDUCING;
use crate::options::Warp;

impl Plan<'_> {
    /// Whether the main run has an inducing point on every row, whatever the data.
    pub fn must_be_full(&self, rows: usize) -> bool {
        let covers_all = |count| count >= rows + self.wild_rows;
        self.options.model.is_exact()
            || self.has_labels
            || self.options.inducing.is_some_and(covers_all)
    }

    /// Whether a posterior with many points may be [stored in a slim form](super::slim). A class's part
    /// stores no variance, and so is slim as it is.
    pub fn may_be_slimmed(&self) -> bool {
        self.options.inducing.is_none()
            && !(self.is_residual || self.data.is_monotone())
            && !self.data.targets.iter().any(Target::has_parts)
    }

    /// Whether a posterior with so many points is stored in a slim form.
    pub fn slims(&self, points: usize) -> bool {
        let most = match self.options.model.is_exact() {
            true => MAX_INDUCING,
            false => MOST_KERNEL_POINTS,
        };
        self.may_be_slimmed() && points > most
    }

    /// Whether the kernel and its points are left to the fit.
    pub fn takes_defaults(&self) -> bool {
        let options = &self.options;
        options.kernel.is_none()
            && options.inducing.is_none()
            && options.batch.is_none()
            && options.warp != Warp::Network
            && !(self.is_residual || self.data.is_monotone())
    }

    /// Whether some target may be fitted as a [chain](crate::inference::Chain).
    pub fn may_be_chain(&self) -> bool {
        self.features == 1
            && self.takes_defaults()
            && self.may_be_slimmed()
            && !(self.has_labels || self.options.model.is_exact())
    }

    /// Whether conjugate gradients find the mean of so many rows.
    pub fn iterates(&self, rows: usize) -> bool {
        self.options.model.is_exact() && rows > MAX_INDUCING
    }

    /// Whether the main run may have a point on every row, if the data needs many.
    pub fn may_be_full(&self, rows: usize) -> bool {
        let is_free = self.options.inducing.is_none() && self.options.batch.is_none();
        let most = if self.data.is_monotone() {
            LOWEST_POINT_CAP
        } else {
            FULL_ROWS
        };
        self.must_be_full(rows) || (is_free && rows + self.wild_rows <= most)
    }

    /// The most inducing points of a sparse main run.
    pub fn most_points(&self, rows: usize) -> usize {
        let unasked = (rows / ROWS_PER_POINT).next_multiple_of(FEWEST_POINTS);
        let unasked = unasked.clamp(LOWEST_POINT_CAP, HIGHEST_POINT_CAP);
        self.options.inducing.unwrap_or(unasked).min(rows)
    }

    /// The most inducing points that are taken for a small gain.
    pub fn lean_points(&self, rows: usize) -> usize {
        match self.tries_network(rows) {
            true => LEAN_POINTS,
            false => self.most_points(rows),
        }
    }

    /// About `wanted` inducing points, or `None` where one on every row costs no more.
    pub fn next_size(&self, rows: usize, wanted: usize) -> Option<usize> {
        let is_near = |cap: usize| NEAR_CAP_FACTOR * wanted as f64 >= cap as f64;
        let is_most = is_near(rows) && self.may_be_full(rows);
        let lean = self.lean_points(rows);
        let most = if wanted < 2 * lean {
            lean
        } else {
            self.most_points(rows)
        };
        (!is_most).then_some(if is_near(most) { most } else { wanted })
    }

    /// The rows in one step of the main run.
    pub fn batch(&self, rows: usize, inducing: usize) -> usize {
        let unasked = if rows + self.wild_rows <= WHOLE_BATCH_ROWS {
            rows
        } else {
            (BATCH_ROWS_PER_POINT * inducing).next_multiple_of(BATCH_MULTIPLE)
        };
        self.options.batch.unwrap_or(unasked).min(rows)
    }

    pub fn uses_minibatches(&self, rows: usize) -> bool {
        !self.must_be_full(rows) && self.batch(rows, self.most_points(rows)) < rows
    }

    pub fn search_rows(rows: usize) -> usize {
        rows.min(SEARCH_ROWS)
    }

    pub fn search_points(&self, rows: usize, wanted: usize) -> usize {
        wanted.min(self.most_points(rows))
    }

    /// The rows that so many inducing points are picked among.
    pub fn candidates(rows: usize, inducing: usize) -> usize {
        rows.min(SEARCH_ROWS.max(CANDIDATES_PER_POINT * inducing))
    }

    pub fn parameter_count(&self, inducing: usize) -> usize {
        let kernel = MAX_FACTORS + 2 * self.coordinates;
        Hyperparameters::capacity(kernel, inducing.saturating_mul(self.features))
    }

    /// The number of rows in each fit of a target. One with parts has a fit for each class.
    pub fn row_counts(&self, target: usize) -> impl Iterator<Item = usize> + use<> {
        let description = &self.data.targets[target];
        let (counts, fits) = match description.has_parts() {
            true => (
                Split::new(&self.data, target).part_rows(),
                description.class_names().len(),
            ),
            false => ([self.data.rows_with(target).count(); _], 1),
        };
        counts.into_iter().take(fits)
    }

    /// The largest of a size that depends on a fit's number of rows.
    pub fn largest(&self, size: impl Fn(usize) -> usize) -> usize {
        let counts = (0..self.data.targets.len()).flat_map(|target| self.row_counts(target));
        counts.map(size).fold(0, usize::max)
    }

    /// The most points that the mean of a target with so many rows rests on, unless it is a chain.
    pub fn mean_points(&self, rows: usize) -> usize {
        let fitted = if self.may_be_full(rows) {
            rows
        } else {
            self.most_points(rows)
        };
        fitted + self.added_points(rows)
    }

    /// The most inducing points that such a target has at any stage.
    pub fn held_points(&self, rows: usize) -> usize {
        match self.slims(self.mean_points(rows)) {
            true if self.iterates(rows) => PRECONDITIONER_RANK,
            true => self.most_points(rows),
            false => self.mean_points(rows),
        }
    }

    /// The most inducing points that are added to make the function monotone.
    pub fn added_points(&self, rows: usize) -> usize {
        let is_free = self.options.inducing.is_none() || self.must_be_full(rows);
        usize::from(is_free && self.data.is_monotone())
            * MOST_ADDED.min(ADDED_PER_FEATURE * self.features)
    }
}
