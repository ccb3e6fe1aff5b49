//! Checking a request to fit a log, and deciding the sizes that it is fitted with.

use super::policy::*;
use super::structure::{Kernel, Structure, Terms};
use crate::arena::Arena;
use crate::data::{Column, ColumnKind, Data, Recordings, Target};
use crate::error::{Error, Result, expect_length};
use crate::limits::{MAX_LAG, MAX_LAGGED_TARGETS, MAX_LAGGED_VALUES};
use crate::model::lags::{Span, Spans, span_len};
use crate::options::{Lags, ModelKind, Options, Warp};
use crate::train::{Plan, TableFitter};
use core::ops::RangeInclusive;

/// The kernels' targets, which are named when the model is written.
static CHANGES: [Target; MAX_LAGGED_TARGETS] = [Target::number(""); _];

/// Every column gives at least one lagged value.
pub(super) type SpanList = heapless::Vec<Span, MAX_LAGGED_VALUES>;

pub(super) type ColumnList<'a> = heapless::Vec<Column<'a>, MAX_LAGGED_VALUES>;

/// A request that has been checked.
#[derive(Clone, Copy)]
pub(crate) struct LogPlan<'a> {
    pub(super) data: Data<'a>,
    pub(super) options: Options<'a>,
    pub(super) recordings: Recordings<'a>,
    /// The largest structure that may be tried.
    pub(super) most: Structure,
    /// The rows of a typical recording.
    pub(super) typical_len: usize,
    pub(super) longest_delay: usize,
    /// The readings that start a held-out run.
    pub(super) warm_up: u32,
    /// What the largest structure takes: the words of its kernels' fit, the bytes of their model, and the
    /// scratch of a prediction.
    pub(super) fitter_len: usize,
    pub(super) kernel_bytes: usize,
    pub(super) scratch_len: usize,
}

impl<'a> LogPlan<'a> {
    // Its frame is large, and a fit without lags should not pay for that.
    #[inline(never)]
    pub fn new(data: Data<'a>, options: Options<'a>) -> Result<Self> {
        let mut plan = Self {
            data,
            options,
            recordings: data.recordings.unwrap_or_default(),
            most: Structure::of_order(0, 0),
            typical_len: 0,
            longest_delay: 0,
            warm_up: 0,
            fitter_len: 0,
            kernel_bytes: 0,
            scratch_len: 0,
        };
        plan.check_options()?;
        let least = plan.span_list(&plan.most, |_| 0)?;
        let least = Spans::new(&least, plan.targets());
        let readings = plan.check_length(&least)?;
        let usable = (0..data.rows).filter(|&row| !plan.is_gap(row));
        let starts = usable.clone().filter(|&row| plan.starts(row)).count();
        let typical_len = usable.count() / starts.max(1);

        let suits = |&order: &usize| {
            let list = plan.span_list(&Structure::of_order(order, 0), |_| 0);
            let features = list.map_or(usize::MAX, |list| list.into_iter().map(span_len).sum());
            // With one lag a model cannot swing, so two are as good as given.
            let rows_per_feature = match ORDERS[order] > 2 {
                true => ROWS_PER_CHOSEN_FEATURE,
                false => ROWS_PER_GIVEN_FEATURE,
            };
            let most = (readings / rows_per_feature).min(MAX_LAGGED_VALUES / 2);
            features <= most.max(least.features) && 4 * ORDERS[order] as usize <= typical_len
        };
        let order = (0..ORDERS.len()).rfind(suits).unwrap_or(0);
        let unasked = MOST_POINTS_PER_TARGET.min(MOST_POINTS / plan.targets());
        let points = options.inducing.unwrap_or(unasked);
        plan.most = Structure::of_order(order, points.min(readings.min(TABLE_ROWS) / 3));
        plan.typical_len = typical_len;
        plan.longest_delay = LONGEST_DELAY.min(typical_len / 10);
        plan.warm_up = WARM_UP.min(typical_len / 4) as u32;
        plan.measure_kernels()?;
        Ok(plan)
    }

    fn check_options(&self) -> Result<()> {
        use ModelKind::{Auto, EpEp, EpGp, Svgp};
        let (options, targets) = (&self.options, self.data.targets);
        if targets.len() > MAX_LAGGED_TARGETS {
            return Err(Error::OverLimit {
                what: "targets in a lagged model",
                limit: MAX_LAGGED_TARGETS,
            });
        }
        let columns = self.data.columns.len() + targets.len();
        match options.lags {
            Some(Lags::Each(lags)) => expect_length(lags.len(), columns)?,
            Some(Lags::Ranges(ranges)) => expect_length(ranges.len(), columns)?,
            _ => {}
        }
        let given = |columns| (0..columns).filter_map(|column| self.given_lag(column));
        let conflicts = [
            (
                self.data.is_monotone(),
                "a lagged model takes no rising or falling inputs",
            ),
            (
                targets.iter().any(Target::has_limits),
                "a lagged model takes no limits",
            ),
            (
                self.data.has_own_noise(),
                "a lagged model takes no uncertainties or weights",
            ),
            (
                targets
                    .iter()
                    .any(|target| !target.class_names().is_empty()),
                "a lagged model predicts numbers, not classes",
            ),
            (
                !matches!(options.model, Auto | EpGp | EpEp | Svgp),
                "a lagged model is sparse and has one law of the noise; choose auto, ep-gp, ep-ep or svgp",
            ),
            (
                options.kernel_inputs.or(options.noise_inputs).is_some(),
                "a lagged model reads all its inputs, and its noise depends on none",
            ),
            (
                given(targets.len()).any(|lags| *lags.end() == 0),
                "a target needs at least one lag",
            ),
            (
                given(targets.len()).any(|lags| *lags.start() != 1),
                "the lags of a target start at 1",
            ),
            (
                given(columns).any(|lags| lags.is_empty()),
                "a range of lags goes from the nearest to the farthest",
            ),
            (
                self.tries_network() && self.data.rows <= SHORT_LOG,
                "a lagged model with a network needs more than 6,000 rows; choose another warp",
            ),
        ];
        let conflict = conflicts.into_iter().find(|conflict| conflict.0);
        conflict.map_or(Ok(()), |(_, why)| Err(Error::BadOptions(why)))
    }

    /// Returns the fewest readings with all their lags that a target has.
    fn check_length(&self, spans: &Spans) -> Result<usize> {
        let needed = FEWEST_ROWS.max(ROWS_PER_GIVEN_FEATURE * spans.features);
        (0..self.targets()).try_fold(usize::MAX, |fewest, target| {
            let (mut rows, mut steps) = (0, 0);
            for row in (0..self.data.rows).filter(|&row| !self.is_gap(row)) {
                steps = if self.starts(row) { 0 } else { steps + 1 };
                rows +=
                    usize::from(steps >= spans.warm_up && !self.data.value(row, target).is_nan());
            }
            match rows >= needed {
                true => Ok(fewest.min(rows)),
                false => Err(Error::TooShortForLags {
                    target,
                    rows,
                    needed,
                }),
            }
        })
    }

    fn measure_kernels(&mut self) -> Result<()> {
        (self.fitter_len, self.kernel_bytes, self.scratch_len) =
            self.with_largest_kernels(|plan| {
                let extent = plan.largest_output(plan.data.rows);
                (
                    Arena::measure(|arena| TableFitter::new(arena, plan)),
                    plan.model_capacity(),
                    extent.prediction_len(plan.data.columns.len()),
                )
            })?;
        Ok(())
    }

    /// Shows `look` a plan that takes at least the memory of any structure's kernels.
    pub(super) fn with_largest_kernels<R>(&self, look: impl FnOnce(&Plan) -> R) -> Result<R> {
        let columns: ColumnList = self.features(&self.largest_spans()).collect();
        let structure = Structure {
            network: self.tries_network(),
            ..self.most
        };
        let table = Data::outline(&columns, self.changes(), self.table_rows(structure.network));
        Ok(look(&self.kernel_plan(table, &structure)?))
    }

    pub(super) fn targets(&self) -> usize {
        self.data.targets.len()
    }

    pub(super) fn changes(&self) -> &'static [Target<'static>] {
        &CHANGES[..self.targets()]
    }

    pub(super) fn table_rows(&self, network: bool) -> usize {
        if network { NETWORK_ROWS } else { TABLE_ROWS }.min(self.data.rows)
    }

    pub(super) fn tries_network(&self) -> bool {
        self.options.warp == Warp::Network
    }

    /// Whether the options describe a kernel, so that no plain plant will do.
    pub(super) fn asks_for_kernel(&self) -> bool {
        let options = &self.options;
        options.kernel.is_some()
            || options.inducing.is_some()
            || options.prior.is_some()
            || options.model == ModelKind::EpEp
            || !matches!(options.warp, Warp::Auto | Warp::None)
    }

    pub(super) fn is_robust(&self) -> bool {
        self.options.model.has_elliptical_noise()
    }

    pub(super) fn is_gap(&self, row: usize) -> bool {
        self.data.row(row).iter().any(|value| value.is_nan())
    }

    /// Whether no lag reaches back from this row.
    pub(super) fn starts(&self, row: usize) -> bool {
        row == 0 || self.is_gap(row - 1) || self.recordings.starts.binary_search(&row).is_ok()
    }

    /// The lags that were asked for. Columns count as spans do: the targets, then the inputs.
    pub(super) fn given_lag(&self, column: usize) -> Option<RangeInclusive<usize>> {
        let (inputs, input) = (self.data.columns, column.checked_sub(self.targets()));
        if input.is_some_and(|input| inputs[input].kind == ColumnKind::Date) {
            // The past of a date says nothing new.
            return Some(0..=0);
        }
        let (place, nearest) = input.map_or((inputs.len() + column, 1), |input| (input, 0));
        match self.options.lags? {
            Lags::Auto => None,
            Lags::All(lag) => Some(nearest..=lag),
            Lags::Each(lags) => (lags[place] != Lags::CHOSEN).then_some(nearest..=lags[place]),
            Lags::Ranges(ranges) => ranges[place].clone(),
        }
    }

    /// Whether a range from 0 was given for an input, which says that no controller set it.
    pub(super) fn insists_on_present(&self, input: usize) -> bool {
        let is_from_zero = |own: &RangeInclusive<usize>| *own.start() == 0;
        matches!(self.options.lags, Some(Lags::Ranges(all)) if all[input].as_ref().is_some_and(is_from_zero))
    }

    /// The lags of a structure, given each input's dead time.
    pub(super) fn span_list(
        &self,
        structure: &Structure,
        delay: impl Fn(usize) -> u32,
    ) -> Result<SpanList> {
        let too_many = Error::OverLimit {
            what: "lagged values",
            limit: MAX_LAGGED_VALUES,
        };
        let mut list = SpanList::new();
        for column in 0..self.targets() + self.data.columns.len() {
            let span = match (self.given_lag(column), column.checked_sub(self.targets())) {
                (Some(lags), _) if *lags.end() > MAX_LAG => {
                    return Err(Error::OverLimit {
                        what: "steps in a lag",
                        limit: MAX_LAG,
                    });
                }
                (Some(lags), _) => [*lags.start() as u32, *lags.end() as u32],
                (None, None) => [1, ORDERS[structure.target_order]],
                (None, Some(input)) => {
                    let first = delay(input);
                    // A short dead time is no reason to look back further than the log affords.
                    let farthest = ORDERS[self.most.input_order.max(structure.input_order)];
                    let last = first + ORDERS[structure.input_order];
                    [
                        first,
                        if 2 * first < farthest {
                            last.min(farthest)
                        } else {
                            last
                        },
                    ]
                }
            };
            list.push(span).map_err(|_| too_many)?;
        }
        let features: usize = list.iter().copied().map(span_len).sum();
        (features <= MAX_LAGGED_VALUES)
            .then_some(list)
            .ok_or(too_many)
    }

    /// Lags that take at least the memory of any that are tried.
    pub(super) fn largest_spans(&self) -> SpanList {
        // After a short dead time the lags are cut off, and would be fewer than after none.
        let delay = ORDERS[self.most.input_order].max(self.longest_delay as u32);
        let list = self.span_list(&self.most, |_| delay);
        list.unwrap_or_default()
    }

    /// The columns that a kernel reads. Each has the name of the column that it is a lag of.
    pub(super) fn features<'s>(
        &self,
        list: &'s [Span],
    ) -> impl Iterator<Item = Column<'a>> + use<'a, 's> {
        let targets = self.data.targets.iter();
        let columns = (targets.map(|target| Column::number(target.name)))
            .chain(self.data.columns.iter().copied());
        let lags = columns.zip(list);
        lags.flat_map(|(column, &span)| core::iter::repeat_n(column, span_len(span)))
    }

    /// The fit of the kernels to what the linear part leaves.
    pub(super) fn kernel_plan<'t>(&self, table: Data<'t>, structure: &Structure) -> Result<Plan<'t>>
    where
        'a: 't,
    {
        let mut options = self.options;
        options.lags = None;
        options.inducing = Some(structure.points);
        if options.model == ModelKind::Auto {
            options.model = ModelKind::EpGp;
        }
        let breadth = match structure.kernel {
            Kernel::Broad(breadth) => Some(breadth),
            _ => None,
        };
        if options.warp == Warp::Auto || (self.tries_network() && !structure.network) {
            let bends =
                options.kernel.is_none() && structure.terms != Terms::Linear && breadth.is_none();
            options.warp = if bends { Warp::Bends } else { Warp::None };
        }
        if structure.kernel != Kernel::Given {
            options.kernel = Some("rbf");
        }
        let mut plan = Plan::for_residuals(table, options)?;
        plan.breadth = breadth;
        Ok(plan)
    }
}

#[test]
fn no_dead_time_gives_more_lags_than_were_planned_for() {
    let (columns, targets) = ([Column::number("u")], [Target::number("y")]);
    let numbers: std::vec::Vec<f64> = (0..1200).map(f64::from).collect();
    let options = Options {
        lags: Some(Lags::Auto),
        ..Options::default()
    };
    for len in [20, 30, 40, 60, 100, 1200] {
        let starts: std::vec::Vec<usize> = (0..1200).step_by(len).collect();
        let recordings = Recordings {
            starts: &starts,
            ..Recordings::default()
        };
        let data = Data::log(&columns, &numbers, &targets, &numbers, recordings).unwrap();
        let plan = LogPlan::new(data, options).unwrap();
        let largest = plan.largest_spans();
        for delay in 0..=plan.longest_delay as u32 {
            let tried = plan.span_list(&plan.most, |_| delay).unwrap();
            let [tried, largest] = [&tried, &largest].map(|list| Spans::new(list, 1));
            assert!(tried.features <= largest.features && tried.warm_up <= largest.warm_up);
        }
    }
}
