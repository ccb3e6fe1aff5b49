//! A model with its columns described.

use std::ops::RangeInclusive;

use anyhow::{Result, bail, ensure};
use vep_core::{
    Classification, Classifier, Dynamics, Error, Fleet, Model, Output, OwnedModel, Predictor,
};

use crate::front::Front;
use crate::rows::Device;
use crate::schema::field::Field;
use crate::schema::notes::{self, LogNotes};
use crate::text::quote;

pub struct ModelView<'a> {
    pub owned: &'a OwnedModel,
    pub model: Model<'a>,
    pub inputs: Vec<Field>,
    pub targets: Vec<Field>,
    pub outputs: Vec<Output<'a>>,
    /// The column that gave each row's standard deviation.
    pub uncertainty: Option<Field>,
    /// Only for a lagged model.
    pub dynamics: Option<Dynamics<'a>>,
    /// One for each output, if the model is of a fleet.
    pub fleets: Vec<Fleet<'a>>,
    /// For each output, its classifier or why it has none.
    classifiers: Vec<Result<Classifier<'a>, Error>>,
    pub front: Front,
}

impl<'a> ModelView<'a> {
    pub fn of(owned: &'a OwnedModel, front: &Front) -> Self {
        let model = owned.model();
        let outputs: Vec<_> = (0..model.output_count())
            .filter_map(|index| model.output(index))
            .collect();
        let mut targets: Vec<_> = outputs.iter().map(Field::target_of).collect();
        let mut inputs = Field::inputs_of(&model);
        let mut uncertainty = notes::uncertainty(&model);
        for field in inputs
            .iter_mut()
            .chain(&mut targets)
            .chain(&mut uncertainty)
        {
            notes::recall(&model, field);
        }
        let fleets = (0..model.output_count()).map(|output| model.fleet(output));
        Self {
            owned,
            inputs,
            targets,
            outputs,
            uncertainty,
            dynamics: model.dynamics(),
            fleets: fleets.collect::<Result<_, _>>().unwrap_or_default(),
            classifiers: (0..model.output_count())
                .map(|output| model.classifier(output))
                .collect(),
            model,
            front: front.clone(),
        }
    }

    /// Those of the inputs, then of the targets.
    pub fn column_names(&self) -> Vec<&str> {
        let fields = self.inputs.iter().chain(&self.targets);
        fields.map(|field| field.name.as_str()).collect()
    }

    /// The markers of a missing value that the fit was given.
    pub fn markers(&self) -> Vec<&'a str> {
        notes::markers(&self.model)
    }

    pub fn log_notes(&self) -> LogNotes {
        notes::of_log(&self.model)
    }

    /// The name of a log's column of times, and its step.
    pub fn clock(&self) -> Option<(&'a str, f64)> {
        self.dynamics?.clock()
    }

    /// Each target and each input, with its lags. It is empty for a model without lags.
    pub fn lags(&self) -> impl Iterator<Item = (&Field, RangeInclusive<usize>)> {
        let targets = (0..).map_while(|output| self.dynamics?.target_lags(output));
        let inputs = (0..).map_while(|input| self.dynamics?.input_lags(input));
        (self.targets.iter().zip(targets)).chain(self.inputs.iter().zip(inputs))
    }

    /// What the model takes as a function: each input, or each column at each of its lags.
    pub fn arguments(&self) -> Vec<(&Field, Option<usize>)> {
        let lagged =
            (self.lags()).flat_map(|(field, lags)| lags.map(move |lag| (field, Some(lag))));
        match self.dynamics {
            Some(_) => lagged.collect(),
            None => self.inputs.iter().map(|input| (input, None)).collect(),
        }
    }

    /// What a predictor or a classifier needs, or a lagged model's filter.
    pub fn scratch_len(&self) -> usize {
        let of_classifiers = self
            .classifiers
            .iter()
            .flatten()
            .map(Classifier::scratch_len);
        let usual = self.model.filter_len().unwrap_or(self.model.scratch_len());
        of_classifiers.fold(usual, usize::max)
    }

    /// It serves a device's predictor too.
    pub fn scratch(&self) -> Vec<f64> {
        let of_devices = self.fleets.iter().map(Fleet::predictor_len);
        vec![0.0; of_devices.fold(self.scratch_len(), usize::max)]
    }

    /// The least and the greatest value of an input in training.
    pub fn input_range(&self, input: usize) -> (f64, f64) {
        let ranges = self.outputs.iter().map(|output| output.input_range(input));
        (ranges.reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)))).unwrap_or_default()
    }

    /// The longest lag.
    pub fn warm_up(&self) -> usize {
        self.dynamics.map_or(0, |dynamics| dynamics.warm_up())
    }

    /// A host predicts in `f64`.
    pub fn require_f64(&self) -> Result<()> {
        ensure!(
            self.model.has_precision::<f64>(),
            "this model was exported for f32 only; use the one that {} wrote",
            self.front.action("fit")
        );
        Ok(())
    }

    /// Refuses a lagged model, saying what cannot be done with it and what to do instead.
    pub fn refuse_lags(&self, what: &str, instead: &str) -> Result<()> {
        ensure!(
            self.dynamics.is_none(),
            "this model was fitted with {}, so it has no {what}; {instead}",
            self.front.option("lags")
        );
        Ok(())
    }

    pub fn refuse_gradients(&self) -> Result<()> {
        let instead = format!("{} gives its Jacobians", self.front.action("jacobians"));
        self.refuse_lags("gradients at a row", &instead)
    }

    /// Refuses a model without lags. `option` is the one that asked for the `ability`.
    pub fn require_lags(&self, ability: &str, option: Option<&str>) -> Result<()> {
        let advice = option.map(|key| format!("; leave out {}", self.front.option(key)));
        ensure!(
            self.dynamics.is_some(),
            "only a model fitted with {} {ability}{}",
            self.front.option("lags"),
            advice.unwrap_or_default()
        );
        Ok(())
    }

    /// Refuses a model that is not of a fleet. `what` names the call or the option that needs one.
    pub fn require_fleet(&self, what: &str) -> Result<()> {
        ensure!(
            !self.fleets.is_empty(),
            "{what} is for a model that was fitted with {}, and this one was not",
            self.front.option("fleet")
        );
        Ok(())
    }

    /// Refuses an option that asks for `what` although every target is a class.
    pub fn require_regression(&self, option: &str, what: &str) -> Result<()> {
        ensure!(
            self.targets.iter().any(|target| target.labels().is_none()),
            "a classifier has no {what}; leave out {}",
            self.front.option(option)
        );
        Ok(())
    }

    /// Refuses a target of more than two classes, saying what it lacks and what to do instead.
    pub fn refuse_many_classes(&self, what: &str, instead: &str) -> Result<()> {
        match self.targets.iter().find(|target| target.has_many_classes()) {
            Some(target) => bail!(
                "{} has more than two classes, so it has no {what}; {instead}",
                quote(&target.name)
            ),
            None => Ok(()),
        }
    }

    pub fn classifier(&self, output: usize) -> Result<Classifier<'a>> {
        Ok(self.classifiers[output]?)
    }

    /// With the probability of each class.
    pub fn classify(
        &self,
        output: usize,
        inputs: &[f64],
        scratch: &mut [f64],
    ) -> Result<(Classification, Vec<f64>)> {
        let classifier = self.classifier(output)?;
        let mut probabilities = vec![0.0; classifier.class_count()];
        Ok((
            classifier.classify(inputs, scratch, &mut probabilities)?,
            probabilities,
        ))
    }

    pub fn predictor<'s>(
        &'s self,
        output: usize,
        scratch: &'s mut [f64],
    ) -> Result<Predictor<'s, f64>> {
        Ok(self.model.predictor(output, scratch)?)
    }

    /// Without a device, a fleet's predictor gives its mean and its spread.
    pub fn predictor_of<'s>(
        &'s self,
        device: Option<&Device>,
        output: usize,
        scratch: &'s mut [f64],
    ) -> Result<Predictor<'s, f64>> {
        match device {
            Some(device) => Ok(self.fleets[output].predictor(&device.numbers[output], scratch)?),
            None => self.predictor(output, scratch),
        }
    }

    /// What the names of a target's results begin with.
    pub fn prefix(&self, output: usize) -> String {
        if self.targets.len() > 1 {
            format!("{}_", self.targets[output].name)
        } else {
            String::new()
        }
    }
}
