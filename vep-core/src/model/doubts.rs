//! The grounds on which a front end warns of a fit.

use super::Model;

/// A free run whose error is above this share of a constant's explains under half of the variance.
const POOR_RUN: f64 = 0.7;
/// More rejected readings than this are more likely the model's fault than the sensor's.
const MANY_OUTLIERS: f64 = 0.25;

/// For vep's own front ends, and not part of the interface.
#[doc(hidden)]
#[derive(Clone, Copy)]
pub enum Doubt {
    NearConstant,
    OutliersTogether,
    SerialResiduals,
    PoorFreeRun,
    ManyOutliers,
}

impl Doubt {
    /// Its name in JSON and in Python.
    pub fn key(self) -> &'static str {
        match self {
            Self::NearConstant => "near_constant",
            Self::OutliersTogether => "outliers_together",
            Self::SerialResiduals => "serial_residuals",
            Self::PoorFreeRun => "poor_free_run",
            Self::ManyOutliers => "many_outliers",
        }
    }
}

impl Model<'_> {
    #[doc(hidden)]
    pub fn doubts(&self, output: usize) -> impl Iterator<Item = Doubt> + use<> {
        let run = self.dynamics().and_then(|own| own.free_run(output));
        let grounds = self.output(output).map(|output| {
            let (summary, found) = (output.summary(), output.diagnosis());
            // Where the target is constant, so is the right model.
            let varies = summary.repeated_share < 1.0;
            let is_poor = run.is_some_and(|run| run.error > POOR_RUN * run.constant_error);
            [
                (
                    Doubt::NearConstant,
                    varies && found.is_some_and(|own| own.near_constant),
                ),
                (
                    Doubt::OutliersTogether,
                    found.is_some_and(|own| own.outliers_together),
                ),
                (
                    Doubt::SerialResiduals,
                    found.is_some_and(|own| own.serial_residuals),
                ),
                (Doubt::PoorFreeRun, varies && is_poor),
                (
                    Doubt::ManyOutliers,
                    run.is_some() && summary.outlier_share > MANY_OUTLIERS,
                ),
            ]
        });
        let grounds = grounds.into_iter().flatten();
        grounds.filter_map(|(doubt, holds)| holds.then_some(doubt))
    }
}
