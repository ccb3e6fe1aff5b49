//! What a model chose and learned, for programs.

use serde_json::{Value, json};
use vep_core::{Bend, Doubt};

use super::{bends, classes, dynamics, fleet, record, response};
use crate::choice::Choice;
use crate::dataset::Direction;
use crate::model::ModelView;
use crate::request::Limits;
use crate::schema::field::Field;

pub fn to_json(model: &ModelView, index: usize) -> Value {
    let output = &model.outputs[index];
    let summary = output.summary();
    let input = |(index, input): (usize, &Field)| {
        json!({
            "name": input.name,
            "kind": input.kind.name(),
            "categories": input.labels(),
            "range": input.labels().is_none().then(|| output.input_range(index)),
            "used": output.uses_input(index),
            "importance": output.importance(index),
            "unit": input.unit,
            "direction": Direction::of(output, index).map(Direction::key),
        })
    };
    let period = |(input, period): (usize, f64)| json!({ "input": model.inputs[input].name, "period": period });
    let of_noise = |value: f64| (!output.is_classifier()).then_some(value);
    let bend = |bend: Bend| {
        json!({
            "input": bend.input.map(|input| &model.inputs[input].name),
            "shape": bends::shape_name(bend.shape),
            "centre": bend.centre,
        })
    };
    let diagnosis = output.diagnosis();
    json!({
        "target": output.name(),
        "classes": model.targets[index].labels(),
        "log": output.is_logarithmic(),
        "model": output.kind().name(),
        "chosen_automatically": summary.chosen_automatically,
        "mixing": summary.mixing.map(Choice::name),
        "prior": summary.prior.map(Choice::name),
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
        "warnings": model.model.doubts(index).map(Doubt::key).collect::<Vec<_>>(),
        "network_weights": output.network_weights(),
        "mean_points": output.mean_points(),
        "bumps": output.bumps(),
        "dynamics": response::add_to_json(model, index, dynamics::to_json(model, index)),
        "unit": model.targets[index].unit,
        "na": model.markers(),
        "limits": Limits::of(output).map(Limits::ends),
        "uncertainty": model.uncertainty.as_ref().map(|field| &field.name),
        "uncertainty_share": output.own_noise_share(),
        "fleet": fleet::to_json(model, index),
        "left_out_confusion": classes::confusion_to_json(model, index),
        "record": record::to_json(model),
    })
}
