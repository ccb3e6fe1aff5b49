//! The order of the stages that fit one target.

use super::ascent::Ascent;
use super::average::Average;
use super::draft::Draft;
use super::grow::{Growth, Verdict};
use super::markers::Markers;
use super::mean_network::MeanNetwork;
use super::minibatch::Minibatches;
use super::monotone::{self, Monotone};
use super::noise::NoiseFit;
use super::plan::Plan;
use super::policy::mean_network::SEARCH_TIME_SHARE;
use super::policy::{
    AVERAGE_WORK, BLOCKS_WORK, CALIBRATION_ROWS, DETAIL_CORRELATION, LARGE_PROSPECT, LEAN_POINTS,
    MEAN_NETWORK_WORK, NOISE_WORK, RUN_PROSPECT, RUNS_WORK, SEARCH_WORK, TRIAL_CORRELATION,
};
use super::roughening::Roughening;
use super::search::{Search, Trust};
use super::settle::{self, Settling};
use super::slim::Slim;
use super::solve::Solve;
use super::stepper::Stepper;
use super::tools::Tools;
use super::{blend, precision, tails};
use crate::arena::Arena;
use crate::error::Result;
use crate::freeze::{Fitted, Outcome, TrainedForm};
use crate::inference::{Row, Solver};
use crate::kernel::Smoothness;
use crate::options::Warp;

#[derive(Clone, Copy)]
enum Stage {
    Begin,
    Search,
    /// Where the rows are few, averaging takes the place of every stage up to the noise.
    Average,
    /// A quick fit of the kernel to many rows, for a network to be set against.
    Trial(Settling),
    MeanNetwork,
    /// Finding how many inducing points the first run should have.
    Size,
    Ascend(Ascent),
    Minibatches(Minibatches),
    Settle(Settling),
    Solve(Solve),
    Monotone,
    Noise,
    Done,
}

pub(super) struct Fitting<'a> {
    stage: Stage,
    search: Search<'a>,
    draft: Draft<'a>,
    markers: Markers,
    average: Average<'a>,
    /// The deviation of `log ξ` that averaging found.
    scale_spread: Option<f64>,
    mean_network: MeanNetwork<'a>,
    growth: Growth<'a>,
    stepper: Stepper<'a>,
    roughening: Roughening<'a>,
    monotone: Monotone<'a>,
    slim: Slim<'a>,
    noise: NoiseFit<'a>,
    steps: u64,
    /// Whether the run that is kept converged.
    converged: bool,
    /// Whether a time limit shortened the search.
    was_rushed: bool,
    /// What a run of the kernel might gain on the network's first rival.
    prospect: f64,
    /// `yᵀα` of an exact model.
    squared_length: f64,
}

impl<'a> Fitting<'a> {
    pub fn new(arena: &mut Arena<'a, f64>, plan: &Plan, rows: usize, inducing: usize) -> Self {
        Self {
            stage: Stage::Begin,
            search: Search::new(arena, plan),
            draft: Draft::new(arena, plan, rows, inducing),
            markers: Markers::default(),
            average: Average::new(arena, plan),
            scale_spread: None,
            mean_network: MeanNetwork::new(arena, plan, rows),
            growth: Growth::new(arena, plan, inducing),
            stepper: Stepper::new(arena, plan, inducing),
            roughening: Roughening::new(arena, plan),
            monotone: Monotone::new(arena, plan, inducing),
            slim: Slim::new(arena, plan, rows),
            noise: NoiseFit::new(arena, plan, rows),
            steps: 0,
            converged: false,
            was_rushed: false,
            prospect: 0.0,
            squared_length: 0.0,
        }
    }

    /// Starts on another target, whose rows the caller writes.
    pub fn restart(&mut self) -> &mut [Row] {
        self.stage = Stage::Begin;
        (self.steps, self.was_rushed) = (0, false);
        self.scale_spread = None;
        self.slim.forget();
        self.draft.storage
    }

    pub fn fraction(&self) -> f64 {
        let of_run = |fraction| SEARCH_WORK + RUNS_WORK * self.growth.fraction(fraction);
        match &self.stage {
            Stage::Begin => 0.0,
            Stage::Search => SEARCH_WORK * self.search.fraction(),
            Stage::Average => SEARCH_WORK + AVERAGE_WORK * self.average.fraction(),
            Stage::MeanNetwork => SEARCH_WORK + MEAN_NETWORK_WORK * self.mean_network.fraction(),
            Stage::Trial(_) | Stage::Size => SEARCH_WORK,
            Stage::Ascend(run) => of_run(run.fraction()),
            Stage::Solve(run) => of_run(BLOCKS_WORK + (1.0 - BLOCKS_WORK) * run.fraction()),
            Stage::Minibatches(run) => of_run(run.fraction()),
            Stage::Settle(_) | Stage::Monotone => of_run(1.0),
            Stage::Noise => 1.0 - NOISE_WORK + NOISE_WORK * self.noise.fraction(),
            Stage::Done => 1.0,
        }
    }

    /// Gives the fit once it is finished.
    pub fn step<'s>(&'s mut self, tools: &mut Tools<'s, '_>) -> Result<Option<Fitted<'s>>> {
        self.steps += 1;
        self.stage = self.advance(tools)?;
        if !matches!(self.stage, Stage::Done) {
            return Ok(None);
        }
        let outcome = Outcome {
            steps: self.steps,
            converged: self.converged
                && !(tools.hurry || self.was_rushed || self.mean_network.was_rushed),
            trusted_variance: self.noise.trusted_variance,
            latent_scale: self.noise.latent_scale,
            scale_spread: self.scale_spread,
            squared_length: self.squared_length,
            copied_rows: tools.prepared.copied_rows,
            wild_rows: tools.prepared.wild_rows,
            has_bursts: self.search.best.has_bursts(),
            followed_row: self.search.best.followed_row(tools),
            repeated_share: tools.prepared.repeated_share,
        };
        let (left_out, noise_network) = self.noise.result();
        let (mut form, mut form_numbers) = self.slim.result().unwrap_or(self.mean_network.result());
        let mut mended = None;
        if monotone::is_due(tools) {
            let (own, numbers) = self.monotone.result(&self.draft, tools);
            let coordinates = tools.setup.structure.coordinates.len() as u32;
            (form, form_numbers, mended) = (TrainedForm::Monotone(coordinates), numbers, Some(own));
        }
        Ok(Some(Fitted {
            setup: tools.setup,
            options: &tools.plan.options,
            kernel_text: tools.plan.kernel_text,
            process: tools.plan.process(),
            hyper: &self.draft.hyper,
            rows: self.draft.rows(),
            left_out,
            markers: &self.markers.0,
            noise_network,
            form,
            form_numbers,
            mended,
            regions: None,
            gain: 1.0,
            outcome,
        }))
    }

    fn advance(&mut self, tools: &mut Tools) -> Result<Stage> {
        let (draft, stepper) = (&mut self.draft, &mut self.stepper);
        let is_over = match &mut self.stage {
            Stage::Begin | Stage::Done => true,
            Stage::Search => {
                let is_late = tools.spent > SEARCH_TIME_SHARE
                    && tools.plan.tries_network(tools.prepared.rows);
                self.was_rushed |= is_late;
                self.search.step(&mut tools.hurried_if(is_late))
            }
            Stage::Trial(run) => run.step(draft, tools)?,
            Stage::Average => self.average.step(draft, tools),
            Stage::MeanNetwork => {
                let found = &self.search.best.draft.hyper;
                self.mean_network.step(draft, found, tools)
            }
            Stage::Size => self.growth.try_size(draft, tools),
            Stage::Ascend(run) => run.step(draft, stepper, tools)?,
            Stage::Minibatches(run) => run.step(draft, stepper, tools)?,
            Stage::Settle(run) => run.step(draft, tools)?,
            Stage::Solve(run) => run.step(draft, tools)?,
            Stage::Monotone => self.monotone.step(draft, stepper, tools)?,
            Stage::Noise => self.noise.step(draft, tools)?,
        };
        Ok(match self.stage {
            stage if !is_over => stage,
            Stage::Begin => {
                self.search
                    .begin(tools, &draft.storage[..tools.prepared.rows]);
                Stage::Search
            }
            Stage::Search => self.take_over(tools),
            Stage::Trial(run) => {
                let rival = &draft.rows()[..run.next_row];
                self.prospect = Growth::prospect(&draft.hyper, rival, TRIAL_CORRELATION, tools)
                    .max(RUN_PROSPECT);
                draft.len = tools.prepared.rows;
                let rival = &draft.rows()[..run.next_row];
                (self.mean_network).begin((draft, rival), &self.search.best.draft.hyper, tools);
                Stage::MeanNetwork
            }
            Stage::Average => self.end_average(tools)?,
            Stage::MeanNetwork if self.mean_network.wins_at_once(self.prospect, tools) => {
                self.adopt_network(tools)?
            }
            Stage::MeanNetwork => self.begin_growth(tools),
            Stage::Size => self.begin_run(tools),
            Stage::Ascend(run) => self.end_ascent(run, tools)?,
            Stage::Solve(run) => {
                self.converged = run.converged;
                self.end_kernel(run.held, tools)?
            }
            Stage::Minibatches(run) => Stage::Settle(Settling::new(draft.len, run.converged)),
            Stage::Settle(run) => self.end_run(run.converged, run.next_row, tools)?,
            Stage::Monotone => {
                self.noise
                    .begin(draft, self.monotone.judged_rows, false, tools);
                Stage::Noise
            }
            Stage::Noise | Stage::Done => Stage::Done,
        })
    }

    fn take_over(&mut self, tools: &mut Tools) -> Stage {
        let found = &self.search.best.draft;
        self.markers = tails::take_all_rows(&mut self.draft, found, tools);
        if !tools.plan.has_few_rows {
            blend::fix_proportions(&mut self.draft, tools);
        }
        if self.mean_network.is_due(self.draft.len, tools) {
            self.begin_trial(tools)
        } else if tools.plan.has_few_rows {
            self.average.begin(&mut self.draft, tools);
            Stage::Average
        } else {
            self.begin_growth(tools)
        }
    }

    /// Where there is no time or no need for a trial, the network is set against the search's kernel.
    fn begin_trial(&mut self, tools: &mut Tools) -> Stage {
        let (draft, found) = (&mut self.draft, &self.search.best.draft);
        if tools.plan.options.warp == Warp::Auto && !self.was_rushed && !tools.hurry {
            tails::let_out(draft, found.len, tools);
            draft.len = draft.len.min(CALIBRATION_ROWS);
            draft.choose_inducing(tools, Some(LEAN_POINTS));
            if let Ok(run) = Settling::briefly(draft, tools) {
                return Stage::Trial(run);
            }
            draft.len = tools.prepared.rows;
        }
        self.prospect = LARGE_PROSPECT;
        (self.mean_network).begin((draft, found.rows()), &found.hyper, tools);
        Stage::MeanNetwork
    }

    fn end_average(&mut self, tools: &mut Tools) -> Result<Stage> {
        let draft = &mut self.draft;
        self.scale_spread = Some(self.average.finish(draft, tools));
        blend::fix_proportions(draft, tools);
        self.growth.prune(draft, tools);
        settle::at_once(draft, &mut self.stepper, tools)?;
        self.converged = true;
        self.end_kernel(tools.prepared.rows, tools)
    }

    fn adopt_network(&mut self, tools: &mut Tools) -> Result<Stage> {
        let found = &self.search.best.draft;
        let rows = self.mean_network.adopt(&mut self.draft, found, tools)?;
        self.converged = true;
        self.noise.begin(&mut self.draft, rows, false, tools);
        Ok(Stage::Noise)
    }

    fn begin_growth(&mut self, tools: &mut Tools) -> Stage {
        let (draft, found) = (&mut self.draft, &self.search.best);
        // Where every row has been seen and found to be signal, tails could only hide some.
        if found.trust != Trust::All || found.draft.len < draft.len {
            tails::let_out(draft, found.draft.len, tools);
        }
        if let Some(breadth) = tools.plan.breadth {
            let kernel = draft.hyper.parts_mut().kernel;
            tools.setup.structure.reset(kernel, |_| breadth);
        }
        self.growth
            .begin(draft, self.mean_network.is_candidate(), tools);
        Stage::Size
    }

    fn begin_run(&mut self, tools: &mut Tools) -> Stage {
        self.stepper.begin(&mut self.draft, tools);
        if self.draft.uses_minibatches(tools.plan) {
            let withheld = self.mean_network.judging_rows();
            Stage::Minibatches(Minibatches::new(
                &self.draft,
                withheld,
                &mut self.stepper,
                tools,
            ))
        } else {
            Stage::Ascend(Ascent::new(&mut self.stepper, false))
        }
    }

    fn end_ascent(&mut self, run: Ascent, tools: &mut Tools) -> Result<Stage> {
        let draft = &mut self.draft;
        if draft.hyper.has_blocks(draft.len) {
            draft.hyper.solver = Solver::WHOLE;
            tools.random.shuffle(draft.rows_mut());
            if tools.plan.iterates(draft.len) {
                return Solve::new(draft, run.converged, tools).map(Stage::Solve);
            }
            if !tools.plan.has_labels && !tools.hurry {
                self.stepper.begin(draft, tools);
                return Ok(Stage::Ascend(Ascent::new(&mut self.stepper, true)));
            }
            draft.update_sites(
                tools,
                usize::from(!draft.hyper.model.likelihood.is_gaussian()),
            );
        }
        let may_be_series = draft.hyper.chain().is_some() && tools.plan.slims(draft.len);
        if may_be_series && self.roughening.go_on(draft, run.best_elbo(), tools) {
            return Ok(self.begin_run(tools));
        }
        if draft
            .hyper
            .chain()
            .is_none_or(|own| own == Smoothness::Smooth)
        {
            self.growth.prune(draft, tools);
        }
        if draft.uses_minibatches(tools.plan) {
            return Settling::afresh(draft, run.converged, tools).map(Stage::Settle);
        }
        settle::at_once(draft, &mut self.stepper, tools)?;
        self.end_run(run.converged, tools.prepared.rows, tools)
    }

    /// The first `rows` rows have their marginals.
    fn end_run(&mut self, converged: bool, rows: usize, tools: &mut Tools) -> Result<Stage> {
        let draft = &mut self.draft;
        let judged = &draft.rows()[..rows];
        if !self.growth.awaits_run
            && self.mean_network.beats(judged, || {
                Growth::prospect(&draft.hyper, judged, DETAIL_CORRELATION, tools)
            })
        {
            return self.adopt_network(tools);
        }
        let verdict = self.growth.judge_run(draft, rows, tools);
        if verdict != Verdict::TakenBack {
            self.converged = converged;
        }
        match verdict {
            Verdict::Doubled => return Ok(self.begin_run(tools)),
            Verdict::OnTrial => return Settling::briefly(draft, tools).map(Stage::Settle),
            Verdict::TakenBack if draft.uses_minibatches(tools.plan) => {
                return Settling::afresh(draft, self.converged, tools).map(Stage::Settle);
            }
            Verdict::TakenBack => settle::at_once(draft, &mut self.stepper, tools)?,
            Verdict::Kept if precision::steady_more(&mut draft.hyper, tools) => {
                return Ok(self.begin_run(tools));
            }
            Verdict::Kept => {}
        }
        if self.mean_network.beats(&draft.rows()[..rows], || 0.0) {
            return self.adopt_network(tools);
        }
        self.end_kernel(rows, tools)
    }

    /// The kernel's posterior is final, and the first `rows` rows have their marginals.
    fn end_kernel(&mut self, rows: usize, tools: &mut Tools) -> Result<Stage> {
        let draft = &mut self.draft;
        if monotone::is_due(tools) {
            self.monotone.begin(draft, rows, tools);
            return Ok(Stage::Monotone);
        }
        if tools.plan.options.model.is_exact() {
            let of_rows = (draft.len, tools.plan.iterates(draft.len));
            self.squared_length =
                (tools.inference).lend_mean((tools.setup, &draft.hyper), of_rows, |_, weights| {
                    let products = draft
                        .rows()
                        .iter()
                        .zip(weights)
                        .map(|(row, weight)| row.target() * weight);
                    products.sum()
                });
        }
        self.slim.apply(draft, rows, tools)?;
        self.noise
            .begin(draft, rows, self.slim.result().is_some(), tools);
        Ok(Stage::Noise)
    }
}
