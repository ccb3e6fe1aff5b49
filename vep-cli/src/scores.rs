//! Scores a model's predictions against known targets.

use anyhow::{Result, bail, ensure};
use serde_json::{Map, Value};
use vep_core::{ClassificationScore, Error, OUTLIER_WEIGHT, Predictor, RegressionScore};

use crate::expectation::{AtRow, Expectation};
use crate::field::Field;
use crate::text::{aligned, percent, printable, rounded};

/// The central interval whose coverage is scored unless the user names another.
pub const DEFAULT_LEVEL: f64 = 0.95;

pub enum Tally {
    Regression(RegressionScore, Option<ValidCoverage>),
    Classification(Vec<(f64, bool)>),
}

/// How the interval of a valid reading does on the rows that the model does not reject.
pub struct ValidCoverage {
    level: f64,
    trusted: usize,
    covered: usize,
}

impl ValidCoverage {
    fn add(
        &mut self,
        score: &mut RegressionScore,
        expectation: &mut impl Expectation,
        observed: f64,
    ) -> Result<(), Error> {
        let (lower, upper) = expectation.valid()?.interval(self.level)?;
        let (given_weight, prediction) = (expectation.weight()?, expectation.whole()?);
        score.add_with_interval(&prediction, (lower, upper), observed)?;
        if given_weight.map_or_else(|| prediction.weight(observed), Ok)? >= OUTLIER_WEIGHT {
            self.trusted += 1;
            self.covered += usize::from((lower..=upper).contains(&observed));
        }
        Ok(())
    }

    fn figures(&self, rows: usize) -> [(&'static str, Option<f64>); 2] {
        let share = |part: usize, whole: usize| (whole > 0).then(|| part as f64 / whole as f64);
        [
            ("outliers", share(rows - self.trusted, rows)),
            ("trusted_coverage", share(self.covered, self.trusted)),
        ]
    }
}

impl Tally {
    pub fn new(target: &Field, level: f64) -> Self {
        match target.labels() {
            Some(_) => Self::Classification(Vec::new()),
            None => Self::Regression(RegressionScore::new(level), None),
        }
    }

    /// The same, but with the coverage of the interval for a reading that is no glitch.
    pub fn of_valid_readings(target: &Field, level: f64) -> Self {
        let mut tally = Self::new(target, level);
        if let Self::Regression(_, valid) = &mut tally {
            *valid = Some(ValidCoverage {
                level,
                trusted: 0,
                covered: 0,
            });
        }
        tally
    }

    pub fn add(
        &mut self,
        predictor: &mut Predictor<f64>,
        inputs: &[f64],
        observed: f64,
    ) -> Result<()> {
        match self {
            Self::Classification(rows) => {
                rows.push((predictor.probability(inputs)?, observed == 1.0))
            }
            Self::Regression(..) => self.add_reading(&mut AtRow(predictor, inputs), observed)?,
        }
        Ok(())
    }

    pub fn add_reading(&mut self, expectation: &mut impl Expectation, observed: f64) -> Result<()> {
        let added = match self {
            Self::Regression(score, None) => score.add(&expectation.whole()?, observed),
            Self::Regression(score, Some(valid)) => valid.add(score, expectation, observed),
            Self::Classification(_) => bail!("a class is no reading"),
        };
        match added {
            Err(Error::OutOfRange(_)) if observed <= 0.0 => bail!(
                "a model fitted with --log cannot score a target of {observed}; pass --na {observed} to skip such rows"
            ),
            added => Ok(added?),
        }
    }

    pub fn rows(&self) -> usize {
        match self {
            Self::Regression(score, _) => score.rows() as usize,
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
            Self::Regression(score, valid) => [
                ("nll", score.nll()),
                ("mse", score.mse()),
                ("mae", score.mae()),
                ("crps", score.crps()),
                ("coverage", score.coverage()),
            ]
            .into_iter()
            .chain(valid.iter().flat_map(|valid| valid.figures(rows)))
            .collect(),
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
