//! What inference keeps for each training row, in standardised units.

use crate::likelihood::{Expectation, Guess};
use crate::observation::Observation;
use crate::real::Float;
use crate::task::Task;
use bytemuck::{Pod, Zeroable};

/// The log odds that the site of a class at even odds pulls the mean to.
const PAST_EVEN_ODDS: f64 = 2.0;

/// The Gaussian factor `exp(shift · f − precision · f² / 2)` that stands in for a row's likelihood.
#[derive(Clone, Copy, Default, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Site {
    pub precision: f64,
    pub shift: f64,
}

impl Site {
    /// The site of an observation where the shared noise is Gaussian, with this precision.
    pub fn gaussian(observation: Observation, mut precision: f64) -> Self {
        if observation.has_own_noise() {
            precision = 1.0 / observation.noise(1.0 / precision);
        }
        Self {
            precision,
            shift: precision * observation.value,
        }
    }

    /// The site of a class: the logistic likelihood's curvature and slope at even odds.
    pub fn at_even_odds(class: Observation) -> Self {
        Self {
            precision: 0.25,
            shift: 0.5 * class.value,
        }
    }
}

/// The posterior of the function at a row.
#[derive(Clone, Copy, Default, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Marginal {
    pub mean: f64,
    pub variance: f64,
    /// The part of `variance` that is uncertainty about the inducing values.
    pub reducible: f64,
}

/// Only a trusted row has a say in the function.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Pod, Zeroable)]
#[repr(transparent)]
pub(crate) struct Standing(u32);

impl Standing {
    pub const TRUSTED: Self = Self(0);
    pub const GLITCH: Self = Self(1);
    /// Too far from all other targets to be a reading.
    pub const ABSURD: Self = Self(2);
    /// A value that stands for a missing reading.
    pub const MARKER: Self = Self(3);
    /// A glitch that goes on from the row before it.
    pub const BURST: Self = Self(4);
}

#[derive(Clone, Copy, Default, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Row {
    /// Where the row is in the data.
    pub index: u32,
    pub standing: Standing,
    /// After the target's map.
    pub observation: Observation,
    pub site: Site,
    pub marginal: Marginal,
}

impl Row {
    #[inline(always)]
    pub fn is_trusted(&self) -> bool {
        self.standing == Standing::TRUSTED
    }

    /// Whether it is trusted, and did not stop at a limit.
    #[inline(always)]
    pub fn is_reading(&self) -> bool {
        self.is_trusted() && !self.observation.is_censored()
    }

    pub fn is_glitch(&self) -> bool {
        matches!(self.standing, Standing::GLITCH | Standing::BURST)
    }

    /// Whether its standing depends on the fit, and not on its value alone.
    pub fn is_judged(&self) -> bool {
        self.is_trusted() || self.is_glitch()
    }

    pub fn judge(&mut self, is_glitch: bool) {
        if self.is_judged() && self.is_glitch() != is_glitch {
            self.standing = if is_glitch {
                Standing::GLITCH
            } else {
                Standing::TRUSTED
            };
        }
    }

    /// The observed value.
    #[inline(always)]
    pub fn target(&self) -> f64 {
        self.observation.value
    }

    #[inline(always)]
    pub fn residual(&self) -> f64 {
        self.guess().residual()
    }

    /// The variance that the inducing values cannot explain.
    pub fn unexplained(&self) -> f64 {
        self.marginal.variance - self.marginal.reducible
    }

    #[inline(always)]
    pub fn guess(&self) -> Guess {
        Guess {
            observation: self.observation,
            mean: self.marginal.mean,
            variance: self.marginal.variance,
        }
    }

    /// The share of the fit at this row that comes from its own target.
    pub fn leverage(&self) -> f64 {
        self.site.precision * self.marginal.reducible
    }

    /// The guess under the posterior without the row's own site: the cavity distribution.
    pub fn left_out(&self) -> Guess {
        let Marginal {
            mean,
            variance,
            reducible,
        } = self.marginal;
        // A leverage of 1 or more is rounding, or a site that the posterior has not taken in.
        let others_share = 1.0 - self.leverage();
        let widened = reducible
            / if others_share > 1e-14 {
                others_share
            } else {
                1.0
            };
        Guess {
            observation: self.observation,
            mean: mean - self.slope() * widened,
            variance: variance - reducible + widened,
        }
    }

    /// The objective's derivative in the log of the row's own uncertainty, under Gaussian noise.
    pub fn by_log_uncertainty(&self) -> f64 {
        let precision = self.site.precision;
        let twice_by_noise =
            self.slope().squared() + precision * (precision * self.marginal.variance - 1.0);
        self.observation.uncertainty.squared() * twice_by_noise
    }

    /// The derivative of the site's expected logarithm in the mean.
    #[inline(always)]
    pub fn slope(&self) -> f64 {
        self.site.shift - self.site.precision * self.marginal.mean
    }

    #[inline(always)]
    pub(super) fn set_site(&mut self, slope: f64, precision: f64) {
        self.site = Site {
            precision,
            shift: slope + precision * self.marginal.mean,
        };
    }

    /// Moves the row's site by a share of the way to another.
    #[inline(always)]
    pub(super) fn approach(&mut self, site: Site, rate: f64) {
        if (site.precision + site.shift).is_finite() {
            self.site.precision += rate * (site.precision - self.site.precision);
            self.site.shift += rate * (site.shift - self.site.shift);
        }
    }

    /// Conjugate-computation variational inference (Khan and Lin 2017): the site takes the
    /// derivatives of the expected log likelihood in the mean and the variance.
    ///
    /// A heavy tail makes the site's precision negative, so in regression it is kept above half the
    /// slope over the residual. That secant bounds the likelihood from below, so a step at most
    /// twice as long cannot overshoot. The mean's fixed point does not depend on the precision.
    ///
    /// Far on the wrong side, a class has a slope and no curvature, and steps would swing ever wider. So
    /// there the site pulls the mean only to just past even odds. It moves `class_rate` of its way.
    #[inline(always)]
    pub(super) fn update_site(&mut self, expectation: Expectation, task: Task, class_rate: f64) {
        let (residual, before) = (self.residual(), self.site);
        let least = match task {
            Task::Classification => {
                (2.0 * expectation.by_mean.abs() - 1.0)
                    / (self.marginal.mean.abs() + PAST_EVEN_ODDS)
            }
            Task::Regression if residual.squared() > 1e-6 * self.marginal.variance => {
                0.5 * (expectation.by_mean / residual)
            }
            Task::Regression => 0.0,
        };
        let precision = (-2.0 * expectation.by_variance).max(least).max(0.0);
        if (precision + expectation.by_mean * self.marginal.mean).is_finite() {
            self.set_site(expectation.by_mean, precision);
        }
        if task == Task::Classification {
            self.approach(before, 1.0 - class_rate);
        }
    }
}

/// How the finished fit predicts a row from the others.
#[derive(Clone, Copy, Default, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct LeftOut {
    pub index: u32,
    pub standing: Standing,
    pub mean: f64,
    pub variance: f64,
    /// The observation less `mean`, enlarged for the say that the row had in the hyperparameters.
    pub error: Observation,
}

impl LeftOut {
    /// The row as a guess of its error, which is expected to be 0.
    #[inline(always)]
    pub fn guess(&self) -> Guess {
        Guess {
            observation: self.error,
            mean: 0.0,
            variance: self.variance,
        }
    }
}
