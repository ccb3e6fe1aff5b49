//! Adds up the scores of one target, row by row.

use anyhow::{Result, bail, ensure};
use vep_core::{Classification, ClassificationScore, Error, OUTLIER_WEIGHT, RegressionScore};

use super::{Confusion, Scores};
use crate::front::Front;
use crate::results::expectation::Expectation;
use crate::schema::field::Field;

pub struct Tally {
    sums: Sums,
    front: Front,
}

enum Sums {
    Regression(RegressionScore, Option<ValidCoverage>),
    /// Each row's probabilities, and its true class.
    Classification(Vec<(Vec<f64>, usize)>, Confusion),
}

/// How the interval of a valid reading does on the rows that the model does not reject.
struct ValidCoverage {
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
            self.covered += usize::from((lower..=upper).contains(&prediction.limited(observed)));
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
    pub fn new(front: &Front, target: &Field, level: f64) -> Self {
        let sums = match target.labels() {
            Some(classes) => Sums::Classification(Vec::new(), Confusion::new(classes)),
            None => Sums::Regression(RegressionScore::new(level), None),
        };
        Self {
            sums,
            front: front.clone(),
        }
    }

    /// The same, but with the coverage of the interval for a reading that is no glitch.
    pub fn of_valid_readings(front: &Front, target: &Field, level: f64) -> Self {
        let mut tally = Self::new(front, target, level);
        if let Sums::Regression(_, valid) = &mut tally.sums {
            *valid = Some(ValidCoverage {
                level,
                trusted: 0,
                covered: 0,
            });
        }
        tally
    }

    /// Adds what [`ModelView::classify`](crate::model::ModelView::classify) gave for a row.
    pub fn add_class(
        &mut self,
        (found, probabilities): &(Classification, Vec<f64>),
        observed: f64,
    ) -> Result<()> {
        let Sums::Classification(rows, confusion) = &mut self.sums else {
            bail!("a reading is no class");
        };
        rows.push((probabilities.clone(), observed as usize));
        confusion.add(observed as usize, found.class);
        Ok(())
    }

    pub fn add_reading(&mut self, expectation: &mut impl Expectation, observed: f64) -> Result<()> {
        let added = match &mut self.sums {
            Sums::Regression(score, None) => score.add(&expectation.whole()?, observed),
            Sums::Regression(score, Some(valid)) => valid.add(score, expectation, observed),
            Sums::Classification(..) => bail!("a class is no reading"),
        };
        match added {
            Err(Error::OutOfRange(_)) if observed <= 0.0 => bail!(
                "a model fitted with {} cannot score a target of {observed}{}",
                self.front.option("log"),
                (self.front).hint("na", |na| format!(
                    "; pass {na} {observed} to skip such rows"
                ))
            ),
            added => Ok(added?),
        }
    }

    pub fn rows(&self) -> usize {
        match &self.sums {
            Sums::Regression(score, _) => score.rows() as usize,
            Sums::Classification(rows, _) => rows.len(),
        }
    }

    pub fn finish(self) -> Result<Scores> {
        let rows = self.rows();
        ensure!(
            rows > 0,
            "no row has both the target and every input, so there is nothing to score"
        );
        let mut confused = None;
        let figures = match self.sums {
            Sums::Regression(score, valid) => [
                ("nll", score.nll()),
                ("mse", score.mse()),
                ("mae", score.mae()),
                ("crps", score.crps()),
                ("coverage", score.coverage()),
            ]
            .into_iter()
            .chain(valid.iter().flat_map(|valid| valid.figures(rows)))
            .collect(),
            Sums::Classification(rows, confusion) => {
                let rows = rows
                    .iter()
                    .map(|(probabilities, class)| (&probabilities[..], *class));
                let score = match confusion.classes.len() {
                    2 => ClassificationScore::of(
                        &mut rows
                            .map(|(own, class)| (own[1], class == 1))
                            .collect::<Vec<_>>(),
                    ),
                    _ => ClassificationScore::of_classes(rows),
                };
                confused = Some(confusion);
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
        Ok(Scores {
            rows,
            figures,
            confusion: confused,
        })
    }
}
