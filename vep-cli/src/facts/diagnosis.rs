//! How far a fit can be trusted, in words. The trainer makes the judgements.

use vep_core::{Doubt, Output};

use super::rows;
use crate::dataset::Dataset;
use crate::model_file::ModelView;
use crate::text::{percent, quote, rounded};

pub struct Warning {
    /// Its name in JSON.
    pub key: &'static str,
    /// What is wrong, and what to try.
    pub text: String,
}

/// The left-out error beside that of a constant, and the worst one.
pub fn error(output: &Output, fitted: Option<&Dataset>) -> Option<String> {
    let diagnosis = output.diagnosis()?;
    let errors = [diagnosis.left_out_error, diagnosis.constant_error];
    if output.classes().is_some() {
        let [own, constant] = errors.map(percent);
        return Some(format!(
            "{own} of left-out rows get the wrong class, against {constant} for the commonest class"
        ));
    }
    let [own, constant] = errors.map(rounded);
    let aside = match output.summary().outlier_share {
        0.0 => String::new(),
        share => format!(", without the {} that look like outliers", percent(share)),
    };
    let worst = diagnosis.worst_error.zip(output.worst_row());
    let worst = worst.map(|(error, row)| {
        format!(
            "; at worst {}, on {}",
            rounded(error),
            rows::name(row, fitted)
        )
    });
    Some(format!(
        "{own} on left-out rows, against {constant} for a constant (root mean square{aside}){}",
        worst.unwrap_or_default()
    ))
}

pub fn warning(model: &ModelView, index: usize, doubt: Doubt, fitted: Option<&Dataset>) -> Warning {
    let output = &model.outputs[index];
    let text = match doubt {
        Doubt::NearConstant => {
            "the fit is little better than a constant. Check --target, name the inputs that should \
             matter with --inputs, or try --kernel periodic for a signal that repeats."
                .to_owned()
        }
        Doubt::OutliersTogether { row } => format!(
            "the rejected rows lie together{}, so the model may have given up a real feature. Look at \
             them with vep report. If they are real, add an input that explains them, or try \
             --model het-gp, which rejects nothing.",
            row.map(|row| format!(" around {}", rows::name(row, fitted)))
                .unwrap_or_default()
        ),
        Doubt::Unwitnessed { row } => format!(
            "{} was rejected, but no other row is near enough to confirm that. If it is real, the \
             fit is wrong there: measure again near it, or try --model svgp, which rejects nothing.",
            rows::name(row, fitted)
        ),
        Doubt::LoneRow { row } => format!(
            "the fit follows {}, which the rest of the table does not predict. If it is a glitch, \
             remove it and any like it beside it. Otherwise measure again near it.",
            rows::name(row, fitted)
        ),
        Doubt::TwoLevels { input } => format!(
            "{} has only two values, so between them the fit is a guess. Measure in between, or if \
             it is a switch, pass it to --categorical.",
            quote(&model.inputs[input].name)
        ),
        Doubt::SerialResiduals => format!(
            "residuals follow each other in row order (correlation {:.2}), so the intervals and the \
             left-out error are too optimistic. In a log, try --lags auto or add the time as an \
             input, and check with vep eval on a later recording. In a sorted table, raise --inducing.",
            output
                .diagnosis()
                .map_or(0.0, |found| found.serial_correlation)
        ),
        Doubt::PoorFreeRun => {
            "a free run is little better than a constant, so trust only short forecasts. Log \
             whatever else drives the target, vary the inputs more, or give longer --lags."
                .to_owned()
        }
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
