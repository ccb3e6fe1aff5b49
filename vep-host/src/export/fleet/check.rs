//! The C program that calibrates a made-up device, and compares with the host.

use anyhow::Result;
use vep_core::Solutions;

use super::{Member, literals};
use crate::export::c::filled;
use crate::export::check::Check;
use crate::export::{Export, Precision, check, form};

const READINGS: usize = 4;
const CASES: usize = 8;
/// The made-up device has so much of the first mode.
const DEVIATIONS: f64 = 0.7;
/// The errors that pass, in half-widths. The device's interval is an approximation.
const MEDIAN_SHARE: f64 = 0.1;
const END_SHARE: f64 = 0.35;
/// So many times the rounding error of one prediction pass besides, as the readings have it too.
const ROUNDING_MARGIN: f64 = 4.0;

struct MadeUp {
    inputs: Vec<f64>,
    readings: Vec<f64>,
    numbers: Vec<f64>,
}

fn probe(export: &Export, output: usize, index: usize) -> Result<Vec<f64>> {
    let mut row = vec![0.0; export.prepared.inputs.len()];
    export.prepared.model.probe(output, index, &mut row)?;
    Ok(row
        .into_iter()
        .map(|value| f64::from(value as f32))
        .collect())
}

fn make_up(export: &Export, member: &Member) -> Result<MadeUp> {
    let (model, fleet) = (export.prepared, &member.fleet);
    let (mut scratch, mut inputs, mut readings) = (model.scratch(), Vec::new(), Vec::new());
    for index in CASES..CASES + READINGS {
        let (row, mut first_mode) = (probe(export, member.index, index)?, [0.0]);
        fleet.modes_at(&row, &mut scratch, &mut first_mode)?;
        let median = model.predictor(member.index, &mut scratch)?.median(&row)?;
        let reading = match model.outputs[member.index].is_logarithmic() {
            true => median * (DEVIATIONS * first_mode[0] / median).exp(),
            false => median + DEVIATIONS * first_mode[0],
        };
        readings.push(f64::from(reading as f32));
        inputs.extend(row);
    }
    let (mut numbers, mut scratch) = (
        vec![0.0; fleet.device_len()],
        vec![0.0; fleet.calibration_len(READINGS)],
    );
    fleet.calibrate(&inputs, &readings, &mut scratch, &mut numbers)?;
    Ok(MadeUp {
        inputs,
        readings,
        numbers,
    })
}

fn cases(
    export: &Export,
    member: &Member,
    device: &[f64],
    unknown: Option<usize>,
) -> Result<String> {
    let mut scratch = export.prepared.scratch();
    let (mut predictor, mut text) = (member.fleet.predictor(device, &mut scratch)?, String::new());
    let rounding = ROUNDING_MARGIN * form::check_f32(export.prepared, member.index)?.error;
    for index in 0..CASES {
        let mut row = probe(export, member.index, index)?;
        let prediction = predictor.predict_valid(&row)?;
        let (mut median, (mut lower, mut upper)) =
            (prediction.median()?, prediction.interval(export.level)?);
        let mut shares = [MEDIAN_SHARE, END_SHARE, END_SHARE];
        if let Some(input) = unknown {
            let reading = f64::from(median as f32);
            let solution = predictor.solve(&mut row, input, reading, export.level)?;
            (row[input], median, (lower, upper)) = (reading, solution.value, solution.interval);
            // Where the curve is nearly flat, a slightly wider interval reaches much further.
            shares[1..].fill(1.0);
            if solution.solutions != Solutions::One {
                shares.fill(2.0);
            }
        }
        let half_width = (upper - median).max(median - lower);
        let tolerances = shares.map(|share| (share + rounding) * half_width);
        text += &Precision::F32.case(
            &member.index.to_string(),
            &row,
            &[median, lower, upper],
            &tolerances,
        );
    }
    Ok(text)
}

pub fn source(export: &Export, members: &[Member], unknown: Option<usize>) -> Result<String> {
    let (mut all_cases, mut checks) = (String::new(), Vec::new());
    for member in members {
        let made_up = make_up(export, member)?;
        all_cases += &cases(export, member, &made_up.numbers, unknown)?;
        let (rest, root) = made_up
            .numbers
            .split_at(made_up.numbers.len() - member.root_len());
        let (head, weights) = rest.split_at(rest.len() - member.fleet.mode_count());
        let [head, weights, root] = [head, weights, root].map(literals);
        let parts = [
            ("inputs", literals(&made_up.inputs)),
            ("readings", literals(&made_up.readings)),
            ("device", format!("{{{head}, {{{weights}}}, {{{root}}}}}")),
        ];
        checks.push(Check {
            function: format!("check_device_{}", member.index),
            text: member.fill(export, &filled(include_str!("check_device.c.in"), &parts)),
        });
    }
    let cases = check::fill(export, include_str!("check_cases.c.in"), &all_cases);
    checks[0].text.insert_str(0, &cases);
    Ok(check::program(export, &checks))
}
