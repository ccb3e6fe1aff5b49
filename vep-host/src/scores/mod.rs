//! How well a model predicts known targets.

mod confusion;
mod evaluate;
mod tally;

use serde_json::{Map, Value};

use crate::text::{aligned, percent, printable, rounded};
pub use confusion::Confusion;
pub use evaluate::evaluate;
pub use tally::Tally;

/// The central interval whose coverage is scored unless the user names another.
pub const DEFAULT_LEVEL: f64 = 0.95;

pub struct Scores {
    pub rows: usize,
    /// The negative log likelihood comes first. NaN is undefined.
    pub figures: Vec<(&'static str, f64)>,
    pub confusion: Option<Confusion>,
}

impl Scores {
    pub fn nll(&self) -> f64 {
        self.figures[0].1
    }

    /// One line of JSON. A figure that is undefined, such as the AUC of one class, is null.
    pub fn to_json(&self, labels: &[(&str, &str)]) -> String {
        let labels = labels.iter().map(|&(key, text)| (key, Value::from(text)));
        let figures = self
            .figures
            .iter()
            .map(|&(key, value)| (key, Value::from(value)));
        let fields = labels
            .chain([("rows", Value::from(self.rows))])
            .chain(figures)
            .chain(
                self.confusion
                    .iter()
                    .map(|own| ("confusion", own.to_json())),
            );
        format!(
            "{}\n",
            Value::from(
                fields
                    .map(|(key, value)| (key.to_owned(), value))
                    .collect::<Map<_, _>>()
            )
        )
    }

    pub fn headings(&self, first: &str) -> Vec<String> {
        let names = self.figures.iter().map(|figure| figure.0);
        [first, "rows"]
            .into_iter()
            .chain(names)
            .map(String::from)
            .collect()
    }

    pub fn cells(&self, first: &str) -> Vec<String> {
        let show = |&(name, value): &(&str, f64)| match name {
            _ if value.is_nan() => "-".to_owned(),
            "coverage" | "accuracy" | "outliers" | "trusted_coverage" => percent(value),
            _ => rounded(value),
        };
        [printable(first), self.rows.to_string()]
            .into_iter()
            .chain(self.figures.iter().map(show))
            .collect()
    }
}

/// A table for people, with new headings wherever classifiers and regressions alternate.
pub fn table(first_heading: &str, rows: &[(String, Scores)]) -> String {
    let render = |group: &[(String, Scores)]| {
        let mut cells = vec![group[0].1.headings(first_heading)];
        cells.extend(group.iter().map(|(name, scores)| scores.cells(name)));
        aligned(&cells)
    };
    let groups = rows.chunk_by(|a, b| a.1.figures.len() == b.1.figures.len());
    groups.map(render).collect::<Vec<_>>().join("\n")
}

/// The confusion matrix of each target that has more than two classes.
pub fn confusions(rows: &[(String, Scores)]) -> String {
    let render = |(name, scores): &(String, Scores)| {
        let confusion = scores
            .confusion
            .as_ref()
            .filter(|own| own.classes.len() > 2)?;
        Some(format!(
            "\nConfusion matrix of {}:\n{}",
            printable(name),
            confusion.to_text()
        ))
    };
    rows.iter().filter_map(render).collect()
}
