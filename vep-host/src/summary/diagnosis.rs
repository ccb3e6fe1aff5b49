//! How far a fit can be trusted, in words. The trainer makes the judgements.

use vep_core::Doubt;

use super::rows;
use crate::dataset::Dataset;
use crate::model::ModelView;
use crate::text::{percent, quote, rounded};

pub struct Warning {
    /// Its name in JSON.
    pub key: &'static str,
    /// The row of the fitted data that it is about.
    pub row: Option<usize>,
    /// What is wrong, and what to try.
    pub text: String,
}

/// The left-out error beside that of a constant, and the worst one.
pub fn error(model: &ModelView, index: usize, fitted: Option<&Dataset>) -> Option<String> {
    let output = &model.outputs[index];
    let diagnosis = output.diagnosis()?;
    let errors = [diagnosis.left_out_error, diagnosis.constant_error];
    if output.is_classifier() {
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
            rows::name(model, row, fitted)
        )
    });
    Some(format!(
        "{own} on left-out rows, against {constant} for a constant (root mean square{aside}){}",
        worst.unwrap_or_default()
    ))
}

pub fn warning(model: &ModelView, index: usize, doubt: Doubt, fitted: Option<&Dataset>) -> Warning {
    let output = &model.outputs[index];
    let front = &model.front;
    let (report, svgp) = (front.action("report"), front.setting("model", "svgp"));
    let text = match doubt {
        Doubt::NearConstant if !model.fleets.is_empty() => format!(
            "even a calibrated device is predicted little better than by a constant. Check {} and {}, and \
             name the inputs that should matter with {}.",
            front.option("target"),
            front.option("fleet"),
            front.option("inputs")
        ),
        Doubt::CoarsePoints { ratio } => format!(
            "the measured points are too far apart for this curve, so between them the error may be {ratio:.0} times \
             that on left-out devices. The intervals are wider there. To narrow them, measure a few devices at \
             points in between."
        ),
        Doubt::MissedClass { class, share, taken_for } => {
            let [class, other] = [class, taken_for].map(|own| quote(&model.targets[index].show(own as f64)));
            format!(
                "{} of the left-out rows of {class} get another class, most often {other}. Check its spelling, \
                 add rows of it or an input that tells it apart, or merge the two.",
                percent(share)
            )
        }
        Doubt::FewDevices => {
            "so few devices hardly show how devices differ, so a new one may be further off than \
                              its interval says. Characterise ten or more."
                .to_owned()
        }
        Doubt::FewRowsEach => "the devices have hardly more rows each than ways in which they differ, so further ways may \
             be hidden, and a new device further off than its interval says. Measure some devices at many more points."
            .to_owned(),
        Doubt::ManyOutliers if !model.fleets.is_empty() => format!(
            "{} of the readings were rejected. Look at them with {report}. If they are real, add an input \
             that explains them.",
            percent(output.summary().outlier_share)
        ),
        Doubt::NearConstant => format!(
            "the fit is little better than a constant. Check {}, name the inputs that should \
             matter with {}, or try {} for a signal that repeats.",
            front.option("target"),
            front.option("inputs"),
            front.setting("kernel", "periodic")
        ),
        Doubt::OutliersTogether { row } => format!(
            "the rejected rows lie together{}, so the model may have given up a real feature. Look at \
             them with {report}. If they are real, add an input that explains them, or try \
             {}, which rejects nothing.",
            row.map(|row| format!(" around {}", rows::name(model, row, fitted)))
                .unwrap_or_default(),
            front.setting("model", "het-gp")
        ),
        Doubt::Unwitnessed { row } => format!(
            "{} was rejected, but no other row is near enough to confirm that. If it is real, the \
             fit is wrong there: measure again near it, or try {svgp}, which rejects nothing.",
            rows::name(model, row, fitted)
        ),
        Doubt::LoneRow { row } => format!(
            "the fit follows {}, which the rest of the table does not predict. If it is a glitch, \
             remove it and any like it beside it. Otherwise measure again near it.",
            rows::name(model, row, fitted)
        ),
        Doubt::InputFollowsTarget { input } => format!(
            "{} follows from the target, as under a controller with a fixed set point, so this log \
             cannot identify the plant and the model may be the controller's inverse. Step the set \
             point, or the input itself in manual mode, and log that.",
            quote(&model.inputs[input].name)
        ),
        Doubt::UncertainGain { input, error } => format!(
            "the log hardly shows the gain of {}, whose standard error is {}. Move that input further, \
             apart from the others, and wait until the target settles.",
            quote(&model.inputs[input].name),
            percent(error)
        ),
        Doubt::NoInputActs => {
            "no input was seen to move the target, so the model ignores them all. \
                               Check the columns, or move the inputs further."
                .to_owned()
        }
        Doubt::KernelUnsupported => format!(
            "the log has few moves or was taken under a controller, and there a kernel can be far off. \
             Leave out {}, {}, {} and {}, so that a plain plant is tried.",
            front.option("kernel"),
            front.option("inducing"),
            front.option("warp"),
            front.option("model")
        ),
        Doubt::TwoLevels { input } if model.dynamics.is_some() => format!(
            "{} took only two levels, so the log shows no curve, and at other levels the gain is a \
             guess. Add a step to a level in between, or if it is a switch, pass it to {}.",
            quote(&model.inputs[input].name),
            front.option("categorical")
        ),
        Doubt::TwoLevels { input } => format!(
            "{} has only two values, so between them the fit is a guess. Measure in between, or if \
             it is a switch, pass it to {}.",
            quote(&model.inputs[input].name),
            front.option("categorical")
        ),
        Doubt::SerialResiduals => format!(
            "residuals follow each other in row order (correlation {:.2}), so the intervals and the \
             left-out error are too optimistic. In a log, try {} or add the time as an \
             input, and check with {} on a later recording. In a sorted table, raise {}.",
            output
                .diagnosis()
                .map_or(0.0, |found| found.serial_correlation),
            front.setting("lags", "auto"),
            front.action("eval"),
            front.option("inducing")
        ),
        Doubt::PoorFreeRun => format!(
            "a free run is little better than a constant, so trust only short forecasts. Log \
             whatever else drives the target, vary the inputs more, or give longer {}.",
            front.option("lags")
        ),
        Doubt::AgainstDirection { input, row } => format!(
            "the rows go against {} for {}, most of all at {}, so the fit misses them there. If they are \
             right, leave the option out.",
            front.option(if output.rises_with(input) {
                "rising"
            } else {
                "falling"
            }),
            quote(&model.inputs[input].name),
            rows::name(model, row, fitted)
        ),
        Doubt::BeyondLimit { row } => format!(
            "readings lie beyond {}, most of all at {}, and were taken as if at the limit. If they are \
             right, widen the limits.",
            front.option("limits"),
            rows::name(model, row, fitted)
        ),
        Doubt::WrongUncertainty { ratio } if ratio > 1.0 => format!(
            "the rows scatter far more than their stated uncertainty, so good rows may be rejected. Check that \
             {} is a standard deviation in the target's unit, and that no input is missing.",
            front.option("uncertainty")
        ),
        Doubt::WrongUncertainty { .. } => format!(
            "the rows scatter far less than their stated uncertainty, so the intervals are too wide and the \
             curve may be too smooth. Check that {} is one standard deviation, in the target's unit.",
            front.option("uncertainty")
        ),
        Doubt::ManyOutliers => format!(
            "{} of the readings were rejected. Look at them with {report}. If they are real, \
             try {svgp}, which rejects nothing.",
            percent(output.summary().outlier_share)
        ),
    };
    Warning {
        key: doubt.key(),
        row: doubt.row(),
        text,
    }
}
