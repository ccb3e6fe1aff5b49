//! Two classes, as ±1: `log sigmoid(±f) = ±f / 2 − log(2 cosh(f / 2))`. The second part is even,
//! so it can be tabulated.

use super::{Expectation, Likelihood, Reading, Table};
use crate::dense::Cpu;
use crate::real::exp;

pub(super) struct Bernoulli<'t, 'a> {
    /// Added to the function to give the log odds.
    pub offset: f64,
    pub table: &'t mut Table<'a>,
}

impl Likelihood for Bernoulli<'_, '_> {
    #[inline(always)]
    fn prepare(&mut self, readings: impl Iterator<Item = Reading>, _: Cpu) {
        let extent = readings
            .map(|reading| Table::extent(reading.mean + self.offset, reading.variance))
            .fold(0.0, f64::max);
        self.table
            .fill(2.0, extent, |f| -0.5 * f - libm::log1p(exp(-f)));
    }

    #[inline(always)]
    fn expect(&mut self, reading: Reading, weight: f64, cpu: Cpu) -> Expectation {
        let log_odds = reading.mean + self.offset;
        let mut expectation = self.table.expect(log_odds, reading.variance, weight, cpu);
        expectation.value += 0.5 * reading.target * log_odds;
        expectation.by_mean += 0.5 * reading.target;
        expectation
    }
}
