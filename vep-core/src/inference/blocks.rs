//! Putting rows that lie near each other into consecutive blocks. A row learns most from its neighbours,
//! so the blocks' own posteriors, which ignore each other, tell nearly as much of the hyperparameters as
//! the whole does, at a cost that is linear in the rows.

use super::{Hyperparameters, Row, Setup};
use crate::real::Float;
use crate::statistics::mean;

/// The rows from which a coordinate's spread is measured.
const SPREAD_ROWS: usize = 256;

/// The rows in each block but the last, if none is to have more than `most`.
pub(super) fn block_len(rows: usize, most: usize) -> usize {
    rows.div_ceil(rows.div_ceil(most).max(1)).max(1)
}

impl Setup<'_> {
    /// Reorders the rows for blocks of at most so many, by halving along the widest coordinate. Their
    /// marginals are lost.
    pub fn arrange_blocks(&self, hyper: &Hyperparameters, rows: &mut [Row], most: usize) {
        self.halve(hyper, block_len(rows.len(), most), rows);
    }

    fn halve(&self, hyper: &Hyperparameters, block: usize, rows: &mut [Row]) {
        let parts = hyper.parts();
        let reader = |c: usize| {
            let coordinate = self.structure.coordinates[c];
            let (source, numbers) = (
                coordinate.source as usize,
                self.structure.numbers(c, parts.kernel),
            );
            let map = hyper.warp.feature_map(source, parts.warp);
            move |row: &Row| {
                coordinate.at(numbers, map.value(self.features.value(row.index, source)))[0]
            }
        };
        let spread = |c: usize| {
            let sample = rows.iter().step_by(rows.len().div_ceil(SPREAD_ROWS));
            let read = reader(c);
            let centre = mean(sample.clone().map(&read));
            // A few far rows must not choose the direction.
            (
                mean(sample.map(|row| (read(row) - centre).abs().at_most(f64::HUGE))),
                c,
            )
        };
        if rows.len() <= block {
            return;
        }
        let spreads = (0..self.structure.coordinates.len()).map(spread);
        let Some((_, widest)) = spreads.max_by(|(a, _), (b, _)| a.total_cmp(b)) else {
            return;
        };
        {
            let read = reader(widest);
            rows.iter_mut()
                .for_each(|row| row.marginal.mean = read(row));
        }
        let middle = rows.len().div_ceil(block) / 2 * block;
        rows.select_nth_unstable_by(middle, |a, b| a.marginal.mean.total_cmp(&b.marginal.mean));
        let (low, high) = rows.split_at_mut(middle);
        self.halve(hyper, block, low);
        self.halve(hyper, block, high);
    }
}
