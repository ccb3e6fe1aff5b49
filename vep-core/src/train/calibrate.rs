//! Refitting the noise law to the errors on left-out rows.
//!
//! The ELBO counts the latent variance into the noise, and a prediction then adds it once more.
//! Maximising the predictive density of left-out rows removes that surplus.

use super::fit::Fit;
use super::optimiser::climb;
use crate::dense::vectorised;
use crate::elbo::Row;
use crate::flow::LOCATION;

use crate::likelihood::{NOISE_PARAMETERS, NodesGradient, NoiseLaw, normal_penalty};

const STEPS: usize = 50;
/// Where the latent variance hides the noise, its log variance stays about this near the ELBO's.
const TETHER: f64 = 0.7;

/// The log predictive density of the rows. Adds its gradient to `out`.
pub(super) fn log_density(
    law: &NoiseLaw,
    parameters: &[f64],
    rows: &[Row],
    out: &mut [f64],
) -> f64 {
    let (nodes, mut gradient) = (law.nodes(parameters), NodesGradient::ZERO);
    let mut sum = 0.0;
    vectorised(
        #[inline(always)]
        |cpu| {
            for row in rows {
                sum += nodes.blurred(row.variance).backward(
                    row.target - row.mean,
                    1.0,
                    &mut gradient,
                    cpu,
                );
            }
        },
    );
    law.backward(parameters, &nodes, &gradient, out);
    sum
}

impl Fit<'_> {
    /// Replaces the marginals of the first `rows` with those that leave each row out, and refits
    /// elliptical noise to them.
    pub fn calibrate(&mut self, rows: usize) {
        let robust = self.is_robust();
        let tether = if self.lift_restraint() {
            f64::INFINITY
        } else {
            TETHER
        };
        let rows = &mut self.rows[..rows];
        for row in rows.iter_mut() {
            (row.mean, row.variance) = row.left_out();
        }
        let Some(law) = self.hypothesis.likelihood.noise().filter(|_| robust) else {
            return;
        };
        let Some(parameters) = self
            .hypothesis
            .parts(self.parameters, 0)
            .likelihood
            .first_chunk_mut::<NOISE_PARAMETERS>()
        else {
            return;
        };
        let fitted = parameters[LOCATION];
        climb(parameters, STEPS, |parameters| {
            law.enforce_bounds(parameters);
            let mut gradient = [0.0; NOISE_PARAMETERS];
            log_density(&law, parameters, rows, &mut gradient);
            law.log_prior(parameters, &mut gradient);
            normal_penalty(
                parameters[LOCATION],
                (fitted, tether),
                &mut gradient[LOCATION],
            );
            gradient
        });
    }
}
