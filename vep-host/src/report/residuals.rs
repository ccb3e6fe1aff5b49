//! The picture of what a fit leaves unexplained.

use anyhow::Result;
use vep_core::Predictor;

use super::Subject;
use super::axis::{Axis, extent, padded};
use super::curves::{Curve, MARGIN, MIN_LOG_RATIO};
use super::plot::{ALERT, CURVE, Plot, Shape, VALID_BAND};
use super::regression::{Verdict, scale_for, with_rows};
use crate::scores::DEFAULT_LEVEL;
use crate::text::percent;

const CAPTION: &str = "Each row less its prediction. They should scatter evenly about the line: \
                       a wave or a slope is something that the model missed.";

const AVERAGED: &str = "The band is the middling one among rows with a like prediction.";
/// Against the prediction, the band has a width for each of so many groups of rows.
const GROUPS: usize = 25;
const LEAST_GROUP: usize = 5;

/// From a lower to an upper residual, at each x.
type Band = Vec<(f64, (f64, f64))>;

#[derive(Clone, Copy)]
struct Scale {
    is_relative: bool,
}

impl Scale {
    /// Across decades, the residuals of the largest values would hide all others.
    fn of(subject: &Subject, verdicts: &[Verdict]) -> Self {
        let is_positive = verdicts.iter().all(|row| row.median > 0.0);
        Self {
            is_relative: subject.is_on_log_scale(None) && is_positive,
        }
    }

    fn residual(self, value: f64, median: f64) -> f64 {
        match self.is_relative {
            true => 100.0 * (value - median) / median,
            false => value - median,
        }
    }

    fn around(self, (lower, upper): (f64, f64), median: f64) -> (f64, f64) {
        (self.residual(lower, median), self.residual(upper, median))
    }
}

/// Against the only input.
pub fn plot(
    subject: &Subject,
    predictor: &mut Predictor<f64>,
    curve: &Curve,
    verdicts: &[Verdict],
) -> Result<Plot> {
    let (scale, mut bands) = (Scale::of(subject, verdicts), Vec::new());
    for piece in &curve.pieces {
        let mut band = Vec::new();
        for (x, inputs) in piece {
            let valid = predictor.predict_valid(inputs)?;
            let bounds = scale.around(valid.interval(DEFAULT_LEVEL)?, valid.median()?);
            band.push((*x, bounds));
        }
        bands.push(band);
    }
    let place = |index: usize| subject.rows[index].0.inputs[curve.input];
    Ok(draw(subject, verdicts, CAPTION, &curve.axis, bands, place))
}

/// For several inputs. Each row has an interval of its own, so neighbours would make a jagged band.
pub fn against_predictions(subject: &Subject, verdicts: &[Verdict]) -> Plot {
    let scale = Scale::of(subject, verdicts);
    let mut sorted: Vec<_> = verdicts.iter().collect();
    sorted.sort_by(|a, b| a.median.total_cmp(&b.median));
    let station = |group: &[&Verdict]| {
        let mut bounds: Vec<_> = (group.iter())
            .map(|row| scale.around(row.valid, row.median))
            .collect();
        bounds.sort_by(|a, b| (a.1 - a.0).total_cmp(&(b.1 - b.0)));
        (group[group.len() / 2].median, bounds[group.len() / 2])
    };
    let groups = sorted.chunks(sorted.len().div_ceil(GROUPS).max(LEAST_GROUP));
    let mut band: Band = groups.map(station).collect();
    let (low, high) = extent(verdicts.iter().map(|row| row.median));
    let title = format!("predicted {}", subject.target().name);
    let x = match scale.is_relative && high > MIN_LOG_RATIO * low {
        true => {
            let (from, to) = padded((low.ln(), high.ln()), MARGIN);
            Axis::logarithmic(&title, (from.exp(), to.exp()))
        }
        false => Axis::linear(&title, padded((low, high), MARGIN)),
    };
    if let (Some(&(_, first)), Some(&(_, last))) = (band.first(), band.last()) {
        band.insert(0, (x.low, first));
        band.push((x.high, last));
    }
    let (caption, place) = (format!("{CAPTION} {AVERAGED}"), |index: usize| {
        verdicts[index].median
    });
    draw(subject, verdicts, &caption, &x, vec![band], place)
}

fn draw(
    subject: &Subject,
    verdicts: &[Verdict],
    caption: &str,
    x: &Axis,
    mut bands: Vec<Band>,
    place: impl Fn(usize) -> f64,
) -> Plot {
    for band in &mut bands {
        band.retain(|(_, (lower, upper))| lower.is_finite() && upper.is_finite());
    }
    let scale = Scale::of(subject, verdicts);
    let of_row = |verdict: &Verdict| scale.residual(verdict.observed, verdict.median);
    let trusted = verdicts.iter().filter(|verdict| !verdict.is_outlier());
    let tolerance = subject.tolerance.filter(|_| !scale.is_relative);
    let limits = tolerance.into_iter().flat_map(|limit| [-limit, limit]);
    let bounds = bands
        .iter()
        .flatten()
        .flat_map(|&(_, (lower, upper))| [lower, upper])
        .chain(limits.clone());
    let range = extent(trusted.map(of_row).chain([0.0]));
    let range = scale_for(range, bounds.chain(verdicts.iter().map(of_row)), 1.0);
    let title = match scale.is_relative {
        true => "residual, % of the prediction".to_owned(),
        false => format!("residual of {}", subject.target().name),
    };
    let y = Axis::linear(&title, padded(range, 0.04));

    let mut plot = Plot::new("Residuals", caption, x.clone(), y.clone()).wide(true);
    let mut name = format!("{} of valid readings", percent(DEFAULT_LEVEL));
    for band in bands {
        plot = plot.with(&std::mem::take(&mut name), VALID_BAND, Shape::Band(band));
    }
    let level = |y: f64| Shape::Line(vec![(x.low, y), (x.high, y)]);
    let mut name = "tolerance";
    for limit in limits.filter(|&limit| y.holds(limit)) {
        plot = plot.with(std::mem::take(&mut name), ALERT, level(limit));
    }
    with_rows(plot.with("", CURVE, level(0.0)), verdicts, |index| {
        (place(index), of_row(&verdicts[index]))
    })
}
