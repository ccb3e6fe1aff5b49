//! The search: with Gaussian noise and on a sample of the rows, it finds which rows are glitches,
//! which inputs matter, and how the columns are bent.
//!
//! It keeps the best candidate so far. A *move* changes a copy of that, refits it, and replaces the
//! best unless one of its tests fails.

mod bends;
mod bursts;
mod climb;
mod groups;
mod judge;
mod moves;
mod pairs;
mod ranks;
mod rounding;
mod score;
mod start;
mod trust;
mod witness;

use super::estimate::{Estimate, Tools};
use super::plan::Plan;
use super::policy::{
    BEYOND_CHANCE, MILD_GLITCH_DEVIATIONS, MOST_KEPT_PER_MOVE, MOST_ROUNDS, MOST_SEARCH_POINTS,
};
use crate::arena::Arena;
use crate::inference::{Row, Standing};
use crate::warp::Place;
use climb::Climb;
use moves::{FEW_ROWS_MOVES, MOVES, Move, Step};
use trust::Change;
use witness::Followed;

/// How readily rows are trusted.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Trust {
    /// A row that is far from what the others predict is a glitch,
    Strict,
    /// unless its neighbours are about as far off.
    Local,
    All,
}

pub(super) struct Candidate<'a> {
    pub estimate: Estimate<'a>,
    pub trust: Trust,
    followed: Option<Followed>,
    /// That of the trusted rows, in the data's own unit; `f64::MIN` if there is none.
    elbo: f64,
}

impl Candidate<'_> {
    pub fn has_bursts(&self) -> bool {
        let mut rows = self.estimate.rows().iter();
        rows.any(|row| row.standing == Standing::BURST)
    }

    fn copy_from(&mut self, other: &Candidate) {
        self.estimate.copy_from(&other.estimate);
        self.trust = other.trust;
        self.followed = other.followed;
        self.elbo = other.elbo;
    }
}

/// What a step calls for.
enum Next {
    Step,
    /// A climb, and then the same step again.
    Refit,
    GiveUp,
}

/// Where the search is.
#[derive(Clone, Copy, Default)]
struct Cursor {
    moves: &'static [Move],
    in_moves: usize,
    in_steps: usize,
    /// Of the present move, and of the present step.
    failures: usize,
    rounds: u32,
    /// How many moves have been kept, and how many had been when each move ended.
    kept: usize,
    kept_at_end: [usize; MOVES.len()],
}

impl Cursor {
    /// Made again on the same candidate, a move would only fail again.
    fn would_repeat(&self) -> bool {
        let steps = self.moves[self.in_moves].steps;
        let same =
            |index: usize| self.moves[index].steps == steps && self.kept_at_end[index] == self.kept;
        self.in_steps == 0 && (0..self.in_moves).any(same)
    }

    fn end_move(&mut self, is_kept: bool) {
        self.kept += usize::from(is_kept);
        self.failures += usize::from(!is_kept);
        self.in_steps = 0;
        self.rounds = 0;
        // The second test ends the search whatever the moves do.
        if self.failures >= self.moves[self.in_moves].failures
            || self.kept > MOST_KEPT_PER_MOVE * MOVES.len()
        {
            self.kept_at_end[self.in_moves] = self.kept;
            self.in_moves += 1;
            self.failures = 0;
        }
    }
}

pub(super) struct Search<'a> {
    pub best: Candidate<'a>,
    trial: Candidate<'a>,
    climb: Climb<'a>,
    cursor: Cursor,
}

impl<'a> Search<'a> {
    pub fn new(arena: &mut Arena<'a, f64>, plan: &Plan) -> Self {
        let rows = Plan::search_rows(plan.data.rows);
        let inducing = plan.search_points(rows, MOST_SEARCH_POINTS);
        let [best, trial] = [(); 2].map(|()| Candidate {
            estimate: Estimate::new(arena, plan, rows, inducing),
            trust: Trust::Strict,
            followed: None,
            elbo: f64::MIN,
        });
        Self {
            best,
            trial,
            climb: Climb::new(arena, plan),
            cursor: Cursor::default(),
        }
    }

    pub fn begin(&mut self, tools: &mut Tools, rows: &[Row]) {
        let sample = &rows[..Plan::search_rows(rows.len())];
        start::from_rows(&mut self.trial.estimate, tools, sample);
        self.trial.trust = Trust::Strict;
        self.trial.followed = None;
        self.climb.forget();
        self.cursor = Cursor {
            moves: match tools.plan.has_few_rows {
                true => FEW_ROWS_MOVES,
                false => MOVES,
            },
            ..Cursor::default()
        };
    }

    pub fn fraction(&self) -> f64 {
        self.cursor.in_moves as f64 / self.cursor.moves.len() as f64
    }

    /// Returns whether the search is over.
    pub fn step(&mut self, tools: &mut Tools) -> bool {
        let Some(current) = self.cursor.moves.get(self.cursor.in_moves) else {
            return true;
        };
        if (tools.hurry || tools.plan.breadth.is_some()) && self.cursor.kept > 0 {
            return true;
        }
        if self.climb.is_running() {
            self.trial.elbo = self.climb.step(&mut self.trial.estimate, tools);
            return false;
        }
        let Some(&step) = current.steps.get(self.cursor.in_steps) else {
            self.best.copy_from(&self.trial);
            self.cursor.end_move(true);
            return false;
        };
        match self.take(step, tools) {
            Next::Step => {
                self.cursor.in_steps += 1;
                self.cursor.rounds = 0;
            }
            Next::Refit => {
                self.climb.begin(&self.trial.estimate, tools);
                self.cursor.rounds += 1;
            }
            Next::GiveUp => {
                if self.cursor.in_steps > 0 {
                    self.climb.forget();
                }
                self.trial.copy_from(&self.best);
                self.cursor.end_move(false);
            }
        }
        false
    }

    fn take(&mut self, step: Step, tools: &mut Tools) -> Next {
        if self.cursor.would_repeat() {
            return Next::GiveUp;
        }
        let Candidate {
            estimate, trust, ..
        } = &mut self.trial;
        let failures = self.cursor.failures;
        let goes_on = match step {
            Step::FocusOnPair => pairs::focus(estimate, tools),
            Step::ToggleTarget => bends::toggle_target(estimate, tools),
            Step::BendEnd => bends::bend_input(estimate, tools, |at| at != Place::Inside, failures),
            Step::BendInside => {
                bends::bend_input(estimate, tools, |at| at == Place::Inside, failures)
            }
            Step::BendAnywhere => bends::bend_input(estimate, tools, |_| true, 0),
            Step::Readmit => groups::readmit(estimate, tools, failures),
            Step::BendByRanks => ranks::bend(estimate, tools),
            Step::DropRanks => ranks::drop(estimate),
            Step::TakeAsSetPoints => rounding::take_as_set_points(estimate, tools),
            Step::SmoothStairs => rounding::smooth_stairs(estimate, tools),
            Step::Expel => trust::expel(estimate, tools, failures),
            Step::Pardon => trust::pardon(estimate, tools, failures),
            Step::PardonMild => trust::pardon_within(estimate, tools, 0.0..=MILD_GLITCH_DEVIATIONS),
            Step::ExpelBursts => bursts::expel(estimate, tools),
            Step::Follow => witness::follow(&mut self.trial, tools),
            Step::JudgeLocally => {
                *trust = Trust::Local;
                groups::togetherness(estimate, tools) > BEYOND_CHANCE
            }
            Step::TrustAll => {
                // A few mild glitches that lie together may be many on all rows.
                let lie_together = core::mem::replace(trust, Trust::All) == Trust::Local;
                trust::trust_all(estimate) || lie_together
            }
            Step::Doubt => core::mem::replace(trust, Trust::Local) == Trust::All,
            Step::Scan => {
                self.rescan(tools);
                true
            }
            Step::ChooseInducing => {
                estimate.choose_inducing(tools, estimate.hyper.inducing);
                true
            }
            Step::Climb => {
                self.climb.begin(estimate, tools);
                true
            }
            Step::AddDetail | Step::Trim | Step::Review => return self.revise(step, tools),
            Step::MustPay => judge::pays(&self.trial, &self.best, tools),
            Step::MustPayClearly => judge::pays_clearly(&self.trial, &self.best, tools),
            Step::MustHold => judge::holds(&self.trial, &self.best, tools),
            Step::MustHoldOrJustifyTrust => {
                let holds = judge::holds(&self.trial, &self.best, tools);
                if !holds {
                    self.trial.followed = Followed::against(&self.best, tools);
                }
                holds || judge::justifies_trust(&self.trial, &self.best, tools)
            }
            Step::MustEarnTargetBend => judge::earns_target_bend(&self.trial, &self.best, tools),
            Step::MustIsolateBursts => bursts::stand_out(estimate),
            Step::MustHaveLooseGlitches => {
                let glitches = estimate.rows().iter().filter(|row| row.is_glitch());
                glitches.count() > 1 && !self.trial.has_bursts()
            }
            Step::MustLeaveOnlyRounding => rounding::explains_residuals(estimate, tools),
            Step::MustNotPredictWorse => !judge::predicts_worse(&self.trial, &self.best, tools),
            Step::MustJustifyDoubt => judge::justifies_doubt(&self.trial, &self.best, tools),
            Step::MustJustifyTrust => judge::justifies_trust(&self.trial, &self.best, tools),
        };
        if goes_on { Next::Step } else { Next::GiveUp }
    }

    fn rescan(&mut self, tools: &mut Tools) {
        start::scan(&mut self.trial.estimate, tools);
        self.climb.forget();
    }

    /// One round of a step that repeats until it changes nothing.
    fn revise(&mut self, step: Step, tools: &mut Tools) -> Next {
        if tools.hurry || self.cursor.rounds >= MOST_ROUNDS || self.trial.elbo == f64::MIN {
            return Next::Step;
        }
        let Candidate {
            estimate, trust, ..
        } = &mut self.trial;
        let change = match step {
            Step::AddDetail if start::add_detail(estimate, tools) => Change::Large,
            Step::AddDetail => Change::None,
            _ if tools.prepared.markers.release_real(tools.task, estimate) => Change::Large,
            _ if *trust == Trust::All || !tools.prepared.is_robust => Change::None,
            Step::Trim => trust::trim(estimate, tools),
            _ => trust::review(estimate, tools, *trust),
        };
        match change {
            Change::None => return Next::Step,
            Change::Small => start::standardise(estimate, tools),
            Change::Large => self.rescan(tools),
        }
        Next::Refit
    }
}
