//! Scores of predictions against what was observed.

use super::Prediction;
use crate::classes::likeliest;
use crate::error::Result;
use crate::real::{clamp, ln};

/// Running scores of a regression. Each mean is `None` until a row has been added.
#[derive(Clone, Debug)]
pub struct RegressionScore {
    level: f64,
    rows: u64,
    negative_log_density: f64,
    squared_error: f64,
    absolute_error: f64,
    crps: f64,
    covered: f64,
}

impl RegressionScore {
    /// `level` is that of the interval whose coverage is counted.
    pub fn new(level: f64) -> Self {
        Self {
            level,
            rows: 0,
            negative_log_density: 0.0,
            squared_error: 0.0,
            absolute_error: 0.0,
            crps: 0.0,
            covered: 0.0,
        }
    }

    /// Adds one row. On failure the scores are unchanged.
    ///
    /// # Errors
    /// Those of [`Prediction::interval`] and of [`Prediction::cdf`].
    pub fn add(&mut self, prediction: &Prediction<f64>, observation: f64) -> Result<()> {
        self.add_with_interval(prediction, prediction.interval(self.level)?, observation)
    }

    /// As [`add`](Self::add), but the coverage is that of the interval given, such as one from
    /// [`predict_valid`](crate::Predictor::predict_valid).
    ///
    /// # Errors
    /// Those of [`Prediction::cdf`].
    pub fn add_with_interval(
        &mut self,
        prediction: &Prediction<f64>,
        (lower, upper): (f64, f64),
        observation: f64,
    ) -> Result<()> {
        let (log_density, crps) = (
            prediction.log_density(observation)?,
            prediction.crps(observation)?,
        );
        let observation = prediction.limited(observation);
        let error = observation - prediction.median()?;
        self.squared_error = super::finite(self.squared_error + error * error)?;
        self.rows += 1;
        self.negative_log_density -= log_density;
        self.absolute_error += error.abs();
        self.crps += crps;
        self.covered += f64::from((lower..=upper).contains(&observation));
        Ok(())
    }

    fn mean(&self, sum: f64) -> Option<f64> {
        (self.rows > 0).then(|| sum / self.rows as f64)
    }

    /// The rows added.
    pub fn rows(&self) -> u64 {
        self.rows
    }

    /// The mean negative log density.
    pub fn nll(&self) -> Option<f64> {
        self.mean(self.negative_log_density)
    }

    /// The mean squared error of the median.
    pub fn mse(&self) -> Option<f64> {
        self.mean(self.squared_error)
    }

    /// The mean absolute error of the median.
    pub fn mae(&self) -> Option<f64> {
        self.mean(self.absolute_error)
    }

    /// The mean continuous ranked probability score.
    pub fn crps(&self) -> Option<f64> {
        self.mean(self.crps)
    }

    /// The share of rows inside their interval.
    pub fn coverage(&self) -> Option<f64> {
        self.mean(self.covered)
    }
}

/// The scores of a classifier.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct ClassificationScore {
    /// The rows scored.
    pub rows: u64,
    /// The mean log loss.
    pub nll: f64,
    /// The share of rows whose likeliest class was the true one.
    pub accuracy: f64,
    /// The area under the ROC curve; `None` unless both classes occur.
    pub auc: Option<f64>,
}

impl ClassificationScore {
    /// Scores rows of any number of classes, given as the probability of each class and the index of
    /// the one that occurred; `None` if there are none, or if an index is out of range. It has no AUC.
    #[doc(hidden)]
    pub fn of_classes<'r>(rows: impl IntoIterator<Item = (&'r [f64], usize)>) -> Option<Self> {
        let (mut count, mut loss, mut right) = (0, 0.0, 0.0);
        for (probabilities, class) in rows {
            count += 1;
            loss -= ln(probabilities.get(class)?.max(f64::EPSILON));
            right += f64::from(likeliest(probabilities) == class);
        }
        (count > 0).then(|| Self {
            rows: count,
            nll: loss / count as f64,
            accuracy: right / count as f64,
            auc: None,
        })
    }

    /// Scores rows given as the probability of the second class and whether that class occurred;
    /// `None` if there are none. It sorts them.
    pub fn of(rows: &mut [(f64, bool)]) -> Option<Self> {
        rows.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
        let (mut loss, mut right, mut firsts, mut ordered_pairs) = (0.0, 0.0, 0.0, 0.0);
        for ties in rows.chunk_by(|a, b| a.0 == b.0) {
            let probability = clamp(ties[0].0, f64::EPSILON, 1.0 - f64::EPSILON);
            let second = ties.iter().filter(|row| row.1).count() as f64;
            let first = ties.len() as f64 - second;
            loss -= second * ln(probability) + first * ln(1.0 - probability);
            right += if probability > 0.5 { second } else { first };
            ordered_pairs += second * (firsts + 0.5 * first);
            firsts += first;
        }
        let count = rows.len() as f64;
        let pairs = firsts * (count - firsts);
        let auc = (pairs > 0.0).then(|| ordered_pairs / pairs);
        (count > 0.0).then(|| Self {
            rows: rows.len() as u64,
            nll: loss / count,
            accuracy: right / count,
            auc,
        })
    }
}

#[test]
fn classification_scores_match_a_worked_example() {
    // Of the four pairs, two are ordered, one is tied and one is reversed.
    let score =
        ClassificationScore::of(&mut [(0.8, true), (0.4, false), (0.4, true), (0.6, false)])
            .unwrap();
    assert_eq!((score.accuracy, score.auc), (0.5, Some(0.625)));
    crate::testing::assert_close(score.nll, -libm::log(0.8 * 0.6 * 0.4 * 0.4) / 4.0, 1e-12);

    let rows = [(&[0.2, 0.5, 0.3][..], 1), (&[0.6, 0.3, 0.1], 2)];
    let score = ClassificationScore::of_classes(rows).unwrap();
    assert_eq!((score.accuracy, score.auc), (0.5, None));
    crate::testing::assert_close(score.nll, -libm::log(0.5 * 0.1) / 2.0, 1e-12);
}
