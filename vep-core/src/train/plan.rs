//! Checking a request, and deciding the sizes that it is fitted with.

use super::features::feature_count;
use crate::data::{ColumnKind, Data};
use crate::elbo::Shape;
use crate::error::{Error, Result};
use crate::kernel::expression::{Atom, Expression};
use crate::limits::{MAX_EXACT_ROWS, MAX_FEATURES, MAX_INDUCING};
use crate::options::{Mixing, ModelKind, Options, OutputMap, Prior};

const DEFAULT_KERNEL: &str = "matern52";
/// Up to this many rows, an inducing point on every row is cheap enough to be the default.
const ALWAYS_FULL: usize = 1200;
/// Up to this many, it is still cheaper than a sparse model that needs many points.
const PERHAPS_FULL: usize = 2500;
/// Up to this many rows, each step takes them all.
const WHOLE_BATCH: usize = 5000;
/// The range of the most inducing points that are chosen unasked, and the rows for each.
const DEFAULT_SITES: (usize, usize) = (512, 1024);
const ROWS_PER_SITE: usize = 32;
/// The pilot is exact up to the first number of rows; else it takes so many rows and points.
const FULL_PILOT: usize = 500;
const PILOT_ROWS: usize = 2000;
const PILOT_SITES: usize = 160;
/// The points of a pilot that was too coarse at first.
const FINE_PILOT_SITES: usize = 512;
/// Rows that inducing points are picked among, unless twice their number is more.
const CANDIDATES: usize = 2048;

/// A request that has been checked.
pub(super) struct Plan<'a> {
    pub data: Data<'a>,
    pub options: Options<'a>,
    pub expression: Expression<'a>,
    /// Upper bounds: a column that turns out to be constant is dropped.
    pub features: usize,
    pub coordinates: usize,
    pub noise_coordinates: usize,
}

/// How the posterior is represented for a run of steps.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Setup {
    /// The first so many rows take part.
    pub rows: usize,
    /// `None` for an inducing point on every row.
    pub sites: Option<usize>,
    /// Rows in a step: all of them, or a minibatch.
    pub batch: usize,
}

impl Setup {
    pub fn full(rows: usize) -> Self {
        Self {
            rows,
            sites: None,
            batch: rows,
        }
    }

    pub fn site_count(&self) -> usize {
        self.sites.unwrap_or(self.rows)
    }

    pub fn candidates(&self) -> usize {
        self.rows.min(CANDIDATES.max(2 * self.site_count()))
    }
}

impl<'a> Plan<'a> {
    pub fn new(data: Data<'a>, options: Options<'a>) -> Result<Self> {
        let expression = Expression::parse(options.kernel.unwrap_or(DEFAULT_KERNEL), data.columns)?;
        let mut plan = Self {
            data,
            options,
            expression,
            features: 0,
            coordinates: 0,
            noise_coordinates: 0,
        };
        plan.check_options()?;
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
                    3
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
            if plan.must_be_full(rows) && rows > MAX_EXACT_ROWS {
                return Err(Error::TooManyRows { rows });
            }
            if options
                .inducing
                .is_some_and(|count| count.min(rows) > MAX_INDUCING)
            {
                return Err(Error::OverLimit {
                    what: "inducing points",
                    limit: MAX_INDUCING,
                });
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
        let classifies = self
            .data
            .targets
            .iter()
            .any(|target| target.classes.is_some());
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
                classifies
                    && (model.is_exact() || matches!(model, ModelKind::HetEp | ModelKind::HetGp)),
                "this model is for regression; to classify, choose auto, svgp or ep-ep",
            ),
        ];
        conflicts
            .into_iter()
            .find(|conflict| conflict.0)
            .map_or(Ok(()), |(_, why)| Err(Error::BadOptions(why)))
    }

    pub fn kernel_text(&self) -> &'a str {
        self.options.kernel.unwrap_or(DEFAULT_KERNEL).trim()
    }

    fn is_kernel_input(&self, column: usize) -> bool {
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

    pub fn prior(&self) -> Option<Prior> {
        match self.options.model {
            ModelKind::EpEp => Some(self.options.prior.unwrap_or(Prior::Gaussian)),
            ModelKind::ExactEp => Some(self.options.prior.unwrap_or(Prior::StudentT)),
            _ => None,
        }
    }

    fn must_be_full(&self, rows: usize) -> bool {
        self.options.model.is_exact() || self.options.inducing.is_some_and(|count| count >= rows)
    }

    fn free_to_choose(&self) -> bool {
        self.options.inducing.is_none() && self.options.batch.is_none()
    }

    /// Whether the main run has an inducing point on every row, whatever the data.
    pub fn is_full(&self, rows: usize) -> bool {
        self.must_be_full(rows) || (self.free_to_choose() && rows <= ALWAYS_FULL)
    }

    /// Whether it may have, if the data needs many.
    pub fn may_be_full(&self, rows: usize) -> bool {
        self.is_full(rows) || (self.free_to_choose() && rows <= PERHAPS_FULL)
    }

    /// The most inducing points of a sparse main run.
    pub fn most_sites(&self, rows: usize) -> usize {
        let unasked = (rows / ROWS_PER_SITE)
            .next_multiple_of(32)
            .clamp(DEFAULT_SITES.0, DEFAULT_SITES.1);
        self.options.inducing.unwrap_or(unasked).min(rows)
    }

    pub fn sparse(&self, rows: usize, sites: usize) -> Setup {
        let unasked = if rows <= WHOLE_BATCH {
            rows
        } else {
            (2 * sites).next_multiple_of(512)
        };
        Setup {
            rows,
            sites: Some(sites),
            batch: self.options.batch.unwrap_or(unasked).min(rows),
        }
    }

    pub fn pilot(&self, rows: usize) -> Setup {
        if rows <= FULL_PILOT && self.is_full(rows) {
            return Setup::full(rows);
        }
        let taken = rows.min(PILOT_ROWS);
        Setup {
            rows: taken,
            sites: Some(self.most_sites(rows).min(PILOT_SITES)),
            batch: taken,
        }
    }

    pub fn fine_pilot(&self, rows: usize) -> Setup {
        let pilot = self.pilot(rows);
        Setup {
            sites: pilot
                .sites
                .map(|_| self.most_sites(rows).min(FINE_PILOT_SITES)),
            ..pilot
        }
    }

    /// Every setup that a target with so many rows may need, at its largest. The last is the one
    /// that a non-sparse fit is stored with.
    pub fn setups(&self, rows: usize) -> impl Iterator<Item = Setup> + use<> {
        let (full, exact) = (self.may_be_full(rows), self.options.model.is_exact());
        let sparse = (!self.is_full(rows)).then(|| self.sparse(rows, self.most_sites(rows)));
        let stored = (full && !exact).then_some(Setup {
            rows,
            sites: Some(rows),
            batch: rows,
        });
        [
            Some(self.fine_pilot(rows)),
            sparse,
            full.then_some(Setup::full(rows)),
            stored,
        ]
        .into_iter()
        .flatten()
    }

    pub fn largest_shape(&self, setup: Setup) -> Shape {
        Shape {
            features: self.features,
            coordinates: self.coordinates,
            sites: setup.site_count(),
            batch: setup.batch,
        }
    }
}
