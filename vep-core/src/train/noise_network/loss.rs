//! The predictive density of one row under the noise that the network's outputs give.

use crate::dense::Cpu;
use crate::elbo::Row;
use crate::flow;
use crate::likelihood::{Family, MAX_NODES, Nodes, NodesGradient, NoiseLaw};
use crate::mixture::Mixture;
use crate::network::{LARGEST_OUTPUT, noise_parameter, output_gain};
use crate::options::OutputMap;
use crate::real::sqrt;

/// The constant noise, which outputs of zero leave as it is.
#[derive(Clone)]
pub(in crate::train) struct Baseline {
    pub law: NoiseLaw,
    pub nodes: Nodes,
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
        if outputs.len() > 1 {
            self.law.set_variances(&parameters, &mut nodes, cpu);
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

    /// How much the outputs add to the row's log density, and whether its 95% interval then misses it.
    #[inline(always)]
    pub fn assess(&self, row: &Row, outputs: &[f64], cpu: Cpu) -> (f64, bool) {
        let (nodes, residual) = (self.vary(outputs, cpu).0, row.target - row.mean);
        let gain = nodes.blurred(row.variance).log_density(residual, cpu)
            - self.nodes.blurred(row.variance).log_density(residual, cpu);
        let inverse_deviations = nodes
            .variances
            .map(|variance| 1.0 / sqrt(variance + row.variance) as f32);
        let mixture = Mixture {
            weights: &nodes.weights.map(|weight| weight as f32),
            inverse_deviations: &inverse_deviations,
        };
        (gain, mixture.tail(residual.abs() as f32).0 < 0.025)
    }

    /// Returns the row's log density, and replaces the outputs with its gradient in them.
    #[inline(always)]
    pub fn differentiate(&self, row: &Row, outputs: &mut [f64], cpu: Cpu) -> f64 {
        let ((nodes, parameters), floor, is_flow) =
            (self.vary(outputs, cpu), self.law.floor, outputs.len() > 1);
        let (blurred, residual) = (nodes.blurred(row.variance), row.target - row.mean);
        let (mut by_node, mut by_parameter) = (NodesGradient::ZERO, [0.0; flow::NOISE_PARAMETERS]);
        let log_density = blurred.backward(residual, 1.0, &mut by_node, cpu);
        if is_flow {
            self.law
                .flow_backward(&parameters, &nodes, &by_node, &mut by_parameter);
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
