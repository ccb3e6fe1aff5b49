//! Choosing where to measure each new device.

use super::Fleet;
use crate::arena::Arena;
use crate::cast;
use crate::error::{Error, Result, expect_length};
use crate::fleet::{Belief, Site, planning};
use crate::limits::MAX_PLANNED_POINTS;
use crate::model::fleet::SCORED_READINGS;
use crate::real::sqrt;

impl Fleet<'_> {
    /// Fills `chosen` with the places of those rows of `candidates` whose readings say most about a
    /// device, in ascending order. The scratch has the [`calibration_len`](Self::calibration_len) of as
    /// many readings as there are candidates.
    ///
    /// Returns the root mean square error to expect on rows like those of the fit, in the target's unit.
    ///
    /// # Errors
    /// Those of [`Model::predictor`](crate::Model::predictor) and
    /// [`Predictor::median`](crate::Predictor::median), [`Error::OverLimit`], and
    /// [`Error::OutOfRange`] for more points than candidates.
    pub fn plan(
        &self,
        candidates: &[f64],
        scratch: &mut [f64],
        chosen: &mut [usize],
    ) -> Result<f64> {
        let rows = candidates.chunks_exact(self.model.input_count());
        expect_length(candidates.len(), rows.len() * self.model.input_count())?;
        if chosen.len() > MAX_PLANNED_POINTS {
            return Err(Error::OverLimit {
                what: "points in a plan",
                limit: MAX_PLANNED_POINTS,
            });
        } else if chosen.len() > rows.len() {
            return Err(Error::OutOfRange(
                "a plan has no more points than there are candidates",
            ));
        }
        let mut arena = Arena::new(scratch);
        let sites = arena.take(rows.len() * Site::<f64>::LEN);
        let scratch = arena.take(self.model.scratch_len());
        arena.finish()?;
        let sites: &mut [Site<f64>] = cast::view_mut(sites);
        let predictor = &mut self.model.predictor(self.output, scratch)?;
        for (site, inputs) in sites.iter_mut().zip(rows) {
            *site = self.site(predictor, inputs)?;
        }
        let sizes = self.stored.sizes.map(f64::from);
        let sizes = &sizes[..self.sizes.modes()];
        planning::choose((sites.len(), |place| sites[place]), sizes, chosen);

        let error_with = |points: &[usize]| {
            let belief = Belief::after(sizes.len(), 1.0, points.iter().map(|&own| &sites[own]));
            sqrt(belief.mean_variance(sizes) + f64::from(self.stored.remainder))
        };
        Ok(error_with(chosen) * self.error_unit(chosen.len()))
    }

    /// What turns a standardised error after so many points into the target's unit. It is the ratio
    /// that left-out devices showed with the nearest number of readings.
    fn error_unit(&self, points: usize) -> f64 {
        let stored = self.stored;
        let scored = (SCORED_READINGS.iter().zip(&stored.errors)).zip(&stored.expected);
        let known = scored.filter(|&(_, &expected)| expected > 0.0);
        let nearest = known.min_by_key(|&((readings, _), _)| readings.abs_diff(points));
        nearest.map_or(0.0, |((_, &error), &expected)| f64::from(error / expected))
    }
}
