//! Where to measure each new device.

use std::collections::HashSet;

use anyhow::{Result, ensure};
use vep_core::Fleet;
use vep_core::limits::MAX_PLANNED_POINTS;

use crate::model::ModelView;
use crate::results::ranges::RangeWatch;
use crate::rows::Rows;
use crate::text::{count, list, quote, rounded};

/// Without candidates, each input's range is cut into the most of these steps that the grid has room for.
const STEPS: [usize; 6] = [100, 20, 10, 4, 2, 1];
const MOST_GRID_POINTS: usize = 5000;
/// The digits of a range's width that a grid's values keep.
const DIGITS: f64 = 3.0;

pub struct Planned {
    /// Each with a value for every input.
    pub points: Vec<Vec<f64>>,
    /// The root mean square error to expect of each target.
    pub errors: Vec<f64>,
}

/// The values that an input takes on a grid of so many steps.
fn levels(model: &ModelView, input: usize, steps: usize) -> Vec<f64> {
    if let Some(labels) = model.inputs[input].labels() {
        return (0..labels.len()).map(|label| label as f64).collect();
    }
    let (low, high) = model.input_range(input);
    let decimals = (DIGITS - (high - low).log10().ceil()).clamp(0.0, 300.0) as usize;
    let between = (1..steps).map(|step| {
        let value = low + (high - low) * step as f64 / steps as f64;
        format!("{value:.decimals$}")
            .parse()
            .map_or(value, |rounded: f64| rounded + 0.0)
            .clamp(low, high)
    });
    let mut levels: Vec<_> = [low].into_iter().chain(between).chain([high]).collect();
    levels.dedup();
    levels
}

/// All of a grid within the training ranges, or some of its corners if even those are too many.
fn grid(model: &ModelView) -> Vec<Vec<f64>> {
    let axes_with = |steps| -> Vec<_> {
        (0..model.inputs.len())
            .map(|input| levels(model, input, steps))
            .collect()
    };
    let size = |axes: &[Vec<f64>]| axes.iter().map(Vec::len).fold(1, usize::saturating_mul);
    let fitting = STEPS
        .map(axes_with)
        .into_iter()
        .find(|axes| size(axes) <= MOST_GRID_POINTS);
    let Some(axes) = fitting else {
        let (axes, mut random) = (axes_with(1), fastrand::Rng::with_seed(0));
        let corner = |_| {
            axes.iter()
                .map(|own| own[random.usize(..own.len())])
                .collect()
        };
        return (0..MOST_GRID_POINTS).map(corner).collect();
    };
    axes.iter().fold(vec![Vec::new()], |points, levels| {
        let longer = |point: &Vec<f64>| -> Vec<_> {
            levels
                .iter()
                .map(|&own| [&point[..], &[own]].concat())
                .collect()
        };
        points.iter().flat_map(longer).collect()
    })
}

fn complete_rows(rows: &mut Rows) -> Result<Vec<Vec<f64>>> {
    let mut all = Vec::new();
    rows.take_device_column();
    while let Some(batch) = rows.next_batch()? {
        all.extend((0..batch.frame.rows()).filter_map(|row| Some(batch.inputs(row)?.to_vec())));
    }
    Ok(all)
}

/// The best points for one target, and the error that they leave.
fn choose(fleet: &Fleet, candidates: &[Vec<f64>], points: usize) -> Result<(Vec<Vec<f64>>, f64)> {
    let (mut scratch, mut chosen) = (
        vec![0.0; fleet.calibration_len(candidates.len())],
        vec![0; points],
    );
    let error = fleet.plan(&candidates.concat(), &mut scratch, &mut chosen)?;
    Ok((
        chosen
            .iter()
            .map(|&place| candidates[place].clone())
            .collect(),
        error,
    ))
}

/// With several targets it takes, of each one's own best plan, that which serves all best.
pub fn plan(model: &ModelView, points: usize, candidates: Option<Rows>) -> Result<Planned> {
    let option = model.front.option("points");
    ensure!(
        (1..=MAX_PLANNED_POINTS).contains(&points),
        "{option} must be from 1 to {MAX_PLANNED_POINTS}"
    );
    let mut candidates =
        candidates.map_or_else(|| Ok(grid(model)), |mut rows| complete_rows(&mut rows))?;
    let mut seen = HashSet::new();
    candidates.retain(|row| {
        seen.insert(Vec::from_iter(
            row.iter().map(|value| (value + 0.0).to_bits()),
        ))
    });
    ensure!(
        points <= candidates.len(),
        "{option} is {points}, but the choice is among only {}",
        count(candidates.len(), "different point")
    );
    let plan_for = |fleet| {
        let (chosen, _) = choose(fleet, &candidates, points)?;
        let errors = model
            .fleets
            .iter()
            .map(|fleet| Ok(choose(fleet, &chosen, points)?.1));
        Ok(Planned {
            errors: errors.collect::<Result<_>>()?,
            points: chosen,
        })
    };
    let mut plans = model
        .fleets
        .iter()
        .map(plan_for)
        .collect::<Result<Vec<_>>>()?;
    let product = |plan: &Planned| {
        plan.errors
            .iter()
            .filter(|&&own| own > 0.0)
            .product::<f64>()
    };
    plans.sort_by(|a, b| product(a).total_cmp(&product(b)));
    let mut ranges = RangeWatch::new(model);
    for point in &plans[0].points {
        ranges.add(point);
    }
    if let Some(finding) = ranges.finding() {
        model.front.caution(format!("among the points, {finding}"));
    }
    if (0..model.outputs.len()).any(|output| model.model.doubts(output).next().is_some()) {
        model.front.caution(
            "the fit has a warning, so the error may be larger than the plan expects".to_owned(),
        );
    }
    Ok(plans.swap_remove(0))
}

impl Planned {
    pub fn expectation(&self, model: &ModelView) -> String {
        let errors = (model.targets.iter().zip(&self.errors))
            .map(|(target, &error)| format!("{} in {}", rounded(error), quote(&target.name)));
        format!(
            "with {} here, expect an error of {} (root mean square over rows like those of the fit, noise included)",
            count(self.points.len(), "reading"),
            list(errors)
        )
    }
}
