use std::path::PathBuf;

use anyhow::Result;
use serde_json::{Value, json};
use vep_core::Bend;

use crate::field::{Field, Kind};
use crate::model_file::{ModelView, with_any_model};
use crate::output::print;
use crate::text::{printable, quote_all};
use crate::{facts, notes};

/// Say what a model chose and learned
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  vep info model.vep\n  vep info model.vep --json")]
pub struct Arguments {
    /// A model written by `vep fit`
    model: PathBuf,
    /// Write one JSON object per target
    #[arg(long)]
    json: bool,
}

pub fn run(arguments: &Arguments) -> Result<()> {
    with_any_model(&arguments.model, |model| {
        let outputs = 0..model.outputs.len();
        if arguments.json {
            return print(
                outputs
                    .map(|index| format!("{}\n", to_json(model, index)))
                    .collect::<String>(),
            );
        }
        let mut sections: Vec<_> = outputs
            .map(|index| facts::to_text(&facts::of(model, index, None)))
            .collect();
        sections.extend((!model.inputs.is_empty()).then(|| input_list(model)));
        let markers = quote_all(notes::markers(&model.model));
        sections.extend((!markers.is_empty()).then(|| format!("Read as missing: {markers}\n")));
        print(sections.join("\n"))
    })
}

fn kind_name(field: &Field) -> &'static str {
    match field.kind {
        Kind::Number => "number",
        Kind::Date => "date",
        Kind::Duration => "duration",
        Kind::Labels(_) => "category",
    }
}

fn input_list(model: &ModelView) -> String {
    let mut text = "Input columns, in the model's order:\n".to_owned();
    for (index, input) in model.inputs.iter().enumerate() {
        let (low, high) = model.input_range(index);
        let values = input.labels().map_or_else(
            || format!("{} to {}", input.show(low), input.show(high)),
            quote_all,
        );
        let unit = input
            .unit
            .as_ref()
            .map(|unit| format!(" {}", printable(unit)));
        let unit = unit.unwrap_or_default();
        text += &format!(
            "  {} ({}): {values}{unit}\n",
            printable(&input.name),
            kind_name(input)
        );
    }
    text
}

fn to_json(model: &ModelView, index: usize) -> Value {
    let output = &model.outputs[index];
    let summary = output.summary();
    let input = |(index, input): (usize, &Field)| {
        json!({
            "name": input.name,
            "kind": kind_name(input),
            "categories": input.labels(),
            "range": input.labels().is_none().then(|| output.input_range(index)),
            "used": output.uses_input(index),
            "importance": output.importance(index),
            "unit": input.unit,
        })
    };
    let period = |(input, period): (usize, f64)| json!({ "input": model.inputs[input].name, "period": period });
    let of_noise = |value: f64| output.classes().is_none().then_some(value);
    let bend = |bend: Bend| {
        json!({
            "input": bend.input.map(|input| &model.inputs[input].name),
            "shape": facts::bends::shape_name(bend.shape),
            "centre": bend.centre,
        })
    };
    let diagnosis = output.diagnosis();
    let warnings = facts::warnings(model, index, None);
    json!({
        "target": output.name(),
        "classes": output.classes(),
        "log": output.is_logarithmic(),
        "model": output.kind().name(),
        "chosen_automatically": summary.chosen_automatically,
        "mixing": summary.mixing.map(facts::mixing_name),
        "prior": summary.prior.map(facts::prior_name),
        "kernel": output.kernel(),
        "inducing_points": output.inducing_points(),
        "rows": summary.rows,
        "steps": summary.steps,
        "converged": summary.converged,
        "noise_scale": of_noise(summary.noise_scale),
        "tail_dof": summary.tail_dof,
        "outlier_share": of_noise(summary.outlier_share),
        "periods": output.periods().map(period).collect::<Vec<_>>(),
        "inputs": model.inputs.iter().enumerate().map(input).collect::<Vec<_>>(),
        "bends": output.bends().map(bend).collect::<Vec<_>>(),
        "left_out_error": diagnosis.map(|found| found.left_out_error),
        "worst_error": diagnosis.and_then(|found| found.worst_error),
        "wild_rows": diagnosis.map_or(0, |found| found.wild_rows),
        "constant_error": diagnosis.map(|found| found.constant_error),
        "serial_correlation": diagnosis.map(|found| found.serial_correlation),
        "warnings": warnings.iter().map(|warning| warning.key).collect::<Vec<_>>(),
        "network_weights": output.network_weights(),
        "bumps": output.bumps(),
        "dynamics": facts::dynamics::to_json(model, index),
        "unit": model.targets[index].unit,
        "na": notes::markers(&model.model),
    })
}
