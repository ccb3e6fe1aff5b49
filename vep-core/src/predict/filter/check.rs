//! Measuring whether `f32` is precise enough for a lagged model.

use crate::arena::Arena;
use crate::error::{Error, Result};
use crate::limits::MAX_LAGGED_TARGETS;
use crate::model::Model;
use crate::model::lags::HELD_OUT_PER_TARGET;
use crate::predict::{F32Check, LEVEL};
use crate::real::{Float, sqrt};

/// One step ahead an interval can be a few roundings of the reading itself wide. An error of this
/// share of its half-width adds 4% to the variance.
const TOLERANCE: f64 = 0.1;

impl Model<'_> {
    /// Runs both precisions over the model's excerpt of its log: first with its readings, then freely.
    pub(in crate::predict) fn check_filter(
        &self,
        output: usize,
        doubles: &mut [f64],
        singles: &mut [f32],
    ) -> Result<F32Check> {
        let (inputs, targets, mut singles) =
            (self.input_count(), self.output_count(), Arena::new(singles));
        let (single_inputs, singles_memory) =
            (singles.take(inputs), singles.take(self.filter_len()?));
        singles.finish()?;
        let mut double = self.filter(LEVEL, doubles)?;
        let mut single = self.filter(LEVEL as f32, singles_memory)?;
        let rows = self.held_out_rows().count();
        if rows == 0 {
            return Err(Error::Unsupported(
                "this model holds no excerpt of its log to check; use the one that was fitted",
            ));
        }
        let (mut sum, mut compared) = (0.0, 0.0);
        for (index, row) in self.held_out_rows().enumerate() {
            let (own, rest) = row[1..].split_at(inputs);
            let mut readings = [f64::NAN; MAX_LAGGED_TARGETS];
            if 2 * index < rows {
                let given = rest.iter().step_by(HELD_OUT_PER_TARGET);
                readings
                    .iter_mut()
                    .zip(given)
                    .for_each(|(out, &x)| *out = x);
            }
            double.step(own, &readings[..targets])?;
            let exact = double.estimate(output)?;
            // An unstable plant runs away without its readings, and there is nothing to compare.
            if 2 * index > rows && exact.extrapolates {
                break;
            }
            compared += 1.0;
            single_inputs
                .iter_mut()
                .zip(own)
                .for_each(|(out, &x)| *out = x as f32);
            let stepped = single.step(single_inputs, &readings.map(|x| x as f32)[..targets]);
            let Ok(rough) = stepped.and_then(|()| single.estimate(output)) else {
                sum = f64::MAX;
                break;
            };
            let ((lower, upper), ends) = (exact.prediction_interval, rough.prediction_interval);
            let pairs = [
                (exact.prediction, rough.prediction),
                (lower, ends.0),
                (upper, ends.1),
            ];
            let errors = pairs.map(|(exact, rough)| (exact - f64::from(rough)).abs());
            sum += (2.0 * errors.into_iter().fold(0.0, f64::max) / (upper - lower)).squared();
        }
        Ok(F32Check {
            error: sqrt(sum / compared).min(f64::MAX),
            column: None,
            tolerance: TOLERANCE,
        })
    }
}
