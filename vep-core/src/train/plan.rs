//! Checking a request, and deciding the sizes that it is fitted with.

use super::classes::Split;
use super::declarations;
use super::policy::monotone::{ADDED_PER_FEATURE, MOST_ADDED, MOST_POINTS};
use super::policy::{
    BATCH_MULTIPLE, BATCH_ROWS_PER_POINT, CANDIDATES_PER_POINT, FEWEST_POINTS, FULL_ROWS,
    HIGHEST_POINT_CAP, LEAN_POINTS, LOWEST_POINT_CAP, NEAR_CAP_FACTOR, NETWORK_ROWS,
    ROWS_PER_POINT, SEARCH_ROWS, WHOLE_BATCH_ROWS,
};
use crate::data::{ColumnKind, Data, Target};
use crate::error::{Error, Result};
use crate::inference::Hyperparameters;
use crate::kernel::MAX_FACTORS;
use crate::kernel::expression::{Atom, Expression};
use crate::likelihood::Process;
use crate::limits::{MAX_EXACT_ROWS, MAX_FEATURES, MAX_INDUCING};
use crate::network::mean::MAX_COORDINATES;
use crate::options::{Mixing, ModelKind, Options, OutputMap, Prior, Warp};
use crate::task::Task;
use crate::warp::feature_count;

/// The noise network reads a date as itself, and as the cosine and the sine of its season.
const DATE_COORDINATES: usize = 3;

/// A request that has been checked.
#[derive(Clone)]
pub(crate) struct Plan<'a> {
    pub data: Data<'a>,
    pub options: Options<'a>,
    /// The kernel of the target being fitted. Before the first, the largest of any.
    pub expression: Expression<'a>,
    pub kernel_text: &'a str,
    /// Whether the target being fitted has too few rows to decide its hyperparameters.
    pub has_few_rows: bool,
    /// The target's rows that are left out for a wild input. They count where memory was planned by
    /// rows.
    pub wild_rows: usize,
    /// Upper bounds: a column that turns out to be constant is dropped.
    pub features: usize,
    pub coordinates: usize,
    pub noise_coordinates: usize,
    /// Whether the targets are what a lagged model's linear part leaves. They are then never bent.
    pub is_residual: bool,
    /// If set, the kernel is not learned, and its length scales are so many times the natural one.
    pub breadth: Option<f64>,
}

impl<'a> Plan<'a> {
    pub fn new(data: Data<'a>, options: Options<'a>) -> Result<Self> {
        Self::checked(data, options, false)
    }

    /// For what a lagged model's linear part leaves.
    pub fn for_residuals(data: Data<'a>, options: Options<'a>) -> Result<Self> {
        Self::checked(data, options, true)
    }

    fn checked(data: Data<'a>, options: Options<'a>, is_residual: bool) -> Result<Self> {
        let mut plan = Self {
            data,
            options,
            expression: Expression::default(),
            kernel_text: "",
            has_few_rows: false,
            wild_rows: 0,
            features: 0,
            coordinates: 0,
            noise_coordinates: 0,
            is_residual,
            breadth: None,
        };
        let with_few_rows = (0..data.targets.len()).find(|&target| plan.are_rows_few(target));
        plan.turn_to(with_few_rows.unwrap_or(0))?;
        plan.check_options()?;
        declarations::check(&data, &options, &plan.expression)?;
        for (index, column) in data.columns.iter().enumerate() {
            let count = feature_count(column);
            let readers = plan
                .expression
                .0
                .iter()
                .filter(|(_, atom)| plan.reads(atom, index));
            let uses: usize = readers
                .map(|(_, atom)| if atom.periodic { 2 } else { 1 })
                .sum();
            plan.features += if uses > 0 { count } else { 0 };
            plan.coordinates += uses * count;
            if plan.noise_reads(index) {
                plan.noise_coordinates += if column.kind == ColumnKind::Date {
                    DATE_COORDINATES
                } else {
                    count
                };
            }
        }
        if plan.features.max(plan.noise_coordinates) > MAX_FEATURES {
            return Err(Error::OverLimit {
                what: "inputs, counting each category as one",
                limit: MAX_FEATURES,
            });
        }
        for target in 0..data.targets.len() {
            let rows = data.rows_with(target).count();
            if options.warp == Warp::Network {
                plan.check_network(rows)?;
            }
            if plan.must_be_full(rows) && rows > MAX_EXACT_ROWS {
                return Err(Error::TooManyRows { rows });
            }
            let (what, limit) = match data.is_monotone() {
                true => ("inducing points for rising or falling inputs", MOST_POINTS),
                false => ("inducing points", MAX_INDUCING),
            };
            if options
                .inducing
                .is_some_and(|count| count.min(rows) > limit)
            {
                return Err(Error::OverLimit { what, limit });
            }
        }
        Ok(plan)
    }

    fn check_options(&self) -> Result<()> {
        let Options {
            model,
            mixing,
            prior,
            inducing,
            kernel_inputs,
            noise_inputs,
            batch,
            output_map,
            ..
        } = self.options;
        let mut tasks = self.data.targets.iter().map(Target::task);
        let listed = || kernel_inputs.into_iter().chain(noise_inputs).flatten();
        let flows = model.has_elliptical_noise() && mixing == Mixing::Flow;
        let conflicts = [
            (
                inducing == Some(0),
                "a model needs at least one inducing point",
            ),
            (batch == Some(0), "a batch needs at least one row"),
            (
                listed().any(|&column| column >= self.data.columns.len()),
                "a listed input is not among the columns",
            ),
            (
                kernel_inputs.is_some_and(<[usize]>::is_empty),
                "the kernel needs at least one input",
            ),
            (
                model.is_exact() && inducing.is_some(),
                "an exact model has no inducing points; leave their number out, or choose svgp",
            ),
            (
                prior.is_some() && !matches!(model, ModelKind::EpEp | ModelKind::ExactEp),
                "only ep-ep and exact-ep take a prior; choose one of those models",
            ),
            (
                mixing != Mixing::Flow && !model.has_elliptical_noise(),
                "this model has Gaussian noise, so no mixing law; choose ep-gp, ep-ep or het-ep",
            ),
            (
                output_map != OutputMap::Exp && !flows,
                "only flow noise has an output map; choose ep-gp, ep-ep or het-ep with flow mixing",
            ),
            (
                noise_inputs.is_some() && !model.may_vary_noise(),
                "this model has constant noise, so no noise inputs; choose auto, het-ep or het-gp",
            ),
            (
                tasks.any(|task| task == Task::Classification)
                    && (model.is_exact() || matches!(model, ModelKind::HetEp | ModelKind::HetGp)),
                "this model is for regression; to classify, choose auto, svgp or ep-ep",
            ),
        ];
        conflicts
            .into_iter()
            .find(|&(applies, _)| applies)
            .map_or(Ok(()), |(_, why)| Err(Error::BadOptions(why)))
    }

    /// Whether a fit of this kind judges rows, and so may leave some out.
    pub fn is_robust(&self, target: usize) -> bool {
        self.options.model.has_elliptical_noise()
            && self.data.targets[target].task() == Task::Regression
    }

    pub(super) fn is_kernel_input(&self, column: usize) -> bool {
        self.options
            .kernel_inputs
            .is_none_or(|inputs| inputs.contains(&column))
    }

    /// Whether a factor of the kernel reads a column.
    pub fn reads(&self, atom: &Atom, column: usize) -> bool {
        let suits = !(atom.periodic && self.data.columns[column].kind == ColumnKind::Category);
        atom.names_column(self.data.columns, column)
            .unwrap_or(suits && self.is_kernel_input(column))
    }

    pub fn kernel_reads(&self, column: usize) -> bool {
        self.expression
            .0
            .iter()
            .any(|(_, atom)| self.reads(atom, column))
    }

    pub fn noise_reads(&self, column: usize) -> bool {
        self.options.model.may_vary_noise()
            && self
                .options
                .noise_inputs
                .map_or(self.is_kernel_input(column), |inputs| {
                    inputs.contains(&column)
                })
    }

    pub fn bends(&self) -> bool {
        match self.options.warp {
            Warp::Auto => self.options.kernel.is_none() && !self.options.model.is_exact(),
            warp => warp != Warp::None,
        }
    }

    /// Whether a network is trained for a target with so many rows.
    pub fn tries_network(&self, rows: usize) -> bool {
        let options = &self.options;
        let is_open = options.model == ModelKind::Auto
            && options.kernel.is_none()
            && options.inducing.is_none()
            && !self.data.is_monotone();
        match options.warp {
            Warp::Auto => is_open && rows > WHOLE_BATCH_ROWS && self.coordinates <= MAX_COORDINATES,
            warp => warp == Warp::Network,
        }
    }

    fn check_network(&self, rows: usize) -> Result<()> {
        if self.coordinates > MAX_COORDINATES {
            return Err(Error::OverLimit {
                what: "inputs of a network, counting each category as one",
                limit: MAX_COORDINATES,
            });
        }
        Err(Error::BadOptions(if rows < NETWORK_ROWS {
            "a network needs at least 50 rows; choose another warp"
        } else if self.must_be_full(rows) {
            "a network goes with few inducing points, not with an exact model or one on every row"
        } else {
            return Ok(());
        }))
    }

    pub fn process(&self) -> Option<Process> {
        let prior = match self.options.model {
            ModelKind::EpEp => Prior::Gaussian,
            ModelKind::ExactEp => Prior::StudentT,
            _ => return None,
        };
        Some(Process {
            prior: self.options.prior.unwrap_or(prior),
            spline: self.options.spline,
        })
    }

    /// Whether the main run has an inducing point on every row, whatever the data.
    pub fn must_be_full(&self, rows: usize) -> bool {
        let covers_all = |count| count >= rows + self.wild_rows;
        self.options.model.is_exact() || self.options.inducing.is_some_and(covers_all)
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

    /// The most inducing points that a target with so many rows is stored with.
    pub fn stored_points(&self, rows: usize) -> usize {
        let fitted = if self.may_be_full(rows) {
            rows
        } else {
            self.most_points(rows)
        };
        fitted + self.added_points(rows)
    }

    /// The most inducing points that are added to make the function monotone.
    pub fn added_points(&self, rows: usize) -> usize {
        let is_free = self.options.inducing.is_none() || self.must_be_full(rows);
        usize::from(is_free && self.data.is_monotone())
            * MOST_ADDED.min(ADDED_PER_FEATURE * self.features)
    }
}
