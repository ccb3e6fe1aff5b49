//! The sites of rows that stopped at a limit, by expectation propagation (Minka 2001).
//!
//! Under small noise a limit is a wall. The ELBO would charge a Gaussian posterior for the least bit of
//! mass on its wrong side, so these rows match moments instead. Their part of the objective is that of
//! the propagation's evidence, which has the ELBO's own gradient in the kernel.

use super::{Hyperparameters, Row, Site};
use crate::likelihood::{Likelihood, Nodes, NodesGradient, Tail};
use crate::real::{Float, ln};

/// Neighbouring rows all answer the same shortfall, so each site moves only this share of its way.
pub(super) const DAMPED: f64 = 0.45;
/// The sites have settled once the rows' squared moves, in deviations, add up to less.
const SETTLED: f64 = 2e-3;
const MOST_ROUNDS: usize = 16;

fn counts(row: &Row) -> bool {
    row.is_trusted() && row.observation.is_censored()
}

impl Row {
    /// The site with which the posterior has the moments that the `tail` gives the left-out guess.
    fn matching_site(&self, tail: Tail) -> Site {
        let others = self.left_out();
        let left = (1.0 - tail.curvature * others.variance).max(f64::EPSILON);
        // Heavy tails may ask for a negative precision. The mean is matched all the same.
        let precision = (tail.curvature / left).max(0.0);
        Site {
            precision,
            shift: tail.slope + precision * (others.mean + others.variance * tail.slope),
        }
    }

    /// How far another site would move the row's own marginal, in squared deviations.
    fn distance_to(&self, site: Site) -> f64 {
        let variance = self.marginal.reducible;
        let by_mean = site.shift - site.precision * self.marginal.mean - self.slope();
        variance * by_mean.squared() + (variance * (site.precision - self.site.precision)).squared()
    }

    /// The expected log of the site, scaled so that it has the `tail`'s mass under the left-out guess.
    fn expected_site(&self, tail: Tail) -> f64 {
        let (others, precision, slope) = (self.left_out(), self.site.precision, self.slope());
        let (gap, spread) = (
            others.mean - self.marginal.mean,
            1.0 + precision * others.variance,
        );
        let log_mass = gap * (slope - 0.5 * precision * gap) - 0.5 * ln(spread)
            + 0.5 * (slope - precision * gap).squared() * others.variance / spread;
        tail.log_mass - log_mass - 0.5 * precision * self.marginal.variance
    }
}

/// Rounds of new sites and a new posterior, within one evaluation.
#[derive(Default)]
pub(super) struct Rounds(usize);

impl Rounds {
    /// Given the rows' marginals, moves the sites unless they have settled. Returns whether they moved.
    /// Only Gaussian noise is settled at once, since the search compares single evaluations.
    pub fn move_sites(&mut self, hyper: &Hyperparameters, rows: &mut [Row]) -> bool {
        self.0 += 1;
        let is_due = hyper.model.likelihood.is_gaussian() && self.0 <= MOST_ROUNDS;
        if !is_due || !rows.iter().any(counts) {
            return false;
        }
        let (nodes, unused) = (Nodes::single(hyper.typical_noise()), &mut {
            NodesGradient::ZERO
        });
        let mut wanted = |row: &Row| row.matching_site(nodes.tail(row.left_out(), 0.0, unused));
        let distances =
            (rows.iter().filter(|row| counts(row))).map(|row| row.distance_to(wanted(row)));
        if distances.sum::<f64>() < SETTLED {
            return false;
        }
        for row in rows.iter_mut().filter(|row| counts(row)) {
            row.approach(wanted(row), DAMPED);
        }
        true
    }
}

/// The censored rows' part of the objective, where each stands for `weight`. Adds its gradient in
/// the likelihood to `gradient`, and then moves their sites at this `rate`.
pub(super) fn expect(
    hyper: &Hyperparameters,
    (rows, weight): (&mut [Row], f64),
    rate: f64,
    gradient: &mut [f64],
) -> f64 {
    let Likelihood::Noise(law) = hyper.model.likelihood else {
        return 0.0;
    };
    if !rows.iter().any(counts) {
        return 0.0;
    }
    let parameters = hyper.parts().likelihood;
    let (nodes, mut by_nodes, mut sum) = (law.nodes(parameters), NodesGradient::ZERO, 0.0);
    for row in rows.iter_mut().filter(|row| counts(row)) {
        let tail = nodes.tail(row.left_out(), weight, &mut by_nodes);
        sum += weight * row.expected_site(tail);
        row.approach(row.matching_site(tail), rate);
    }
    law.backward(parameters, &nodes, &by_nodes, gradient);
    sum
}
