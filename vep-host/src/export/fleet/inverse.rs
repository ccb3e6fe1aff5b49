//! A fleet that is solved for one input. Each device has its own curve, so its C searches along that.

use anyhow::{Result, ensure};

use super::Member;
use crate::export::Export;
use crate::export::c::{filled, literal};
use crate::text::quote;

/// The lines through the ranges along which the curve must not turn, and the steps on each.
const LINES: usize = 32;
const STEPS: usize = 200;
/// A setback counts if it is above so many times the least error on left-out devices.
const NOTABLE_SETBACK: f64 = 2.0;
/// The search ends within this share of a half-width, or after so many steps.
const TOLERANCE: f64 = 0.01;
const MOST_STEPS: usize = 40;

/// The farthest that the fleet's mean falls back along the input, and the farthest that it rises again.
fn setbacks(export: &Export, output: usize, input: usize) -> Result<[f64; 2]> {
    let (model, mut worst) = (export.prepared, [0.0f64; 2]);
    let (mut scratch, mut row) = (model.scratch(), vec![0.0; model.inputs.len()]);
    let (mut predictor, (low, high)) = (
        model.predictor(output, &mut scratch)?,
        model.outputs[output].input_range(input),
    );
    for line in 0..LINES {
        model.model.probe(output, line, &mut row)?;
        let (mut highest, mut lowest) = (f64::MIN, f64::MAX);
        for step in 0..=STEPS {
            row[input] = low + (high - low) * step as f64 / STEPS as f64;
            let median = predictor.median(&row)?;
            (highest, lowest) = (highest.max(median), lowest.min(median));
            worst = [
                worst[0].max(highest - median),
                worst[1].max(median - lowest),
            ];
        }
    }
    Ok(worst)
}

pub fn text(export: &Export, member: &Member, input: usize) -> Result<String> {
    let [fall, rise] = setbacks(export, member.index, input)?;
    let least_error = member
        .fleet
        .left_out()
        .map(|own| own.error)
        .fold(f64::MAX, f64::min);
    let (model, front) = (export.fitted, &export.fitted.front);
    ensure!(
        fall.min(rise) <= NOTABLE_SETBACK * least_error,
        "{} both rises and falls with {}, so one reading has several solutions; fit to the rows on one side of \
         the turn, or leave out {} and call the library's vep_predictor_solve",
        quote(&model.targets[member.index].name),
        quote(&model.inputs[input].name),
        front.option("solve")
    );
    let (low, high) = export.prepared.outputs[member.index].input_range(input);
    let gap = if rise >= fall {
        "median - question->reading"
    } else {
        "question->reading - median"
    };
    let parts = [
        ("unknown", input.to_string()),
        ("gap", gap.to_owned()),
        ("low", literal(low).to_string()),
        ("high", literal(high).to_string()),
        ("tolerance", literal(TOLERANCE).to_string()),
        ("most_steps", MOST_STEPS.to_string()),
    ];
    Ok(filled(include_str!("solve.c.in"), &parts))
}
