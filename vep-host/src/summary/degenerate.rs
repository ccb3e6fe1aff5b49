//! Columns that turned out to be constant, or nearly so, in the rows that were fitted.

use vep_core::Output;

use crate::model::ModelView;
use crate::text::{percent, quote};

/// Whether an input had one value in all the rows that an output was fitted on.
pub fn is_constant(output: &Output, input: usize) -> bool {
    let (low, high) = output.input_range(input);
    low == high
}

/// Whether the model fails to explain where the target's commonest value occurs. It then predicts
/// that value everywhere, or rejects either the rows that have it or those that do not.
fn fails_to_follow_repeats(output: &Output) -> bool {
    let summary = output.summary();
    let smaller_group = summary.repeated_share.min(1.0 - summary.repeated_share);
    summary.outlier_share >= 0.5 * smaller_group
        || output.diagnosis().is_some_and(|found| found.near_constant)
}

pub fn mention_degenerate_columns(model: &ModelView) {
    let front = &model.front;
    for output in model
        .outputs
        .iter()
        .filter(|output| !output.is_classifier())
    {
        let (name, repeated) = (quote(output.name()), output.summary().repeated_share);
        if repeated >= 1.0 {
            front.caution(format!(
                "the target {name} is constant, so the model predicts that value everywhere"
            ));
        } else if repeated > 0.5 && fails_to_follow_repeats(output) {
            let remedy = match front.offers("na") {
                true => format!("pass it to {}", front.option("na")),
                false => "drop those rows".to_owned(),
            };
            front.caution(format!(
                "{} of the target {name} is one repeated value; if that marks a missing reading, {remedy}",
                percent(repeated)
            ));
        }
    }
    for (index, input) in model.inputs.iter().enumerate() {
        let mut outputs = model.outputs.iter();
        if outputs.all(|output| !output.uses_input(index) && is_constant(output, index)) {
            front.remark(format!(
                "the model ignores {}, which is constant in the rows fitted",
                quote(&input.name)
            ));
        }
    }
}
