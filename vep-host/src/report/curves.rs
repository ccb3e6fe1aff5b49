//! Chooses the paths through the inputs along which a fit is drawn.

use super::axis::{Axis, extent, padded};
use super::{Subject, thin};
use crate::text::printable;

pub const GRID_POINTS: usize = 200;
const WIDE_GRID_POINTS: usize = 800;
const MAX_SLICES: usize = 6;
const MAX_RUG_DOTS: usize = 500;
/// Half the width of a category's bar.
const BAR: f64 = 0.3;
/// The share of an input's range that is added at each end of its axis.
pub const MARGIN: f64 = 0.01;
/// A logarithmic axis that spans less than this factor has too few ticks.
pub const MIN_LOG_RATIO: f64 = 10.0;

pub struct Curve {
    pub input: usize,
    pub title: String,
    pub caption: &'static str,
    pub axis: Axis,
    /// Whether the curve is the model's prediction for the rows themselves, so that they can be drawn on it.
    pub meets_rows: bool,
    /// Unbroken stretches of x and the inputs there: one, or one per category.
    pub pieces: Vec<Vec<(f64, Vec<f64>)>>,
}

/// The whole fit where there is one input or a date, and a slice for each important input otherwise.
pub fn choose(subject: &Subject) -> Vec<Curve> {
    let ranked = subject.ranked_inputs();
    if ranked.len() < 2 {
        let only = ranked.first().copied().unwrap_or(0);
        let title = format!("Fit against {}", name(subject, only));
        return vec![Curve {
            title,
            caption: "",
            meets_rows: true,
            ..slice(subject, only, WIDE_GRID_POINTS)
        }];
    }
    let date = ranked
        .iter()
        .find(|&&input| subject.model.inputs[input].kind.is_time());
    let slices = ranked
        .iter()
        .take(MAX_SLICES)
        .map(|&input| slice(subject, input, GRID_POINTS));
    date.map(|&date| along_rows(subject, date))
        .into_iter()
        .chain(slices)
        .collect()
}

/// A middling row: the median of each quantity, and the commonest of each category.
pub fn typical_inputs(subject: &Subject) -> Vec<f64> {
    let typical = |input: usize| {
        let mut values: Vec<_> = subject
            .rows
            .iter()
            .map(|(row, _)| row.inputs[input])
            .collect();
        values.sort_by(f64::total_cmp);
        match subject.model.inputs[input].labels() {
            Some(_) => values
                .chunk_by(|a, b| a == b)
                .max_by_key(|run| run.len())
                .map_or(0.0, |run| run[0]),
            None => values[values.len() / 2],
        }
    };
    (0..subject.model.inputs.len()).map(typical).collect()
}

fn name(subject: &Subject, input: usize) -> String {
    printable(&subject.model.inputs[input].name)
}

fn extent_of(subject: &Subject, input: usize) -> (f64, f64) {
    extent(subject.rows.iter().map(|(row, _)| row.inputs[input]))
}

/// The axis for an input, and evenly spread places on it at which to predict.
fn axis_and_grid(subject: &Subject, input: usize, points: usize) -> (Axis, Vec<f64>) {
    let field = &subject.model.inputs[input];
    let (low, high) = extent_of(subject, input);
    let spread = |(from, to): (f64, f64)| {
        (0..=points).map(move |step| from + (to - from) * step as f64 / points as f64)
    };
    if subject.is_on_log_scale(Some(input)) && low > 0.0 && high > MIN_LOG_RATIO * low {
        let logarithms = (low.ln(), high.ln());
        let (from, to) = padded(logarithms, MARGIN);
        let axis = Axis::logarithmic(&field.name, (from.exp(), to.exp()));
        return (axis, spread(logarithms).map(f64::exp).collect());
    }
    let shown = padded((low, high), MARGIN);
    // Just beyond a knee the curve is so steep that it would flatten the rest of the picture.
    let drawn = if subject.bends(Some(input)).is_empty() {
        shown
    } else {
        (low, high)
    };
    (Axis::of(field, shown), spread(drawn).collect())
}

pub fn slice(subject: &Subject, input: usize, points: usize) -> Curve {
    let (field, typical) = (&subject.model.inputs[input], typical_inputs(subject));
    let at = |value: f64| {
        let mut inputs = typical.clone();
        inputs[input] = value;
        inputs
    };
    let (axis, grid) = axis_and_grid(subject, input, points);
    let pieces = match field.labels() {
        Some(labels) => (0..labels.len())
            .map(|index| index as f64)
            .map(|x| vec![(x - BAR, at(x)), (x + BAR, at(x))])
            .collect(),
        None => vec![grid.into_iter().map(|x| (x, at(x))).collect()],
    };
    Curve {
        input,
        title: format!("Effect of {}", name(subject, input)),
        caption: "The other inputs are held at typical values. Dots on the lower edge show where there is data.",
        axis,
        meets_rows: false,
        pieces,
    }
}

fn along_rows(subject: &Subject, date: usize) -> Curve {
    let rows = thin(subject.rows.iter().map(|(row, _)| row));
    let mut path: Vec<_> = rows
        .into_iter()
        .map(|row| (row.inputs[date], row.inputs.clone()))
        .collect();
    path.sort_by(|a, b| a.0.total_cmp(&b.0));
    Curve {
        input: date,
        title: format!("Fit against {}", name(subject, date)),
        caption: "Each row is predicted from all of its inputs.",
        axis: Axis::of(
            &subject.model.inputs[date],
            padded(extent_of(subject, date), MARGIN),
        ),
        meets_rows: true,
        pieces: vec![path],
    }
}

impl Curve {
    /// Dots along the lower edge of a slice, where the rows are.
    pub fn rug(&self, subject: &Subject, y: &Axis) -> Vec<(f64, f64)> {
        let mut places = thin(subject.rows.iter().map(|(row, _)| row.inputs[self.input]));

        places.sort_by(f64::total_cmp);
        places.dedup();
        let step = places.len().div_ceil(MAX_RUG_DOTS).max(1);
        places
            .into_iter()
            .step_by(step)
            .map(|x| (x, y.low))
            .collect()
    }
}
