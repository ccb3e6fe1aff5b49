//! Whether a table is the very one that a model was fitted to.

use vep_core::DataDigest;

use crate::model::ModelView;
use crate::timeline::series::Series;

pub enum Provenance {
    /// With the line of each row of the fit.
    Fitted(Vec<usize>),
    Other,
    /// With the reason.
    Unknown(&'static str),
}

/// The digest that a fit to the rows so far would record.
#[derive(Default)]
pub struct Fingerprint {
    digest: DataDigest,
    lines: Vec<usize>,
}

impl Fingerprint {
    /// `device` is the place of the row's device among the model's own.
    pub fn add(
        &mut self,
        model: &ModelView,
        (steps, row): (&Series, usize),
        uncertainty: Option<f64>,
        device: Option<usize>,
    ) {
        let (inputs, readings) = (steps.given_inputs(row), steps.readings(row));
        // A fit skips the incomplete rows of a table, but keeps every step of a log.
        let is_complete = steps.inputs(row).is_some()
            && steps.has_reading(row)
            && uncertainty.is_some() == model.uncertainty.is_some();
        if is_complete || model.dynamics.is_some() {
            let besides = uncertainty
                .into_iter()
                .chain(device.map(|place| place as f64));
            self.digest
                .add(inputs.iter().chain(readings).copied().chain(besides));
            self.lines.push(steps.lines[row]);
        }
    }

    /// Whether the fit's digest took in numbers that the table did not give.
    fn lacks_a_part(&self, model: &ModelView) -> bool {
        let has_weights = (model.model.recorded_options()).is_some_and(|asked| asked.has_weights);
        let has_uncertainties = model.outputs[0].own_noise_share().is_some();
        has_weights || has_uncertainties && (model.uncertainty.is_none() || self.lines.is_empty())
    }

    pub fn compare(self, model: &ModelView, has_every_target: bool) -> Provenance {
        let (lacks_a_part, digest) = (self.lacks_a_part(model), self.digest.finish());
        match model.model.record() {
            None => Provenance::Unknown("the model has no record"),
            Some(_) if !has_every_target => Provenance::Unknown("not every target was read"),
            Some(record) if record.data_sha256 == digest => Provenance::Fitted(self.lines),
            Some(record) if model.dynamics.is_some() && record.rows == self.lines.len() => {
                Provenance::Unknown(
                    "it has as many steps and another SHA-256, as the fitted log has too if a \
                     frozen sensor's readings were set aside",
                )
            }
            Some(_) if lacks_a_part => {
                Provenance::Unknown("the fit also had uncertainties or weights")
            }
            Some(_) => Provenance::Other,
        }
    }
}

impl Provenance {
    /// The line of a row of the fit, if this table has it.
    pub fn line_of(&self, row: usize) -> Option<usize> {
        match self {
            Self::Fitted(lines) => lines.get(row).copied(),
            _ => None,
        }
    }

    pub fn describe(&self, model: &ModelView) -> String {
        let fairer = match (model.dynamics, model.fleets.is_empty()) {
            (Some(_), _) => "free-run error",
            (None, true) => "left-out error",
            (None, false) => "error on new devices",
        };
        match self {
            Self::Fitted(_) => format!(
                "is the very one that was fitted, so its errors flatter the model. For new \
                 readings, go by the {fairer}."
            ),
            Self::Other => "is not the one that was fitted. If the two share rows, those flatter \
                            the model."
                .to_owned(),
            Self::Unknown(reason) => format!(
                "may be the one that was fitted: {reason}. If it is, its errors flatter the model."
            ),
        }
    }
}
