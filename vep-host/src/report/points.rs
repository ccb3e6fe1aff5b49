//! The rows of a regression, one by one: all where they are few, or else those out of tolerance.

use super::regression::Verdict;
use super::{MAX_LISTED_ROWS, Row, Subject, table};
use crate::scores::DEFAULT_LEVEL;
use crate::summary::record::show_precisely;
use crate::text::{percent, precise, rounded};

/// The digits of an interval's width that its ends and the prediction show.
const WIDTH_DIGITS: f64 = 3.0;
const MAX_DECIMALS: f64 = 9.0;

pub fn to_html(subject: &Subject, verdicts: &[Verdict]) -> String {
    match subject.tolerance {
        _ if verdicts.len() <= MAX_LISTED_ROWS => all(subject, verdicts),
        Some(tolerance) => out_of_tolerance(subject, verdicts, tolerance),
        None => String::new(),
    }
}

/// Four digits could hide all of a precise instrument's error, so the interval sets the decimals.
fn resolved(value: f64, (lower, upper): (f64, f64)) -> String {
    let decimals = WIDTH_DIGITS - (upper - lower).log10().ceil();
    match decimals <= MAX_DECIMALS && value.abs() < 1e15 {
        true => format!("{value:.*}", decimals.max(0.0) as usize),
        false => precise(value),
    }
}

fn marks(subject: &Subject, row: &Row, verdict: &Verdict) -> String {
    let is_beyond = (subject.tolerance).is_some_and(|limit| verdict.miss(row).exceeds(limit));
    let marks = [
        (is_beyond, "out of tolerance"),
        (verdict.is_outlier(), "rejected"),
        (subject.is_at_limit(verdict.observed), "at a limit"),
        (subject.is_outside(row), "outside the valid ranges"),
    ];
    let marks = marks.iter().filter(|mark| mark.0).map(|mark| mark.1);
    marks.collect::<Vec<_>>().join(", ")
}

fn all(subject: &Subject, verdicts: &[Verdict]) -> String {
    let inputs = &subject.model.inputs;
    let headings: Vec<_> = [subject.model.front.line_noun()]
        .into_iter()
        .chain(inputs.iter().map(|input| input.name.as_str()))
        .chain([subject.target().name.as_str()])
        .chain(["prediction", "error", "lower", "upper", "mark"])
        .map(String::from)
        .collect();
    let cells = |(&(row, observed), verdict): (&(&Row, f64), &Verdict)| {
        let given =
            (inputs.iter().zip(&row.inputs)).map(|(own, &value)| show_precisely(own, value));
        let (lower, upper) = verdict.valid;
        let results = [verdict.median, verdict.miss(row).error, lower, upper];
        [row.line.to_string()]
            .into_iter()
            .chain(given)
            .chain([precise(observed)])
            .chain(results.map(|value| resolved(value, verdict.valid)))
            .chain([marks(subject, row, verdict)])
            .collect()
    };
    format!(
        "<h3>Points</h3>\n<p>The error is the reading less the prediction. {} of valid readings lie \
         between lower and upper.</p>\n<div class=\"points\">{}</div>\n",
        percent(DEFAULT_LEVEL),
        table(&headings, subject.rows.iter().zip(verdicts).map(cells))
    )
}

fn out_of_tolerance(subject: &Subject, verdicts: &[Verdict], tolerance: f64) -> String {
    let miss = |index: usize| verdicts[index].miss(subject.rows[index].0);
    let mut beyond: Vec<_> = (0..verdicts.len())
        .filter(|&index| miss(index).exceeds(tolerance))
        .collect();
    beyond.sort_by(|&a, &b| miss(b).error.abs().total_cmp(&miss(a).error.abs()));
    let results = |index: usize| {
        let (verdict, row) = (&verdicts[index], subject.rows[index].0);
        let prediction = resolved(verdict.median, verdict.valid);
        let error = rounded(miss(index).error);
        (index, vec![prediction, error, marks(subject, row, verdict)])
    };
    subject.list_rows(
        "Out of tolerance",
        &format!("Rows whose error is above {}", precise(tolerance)),
        &["prediction", "error", "mark"],
        beyond.into_iter().map(results).collect(),
    )
}
