//! Noise laws: from parameters to a table of nodes, and gradients back again.
//!
//! Elliptical noise also has a ladder of very wide nodes with learned weights. It takes the gross
//! glitches, so that the flow is left to describe the ordinary noise.

use super::nodes::{MAX_NODES, Nodes, NodesGradient};
use super::{normal_penalty, student};
use crate::dense::Cpu;
use crate::flow::{self, Flow, LOCATION, LOG_SPREAD, SHAPE};
use crate::options::{OutputMap, Spline};
use crate::quadrature::{self, NODES};
use crate::real::{Float, clamp, exp, ln};

pub(crate) const RUNGS: usize = MAX_NODES - NODES;
/// A flow's parameters, of which the other laws use the first few, then each rung's log odds.
pub(crate) const NOISE_PARAMETERS: usize = flow::NOISE_PARAMETERS + RUNGS;

/// The odds that each rung keeps, so that a glitch is recognised even after clean training data.
const LEAST_ODDS: f64 = 4e-6;
/// The deviation of the lowest rung, in deviations of the target.
const LOWEST_RUNG: f64 = 3.0;
/// The prior on a flow: the spread of log variance that Student's t with 4 degrees of freedom has,
/// loosely, and a spline near the identity.
const USUAL_LOG_SPREAD: (f64, f64) = (-0.35, 1.0);
const SHAPE_DEVIATION: f64 = 0.7;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Family {
    Gaussian,
    StudentT,
    Flow(Spline, OutputMap),
}

#[derive(Clone, Copy)]
pub(crate) struct NoiseLaw {
    pub family: Family,
    /// Added to every variance, so that rounded or repeated targets cannot grow a spike.
    pub floor: f64,
    /// The deviation of the highest rung, if there is a ladder.
    pub highest_rung: Option<f64>,
}

/// Student's t is set by a spread too: for large `ν`, the deviation of `log ω` is `√(2 / ν)`.
fn dof(parameters: &[f64]) -> f64 {
    2.0 * exp(-2.0 * parameters[LOG_SPREAD])
}

fn odds(parameters: &[f64]) -> [f64; RUNGS] {
    core::array::from_fn(|rung| exp(parameters[flow::NOISE_PARAMETERS + rung]))
}

impl NoiseLaw {
    pub fn nodes(&self, parameters: &[f64]) -> Nodes {
        let mut nodes = Nodes::EMPTY;
        if self.family == Family::Gaussian {
            nodes.push(1.0, 0.0);
        } else {
            quadrature::weights()
                .into_iter()
                .for_each(|weight| nodes.push(weight, 0.0));
        }
        nodes.core = nodes.len;
        if self.family == Family::StudentT {
            for k in 0..NODES {
                let node = student::node(quadrature::node(k), dof(parameters));
                nodes.weights[k] *= node.stretch;
                nodes.variances[k] =
                    self.floor + OutputMap::Exp.at(parameters[LOCATION] + node.t, Cpu::PORTABLE);
            }
        } else {
            self.set_variances(parameters, &mut nodes, Cpu::PORTABLE);
        }
        let widest = nodes.variances[nodes.core - 1];
        nodes.variances[nodes.core..].fill(widest);
        nodes.normalise();
        if let Some(highest) = self.highest_rung {
            for (rung, odds) in odds(parameters).into_iter().enumerate() {
                let deviation = LOWEST_RUNG
                    * libm::pow(highest / LOWEST_RUNG, rung as f64 / (RUNGS - 1) as f64);
                nodes.push(LEAST_ODDS + odds, self.floor + deviation.squared());
            }
            nodes.normalise();
        }
        nodes
    }

    /// The median variance, glitches aside.
    pub fn median_variance(&self, parameters: &[f64]) -> f64 {
        let Family::Flow(spline, map) = self.family else {
            return self.floor + exp(parameters[LOCATION]);
        };
        self.floor
            + map.at(
                Flow::new(spline, &parameters[..flow::NOISE_PARAMETERS]).at(0.0),
                Cpu::PORTABLE,
            )
    }

    /// Starts the law with this typical variance and spread of its logarithm. Each rung gets the
    /// share of the `rows` that are `glitches` of about its size.
    pub fn start(
        &self,
        variance: f64,
        spread: f64,
        glitches: impl Iterator<Item = f64>,
        rows: usize,
        parameters: &mut [f64],
    ) {
        parameters[..NOISE_PARAMETERS].fill(0.0);
        (parameters[LOCATION], parameters[LOG_SPREAD]) = (ln(variance), ln(spread));
        let Some(highest) = self.highest_rung else {
            return;
        };
        let odds = &mut parameters[flow::NOISE_PARAMETERS..NOISE_PARAMETERS];
        for glitch in glitches {
            let height = ln(glitch.abs() / LOWEST_RUNG) / ln(highest / LOWEST_RUNG);
            odds[((height * (RUNGS - 1) as f64 + 0.5) as usize).min(RUNGS - 1)] +=
                1.0 / rows as f64;
        }
        odds.iter_mut()
            .for_each(|odds| *odds = ln(*odds + LEAST_ODDS));
    }

    /// Sets the variances of a Gaussian or a flow, whose weights do not depend on the parameters.
    #[inline(always)]
    pub fn set_variances(&self, parameters: &[f64], nodes: &mut Nodes, cpu: Cpu) {
        if let Family::Flow(spline, map) = self.family {
            let flow = Flow::new(spline, &parameters[..flow::NOISE_PARAMETERS]);
            flow.variances(map, self.floor, &mut nodes.variances[..NODES], cpu);
        } else {
            nodes.variances[0] = self.floor + exp(parameters[LOCATION]);
        }
    }

    /// Adds to `out` the gradient in the parameters, given that in the nodes.
    pub fn backward(
        &self,
        parameters: &[f64],
        nodes: &Nodes,
        gradient: &NodesGradient,
        out: &mut [f64],
    ) {
        let core_share: f64 = nodes.weights[..nodes.core].iter().sum();
        let by_core: f64 = gradient.by_log_weight[..nodes.core].iter().sum();
        match self.family {
            Family::Gaussian => {
                out[LOCATION] += gradient.by_variance[0] * (nodes.variances[0] - self.floor)
            }
            Family::Flow(..) => self.flow_backward(parameters, nodes, gradient, out),
            Family::StudentT => {
                for k in 0..NODES {
                    let node = student::node(quadrature::node(k), dof(parameters));
                    let by_t = gradient.by_variance[k] * (nodes.variances[k] - self.floor);
                    let by_log_stretch =
                        gradient.by_log_weight[k] - by_core * nodes.weights[k] / core_share;
                    out[LOCATION] += by_t;
                    out[LOG_SPREAD] -= 2.0
                        * (by_t * node.t_by_log_dof + by_log_stretch * node.log_stretch_by_log_dof);
                }
            }
        }
        if self.highest_rung.is_some() {
            let by_all: f64 = gradient.by_log_weight.iter().sum();
            for (rung, odds) in odds(parameters).into_iter().enumerate() {
                let by_odds = gradient.by_log_weight[nodes.core + rung] / (LEAST_ODDS + odds)
                    - by_all * core_share;
                out[flow::NOISE_PARAMETERS + rung] += by_odds * odds;
            }
        }
    }

    /// The part of [`backward`](Self::backward) that concerns a flow's own parameters.
    #[inline(always)]
    pub fn flow_backward(
        &self,
        parameters: &[f64],
        nodes: &Nodes,
        gradient: &NodesGradient,
        out: &mut [f64],
    ) {
        let Family::Flow(spline, map) = self.family else {
            return;
        };
        let flow = Flow::new(spline, &parameters[..flow::NOISE_PARAMETERS]);
        let mut summed = flow.zero_gradient();
        for k in 0..NODES {
            let slope = map.slope_where(nodes.variances[k] - self.floor);
            flow.backward(
                quadrature::node(k),
                gradient.by_variance[k] * slope,
                0.0,
                &mut summed,
            );
        }
        flow.pull_back(&summed, out);
    }

    /// The log prior of the parameters, whose gradient is added to `out`.
    pub fn log_prior(&self, parameters: &[f64], out: &mut [f64]) -> f64 {
        if self.family == Family::Gaussian {
            return 0.0;
        }
        let spread = normal_penalty(
            parameters[LOG_SPREAD],
            USUAL_LOG_SPREAD,
            &mut out[LOG_SPREAD],
        );
        (SHAPE..flow::NOISE_PARAMETERS).fold(spread, |sum, i| {
            sum + normal_penalty(parameters[i], (0.0, SHAPE_DEVIATION), &mut out[i])
        })
    }

    pub fn enforce_bounds(&self, parameters: &mut [f64]) {
        for (index, value) in parameters[..NOISE_PARAMETERS].iter_mut().enumerate() {
            let (low, high) = match index {
                LOCATION => (ln(self.floor) - 6.0, 70.0),
                LOG_SPREAD => (
                    -4.0,
                    if self.family == Family::StudentT {
                        0.8
                    } else {
                        2.0
                    },
                ),
                SHAPE..flow::NOISE_PARAMETERS => (-5.0, 5.0),
                _ => (ln(LEAST_ODDS) - 2.0, 0.0),
            };
            *value = clamp(*value, low, high);
        }
    }
}
