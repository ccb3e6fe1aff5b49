//! Scores a model's predictions against known targets.

use anyhow::{Result, bail, ensure};
use serde_json::{Map, Value};
use vep_core::{ClassificationScore, Error, Predictor, RegressionScore};

use crate::field::Field;
use crate::text::{aligned, percent, printable, rounded};

/// The central interval whose coverage is scored unless the user names another.
pub const DEFAULT_LEVEL: f64 = 0.95;

pub enum Tally {
    Regression(RegressionScore),
    Classification(Vec<(f64, bool)>),
}

impl Tally {
    pub fn new(target: &Field, level: f64) -> Self {
        match target.labels() {
            Some(_) => Self::Classification(Vec::new()),
            None => Self::Regression(RegressionScore::new(level)),
        }
    }

    pub fn add(
        &mut self,
        predictor: &mut Predictor<f64>,
        inputs: &[f64],
        observed: f64,
    ) -> Result<()> {
        match self {
            Self::Regression(score) => match score.add(&predictor.predict(inputs)?, observed) {
                Err(Error::OutOfRange(_)) if observed <= 0.0 => bail!(
                    "a model fitted with --log cannot score a target of {observed}; pass --na {observed} to skip such rows"
                ),
                added => added?,
            },
            Self::Classification(rows) => {
                rows.push((predictor.probability(inputs)?, observed == 1.0))
            }
        }
        Ok(())
    }

    pub fn rows(&self) -> usize {
        match self {
            Self::Regression(score) => score.rows() as usize,
            Self::Classification(rows) => rows.len(),
        }
    }

    pub fn finish(self) -> Result<Scores> {
        let rows = self.rows();
        ensure!(
            rows > 0,
            "no row has both the target and every input, so there is nothing to score"
        );
        let figures = match self {
            Self::Regression(score) => vec![
                ("nll", score.nll()),
                ("mse", score.mse()),
                ("mae", score.mae()),
                ("crps", score.crps()),
                ("coverage", score.coverage()),
            ],
            Self::Classification(mut rows) => {
                let score = ClassificationScore::of(&mut rows);
                vec![
                    ("nll", score.map(|score| score.nll)),
                    ("accuracy", score.map(|score| score.accuracy)),
                    ("auc", score.and_then(|score| score.auc)),
                ]
            }
        };
        let figures = figures
            .into_iter()
            .map(|(name, value)| (name, value.unwrap_or(f64::NAN)))
            .collect();
        Ok(Scores { rows, figures })
    }
}

pub struct Scores {
    pub rows: usize,
    /// The negative log likelihood comes first. NaN is undefined.
    pub figures: Vec<(&'static str, f64)>,
}

impl Scores {
    /// One line of JSON. A figure that is undefined, such as the AUC of one class, is null.
    pub fn to_json(&self, labels: &[(&str, &str)]) -> String {
        let labels = labels.iter().map(|&(key, text)| (key, Value::from(text)));
        let figures = self
            .figures
            .iter()
            .map(|&(key, value)| (key, Value::from(value)));
        let fields = labels
            .chain([("rows", Value::from(self.rows))])
            .chain(figures);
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
            "coverage" | "accuracy" => percent(value),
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
