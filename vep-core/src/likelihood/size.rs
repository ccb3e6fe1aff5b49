//! A prior on the size of the noise, for rows too few to tell a small noise from none.

use crate::real::{exp, ln};

/// A density of the log variance that is flat near `centre`, and falls exponentially on each side.
#[derive(Clone, Copy)]
pub(crate) struct SizePrior {
    pub centre: f64,
    /// How far from the centre the flat part reaches.
    pub width: f64,
    /// What the log density loses for each unit, far below the centre and far above it.
    pub slope_below: f64,
    pub slope_above: f64,
}

impl SizePrior {
    /// The unnormalised log density. Adds its derivative to `slope`.
    pub fn log_density(&self, log_variance: f64, slope: &mut f64) -> f64 {
        let shortfall = (self.centre - log_variance) / self.width;
        let turn = self.slope_below + self.slope_above;
        *slope += turn / (1.0 + exp(-shortfall)) - self.slope_above;
        self.width * (self.slope_above * shortfall - turn * ln(1.0 + exp(shortfall)))
    }
}

#[test]
fn the_density_has_its_two_slopes_and_its_derivative() {
    use crate::testing::{assert_close, assert_gradient};
    let prior = SizePrior {
        centre: -5.0,
        width: 2.0,
        slope_below: 0.6,
        slope_above: 1.3,
    };
    let at = |log_variance| prior.log_density(log_variance, &mut 0.0);
    assert_close(at(-60.0) - at(-61.0), 0.6, 1e-9);
    assert_close(at(60.0) - at(61.0), 1.3, 1e-9);
    assert_gradient(&[-4.0], 1e-6, |x, out| prior.log_density(x[0], &mut out[0]));
}
