//! Loads a model file, and describes its columns.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use anyhow::{Context, Result, ensure};
use vep_core::{Dynamics, Error, Model, Output, OwnedModel, Predictor};

use crate::field::Field;
use crate::notes;
use crate::table::describe;

/// Runs `action` on the model in a file, which must be able to predict in `f64`.
pub fn with_model<R>(path: &Path, action: impl FnOnce(&ModelView) -> Result<R>) -> Result<R> {
    with_any_model(path, |model| {
        ensure!(
            model.model.has_precision::<f64>(),
            "{}: this model was exported for f32 only; use the one that vep fit wrote",
            describe(path)
        );
        action(model)
    })
}

pub fn with_any_model<R>(path: &Path, action: impl FnOnce(&ModelView) -> Result<R>) -> Result<R> {
    let owned = read(path).with_context(|| describe(path))?;
    action(&ModelView::of(&owned))
}

/// Looks at the start first, so that a huge table given by mistake is not read whole.
fn read(path: &Path) -> Result<OwnedModel> {
    const FAILURE: &str = "cannot read the model";
    let (mut file, mut bytes) = (File::open(path).context(FAILURE)?, Vec::new());
    file.by_ref()
        .take(64)
        .read_to_end(&mut bytes)
        .context(FAILURE)?;
    ensure!(
        !matches!(OwnedModel::open(&bytes), Err(Error::NotAModel)),
        "not a vep model; name a file that vep fit wrote, before the data"
    );
    file.read_to_end(&mut bytes).context(FAILURE)?;
    Ok(OwnedModel::open(&bytes)?)
}

pub struct ModelView<'a> {
    pub owned: &'a OwnedModel,
    pub model: Model<'a>,
    pub inputs: Vec<Field>,
    pub targets: Vec<Field>,
    pub outputs: Vec<Output<'a>>,
    /// Only for a lagged model.
    pub dynamics: Option<Dynamics<'a>>,
}

impl<'a> ModelView<'a> {
    pub fn of(owned: &'a OwnedModel) -> Self {
        let model = owned.model();
        let outputs: Vec<_> = (0..model.output_count())
            .filter_map(|index| model.output(index))
            .collect();
        let mut targets: Vec<_> = outputs.iter().map(Field::target_of).collect();
        let mut inputs = Field::inputs_of(&model);
        for field in inputs.iter_mut().chain(&mut targets) {
            notes::recall(&model, field);
        }
        Self {
            owned,
            inputs,
            targets,
            outputs,
            dynamics: model.dynamics(),
            model,
        }
    }

    /// What a predictor needs, or a lagged model's filter.
    pub fn scratch_len(&self) -> usize {
        self.model.filter_len().unwrap_or(self.model.scratch_len())
    }

    pub fn scratch(&self) -> Vec<f64> {
        vec![0.0; self.scratch_len()]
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

    /// Refuses a lagged model, saying what cannot be done with it and what to do instead.
    pub fn refuse_lags(&self, what: &str, instead: &str) -> Result<()> {
        ensure!(
            self.dynamics.is_none(),
            "this model was fitted with --lags, so it has no {what}; {instead}"
        );
        Ok(())
    }

    pub fn predictor<'s>(
        &'s self,
        output: usize,
        scratch: &'s mut [f64],
    ) -> Result<Predictor<'s, f64>> {
        Ok(self.model.predictor(output, scratch)?)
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
