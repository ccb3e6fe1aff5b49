//! How far a fit can be trusted, in words. The trainer makes the judgements.

use vep_core::{Doubt, Output};

use crate::text::{percent, rounded};

pub struct Warning {
    /// Its name in JSON.
    pub key: &'static str,
    /// What is wrong, and what to try.
    pub text: String,
}

/// The left-out error beside that of a constant.
pub fn error(output: &Output) -> Option<String> {
    let diagnosis = output.diagnosis()?;
    let errors = [diagnosis.left_out_error, diagnosis.constant_error];
    if output.classes().is_some() {
        let [own, constant] = errors.map(percent);
        return Some(format!(
            "{own} of left-out rows get the wrong class, against {constant} for the commonest class"
        ));
    }
    let [own, constant] = errors.map(rounded);
    let aside = match output.summary().outlier_share > 0.0 {
        true => ", outliers aside",
        false => "",
    };
    Some(format!(
        "{own} on left-out rows, against {constant} for a constant (root mean square{aside})"
    ))
}

pub fn warning(output: &Output, doubt: Doubt) -> Warning {
    let text = match doubt {
        Doubt::NearConstant => "the fit is little better than a constant. Check --target, name the inputs that should \
             matter with --inputs, or try --kernel periodic for a signal that repeats.".to_owned(),
        Doubt::OutliersTogether => "the rejected rows lie together, so the model may have given up a real feature. Look at \
             them with vep report. If they are real, add an input that explains them, or try \
             --model het-gp, which rejects nothing.".to_owned(),
        Doubt::SerialResiduals => format!(
            "residuals follow each other in row order (correlation {:.2}), so the intervals and the \
             left-out error are too optimistic. In a log, try --lags auto or add the time as an \
             input, and check with vep eval on a later recording. In a sorted table, raise --inducing.",
            output.diagnosis().map_or(0.0, |found| found.serial_correlation)
        ),
        Doubt::PoorFreeRun => "a free run is little better than a constant, so trust only short forecasts. Log \
             whatever else drives the target, vary the inputs more, or give longer --lags.".to_owned(),
        Doubt::ManyOutliers => format!(
            "{} of the readings were rejected. Look at them with vep report. If they are real, \
             try --model svgp, which rejects nothing.",
            percent(output.summary().outlier_share)
        ),
    };
    Warning {
        key: doubt.key(),
        text,
    }
}

/// Whether the model fails to explain where the target's commonest value occurs. It then predicts
/// that value everywhere, or rejects either the rows that have it or those that do not.
pub fn fails_to_follow_repeats(output: &Output) -> bool {
    let summary = output.summary();
    let smaller_group = summary.repeated_share.min(1.0 - summary.repeated_share);
    summary.outlier_share >= 0.5 * smaller_group
        || output.diagnosis().is_some_and(|found| found.near_constant)
}
