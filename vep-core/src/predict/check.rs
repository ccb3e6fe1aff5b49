//! Measuring whether `f32` is precise enough for a model.

use super::{LEVEL, Predictor};
use crate::arena::Arena;
use crate::error::Result;
use crate::model::Model;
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

fn discrepancy(exact: [(f64, f64); 3], rough: Result<[(f64, f64); 3]>) -> f64 {
    let Ok(rough) = rough else { return f64::MAX };
    exact
        .iter()
        .zip(rough)
        .map(|(exact, rough)| (exact.0 - rough.0).abs() / exact.1)
        .fold(0.0, f64::max)
        .min(f64::MAX)
}

impl Model<'_> {
    /// Compares `f32` with `f64` at 256 [probes](Self::probe). Each scratch needs
    /// `scratch_len() + input_count()` elements, with [`filter_len`](Self::filter_len) in place of
    /// the first for a lagged model.
    ///
    /// # Errors
    /// [`Error::NoSuchOutput`](crate::Error::NoSuchOutput),
    /// [`Error::BufferTooSmall`](crate::Error::BufferTooSmall), or
    /// [`Error::MissingPrecision`](crate::Error::MissingPrecision) unless the model has both
    /// precisions.
    pub fn check_f32(
        &self,
        output: usize,
        double_scratch: &mut [f64],
        single_scratch: &mut [f32],
    ) -> Result<F32Check> {
        if self.is_lagged {
            return self.check_filter(output, double_scratch, single_scratch);
        }
        let (mut doubles, mut singles) = (Arena::new(double_scratch), Arena::new(single_scratch));
        let (row, double_scratch) = (
            doubles.take(self.input_count()),
            doubles.take(self.scratch_len()),
        );
        let (single_row, single_scratch) = (
            singles.take(self.input_count()),
            singles.take(self.scratch_len()),
        );
        doubles.finish().and(singles.finish())?;
        let (mut double, mut single) = (
            self.predictor(output, double_scratch)?.without_limits(),
            self.predictor(output, single_scratch)?.without_limits(),
        );
        let fleet = self.fleet(output).ok();
        let exact_results = |double: &mut Predictor<f64>, row: &[f64]| -> Result<_> {
            let mut exact = results(double, row)?;
            exact[0].1 *= fleet.map_or(Ok(1.0), |fleet| fleet.narrowing(double, row))?;
            Ok(exact)
        };
        let mut check = F32Check {
            error: 0.0,
            column: None,
            tolerance: TOLERANCE,
        };
        for index in 0..PROBES {
            self.probe(output, index, row)?;
            single_row
                .iter_mut()
                .zip(&*row)
                .for_each(|(single, &double)| *single = double as f32);
            check.error = check.error.max(discrepancy(
                exact_results(&mut double, row)?,
                results(&mut single, single_row),
            ));
        }
        let (frozen, mut worst) = (double.frozen, 0.5 * TOLERANCE);
        for index in 0..if check.passes() { 0 } else { BLAME_PROBES } {
            self.probe(output, index, row)?;
            let exact = exact_results(&mut double, row)?;
            for column in (0..row.len()).filter(|&column| !frozen.is_category(column)) {
                let given = row[column];
                row[column] += given * f64::from(f32::EPSILON);
                let error = discrepancy(exact, results(&mut double, row));
                row[column] = given;
                if error > worst {
                    (worst, check.column) = (error, Some(column));
                }
            }
        }
        Ok(check)
    }
}
