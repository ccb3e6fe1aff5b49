//! The pictures of a classifier, and the rows that surprise it.

use anyhow::{Context, Result};
use vep_core::{Classification, Predictor};

use super::axis::{Axis, extent, padded};
use super::curves::{self, Curve};
use super::plot::{ALERT, CURVE, DATA, Plot, Shape};
use super::{Examined, Miss, Subject, table, thin};
use crate::scores::{Confusion, Tally};
use crate::text::{percent, printable};

/// Rows whose own class has a lower probability than this are listed.
const SURPRISING: f64 = 0.1;
const BINS: usize = 10;
const PROBABILITIES: (f64, f64) = (0.0, 1.0);

/// The probability of something, and whether it holds for the row.
type Verdict = (f64, bool);

/// Also adds the rows to `tally`.
pub fn examine(subject: &Subject, classes: &[String], tally: &mut Tally) -> Result<Examined> {
    let (model, mut scratch) = (subject.model, subject.model.scratch());
    let (mut verdicts, mut misses, mut surprising) = (Vec::new(), Vec::new(), Vec::new());
    for (index, &(row, observed)) in subject.rows.iter().enumerate() {
        let found = (model.classify(subject.output, &row.inputs, &mut scratch))
            .with_context(|| model.front.line(row.line))?;
        tally.add_class(&found, observed)?;
        let ((Classification { class, .. }, probabilities), observed) = (found, observed as usize);
        let judged = if classes.len() == 2 { 1 } else { class };
        verdicts.push((probabilities[judged], observed == judged));
        misses.push(Miss {
            line: row.line,
            error: f64::from(class != observed),
            is_rejected: false,
        });
        // Among many classes that look alike, a small probability is no surprise.
        if probabilities[observed] < SURPRISING && probabilities[class] > 0.5 {
            surprising.push((index, probabilities[observed], class));
        }
    }
    verdicts.sort_by(|a, b| a.0.total_cmp(&b.0));
    let plots = match classes {
        // The tally says why there is nothing to draw.
        _ if verdicts.is_empty() => Vec::new(),
        [first, second] => {
            plots_of_two(subject, &verdicts, &[printable(first), printable(second)])?
        }
        _ => vec![calibration(
            &verdicts,
            "right",
            "probability of the predicted class",
        )],
    };
    surprising.sort_by(|a, b| a.1.total_cmp(&b.1));
    let rule = format!(
        "Rows whose own class is less than {} likely, and which may be mislabelled",
        percent(SURPRISING)
    );
    let cells = |(index, own, class): (usize, f64, usize)| {
        (index, vec![percent(own), classes[class].clone()])
    };
    let (results, rows) = (
        ["probability of that class", "predicted"],
        surprising.into_iter().map(cells),
    );
    Ok(Examined {
        misses,
        plots,
        points: String::new(),
        suspects: subject.list_rows("Surprising rows", &rule, &results, rows.collect()),
    })
}

pub fn confusion(confusion: &Confusion) -> String {
    let mut cells = confusion.cells();
    let rows = cells.split_off(1);
    format!(
        "<h3>Confusion matrix</h3>\n<p>The rows of each true class, by the class that is predicted for them.</p>\n{}",
        table(&cells[0], rows)
    )
}

/// The verdicts are on the second class, in the order of its probability.
fn plots_of_two(subject: &Subject, sorted: &[Verdict], classes: &[String; 2]) -> Result<Vec<Plot>> {
    let (probability, mut scratch) = (
        format!("probability of {}", classes[1]),
        subject.model.scratch(),
    );
    let mut predictor = subject.model.predictor(subject.output, &mut scratch)?;
    let mut plots = Vec::new();
    for curve in curves::choose(subject) {
        plots.push(fit(subject, &mut predictor, &curve, &probability)?);
    }
    plots.extend([
        separation(sorted, classes, &probability),
        calibration(sorted, &classes[1], &probability),
    ]);
    plots.extend(roc(sorted, classes));
    Ok(plots)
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
