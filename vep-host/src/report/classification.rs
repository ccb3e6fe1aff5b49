//! The pictures of a classifier, and the rows that surprise it.

use anyhow::Result;
use vep_core::Predictor;

use super::axis::{Axis, extent, padded};
use super::curves::{self, Curve};
use super::plot::{ALERT, CURVE, DATA, Plot, Shape};
use super::{Examined, Miss, Row, Subject, thin};
use crate::text::{percent, printable};

/// Rows whose own class has a lower probability than this are listed.
const SURPRISING: f64 = 0.1;
const BINS: usize = 10;
const PROBABILITIES: (f64, f64) = (0.0, 1.0);

/// The probability of the second class, and whether the row has that class.
type Verdict = (f64, bool);

pub fn examine(
    subject: &Subject,
    predictor: &mut Predictor<f64>,
    classes: &[String],
) -> Result<Examined> {
    let mut verdicts = Vec::new();
    for &(row, observed) in &subject.rows {
        verdicts.push((predictor.probability(&row.inputs)?, observed == 1.0));
    }
    let classes = [printable(&classes[0]), printable(&classes[1])];
    let probability = format!("probability of {}", classes[1]);
    let mut plots = Vec::new();
    for curve in curves::choose(subject) {
        plots.push(fit(subject, predictor, &curve, &probability)?);
    }
    let mut sorted = verdicts.clone();
    sorted.sort_by(|a, b| a.0.total_cmp(&b.0));
    plots.extend([
        separation(&sorted, &classes, &probability),
        calibration(&sorted, &classes[1], &probability),
    ]);
    plots.extend(roc(&sorted, &classes));

    let own = verdicts.iter().map(|&(probability, is_second)| {
        if is_second {
            probability
        } else {
            1.0 - probability
        }
    });
    let mut surprising: Vec<_> = own
        .enumerate()
        .filter(|&(_, own)| own < SURPRISING)
        .collect();
    surprising.sort_by(|a, b| a.1.total_cmp(&b.1));
    let rule = format!(
        "Rows whose own class is less than {} likely, and which may be mislabelled",
        percent(SURPRISING)
    );
    let rows = surprising
        .into_iter()
        .map(|(index, own)| (index, vec![percent(own)]))
        .collect();
    let miss = |((row, _), &(probability, is_second)): (&(&Row, f64), &Verdict)| Miss {
        line: row.line,
        error: f64::from(is_second != (probability > 0.5)),
        is_rejected: false,
    };
    let results = ["probability of that class"];
    Ok(Examined {
        misses: subject.rows.iter().zip(&verdicts).map(miss).collect(),
        plots,
        points: String::new(),
        suspects: subject.list_rows("Surprising rows", &rule, &results, rows),
    })
}

fn fit(
    subject: &Subject,
    predictor: &mut Predictor<f64>,
    curve: &Curve,
    probability: &str,
) -> Result<Plot> {
    let y = Axis::linear(probability, padded(PROBABILITIES, 0.04));
    let dots = match curve.meets_rows {
        true => thin(
            subject
                .rows
                .iter()
                .map(|&(row, observed)| (row.inputs[curve.input], observed)),
        ),
        false => curve.rug(subject, &y),
    };
    let plot = Plot::new(&curve.title, curve.caption, curve.axis.clone(), y).wide(curve.meets_rows);
    let mut plot = plot.with(
        if curve.meets_rows { "data" } else { "" },
        DATA,
        Shape::Dots(dots),
    );
    for piece in &curve.pieces {
        let line = piece
            .iter()
            .map(|(x, inputs)| Ok((*x, predictor.probability(inputs)?)));
        plot = plot.with("", CURVE, Shape::Line(line.collect::<Result<_>>()?));
    }
    Ok(plot)
}

fn separation(verdicts: &[Verdict], classes: &[String; 2], probability: &str) -> Plot {
    let histogram = |class: bool| {
        let mut counts = [0.0; 2 * BINS];
        for &(probability, _) in verdicts.iter().filter(|verdict| verdict.1 == class) {
            counts[((probability * counts.len() as f64) as usize).min(counts.len() - 1)] += 1.0;
        }
        let edge = |bin: usize| bin as f64 / counts.len() as f64;
        (0..counts.len())
            .flat_map(|bin| [(edge(bin), counts[bin]), (edge(bin + 1), counts[bin])])
            .collect::<Vec<_>>()
    };
    let (first, second) = (histogram(false), histogram(true));
    let (_, most) = extent(first.iter().chain(&second).map(|point| point.1));
    let axes = (
        Axis::linear(probability, PROBABILITIES),
        Axis::linear("rows", (0.0, 1.05 * most)),
    );
    Plot::new(
        "Predicted against observed",
        "The less the two classes overlap, the better.",
        axes.0,
        axes.1,
    )
    .with(
        &format!("observed {}", classes[0]),
        CURVE,
        Shape::Line(first),
    )
    .with(
        &format!("observed {}", classes[1]),
        ALERT,
        Shape::Line(second),
    )
}

fn calibration(sorted: &[Verdict], class: &str, probability: &str) -> Plot {
    let means = |group: &[Verdict]| {
        let sums = group.iter().fold((0.0, 0.0), |sums, &(p, is_second)| {
            (sums.0 + p, sums.1 + f64::from(is_second))
        });
        (sums.0 / group.len() as f64, sums.1 / group.len() as f64)
    };
    let points: Vec<_> = sorted
        .chunks(sorted.len().div_ceil(BINS))
        .map(means)
        .collect();
    let axes = (
        Axis::linear(probability, PROBABILITIES),
        Axis::linear(&format!("share that is {class}"), PROBABILITIES),
    );
    Plot::new(
        "Calibration",
        "Rows in groups of like probability. Honest probabilities lie on the diagonal.",
        axes.0,
        axes.1,
    )
    .with_diagonal("ideal")
    .with("this model", CURVE, Shape::Line(points.clone()))
    .with("", CURVE, Shape::Dots(points))
}

/// `None` unless the rows have both classes.
fn roc(sorted: &[Verdict], classes: &[String; 2]) -> Option<Plot> {
    let mut counts = vec![(0.0, 0.0)];
    for tied in sorted.chunk_by(|a, b| a.0 == b.0).rev() {
        let (seconds, (false_alarms, hits)) = (
            tied.iter().filter(|verdict| verdict.1).count(),
            *counts.last()?,
        );
        counts.push((
            false_alarms + (tied.len() - seconds) as f64,
            hits + seconds as f64,
        ));
    }
    let (firsts, seconds) = counts
        .last()
        .copied()
        .filter(|totals| totals.0 > 0.0 && totals.1 > 0.0)?;
    let shares = counts
        .iter()
        .step_by(counts.len().div_ceil(1000))
        .map(|count| (count.0 / firsts, count.1 / seconds));
    let x = Axis::linear(
        &format!("share of {} taken for {}", classes[0], classes[1]),
        PROBABILITIES,
    );
    let y = Axis::linear(&format!("share of {} found", classes[1]), PROBABILITIES);
    let plot = Plot::new(
        "ROC curve",
        "What each threshold on the probability would give. The area below is the AUC.",
        x,
        y,
    );
    Some(plot.with_diagonal("guessing").with(
        "this model",
        CURVE,
        Shape::Line(shares.chain([(1.0, 1.0)]).collect()),
    ))
}
