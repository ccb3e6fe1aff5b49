//! The predictive density of one row under the noise that the network's outputs give.

use crate::dense::Cpu;
use crate::flow;
use crate::inference::LeftOut;
use crate::likelihood::{Family, MAX_NODES, Nodes, NodesGradient, NoiseLaw};
use crate::network::noise::{LARGEST_OUTPUT, noise_parameter, output_gain};
use crate::options::OutputMap;
use crate::real::ln;
use crate::train::policy::BEYOND_CHANCE;
use crate::train::policy::noise_network::{FIRST_SPREAD, INTERVAL_MISSES, TYPICAL_NODE_NINTHS};

/// The constant noise, which outputs of zero leave as it is.
#[derive(Clone)]
pub(in crate::train) struct Baseline {
    law: NoiseLaw,
    nodes: Nodes,
    parameters: [f64; flow::NOISE_PARAMETERS],
}

impl Baseline {
    pub fn new(law: NoiseLaw, parameters: &[f64]) -> Self {
        Self {
            law,
            nodes: law.nodes(parameters),
            parameters: core::array::from_fn(|index| parameters[index]),
        }
    }

    pub fn typical_variance(&self) -> f64 {
        self.law.median_variance(&self.parameters)
    }

    /// Outputs for a flow with light tails. The constant noise's tails hold the mixture of all
    /// inputs' scales, which the network is there to take apart.
    pub fn lighter(&self) -> [f64; flow::NOISE_PARAMETERS] {
        let mut outputs = [0.0; _];
        // Far below the floor a variance has no gradient.
        outputs[flow::LOCATION] = (ln(self.law.floor) - self.parameters[flow::LOCATION]).max(0.0);
        if let Family::Flow(_) = self.law.family {
            let excess = self.parameters[flow::LOG_SPREAD] - ln(FIRST_SPREAD);
            outputs[flow::LOG_SPREAD] = -excess.max(0.0);
            for (index, output) in outputs.iter_mut().enumerate().skip(flow::SHAPE) {
                *output = -self.parameters[index] / output_gain::<f64>(index);
            }
        }
        outputs
    }

    /// What the outputs are added to: a flow's parameters, or the log of a factor on the variances.
    pub fn base(&self) -> &[f64] {
        if let Family::Flow(..) = self.law.family {
            &self.parameters
        } else {
            &[0.0]
        }
    }

    /// The noise for these outputs, and its parameters.
    #[inline(always)]
    fn vary(&self, outputs: &[f64], cpu: Cpu) -> (Nodes, [f64; flow::NOISE_PARAMETERS]) {
        let mut parameters = [0.0; flow::NOISE_PARAMETERS];
        for (index, (&base, &output)) in self.base().iter().zip(outputs).enumerate() {
            parameters[index] = noise_parameter(index, base, output);
        }
        let (mut nodes, floor) = (self.nodes.clone(), self.law.floor);
        if let Family::Flow(law) = self.law.family {
            law.set_variances(&parameters, floor, &mut nodes, cpu);
        } else {
            let (factor, changed) = (
                OutputMap::Exp.at(parameters[0], cpu),
                if nodes.len == nodes.core {
                    MAX_NODES
                } else {
                    nodes.core
                },
            );
            nodes.variances[..changed]
                .iter_mut()
                .for_each(|variance| *variance = floor + (*variance - floor) * factor);
        }
        (nodes, parameters)
    }

    /// How much the outputs add to the row's log density, and the chance that its interval then misses it.
    #[inline(always)]
    pub fn assess(&self, row: &LeftOut, outputs: &[f64], cpu: Cpu) -> (f64, f64) {
        let ((nodes, _), guess) = (self.vary(outputs, cpu), row.guess());
        let gain = nodes.log_density(guess, cpu) - self.nodes.log_density(guess, cpu);
        (gain, nodes.probability_outside(guess, INTERVAL_MISSES))
    }

    /// The precision of the row's noise: the typical one, unless its residual shows a glitch. One
    /// that always followed the residual would make the next left-out errors look too small.
    pub fn precision(&self, row: &LeftOut, outputs: &[f64]) -> f64 {
        let nodes = self.vary(outputs, Cpu::PORTABLE).0;
        let noise = nodes.apparent_variance(row.guess());
        let typical = nodes.variances[nodes.core * TYPICAL_NODE_NINTHS / 9];
        let is_glitch = noise > BEYOND_CHANCE * BEYOND_CHANCE * typical;
        1.0 / if is_glitch { noise } else { typical }
    }

    /// Returns the row's log density, and replaces the outputs with its gradient in them.
    #[inline(always)]
    pub fn differentiate(&self, row: &LeftOut, outputs: &mut [f64], cpu: Cpu) -> f64 {
        let ((nodes, parameters), floor) = (self.vary(outputs, cpu), self.law.floor);
        let (mut by_node, mut by_parameter) = (NodesGradient::ZERO, [0.0; flow::NOISE_PARAMETERS]);
        let log_density = nodes.backward(row.guess(), &mut by_node, cpu);
        if let Family::Flow(law) = self.law.family {
            law.pull_back(&parameters, floor, &nodes, &by_node, &mut by_parameter);
        } else {
            by_parameter[0] = (0..nodes.core)
                .map(|k| by_node.by_variance[k] * (nodes.variances[k] - floor))
                .sum();
        }
        for (index, (output, slope)) in outputs.iter_mut().zip(by_parameter).enumerate() {
            // At the clip, only a pull back inside counts.
            let stuck = output.abs() > LARGEST_OUTPUT && slope * *output > 0.0;
            *output = if stuck || !slope.is_finite() {
                0.0
            } else {
                slope * output_gain::<f64>(index)
            };
        }
        log_density
    }
}

#[test]
fn noise_that_rounding_hides_starts_where_it_can_be_learned() {
    let law = NoiseLaw::plain(Family::Gaussian, 0.1);
    let baseline = Baseline::new(law, &law.start(1e-4, 1.0, [].into_iter(), 1));
    let row = LeftOut {
        error: crate::observation::Observation::plain(1.0),
        ..LeftOut::default()
    };
    let mut outputs = baseline.lighter();
    baseline.differentiate(&row, &mut outputs[..1], Cpu::PORTABLE);
    // For v = 0.1 + 0.1 eᵘ, the slope of log N(1; 0, v) at u = 0 is 0.1 (1/v − 1) / 2v.
    crate::testing::assert_close(outputs[0], 1.0, 1e-9);
}
