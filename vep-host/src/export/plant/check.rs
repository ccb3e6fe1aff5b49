//! A short run of the library's filter, for a standalone plant to repeat.

use anyhow::Result;

use super::Plan;
use crate::export::check::{fill, middle_inputs};
use crate::export::{Export, Precision};

/// The steps of the simulation that the run begins with, and those with readings after it.
const FREE_STEPS: usize = 8;
const READ_STEPS: usize = 12;
/// Those among the latter that have a spike, and a wild first input.
const SPIKE_STEP: usize = 5;
const WILD_STEP: usize = 8;
/// In half-widths of the interval.
const SPIKE: f64 = 40.0;
const TOLERANCE: f64 = 0.3;

/// `rest` has each target's value at the start.
pub fn source(export: &Export, plan: &Plan, rest: &[f64]) -> Result<String> {
    let (model, mut cases) = (export.prepared, String::new());
    let (mut inputs, mut memory) = (middle_inputs(model), model.scratch());
    let mut filter = model.model.filter(export.level, &mut memory)?;
    filter.set_policy(plan.policy)?;
    filter.start_at_rest(&inputs, rest)?;
    let mut numbers = plan.blueprint.inputs.iter().enumerate();
    let moved = numbers.find(|(_, own)| own.categories == 0 && own.low < own.high);
    let mut readings = rest.to_vec();
    for step in 0..FREE_STEPS + READ_STEPS {
        let mut given = inputs.clone();
        let is_wild = moved.is_some() && step == FREE_STEPS + WILD_STEP;
        if let Some((index, input)) = moved {
            inputs[index] = f64::from((0.3 * input.low + 0.7 * input.high) as f32);
            given[index] = if is_wild { 1e30 } else { given[index] };
        }
        let has_readings = step >= FREE_STEPS;
        if has_readings {
            let mut scratch = vec![0.0; model.model.forecast_len(1)?];
            let results = vep_core::Forecast {
                medians: &mut readings,
                variances: None,
                jacobians: None,
            };
            filter.forecast(&inputs, &mut scratch, results)?;
            let off = if step == FREE_STEPS + SPIKE_STEP {
                SPIKE
            } else {
                [0.2, -0.2][step % 2]
            };
            for (output, reading) in readings.iter_mut().enumerate() {
                let (lower, upper) = filter.estimate(output)?.prediction_interval;
                *reading = f64::from((*reading + off * 0.5 * (upper - lower)) as f32);
            }
        }
        filter.step(&given, if has_readings { &readings } else { &[] })?;
        let (mut expected, mut tolerances) = (Vec::new(), Vec::new());
        for output in 0..rest.len() {
            let own = filter.estimate(output)?;
            let (lower, upper) = if has_readings {
                own.interval
            } else {
                own.prediction_interval
            };
            expected.extend([own.value, lower, upper]);
            tolerances
                .push(TOLERANCE * 0.5 * (own.prediction_interval.1 - own.prediction_interval.0));
        }
        let flags = format!("{}, {}", u8::from(has_readings), u8::from(is_wild));
        cases += &Precision::F32.case(
            &flags,
            &[&given[..], &readings].concat(),
            &expected,
            &tolerances,
        );
    }
    Ok(fill(export, include_str!("check.c.in"), &cases))
}
