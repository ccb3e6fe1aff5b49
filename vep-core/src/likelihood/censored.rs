//! A reading at a limit has the likelihood of the whole tail beyond that limit.

use super::{Guess, MAX_NODES, Nodes, NodesGradient};
use crate::real::{Float, NORMAL_PEAK, exp, ln, sqrt};

/// From so many deviations on, a continued fraction of `FRACTION_TERMS` gives a normal tail.
const FAR: f64 = 5.0;
const FRACTION_TERMS: u32 = 14;
/// So many deviations beyond the limit, the whole of a Gaussian lies beyond it.
const CERTAIN: f64 = 8.5;

/// The log probability of a reading at the limit, and its derivatives in the function's mean.
#[derive(Clone, Copy)]
pub(crate) struct Tail {
    pub log_mass: f64,
    pub slope: f64,
    /// The second derivative, negated.
    pub curvature: f64,
}

/// By how much the mean of a standard normal's tail beyond `start` exceeds `start` (Laplace).
fn far_excess(start: f64) -> f64 {
    let terms = (1..=FRACTION_TERMS).rev();
    terms.fold(0.0, |rest, term| f64::from(term) / (start + rest))
}

/// One Gaussian of the mixture, whose mean lies `z` deviations beyond the limit.
#[derive(Clone, Copy, Default)]
struct Part {
    mass: f64,
    inverse_deviation: f64,
    z: f64,
    /// `φ(z) / Φ(z)`, and that plus `z`.
    hazard: f64,
    excess: f64,
}

impl Part {
    /// Its mass is multiplied by `exp(nearest² / 2)`, so that the likeliest part never underflows.
    fn new(weight: f64, z: f64, inverse_deviation: f64, nearest: f64) -> Self {
        let (mass, hazard, excess) = if z > CERTAIN {
            (1.0, 0.0, z)
        } else if z > -FAR {
            let below = (-z).normal_tail(0.0);
            let hazard = NORMAL_PEAK * exp(-0.5 * z * z) / below;
            (below * exp(0.5 * nearest * nearest), hazard, hazard + z)
        } else {
            let excess = far_excess(-z);
            let bell = NORMAL_PEAK * exp(0.5 * (nearest - z) * (nearest + z));
            (bell / (excess - z), excess - z, excess)
        };
        Self {
            mass: weight * mass,
            inverse_deviation,
            z,
            hazard,
            excess,
        }
    }
}

impl Nodes {
    /// For a guess of a censored observation. Adds `weight` times the gradient in the nodes.
    pub fn tail(&self, guess: Guess, weight: f64, gradient: &mut NodesGradient) -> Tail {
        let side = f64::from(guess.observation.open_side);
        let beyond = -side * guess.offset();
        let inverse = |node: usize| 1.0 / sqrt(guess.variance_with(self.variances[node]));
        // Both parts of the nodes are in ascending order.
        let nearest = (beyond * inverse(self.core - 1).min(inverse(self.len - 1))).min(0.0);
        let parts = (0..self.len).map(|node| {
            let inverse = inverse(node);
            Part::new(self.weights[node], beyond * inverse, inverse, nearest)
        });
        let parts: heapless::Vec<Part, MAX_NODES> = parts.collect();
        let total: f64 = parts.iter().map(|part| part.mass).sum();
        let pull = |part: &Part| part.hazard * part.inverse_deviation;
        let slope: f64 = parts.iter().map(|own| own.mass / total * pull(own)).sum();
        let (factor, mut curvature) = (f64::from(guess.observation.noise_factor), 0.0);
        for (node, part) in parts.iter().enumerate() {
            let share = part.mass / total;
            let own = pull(part) * part.inverse_deviation;
            curvature += share * (own * part.excess - (pull(part) - slope).squared());
            gradient.by_log_weight[node] += weight * share;
            gradient.by_variance[node] -= weight * share * factor * 0.5 * part.z * own;
        }
        Tail {
            log_mass: ln(total) - 0.5 * nearest * nearest,
            slope: side * slope,
            curvature,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::observation::Observation;
    use crate::testing::{assert_close, assert_gradient};

    fn tail_of(nodes: &Nodes, mean: f64, open_side: f32, gradient: &mut NodesGradient) -> Tail {
        let observation = Observation {
            value: 1.0,
            uncertainty: 0.5,
            noise_factor: 2.0,
            open_side,
        };
        let guess = Guess {
            observation,
            mean,
            variance: 0.25,
        };
        nodes.tail(guess, 1.0, gradient)
    }

    fn nodes(variances: &[f64]) -> Nodes {
        let mut nodes = Nodes::EMPTY;
        (variances.iter()).for_each(|&variance| nodes.push(1.0 / variances.len() as f64, variance));
        nodes.core = nodes.len;
        nodes
    }

    #[test]
    fn one_gaussian_gives_the_normal_tail() {
        // `scipy.special.log_ndtr`. The variances add up to 1.
        let known = [
            (1.0, -0.172_753_779_023_449_88),
            (-4.0, -10.360_101_486_527_292),
            (-6.0, -20.736_768_949_974_707),
            (-100.0, -5_005.524_208_694_205),
        ];
        for (z, expected) in known {
            for side in [1.0, -1.0] {
                let (mean, unused) = (1.0 + f64::from(side) * z, &mut { NodesGradient::ZERO });
                let found = tail_of(&nodes(&[0.25]), mean, side, unused);
                assert_close(found.log_mass, expected, 1e-9);
            }
        }
    }

    #[test]
    fn the_derivatives_of_a_mixture_match_finite_differences() {
        for mean in [4.0, 1.3, -2.0, -9.0, -60.0] {
            assert_gradient(&[mean, 0.1, 4.0], 1e-5, |point, out| {
                let mut by = NodesGradient::ZERO;
                let tail = tail_of(&nodes(&point[1..]), point[0], 1.0, &mut by);
                out.copy_from_slice(&[tail.slope, by.by_variance[0], by.by_variance[1]]);
                tail.log_mass
            });
            assert_gradient(&[-mean], 1e-5, |point, out| {
                let unused = &mut { NodesGradient::ZERO };
                let tail = tail_of(&nodes(&[0.1, 4.0]), point[0], -1.0, unused);
                out[0] = -tail.curvature;
                tail.slope
            });
        }
    }
}
