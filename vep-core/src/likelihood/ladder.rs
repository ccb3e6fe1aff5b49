//! The ladder: wide Gaussians with learned odds, from a few deviations of the noise up to the
//! largest glitch. It takes the glitches, so that the mixing law is left to describe the noise.

use super::{MAX_NODES, Nodes, NodesGradient};
use crate::optimise::Bounds;
use crate::quadrature::NODES;
use crate::real::{Float, exp, ln};

/// Each has one parameter: its log odds.
pub(super) const RUNGS: usize = MAX_NODES - NODES;
/// The odds that each rung keeps, so that a glitch is recognised even after clean training data.
const LEAST_ODDS: f64 = 4e-6;

/// The deviations of the lowest and of the highest rung.
#[derive(Clone, Copy)]
pub(crate) struct Ladder {
    pub lowest: f64,
    pub highest: f64,
}

impl Ladder {
    fn log_spacing(&self) -> f64 {
        ln(self.highest / self.lowest) / (RUNGS - 1) as f64
    }

    /// Gives each rung the share of the `rows` that are `glitches` of about its size.
    pub(super) fn start(&self, glitches: impl Iterator<Item = f64>, rows: usize, out: &mut [f64]) {
        out.fill(LEAST_ODDS);
        for glitch in glitches {
            let rung = ln(glitch.abs() / self.lowest) / self.log_spacing();
            out[((rung + 0.5) as usize).min(RUNGS - 1)] += 1.0 / rows as f64;
        }
        out.iter_mut().for_each(|odds| *odds = ln(*odds));
    }

    /// Appends the rungs to nodes whose weights sum to 1.
    pub(super) fn append(&self, log_odds: &[f64], floor: f64, nodes: &mut Nodes) {
        for (rung, &log_odds) in log_odds.iter().enumerate() {
            let deviation = self.lowest * exp(rung as f64 * self.log_spacing());
            nodes.push(LEAST_ODDS + exp(log_odds), floor + deviation.squared());
        }
        nodes.normalise();
    }

    pub(super) fn backward(log_odds: &[f64], nodes: &Nodes, by: &NodesGradient, out: &mut [f64]) {
        let core_share: f64 = nodes.weights[..nodes.core].iter().sum();
        let by_all: f64 = by.by_log_weight.iter().sum();
        for (rung, &log_odds) in log_odds.iter().enumerate() {
            let odds = exp(log_odds);
            let by_own = by.by_log_weight[nodes.core + rung] / (LEAST_ODDS + odds);
            out[rung] += odds * (by_own - by_all * core_share);
        }
    }

    pub(super) fn bounds() -> Bounds {
        [ln(LEAST_ODDS) - 2.0, 0.0]
    }
}
