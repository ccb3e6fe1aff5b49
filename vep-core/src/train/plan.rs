//! Checking a request, and deciding the sizes that it is fitted with.

use super::declarations;
use super::policy::monotone::MOST_POINTS;
use super::policy::{NETWORK_ROWS, WHOLE_BATCH_ROWS};
use crate::data::{ColumnKind, Data, Target};
use crate::error::{Error, Result};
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
    /// Whether the kernel reads each column of many categories as a single coordinate.
    pub has_labels: bool,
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
            has_labels: false,
            wild_rows: 0,
            features: 0,
            coordinates: 0,
            noise_coordinates: 0,
            is_residual,
            breadth: None,
        };
        let with_few_rows = (0..data.targets.len()).find(|&target| plan.are_rows_few(target));
        plan.has_labels = with_few_rows.is_none() && plan.suits_labels();
        plan.turn_to(with_few_rows.unwrap_or(0))?;
        plan.check_options()?;
        declarations::check(&data, &options, &plan.expression)?;
        for (index, column) in data.columns.iter().enumerate() {
            let count = feature_count(column);
            let read = if plan.is_label(index) { 1 } else { count };
            let readers = plan
                .expression
                .0
                .iter()
                .filter(|(_, atom)| plan.reads(atom, index));
            let uses: usize = readers
                .map(|(_, atom)| if atom.periodic { 2 } else { 1 })
                .sum();
            plan.features += if uses > 0 { read } else { 0 };
            plan.coordinates += uses * read;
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
            let may_iterate = options.model.is_exact() && plan.may_be_slimmed();
            let most = if may_iterate {
                MAX_EXACT_ROWS
            } else {
                MAX_INDUCING
            };
            if plan.must_be_full(rows) && rows > most {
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
        if self.is_label(column) {
            return atom.label == Some(column as u16);
        }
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
}
