//! Growing the inducing points until they stop paying.
//!
//! Sizes are first tried under the search's hyperparameters, at one evaluation each. But the
//! hyperparameters suit the search's few points, so after each run the points are doubled and the
//! run is made again, until doubling gains nothing on left-out rows.

use super::draft::Draft;
use super::merit::{Merit, misses_detail, shared_error};
use super::plan::Plan;
use super::policy::{
    EXCESSIVE, FEWEST_BLOCKS, FEWEST_POINTS, GAIN_BEFORE_RUN, GAIN_PAST_LEAN, LABEL_BLOCK_ROWS,
    LARGE_PROSPECT, LEAN_POINTS, MODEST, MOST_BLOCK_ROWS, MOST_UNBLOCKED_ROWS, NEGLIGIBLE,
    QUIETENING, ROUGH_SHORTENING, SITE_PASSES, USUAL_PROSPECT, series,
};
use super::precision;
use super::tools::Tools;
use crate::arena::Arena;
use crate::flow::LOCATION;
use crate::inference::{Enough, Hyperparameters, Learn, Row, Site, Solver};
use crate::observation::Observation;
use crate::real::ln;
use crate::task::Task;

/// What became of the draft after a run.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Verdict {
    Kept,
    /// The draft has twice the points, and needs another run.
    Doubled,
    /// The draft has twice the points, and is to be judged on its posterior before any run.
    OnTrial,
    /// The draft is the one from before the last doubling, and needs its posterior.
    TakenBack,
}

pub(super) struct Growth<'a> {
    /// The hyperparameters from before the latest doubling, while the doubling is on trial.
    smaller: Hyperparameters<'a>,
    smaller_merit: Option<Merit>,
    may_grow: bool,
    /// Whether the draft is [on trial](Verdict::OnTrial).
    pub awaits_run: bool,
    /// The present number of points, as a share of the largest.
    size_share: f64,
}

impl<'a> Growth<'a> {
    pub fn new(arena: &mut Arena<'a, f64>, plan: &Plan, inducing: usize) -> Self {
        Self {
            smaller: Hyperparameters::new(arena, plan.parameter_count(inducing)),
            smaller_merit: None,
            may_grow: false,
            awaits_run: false,
            size_share: 1.0,
        }
    }

    /// The share of the work that is done at this `fraction` of a run, if the points grow to the most.
    pub fn fraction(&self, fraction: f64) -> f64 {
        if self.may_grow {
            self.size_share * 0.5 * (1.0 + fraction)
        } else {
            fraction
        }
    }

    /// Replaces the search's inducing points with the first to be tried. A run that is to be set
    /// against a network gets all the lean points at once.
    pub fn begin(&mut self, draft: &mut Draft, faces_network: bool, tools: &mut Tools) {
        let (plan, rows, asked) = (tools.plan, draft.len, tools.plan.options.inducing);
        (self.smaller_merit, self.awaits_run) = (None, false);
        self.may_grow =
            asked.is_none() && !plan.must_be_full(rows) && !tools.prepared.is_long_series;
        if tools.prepared.is_long_series {
            return begin_series(draft, tools);
        }
        if plan.has_labels || plan.iterates(rows) {
            draft.arrange_blocks(tools, block_rows(plan, rows));
        }
        if plan.uses_minibatches(rows) {
            tools
                .setup
                .structure
                .revive_inputs(draft.hyper.parts_mut().kernel);
        } else {
            // The rows that the search did not see get their sites.
            draft.update_sites(tools, SITE_PASSES);
        }
        if !self.may_grow {
            draft.choose_inducing(
                tools,
                asked
                    .filter(|_| !plan.must_be_full(rows))
                    .map(|count| count.min(rows)),
            );
        } else if faces_network {
            draft.choose_inducing(tools, Some(LEAN_POINTS));
        } else if plan.uses_minibatches(rows) {
            // A trial of each size would take a pass over the rows.
            let enough = Enough::OnAverage(MODEST * draft.hyper.finest_noise());
            draft.hyper.inducing = None;
            draft.add_inducing(tools, FEWEST_POINTS..=plan.lean_points(rows), enough);
        } else {
            draft.choose_inducing(tools, plan.next_size(rows, FEWEST_POINTS));
        }
    }

    /// Tries the present size before the first run. Returns whether the size is found.
    pub fn try_size(&mut self, draft: &mut Draft, tools: &mut Tools) -> bool {
        let is_on_trial = self.may_grow && !tools.plan.uses_minibatches(draft.len);
        if is_on_trial
            && draft.evaluate(tools, Learn::Nothing).is_ok()
            && self.judge(draft, draft.len, tools) == Verdict::Doubled
        {
            return false;
        }
        self.smaller_merit = None;
        self.prepare_run(draft, tools);
        true
    }

    /// The log density for each row that more work might gain on a kernel, whose `rows` have marginals.
    /// Where nearest rows share more than `most_shared` of their error, it has missed the function's detail,
    /// and says nothing of what a kernel can do.
    pub fn prospect(
        hyper: &Hyperparameters,
        rows: &[Row],
        most_shared: f64,
        tools: &mut Tools,
    ) -> f64 {
        let sample = &rows[..Plan::search_rows(rows.len())];
        if shared_error(hyper, sample, tools) > most_shared {
            f64::MAX
        } else if Merit::of(hyper, rows).unexplained > EXCESSIVE {
            LARGE_PROSPECT
        } else {
            USUAL_PROSPECT
        }
    }

    /// After a run, whose first `rows` rows have their marginals.
    pub fn judge_run(&mut self, draft: &mut Draft, rows: usize, tools: &mut Tools) -> Verdict {
        let verdict = self.judge(draft, rows, tools);
        match verdict {
            Verdict::Doubled => self.prepare_run(draft, tools),
            Verdict::OnTrial => {}
            _ => self.may_grow = false,
        }
        verdict
    }

    fn judge(&mut self, draft: &mut Draft, rows: usize, tools: &mut Tools) -> Verdict {
        if !self.may_grow && self.smaller_merit.is_none() {
            return Verdict::Kept;
        }
        let merit = Merit::of(&draft.hyper, &draft.rows()[..rows]);
        let is_lean =
            !tools.plan.tries_network(draft.len) || draft.hyper.inducing <= Some(LEAN_POINTS);
        let awaits_run = core::mem::take(&mut self.awaits_run);
        let beats = |smaller: Merit| match is_lean {
            true => merit.beats(&smaller),
            false if awaits_run => merit.beats_by(&smaller, GAIN_BEFORE_RUN),
            false => merit.beats_by(&smaller, GAIN_PAST_LEAN),
        };
        if !self.smaller_merit.is_none_or(beats) {
            self.smaller_merit = None;
            draft.hyper.copy_from(&self.smaller);
            return Verdict::TakenBack;
        }
        if awaits_run {
            return Verdict::Doubled;
        }
        self.smaller_merit = None;
        let (plan, judged, rows) = (tools.plan, &draft.rows()[..rows], draft.len);
        let is_wanted = self.may_grow && merit.unexplained > NEGLIGIBLE && !tools.hurry;
        let Some(count) = draft.hyper.inducing.filter(|_| is_wanted) else {
            return Verdict::Kept;
        };
        let next = plan.next_size(rows, 2 * count).filter(|&next| next > count);
        let is_chain = tools.prepared.is_chain;
        let next = next.filter(|&next| !(is_chain && plan.slims(next)));
        if next.is_none() && !(is_chain || plan.may_be_full(rows)) {
            return Verdict::Kept;
        }
        // The run would cost more than all before it, and so many rows can tell in advance.
        let may_not_pay = plan.uses_minibatches(rows) && merit.unexplained < MODEST;
        if may_not_pay && !misses_detail(&draft.hyper, judged, tools) {
            return Verdict::Kept;
        }
        self.smaller.copy_from(&draft.hyper);
        self.smaller_merit = Some(merit);
        match next {
            Some(next) => draft.add_inducing(tools, next..=next, Enough::NEVER),
            None => draft.hyper.inducing = None,
        }
        // With a point on every distinct row already, there is nothing more to try.
        self.may_grow = draft.hyper.inducing != Some(count);
        // Some of a gain that is worth more than the lean points shows without a run.
        self.awaits_run = plan.tries_network(rows) && next > Some(LEAN_POINTS);
        match self.awaits_run {
            true => Verdict::OnTrial,
            false => Verdict::Doubled,
        }
    }

    fn prepare_run(&mut self, draft: &mut Draft, tools: &mut Tools) {
        let (size, rows) = (draft.hyper.inducing, draft.len);
        self.size_share =
            (size.unwrap_or(rows) as f64 / tools.plan.mean_points(rows) as f64).min(1.0);
        if size.is_none() && tools.setup.task() == Task::Regression && !tools.hurry {
            try_rough_start(draft, tools);
        }
        if size.is_none() && draft.hyper.solver == Solver::WHOLE && rows > MOST_UNBLOCKED_ROWS {
            draft.arrange_blocks(tools, block_rows(tools.plan, rows));
        }
    }

    /// A variational fit with a point on every row is rewritten as a sparse one, which drops the
    /// rows that add nothing and can be updated online. If too many remain, it stays as it is.
    pub fn prune(&mut self, draft: &mut Draft, tools: &mut Tools) {
        if draft.hyper.inducing.is_none() && !tools.plan.options.model.is_exact() {
            precision::steady(&mut draft.hyper, tools);
            let enough = Enough::Everywhere(NEGLIGIBLE * draft.hyper.finest_noise());
            let (setup, plan, (hyper, rows)) = (tools.setup, tools.plan, draft.split());
            let most = rows.len().min(plan.held_points(rows.len()));
            let among = if plan.may_be_full(rows.len()) {
                rows.len()
            } else {
                Plan::candidates(rows.len(), most)
            };
            (tools.inference).add_inducing(
                setup,
                hyper,
                &rows[..among],
                (1..=most, enough),
                tools.random,
            );
            hyper.inducing = hyper.inducing.filter(|&count| !plan.slims(count));
            self.may_grow = false;
        }
    }
}

/// The most rows in a block of the main run.
fn block_rows(plan: &Plan, rows: usize) -> usize {
    match plan.has_labels {
        true => LABEL_BLOCK_ROWS,
        false => rows.div_ceil(FEWEST_BLOCKS).min(MOST_BLOCK_ROWS),
    }
}

/// A long series is a chain from the start. Most of its rows lie far from any that the search saw. They
/// all start with a faint say, so that the chain is stiff at first and no glitch draws it near.
fn begin_series(draft: &mut Draft, tools: &mut Tools) {
    let precision = series::FIRST_TRUST / draft.hyper.typical_noise();
    for row in &mut draft.rows_mut()[Plan::search_rows(tools.prepared.rows)..] {
        row.site = Site::gaussian(row.observation, precision);
    }
    tools.random.shuffle(draft.rows_mut());
    draft.update_sites(tools, series::FIRST_PASSES);
}

/// A sparse fit cannot show that the function is rough and the noise small, as rows that repeat
/// exactly suggest. So a fit with a point on every row starts from there if its ELBO is higher.
fn try_rough_start(draft: &mut Draft, tools: &mut Tools) {
    let set_sites = |draft: &mut Draft, ratio: f64| {
        for row in draft
            .rows_mut()
            .iter_mut()
            .filter(|row| !row.observation.is_censored())
        {
            row.site = Site::gaussian(Observation::plain(row.target()), ratio * row.site.precision);
        }
    };
    let (len, noise) = (draft.hyper.len(), draft.hyper.typical_noise());
    let smooth = draft.evaluate(tools, Learn::Nothing).unwrap_or(f64::MIN);
    tools.scratch[..len].copy_from_slice(draft.hyper.values());
    let parts = draft.hyper.parts_mut();
    tools
        .setup
        .structure
        .roughen(parts.kernel, ROUGH_SHORTENING);
    parts.likelihood[LOCATION] += ln(QUIETENING);
    let ratio = noise / draft.hyper.typical_noise();
    set_sites(draft, ratio);
    if !draft
        .evaluate(tools, Learn::Nothing)
        .is_ok_and(|rough| rough > smooth)
    {
        draft
            .hyper
            .values_mut()
            .copy_from_slice(&tools.scratch[..len]);
        set_sites(draft, 1.0 / ratio);
    }
}
