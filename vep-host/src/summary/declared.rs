//! What the user declared, and what the fit suggests could have been.

use vep_core::{ModelKind, Output, Predictor};

use super::Fact;
use crate::dataset::{Dataset, Direction};
use crate::front::Setting;
use crate::model::ModelView;
use crate::request::{LimitChoice, Limits};
use crate::text::{count, list, percent, precise, printable, quote, quote_all};

/// A rail holds at least so many readings, and this share of all.
const FEWEST_ON_RAIL: usize = 3;
const LEAST_RAIL_SHARE: f64 = 0.02;
/// It holds so many times as many as any of the next few values, which rounding repeats too.
const RAIL_EXCESS: usize = 3;
const NEXT_VALUES: usize = 3;
/// A value that lies farther from all others than this share of their range is a marker, and no rail.
const MOST_RAIL_GAP: f64 = 0.5;

/// A direction is only suggested for an input of this importance.
const LEAST_IMPORTANCE: f64 = 0.1;
/// The fit is followed along the input from so many rows, in so many steps.
const PATHS: usize = 12;
const STEPS: usize = 32;
/// It looks monotone if it goes the other way by less than this share.
const MOST_SETBACK: f64 = 0.01;

pub fn facts(model: &ModelView, index: usize) -> Vec<Fact> {
    let output = &model.outputs[index];
    let with = |verb: &str, wanted| {
        let inputs =
            (0..model.inputs.len()).filter(|&own| Direction::of(output, own) == Some(wanted));
        let names = list(inputs.map(|input| printable(&model.inputs[input].name)));
        (!names.is_empty()).then(|| format!("{verb} with {names}"))
    };
    let limits = Limits::of(output).map(|limits| match limits.ends().map(|end| end.map(precise)) {
        [Some(low), Some(high)] => format!("stops at {low} and at {high}"),
        [low, high] => format!("stops at {}", low.or(high).unwrap_or_default()),
    });
    let uncertainty = output.own_noise_share().map(|share| {
        let column =
            (model.uncertainty.as_ref()).map(|field| format!(" in {}", printable(&field.name)));
        format!(
            "each row has its uncertainty{}, which is {} of a typical row's noise variance",
            column.unwrap_or_default(),
            percent(share)
        )
    });
    let parts = [
        with("rises", Direction::Rising),
        with("falls", Direction::Falling),
        limits,
        uncertainty,
    ];
    let text = parts.into_iter().flatten().collect::<Vec<_>>().join("; ");
    (!text.is_empty())
        .then_some(("Declared", text))
        .into_iter()
        .collect()
}

/// Names the options for what a fit shows although nobody declared it.
pub fn mention_undeclared(model: &ModelView, dataset: &Dataset) {
    let takes_declarations = dataset.log.is_none() && dataset.fleet.is_none();
    if takes_declarations && model.targets.iter().all(|target| target.labels().is_none()) {
        (0..model.outputs.len()).for_each(|index| mention_rails(model, index, dataset));
        mention_directions(model, dataset);
    }
}

/// `runs` are the equal readings, from one end. Returns the first, if it is a rail.
fn rail<'r>(
    mut runs: impl Iterator<Item = &'r [f64]> + Clone,
    readings: usize,
) -> Option<&'r [f64]> {
    let first = runs.next()?;
    let (next, farthest) = (runs.clone().next()?[0], runs.clone().last()?[0]);
    let commonest_next = runs.take(NEXT_VALUES).map(<[f64]>::len).max()?;
    let is_rail = first.len() >= FEWEST_ON_RAIL.max(RAIL_EXCESS * commonest_next)
        && first.len() as f64 >= LEAST_RAIL_SHARE * readings as f64
        && (first[0] - next).abs() <= MOST_RAIL_GAP * (next - farthest).abs();
    is_rail.then_some(first)
}

fn mention_rails(model: &ModelView, index: usize, dataset: &Dataset) {
    let values = (0..dataset.rows()).map(|row| dataset.target_at(row, index));
    let mut values: Vec<_> = values.filter(|value| !value.is_nan()).collect();
    values.sort_unstable_by(f64::total_cmp);
    let (runs, declared) = (
        values.chunk_by(|a, b| a == b),
        dataset.declared.limits[index],
    );
    let low = rail(runs.clone(), values.len()).filter(|run| run[0] > declared.low);
    let high = rail(runs.rev(), values.len()).filter(|run| run[0] < declared.high);
    let rails = || low.into_iter().chain(high);
    if rails().next().is_none() {
        return;
    }
    let name = &model.targets[index].name;
    let choice = LimitChoice {
        target: (model.targets.len() > 1).then(|| name.clone()),
        limits: Limits {
            low: low.map_or(declared.low, |run| run[0] + 0.0),
            high: high.map_or(declared.high, |run| run[0] + 0.0),
        },
    };
    let places =
        rails().map(|run| format!("at {} in {}", precise(run[0]), count(run.len(), "row")));
    model.front.caution(format!(
        "{} stops {}; if that is a limit of the instrument or the machine, fit with {}",
        quote(name),
        places.collect::<Vec<_>>().join(", and "),
        model
            .front
            .settings(&[("limits", Setting::Text(choice.to_string()))])
    ));
}

/// Whether a fit like this one could have been monotone, and is worth advice.
fn takes_directions(output: &Output) -> bool {
    !matches!(output.kind(), ModelKind::ExactGp | ModelKind::ExactEp)
        && output.network_weights().is_none()
        && output.periods().next().is_none()
        && output.diagnosis().is_some_and(|found| !found.near_constant)
}

fn apparent_direction(
    output: &Output,
    predictor: &mut Predictor<f64>,
    input: usize,
    dataset: &Dataset,
) -> Option<Direction> {
    let ((low, high), mut moves) = (output.input_range(input), [0.0; 2]);
    for row in (0..dataset.rows()).step_by(dataset.rows().div_ceil(PATHS)) {
        let (mut inputs, mut previous) = (dataset.inputs_at(row).to_vec(), None);
        for step in 0..=STEPS {
            inputs[input] = low + (high - low) * step as f64 / STEPS as f64;
            let median = predictor.median(&inputs).ok()?;
            let change = median - previous.replace(median).unwrap_or(median);
            moves[usize::from(change < 0.0)] += change.abs();
        }
    }
    let [up, down] = moves;
    let rising = (down < MOST_SETBACK * up).then_some(Direction::Rising);
    rising.or((up < MOST_SETBACK * down).then_some(Direction::Falling))
}

/// A direction holds for every target, so they must all show it.
fn common_direction(model: &ModelView, input: usize, dataset: &Dataset) -> Option<Direction> {
    let mut scratch = model.scratch();
    let mut found = model.outputs.iter().enumerate().map(|(index, output)| {
        let is_candidate = takes_directions(output) && output.importance(input) >= LEAST_IMPORTANCE;
        let mut predictor = is_candidate.then(|| model.predictor(index, &mut scratch).ok())??;
        apparent_direction(output, &mut predictor, input, dataset)
    });
    let first = found.next()??;
    found.all(|other| other == Some(first)).then_some(first)
}

fn mention_directions(model: &ModelView, dataset: &Dataset) {
    if dataset.declared.directions.iter().any(Option::is_some) {
        return;
    }
    let numbers = (model.inputs.iter().enumerate()).filter(|(_, field)| field.labels().is_none());
    let found: Vec<_> = numbers
        .filter_map(|(input, field)| {
            Some((common_direction(model, input, dataset)?, field.name.clone()))
        })
        .collect();
    let (mut moves, mut settings) = (Vec::new(), Vec::new());
    for (verb, direction) in [("rises", Direction::Rising), ("falls", Direction::Falling)] {
        let names: Vec<_> = (found.iter().filter(|own| own.0 == direction))
            .map(|own| own.1.clone())
            .collect();
        if !names.is_empty() {
            moves.push(format!("{verb} with {}", quote_all(&names)));
            settings.push((direction.key(), Setting::List(names)));
        }
    }
    if !found.is_empty() {
        model.front.remark(format!(
            "the fit {}; if it must, {} makes sure of that",
            moves.join(", and "),
            model.front.settings(&settings)
        ));
    }
}
