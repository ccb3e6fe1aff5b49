//! Refitting the noise law, now with free tails, to the errors on left-out rows.
//!
//! The ELBO counts the latent variance into the noise, and a prediction then adds it once more.
//! Maximising the predictive density of left-out rows removes that surplus. Where the latent
//! variance alone is already too wide, as with too few inducing points, it is scaled down too.

use super::draft::Draft;
use super::policy::{
    CLIMB_EVALUATIONS, LEAST_LOG_LATENT_SCALE, LOG_LATENT_SCALE_DEVIATION, LOG_NOISE_DEVIATION,
    MOST_LOG_LATENT_SCALE, MOST_OPTIMISM, OPTIMISM, PARAMETERS_PER_BEND, WIDE_LATENT_SHARE,
};
use super::tools::Tools;
use crate::dense::{Cpu, vectorised};
use crate::flow::LOCATION;
use crate::inference::{Hyperparameters, LeftOut};
use crate::likelihood::{NOISE_PARAMETERS, NodesGradient, NoiseLaw};
use crate::optimise::{climb, normal_penalty};
use crate::real::{exp, ln, sqrt};

/// Threads share the rows in a fixed number of parts, so that their count changes no sum.
const PARTS: usize = 4;

/// The noise's parameters, then the log of a factor on the latent variance.
type Parameters = [f64; NOISE_PARAMETERS + 1];

/// The factor by which the square of a left-out error is too small.
fn optimism(hyper: &Hyperparameters, tools: &Tools) -> f64 {
    let fitted =
        1 + tools.setup.structure.coordinates.len() + PARAMETERS_PER_BEND * hyper.warp.bend_count();
    1.0 + (OPTIMISM * fitted as f64 / tools.prepared.rows as f64).min(MOST_OPTIMISM)
}

/// Writes the left-out predictions of the first rows.
pub(super) fn leave_out(draft: &Draft, tools: &Tools, out: &mut [LeftOut]) {
    let optimism = optimism(&draft.hyper, tools);
    for (out, row) in out.iter_mut().zip(draft.rows()) {
        let guess = row.left_out();
        *out = LeftOut {
            index: row.index,
            standing: row.standing,
            mean: guess.mean,
            variance: guess.variance,
            error: guess.observation.moved_to(guess.offset() * sqrt(optimism)),
        };
    }
}

/// The log predictive density of the rows. Adds its gradient to `out`.
fn log_density(law: &NoiseLaw, parameters: &[f64], rows: &[LeftOut], out: &mut [f64]) -> f64 {
    let (nodes, mut gradient) = (law.nodes(parameters), NodesGradient::ZERO);
    let (scale, mut sum) = (exp(parameters[NOISE_PARAMETERS]), 0.0);
    vectorised(
        #[inline(always)]
        |cpu| {
            for row in rows {
                let mut own = NodesGradient::ZERO;
                let guess = row.guess().widened(scale);
                sum += nodes.backward(guess, &mut own, cpu);
                out[NOISE_PARAMETERS] +=
                    guess.in_own_unit().0.variance * Cpu::total(own.by_variance);
                cpu.add_scaled(&mut gradient.by_variance, 1.0, &own.by_variance);
                cpu.add_scaled(&mut gradient.by_log_weight, 1.0, &own.by_log_weight);
            }
        },
    );
    law.backward(parameters, &nodes, &gradient, out);
    sum
}

/// Refits elliptical noise. Returns the factor for the latent variance, which the rows then have.
pub(super) fn calibrate(hyper: &mut Hyperparameters, rows: &mut [LeftOut], tools: &Tools) -> f64 {
    let Some(law) = hyper.model.likelihood.elliptical_noise() else {
        return 1.0;
    };
    let mut parameters: Parameters = [0.0; _];
    parameters[..NOISE_PARAMETERS].copy_from_slice(&hyper.parts().likelihood[..NOISE_PARAMETERS]);
    let mut bounds = [[0.0; 2]; NOISE_PARAMETERS + 1];
    bounds[..NOISE_PARAMETERS].copy_from_slice(&law.bounds());
    let widening = ln(optimism(hyper, tools));
    bounds[NOISE_PARAMETERS] = [0.0, MOST_LOG_LATENT_SCALE];
    // Under larger noise a smaller factor would only mimic how that noise varies.
    let noise = hyper.typical_noise();
    let is_wide = |row: &&LeftOut| {
        row.variance > WIDE_LATENT_SHARE * row.error.noise(noise) && !row.error.is_censored()
    };
    if 2 * rows.iter().filter(is_wide).count() > rows.len() {
        // Far from the data the variance must still reach the target's.
        let least = LEAST_LOG_LATENT_SCALE.max(-ln(hyper.signal_variance(tools.setup)));
        bounds[NOISE_PARAMETERS] = [least.min(0.0), MOST_LOG_LATENT_SCALE];
    }
    let priors = [
        (LOCATION, (parameters[LOCATION], LOG_NOISE_DEVIATION)),
        (NOISE_PARAMETERS, (widening, LOG_LATENT_SCALE_DEVIATION)),
    ];
    climb(
        &mut parameters,
        &bounds,
        CLIMB_EVALUATIONS as usize,
        |parameters, gradient| {
            let mut sums: [Parameters; PARTS] = [[0.0; _]; _];
            let parts = rows.chunks(rows.len().div_ceil(PARTS)).zip(&mut sums);
            tools.inference.workers.each(parts, |(rows, sum)| {
                log_density(&law, parameters, rows, sum);
            });
            for sum in &sums {
                Cpu::PORTABLE.add_scaled(gradient, 1.0, sum);
            }
            law.log_prior(parameters, gradient);
            for (place, prior) in priors {
                normal_penalty(parameters[place], prior, &mut gradient[place]);
            }
        },
    );
    let scale = exp(parameters[NOISE_PARAMETERS]);
    rows.iter_mut().for_each(|row| row.variance *= scale);
    hyper.parts_mut().likelihood[..NOISE_PARAMETERS]
        .copy_from_slice(&parameters[..NOISE_PARAMETERS]);
    scale
}

#[test]
fn gradient_matches_finite_differences() {
    use crate::likelihood::{Family, Ladder};
    use crate::observation::Observation;
    let law = NoiseLaw {
        family: Family::StudentT,
        floor: 1e-3,
        ladder: Some(Ladder {
            lowest: 3.0,
            highest: 1e4,
        }),
    };
    let point = [&law.start(0.2, 0.6, [40.0].into_iter(), 10)[..], &[-0.3]].concat();
    let rows = [(0.1, 0.3), (-2.0, 0.01), (70.0, 1.0)].map(|(error, variance)| LeftOut {
        error: Observation::plain(error),
        variance,
        ..LeftOut::default()
    });
    let mut rows = [rows, rows].concat();
    (rows[3].error.noise_factor, rows[4].error.noise_factor) = (0.1, 3.0);
    (rows[3].error.open_side, rows[5].error.open_side) = (-1.0, 1.0);
    crate::testing::assert_gradient(&point, 1e-6, |point, out| {
        log_density(&law, point, &rows, out)
    });
}
