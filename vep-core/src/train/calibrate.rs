//! Refitting the noise law to the errors on left-out rows.
//!
//! The ELBO counts the latent variance into the noise, and a prediction then adds it once more.
//! Maximising the predictive density of left-out rows removes that surplus. Where the latent
//! variance alone is already too wide, as with too few inducing points, it is scaled down too.

use super::fit::Fit;
use super::optimiser::climb;
use crate::dense::{Cpu, vectorised};
use crate::elbo::Row;
use crate::flow::LOCATION;
use crate::likelihood::{NOISE_PARAMETERS, NodesGradient, NoiseLaw, normal_penalty};
use crate::real::{clamp, exp, ln};

const STEPS: usize = 50;
/// Where the latent variance hides the noise, its log variance stays about this near the ELBO's.
const TETHER: f64 = 0.7;
/// The least log factor on the latent variance, and the deviation of its prior: it takes thousands
/// of rows to move it far.
const LEAST_LOG_LATENT_SCALE: f64 = -1.4;
const LATENT_SCALE_DEVIATION: f64 = 0.05;

/// The noise's parameters, then the log of a factor on the latent variance.
type Parameters = [f64; NOISE_PARAMETERS + 1];

/// The log predictive density of the rows. Adds its gradient to `out`.
fn log_density(law: &NoiseLaw, parameters: &[f64], rows: &[Row], out: &mut [f64]) -> f64 {
    let (nodes, mut gradient) = (law.nodes(parameters), NodesGradient::ZERO);
    let (scale, mut sum) = (exp(parameters[NOISE_PARAMETERS]), 0.0);
    vectorised(
        #[inline(always)]
        |cpu| {
            for row in rows {
                let mut own = NodesGradient::ZERO;
                sum += nodes.blurred(scale * row.variance).backward(
                    row.target - row.mean,
                    1.0,
                    &mut own,
                    cpu,
                );
                out[NOISE_PARAMETERS] += scale * row.variance * Cpu::total(own.by_variance);
                cpu.add_scaled(&mut gradient.by_variance, 1.0, &own.by_variance);
                cpu.add_scaled(&mut gradient.by_log_weight, 1.0, &own.by_log_weight);
            }
        },
    );
    law.backward(parameters, &nodes, &gradient, out);
    sum
}

impl Fit<'_> {
    /// Replaces the marginals of the first `rows` with those that leave each row out, and refits
    /// elliptical noise to them. Returns the factor for the latent variance.
    pub fn calibrate(&mut self, rows: usize) -> f64 {
        for row in &mut self.rows[..rows] {
            (row.mean, row.variance) = row.left_out();
        }
        let tether = if self.lift_restraint() {
            f64::INFINITY
        } else {
            TETHER
        };
        let Some(law) = self
            .hypothesis
            .likelihood
            .noise()
            .filter(|_| self.is_robust())
        else {
            return 1.0;
        };
        let mut parameters: Parameters = [0.0; _];
        parameters[..NOISE_PARAMETERS]
            .copy_from_slice(&self.noise_parameters()[..NOISE_PARAMETERS]);
        // Far from the data the variance must still reach the target's.
        let least = LEAST_LOG_LATENT_SCALE
            .max(-ln(self.signal_variance()))
            .min(0.0);
        let (fitted, rows) = (parameters[LOCATION], &mut self.rows[..rows]);
        let refit = |parameters: &mut Parameters, least: f64| {
            climb(parameters, STEPS, |parameters| {
                law.enforce_bounds(parameters);
                parameters[NOISE_PARAMETERS] = clamp(parameters[NOISE_PARAMETERS], least, 0.0);
                let mut gradient = [0.0; _];
                log_density(&law, parameters, rows, &mut gradient);
                law.log_prior(parameters, &mut gradient);
                normal_penalty(
                    parameters[LOCATION],
                    (fitted, tether),
                    &mut gradient[LOCATION],
                );
                normal_penalty(
                    parameters[NOISE_PARAMETERS],
                    (0.0, LATENT_SCALE_DEVIATION),
                    &mut gradient[NOISE_PARAMETERS],
                );
                gradient
            });
        };
        refit(&mut parameters, 0.0);
        // Under larger noise the factor would only mimic how that noise varies.
        let noise = law.median_variance(&parameters);
        if least < 0.0 && 2 * rows.iter().filter(|row| row.variance > noise).count() > rows.len() {
            refit(&mut parameters, least);
        }
        let scale = exp(parameters[NOISE_PARAMETERS]);
        rows.iter_mut().for_each(|row| row.variance *= scale);
        self.likelihood_parameters()[..NOISE_PARAMETERS]
            .copy_from_slice(&parameters[..NOISE_PARAMETERS]);
        scale
    }
}

#[test]
fn gradient_matches_finite_differences() {
    use crate::likelihood::Family;
    let law = NoiseLaw {
        family: Family::StudentT,
        floor: 1e-3,
        highest_rung: Some(1e4),
    };
    let mut point: Parameters = [-0.3; _];
    law.start(0.2, 0.6, [40.0].into_iter(), 10, &mut point);
    let rows = [(0.1, 0.3), (-2.0, 0.01), (70.0, 1.0)].map(|(target, variance)| Row {
        target,
        variance,
        ..Row::default()
    });
    crate::testing::assert_gradient(&point, 1e-6, |point, out| {
        log_density(&law, point, &rows, out)
    });
}
