//! The pictures of a regression, and its outliers.

use anyhow::Result;
use vep_core::{OUTLIER_WEIGHT, Predictor};

use super::axis::{Axis, extent, padded};
use super::curves::{self, Curve};
use super::plot::{ALERT, CURVE, DATA, INNER_BAND, OUTER_BAND, Plot, Shape, VALID_BAND};
use super::{Examined, Miss, Row, Subject, noise, points, residuals, thin};
use crate::results::expectation::Expectation;
use crate::scores::DEFAULT_LEVEL;
use crate::text::{percent, rounded};

pub struct Verdict {
    pub observed: f64,
    pub median: f64,
    /// The interval of a valid reading.
    pub valid: (f64, f64),
    tail_probability: f64,
    weight: f64,
}

impl Verdict {
    pub fn of(expectation: &mut impl Expectation, observed: f64) -> Result<Self> {
        let valid = expectation.valid()?.interval(DEFAULT_LEVEL)?;
        let prediction = expectation.whole()?;
        Ok(Self {
            observed: prediction.limited(observed),
            median: prediction.median()?,
            valid,
            tail_probability: prediction.tail_probability(observed)?,
            weight: prediction.weight(observed)?,
        })
    }

    pub fn is_outlier(&self) -> bool {
        self.weight < OUTLIER_WEIGHT
    }

    pub fn miss(&self, row: &Row) -> Miss {
        Miss {
            line: row.line,
            error: self.observed - self.median,
            is_rejected: self.is_outlier(),
        }
    }
}

/// The prediction at one place on a curve.
struct Station {
    x: f64,
    median: f64,
    latent: (f64, f64),
    valid: (f64, f64),
    observation: (f64, f64),
}

pub fn examine(subject: &Subject, predictor: &mut Predictor<f64>) -> Result<Examined> {
    let mut verdicts = Vec::new();
    for &(row, observed) in &subject.rows {
        verdicts.push(Verdict::of(&mut row.expectation(predictor)?, observed)?);
    }
    // The curves are those of a typical row.
    predictor.set_uncertainty(None)?;
    let mut plots = Vec::new();
    let range = usual_range(&verdicts);
    if subject.ranked_inputs().len() >= 2 {
        plots.push(residuals::against_predictions(subject, &verdicts));
    }
    for curve in curves::choose(subject) {
        plots.push(fit(subject, predictor, &curve, &verdicts, range)?);
        if subject.ranked_inputs().len() < 2 {
            plots.push(residuals::plot(subject, predictor, &curve, &verdicts)?);
        }
    }
    plots.extend([against_observed(&verdicts, range), calibration(&verdicts)]);
    plots.extend(noise::plots(subject, predictor)?);
    Ok(conclude(subject, &verdicts, plots))
}

/// Adds the lists of rows to the pictures.
pub fn conclude(subject: &Subject, verdicts: &[Verdict], plots: Vec<Plot>) -> Examined {
    let mut outliers: Vec<_> = verdicts
        .iter()
        .enumerate()
        .filter(|(_, verdict)| verdict.is_outlier())
        .collect();
    outliers.sort_by(|a, b| a.1.weight.total_cmp(&b.1.weight));
    let results = |(index, verdict): (usize, &Verdict)| {
        (
            index,
            vec![rounded(verdict.median), format!("{:.3}", verdict.weight)],
        )
    };
    let rule = format!("Rows with a weight below {OUTLIER_WEIGHT}, which hardly sway the fit");
    let rows = outliers.into_iter().map(results).collect();
    let miss = |((row, _), verdict): (&(&Row, f64), &Verdict)| verdict.miss(row);
    Examined {
        misses: subject.rows.iter().zip(verdicts).map(miss).collect(),
        plots,
        points: points::to_html(subject, verdicts),
        suspects: subject.list_rows("Outliers", &rule, &["prediction", "weight"], rows),
    }
}

/// Holds the predictions and the rows that the model trusts, short of any that lie very far out.
fn usual_range(verdicts: &[Verdict]) -> (f64, f64) {
    let rows = |is_chosen: fn(&&Verdict) -> bool| {
        verdicts
            .iter()
            .filter(is_chosen)
            .map(|verdict| verdict.observed)
    };
    let medians = verdicts.iter().map(|verdict| verdict.median);
    let core = extent(medians.chain(rows(|verdict| verdict.tail_probability > 0.5)));
    scale_for(core, rows(|verdict| !verdict.is_outlier()), 3.0)
}

/// Widens a range to take in the values within `reach` times its width, so that glitches do not flatten the picture.
pub fn scale_for(range: (f64, f64), values: impl Iterator<Item = f64>, reach: f64) -> (f64, f64) {
    let (low, high) = padded(range, reach);
    extent(
        values
            .filter(|value| (low..=high).contains(value))
            .chain([range.0, range.1]),
    )
}

/// Adds a dot for each row, at the place that its index gives.
pub fn with_rows(plot: Plot, verdicts: &[Verdict], place: impl Fn(usize) -> (f64, f64)) -> Plot {
    let dots = |is_outlier: bool| {
        let chosen = verdicts
            .iter()
            .enumerate()
            .filter(|(_, verdict)| verdict.is_outlier() == is_outlier);
        Shape::Dots(thin(chosen.map(|(index, _)| place(index))))
    };
    plot.with("data", DATA, dots(false)).with(
        "outlier (an arrow: off the scale)",
        ALERT,
        dots(true),
    )
}

fn fit(
    subject: &Subject,
    predictor: &mut Predictor<f64>,
    curve: &Curve,
    verdicts: &[Verdict],
    range: (f64, f64),
) -> Result<Plot> {
    let mut station = |(x, inputs): &(f64, Vec<f64>)| {
        let valid = predictor.predict_valid(inputs)?.interval(DEFAULT_LEVEL)?;
        let prediction = predictor.predict(inputs)?;
        let (latent, observation) = (
            prediction.latent_interval(DEFAULT_LEVEL)?,
            prediction.interval(DEFAULT_LEVEL)?,
        );
        Ok(Station {
            x: *x,
            median: prediction.median()?,
            latent,
            valid,
            observation,
        })
    };
    let pieces: Vec<Vec<Station>> = curve
        .pieces
        .iter()
        .map(|piece| piece.iter().map(&mut station).collect())
        .collect::<Result<_>>()?;
    let stations = || pieces.iter().flatten();
    let range = extent(
        stations()
            .map(|station| station.median)
            .chain([range.0, range.1]),
    );
    let bounds = stations().flat_map(|station| [station.observation.0, station.observation.1]);
    let rows = verdicts
        .iter()
        .map(|verdict| verdict.observed)
        .filter(|_| curve.meets_rows);
    let y = Axis::linear(
        &subject.target().name,
        padded(scale_for(range, bounds.chain(rows), 0.5), 0.04),
    );

    let mut plot = Plot::new(&curve.title, curve.caption, curve.axis.clone(), y.clone())
        .wide(curve.meets_rows);
    let level = percent(DEFAULT_LEVEL);
    let named = |index: usize, name: &str| {
        if index == 0 {
            name.to_owned()
        } else {
            String::new()
        }
    };
    for (index, piece) in pieces.iter().enumerate() {
        let band = |bounds: fn(&Station) -> (f64, f64)| {
            Shape::Band(
                piece
                    .iter()
                    .map(|station| (station.x, bounds(station)))
                    .collect(),
            )
        };
        plot = plot.with(
            &named(index, &format!("{level} of observations")),
            OUTER_BAND,
            band(|station| station.observation),
        );
        // With one input, the residuals show this band along the same axis.
        if subject.ranked_inputs().len() >= 2 {
            plot = plot.with(
                &named(index, &format!("{level} of valid readings")),
                VALID_BAND,
                band(|station| station.valid),
            );
        }
        plot = plot.with(
            &named(index, &format!("{level} for the function")),
            INNER_BAND,
            band(|station| station.latent),
        );
    }
    plot = match curve.meets_rows {
        true => with_rows(plot, verdicts, |index| {
            (
                subject.rows[index].0.inputs[curve.input],
                verdicts[index].observed,
            )
        }),
        false => plot.with("", DATA, Shape::Dots(curve.rug(subject, &y))),
    };
    for (index, piece) in pieces.iter().enumerate() {
        let line = piece
            .iter()
            .map(|station| (station.x, station.median))
            .collect();
        plot = plot.with(&named(index, "prediction"), CURVE, Shape::Line(line));
    }
    Ok(plot)
}

fn against_observed(verdicts: &[Verdict], range: (f64, f64)) -> Plot {
    let range = padded(range, 0.05);
    let axes = (
        Axis::linear("predicted", range),
        Axis::linear("observed", range),
    );
    let plot = Plot::new(
        "Predicted against observed",
        "A perfect prediction lies on the line.",
        axes.0,
        axes.1,
    );
    with_rows(plot.with_diagonal(""), verdicts, |index| {
        (verdicts[index].median, verdicts[index].observed)
    })
}

pub fn calibration(verdicts: &[Verdict]) -> Plot {
    let covered = |step: u32| {
        let level = f64::from(step) / 100.0;
        let inside = verdicts
            .iter()
            .filter(|verdict| verdict.tail_probability >= 1.0 - level)
            .count();
        (
            f64::from(step),
            100.0 * inside as f64 / verdicts.len() as f64,
        )
    };
    let caption = "Below the diagonal the intervals are too narrow; above it, too wide.";
    let axes = (
        Axis::linear("interval, %", (0.0, 100.0)),
        Axis::linear("rows inside it, %", (0.0, 100.0)),
    );
    let plot = Plot::new("Calibration", caption, axes.0, axes.1).with_diagonal("ideal");
    plot.with(
        "this model",
        CURVE,
        Shape::Line((0..=100).map(covered).collect()),
    )
}
