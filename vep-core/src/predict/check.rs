//! Measuring whether `f32` is precise enough for a model.

use super::{Classifier, Fleet, Frozen, LEVEL, Predictor};
use crate::arena::Arena;
use crate::error::{Error, Result};
use crate::limits::MAX_CLASSES;
use crate::model::Model;
use crate::random::Random;
use crate::real::Real;
use crate::task::Task;

const PROBES: usize = 256;
/// Probes for each input, when looking for the one to blame.
const BLAME_PROBES: usize = 16;
const TOLERANCE: f64 = 0.01;
/// Gross glitches can make the 95% interval so wide that any error would pass. So the median's
/// error is taken against at most this many half-widths of the 50% interval.
const WIDEST_YARDSTICK: f64 = 10.0;

/// How far a model's `f32` results are from its `f64` ones.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct F32Check {
    /// The worst error in the median or an end of the 95% interval, as a share of that interval's
    /// half-width. A fleet's median is held to the interval of a calibrated device. For a classifier, the worst error in the probability. For a lagged model, the root
    /// mean square of the first over a stretch of its log, filtered and then run freely.
    pub error: f64,
    /// The input that `f32` cannot resolve, if that is why the check fails.
    pub column: Option<usize>,
    pub(super) tolerance: f64,
}

impl F32Check {
    /// Whether the error is at most 1%, or 10% for a lagged model.
    pub fn passes(&self) -> bool {
        self.error <= self.tolerance
    }
}

/// The results that are compared, each with the yardstick for its error.
fn results<T: Real>(predictor: &mut Predictor<T>, inputs: &[T]) -> Result<[(f64, f64); 3]> {
    match predictor.frozen.stored.header.task() {
        Task::Regression => interval_results(predictor, inputs),
        Task::Classification => Ok([(predictor.probability(inputs)?.to_f64(), 1.0); 3]),
    }
}

fn interval_results<T: Real>(
    predictor: &mut Predictor<T>,
    inputs: &[T],
) -> Result<[(f64, f64); 3]> {
    let prediction = predictor.predict(inputs)?;
    let ((lower, upper), (first, third)) = (
        prediction.interval(T::of(LEVEL))?,
        prediction.interval(T::of(0.5))?,
    );
    let half_width = 0.5 * (upper - lower).to_f64();
    let narrow = half_width.min(WIDEST_YARDSTICK * 0.5 * (third - first).to_f64());
    Ok([
        (prediction.median()?.to_f64(), narrow),
        (lower.to_f64(), half_width),
        (upper.to_f64(), half_width),
    ])
}

/// An output in both precisions. Each call gives the results that are compared, with their yardsticks.
trait Pair {
    type Results: IntoIterator<Item = (f64, f64)> + Copy;

    fn double(&mut self, row: &[f64]) -> Result<Self::Results>;
    fn single(&mut self, row: &[f32]) -> Result<Self::Results>;
}

struct Predictors<'a> {
    double: Predictor<'a, f64>,
    single: Predictor<'a, f32>,
    fleet: Option<Fleet<'a>>,
}

impl Pair for Predictors<'_> {
    type Results = [(f64, f64); 3];

    fn double(&mut self, row: &[f64]) -> Result<Self::Results> {
        let mut exact = results(&mut self.double, row)?;
        if let Some(fleet) = self.fleet {
            exact[0].1 *= fleet.narrowing(&mut self.double, row)?;
        }
        Ok(exact)
    }

    fn single(&mut self, row: &[f32]) -> Result<Self::Results> {
        results(&mut self.single, row)
    }
}

struct Classifiers<'a> {
    classifier: Classifier<'a>,
    double: &'a mut [f64],
    single: &'a mut [f32],
}

fn probabilities<T: Real>(
    classifier: &Classifier,
    row: &[T],
    scratch: &mut [T],
) -> Result<[(f64, f64); MAX_CLASSES]> {
    let mut found = [T::ZERO; MAX_CLASSES];
    classifier.find_probabilities(row, scratch, &mut found[..classifier.class_count()])?;
    Ok(found.map(|probability| (probability.to_f64(), 1.0)))
}

impl Pair for Classifiers<'_> {
    type Results = [(f64, f64); MAX_CLASSES];

    fn double(&mut self, row: &[f64]) -> Result<Self::Results> {
        probabilities(&self.classifier, row, self.double)
    }

    fn single(&mut self, row: &[f32]) -> Result<Self::Results> {
        probabilities(&self.classifier, row, self.single)
    }
}

fn discrepancy<R: IntoIterator<Item = (f64, f64)>>(exact: R, rough: Result<R>) -> f64 {
    let Ok(rough) = rough else { return f64::MAX };
    exact
        .into_iter()
        .zip(rough)
        .map(|(exact, rough)| (exact.0 - rough.0).abs() / exact.1)
        .fold(0.0, f64::max)
        .min(f64::MAX)
}

impl Model<'_> {
    /// Compares `f32` with `f64` at 256 [probes](Self::probe). Each scratch needs
    /// `scratch_len() + input_count()` elements, with [`filter_len`](Self::filter_len) in place of
    /// the first for a lagged model, and [`Classifier::scratch_len`] for more than two classes.
    ///
    /// # Errors
    /// [`Error::NoSuchOutput`], [`Error::BufferTooSmall`], or [`Error::MissingPrecision`] unless the
    /// model has both precisions.
    pub fn check_f32(
        &self,
        output: usize,
        double_scratch: &mut [f64],
        single_scratch: &mut [f32],
    ) -> Result<F32Check> {
        if self.is_lagged {
            return self.check_filter(output, double_scratch, single_scratch);
        }
        if self.stored(output)?.has_parts() {
            return (self.classifier(output)?).check_f32(double_scratch, single_scratch);
        }
        let ((row, double_scratch), (single_row, single_scratch)) = (
            self.row_and_rest(double_scratch, self.scratch_len())?,
            self.row_and_rest(single_scratch, self.scratch_len())?,
        );
        let mut pair = Predictors {
            double: self.predictor(output, double_scratch)?.without_limits(),
            single: self.predictor(output, single_scratch)?.without_limits(),
            fleet: self.fleet(output).ok(),
        };
        let probe = |index, row: &mut [f64]| self.probe(output, index, row);
        self.compare(&mut pair, probe, row, single_row)
    }

    fn row_and_rest<'s, T: Real>(
        &self,
        scratch: &'s mut [T],
        rest: usize,
    ) -> Result<(&'s mut [T], &'s mut [T])> {
        let mut arena = Arena::new(scratch);
        let pieces = (arena.take(self.input_count()), arena.take(rest));
        arena.finish().map(|()| pieces)
    }

    fn compare<P: Pair>(
        &self,
        pair: &mut P,
        probe: impl Fn(usize, &mut [f64]) -> Result<()>,
        row: &mut [f64],
        single_row: &mut [f32],
    ) -> Result<F32Check> {
        let mut check = F32Check {
            error: 0.0,
            column: None,
            tolerance: TOLERANCE,
        };
        for index in 0..PROBES {
            probe(index, row)?;
            single_row
                .iter_mut()
                .zip(&*row)
                .for_each(|(single, &double)| *single = double as f32);
            let error = discrepancy(pair.double(row)?, pair.single(single_row));
            check.error = check.error.max(error);
        }
        let is_number = |&column: &usize| matches!(self.columns[column], [_, 0]);
        let mut worst = 0.5 * TOLERANCE;
        for index in 0..if check.passes() { 0 } else { BLAME_PROBES } {
            probe(index, row)?;
            let exact = pair.double(row)?;
            for column in (0..row.len()).filter(is_number) {
                let given = row[column];
                row[column] += given * f64::from(f32::EPSILON);
                let error = discrepancy(exact, pair.double(row));
                row[column] = given;
                if error > worst {
                    (worst, check.column) = (error, Some(column));
                }
            }
        }
        Ok(check)
    }
}

impl Classifier<'_> {
    /// For an output with parts.
    fn check_f32(&self, double: &mut [f64], single: &mut [f32]) -> Result<F32Check> {
        let (model, (parts, _)) = (self.model, self.parts.ok_or(Error::Malformed)?);
        if !parts.has_precision::<f32>() {
            return Err(Error::MissingPrecision);
        }
        let ((row, double), (single_row, single)) = (
            model.row_and_rest(double, self.scratch_len())?,
            model.row_and_rest(single, self.scratch_len())?,
        );
        let description = model.output(self.output).ok_or(Error::NoSuchOutput)?;
        let probe = |index: usize, row: &mut [f64]| {
            let part = Frozen::of_score(&parts, index % parts.output_count())?;
            part.probe(&description, Random::new(index as u64, 0), row);
            Ok(())
        };
        let mut pair = Classifiers {
            classifier: *self,
            double,
            single,
        };
        model.compare(&mut pair, probe, row, single_row)
    }
}
