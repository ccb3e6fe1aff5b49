//! Cross-validation of the kinds of model on one dataset.

mod at_random;
mod by_device;
mod by_time;
mod candidate;

use anyhow::Result;

use crate::dataset::Dataset;
use crate::scores::Scores;
pub use candidate::{Comparison, Supervisor};

impl Comparison<'_> {
    /// Gives `take` each target's index, and its models by name with their scores, best first. For a
    /// fleet the names are numbers of readings, in ascending order.
    pub fn run(
        &self,
        supervisor: Supervisor,
        mut take: impl FnMut(usize, &[(String, Scores)]) -> Result<()>,
    ) -> Result<()> {
        let Dataset {
            log,
            targets,
            fleet,
            ..
        } = self.dataset;
        // A lagged model holds all the targets, so they are scored together.
        let by_time = log.as_ref().map(|_| by_time::compare(self, supervisor));
        let mut by_time = by_time.transpose()?.unwrap_or_default().into_iter();
        for target in 0..targets.len() {
            if let Some(column) = fleet {
                take(
                    target,
                    &by_device::compare(self, (column, target), supervisor)?,
                )?;
                continue;
            }
            let mut scored = match by_time.next() {
                Some(scored) => scored,
                None => at_random::compare(self, target, supervisor)?,
            };
            scored.sort_by(|(_, a), (_, b)| a.nll().total_cmp(&b.nll()));
            take(target, &scored)?;
        }
        Ok(())
    }
}
