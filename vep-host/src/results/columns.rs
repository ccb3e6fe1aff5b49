//! The columns of results that a table of predictions has.

use anyhow::Result;
use vep_core::Predictor;

use super::expectation::{AtRow, Expectation, or_impossible};
use crate::model::ModelView;
use crate::replay::Replay;
use crate::request::PolicyChoice;
use crate::schema::field::Field;

/// What the table is to hold.
pub struct Asked {
    pub level: f64,
    pub quantiles: Vec<f64>,
    /// Whether the interval and the quantiles are those of a reading that is no glitch.
    pub valid: bool,
    pub gradients: bool,
    pub cleaned: bool,
    pub status: bool,
    pub policy: PolicyChoice,
}

impl Asked {
    /// Refuses what the model cannot give.
    pub fn check(&self, model: &ModelView) -> Result<()> {
        if !self.quantiles.is_empty() {
            model.require_regression("quantiles", "quantiles")?;
        }
        if self.valid {
            model.require_regression("valid", "intervals")?;
        }
        if self.cleaned {
            model.require_lags("cleans readings", Some("cleaned"))?;
        }
        if self.gradients {
            model.refuse_gradients()?;
            let instead = format!("leave out {}", model.front.option("gradients"));
            model.refuse_many_classes("gradients", &instead)?;
        }
        self.policy.for_model(model).map(drop)
    }
}

/// The result columns of one target. `names` and `results` list them in the same order.
pub(super) struct Layout<'a> {
    pub asked: &'a Asked,
    pub inputs: &'a [Field],
    pub target: &'a Field,
    pub has_target: bool,
}

impl Layout<'_> {
    pub fn names(&self) -> Vec<String> {
        let is_classifier = self.target.labels().is_some();
        let mut names = Vec::new();
        if is_classifier {
            names.extend(["class", "probability"].map(String::from));
            let classes = self
                .target
                .labels()
                .filter(|_| self.target.has_many_classes());
            names.extend(
                classes
                    .into_iter()
                    .flatten()
                    .map(|class| format!("probability_{class}")),
            );
        } else {
            names.extend(
                [
                    "prediction",
                    "lower",
                    "upper",
                    "latent_lower",
                    "latent_upper",
                ]
                .map(String::from),
            );
            if self.has_target {
                names.extend(["log_density", "tail_probability", "weight"].map(String::from));
            }
            names.extend(
                self.asked
                    .quantiles
                    .iter()
                    .map(|level| format!("quantile_{level}")),
            );
        }
        if self.asked.cleaned {
            names.extend(["cleaned", "cleaned_lower", "cleaned_upper"].map(String::from));
        }
        if self.asked.gradients {
            let inputs = || self.differentiable().map(|input| &self.inputs[input].name);
            names.extend(inputs().map(|name| format!("gradient_{name}")));
            if !is_classifier {
                names.push("latent_variance".to_owned());
                names.extend(inputs().map(|name| format!("variance_gradient_{name}")));
            }
        }
        names
    }

    /// Those that follow `names`.
    pub fn health_names(&self) -> &'static [&'static str] {
        let has_tail = self.has_target && self.target.labels().is_none();
        let count = usize::from(self.asked.status) * (1 + usize::from(has_tail));
        &["status", "valid_tail_probability"][..count]
    }

    fn differentiable(&self) -> impl Iterator<Item = usize> {
        (0..self.inputs.len()).filter(|&input| self.inputs[input].labels().is_none())
    }

    /// The numbers of a row, NaN where there is none. Those of two classes begin with the probability.
    pub fn results(
        &self,
        predictor: &mut Predictor<f64>,
        inputs: &[f64],
        observed: Option<f64>,
    ) -> Result<Vec<f64>> {
        let is_classifier = self.target.labels().is_some();
        let mut results = match is_classifier {
            true => vec![predictor.probability(inputs)?],
            false => self.regression(&mut AtRow(predictor, inputs), observed)?,
        };
        if !self.asked.gradients {
            return Ok(results);
        }
        let (mut gradient, mut variance_gradient) =
            (vec![0.0; inputs.len()], vec![0.0; inputs.len()]);
        let variance = match is_classifier {
            true => predictor
                .probability_gradient(inputs, &mut gradient)
                .map(|_| None)?,
            false => Some(
                predictor
                    .latent_gradients(inputs, &mut gradient, &mut variance_gradient)?
                    .1,
            ),
        };
        results.extend(self.differentiable().map(|input| gradient[input]));
        if let Some(variance) = variance {
            results.push(variance);
            results.extend(self.differentiable().map(|input| variance_gradient[input]));
        }
        Ok(results)
    }

    /// The same for a lagged model, after its step.
    pub fn step_results(
        &self,
        replay: &mut Replay,
        output: usize,
        observed: Option<f64>,
    ) -> Result<Vec<f64>> {
        let mut results = self.regression(&mut replay.expectation(output), observed)?;
        if self.asked.cleaned {
            results.extend(replay.cleaned(output)?);
        }
        Ok(results)
    }

    fn regression(
        &self,
        expectation: &mut impl Expectation,
        observed: Option<f64>,
    ) -> Result<Vec<f64>> {
        let given_weight = expectation.weight()?;
        let prediction = match self.asked.valid {
            true => expectation.valid()?,
            false => expectation.whole()?,
        };
        let (lower, upper) = prediction.interval(self.asked.level)?;
        let (latent_lower, latent_upper) = prediction.latent_interval(self.asked.level)?;
        let mut results = vec![
            prediction.median()?,
            lower,
            upper,
            latent_lower,
            latent_upper,
        ];
        let quantiles = (self.asked.quantiles.iter())
            .map(|&level| prediction.quantile(level))
            .collect::<Result<Vec<_>, _>>()?;
        match observed {
            Some(y) => {
                // The observation may be a glitch, so the whole distribution judges it.
                let whole = match self.asked.valid {
                    true => expectation.whole()?,
                    false => prediction,
                };
                results.extend([
                    or_impossible(whole.log_density(y), f64::NEG_INFINITY)?,
                    or_impossible(whole.tail_probability(y), 0.0)?,
                    given_weight.map_or_else(|| or_impossible(whole.weight(y), 0.0), Ok)?,
                ]);
            }
            None if self.has_target => results.extend([f64::NAN; 3]),
            None => {}
        }
        results.extend(quantiles);
        Ok(results)
    }
}
