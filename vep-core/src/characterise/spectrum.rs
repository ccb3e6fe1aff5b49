//! The prior variance of each feature's weight. It falls with a term's degree, at rates that the
//! evidence sets, and each feature may stray from that. So a polynomial of low degree stays one, and
//! what the rows cannot show keeps the variance that its neighbours suggest.

use super::features::{Term, degree};
use super::plan::FleetPlan;
use crate::arena::Arena;
use crate::dense::View;
use crate::error::Result;
use crate::optimise::{Rprop, normal_penalty};
use crate::real::{clamp, exp, ln};

/// Places among the parameters. For each axis its decay and its level follow, then each feature's own.
const LEVEL: usize = 0;
const POWER: usize = 1;
const OF_BUMPS: usize = 2;
const OF_DERIVED: usize = 3;
const AXES: usize = 4;

/// The priors, as (centre, deviation).
const LEVEL_PRIOR: (f64, f64) = (-4.0, 10.0);
const POWER_PRIOR: (f64, f64) = (3.0, 2.0);
const DECAY_PRIOR: (f64, f64) = (0.5, 1.5);
const AXIS_LEVEL_PRIOR: (f64, f64) = (0.0, 3.0);
const FIRST_DECAY: f64 = 1.0;
const LEAST_POWER: f64 = 1.0;
const LOG_VARIANCES: [f64; 2] = [-35.0, 8.0];
const FIRST_STEP: f64 = 0.5;

/// Which features there are: the terms, then the derived ones, then the bumps.
#[derive(Clone, Copy)]
pub(super) struct Kinds<'k> {
    pub terms: &'k [Term],
    pub derived: usize,
    pub bumps: usize,
}

impl Kinds<'_> {
    pub fn len(&self) -> usize {
        self.terms.len() + self.derived + self.bumps
    }

    /// Gives `visit` the place and the factor of each shared parameter in a feature's log variance.
    fn each_part(&self, feature: usize, mut visit: impl FnMut(usize, f64)) {
        let Some(term) = self.terms.get(feature) else {
            let is_derived = feature < self.terms.len() + self.derived;
            return visit(if is_derived { OF_DERIVED } else { OF_BUMPS }, 1.0);
        };
        visit(LEVEL, 1.0);
        visit(POWER, -ln(f64::from(degree(term).max(1))));
        for factor in term.iter().filter(|factor| factor.degree > 0) {
            let place = AXES + 2 * usize::from(factor.axis);
            visit(place, 1.0 - f64::from(factor.degree));
            visit(place + 1, 1.0);
        }
    }
}

pub(super) struct Spectrum<'a> {
    parameters: &'a mut [f64],
    gradient: &'a mut [f64],
    /// Where the features' own parameters begin, and their deviation.
    own: usize,
    deviation: f64,
    rprop: Rprop<'a>,
    pub variances: &'a mut [f64],
}

/// Adds the evidence's gradient in each log variance, given a posterior of the weights whose
/// covariance has this inverse factor. `scale` multiplied the variances.
pub(super) fn add_gradient(
    (weights, inverse): (&[f64], View),
    (variances, scale): (&[f64], f64),
    out: &mut [f64],
) {
    for (feature, (weight, variance)) in weights.iter().zip(variances).enumerate() {
        out[feature] += 0.5 * (weight * weight / (scale * variance) - 1.0);
        let parts = inverse.row(feature)[..=feature].iter().zip(variances);
        for (out, (part, variance)) in out.iter_mut().zip(parts) {
            *out += 0.5 * part * part / (scale * variance);
        }
    }
}

impl<'a> Spectrum<'a> {
    pub fn new(
        arena: &mut Arena<'a, f64>,
        plan: &FleetPlan,
        features: usize,
        deviation: f64,
    ) -> Self {
        let own = AXES + 2 * plan.most_axes();
        Self {
            parameters: arena.lines(own + features),
            gradient: arena.lines(own + features),
            own,
            deviation,
            rprop: Rprop::new(arena, own + features),
            variances: arena.lines(features),
        }
    }

    pub fn restart(&mut self, level: f64) {
        self.parameters.fill(0.0);
        (self.parameters[LEVEL], self.parameters[POWER]) = (level, POWER_PRIOR.0);
        (self.parameters[OF_DERIVED], self.parameters[OF_BUMPS]) = (level, level - 2.0);
        let axes = self.parameters[AXES..self.own].iter_mut();
        axes.step_by(2).for_each(|decay| *decay = FIRST_DECAY);
    }

    /// Starts the last bump from a variance.
    pub fn start_bump(&mut self, kinds: Kinds, variance: f64) {
        if kinds.bumps == 1 {
            self.parameters[OF_BUMPS] = ln(variance);
        }
        self.parameters[self.own + kinds.len() - 1] = ln(variance) - self.parameters[OF_BUMPS];
    }

    fn set_variances(&mut self, kinds: Kinds) {
        for (feature, variance) in self.variances[..kinds.len()].iter_mut().enumerate() {
            let mut log = self.parameters[self.own + feature];
            kinds.each_part(feature, |place, factor| {
                log += factor * self.parameters[place]
            });
            *variance = exp(clamp(log, LOG_VARIANCES[0], LOG_VARIANCES[1]));
        }
    }

    /// Takes steps up the evidence, and leaves the variances set. `evidence` is given the variances, and
    /// [adds](add_gradient) its gradient.
    pub fn climb(
        &mut self,
        kinds: Kinds,
        steps: usize,
        mut evidence: impl FnMut(&[f64], &mut [f64]) -> Result<()>,
    ) -> Result<()> {
        self.rprop.reset_to(FIRST_STEP);
        self.set_variances(kinds);
        for _ in 0..steps {
            self.gradient.fill(0.0);
            let (by_shared, by_own) = self.gradient.split_at_mut(self.own);
            evidence(&self.variances[..kinds.len()], by_own)?;
            for (feature, &by) in by_own[..kinds.len()].iter().enumerate() {
                kinds.each_part(feature, |place, factor| by_shared[place] += factor * by);
            }
            for (place, (&value, slope)) in
                self.parameters.iter().zip(&mut *self.gradient).enumerate()
            {
                let prior = match place {
                    POWER => POWER_PRIOR,
                    ..AXES => LEVEL_PRIOR,
                    _ if place >= self.own => (0.0, self.deviation),
                    _ if place.is_multiple_of(2) => DECAY_PRIOR,
                    _ => AXIS_LEVEL_PRIOR,
                };
                normal_penalty(value, prior, slope);
            }
            self.rprop.step(self.gradient);
            (self.parameters.iter_mut().zip(&*self.gradient))
                .for_each(|(value, step)| *value += step);
            self.parameters[POWER] = self.parameters[POWER].max(LEAST_POWER);
            let axes = self.parameters[AXES..self.own].iter_mut();
            axes.step_by(2).for_each(|decay| *decay = decay.max(0.0));
            self.set_variances(kinds);
        }
        Ok(())
    }
}
