//! Scoring a fleet on devices that are dealt into folds, by their number of readings.

use anyhow::{Result, ensure};

use super::candidate::{Comparison, Supervisor, Turn};
use crate::dataset::{Dataset, DeviceColumn, fleet};
use crate::model::ModelView;
use crate::results::expectation::AtRow;
use crate::scores::{DEFAULT_LEVEL, Scores, Tally};
use crate::text::{count, quote};

const READINGS: [usize; 5] = [0, 1, 2, 3, 5];

/// Calibrates a device by the planned ones among its `rows`, and scores the others.
fn score(
    model: &ModelView,
    (dataset, target): (&Dataset, usize),
    rows: &[usize],
    readings: usize,
    tally: &mut Tally,
) -> Result<()> {
    let fleet = &model.fleets[0];
    let inputs_of = |rows: &[usize]| -> Vec<_> {
        rows.iter()
            .flat_map(|&row| dataset.inputs_at(row))
            .copied()
            .collect()
    };
    let (mut scratch, mut chosen) = (
        vec![0.0; fleet.calibration_len(rows.len())],
        vec![0; readings],
    );
    fleet.plan(&inputs_of(rows), &mut scratch, &mut chosen)?;
    let given: Vec<_> = chosen.iter().map(|&place| rows[place]).collect();
    let values: Vec<_> = given
        .iter()
        .map(|&row| dataset.target_at(row, target))
        .collect();
    let (mut device, mut memory) = (vec![0.0; fleet.device_len()], model.scratch());
    fleet.calibrate(&inputs_of(&given), &values, &mut scratch, &mut device)?;
    let mut predictor = fleet.predictor(&device, &mut memory)?;
    let mut others = rows.iter().filter(|row| !given.contains(row));
    others.try_for_each(|&row| {
        tally.add_reading(
            &mut AtRow(&mut predictor, dataset.inputs_at(row)),
            dataset.target_at(row, target),
        )
    })
}

/// The scores with each number of readings, as far as the devices have more rows than that.
pub fn compare(
    comparison: &Comparison,
    (column, target): (&DeviceColumn, usize),
    supervisor: Supervisor,
) -> Result<Vec<(String, Scores)>> {
    let Comparison { dataset, folds, .. } = *comparison;
    let front = &dataset.front;
    fleet::refuse(true, &[("models", !comparison.models.is_empty())], front)?;
    let mut devices = vec![Vec::new(); column.devices.len()];
    for row in (0..dataset.rows()).filter(|&row| !dataset.target_at(row, target).is_nan()) {
        devices[column.of_rows[row]].push(row);
    }
    devices.retain(|rows| !rows.is_empty());
    ensure!(
        devices.len() >= folds,
        "{} has {}, too few for {folds} folds; lower {}",
        quote(&column.name),
        count(devices.len(), "device"),
        front.option("folds")
    );
    fastrand::Rng::with_seed(comparison.training.seed).shuffle(&mut devices);
    let candidate = comparison.candidate(comparison.training.model, None);
    let mut tallies = READINGS.map(|_| Tally::new(front, &dataset.targets[target], DEFAULT_LEVEL));
    for fold in 0..folds {
        let others = devices
            .iter()
            .enumerate()
            .filter(|(place, _)| place % folds != fold);
        let mut rows: Vec<_> = others.flat_map(|(_, rows)| rows).copied().collect();
        rows.sort_unstable();
        let turn = Turn {
            candidate: 0,
            candidates: 1,
            fold,
        };
        let fitted =
            comparison.fit(&candidate, &dataset.select(&rows, target), turn, supervisor)?;
        let model = ModelView::of(&fitted, front);
        for rows in devices.iter().skip(fold).step_by(folds) {
            for (&readings, tally) in READINGS
                .iter()
                .zip(&mut tallies)
                .filter(|(own, _)| **own < rows.len())
            {
                score(&model, (dataset, target), rows, readings, tally)?;
            }
        }
    }
    let scored = READINGS
        .into_iter()
        .zip(tallies)
        .filter(|(_, tally)| tally.rows() > 0);
    scored
        .map(|(readings, tally)| Ok((readings.to_string(), tally.finish()?)))
        .collect()
}
