//! Few rows cannot decide the hyperparameters, and their most probable noise is often none. So a
//! Metropolis chain visits all that the rows allow. The model takes the chain's mean, and what the
//! mean leaves open becomes the scale `ξ` of an elliptical process. For a straight line the result
//! is the Student-t interval of least squares.

use super::draft::Draft;
use super::plan::Plan;
use super::policy::{
    BEND_FREEDOM, CHAIN_EVALUATIONS, CHAIN_WORK, CURVE_LOG_WIDENING, DISAGREEMENT_WEIGHT, FEW_ROWS,
    FEWEST_SWEEPS, FIRST_STRIDE, SHORTEST_MOVE, STRIDE_RATE, TAKEN_SHARE, WARM_UP_SHARE,
};
use super::roughness;
use super::tools::Tools;
use crate::arena::Arena;
use crate::flow::LOCATION;
use crate::inference::{Hyperparameters, Learn, Row, Setup};
use crate::likelihood::SizePrior;
use crate::optimise::{Bounds, confine, hold};
use crate::real::{Float, clamp, exp, ln, sqrt};
use crate::statistics::{Moments, mean};
use bytemuck::{Pod, Zeroable};

/// What the chain keeps for each hyperparameter.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Walk {
    stride: f64,
    visited: Moments,
}

/// By how much the other rows miss one, in a unit that no bend of the target changes.
struct Miss {
    error: f64,
    log_variance: f64,
}

impl Miss {
    fn of(row: &Row, hyper: &Hyperparameters, setup: Setup) -> Self {
        let (_, log_slope) = hyper.target_map().apply(setup.features.target(row.index));
        let (guess, log_unit) = (row.left_out(), -log_slope - ln(hyper.warp.scale));
        Self {
            error: guess.residual() * exp(log_unit),
            log_variance: ln(guess.variance_with(hyper.typical_noise())) + 2.0 * log_unit,
        }
    }
}

pub(super) struct Average<'a> {
    walks: &'a mut [Walk],
    bounds: &'a mut [Bounds],
    /// The moments of each reading's left-out error.
    errors: &'a mut [Moments],
    /// The moments of the rows' mean log variance.
    log_variance: Moments,
    /// The search does without it, since under small noise a bend or a glitch would stand in for a corner.
    ceiling: Option<SizePrior>,
    log_density: f64,
    sweep: usize,
    sweeps: usize,
}

/// The share of the rows' freedom that the curve and the bends use up, past a straight line's.
fn curve_share(draft: &Draft, setup: Setup) -> f64 {
    let line = 1.0 + setup.features.list().len() as f64;
    let bends = BEND_FREEDOM * draft.hyper.warp.bend_count() as f64;
    let used = draft.readings().map(Row::leverage).sum::<f64>() + bends - line;
    clamp(
        used / (draft.readings().count() as f64 - line).max(1.0),
        0.0,
        1.0,
    )
}

impl<'a> Average<'a> {
    pub fn new(arena: &mut Arena<'a, f64>, plan: &Plan) -> Self {
        let needed = |len: usize| len * usize::from(plan.has_few_rows);
        Self {
            walks: arena.lines(needed(plan.parameter_count(0))),
            bounds: arena.lines(needed(plan.parameter_count(0))),
            errors: arena.lines(needed(FEW_ROWS)),
            log_variance: Moments::default(),
            ceiling: None,
            log_density: f64::MIN,
            sweep: 0,
            sweeps: 0,
        }
    }

    /// The fit has Gaussian noise, and an inducing point on every row.
    pub fn begin(&mut self, draft: &mut Draft, tools: &mut Tools) {
        self.ceiling = roughness::noise_ceiling(draft, tools);
        let hyper = &mut draft.hyper;
        hyper.bounds(tools.setup, draft.len, self.bounds);
        confine(hyper.values_mut(), self.bounds);
        let likelihood = hyper.parts_of(self.bounds).likelihood;
        let noise = likelihood[LOCATION];
        hold(hyper.parts().likelihood, likelihood);
        likelihood[LOCATION] = noise;
        let bounds = self.bounds[..hyper.len()].iter();
        let free = bounds.filter(|[low, high]| low < high).count();
        let evaluations = CHAIN_EVALUATIONS.min(CHAIN_WORK / draft.len);
        self.sweeps = (evaluations / free).max(FEWEST_SWEEPS);
        self.sweep = 0;
        self.walks.fill(Walk {
            stride: FIRST_STRIDE,
            visited: Moments::default(),
        });
        self.errors.fill(Moments::default());
        self.log_variance = Moments::default();
        self.log_density = self.log_posterior(draft, tools);
    }

    /// The hyperparameters' unnormalised log posterior, or `f64::MIN`. Sets the rows' marginals.
    fn log_posterior(&self, draft: &mut Draft, tools: &mut Tools) -> f64 {
        let (hyper, rows) = draft.split();
        let elbo = (tools.inference).evaluate_warped(tools.setup, hyper, rows, Learn::Nothing);
        let noise = hyper.parts().likelihood[LOCATION];
        let ceiling = (self.ceiling).map_or(0.0, |prior| prior.log_density(noise, &mut 0.0));
        elbo.map_or(f64::MIN, |elbo| elbo + ceiling)
    }

    pub fn fraction(&self) -> f64 {
        self.sweep as f64 / self.sweeps as f64
    }

    /// Tries a move of each hyperparameter. Returns whether the chain is long enough.
    pub fn step(&mut self, draft: &mut Draft, tools: &mut Tools) -> bool {
        self.sweep += 1;
        for place in 0..draft.hyper.len() {
            let [low, high] = self.bounds[place];
            if low < high {
                let is_taken = self.try_move(place, draft, tools);
                let rate = STRIDE_RATE / sqrt(self.sweep as f64);
                self.walks[place].stride *= exp(rate * (f64::from(is_taken) - TAKEN_SHARE));
            }
        }
        if self.fraction() > WARM_UP_SHARE || tools.hurry {
            self.record(draft, tools);
        }
        self.sweep >= self.sweeps || tools.hurry
    }

    fn try_move(&mut self, place: usize, draft: &mut Draft, tools: &mut Tools) -> bool {
        let draw = 2.0 * tools.random.uniform::<f64>() - 1.0;
        let (before, [low, high]) = (draft.hyper.values()[place], self.bounds[place]);
        let after = before + self.walks[place].stride * (draw + SHORTEST_MOVE.copysign(draw));
        if !(low..=high).contains(&after) {
            return false;
        }
        draft.hyper.values_mut()[place] = after;
        let log_density = self.log_posterior(draft, tools);
        let is_taken = log_density - self.log_density > ln(tools.random.uniform());
        match is_taken {
            true => self.log_density = log_density,
            false => draft.hyper.values_mut()[place] = before,
        }
        is_taken
    }

    fn record(&mut self, draft: &mut Draft, tools: &mut Tools) {
        self.log_posterior(draft, tools);
        for (walk, &value) in self.walks.iter_mut().zip(draft.hyper.values()) {
            walk.visited.add(value);
        }
        let rows = draft.readings().zip(&mut *self.errors);
        self.log_variance.add(mean(rows.map(|(row, errors)| {
            let miss = Miss::of(row, &draft.hyper, tools.setup);
            errors.add(miss.error);
            miss.log_variance
        })));
    }

    /// Sets the hyperparameters to their mean, with every variance at the median of `ξ`. Returns
    /// the deviation of `log ξ`.
    pub fn finish(&self, draft: &mut Draft, tools: &mut Tools) -> f64 {
        for (value, walk) in draft.hyper.values_mut().iter_mut().zip(&*self.walks) {
            *value = walk.visited.mean;
        }
        self.log_posterior(draft, tools);
        let rows = draft.readings().zip(&*self.errors);
        let shortfalls = rows.map(|(row, errors)| {
            let miss = Miss::of(row, &draft.hyper, tools.setup);
            let disagreement = errors.variance() + (miss.error - errors.mean).squared();
            let widening = 1.0 + DISAGREEMENT_WEIGHT * disagreement / exp(miss.log_variance);
            self.log_variance.mean + ln(widening) - miss.log_variance
        });
        let log_scale =
            mean(shortfalls) + CURVE_LOG_WIDENING * curve_share(draft, tools.setup).squared();
        let parts = draft.hyper.parts_mut();
        parts.likelihood[LOCATION] += log_scale;
        let log_variances = &mut parts.kernel[..tools.setup.structure.terms()];
        log_variances.iter_mut().for_each(|own| *own += log_scale);
        sqrt(self.log_variance.variance())
    }
}
