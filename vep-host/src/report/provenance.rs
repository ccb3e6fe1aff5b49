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
    pub fn add(&mut self, model: &ModelView, steps: &Series, row: usize) {
        let (inputs, readings) = (steps.given_inputs(row), steps.readings(row));
        // A fit skips the incomplete rows of a table, but keeps every step of a log.
        let is_complete = steps.inputs(row).is_some() && steps.has_reading(row);
        if is_complete || model.dynamics.is_some() {
            self.digest.add(inputs.iter().chain(readings).copied());
            self.lines.push(steps.lines[row]);
        }
    }

    pub fn compare(self, model: &ModelView, has_every_target: bool) -> Provenance {
        match model.model.record() {
            None => Provenance::Unknown("the model has no record"),
            Some(_) if !has_every_target => Provenance::Unknown("not every target was read"),
            Some(record) if record.data_sha256 == self.digest.finish() => {
                Provenance::Fitted(self.lines)
            }
            Some(record) if model.dynamics.is_some() && record.rows == self.lines.len() => {
                Provenance::Unknown(
                    "it has as many steps and another SHA-256, as the fitted log has too if a \
                     frozen sensor's readings were set aside",
                )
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
        let fairer = model.dynamics.map_or("left-out", |_| "free-run");
        match self {
            Self::Fitted(_) => format!(
                "is the very one that was fitted, so its errors flatter the model. For new \
                 readings, go by the {fairer} error."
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
